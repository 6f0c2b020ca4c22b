from django.contrib.auth import views
from django.contrib.auth.forms import AuthenticationForm
from django.http import HttpResponse

from labeling.views.account.forms import LoginForm


class LoginView(views.LoginView):
    form_class = LoginForm
    template_name = "account/login.html"

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        # Done here, so that an operator needs no job for it.
        self.request.session.clear_expired()
        return super().form_valid(form)
