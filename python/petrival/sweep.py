"""One question for each of many values, in this process or through any executor."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from . import _native, _warn, limits
from .answers.base import Answer, Field, Plottable, Row
from .errors import Error, InputError, InternalError, ModellingWarning
from .interval import IntervalLike, value_text

if TYPE_CHECKING:
    from .model import Model

A = TypeVar("A", bound=Answer)
M = TypeVar("M", bound="Model")


@dataclass(frozen=True)
class Trial(Generic[A]):
    """One combination of values, with its answer or else the error that it caused."""

    values: dict[str, Fraction | str]
    answer: A | None
    error: Error | None
    safe: bool | None


class Stretch(NamedTuple):
    """Values of the first name that were tried one after the other. Nothing is known of those between."""

    first: Fraction | str
    last: Fraction | str
    beside: Fraction | str | None
    """The value of the second name."""


def _value(text: str) -> Fraction | str:
    try:
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        return text


def _stretches(entries: list[dict[str, Any]] | None) -> list[Stretch] | None:
    if entries is None:
        return None
    return [
        Stretch(_value(own["from"]), _value(own["to"]), None if own["with"] is None else _value(own["with"]))
        for own in entries
    ]


class Sweep(Plottable, Generic[A]):
    safe = Field(_stretches)
    """Where the requirement holds, or `None` if the question has none."""
    unsafe = Field(_stretches)

    def __init__(self, reply: _native.Reply, outcomes: list[A | Error]):
        super().__init__(reply)
        self.trials: list[Trial[A]] = []
        for row, outcome in zip(self.json["rows"], outcomes, strict=True):
            values = {name: _value(text) for name, text in row["values"].items()}
            if isinstance(outcome, Error):
                self.trials.append(Trial(values, None, outcome, None))
            else:
                self.trials.append(Trial(values, outcome, None, row["safe"]))

    def rows(self) -> list[Row]:
        rows = []
        for trial in self.trials:
            tail = {"safe": trial.safe, "error": None if trial.error is None else trial.error.cause}
            for row in [{}] if trial.answer is None else trial.answer.rows():
                # A varied name may also be that of a column, and then keeps its place.
                own = {f"answer_{key}" if key in trial.values else key: cell for key, cell in {**row, **tail}.items()}
                rows.append({**trial.values, **own})
        return rows


def _try(model: M, values: dict[str, str], question: Callable[[M], A]) -> tuple[A | Error, list[Warning]]:
    """Runs in a worker. A value that the library refuses is a row of the table, and does not end the sweep."""
    held: list[Warning] = []
    token = _warn.held.set(held)
    try:
        return question(model.set(values)), held
    except Error as error:
        if isinstance(error, InternalError) or not error._json:
            raise
        return error, held
    finally:
        _warn.held.reset(token)


def _slip(warning: Warning) -> object:
    """What tells warnings apart. The message of one slip may quote other numbers for each value."""
    if isinstance(warning, ModellingWarning):
        return (warning.kind, warning.places, warning.transitions)
    return str(warning)


def sweep(
    model: M,
    vary: Mapping[str, str | Iterable[IntervalLike]],
    question: Callable[[M], A],
    executor: Executor | None,
) -> Sweep[A]:
    lists = [
        (name, own if isinstance(own, str) else [value_text(value) for value in own]) for name, own in vary.items()
    ]
    variations = json.dumps(lists)
    combinations = [dict(zip(vary, values, strict=True)) for values in _native.values_to_try(variations)]
    # Only the main thread sees Ctrl-C, so the threads of our own pool are told of it.
    abandoned = threading.Event()
    pool = executor or ThreadPoolExecutor(os.cpu_count(), initializer=limits.abandoned.set, initargs=(abandoned,))
    futures = []
    try:
        for values in combinations:
            futures.append(pool.submit(_try, model, values, question))
        results = [future.result() for future in futures]
    except BaseException:
        abandoned.set()
        for future in futures:
            future.cancel()
        raise
    finally:
        if executor is None:
            pool.shutdown(wait=False)
    outcomes = [outcome for outcome, _ in results]
    # What fails for every value is a fault of the question.
    if isinstance(outcomes[0], InputError) and all(isinstance(outcome, InputError) for outcome in outcomes):
        raise outcomes[0]
    if not all(isinstance(outcome, Answer | Error) for outcome in outcomes):
        raise TypeError("the question of a sweep must return an answer, such as that of assess() or delay()")
    for warning in {_slip(own): own for _, held in reversed(results) for own in held}.values():
        _warn.warn(warning)
    replies = [outcome._json if isinstance(outcome, Error) else outcome._reply for outcome in outcomes]
    return Sweep(_native.tabulate(variations, replies), outcomes)
