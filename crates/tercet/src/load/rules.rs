//! Reads a program from its files of rules and of plain facts.

use super::fact_files::FactFile;
use crate::api::program::Loaded;
use crate::stats::Phase;
use crate::{Error, Monitor};
use std::io::Read;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, FileId, Program, RelationId};
use tercet_syntax::{Context, Dialect, Options};

#[derive(Clone, Debug)]
pub struct Source {
    /// `-` is standard input.
    pub path: PathBuf,
    /// What to take in place of the file's content.
    pub text: Option<String>,
}

pub fn files(
    sources: &[Source],
    dialect: Option<Dialect>,
    syntax: Options,
    monitor: &Monitor,
) -> Result<Loaded, Error> {
    let dialect = dialect.or_else(|| sources.iter().find_map(|source| Dialect::of(&source.path))).ok_or_else(|| {
        let error = Diagnostic::usage("the file's ending does not tell its dialect");
        Error::placeless(error.help("use .dl, .lp, .asp, .P, .pl or .pro, or give --dialect souffle, clingo or xsb"))
    })?;
    let mut context = Context::default();
    let outcome = read(sources, dialect, &syntax, &mut context, monitor);
    let (program, rule_files, supplied) = outcome.map_err(|error| monitor.error(error, &context.sources))?;
    monitor.warn(&mut context);
    Ok(Loaded { context, dialect, syntax, program, rule_files, supplied })
}

/// Also returns the files that were parsed, and the relations that the others gave facts to.
fn read(
    sources: &[Source],
    dialect: Dialect,
    syntax: &Options,
    context: &mut Context,
    monitor: &Monitor,
) -> Result<(Program, Vec<FileId>, Vec<RelationId>), Diagnostic> {
    let (mut rule_files, mut fact_files) = (Vec::new(), Vec::new());
    for (place, Source { path, text }) in sources.iter().enumerate() {
        monitor.enter(Phase::ReadData);
        monitor.stop().check()?;
        monitor.stop().notes().growing = Some(format!("{} was being read", path.display()));
        let is_file = text.is_none() && path != Path::new("-");
        let in_bulk = if is_file { FactFile::read(place, path, dialect, context, monitor.stop())? } else { None };
        monitor.enter(Phase::LoadRules);
        match (in_bulk, text) {
            (Some(file), _) => fact_files.push(file),
            (None, Some(text)) => rule_files.push((place, context.add(&path.display().to_string(), text.as_bytes())?)),
            (None, None) => {
                rule_files.push((place, if is_file { context.read(path)? } else { read_standard(context)? }))
            }
        }
    }
    monitor.stop().notes().growing = None;
    loop {
        rule_files.sort_unstable();
        let files: Vec<FileId> = rule_files.iter().map(|&(_, file)| file).collect();
        let noted = context.warnings.len();
        let mut program = dialect.load(&files, syntax, context)?;
        monitor.stop().check()?;
        let last_rules = rule_files.last().map_or(0, |&(place, _)| place);
        let needs_parser = |file: &FactFile<'_>| file.needs_parser(dialect, &program, last_rules, context);
        let Some(file) = fact_files.iter().position(needs_parser).map(|at| fact_files.remove(at)) else {
            monitor.enter(Phase::ReadData);
            let mut supplied = Vec::new();
            for file in fact_files {
                supplied.extend(file.add_to(&mut program, dialect, context)?);
            }
            return Ok((program, files, supplied));
        };
        context.warnings.truncate(noted);
        rule_files.push((file.place, context.read(file.path)?));
    }
}

fn read_standard(context: &mut Context) -> Result<FileId, Diagnostic> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Diagnostic::fault(format!("cannot read standard input: {error}")))?;
    context.add("<stdin>", &bytes)
}
