//! Refuses what would mean something else in the target, and warns of what differs only at the edges.

use super::kinds::{COMPOUND, FLOAT, Holds, Kinds, STRING, SYMBOL, TEXT, UNKNOWN};
use super::spelling::{Spelling, risky_divisor, small, spelling};
use super::tidy::{all_literals, each_expr};
use super::{Conversion, Printed, Route, title};
use crate::Dialect::{self, Clingo, Souffle, Xsb};
use tercet_model::ops::{self, Arithmetic, COMPLEMENT, Domain, Scalar};
use tercet_model::{Comparison, Diagnostic, Expr, Fold, Generator, Literal, Op, Rule, Span, Store, Term, Type, Value};

/// Far deeper than real terms, and within what every front end reads.
const DEPTH: usize = 200;

/// A construct, and the dialects besides the program's own that have it.
type Refusal = (String, &'static [Dialect]);

fn refusal(construct: impl ToString, also: &'static [Dialect]) -> Result<(), Refusal> {
    Err((construct.to_string(), also))
}

impl Conversion<'_> {
    fn at(&self, span: Span, outcome: Result<(), Refusal>) -> Printed<()> {
        outcome.map_err(|(construct, also)| self.route.refuse(construct, span, also))
    }

    pub(super) fn check_relations(&self) -> Printed<()> {
        let (program, to) = (&self.program, self.route.to);
        if let Some(shown) = program.search.shown_terms.filter(|shown| self.listed.contains(shown) && !self.in_place) {
            return self.at(program[shown].span, refusal("`#show` of a term", &[]));
        }
        if let Some(rule) = program.subsumptions.first().filter(|_| to != Souffle) {
            return self.at(rule.span, refusal("subsumption", &[]));
        }
        for relation in self.listed.iter().map(|&id| &program[id]).filter(|_| to != Souffle) {
            let outcome = match () {
                () if !relation.keys.is_empty() => refusal("`choice-domain`", &[]),
                () if relation.size_limit.is_some() => refusal("`.limitsize`", &[]),
                () if to == Clingo && relation.columns.iter().any(|column| column.kind == Type::Float) => {
                    refusal("a column of floats", &[Xsb])
                }
                () => Ok(()),
            };
            self.at(relation.span, outcome)?;
        }
        Ok(())
    }

    pub(super) fn check_values(&self) -> Printed<()> {
        let mut values = Values { route: self.route, store: &self.context.store, texts: Default::default() };
        for relation in self.listed.iter().map(|&id| &self.program[id]) {
            let outcome = relation.facts.values().iter().try_for_each(|&value| values.check(value, 0));
            let in_facts = |(construct, also)| (format!("{construct} in the facts of `{}`", relation.name), also);
            self.at(relation.span, outcome.map_err(in_facts))?;
        }
        for rule in &self.program.rules {
            let mut constants = Vec::new();
            each_expr(rule, |expr| constants.extend(if let Expr::Const(value) = expr { Some(*value) } else { None }));
            self.at(rule.span, constants.into_iter().try_for_each(|value| values.check(value, 0)))?;
        }
        Ok(())
    }

    pub(super) fn check_rules(&mut self, kinds: &Kinds) -> Printed<()> {
        let (program, route) = (&self.program, self.route);
        let has_text = |&class| kinds.holds(class) & (TEXT | COMPOUND) != 0;
        let reads_text = program.inputs.iter().any(|table| kinds.columns(table.relation).iter().any(has_text));
        for (place, rule) in program.rules.iter().chain(&program.subsumptions).enumerate() {
            let checker = Checker { route, kinds, place, reads_text, store: &self.context.store };
            self.at(rule.span, checker.rule(rule))?;
        }
        if !route.crosses() {
            return self.check_ordinals();
        }
        if let Some((words, span)) = kinds.first_conflict.as_ref().filter(|_| route.to == Souffle) {
            return self.at(*span, refusal(format!("a column or variable that holds {words}"), &[Clingo, Xsb]));
        }
        self.warn_of_edges();
        Ok(())
    }

    /// The front end replaces the ordinal of a constant by a number, which holds only for this run.
    fn check_ordinals(&self) -> Printed<()> {
        let ordinals = [ops::Conversion::Ordinal, ops::Conversion::Symbol].map(Op::Convert);
        let mut rules = self.program.rules.iter().filter(|rule| ordinals.iter().any(|&op| rule.uses(op)));
        let Some(rule) = rules.next() else { return Ok(()) };
        let text: String = self.context.sources.text(rule.span.file).split_whitespace().collect();
        if ["ord(\"", "ord([", "as(\""].iter().any(|start| text.contains(start)) {
            return self.at(rule.span, refusal("the ordinal of a constant", &[]));
        }
        Ok(())
    }

    fn warn_of_edges(&mut self) {
        use Arithmetic::*;
        let first = |test: &dyn Fn(&Expr) -> bool, folds: bool| {
            let sums = |it: &&Literal| matches!(it, Literal::Aggregate(it) if matches!(it.fold, Fold::Sum(_)));
            let found = self.program.rules.iter().find(|rule| {
                let mut found = folds && all_literals(&rule.body).iter().any(sums);
                each_expr(rule, |expr| found |= test(expr));
                found
            });
            found.map(|rule| rule.span)
        };
        let applies = |expr: &Expr, among: &[Arithmetic]| matches!(expr, Expr::Apply(Op::Arithmetic(operation, _), _) if among.contains(operation));
        let Route { from, to } = self.route;
        let target = title(to);
        let bits = match to {
            Souffle => "its word of 32 or 64",
            Clingo => "32",
            Xsb => "64",
        };
        let findings = [
            (
                first(&|expr| applies(expr, &[Add, Subtract, Multiply, Power, ShiftLeft]), true),
                format!("{target} gives the same results only while integers fit in {bits} bits"),
            ),
            (
                first(&|expr| applies(expr, &[Power]), false).filter(|_| to != Clingo),
                format!("{target} computes a power exactly only up to 2^53"),
            ),
            (
                first(&|expr| applies(expr, &[FloorDivide]), false),
                "`div` is taken to round down, though XSB's compiler rounds it toward zero".to_owned(),
            ),
            (
                first(&|expr| risky_divisor(expr).is_some(), false).filter(|_| from != Clingo && to != Xsb),
                format!("where the original would stop on a division by zero, {target} drops the instance"),
            ),
            (
                first(&|expr| matches!(expr, Expr::Apply(..)), false).filter(|_| (from, to) == (Xsb, Clingo)),
                "where the original would stop on an operand that is no number, clingo goes on".to_owned(),
            ),
        ];
        let warnings = findings.into_iter().filter_map(|(span, message)| Some(Diagnostic::warning(message).at(span?)));
        self.context.warnings.extend(warnings);
    }
}

struct Values<'a> {
    route: Route,
    store: &'a Store,
    /// The value that each spelling has had.
    texts: foldhash::HashMap<&'a str, Value>,
}

impl Values<'_> {
    fn check(&mut self, value: Value, depth: usize) -> Result<(), Refusal> {
        let (store, to) = (self.store, self.route.to);
        match store.term(value) {
            Term::Compound(..) if depth == DEPTH => refusal(format!("a term nested more than {DEPTH} deep"), &[]),
            Term::Compound(functor, arguments) => {
                self.check_sign(functor)?;
                arguments.iter().try_for_each(|&argument| self.check(argument, depth + 1))
            }
            Term::Float(number) if !number.is_finite() => refusal(format!("the float `{number}`"), &[]),
            _ if !self.route.crosses() => Ok(()),
            // XSB computes with 64 bits, but its compiler cuts constants to 32.
            Term::Int(number) if to != Souffle && number.unsigned_abs() > i32::MAX as u64 => {
                refusal(format!("{number}, an integer of more than 32 bits,"), &[Souffle])
            }
            Term::Unsigned(number) => refusal(format!("the unsigned integer {number}"), &[]),
            Term::Float(_) if to == Clingo => refusal("a float", &[Souffle, Xsb]),
            Term::Least | Term::Greatest => refusal(format!("`{}`", store.describe(value)), &[]),
            Term::Symbol(text) | Term::String(text) if *self.texts.entry(text).or_insert(value) != value => {
                refusal(format!("the difference between `{text}` and `{text:?}`"), &[])
            }
            Term::Symbol(_) => self.check_sign(value),
            _ => Ok(()),
        }
    }

    fn check_sign(&self, name: Value) -> Result<(), Refusal> {
        let negated = self.store.text(name).is_some_and(|name| name.starts_with(COMPLEMENT));
        if negated && self.route.from == Clingo && self.route.crosses() {
            return refusal("a classically negated term", &[]);
        }
        Ok(())
    }
}

struct Checker<'a> {
    route: Route,
    kinds: &'a Kinds,
    place: usize,
    /// Some input can hold text.
    reads_text: bool,
    store: &'a Store,
}

impl Checker<'_> {
    fn holds(&self, expr: &Expr) -> Holds {
        self.kinds.of(self.place, expr, self.store)
    }

    fn rule(&self, rule: &Rule) -> Result<(), Refusal> {
        let mut outcome = Ok(());
        each_expr(rule, |expr| {
            if let (Expr::Apply(op, arguments), Ok(())) = (expr, &outcome) {
                outcome = self.operation(*op, arguments);
            }
        });
        outcome?;
        all_literals(&rule.body).into_iter().filter(|_| self.route.crosses()).try_for_each(|it| self.literal(it))
    }

    fn literal(&self, literal: &Literal) -> Result<(), Refusal> {
        match literal {
            Literal::Positive(_) | Literal::Negative(_) => Ok(()),
            Literal::Compare(Comparison::Equal | Comparison::NotEqual, ..) => Ok(()),
            Literal::Compare(_, left, right) => self.order(self.holds(left) | self.holds(right)),
            Literal::Generate(_, Generator::Range(Scalar::Float | Scalar::Unsigned), _) => {
                refusal("a range of floats or unsigned numbers", &[])
            }
            Literal::Generate(_, _, arguments)
                if arguments.get(2).is_some_and(|step| small(step).unwrap_or(0) == 0) =>
            {
                refusal("a range whose step is zero or not a constant", &[])
            }
            Literal::Generate(_, _, arguments) => self.operands(arguments),
            Literal::Aggregate(aggregate) => match aggregate.fold {
                Fold::Count => Ok(()),
                Fold::Mean => refusal("`mean`", &[]),
                Fold::Sum(Op::Arithmetic(_, Domain::Float | Domain::Unsigned)) => {
                    refusal("a sum of floats or unsigned numbers", &[])
                }
                Fold::Sum(_) => self.operands(std::slice::from_ref(&aggregate.value)),
                _ if aggregate.empty.is_some() => {
                    let (name, extreme) = if aggregate.fold == Fold::Min { ("#min", "#sup") } else { ("#max", "#inf") };
                    refusal(format!("a `{name}` that can be `{extreme}` (rule that out with `!= {extreme}`)"), &[])
                }
                _ => self.order(self.holds(&aggregate.value)),
            },
        }
    }

    fn order(&self, holds: Holds) -> Result<(), Refusal> {
        match holds & TEXT {
            _ if holds & COMPOUND != 0 => refusal("the order of compound terms", &[]),
            TEXT => refusal("the order between symbols and strings", &[]),
            // In clingo's reading of a table, text that is no identifier comes after all that is.
            SYMBOL | STRING if self.route.to == Clingo && self.reads_text => {
                refusal("the order of text in a program that reads text", &[Xsb])
            }
            _ => Ok(()),
        }
    }

    fn operands(&self, operands: &[Expr]) -> Result<(), Refusal> {
        for operand in operands {
            let is_evaluated = self.route.from == Xsb && self.holds(operand) & COMPOUND != 0;
            if is_evaluated || (!matches!(operand, Expr::Var(_)) && self.holds(operand) & (TEXT | COMPOUND) != 0) {
                return refusal("arithmetic on a term that is no number", &[]);
            }
        }
        Ok(())
    }

    fn operation(&self, op: Op, arguments: &[Expr]) -> Result<(), Refusal> {
        use Arithmetic::*;
        let Route { from, to } = self.route;
        let has = |holds: Holds| arguments.iter().any(|argument| self.holds(argument) & holds != 0);
        let constant = |place: usize| arguments.get(place).and_then(small);
        let name = match spelling(op, from) {
            Some(Spelling::Infix(name, _) | Spelling::Prefix(name)) => format!("`{}`", name.trim()),
            Some(Spelling::Around(name, _)) => format!("`{}`", name.trim_end_matches('(')),
            None => "a cast to a record or a branch".to_owned(),
        };
        match op {
            Op::CompareNumbers(_) if !self.route.crosses() => return Ok(()),
            _ if !self.route.crosses() && spelling(op, to).is_some() => return Ok(()),
            Op::CompareNumbers(_) if to == Clingo && has(FLOAT) => return refusal("a float", &[Souffle, Xsb]),
            Op::Complement if has(TEXT | COMPOUND) || (to == Xsb && has(UNKNOWN)) => {
                return refusal("`-` before what may be no number", &[]);
            }
            Op::Arithmetic(..) | Op::CompareNumbers(_) | Op::Complement => self.operands(arguments)?,
            _ => return refusal(name, &[]),
        }
        let Op::Arithmetic(operation, domain) = op else { return Ok(()) };
        let on_floats = domain == Domain::Float || has(FLOAT);
        let is_exact = matches!(operation, Add | Subtract | Multiply | Negate | Identity | Min | Max | Absolute);
        match operation {
            _ if domain == Domain::Unsigned => refusal(format!("{name} on unsigned numbers"), &[]),
            _ if on_floats && !is_exact => refusal(format!("the floating-point {name}"), &[]),
            _ if on_floats && to == Clingo => refusal(format!("the floating-point {name}"), &[Souffle, Xsb]),
            Power if [from, to].contains(&Clingo) => {
                let agrees = constant(1).is_some_and(|power| power >= 0) || constant(0).is_some_and(|it| it.abs() > 1);
                if agrees { Ok(()) } else { refusal("a power whose exponent may be negative", powers(from)) }
            }
            ShiftLeft | ShiftRight if !constant(1).is_some_and(|bits| (0..64).contains(&bits)) => {
                refusal(format!("{name} by anything but a constant from 0 to 63"), &[])
            }
            FloorDivide | Modulo | Absolute | Identity => Ok(()),
            ShiftLeft | ShiftRight | Min | Max if to == Clingo => refusal(name, &[Souffle, Xsb]),
            _ if spelling(op, to).is_none() => refusal(name, &[]),
            _ => Ok(()),
        }
    }
}

/// Soufflé and XSB agree on negative powers.
fn powers(from: Dialect) -> &'static [Dialect] {
    if from == Clingo { &[] } else { &[Souffle, Xsb] }
}
