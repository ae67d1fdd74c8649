//! XSB's directives and bodies. Every derived predicate is tabled, so that it is a set and its recursion ends.

use super::kinds::is_number;
use super::spelling::numeric_test;
use super::tidy::all_literals;
use super::writer::{Scope, Writer};
use crate::Dialect;
use tercet_model::search::Bound;
use tercet_model::{Aggregate, Comparison, Expr, Fold, Literal};

const ON_NUMBERS: [&str; 6] = ["=:=", "=\\=", "<", "=<", ">", ">="];
const ON_TERMS: [&str; 6] = ["=", "\\==", "@<", "@=<", "@>", "@>="];

/// Adds the first elements of a list of lists. No converted relation can have this name.
const SUM: &str = "'sum of weights'";

pub fn declarations(writer: &Writer<'_>) -> Vec<String> {
    let literals: Vec<_> = writer.program.rules.iter().flat_map(|rule| all_literals(&rule.body)).collect();
    let folds =
        |test: fn(Fold) -> bool| literals.iter().any(|it| matches!(it, Literal::Aggregate(it) if test(it.fold)));
    let imports = [
        ("between/3", literals.iter().any(|literal| matches!(literal, Literal::Generate(..)))),
        ("length/2", folds(|fold| fold == Fold::Count)),
        ("reverse/2", folds(|fold| fold == Fold::Max)),
    ];
    let imports = imports.into_iter().filter(|&(_, used)| used);
    let mut text: String = imports.map(|(name, _)| format!(":- import {name} from basics.\n")).collect();
    for &id in &writer.listed {
        if !writer.defined[id.index()] {
            let advice = if writer.is_input(id) { " % an input, for load_dync/1" } else { "" };
            text += &format!(":- dynamic {}.{advice}\n", writer.signature(id));
        } else if writer.tabled[id.index()] {
            text += &format!(":- table {}.\n", writer.signature(id));
        }
    }
    let sum =
        format!("{SUM}([],Sum,Sum).\n{SUM}([[W|_]|Rest],Before,Sum) :- Next is Before + W, {SUM}(Rest,Next,Sum).\n");
    vec![text, if folds(|fold| matches!(fold, Fold::Sum(_))) { sum } else { String::new() }]
}

/// The goals of one conjunction.
struct Goals<'s, 'a> {
    scope: &'s mut Scope<'a>,
    goals: Vec<String>,
    /// The variables that have been tested for being integers.
    tested: Bound,
}

pub fn body(scope: &mut Scope<'_>, literals: &[Literal]) -> Vec<String> {
    Goals::of(scope, literals).goals
}

impl<'s, 'a> Goals<'s, 'a> {
    fn of(scope: &'s mut Scope<'a>, literals: &[Literal]) -> Goals<'s, 'a> {
        let mut goals = Goals { scope, goals: Vec::new(), tested: Bound::default() };
        literals.iter().for_each(|literal| goals.literal(literal));
        goals
    }

    /// clingo drops an instance with arithmetic on anything but integers, where Prolog would throw.
    fn need_integers(&mut self, operand: &Expr) {
        let (scope, writer) = (&*self.scope, self.scope.writer);
        operand.each_var(&mut |var| {
            let is_sure = is_number(writer.kinds.of(scope.place, &Expr::Var(var), writer.store));
            if writer.route.from == Dialect::Clingo && !is_sure && self.tested.insert(var) {
                self.goals.push(format!("integer({})", scope.var(var)));
            }
        });
    }

    fn literal(&mut self, literal: &Literal) {
        let goal = match literal {
            Literal::Positive(atom) => self.scope.atom(atom),
            Literal::Negative(atom) => {
                let is_ground = !literal.any_expr(&mut |expr| *expr == Expr::Wildcard);
                match self.scope.writer.tabled[atom.relation.index()] && is_ground {
                    true => format!("tnot({})", self.scope.atom(atom)),
                    false => format!("\\+ {}", self.scope.atom(atom)),
                }
            }
            Literal::Compare(comparison, left, right) => match (numeric_test(literal), left, right) {
                (Some((comparison, left, right)), ..) => {
                    [left, right].into_iter().for_each(|side| self.need_integers(side));
                    self.scope.comparison(comparison, left, right, ON_NUMBERS)
                }
                (_, formula @ Expr::Apply(..), result) | (_, result, formula @ Expr::Apply(..)) => {
                    debug_assert_eq!(*comparison, Comparison::Equal);
                    self.need_integers(formula);
                    format!("{} is {}", self.scope.expr(result), self.scope.expr(formula))
                }
                _ => self.scope.comparison(*comparison, left, right, ON_TERMS),
            },
            Literal::Generate(var, _, ends) => {
                ends.iter().for_each(|end| self.need_integers(end));
                format!("between({},{})", self.scope.exprs(ends).join(","), self.scope.var(*var))
            }
            Literal::Aggregate(aggregate) => return self.aggregate(aggregate),
        };
        self.goals.push(goal);
    }

    fn aggregate(&mut self, aggregate: &Aggregate) {
        let mut inside = Goals::of(self.scope, &aggregate.body);
        if matches!(aggregate.fold, Fold::Sum(_)) {
            inside.need_integers(&aggregate.value);
        }
        let goal = match &inside.goals[..] {
            [] => "true".to_owned(),
            [only] => only.clone(),
            several => format!("({})", several.join(", ")),
        };
        let scope = &mut *self.scope;
        let is_idle = aggregate.fold == Fold::Count && matches!(aggregate.value, Expr::Const(_));
        let tuple = scope.exprs([&aggregate.value].into_iter().filter(|_| !is_idle).chain(&aggregate.key)).join(",");
        let (all, set, result) = (scope.fresh("All"), scope.fresh("Set"), scope.var(aggregate.result).to_owned());
        self.goals.push(format!("findall([{tuple}], {goal}, {all})"));
        self.goals.push(format!("sort({all},{set})"));
        self.goals.push(match aggregate.fold {
            // `length` throws if it is asked about anything but a natural number.
            Fold::Count => format!("length({set},{size}), {result} = {size}", size = scope.fresh("Size")),
            Fold::Min => format!("{set} = [[{result}|_]|_]"),
            Fold::Max => format!("reverse({set},[[{result}|_]|_])"),
            Fold::Sum(_) | Fold::Mean => format!("{SUM}({set},0,{result})"),
        });
    }
}
