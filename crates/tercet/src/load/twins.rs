//! The warning for a query or a rule that asks for `alice` where the facts have `"alice"`, or the other way round.

use crate::job::Job;
use std::collections::BTreeMap;
use tercet_model::clause::{CONS, Item, NIL, Node};
use tercet_model::{Diagnostic, Expr, Literal, Program, Store, Term, Value};
use tercet_syntax::Dialect;

/// The text that Prolog's double quotes have made this list of codes of.
fn text_of_codes(mut list: Value, store: &Store) -> Option<String> {
    let mut text = String::new();
    while let Term::Compound(functor, &[code, rest]) = store.term(list) {
        let code = code.as_small().filter(|_| store.text(functor) == Some(CONS))?;
        text.push(char::from_u32(code.try_into().ok()?).filter(|character| !character.is_control())?);
        list = rest;
    }
    (store.text(list) == Some(NIL) && !text.is_empty()).then_some(text)
}

fn codes_of_text(text: &str, store: &Store) -> Option<Value> {
    let (cons, nil) = (store.find(Term::Symbol(CONS))?, store.find(Term::Symbol(NIL))?);
    let prepend = |rest, code| store.find(Term::Compound(cons, &[Value::small(u32::from(code).into())?, rest]));
    text.chars().rev().try_fold(nil, prepend).filter(|&list| list != nil)
}

/// The known values that are spelled like `value`, but for quotes.
fn twins(value: Value, store: &Store) -> Vec<Value> {
    let text = match store.term(value) {
        Term::Int(number) => number.to_string(),
        Term::Symbol(text) | Term::String(text) => text.to_owned(),
        _ => return Vec::from_iter(text_of_codes(value, store).and_then(|text| store.find(Term::Symbol(&text)))),
    };
    let bare = text.trim_matches(['"', '\'']);
    let spellings = [bare.to_owned(), format!("\"{bare}\""), format!("'{bare}'")];
    let number = bare.parse().ok().filter(|number: &i64| number.to_string() == bare).map(Term::Int);
    let texts = spellings.iter().flat_map(|spelling| [Term::Symbol(spelling), Term::String(spelling)]);
    let known = texts.chain(number).filter_map(|term| store.find(term)).chain(codes_of_text(bare, store));
    known.filter(|&twin| twin != value).collect()
}

/// Whether `value` stands in a fact or a rule, at any depth, or is an integer that a range may give. The atoms of
/// bodies count only if `in_atoms`.
fn occurs(value: Value, in_atoms: bool, program: &Program, store: &Store) -> bool {
    // The arguments of a term are stored before it.
    let mut around = Vec::with_capacity(store.stored());
    let holds = |other: Value, around: &[bool]| other == value || other.index().is_some_and(|index| around[index]);
    for stored in store.values() {
        let inside = |parts: &[Value]| parts.iter().any(|&part| holds(part, &around));
        around.push(matches!(store.term(stored), Term::Compound(_, parts) if inside(parts)));
    }
    let in_expr = |expr: &Expr| matches!(*expr, Expr::Const(other) if holds(other, &around));
    let number = if let Term::Int(number) = store.term(value) { Some(number) } else { None };
    let in_rule = |head: &[Expr], body: &[Literal]| {
        head.iter().any(|argument| argument.any(&mut { in_expr }))
            || body
                .iter()
                .filter(|it| in_atoms || !matches!(it, Literal::Positive(_) | Literal::Negative(_)))
                .any(|it| it.any_expr(&mut { in_expr }) || (number.is_some() && matches!(it, Literal::Generate(..))))
    };
    let in_node = |&node: &Node| node == Node::Atom(value) || number.is_some_and(|number| node == Node::Int(number));
    program.relations.iter().any(|relation| relation.facts.values().iter().any(|&other| holds(other, &around)))
        || program.rules.iter().any(|rule| in_rule(&rule.head.arguments, &rule.body))
        || (program.search.statements.iter())
            .any(|it| it.head.atoms().any(|atom| in_rule(&atom.arguments, &it.body.literals)))
        || program
            .clauses
            .items
            .iter()
            .any(|item| matches!(item, Item::Clause(tree) if tree.nodes().iter().any(in_node)))
}

/// The twin that occurs in place of `value`, if that itself occurs nowhere. Both are spelled.
fn replaced(value: Value, in_atoms: bool, job: &Job<'_>) -> Option<[String; 2]> {
    let (program, store) = (&job.program, &job.context.store);
    let twins = Some(twins(value, store)).filter(|it| !it.is_empty() && !occurs(value, in_atoms, program, store))?;
    let twin = twins.into_iter().find(|&twin| occurs(twin, in_atoms, program, store))?;
    Some([value, twin].map(|value| {
        if let Some(text) = text_of_codes(value, store) {
            return format!("{text:?}");
        }
        let mut spelling = Vec::new();
        job.dialect.notation().write_term(value, store, &mut spelling);
        String::from_utf8_lossy(&spelling).into_owned()
    }))
}

pub(super) fn warn(job: &mut Job<'_>) {
    let warnings = [of_query(job), of_strings(job)].concat();
    job.context.warnings.extend(warnings);
}

/// A table's cell that is spelled like a constant is one, so it never matches that string in a clingo rule.
fn of_strings(job: &Job<'_>) -> Vec<Diagnostic> {
    /// Each string that has a twin costs a pass over the facts.
    const MOST: usize = 8;
    if !job.has_inputs || job.dialect != Dialect::Clingo {
        return Vec::new();
    }
    let (store, mut places) = (&job.context.store, BTreeMap::new());
    let statements = job.program.search.statements.iter().flat_map(|it| it.conjunctions()).map(|it| &it.literals);
    for literal in job.program.rules.iter().map(|rule| &rule.body).chain(statements).flatten() {
        literal.each_atom(&mut |atom, _| {
            for argument in &atom.arguments {
                if let &Expr::Const(value) = argument {
                    places.entry(value).or_insert(atom.span);
                }
            }
        });
    }
    // Rules that have both spellings mean to tell them apart.
    let is_suspect = |value: Value| {
        matches!(store.term(value), Term::String(_)) && twins(value, store).iter().any(|it| !places.contains_key(it))
    };
    let warning = |(&value, &span)| {
        let [written, twin] = replaced(value, false, job)?;
        let warning = Diagnostic::warning(format!("`{written}` occurs in no fact, but `{twin}` does"));
        Some(warning.at(span).help(format!("they are two values; write `{twin}`")))
    };
    places.iter().filter(|&(&value, _)| is_suspect(value)).take(MOST).filter_map(warning).collect()
}

/// A warning for each constant of the query that occurs nowhere, though a twin of it does.
fn of_query(job: &Job<'_>) -> Vec<Diagnostic> {
    // Directives may yet load facts.
    let Some(query) = job.query.as_ref().filter(|_| !job.program.clauses.has_goals()) else { return Vec::new() };
    let (store, mut constants, mut warnings) = (&job.context.store, Vec::new(), Vec::new());
    for argument in &query.atom.arguments {
        argument.any(&mut |expr| {
            constants.extend(if let Expr::Const(value) = expr { Some(*value) } else { None });
            false
        });
    }
    let mut seen = std::collections::HashSet::new();
    while let Some(constant) = constants.pop() {
        if !seen.insert(constant) {
            continue;
        } else if let Term::Compound(_, arguments) = store.term(constant) {
            constants.extend(arguments);
        }
        if let Some([asked, twin]) = replaced(constant, true, job) {
            let warning = Diagnostic::warning(format!("`{asked}` occurs in no fact or rule, but `{twin}` does"));
            warnings.push(warning.at(query.atom.span).help(format!("they are two values; ask for `{twin}`")));
        }
    }
    warnings
}
