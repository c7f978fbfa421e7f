"""An agent-based simulator of electricity markets."""

from . import strategy
from ._calibrate import calibrate
from ._errors import Error, Failure, InputError
from ._results import Results, load
from ._run import run
from ._study import study
from ._sweep import sweep

__all__ = [
    "Error",
    "Failure",
    "InputError",
    "Results",
    "calibrate",
    "load",
    "run",
    "strategy",
    "study",
    "sweep",
]
