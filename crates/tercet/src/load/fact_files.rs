//! Files of plain facts, which are read in bulk and are valid in every dialect.

use super::{find_or_add, suggest};
use std::path::Path;
use tercet_model::{Diagnostic, Program, RelationId, Stop, Store, Term, Type, Value};
use tercet_syntax::{Context, Dialect};
use tercet_tables::{Facts, Transfer};

pub(super) struct FactFile<'a> {
    /// Its place among the files of the request.
    pub place: usize,
    pub path: &'a Path,
    facts: Vec<Facts>,
}

impl<'a> FactFile<'a> {
    /// `None` if the file holds anything but plain facts.
    pub fn read(
        place: usize,
        path: &'a Path,
        dialect: Dialect,
        context: &mut Context,
        stop: &Stop,
    ) -> Result<Option<Self>, Diagnostic> {
        let mut transfer = Transfer::until(stop);
        let facts = transfer.read_facts(path, dialect.notation(), &mut context.store)?;
        context.warnings.append(&mut transfer.notes);
        Ok(facts.map(|facts| FactFile { place, path, facts }))
    }

    /// Whether the rules give its text a meaning that the bulk path does not know. The last file of rules has the
    /// place `last_rules`.
    pub fn needs_parser(&self, dialect: Dialect, program: &Program, last_rules: usize, context: &Context) -> bool {
        self.facts.iter().any(|facts| match dialect {
            // It may use macros; if it is simply wrong, the parser says so best.
            Dialect::Souffle => {
                Dialect::of(self.path) == Some(dialect) && self.check(facts, program, &context.store).is_err()
            }
            Dialect::Clingo => program.search.constants.iter().any(|(name, _)| facts.rows.values().contains(name)),
            // Clauses keep their order, and facts read in bulk come last.
            Dialect::Xsb => {
                let has_clauses = |id| {
                    !program[id].facts.is_empty()
                        || program[id].beyond_datalog.is_some()
                        || program.rules.iter().any(|rule| rule.head.relation == id)
                };
                self.place < last_rules && program.named(&facts.name).any(has_clauses)
            }
        })
    }

    /// Returns the relations that got facts.
    pub fn add_to(
        mut self,
        program: &mut Program,
        dialect: Dialect,
        context: &Context,
    ) -> Result<Vec<RelationId>, Diagnostic> {
        let mut supplied = Vec::new();
        for facts in std::mem::take(&mut self.facts) {
            if dialect == Dialect::Souffle {
                self.check(&facts, program, &context.store)?;
            }
            let relation = find_or_add(program, &facts.name, facts.rows.arity());
            program[relation].declared = true;
            program[relation].facts.append(facts.rows);
            supplied.push(relation);
        }
        Ok(supplied)
    }

    /// Holds facts against their relation's declaration.
    fn check(&self, facts: &Facts, program: &Program, store: &Store) -> Result<(), Diagnostic> {
        let name = &facts.name;
        let Some(relation) = program.named(name).next().map(|id| &program[id]) else {
            let error = Diagnostic::fault(format!("`{name}` is not declared"))
                .help(format!("add `.decl {name}(...)` to the rules"));
            return Err(self.locate(suggest(error, name, program), name, ""));
        };
        if relation.arity() != facts.rows.arity() {
            let message =
                format!("`{name}` has {} columns, but this fact has {}", relation.arity(), facts.rows.arity());
            return Err(self.locate(Diagnostic::fault(message).labelled(relation.span, "declared here"), name, ""));
        }
        let mut cells = facts.rows.iter().flat_map(|row| row.iter().zip(&relation.columns));
        let Some((&value, column)) = cells.find(|&(&value, column)| !fits(value, column.kind, store)) else {
            return Ok(());
        };
        let text = store.describe(value);
        let error =
            Diagnostic::fault(format!("`{text}` does not have the type of column `{}` of `{name}`", column.name));
        let cure = "declare a column of text as `symbol`, and one of integers as `number`";
        Err(self.locate(error.labelled(relation.span, "declared here").help(cure), name, &text))
    }

    /// Points `error` at the first line with a fact of this name that has `value` in it.
    fn locate(&self, error: Diagnostic, name: &str, value: &str) -> Diagnostic {
        let text = std::fs::read_to_string(self.path).unwrap_or_default();
        let mut lines = text.lines().zip(1..);
        let found = lines.find_map(|(line, number)| {
            let start = line.find(name)?;
            line[start + name.len()..].contains(value).then_some((line, number, start))
        });
        let (line, number, start) = found.unwrap_or(("", 1, 0));
        error.at_data(self.path.display(), number, line, start..line.len())
    }
}

fn fits(value: Value, kind: Type, store: &Store) -> bool {
    match (kind, store.term(value)) {
        (Type::Any, _) | (Type::Number, Term::Int(_)) | (Type::Symbol, Term::Symbol(_)) => true,
        (Type::Unsigned, Term::Int(number)) => number >= 0,
        _ => false,
    }
}
