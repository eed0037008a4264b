"""Verdicts on a system or on the requirements of a net, and their margins."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from ..interval import Interval, optional_interval, optional_time
from .base import Field, Plottable, Row, Table, View, interval_columns
from .brackets import Bracket, Drawn, Run


class JobRun(Drawn):
    """A run of a system, told as the story of one job."""

    flow = Field[str]()
    job = Field[int]()
    arrival = Field[Fraction](Fraction)
    end = Field(optional_time)

    def rows(self) -> list[Row]:
        return [
            {**span, "from": Fraction(span["from"]), "until": optional_time(span["until"])}
            for span in self.json["story"]
        ]


class ChainRun(Drawn):
    """A value on its way through a chain."""

    def rows(self) -> list[Row]:
        return [{**hop, "read": Fraction(hop["read"]), "write": Fraction(hop["write"])} for hop in self.json["hops"]]


class FlowAnswer(View):
    deadline = Field(optional_time)
    deadline_met = Field[bool | None]()
    takt = Field(optional_time)
    takt_met = Field[bool | None]()

    @property
    def response(self) -> Bracket:
        return self._view(Bracket, "response")

    @property
    def cycle(self) -> Bracket:
        return self._view(Bracket, "cycle")

    @property
    def worst_run(self) -> JobRun | None:
        """It is kept for the flows that are explained, late or most critical."""
        return self._optional(JobRun, "worst_run")

    def __repr__(self) -> str:
        return f"FlowAnswer(response={self.response!r}, deadline_met={self.deadline_met!r})"


class ChainAnswer(View):
    max_age_met = Field[bool | None]()
    deadline_met = Field[bool | None]()

    @property
    def age(self) -> Bracket:
        return self._view(Bracket, "age")

    @property
    def reaction(self) -> Bracket:
        return self._view(Bracket, "reaction")

    @property
    def age_run(self) -> ChainRun | None:
        return self._optional(ChainRun, "age_run")

    @property
    def reaction_run(self) -> ChainRun | None:
        return self._optional(ChainRun, "reaction_run")


class ResourceAnswer(View):
    load = Field(optional_interval)
    overloaded = Field[bool]()


class Finding(Bracket):
    """The answer to one requirement on a net. One about a marking has `reachable` and no intervals."""

    question = Field[str]()
    deadline = Field(optional_time)
    met = Field[bool | None]()
    reachable = Field[bool | None]()

    @property
    def run(self) -> Run | None:
        return self._optional(Run, "run")


class Margin(View):
    """How far one upper bound may grow. A negative margin is a cut that repairs the model."""

    time = Field(Interval.from_json)
    safe = Field(optional_time)
    """With this change every requirement is proved."""
    unsafe = Field(optional_time)
    """With this change a run fails `requirement`."""
    requirement = Field[str | None]()
    closed = Field[bool]()


class Margins(View, Table, Mapping[str, Margin]):
    """The margin of each step or transition by its name, the least first."""

    def __getitem__(self, name: str) -> Margin:
        return self._view(Margin, name)

    def __iter__(self) -> Iterator[str]:
        yield from self.json

    def __len__(self) -> int:
        return len(self.json)

    def rows(self) -> list[Row]:
        return [
            {
                "name": name,
                **interval_columns("", own.time),
                "safe": own.safe,
                "unsafe": own.unsafe,
                "requirement": own.requirement,
                "closed": own.closed,
            }
            for name, own in self.items()
        ]

    def __repr__(self) -> str:
        return self._reply.part("/margins/text").rstrip("\n")

    def _repr_html_(self) -> str:
        return self._reply.part("/margins/html")


class Assessment(Plottable):
    """A system has `flows`, `chains` and `resources`, and a net has `requirements`. The others are empty."""

    met = Field[bool | None]()
    """Whether every requirement is met, or `None` while that is undecided."""
    deadlock = Field[bool | None]()
    unit = Field[str | None]()

    @property
    def flows(self) -> dict[str, FlowAnswer]:
        return self._by_name(FlowAnswer, "flows")

    @property
    def chains(self) -> dict[str, ChainAnswer]:
        return self._by_name(ChainAnswer, "chains")

    @property
    def resources(self) -> dict[str, ResourceAnswer]:
        return self._by_name(ResourceAnswer, "resources")

    @property
    def requirements(self) -> dict[str, Finding]:
        return self._by_name(Finding, "requirements")

    @property
    def deadlock_run(self) -> JobRun | None:
        return self._optional(JobRun, "deadlock_run")

    @property
    def margins(self) -> Margins | None:
        return self._optional(Margins, "margins")

    def junit(self) -> str:
        """The verdicts as JUnit XML, for a CI server."""
        return self._reply.part("junit")

    def rows(self) -> list[Row]:
        """A row for each measure: the response and cycle time of a flow, the age and reaction of a chain."""
        measures: list[tuple[str, str, Bracket, Fraction | None, bool | None]] = []
        for name, flow in self.flows.items():
            measures.append((name, "response", flow.response, flow.deadline, flow.deadline_met))
            measures.append((name, "cycle", flow.cycle, flow.takt, flow.takt_met))
        for name, chain in self.chains.items():
            limits = {key: optional_time(chain.json[key]) for key in ("max_age", "deadline")}
            measures.append((name, "age", chain.age, limits["max_age"], chain.max_age_met))
            measures.append((name, "reaction", chain.reaction, limits["deadline"], chain.deadline_met))
        for name, finding in self.requirements.items():
            measures.append((name, finding.question, finding, finding.deadline, finding.met))
        return [
            {"name": name, "measure": measure, **bracket._columns(), "limit": limit, "met": met}
            for name, measure, bracket, limit, met in measures
        ]
