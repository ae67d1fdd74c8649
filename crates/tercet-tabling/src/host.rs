//! What the engine needs from outside: Prolog's syntax, and the process that it runs in.

use std::path::{Path, PathBuf};
use std::time::Duration;
use tercet_model::clause::{Item, Operators, Style, Tree};
use tercet_model::{Diagnostic, FileId, Span, Store};

pub trait Host {
    /// The clauses and directives of `text`, which messages call `name`.
    fn read_text(
        &mut self,
        name: &str,
        text: &str,
        operators: &mut Operators,
        store: &mut Store,
    ) -> Result<Vec<Item>, Diagnostic>;

    /// The file that a goal at `asker` means by `name`.
    fn locate(&self, name: &Path, asker: Option<Span>) -> Option<PathBuf>;

    fn read_file(&mut self, path: &Path, operators: &mut Operators, store: &mut Store)
    -> Result<Vec<Item>, Diagnostic>;

    /// Reads the first term of `text`, if it has one, and moves `text` past it.
    fn read_term(&self, text: &mut &str, operators: &Operators, store: &mut Store) -> Result<Option<Tree>, String>;

    fn write_term(&self, tree: &Tree, style: Style, operators: &Operators, store: &Store, out: &mut Vec<u8>);

    /// Whether these are two readings of one file.
    fn same_file(&self, first: FileId, second: FileId) -> bool;

    /// The file and line of `span`.
    fn place(&self, span: Span) -> String;

    fn warn(&mut self, warning: Diagnostic);

    /// The processor time that the process has used.
    fn cpu_time(&self) -> Duration;
}
