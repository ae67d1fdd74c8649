//! Rules. A body is a conjunction, and its order carries no meaning.

use crate::{Generator, Op, RelationId, Span, Value};
use std::cmp::Ordering;

/// A place in [`Rule::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Var(Var),
    Const(Value),
    /// `_`, which matches anything. In a negated atom it reads "for no value".
    Wildcard,
    /// A compound term. It is built where its arguments are known, and taken apart where the whole is.
    Compound(Value, Vec<Expr>),
    /// An operation, whose arguments must be bound elsewhere.
    Apply(Op, Vec<Expr>),
}

impl Expr {
    pub fn arguments(&self) -> &[Expr] {
        match self {
            Expr::Compound(_, arguments) | Expr::Apply(_, arguments) => arguments,
            Expr::Var(_) | Expr::Const(_) | Expr::Wildcard => &[],
        }
    }

    /// Whether `test` holds for this expression or any inside it.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self) || self.arguments().iter().any(|argument| argument.any(test))
    }

    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Expr::Var(var) => visit(*var),
            _ => self.arguments().iter().for_each(|argument| argument.each_var(visit)),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: RelationId,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

/// A comparison in the order of [`Store::compare`](crate::Store::compare).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    #[inline]
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::Less => ordering.is_lt(),
            Comparison::LessOrEqual => ordering.is_le(),
            Comparison::Greater => ordering.is_gt(),
            Comparison::GreaterOrEqual => ordering.is_ge(),
        }
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::NotEqual,
            Comparison::NotEqual => Comparison::Equal,
            Comparison::Less => Comparison::GreaterOrEqual,
            Comparison::LessOrEqual => Comparison::Greater,
            Comparison::Greater => Comparison::LessOrEqual,
            Comparison::GreaterOrEqual => Comparison::Less,
        }
    }

    /// The same comparison with its sides exchanged.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Equal | Comparison::NotEqual => self,
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Count,
    /// Adds the values with this operation.
    Sum(Op),
    Min,
    Max,
    /// The mean of numbers, as a float.
    Mean,
}

/// Folds `value` over the distinct tuples (`value`, `key`...) for which `body` holds.
///
/// An aggregate over matches names every variable of its body in `key`; one over a set names only the set's terms.
#[derive(Clone, Debug)]
pub struct Aggregate {
    /// Bound to the outcome, or compared with it if bound elsewhere.
    pub result: Var,
    pub fold: Fold,
    pub value: Expr,
    pub key: Vec<Expr>,
    pub body: Vec<Literal>,
    /// The variables that must be bound outside. The others that it mentions occur nowhere else in the rule.
    pub outer: Vec<Var>,
    /// The outcome over no tuples. Without one the literal is false then.
    pub empty: Option<Value>,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Positive(Atom),
    Negative(Atom),
    /// An equality also binds the variables on one side once the other is known.
    Compare(Comparison, Expr, Expr),
    /// The variable is one of the values that the generator yields for these arguments.
    Generate(Var, Generator, Vec<Expr>),
    Aggregate(Box<Aggregate>),
}

impl Literal {
    /// Visits every atom, those in aggregates too, and says whether it stands alone and positive.
    pub fn each_atom<'a>(&'a self, visit: &mut dyn FnMut(&'a Atom, bool)) {
        match self {
            Literal::Positive(atom) => visit(atom, true),
            Literal::Negative(atom) => visit(atom, false),
            Literal::Aggregate(aggregate) => {
                aggregate.body.iter().for_each(|literal| literal.each_atom(&mut |atom, _| visit(atom, false)));
            }
            Literal::Compare(..) | Literal::Generate(..) => {}
        }
    }

    /// Whether `test` holds for any expression in it, at any depth.
    pub fn any_expr(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        match self {
            Literal::Positive(Atom { arguments, .. })
            | Literal::Negative(Atom { arguments, .. })
            | Literal::Generate(_, _, arguments) => arguments.iter().any(|argument| argument.any(test)),
            Literal::Compare(_, left, right) => left.any(test) || right.any(test),
            Literal::Aggregate(aggregate) => {
                aggregate.key.iter().chain([&aggregate.value]).any(|expr| expr.any(test))
                    || aggregate.body.iter().any(|literal| literal.any_expr(test))
            }
        }
    }

    /// Visits the variables that the rest of the rule can share with this literal.
    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Literal::Positive(atom) | Literal::Negative(atom) => {
                atom.arguments.iter().for_each(|argument| argument.each_var(visit));
            }
            Literal::Compare(_, left, right) => [left, right].iter().for_each(|side| side.each_var(visit)),
            Literal::Generate(var, _, arguments) => {
                visit(*var);
                arguments.iter().for_each(|argument| argument.each_var(visit));
            }
            Literal::Aggregate(aggregate) => aggregate.outer.iter().chain([&aggregate.result]).for_each(|&v| visit(v)),
        }
    }
}

/// What becomes of an instance of a rule in which an operation has no result. Overflow always stops the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFault {
    Stop,
    Drop,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    /// The user's name for each variable; empty for one that a front end or a rewrite made.
    pub variables: Vec<String>,
    pub on_fault: OnFault,
    /// The whole rule as the user wrote it. Rules that came from one statement share it.
    pub span: Span,
}

impl Rule {
    /// Whether the operation occurs anywhere in the rule.
    pub fn uses(&self, op: Op) -> bool {
        let mut is_op = |expr: &Expr| matches!(expr, Expr::Apply(other, _) if *other == op);
        self.head.arguments.iter().any(|argument| argument.any(&mut is_op))
            || self.body.iter().any(|literal| literal.any_expr(&mut is_op))
    }

    pub fn fresh_var(&mut self) -> Var {
        self.variables.push(String::new());
        Var(self.variables.len() as u32 - 1)
    }
}
