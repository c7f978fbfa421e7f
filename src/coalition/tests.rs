//! Published games, the axioms on random ones, and formation against brute force.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::allocation::Rule;
use super::formation::{Formation, Partition};
use super::game::{Game, Objection};
use super::*;

const CLOSE: f64 = 1e-6;

fn game(players: usize, value: impl Fn(&Group) -> f64) -> Game {
    Game::new(players, subsets(&Vec::from_iter(0..players)).iter().map(value))
}

fn divide(rule: Rule, game: &Game) -> Vec<f64> {
    rule.divide(&mut game.clone(), &game.everyone(), 1).unwrap().allocations
}

#[track_caller]
fn assert_all(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < CLOSE),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn the_only_left_glove_gets_two_thirds_by_shapley_and_all_in_the_core() {
    let gloves = game(3, |group| f64::from(group.contains(&0) && group.len() > 1));
    assert_all(&gloves.shapley(), &[2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0]);
    assert_all(&gloves.nucleolus().unwrap(), &[1.0, 0.0, 0.0]);
    let Objection { group, gain } = gloves.objection(&gloves.shapley()).unwrap();
    assert!(group == [0, 1] && (gain - 1.0 / 6.0).abs() < CLOSE);
}

#[test]
fn the_nucleolus_divides_an_estate_as_the_talmud_does() {
    // Aumann and Maschler (1985): a group gets what the others' claims leave.
    let claims = [100.0, 200.0, 300.0];
    for (estate, shares) in
        [(100.0, [100.0 / 3.0; 3]), (200.0, [50.0, 75.0, 75.0]), (300.0, [50.0, 100.0, 150.0])]
    {
        let left = |group: &Group| {
            (estate - 600.0 + group.iter().map(|&player| claims[player]).sum::<f64>()).max(0.0)
        };
        assert_all(&game(3, left).nucleolus().unwrap(), &shares);
    }
}

#[test]
fn majority_rule_has_an_empty_core() {
    assert_all(
        &[game(3, |group| f64::from(group.len() > 1)).least_core_epsilon().unwrap().unwrap()],
        &[1.0 / 3.0],
    );
}

#[test]
fn the_simple_rules_give_own_values_and_a_part_of_the_surplus() {
    let pair = Game::new(2, [30.0, 10.0, 48.0]);
    assert_all(&divide(Rule::Proportional, &pair), &[36.0, 12.0]);
    assert_all(&divide(Rule::Equal, &pair), &[34.0, 14.0]);
}

#[test]
fn a_sampled_shapley_value_is_efficient_and_near_the_exact_one() {
    let mut large = game(13, |group| group.iter().map(|&player| player as f64 + 1.0).sum::<f64>().powf(1.5));
    let (everyone, exact) = (large.everyone(), large.shapley());
    let sampled = Rule::Shapley.divide(&mut large, &everyone, 1).unwrap();
    let error = sampled.standard_error.unwrap();
    assert_all(&[sampled.allocations.iter().sum()], &[91.0_f64.powf(1.5)]);
    assert!(
        0.0 < error
            && error < 3.0
            && sampled
                .allocations
                .iter()
                .zip(exact)
                .all(|(sampled, exact)| (sampled - exact).abs() < 4.0 * error)
    );
}

fn form(game: &mut Game, max_size: usize) -> Formation<'_, Game> {
    Formation::new(game, Rule::Shapley, 1, max_size)
}

#[test]
fn three_merge_at_once_where_no_two_gain() {
    let mut trio = game(3, |group| [0.0, -1.0, 6.0][group.len() - 1]);
    for (max_size, expected) in [(3, 1), (2, 3)] {
        let mut partition = vec![vec![0], vec![1], vec![2]];
        form(&mut trio, max_size).merge_and_split(&mut partition).unwrap();
        assert_eq!(partition.len(), expected);
    }
}

#[test]
fn a_merge_that_gains_in_total_fails_if_one_member_would_lose() {
    // All three are worth 11, but the Shapley value gives 0 only 11/3, for the 5 that it has with 1.
    let mut trio = game(3, |group| [0.0, 10.0, 11.0][group.len() - 1]);
    let mut partition = vec![vec![0, 1], vec![2]];
    assert!(form(&mut trio, 3).merge_and_split(&mut partition).unwrap().is_empty());
    assert_eq!(form(&mut trio, 3).optimise(&mut partition).unwrap().len(), 1);
    assert_eq!(partition, [[0, 1, 2]]);
}

/// Values are small whole numbers, so ties abound, on top of own values that may dwarf them.
fn random_game() -> impl Strategy<Value = Game> {
    (
        2..7_usize,
        prop::sample::select(&[1_u8, 3, 40][..]),
        prop::sample::select(&[0.0, 3.0, 9000.0][..]),
        0..3_u8,
    )
        .prop_flat_map(|(players, most, own, synergy)| {
            prop::collection::vec(0..=most, 1 << players).prop_map(move |draws| {
                let draw =
                    |group: &Group| f64::from(draws[group.iter().map(|player| 1 << player).sum::<usize>()]);
                game(players, |group| {
                    draw(group)
                        + own * group.iter().sum::<usize>() as f64
                        + f64::from(synergy * most) * (group.len() - 1) as f64
                })
            })
        })
}

fn partitions(players: &[usize]) -> Vec<Partition> {
    let Some((&first, others)) = players.split_first() else { return vec![Vec::new()] };
    [Vec::new()]
        .into_iter()
        .chain(subsets(others))
        .flat_map(|companions| {
            let rest: Group = others.iter().copied().filter(|player| !companions.contains(player)).collect();
            partitions(&rest)
                .into_iter()
                .map(move |rest| [vec![[&[first], &companions[..]].concat()], rest].concat())
        })
        .collect()
}

fn payoffs(game: &mut Game, partition: &Partition) -> Vec<f64> {
    let mut payoffs = vec![0.0; game.players];
    for group in partition {
        group
            .iter()
            .zip(Rule::Shapley.divide(game, group, 1).unwrap().allocations)
            .for_each(|(&player, share)| payoffs[player] = share);
    }
    payoffs
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_rule_is_efficient_and_treats_twins_alike(random in random_game()) {
        // Player 1 stands in for player 0 wherever only one of them is in a group.
        let twins = game(random.players, |group| {
            let mut group = group.clone();
            group[0] -= usize::from(group[0] == 1);
            random.of(&group).value
        });
        for (_, rule) in Rule::NAMED {
            let shares = divide(rule, &twins);
            assert_all(&[shares.iter().sum(), shares[0]], &[twins.of(&twins.everyone()).value, shares[1]]);
        }
    }

    #[test]
    fn a_dummy_gets_its_own_value(random in random_game()) {
        let dummy = random.players;
        let with_dummy = game(dummy + 1, |group| random.of(group.strip_suffix(&[dummy]).unwrap_or(group)).value + 7.0 * f64::from(group.contains(&dummy)));
        assert_all(&with_dummy.shapley()[dummy..], &[7.0]);
        if with_dummy.least_core_epsilon().unwrap().unwrap() < CLOSE {
            assert_all(&with_dummy.nucleolus().unwrap()[dummy..], &[7.0]);
        }
    }

    #[test]
    fn the_nucleolus_lies_in_a_core_that_is_not_empty(game in random_game()) {
        let (epsilon, nucleolus) = (game.least_core_epsilon().unwrap().unwrap(), game.nucleolus().unwrap());
        let largest = game.proper().map(|set| game.excess(set, &nucleolus)).fold(f64::MIN, f64::max);
        prop_assert_eq!(game.objection(&nucleolus).is_none(), epsilon < CLOSE);
        prop_assert!(largest > epsilon - CLOSE && (epsilon > CLOSE || largest < epsilon + CLOSE));
    }

    #[test]
    fn no_transfer_between_groups_betters_the_nucleolus(game in random_game()) {
        let nucleolus = game.nucleolus().unwrap();
        let sorted_excesses = |shares: &[f64]| {
            let mut excesses: Vec<i64> = game.proper().map(|set| (game.excess(set, shares) * 1e9).round() as i64).collect();
            excesses.sort_by(|a, b| b.cmp(a));
            excesses
        };
        let is_rational = |shares: &[f64]| (0..game.players).all(|player| game.excess(1 << player, shares) < CLOSE);
        for (takers, givers) in game.proper().flat_map(|takers| game.proper().map(move |givers| (takers, givers))).filter(|(takers, givers)| takers & givers == 0) {
            let part = |set: usize, player: usize| 1e-3 * (set >> player & 1) as f64 / f64::from(set.count_ones());
            let moved: Vec<f64> = (0..game.players).map(|player| nucleolus[player] + part(takers, player) - part(givers, player)).collect();
            let first_difference = sorted_excesses(&moved).into_iter().zip(sorted_excesses(&nucleolus)).map(|(moved, own)| moved - own).find(|difference| difference.abs() > 100);
            prop_assert!(first_difference.is_none_or(|difference| difference > 0) || (is_rational(&nucleolus) && !is_rational(&moved)));
        }
    }

    #[test]
    fn the_optimal_partition_is_the_best_of_all(mut game in random_game(), max_size in 1..7_usize) {
        let everyone = game.everyone();
        let mut partition: Partition = everyone.iter().map(|&player| vec![player]).collect();
        form(&mut game, max_size).optimise(&mut partition).unwrap();
        let total = |partition: &Partition| partition.iter().map(|group| game.of(group).value).sum::<f64>();
        let allowed: Vec<Partition> = partitions(&everyone).into_iter().filter(|partition| partition.iter().all(|group| group.len() <= max_size)).collect();
        let noise = 1e-4 * everyone.iter().map(|&player| game.of(&[player]).value).sum::<f64>();
        prop_assert!(allowed.contains(&partition) && allowed.iter().all(|other| total(other) <= total(&partition) + noise));
    }

    #[test]
    fn merging_and_splitting_ends_where_no_move_suits_all(random in random_game(), start in any::<prop::sample::Index>()) {
        let mut game = game(random.players, |group| random.of(group).value % 1000.0);
        let all = partitions(&game.everyone());
        let mut partition = start.get(&all).clone();
        let before = payoffs(&mut game, &partition);
        form(&mut game, usize::MAX).merge_and_split(&mut partition).unwrap();
        let now = payoffs(&mut game, &partition);
        prop_assert!(now.iter().zip(before).all(|(now, before)| *now > before - 0.01));
        for other in &all {
            let unshared = |a: &Partition, b: &Partition| a.iter().filter(|group| !b.contains(group)).count();
            if unshared(other, &partition).min(unshared(&partition, other)) == 1 {
                let gains: Vec<f64> = payoffs(&mut game, other).iter().zip(&now).map(|(other, now)| other - now).collect();
                prop_assert!(gains.iter().any(|&gain| gain < -CLOSE) || gains.iter().sum::<f64>() < 0.01, "{partition:?} should become {other:?}");
            }
        }
    }
}
