"""The market as a PettingZoo parallel environment: a step is a day, and an agent is a firm."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from . import _core
from ._errors import InputError, warn
from ._settings import File, layers
from .strategy import FirmView, Markup, Outcome, firm_view, install

__all__ = ["MarketEnv", "parallel_env"]

HOURS = 24
# A scenario's seed is a TOML integer, which has 63 bits beside its sign.
SEEDS = 2**63
Observations = dict[str, NDArray[np.float32]]
Infos = dict[str, dict[str, Any]]


class _Puppet:
    """Offers what it is told to."""

    name = "agent"
    offer = Markup()
    profit = 0.0

    def energy_offers(self, view: FirmView) -> Markup:
        return self.offer

    def learn(self, outcome: Outcome) -> None:
        self.profit = outcome.profit


def _observation(view: FirmView) -> NDArray[np.float32]:
    prices = np.mean([unit.last_prices or [0.0] * HOURS for unit in view.units], axis=0)
    available = np.sum([unit.available for unit in view.units], axis=0)
    costs = []
    for hour in range(HOURS):
        segments = [segment for unit in view.units for segment in unit.marginal_costs[hour]]
        total = sum(mw for mw, _, _ in segments)
        costs.append(sum(mw * (first + last) / 2 for mw, first, last in segments) / total if total else 0.0)
    return np.concatenate([view.demand_forecast, prices, available, costs]).astype(np.float32)


class MarketEnv(ParallelEnv):  # type: ignore[misc]
    """An episode is the scenario's days. Firms that are not `agents` keep the scenario's strategies.

    An observation is four times 24 hours: the forecast of demand, yesterday's mean price at the firm's
    units, its available capacity, and its mean marginal cost. An action is a markup up to `max_markup`
    and a share withheld up to `max_withhold`, and is held to those. The reward is the day's profit.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "gridbazaar_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: File,
        agents: Iterable[str] | None = None,
        *,
        config: File | Iterable[File] = (),
        set: Mapping[str, object] | None = None,
        days: int | None = None,
        max_markup: float = 3.0,
        max_withhold: float = 1.0,
    ) -> None:
        if not (0 <= max_markup < np.inf and 0 <= max_withhold <= 1):
            raise InputError("expected a max_markup of at least 0, and a max_withhold from 0 to 1")
        self._layers = layers(scenario, config, set, days)
        simulation = _core.Run(self._layers)
        warn(simulation.warnings)
        firms = [firm for firm, view in json.loads(simulation.morning()) if view["units"]]
        self.possible_agents = firms if agents is None else list(dict.fromkeys(agents))
        for agent in self.possible_agents:
            install(simulation, agent, _Puppet())
            if agent not in firms:
                raise InputError(f'the firm "{agent}" has no generator')
        self.agents: list[str] = []
        highest = np.array([max_markup, max_withhold], np.float32)
        self.action_spaces = {agent: Box(np.zeros(2, np.float32), highest) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: Box(-np.inf, np.inf, (4 * HOURS,)) for agent in self.possible_agents
        }
        self._scenario_seed, self._days = simulation.seed, simulation.days
        self._episode_seeds: np.random.Generator | None = None

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Starts an episode with `seed`, and seeds the generator from which later episodes draw theirs.

        A first reset without a seed takes the scenario's. Each agent's info has the episode's `seed`.
        """
        if seed is None and self._episode_seeds is not None:
            episode_seed, generator = int(self._episode_seeds.integers(SEEDS)), self._episode_seeds
        else:
            episode_seed, generator = self._scenario_seed if seed is None else int(seed), None
        scenario, configs, settings = self._layers
        self._simulation = _core.Run((scenario, configs, [*settings, ("simulation.seed", str(episode_seed))]))
        self._episode_seeds = generator or np.random.default_rng(episode_seed)
        self._day, self.agents = 0, list(self.possible_agents)
        self._puppets = {agent: _Puppet() for agent in self.agents}
        for agent, puppet in self._puppets.items():
            install(self._simulation, agent, puppet)
        self._observe()
        return self._observations, {agent: {"seed": episode_seed} for agent in self.agents}

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """The last day truncates the episode, and repeats the last observation."""
        agents = self.agents
        if not agents or actions.keys() != {*agents}:
            raise InputError(f"expected an action for each of {agents}" if agents else "call reset first")
        for agent in agents:
            action, space = np.asarray(actions[agent], float), self.action_spaces[agent]
            if action.shape != space.shape or np.isnan(action).any():
                raise InputError(f"the action of {agent} is {action}; expected a markup and a share withheld")
            self._puppets[agent].offer = Markup(*np.clip(action, space.low, space.high).tolist())
        self._simulation.step()
        self._day += 1
        is_over = self._day == self._days
        if is_over:
            self.agents = []
        else:
            self._observe()
        rewards = {agent: self._puppets[agent].profit for agent in agents}
        infos: Infos = {agent: {"day": self._day} for agent in agents}
        return (
            self._observations,
            rewards,
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, is_over),
            infos,
        )

    def _observe(self) -> None:
        views = dict(json.loads(self._simulation.morning()))
        for agent in self.agents:
            if agent not in views:
                raise InputError(
                    f'the firm "{agent}" merges or sells all that it has on day {self._day + 1}; '
                    "make that change from day 1, or leave the firm out of agents"
                )
        self._observations = {agent: _observation(firm_view(views[agent])) for agent in self.agents}


parallel_env = MarketEnv
