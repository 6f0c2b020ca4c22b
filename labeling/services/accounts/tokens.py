"""API tokens: scoped to a role and a workspace, stored hashed, revocable."""

import hashlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery, TextField
from django.utils import timezone

from labeling.models import Membership, Role, Token, User, Workspace
from labeling.services import audit, prepared
from labeling.services.accounts import access
from labeling.services.errors import ConflictError, FieldError

#: `last_used_at` is this coarse, to spare most requests a write.
_USE_RESOLUTION = timedelta(minutes=5)


@transaction.atomic
def issue(*, user: User, role: Role, workspace: Workspace | None, actor: User | None = None) -> str:
    """Return the new token's secret, which cannot be shown again."""
    if not user.is_active:
        raise ConflictError(f"{user} is switched off. Switch the account on first.")
    if workspace is None and not (user.is_admin and role == Role.ADMIN):
        raise FieldError("workspace", "Only an admin's token can open every workspace: name one.")
    if workspace is not None and not access.may_act_as(user, role, workspace):
        raise FieldError("role", f"{user} does not have the {role} role in {workspace}.")
    secret = f"fl_{secrets.token_urlsafe(32)}"
    token = Token.objects.create(
        user=user, role=role, workspace=workspace, prefix=secret[:9], digest=_digest(secret)
    )
    audit.record(
        action="token.issued", actor=actor, workspace=workspace, subject=token, after={"role": role}
    )
    return secret


@transaction.atomic
def revoke(*, token: Token, actor: User | None = None) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(action="token.revoked", actor=actor, workspace=token.workspace, subject=token)


def authenticate(secret: str) -> Token | None:
    """It comes with the role that its owner `held` in its workspace just then, if any."""
    token: Token | None = _valid().first(digest=_digest(secret))
    now = timezone.now()
    if token and (token.last_used_at is None or now - token.last_used_at > _USE_RESOLUTION):
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


@prepared.query
def _valid() -> QuerySet[Token]:
    digest = prepared.blank("digest", TextField)
    valid = Token.objects.filter(digest=digest, revoked_at=None, user__is_active=True)
    member = Membership.objects.filter(user=OuterRef("user"), workspace=OuterRef("workspace"))
    return valid.select_related("user", "workspace").annotate(held=Subquery(member.values("role")))


def _digest(secret: str) -> str:
    # The secret is 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
