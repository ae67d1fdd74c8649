//! Rewrites rules into the constructs that the target has.

use super::gather::components;
use super::kinds::{Kinds, is_number};
use super::order::{bind, is_ready, order};
use super::spelling::{numeric_test, risky_divisor, small};
use super::tidy::{arguments_mut, exprs_mut};
use super::{Conversion, Route, derived};
use crate::Dialect::{Clingo, Souffle, Xsb};
use tercet_model::ops::Arithmetic::{self, *};
use tercet_model::ops::{Domain, Scalar};
use tercet_model::search::Bound;
use tercet_model::{
    Atom, Comparison, Expr, Generator, Literal, OnFault, Op, Program, Relation, RelationId, Rule, Span, Store, Value,
    Var,
};

fn apply<const N: usize>(operation: Arithmetic, arguments: [&Expr; N]) -> Expr {
    let folded = match arguments.map(small)[..] {
        [Some(a), Some(b)] => operation.checked(a, b).ok(),
        [Some(a)] => operation.checked(a, a).ok(),
        _ => None,
    };
    let unfolded = || Expr::Apply(Op::Arithmetic(operation, Domain::Checked), arguments.map(Expr::clone).into());
    folded.and_then(Value::small).map_or_else(unfolded, Expr::Const)
}

const ZERO: &Expr = &Expr::Const(Value::ZERO);
const ONE: &Expr = &Expr::Const(Value::ONE);

fn has_wildcard(expr: &Expr) -> bool {
    expr.any(&mut |part| *part == Expr::Wildcard)
}

/// A rule over atoms whose arguments are given by the numbers of their variables.
fn plain_rule(head: (RelationId, &[u32]), body: &[(RelationId, &[u32])], span: Span) -> Rule {
    let atom = |&(relation, vars): &(RelationId, &[u32])| {
        let arguments = vars.iter().map(|&var| Expr::Var(Var(var))).collect();
        Atom { relation, arguments, span }
    };
    let variables = vec![String::new(); head.1.len() + 1];
    let body = body.iter().map(atom).map(Literal::Positive).collect();
    Rule { head: atom(&head), body, variables, on_fault: OnFault::Stop, span }
}

/// Soufflé substitutes equalities in any order, and loses its way if a computed variable is set equal a second time.
/// So such an equality becomes a test of the difference.
fn break_cycles(body: &mut [Literal]) {
    let (mut matched, mut bound) = (Bound::default(), Bound::default());
    body.iter().filter(|it| matches!(it, Literal::Positive(_))).for_each(|atom| bind(atom, &mut matched));
    bound.clone_from(&matched);
    let mut waiting: Vec<&mut Literal> = body.iter_mut().collect();
    while let Some(place) = waiting.iter().position(|literal| is_ready(literal, &bound)) {
        let literal = waiting.remove(place);
        if let Literal::Compare(Comparison::Equal, left, right) = &*literal
            && let (Expr::Var(var), Expr::Apply(..)) | (Expr::Apply(..), Expr::Var(var)) = (left, right)
            && bound.contains(*var)
            && !matched.contains(*var)
        {
            *literal = Literal::Compare(Comparison::Equal, apply(Subtract, [left, right]), ZERO.clone());
        }
        bind(literal, &mut bound);
    }
}

impl Conversion<'_> {
    /// Gives rules to equivalences, and to XSB's inputs that have clauses too, which loading facts would replace.
    pub(super) fn spell_out_relations(&mut self) {
        let (program, to) = (&mut self.program, self.route.to);
        for &id in &self.listed {
            if program[id].equivalence && to != Souffle {
                let (span, pair) = (program[id].span, (id, &[0, 1][..]));
                program.rules.push(plain_rule((id, &[1, 0]), &[pair], span));
                program.rules.push(plain_rule((id, &[0, 2]), &[pair, (id, &[1, 2])], span));
            }
        }
        let derived = derived(program);
        for &id in self.listed.iter().filter(|_| to == Xsb) {
            let has_clauses = derived[id.index()] || !program[id].facts.is_empty();
            if has_clauses && program.inputs.iter().any(|table| table.relation == id) {
                let Relation { name, span, columns, .. } = program[id].clone();
                let all: Vec<u32> = (0..columns.len() as u32).collect();
                let input = Relation { columns, ..Relation::auxiliary(name, all.len(), span) };
                let input = program.add_relation(input);
                program.inputs.iter_mut().filter(|table| table.relation == id).for_each(|table| table.relation = input);
                program.rules.push(plain_rule((id, &all), &[(input, &all)], span));
            }
        }
    }

    pub(super) fn adapt(&mut self, kinds: &Kinds) {
        let (component, derived, route) = (components(&self.program), derived(&self.program), self.route);
        let mut tabled = if self.in_place { vec![false; derived.len()] } else { derived };
        self.program.outputs.iter().for_each(|output| tabled[output.relation().index()] |= !self.in_place);
        for place in 0..self.program.rules.len() {
            let mut rule = self.program.rules[place].clone();
            let (mut body, mut head) = (std::mem::take(&mut rule.body), std::mem::take(&mut rule.head.arguments));
            let (program, store) = (&mut self.program, &self.context.store);
            let (component, tabled) = (&component[..], &tabled[..]);
            let mut adapter =
                Adapter { route, kinds, place, component, tabled, rule, program, store, done: Vec::new() };
            body = adapter.conjunction(body, head.iter_mut().collect());
            if route.to == Xsb {
                order(&mut body, Bound::default(), route.from == Souffle);
            } else if route.to == Souffle && route.crosses() {
                break_cycles(&mut body);
            }
            let mut rule = adapter.rule;
            (rule.body, rule.head.arguments) = (body, head);
            self.program.rules[place] = rule;
        }
    }
}

struct Adapter<'a> {
    route: Route,
    kinds: &'a Kinds,
    place: usize,
    component: &'a [u32],
    /// The relations whose negation XSB takes only for ground goals.
    tabled: &'a [bool],
    /// Without its body and its head's arguments.
    rule: Rule,
    program: &'a mut Program,
    store: &'a Store,
    /// The literals so far of the conjunction at hand.
    done: Vec<Literal>,
}

impl Adapter<'_> {
    /// Adapts a body, and the expressions that are computed from it.
    fn conjunction(&mut self, body: Vec<Literal>, results: Vec<&mut Expr>) -> Vec<Literal> {
        let outside = std::mem::take(&mut self.done);
        body.into_iter().for_each(|literal| self.literal(literal));
        for result in results {
            self.expr(result);
            if self.route.to == Xsb {
                self.compute_apart(result);
            }
        }
        std::mem::replace(&mut self.done, outside)
    }

    fn literal(&mut self, mut literal: Literal) {
        if let Literal::Aggregate(aggregate) = &mut literal {
            let results = [&mut aggregate.value].into_iter().chain(&mut aggregate.key).collect();
            aggregate.body = self.conjunction(std::mem::take(&mut aggregate.body), results);
            // Soufflé would read `min (a + b)` as a call.
            if self.route.to == Souffle && matches!(aggregate.value, Expr::Apply(..)) {
                let var = Expr::Var(self.rule.fresh_var());
                let value = std::mem::replace(&mut aggregate.value, var.clone());
                aggregate.body.push(Literal::Compare(Comparison::Equal, var, value));
            }
            return self.done.push(literal);
        }
        exprs_mut(&mut literal).into_iter().for_each(|expr| self.expr(expr));
        match literal {
            Literal::Generate(var, Generator::Range(_), bounds) if self.route.to != Souffle => self.range(var, &bounds),
            Literal::Generate(var, Generator::Interval, ends) => self.interval(var, &ends[0], &ends[1]),
            Literal::Negative(atom) => self.negation(atom),
            Literal::Positive(atom) if self.route.to == Xsb => self.call(atom),
            Literal::Compare(comparison, left, right) => self.compare(comparison, left, right),
            literal => self.done.push(literal),
        }
    }

    /// A variable that equals the expression.
    fn named(&mut self, expr: Expr) -> Expr {
        let var = Expr::Var(self.rule.fresh_var());
        self.done.push(Literal::Compare(Comparison::Equal, var.clone(), expr));
        var
    }

    /// Replaces each outermost operation by a variable.
    fn compute_apart(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Apply(..) => *expr = self.named(expr.clone()),
            _ => arguments_mut(expr).iter_mut().for_each(|argument| self.compute_apart(argument)),
        }
    }

    /// The operands, each in a form that is cheap to repeat.
    fn simple(&mut self, operands: &[Expr]) -> Vec<Expr> {
        let mut operands = operands.to_vec();
        operands.iter_mut().for_each(|operand| self.compute_apart(operand));
        operands
    }

    fn expr(&mut self, expr: &mut Expr) {
        let Route { from, to } = self.route;
        arguments_mut(expr).iter_mut().for_each(|argument| self.expr(argument));
        if from != to && (from == Clingo || to == Souffle) && risky_divisor(expr).is_some() {
            self.guard(&mut arguments_mut(expr)[1]);
        }
        let Expr::Apply(Op::Arithmetic(operation, _), operands) = &*expr else { return };
        *expr = match operation {
            Identity if to != Xsb => operands[0].clone(),
            Absolute if to == Souffle => {
                let number = &self.simple(operands)[0];
                apply(Max, [number, &apply(Negate, [number])])
            }
            Modulo | FloorDivide if to != Xsb => {
                let (a, b) = match operation {
                    Modulo => (operands[0].clone(), self.simple(&operands[1..]).remove(0)),
                    _ => (self.simple(&operands[..1]).remove(0), self.simple(&operands[1..]).remove(0)),
                };
                let modulo = apply(Remainder, [&apply(Add, [&apply(Remainder, [&a, &b]), &b]), &b]);
                if *operation == Modulo { modulo } else { apply(Divide, [&apply(Subtract, [&a, &modulo]), &b]) }
            }
            _ => return,
        };
    }

    /// Drops the instances in which the divisor is zero.
    fn guard(&mut self, divisor: &mut Expr) {
        self.compute_apart(divisor);
        let is_guard = |literal: &Literal| matches!(literal, Literal::Compare(Comparison::NotEqual, tested, zero) if tested == divisor && zero == ZERO);
        if !self.done.iter().any(is_guard) {
            self.done.push(Literal::Compare(Comparison::NotEqual, divisor.clone(), ZERO.clone()));
        }
        // Soufflé may divide before it tests, so it gets 1 in place of 0.
        if self.route.to == Souffle {
            *divisor = apply(Add, [divisor, &apply(Not, [divisor])]);
        }
    }

    fn interval(&mut self, var: Var, low: &Expr, high: &Expr) {
        let ends = vec![low.clone(), high.clone()];
        let literal = match self.route.to {
            Souffle => {
                let bounds = vec![low.clone(), apply(Add, [high, ONE]), ONE.clone()];
                Literal::Generate(var, Generator::Range(Scalar::Signed), bounds)
            }
            Clingo => Literal::Generate(var, Generator::Interval, ends),
            Xsb if self.is_number(&Expr::Var(var)) => Literal::Generate(var, Generator::Interval, self.simple(&ends)),
            // `between` throws if it is asked about anything but an integer.
            Xsb => {
                let (each, ends) = (self.rule.fresh_var(), self.simple(&ends));
                self.done.push(Literal::Generate(each, Generator::Interval, ends));
                Literal::Compare(Comparison::Equal, Expr::Var(var), Expr::Var(each))
            }
        };
        self.done.push(literal);
    }

    /// Soufflé's range, from an interval.
    fn range(&mut self, var: Var, bounds: &[Expr]) {
        let bounds = self.simple(bounds);
        let (first, end) = (&bounds[0], &bounds[1]);
        let distance = apply(Subtract, [end, first]);
        let step = bounds.get(2).and_then(small).or(small(&distance).map(|distance| if distance < 0 { -1 } else { 1 }));
        let (last, step) = match step.and_then(Value::small).map(Expr::Const) {
            Some(step) if step == *ONE => return self.interval(var, first, &apply(Subtract, [end, ONE])),
            Some(step) if small(&step) == Some(-1) => return self.interval(var, &apply(Add, [end, ONE]), first),
            Some(step) => {
                let slack = apply(if small(&step) < Some(0) { Add } else { Subtract }, [&step, ONE]);
                (apply(Subtract, [&apply(Divide, [&apply(Add, [&distance, &slack]), &step]), ONE]), step)
            }
            None => {
                let distance = self.named(distance);
                let length = apply(Absolute, [&distance]);
                self.done.push(Literal::Compare(Comparison::NotEqual, distance.clone(), ZERO.clone()));
                (apply(Subtract, [&length, ONE]), apply(Divide, [&distance, &length]))
            }
        };
        let steps = self.rule.fresh_var();
        self.interval(steps, ZERO, &last);
        let reached = apply(Add, [first, &apply(Multiply, [&Expr::Var(steps), &step])]);
        self.done.push(Literal::Compare(Comparison::Equal, Expr::Var(var), reached));
    }

    /// Puts a relation between a negation and wildcards that the target cannot negate over.
    fn negation(&mut self, mut atom: Atom) {
        let needs_helper = match self.route.to {
            Xsb => self.tabled[atom.relation.index()] && atom.arguments.iter().any(has_wildcard),
            Souffle => self.route.crosses() && atom.arguments.iter().flat_map(Expr::arguments).any(has_wildcard),
            Clingo => false,
        };
        if needs_helper || self.route.to == Xsb {
            atom.arguments = self.simple(&atom.arguments);
        }
        if needs_helper {
            let mut vars = Bound::default();
            let mut arguments = Vec::new();
            let mut note = |var| arguments.extend(vars.insert(var).then_some(Expr::Var(var)));
            atom.arguments.iter().for_each(|argument| argument.each_var(&mut note));
            let name = format!("some_{}", self.program[atom.relation].name);
            let relation = self.program.add_relation(Relation::auxiliary(name, arguments.len(), atom.span));
            let head = Atom { relation, arguments, span: atom.span };
            let body = vec![Literal::Positive(std::mem::replace(&mut atom, head.clone()))];
            self.program.rules.push(Rule { head, body, ..self.rule.clone() });
        }
        self.done.push(Literal::Negative(atom));
    }

    /// A recursive call takes its terms apart afterwards, or each call could ask for a deeper one.
    fn call(&mut self, mut atom: Atom) {
        atom.arguments = self.simple(&atom.arguments);
        let recurs = self.component[atom.relation.index()] == self.component[self.rule.head.relation.index()];
        let can_deepen = recurs && self.route.crosses();
        let place = self.done.len();
        for argument in atom.arguments.iter_mut().filter(|_| can_deepen) {
            if matches!(argument, Expr::Compound(..)) {
                *argument = self.named(argument.clone());
            }
        }
        self.done.insert(place, Literal::Positive(atom));
    }

    fn is_number(&self, expr: &Expr) -> bool {
        is_number(self.kinds.of(self.place, expr, self.store))
    }

    fn compare(&mut self, comparison: Comparison, mut left: Expr, mut right: Expr) {
        let literal = Literal::Compare(comparison, left.clone(), right.clone());
        if let Some((comparison, left, right)) = numeric_test(&literal) {
            let plain = Literal::Compare(comparison, left.clone(), right.clone());
            return self.done.push(if self.route.to == Xsb { literal } else { plain });
        }
        let computed = [&left, &right].map(|side| matches!(side, Expr::Apply(..)));
        let simple = [&left, &right].map(|side| matches!(side, Expr::Var(_) | Expr::Const(_)));
        let assigns = comparison == Comparison::Equal && computed.contains(&true) && simple.contains(&true);
        if self.route.to != Xsb || assigns {
            return self.done.push(literal);
        }
        let orders = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if self.is_number(&left) && self.is_number(&right) && (orders || computed.contains(&true)) {
            let test = Expr::Apply(Op::CompareNumbers(comparison), vec![left, right]);
            return self.done.push(Literal::Compare(Comparison::Equal, test, ONE.clone()));
        }
        self.compute_apart(&mut left);
        self.compute_apart(&mut right);
        self.done.push(Literal::Compare(comparison, left, right));
    }
}
