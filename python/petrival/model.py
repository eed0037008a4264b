"""A net or a system, and the questions that can be put to it."""

from __future__ import annotations

import json
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from . import _native, _warn
from .answers.assessment import Assessment, Margins
from .answers.base import Answer, Picture
from .answers.behaviour import Behaviour, Classes, Simulation, Steady, Structure
from .answers.brackets import Bounds, Delay, Reach
from .answers.closed_forms import Reduction, Verification, Windows
from .errors import Error, ReadWarning
from .interval import IntervalLike, Number, as_interval, number_text, optional_text, value_text
from .limits import Limits, split
from .sweep import Sweep, sweep

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

A = TypeVar("A", bound=Answer)
Names: TypeAlias = str | Iterable[str]
"""One name, or several. The name of a coloured transition stands for all its bindings."""

# A notebook gets the drawing of a net only if that takes no longer than this many seconds.
_DRAWING_TIME = 5


def _names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _resources(resources: Mapping[str, Names] | None) -> list[tuple[str, list[str]]]:
    return [(name, _names(tasks)) for name, tasks in (resources or {}).items()]


def _timing(deadline: Number | None, gap: Number | None, method: str | None, witness: bool) -> dict[str, Any]:
    return {"deadline": optional_text(deadline), "gap": optional_text(gap), "method": method, "witness": witness}


def _requirement_value(value: Any) -> Any:
    if isinstance(value, bool | str | list | tuple):
        return value
    return number_text(value)


@dataclass(frozen=True)
class Source:
    """All that a model is made from. A pickle holds just this, so it opens in any later release."""

    content: bytes
    file: str | None = None
    net: str | None = None
    ignore: tuple[str, ...] = ()
    first: str = "greatest"
    values: dict[str, str] = field(default_factory=dict)
    requirements: bytes | None = None
    requirements_file: str | None = None

    def open(self) -> _native.Model:
        reading = {
            "file": self.file,
            "net": self.net,
            "ignore": self.ignore,
            "first": self.first,
            "set": list(self.values.items()),
            "requirements_file": self.requirements_file,
        }
        return _native.Model(self.content, self.requirements, json.dumps(reading))


class Model:
    """A net or a system. It never changes, so threads can share it.

    Each question has the options of the command of the same name, and the keywords of `Limits`.
    """

    def __init__(self, source: Source, native: _native.Model | None = None):
        self._source = source
        self._native = native or source.open()

    def __reduce__(self) -> tuple[type[Self], tuple[Source]]:
        return type(self), (self._source,)

    def _warned(self, known: Iterable[str] = ()) -> Self:
        for message in self._native.warnings():
            if message not in known:
                _warn.warn(ReadWarning(message))
        return self

    def _ask(self, kind: type[A], question: str, limits: Limits, **options: Any) -> A:
        request = json.dumps({"question": question, **options}, default=operator.index)
        answer = kind(self._native.ask(request, *split(limits)))
        for warning in answer.warnings:
            _warn.warn(warning)
        return answer

    def _text(self, question: str, limits: Limits, **options: Any) -> str:
        fields = self._ask(Answer, question, limits, **options).json
        for message in fields["warnings"]:
            _warn.warn(ReadWarning(message))
        return str(fields["text"])

    @property
    def constants(self) -> list[str]:
        return self._native.constants()

    @property
    def places(self) -> list[str]:
        return list(self._ask(Answer, "nodes", {}).json["places"])

    @property
    def transitions(self) -> list[str]:
        return list(self._ask(Answer, "nodes", {}).json["transitions"])

    def set(self, values: Mapping[str, IntervalLike] | None = None, /, **more: IntervalLike) -> Self:
        """A copy in which constants have these values, places these tokens, or transitions these intervals."""
        texts = {name: value_text(value) for name, value in {**(values or {}), **more}.items()}
        source = replace(self._source, values={**self._source.values, **texts})
        return type(self)(source)._warned(self._native.warnings())

    def require(self, requirements: Mapping[str, Mapping[str, Any]]) -> Self:
        """A copy with these requirements for `assess`. Each has the keys of an entry in a file of requirements."""
        entries = {
            name: {key: _requirement_value(value) for key, value in entry.items()}
            for name, entry in requirements.items()
        }
        content = json.dumps({"version": 4, "net": "-", "requirements": entries}).encode()
        return type(self)(replace(self._source, requirements=content, requirements_file=None))

    def assess(
        self, *, gap: Number | None = None, explain: Names = (), margins: bool = False, **limits: Unpack[Limits]
    ) -> Assessment:
        """Times and verdicts for a system, or for the requirements of a net."""
        return self._ask(Assessment, "assess", limits, gap=optional_text(gap), explain=_names(explain), margins=margins)

    def is_met(self, **limits: Unpack[Limits]) -> bool | None:
        """Whether every requirement is met, or `None` if that stays undecided. It is quicker than `assess`."""
        met = None if limits else self._native.quick_verdict()
        if met is None:
            met = self._ask(Answer, "is_met", limits).json["met"]
        return met

    def margins(self, *, gap: Number | None = None, **limits: Unpack[Limits]) -> Margins:
        """How far the upper bound of each step or transition may grow before a requirement fails."""
        return self.assess(gap=gap, margins=True, **limits)._view(Margins, "margins")

    def bounds(
        self,
        of: Names = (),
        *,
        firing: int = 1,
        deadline: Number | None = None,
        gap: Number | None = None,
        method: str | None = None,
        witness: bool = False,
        resources: Mapping[str, Names] | None = None,
        cycles: int | None = None,
        **limits: Unpack[Limits],
    ) -> Bounds:
        """The date of one firing and the cycle time of these transitions, or of all."""
        timing = _timing(deadline, gap, method, witness)
        return self._ask(
            Bounds,
            "bounds",
            limits,
            of=_names(of),
            firing=firing,
            resources=_resources(resources),
            cycles=cycles,
            **timing,
        )

    def delay(
        self,
        start: Names | None = None,
        stop: Names | None = None,
        *,
        paired: bool = False,
        ahead: int = 0,
        stay: str | None = None,
        when: str | None = None,
        until: str | None = None,
        deadline: Number | None = None,
        gap: Number | None = None,
        method: str | None = None,
        witness: bool = False,
        **limits: Unpack[Limits],
    ) -> Delay:
        """The time from `start` to the next `stop`, or with `paired` from the k-th to number k + `ahead`.

        Or else the time of a token in the place `stay`, or from `when` one condition holds `until` another does.
        """
        given = sum(argument is not None for argument in (start, stop, stay, when, until))
        watch: dict[str, Any]
        if start is not None and stop is not None and given == 2 and (paired or not ahead):
            ends = [_names(start), _names(stop)]
            watch = {"paired": [*ends, ahead]} if paired else {"next": ends}
        elif stay is not None and given == 1 and not (paired or ahead):
            watch = {"stay": stay}
        elif when is not None and until is not None and given == 2 and not (paired or ahead):
            watch = {"between": [when, until]}
        else:
            raise TypeError("give start and stop, perhaps with paired and then ahead; or stay; or when and until")
        return self._ask(Delay, "delay", limits, watch=watch, **_timing(deadline, gap, method, witness))

    def reach(self, condition: str, *, never: bool = False, **limits: Unpack[Limits]) -> Reach:
        """Whether a marking such as "p >= 2 & q = 0" is reached. With `never`, a sweep is safe where it is not."""
        return self._ask(Reach, "reach", limits, condition=condition, never=never)

    def windows(
        self,
        sequence: Iterable[str | tuple[str, Number]],
        *,
        schedule: Literal["earliest", "latest"] | None = None,
        resources: Mapping[str, Names] | None = None,
        **limits: Unpack[Limits],
    ) -> Windows:
        """When each step of a sequence can happen. A step is a transition, or a pair of one and its date."""
        if isinstance(sequence, str):
            sequence = sequence.split()
        steps = [(step, None) if isinstance(step, str) else (step[0], number_text(step[1])) for step in sequence]
        return self._ask(Windows, "windows", limits, steps=steps, schedule=schedule, resources=_resources(resources))

    def reduce(
        self,
        *,
        rules: Literal["tight", "classic"] = "tight",
        cycle: int = 1,
        given: tuple[str, Number] | None = None,
        counts: Mapping[str, int] | None = None,
        within: Number | None = None,
        keep: Names = (),
        **limits: Unpack[Limits],
    ) -> Reduction:
        """Reduces the net to a chain, and gives each window in this cycle."""
        return self._ask(
            Reduction,
            "reduce",
            limits,
            rules=rules,
            cycle=cycle,
            given=None if given is None else (given[0], number_text(given[1])),
            counts=None if counts is None else list(counts.items()),
            within=optional_text(within),
            keep=_names(keep),
        )

    def verify(
        self, claims: Mapping[str, IntervalLike] | None = None, *, firing: int = 1, **limits: Unpack[Limits]
    ) -> Verification:
        """Checks each method against enumeration, and also your own claims about the dates of this firing."""
        listed = [(name, as_interval(claim).to_json()) for name, claim in (claims or {}).items()]
        return self._ask(Verification, "verify", limits, claims=listed, firing=firing)

    def classes(self, *, inclusion: bool = False, **limits: Unpack[Limits]) -> Classes:
        """The size of the state class graph."""
        return self._ask(Classes, "classes", limits, inclusion=inclusion)

    def check(
        self, *, untimed: bool = False, elementary: bool = False, reach: str | None = None, **limits: Unpack[Limits]
    ) -> Behaviour:
        """Boundedness, deadlock and liveness."""
        return self._ask(Behaviour, "check", limits, untimed=untimed, elementary=elementary, reach=reach)

    def structure(self, *, max_semiflows: int = 10_000, **limits: Unpack[Limits]) -> Structure:
        """Matrices, subclasses, conflicts and flows, as `check --structure` gives them."""
        return self._ask(Structure, "structure", limits, max_semiflows=max_semiflows)

    def simulate(
        self,
        of: Names = (),
        *,
        runs: int = 100,
        firings: int = 10_000,
        until: Number | None = None,
        seed: int = 0,
        firing: int = 1,
        mean_wait: float = 1.0,
        **limits: Unpack[Limits],
    ) -> Simulation:
        """Seeded random runs, with confidence intervals."""
        return self._ask(
            Simulation,
            "simulate",
            limits,
            of=_names(of),
            runs=runs,
            firings=firings,
            until=optional_text(until),
            seed=seed,
            firing=firing,
            mean_wait=float(mean_wait),
        )

    def steady(
        self, *, probability: Names = (), sojourn: Names = (), states: int = 10, **limits: Unpack[Limits]
    ) -> Steady:
        """The long run of a stochastic net. Each `sojourn` is a list of places with commas between them."""
        return self._ask(
            Steady, "steady", limits, probability=_names(probability), sojourn=_names(sojourn), states=states
        )

    def sweep(
        self,
        vary: Mapping[str, str | Iterable[IntervalLike]],
        question: Callable[[Self], A],
        *,
        executor: Executor | None = None,
    ) -> Sweep[A]:
        """Asks `question(model)` for each value of one name, or each pair of values of two.

        The values may also be text such as "1..4". Without an executor they are tried on one thread for each core.
        """
        return sweep(self, vary, question, executor)

    def draw(self, *, auto_layout: bool = False, copies: bool = True, **limits: Unpack[Limits]) -> Picture:
        return Picture(self._text("draw", limits, auto_layout=auto_layout, copies=copies))

    def report(self, path: str | os.PathLike[str], *, title: str | None = None, **limits: Unpack[Limits]) -> None:
        """Writes one self-contained HTML page with the answers, pictures and checks."""
        _native.save(path, self._text("report", limits, title=title))

    def to_text(
        self, format: Literal["net", "ndr", "pnml", "toml", "json", "romeo"] = "toml", *, lossy: bool = False
    ) -> str:
        """The net in this format. With `lossy`, what the format cannot hold is dropped with a warning."""
        return self._text("convert", {}, format=format, lossy=lossy)

    def write_net(self, path: str | os.PathLike[str], *, lossy: bool = False) -> None:
        """Saves the net in the format of the extension. A system is saved as its net."""
        extension = os.path.splitext(path)[1].removeprefix(".").lower()
        _native.save(path, self._text("convert", {}, format=extension, lossy=lossy))

    def __repr__(self) -> str:
        values = "".join(f" {name}={value}" for name, value in self._source.values.items())
        return f"<petrival.{type(self).__name__} {self._source.file or 'built in code'}{values}>"


class Net(Model):
    """A time Petri net. It shows as its drawing."""

    def _repr_svg_(self) -> str | None:
        try:
            return self.draw(timeout=_DRAWING_TIME).svg
        except Error:
            # The net is too large or still lacks a constant, so a notebook shows its text.
            return None


class System(Model):
    """Resources and flows. The questions about a net work on the net that is built from it."""
