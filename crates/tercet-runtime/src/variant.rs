//! One way of running a rule: over the full relations, or with one of its atoms reading the delta.
//!
//! Semi-naive evaluation has a variant for each recursive atom. In the one for atom *i*, the recursive atoms before it
//! leave out the delta, so each combination is met by exactly one variant, in exactly one round.

use crate::{Database, Rule};
use tercet_model::{RelationId, Value};
use tercet_store::{Shape, Slot, Source};

/// A plan is made anew once a relation that it reads has grown by this factor.
const REGROWTH: u64 = 4;
/// Or, from time to time, if the delta is larger or smaller than it was by this factor.
const DELTA_DRIFT: u64 = 32;
pub(crate) const TRIAL_EFFORT: u64 = 1 << 18;
/// A shorter run says little about a plan.
pub(crate) const TELLING_EFFORT: u64 = 1 << 11;

pub struct Variant<R: Rule> {
    pub rule: R,
    /// The rule's place in the program, unless it is a subsumption.
    pub place: Option<usize>,
    /// The place of the rule's head among the stratum's relations.
    pub head: usize,
    /// The atom that reads the delta: its place in the body, and its relation.
    pub delta: Option<(usize, RelationId)>,
    /// The other recursive atoms, and for each the size at which the plan is out of date.
    others: Vec<(usize, RelationId, u64)>,
    /// It meets every combination exactly once.
    pub exhaustive: bool,
    /// The tuple that stands for the delta, in a variant that takes facts one by one.
    pub fact: Option<Vec<Value>>,
    pub careful: bool,
    /// The assumptions that have done best, and the total effort when that was last tried out.
    pub outlook: usize,
    pub tried_at: u64,
    pub plan: Option<R::Plan>,
    /// Where the plan's indexes are.
    pub slots: Vec<(Source, Slot)>,
    /// Tells this plan from every other of the stratum.
    pub serial: usize,
    planned_delta: u64,
    runs: u64,
    /// The effort of all runs so far.
    pub spent: u64,
    /// Loop iterations in the last run, and the size of the delta then.
    effort: Option<(u64, u64)>,
    pub combinations: u64,
    pub seconds: f64,
}

impl<R: Rule> Variant<R> {
    /// The variants of a rule whose stratum has `relations`: one for each recursive atom if `by_delta`, else just one.
    pub fn all(rule: R, place: Option<usize>, relations: &[RelationId], by_delta: bool, exhaustive: bool) -> Vec<Self> {
        let mut atoms = rule.atoms();
        atoms.retain(|(_, relation)| relations.contains(relation));
        let variant = |delta: Option<(usize, RelationId)>| Variant {
            rule,
            place,
            head: relations.iter().position(|&relation| relation == rule.head()).unwrap_or(0),
            delta,
            others: atoms
                .iter()
                .filter(|&&atom| Some(atom) != delta)
                .map(|&(at, relation)| (at, relation, 0))
                .collect(),
            exhaustive,
            fact: None,
            careful: false,
            outlook: 0,
            tried_at: if exhaustive || rule.counts() { u64::MAX } else { 0 },
            plan: None,
            slots: Vec::new(),
            serial: 0,
            planned_delta: 0,
            runs: 0,
            spent: 0,
            effort: None,
            combinations: 0,
            seconds: 0.0,
        };
        if by_delta && !atoms.is_empty() {
            atoms.iter().map(|&atom| variant(Some(atom))).collect()
        } else {
            vec![variant(None)]
        }
    }

    pub fn is_recursive(&self) -> bool {
        self.delta.is_some() || !self.others.is_empty()
    }

    pub fn take_facts(&mut self) {
        self.fact = self.delta.map(|_| Vec::new());
    }

    #[inline]
    pub fn give(&mut self, fact: &[Value]) {
        if let Some(own) = &mut self.fact {
            own.resize(fact.len(), Value::ZERO);
            own.iter_mut().zip(fact).for_each(|(own, &value)| *own = value);
        }
    }

    pub fn joins_with(&self, relation: RelationId) -> bool {
        self.others.iter().any(|other| other.1 == relation)
    }

    /// Whether all other atoms of the fact's relation leave the fact out, so that it can run before that is added.
    pub fn precedes_its_fact(&self) -> bool {
        self.fact.is_some()
            && self.delta.is_some_and(|(at, own)| self.others.iter().all(|other| other.1 != own || other.0 < at))
    }

    /// What a run's time counts for. Reading the clock would double the cost of a tiny run, so those are sampled.
    #[inline]
    pub fn timing_weight(&self) -> Option<f64> {
        const SAMPLED: u64 = 64;
        match self.effort {
            Some((effort, _)) if effort < SAMPLED && self.runs > SAMPLED => {
                self.runs.is_multiple_of(SAMPLED).then_some(SAMPLED as f64)
            }
            _ => Some(1.0),
        }
    }

    #[inline]
    fn delta_len(&self, database: &Database) -> u64 {
        self.delta.filter(|_| self.fact.is_none()).map_or(1, |(_, relation)| database[relation].delta.len())
    }

    #[inline]
    fn is_old(&self, atom: usize) -> bool {
        self.place.is_some() && self.delta.is_some_and(|(delta, _)| atom < delta)
    }

    /// Whether each recursive atom has tuples to read.
    #[inline]
    pub fn can_fire(&self, database: &Database) -> bool {
        let has_tuples = |&(at, relation, _): &(usize, RelationId, u64)| {
            database[relation].full.len() > if self.is_old(at) { database[relation].delta.len() } else { 0 }
        };
        self.delta_len(database) > 0 && self.others.iter().all(has_tuples)
    }

    #[inline]
    pub fn needs_plan(&self, database: &Database) -> bool {
        let drifted = || {
            let (now, then) = (self.delta_len(database), self.planned_delta);
            now > DELTA_DRIFT * then || then > DELTA_DRIFT * now
        };
        self.plan.is_none()
            || self.others.iter().any(|&(_, relation, limit)| database[relation].full.len() > limit)
            || (self.runs.is_power_of_two() && drifted())
    }

    /// Whether the runs so far and the next take long enough to try other plans first.
    #[inline]
    pub fn needs_trial(&self, expected_effort: u64) -> bool {
        let effort = self.spent.saturating_add(expected_effort);
        // A rule that runs once is expected to take only as long as reading its relations, which is the least it can.
        let least = if self.is_recursive() { TRIAL_EFFORT } else { TRIAL_EFFORT / 4 };
        expected_effort >= TELLING_EFFORT && effort > least && effort / REGROWTH > self.tried_at
    }

    /// The places of the atoms that leave out the delta.
    pub fn old_atoms(&self) -> Vec<usize> {
        self.others.iter().map(|other| other.0).filter(|&at| self.is_old(at) && !self.precedes_its_fact()).collect()
    }

    /// The indexes that its plan reads.
    pub fn indexes(&self) -> &[(Source, Shape)] {
        self.plan.as_ref().map_or(&[], R::indexes)
    }

    pub fn set_plan(&mut self, outlook: usize, plan: R::Plan, serial: usize, database: &Database) {
        (self.outlook, self.plan) = (outlook, Some(plan));
        self.others
            .iter_mut()
            .for_each(|(_, relation, limit)| *limit = REGROWTH * database[*relation].full.len().max(16));
        (self.planned_delta, self.serial) = (self.delta_len(database), serial);
    }

    /// How many loop iterations the next run will take, judging by the last, or else by the tuples that it reads.
    #[inline]
    pub fn expected_effort(&self, database: &Database) -> u64 {
        match self.effort {
            Some((effort, delta)) => (effort as f64 * self.delta_len(database) as f64 / delta as f64) as u64,
            None => self.slots.iter().map(|&(source, _)| database.relation(source).len()).fold(0, u64::saturating_add),
        }
    }

    #[inline]
    pub fn record(&mut self, database: &Database, combinations: u64, effort: u64) {
        self.runs += 1;
        self.spent += effort;
        self.combinations = self.combinations.saturating_add(combinations);
        self.effort = Some((effort, self.delta_len(database)));
    }
}
