//! From statements as written to the rule model.
//!
//! Whatever is an ordinary rule becomes a [`Rule`] or a fact, and the rest becomes a [`Statement`].

mod constants;
mod extent;
mod linear;
mod pools;
mod rule;
mod scope;

use super::ast::{self, Definition, Formula, Name, Signature, Unit};
use crate::Context;
use crate::budget::Budget;
use foldhash::HashMap;
use scope::{Position, Scope};
use tercet_model::search::{Conjunction, Head, Statement};
use tercet_model::{
    Atom, Diagnostic, Expr, Graph, Literal, OnFault, Output, Program, Query, Relation, RelationId, Rule, Span, Value,
    Var, nearest,
};

type Lowered<T> = Result<T, Diagnostic>;

struct Lowering<'a> {
    program: &'a mut Program,
    context: &'a mut Context,
    relations: HashMap<Signature, RelationId>,
    constants: HashMap<Value, Value>,
}

pub fn program(unit: Unit, settings: Vec<Definition>, context: &mut Context) -> Lowered<Program> {
    let (mut program, budget) = (Program::default(), Budget::new(&context.sources));
    let mut lowering = Lowering::new(&mut program, context);
    lowering.define_constants(unit.constants, settings)?;
    for rule in unit.rules {
        lowering.rule(rule, &budget)?;
    }
    for (signature, span) in unit.defined {
        let relation = lowering.relation(signature, span);
        lowering.program[relation].declared = true;
    }
    let shown = unit.shown.map(|shown| shown.into_iter().map(|(it, span)| lowering.relation(it, span)).collect());
    lowering.forbid_contradictions();
    show(shown, &mut program);
    mark_negation_through_recursion(&mut program);
    Ok(program)
}

pub fn query(goal: &ast::Literal, program: &mut Program, context: &mut Context) -> Lowered<Query> {
    let refuse = || {
        let error =
            Diagnostic::fault("this must be one atom, without pools, intervals or arithmetic that has no value");
        error.at(goal.span).help("write each atom by itself, or define them with a rule")
    };
    let alternatives = if extent::is_single(goal) { pools::literal(goal) } else { Vec::new() };
    let [ast::Literal { formula: Formula::Atom(name, lists), .. }] = &alternatives[..] else { return Err(refuse()) };
    let mut lowering = Lowering::new(program, context);
    let (name, arity) = (lowering.spell(*name), lists[0].len());
    let Some(relation) = lowering.program.named(&name).find(|&id| lowering.program[id].arity() == arity) else {
        let known: Vec<String> = (lowering.program.relations.iter().filter(|relation| !relation.auxiliary))
            .map(|relation| format!("{}/{}", relation.name, relation.arity()))
            .collect();
        let asked = format!("{name}/{arity}");
        let error = Diagnostic::fault(format!("the program has no predicate `{asked}`")).at(goal.span);
        return Err(match nearest(&asked, known.iter().map(String::as_str)) {
            Some(other) => error.help(format!("did you mean `{other}`?")),
            None => error,
        });
    };
    let (mut scope, mut needs) = (Scope::new(&mut lowering, lists[0].iter(), goal.span), Conjunction::default());
    let arguments = scope.terms(&lists[0], Position::Matched, &mut needs);
    if !needs.is_empty() || arguments.iter().any(|argument| argument.any(&mut |it| matches!(it, Expr::Apply(..)))) {
        return Err(refuse());
    }
    Ok(Query { atom: Atom { relation, arguments, span: goal.span }, variables: scope.variables })
}

impl<'a> Lowering<'a> {
    fn new(program: &'a mut Program, context: &'a mut Context) -> Lowering<'a> {
        let constants = program.search.constants.iter().copied().collect();
        Lowering { program, context, relations: HashMap::default(), constants }
    }

    fn text(&self, symbol: Value) -> &str {
        self.context.store.text(symbol).unwrap_or_default()
    }

    fn spell(&self, name: Name) -> String {
        format!("{}{}", if name.negated { "-" } else { "" }, self.text(name.symbol))
    }

    fn relation(&mut self, signature: Signature, span: Span) -> RelationId {
        if let Some(&known) = self.relations.get(&signature) {
            return known;
        }
        let relation = self.program.add_relation(Relation::new(self.spell(signature.name), signature.arity, span));
        self.relations.insert(signature, relation);
        relation
    }

    fn emit(&mut self, statement: Statement) {
        let span = statement.span;
        let Some(head) = statement.as_normal().cloned() else {
            let feature = needs_search(feature(&statement), span);
            for atom in statement.head.atoms() {
                self.program[atom.relation].beyond_datalog.get_or_insert_with(|| feature.clone());
            }
            self.program.beyond_datalog.get_or_insert(feature);
            return self.program.search.statements.push(statement);
        };
        match scope::values(&head.arguments).filter(|_| statement.body.is_empty()) {
            Some(row) => self.program[head.relation].facts.push(&row),
            None => {
                let (body, variables) = (statement.body.literals, statement.variables);
                self.program.rules.push(Rule { head, body, variables, on_fault: OnFault::Drop, span });
            }
        }
    }

    /// No model holds both an atom and its classical negation.
    fn forbid_contradictions(&mut self) {
        let mut negated: Vec<_> = self.relations.iter().filter(|(it, _)| it.name.negated).collect();
        negated.sort_by_key(|&(_, relation)| relation);
        for (signature, negative) in negated.into_iter().map(|(&it, &id)| (it, id)).collect::<Vec<_>>() {
            let span = self.program[negative].span;
            let twin = Signature { name: Name { negated: false, ..signature.name }, ..signature };
            let unmentioned = !self.relations.contains_key(&twin);
            let positive = self.relation(twin, span);
            self.program[positive].declared |= unmentioned;
            let arguments: Vec<Expr> = (0..signature.arity as u32).map(|place| Expr::Var(Var(place))).collect();
            let holds = |relation| Literal::Positive(Atom { relation, arguments: arguments.clone(), span });
            let body = Conjunction { literals: vec![holds(positive), holds(negative)], ..Conjunction::default() };
            self.program.beyond_datalog.get_or_insert_with(|| needs_search("classical negation", span));
            self.emit(Statement::new(Head::Disjunction(Vec::new()), body, vec![String::new(); signature.arity], span));
        }
    }
}

fn needs_search(feature: &str, span: Span) -> Diagnostic {
    Diagnostic::fault(format!("{feature} is beyond Datalog")).at(span)
}

fn feature(statement: &Statement) -> &'static str {
    match &statement.head {
        Head::Choice(_) => "a choice rule",
        Head::External(..) => "`#external`",
        Head::Disjunction(disjuncts) => match &disjuncts[..] {
            [] => "a constraint",
            [only] if only.condition.is_empty() && !statement.aggregates.is_empty() => "an aggregate",
            [only] if only.condition.is_empty() && statement.implications.is_empty() => "`not not`",
            [_] => "a conditional literal",
            _ => "a disjunction",
        },
    }
}

fn show(selected: Option<Vec<RelationId>>, program: &mut Program) {
    program.search.shows_all = selected.is_none();
    let mut shown = selected.unwrap_or_else(|| program.relation_ids().filter(|&id| !program[id].auxiliary).collect());
    shown.sort();
    shown.dedup();
    program.outputs = shown.into_iter().chain(program.search.shown_terms).map(Output::Shown).collect();
}

/// Such negation can leave several models or none, whichever relations are asked for.
fn mark_negation_through_recursion(program: &mut Program) {
    let (mut edges, mut negations) = (Vec::new(), Vec::new());
    for rule in &program.rules {
        for literal in &rule.body {
            literal.each_atom(&mut |atom, positive| {
                edges.push((rule.head.relation.0, atom.relation.0));
                negations.extend((!positive).then_some((rule.head.relation, atom.relation, atom.span)));
            });
        }
    }
    let component = Graph::new(program.relations.len(), &edges).components();
    for (head, negated, span) in negations {
        if component[head.index()] == component[negated.index()] {
            let feature = needs_search("negation through recursion", span);
            program[head].beyond_datalog.get_or_insert_with(|| feature.clone());
            program.beyond_datalog.get_or_insert(feature);
        }
    }
}
