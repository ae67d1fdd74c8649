//! The conflict-driven search for one model after another.
//!
//! Models are enumerated without recording them (Gebser, Kaufmann, Neumann and Schaub, LPNMR 2007): the last decision
//! of a model is flipped, and the levels up to that flip become a floor. No backjump or restart goes below the floor,
//! and a conflict on it flips the decision before.

use super::analysis::{Analysis, Implications};
use super::clauses::{Clauses, PINNED};
use super::completion::Loops;
use super::formula::Formula;
use super::inequalities::Inequalities;
use super::objective::Objective;
use super::order::Order;
use super::restarts::Restarts;
use super::trail::{Conflict, Reason, Trail};
use super::unfounded::Unfounded;
use crate::Lit;
use foldhash::HashSet;
use tercet_model::{Diagnostic, Kind, Stop};

/// What is left of an activity after each conflict.
const DECAY: f64 = 0.99;

#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub choices: u64,
    pub conflicts: u64,
    pub restarts: u64,
}

pub struct Search<'a> {
    pub trail: Trail,
    pub objective: Objective,
    pub statistics: Statistics,
    clauses: Clauses,
    inequalities: Inequalities<'a>,
    unfounded: Unfounded<'a>,
    loops: &'a Loops,
    analysis: Analysis,
    order: Order,
    /// The value that each variable had last.
    phases: Vec<bool>,

    restarts: Restarts,
    /// The number of the conflict at which clauses are next forgotten.
    next_reduction: u64,
    floor: u32,
    exhausted: bool,
}

impl<'a> Search<'a> {
    pub fn new(formula: &'a Formula, loops: &'a Loops, costs: impl Iterator<Item = Vec<(Lit, i64)>>) -> Search<'a> {
        let variables = formula.phases.len();
        let mut search = Search {
            trail: Trail::new(variables),
            objective: Objective::new(costs, variables),
            statistics: Statistics::default(),
            clauses: Clauses::new(variables),
            inequalities: Inequalities::new(&formula.inequalities, variables),
            unfounded: Unfounded::new(loops, variables),
            loops,
            analysis: Analysis::new(variables),
            order: Order::new(first_activities(formula)),
            phases: formula.phases.clone(),

            restarts: Restarts::default(),
            next_reduction: 2000,
            floor: 0,
            exhausted: false,
        };
        search.objective.costly_literals().for_each(|lit| search.phases[lit.atom().index()] = lit.is_negative());

        let mut seen = HashSet::default();
        formula.clauses().filter(|&clause| seen.insert(clause)).for_each(|clause| search.add(clause));
        search.clauses.start_learning();
        search
    }

    fn add(&mut self, clause: &[Lit]) {
        match *clause {
            [] => self.exhausted = true,
            [unit] => self.exhausted |= self.trail.imply(unit, Reason::None).is_err(),
            _ => _ = self.clauses.add(clause, PINNED, 0),
        }
    }

    /// Starts over with one more clause, which implies the one that was required before. Nothing has been flipped.
    pub fn require(&mut self, clause: impl Iterator<Item = Lit>) {
        self.backtrack(0);
        let mut clause: Vec<Lit> = clause.filter(|&lit| !self.trail.is_false(lit)).collect();
        clause.sort_unstable();
        clause.dedup();
        clause.iter().for_each(|lit| self.phases[lit.atom().index()] = !lit.is_negative());
        self.clauses.unpin();
        self.add(&clause);
    }

    /// Whether it is already known that no model is left.
    pub fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// Leaves the current model behind for good.
    pub fn skip_model(&mut self) {
        self.flip(self.trail.level());
    }

    /// Says whether the trail now holds a model.
    pub fn find_model(&mut self, stop: &Stop) -> Result<bool, Diagnostic> {
        while !self.exhausted {
            stop.check()?;
            if let Err(conflict) = self.propagate() {
                self.resolve(conflict)?;
            } else if !self.decide() {
                let Some(conflict) = self.check_minimality(stop)? else { return Ok(true) };
                self.resolve(conflict)?;
            }
        }
        Ok(false)
    }

    /// Each kind of propagation runs only when the cheaper ones have nothing left.
    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            self.clauses.propagate(&mut self.trail)?;
            let size = self.trail.literals.len();
            self.inequalities.propagate(&mut self.trail)?;
            if self.trail.literals.len() == size {
                self.objective.propagate(&mut self.trail)?;
            }
            if self.trail.literals.len() == size {
                self.unfounded.propagate(&mut self.trail)?;
            }
            if self.trail.literals.len() == size {
                return Ok(());
            }
        }
    }

    /// Says whether a variable was left to decide.
    fn decide(&mut self) -> bool {
        while self.trail.literals.len() < self.phases.len()
            && let Some(var) = self.order.pop()
        {
            if self.trail.is_open(var.positive()) {
                self.statistics.choices += 1;
                self.trail.decide(var.positive().flipped_if(!self.phases[var.index()]));
                return true;
            }
        }
        false
    }

    fn check_minimality(&mut self, stop: &Stop) -> Result<Option<Conflict>, Diagnostic> {
        for cycle in &self.loops.head_cycles {
            if let Some(clause) = cycle.violation(self.loops, &self.trail, stop)? {
                return Ok(Some(Conflict(Lit::FALSE, self.trail.keep(clause))));
            }
        }
        Ok(None)
    }

    fn backtrack(&mut self, level: u32) {
        if level >= self.trail.level() {
            return;
        }
        let size = self.trail.size_at(level);
        self.clauses.backtrack(size);
        self.inequalities.backtrack(&self.trail, size);
        self.objective.backtrack(&self.trail, size);
        self.unfounded.backtrack(level, size);

        self.trail.backtrack(level, |lit| {
            self.phases[lit.atom().index()] = !lit.is_negative();
            self.order.insert(lit.atom());
        });
    }

    /// No model is left under the decisions up to `level`: takes the other branch of the last.
    fn flip(&mut self, level: u32) {
        let Some(below) = level.checked_sub(1) else { return self.exhausted = true };
        let decision = self.trail.literals[self.trail.size_at(below)];
        self.backtrack(below);
        self.floor = below;
        self.trail.assign(!decision, Reason::None);
    }

    fn resolve(&mut self, conflict: Conflict) -> Result<(), Diagnostic> {
        self.statistics.conflicts += 1;
        let now = self.statistics.conflicts as u32;
        let graph = Implications { trail: &self.trail, clauses: &self.clauses, inequalities: &self.inequalities };
        let literals = graph.antecedents(&conflict.1).iter().chain([&conflict.0]);
        let level = literals.map(|&lit| self.trail.level_of(lit)).max().unwrap_or(0);
        if level <= self.floor {
            self.flip(level);
            return Ok(());
        }
        self.analysis.run(&conflict, level, graph, &mut self.order);
        self.order.decay(DECAY);
        while let Some(clause) = self.analysis.resolved.pop() {
            self.clauses.touch(clause, now, |literals| self.analysis.glue(literals, &self.trail));
        }
        let learnt = std::mem::take(&mut self.analysis.learnt);
        let glue = self.analysis.glue(&learnt, &self.trail);
        self.backtrack(learnt.get(1).map_or(0, |&lit| self.trail.level_of(lit)).max(self.floor));
        let reason = if learnt.len() > 1 { self.clauses.add(&learnt, glue, now) } else { Reason::None };
        self.trail.assign(learnt[0], reason);
        self.analysis.learnt = learnt;
        if self.restarts.conflict(glue) {
            self.statistics.restarts += 1;
            self.backtrack(self.floor);
        }
        if self.statistics.conflicts >= self.next_reduction {
            let interval = 1000 + (10.0 * (self.statistics.conflicts as f64).sqrt()) as u32;
            self.next_reduction = self.statistics.conflicts + u64::from(interval);
            self.clauses.reduce(&mut self.trail, now, 2 * interval);
        }
        match self.clauses.has_room() {
            true => Ok(()),
            false => Err(Diagnostic::new(Kind::Limit, "the solver's clauses have outgrown 8 GiB")),
        }
    }
}

/// Before any conflict, a variable counts for more the more short clauses it has of both signs.
fn first_activities(formula: &Formula) -> Vec<f64> {
    let mut weights = vec![0.0; 2 * formula.phases.len()];
    for clause in formula.clauses() {
        clause.iter().for_each(|lit| weights[lit.index()] += 1.0 / (clause.len() * clause.len()) as f64);
    }

    let score = |pair: &[f64]| pair[0] * pair[1] * 16.0 + pair[0] + pair[1];
    weights.chunks(2).map(score).map(|score| score / (1.0 + score)).collect()
}
