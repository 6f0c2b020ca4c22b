from django.urls import include, path

from fraudlab.health import healthz
from fraudlab.metrics import metrics

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("metrics", metrics, name="metrics"),
    path("api/v1/", include("labeling.api.urls")),
    path("", include("labeling.urls")),
]
