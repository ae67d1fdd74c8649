//! An order of a body in which each literal finds bound what it needs.

use super::spelling::risky_divisor;
use tercet_model::search::Bound;
use tercet_model::{Comparison, Expr, Literal};

fn has_value(expr: &Expr, bound: &Bound) -> bool {
    bound.knows(expr) && !expr.any(&mut |part| *part == Expr::Wildcard)
}

/// Whether a known value can be matched against the expression.
fn can_match(expr: &Expr, bound: &Bound) -> bool {
    !expr.any(&mut |part| matches!(part, Expr::Apply(..)) && !bound.knows(part))
}

/// Whether the literal can be evaluated, after which all its variables are bound.
pub fn is_ready(literal: &Literal, bound: &Bound) -> bool {
    match literal {
        Literal::Positive(atom) => {
            let mut after = bound.clone();
            after.extend(std::slice::from_ref(literal));
            atom.arguments.iter().all(|argument| after.knows(argument))
        }
        Literal::Compare(Comparison::Equal, left, right) => [(left, right), (right, left)]
            .iter()
            .any(|(known, other)| has_value(known, bound) && can_match(other, bound)),
        Literal::Generate(_, _, arguments) => arguments.iter().all(|argument| bound.knows(argument)),
        Literal::Aggregate(aggregate) => aggregate.outer.iter().all(|&var| bound.contains(var)),
        Literal::Negative(_) | Literal::Compare(..) => bound.covers(literal),
    }
}

pub fn bind(literal: &Literal, bound: &mut Bound) {
    literal.each_var(&mut |var| _ = bound.insert(var));
}

/// Keeps the written order as far as it can. With `divisions_last`, every test that could guard a division precedes it.
pub fn order(body: &mut Vec<Literal>, mut bound: Bound, divisions_last: bool) {
    let mut waiting = std::mem::take(body);
    while !waiting.is_empty() {
        let can_wait = |literal: &Literal| divisions_last && literal.any_expr(&mut |it| risky_divisor(it).is_some());
        let first = waiting.iter().position(|literal| is_ready(literal, &bound) && !can_wait(literal));
        let first = first.or_else(|| waiting.iter().position(|literal| is_ready(literal, &bound)));
        let mut literal = waiting.remove(first.unwrap_or(0));
        if let Literal::Aggregate(aggregate) = &mut literal {
            order(&mut aggregate.body, bound.clone(), divisions_last);
        }
        bind(&literal, &mut bound);
        body.push(literal);
    }
}
