"""What people have said about a card."""

from dataclasses import dataclass
from datetime import date, datetime

from labeling.models import Card, Note, User, Verdict
from labeling.views.desk import blind
from labeling.views.scope import Scope

_MOST = 20


@dataclass(frozen=True)
class Entry:
    alert_id: int
    day: date
    #: Empty for the simulated desk.
    author: User | None
    written_at: datetime
    note: str
    verdict: Verdict | None = None


def of(scope: Scope, card: Card) -> list[Entry]:
    """The latest verdicts and notes, newest first."""
    alerts = blind.alerts_with_copies(scope).filter(card=card)
    verdicts = Verdict.objects.filter(alert__in=alerts, undoes=None).select_related(
        "alert", "investigator", "note", "undone_by"
    )
    notes = Note.objects.filter(alert__in=alerts, verdict=None).select_related("alert", "author")
    long = ("alert__under_review", "alert__risks")
    entries = [
        Entry(v.alert_id, v.alert.day, v.investigator, v.created_at, str(getattr(v, "note", "")), v)
        for v in verdicts.defer(*long).order_by("-id")[:_MOST]
    ]
    entries += [
        Entry(note.alert_id, note.alert.day, note.author, note.created_at, note.text)
        for note in notes.defer(*long).order_by("-id")[:_MOST]
    ]
    return sorted(entries, key=lambda entry: entry.written_at, reverse=True)[:_MOST]
