"""Writes this release's fixture: `python -m tests.fraudlab.releases.make`.

The data is simulated, and the keys in the file are made for it and guard nothing.
"""

import os
import tempfile
from importlib.metadata import version
from pathlib import Path

from fraudlab import runtime


def populate():
    from labeling.models import Role, Verdict
    from labeling.services import alerts, replays, tokens, verdicts, workspaces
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
    workspaces.change_settings(workspace=workspace, second_review_share=0.5)
    replays.advance(workspace=workspace)
    user, lead = make_user(workspace), make_user(workspace, Role.LEAD)
    tokens.issue(user=user, role=Role.INVESTIGATOR, workspace=workspace)
    for kind in Verdict.ANSWERS:
        answer(claim(workspace, user), user, kind, note=f"A note on a verdict of {kind}.")
    undone = verdicts.undo(verdict=answer(claim(workspace, user), user), user=user)
    alerts.escalate(alert=undone, user=user, note="For a lead.")
    verdicts.decide(alert=undone, lead=lead, kind=Verdict.Kind.FRAUD)


def main():
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(FRAUDLAB_HOME=home, DATABASE_URL="", REDIS_URL="")
        os.environ.update(FRAUDLAB_SECRET_KEY="s" * 64, FRAUDLAB_CARD_KEY="c" * 64)
        with runtime.database():
            from fraudlab.backup import actions

            populate()
            actions.back_up(Path(__file__).with_name(f"{version('fraudlab')}.backup"))


if __name__ == "__main__":
    main()
