"""Dates, delays and cycle times of a net, and the runs that show them."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from ..interval import optional_interval, optional_time
from .base import Answer, Field, Picture, Plottable, Row, Table, View, interval_columns


class Firing(NamedTuple):
    transition: str
    date: Fraction


class Drawn(View, Table):
    """A run, which shows as its schedule."""

    def plot(self) -> Picture:
        return Picture(self._reply.part(self._path))

    def _repr_svg_(self) -> str:
        return self.plot().svg


class Run(Drawn):
    """A dated run of a net."""

    def _field(self, key: str) -> Any:
        return self.json.get(key) if isinstance(self.json, dict) else None

    @property
    def firings(self) -> list[Firing]:
        steps = self.json["run"] if isinstance(self.json, dict) else self.json
        return [Firing(step["transition"], Fraction(step["date"])) for step in steps]

    @property
    def kind(self) -> str | None:
        """What a witness shows: "earliest", "latest", "fastest", "slowest", "dies" or "overdue"."""
        kind: str | None = self._field("kind")
        return kind

    @property
    def repeat(self) -> range | None:
        """The positions in `firings` of a loop that can be repeated for ever."""
        steps = self._field("repeat")
        return None if steps is None else range(steps["first"] - 1, steps["last"])

    def rows(self) -> list[Row]:
        return [firing._asdict() for firing in self.firings]

    def __repr__(self) -> str:
        return f"Run({' '.join(f'{transition}${date}' for transition, date in self.firings)})"


class Bracket(View):
    """Two intervals around the truth. It is `exact` once they meet."""

    interval = Field(optional_interval)
    """It is proved to hold every value. It is `None` if no run has a value."""
    attained = Field(optional_interval)
    """Real runs span it. It is `None` if none was found."""
    exact = Field[bool]()
    methods = Field[list[str]]()
    guaranteed = Field[bool | None]()
    """Whether it is proved that the firing always comes. A cycle time has `None`."""

    @property
    def witnesses(self) -> list[Run]:
        return [self._view(Run, "witnesses", index) for index in range(len(self.json.get("witnesses", ())))]

    def _columns(self, prefix: str = "") -> Row:
        attained = interval_columns("", self.attained)
        return {
            **interval_columns(prefix, self.interval),
            prefix + "attained_min": attained["min"],
            prefix + "attained_max": attained["max"],
            prefix + "exact": self.exact,
            prefix + "methods": ", ".join(self.methods or ()),
        }


class CriticalStep(View):
    transition = Field[str]()
    takes = Field[Fraction](Fraction)
    frozen = Field[Fraction](Fraction)
    date = Field[Fraction](Fraction)
    awaited = Field[str | None]()
    waited = Field(optional_time)


class Explained(View):
    @property
    def critical_path(self) -> list[CriticalStep]:
        """The firings of the worst run that each waited for the one before."""
        return [self._view(CriticalStep, "critical_path", index) for index in range(len(self.json["critical_path"]))]


class Delay(Plottable, Bracket, Explained):
    deadline = Field(optional_time)
    deadline_met = Field[bool | None]()
    time_lock = Field[bool | None]()
    why_wide = Field[str | None]()

    def rows(self) -> list[Row]:
        return [{**self._columns(), "guaranteed": self.guaranteed, "deadline_met": self.deadline_met}]


class TransitionBounds(Explained):
    slack = Field(optional_time)
    why_never = Field[str | None]()

    @property
    def date(self) -> Bracket:
        return self._view(Bracket, "date")

    @property
    def cycle(self) -> Bracket:
        return self._view(Bracket, "cycle")

    def __repr__(self) -> str:
        return f"TransitionBounds(date={self.date!r}, cycle={self.cycle!r})"


class Bottleneck(View):
    transitions = Field[list[str]]()
    tokens = Field[int]()
    resource = Field[str | None]()


class Bounds(Plottable):
    firing = Field[int]()
    deadline = Field(optional_time)
    deadline_met = Field[bool | None]()
    why_wide = Field[str | None]()

    @property
    def transitions(self) -> dict[str, TransitionBounds]:
        return self._by_name(TransitionBounds, "transitions")

    @property
    def bottleneck(self) -> Bottleneck | None:
        return self._optional(Bottleneck, "bottleneck")

    def __getitem__(self, transition: str) -> TransitionBounds:
        return self._view(TransitionBounds, "transitions", transition)

    def rows(self) -> list[Row]:
        return [
            {
                "transition": name,
                **own.date._columns("date_"),
                "guaranteed": own.date.guaranteed,
                **own.cycle._columns("cycle_"),
                "slack": own.slack,
            }
            for name, own in self.transitions.items()
        ]


class Reach(Answer):
    reachable = Field[bool | None]()
    """It is `None` while that is undecided."""
    methods = Field[list[str]]()

    @property
    def run(self) -> Run | None:
        return self._optional(Run, "run")
