//! Linear arithmetic: solving a term for its variable, and the integer bounds that comparisons imply.

use std::collections::BTreeMap;
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::{Comparison, Expr, Literal, Op, Store, Term, Var};

/// How often bounds are tightened. Contradictory comparisons could tighten them for ever.
const ROUNDS: usize = 100;

/// A sum of multiples of variables, which may repeat, and a constant.
#[derive(Clone, Default)]
struct Linear {
    terms: Vec<(Var, i64)>,
    constant: i64,
}

impl Linear {
    fn of(expr: &Expr, store: &Store) -> Option<Linear> {
        let (op, arguments) = match expr {
            Expr::Var(var) => return Some(Linear { terms: vec![(*var, 1)], constant: 0 }),
            Expr::Const(value) => {
                let Term::Int(constant) = store.term(*value) else { return None };
                return Some(Linear { terms: Vec::new(), constant });
            }
            Expr::Apply(op, arguments) => (op, arguments),
            Expr::Wildcard | Expr::Compound(..) => return None,
        };
        let part = |place: usize| Linear::of(arguments.get(place)?, store);
        match op {
            Op::Complement => Linear::default().plus(-1, &part(0)?),
            Op::Arithmetic(Arithmetic::Add, _) => part(0)?.plus(1, &part(1)?),
            Op::Arithmetic(Arithmetic::Subtract, _) => part(0)?.plus(-1, &part(1)?),
            Op::Arithmetic(Arithmetic::Multiply, _) => match (part(0)?, part(1)?) {
                (factor, sum) | (sum, factor) if factor.terms.is_empty() => {
                    Linear::default().plus(factor.constant, &sum)
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn plus(mut self, factor: i64, other: &Linear) -> Option<Linear> {
        for &(var, coefficient) in &other.terms {
            self.terms.push((var, coefficient.checked_mul(factor)?));
        }
        self.constant = self.constant.checked_add(other.constant.checked_mul(factor)?)?;
        Some(self)
    }
}

pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr) -> Expr {
    Expr::Apply(Op::Arithmetic(operation, Domain::Checked), vec![left, right])
}

/// If `expr` is linear in one occurrence of a variable: that variable, and the only value it can have when `expr`
/// equals `whole`. Whether `expr` then does equal `whole` is left to test.
pub fn solve(expr: &Expr, whole: Var, store: &mut Store) -> Option<(Var, Expr)> {
    let Linear { terms, constant } = Linear::of(expr, store)?;
    let [(var, coefficient)] = terms[..] else { return None };
    let shifted = arithmetic(Arithmetic::Subtract, Expr::Var(whole), Expr::Const(store.int(constant)));
    match coefficient {
        0 => None,
        1 => Some((var, shifted)),
        _ => Some((var, arithmetic(Arithmetic::Divide, shifted, Expr::Const(store.int(coefficient))))),
    }
}

/// The variables that the literals confine to a range of integers, and its ends.
pub fn ranges<'a>(literals: impl Iterator<Item = &'a Literal>, store: &Store) -> Vec<(Var, i64, i64)> {
    // Each of these sums is at least zero.
    let mut sums = Vec::new();
    let mut at_most = |small: &Expr, large: &Expr, gap: i64| {
        let sum = || Linear { terms: Vec::new(), constant: -gap }.plus(1, &Linear::of(large, store)?);
        sums.extend(Linear::of(small, store).and_then(|small| sum()?.plus(-1, &small)));
    };
    for literal in literals {
        match literal {
            Literal::Compare(Comparison::Less, small, large) | Literal::Compare(Comparison::Greater, large, small) => {
                at_most(small, large, 1);
            }
            Literal::Compare(Comparison::LessOrEqual, small, large)
            | Literal::Compare(Comparison::GreaterOrEqual, large, small) => at_most(small, large, 0),
            Literal::Compare(Comparison::Equal, left, right) => {
                at_most(left, right, 0);
                at_most(right, left, 0);
            }
            Literal::Generate(var, _, ends) => {
                at_most(&ends[0], &Expr::Var(*var), 0);
                at_most(&Expr::Var(*var), &ends[1], 0);
            }
            _ => {}
        }
    }
    let merged = |sum: &Linear| {
        let mut terms = BTreeMap::<Var, i128>::new();
        sum.terms.iter().for_each(|&(var, coefficient)| *terms.entry(var).or_default() += i128::from(coefficient));
        terms.retain(|_, coefficient| *coefficient != 0);
        (terms, i128::from(sum.constant))
    };
    let sums: Vec<_> = sums.iter().map(merged).collect();
    // The greatest value of each variable (true) and of its negative (false).
    let mut greatest = BTreeMap::<(Var, bool), i64>::new();
    for _ in 0..ROUNDS {
        let before = greatest.clone();
        for (terms, constant) in &sums {
            for (&var, &coefficient) in terms {
                let rest =
                    terms.iter().filter(|&(&other, _)| other != var).try_fold(*constant, |sum, (&other, &by)| {
                        sum.checked_add(by.abs().checked_mul((*greatest.get(&(other, by > 0))?).into())?)
                    });
                if let Some(Ok(bound)) = rest.map(|rest| i64::try_from(rest.div_euclid(coefficient.abs()))) {
                    greatest.entry((var, coefficient < 0)).and_modify(|old| *old = bound.min(*old)).or_insert(bound);
                }
            }
        }
        if greatest == before {
            break;
        }
    }
    let upper = greatest.iter().filter(|((_, upper), _)| *upper);
    upper.filter_map(|(&(var, _), &high)| Some((var, greatest.get(&(var, false))?.checked_neg()?, high))).collect()
}
