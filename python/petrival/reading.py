"""Models from files, from text and from tables."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from .interval import IntervalLike, value_text
from .model import Model, Net, Source, System

if TYPE_CHECKING:
    import pandas

First = Literal["greatest", "smallest"]
"""Which priority number is the most urgent in a system."""


def opened(source: Source) -> Model:
    native = source.open()
    return (System if native.is_system() else Net)(source, native)._warned()


def _options(net: str | None, ignore: str | Iterable[str], set: Mapping[str, IntervalLike] | None) -> dict[str, Any]:
    values = {name: value_text(value) for name, value in (set or {}).items()}
    return {"net": net, "ignore": (ignore,) if isinstance(ignore, str) else tuple(ignore), "values": values}


def read(
    path: str | os.PathLike[str],
    *,
    net: str | None = None,
    ignore: str | Iterable[str] = (),
    first: First = "greatest",
    set: Mapping[str, IntervalLike] | None = None,
) -> Model:
    """Reads a `Net` or a `System` in any format. A file of requirements gives its net, ready to `assess`."""
    file = os.fspath(path)
    content = Path(file).read_bytes()
    options = _options(net, ignore, set)
    named = _native.net_of_requirements(content, file)
    if named is not None:
        options.update(requirements=content, requirements_file=file)
        file = os.path.join(os.path.dirname(file), named)
        content = Path(file).read_bytes()
    return opened(Source(content, file, first=first, **options))


def parse(
    text: str | bytes,
    *,
    net: str | None = None,
    ignore: str | Iterable[str] = (),
    first: First = "greatest",
    set: Mapping[str, IntervalLike] | None = None,
) -> Model:
    """Like `read`, for the content of a file."""
    content = text.encode() if isinstance(text, str) else text
    return opened(Source(content, "<text>", first=first, **_options(net, ignore, set)))


def example(name: str) -> Model:
    """One of the models that `petrival example` lists."""
    file, text = _native.example(name)
    return opened(Source(text.encode(), file))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    # NaN, and the NA of pandas, stand for an empty cell.
    if value is None or str(value) in ("nan", "<NA>", "NaN"):
        return ""
    return str(value).lower() if str(value) in ("True", "False") else value_text(value)


def from_rows(rows: Iterable[Mapping[str, Any]] | pandas.DataFrame, *, first: First = "greatest") -> System:
    """A system from a table with one row for each step, under the headings that a CSV file may have.

    In an error, line 1 is that of the headings and line 2 the first row.
    """
    table: Any = rows
    if hasattr(table, "reset_index"):
        # An index with a name, such as "task", is one of the columns.
        frame = table.reset_index() if any(table.index.names) else table
        headings = [str(heading) for heading in frame.columns]
        # Whole columns keep their own type, so that a float32 prints as the decimal that it was.
        cells = list(zip(*(frame.iloc[:, index].array for index in range(len(headings))), strict=True))
    else:
        listed = list(table)
        headings = list(dict.fromkeys(heading for row in listed for heading in row))
        cells = [tuple(row.get(heading) for heading in headings) for row in listed]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(headings)
    writer.writerows([_cell(value) for value in row] for row in cells)
    return System(Source(text.getvalue().encode(), "<rows>", first=first))._warned()
