//! A rule is safe when its body gives every variable a value, in whatever order the literals stand.

use tercet_model::{Comparison, Diagnostic, Expr, Literal, Rule, Sources, Span, Var};

/// What keeps a rule from being safe.
enum Unbound {
    Var(Var),
    Wildcard,
}

fn faults(rule: &Rule) -> Vec<Unbound> {
    let mut faults = Vec::new();
    find_unbound(&rule.body, &rule.head.arguments, vec![false; rule.variables.len()], &mut faults);
    faults
}

pub fn is_safe(rule: &Rule) -> bool {
    faults(rule).is_empty()
}

pub fn check_safety(rule: &Rule, sources: &Sources) -> Result<(), Diagnostic> {
    let faults = faults(rule);
    let named = faults.iter().find_map(|fault| match fault {
        Unbound::Var(var) => Some(rule.variables[var.index()].as_str()).filter(|name| !name.is_empty()),
        Unbound::Wildcard => None,
    });
    let name = match named {
        Some(name) => name,
        None if faults.is_empty() => return Ok(()),
        None => "_",
    };
    let error = Diagnostic::fault(format!("unsafe variable `{name}`: nothing in the body gives it a value"));
    let cure = format!("put `{name}` in a positive atom of the body, or set it equal to something that is known");
    Err(error.labelled(first_use(name, rule.span, sources), "ungrounded").help(cure))
}

/// Where `name` first stands as a whole word in `rule`; failing that, the whole rule.
fn first_use(name: &str, rule: Span, sources: &Sources) -> Span {
    let text = sources.quote(rule);
    let in_word = |c: Option<char>| c.is_some_and(|c| c.is_alphanumeric() || c == '_' || c == '?');
    let whole =
        |&at: &usize| !in_word(text[..at].chars().next_back()) && !in_word(text[at + name.len()..].chars().next());
    let found = text.match_indices(name).map(|(at, _)| at).find(whole).map(|at| rule.start as usize + at);
    found.map_or(rule, |start| Span::new(rule.file, start..start + name.len()))
}

fn find_unbound(body: &[Literal], results: &[Expr], mut bound: Vec<bool>, faults: &mut Vec<Unbound>) {
    while body.iter().fold(false, |progress, literal| bind(literal, &mut bound) | progress) {}
    // The causes come first: what is computed from an unbound variable is unbound too.
    let mut consequences = Vec::new();
    for literal in body {
        match literal {
            Literal::Positive(atom) | Literal::Negative(atom) => {
                atom.arguments.iter().for_each(|argument| report(argument, true, &bound, faults));
            }
            Literal::Compare(Comparison::Equal, left, right) => {
                for (side, other) in [(left, right), (right, left)] {
                    let list = if matches!(side, Expr::Var(_)) { &mut consequences } else { &mut *faults };
                    report(side, known(other, &bound), &bound, list);
                }
            }
            Literal::Compare(_, left, right) => {
                [left, right].iter().for_each(|side| report(side, false, &bound, faults))
            }
            Literal::Generate(_, _, arguments) => arguments.iter().for_each(|a| report(a, false, &bound, faults)),
            Literal::Aggregate(aggregate) => {
                let mut inside = vec![false; bound.len()];
                for &var in &aggregate.outer {
                    report(&Expr::Var(var), false, &bound, faults);
                    inside[var.index()] = true;
                }
                let results: Vec<Expr> = aggregate.key.iter().chain([&aggregate.value]).cloned().collect();
                find_unbound(&aggregate.body, &results, inside, faults);
            }
        }
    }
    faults.append(&mut consequences);
    results.iter().for_each(|result| report(result, false, &bound, faults));
}

/// A wildcard is fine only where `expr` is matched against a known value.
fn report(expr: &Expr, matched: bool, bound: &[bool], faults: &mut Vec<Unbound>) {
    match expr {
        Expr::Var(var) if !bound[var.index()] => faults.push(Unbound::Var(*var)),
        Expr::Wildcard if !matched => faults.push(Unbound::Wildcard),
        _ => {
            let matched = matched && matches!(expr, Expr::Compound(..));
            expr.arguments().iter().for_each(|argument| report(argument, matched, bound, faults));
        }
    }
}

fn known(expr: &Expr, bound: &[bool]) -> bool {
    !expr.any(&mut |part| matches!(part, Expr::Wildcard) || matches!(part, Expr::Var(var) if !bound[var.index()]))
}

/// Binds what `literal` can bind by now, and says whether that is anything new.
pub fn bind(literal: &Literal, bound: &mut [bool]) -> bool {
    match literal {
        Literal::Positive(atom) => atom.arguments.iter().fold(false, |new, argument| take_apart(argument, bound) | new),
        Literal::Compare(Comparison::Equal, left, right) => equate(left, right, bound),
        Literal::Generate(var, _, arguments) => {
            arguments.iter().all(|argument| known(argument, bound)) && take_apart(&Expr::Var(*var), bound)
        }
        Literal::Aggregate(aggregate) => {
            aggregate.outer.iter().all(|var| bound[var.index()]) && take_apart(&Expr::Var(aggregate.result), bound)
        }
        Literal::Negative(_) | Literal::Compare(..) => false,
    }
}

fn equate(left: &Expr, right: &Expr, bound: &mut [bool]) -> bool {
    match (left, right) {
        (Expr::Compound(f, a), Expr::Compound(g, b)) if f == g && a.len() == b.len() => {
            a.iter().zip(b).fold(false, |new, (a, b)| equate(a, b, bound) | new)
        }
        _ => (known(left, bound) && take_apart(right, bound)) || (known(right, bound) && take_apart(left, bound)),
    }
}

fn take_apart(pattern: &Expr, bound: &mut [bool]) -> bool {
    match pattern {
        Expr::Var(var) => !std::mem::replace(&mut bound[var.index()], true),
        Expr::Compound(_, fields) => fields.iter().fold(false, |new, field| take_apart(field, bound) | new),
        _ => false,
    }
}
