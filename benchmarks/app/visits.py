"""What people and programs ask of a workspace that `history` has built, each as one timed call."""

import time
import uuid
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from urllib.parse import urlencode

from django.db.models import Count
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from labeling import tasks
from labeling.models import Role, User, Verdict, Workspace
from labeling.selectors import daily
from labeling.services.accounts import tokens
from labeling.services.desk import alerts, verdicts
from labeling.services.events import deliveries
from labeling.services.intake import posting

Visit = Callable[[], object]

_REGULAR = {"card": "regular", "merchant": "Kiosk", "currency": "EUR"}


def names() -> list[str]:
    return list(_team().visits)


def milliseconds(name: str, *, as_first: bool = False) -> float:
    """`as_first` is a web process's first visit, for which it has kept no day's figures."""
    _team().work()
    if as_first:
        daily.forget()
    started = time.perf_counter()
    _team().visits[name]()
    return 1000 * (time.perf_counter() - started)


@cache
def _team() -> "Team":
    return Team(Workspace.objects.get())


class Team:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._investigator = User.objects.get(username="investigator-0")
        self._desk, self._lead = logged_in("investigator-0"), logged_in("lead")
        self._caller, self._feed = (
            self._with_token("investigator-0", Role.INVESTIGATOR),
            self._with_token("feed", Role.INTEGRATION),
        )
        self.visits = self._at_the_desk() | self._of_a_lead() | self._of_programs()

    def work(self) -> None:
        """A payment, a verdict and its undo, so that no visit meets today as the last left it."""
        paid = {"reference": uuid.uuid4().hex, "time": timezone.now().isoformat(), "amount": 9}
        posting.post_transactions(workspace=self._workspace, objects=[paid | _REGULAR])
        user, waiting = self._investigator, self._workspace.alerts.raised().unheld()
        # Each that is started uses some of today's budget, so a few take turns.
        few = waiting.order_by("-id")[:20]
        alert = alerts.take(alert=min(few, key=lambda a: a.claimed_at or a.raised_at), user=user)
        given, _ = verdicts.record(alert=alert, user=user, kind=Verdict.Kind.GENUINE)
        alerts.release(alert=verdicts.undo(verdict=given, user=user), user=user)

    def _at_the_desk(self) -> dict[str, Visit]:
        page, simulated = (
            partial(self._page, self._desk),
            self._workspace.transactions.exclude(account=""),
        )
        paid, latest = simulated.latest("time"), simulated.order_by("-time").values("id")[:2_000]
        merchants = self._workspace.transactions.filter(pk__in=latest).values_list("merchant")
        busiest = merchants.annotate(count=Count("id")).latest("count")[0]
        search = partial(_ask, self._desk.post, self._path("search"), follow=True)
        return {
            "Claim": partial(_ask, self._caller.post, self._path("api:claim")),
            "Desk": page("review"),
            "Desk: an idle tab's poll": page("waiting"),
            "Queue": page("queue"),
            "Queue: answered": page("queue", state="answered"),
            "Queue: frauds": page("queue", state="fraud"),
            "History": page("history"),
            "Search: last digits": partial(search, {"query": paid.card.mask[-4:]}),
            "Search: a reference": partial(search, {"query": paid.reference}),
            "Search: part of a name": partial(search, {"query": "kitchen"}),
            "Search: an amount": partial(search, {"query": "12.50"}),
            "Search: an amount that nobody paid": partial(search, {"query": "98765.43"}),
            "Entity: a merchant": page("merchant-page", name=paid.merchant),
            "Entity: the busiest merchant": page("merchant-page", name=busiest),
            "Entity: an account": page("account-page", name=paid.account),
            "Entity: a device": page("device-page", name=paid.device),
        }

    def _of_a_lead(self) -> dict[str, Visit]:
        page = partial(self._page, self._lead)
        tabs = ("report", "got-through", "models", "rounds", "rejected", "amendments", "audit")
        return {
            "Team": page("team"),
            "Team: disagreements": page("disagreements"),
            "Team: agreement": page("agreement"),
            "Rules": page("rules:rules"),
            "Dashboard": page("console:dashboard"),
            "Dashboard: breaches": page("breaches"),
            **{f"Dashboard: {tab}": page(f"console:{tab}") for tab in tabs},
        }

    def _of_programs(self) -> dict[str, Visit]:
        lists = ("workspace", "cards", "alerts", "verdicts", "rounds", "models", "events")
        return {
            **{f"API: {name}": self._page(self._feed, f"api:{name}") for name in lists},
            "API: waiting alerts": self._page(
                self._feed, "api:alerts", status="waiting", limit="50"
            ),
            "The minute's tick": tasks.tick,
            "The webhooks' poll": deliveries.waiting,
        }

    def _page(self, client: Client, route: str, **query: str) -> Visit:
        return partial(_ask, client.get, f"{self._path(route)}?{urlencode(query)}")

    def _path(self, route: str) -> str:
        return reverse(route, args=[self._workspace.slug])

    def _with_token(self, name: str, role: Role) -> Client:
        user = User.objects.get(username=name)
        token = tokens.issue(user=user, role=role, workspace=self._workspace)
        return Client(headers={"host": "localhost", "authorization": f"Token {token}"})


def logged_in(name: str) -> Client:
    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.get(username=name), "django.contrib.auth.backends.ModelBackend")
    return client


def _ask(method: Callable[..., Any], path: str, *data: object, **options: bool) -> None:
    if (status := method(path, *data, **options).status_code) != 200:
        raise RuntimeError(f"{path} answered {status}.")
