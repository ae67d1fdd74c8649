//! Restates the Datalog part of a Prolog program as relations and rules.

use super::calls::each_call;
use super::datalog;
use crate::budget::Budget;
use foldhash::HashMap;
use tercet_model::clause::{Clauses, Indicator, Item, Operators, is_reserved};
use tercet_model::{Diagnostic, Output, Program, Relation, RelationId, Span, Store};

/// A program, and the relation of each predicate.
#[derive(Default)]
pub struct Relations {
    program: Program,
    ids: HashMap<Indicator, RelationId>,
}

impl Relations {
    pub fn get(&mut self, predicate: Indicator, span: Span, store: &Store) -> RelationId {
        let name = store.text(predicate.name).unwrap_or_default();
        let add = || self.program.add_relation(Relation::new(name, predicate.arity, span));
        *self.ids.entry(predicate).or_insert_with(add)
    }

    fn relation(&mut self, predicate: Indicator, span: Span, store: &Store) -> &mut Relation {
        let id = self.get(predicate, span, store);
        &mut self.program[id]
    }

    fn mention(&mut self, predicate: Indicator, span: Span, store: &Store) {
        if !self.ids.contains_key(&predicate) && !is_reserved(store.text(predicate.name).unwrap_or(""), predicate.arity)
        {
            self.get(predicate, span, store);
        }
    }
}

/// The error for a feature that only resolution has.
pub fn beyond(feature: impl std::fmt::Display, span: Span) -> Diagnostic {
    Diagnostic::fault(format!("fact-driven evaluation does not support {feature}")).at(span)
}

pub fn lower(
    items: Vec<Item>,
    imports: &[(Indicator, Span)],
    operators: Operators,
    budget: &Budget,
    store: &mut Store,
) -> Program {
    let mut relations = Relations::default();
    let mut rules = Vec::new();
    for item in &items {
        match item {
            Item::Facts(name, rows, span) => {
                let predicate = Indicator { name: *name, arity: rows.arity() };
                relations.relation(predicate, *span, store).facts.append(rows.clone());
            }
            Item::Dynamic(predicate, span) => relations.relation(*predicate, *span, store).declared = true,
            Item::Multifile(_) => {}
            Item::Table(predicate, tabling, span) => {
                let id = relations.get(*predicate, *span, store);
                let program = &mut relations.program;
                program[id].declared = true;
                if !tabling.modes.is_empty() {
                    program[id].beyond_datalog = Some(beyond("answer subsumption", *span));
                }
                if program.outputs.iter().all(|output| output.relation() != id) {
                    program.outputs.push(Output::Shown(id));
                }
            }
            Item::Goal(tree) => {
                let feature = || beyond("a directive that runs a goal", tree.span(tree.root));
                relations.program.beyond_datalog.get_or_insert_with(feature);
                each_call(tree, tree.root, store, |called, span| relations.mention(called, span, store));
            }
            Item::Clause(tree) => {
                let (head, body) = tree.head_and_body(store);
                let Some(predicate) = tree.indicator(head) else { continue };
                let id = relations.get(predicate, tree.span(head), store);
                if let Some(body) = body {
                    each_call(tree, body, store, |called, span| relations.mention(called, span, store));
                }
                match datalog::rules(tree, &mut relations, budget, store) {
                    Ok(lowered) => rules.extend(lowered),
                    Err(feature) => drop(relations.program[id].beyond_datalog.get_or_insert(feature)),
                }
            }
        }
    }
    let mut program = relations.program;
    for (predicate, span) in imports {
        let Some(&id) = relations.ids.get(predicate) else { continue };
        let relation = &mut program[id];
        if !relation.declared && relation.facts.is_empty() && rules.iter().all(|rule| rule.head.relation != id) {
            let feature = beyond(format_args!("the library's `{}/{}`", relation.name, predicate.arity), *span);
            relation.beyond_datalog.get_or_insert(feature);
        }
    }
    rules.retain(|rule| program[rule.head.relation].beyond_datalog.is_none());
    program.rules = rules;
    let restated_facts = program.relations.iter().map(|relation| relation.facts.len()).collect();
    program.clauses = Clauses { primary: true, items, operators, restated_facts };
    program
}
