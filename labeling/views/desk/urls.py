from django.urls import path

from labeling.services import access
from labeling.views.scope import scoped

_soon = scoped(access.REVIEWERS, "GET POST")(lambda scope: scope.render("base.html"))
urlpatterns = [path("review/", _soon, name="review"), path("search/", _soon, name="search")]
