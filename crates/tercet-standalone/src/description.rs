//! A compiled program as constant data, around the functions of its joins.

use crate::price::Stage;
use tercet_model::{Notation, OnFault, RelationId, Term, Type, Value};
use tercet_runtime::task::{Halt, Task};
use tercet_store::{Index, Shape, Source};

pub struct Program {
    pub notation: &'static dyn Notation,
    /// Those that the outputs depend on.
    pub relations: &'static [Relation],
    /// The constructors of each record and variant type: a functor, and the types of its fields.
    pub types: &'static [&'static [(Value, &'static [Type])]],
    pub inputs: &'static [Input],
    pub outputs: &'static [Output],
    /// What is shown is printed as the one model of an answer set program.
    pub prints_model: bool,
    pub fact_directory: &'static str,
    pub output_directory: &'static str,
    /// The first that suits the data is taken.
    pub schedules: &'static [Schedule],
    /// The names and texts of the rule files, for messages.
    pub files: &'static [(&'static str, &'static str)],
    /// The value store as the rules left it.
    pub terms: &'static [Term<'static>],
}

pub struct Relation {
    pub id: RelationId,
    pub name: &'static str,
    pub columns: &'static [(&'static str, Type)],
    pub facts: &'static [&'static [Term<'static>]],
    pub keys: &'static [&'static [usize]],
    pub size_limit: Option<u64>,
    pub equivalence: bool,
    pub auxiliary: bool,
}

impl Relation {
    pub const PLAIN: Relation = Relation {
        id: RelationId(0),
        name: "",
        columns: &[],
        facts: &[],
        keys: &[],
        size_limit: None,
        equivalence: false,
        auxiliary: false,
    };
}

/// A range of bytes in one of [`Program::files`].
#[derive(Clone, Copy)]
pub struct Place {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

/// As [`tercet_model::Table`]. Without a file, it is standard input or output.
pub struct Table {
    pub relation: RelationId,
    pub file: Option<&'static str>,
    pub place: Place,
    pub delimiter: &'static str,
    pub columns: Option<&'static [usize]>,
    pub headers: bool,
    pub quoted: bool,
    pub compress: bool,
}

impl Table {
    pub const PLAIN: Table = Table {
        relation: RelationId(0),
        file: None,
        place: Place { file: 0, start: 0, end: 0 },
        delimiter: "\t",
        columns: None,
        headers: false,
        quoted: false,
        compress: false,
    };
}

pub enum Input {
    Declared(Table),
    /// A relation that has neither facts nor rules. If it is `optional`, a missing file only gets a warning.
    Open {
        relation: RelationId,
        file: &'static str,
        optional: bool,
    },
}

pub enum Output {
    Table(Table),
    Size(RelationId),
    /// Facts on standard output, or `file` if an output directory is given. `bare` ones are shown without a name.
    Shown {
        relation: RelationId,
        file: &'static str,
        bare: bool,
    },
}

/// The rules after one way of rewriting them.
pub struct Schedule {
    /// It suits only data in which each of these relations has few of the facts.
    pub few: &'static [RelationId],
    /// The relations that the rewrites added, with their arities.
    pub auxiliary: &'static [(RelationId, usize)],
    /// Each relation whose facts go to another, with that one.
    pub moved: &'static [(RelationId, RelationId)],
    pub closures: &'static [Closure],
    pub strata: &'static [Stratum],
}

/// As [`tercet_store::closure::Closure`].
pub struct Closure {
    pub relation: RelationId,
    pub base: RelationId,
    pub columns: &'static [usize],
    pub closing: Closing,
}

pub enum Closing {
    Transitive(usize, usize),
    Along { step: RelationId, moving: &'static [usize], from: &'static [usize], to: &'static [usize] },
}

pub struct Stratum {
    /// Each with the column that it keeps in sets.
    pub relations: &'static [(RelationId, usize)],
    pub rules: &'static [Rule],
    pub subsumptions: &'static [Rule],
    /// The relations that nothing needs afterwards.
    pub expired: &'static [RelationId],
}

pub struct Rule {
    pub head: RelationId,
    /// The positive atoms: each one's place in the body, and its relation.
    pub atoms: &'static [(usize, RelationId)],
    pub variants: &'static [Variant],
    pub on_fault: OnFault,
    /// It draws from the counter.
    pub counts: bool,
    pub place: Place,
}

pub struct Variant {
    /// The place in the body of the atom that reads the delta.
    pub delta: Option<usize>,
    /// They all derive the same, so the cheapest is run.
    pub joins: &'static [Join],
    /// Those to run after a fault, which put operations after their guards.
    pub careful: &'static [Join],
}

pub struct Join {
    pub run: fn(&mut Task<'_>, &[&Index]) -> Result<(), Halt>,
    pub indexes: &'static [Lookup],
    /// It has a loop that threads can share.
    pub divisible: bool,
    pub stages: &'static [Stage],
}

/// An index that a join reads.
pub struct Lookup {
    source: Source,
    key: &'static [usize],
    column: usize,
    of_rows: bool,
}

impl Lookup {
    pub(crate) fn index(&self) -> (Source, Shape) {
        let (key, column) = (self.key.to_vec(), self.column);
        (self.source, if self.of_rows { Shape::Rows { key, column } } else { Shape::Values { key, column } })
    }
}

/// From the `key` columns to the values of `column`.
pub const fn values(source: Source, key: &'static [usize], column: usize) -> Lookup {
    Lookup { source, key, column, of_rows: false }
}

/// From the `key` columns to row numbers, in the index of all columns whose sets hold `column`.
pub const fn numbers(source: Source, key: &'static [usize], column: usize) -> Lookup {
    Lookup { source, key, column, of_rows: true }
}

pub const fn full(relation: RelationId) -> Source {
    Source { relation, delta: false }
}

pub const fn delta(relation: RelationId) -> Source {
    Source { relation, delta: true }
}

/// An integer that is small enough to be held inline.
#[inline(always)]
pub const fn int(number: i64) -> Value {
    Value::from_word((Value::ZERO.word() as i64 + number) as u32)
}

/// The value of the term at this place in [`Program::terms`].
pub const fn stored(place: u32) -> Value {
    Value::from_word(Value::LEAST.word() + place)
}

#[inline]
pub fn product(counts: &[u64]) -> u64 {
    counts.iter().fold(1, |product, &count| product.saturating_mul(count))
}
