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

use crate::budget::Budget;
use crate::{Context, Options};
use preprocess::Preprocessor;
use tercet_model::{Diagnostic, FileId, Notation, Program, Query};

pub const NOTATION: &dyn Notation = &tercet_notation::souffle::Souffle;

pub fn load(files: &[FileId], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
    let mut preprocessor = Preprocessor::new(files, options, context)?;
    let items = parse::program(&mut || preprocessor.next())?;
    let placed = component::instantiate(&items, &Budget::new(&context.sources))?;
    let program = lower::program(&placed, options, context)?;
    singletons::warn(&items, &mut context.warnings);
    Ok(program)
}

/// The text that the parser would get, with a space between any two tokens.
pub fn preprocess(files: &[FileId], options: &Options, context: &mut Context) -> Result<String, Diagnostic> {
    let (mut preprocessor, mut words) = (Preprocessor::new(files, options, context)?, Vec::new());
    while let Some(token) = Some(preprocessor.next()?).filter(|token| token.kind != token::Kind::End) {
        words.push(token.text);
    }
    Ok(words.join(" "))
}

pub fn query(goal: FileId, program: &mut Program, context: &mut Context) -> Result<Query, Diagnostic> {
    query::read(goal, program, context)
}
