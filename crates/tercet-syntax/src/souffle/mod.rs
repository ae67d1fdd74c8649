//! The souffle front end.

use crate::{Context, Options};
use tercet_model::{Diagnostic, FileId, Notation, Program, Query, Store, Term, Value};

struct Plain;

impl Notation for Plain {
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        out.extend_from_slice(store.describe(value).as_bytes());
    }

    fn read_quoted<'a>(&self, _: &'a str, _: u8) -> Option<Term<'a>> {
        None
    }
}

pub const NOTATION: &dyn Notation = &Plain;

pub fn load(_: &[FileId], _: &Options, _: &mut Context) -> Result<Program, Diagnostic> {
    Err(Diagnostic::fault("the souffle dialect is not supported yet"))
}

pub fn query(_: FileId, _: &mut Program, _: &mut Context) -> Result<Query, Diagnostic> {
    Err(Diagnostic::fault("the souffle dialect is not supported yet"))
}
