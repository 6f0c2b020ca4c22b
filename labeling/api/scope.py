"""Fetching an object and checking the token's right to it, in one call."""

from collections.abc import Set
from typing import cast

from django.db.models import QuerySet, TextField
from django.shortcuts import get_object_or_404
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from labeling.models import Alert, Role, Token, User, Workspace
from labeling.services import prepared
from labeling.services.accounts import access


def caller(request: Request) -> User:
    return cast(Token, request.auth).user


def reviewer(request: Request) -> User | None:
    """The caller, if this token could be handed a second review, which must stay blind."""
    return caller(request) if cast(Token, request.auth).role in access.REVIEWERS else None


def workspace_for(request: Request, slug: str, roles: Set[Role]) -> Workspace:
    own = cast(Token, request.auth).workspace
    workspace: Workspace | None = own if own and own.slug == slug else _by_slug().first(slug=slug)
    if workspace is None:
        raise NotFound("No Workspace matches the given query.")
    _check(request, workspace, roles, "Workspace")
    return workspace


@prepared.query
def _by_slug() -> QuerySet[Workspace]:
    return Workspace.objects.filter(slug=prepared.blank("slug", TextField))


def alert_for(request: Request, pk: int, roles: Set[Role]) -> Alert:
    alert = get_object_or_404(Alert.objects.select_related("workspace"), pk=pk)
    _check(request, alert.workspace, roles, "Alert")
    return alert


def _check(request: Request, workspace: Workspace, roles: Set[Role], noun: str) -> None:
    token = cast(Token, request.auth)
    role = access.role_of_token(token, workspace, getattr(token, "held", None))
    if role is None:
        # The same answer as for one that does not exist, so that outsiders learn nothing.
        raise NotFound(f"No {noun} matches the given query.")
    if not access.admits(role, roles, only_reads=request.method in SAFE_METHODS):
        needed = " or ".join(sorted(roles - {Role.AUDITOR}))
        raise PermissionDenied(f"This needs the role {needed}, not {role}.")
