from datetime import timedelta

import pytest
from django.utils import timezone
from standardwebhooks import WebhookVerificationError

from labeling.services.errors import FieldError
from labeling.services.events import deliveries, webhooks
from labeling.services.lifecycle import replays
from tests.desk import Visitor, words
from tests.factories import make_workspace, payments
from tests.labeling.services.events.test_event_log import Poller
from tests.receiver import Receiver

pytestmark = pytest.mark.django_db


@pytest.fixture
def workspace():
    return make_workspace(payments(days=3, cards=2))


def hooked(workspace, receiver, **options):
    return webhooks.add(workspace=workspace, url=receiver.url, for_replay=True, **options)


def deliver():
    for pk in deliveries.waiting():
        while deliveries.send_next(pk):
            pass


def test_the_body_is_the_event_signed_as_the_specification_says(workspace):
    with Receiver() as receiver:
        webhook = hooked(workspace, receiver)
        replays.advance(workspace=workspace, simulated_desk=True)
        deliver()
    assert len(receiver.requests) == 4
    assert receiver.events(webhooks.secret(webhook)) == Poller(workspace).news()
    assert deliveries.waiting() == []


def test_only_the_chosen_types_are_sent_and_only_from_then_on(workspace):
    replays.advance(workspace=workspace, simulated_desk=True)
    with Receiver() as receiver:
        webhook = hooked(workspace, receiver, types=["verdict.recorded"])
        replays.advance(workspace=workspace, simulated_desk=True)
        deliver()
    sent = receiver.events(webhooks.secret(webhook))
    assert sorted(event["data"]["reference"] for event in sent) == ["d2-c1-1", "d2-c2-1"]


def test_a_replay_sends_nothing_until_an_admin_asks(workspace):
    with Receiver() as receiver:
        webhook = webhooks.add(workspace=workspace, url=receiver.url)
        replays.advance(workspace=workspace, simulated_desk=True)
        deliver()
        webhooks.switch(webhook=webhook, on=True)
        deliver()
        assert receiver.requests == []
        replays.advance(workspace=workspace)
        deliver()
    assert len(receiver.requests) == 2


def test_new_events_show_as_waiting_while_older_ones_fail(workspace):
    with Receiver(500, 500) as receiver:
        webhook = hooked(workspace, receiver)
        replays.advance(workspace=workspace)
        deliveries.send_next(webhook.pk)
        replays.advance(workspace=workspace)
        deliveries.send_next(webhook.pk)
    assert webhook.deliveries.exclude(due_at=None).count() == workspace.events.count() > 2


def test_retries_begin_within_seconds_keep_their_id_and_end_after_about_a_day(
    workspace, time_machine
):
    time_machine.move_to(start := timezone.now(), tick=False)
    with Receiver(*[500] * 13) as receiver:
        webhook = hooked(workspace, receiver)
        webhooks.send_test(webhook=webhook)
        waits = []
        while due_at := webhook.deliveries.get().due_at:
            waits.append(due_at - start)
            time_machine.move_to(due_at, tick=False)
            deliver()
        assert waits[2] < timedelta(seconds=10)
        assert timedelta(hours=24) < waits[-1] < timedelta(hours=30)
        admin = Visitor(workspace, "admin")
        assert "1 given up" in words(admin.get("console:webhooks"))
        assert "HTTP 500 · 13 attempts" in words(admin.get("console:webhook", webhook))
        admin.post("console:webhook", webhook, again=webhook.deliveries.get().pk)
        deliver()
    assert webhook.deliveries.get().has_arrived
    assert len({headers["webhook-id"] for _, headers, _ in receiver.requests}) == 1


@pytest.mark.parametrize(
    ("answer", "outcome"), [(307, "not followed"), ("hang", "No answer"), ("trickle", "No answer")]
)
def test_a_redirect_or_a_slow_answer_is_a_failure(workspace, monkeypatch, answer, outcome):
    monkeypatch.setattr(deliveries, "TIMEOUT_SECONDS", 0.3 if answer != 307 else 10)
    with Receiver(answer) as receiver:
        webhook = hooked(workspace, receiver)
        webhooks.send_test(webhook=webhook)
        deliveries.send_next(webhook.pk)
    assert outcome in webhook.deliveries.get(has_arrived=False).outcome
    assert [path for path, *_ in receiver.requests] == ["/hook"]


def test_the_old_secret_signs_too_for_a_day(workspace, time_machine):
    with Receiver() as receiver:
        webhook = hooked(workspace, receiver)
        old = webhooks.secret(webhook)
        webhooks.change_secret(webhook=webhook)
        webhooks.send_test(webhook=webhook)
        deliver()
        assert receiver.events(old) == receiver.events(webhooks.secret(webhook)) != []
        time_machine.move_to(timezone.now() + timedelta(hours=25))
        receiver.requests.clear()
        webhooks.send_test(webhook=webhook)
        deliver()
    assert receiver.events(webhooks.secret(webhook))
    with pytest.raises(WebhookVerificationError):
        receiver.events(old)


def test_a_host_that_the_operator_does_not_allow_is_refused_before_any_connection(
    workspace, settings
):
    with Receiver() as receiver:
        webhook = hooked(workspace, receiver)
        settings.WEBHOOK_HOSTS = [".bank.example"]
        with pytest.raises(FieldError, match="FRAUDLAB_WEBHOOK_HOSTS"):
            webhooks.add(workspace=workspace, url=receiver.url + "/other")
        webhooks.send_test(webhook=webhook)
        deliver()
    assert receiver.requests == []
    assert "FRAUDLAB_WEBHOOK_HOSTS" in webhook.deliveries.get().outcome


@pytest.mark.parametrize(
    "url",
    [
        "",
        "127.0.0.1/x",
        "ftp://127.0.0.1/",
        "http://",
        "http://127.0.0.1:x/",
        "http://a:b@127.0.0.1/",
        "http://127.0.0.1/a b",
        "http://[::1",
    ],
)
def test_a_bad_address_is_refused(workspace, url):
    with pytest.raises(FieldError):
        webhooks.add(workspace=workspace, url=url)
