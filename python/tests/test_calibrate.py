import datetime
import signal
import subprocess
import sys

import gridbazaar
import pytest

MARKUP = "firm.007.bidding.markup"


@pytest.fixture
def market(world):
    """The firm with a cost of 30 sets the price, which was 36 for two days and then 40."""
    rows = "".join(f"{hour},{36 if hour <= 48 else 40}\n" for hour in range(1, 73))
    (world / "real.csv").write_text(f"hour,price\n{rows}")
    with (world / "scenario.toml").open("a") as file:
        file.write('bidding.strategy = "markup"\nobserved.prices.file = "real.csv"\n')
    return world


@pytest.mark.parametrize(
    "test",
    [
        "2024-01-03..2024-01-03",
        ("2024-01-03", datetime.date(2024, 1, 9)),
        [(datetime.date(2024, 1, 3), "2024-01-03"), "2024-01-03..2024-01-04"],
    ],
)
def test_a_markup_is_fitted_and_tested_on_other_dates(market, test):
    heard = []
    results = gridbazaar.calibrate(
        market, {MARKUP: (0, 1)}, test=test, progress=lambda *all: heard.append(all)
    )
    summary = results.summary
    assert summary["fitted"] == {MARKUP: pytest.approx(0.2)}
    errors = [summary[when][part]["mae"] for when in ("before", "after") for part in ("fit", "test")]
    assert errors == pytest.approx([6, 10, 0, 4], abs=1e-4)
    assert heard[-1][:2] == (len(results.evaluations), 300)
    run = gridbazaar.run(market, set=summary["fitted"])
    assert run.observed["simulated"].tolist() == pytest.approx([36] * 72)


def test_ctrl_c_stops_it_and_it_resumes_to_the_result_of_the_command(market, tmp_path, request):
    # A shell's background job inherits a Ctrl-C that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def interrupt(done, most, error):
        if done:
            signal.raise_signal(signal.SIGINT)

    options = {"fit": {MARKUP: (0, 1)}, "evaluations": 60, "out": tmp_path / "here"}
    with pytest.raises(KeyboardInterrupt):
        gridbazaar.calibrate(market, progress=interrupt, **options)
    gridbazaar.calibrate(market, resume=True, **options)
    flags = [f"--fit={MARKUP}=0..1", "--evaluations=60", f"--out={tmp_path / 'command'}"]
    subprocess.run([sys.executable, "-m", "gridbazaar", "calibrate", market, *flags], check=True)
    for name in ("fitted.toml", "summary.json", "evaluations.csv"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "command" / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": {MARKUP: (1, 1)}}, "is empty"),
        ({"fit": {MARKUP: 0.5}}, "expected two numbers"),
        ({"fit": {"bidding.markpu": (0, 1)}}, "cannot fit bidding.markpu"),
        ({"fit": {MARKUP: (0, 1)}, "test": "2024-01-03"}, "FROM..TO"),
        ({"fit": {MARKUP: (0, 1)}, "test": datetime.date(2024, 1, 3)}, "a first and a last date"),
        ({"fit": {MARKUP: (0, 1)}, "evaluations": 0}, "at least 1"),
    ],
)
def test_bad_input_is_refused(market, options, message):
    with pytest.raises(gridbazaar.InputError, match=message):
        gridbazaar.calibrate(market, progress=False, **options)
