import signal
import subprocess
import sys
import threading
import time

import gridbazaar
import pandas as pd
import pytest
from gridbazaar.strategy import CapacityOffer, Markup, Segment


def test_a_run_gives_typed_tables_with_names_as_they_were_given(world):
    results = gridbazaar.run(world, days=2, set={"market.real_time.enabled": False})
    assert results.summary["mean_price"] == 30
    assert results.prices["time"].iloc[-1] == pd.Timestamp("2024-01-02 23:00")
    generators = results["dispatch"].query("kind == 'generator'")
    assert generators.groupby(["actor", "owner"])["mw"].mean().to_dict() == {
        ("=b", "007"): 20,
        ("NA", "A"): 80,
    }


def test_parquet_holds_the_same_tables_as_csv(world, tmp_path):
    for scenario in [world, "rts24"]:
        plain = gridbazaar.run(scenario, days=1)
        packed = gridbazaar.run(
            scenario, days=1, set={"output.format": "parquet"}, out=tmp_path / "out", force=True
        )
        assert plain.tables.keys() == packed.tables.keys()
        for name, table in plain.tables.items():
            cells = [
                own.astype(object).where(own.notna(), None).to_dict("split") for own in (table, packed[name])
            ]
            assert cells[0] == cells[1], name
    types = pd.read_parquet(tmp_path / "out" / "prices.parquet").dtypes
    assert [types[column].kind for column in ("day", "time", "lmp")] == ["i", "M", "f"]


def test_errors_and_warnings_are_those_of_the_command_line(world):
    command = [sys.executable, "-m", "gridbazaar", "check", world, "--set", "simulation.sead=1"]
    printed = subprocess.run(command, capture_output=True, text=True)
    for call in (
        gridbazaar.run,
        gridbazaar.sweep,
        lambda *file, set: gridbazaar.study("market-power", *file, set=set),
    ):
        with pytest.raises(gridbazaar.InputError) as error:
            call(world, set={"simulation.sead": 1})
        assert (printed.returncode, printed.stderr) == (2, f"error: {error.value}\n")
    with pytest.warns(UserWarning, match="carbon has no effect"):
        gridbazaar.run(world, set={"carbon": {"price": 3}})


def test_the_warnings_of_a_run_and_of_a_sweep_are_raised_and_kept(world):
    learning = {"bidding.strategy": "roth_erev"}
    with pytest.warns(UserWarning, match="not an equilibrium"):
        assert "regret" in gridbazaar.run(world, set=learning).summary["warnings"][0]
    with pytest.warns(UserWarning, match="in 2 of 2 runs"):
        runs = gridbazaar.sweep(world, set=learning, seeds=2, progress=False).runs
    assert runs["warnings"].str.contains("regret").all()


def test_a_study_takes_its_flags_as_options(world):
    results = gridbazaar.study(
        "market-power", world, merge=["A", "007"], set={"market.day_ahead.price_cap": 100}
    )
    assert results.firms.set_index("firm")["gain_per_hour"]["007"] == pytest.approx(20 * 70)
    assert results.summary["merger"]["hhi"] == 1
    with pytest.raises(gridbazaar.InputError, match="--marge"):
        gridbazaar.study("market-power", world, marge="A")


class Climber:
    """Asks 5 more each day, and 20 more in the last hour."""

    def __init__(self):
        self.profits, self.seen = [], []

    def energy_offers(self, view):
        (unit,) = view.units
        self.seen.append(unit.last_prices and unit.last_prices[0])
        asks = [
            unit.marginal_costs[hour][0].first_price + 5 * view.day + 20 * (hour == 23) for hour in range(24)
        ]
        return [[[Segment(100, ask, ask)] for ask in asks]]

    def learn(self, outcome):
        self.profits.append(outcome.profit)


class Fixed:
    def __init__(self, offer):
        self.offer = offer

    def energy_offers(self, view):
        return self.offer()


def test_a_strategy_can_be_a_python_object(world):
    climber = Climber()
    results = gridbazaar.run(world, strategies={"007": climber})
    assert climber.profits == [20 * (24 * markup + 20) for markup in (5, 10, 15)]
    assert climber.seen == [None, 35, 40]
    assert set(results.bids["strategy"]) == {"Climber", "true_cost"}
    for offer in (Markup(0.5), [[(100, 45, 45)]]):
        assert (
            gridbazaar.run(world, strategies={"007": Fixed(lambda own=offer: own)}).summary["mean_price"]
            == 45
        )


def test_a_strategy_offers_true_cost_in_the_markets_that_it_leaves_alone():
    class Dear(Fixed):
        def capacity_offers(self, view):
            return [CapacityOffer(777) for _ in view.units]

    usual = gridbazaar.run("rts24", days=1, set={"firm.Eastbrook.bidding.markup": 0})
    own = gridbazaar.run("rts24", days=1, strategies={"Eastbrook": Fixed(Markup)})
    # A strategy object cannot bid in a twin too, so the coalitions' gain is not measured.
    assert own.summary == usual.summary | dict.fromkeys(["gain", "gain_saved", "gain_transferred"])
    assert 777 in set(
        gridbazaar.run("rts24", days=1, strategies={"Eastbrook": Dear(Markup)}).capacity["offer_price"]
    )


def test_a_strategys_faults_are_raised(world, tmp_path):
    with pytest.raises(ZeroDivisionError):
        gridbazaar.run(world, strategies={"A": Fixed(lambda: 1 / 0)}, out=tmp_path / "out")
    for offer in ([[(80, float("nan"), 1)]], [[(80, 9, 1)]], [], None, Markup(withhold=2)):
        with pytest.raises(gridbazaar.InputError, match='day 1: strategy "Fixed" of firm A'):
            gridbazaar.run(
                world, strategies={"A": Fixed(lambda own=offer: own)}, out=tmp_path / "out", force=True
            )


def test_other_threads_run_while_a_day_is_simulated():
    simulation, ticks = gridbazaar._core.Run(("rts24", [], [])), 0
    worker = threading.Thread(target=simulation.step)
    worker.start()
    while worker.is_alive():
        ticks += 1
        time.sleep(0)
    assert ticks > 100


@pytest.mark.parametrize(
    "call",
    ["run('rts24', days=9000)", "sweep('rts24', days=9000, progress=False)", "study('capacity', 'rts24')"],
)
def test_ctrl_c_works(call):
    start = "import signal, gridbazaar, tqdm.auto; signal.signal(2, signal.default_int_handler)"
    script = f"{start}; print(flush=True); gridbazaar.{call}"
    child = subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    child.stdout.readline()
    time.sleep(1)
    child.send_signal(signal.SIGINT)
    assert child.communicate()[1].endswith("KeyboardInterrupt\n")
