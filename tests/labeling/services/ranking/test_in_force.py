"""What a process keeps between posts follows each change, whichever process made it."""

from datetime import timedelta

import pytest

from labeling.models import Round, RuleHit
from labeling.services.ranking import in_force, stored_models
from labeling.services.rules import book, lists, matching
from strategies.screening import Condition, Rule
from tests.factories import make_workspace
from tests.live import NOON, payment, post, tick, trained_desk

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def noon(time_machine):
    time_machine.move_to(NOON, tick=False)


def fires(workspace, **fields):
    (reference,) = post(workspace, payment("c", **fields))
    return RuleHit.objects.filter(transaction__reference=reference).exists()


def test_a_round_and_a_pin_show_at_once_and_otherwise_one_query_does(
    time_machine, django_assert_num_queries
):
    workspace = trained_desk()
    first = in_force.of(workspace)
    with django_assert_num_queries(1):
        assert in_force.of(workspace) is first
    time_machine.shift(timedelta(hours=1))
    tick(workspace)
    last, second = workspace.rounds.latest("number"), in_force.of(workspace)
    assert (second.model, second.paced.round_id) == (last.model, last.pk)
    assert second.model != first.model
    Round.objects.update(calibration=None)
    assert in_force.of(workspace) is not second
    stored_models.pin(workspace=workspace, model=first.model)
    assert in_force.of(workspace).model == first.model


@pytest.mark.parametrize("short", [0, 300])
def test_a_post_meets_the_rules_and_lists_as_they_are_now(short, monkeypatch, time_machine):
    monkeypatch.setattr(matching, "_SHORT", short)
    workspace = make_workspace(replay=False)
    assert not fires(workspace, merchant="Kiosk")
    watched = lists.create(workspace=workspace, name="watched", of_cards=False)
    lists.add(to=watched, texts=["Stall"])
    when = (Condition("merchant", "in list", "watched"),)
    rule = book.save(workspace=workspace, rule=Rule("R", "review", when, until=NOON.date()))
    assert (fires(workspace, merchant="Kiosk"), fires(workspace, merchant="Stall")) == (False, True)
    lists.add(to=watched, texts=["Kiosk"])
    assert fires(workspace, merchant="Kiosk")
    lists.remove(out_of=watched, entries=[watched.entries.get(text="Kiosk").pk])
    assert not fires(workspace, merchant="Kiosk")
    time_machine.shift(timedelta(days=1))
    assert not fires(workspace, merchant="Stall")
    rule = book.save(workspace=workspace, rule=Rule("R", "review", when), over=rule)
    assert fires(workspace, merchant="Stall")
    book.retire(rule=rule)
    assert not fires(workspace, merchant="Stall")


def test_a_rule_that_came_while_it_was_read_does_not_outlive_its_retirement(monkeypatch):
    workspace, read = make_workspace(replay=False), in_force._read

    def overtaken(*arguments):
        book.save(workspace=workspace, rule=Rule("R", "review", (Condition("amount", ">", 0),)))
        return read(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(in_force, "_read", overtaken)
        assert in_force.of(workspace).rules
    book.retire(rule=workspace.rules.get())
    assert not in_force.of(workspace).rules
