//! Undoes what the front ends add to a rule for the engines' sake, and walks rules.

use tercet_model::ops::Arithmetic;
use tercet_model::{Comparison, Expr, Literal, Op, Rule, Value, Var};

/// The literal's own expressions: for an aggregate, its value and key.
pub fn exprs_mut(literal: &mut Literal) -> Vec<&mut Expr> {
    match literal {
        Literal::Positive(atom) | Literal::Negative(atom) => atom.arguments.iter_mut().collect(),
        Literal::Compare(_, left, right) => vec![left, right],
        Literal::Generate(_, _, arguments) => arguments.iter_mut().collect(),
        Literal::Aggregate(aggregate) => [&mut aggregate.value].into_iter().chain(&mut aggregate.key).collect(),
    }
}

pub fn arguments_mut(expr: &mut Expr) -> &mut [Expr] {
    match expr {
        Expr::Compound(_, arguments) | Expr::Apply(_, arguments) => arguments,
        _ => &mut [],
    }
}

/// The literals of a body, and those within its aggregates.
pub fn all_literals(body: &[Literal]) -> Vec<&Literal> {
    let mut all: Vec<&Literal> = body.iter().collect();
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            all.extend(all_literals(&aggregate.body));
        }
    }
    all
}

/// Visits every expression of a rule, at any depth.
pub fn each_expr(rule: &Rule, mut visit: impl FnMut(&Expr)) {
    let mut never = |expr: &Expr| {
        visit(expr);
        false
    };
    rule.head.arguments.iter().for_each(|argument| _ = argument.any(&mut never));
    rule.body.iter().for_each(|literal| _ = literal.any_expr(&mut never));
}

fn change_expr(expr: &mut Expr, change: &impl Fn(&mut Expr)) {
    change(expr);
    arguments_mut(expr).iter_mut().for_each(|argument| change_expr(argument, change));
}

/// Changes every expression, outermost first. A variable that stands outside expressions is offered as one.
fn change_body(body: &mut [Literal], change: &impl Fn(&mut Expr)) {
    for literal in body {
        exprs_mut(literal).into_iter().for_each(|expr| change_expr(expr, change));
        let bare: Vec<&mut Var> = match literal {
            Literal::Generate(var, ..) => vec![var],
            Literal::Aggregate(aggregate) => {
                change_body(&mut aggregate.body, change);
                aggregate.outer.iter_mut().chain([&mut aggregate.result]).collect()
            }
            _ => Vec::new(),
        };
        for var in bare {
            let mut expr = Expr::Var(*var);
            change(&mut expr);
            if let Expr::Var(changed) = expr {
                *var = changed;
            }
        }
    }
}

fn change_rule(rule: &mut Rule, change: impl Fn(&mut Expr)) {
    rule.head.arguments.iter_mut().for_each(|argument| change_expr(argument, &change));
    change_body(&mut rule.body, &change);
}

/// `extremes` says whether a relation may hold `#inf` or `#sup`.
pub fn tidy(rule: &mut Rule, extremes: bool) {
    while let Some((gone, kept)) = take_alias(&mut rule.body, &[], &rule.variables) {
        change_rule(rule, |expr| {
            if *expr == Expr::Var(gone) {
                *expr = Expr::Var(kept);
            }
        });
    }
    // clingo's power is lowered to a product, whose second factor is zero for a negative exponent.
    change_rule(rule, |expr| {
        if let Expr::Apply(Op::Arithmetic(Arithmetic::Multiply, _), factors) = expr
            && let [power, Expr::Apply(Op::CompareNumbers(_), _)] = &factors[..]
        {
            *expr = power.clone();
        }
    });
    exclude_extremes(&mut rule.body, extremes);
}

/// Removes an equality between a variable without a name and another, and returns the two.
fn take_alias(body: &mut Vec<Literal>, outer: &[Var], names: &[String]) -> Option<(Var, Var)> {
    let feeds_itself = |a: Var, b: Var| {
        body.iter().any(|literal| matches!(literal, Literal::Aggregate(it) if it.result == a && it.outer.contains(&b)))
    };
    let alias = body.iter().enumerate().find_map(|(place, literal)| {
        let &Literal::Compare(Comparison::Equal, Expr::Var(a), Expr::Var(b)) = literal else { return None };
        let can_go = |&(gone, _): &(Var, Var)| names[gone.index()].is_empty() && !outer.contains(&gone);
        let pair = [(a, b), (b, a)].into_iter().find(can_go)?;
        (!feeds_itself(a, b) && !feeds_itself(b, a)).then_some((place, pair))
    });
    if let Some((place, pair)) = alias {
        body.remove(place);
        return Some(pair);
    }
    body.iter_mut().find_map(|literal| match literal {
        Literal::Aggregate(aggregate) => take_alias(&mut aggregate.body, &aggregate.outer, names),
        _ => None,
    })
}

/// Lets a minimum or maximum fail over no tuples, if the rule would reject the `#sup` or `#inf` that it gives then.
fn exclude_extremes(body: &mut Vec<Literal>, in_relations: bool) {
    let mut needless = Vec::new();
    for place in 0..body.len() {
        let Literal::Aggregate(aggregate) = &body[place] else { continue };
        let (result, extreme, toward) = match aggregate.empty {
            Some(Value::GREATEST) => (Expr::Var(aggregate.result), Value::GREATEST, Comparison::Less),
            Some(Value::LEAST) => (Expr::Var(aggregate.result), Value::LEAST, Comparison::Greater),
            _ => continue,
        };
        let looks_up =
            |literal: &Literal| matches!(literal, Literal::Positive(atom) if atom.arguments.contains(&result));
        let mut excluded = !in_relations && body.iter().any(looks_up);
        for (at, literal) in body.iter().enumerate() {
            let (comparison, other) = match literal {
                Literal::Compare(comparison, left, right) if *left == result => (*comparison, right),
                Literal::Compare(comparison, left, right) if *right == result => (comparison.mirrored(), left),
                _ => continue,
            };
            if *other == Expr::Const(extreme) && [toward, Comparison::NotEqual].contains(&comparison) {
                needless.push(at);
                excluded = true;
            }
            let at_most = [Comparison::Equal, toward.mirrored().negated()].contains(&comparison);
            let is_ordinary = matches!(other, Expr::Const(value) if *value != extreme);
            excluded |= comparison == toward || (at_most && is_ordinary);
        }
        if let Literal::Aggregate(aggregate) = &mut body[place]
            && excluded
        {
            aggregate.empty = None;
        }
    }
    let mut places = 0..;
    body.retain(|_| places.next().is_some_and(|place| !needless.contains(&place)));
}
