"""Writes a release's folder: `python -m tests.promises.make`, at the commit that is released.

The data is simulated, and the keys in the backup are made for it and guard nothing.
"""

import json
import os
import tempfile
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import time_machine

from fraudlab import runtime
from tests.promises import surface

#: The wall clock while the backup is made, and while the tests read it.
NOW = datetime(2024, 3, 10, 12, 30, tzinfo=UTC)
WORKSPACES = ("release", "live")
TABLES = ("reviews", "labels", "training-set")
PAYMENT = {"reference": "new", "time": NOW.isoformat(), "card": "c9", "merchant": "m0", "amount": 7}


def make_replay():
    from labeling.models import Role, Verdict
    from labeling.services import (
        alerts,
        experiment_runs,
        experiments,
        replays,
        tokens,
        verdicts,
        workspaces,
    )
    from strategies.lab.plan import Plan
    from tests.factories import answer, claim, make_user, make_workspace, payments

    frauds = [f"d{day}-c{card}-1" for day in range(1, 6) for card in (day, day + 10, 30)]
    workspace = make_workspace(
        payments(days=5, cards=30, each=2, frauds=frauds).assign(country="PT"),
        slug="release",
        strategy="hrq",
        budget=8,
        batch=8,
        delay=1,
        cooldown=1,
    )
    for _ in range(3):
        replays.advance(workspace=workspace, simulated_desk=True)
    workspaces.change_settings(workspace=workspace, second_review_share=1)
    replays.advance(workspace=workspace)
    user, lead = make_user(workspace), make_user(workspace, Role.LEAD)
    tokens.issue(user=user, role=Role.INVESTIGATOR, workspace=workspace)
    for kind in Verdict.ANSWERS:
        answer(claim(workspace, user), user, kind, note=f"A note on a verdict of {kind}.")
    undone = verdicts.undo(verdict=answer(claim(workspace, user), user), user=user)
    alerts.escalate(alert=undone, user=user, note="For a lead.")
    verdicts.decide(alert=undone, lead=lead, kind=Verdict.Kind.FRAUD)
    second = workspace.alerts.exclude(second_review_of=None).earliest("id")
    answer(alerts.take(alert=second, user=lead), lead)
    plan = Plan.parse({"strategies": ["random", "hrq"], "budgets": [5], "seeds": 1})
    experiment = experiments.start(workspace=workspace, plan=plan)
    for _ in range(experiment.runs.count()):
        experiment_runs.work(experiment.pk)


def make_live():
    """It is left with a pinned model, one alert held, others waiting, and cards yet to raise."""
    from labeling.services import calendar, chargebacks, labels, stored_models
    from tests.factories import answer, claim, make_user, make_workspace, payments

    frauds = [f"d{day}-c{card}-1" for day in range(1, 11) for card in (day + 10, 30)]
    workspace = make_workspace(
        payments(days=10, cards=30, frauds=frauds),
        slug="live",
        replay=False,
        strategy="recommended",
        budget=24,
        delay=3,
    )
    calendar.catch_up(workspace)
    reports = [labels.Report("d8-c2-1"), labels.Report("d2-c12-1", fraud=False)]
    chargebacks.record(workspace=workspace, reports=reports, name="chargebacks.csv")
    user = make_user(workspace)
    for kind in ("fraud", "genuine", "genuine", "suspected", "genuine", "genuine"):
        answer(claim(workspace, user), user, kind)
    claim(workspace, user)
    stored_models.pin(workspace=workspace, model=stored_models.current(workspace))


def export(slug, table):
    from labeling.services import exports, workspaces

    parts = exports.stream_table(workspace=workspaces.get(slug), table=table, form="csv")
    return b"".join(parts).decode()


def carry_on():
    """The replay's next alerts, and the risk that the live desk's pinned model gives a payment."""
    from labeling.services import posting, replays, workspaces

    replay = workspaces.get("release")
    raised = replay.alerts.filter(day=replays.advance(workspace=replay)).order_by("id")
    posted = posting.post_transactions(workspace=workspaces.get("live"), objects=[PAYMENT])
    return {
        "alerts": dict(raised.values_list("transaction__reference", "score")),
        "risks": dict(posted.risks),
    }


def main():
    folder = Path(__file__).with_name(version("fraudlab"))
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(FRAUDLAB_HOME=home, DATABASE_URL="", REDIS_URL="")
        os.environ.update(FRAUDLAB_SECRET_KEY="s" * 64, FRAUDLAB_CARD_KEY="c" * 64)
        with runtime.database(), time_machine.travel(NOW - timedelta(minutes=5)) as clock:
            from fraudlab.backup import actions

            make_replay()
            make_live()
            actions.back_up(folder / "desks.backup")
            clock.move_to(NOW)
            for slug in WORKSPACES:
                for table in TABLES:
                    (folder / f"{slug}-{table}.csv").write_text(export(slug, table))
            for name, facts in {"next": carry_on(), "surface": surface.describe()}.items():
                (folder / f"{name}.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()
