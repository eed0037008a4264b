"""Nets and systems in code. Each keyword is the key of the same name in a TOML file."""

from __future__ import annotations

import json
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias

from .errors import InputError
from .interval import IntervalLike, Number, interval_text, number_text, value_text
from .model import Net, Source, System
from .reading import First

Arcs: TypeAlias = str | Iterable[str] | Mapping[str, int | str]
"""A place, several places, or places with their weights."""

# The version of our file format that is written here.
_VERSION = 4
# Whole numbers of other types, such as those of NumPy, are written as integers.
_ENCODER = json.JSONEncoder(default=operator.index)


def _encoded(fields: dict[str, Any]) -> bytes:
    return _ENCODER.encode({"version": _VERSION, **_given(fields)}).encode()


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _constants(constants: Mapping[str, Number] | None) -> dict[str, str] | None:
    return None if constants is None else {name: number_text(value) for name, value in constants.items()}


def _arcs(arcs: Arcs | None) -> Any:
    if arcs is None or isinstance(arcs, str):
        return arcs
    return dict(arcs) if isinstance(arcs, Mapping) else list(arcs)


def _rate(value: float | str | None) -> float | str | None:
    return value if value is None or isinstance(value, str) else float(value)


class NetBuilder:
    """Collects places and transitions. A place that is only named in an arc starts empty."""

    def __init__(self, name: str | None = None, *, constants: Mapping[str, Number] | None = None):
        self._head = {"name": name, "constants": _constants(constants)}
        self._places: dict[str, dict[str, Any]] = {}
        self._transitions: dict[str, dict[str, Any]] = {}
        self._orders: dict[str, list[tuple[str, str]]] = {"priorities": [], "ties": []}

    def place(self, name: str, tokens: int | str = 0, *, capacity: int | str | None = None) -> NetBuilder:
        if name in self._places:
            raise InputError(f"the place {name} is given twice")
        self._places[name] = _given({"tokens": tokens, "capacity": capacity})
        return self

    def transition(
        self,
        name: str,
        interval: IntervalLike | None = None,
        inputs: Arcs | None = None,
        outputs: Arcs | None = None,
        *,
        read: Arcs | None = None,
        inhibit: Arcs | None = None,
        reset: Arcs | None = None,
        stopwatch: Arcs | None = None,
        stopwatch_inhibit: Arcs | None = None,
        rate: float | str | None = None,
        servers: int | Literal["infinite"] | None = None,
        immediate: bool | None = None,
        weight: float | str | None = None,
    ) -> NetBuilder:
        if name in self._transitions:
            raise InputError(f"the transition {name} is given twice")
        arcs = {
            "in": inputs,
            "out": outputs,
            "read": read,
            "inhibit": inhibit,
            "reset": reset,
            "stopwatch": stopwatch,
            "stopwatch_inhibit": stopwatch_inhibit,
        }
        fields = {
            "interval": None if interval is None else interval_text(interval),
            "rate": _rate(rate),
            "servers": servers,
            "immediate": immediate,
            "weight": _rate(weight),
        }
        self._transitions[name] = _given({**fields, **{kind: _arcs(own) for kind, own in arcs.items()}})
        return self

    def priority(self, *transitions: str) -> NetBuilder:
        """Each transition has priority over the next."""
        self._orders["priorities"].extend(pairwise(transitions))
        return self

    def tie(self, *transitions: str) -> NetBuilder:
        """At the same date, each transition goes before the next."""
        self._orders["ties"].extend(pairwise(transitions))
        return self

    def build(self) -> Net:
        places = dict(self._places)
        for fields in self._transitions.values():
            for kind in ("in", "out", "read", "inhibit", "reset", "stopwatch", "stopwatch_inhibit"):
                arcs = fields.get(kind, ())
                for place in [arcs] if isinstance(arcs, str) else arcs:
                    places.setdefault(place, {})
        content = _encoded({**self._head, "places": places, "transitions": self._transitions, **self._orders})
        return Net(Source(content))._warned()


@dataclass
class Resource:
    policy: Literal["fifo", "priority", "preemptive", "any"] | None = None
    _: KW_ONLY
    count: Number | None = None
    setup: IntervalLike | None = None
    buffer: Number | None = None


@dataclass
class Step:
    time: IntervalLike
    on: str | None = None
    _: KW_ONLY
    name: str | None = None
    with_: str | None = None
    keep: bool | None = None
    lock: str | None = None
    priority: Number | None = None


@dataclass
class Flow:
    steps: Step | Sequence[Step]
    _: KW_ONLY
    period: IntervalLike | None = None
    pallets: Number | None = None
    offset: Number | None = None
    clock: str | None = None
    jitter: Number | None = None
    priority: Number | None = None
    deadline: Number | None = None
    takt: Number | None = None
    let: Number | None = None


@dataclass
class Chain:
    through: Sequence[str]
    _: KW_ONLY
    max_age: Number | None = None
    deadline: Number | None = None


def _keys(part: Resource | Step | Flow | Chain) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in vars(part).items():
        if value is None:
            continue
        if key == "steps":
            keys[key] = [_keys(value)] if isinstance(value, Step) else [_keys(step) for step in value]
        elif key == "through":
            keys[key] = list(value)
        else:
            keys[key.removesuffix("_")] = value if isinstance(value, int | str) else value_text(value)
    return keys


def build_system(
    resources: Mapping[str, Resource],
    flows: Mapping[str, Flow],
    chains: Mapping[str, Chain] | None = None,
    *,
    constants: Mapping[str, Number] | None = None,
    unit: str | None = None,
    name: str | None = None,
    first: First = "greatest",
) -> System:
    """A system from its parts by name. Any number may be text that names constants."""
    fields = {
        "name": name,
        "unit": unit,
        "constants": _constants(constants),
        "resources": {name: _keys(own) for name, own in resources.items()},
        "flows": {name: _keys(own) for name, own in flows.items()},
        "chains": None if chains is None else {name: _keys(own) for name, own in chains.items()},
    }
    return System(Source(_encoded(fields), first=first))._warned()
