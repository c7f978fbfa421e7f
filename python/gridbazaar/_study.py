"""One question answered without a run."""

import os
import subprocess
import sys
from collections.abc import Iterable, Mapping

from ._errors import Failure, InputError, warn
from ._results import Results, folder_for, load
from ._settings import File, layers

BAD_INPUT = 2


def study(
    kind: str,
    file: File,
    *,
    config: File | Iterable[File] = (),
    set: Mapping[str, object] | None = None,
    out: File | None = None,
    **options: bool | float | str | Iterable[str] | None,
) -> Results:
    """Answers a question, as `gridbazaar study` does. Its flags are options, as in `merge=["A", "B"]`."""
    path, configs, settings = layers(file, config, set)
    flags = [f"--config={file}" for file in configs] + [f"--set={key}={value}" for key, value in settings]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            flags.append(f"{flag}={value if isinstance(value, str | float | int) else ','.join(value)}")
    with folder_for(out) as folder:
        # A solver cannot be asked to stop, so the study gets a process that Ctrl-C can end.
        command = [
            sys.executable,
            "-P",
            "-m",
            "gridbazaar",
            "study",
            kind.replace("_", "-"),
            f"--out={folder}",
        ]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        done = subprocess.run(
            [*command, *flags, "--", path], capture_output=True, encoding="utf-8", env=environment
        )
        lines = done.stderr.splitlines()
        warn(line.removeprefix("warning: ") for line in lines if line.startswith("warning: "))
        if done.returncode != 0:
            message = f"\n{done.stderr}".partition("\nerror: ")[2].partition("\n\nUsage:")[0].strip()
            raise (InputError if done.returncode == BAD_INPUT else Failure)(message or done.stderr)
        return load(folder)
