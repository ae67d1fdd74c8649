//! What keeps a small file from growing into a large program: counts of the parts and the files that are copied.

use foldhash::HashSet;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, Expr, Literal, Rule, Sources, Span, bounds};

/// How many more terms and literals a program may have. Its own text never uses this up.
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn new(sources: &Sources) -> Budget {
        Budget(Cell::new(bounds::COPIED_PARTS.most + sources.bytes()))
    }

    /// Fails, at `span`, unless there is room for `parts`.
    pub fn check(&self, parts: usize, span: Span) -> Result<(), Diagnostic> {
        if parts > self.0.get() { Err(bounds::COPIED_PARTS.passed().at(span)) } else { Ok(()) }
    }

    pub fn spend(&self, parts: usize, span: Span) -> Result<(), Diagnostic> {
        self.check(parts, span).map(|()| self.0.set(self.0.get() - parts))
    }
}

/// How many terms and literals `literal` is made of.
pub fn literal_parts(literal: &Literal) -> usize {
    let mut parts = 1;
    literal.each_atom(&mut |_, _| parts += 1);
    literal.any_expr(&mut |_| {
        parts += 1;
        false
    });
    parts
}

pub fn rule_parts(rule: &Rule) -> usize {
    fn parts(expr: &Expr) -> usize {
        1 + expr.arguments().iter().map(parts).sum::<usize>()
    }
    let names: usize = rule.variables.iter().map(|name| name.len() / 64).sum();
    1 + names + rule.head.arguments.iter().map(parts).chain(rule.body.iter().map(literal_parts)).sum::<usize>()
}

/// The files that have been included, in a dialect that may include one many times.
#[derive(Default)]
pub struct Inclusions {
    seen: HashSet<PathBuf>,
    count: usize,
    repeated_bytes: usize,
}

impl Inclusions {
    /// Counts the file at `path`, which `span` includes from inside `depth` others.
    pub fn enter(&mut self, path: &Path, depth: usize, span: Span) -> Result<(), Diagnostic> {
        self.count += 1;
        if !self.seen.insert(identity(path)) {
            self.repeated_bytes += path.metadata().map_or(0, |metadata| metadata.len() as usize);
        }
        let within = bounds::INCLUDE_NESTING.check(depth + 1).and_then(|()| bounds::INCLUDES.check(self.count));
        within.and_then(|()| bounds::REINCLUDED_BYTES.check(self.repeated_bytes)).map_err(|error| error.at(span))
    }
}

/// One path for all the ways to name a file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
