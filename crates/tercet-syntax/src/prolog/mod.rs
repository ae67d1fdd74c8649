//! The front end for Prolog with tabling, as XSB reads it.
//!
//! [`load`] keeps every clause and directive for resolution, and restates as rules the predicates that are Datalog.
//! The other functions serve a running program, which reads and writes terms and loads more files.

mod calls;
mod datalog;
mod directive;
mod facts;
mod grammar;
mod lexer;
mod lower;
mod reader;
mod unit;

pub use tercet_notation::prolog::{write_argument, write_term};

use crate::budget::Budget;
use crate::{Context, Options};
use lexer::{Lexer, Token};
use reader::{DoubleQuotes, Reader};
use std::path::{Path, PathBuf};
use tercet_model::clause::{Item, Operators, Tree};
use tercet_model::{Atom, Diagnostic, FileId, Notation, Program, Query, Relation, Span, Store};
use unit::Unit;

pub const NOTATION: &dyn Notation = &tercet_notation::prolog::Prolog;

pub fn load(files: &[FileId], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
    let mut operators = Operators::standard();
    let mut unit = Unit::new(context, &mut operators, &options.include_directories);
    let (items, imports) = (unit.items(files)?, unit.imports);
    Ok(lower::lower(items, &imports, operators, &Budget::new(&context.sources), &mut context.store))
}

pub fn query(goal: FileId, program: &mut Program, context: &mut Context) -> Result<Query, Diagnostic> {
    let tree = self::goal(goal, &program.clauses.operators, context)?;
    let (store, span) = (&mut context.store, tree.span(tree.root));
    let (name, arguments) = match tree.parts(tree.root, store) {
        None | Some(("," | ";" | "->" | ":-", [_, _])) => {
            let error = Diagnostic::fault("a query is one atom or compound term, such as `path(1,Y)`").at(span);
            return Err(error.help("to ask for several goals, write a rule with them as its body and query its head"));
        }
        Some(parts) => parts,
    };
    let known = program.named(name).find(|&id| program[id].arity() == arguments.len());
    let relation = known.unwrap_or_else(|| program.add_relation(Relation::new(name, arguments.len(), span)));
    let arguments = arguments.iter().map(|&id| datalog::pattern(&tree, id, store, &|_| false));
    let atom = Atom { relation, arguments: arguments.collect::<Result<_, _>>()?, span };
    Ok(Query { atom, variables: tree.variables })
}

/// Reads all of `file` as one term, with or without a full stop.
pub fn goal(file: FileId, operators: &Operators, context: &mut Context) -> Result<Tree, Diagnostic> {
    let text = context.sources.text(file);
    let mut lexer = Lexer { text: &text, file, at: 0 };
    let tree = Reader::new(&mut lexer, operators, DoubleQuotes::Codes, &mut context.store).term(false)?;
    let mut tree = tree.ok_or_else(|| Diagnostic::fault("the goal is empty").at(Span::new(file, 0..0)))?;
    if let Some(("?-", &[goal])) = tree.parts(tree.root, &context.store) {
        tree.root = goal;
    }
    match lexer.token()? {
        (Token::EndOfFile, _) => Ok(tree),
        (_, span) => Err(Diagnostic::fault("the goal goes on after its full stop").at(span)),
    }
}

/// Reads the clauses and directives of `file`, for a program that is already running.
pub fn items(file: FileId, operators: &mut Operators, context: &mut Context) -> Result<Vec<Item>, Diagnostic> {
    Unit::new(context, operators, &[]).items(&[file])
}

/// Reads the first term of `text`, if it has one, and moves `text` past it. An error has no place.
pub fn read_term(text: &mut &str, operators: &Operators, store: &mut Store) -> Result<Option<Tree>, String> {
    let mut lexer = Lexer { text, file: FileId::default(), at: 0 };
    let tree = Reader::new(&mut lexer, operators, DoubleQuotes::Codes, store).term(true);
    *text = &text[lexer.at..];
    tree.map_err(|error| error.message().to_owned())
}

/// The file that `name` stands for, which may leave out a Prolog ending.
pub fn source_file(name: &Path) -> Option<PathBuf> {
    let with_ending = |ending| {
        let mut path = name.as_os_str().to_owned();
        path.push(ending);
        PathBuf::from(path)
    };
    [".P", ".pl", ".pro", ""].into_iter().map(with_ending).find(|path| path.is_file())
}
