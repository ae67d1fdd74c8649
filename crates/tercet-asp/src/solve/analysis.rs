//! Conflict analysis: resolution up to the first unique implication point, then removal of the literals that the
//! others imply (Sörensson and Biere, SAT 2009).

use super::clauses::Clauses;
use super::inequalities::Inequalities;
use super::order::Order;
use super::trail::{Conflict, Reason, Trail};
use crate::{Atom, Lit};

/// How far minimisation follows reasons.
const DEPTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    None,
    /// In the clause, or implied by it.
    Covered,
    Needed,
}

/// All that explains an assignment.
#[derive(Clone, Copy)]
pub struct Implications<'a> {
    pub trail: &'a Trail,
    pub clauses: &'a Clauses,
    pub inequalities: &'a Inequalities<'a>,
}

impl<'a> Implications<'a> {
    #[inline]
    pub fn antecedents(self, reason: &'a Reason) -> &'a [Lit] {
        match reason {
            Reason::None => &[],
            Reason::Binary(other) => std::slice::from_ref(other),
            Reason::Clause(clause) => &self.clauses.literals(*clause)[1..],
            Reason::Inequality { index, count } => self.inequalities.fallen(*index, *count),
            Reason::Kept { start, end } => self.trail.kept(*start, *end),
        }
    }
}

#[derive(Debug)]
pub struct Analysis {
    /// The learnt clause. Its first literal is the one to assert, and its second has the highest level of the rest.
    pub learnt: Vec<Lit>,
    /// The long clauses that were resolved.
    pub resolved: Vec<u32>,
    marks: Vec<Mark>,
    marked: Vec<Atom>,
    /// For each level, the last count of levels in which it was met.
    stamps: Vec<u64>,
    stamp: u64,
}

impl Analysis {
    pub fn new(variables: usize) -> Analysis {
        let (learnt, resolved, marked) = Default::default();
        Analysis { learnt, resolved, marks: vec![Mark::None; variables], marked, stamps: vec![0; variables], stamp: 0 }
    }

    /// How many levels the literals span.
    pub fn glue(&mut self, literals: &[Lit], trail: &Trail) -> u32 {
        self.stamp += 1;
        let is_new =
            |&&lit: &&Lit| std::mem::replace(&mut self.stamps[trail.level_of(lit) as usize], self.stamp) != self.stamp;
        literals.iter().filter(is_new).count() as u32
    }

    #[inline]
    fn mark(&mut self, lit: Lit, mark: Mark) {
        self.marks[lit.atom().index()] = mark;
        self.marked.push(lit.atom());
    }

    /// Learns from a conflict whose highest level is `level`.
    pub fn run(&mut self, conflict: &Conflict, level: u32, graph: Implications<'_>, order: &mut Order) {
        let trail = graph.trail;
        self.learnt.clear();
        self.learnt.push(Lit::FALSE);
        self.resolved.clear();
        let (mut first, mut reason) = (Some(conflict.0), &conflict.1);
        let (mut open, mut place) = (0, trail.literals.len());
        loop {
            if let Reason::Clause(clause) = reason {
                self.resolved.push(*clause);
            }
            for &lit in first.take().iter().chain(graph.antecedents(reason)) {
                if self.marks[lit.atom().index()] == Mark::None && trail.level_of(lit) > 0 {
                    self.mark(lit, Mark::Covered);
                    order.bump(lit.atom());
                    if trail.level_of(lit) == level { open += 1 } else { self.learnt.push(lit) }
                }
            }
            place -= 1;
            while self.marks[trail.literals[place].atom().index()] == Mark::None {
                place -= 1;
            }
            open -= 1;
            if open == 0 {
                break;
            }
            reason = trail.reason(trail.literals[place].atom());
        }
        self.learnt[0] = !trail.literals[place];
        self.minimize(graph);
        if let Some(highest) = (1..self.learnt.len()).max_by_key(|&at| trail.level_of(self.learnt[at])) {
            self.learnt.swap(1, highest);
        }
    }

    fn minimize(&mut self, graph: Implications<'_>) {
        let mut learnt = std::mem::take(&mut self.learnt);
        let asserted = learnt[0];
        self.glue(&learnt, graph.trail);
        learnt.retain(|&lit| lit == asserted || !self.is_implied(lit, graph, 0));
        self.marked.drain(..).for_each(|var| self.marks[var.index()] = Mark::None);
        // A binary clause of the asserted literal and the complement of another removes that other.
        if learnt.len() > 2 {
            let implied = graph.clauses.implied_by(!asserted).iter().filter(|&&lit| graph.trail.is_true(lit));
            implied.for_each(|&lit| self.mark(lit, Mark::Covered));
            learnt.retain(|&lit| lit == asserted || self.marks[lit.atom().index()] == Mark::None);
            self.marked.drain(..).for_each(|var| self.marks[var.index()] = Mark::None);
        }
        self.learnt = learnt;
    }

    /// Whether the clause's other literals, being false, make this one false.
    fn is_implied(&mut self, lit: Lit, graph: Implications<'_>, depth: usize) -> bool {
        let reason = graph.trail.reason(lit.atom());
        if *reason == Reason::None || depth > DEPTH {
            return false;
        }
        graph.antecedents(reason).iter().all(|&other| {
            let level = graph.trail.level_of(other) as usize;
            match self.marks[other.atom().index()] {
                Mark::Covered => true,
                Mark::Needed => false,
                Mark::None if level == 0 => true,
                Mark::None if self.stamps[level] != self.stamp => false,
                Mark::None => {
                    let implied = self.is_implied(other, graph, depth + 1);
                    self.mark(other, if implied { Mark::Covered } else { Mark::Needed });
                    implied
                }
            }
        })
    }
}
