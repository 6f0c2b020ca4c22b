from django.contrib.auth.views import LogoutView
from django.urls import path

from labeling.views.account import credentials, session

urlpatterns = [
    path("login/", session.LoginView.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("account/", credentials.account, name="account"),
    path("account/authenticator/", credentials.authenticator, name="authenticator"),
]
