from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labeling", "0014_analyse_often"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="transaction",
            index=models.Index(
                models.Func(
                    models.F("time"),
                    output_field=models.DateField(),
                    template="(%(expressions)s AT TIME ZONE 'UTC')::date",
                ),
                models.Func(
                    models.F("amount"), function="hash_numeric", output_field=models.IntegerField()
                ),
                name="transaction_by_amount",
            ),
        ),
    ]
