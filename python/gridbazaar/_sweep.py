"""A grid of settings by seeds, on this machine or on a Dask cluster."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from . import _core
from ._errors import InputError, warn
from ._results import Results, folder_for, load
from ._settings import File, layers, setting

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    scenario: File,
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    seeds: int | None = None,
    config: File | Iterable[File] = (),
    set: Mapping[str, object] | None = None,
    days: int | None = None,
    jobs: int | None = None,
    client: Client | None = None,
    out: File | None = None,
    force: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> Results:
    """Runs every combination of the values in `vary` with the same seeds, as `gridbazaar sweep` does.

    The tables are `runs` and `effects`. A run that fails has its `error` in `runs`, and brings a warning.
    With a Dask `client` the runs are made by its workers, which need gridbazaar and no shared disk.
    """
    from tqdm.auto import tqdm

    grid = [(key, _values(key, values)) for key, values in (vary or {}).items()]
    for fault, is_made in [
        ("seeds must be at least 1", seeds is not None and seeds < 1),
        ("jobs must be at least 1", jobs is not None and jobs < 1),
        ("jobs has no effect beside a client", jobs is not None and client is not None),
        ("resume needs out, and cannot go with force", resume and (out is None or force)),
    ]:
        if is_made:
            raise InputError(fault)
    with folder_for(out) as folder:
        plan = _core.Sweep(layers(scenario, config, set, days), grid, seeds, folder, force, resume)
        try:
            warn(plan.warnings)
            pending = plan.pending()
            # A setting that does not load fails here, where its files are.
            there = [run for run, can_run in pending if can_run and client]
            here = [run for run, can_run in pending if not (can_run and client)]
            with tqdm(total=len(pending), unit="run", leave=False, disable=not progress) as bar:
                plan.work(here, jobs, lambda done: bar.update(done - bar.n))
                if client:
                    _hand_out(plan, there, client, bar.update)
            if error := plan.finish():
                warn([f"some runs failed, and the table runs has each. The first is {error}"])
        finally:
            plan.close()
        results = load(folder)
    warn(results.summary["warnings"])
    return results


def _values(key: str, values: Iterable[object]) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"in the sweep, {key} has {values!r}; expected a list of values")
    return [setting(value) for value in values]


def _run_job(files: bytes, job: bytes) -> str:
    return _core.run_job(files, job)


def _hand_out(plan: _core.Sweep, runs: list[int], client: Client, count: Callable[[], object]) -> None:
    from distributed import KilledWorker, as_completed

    # As a task and not scattered, the files can be sent again if the worker that holds them dies.
    files = client.submit(bytes, plan.files())
    futures = client.map(_run_job, [files] * len(runs), [plan.job(run) for run in runs], pure=False)
    run_of = dict(zip(futures, runs, strict=True))
    try:
        for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            try:
                record = future.result()
            except KilledWorker:
                record = json.dumps({"error": "every worker that tried this run died"})
            plan.keep(run_of[future], record)
            count()
    finally:
        client.cancel(futures)  # type: ignore[no-untyped-call]
