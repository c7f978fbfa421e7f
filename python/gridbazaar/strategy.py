"""What a strategy in Python sees and offers. Units are MW, and prices per MWh or per MW and day."""

import json
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple, Protocol

from . import _core
from ._errors import InputError

__all__ = [
    "Block",
    "CapacityOffer",
    "CapacityUnitView",
    "CapacityView",
    "Curve",
    "FirmView",
    "Markup",
    "Offer",
    "Outcome",
    "ReactiveOffer",
    "ReactiveUnitView",
    "ReactiveView",
    "Segment",
    "Strategy",
    "UnitView",
]


class Segment(NamedTuple):
    """So many MW, at a price that rises in a straight line from the first to the last."""

    mw: float
    first_price: float
    last_price: float


#: From a unit's first MW on, at prices that do not fall. One narrower than the unit withholds the rest.
Curve = Sequence[Segment]


@dataclass(frozen=True)
class Block:
    """A day-ahead offer over several intervals that is accepted in one ratio, or not at all."""

    name: str
    price: float
    #: For each of the 24 hours, or for each day-ahead interval.
    mw: Sequence[float]
    #: The least share that may be accepted.
    min_ratio: float = 1.0
    #: Another block of the same unit, whose ratio this one's cannot exceed.
    parent: str | None = None
    #: A group of the unit's blocks, whose ratios sum to at most 1.
    exclusive: str | None = None


@dataclass(frozen=True)
class Offer:
    """A unit's blocks, and one curve or 24 for the capacity that they leave."""

    curves: Curve | Sequence[Curve] = ()
    blocks: Sequence[Block] = ()


@dataclass(frozen=True)
class Markup:
    """A firm's costs times `1 + markup`, up to the cap, with its dearest share `withhold` kept back."""

    markup: float = 0.0
    withhold: float = 0.0


@dataclass(frozen=True)
class UnitView:
    name: str
    bus: int
    #: True marginal cost, for each of the 24 hours.
    marginal_costs: list[list[Segment]]
    available: list[float]
    #: Yesterday's day-ahead prices at its bus, or None on day 1.
    last_prices: list[float] | None


@dataclass(frozen=True)
class FirmView:
    day: int
    units: list[UnitView]
    demand_forecast: list[float]
    price_floor: float
    offer_cap: float
    #: Seed any chance from it, and runs stay repeatable.
    random_seed: int


@dataclass(frozen=True)
class ReactiveOffer:
    availability: float
    absorb: float
    inject: float
    opportunity: float
    withhold: float = 0.0


@dataclass(frozen=True)
class ReactiveUnitView:
    name: str
    bus: int
    min_mvar: float
    max_mvar: float
    cost: ReactiveOffer
    scheduled: list[float]


@dataclass(frozen=True)
class ReactiveView:
    day: int
    units: list[ReactiveUnitView]
    demand_forecast: list[float]
    #: Yesterday's four prices by name, for each hour.
    last_prices: list[dict[str, float]] | None
    random_seed: int


@dataclass(frozen=True)
class CapacityOffer:
    price: float
    withhold: float = 0.0


@dataclass(frozen=True)
class CapacityUnitView:
    name: str
    unforced_mw: float
    cost: float


@dataclass(frozen=True)
class CapacityView:
    day: int
    units: list[CapacityUnitView]
    required_mw: float
    last_price: float | None
    price_cap: float | None
    random_seed: int


@dataclass(frozen=True)
class Outcome:
    day: int
    profit: float


class Strategy(Protocol):
    """Makes a firm's offers.

    It may also have `learn(outcome)`, a `name`, and `reactive_offers(view)` and `capacity_offers(view)`,
    which return an offer for each unit. Without those it offers true cost there.
    """

    def energy_offers(self, view: FirmView, /) -> Markup | Sequence[Curve | Sequence[Curve] | Offer]:
        """A markup for the whole firm, or for each unit one curve for the day, or 24, or an `Offer`."""


def firm_view(data: dict[str, Any]) -> FirmView:
    def unit(own: dict[str, Any]) -> UnitView:
        curves = [[Segment(*segment) for segment in curve] for curve in own["marginal_costs"]]
        return UnitView(**{**own, "marginal_costs": curves * (len(own["available"]) // len(curves))})

    return FirmView(**{**data, "units": [unit(own) for own in data["units"]]})


def _unit_offer(answer: Any) -> object:
    """A unit's curves and blocks as the plain lists and tuples that the simulator takes."""
    own: Any = answer.curves if isinstance(answer, Offer) else answer
    is_hourly = len(own) > 0 and (len(own[0]) == 0 or hasattr(own[0][0], "__len__"))
    curves = [[Segment(*map(float, segment)) for segment in curve] for curve in (own if is_hourly else [own])]
    blocks = [
        (block.name, block.price, list(map(float, block.mw)), block.min_ratio, block.parent, block.exclusive)
        for block in (answer.blocks if isinstance(answer, Offer) else ())
    ]
    return curves, blocks


def _energy(answer: Any, blame: str) -> object:
    if isinstance(answer, Markup):
        if not (math.isfinite(answer.markup) and answer.markup >= -1 and 0 <= answer.withhold <= 1):
            raise InputError(
                f"{blame}: it offers {answer}; expected a markup from -1 on, and a share withheld"
            )
        return astuple(answer), []
    try:
        return None, [_unit_offer(offer) for offer in answer]
    except (TypeError, AttributeError):
        expected = "a Markup, or for each unit a list of (mw, first_price, last_price) or an Offer"
        raise InputError(f"{blame}: it offers {answer!r:.200}; expected {expected}") from None


def install(simulation: _core.Run, firm: str, strategy: Any) -> None:
    name = str(getattr(strategy, "name", type(strategy).__name__))
    if not callable(getattr(strategy, "energy_offers", None)):
        raise InputError(f'strategy "{name}" of firm {firm}: it has no method energy_offers')

    def adapter(method: str, text: str) -> object:
        data, own = json.loads(text), getattr(strategy, method, None)
        if method == "energy_offers":
            blame = f'day {data["day"]}: strategy "{name}" of firm {firm}'
            return _energy(strategy.energy_offers(firm_view(data)), blame)
        if method == "reactive_offers":
            units = [
                ReactiveUnitView(**{**unit, "cost": ReactiveOffer(**unit["cost"])}) for unit in data["units"]
            ]
            offers = own(ReactiveView(**{**data, "units": units})) if own else [unit.cost for unit in units]
            return [astuple(offer) for offer in offers]
        if method == "capacity_offers":
            sellers = [CapacityUnitView(**unit) for unit in data["units"]]
            asks = (
                own(CapacityView(**{**data, "units": sellers}))
                if own
                else [CapacityOffer(unit.cost) for unit in sellers]
            )
            return [astuple(ask) for ask in asks]
        if own:
            own(Outcome(**data))
        return []

    simulation.set_strategy(firm, name, adapter)
