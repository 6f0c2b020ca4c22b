from django.urls import include, path

from labeling.views import home

urlpatterns = [
    path("", home.home, name="home"),
    path("w/<slug:slug>/", home.workspace, name="workspace"),
    path("w/<slug:slug>/", include("labeling.views.desk.urls")),
    path("w/<slug:slug>/", include("labeling.views.lead.urls")),
    path("w/<slug:slug>/", include("labeling.views.lab.urls")),
    path("", include("labeling.views.console.urls")),
    path("", include("labeling.views.account.urls")),
]
