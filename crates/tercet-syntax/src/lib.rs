//! The three front ends: each parses its dialect, checks it and lowers it to the rule model. This crate is internal
//! to Tercet.
//!
//! Dialects end here. Every dialect's module has the same three entry points: `load`, `query` and `NOTATION`.

mod budget;
pub mod clingo;
pub mod print;
pub mod prolog;
pub mod souffle;

use std::io;
use std::path::{Path, PathBuf};
use tercet_model::{Decoder, Diagnostic, FileId, Notation, Program, Query, Sources, Store, bounds};

/// Room for [`bounds::NESTING`] levels of every recursion here, in a build without optimisation.
const STACK_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Souffle,
    Clingo,
    Xsb,
}

/// Settings from outside the rule files.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Where included files are looked for, after the including file's own directory.
    pub include_directories: Vec<PathBuf>,
    /// Names and values: macros for Soufflé, constants for clingo.
    pub definitions: Vec<(String, String)>,
    /// Take Soufflé's older, laxer typing.
    pub legacy: bool,
}

/// What front ends add to while they read.
#[derive(Clone, Debug, Default)]
pub struct Context {
    pub sources: Sources,
    pub store: Store,
    pub warnings: Vec<Diagnostic>,
}

impl Context {
    /// Reads a rule file into the sources.
    pub fn read(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let failed = |error: io::Error| Diagnostic::fault(format!("cannot read {}: {error}", path.display()));
        self.add(&path.display().to_string(), &std::fs::read(path).map_err(failed)?)
    }

    /// Decodes the bytes of a rule file into the sources.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        let (mut decoder, mut bytes) = (Decoder::default(), bytes.to_vec());
        decoder.decode(&mut bytes, 0, true);
        if u32::try_from(bytes.len()).is_err() {
            let error = Diagnostic::fault(format!("{name} is too large: a rule file holds at most 4 GiB"));
            return Err(error.help("move its facts to a table or to a file of plain facts"));
        }
        let with_line_feeds = |text: &str| text.replace("\r\n", "\n").replace('\r', "\n");
        match str::from_utf8(&bytes) {
            Ok(text) => {
                self.warnings.extend(decoder.note(name));
                // Files that were joined keep their marks.
                Ok(self.sources.add(name, &with_line_feeds(text).replace("\n\u{feff}", "\n")))
            }
            Err(error) => {
                let before = with_line_feeds(&String::from_utf8_lossy(&bytes[..error.valid_up_to()]));
                let (number, line) = before.split('\n').enumerate().last().unwrap_or_default();
                let error = Diagnostic::fault(Decoder::FAULT).help(Decoder::CURE);
                Err(error.at_data(name, number + 1, line, line.len()..line.len()))
            }
        }
    }
}

impl Dialect {
    /// The dialect that a file's ending stands for.
    pub fn of(path: &Path) -> Option<Dialect> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "dl" => Some(Dialect::Souffle),
            "lp" | "asp" => Some(Dialect::Clingo),
            "p" | "pl" | "pro" => Some(Dialect::Xsb),
            _ => None,
        }
    }

    /// Reads `files` as one program. Every relation that it mentions is in the result, defined or not, because
    /// facts may yet come from tables.
    pub fn load(self, files: &[FileId], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
        let program = on_large_stack(|| match self {
            Dialect::Souffle => souffle::load(files, options, context),
            Dialect::Clingo => clingo::load(files, options, context),
            Dialect::Xsb => prolog::load(files, options, context),
        })?;
        check_arities(&program).map(|()| program)
    }

    /// Reads `goal` as one atom of `program`, with or without a full stop.
    pub fn query(self, goal: FileId, program: &mut Program, context: &mut Context) -> Result<Query, Diagnostic> {
        let query = on_large_stack(|| match self {
            Dialect::Souffle => souffle::query(goal, program, context),
            Dialect::Clingo => clingo::query(goal, program, context),
            Dialect::Xsb => prolog::query(goal, program, context),
        })?;
        check_arities(program).map(|()| query)
    }

    pub fn notation(self) -> &'static dyn Notation {
        match self {
            Dialect::Souffle => souffle::NOTATION,
            Dialect::Clingo => clingo::NOTATION,
            Dialect::Xsb => prolog::NOTATION,
        }
    }
}

fn check_arities(program: &Program) -> Result<(), Diagnostic> {
    program.relations.iter().try_for_each(|it| bounds::ARITY.check(it.arity()).map_err(|error| error.at(it.span)))
}

/// Makes the bound on nesting hold whatever stack the caller has.
fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T, Diagnostic> + Send) -> Result<T, Diagnostic> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Diagnostic::fault(format!("cannot start reading the rules: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
