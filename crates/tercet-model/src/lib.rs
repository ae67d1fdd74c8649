//! Values, the one rule model, built-in operations and diagnostics. This crate is internal to Tercet.
//!
//! Front ends produce a [`Program`] and engines consume it. Nothing here knows a dialect or an engine: what differs
//! between dialects is spelled out as an [`Op`] or as a field of a [`Rule`].

pub mod bounds;
pub mod clause;
mod diagnostic;
mod directory;
mod encoding;
mod graph;
mod notation;
pub mod ops;
mod prefetch;
mod program;
mod rows;
mod rule;
pub mod search;
mod source;
mod stop;
mod store;
mod table;
mod value;

pub use diagnostic::{Diagnostic, Kind, nearest};
pub use encoding::Decoder;
pub use graph::{Components, Graph};
pub use notation::Notation;
pub use ops::{Fault, Generator, Op};
pub use prefetch::prefetch;
pub use program::{Column, Constructor, Program, Query, Relation, RelationId, Type, TypeId};
pub use rows::{Groups, Rows};
pub use rule::{Aggregate, Atom, Comparison, Expr, Fold, Literal, OnFault, Rule, Var};
pub use source::{FileId, Sources, Span};
pub use stop::{Notes, Stop, StopReason};
pub use store::{Access, Store};
pub use table::{Location, Output, Table};
pub use value::{Term, Value};
