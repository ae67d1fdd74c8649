//! Rust programs made from rules. This crate is internal to Tercet.
//!
//! The rewrites and join plans are those of `run`, and each plan becomes a function. All else that a program needs, it
//! takes from the crates that `run` is built from, whose sources are embedded here.

mod candidates;
mod cargo;
mod code;
mod interface;
mod join;
mod project;
mod rewrites;
mod rule;
mod schedule;
mod spelling;
mod stages;

pub use cargo::build;
pub use interface::{Open, open_relations};
pub use project::Project;

use spelling::Spelling;
use tercet_model::{Diagnostic, Program, RelationId, Sources, Store};
use tercet_syntax::Dialect;

/// A safe, stratified program whose tables have not been read.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub program: &'a Program,
    pub store: &'a Store,
    pub sources: &'a Sources,
    pub dialect: Dialect,
    pub open: &'a [Open],
    /// The relation of a query's answers, which then take the place of the program's outputs.
    pub answers: Option<RelationId>,
}

impl Rules<'_> {
    fn wanted(&self) -> Vec<RelationId> {
        let outputs = self.program.outputs.iter().map(|output| output.relation());
        self.answers.map_or_else(|| outputs.collect(), |answers| vec![answers])
    }

    /// Whether facts are read into the relation when the program runs.
    fn is_input(&self, relation: RelationId) -> bool {
        self.program.inputs.iter().any(|table| table.relation == relation)
            || self.open.iter().any(|open| open.relation == relation)
    }
}

/// The Cargo project of a program that evaluates the rules.
pub fn generate(rules: &Rules<'_>) -> Result<Project, Diagnostic> {
    let mut spelling = Spelling::new(rules.store, rules.sources);
    let interface = interface::Interface::new(rules);
    let mut modules = Vec::new();
    for version in rewrites::versions(rules)? {
        let name = if version.few.is_empty() { "rules" } else { "rules_for_few" };
        modules.push((name, schedule::module(&version, &interface.names, &mut spelling)?));
    }
    let root = interface.module(modules.iter().map(|(name, _)| *name), &mut spelling)?;
    let mut files = vec![("mod.rs".to_owned(), root)];
    files.extend(modules.into_iter().map(|(name, text)| (format!("{name}.rs"), text)));
    let texts = spelling.files.iter().map(|&file| rules.sources.text(file).to_string());
    files.extend((0..).map(interface::source_name).zip(texts));
    Ok(Project::new(files))
}
