import gridbazaar
import pytest
from gridbazaar.env import parallel_env
from pettingzoo.test import parallel_api_test, parallel_seed_test


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests_pass():
    parallel_api_test(parallel_env("five-bus", days=5))
    parallel_seed_test(lambda: parallel_env("five-bus", days=5, set={"demand.forecast_error": 0.1}))


def test_a_step_is_a_day_and_the_reward_is_its_profit(world):
    env = parallel_env(world, ["007"])
    observations, _ = env.reset()
    assert observations["007"][::24].tolist() == [100, 0, 100, 30]
    observations, rewards, _, truncated, _ = env.step({"007": [1, 0]})
    assert (observations["007"][24], rewards, truncated) == (60, {"007": 24 * 20 * 30}, {"007": False})
    assert env.step({"007": [99, -1]})[1] == {"007": 24 * 20 * 90}
    with pytest.raises(gridbazaar.InputError, match="the action of 007"):
        env.step({"007": [float("nan"), 0]})
    assert env.step({"007": [0, 0]})[3] == {"007": True}
    assert env.agents == []


def test_an_episode_is_the_run_with_those_offers():
    settings = {"market.reactive.enabled": False, "market.capacity.enabled": False}
    env = parallel_env("rts24", ["Eastbrook"], days=2, set=settings)
    env.reset(seed=5)
    earned = sum(env.step({"Eastbrook": [0.1, 0]})[1]["Eastbrook"] for _ in range(2))
    assert earned == pytest.approx(
        gridbazaar.run("rts24", days=2, seed=5, set=settings).summary["profits"]["Eastbrook"]
    )
    with pytest.raises(gridbazaar.InputError, match='did you mean "Eastbrook"'):
        parallel_env("rts24", ["Eastbrok"])


def test_environments_with_neighbouring_seeds_share_no_episode(world):
    def forecasts(seed):
        env = parallel_env(world, ["A"], set={"demand.forecast_error": 0.1})
        starts = [env.reset(seed=seed)] + [env.reset() for _ in range(5)]
        return [tuple(observations["A"][:24]) for observations, _ in starts]

    assert len({forecast for seed in (1, 2, 3) for forecast in forecasts(seed)}) == 18
    assert forecasts(2) == forecasts(2)


def test_the_seed_in_an_episodes_info_repeats_that_episode(world):
    env = parallel_env(world, ["A"], set={"demand.forecast_error": 0.1, "simulation.seed": 9})
    assert env.reset()[1] == {"A": {"seed": 9}}
    observations, infos = env.reset()
    assert env.reset(seed=infos["A"]["seed"])[0]["A"].tolist() == observations["A"].tolist()
