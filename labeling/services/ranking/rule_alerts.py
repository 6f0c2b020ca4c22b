"""Rules fire on payments as they arrive. Their alerts come on top of the model's budget."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime

import numpy as np
from django.db import transaction
from django.db.models import (
    DateField,
    DateTimeField,
    Exists,
    Func,
    IntegerField,
    OuterRef,
    QuerySet,
    Subquery,
)
from django.utils import timezone

from labeling.models import Alert, Import, Rule, RuleHit, Transaction, Workspace
from labeling.services import locks, prepared
from labeling.services.desk import blocking, candidates, cases
from labeling.services.ranking import in_force, scoring
from labeling.services.rules import matching
from labeling.services.store.recent import Recent
from strategies import screening
from strategies.screening import PRIORITY, Effect


def fire(
    workspace: Workspace,
    arrived: QuerySet[Transaction] | Recent,
    assessed: scoring.Assessed | None = None,
    by: in_force.InForce | None = None,
) -> list[Alert]:
    """Return the alerts that were opened. A payment that has met a rule is never judged again.

    Without `assessed`, the payments are scored here, as far as a rule or an alert needs it.
    """
    clock = workspace.clock
    today = timezone.localdate(clock, workspace.zone)
    by = by or in_force.of(workspace)
    if not (rules := list(by.rules)):
        return []
    asked = arrived if isinstance(arrived, Recent) else _unjudged(arrived, clock)
    matched = matching.match(workspace, rules, asked, by.lists)
    if not len(matched.rows):
        return []
    of_risk = matched.screen.matches[[rule.needs_risk for rule in rules]][:, matched.rows]
    risk, is_risky = np.full(len(matched.rows), np.nan), of_risk.any(axis=0)
    risky = matched.id[matched.rows[is_risky]].tolist()
    risk[is_risky] = (
        scoring.risks_of(assessed, risky) if assessed else scoring.risks_by(workspace, risky, by)
    )
    fired = matched.screen.fired(matched.rows, risk)
    if not (is_hit := fired.any(axis=0)).any():
        return []
    rows, fired = matched.rows[is_hit], fired[:, is_hit]
    ids, cards = matched.id[rows].tolist(), matched.card[rows].tolist()
    if scored := assessed or scoring.assess(workspace, ids[:1], by):
        scored.rehearse()

    with transaction.atomic():
        locks.acquire(locks.Lock.ALERTS, workspace.pk)
        # Another request may have judged the same payments meanwhile.
        left = [pk for (pk,) in _unjudged_among().rows(ids=prepared.array(ids), clock=clock)]
        alert_of = cases.open_on(workspace, set(cards))
        hits = screening.act(
            rules,
            fired & np.isin(ids, left),
            cards,
            today=today,
            opened=dict(_opened(workspace).rows(today=today)),
            open_cards=alert_of,
            blocked=_blocked(workspace, set(cards), today, clock),
        )
        tops = {ids[at]: (cards[at], rule) for rule, at, effect in hits if effect == Effect.OPENED}
        opened = cases.open_alerts(workspace, _drafts(workspace, tops, assessed, today), clock)
        alert_of |= {alert.card_id: alert.pk for alert in opened}
        records = (
            RuleHit(
                rule_id=by.rules[rule],
                transaction_id=ids[at],
                day=today,
                effect=effect,
                alert_id=alert_of.get(cards[at])
                if effect in (Effect.OPENED, Effect.JOINED)
                else None,
            )
            for rule, at, effect in hits
        )
        RuleHit.objects.bulk_create(records, batch_size=5_000)
    return opened


def fire_on_file(file: Import) -> None:
    fire(file.workspace, file.transactions.filter(id__gt=file.after_id))


def fire_on_day(replay: Workspace, day: date) -> None:
    fire(replay, replay.transactions.filter(time__range=(replay.start_of(day), replay.clock)))


def _unjudged(arrived: QuerySet[Transaction], clock: datetime) -> QuerySet[Transaction]:
    return arrived.filter(
        candidates.unlabelled(),
        ~Exists(RuleHit.objects.filter(transaction=OuterRef("pk"))),
        time__gte=clock - candidates.LATEST,
    )


@prepared.query
def _unjudged_among() -> QuerySet[Transaction, tuple[int]]:
    arrived = Transaction.objects.filter(prepared.among("pk", "ids"))
    return _unjudged(arrived, prepared.blank("clock", DateTimeField)).values_list("pk")


@prepared.query
def _opened(workspace: Workspace) -> QuerySet[Rule, tuple[str, int]]:
    """How many alerts each rule has opened today."""
    today = prepared.blank("today", DateField)
    hits = RuleHit.objects.filter(rule=OuterRef("pk"), effect=Effect.OPENED, day=today)
    count = Subquery(hits.values(count=Func("id", function="count")), output_field=IntegerField())
    return workspace.rules.current().values_list("name", count)


def _blocked(
    workspace: Workspace, cards: Collection[int], today: date, clock: datetime
) -> set[int]:
    if not workspace.is_live:
        return set(candidates.blocking_alerts(workspace, today).values_list("card", flat=True))
    return {fraud.card for fraud in blocking.frauds_on(workspace, cards, clock)}


def _drafts(
    workspace: Workspace,
    tops: Mapping[int, tuple[int, screening.Rule]],
    assessed: scoring.Assessed | None,
    today: date,
) -> Sequence[Alert]:
    """A replay's alert covers its card's day. A live desk adds the waiting payments itself."""
    if not tops:
        return []
    covered = defaultdict(list, {card: [pk] for pk, (card, _) in tops.items() if workspace.is_live})
    if not workspace.is_live:
        day = Transaction.objects.seen_in(workspace).filter(time__gte=workspace.start_of(today))
        own = day.filter(card__in=[card for card, _ in tops.values()], labels=None)
        for card, pk in own.order_by("time", "id").values_list("card", "pk"):
            covered[card].append(pk)
    every = [pk for ids in covered.values() for pk in ids]
    assessed = assessed or scoring.assess(workspace, every)
    risk = dict(zip(every, scoring.risks_of(assessed, every), strict=True))
    facts = assessed.explain(list(tops)) if assessed else {}
    return [
        Alert(
            origin=Alert.Origin.RULE,
            card_id=card,
            transaction_id=pk,
            under_review=covered[card],
            risks=[risk[each] for each in covered[card]] if assessed else [],
            risk=max(risk[each] or 0 for each in covered[card]) if assessed else None,
            reason=rule.reason,
            facts=facts.get(pk, []),
            score=PRIORITY,
            priority=PRIORITY,
        )
        for pk, (card, rule) in tops.items()
    ]
