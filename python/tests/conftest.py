import pytest


@pytest.fixture
def world(tmp_path):
    """One bus with 100 MW of load for three days. Firm A has 80 MW at 10, and 007 has 100 MW at 30."""
    folder = tmp_path / "world"
    folder.mkdir()
    (folder / "units.csv").write_text("unit,firm,max_mw,cost_linear\nNA,A,80,10\n=b,007,100,30\n")
    (folder / "demand.csv").write_text("hour,bus1\n" + "".join(f"{hour},100\n" for hour in range(24)))
    (folder / "scenario.toml").write_text(
        'simulation.days = 3\nnetwork.units = "units.csv"\ndemand.file = "demand.csv"\n'
    )
    return folder
