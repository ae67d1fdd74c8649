//! Lends the Prolog front end to the tabling engine.

use std::path::{Path, PathBuf};
use std::time::Duration;
use tercet_model::clause::{Item, Operators, Style, Tree};
use tercet_model::{Diagnostic, FileId, Span, Stop, Store};
use tercet_syntax::{Context, prolog};
use tercet_tables::Transfer;
use tercet_tabling::Host;

/// A context whose store is with the engine.
pub struct Prolog<'a>(pub &'a mut Context, pub &'a Stop);

impl Prolog<'_> {
    fn items(&mut self, file: FileId, operators: &mut Operators, store: &mut Store) -> Result<Vec<Item>, Diagnostic> {
        std::mem::swap(&mut self.0.store, store);
        let items = prolog::items(file, operators, self.0);
        std::mem::swap(&mut self.0.store, store);
        items
    }
}

impl Host for Prolog<'_> {
    fn read_text(
        &mut self,
        name: &str,
        text: &str,
        operators: &mut Operators,
        store: &mut Store,
    ) -> Result<Vec<Item>, Diagnostic> {
        let file = self.0.sources.add(name, text);
        self.items(file, operators, store)
    }

    fn locate(&self, name: &Path, asker: Option<Span>) -> Option<PathBuf> {
        let beside = || Path::new(self.0.sources.name(asker?.file)).parent();
        prolog::source_file(name).or_else(|| prolog::source_file(&beside()?.join(name)))
    }

    fn read_file(
        &mut self,
        path: &Path,
        operators: &mut Operators,
        store: &mut Store,
    ) -> Result<Vec<Item>, Diagnostic> {
        let mut transfer = Transfer::until(self.1);
        let Some(facts) = transfer.read_facts(path, prolog::NOTATION, store)? else {
            let file = self.0.read(path)?;
            return self.items(file, operators, store);
        };
        self.0.warnings.append(&mut transfer.notes);
        let span = Span::new(self.0.sources.add(path.display().to_string(), ""), 0..0);
        Ok(facts.into_iter().map(|facts| Item::Facts(store.symbol(&facts.name), facts.rows, span)).collect())
    }

    fn read_term(&self, text: &mut &str, operators: &Operators, store: &mut Store) -> Result<Option<Tree>, String> {
        prolog::read_term(text, operators, store)
    }

    fn write_term(&self, tree: &Tree, style: Style, operators: &Operators, store: &Store, out: &mut Vec<u8>) {
        prolog::write_term(tree, style, operators, store, out);
    }

    fn same_file(&self, first: FileId, second: FileId) -> bool {
        self.0.sources.name(first) == self.0.sources.name(second)
    }

    fn place(&self, span: Span) -> String {
        format!("{}:{}", self.0.sources.name(span.file), self.0.sources.line(span))
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.0.warnings.push(warning);
    }

    fn cpu_time(&self) -> Duration {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the call only writes to `time`.
        unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }
}
