"""A folder of results as pandas tables."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from ._errors import InputError
from ._settings import File

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
# Beside those of a run's tables. A name such as 007 or NA must not become a number.
TEXT_COLUMNS = [
    "case",
    "error",
    "measure",
    "player",
    "resource",
    "scenario",
    "storm",
    "units_out",
    "warnings",
]
GUARD = r"^'(?='*\s*[=+\-@])"


@dataclass(frozen=True, repr=False)
class Results:
    """A summary and its tables. `results.prices` and `results["prices"]` are `results.tables["prices"]`."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    #: The page of report.html, if there is one.
    report: str | None

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        tables: dict[str, pd.DataFrame] = vars(self).get("tables", {})
        if table not in tables:
            raise AttributeError(f"there is no table {table!r}; there are {', '.join(tables)}")
        return tables[table]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<Results with a summary, and the tables {', '.join(self.tables)}>"


def _table(path: Path) -> pd.DataFrame:
    import pandas as pd

    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    texts = {*_core.text_columns(), *TEXT_COLUMNS} - {"branch"} | (
        {"branch"} if path.stem == "flows" else set()
    )
    # Before 3.1, pandas may miss the last digit of a number unless told not to.
    is_old = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
    exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
    table: pd.DataFrame = pd.read_csv(
        path,
        dtype=dict.fromkeys(texts, "str"),
        keep_default_na=False,
        na_values=[""],
        **exact,
    )
    for column in texts.intersection(table.columns):
        if column == "time":
            table[column] = pd.to_datetime(table[column], format="ISO8601")
        elif any(name.startswith("'") for name in table[column].dropna().unique()):
            table[column] = table[column].str.replace(GUARD, "", regex=True)
    return table


def load(folder: File) -> Results:
    """Reads the results of a run, a study, a sweep or a calibration."""
    path = Path(folder)
    try:
        manifest, summary = (
            json.loads((path / f"{name}.json").read_bytes()) for name in ("manifest", "summary")
        )
    except (OSError, ValueError) as cause:
        raise InputError(f"{path}: these are no whole results: {cause}") from None
    if manifest["format"] > FORMAT:
        raise InputError(f"{path}: these results have format {manifest['format']}; upgrade gridbazaar")
    files = [path / file for file in manifest["files"] if file.endswith((".csv", ".parquet"))]
    report = path / "report.html"
    tables = {file.stem: _table(file) for file in files if file.exists()}
    return Results(summary, tables, report.read_text("utf-8") if report.exists() else None)


@contextmanager
def folder_for(out: File | None) -> Iterator[Path]:
    """The user's own, or else one that lasts until the results are read."""
    if out is not None:
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(prefix="gridbazaar-") as scratch:
        yield Path(scratch)
