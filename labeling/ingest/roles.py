"""Gives columns their roles: as the user says, as the workspace remembers, or by name and value."""

from collections.abc import Callable, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.layout import ROLES, ReadOptions
from labeling.ingest.values.counted_times import NUMBER
from labeling.ingest.values.ids import are_card_numbers
from labeling.ingest.values.labels import parse_labels
from labeling.ingest.values.parsed import share
from labeling.ingest.values.times import CLOCK
from labeling.ingest.vocabulary import key, rank, time_part
from strategies.errors import InputError

DATE = r"(?s).*(?:\d[-/.年] ?\d\d?[-/.月] ?\d|\d[- ]?\pL{3,9}\.?[- ,]*\d\d|\pL{3} \d\d?,? \d).*"

Cells = Mapping[str, pa.Array]

_JOINABLE = ("time", "reference", "card", "merchant", "account", "device")
#: Names that often mean something else, so that the values must agree.
_VAGUE = {
    "reference": {"id", "ref", "nr", "no", "number", "num", "transaction", "transactioncode", "referencenumber", "referenceno", "referenceid", "referenz", "referencia"},
    "label": {"class", "target", "outcome", "y", "fraudstatus", "chargeback", "disputed", "cbk"},
    "amount": {"value", "total", "sum", "price", "gross", "summe"},
    "time": {"data", "day", "when", "created", "dt", "ts", "step", "hours", "seconds"},
}  # fmt: skip
_TESTS: dict[str, Callable[[pa.Array], bool]] = {
    "reference": lambda texts: pc.count_distinct(texts).as_py() >= 0.6 * len(texts),
    "label": lambda texts: 2 * len(parse_labels(texts).faults) <= len(texts) - texts.null_count,
    "amount": lambda texts: share(texts, r"\D{0,5}\d.*") > 0.5,
    "time": lambda texts: share(texts, f"{DATE}|{NUMBER}") > 0.5,
}


class Casting:
    """The columns of each role, with the reason for each choice."""

    def __init__(self, sample: Cells, options: ReadOptions) -> None:
        self._sample = sample
        self._reserved = {find_column(name, list(sample)) for name in options.kinds}
        self.roles: dict[str, tuple[str, ...]] = {}
        self.notes: dict[str, str] = {}
        self._follow_mapping(options.mapping)
        if options.layout:
            self._reserved |= {
                c for c in sample if c in options.layout.attributes and c not in ROLES
            }
            self._follow_memory(options.layout.roles)
        self._guess()
        self.roles = {role: self.roles[role] for role in ROLES if self.roles.get(role)}

    def _give(self, role: str, columns: Sequence[str], reason: str) -> None:
        self.roles[role] = tuple(columns)
        if columns:
            self.notes[role] = reason

    @property
    def _free(self) -> list[str]:
        taken = self._reserved.union(*self.roles.values())
        return [column for column in self._sample if column not in taken]

    def _follow_mapping(self, mapping: Mapping[str, str]) -> None:
        names = list(self._sample)
        for role, written in mapping.items():
            if role not in ROLES:
                raise InputError(f'"{role}" is not a role. Choose from {", ".join(ROLES)}.')
            joined = "+" in written and written.strip() not in names
            if joined and role not in _JOINABLE:
                raise InputError(f"The {role} cannot be joined from columns. Name one column.")
            parts = written.split("+") if joined else [written] if written.strip() else []
            self._give(role, [find_column(part, names) for part in parts], "chosen")

    def _follow_memory(self, remembered: Mapping[str, Sequence[str]]) -> None:
        free = {key(column): column for column in self._free}
        for role, columns in remembered.items():
            # A currency that was read from the amounts' signs depends on each file's signs.
            from_signs = role == "currency" and columns == remembered.get("amount")
            if role not in self.roles and not from_signs and all(key(c) in free for c in columns):
                self._give(role, [free[key(column)] for column in columns], "as in earlier files")

    def _guess(self) -> None:
        guessed = [role for role in ROLES if role not in self.roles]
        for role in guessed:
            if role == "time":
                self._guess_time()
            elif column := self._best_named(role):
                self._give(role, [column], "by its name")
        if "amount" not in self.roles:
            self._guess_by_values(
                "amount",
                lambda texts: (
                    share(texts, r"\D{0,4}[\d.,' ]*\d[.,]\d\d\D{0,4}") > 0.9
                    and share(texts, DATE) < 0.1
                ),
            )
        if "card" in guessed:
            self._complete_card("account" in guessed)

    def _best_named(self, role: str, also: Callable[[pa.Array], bool] | None = None) -> str | None:
        ranked = [
            (self._sample[column].null_count == len(self._sample[column]), place, column)
            for column in self._free
            if (place := rank(role, column)) is not None
            and (key(column) not in _VAGUE.get(role, ()) or _TESTS[role](self._sample[column]))
            and (also is None or also(self._sample[column]))
        ]
        if not ranked:
            return None
        is_empty, _, best = min(ranked, key=lambda choice: choice[:2])
        if role in _TESTS and any(
            name.startswith(f"{best} (column ")
            and not self._sample[name].equals(self._sample[best])
            for name in self._sample
        ):
            raise InputError(
                f'Two columns are named "{best}". Rename one, or choose with --map {role}=Column.'
            )
        return None if is_empty and role == "reference" else best

    def _guess_by_values(self, role: str, fits: Callable[[pa.Array], bool]) -> None:
        fitting = [column for column in self._free if fits(self._sample[column])]
        if len(fitting) == 1:
            self._give(role, fitting, "by its values")

    def _guess_time(self) -> None:
        parts = {time_part(column): column for column in reversed(self._free)}
        column = self._best_named("time", lambda texts: share(texts, DATE) > 0.5)
        if not column and all(part in parts for part in ("year", "month", "day")):
            self._give("time", [parts["year"], parts["month"], parts["day"]], "by their names")
        elif column := column or self._numeric_time():
            self._give("time", [column], "by its name")
        else:
            self._guess_by_values(
                "time", lambda texts: share(texts, r"\d{1,4}[-/.]\d\d?[-/.]\d\d.*") > 0.9
            )
        if "time" in self.roles:
            self.roles["time"] += self._rest_of_time(self.roles["time"])

    def _numeric_time(self) -> str | None:
        """Beside a column of dates, "Time" is the time of day."""
        dates = [c for c in self._free if rank("time", c) is not None and "dat" in key(c)]
        dates = [c for c in dates if share(self._sample[c], NUMBER) > 0.5]
        return dates[0] if dates else self._best_named("time")

    def _rest_of_time(self, columns: Sequence[str]) -> tuple[str, ...]:
        """The columns that add a time of day and a zone to a date."""
        first = self._sample[columns[0]]
        parts = {time_part(column): column for column in reversed(self._free)}
        has_clock = (
            share(first, r".*(?:[1-9]\d?:\d\d|:\d[1-9]|:[1-9]\d).*|[\d.,]{9,}") > 0
            and share(first, r"\d\d\.\d\d\.\d{4}") < 0.5
        )
        rest: list[str] = []
        if len(columns) > 1 or not has_clock and time_part(columns[0]) != "clock":
            rest = self._clock_columns(parts)
        has_zone = share(first, r".*:\d\d.*[-+A-Z].*") > 0 and share(first, r"(?i).*[ap]m") == 0
        if "zone" in parts and (rest or share(first, ".*:.*")) and not has_zone:
            zones = self._sample[parts["zone"]]
            rest += (
                [parts["zone"]]
                if share(zones, r"[A-Z]{1,5}|\w+/.+|(?:UTC|GMT)?[-+][\d:]+") > 0.9
                and key(parts["zone"]) != "zone"
                else []
            )
        return tuple(rest)

    def _clock_columns(self, parts: Mapping[str | None, str]) -> list[str]:
        clocks = [
            c
            for c in self._free
            if share(self._sample[c], CLOCK) > 0.9 and share(self._sample[c], ".*:.*") > 0.9
        ]
        if (
            "clock" in parts
            and share(
                self._sample[parts["clock"]], rf"{CLOCK}|\d{{1,6}}|0[.,]\d+|\d\d? ?[aApP][mM]"
            )
            > 0.5
        ):
            found = [parts["clock"]]
        elif "hour" in parts:
            found = [parts[hand] for hand in ("hour", "minute", "second") if hand in parts]
        else:
            found = clocks if len(clocks) == 1 else []
        return [*found, parts["meridiem"]] if found and "meridiem" in parts else found

    def _complete_card(self, account_is_guessed: bool) -> None:
        if "card" not in self.roles:
            self._guess_by_values("card", are_card_numbers)
        card, account = self.roles.get("card"), self.roles.get("account")
        if account and not card and account_is_guessed:
            self._give("card", self.roles.pop("account"), "stands in for the card")
            del self.notes["account"]
        elif account and card and self._needs_account(card[0], account[0]):
            self._give("card", account + card, "the card is told apart only within its account")

    def _needs_account(self, card: str, account: str) -> bool:
        """TabFormer numbers each user's cards from 0, and many cards share their last four."""
        is_index = key(card) == "card" and key(account) == "user"
        is_suffix = any(part in key(card) for part in ("last4", "lastfour", "suffix"))
        return is_suffix or (is_index and share(self._sample[card], r"\d\d?") == 1)


def find_column(name: str, columns: Sequence[str]) -> str:
    """The column that the user means, whatever the case and spacing."""
    if name.strip() in columns:
        return name.strip()
    alike = [column for column in columns if key(column) == key(name)]
    if len(alike) != 1:
        raise InputError(f'The file has no column "{name}". Its columns are {listed(columns)}.')
    return alike[0]


def listed(columns: Sequence[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns[:40]) + " and more" * (len(columns) > 40)
