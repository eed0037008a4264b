"""Exact times, and intervals of them."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from . import _native
from .errors import InputError

Number: TypeAlias = int | float | Fraction | Decimal | str
"""A float means the decimal that it prints as, so 0.1 is exactly one tenth."""


def number_text(value: Number) -> str:
    """The number as the library reads it. Text is passed on, since it may name constants."""
    if type(value) is int or isinstance(value, str):
        return str(value)
    text = str(value)
    if text.replace(".", "", 1).isdigit():
        return text.removesuffix(".0")
    try:
        exact = Fraction(text)
    except ValueError:
        raise InputError(f"{value!r} is not a finite number") from None
    return str(exact)


def optional_text(value: Number | None) -> str | None:
    return None if value is None else number_text(value)


def optional_time(text: str | None) -> Fraction | None:
    return None if text is None else Fraction(text)


def _calculate(operation: str, arguments: object) -> Any:
    return json.loads(_native.calculate(json.dumps({operation: arguments})))


@dataclass(frozen=True, init=False, repr=False)
class Interval:
    """A non-empty set of consecutive times. A missing end is `None`, and counts as open.

    `Interval(1, 4)` is `[1,4]`, `Interval(2, None)` is `[2,w[`, and `Interval.parse("]0,1/2]")` reads Tina's notation.
    """

    min: Fraction | None
    max: Fraction | None
    min_open: bool
    max_open: bool

    def __init__(self, min: Number | None, max: Number | None, *, min_open: bool = False, max_open: bool = False):
        ends = {
            "min": None if min is None or min == -math.inf else number_text(min),
            "max": None if max is None or max == math.inf else number_text(max),
            "min_open": min_open,
            "max_open": max_open,
        }
        self._fill(_calculate("parse", _calculate("write", ends)))

    def _fill(self, fields: dict[str, Any]) -> None:
        object.__setattr__(self, "min", optional_time(fields["min"]))
        object.__setattr__(self, "max", optional_time(fields["max"]))
        object.__setattr__(self, "min_open", fields["min_open"])
        object.__setattr__(self, "max_open", fields["max_open"])

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Interval:
        """The interval that the JSON of an answer describes."""
        interval = object.__new__(cls)
        interval._fill(fields)
        return interval

    @classmethod
    def parse(cls, text: str) -> Interval:
        return cls.from_json(_calculate("parse", text))

    def to_json(self) -> dict[str, Any]:
        return {
            "min": optional_text(self.min),
            "max": optional_text(self.max),
            "min_open": self.min_open,
            "max_open": self.max_open,
        }

    def _with(self, operation: str, other: IntervalLike) -> Any:
        return _calculate(operation, [self.to_json(), as_interval(other).to_json()])

    def __add__(self, other: IntervalLike) -> Interval:
        return Interval.from_json(self._with("plus", other))

    def __sub__(self, other: IntervalLike) -> Interval:
        """Every difference of two independent members. See `dependent_minus` for undoing an addition."""
        return Interval.from_json(self._with("minus", other))

    def __rsub__(self, other: Number) -> Interval:
        return as_interval(other) - self

    def __mul__(self, other: IntervalLike) -> Interval:
        return Interval.from_json(self._with("times", other))

    __radd__ = __add__
    __rmul__ = __mul__

    def dependent_minus(self, other: IntervalLike) -> Interval:
        """The interval `d` with `other + d == self`. It is an `InputError` if there is none."""
        return Interval.from_json(self._with("dependent_minus", other))

    def later(self, other: IntervalLike) -> Interval:
        """Every maximum of a member of each: the date of a join."""
        return Interval.from_json(self._with("later", other))

    def hull(self, other: IntervalLike) -> Interval:
        """The least interval that holds both: the date of a choice."""
        return Interval.from_json(self._with("hull", other))

    def intersection(self, other: IntervalLike) -> Interval | None:
        return optional_interval(self._with("intersection", other))

    def encloses(self, other: IntervalLike) -> bool:
        return bool(self._with("encloses", other))

    def __contains__(self, time: Number) -> bool:
        return bool(_calculate("contains", [self.to_json(), number_text(time)]))

    def __str__(self) -> str:
        return str(_calculate("write", self.to_json()))

    def __repr__(self) -> str:
        return f"Interval.parse({str(self)!r})"


IntervalLike: TypeAlias = Interval | tuple[Number, Number | None] | Number
"""An interval, a pair of closed ends with `None` for no upper one, Tina's notation, or one time."""


def interval_text(value: IntervalLike) -> str:
    """The interval in Tina's notation, in which a model may also name its constants."""
    if isinstance(value, Interval):
        return str(value)
    if isinstance(value, tuple | list):
        if len(value) != 2:
            raise InputError(f"{value!r} is not a pair of a least and a greatest time")
        least, most = value
        return f"[{number_text(least)},{'w[' if most is None or most == math.inf else number_text(most) + ']'}"
    text = number_text(value).strip()
    is_interval = text.startswith(("[", "]")) or (text.startswith("(") and "," in text)
    return text if is_interval else f"[{text},{text}]"


def value_text(value: IntervalLike) -> str:
    """A value that may be a number or an interval, as it was given."""
    return interval_text(value) if isinstance(value, Interval | tuple | list) else number_text(value)


def as_interval(value: IntervalLike) -> Interval:
    return value if isinstance(value, Interval) else Interval.parse(interval_text(value))


def optional_interval(fields: dict[str, Any] | None) -> Interval | None:
    return None if fields is None else Interval.from_json(fields)
