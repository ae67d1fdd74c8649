//! Unfounded sets, by source pointers (Simons, 2000; Gebser, Kaufmann and Schaub, AIJ 2012).
//!
//! Each atom on a positive cycle is false, is waiting, or has a source: a support that is not false and whose own atoms
//! had their sources first. So sources never form a cycle. They outlive backtracking, which makes no literal false.
//! Waiting atoms that find no source are unfounded, and become false.

use super::completion::{Loops, Member, Support};
use super::trail::{Conflict, Trail};
use crate::Lit;
use tercet_model::Graph;

const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub struct Unfounded<'a> {
    loops: &'a Loops,
    /// Each member's supports, each support's members, and the supports that each member is an inner atom of.
    supports: Graph,
    heads: Graph,
    dependents: Graph,
    /// For each literal, the supports that can no longer be trusted once it holds.
    threats: Graph,
    sources: Vec<u32>,
    /// For each support, its literal and how many of its inner atoms have no source.
    states: Vec<(Lit, u32)>,
    waiting: Vec<Member>,
    /// False members without a source, and the level at which each was found so.
    parked: Vec<(Member, u32)>,
    /// Whether a member is in `waiting` or in `parked`.
    listed: Vec<bool>,
    /// The candidate for an unfounded set, and whether each member is in it.
    set: Vec<Member>,
    in_set: Vec<bool>,
    stack: Vec<Member>,
    reason: Vec<Lit>,
    /// How much of the trail has been looked at.
    done: usize,
}

impl<'a> Unfounded<'a> {
    pub fn new(loops: &'a Loops, variables: usize) -> Unfounded<'a> {
        let members = loops.atoms.len();
        let (mut dependents, mut threats) = (Vec::new(), Vec::new());
        for (Support { lit, inner, sum }, support) in loops.supports.iter().zip(0..) {
            dependents.extend(inner.iter().map(|&member| (member, support)));
            let terms = sum.iter().flat_map(|sum| &sum.terms).map(|term| &term.0);
            threats.extend(terms.chain([lit]).map(|&lit| ((!lit).0, support)));
        }
        let heads: Vec<_> = loops.derivations.iter().map(|&(member, support)| (support, member)).collect();
        Unfounded {
            loops,
            supports: Graph::new(members, &loops.derivations),
            heads: Graph::new(loops.supports.len(), &heads),
            dependents: Graph::new(members, &dependents),
            threats: Graph::new(2 * variables, &threats),
            sources: vec![NONE; members],
            states: loops.supports.iter().map(|support| (support.lit, support.inner.len() as u32)).collect(),
            waiting: (0..members as Member).collect(),
            parked: Vec::new(),
            listed: vec![true; members],
            set: Vec::new(),
            in_set: vec![false; members],
            stack: Vec::new(),
            reason: Vec::new(),
            done: 0,
        }
    }

    pub fn backtrack(&mut self, level: u32, size: usize) {
        self.done = self.done.min(size);
        while let Some((member, _)) = self.parked.pop_if(|&mut (_, parked)| parked > level) {
            self.waiting.push(member);
        }
    }

    /// Makes one unfounded set false, if there is one. Clauses and inequalities have nothing left to propagate.
    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        if self.sources.is_empty() {
            return Ok(());
        }
        for lit in &trail.literals[self.done..] {
            for &support in self.threats.of(lit.0) {
                release(self.heads.of(support), support, &mut self.sources, &mut self.stack);
            }
        }
        self.done = trail.literals.len();
        self.spread_loss();
        while let Some(&member) = self.waiting.last() {
            if self.sources[member as usize] != NONE {
                self.listed[member as usize] = false;
            } else if trail.is_false(self.loops.atoms[member as usize]) {
                self.parked.push((member, trail.level()));
            } else if self.find_set(member, trail) {
                return self.falsify_set(trail);
            } else {
                continue;
            }
            self.waiting.pop();
        }
        Ok(())
    }

    /// Takes the source from all that rests on the members in `stack`, which have just lost theirs.
    fn spread_loss(&mut self) {
        while let Some(member) = self.stack.pop() {
            if !std::mem::replace(&mut self.listed[member as usize], true) {
                self.waiting.push(member);
            }
            for &support in self.dependents.of(member) {
                let missing = &mut self.states[support as usize].1;
                *missing += 1;
                if *missing == 1 || self.loops.supports[support as usize].sum.is_some() {
                    release(self.heads.of(support), support, &mut self.sources, &mut self.stack);
                }
            }
        }
    }

    /// Whether a support that is not false can be a source.
    #[inline]
    fn is_founded(&self, support: u32, trail: &Trail) -> bool {
        let Some(sum) = &self.loops.supports[support as usize].sum else { return self.states[support as usize].1 == 0 };
        let founded = |member: Member| self.sources[member as usize] != NONE;
        let usable = sum.terms.iter().filter(|&&(lit, _, member)| !trail.is_false(lit) && member.is_none_or(founded));
        usable.map(|&(_, weight, _)| weight).sum::<i64>() >= sum.bound
    }

    fn set_source(&mut self, member: Member, source: u32, trail: &Trail) {
        self.sources[member as usize] = source;
        self.stack.push(member);
        while let Some(member) = self.stack.pop() {
            for &support in self.dependents.of(member) {
                self.states[support as usize].1 -= 1;
                if !trail.is_false(self.states[support as usize].0) && self.is_founded(support, trail) {
                    for &head in self.heads.of(support) {
                        if self.sources[head as usize] == NONE {
                            self.sources[head as usize] = support;
                            self.stack.push(head);
                        }
                    }
                }
            }
        }
    }

    /// Looks for sources for `start` and for all that it needs. Says whether an unfounded set is left in `set`.
    fn find_set(&mut self, start: Member, trail: &Trail) -> bool {
        self.set.push(start);
        self.in_set[start as usize] = true;
        let mut next = 0;
        while let Some(&member) = self.set.get(next) {
            next += 1;
            if self.sources[member as usize] != NONE {
                continue;
            }
            let open = self.supports.of(member).iter().filter(|&&it| !trail.is_false(self.states[it as usize].0));
            if let Some(&source) = open.clone().find(|&&support| self.is_founded(support, trail)) {
                self.set_source(member, source, trail);
                continue;
            }
            for &inner in open.flat_map(|&support| &self.loops.supports[support as usize].inner) {
                if self.sources[inner as usize] == NONE
                    && !trail.is_false(self.loops.atoms[inner as usize])
                    && !std::mem::replace(&mut self.in_set[inner as usize], true)
                {
                    self.set.push(inner);
                }
            }
        }
        self.set.retain(|&member| {
            self.in_set[member as usize] = self.sources[member as usize] == NONE;
            self.in_set[member as usize]
        });
        !self.set.is_empty()
    }

    /// The reason is the loop nogood: every support that could derive a member from outside the set is false.
    fn falsify_set(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        self.reason.clear();
        for &support in self.set.iter().flat_map(|&member| self.supports.of(member)) {
            let support = &self.loops.supports[support as usize];
            support.explain_failure(|member| self.in_set[member as usize], trail, &mut self.reason);
        }
        self.reason.sort_unstable();
        self.reason.dedup();
        let reason = trail.keep(self.reason.iter().copied());
        self.set.iter().for_each(|&member| self.in_set[member as usize] = false);
        let complements = self.set.drain(..).map(|member| !self.loops.atoms[member as usize]);
        let complements: Vec<Lit> = complements.collect();
        // Of the atoms that hold already, the earliest gives the conflict that reaches back furthest.
        match complements.iter().filter(|&&lit| trail.is_false(lit)).min_by_key(|&&lit| trail.level_of(lit)) {
            Some(&lit) => Err(Conflict(lit, reason)),
            None => complements.into_iter().try_for_each(|lit| trail.imply(lit, reason)),
        }
    }
}

/// Takes the source from those of `heads` whose source is `support`.
#[inline]
fn release(heads: &[Member], support: u32, sources: &mut [u32], released: &mut Vec<Member>) {
    for &head in heads {
        if sources[head as usize] == support {
            sources[head as usize] = NONE;
            released.push(head);
        }
    }
}

impl Support {
    /// Adds the false literals that keep this support from holding without the members of a set.
    pub fn explain_failure(&self, in_set: impl Fn(Member) -> bool, trail: &Trail, reason: &mut Vec<Lit>) {
        match &self.sum {
            Some(sum) if !trail.is_false(self.lit) => {
                let outside = sum.terms.iter().filter(|term| !term.2.is_some_and(&in_set));
                reason.extend(outside.map(|term| term.0).filter(|&lit| trail.is_false(lit)));
            }
            None if self.inner.iter().any(|&member| in_set(member)) => {}
            _ => reason.push(self.lit),
        }
    }
}
