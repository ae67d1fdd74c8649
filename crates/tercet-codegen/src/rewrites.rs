//! Applies the rewrites of `auto` to a program whose tables have not been read.
//!
//! Some rewrites go by the number of facts, so stand-ins take the tables' place. Tables are taken to be large. But a
//! table of one column often names a few things to start from, so if that would change the rewrites, there is a second
//! version of the program, and the sizes choose between the two when it runs.

use crate::Rules;
use crate::candidates::Layout;
use tercet_model::{Diagnostic, Program, RelationId, Value};
use tercet_plan::Schedule;
use tercet_plan::demand::{self, Reach};

const LARGE: usize = 20_000;

pub(crate) struct Version {
    pub schedule: Schedule,
    /// The tables that it takes to be small.
    pub few: Vec<RelationId>,
    /// How many relations the program had before.
    pub written: usize,
    /// The relations that hold stand-ins.
    unknown: Vec<RelationId>,
}

/// The last version suits any data.
pub(crate) fn versions(rules: &Rules<'_>) -> Result<Vec<Version>, Diagnostic> {
    let usual = Version::new(rules, Vec::new())?;
    let mut few = Vec::new();
    for relation in rules.program.relation_ids().filter(|&id| rules.program[id].arity() == 1 && rules.is_input(id)) {
        few.extend((Version::new(rules, vec![relation])?.outline() != usual.outline()).then_some(relation));
    }
    Ok(if few.is_empty() { vec![usual] } else { vec![Version::new(rules, few)?, usual] })
}

impl Version {
    fn new(rules: &Rules<'_>, few: Vec<RelationId>) -> Result<Version, Diagnostic> {
        let Program { relations, rules: written, subsumptions, .. } = rules.program;
        let (relations, subsumptions) = (relations.clone(), subsumptions.clone());
        let mut program = Program { relations, rules: written.clone(), subsumptions, ..Program::default() };
        let mut unknown: Vec<_> = program.relation_ids().filter(|&relation| rules.is_input(relation)).collect();
        for &relation in &unknown {
            let (stand_in, count) =
                (vec![Value::ZERO; program[relation].arity()], if few.contains(&relation) { 1 } else { LARGE });
            (0..count).for_each(|_| program[relation].facts.push(&stand_in));
        }
        let (wanted, written) = (rules.wanted(), program.relations.len());
        demand::transform(&mut program, &wanted, Reach::of(rules.answers.is_some()));
        let schedule = Schedule::new(&mut program, &wanted, true)?;
        unknown.extend(schedule.replacement.moved.iter().map(|&(_, to)| to));
        Ok(Version { schedule, few, written, unknown })
    }

    fn outline(&self) -> String {
        format!("{:?}", (&self.schedule.program.rules, &self.schedule.replacement.closures))
    }

    pub fn layout(&self) -> Layout<'_> {
        let Schedule { program, strata, .. } = &self.schedule;
        let mut set_columns = vec![0; program.relations.len()];
        let mut sizes = vec![None; program.relations.len()];
        for stratum in strata {
            for &relation in &stratum.relations {
                set_columns[relation.index()] = tercet_plan::set_column(program, stratum, relation, false);
                let is_given = stratum.reads.is_empty()
                    && stratum.rules.is_empty()
                    && !program[relation].equivalence
                    && !self.unknown.contains(&relation);
                sizes[relation.index()] = is_given.then(|| program[relation].facts.len());
            }
        }
        Layout { program, set_columns, sizes }
    }
}
