//! Propagation of weight constraints, by counting.
//!
//! An inequality's slack is the weight that may still become false. A literal that weighs more must hold, and its
//! reason is the literals that had become false by then.

use super::formula::Inequality;
use super::trail::{Conflict, Reason, Trail};
use crate::Lit;
use tercet_model::Graph;

#[derive(Debug)]
struct State {
    slack: i64,
    heaviest: i64,
    fallen: Vec<Lit>,
}

#[derive(Debug)]
pub struct Inequalities<'a> {
    all: &'a [Inequality],
    states: Vec<State>,
    /// For each literal, the inequalities that lose weight when it holds, and how much.
    losses: Graph<(u32, i64)>,
    /// How much of the trail the slacks account for.
    done: usize,
}

impl<'a> Inequalities<'a> {
    pub fn new(all: &'a [Inequality], variables: usize) -> Inequalities<'a> {
        let (mut states, mut losses) = (Vec::new(), Vec::new());
        for (Inequality { terms, bound }, index) in all.iter().zip(0..) {
            let slack = terms.iter().map(|&(_, weight)| weight).sum::<i64>() - bound;
            states.push(State { slack, heaviest: terms[0].1, fallen: Vec::new() });
            losses.extend(terms.iter().map(|&(lit, weight)| ((!lit).0, (index, weight))));
        }
        Inequalities { all, states, losses: Graph::new(2 * variables, &losses), done: 0 }
    }

    #[inline]
    pub fn fallen(&self, index: u32, count: u32) -> &[Lit] {
        &self.states[index as usize].fallen[..count as usize]
    }

    /// Goes on until it has implied something.
    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        let (size, mut result) = (trail.literals.len(), Ok(()));
        while !self.all.is_empty() && self.done < size && trail.literals.len() == size && result.is_ok() {
            let lit = trail.literals[self.done];
            self.done += 1;
            for &(index, loss) in self.losses.of(lit.0) {
                let state = &mut self.states[index as usize];
                state.slack -= loss;
                state.fallen.push(!lit);
                let count = state.fallen.len() as u32;
                if state.slack < 0 {
                    result = result.and(Err(Conflict(!lit, Reason::Inequality { index, count: count - 1 })));
                } else if state.slack < state.heaviest && result.is_ok() {
                    for &(needed, _) in self.all[index as usize].terms.iter().take_while(|term| term.1 > state.slack) {
                        if trail.is_open(needed) {
                            trail.assign(needed, Reason::Inequality { index, count });
                        }
                    }
                }
            }
        }
        result
    }

    pub fn backtrack(&mut self, trail: &Trail, size: usize) {
        for lit in trail.literals.get(size..self.done).unwrap_or_default() {
            for &(index, loss) in self.losses.of(lit.0) {
                let state = &mut self.states[index as usize];
                state.slack += loss;
                state.fallen.pop();
            }
        }
        self.done = self.done.min(size);
    }
}
