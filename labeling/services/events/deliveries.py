"""Posting events to webhooks, at least once, as the Standard Webhooks specification says."""

import socket
import threading
from contextlib import closing, suppress
from datetime import timedelta
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import cast
from urllib.parse import SplitResult

import standardwebhooks
from django.db import transaction
from django.db.models import BigIntegerField, Exists, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from labeling.models import Delivery, Event, Webhook, Workspace
from labeling.services import prepared
from labeling.services.errors import FieldError
from labeling.services.events import log, webhooks

#: For connecting, and again for the answer.
TIMEOUT_SECONDS = 10.0
#: The waits before each retry, which add up to a little over a day.
RETRY_SECONDS = (2, 5, 15, 60, 300, 900, 1_800, 3_600, 7_200, 14_400, 28_800, 36_000)
KEPT_FOR = timedelta(days=30)

#: A delivery whose worker died is due again after this.
_LEASE = timedelta(seconds=25)
_PROMPT = timedelta(milliseconds=100)
_BATCH = 1_000

_TAKE = prepared.Statement("""
    UPDATE labeling_delivery SET due_at = %(until)s WHERE id = (
        SELECT delivery.id FROM labeling_delivery AS delivery
        JOIN labeling_event AS event ON event.id = event_id AND number IS NOT NULL
        WHERE webhook_id = %(webhook)s AND due_at <= %(now)s
          AND (SELECT is_on FROM labeling_webhook WHERE id = %(webhook)s)
        ORDER BY due_at, delivery.id LIMIT 1 FOR NO KEY UPDATE OF delivery SKIP LOCKED
    ) RETURNING id
""")
# If an admin has sent it again meanwhile, it is due at another time, and stays so.
_RECORD = prepared.Statement("""
    UPDATE labeling_delivery
    SET due_at = %(again)s, attempts = attempts + 1, tried_at = %(now)s,
        has_arrived = %(has_arrived)s, outcome = %(outcome)s
    WHERE id = %(id)s AND due_at = %(leased)s
""")


def waiting() -> list[int]:
    """The ids of the webhooks that have something to send."""
    events = Event.objects.filter(workspace=OuterRef("workspace"))
    # Asked whether a later one exists, Postgres would read them all in the hope of an early hit.
    last = events.exclude(number=None).order_by("-number").values("number")[:1]
    unnumbered = events.filter(number=None)
    due = Delivery.objects.filter(webhook=OuterRef("pk"), due_at__lte=timezone.now())
    served = Webhook.objects.filter(is_on=True).exclude(workspace__kind=Workspace.Kind.ARCHIVE)
    busy = served.filter(Q(Exists(unnumbered)) | Q(position__lt=Subquery(last)) | Q(Exists(due)))
    return list(busy.values_list("pk", flat=True))


def send_next(webhook_id: int) -> bool:
    """Make one attempt, outside any transaction. False if none was due."""
    delivery = _lease(webhook_id) or (_queue_new_events(webhook_id) and _lease(webhook_id))
    if not delivery:
        return False
    began = timezone.now()
    has_arrived, outcome = _attempt(delivery.webhook, delivery.event)
    now, waits = timezone.now(), RETRY_SECONDS[delivery.attempts :]
    _RECORD.rows(
        id=delivery.pk,
        leased=delivery.due_at,
        again=now + timedelta(seconds=waits[0]) if waits and not has_arrived else None,
        now=now,
        has_arrived=has_arrived,
        outcome=outcome,
    )
    # Behind a receiver that fails or dawdles, the new events must show as waiting too.
    if not has_arrived or now - began > _PROMPT:
        _queue_new_events(webhook_id)
    return True


def forget_old() -> None:
    Delivery.objects.filter(due_at=None, tried_at__lt=timezone.now() - KEPT_FOR).delete()


def _lease(webhook_id: int) -> Delivery | None:
    now = timezone.now()
    for (pk,) in _TAKE.rows(webhook=webhook_id, now=now, until=now + _LEASE):
        return cast(Delivery | None, _whole_delivery().first(id=pk))
    return None


@prepared.query
def _whole_delivery() -> QuerySet[Delivery]:
    named = Delivery.objects.filter(pk=prepared.blank("id", BigIntegerField))
    return named.select_related("event", "webhook")


def _queue_new_events(webhook_id: int) -> bool:
    """False if the webhook is off."""
    served = Webhook.objects.filter(pk=webhook_id, is_on=True)
    if (webhook := served.first()) is None:
        return False
    log.number(webhook.workspace_id)
    with transaction.atomic():
        if (webhook := served.select_for_update(no_key=True).first()) is None:
            return False
        new = Event.objects.filter(workspace=webhook.workspace_id, number__gt=webhook.position)
        if events := list(new.order_by("number").values_list("pk", "number", "type")[:_BATCH]):
            wanted, now = webhook.types or webhooks.TYPES, timezone.now()
            Delivery.objects.bulk_create(
                Delivery(webhook=webhook, event_id=pk, due_at=now)
                for pk, _, type in events
                if type in wanted
            )
            webhook.position = events[-1][1] or 0
            webhook.save(update_fields=["position"])
    return True


def _attempt(webhook: Webhook, event: Event) -> tuple[bool, str]:
    message_id, now, body = f"evt_{event.pk}", timezone.now(), log.body(event)
    signers = map(standardwebhooks.Webhook, webhooks.signing_secrets(webhook))
    headers = {
        "content-type": "application/json",
        "user-agent": "FraudLab",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signer.sign(message_id, now, body) for signer in signers),
    }
    try:
        status = _post(webhooks.address(webhook.url), body.encode(), headers)
    except FieldError as error:
        return False, str(error)
    except TimeoutError:
        return False, f"No answer within {TIMEOUT_SECONDS:g} seconds"
    except OSError as error:
        return False, error.strerror or "The connection was lost"
    except HTTPException:
        return False, "The answer was not HTTP"
    note = ", a redirect, which is not followed" if 300 <= status < 400 else ""
    return 200 <= status < 300, f"HTTP {status}{note}"


def _post(url: SplitResult, body: bytes, headers: dict[str, str]) -> int:
    """The answer's status. Its body is never read, so none is too long or shown to anyone."""
    kind = HTTPSConnection if url.scheme == "https" else HTTPConnection
    target = (url.path or "/") + (f"?{url.query}" if url.query else "")
    with closing(kind(url.netloc, timeout=TIMEOUT_SECONDS)) as connection:
        connection.connect()
        # A socket's own time-out starts afresh with each byte, so a trickle would never meet it.
        is_late = threading.Event()
        deadline = threading.Timer(TIMEOUT_SECONDS, _hang_up, [connection.sock, is_late])
        deadline.daemon = True
        deadline.start()
        try:
            connection.request("POST", target, body, headers)
            with connection.getresponse() as answer:
                return answer.status
        finally:
            deadline.cancel()
            if is_late.is_set():
                raise TimeoutError


def _hang_up(connected: socket.socket, is_late: threading.Event) -> None:
    is_late.set()
    with suppress(OSError):
        connected.shutdown(socket.SHUT_RDWR)
