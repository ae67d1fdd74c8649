//! Predicates by name.
//!
//! The library and the user have a name space each. A user's name stands for the library's predicate until the
//! program defines it, and the library always calls its own.

mod adjacency;
mod clauses;
mod index;

pub use clauses::{Body, Clauses, Cursor};
pub use index::extend_key;

use crate::builtin::Builtin;
use crate::machine::Control;
use foldhash::HashMap;
use std::ops::{Index, IndexMut};
use tercet_model::FileId;
use tercet_model::clause::{Indicator, Tabling};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PredicateId(pub u32);

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Unknown,
    Alias(PredicateId),
    Clauses,
    Tabled,
    Builtin(Builtin),
    Control(Control),
}

pub struct Predicate {
    pub indicator: Indicator,
    pub kind: Kind,
    pub clauses: Clauses,
    pub tabling: Tabling,
    pub dynamic: bool,
    pub multifile: bool,
    /// The file that its clauses last came from.
    pub file: Option<FileId>,
    /// How many erased clauses it may keep before the next attempt to drop them.
    pub erased_allowance: usize,
}

impl Predicate {
    pub fn is_defined(&self) -> bool {
        matches!(self.kind, Kind::Clauses | Kind::Tabled)
    }

    pub fn define(&mut self) {
        if !self.is_defined() {
            self.kind = Kind::Clauses;
        }
    }
}

#[derive(Default)]
pub struct Database {
    predicates: Vec<Predicate>,
    library: HashMap<Indicator, PredicateId>,
    user: HashMap<Indicator, PredicateId>,
}

impl Database {
    /// A new predicate that no name stands for.
    pub fn add(&mut self, indicator: Indicator, kind: Kind) -> PredicateId {
        self.predicates.push(Predicate {
            indicator,
            kind,
            clauses: Clauses::new(indicator.arity),
            tabling: Tabling::default(),
            dynamic: false,
            multifile: false,
            file: None,
            erased_allowance: 0,
        });
        PredicateId(self.predicates.len() as u32 - 1)
    }

    pub fn library(&mut self, indicator: Indicator) -> PredicateId {
        self.library.get(&indicator).copied().unwrap_or_else(|| {
            let id = self.add(indicator, Kind::Unknown);
            self.library.insert(indicator, id);
            id
        })
    }

    pub fn user(&mut self, indicator: Indicator) -> PredicateId {
        self.user.get(&indicator).copied().unwrap_or_else(|| {
            let id = self.add(indicator, self.library.get(&indicator).map_or(Kind::Unknown, |&id| Kind::Alias(id)));
            self.user.insert(indicator, id);
            id
        })
    }

    /// The predicate that a call of `id` runs now.
    pub fn original(&self, mut id: PredicateId) -> PredicateId {
        while let Kind::Alias(original) = self[id].kind {
            id = original;
        }
        id
    }

    /// The predicates that the program has named, oldest first.
    pub fn of_user(&self) -> impl Iterator<Item = &Predicate> {
        let named = |&(place, predicate): &(usize, &Predicate)| {
            self.user.get(&predicate.indicator) == Some(&PredicateId(place as u32))
        };
        self.predicates.iter().enumerate().filter(named).map(|(_, predicate)| predicate)
    }

    pub fn of_library(&self) -> impl Iterator<Item = Indicator> {
        self.library.keys().copied()
    }

    /// The names in the library that are called but not defined.
    pub fn missing_from_library(&self) -> impl Iterator<Item = Indicator> {
        self.library.iter().filter(|(_, id)| matches!(self[**id].kind, Kind::Unknown)).map(|(&name, _)| name)
    }
}

impl Index<PredicateId> for Database {
    type Output = Predicate;

    #[inline(always)]
    fn index(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.0 as usize]
    }
}

impl IndexMut<PredicateId> for Database {
    #[inline(always)]
    fn index_mut(&mut self, id: PredicateId) -> &mut Predicate {
        &mut self.predicates[id.0 as usize]
    }
}
