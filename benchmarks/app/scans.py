"""Work that reads all of a workspace's payments. Each gives its seconds, and how many those are."""

import re
from functools import cache
from time import perf_counter

from django.test import Client
from django.urls import reverse

from benchmarks.app import visits
from labeling.models import Workspace
from labeling.selectors import backtest, daily, holdings
from labeling.services.ranking import breaches

_RULES = [
    [("amount", ">", "1000")],
    [("country", "=", "US"), ("channel", "=", "online"), ("amount", ">", "200")],
    [("merchant", "contains", "harbour")],
    [("risk", ">", "0.95")],
    [("card_count_1h", ">=", "5")],
    [("card_sum_24h", ">", "3000"), ("amount", ">", "10")],
    # Most payments meet this one.
    [("amount", ">", "10")],
]
_BY_NAME = {" and ".join(map(" ".join, rule)): rule for rule in _RULES}


def rules() -> list[str]:
    return list(_BY_NAME)


def time_backtest(name: str) -> tuple[float, int]:
    """Through the page, step by step as a browser would, with no day's figures in memory."""
    workspace, client = Workspace.objects.get(), _lead()
    path = reverse("rules:new", args=[workspace.slug])
    conditions = dict(zip(("field", "op", "value"), zip(*_BY_NAME[name], strict=True), strict=True))
    form = {"name": "Trial", "action": "review", "daily_cap": 100, "days": max(backtest.SPANS)}
    daily.forget()
    started = perf_counter()
    page = client.post(path, form | conditions).content.decode()
    while so_far := re.search(r'name="so_far" value="(.*?)"', page):
        page = client.post(path, {"so_far": so_far[1]}).content.decode()
    if "Alerts a day" not in page:
        raise RuntimeError(f"The backtest of {name} gave no result.")
    return perf_counter() - started, holdings.held(workspace).total


def time_breaches() -> tuple[float, int]:
    """Over all the days, which are more than the page searches."""
    workspace, started = Workspace.objects.get(), perf_counter()
    held = holdings.held(workspace)
    if not breaches.search(workspace, workspace.clock, lambda _: None, days=held.days):
        raise RuntimeError("None of the planted breaches was found.")
    return perf_counter() - started, held.total


@cache
def _lead() -> Client:
    client = visits.logged_in("lead")
    client.get(reverse("rules:new", args=[Workspace.objects.get().slug]))
    return client
