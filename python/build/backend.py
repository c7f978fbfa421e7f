"""Maturin's build backend, once cargo has been told where pip has put libclang."""

import os
from importlib.util import find_spec
from pathlib import Path

from maturin import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

# Where `make` has named a libclang already, another would have HiGHS built again.
_config, _clang = Path(".cargo/config.toml"), find_spec("clang")
if _clang and _clang.origin and not (_config.exists() and "LIBCLANG_PATH" in _config.read_text()):
    os.environ.setdefault("LIBCLANG_PATH", str(Path(_clang.origin).parent / "native"))
