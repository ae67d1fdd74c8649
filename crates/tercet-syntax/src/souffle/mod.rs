//! The Soufflé 2.5 front end.
//!
//! Text passes through [`preprocess`] and [`parse`], and [`component`] places each item in its instances. Then
//! [`types`], [`relations`] and [`io`] take the declarations. Each head and each alternative of a clause becomes one
//! rule: [`resolve`] finds what its names stand for, [`infer`] gives it types, and [`emit`] picks its operations.
//! Last, [`inline`] copies the relations that have no meaning alone into the rules that use them.

mod ast;
mod body;
mod component;
mod emit;
mod functor;
mod infer;
mod inline;
mod io;
mod kinds;
mod lower;
mod numeral;
mod parse;
mod preprocess;
mod query;
mod relations;
mod resolve;
mod singletons;
mod token;
mod tree;
mod types;
mod wording;

use crate::{Context, Options};
use preprocess::Preprocessor;
use tercet_model::{Diagnostic, FileId, Notation, Program, Query};

pub const NOTATION: &dyn Notation = &tercet_notation::souffle::Souffle;

/// How deep expressions, bodies and declarations may be nested.
const DEPTH: usize = 1000;
/// Room for [`DEPTH`] levels of every recursion here, in a build without optimisation.
const STACK_BYTES: usize = 64 << 20;

pub fn load(files: &[FileId], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
    on_large_stack(|| {
        let mut preprocessor = Preprocessor::new(files, options, context)?;
        let items = parse::program(&mut || preprocessor.next())?;
        let program = lower::program(&component::instantiate(&items)?, options, context)?;
        singletons::warn(&items, &mut context.warnings);
        Ok(program)
    })
}

pub fn query(goal: FileId, program: &mut Program, context: &mut Context) -> Result<Query, Diagnostic> {
    on_large_stack(|| query::read(goal, program, context))
}

/// Makes the limit on nesting hold whatever stack the caller has.
fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T, Diagnostic> + Send) -> Result<T, Diagnostic> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Diagnostic::fault(format!("cannot start reading the rules: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
