"""Who may do what, and where."""

from collections.abc import Set

from django.db.models import BigIntegerField, QuerySet

from labeling.models import Membership, Role, Token, User, Workspace
from labeling.models.workspaces import WorkspaceQuerySet
from labeling.services import prepared

REVIEWERS = frozenset({Role.INVESTIGATOR, Role.LEAD, Role.ADMIN})
LEADS = frozenset({Role.LEAD, Role.ADMIN})
ADMINS = frozenset({Role.ADMIN})
FEEDERS = frozenset({Role.INTEGRATION, Role.ADMIN})
EVERYONE = frozenset(Role)

#: The roles that the holder of each role may give to a token.
_COVERS = {
    Role.ADMIN: EVERYONE,
    Role.LEAD: {Role.LEAD, Role.INVESTIGATOR},
    Role.INVESTIGATOR: {Role.INVESTIGATOR},
    Role.INTEGRATION: {Role.INTEGRATION},
    Role.AUDITOR: {Role.AUDITOR},
}


def admits(role: Role, roles: Set[Role], *, only_reads: bool) -> bool:
    """Whether a request that is meant for these roles is open to this one.

    No route names the auditor, who may make every request that only reads, and no other.
    """
    return only_reads if role == Role.AUDITOR else role in roles


def workspaces_of(user: User) -> WorkspaceQuerySet:
    workspaces = Workspace.objects.active().order_by("name")
    return workspaces if user.is_admin else workspaces.filter(memberships__user=user)


def role_of(user: User, workspace: Workspace) -> Role | None:
    if user.is_admin:
        return Role.ADMIN
    return next((Role(role) for (role,) in _roles(workspace).rows(user=user.pk)), None)


@prepared.query
def _roles(workspace: Workspace) -> QuerySet[Membership, tuple[str]]:
    user = prepared.blank("user", BigIntegerField)
    return Membership.objects.filter(user=user, workspace=workspace).values_list("role")


def may_act_as(user: User, role: Role, workspace: Workspace) -> bool:
    held = role_of(user, workspace)
    return held is not None and role in _COVERS[held]


def role_of_token(token: Token, workspace: Workspace, held: str | None = None) -> Role | None:
    """A token never does more than its owner could do now.

    `held` is the owner's role in the token's own workspace, for whoever has just read that.
    """
    role = Role(token.role)
    if held and token.workspace_id == workspace.pk and role in _COVERS[Role(held)]:
        return role
    in_scope = token.workspace_id in (None, workspace.pk)
    return role if in_scope and may_act_as(token.user, role, workspace) else None
