from django.urls import path

from labeling.views.lab import experiments, panels

app_name = "lab"

urlpatterns = [
    path("lab/", experiments.index, name="experiments"),
    path("lab/new/", experiments.new, name="new"),
    path("lab/<int:pk>/", experiments.show, name="experiment"),
    path("lab/<int:pk>/cancel/", experiments.cancel, name="cancel"),
    path("lab/<int:pk>/resume/", experiments.resume, name="resume"),
    path("lab/<int:pk>/adopt/", experiments.adopt, name="adopt"),
    path("lab/<int:pk>/report.html", experiments.download_page, name="report"),
    path("lab/<int:pk>/report.zip", experiments.download_all, name="archive"),
    path("dashboard/missed-fraud/", panels.missed_fraud_panel, name="missed-fraud"),
    path("dashboard/advice/", panels.advice_panel, name="advice"),
]
