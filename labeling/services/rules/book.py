"""Saving, retiring and loading rules. Each change is a new version."""

import json
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import F, Max, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from labeling.ingest.card_numbers import mask_long_numbers, scrub_text
from labeling.models import Card, ListEntry, Rule, RuleVersion, User, ValueList, Workspace
from labeling.services import audit, locks
from labeling.services.errors import ConflictError, FieldError
from labeling.services.rules import lists, values
from strategies import screening
from strategies.errors import InputError
from strategies.screening import Document, Rulebook, RuleError
from strategies.screening.fields import TEXT_ROLES
from strategies.screening.rules import LISTS, MOST_RULES, as_text

#: The fields whose values may go in the audit log, which can never be erased.
_IMPERSONAL = ("merchant", "currency")


def roles(workspace: Workspace) -> list[str]:
    """Those that rules can name: all of them, until the first transactions say which there are."""
    return [*workspace.entities, "currency", "reference"] if workspace.entities else [*TEXT_ROLES]


def check(workspace: Workspace, rule: screening.Rule) -> None:
    """Raises a `RuleError` unless the rule fits the workspace's columns and lists."""
    kinds = dict(workspace.lists.values_list("name", "of_cards"))
    book = Rulebook((rule,), dict.fromkeys(kinds, ()))
    book.check(roles(workspace), workspace.attributes)
    _card_lists(book, kinds)


@transaction.atomic
def save(
    *,
    workspace: Workspace,
    rule: screening.Rule,
    over: Rule | None = None,
    actor: User | None = None,
) -> Rule:
    """Add a rule, or put it `over` the version that its editor saw. A retired one returns."""
    locks.acquire(locks.Lock.RULES, workspace.pk)
    check(workspace, rule)
    rule = values.kept(workspace, rule)
    others = workspace.rules.exclude(pk=over.pk) if over else workspace.rules.all()
    if namesake := others.filter(name=rule.name).first():
        kind = "A retired" if namesake.retired_at else "Another"
        raise FieldError("name", f"{kind} rule has this name. Choose another.")
    if others.current().count() >= MOST_RULES:
        raise InputError(f"A workspace can have {MOST_RULES} rules. Retire one first.")
    if over is None:
        place = (others.aggregate(last=Max("place"))["last"] or 0) + 1
        return _put(Rule(workspace=workspace, place=place, document={}), rule, actor)
    stored = workspace.rules.get(pk=over.pk)
    if stored.version != over.version and stored.document != rule.to_table():
        raise ConflictError("Someone changed this rule meanwhile. Open it again to see how.")
    return _put(stored, rule, actor)


@transaction.atomic
def retire(*, rule: Rule, actor: User | None = None) -> None:
    """Its open alerts stay, and what it kept out of the queue is let in again."""
    locks.acquire(locks.Lock.RULES, rule.workspace_id)
    if Rule.objects.filter(pk=rule.pk, retired_at=None).update(retired_at=timezone.now()):
        audit.record(action="rule.retired", actor=actor, workspace=rule.workspace, subject=rule)


@transaction.atomic
def load(*, workspace: Workspace, document: Document, actor: User | None = None) -> Rulebook:
    """Replace all the rules and lists. A rule keeps its record if it keeps its name."""
    locks.acquire(locks.Lock.RULES, workspace.pk)
    try:
        book = document.parse()
        with document.located():
            book.check(roles(workspace), workspace.attributes)
            of_cards = _card_lists(book, {})
    except InputError as error:
        raise InputError(mask_long_numbers(str(error))) from None
    rules = [values.kept(workspace, rule) for rule in book.rules]
    for gone in workspace.rules.current().exclude(name__in=[rule.name for rule in rules]):
        retire(rule=gone, actor=actor)
    for place, rule in enumerate(rules):
        stored = workspace.rules.filter(name=rule.name).first() or Rule(
            workspace=workspace, document={}
        )
        stored.place = place
        _put(stored, rule, actor)
    for unwanted in workspace.lists.exclude(name__in=list(book.lists)):
        lists.delete(whole=unwanted, actor=actor)
    for name, texts in book.lists.items():
        whole, _ = workspace.lists.get_or_create(name=scrub_text(name))
        is_of_cards = of_cards.get(name, whole.of_cards)
        lists.replace(whole=whole, texts=list(texts), of_cards=is_of_cards, actor=actor)
    return book


def show(workspace: Workspace) -> str:
    rules = tuple(screening.Rule.from_table(rule.document) for rule in workspace.rules.current())
    named = {whole.name: lists.texts_of(whole) for whole in workspace.lists.order_by("name")}
    return screening.dumps(Rulebook(rules, named))


def forget(card: Card) -> None:
    """Take an erased card out of every list, and blank it in every version of every rule."""
    entries = ListEntry.objects.filter(list__workspace=card.workspace_id, key=card.pk)
    ValueList.objects.filter(pk__in=entries.values("list")).update(version=F("version") + 1)
    entries.delete()
    tag, blank = values.tag(card.pk), Card.ERASED + values.tag(0)

    def blanked(table: dict[str, Any]) -> dict[str, Any]:
        match table.get("value"):
            case str(text) if text.endswith(tag):
                return table | {"value": blank}
            case list(texts):
                return table | {"value": [blank if tag in str(each) else each for each in texts]}
        return table

    for model in (Rule, RuleVersion):
        rows = model._default_manager.filter(document__icontains=tag)
        for pk, text in rows.values_list("pk", Cast("document", TextField())):
            model._default_manager.filter(pk=pk).update(
                document=json.loads(text, object_hook=blanked)
            )


def _card_lists(book: Rulebook, known: dict[str, bool]) -> dict[str, bool]:
    """Whether each list holds cards, which follows from the field that is looked up in it."""
    kinds = dict(known)
    for path, condition in book.conditions():
        name, is_card = as_text(condition.values[0]), condition.field == "card"
        if condition.op in LISTS and kinds.setdefault(name, is_card) != is_card:
            holds = "does not hold" if is_card else "holds"
            raise RuleError(
                f'the list "{name}" {holds} cards; use another for {condition.field}',
                *path,
                "value",
            )
    return kinds


def _put(stored: Rule, rule: screening.Rule, actor: User | None) -> Rule:
    before, after = stored.document, rule.to_table()
    is_changed = before != after or stored.retired_at is not None
    stored.name, stored.document, stored.until, stored.retired_at = (
        rule.name,
        after,
        rule.until,
        None,
    )
    stored.version += is_changed
    stored.save()
    if is_changed:
        stored.versions.create(number=stored.version, document=after, author=actor)
        audit.record(
            action="rule.changed" if before else "rule.added",
            actor=actor,
            workspace=stored.workspace,
            subject=stored,
            before=_for_the_log(screening.Rule.from_table(before)) if before else {},
            after=_for_the_log(rule) | {"version": stored.version},
        )
    return stored


def _for_the_log(rule: screening.Rule) -> dict[str, Any]:
    def is_impersonal(c: screening.Condition) -> bool:
        return c.field in _IMPERSONAL or c.op in LISTS or not isinstance(c.values[0], str)

    when = (c if is_impersonal(c) or not c.value else replace(c, value="…") for c in rule.when)
    return rule.to_table() | {"when": " and ".join(map(str, when))}
