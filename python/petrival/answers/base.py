"""What all answers share: their JSON, their tables, and their pictures."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from .. import _native, _warn
from ..errors import ModellingWarning
from ..interval import Interval

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas

T = TypeVar("T")
Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Picture:
    """An SVG picture."""

    svg: str

    def save(self, path: str | PathLike[str]) -> None:
        _native.save(path, self.svg)

    def _repr_svg_(self) -> str:
        return self.svg


class View:
    """A part of an answer. `json` is that part of what the command prints with `--json`."""

    def __init__(self, reply: _native.Reply, fields: Any, path: str = ""):
        self._reply = reply
        self._path = path
        self.json = fields

    def _view(self, kind: type[V], *keys: str | int) -> V:
        fields = self.json
        for key in keys:
            fields = fields[key]
        return kind(self._reply, fields, self._path + "".join(f"/{key}" for key in keys))

    def _optional(self, kind: type[V], key: str) -> V | None:
        return None if self.json.get(key) is None else self._view(kind, key)

    def _by_name(self, kind: type[V], key: str) -> dict[str, V]:
        return {name: self._view(kind, key, name) for name in self.json.get(key, ())}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, View) and self.json == other.json

    def __repr__(self) -> str:
        names = [name for kind in type(self).__mro__ for name, own in vars(kind).items() if isinstance(own, Field)]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


V = TypeVar("V", bound=View)


class Field(Generic[T]):
    """An attribute that reads the JSON key of its own name, or of the given one, and converts the value."""

    def __init__(self, convert: Callable[[Any], T] | None = None, key: str = ""):
        self._convert = convert
        self._key = key

    def __set_name__(self, owner: type, name: str) -> None:
        self._key = self._key or name

    @overload
    def __get__(self, view: None, owner: type) -> Field[T]: ...
    @overload
    def __get__(self, view: View, owner: type) -> T: ...
    def __get__(self, view: View | None, owner: type) -> Any:
        if view is None:
            return self
        value = view.json.get(self._key)
        return value if self._convert is None else self._convert(value)


def interval_columns(prefix: str, interval: Interval | None) -> Row:
    """The ends of an interval as columns. A missing end is infinite, and with no interval all are `None`."""
    if interval is None:
        return {prefix + name: None for name in ("min", "max", "min_open", "max_open")}
    return {
        prefix + "min": -math.inf if interval.min is None else interval.min,
        prefix + "max": math.inf if interval.max is None else interval.max,
        prefix + "min_open": interval.min_open,
        prefix + "max_open": interval.max_open,
    }


class Table:
    """Something with rows."""

    def rows(self) -> list[Row]:
        """The main table, with a dictionary for each row."""
        raise NotImplementedError

    def to_pandas(self, *, floats: bool = False) -> pandas.DataFrame:
        """The rows as a DataFrame. Times stay `Fraction`s unless `floats` is set, which suits plotting."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("a DataFrame needs pandas: pip install pandas, or use rows()") from error
        rows = self.rows()
        if floats:
            rows = [{key: float(own) if isinstance(own, Fraction) else own for key, own in row.items()} for row in rows]
        return pandas.DataFrame(rows)


class Answer(View, Table):
    """The answer to a question. It prints as the command prints it."""

    stopped = Field[str | None]()
    """The limit that left the answer partial, or `None`."""

    def __init__(self, reply: _native.Reply):
        super().__init__(reply, json.loads(reply.json()))

    @property
    def complete(self) -> bool:
        return bool(self.json.get("complete", True))

    @property
    def warnings(self) -> list[ModellingWarning]:
        return _warn.modelling_warnings(self.json.get("modelling_warnings", ()))

    def rows(self) -> list[Row]:
        return [{key: value for key, value in self.json.items() if not isinstance(value, dict | list)}]

    def __repr__(self) -> str:
        return self._reply.part("text").rstrip("\n")

    def _repr_html_(self) -> str:
        return self._reply.part("html")


class Plottable(Answer):
    def plot(self) -> Picture:
        """What `--plot` draws. On a net it shows the worst run if the question had `witness=True`."""
        return Picture(self._reply.part("plot"))
