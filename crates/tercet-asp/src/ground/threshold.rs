//! Ground aggregates and implications, restated with one kind of test: whether a sum of weights reaches a bound.

use crate::{Lit, WEIGHT_LIMIT};
use smallvec::SmallVec;
use tercet_model::search::{Function, Sign};
use tercet_model::{Comparison, Diagnostic, Stop, Store, Term, Value};

/// A literal of a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Premise {
    /// Positive, and no constant.
    pub atom: Lit,
    pub sign: Sign,
    pub recursive: bool,
}

/// A disjunction of conjunctions. If one of them is empty, it is the only one.
#[derive(Clone, Debug, Default)]
pub struct Condition(pub SmallVec<[SmallVec<[Premise; 2]>; 1]>);

impl Condition {
    pub fn or(&mut self, case: SmallVec<[Premise; 2]>) {
        if case.is_empty() {
            self.0.clear();
        }
        if !self.is_true() {
            self.0.push(case);
        }
    }

    pub fn is_true(&self) -> bool {
        self.0.first().is_some_and(|case| case.is_empty())
    }

    pub fn is_false(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_recursive(&self) -> bool {
        self.0.iter().flatten().any(|premise| premise.recursive)
    }
}

/// The weights, which are positive, of the conditions that have the given truth value reach the bound.
#[derive(Clone, Debug)]
pub struct Threshold<'a> {
    pub terms: Vec<(&'a Condition, bool, i64)>,
    pub bound: i64,
}

impl<'a> Threshold<'a> {
    /// Weights may have either sign, and conditions may be decided.
    fn new(weighted: impl IntoIterator<Item = (&'a Condition, i64)>, mut bound: i128) -> Threshold<'a> {
        let mut terms = Vec::new();
        for (condition, weight) in weighted.into_iter().filter(|&(it, weight)| weight != 0 && !it.is_false()) {
            bound -= i128::from(if condition.is_true() { weight } else { weight.min(0) });
            terms.extend((!condition.is_true()).then_some((condition, weight > 0, weight.abs())));
        }
        Threshold { terms, bound: bound.clamp(0, WEIGHT_LIMIT.into()) as i64 }
    }

    /// If `condition` holds, so does `consequence`.
    pub fn implication(condition: &'a Condition, consequence: &'a Condition) -> Threshold<'a> {
        Threshold::new([(condition, -1), (consequence, 1)], 0)
    }

    pub fn total(&self) -> i64 {
        self.terms.iter().map(|&(_, _, weight)| weight).sum()
    }

    pub fn negated(&self) -> Threshold<'a> {
        let terms = self.terms.iter().map(|&(condition, truth, weight)| (condition, !truth, weight)).collect();
        Threshold { terms, bound: self.total() - self.bound + 1 }
    }

    /// Whether it has a recursive condition with this truth value.
    pub fn recurses(&self, truth: bool) -> bool {
        self.terms.iter().any(|&(condition, own, _)| own == truth && condition.is_recursive())
    }
}

/// A conjunction of disjunctions of thresholds, none of which is decided.
#[derive(Debug, Default)]
pub struct Test<'a>(pub Vec<Vec<Threshold<'a>>>);

impl<'a> Test<'a> {
    pub fn and(&mut self, mut options: Vec<Threshold<'a>>) {
        if options.iter().all(|option| option.bound > 0) {
            options.retain(|option| option.bound <= option.total());
            self.0.push(options);
        }
    }

    pub fn is_false(&self) -> bool {
        self.0.iter().any(Vec::is_empty)
    }
}

/// The weighted tuples of a ground aggregate.
#[derive(Debug)]
pub enum Tally {
    /// The sum over the certain tuples, and the other tuples.
    Sum(i64, Vec<(Condition, i64)>),
    /// The comparison that a better value passes, the best certain value, and the other tuples that are better.
    Best(Comparison, Value, Vec<(Condition, Value)>),
}

impl Tally {
    /// `tuples` gives each tuple's weight, if it has one, and its condition.
    pub fn new(
        function: Function,
        tuples: impl Iterator<Item = (Option<Value>, Condition)>,
        store: &Store,
    ) -> Result<Tally, Diagnostic> {
        let (better, mut best) = match function {
            Function::Min => (Comparison::Less, Value::GREATEST),
            Function::Max => (Comparison::Greater, Value::LEAST),
            _ => return Tally::sum(function, tuples, store),
        };
        let mut open: Vec<_> = tuples.filter_map(|(weight, condition)| Some((condition, weight?))).collect();
        for &(_, weight) in open.iter().filter(|(condition, _)| condition.is_true()) {
            best = if better.holds(store.compare(weight, best)) { weight } else { best };
        }
        open.retain(|&(_, weight)| better.holds(store.compare(weight, best)));
        Ok(Tally::Best(better, best, open))
    }

    fn sum(
        function: Function,
        tuples: impl Iterator<Item = (Option<Value>, Condition)>,
        store: &Store,
    ) -> Result<Tally, Diagnostic> {
        let (mut certain, mut spread, mut open) = (0_i128, 0_i128, Vec::new());
        for (weight, condition) in tuples {
            let weight = match (function, weight.map(|weight| store.term(weight))) {
                (Function::Count, _) => 1,
                (_, Some(Term::Int(weight))) if weight > 0 || function == Function::Sum => weight,
                _ => continue,
            };
            if condition.is_true() {
                certain += i128::from(weight);
            } else {
                spread += i128::from(weight).abs();
                open.push((condition, weight));
            }
        }
        if spread >= WEIGHT_LIMIT.into()
            || [certain - spread, certain + spread].iter().any(|&it| i64::try_from(it).is_err())
        {
            return Err(Diagnostic::fault("integer overflow in a sum"));
        }
        Ok(Tally::Sum(certain as i64, open))
    }

    /// Whether the outcome is above `guard`, or else at least `guard`.
    fn exceeds(&self, guard: Value, strictly: bool, store: &Store) -> Threshold<'_> {
        match self {
            Tally::Sum(certain, open) => match store.term(guard) {
                Term::Int(guard) => {
                    let bound = i128::from(guard) + i128::from(strictly) - i128::from(*certain);
                    Threshold::new(open.iter().map(|(condition, weight)| (condition, *weight)), bound)
                }
                _ => Threshold::new([], i128::from(guard != Value::LEAST)),
            },
            Tally::Best(better, best, open) => {
                // A maximum exceeds the guard if some value does, and a minimum unless some value does not.
                let maximum = *better == Comparison::Greater;
                let above = if strictly { Comparison::Greater } else { Comparison::GreaterOrEqual };
                let decides = |value: Value| above.holds(store.compare(value, guard)) == maximum;
                let deciding = open.iter().filter(|(_, value)| decides(*value)).map(|(condition, _)| (condition, 1));
                let some = Threshold::new(deciding, i128::from(!decides(*best)));
                if maximum { some } else { some.negated() }
            }
        }
    }

    pub fn test(&self, guards: impl Iterator<Item = (Comparison, Value)>, store: &Store) -> Test<'_> {
        let mut test = Test::default();
        for (comparison, guard) in guards {
            let (above, at_least) = (|| self.exceeds(guard, true, store), || self.exceeds(guard, false, store));
            match comparison {
                Comparison::Greater => test.and(vec![above()]),
                Comparison::GreaterOrEqual => test.and(vec![at_least()]),
                Comparison::Less => test.and(vec![at_least().negated()]),
                Comparison::LessOrEqual => test.and(vec![above().negated()]),
                Comparison::NotEqual => test.and(vec![above(), at_least().negated()]),
                Comparison::Equal => {
                    test.and(vec![at_least()]);
                    test.and(vec![above().negated()]);
                }
            }
        }
        test
    }

    /// Every outcome that some choice among the uncertain tuples gives.
    pub fn outcomes(&self, store: &mut Store, stop: &Stop) -> Result<Vec<Value>, Diagnostic> {
        match self {
            Tally::Best(_, best, open) => Ok(open.iter().map(|&(_, value)| value).chain([*best]).collect()),
            Tally::Sum(certain, open) => {
                let mut sums = vec![*certain];
                for (_, weight) in open {
                    stop.check()?;
                    let half = sums.len();
                    sums.extend_from_within(..);
                    sums[half..].iter_mut().for_each(|sum| *sum += weight);
                    // This sort merges the two runs.
                    sums.sort();
                    sums.dedup();
                }
                Ok(sums.into_iter().map(|sum| store.int(sum)).collect())
            }
        }
    }
}
