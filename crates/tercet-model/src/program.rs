//! A whole program: its relations, rules, inputs and outputs.

use crate::clause::Clauses;
use crate::search::Search;
use crate::{Atom, Diagnostic, Output, Rows, Rule, Span, Table, Value};
use std::ops::{Index, IndexMut};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub u32);

impl RelationId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A place in [`Program::types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(pub u32);

/// What a column holds. Values describe themselves, so only the reading of facts depends on this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Number,
    Unsigned,
    Float,
    Symbol,
    /// [`Value::NIL`], or a term of the type's one constructor, whose functor is [`Value::TUPLE`].
    Record(TypeId),
    /// A term of one of the type's constructors. One without fields is a compound term without arguments.
    Variant(TypeId),
}

#[derive(Clone, Debug)]
pub struct Constructor {
    /// The symbol that names it.
    pub functor: Value,
    pub fields: Vec<Type>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub kind: Type,
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub columns: Vec<Column>,
    /// Where it is declared, or else first used.
    pub span: Span,
    /// The program vouches for it, so having neither facts nor rules is no mistake.
    pub declared: bool,
    /// Made by a front end or a rewrite; users never see it.
    pub auxiliary: bool,
    pub facts: Rows,
    /// It has two columns and is kept reflexive, symmetric and transitive.
    pub equivalence: bool,
    /// Sets of columns, each of which determines the tuple: a tuple that clashes with an earlier one is dropped.
    pub keys: Vec<Vec<usize>>,
    /// Its stratum stops once it has this many tuples.
    pub size_limit: Option<u64>,
    /// Why [`Program::rules`] does not define it fully: the feature, at its place, that fact-driven evaluation lacks.
    pub beyond_datalog: Option<Diagnostic>,
}

impl Relation {
    /// An undeclared, empty relation of untyped columns.
    pub fn new(name: impl Into<String>, arity: usize, span: Span) -> Relation {
        Relation {
            name: name.into(),
            columns: (1..=arity).map(|place| Column { name: format!("column{place}"), kind: Type::Any }).collect(),
            span,
            declared: false,
            auxiliary: false,
            facts: Rows::new(arity),
            equivalence: false,
            keys: Vec::new(),
            size_limit: None,
            beyond_datalog: None,
        }
    }

    pub fn auxiliary(name: impl Into<String>, arity: usize, span: Span) -> Relation {
        Relation { declared: true, auxiliary: true, ..Relation::new(name, arity, span) }
    }

    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    pub fn take_facts(&mut self) -> Rows {
        std::mem::replace(&mut self.facts, Rows::new(self.columns.len()))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    /// Rules that remove their head. The first two literals of each are atoms of the head's relation: the head
    /// itself, and the tuple that dominates it. No tuple dominates itself.
    pub subsumptions: Vec<Rule>,
    /// The constructors of each record and variant type.
    pub types: Vec<Vec<Constructor>>,
    pub inputs: Vec<Table>,
    pub outputs: Vec<Output>,
    /// Where inputs are read and outputs written, unless the user says otherwise.
    pub fact_directory: Option<PathBuf>,
    pub output_directory: Option<PathBuf>,
    /// A feature that fact-driven evaluation lacks and that bears on every result, such as a constraint.
    pub beyond_datalog: Option<Diagnostic>,
    pub clauses: Clauses,
    pub search: Search,
}

impl Program {
    pub fn add_relation(&mut self, relation: Relation) -> RelationId {
        self.relations.push(relation);
        RelationId(self.relations.len() as u32 - 1)
    }

    pub fn relation_ids(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.relations.len() as u32).map(RelationId)
    }

    /// The user's relations of this name: one for each arity.
    pub fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = RelationId> + 'a {
        self.relation_ids().filter(move |&id| !self[id].auxiliary && self[id].name == name)
    }
}

impl Index<RelationId> for Program {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }
}

impl IndexMut<RelationId> for Program {
    fn index_mut(&mut self, id: RelationId) -> &mut Relation {
        &mut self.relations[id.index()]
    }
}

/// A goal of one atom. Its answers are the facts that match it.
#[derive(Clone, Debug)]
pub struct Query {
    pub atom: Atom,
    /// The name of each variable of the atom.
    pub variables: Vec<String>,
}
