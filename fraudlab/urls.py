from django.urls import include, path

from fraudlab.health import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("api/v1/", include("labeling.api.urls")),
    path("", include("labeling.urls")),
]
