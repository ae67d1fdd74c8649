//! The assignment: literals in the order that they became true, each with its level and reason.
//!
//! A reason names literals that were false before the literal became true, and that form a clause together with it.

use crate::{Atom, Lit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A decision, or a literal that analysis never has to explain.
    None,
    Binary(Lit),
    Clause(u32),
    /// The first `count` literals of an inequality that became false.
    Inequality {
        index: u32,
        count: u32,
    },
    /// Literals kept by [`Trail::keep`].
    Kept {
        start: u32,
        end: u32,
    },
}

/// A false literal with a reason to be true.
#[derive(Clone, Copy, Debug)]
pub struct Conflict(pub Lit, pub Reason);

#[derive(Clone, Copy, Debug)]
struct Origin {
    level: u32,
    reason: Reason,
}

#[derive(Debug)]
pub struct Trail {
    /// For each literal: 1 if it is true, -1 if it is false, else 0.
    values: Vec<i8>,
    origins: Vec<Origin>,
    pub literals: Vec<Lit>,
    /// Where each level from 1 on starts, in `literals` and in `kept`.
    starts: Vec<(usize, usize)>,
    kept: Vec<Lit>,
}

impl Trail {
    pub fn new(variables: usize) -> Trail {
        let origins = vec![Origin { level: 0, reason: Reason::None }; variables];
        let (literals, starts, kept) = Default::default();
        let mut trail = Trail { values: vec![0; 2 * variables], origins, literals, starts, kept };
        trail.assign(Lit::TRUE, Reason::None);
        trail
    }

    #[inline]
    pub fn is_true(&self, lit: Lit) -> bool {
        self.values[lit.index()] > 0
    }

    #[inline]
    pub fn is_false(&self, lit: Lit) -> bool {
        self.values[lit.index()] < 0
    }

    #[inline]
    pub fn is_open(&self, lit: Lit) -> bool {
        self.values[lit.index()] == 0
    }

    #[inline]
    pub fn level(&self) -> u32 {
        self.starts.len() as u32
    }

    #[inline]
    pub fn level_of(&self, lit: Lit) -> u32 {
        self.origins[lit.atom().index()].level
    }

    #[inline]
    pub fn reason(&self, var: Atom) -> &Reason {
        &self.origins[var.index()].reason
    }

    pub fn set_reason(&mut self, var: Atom, reason: Reason) {
        self.origins[var.index()].reason = reason;
    }

    /// How many literals the levels up to `level` hold. It is below the current one.
    pub fn size_at(&self, level: u32) -> usize {
        self.starts[level as usize].0
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, reason: Reason) {
        self.values[lit.index()] = 1;
        self.values[(!lit).index()] = -1;
        self.origins[lit.atom().index()] = Origin { level: self.level(), reason };
        self.literals.push(lit);
    }

    #[inline]
    pub fn imply(&mut self, lit: Lit, reason: Reason) -> Result<(), Conflict> {
        match self.values[lit.index()] {
            0 => self.assign(lit, reason),
            ..0 => return Err(Conflict(lit, reason)),
            _ => {}
        }
        Ok(())
    }

    pub fn decide(&mut self, lit: Lit) {
        self.starts.push((self.literals.len(), self.kept.len()));
        self.assign(lit, Reason::None);
    }

    /// A reason made of these false literals, which lasts as long as the current level.
    pub fn keep(&mut self, literals: impl IntoIterator<Item = Lit>) -> Reason {
        let start = self.kept.len() as u32;
        self.kept.extend(literals.into_iter().filter(|lit| self.origins[lit.atom().index()].level > 0));
        Reason::Kept { start, end: self.kept.len() as u32 }
    }

    #[inline]
    pub fn kept(&self, start: u32, end: u32) -> &[Lit] {
        &self.kept[start as usize..end as usize]
    }

    /// Undoes the levels above `level`, which is below the current one.
    pub fn backtrack(&mut self, level: u32, mut undone: impl FnMut(Lit)) {
        let (size, kept) = self.starts[level as usize];
        for lit in self.literals.drain(size..) {
            self.values[lit.index()] = 0;
            self.values[(!lit).index()] = 0;
            undone(lit);
        }
        self.kept.truncate(kept);
        self.starts.truncate(level as usize);
    }
}
