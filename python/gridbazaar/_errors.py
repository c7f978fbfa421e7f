"""What can go wrong. The messages are those of the command line."""

import warnings
from collections.abc import Iterable


class Error(Exception):
    """Any error of gridbazaar's."""


class InputError(Error, ValueError):
    """The input was at fault."""


class Failure(Error, RuntimeError):
    """The machine or the program was."""


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
