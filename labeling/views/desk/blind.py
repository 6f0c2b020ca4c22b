"""What a blind second review hides. Every page reads alerts, verdicts and labels through here.

Anyone but the first reviewer may be handed the second review, so until it is answered they all
see the copy in place of the first alert, as if the card had not been reviewed.
"""

from django.db.models import Q, QuerySet

from labeling.models import Label
from labeling.models.alerts import AlertQuerySet
from labeling.views.scope import Scope


def sealed(scope: Scope) -> AlertQuerySet:
    """The open second reviews that this person might give."""
    copies = scope.workspace.alerts.open().exclude(second_review_of=None)
    return copies.exclude(barred=scope.user)


def alerts(scope: Scope) -> AlertQuerySet:
    """One alert for each card and day: the first, or the copy that stands in for it."""
    copies = sealed(scope)
    return scope.workspace.alerts.filter(
        Q(second_review_of=None) | Q(pk__in=copies.values("pk"))
    ).exclude(pk__in=copies.values("second_review_of"))


def alerts_with_copies(scope: Scope) -> AlertQuerySet:
    """The alerts whose verdicts and notes this person may read."""
    return scope.workspace.alerts.exclude(pk__in=sealed(scope).values("second_review_of"))


def labels(scope: Scope) -> QuerySet[Label]:
    hidden = sealed(scope).values("second_review_of")
    known = scope.workspace.labels.filter(known_at__lte=scope.workspace.clock)
    return known.filter(Q(verdict=None) | ~Q(verdict__alert__in=hidden))
