//! The variables of one rule: lowering its terms and literals, and checking that they are safe.
//!
//! A variable that occurs outside elements and conditional literals is global. Any other is local to its element.

use super::{Lowered, Lowering, linear};
use crate::clingo::ast::{self, Formula, Name, Signature, Term};
use tercet_model::ops::Arithmetic;
use tercet_model::search::{Bound, Conjunction, Sign};
use tercet_model::{Access, Atom, Comparison, Diagnostic, Expr, Fault, Generator, Literal, Op, Span, Value, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// The term is compared with an argument of an atom, so `_` needs no value.
    Matched,
    Computed,
}

pub struct Scope<'l, 'a> {
    pub lowering: &'l mut Lowering<'a>,
    pub variables: Vec<String>,
    pub span: Span,
    /// The literals of the rule's body, which may confine local variables to a range.
    pub around: Vec<Literal>,
    places: Vec<Span>,
    /// The variables that can be named now. The global ones come first, and have the first numbers.
    names: Vec<(Value, Var)>,
    globals: usize,
}

/// The expressions' values, if all are constants.
pub fn values(exprs: &[Expr]) -> Option<Vec<Value>> {
    exprs.iter().map(|expr| if let Expr::Const(value) = expr { Some(*value) } else { None }).collect()
}

pub fn equal(var: Var, expr: Expr) -> Literal {
    Literal::Compare(Comparison::Equal, Expr::Var(var), expr)
}

impl<'l, 'a> Scope<'l, 'a> {
    pub fn new<'t>(lowering: &'l mut Lowering<'a>, global: impl Iterator<Item = &'t Term>, span: Span) -> Self {
        let (variables, around, places, names) = Default::default();
        let mut scope = Scope { lowering, variables, span, around, places, names, globals: 0 };
        for term in global {
            term.any(&mut |part| {
                if let Term::Variable(name, span) = part {
                    scope.variable(*name, *span);
                }
                false
            });
        }
        scope.globals = scope.names.len();
        scope
    }

    /// Runs `lower`, and then forgets the names that it introduced.
    pub fn locally<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let visible = self.names.len();
        let result = lower(self);
        self.names.truncate(visible);
        result
    }

    /// The variables that can be named now.
    pub fn visible(&self) -> Bound {
        let mut visible = Bound::default();
        self.names.iter().for_each(|&(_, var)| _ = visible.insert(var));
        visible
    }

    fn add(&mut self, name: String, span: Span) -> Var {
        self.variables.push(name);
        self.places.push(span);
        Var(self.variables.len() as u32 - 1)
    }

    pub fn fresh(&mut self) -> Var {
        self.add(String::new(), self.span)
    }

    fn variable(&mut self, name: Value, span: Span) -> Var {
        self.names.iter().find(|&&(known, _)| known == name).map(|&(_, var)| var).unwrap_or_else(|| {
            let var = self.add(self.lowering.text(name).to_owned(), span);
            self.names.push((name, var));
            var
        })
    }

    pub fn terms(&mut self, terms: &[Term], position: Position, needs: &mut Conjunction) -> Vec<Expr> {
        terms.iter().map(|term| self.term(term, position, needs)).collect()
    }

    /// Lowers a term without pools. `needs` gets the literals that bind the variables made for it.
    pub fn term(&mut self, term: &Term, position: Position, needs: &mut Conjunction) -> Expr {
        match term {
            Term::Value(value) => Expr::Const(*self.lowering.constants.get(value).unwrap_or(value)),
            Term::Variable(name, span) => Expr::Var(self.variable(*name, *span)),
            Term::Anonymous(_) if position == Position::Matched => Expr::Wildcard,
            Term::Anonymous(span) => Expr::Var(self.add("_".to_owned(), *span)),
            Term::Function(functor, parts) => {
                let parts = self.terms(parts, position, needs);
                let intern =
                    |it: Vec<_>| self.lowering.context.store.intern(tercet_model::Term::Compound(*functor, &it));
                values(&parts).map(intern).map_or(Expr::Compound(*functor, parts), Expr::Const)
            }
            Term::Apply(op, parts, span) => {
                let parts = self.terms(parts, Position::Computed, needs);
                self.operation(*op, parts, *span, needs)
            }
            Term::Interval(ends) => {
                let (ends, var) = (self.terms(ends, Position::Computed, needs), self.fresh());
                needs.literals.push(Literal::Generate(var, Generator::Interval, ends));
                Expr::Var(var)
            }
            Term::Pool(_) => unreachable!("pools are unfolded first"),
        }
    }

    fn operation(&mut self, op: Op, mut parts: Vec<Expr>, span: Span, needs: &mut Conjunction) -> Expr {
        let is_natural = |expr: &Expr| matches!(expr, Expr::Const(it) if it.as_small().is_some_and(|it| it >= 0));
        if !matches!(op, Op::Arithmetic(Arithmetic::Power, _)) || is_natural(&parts[1]) {
            return self.fold(op, parts, span);
        }
        // A negative power is zero in this dialect, even of 1 and -1.
        parts[1] = self.checked(parts[1].clone(), needs);
        let natural = vec![parts[1].clone(), Expr::Const(Value::ZERO)];
        let natural = self.fold(Op::CompareNumbers(Comparison::GreaterOrEqual), natural, span);
        let factors = vec![self.fold(op, parts, span), natural];
        self.fold(Op::Arithmetic(Arithmetic::Multiply, tercet_model::ops::Domain::Checked), factors, span)
    }

    fn fold(&mut self, op: Op, parts: Vec<Expr>, span: Span) -> Expr {
        let context = &mut *self.lowering.context;
        match values(&parts).map(|values| op.apply(&values, &mut Access::Exclusive(&mut context.store))) {
            Some(Ok(value)) => return Expr::Const(value),
            None | Some(Err(Fault::Overflow)) => {}
            Some(Err(_)) if context.warnings.last().is_some_and(|last| last.span() == Some(span)) => {}
            Some(Err(fault)) => {
                let warning = Diagnostic::warning(format!("this term has no value: {fault}")).at(span);
                context.warnings.push(warning.help("the rule or element that holds it is dropped"));
            }
        }
        Expr::Apply(op, parts)
    }

    /// The same value, with its operations moved to `needs`, which then fails where they do.
    pub fn checked(&mut self, expr: Expr, needs: &mut Conjunction) -> Expr {
        match expr {
            Expr::Compound(functor, parts) => {
                Expr::Compound(functor, parts.into_iter().map(|part| self.checked(part, needs)).collect())
            }
            Expr::Apply(..) => {
                let var = self.fresh();
                needs.literals.push(equal(var, expr));
                Expr::Var(var)
            }
            _ => expr,
        }
    }

    /// As [`Scope::checked`], but `needs` also computes the variables of operations that can be undone.
    pub fn pattern(&mut self, expr: Expr, needs: &mut Conjunction) -> Expr {
        let Expr::Apply(op, parts) = &expr else {
            let Expr::Compound(functor, parts) = expr else { return expr };
            return Expr::Compound(functor, parts.into_iter().map(|part| self.pattern(part, needs)).collect());
        };
        let whole = self.fresh();
        if *op == Op::Complement {
            let inner = self.pattern(parts[0].clone(), needs);
            needs.literals.push(equal(whole, Expr::Apply(Op::Complement, vec![inner.clone()])));
            let undone = Expr::Apply(Op::Complement, vec![Expr::Var(whole)]);
            needs.literals.push(Literal::Compare(Comparison::Equal, inner, undone));
            return Expr::Var(whole);
        }
        let solved = linear::solve(&expr, whole, &mut self.lowering.context.store);
        needs.literals.push(equal(whole, expr));
        needs.literals.extend(solved.map(|(var, value)| equal(var, value)));
        Expr::Var(whole)
    }

    pub fn atom(&mut self, name: Name, terms: &[Term], span: Span, at: Position, needs: &mut Conjunction) -> Atom {
        let relation = self.lowering.relation(Signature { name, arity: terms.len() }, span);
        Atom { relation, arguments: self.terms(terms, at, needs), span }
    }

    /// Adds a literal that is neither pooled nor a negated chain, and returns its terms. `positive` is the position of
    /// the arguments of a positive atom.
    pub fn literal(&mut self, literal: &ast::Literal, positive: Position, into: &mut Conjunction) -> Vec<Expr> {
        let negated = literal.sign == Sign::Negated;
        match &literal.formula {
            Formula::Truth(truth) => {
                if *truth == negated {
                    let zero = Expr::Const(Value::ZERO);
                    into.literals.push(Literal::Compare(Comparison::NotEqual, zero.clone(), zero));
                }
                Vec::new()
            }
            Formula::Atom(name, lists) => {
                let position = if literal.sign == Sign::Positive { positive } else { Position::Matched };
                let mut atom = self.atom(*name, &lists[0], literal.span, position, into);
                let lift = if literal.sign == Sign::Positive { Scope::pattern } else { Scope::checked };
                atom.arguments = atom.arguments.into_iter().map(|argument| lift(self, argument, into)).collect();
                let arguments = atom.arguments.clone();
                match literal.sign {
                    Sign::Positive => into.literals.push(Literal::Positive(atom)),
                    Sign::Negated => into.literals.push(Literal::Negative(atom)),
                    Sign::DoublyNegated => into.doubly_negated.push(atom),
                }
                arguments
            }
            Formula::Chain(terms, between) => {
                let sides = self.terms(terms, Position::Computed, into);
                for (pair, &comparison) in sides.windows(2).zip(between) {
                    let comparison = if negated { comparison.negated() } else { comparison };
                    into.literals.push(Literal::Compare(comparison, pair[0].clone(), pair[1].clone()));
                }
                sides
            }
        }
    }

    pub fn conjunction<'t>(&mut self, literals: impl IntoIterator<Item = &'t ast::Literal>) -> Conjunction {
        let mut conjunction = Conjunction::default();
        literals.into_iter().for_each(|literal| _ = self.literal(literal, Position::Matched, &mut conjunction));
        conjunction
    }

    /// Adds to `bound` what the conjunction binds, solving its equalities where nothing else binds their variables.
    pub fn bind(&mut self, conjunction: &mut Conjunction, bound: &mut Bound) {
        bound.extend(&conjunction.literals);
        let mut untried: Vec<usize> = (0..conjunction.literals.len()).collect();
        let half_known = |literal: &Literal, bound: &Bound| matches!(literal, Literal::Compare(Comparison::Equal, a, b) if bound.knows(a) != bound.knows(b));
        while let Some(place) = untried.iter().position(|&at| half_known(&conjunction.literals[at], bound)) {
            let at = untried.swap_remove(place);
            if let Literal::Compare(_, left, right) = conjunction.literals[at].clone() {
                let (known, open) = if bound.knows(&left) { (left, right) } else { (right, left) };
                conjunction.literals[at] = Literal::Compare(Comparison::Equal, self.pattern(open, conjunction), known);
                bound.extend(&conjunction.literals);
            }
        }
    }

    /// Lets an unbound variable run through the integers that comparisons confine it to. Says whether there was one.
    pub fn bind_range(&mut self, conjunction: &mut Conjunction, bound: &Bound) -> bool {
        if conjunction.literals.iter().all(|literal| bound.covers(literal)) {
            return false;
        }
        let mut open = Bound::default();
        conjunction.each_var(&mut |var| _ = !bound.contains(var) && open.insert(var));
        let store = &mut self.lowering.context.store;
        let ranges = linear::ranges(conjunction.literals.iter().chain(&self.around), store);
        let Some((var, low, high)) = ranges.into_iter().find(|&(var, ..)| open.contains(var)) else { return false };
        let ends = vec![Expr::Const(store.int(low)), Expr::Const(store.int(high))];
        conjunction.literals.push(Literal::Generate(var, Generator::Interval, ends));
        true
    }

    /// Checks that, given `bound`, the conjunction binds its own variables and those of `used`.
    pub fn close(&mut self, conjunction: &mut Conjunction, used: &[Expr], mut bound: Bound) -> Lowered<()> {
        self.bind(conjunction, &mut bound);
        while self.bind_range(conjunction, &bound) {
            self.bind(conjunction, &mut bound);
        }
        let mut unsafe_variables = Vec::new();
        conjunction.each_var(&mut |var| unsafe_variables.push(var));
        used.iter().for_each(|expr| expr.each_var(&mut |var| unsafe_variables.push(var)));
        unsafe_variables.retain(|&var| !bound.contains(var) && !self.variables[var.index()].is_empty());
        unsafe_variables.sort();
        unsafe_variables.dedup();
        let names: Vec<_> = unsafe_variables.iter().map(|var| format!("`{}`", self.variables[var.index()])).collect();
        let message = match &names[..] {
            [] => return Ok(()),
            [only] => format!("the variable {only} is unsafe"),
            _ => format!("the variables {} are unsafe", names.join(", ")),
        };
        let mark = |error: Diagnostic, var: &Var| error.labelled(self.places[var.index()], "nothing gives it a value");
        let place = if unsafe_variables[0].index() < self.globals { "body" } else { "body or condition that it is in" };
        let cure = format!("use it in a positive atom of the {place}, or set it with `=`");
        Err(unsafe_variables.iter().fold(Diagnostic::fault(message), mark).help(cure))
    }
}
