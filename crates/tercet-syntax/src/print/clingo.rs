//! clingo's directives and bodies.

use super::spelling::SIGNS;
use super::writer::{Scope, Writer};
use tercet_model::{Aggregate, Expr, Fold, Literal, RelationId};

pub fn declarations(writer: &Writer<'_>) -> Vec<String> {
    let open = writer.listed.iter().filter(|&&id| !writer.defined[id.index()] || writer.is_input(id));
    let defined: String = open.map(|&id| format!("#defined {}.\n", writer.signature(id))).collect();
    let shown = shows(writer);
    vec![defined + if shown.is_empty() { "#show.\n" } else { &shown }]
}

/// A `#show` for each output.
pub fn shows(writer: &Writer<'_>) -> String {
    let is_output = |&&id: &&RelationId| writer.program.outputs.iter().any(|output| output.relation() == id);
    let shown = writer.listed.iter().filter(is_output).filter(|&&id| Some(id) != writer.program.search.shown_terms);
    shown.map(|&id| format!("#show {}.\n", writer.signature(id))).collect()
}

pub fn body(scope: &Scope<'_>, literals: &[Literal]) -> Vec<String> {
    let write = |literal: &Literal| match literal {
        Literal::Positive(atom) => scope.atom(atom),
        Literal::Negative(atom) => format!("not {}", scope.atom(atom)),
        Literal::Compare(comparison, left, right) => scope.comparison(*comparison, left, right, SIGNS),
        Literal::Generate(var, _, ends) => {
            format!("{} = {}..{}", scope.var(*var), scope.operand(&ends[0], 1), scope.operand(&ends[1], 1))
        }
        Literal::Aggregate(inner) => aggregate(scope, inner),
    };
    literals.iter().map(write).collect()
}

fn aggregate(scope: &Scope<'_>, aggregate: &Aggregate) -> String {
    let (function, over_nothing) = match aggregate.fold {
        Fold::Count => ("#count", ""),
        Fold::Min => ("#min", "#sup"),
        Fold::Max => ("#max", "#inf"),
        Fold::Sum(_) | Fold::Mean => ("#sum", ""),
    };
    let is_idle =
        aggregate.fold == Fold::Count && matches!(aggregate.value, Expr::Const(_)) && !aggregate.key.is_empty();
    let mut element = scope.exprs([&aggregate.value].into_iter().filter(|_| !is_idle).chain(&aggregate.key)).join(",");
    if !aggregate.body.is_empty() {
        element = format!("{element} : {}", body(scope, &aggregate.body).join(", "));
    }
    let result = scope.var(aggregate.result);
    match aggregate.empty {
        Some(_) => format!("{result} = {function} {{ {element} }}"),
        None => format!("{result} = {function} {{ {element} }}, {result} != {over_nothing}"),
    }
}
