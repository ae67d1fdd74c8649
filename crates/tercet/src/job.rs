//! A loaded program with what is wanted of it, and the choice of engine.

use crate::request::{Method, Request};
use crate::results::Target;
use crate::stats::Stats;
use crate::{datalog, resolution, search};
use std::io::{IsTerminal, Write};
use tercet_model::{Diagnostic, FileId, Program, Query, RelationId, Sources, Stop};
use tercet_syntax::{Context, Dialect};

pub struct Job<'a> {
    pub request: &'a Request,
    pub context: &'a mut Context,
    pub stats: &'a mut Stats,
    pub stop: Stop,
    pub dialect: Dialect,
    /// With the facts of all tables and fact files in its relations.
    pub program: Program,
    /// The files that went through the dialect's parser, in order.
    pub rule_files: Vec<FileId>,
    pub query: Option<Query>,
    pub targets: Vec<Target>,
    /// What a Prolog program has halted with.
    pub exit_code: u8,
}

impl Job<'_> {
    /// Evaluates the program and delivers its results.
    pub fn run(&mut self) -> Result<(), Diagnostic> {
        match self.request.method {
            _ if self.request.search.ground_only.is_some() => search::run(self),
            Method::Tabling => resolution::run(self),
            Method::Ground => search::run(self),
            Method::Auto if resolution::is_needed(self) => resolution::run(self),
            Method::Auto if search::is_needed(self) => search::run(self),
            _ => datalog::run(self),
        }
    }

    /// The relations that the results come from.
    pub fn wanted(&self) -> Vec<RelationId> {
        self.targets.iter().map(|target| target.relation).collect()
    }

    /// Shows the warnings that have come up since the last call.
    pub fn warn(&mut self) {
        for warning in std::mem::take(&mut self.context.warnings).iter().filter(|_| !self.request.quiet) {
            show(warning, &self.context.sources);
        }
    }

    /// Fails if any result may be wrong for want of room for values.
    pub fn check_store(&self) -> Result<(), Diagnostic> {
        if self.context.store.overflowed() {
            return Err(Diagnostic::new(tercet_model::Kind::Limit, "there are more than two billion distinct values"));
        }
        Ok(())
    }
}

pub fn show(diagnostic: &Diagnostic, sources: &Sources) {
    let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(std::io::stderr(), "{}", diagnostic.render(sources, colour));
}
