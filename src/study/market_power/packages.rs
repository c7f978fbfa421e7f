//! The search for the smallest package of a merged firm's units whose sale passes a costly test.

use std::collections::BTreeMap;

use crate::error::Result;

/// Units of one party that are alike, so that it does not matter which of them are sold.
pub(super) struct UnitClass {
    pub party: usize,
    pub mw: f64,
    pub names: Vec<String>,
}

/// How many units of each class are sold.
pub(super) type Package = Vec<usize>;

pub(super) struct Search<'a, T> {
    /// Each party's come in the order in which to offer them.
    classes: &'a [UnitClass],
    test: T,
    most_tests: usize,
    results: BTreeMap<Package, bool>,
}

pub(super) struct Found {
    pub smallest: Option<Package>,
    /// Whether every smaller package has failed.
    pub is_exhaustive: bool,
}

pub(super) fn mw(classes: &[UnitClass], package: &Package) -> f64 {
    classes.iter().zip(package).map(|(class, &count)| class.mw * count as f64).sum()
}

/// All that a party has brought to the merger.
pub(super) fn whole_party(classes: &[UnitClass], party: usize) -> Package {
    classes.iter().map(|class| if class.party == party { class.names.len() } else { 0 }).collect()
}

impl<'a, T: FnMut(&Package) -> Result<bool>> Search<'a, T> {
    pub(super) fn new(classes: &'a [UnitClass], most_tests: usize, test: T) -> Self {
        Self { classes, test, most_tests, results: BTreeMap::new() }
    }

    pub(super) fn run(mut self) -> Result<Found> {
        // A sale of more than half leaves the same two firms as a sale of the rest.
        let half = self.classes.iter().map(|class| class.mw * class.names.len() as f64).sum::<f64>() / 2.0;
        if let Some(packages) = self.all_up_to(half) {
            return Ok(Found { smallest: self.first_to_pass(packages)?, is_exhaustive: true });
        }
        let mut parties: Vec<Package> =
            self.classes.iter().map(|class| whole_party(self.classes, class.party)).collect();
        parties.sort_by(|a, b| self.mw(a).total_cmp(&self.mw(b)).then(a.cmp(b)));
        parties.dedup();
        for party in &parties {
            self.bisect(party)?;
        }
        self.drop_needless_units()?;
        let rest = self.smallest().and_then(|smallest| self.all_up_to(self.mw(&smallest)));
        let is_complete = rest.is_some();
        let mut packages = rest.unwrap_or_else(|| self.single_units());
        packages.retain(|package| self.would_improve(package));
        self.first_to_pass(packages.clone())?;
        let is_settled =
            |package: &Package| !self.would_improve(package) || self.results.contains_key(package);
        Ok(Found { smallest: self.smallest(), is_exhaustive: is_complete && packages.iter().all(is_settled) })
    }

    fn mw(&self, package: &Package) -> f64 {
        mw(self.classes, package)
    }

    /// Once the tests are used up, no further package passes.
    fn passes(&mut self, package: &Package) -> Result<bool> {
        if !self.results.contains_key(package) && self.results.len() < self.most_tests {
            let passes = (self.test)(package)?;
            self.results.insert(package.clone(), passes);
        }
        Ok(self.results.get(package) == Some(&true))
    }

    fn smallest(&self) -> Option<Package> {
        let passed = self.results.iter().filter(|(_, passes)| **passes).map(|(package, _)| package);
        passed.min_by(|a, b| self.mw(a).total_cmp(&self.mw(b))).cloned()
    }

    fn would_improve(&self, package: &Package) -> bool {
        self.smallest().is_none_or(|smallest| self.mw(package) < self.mw(&smallest))
    }

    fn first_to_pass(&mut self, mut packages: Vec<Package>) -> Result<Option<Package>> {
        packages.sort_by(|a, b| self.mw(a).total_cmp(&self.mw(b)));
        for package in packages {
            if self.passes(&package)? {
                return Ok(Some(package));
            }
        }
        Ok(None)
    }

    /// Every package of at most this size, unless there are more than may be tested.
    fn all_up_to(&self, most_mw: f64) -> Option<Vec<Package>> {
        let mut packages = vec![vec![0; self.classes.len()]];
        for (index, class) in self.classes.iter().enumerate() {
            for package in packages.clone() {
                let larger = (1..=class.names.len()).map(|count| with_count(&package, index, count));
                packages.extend(larger.take_while(|package| self.mw(package) <= most_mw * (1.0 + 1e-9)));
            }
            if packages.len() > self.most_tests + 1 {
                return None;
            }
        }
        Some(packages.split_off(1))
    }

    fn single_units(&self) -> Vec<Package> {
        (0..self.classes.len()).map(|index| with_count(&vec![0; self.classes.len()], index, 1)).collect()
    }

    /// Finds how many of a party's units must go, taken in their order, if selling more never hurts.
    fn bisect(&mut self, party: &Package) -> Result<()> {
        let (mut package, mut growing) = (vec![0; party.len()], Vec::new());
        for (index, &count) in party.iter().enumerate() {
            for _ in 0..count {
                package[index] += 1;
                growing.extend(self.would_improve(&package).then(|| package.clone()));
            }
        }
        let Some(largest) = growing.last() else { return Ok(()) };
        let (mut low, mut high) = (0, if self.passes(largest)? { growing.len() - 1 } else { 0 });
        while low < high {
            let middle = (low + high) / 2;
            (low, high) = if self.passes(&growing[middle])? { (low, middle) } else { (middle + 1, high) };
        }
        Ok(())
    }

    /// Leaves out of the smallest package so far each unit that it passes without, the largest first.
    fn drop_needless_units(&mut self) -> Result<()> {
        let mut order: Vec<usize> = (0..self.classes.len()).collect();
        order.sort_by(|&a, &b| self.classes[b].mw.total_cmp(&self.classes[a].mw));
        for index in order {
            while let Some(package) =
                self.smallest().filter(|own| own[index] > 0 && own.iter().sum::<usize>() > 1)
            {
                if !self.passes(&with_count(&package, index, package[index] - 1))? {
                    break;
                }
            }
        }
        Ok(())
    }
}

fn with_count(package: &Package, class: usize, count: usize) -> Package {
    let mut package = package.clone();
    package[class] = count;
    package
}

#[cfg(test)]
mod tests {
    use super::*;

    fn classes(units: &[(usize, f64, usize)]) -> Vec<UnitClass> {
        units
            .iter()
            .map(|&(party, mw, count)| UnitClass { party, mw, names: vec![String::new(); count] })
            .collect()
    }

    /// The size that is found, whether the search was exhaustive, and how many tests it made.
    fn search(classes: &[UnitClass], passes: impl Fn(&Package) -> bool) -> (Option<f64>, bool, usize) {
        let mut tests = 0;
        let test = |package: &Package| {
            tests += 1;
            Ok(passes(package))
        };
        let found = Search::new(classes, 12, test).run().unwrap();
        (found.smallest.map(|package| mw(classes, &package)), found.is_exhaustive, tests)
    }

    #[test]
    fn a_few_units_are_tried_in_every_combination_from_the_smallest() {
        let classes = classes(&[(0, 100.0, 1), (0, 30.0, 1), (1, 25.0, 1), (1, 70.0, 1)]);
        assert_eq!(search(&classes, |package| mw(&classes, package) >= 50.0), (Some(55.0), true, 3));
        let (smallest, is_exhaustive, _) = search(&classes, |_| false);
        assert!(smallest.is_none() && is_exhaustive);
    }

    #[test]
    fn among_many_units_the_few_that_matter_are_found_within_the_limit() {
        let classes = classes(&[(0, 20.0, 6), (0, 90.0, 4), (1, 35.0, 5), (1, 150.0, 3)]);
        let (smallest, is_exhaustive, tests) = search(&classes, |package| package[2] >= 3);
        assert!(smallest == Some(105.0) && !is_exhaustive && tests <= 12, "{smallest:?} in {tests}");
    }
}
