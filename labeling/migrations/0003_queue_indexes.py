from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labeling", "0002_guards_and_storage"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(
                condition=models.Q(("status", "waiting")),
                fields=["workspace", "assignee", "id"],
                name="alert_by_priority",
            ),
        ),
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(
                condition=models.Q(("holder__isnull", False), ("status", "waiting")),
                fields=["holder", "workspace"],
                name="alert_by_holder",
            ),
        ),
    ]
