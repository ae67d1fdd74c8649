//! The bound on a model's costs, which are compared priority by priority.
//!
//! All weights are positive, so the costs of the true literals never fall as the assignment grows.

use super::formula::normalize;
use super::trail::{Conflict, Trail};
use crate::Lit;
use tercet_model::Graph;

#[derive(Debug)]
struct Priority {
    /// Heaviest first.
    terms: Vec<(Lit, i64)>,
    cost: i64,
    /// The terms that hold, in the order of the trail.
    paid: Vec<(Lit, i64)>,
}

#[derive(Debug)]
pub struct Objective {
    priorities: Vec<Priority>,
    /// For each literal, the priorities at which it costs, and how much.
    charges: Graph<(u32, i64)>,
    /// The highest costs allowed, unless it is empty.
    bound: Vec<i64>,
    /// How much of the trail the costs account for.
    done: usize,
    /// The bound has not been held against the present costs and assignment.
    stale: bool,
}

impl Objective {
    pub fn new(sums: impl Iterator<Item = Vec<(Lit, i64)>>, variables: usize) -> Objective {
        let (mut priorities, mut charges) = (Vec::new(), Vec::new());
        for ((terms, cost), place) in sums.map(normalize).zip(0..) {
            charges.extend(terms.iter().map(|&(lit, weight)| (lit.0, (place, weight))));
            priorities.push(Priority { terms, cost, paid: Vec::new() });
        }
        Objective { priorities, charges: Graph::new(2 * variables, &charges), bound: Vec::new(), done: 0, stale: true }
    }

    pub fn costly_literals(&self) -> impl Iterator<Item = Lit> + '_ {
        self.priorities.iter().rev().flat_map(|priority| &priority.terms).map(|&(lit, _)| lit)
    }

    pub fn costs(&self) -> Vec<i64> {
        self.priorities.iter().map(|priority| priority.cost).collect()
    }

    /// A bound is never looser than the one before it. Priorities that it leaves out are free.
    pub fn set_bound(&mut self, bound: &[i64]) {
        self.bound = bound.iter().copied().take(self.priorities.len()).collect();
        self.stale = true;
    }

    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        if self.priorities.is_empty() {
            return Ok(());
        }
        for &lit in &trail.literals[self.done..] {
            for &(place, weight) in self.charges.of(lit.0) {
                let priority = &mut self.priorities[place as usize];
                priority.cost += weight;
                priority.paid.push((lit, weight));
                self.stale = true;
            }
        }
        self.done = trail.literals.len();
        if !std::mem::take(&mut self.stale) {
            return Ok(());
        }
        for (place, (priority, bound)) in self.priorities.iter().zip(&self.bound).enumerate() {
            let room = bound.saturating_sub(priority.cost);
            if room < 0 {
                return Err(Conflict(Lit::FALSE, trail.keep(self.explain(place, -(room + 1)))));
            }
            let too_costly = &priority.terms[..priority.terms.partition_point(|&(_, weight)| weight > room)];
            if let Some(&(_, lightest)) = too_costly.iter().rfind(|&&(lit, _)| trail.is_open(lit)) {
                let reason = trail.keep(self.explain(place, lightest - room - 1));
                for &(lit, _) in too_costly {
                    if trail.is_open(lit) {
                        trail.assign(!lit, reason);
                    }
                }
            }
            if room > 0 {
                break;
            }
        }
        Ok(())
    }

    /// The complements of what is paid for up to priority `place`, less `surplus` weight at that priority.
    fn explain(&self, place: usize, mut surplus: i64) -> impl Iterator<Item = Lit> + '_ {
        let is_needed = move |&&(_, weight): &&(Lit, i64)| {
            let needed = weight > surplus;
            surplus -= if needed { 0 } else { weight };
            needed
        };
        let higher = self.priorities[..place].iter().flat_map(|priority| &priority.paid);
        higher.chain(self.priorities[place].paid.iter().rev().filter(is_needed)).map(|&(lit, _)| !lit)
    }

    pub fn backtrack(&mut self, trail: &Trail, size: usize) {
        for lit in trail.literals.get(size..self.done).unwrap_or_default() {
            for &(place, weight) in self.charges.of(lit.0) {
                self.priorities[place as usize].cost -= weight;
                self.priorities[place as usize].paid.pop();
            }
        }
        self.done = self.done.min(size);
        self.stale = true;
    }
}
