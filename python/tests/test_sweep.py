import os
import runpy
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import gridbazaar
import pytest
from distributed import Client, LocalCluster

VARY = {"bidding.markup": [0, 0.5, -5]}
SETTINGS = {"bidding.strategy": "markup", "demand.forecast_error": 0.2}


def sweep(scenario, out, **options):
    with pytest.warns(UserWarning, match="fail"):
        return gridbazaar.sweep(
            scenario, VARY, set=SETTINGS, seeds=8, days=600, out=out, progress=False, **options
        )


def tables(folder):
    return [(folder / name).read_bytes() for name in ("runs.csv", "effects.csv")]


def test_the_tables_are_the_same_from_python_the_command_line_and_a_cluster_that_loses_a_worker(
    world, tmp_path
):
    results = sweep(world, tmp_path / "here")
    assert results.runs["error"].notna().tolist() == [False] * 16 + [True] * 8
    flags = ["--vary=bidding.markup=0,0.5,-5", "--seeds=8", "--days=600", f"--out={tmp_path / 'command'}"]
    flags += [f"--set={key}={value}" for key, value in SETTINGS.items()]
    subprocess.run([sys.executable, "-m", "gridbazaar", "sweep", world, *flags], capture_output=True)
    assert tables(tmp_path / "command") == tables(tmp_path / "here")

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        victim, records, left = next(iter(client.run(os.getpid).values())), tmp_path / "there" / "runs", []

        def meddle():
            # The failing setting's eight records come first. Once the workers have begun, the inputs go.
            for count, act in [
                (9, lambda: shutil.rmtree(world)),
                (14, lambda: os.kill(victim, signal.SIGKILL)),
            ]:
                while len(list(records.glob("*.json"))) < count:
                    time.sleep(0.002)
                act()
            left.append(24 - len(list(records.glob("*.json"))))

        threading.Thread(target=meddle, daemon=True).start()
        sweep(world, tmp_path / "there", client=client)
    assert left[0] > 0
    assert tables(tmp_path / "there") == tables(tmp_path / "here")


def test_a_row_is_repeated_by_a_run(world):
    row = gridbazaar.sweep(world, {"demand.forecast_error": [0.1, 0.3]}, seeds=2, progress=False).runs.iloc[3]
    summary = gridbazaar.run(
        world, set={"demand.forecast_error": row["demand.forecast_error"]}, seed=row["seed"]
    ).summary
    assert (summary["mean_price"], summary["profits"]["A"]) == (row["mean_price"], row["profit.A"])


def test_the_example_gives_its_answer_with_intervals(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "risk_aversion.py"))["main"](seeds=2, days=3)
    assert capsys.readouterr().out.count("against beta 0") == 4
