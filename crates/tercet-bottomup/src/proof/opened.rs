//! A rule in a form whose instances can be shown: every argument and every side of a comparison is a variable or a
//! constant, so one binding of the variables tells all.

use super::{Fact, Reason};
use tercet_model::{Atom, Comparison, Expr, Fold, Literal, RelationId, Rule, Value, Var};

/// A literal of a body under a binding. `None` is a value that is not known, or any value.
#[derive(Clone, Debug)]
pub enum Condition {
    Present(RelationId, Vec<Option<Value>>),
    Absent(RelationId, Vec<Option<Value>>),
    Compare(Comparison, Option<Value>, Option<Value>),
    /// A variable, by its name, and the value that an operation or a range gives it.
    Computed(String, Option<Value>),
    Aggregate(Fold, Option<Value>),
}

pub(super) struct Opened {
    pub rule: Rule,
    pub reason: Reason,
    /// The body starts with the literals as written. The equalities after them define the variables that were added.
    pub written: usize,
    /// The variables that the body binds.
    pub vars: Vec<Var>,
}

impl Opened {
    pub fn new(original: &Rule, reason: Reason) -> Opened {
        let mut rule = Rule { body: Vec::new(), ..original.clone() };
        let (mut head, mut body) = (original.head.clone(), original.body.clone());
        let mut name = |expr: &mut Expr| {
            if !matches!(expr, Expr::Var(_) | Expr::Const(_)) {
                let var = Expr::Var(rule.fresh_var());
                let inner = std::mem::replace(expr, var.clone());
                rule.body.extend((inner != Expr::Wildcard).then_some(Literal::Compare(Comparison::Equal, var, inner)));
            }
        };
        let is_open = |expr: &&mut Expr| expr.any(&mut |part| *part == Expr::Wildcard);
        for literal in &mut body {
            match literal {
                Literal::Positive(atom) => atom.arguments.iter_mut().for_each(&mut name),
                Literal::Negative(atom) => atom.arguments.iter_mut().filter(|expr| !is_open(expr)).for_each(&mut name),
                Literal::Compare(
                    Comparison::Equal,
                    left @ Expr::Apply(..),
                    right @ (Expr::Const(_) | Expr::Apply(..)),
                )
                | Literal::Compare(Comparison::Equal, left @ Expr::Const(_), right @ Expr::Apply(..)) => {
                    [left, right].into_iter().for_each(&mut name);
                }
                Literal::Compare(Comparison::Equal, ..) | Literal::Generate(..) | Literal::Aggregate(_) => {}
                Literal::Compare(_, left, right) => [left, right].into_iter().for_each(&mut name),
            }
        }
        head.arguments.iter_mut().for_each(&mut name);
        rule.body.splice(0..0, body);
        let mut vars = Vec::new();
        rule.body.iter().for_each(|literal| literal.each_var(&mut |var| vars.push(var)));
        vars.sort_unstable();
        vars.dedup();
        Opened { rule: Rule { head, ..rule }, reason, written: original.body.len(), vars }
    }

    /// The literal at `place` under a binding of some variables.
    pub fn condition(&self, place: usize, binding: &Binding<'_>) -> Condition {
        let computed =
            |var: &Var| Condition::Computed(self.rule.variables[var.index()].clone(), binding.of(&Expr::Var(*var)));
        let pattern = |atom: &Atom| atom.arguments.iter().map(|argument| binding.of(argument)).collect();
        match &self.rule.body[place] {
            Literal::Positive(atom) => Condition::Present(atom.relation, pattern(atom)),
            Literal::Negative(atom) => Condition::Absent(atom.relation, pattern(atom)),
            Literal::Compare(_, Expr::Var(var), other) | Literal::Compare(_, other, Expr::Var(var))
                if !other.arguments().is_empty() =>
            {
                computed(var)
            }
            Literal::Compare(comparison, left, right) => {
                Condition::Compare(*comparison, binding.of(left), binding.of(right))
            }
            Literal::Generate(var, ..) => computed(var),
            Literal::Aggregate(aggregate) => {
                Condition::Aggregate(aggregate.fold, binding.of(&Expr::Var(aggregate.result)))
            }
        }
    }
}

/// Ascending variables, and their values.
pub(super) struct Binding<'a>(pub &'a [Var], pub &'a [Value]);

impl Binding<'_> {
    pub fn of(&self, expr: &Expr) -> Option<Value> {
        match expr {
            Expr::Const(value) => Some(*value),
            Expr::Var(var) => self.0.binary_search(var).ok().map(|place| self.1[place]),
            _ => None,
        }
    }

    pub fn fact(&self, atom: &Atom) -> Fact {
        Fact {
            relation: atom.relation,
            values: atom.arguments.iter().filter_map(|argument| self.of(argument)).collect(),
        }
    }
}
