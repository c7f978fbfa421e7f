//! Free exit, the cost and the notice of leaving, sampling errors, screening and the search for objections, on small games.

use super::*;
use crate::coalition::core_search::most_aggrieved;
use crate::coalition::game::Game;
use crate::coalition::{Bounded, singles, subsets};

/// A game given by a function of the group and of the partition that the group expects.
struct Toy<F> {
    value: F,
    error: f64,
    outsiders: Option<Outsiders>,
    partition: Partition,
    valued: BTreeSet<Group>,
}

fn toy<F: Fn(&[usize], &[Group]) -> f64>(value: F) -> Toy<F> {
    Toy { value, error: 0.0, outsiders: None, partition: Vec::new(), valued: BTreeSet::new() }
}

impl<F: Fn(&[usize], &[Group]) -> f64> Values for Toy<F> {
    fn prepare(&mut self, groups: &[Group]) -> Result<()> {
        self.valued.extend(groups.iter().cloned());
        Ok(())
    }

    fn of(&self, group: &[usize]) -> Bounded {
        assert!(group.len() == 1 || self.valued.contains(group), "{group:?} was not prepared");
        let value =
            (self.value)(group, &self.outsiders.unwrap_or(Outsiders::Stay).after(&self.partition, group));
        Bounded { value, bound: value }
    }

    fn small_amount(&self, _: &[usize]) -> f64 {
        1e-6
    }

    fn error(&self, _: &[Group], _: &[Group]) -> f64 {
        self.error
    }

    /// It overstates every gain by half.
    fn estimate_merger(&mut self, parts: &[Group]) -> Result<f64> {
        let value = |group: &[usize]| (self.value)(group, &[]);
        Ok(1.5 * (value(&union(parts)) - parts.iter().map(|part| value(part)).sum::<f64>()))
    }

    fn depends_on_partition(&self) -> bool {
        self.outsiders.is_some()
    }

    fn assume(&mut self, partition: &[Group]) {
        self.partition = partition.to_vec();
    }
}

fn review(values: &mut impl Values, rule: Rule, terms: Terms, mut partition: Partition) -> Partition {
    let mut formation = Formation::new(values, rule, 1, usize::MAX);
    formation.terms = terms;
    formation.merge_and_split(&mut partition).unwrap();
    partition
}

/// Players 0 and 1 make 10 together, and 12 with player 2. Equal shares give each of them 4, for the 5 that they would have alone.
fn with_a_passenger(group: &[usize], _: &[Group]) -> f64 {
    match group {
        [0, 1] => 10.0,
        [0, 1, 2] => 12.0,
        _ => 0.0,
    }
}

#[test]
fn with_free_exit_two_leave_a_third_unless_switching_costs_more_than_they_gain() {
    let after = |exit: Exit, daily_switching_cost: f64| {
        let terms = Terms { exit, daily_switching_cost, ..Terms::default() };
        review(&mut toy(with_a_passenger), Rule::Equal, terms, vec![vec![0, 1, 2]]).len()
    };
    assert_eq!(
        [after(Exit::Agreed, 0.0), after(Exit::Free, 0.0), after(Exit::Free, 0.9), after(Exit::Free, 1.1)],
        [1, 2, 2, 1]
    );
}

#[test]
fn a_move_needs_a_gain_above_its_error() {
    for (error, groups) in [(9.0, 1), (11.0, 2)] {
        let mut pair = Toy { error, ..toy(with_a_passenger) };
        assert_eq!(review(&mut pair, Rule::Shapley, Terms::default(), singles(&[0, 1])).len(), groups);
        let mut partition = singles(&[0, 1]);
        Formation::new(&mut pair, Rule::Shapley, 1, 2).optimise(&mut partition).unwrap();
        assert_eq!(partition.len(), groups);
    }
}

#[test]
fn three_cournot_firms_hold_together_only_if_a_leaver_expects_the_rest_to_split() {
    // Each of n groups earns 1 / (n + 1)². A third of the monopoly's 1/4 lies between the 1/16 of three and the 1/9 of two.
    let after = |outsiders: Outsiders, start: Partition| {
        let cournot = |_: &[usize], partition: &[Group]| (partition.len() as f64 + 1.0).powi(-2);
        let terms = Terms { exit: Exit::Free, outsiders, ..Terms::default() };
        review(&mut Toy { outsiders: Some(outsiders), ..toy(cournot) }, Rule::Shapley, terms, start).len()
    };
    for start in [vec![vec![0, 1, 2]], singles(&[0, 1, 2]), vec![vec![0, 1], vec![2]]] {
        assert_eq!([after(Outsiders::Split, start.clone()), after(Outsiders::Stay, start)], [1, 3]);
    }
}

#[test]
fn screening_finds_the_same_pairs_and_values_few_groups() {
    // Only players 2k and 2k + 1 gain together, and any other company costs.
    let pairs = |group: &[usize], _: &[Group]| match group {
        [_] => 0.0,
        [a, b] if a / 2 == b / 2 => 5.0,
        _ => -1.0,
    };
    let (mut game, mut partition) = (toy(pairs), singles(&Vec::from_iter(0..40)));
    let mut formation = Formation::new(&mut game, Rule::Shapley, 1, 2);
    formation.terms.screens = true;
    formation.merge_and_split(&mut partition).unwrap();
    assert_eq!(partition, Vec::from_iter((0..20).map(|pair| vec![2 * pair, 2 * pair + 1])));
    // Of the 780 pairs, the 20 that gain are valued.
    assert_eq!(formation.screen.screened_out(), 760);
    assert_eq!(game.valued.iter().filter(|group| group.len() > 1).count(), 20);
}

#[test]
fn the_search_finds_the_objection_that_enumeration_does() {
    // Three players sell 5, 3 and 2 MW, seven buy 1 to 7 MW, and a group gains what it can match.
    let matched = |group: &[usize], _: &[Group]| {
        let mw = [5.0, 3.0, 2.0, -1.0, -2.0, -3.0, -4.0, -5.0, -6.0, -7.0];
        let side = |sign: f64| group.iter().map(|&player| f64::max(sign * mw[player], 0.0)).sum::<f64>();
        side(1.0).min(side(-1.0))
    };
    let everyone = Vec::from_iter(0..10);
    let whole = Game::new(10, subsets(&everyone).iter().map(|group| matched(group, &[])));
    let mut game = toy(matched);
    let found = most_aggrieved(&mut game, &everyone, &[1.0; 10]).unwrap().unwrap();
    // The three sellers and two buyers match all 10 MW, and were given 5.
    assert_eq!((found.gain, whole.objection(&[1.0; 10]).unwrap().gain), (5.0, 5.0));
    assert!(game.valued.len() < 20);
    // Giving all to the scarce sellers is in the core.
    let to_sellers = [5.0, 3.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    assert!(most_aggrieved(&mut game, &everyone, &to_sellers).unwrap().is_none());
}
