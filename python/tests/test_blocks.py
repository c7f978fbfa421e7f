import gridbazaar
import pytest
from gridbazaar.strategy import Block, Offer

UNITS = "unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,200,40\n"
SCENARIO = 'simulation.days = 1\nnetwork.units = "units.csv"\ndemand.file = "demand.csv"\n'


class Blocks:
    def __init__(self, *blocks):
        self.blocks = blocks

    def energy_offers(self, view):
        return [Offer(blocks=self.blocks)]


@pytest.fixture
def market(tmp_path):
    (tmp_path / "units.csv").write_text(UNITS)
    (tmp_path / "demand.csv").write_text("hour,bus1\n" + "".join(f"{hour},100\n" for hour in range(1, 25)))
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path


def test_a_child_block_covers_its_parents_loss(market):
    strategy = Blocks(Block("start", 45, [40] * 24), Block("more", 20, [20] * 24, parent="start"))
    blocks = gridbazaar.run(market, strategies={"A": strategy})["blocks"]
    assert dict(zip(blocks["block"], blocks["surplus"], strict=True)) == {"a/more": 9600, "a/start": -4800}


def test_a_block_without_its_parent_is_refused(market):
    strategy = Blocks(Block("more", 20, [20] * 24, parent="start"))
    with pytest.raises(gridbazaar.InputError, match="parent does not exist"):
        gridbazaar.run(market, strategies={"A": strategy})
