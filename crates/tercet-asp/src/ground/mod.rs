//! The grounder: from rules with variables to a ground program, on the bottom-up joins.
//!
//! Components are taken in the order of their dependencies. One that is definite and reads only decided relations is
//! Datalog: it is evaluated, and its tuples never become rules. For the others a [`Plan`] finds the instances,
//! which are then [encoded](encode) and [simplified](simplify). Components that are ready together share one
//! evaluation.

mod domain;
mod encode;
mod instantiate;
mod plan;
mod prepare;
mod simplify;
mod threshold;

use crate::{Atom, Cost, GroundProgram, Lit, WEIGHT_LIMIT};
use domain::{Domain, RowSet, Stage};
use encode::Encoder;
use foldhash::HashMap;
use instantiate::{Instantiation, is_ground};
use plan::{Plan, Planner};
use prepare::{Dependencies, reads};
use std::collections::BTreeMap;
use tercet_bottomup::Settings;
use tercet_model::search::Statement;
use tercet_model::{Diagnostic, Kind, Literal, OnFault, Program, Relation, RelationId, Rows, Rule, Store, Term};

/// The tuples of a relation.
#[derive(Debug)]
pub struct Extent {
    /// Those that are in every model.
    pub facts: Rows,
    /// Those that depend on the model, and the atom of each.
    pub uncertain: Rows,
    pub atoms: Vec<Atom>,
}

impl Extent {
    pub fn of_facts(facts: Rows) -> Extent {
        Extent { uncertain: Rows::new(facts.arity()), facts, atoms: Vec::new() }
    }
}

#[derive(Debug, Default)]
pub struct Grounding {
    pub program: GroundProgram,
    /// One for each relation that was asked for.
    pub extents: Vec<Extent>,
    pub warnings: Vec<Diagnostic>,
}

struct Grounder<'a> {
    relations: &'a [Relation],
    statements: &'a [Statement],
    dependencies: Dependencies,
    domains: Vec<Domain>,
    /// For each relation, how many atoms of the statements still to come read it. The caller counts as one.
    readers: Vec<usize>,
    program: GroundProgram,
    store: &'a mut Store,
    settings: &'a Settings,
}

/// Takes the rules, statements and facts out of `program`, and grounds them. `wanted` has no repeats.
pub fn ground(
    program: &mut Program,
    wanted: &[RelationId],
    store: &mut Store,
    settings: &Settings,
) -> Result<Grounding, Diagnostic> {
    let statements = prepare::statements(program);
    let mut readers = vec![0; program.relations.len()];
    let read = statements.iter().flat_map(reads).map(|(_, relation)| relation);
    read.chain(wanted.iter().copied()).chain(program.search.costs).for_each(|relation| readers[relation.index()] += 1);
    let domains = program.relations.iter_mut().map(|relation| Domain::new(take(&mut relation.facts))).collect();
    let (relations, statements) = (&program.relations[..], &statements[..]);
    let dependencies = Dependencies::of(statements, relations.len());
    let mut grounder =
        Grounder { relations, statements, dependencies, domains, readers, program: <_>::default(), store, settings };
    grounder.run()?;
    let warnings = program.search.costs.map(|costs| grounder.collect_costs(costs)).transpose()?.unwrap_or_default();
    let extent = |relation: &RelationId| {
        let domain = &mut grounder.domains[relation.index()];
        let (mut uncertain, mut atoms) = (Rows::new(domain.certain.arity()), Vec::new());
        for (row, lit) in domain.uncertain() {
            uncertain.push(row);
            atoms.push(lit.atom());
        }
        Extent { facts: take(&mut domain.certain), uncertain, atoms }
    };
    Ok(Grounding { extents: wanted.iter().map(extent).collect(), program: grounder.program, warnings })
}

fn take(rows: &mut Rows) -> Rows {
    std::mem::replace(rows, Rows::new(rows.arity()))
}

fn evaluate(
    mut program: Program,
    wanted: &[RelationId],
    store: &mut Store,
    settings: &Settings,
) -> Result<Vec<Rows>, Diagnostic> {
    let evaluation = tercet_bottomup::evaluate(&mut program, wanted, store, settings)?;
    let listed = |&relation: &RelationId| {
        let name = Some(&program[relation].name).filter(|name| !name.is_empty());
        settings.stop.notes().growing = name.map(|name| format!("the tuples of `{name}` were being listed"));
        evaluation.rows(relation)
    };
    let rows = wanted.iter().map(listed).collect::<Result<_, _>>()?;
    settings.stop.notes().growing = None;
    Ok(rows)
}

/// Finds and emits a plan's instances. Gates only ever open further, so an evaluation that opens none has found all.
fn run_plan(mut plan: Plan<'_>, with: &mut Instantiation<'_>, settings: &Settings) -> Result<(), Diagnostic> {
    let mut gates = Vec::new();
    for planned in &plan.statements {
        for (part, gate) in planned.parts.iter().filter_map(|part| Some((part, part.gate?))) {
            gates.push((planned.statement.span, part, gate, RowSet::new(part.arguments.len())));
        }
    }
    loop {
        let program = if gates.is_empty() { std::mem::take(&mut plan.program) } else { plan.program.clone() };
        let rows = evaluate(program, &plan.wanted, with.store, settings)?;
        let mut opened = false;
        for (span, part, gate, passed) in &mut gates {
            with.admit(part, &rows, &rows[gate.asked], passed).map_err(|error| error.at(*span))?;
            opened |= passed.rows.len() > plan.program[gate.passed].facts.len();
            plan.program[gate.passed].facts = passed.rows.clone();
        }
        if !opened {
            for planned in &plan.statements {
                settings.stop.notes().rule = Some(planned.statement.span);
                with.emit(planned, &rows).map_err(|error| error.at(planned.statement.span))?;
            }
            settings.stop.notes().rule = None;
            return Ok(());
        }
    }
}

impl Grounder<'_> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        let mut components = std::mem::take(&mut self.dependencies.components);
        let mut ready: Vec<usize> = (0..components.len()).rev().filter(|&it| components[it].waits == 0).collect();
        let release = |done: usize, components: &mut [prepare::Component], ready: &mut Vec<usize>| {
            for reader in std::mem::take(&mut components[done].readers) {
                components[reader].waits -= 1;
                ready.extend((components[reader].waits == 0).then_some(reader));
            }
        };
        while !ready.is_empty() {
            let (mut datalog, mut others) = ((Vec::new(), Vec::new()), Vec::new());
            while let Some(next) = ready.pop() {
                let component = &components[next];
                let mut read = component.statements.iter().flat_map(|&index| reads(&self.statements[index]));
                if !component.definite || read.any(|(_, it)| self.domains[it.index()].stage == Stage::Complete) {
                    others.push(next);
                    continue;
                }
                component.relations.iter().for_each(|relation| self.domains[relation.index()].stage = Stage::Decided);
                datalog.0.extend_from_slice(&component.relations);
                datalog.1.extend_from_slice(&component.statements);
                release(next, &mut components, &mut ready);
            }
            self.decide(&datalog.0, &datalog.1)?;
            for recursive in [false, true] {
                let group = others.iter().map(|&it| &components[it]).filter(|it| it.recursive == recursive);
                let relations: Vec<_> = group.clone().flat_map(|component| &component.relations).copied().collect();
                self.instantiate(&relations, group.flat_map(|it| &it.statements).copied().collect(), recursive)?;
            }
            others.into_iter().for_each(|done| release(done, &mut components, &mut ready));
        }
        let constraints = std::mem::take(&mut self.dependencies.constraints);
        self.instantiate(&[], constraints, false)
    }

    fn retire(&mut self, group: &[usize]) {
        let read = group.iter().flat_map(|&index| reads(&self.statements[index]));
        read.for_each(|(_, relation)| self.readers[relation.index()] -= 1);
    }

    /// Evaluates the Datalog rules `group`, which define `relations`.
    fn decide(&mut self, relations: &[RelationId], group: &[usize]) -> Result<(), Diagnostic> {
        self.retire(group);
        let (mut program, mut imports) = (Program::default(), HashMap::default());
        let mut import = |relation: RelationId, program: &mut Program| {
            *imports.entry(relation).or_insert_with(|| {
                let certain = &mut self.domains[relation.index()].certain;
                let facts = if self.readers[relation.index()] == 0 { take(certain) } else { certain.clone() };
                program.add_relation(Relation {
                    facts,
                    beyond_datalog: None,
                    ..self.relations[relation.index()].clone()
                })
            })
        };
        for statement in group.iter().map(|&index| &self.statements[index]) {
            let Some(mut head) = statement.as_normal().cloned() else { continue };
            let mut body = statement.body.literals.clone();
            for literal in &mut body {
                if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                    atom.relation = import(atom.relation, &mut program);
                }
            }
            head.relation = import(head.relation, &mut program);
            let (variables, span) = (statement.variables.clone(), statement.span);
            program.rules.push(Rule { head, body, variables, on_fault: OnFault::Drop, span });
        }
        let needed: Vec<_> = relations.iter().copied().filter(|relation| self.readers[relation.index()] > 0).collect();
        let wanted: Vec<_> = needed.iter().map(|&relation| import(relation, &mut program)).collect();
        if !wanted.is_empty() {
            let results = evaluate(program, &wanted, self.store, self.settings)?;
            needed.iter().zip(results).for_each(|(relation, rows)| self.domains[relation.index()].certain = rows);
        }
        Ok(())
    }

    /// Grounds the statements `group`, which define `relations`.
    fn instantiate(
        &mut self,
        relations: &[RelationId],
        mut group: Vec<usize>,
        recursive: bool,
    ) -> Result<(), Diagnostic> {
        if group.is_empty() {
            return Ok(());
        }
        group.sort_unstable();
        self.retire(&group);
        let Grounder { statements, dependencies, domains, store, settings, program, .. } = self;
        relations.iter().for_each(|relation| domains[relation.index()].index_certain());
        let gated = recursive && group.iter().any(|&index| plan::invents_values(&statements[index], domains));
        let (encoder, stop) = (Encoder::new(program.atoms, recursive), &settings.stop);
        let mut with = Instantiation { domains, store, stop, encoder, externals: Vec::new(), tuple: Vec::new() };
        // A rule that is ground already needs no join. Its head is then taken to be possible, which could start a
        // recursion that makes values without end.
        let written: Vec<usize> = group.extract_if(.., |index| !gated && is_ground(&statements[*index])).collect();
        written.iter().for_each(|&index| with.offer_head(&statements[index]));
        if !group.is_empty() {
            let planner = Planner::new(statements, self.relations, with.domains, dependencies, recursive, gated);
            run_plan(planner.plan(&group), &mut with, settings)?;
        }
        written.iter().for_each(|&index| with.emit_ground(&statements[index]));
        let Instantiation { encoder, externals, .. } = with;
        if encoder.atoms >= 1 << 29 || program.rules.len() + encoder.rules.len() >= 1 << 29 {
            return Err(Diagnostic::new(Kind::Limit, "the ground program has more than 2^29 atoms or rules"));
        }
        let settled = simplify::append(program, &encoder.rules, encoder.atoms, &externals);
        relations.iter().for_each(|relation| domains[relation.index()].complete(|lit| settled.of(lit)));
        Ok(())
    }

    /// Returns the warnings.
    fn collect_costs(&mut self, relation: RelationId) -> Result<Vec<Diagnostic>, Diagnostic> {
        let (domain, span) = (&self.domains[relation.index()], self.relations[relation.index()].span);
        let (mut priorities, mut warning) = (BTreeMap::<i64, Vec<(Lit, i64)>>::new(), None);
        for (row, lit) in domain.certain.iter().map(|row| (row, Lit::TRUE)).chain(domain.uncertain()) {
            if let (Term::Int(weight), Term::Int(priority)) = (self.store.term(row[0]), self.store.term(row[1])) {
                priorities.entry(priority).or_default().push((lit, weight));
            } else if warning.is_none() {
                let (weight, priority) = (self.store.describe(row[0]), self.store.describe(row[1]));
                let message = format!("costs that are not integers, such as `{weight}@{priority}`, do not count");
                warning = Some(Diagnostic::warning(message));
            }
        }
        for (priority, terms) in priorities.into_iter().rev() {
            if terms.iter().map(|&(_, weight)| i128::from(weight).abs()).sum::<i128>() >= WEIGHT_LIMIT.into() {
                return Err(Diagnostic::fault(format!("integer overflow in the costs at priority {priority}")).at(span));
            }
            self.program.costs.push(Cost { priority, terms });
        }
        Ok(warning.into_iter().collect())
    }
}
