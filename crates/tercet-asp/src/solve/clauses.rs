//! The clause database, and unit propagation with two watched literals.
//!
//! A clause of three or more literals lies in one arena, after its header. It watches its first two literals, and the
//! one that it implies comes first. A watch carries a blocker: another literal of the clause, whose truth saves the
//! visit. Binary clauses are only entries in the lists of implied literals.

use super::trail::{Conflict, Reason, Trail};
use crate::Lit;

// The words of a header.
const LENGTH: usize = 0;
/// Where the last search for a literal to watch ended (Gent, JAIR 2013).
const POSITION: usize = 1;
/// The least number of levels that the clause was seen to span (Audemard and Simon, IJCAI 2009).
const GLUE: usize = 2;
/// The low bits of the number of the last conflict that it took part in.
const USED: usize = 3;
const HEADER: usize = 4;

/// A learnt clause with at most this glue is kept for good.
const LASTING_GLUE: u32 = 2;
/// One with at most this glue is kept while it is in use.
const USEFUL_GLUE: u32 = 6;
/// The glue of a clause that is no consequence of the others.
pub const PINNED: u32 = 0;

#[derive(Clone, Copy, Debug)]
struct Watch {
    blocker: Lit,
    clause: u32,
}

#[derive(Debug)]
pub struct Clauses {
    arena: Vec<Lit>,
    /// Where the learnt clauses start.
    learnt: usize,
    /// By the literal whose truth triggers them.
    implied: Vec<Vec<Lit>>,
    watches: Vec<Vec<Watch>>,
    /// How much of the trail has been propagated.
    done: usize,
}

impl Clauses {
    pub fn new(variables: usize) -> Clauses {
        let (implied, watches) = (vec![Vec::new(); 2 * variables], vec![Vec::new(); 2 * variables]);
        Clauses { arena: Vec::new(), learnt: 0, implied, watches, done: 0 }
    }

    /// Adds a clause of two or more literals, and returns it as the reason for its first.
    pub fn add(&mut self, literals: &[Lit], glue: u32, now: u32) -> Reason {
        let (first, second) = (literals[0], literals[1]);
        if literals.len() == 2 {
            self.implied[(!first).index()].push(second);
            self.implied[(!second).index()].push(first);
            return Reason::Binary(second);
        }
        let clause = self.arena.len() as u32;
        self.arena.extend([literals.len() as u32, 2, glue, now].map(Lit));
        self.arena.extend_from_slice(literals);
        self.watches[(!first).index()].push(Watch { blocker: second, clause });
        self.watches[(!second).index()].push(Watch { blocker: first, clause });
        Reason::Clause(clause)
    }

    /// Clauses that are added from now on may be forgotten.
    pub fn start_learning(&mut self) {
        self.learnt = self.arena.len();
    }

    /// Whether there is room for more clauses than a run between two checks can learn.
    pub fn has_room(&self) -> bool {
        self.arena.len() < u32::MAX as usize / 2
    }

    #[inline]
    fn word(&self, clause: u32, field: usize) -> u32 {
        self.arena[clause as usize + field].0
    }

    #[inline]
    pub fn literals(&self, clause: u32) -> &[Lit] {
        &self.arena[clause as usize + HEADER..][..self.word(clause, LENGTH) as usize]
    }

    /// The literals that binary clauses derive from `lit`.
    pub fn implied_by(&self, lit: Lit) -> &[Lit] {
        &self.implied[lit.index()]
    }

    /// Notes that a clause took part in conflict `now`. `glue` measures it anew.
    #[inline]
    pub fn touch(&mut self, clause: u32, now: u32, glue: impl FnOnce(&[Lit]) -> u32) {
        let old = self.word(clause, GLUE);
        if old > LASTING_GLUE {
            self.arena[clause as usize + GLUE] = Lit(glue(self.literals(clause)).clamp(1, old));
            self.arena[clause as usize + USED] = Lit(now);
        }
    }

    pub fn backtrack(&mut self, size: usize) {
        self.done = self.done.min(size);
    }

    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        let mut binary = self.done;
        while self.done < trail.literals.len() {
            while let Some(&lit) = trail.literals.get(binary) {
                binary += 1;
                self.implied[lit.index()].iter().try_for_each(|&other| trail.imply(other, Reason::Binary(!lit)))?;
            }
            let lit = trail.literals[self.done];
            self.done += 1;
            if !self.watches[lit.index()].is_empty() {
                let mut watches = std::mem::take(&mut self.watches[lit.index()]);
                let result = self.visit(!lit, &mut watches, trail);
                self.watches[lit.index()] = watches;
                result?;
            }
        }
        Ok(())
    }

    /// Visits the clauses that watch `fallen`, which has become false.
    #[inline]
    fn visit(&mut self, fallen: Lit, watches: &mut Vec<Watch>, trail: &mut Trail) -> Result<(), Conflict> {
        let (mut next, mut staying, mut result) = (0, 0, Ok(()));
        let list = &mut watches[..];
        while let Some(&watch) = list.get(next) {
            next += 1;
            list[staying] = watch;
            staying += 1;
            if trail.is_true(watch.blocker) {
                continue;
            }
            let (header, rest) = self.arena[watch.clause as usize..].split_at_mut(HEADER);
            let literals = &mut rest[..header[LENGTH].index()];
            let other = Lit(literals[0].0 ^ literals[1].0 ^ fallen.0);
            if trail.is_true(other) {
                list[staying - 1].blocker = other;
                continue;
            }
            let from = header[POSITION].index();
            let search = |start: usize, end: usize| {
                literals[start..end].iter().position(|&lit| !trail.is_false(lit)).map(|place| start + place)
            };
            if let Some(place) = search(from, literals.len()).or_else(|| search(2, from)) {
                let found = literals[place];
                header[POSITION] = Lit(place as u32);
                (literals[0], literals[1], literals[place]) = (other, found, fallen);
                self.watches[(!found).index()].push(Watch { blocker: other, clause: watch.clause });
                staying -= 1;
                continue;
            }
            (literals[0], literals[1]) = (other, fallen);
            result = trail.imply(other, Reason::Clause(watch.clause));
            if result.is_err() {
                break;
            }
        }
        watches.drain(staying..next);
        result
    }

    fn learnt_clauses(&self) -> impl Iterator<Item = u32> + '_ {
        let next = |&clause: &u32| Some(clause + HEADER as u32 + self.arena.get(clause as usize + LENGTH)?.0);
        std::iter::successors(Some(self.learnt as u32), next).take_while(|&clause| (clause as usize) < self.arena.len())
    }

    /// Lets the pinned clauses be forgotten, once another implies them.
    pub fn unpin(&mut self) {
        for clause in self.learnt_clauses().filter(|&it| self.word(it, GLUE) == PINNED).collect::<Vec<_>>() {
            self.arena[clause as usize + GLUE] = Lit(u32::MAX);
        }
    }

    /// Forgets the worse half of the learnt clauses that are neither reasons nor of low glue. A clause is in use if it
    /// met one of the last `recent` conflicts.
    pub fn reduce(&mut self, trail: &mut Trail, now: u32, recent: u32) {
        const GONE: Lit = Lit(u32::MAX);
        let is_reason = |clause: u32| {
            let first = self.literals(clause)[0];
            trail.is_true(first) && *trail.reason(first.atom()) == Reason::Clause(clause)
        };
        let age = |clause: u32| now.wrapping_sub(self.word(clause, USED));
        let is_spare = |&clause: &u32| {
            let glue = self.word(clause, GLUE);
            glue > LASTING_GLUE && (glue > USEFUL_GLUE || age(clause) > recent) && !is_reason(clause)
        };
        let all: Vec<u32> = self.learnt_clauses().collect();
        let mut spare: Vec<u32> = all.iter().copied().filter(is_spare).collect();
        spare.sort_unstable_by_key(|&clause| u64::from(age(clause)) * u64::from(self.word(clause, GLUE)));
        spare[spare.len() / 2..].iter().for_each(|&clause| self.arena[clause as usize + POSITION] = GONE);
        // Each clause that stays leaves its new place in its old header.
        let mut moved = Vec::new();
        for clause in all {
            if self.arena[clause as usize + POSITION] != GONE {
                let place = Lit((self.learnt + moved.len()) as u32);
                moved.extend_from_slice(&self.arena[clause as usize..][..HEADER + self.word(clause, LENGTH) as usize]);
                self.arena[clause as usize + POSITION] = place;
            }
        }
        let place = |clause: u32| {
            if (clause as usize) < self.learnt { clause } else { self.arena[clause as usize + POSITION].0 }
        };
        for watches in &mut self.watches {
            watches.retain_mut(|watch| {
                watch.clause = place(watch.clause);
                watch.clause != GONE.0
            });
        }
        for at in 0..trail.literals.len() {
            let var = trail.literals[at].atom();
            if let Reason::Clause(clause) = *trail.reason(var) {
                trail.set_reason(var, Reason::Clause(place(clause)));
            }
        }
        self.arena.truncate(self.learnt);
        self.arena.append(&mut moved);
    }
}
