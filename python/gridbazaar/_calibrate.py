"""Fitting keys of a scenario to observed prices."""

import datetime
import numbers
from collections.abc import Callable, Iterable, Mapping

from . import _core
from ._errors import InputError, warn
from ._results import Results, folder_for, load
from ._settings import File, layers, setting

Date = datetime.date | str
Dates = tuple[Date, Date] | str


def calibrate(
    scenario: File,
    fit: Mapping[str, tuple[float, float]] | None = None,
    *,
    test: Dates | Iterable[Dates] = (),
    config: File | Iterable[File] = (),
    set: Mapping[str, object] | None = None,
    days: int | None = None,
    evaluations: int | None = None,
    step: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: File | None = None,
    force: bool = False,
    resume: bool = False,
    progress: bool | Callable[[int, int, float], object] = True,
) -> Results:
    """Fits each key of `fit` within its range to the observed prices, as `gridbazaar calibrate` does.

    `test` keeps dates out of the fit, each range as `"2019-09-01..2019-09-30"` or as its first and last date.
    The summary has the errors `before` and `after`, and the values as `fitted`, which `run` takes as `set`.
    `progress` shows a bar, or is called with the evaluations so far, their limit, and the least error.
    """
    from tqdm.auto import tqdm

    for fault, is_made in [
        ("evaluations must be at least 1", evaluations is not None and evaluations < 1),
        ("jobs must be at least 1", jobs is not None and jobs < 1),
        ("seed must be at least 0", seed is not None and seed < 0),
        ("resume needs out, and cannot go with force", resume and (out is None or force)),
    ]:
        if is_made:
            raise InputError(fault)
    request = {
        "fit": [_range(key, ends) for key, ends in (fit or {}).items()],
        "test": _date_ranges(test),
        "evaluations": evaluations,
        "step": step,
        "seed": seed,
        "jobs": jobs,
        "force": force,
        "resume": resume,
    }
    with folder_for(out) as folder, tqdm(unit="run", leave=False, disable=progress is not True) as bar:

        def show(done: int, most: int, error: float) -> None:
            bar.total = most
            bar.set_postfix_str(f"least error {error:.4f}", refresh=False)
            bar.update(done - bar.n)

        follow = progress if callable(progress) else show
        _core.calibrate(layers(scenario, config, set, days), request, folder, warn, follow)
        results = load(folder)
    warn(results.summary["warnings"])
    return results


def _range(key: str, ends: object) -> tuple[str, float, float]:
    match list(ends) if isinstance(ends, Iterable) else None:
        case [numbers.Real() as low, numbers.Real() as high]:
            return key, float(low), float(high)
    raise InputError(f"the range of {key} is {ends!r}; expected two numbers, as in (0, 0.5)")


def _date_ranges(test: object) -> list[str]:
    """Each as `--test` takes it."""
    if isinstance(test, str):
        return [test]
    if not isinstance(test, Iterable):
        raise InputError(f"test has {test!r}; expected a first and a last date")
    items = list(test)
    is_date = [isinstance(item, Date) and ".." not in setting(item) for item in items]
    if is_date == [True, True]:
        return ["..".join(map(setting, items))]
    return [dates for item in items for dates in _date_ranges(item)]
