"""Exceptions and warnings. Their messages are those of the command."""

import json


class Error(Exception):
    """Anything that petrival raises. `file`, `line` and `column` are `None` where they do not apply."""

    cause: str = ""
    file: str | None = None
    line: int | None = None
    column: int | None = None
    _json: str = ""


class InputError(Error, ValueError):
    """The file, the model or the question is wrong."""


class UnsupportedError(Error):
    """The method or the format cannot handle this model."""


class LimitError(Error):
    """A limit ended the work before there was even a partial answer."""

    limit: str = ""
    """Which one: "timeout", "states", "memory", "total_memory", "work" or "unbounded"."""


class InternalError(Error):
    """Two results contradict each other. That is a fault of petrival, so please report it."""


class ReadWarning(UserWarning):
    """Something was dropped, renamed or guessed while a model was read or written."""


class ModellingWarning(UserWarning):
    """The net probably does not say what was meant. The message ends with the kind, so filters can match it."""

    kind: str = ""
    places: tuple[str, ...] = ()
    transitions: tuple[str, ...] = ()


_CLASSES: dict[str, type[Error]] = {
    "input": InputError,
    "unsupported": UnsupportedError,
    "limit": LimitError,
    "internal": InternalError,
}


def _from_json(text: str) -> Error:
    """The exception for a failure of the library. The extension module calls this."""
    fields = json.loads(text)
    error = _CLASSES[fields["blame"]](fields["message"])
    error.cause = fields["cause"]
    error.file = fields["file"]
    error.line = fields["line"]
    error.column = fields["column"]
    error._json = text
    if isinstance(error, LimitError):
        error.limit = fields["limit"]
    return error
