"""How much a question may spend, and how its caller watches it."""

import json
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypedDict

from .interval import Interval, optional_interval

abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)
"""On a thread of a sweep, the event that cancels its questions."""


@dataclass(frozen=True)
class Progress:
    """The latest news of a question. What it has not reported yet is `None`."""

    states: int | None
    """The states that the current search has stored."""
    proved: Interval | None
    attained: Interval | None
    margins: tuple[int, int] | None
    """The margins that are closed, and the number of all."""


class Limits(TypedDict, total=False):
    """The keywords that every question takes. At a limit it gives what it knows, and says so in `stopped`."""

    timeout: float | None
    """In seconds."""
    progress: Callable[[Progress], object] | None
    """It is called on the caller's thread, about 20 times a second. An exception from it cancels the question."""
    max_classes: int | None
    max_memory: int | None
    """The MiB of one search."""
    max_total_memory: int | None
    """The MiB of all that petrival holds in this process."""
    threads: int | None


def split(limits: Limits) -> tuple[str, Callable[[str], object] | None]:
    """The limits as JSON, and the callback for news in JSON."""
    event = abandoned.get()
    if not limits and event is None:
        return "{}", None
    unknown = limits.keys() - Limits.__annotations__.keys()
    if unknown:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    progress = limits.get("progress")

    def report(text: str) -> None:
        if event is not None and event.is_set():
            raise CancelledError
        news = json.loads(text)
        margins = None if news["margins"] is None else (news["margins"][0], news["margins"][1])
        if progress is not None:
            proved = optional_interval(news["proved"])
            progress(Progress(news["states"], proved, optional_interval(news["attained"]), margins))

    numbers = {key: value for key, value in limits.items() if key != "progress"}
    return json.dumps(numbers, default=int), None if progress is None and event is None else report
