"""Python's values as the layers of a scenario."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping

from ._errors import InputError

File = str | os.PathLike[str]
Layers = tuple[str, list[str], list[tuple[str, str]]]


def _toml(value: object) -> str:
    if not isinstance(value, str) and callable(tolist := getattr(value, "tolist", None)):
        value = tolist()
    match value:
        case bool():
            return str(value).lower()
        case numbers.Real():
            return str(value)
        case datetime.date():
            return value.isoformat().removesuffix("T00:00:00")
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False)
        case Mapping():
            return "{" + ", ".join(f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items()) + "}"
        case Iterable():
            return "[" + ", ".join(map(_toml, value)) + "]"
    raise InputError(f"a setting is {value!r}; expected a number, a flag, a date, text, a list or a dict")


def setting(value: object) -> str:
    """As `--set` takes it, so text may be TOML too."""
    return os.fspath(value) if isinstance(value, str | os.PathLike) else _toml(value)


def layers(
    scenario: File,
    config: File | Iterable[File],
    settings: Mapping[str, object] | None,
    days: int | None = None,
    seed: int | None = None,
) -> Layers:
    configs = [config] if isinstance(config, str | os.PathLike) else config
    own = [
        (key, value)
        for key, value in [("simulation.days", days), ("simulation.seed", seed)]
        if value is not None
    ]
    pairs = [(key, setting(value)) for key, value in [*(settings or {}).items(), *own]]
    return os.fspath(scenario), [os.fspath(file) for file in configs], pairs
