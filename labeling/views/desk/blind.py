"""What a blind second review hides. Every page reads alerts, verdicts and labels through here.

Anyone but the first reviewer may be handed the second review, so until it is answered they all
see the copy in place of the first alert, as if the card had not been reviewed.
"""

from django.db.models import Q, QuerySet

from labeling.models import Alert, Label
from labeling.models.alerts import AlertQuerySet
from labeling.views.scope import Scope


def readable(scope: Scope, through: str = "") -> Q:
    """Keeps the alerts whose verdicts and notes this person may read, or rows that lead to them."""
    return ~_is_open_to(scope, f"{through}second_review__")


def alerts(scope: Scope) -> AlertQuerySet:
    """One alert for each card and day: the first, or the copy that stands in for it."""
    return scope.workspace.alerts.filter(
        Q(second_review_of=None) | _is_open_to(scope, ""), readable(scope)
    )


def labels(scope: Scope) -> QuerySet[Label]:
    return scope.workspace.labels.filter(
        readable(scope, "verdict__alert__"), known_at__lte=scope.workspace.clock
    )


def _is_open_to(scope: Scope, copy: str) -> Q:
    return Q((f"{copy}status__in", Alert.OPEN)) & ~Q((f"{copy}barred", scope.user))
