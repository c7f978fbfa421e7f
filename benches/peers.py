"""The CPU time of a simulated day beside PyPSA's and cold HiGHS's, once their prices are seen to agree.

Both peers solve each day's 24 hours of the DC optimal power flow as one program. Our time is that of
the whole command, with its tables and report; theirs leaves out imports, reading and writing.
"""

import logging
import os
import re
import resource
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

import highspy
import numpy as np
import pandas as pd
import pypsa
from numpy.typing import NDArray
from scipy import sparse

Matrix = NDArray[np.float64]

PROGRAM = Path(__file__).parents[1] / "target" / "release" / "gridbazaar"
SHARED = Path(os.environ.get("GRIDBAZAAR_SHARED", "../shared"))
HOURS, YEAR, MARKET_DAYS = 24, 364, 30
# The peers take one day in so many, on each day of the week in turn.
STRIDES = {"PyPSA": 37, "cold HiGHS": 5}
SAME_PRICE = 1e-4
# All take turns, so that a slow spell of the machine falls on each.
ROUNDS = 5


class Case:
    """The columns of a MATPOWER case with linear costs that a DC dispatch needs."""

    def __init__(self, file: Path) -> None:
        text = re.sub(r"%.*", "", file.read_text())
        bus, gen, branch, cost = (self._matrix(text, name) for name in ("bus", "gen", "branch", "gencost"))
        assert not cost[:, 4].any() and not branch[:, 9].any() and not bus[:, 4].any()
        self.load, self.most, self.cost, self.limit = bus[:, 2], gen[:, 8], cost[:, 5], branch[:, 5]
        self.at, self.start, self.end = (
            np.searchsorted(bus[:, 0], own) for own in (gen[:, 0], *branch[:, :2].T)
        )
        self.reactance = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])

    @staticmethod
    def _matrix(text: str, name: str) -> Matrix:
        rows = text.partition(f"mpc.{name} = [")[2].partition("]")[0].split(";")
        return np.array([row.split() for row in rows if row.strip()], float)


def with_pypsa(case: Case, factors: Matrix) -> Matrix:
    network, buses = (
        pypsa.Network(snapshots=range(HOURS)),
        np.array([f"bus{bus}" for bus in range(len(case.load))]),
    )
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(np.outer(factors, case.load), columns=buses))
    units, lines = (
        [f"{kind}{row}" for row in range(len(own))] for kind, own in [("unit", case.at), ("line", case.end)]
    )
    network.add("Generator", units, bus=buses[case.at], p_nom=case.most, marginal_cost=case.cost)
    network.add(
        "Line", lines, bus0=buses[case.start], bus1=buses[case.end], x=case.reactance / 100, s_nom=case.limit
    )
    network.optimize(
        solver_name="highs", threads=1, output_flag=False, include_objective_constant=False, progress=False
    )
    return np.asarray(network.buses_t.marginal_price[buses])


def with_highs(case: Case, factors: Matrix) -> Matrix:
    """Each hour has outputs and angles, a balance for each bus and a limit for each branch."""
    buses = len(case.load)
    one = sparse.identity(buses, format="csr")
    incidence = one[case.start] - one[case.end]
    flows = sparse.diags(100 / case.reactance) @ incidence
    hour = sparse.bmat([[one[case.at].T, -incidence.T @ flows], [None, flows]])
    matrix, reach = sparse.block_diag([hour] * HOURS, format="csc"), np.r_[0, np.full(buses - 1, np.inf)]
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = np.tile(np.r_[case.cost, np.zeros(buses)], HOURS)
    program.col_lower_, program.col_upper_ = (
        np.tile(np.r_[0 * case.most, -reach], HOURS),
        np.tile(np.r_[case.most, reach], HOURS),
    )
    program.row_lower_, program.row_upper_ = (
        np.concatenate([np.r_[factor * case.load, side * case.limit] for factor in factors])
        for side in (-1, 1)
    )
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.passModel(program)
    solver.run()
    return np.reshape(solver.getSolution().row_dual, (HOURS, -1))[:, :buses]


def ours(out: str, *arguments: str | Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([PROGRAM, "run", *arguments, "--out", out, "--force"], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    case, market = Case(SHARED / "data/pglib/pglib_opf_case118_ieee.m"), SHARED / "cases/rts24-market"
    factors = pd.read_csv(SHARED / "cases/adequacy-rts79/demand.csv")["factor"].to_numpy().reshape(-1, HOURS)
    peers: dict[str, Callable[[Case, Matrix], Matrix]] = {"PyPSA": with_pypsa, "cold HiGHS": with_highs}
    seconds: dict[str, list[float]] = {name: [] for name in ("ours", *peers)}
    apart = dict.fromkeys(peers, 0.0)
    for solve in peers.values():
        solve(case, factors[0])
    for turn in range(ROUNDS):
        with tempfile.TemporaryDirectory() as out:
            seconds["ours"].append(ours(out, SHARED / "cases/speed-118") / YEAR)
            prices = pd.read_csv(f"{out}/prices.csv")["lmp"].to_numpy().reshape(YEAR, HOURS, -1)
        for name, solve in peers.items():
            for day in range(0, YEAR, STRIDES[name])[turn::ROUNDS]:
                start = time.process_time()
                found = solve(case, factors[day])
                seconds[name].append(time.process_time() - start)
                apart[name] = max(apart[name], np.abs(found - prices[day]).max())
                assert apart[name] < SAME_PRICE, f"{name}'s prices differ by {apart[name]}"
    with tempfile.TemporaryDirectory() as out:
        every = (
            ours(out, market, "--config", market / "reactive.toml", "--config", market / "capacity.toml")
            / MARKET_DAYS
        )
    mean = {name: fmean(own) for name, own in seconds.items()}
    print(f"speed-118: {1000 * mean['ours']:.2f} ms a day")
    for name in peers:
        print(f"{name}: {1000 * mean[name]:.0f} ms a day, {mean[name] / mean['ours']:.1f} times ours")
        print(f"  its prices are within {apart[name]:.0e} of ours on {len(seconds[name])} days")
    share = every / mean["PyPSA"]
    print(f"rts24-market with both further markets: {1000 * every:.0f} ms a day, {share:.2f} of PyPSA's")


if __name__ == "__main__":
    main()
