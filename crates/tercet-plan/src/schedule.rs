//! What fact-driven evaluation computes, and in which order.

use crate::closure::{self, Closure, Replacement};
use crate::{Dependencies, Stratum};
use tercet_model::{Diagnostic, Program, Relation, RelationId, Rows};

#[derive(Debug)]
pub struct Schedule {
    /// The rewritten rules, and the relations with their facts.
    pub program: Program,
    pub strata: Vec<Stratum>,
    /// For each stratum, the relations that nothing needs after it.
    pub expiring: Vec<Vec<RelationId>>,
    pub replacement: Replacement,
}

impl Schedule {
    /// Takes the facts that `wanted` needs out of a safe program. With `closures`, it uses the closure operator.
    pub fn new(program: &mut Program, wanted: &[RelationId], closures: bool) -> Result<Schedule, Diagnostic> {
        let dependencies = Dependencies::of(program);
        let mut strata = dependencies.strata(program, wanted)?;
        let mut program = working_copy(program, &dependencies.needed(wanted));
        if crate::unpack_patterns(&mut program) {
            strata = Dependencies::of(&program).strata(&program, wanted)?;
        }
        let mut replacement = Replacement::default();
        if closures {
            replacement = closure::replace(&mut program, &strata);
            let reads = replacement.closures.iter().flat_map(|c| c.reads().map(|read| (c.relation, read)));
            strata = Dependencies::with(&program, reads).strata(&program, wanted)?;
        }
        let expiring = lifetimes(&strata, wanted, &program, &replacement.closures);
        Ok(Schedule { program, strata, expiring, replacement })
    }
}

fn lifetimes(
    strata: &[Stratum],
    wanted: &[RelationId],
    program: &Program,
    closures: &[Closure],
) -> Vec<Vec<RelationId>> {
    let mut last_use = vec![0; program.relations.len()];
    wanted.iter().for_each(|relation| last_use[relation.index()] = usize::MAX);
    let mut expiring = vec![Vec::new(); strata.len()];
    for (place, stratum) in strata.iter().enumerate().rev() {
        for &relation in &stratum.relations {
            let until = last_use[relation.index()].max(place);
            // Further indexes of a closure are made from what it was made from.
            let reads_until = if closures.iter().any(|closure| closure.relation == relation) { until } else { place };
            stratum.reads.iter().for_each(|read| last_use[read.index()] = last_use[read.index()].max(reads_until));
            expiring.get_mut(until).into_iter().for_each(|relations| relations.push(relation));
        }
    }
    expiring
}

/// The rules and relations of `program` in a form that may be rewritten, with the facts of `needed` moved into it.
fn working_copy(program: &mut Program, needed: &[RelationId]) -> Program {
    let mut facts: Vec<Rows> = program.relations.iter_mut().map(Relation::take_facts).collect();
    let mut copy = Program {
        relations: program.relations.clone(),
        rules: program.rules.clone(),
        subsumptions: program.subsumptions.clone(),
        ..Program::default()
    };
    needed.iter().for_each(|&relation| std::mem::swap(&mut copy[relation].facts, &mut facts[relation.index()]));
    program.relations.iter_mut().zip(facts).for_each(|(relation, facts)| relation.facts = facts);
    copy.rules.iter_mut().for_each(crate::unify_variables);
    copy
}
