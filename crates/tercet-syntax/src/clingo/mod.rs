//! The clingo front end.

mod ast;
mod lower;
mod parse;
mod token;

use crate::{Context, Options};
use ast::Unit;
use parse::{Include, Parser};
use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, FileId, Notation, Program, Query};

pub const NOTATION: &dyn Notation = &tercet_notation::clingo::Clingo;

pub fn load(files: &[FileId], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
    let mut unit = Unit::default();
    let mut settings = Vec::new();
    for (name, value) in &options.definitions {
        let text = format!("{name}={value}");
        let file = context.sources.add("--const", &text);
        settings.push(Parser::new(&text, file, context).setting()?);
    }
    // A file is read once, however often it is included, so includes may form cycles.
    let on_disk = |&file: &FileId| Path::new(context.sources.name(file)).canonicalize().ok();
    let mut seen: HashSet<PathBuf> = files.iter().filter_map(on_disk).collect();
    let mut waiting: VecDeque<FileId> = files.iter().copied().collect();
    while let Some(file) = waiting.pop_front() {
        let text = context.sources.text(file);
        for include in Parser::new(&text, file, context).program(&mut unit)? {
            let path = locate(&include, context.sources.name(file), options)?;
            if seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) {
                waiting.push_back(context.read(&path).map_err(|error| error.at(include.span))?);
            }
        }
    }
    lower::program(unit, settings, context)
}

/// Looks in the working directory first, as clingo does.
fn locate(include: &Include, from: &str, options: &Options) -> Result<PathBuf, Diagnostic> {
    let near = [Path::new(""), Path::new(from).parent().unwrap_or(Path::new(""))];
    let directories = near.into_iter().chain(options.include_directories.iter().map(PathBuf::as_path));
    directories.map(|directory| directory.join(&include.path)).find(|path| path.is_file()).ok_or_else(|| {
        let error = Diagnostic::fault(format!("cannot find `{}`", include.path)).at(include.span);
        error.help("a path starts at the working directory, or at the file that includes it")
    })
}

pub fn query(goal: FileId, program: &mut Program, context: &mut Context) -> Result<Query, Diagnostic> {
    let text = context.sources.text(goal);
    let atom = Parser::new(&text, goal, context).goal()?;
    lower::query(&atom, program, context)
}
