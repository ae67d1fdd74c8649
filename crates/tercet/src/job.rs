//! A loaded program with what is wanted of it, and the choice of engine.

use crate::api::relation::Held;
use crate::api::value::Vocabulary;
use crate::request::Request;
use crate::results::Target;
use crate::stats::Phase;
use crate::{Method, Monitor, Notice, Relation, Results, datalog, resolution, search};
use std::sync::Arc;
use tercet_model::{Diagnostic, FileId, Program, Query, RelationId, Stop};
use tercet_syntax::{Context, Dialect, Options};

pub struct Job<'a> {
    pub request: &'a Request,
    pub context: &'a mut Context,
    pub monitor: &'a Monitor,
    pub stop: Stop,
    pub dialect: Dialect,
    pub syntax: &'a Options,
    /// With the facts of all tables and fact files in its relations.
    pub program: Program,
    /// The files that went through the dialect's parser, in order.
    pub rule_files: &'a [FileId],
    /// Whether the caller has given any facts or tables.
    pub has_inputs: bool,
    pub query: Option<Query>,
    pub targets: Vec<Target>,
    /// The tuples of the targets that are kept for the caller.
    pub kept: Vec<(RelationId, Held)>,
    /// False once a search has found that the program has no model.
    pub has_model: bool,
    /// The files that have been written, which replace the old ones once the whole job has succeeded.
    pub drafts: tercet_tables::Drafts,
    /// What a Prolog program has halted with.
    pub exit_code: u8,
}

impl Job<'_> {
    /// Evaluates the program and delivers its results.
    pub fn run(&mut self) -> Result<(), Diagnostic> {
        match self.request.method {
            _ if self.request.output.ground_only.is_some() => search::run(self),
            Method::Tabling => resolution::run(self),
            Method::Ground => search::run(self),
            #[cfg(feature = "dataflow")]
            Method::Dataflow => crate::dataflow::run(self),
            #[cfg(not(feature = "dataflow"))]
            Method::Dataflow => Err(Diagnostic::usage("this build of Tercet lacks the feature `dataflow`")),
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
        self.monitor.warn(self.context);
    }

    /// Enters the phase in which results are delivered.
    pub fn start_writing(&self) {
        self.monitor.enter(Phase::WriteResults);
        if !self.request.keeps && (self.targets.is_empty() || self.targets.iter().any(Target::is_printed)) {
            self.monitor.notify(Notice::Printing);
        }
    }

    /// Fails if any result may be wrong: for want of room for values, or because a stop has left work half done.
    pub fn check_whole(&self) -> Result<(), Diagnostic> {
        tercet_standalone::process::check_store(&self.context.store)?;
        self.stop.check()
    }

    /// Takes the values out of the job, for results that outlive it.
    pub fn take_vocabulary(&mut self) -> Arc<Vocabulary> {
        let (store, types) = (std::mem::take(&mut self.context.store), self.program.types.clone());
        Arc::new(Vocabulary { store, dialect: self.dialect, types })
    }

    pub fn relation(&self, relation: RelationId, held: Held, vocabulary: &Arc<Vocabulary>) -> Relation {
        Relation::new(&self.program[relation], held, vocabulary, self.monitor.threads())
    }

    pub fn take_results(&mut self) -> Results {
        let (kept, vocabulary) = (std::mem::take(&mut self.kept), self.take_vocabulary());
        Results(kept.into_iter().map(|(relation, held)| self.relation(relation, held, &vocabulary)).collect())
    }
}

/// Frees something large without making the caller wait. A process that ends first never pays for it.
pub fn discard(remains: impl Send + 'static) {
    rayon::spawn(|| drop(remains));
}
