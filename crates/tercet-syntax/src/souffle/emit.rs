//! Turns a typed rule into a rule of the model: each operation becomes the one for its kind, and constants are folded.

use super::ast::Aggregator;
use super::functor::Operation;
use super::infer::Typing;
use super::kinds::Kind;
use super::tree::{self, Goal, Node, Shape, Tree};
use super::types::Types;
use crate::Context;
use tercet_model::ops::{Arithmetic, Conversion, Domain, Scalar, TextOp};
use tercet_model::{
    Access, Aggregate, Atom, Comparison, Diagnostic, Expr, Fold, Generator, Literal, OnFault, Op, Rule, Span, Term,
    Type, Value,
};

type Emitted<T> = Result<T, Diagnostic>;

pub const FALSE: Literal = Literal::Compare(Comparison::Equal, Expr::Const(Value::ZERO), Expr::Const(Value::ONE));

pub struct Emitter<'a> {
    pub typing: &'a Typing,
    pub types: &'a Types,
    pub context: &'a mut Context,
}

impl Emitter<'_> {
    pub fn rule(&mut self, tree: Tree<'_>, span: Span) -> Emitted<Rule> {
        let (head, body) = (self.atom(&tree.head)?, self.goals(&tree.body)?);
        tree.warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(Rule { head, body, variables: tree.variables, on_fault: OnFault::Stop, span })
    }

    /// Warns once for a place, though it may be part of many rules.
    fn warn(&mut self, warning: Diagnostic) {
        let same = |other: &Diagnostic| other.span() == warning.span() && other.message() == warning.message();
        if !self.context.warnings.iter().any(same) {
            self.context.warnings.push(warning);
        }
    }

    fn goals(&mut self, goals: &[Goal<'_>]) -> Emitted<Vec<Literal>> {
        let mut body = Vec::with_capacity(goals.len());
        for goal in goals {
            let literal = match goal {
                Goal::Positive(atom) => Literal::Positive(self.atom(atom)?),
                Goal::Negative(atom) => Literal::Negative(self.atom(atom)?),
                Goal::Bind([left, right]) => {
                    equate(self.expr(left)?, self.expr(right)?, &mut body);
                    continue;
                }
                Goal::Compare(Comparison::Equal, [left, right]) if self.typing.kind(left) != Kind::FLOAT => {
                    equate(self.expr(left)?, self.expr(right)?, &mut body);
                    continue;
                }
                Goal::Compare(comparison, sides) => self.compare(*comparison, sides)?,
                Goal::Test(test, sides, holds) => self.test(*test, sides, *holds)?,
                Goal::False => FALSE,
                Goal::Range(var, result, bounds) => {
                    Literal::Generate(*var, Generator::Range(self.scalar(result)), self.exprs(bounds)?)
                }
                Goal::Aggregate(aggregate) => Literal::Aggregate(Box::new(self.aggregate(aggregate)?)),
            };
            body.push(literal);
        }
        Ok(body)
    }

    fn atom(&mut self, atom: &tree::Atom<'_>) -> Emitted<Atom> {
        Ok(Atom { relation: atom.relation, arguments: self.exprs(&atom.arguments)?, span: atom.span })
    }

    /// Floats compare by size, so that 0.0 equals -0.0. Two variables that are equated are one, as in a join.
    fn compare(&mut self, comparison: Comparison, sides: &[Node<'_>; 2]) -> Emitted<Literal> {
        let (left, right) = (self.expr(&sides[0])?, self.expr(&sides[1])?);
        let joined = comparison == Comparison::Equal && matches!((&left, &right), (Expr::Var(_), Expr::Var(_)));
        if self.typing.kind(&sides[0]) != Kind::FLOAT || joined {
            return Ok(Literal::Compare(comparison, left, right));
        }
        let holds = self.apply(Op::CompareNumbers(comparison), vec![left, right]);
        Ok(Literal::Compare(Comparison::Equal, holds, Expr::Const(Value::ONE)))
    }

    fn test(&mut self, test: TextOp, sides: &[Node<'_>; 2], holds: bool) -> Emitted<Literal> {
        let arguments = self.exprs(sides)?;
        if let (TextOp::Matches, Expr::Const(pattern)) = (test, &arguments[0]) {
            // Trying the pattern also compiles it, while the store is not yet shared between threads.
            let tried =
                Op::Text(test).apply(&[*pattern, Value::TUPLE], &mut Access::Exclusive(&mut self.context.store));
            if tried.ok() == Value::small(-1) {
                let warning = Diagnostic::warning("this is no valid regular expression").at(sides[0].span);
                self.warn(warning.help("neither `match` nor `!match` holds for it"));
            }
        }
        let outcome = Expr::Const(if holds { Value::ONE } else { Value::ZERO });
        Ok(Literal::Compare(Comparison::Equal, self.apply(Op::Text(test), arguments), outcome))
    }

    fn aggregate(&mut self, aggregate: &tree::Aggregate<'_>) -> Emitted<Aggregate> {
        let scalar = self.scalar(&aggregate.result);
        let zero = if scalar == Scalar::Float { self.context.store.intern(Term::Float(0.0)) } else { Value::ZERO };
        let (fold, empty) = match aggregate.aggregator {
            Aggregator::Count => (Fold::Count, Some(zero)),
            Aggregator::Sum => (Fold::Sum(Op::Arithmetic(Arithmetic::Add, domain(scalar))), Some(zero)),
            Aggregator::Min => (Fold::Min, None),
            Aggregator::Max => (Fold::Max, None),
            Aggregator::Mean => (Fold::Mean, None),
        };
        let value = aggregate.target.as_ref().map_or(Ok(Expr::Const(Value::ONE)), |target| self.expr(target))?;
        let key = aggregate.key.iter().map(|&var| Expr::Var(var)).filter(|key| *key != value).collect();
        let (body, outer) = (self.goals(&aggregate.body)?, aggregate.shared.clone());
        Ok(with_outer_in_use(Aggregate { result: aggregate.var, fold, value, key, body, outer, empty }))
    }

    fn scalar(&self, node: &Node<'_>) -> Scalar {
        if let Kind::Scalar(scalar) = self.typing.kind(node) { scalar } else { Scalar::Signed }
    }

    fn exprs(&mut self, nodes: &[Node<'_>]) -> Emitted<Vec<Expr>> {
        nodes.iter().map(|node| self.expr(node)).collect()
    }

    fn expr(&mut self, node: &Node<'_>) -> Emitted<Expr> {
        Ok(match &node.shape {
            Shape::Variable(var, _) => Expr::Var(*var),
            Shape::Wildcard => Expr::Wildcard,
            Shape::Number(numeral) => {
                let scalar = self.scalar(node);
                let term = numeral.term(scalar).ok_or_else(|| numeral.does_not_fit(scalar, node.span))?;
                Expr::Const(self.context.store.intern(term))
            }
            Shape::Text(text) => Expr::Const(self.context.store.symbol(text)),
            Shape::Nil => Expr::Const(Value::NIL),
            Shape::Record(fields) => compound(Value::TUPLE, self.exprs(fields)?, self.context),
            Shape::Branch(branch, fields) => compound(branch.functor, self.exprs(fields)?, self.context),
            Shape::Cast(value, _) => self.cast(value, node)?,
            Shape::Call(functor, arguments) => self.call(functor.operation, arguments, node)?,
        })
    }

    fn call(&mut self, operation: Operation, arguments: &[Node<'_>], result: &Node<'_>) -> Emitted<Expr> {
        let given = arguments.first().map(|first| self.typing.kind(first));
        let op = match (operation, given) {
            (Operation::Arithmetic(Arithmetic::Min), Some(Kind::Symbol)) => Op::Text(TextOp::Min),
            (Operation::Arithmetic(Arithmetic::Max), Some(Kind::Symbol)) => Op::Text(TextOp::Max),
            (Operation::Arithmetic(_), Some(Kind::Symbol)) | (Operation::Concatenate, _) => {
                Op::Text(TextOp::Concatenate)
            }
            (Operation::Arithmetic(arithmetic), _) => Op::Arithmetic(arithmetic, domain(self.scalar(result))),
            (Operation::Length, _) => Op::Text(TextOp::Length),
            (Operation::Substring, _) => Op::Text(TextOp::Substring),
            (Operation::Counter, _) => Op::Counter,
            (Operation::Ordinal, _) => return self.ordinal(&arguments[0]),
            _ if given == Some(self.typing.kind(result)) => return self.expr(&arguments[0]),
            (Operation::ToNumber(scalar), Some(Kind::Symbol)) => Op::Convert(Conversion::ParseStart(scalar)),
            (Operation::ToNumber(scalar), _) if scalar == Scalar::Float || given == Some(Kind::FLOAT) => {
                Op::Convert(Conversion::Round(scalar))
            }
            (Operation::ToNumber(scalar), _) => Op::Convert(Conversion::Cast(scalar)),
            (Operation::ToText | Operation::Range, _) => Op::Convert(Conversion::Spell),
        };
        let arguments = self.exprs(arguments)?;
        Ok(self.apply(op, arguments))
    }

    /// `value` and the branches of its type, if none of those has fields. Their ordinals are their places in
    /// alphabetical order.
    fn with_enumeration(&mut self, value: &Expr, of: &Node<'_>) -> Option<Vec<Expr>> {
        let Type::Variant(id) = self.typing.held(of)? else { return None };
        let branches = self.types.constructors[id.0 as usize].iter();
        let mut functors =
            branches.map(|each| each.fields.is_empty().then_some(each.functor)).collect::<Option<Vec<_>>>()?;
        functors.sort_by(|&a, &b| self.context.store.compare(a, b));
        let branches = functors.into_iter().map(|functor| compound(functor, Vec::new(), self.context));
        Some(std::iter::once(value.clone()).chain(branches).collect())
    }

    fn ordinal(&mut self, node: &Node<'_>) -> Emitted<Expr> {
        let value = self.expr(node)?;
        Ok(match self.with_enumeration(&value, node) {
            Some(arguments) => self.apply(Op::Position, arguments),
            None => self.apply(Op::Convert(Conversion::Ordinal), vec![value]),
        })
    }

    /// A cast keeps the bits, and so goes by way of the ordinal where it changes the kind.
    fn cast(&mut self, value: &Node<'_>, result: &Node<'_>) -> Emitted<Expr> {
        let conversion = match self.typing.kind(result) {
            kind if kind == self.typing.kind(value) => return self.expr(value),
            Kind::NUMBER => return self.ordinal(value),
            Kind::Scalar(scalar) => Conversion::Cast(scalar),
            Kind::Symbol => Conversion::Symbol,
            Kind::Record => Conversion::Record,
            Kind::Variant => Conversion::Variant,
        };
        let ordinal = self.ordinal(value)?;
        Ok(match self.with_enumeration(&ordinal, result) {
            Some(arguments) => self.apply(Op::Select, arguments),
            None => self.apply(Op::Convert(conversion), vec![ordinal]),
        })
    }

    /// An operation that fails on its constants is kept: it is a fault only if the rule gets that far.
    fn apply(&mut self, op: Op, arguments: Vec<Expr>) -> Expr {
        let values = constants(&arguments).filter(|_| op != Op::Counter);
        let folded = values.and_then(|values| op.apply(&values, &mut Access::Exclusive(&mut self.context.store)).ok());
        folded.map_or(Expr::Apply(op, arguments), Expr::Const)
    }
}

fn domain(scalar: Scalar) -> Domain {
    match scalar {
        Scalar::Signed => Domain::Wrapping,
        Scalar::Unsigned => Domain::Unsigned,
        Scalar::Float => Domain::Float,
    }
}

pub fn constants(exprs: &[Expr]) -> Option<Vec<Value>> {
    exprs.iter().map(|expr| if let Expr::Const(value) = expr { Some(*value) } else { None }).collect()
}

pub fn compound(functor: Value, fields: Vec<Expr>, context: &mut Context) -> Expr {
    match constants(&fields) {
        Some(values) => Expr::Const(context.store.intern(Term::Compound(functor, &values))),
        None => Expr::Compound(functor, fields),
    }
}

/// Adds an equality to a body, field by field where both sides are compound, so that each side can bind the other.
pub fn equate(left: Expr, right: Expr, body: &mut Vec<Literal>) {
    match (left, right) {
        (Expr::Wildcard, _) | (_, Expr::Wildcard) => {}
        (Expr::Compound(f, these), Expr::Compound(g, those)) => {
            if f != g || these.len() != those.len() {
                body.push(FALSE);
            }
            these.into_iter().zip(those).for_each(|(this, that)| equate(this, that, body));
        }
        (left, right) => body.push(Literal::Compare(Comparison::Equal, left, right)),
    }
}

/// Keeps each of an aggregate's outer variables that it mentions, once.
pub fn with_outer_in_use(mut aggregate: Aggregate) -> Aggregate {
    let mut used = std::collections::BTreeSet::new();
    let mut note = |var| {
        used.insert(var);
    };
    aggregate.value.each_var(&mut note);
    aggregate.body.iter().for_each(|literal| literal.each_var(&mut note));
    aggregate.outer = used.into_iter().filter(|var| aggregate.outer.contains(var)).collect();
    aggregate
}
