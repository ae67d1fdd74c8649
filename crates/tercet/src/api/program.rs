//! Loading rules.

use crate::load::{self, Source};
use crate::{Dialect, Error, Monitor, Run};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use tercet_model::{FileId, RelationId};
use tercet_syntax::{Context, Options};

/// Rules that have been read and checked, with the facts among them. It can be run any number of times, from any
/// thread, and clones are cheap.
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Loaded>);

#[derive(Clone)]
pub(crate) struct Loaded {
    pub context: Context,
    pub dialect: tercet_syntax::Dialect,
    pub syntax: Options,
    pub program: tercet_model::Program,
    /// The files that went through the dialect's parser, in order.
    pub rule_files: Vec<FileId>,
    /// The relations that got facts from files of plain facts.
    pub supplied: Vec<RelationId>,
}

impl Program {
    /// Loads a file, whose ending sets the dialect.
    pub fn from_file(path: impl Into<PathBuf>) -> Result<Program, Error> {
        Program::loader().file(path).load()
    }

    /// Loads rules from text.
    pub fn from_text(text: impl Into<String>, dialect: Dialect) -> Result<Program, Error> {
        Program::loader().text("<text>", text).dialect(dialect).load()
    }

    /// Starts a program of several files, or one with constants.
    pub fn loader() -> Loader {
        Loader::default()
    }

    /// The language that it is written in.
    pub fn dialect(&self) -> Dialect {
        match self.0.dialect {
            tercet_syntax::Dialect::Souffle => Dialect::Souffle,
            tercet_syntax::Dialect::Clingo => Dialect::Clingo,
            tercet_syntax::Dialect::Xsb => Dialect::Xsb,
        }
    }

    /// Starts a run. That works on a copy of the program's own facts, unless the program has been dropped by then.
    pub fn run(&self) -> Run {
        Run::new(self.0.clone())
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files = self.0.rule_files.iter().map(|&file| self.0.context.sources.name(file));
        out.debug_tuple("Program").field(&files.collect::<Vec<_>>()).finish()
    }
}

/// The parts of a [`Program`].
///
/// ```
/// let program = tercet::Program::loader().text("count.lp", "n(1..top).").constant("top", "3").load()?;
/// assert_eq!(program.run().evaluate()?["n"].len(), 3);
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    sources: Vec<Source>,
    dialect: Option<Dialect>,
    syntax: Options,
    monitor: Option<Monitor>,
}

impl Loader {
    /// Adds a file of rules or of plain facts. `-` is standard input.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Loader {
        self.sources.push(Source { path: path.into(), text: None });
        self
    }

    /// Adds text, as if a file of this name held it.
    pub fn text(mut self, name: impl Into<PathBuf>, text: impl Into<String>) -> Loader {
        self.sources.push(Source { path: name.into(), text: Some(text.into()) });
        self
    }

    /// Sets the dialect, which is otherwise that of the first name with a known ending.
    pub fn dialect(mut self, dialect: Dialect) -> Loader {
        self.dialect = Some(dialect);
        self
    }

    /// Sets a clingo constant or a Soufflé macro.
    pub fn constant(mut self, name: impl Into<String>, value: impl Into<String>) -> Loader {
        self.syntax.definitions.push((name.into(), value.into()));
        self
    }

    /// Adds a directory to look in for included files.
    pub fn include_directory(mut self, directory: impl Into<PathBuf>) -> Loader {
        self.syntax.include_directories.push(directory.into());
        self
    }

    /// Takes Soufflé's older, laxer typing.
    pub fn legacy(mut self, legacy: bool) -> Loader {
        self.syntax.legacy = legacy;
        self
    }

    /// Puts the loading under a monitor. Runs of the program are not under it.
    pub fn monitor(mut self, monitor: &Monitor) -> Loader {
        self.monitor = Some(monitor.clone());
        self
    }

    /// Reads and checks the program.
    pub fn load(self) -> Result<Program, Error> {
        let Loader { sources, dialect, syntax, monitor } = self;
        let (monitor, dialect) = (monitor.unwrap_or_default(), dialect.map(Dialect::front_end));
        monitor.supervise(|| load::files(&sources, dialect, syntax, &monitor).map(|loaded| Program(Arc::new(loaded))))
    }
}
