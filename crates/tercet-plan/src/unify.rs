//! Replaces variables that a body equates by one of them, so that `p(X,A), q(B,Y), A = B` is seen as the join it is.

use tercet_model::{Comparison, Expr, Literal, Rule, Var};

pub fn unify_variables(rule: &mut Rule) {
    let equated = |literal: &Literal| match literal {
        Literal::Compare(Comparison::Equal, Expr::Var(a), Expr::Var(b)) => Some((*a, *b)),
        _ => None,
    };
    while let Some((place, (kept, gone))) = rule.body.iter().enumerate().find_map(|(i, l)| Some((i, equated(l)?))) {
        rule.body.remove(place);
        let rename = |var: &mut Var| *var = if *var == gone { kept } else { *var };
        rule.head.arguments.iter_mut().for_each(|argument| in_expr(argument, &rename));
        rule.body.iter_mut().for_each(|literal| in_literal(literal, &rename));
    }
}

fn in_expr(expr: &mut Expr, rename: &impl Fn(&mut Var)) {
    match expr {
        Expr::Var(var) => rename(var),
        Expr::Compound(_, arguments) | Expr::Apply(_, arguments) => {
            arguments.iter_mut().for_each(|argument| in_expr(argument, rename));
        }
        Expr::Const(_) | Expr::Wildcard => {}
    }
}

fn in_literal(literal: &mut Literal, rename: &impl Fn(&mut Var)) {
    let each = |expr: &mut Expr| in_expr(expr, rename);
    match literal {
        Literal::Positive(atom) | Literal::Negative(atom) => atom.arguments.iter_mut().for_each(each),
        Literal::Compare(_, left, right) => [left, right].into_iter().for_each(each),
        Literal::Generate(var, _, arguments) => {
            rename(var);
            arguments.iter_mut().for_each(each);
        }
        Literal::Aggregate(aggregate) => {
            aggregate.outer.iter_mut().chain([&mut aggregate.result]).for_each(rename);
            aggregate.key.iter_mut().chain([&mut aggregate.value]).for_each(each);
            aggregate.body.iter_mut().for_each(|literal| in_literal(literal, rename));
        }
    }
}
