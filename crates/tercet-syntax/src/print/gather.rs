//! Gives an aggregate a relation of its own to range over, where the target cannot state its tuples in place.
//!
//! The model folds over a set of tuples. Soufflé folds over the values of all named variables of a body, which is the
//! same only if the tuples determine those. clingo has sets, but no aggregate within an aggregate.

use super::order::{bind, is_ready};
use super::{Conversion, Printed};
use crate::Dialect;
use tercet_model::search::Bound;
use tercet_model::{Aggregate, Atom, Expr, Fold, Graph, Literal, Program, Relation, Rule, Var};

/// A tuple, and the body under which it counts.
type Element = (Vec<Expr>, Vec<Literal>);

/// For each relation, its strong component among the rules and statements.
pub fn components(program: &Program) -> Vec<u32> {
    let mut edges = Vec::new();
    for rule in &program.rules {
        let mut note = |atom: &Atom, _| edges.push((rule.head.relation.0, atom.relation.0));
        rule.body.iter().for_each(|literal| literal.each_atom(&mut note));
    }
    for statement in &program.search.statements {
        for (_, atom) in statement.conjunctions().flat_map(|conjunction| conjunction.atoms()) {
            edges.extend(statement.head.atoms().map(|head| (head.relation.0, atom.relation.0)));
        }
    }
    Graph::new(program.relations.len(), &edges).components()
}

/// Adds a relation with the tuples of all `elements` for each value of `outer`, and returns the element that reads it.
pub fn gather(
    elements: Vec<Element>,
    width: usize,
    outer: &[Var],
    rule: &mut Rule,
    component: &[u32],
    program: &mut Program,
) -> Result<Element, &'static str> {
    let name = format!("{}_tuple", program[rule.head.relation].name);
    let relation = program.add_relation(Relation::auxiliary(name, outer.len() + width, rule.span));
    let span = rule.span;
    let atom = |tuple: &[Expr]| {
        let arguments = outer.iter().copied().map(Expr::Var).chain(tuple.iter().cloned()).collect();
        Atom { relation, arguments, span }
    };
    // What the head's own recursion derives must stay out, or the aggregate would become part of that recursion.
    let is_earlier = |literal: &&Literal| {
        let (head, mut earlier) = (component.get(rule.head.relation.index()), true);
        literal.each_atom(&mut |atom, _| earlier &= head.is_none() || component.get(atom.relation.index()) != head);
        earlier
    };
    for (tuple, body) in elements {
        let around = rule.body.iter().filter(is_earlier).collect();
        let body = with_context(body, outer, around).ok_or("an aggregate that takes a variable from a recursion")?;
        program.rules.push(Rule { head: atom(&tuple), body, ..rule.clone() });
    }
    let tuple: Vec<Expr> = (0..width).map(|_| Expr::Var(rule.fresh_var())).collect();
    let body = vec![Literal::Positive(atom(&tuple))];
    Ok((tuple, body))
}

/// `body`, after as many of the literals `around` it as it takes to bind `outer`.
fn with_context(body: Vec<Literal>, outer: &[Var], mut around: Vec<&Literal>) -> Option<Vec<Literal>> {
    let (mut context, mut given) = (Vec::new(), Bound::default());
    loop {
        let mut bound = given.clone();
        settle(&body.iter().collect::<Vec<_>>(), &mut bound);
        if outer.iter().all(|&var| bound.contains(var)) {
            context.extend(body);
            return Some(context);
        }
        let helps = |literal: &&Literal| is_ready(literal, &given) && !given.covers(literal);
        let binds_outer = |literal: &&Literal| {
            let mut binds = false;
            literal.each_var(&mut |var| binds |= outer.contains(&var) && !bound.contains(var));
            binds && helps(literal)
        };
        let next = around.remove(around.iter().position(binds_outer).or_else(|| around.iter().position(helps))?);
        bind(next, &mut given);
        context.push(next.clone());
    }
}

/// Adds all that `literals` bind, in whatever order.
fn settle(literals: &[&Literal], bound: &mut Bound) {
    while let Some(next) = literals.iter().find(|literal| is_ready(literal, bound) && !bound.covers(literal)) {
        bind(next, bound);
    }
}

impl Conversion<'_> {
    pub(super) fn gather_aggregates(&mut self) -> Printed<()> {
        let (component, mut place) = (components(&self.program), 0);
        while let Some(mut rule) = self.program.rules.get(place).cloned() {
            for at in 0..rule.body.len() {
                let Literal::Aggregate(aggregate) = &rule.body[at] else { continue };
                if self.can_stay(aggregate) {
                    continue;
                }
                let Literal::Aggregate(mut aggregate) = rule.body.remove(at) else { continue };
                let varies = !matches!(aggregate.value, Expr::Const(_));
                let tuple: Vec<_> = varies.then(|| aggregate.value.clone()).into_iter().chain(aggregate.key).collect();
                let (width, elements) = (tuple.len(), vec![(tuple, aggregate.body)]);
                (aggregate.key, aggregate.body) =
                    gather(elements, width, &aggregate.outer, &mut rule, &component, &mut self.program)
                        .map_err(|construct| self.route.refuse(construct, rule.span, &[Dialect::Xsb]))?;
                if varies {
                    aggregate.value = aggregate.key.remove(0);
                }
                rule.body.insert(at, Literal::Aggregate(aggregate));
            }
            self.program.rules[place] = rule;
            place += 1;
        }
        Ok(())
    }

    fn can_stay(&self, aggregate: &Aggregate) -> bool {
        match self.route.to {
            Dialect::Xsb => true,
            Dialect::Clingo => !aggregate.body.iter().any(|literal| matches!(literal, Literal::Aggregate(_))),
            Dialect::Souffle => self.is_over_matches(aggregate),
        }
    }

    fn is_over_matches(&self, aggregate: &Aggregate) -> bool {
        let (atoms, others): (Vec<_>, Vec<_>) =
            aggregate.body.iter().partition(|it| matches!(it, Literal::Positive(_)));
        // Soufflé takes every variable of the value to be the aggregate's own.
        let is_outer = &mut |expr: &Expr| matches!(expr, Expr::Var(var) if aggregate.outer.contains(var));
        if aggregate.value.any(is_outer) || (atoms.is_empty() && self.route.crosses()) {
            return false;
        }
        let mut determined = Bound::default();
        aggregate.outer.iter().for_each(|&var| _ = determined.insert(var));
        for term in aggregate.key.iter().chain([&aggregate.value]) {
            if let Expr::Var(var) = term {
                determined.insert(*var);
            }
        }
        let functions: Vec<_> = others.into_iter().filter(|it| !matches!(it, Literal::Generate(..))).collect();
        settle(&functions, &mut determined);
        // Soufflé tells matches apart at `_` in a lone atom, and not among several.
        let ignores_wildcards = !self.route.crosses() && atoms.len() > 1;
        let has_wildcard = atoms.iter().any(|atom| atom.any_expr(&mut |expr| *expr == Expr::Wildcard));
        matches!(aggregate.fold, Fold::Min | Fold::Max)
            || (aggregate.body.iter().all(|it| determined.covers(it)) && (ignores_wildcards || !has_wildcard))
    }
}
