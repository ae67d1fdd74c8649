//! What `auto` does with each stratum, found by making the rewrites that it would make.

use crate::datalog;
use crate::job::Job;
use serde::Serialize;
use tercet_model::{Diagnostic, Program, RelationId};
use tercet_plan::closure::{self, Closing};
use tercet_plan::{Dependencies, Stratum};

#[derive(Serialize)]
pub(super) struct Strategy {
    pub relations: Vec<String>,
    pub recursive: bool,
    /// One of `skipped`, `facts`, `demand`, `closure`, `semi-naive` and `joins`.
    pub auto: &'static str,
    pub why: String,
}

pub(super) fn strategies(job: &Job<'_>, explained: &[RelationId]) -> Result<Vec<Strategy>, Diagnostic> {
    let strata = Dependencies::of(&job.program).strata(&job.program, explained)?;
    let mut program = job.program.clone();
    let mut wanted = datalog::sources(job.query.clone(), &job.targets, &mut program);
    if wanted.is_empty() {
        wanted = explained.to_vec();
    }
    let needed = Dependencies::of(&program).needed(&wanted);
    let demand = datalog::restrict(&mut program, &wanted, job.query.is_some());
    let rewritten = Dependencies::of(&program).strata(&program, &wanted)?;
    let closures = closure::replace(&mut program, &rewritten).closures;

    let describe = |stratum: &Stratum| {
        let (first, recursive) = (stratum.relations[0], stratum.is_recursive(&job.program));
        let copies = demand.copies.iter().filter(|copy| stratum.relations.contains(&copy.original));
        let patterns: Vec<String> = copies.map(|copy| columns(&job.program, copy.original, &copy.bound)).collect();
        let (auto, why) =
            match closures.iter().find(|closure| closure.relation == first).map(|closure| &closure.closing) {
                _ if !needed.contains(&first) => ("skipped", "no result depends on it".to_owned()),
                _ if stratum.rules.is_empty() => ("facts", "it has no rules".to_owned()),
                _ if !patterns.is_empty() => {
                    ("demand", format!("only some values are asked for: {}", patterns.join("; ")))
                }
                Some(Closing::Transitive(..)) => {
                    ("closure", "it is a transitive closure, so its form does not matter".to_owned())
                }
                Some(Closing::Along(_)) => {
                    ("closure", "its recursion only carries columns along a step relation".to_owned())
                }
                None if recursive => {
                    ("semi-naive", "the closure operator does not fit its recursion, or would cost more".to_owned())
                }
                None => ("joins", "it is not recursive, so each rule runs once".to_owned()),
            };
        let visible =
            stratum.relations.iter().map(|&relation| &job.program[relation]).filter(|relation| !relation.auxiliary);
        Strategy { relations: visible.map(|relation| relation.name.clone()).collect(), recursive, auto, why }
    };
    Ok(strata.iter().map(describe).filter(|strategy| !strategy.relations.is_empty()).collect())
}

fn columns(program: &Program, relation: RelationId, bound: &[usize]) -> String {
    let places: Vec<String> = bound.iter().map(|column| (column + 1).to_string()).collect();
    format!("{} by column {}", program[relation].name, places.join(" and "))
}
