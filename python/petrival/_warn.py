"""Giving warnings in the name of the user's own line of code."""

import contextvars
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

from .errors import ModellingWarning

_PACKAGE = os.path.dirname(__file__) + os.sep

held: contextvars.ContextVar[list[Warning] | None] = contextvars.ContextVar("held", default=None)
"""While a sweep tries a value, its warnings go here, because another process would print them where nobody looks."""


def warn(warning: Warning) -> None:
    kept = held.get()
    if kept is not None:
        kept.append(warning)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


def modelling_warnings(entries: Iterable[dict[str, Any]]) -> list[ModellingWarning]:
    found = []
    for entry in entries:
        warning = ModellingWarning(f"{entry['message']} [{entry['kind']}]")
        warning.kind = entry["kind"]
        warning.places = tuple(entry["places"])
        warning.transitions = tuple(entry["transitions"])
        found.append(warning)
    return found
