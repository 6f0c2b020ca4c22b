from django.urls import path

from labeling.api import desk

app_name = "api"
urlpatterns = [
    path("workspaces/<slug:slug>/", desk.WorkspaceView.as_view(), name="workspace"),
    path("workspaces/<slug:slug>/alerts/claim/", desk.ClaimView.as_view(), name="claim"),
    path("alerts/<int:pk>/verdict/", desk.VerdictView.as_view(), name="verdict"),
]
