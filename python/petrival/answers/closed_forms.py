"""The windows of a sequence, the reduction to closed form, and the checks of both."""

from __future__ import annotations

from typing import Any

from ..interval import Interval, optional_interval, optional_time
from .base import Answer, Field, Plottable, Row, View, interval_columns


class Window(View):
    transition = Field[str]()
    exact = Field(Interval.from_json)
    algebraic = Field(Interval.from_json)
    date = Field(optional_time)
    """Its date in the schedule, if one was asked for."""


class Blocked(View):
    step = Field[int]()
    """The length of the shortest prefix that no run performs."""
    transition = Field[str]()
    reason = Field[str]()


class Windows(Plottable):
    feasible = Field[bool]()

    @property
    def steps(self) -> list[Window]:
        return [self._view(Window, "steps", index) for index in range(len(self.json["steps"]))]

    @property
    def blocked(self) -> Blocked | None:
        return self._optional(Blocked, "blocked")

    def rows(self) -> list[Row]:
        return [
            {
                "transition": step.transition,
                **interval_columns("", step.exact),
                **interval_columns("algebraic_", step.algebraic),
                "date": step.date,
            }
            for step in self.steps
        ]


def _intervals(entries: list[Any]) -> list[Interval]:
    return [Interval.from_json(entry) for entry in entries]


def _matrix(rows: list[list[Any]] | None) -> list[list[Interval | None]] | None:
    return None if rows is None else [[optional_interval(entry) for entry in row] for row in rows]


def _windows(entries: dict[str, Any]) -> dict[str, Interval | None]:
    return {name: optional_interval(entry) for name, entry in entries.items()}


class Link(View):
    name = Field[str]()
    interval = Field(Interval.from_json)
    members = Field[list[str]]()


class Reduction(Answer):
    """It is `complete` if the net reduces to a chain. Otherwise `reasons` says what is in the way."""

    exact = Field[bool]()
    feasible = Field[bool | None]()
    reasons = Field[list[str]]()
    cycle = Field(optional_interval)
    matrix = Field(_matrix)
    """C in I = Cq, or `None` beyond 40 links."""
    counts = Field[list[int]]()
    dates = Field(_intervals)
    windows = Field(_windows)

    @property
    def chain(self) -> list[Link]:
        return [self._view(Link, "chain", index) for index in range(len(self.json["chain"]))]

    def rows(self) -> list[Row]:
        return [{"transition": name, **interval_columns("", window)} for name, window in self.windows.items()]


class Check(View):
    by = Field[str]()
    transition = Field[str]()
    what = Field[str]()
    claimed = Field(optional_interval)
    enumerated = Field(optional_interval)
    sound = Field[bool]()
    sequence = Field[list[str] | None]()


class Verification(Answer):
    sound = Field[bool | None]()
    skipped = Field[list[str]]()
    unchecked = Field[list[str]]()

    @property
    def checks(self) -> list[Check]:
        return [self._view(Check, "checks", index) for index in range(len(self.json["checks"]))]

    def rows(self) -> list[Row]:
        return [
            {
                "by": check.by,
                "transition": check.transition,
                "what": check.what,
                **interval_columns("claimed_", check.claimed),
                **interval_columns("enumerated_", check.enumerated),
                "sound": check.sound,
            }
            for check in self.checks
        ]
