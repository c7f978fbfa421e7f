"""One run of a scenario."""

from collections.abc import Iterable, Mapping

from . import _core
from ._errors import warn
from ._results import Results, folder_for, load
from ._settings import File, layers
from .strategy import Strategy, install


def run(
    scenario: File,
    *,
    config: File | Iterable[File] = (),
    set: Mapping[str, object] | None = None,
    days: int | None = None,
    seed: int | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    out: File | None = None,
    force: bool = False,
) -> Results:
    """Simulates a scenario, as `gridbazaar run` does. `strategies` gives firms your own.

    Files are kept only if `out` names a folder for them.
    """
    simulation = _core.Run(layers(scenario, config, set, days, seed))
    warn(simulation.warnings)
    for firm, strategy in (strategies or {}).items():
        install(simulation, firm, strategy)
    with folder_for(out) as folder:
        try:
            simulation.record(folder, force)
            while simulation.step():
                pass
        finally:
            # A traceback would keep it, and with it the lock on the folder.
            del simulation
        _core.Run.report(folder)
        results = load(folder)
    warn(results.summary["warnings"])
    return results
