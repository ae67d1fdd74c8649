//! Unfolding of pools: `p(1;2)` stands for `p(1)` and `p(2)`, in a copy each of the rule or element around it.

use super::Lowered;
use crate::clingo::ast::{Aggregate, Conditional, Formula, Head, Literal, Premise, Rule, Term};
use tercet_model::search::Sign;
use tercet_model::{Diagnostic, Span};

/// How many items the combinations of several pools may hold.
const MAX_ITEMS: usize = 1 << 22;

/// Each way to pick one alternative for every item.
fn product<A, B: Clone>(items: &[A], span: Span, unfold: impl Fn(&A) -> Lowered<Vec<B>>) -> Lowered<Vec<Vec<B>>> {
    let mut lists = vec![Vec::with_capacity(items.len())];
    for item in items {
        let alternatives = unfold(item)?;
        if let [only] = &alternatives[..] {
            lists.iter_mut().for_each(|list| list.push(only.clone()));
        } else if lists.len() > 1 && lists.len() * alternatives.len() > MAX_ITEMS / items.len() {
            let error = Diagnostic::fault("these pools have too many combinations").at(span);
            return Err(error.help("state each pool as facts, and join them with a rule"));
        } else {
            let longer = |list: &Vec<B>, last: &B| list.iter().chain([last]).cloned().collect();
            lists = lists.iter().flat_map(|list| alternatives.iter().map(|last| longer(list, last))).collect();
        }
    }
    Ok(lists)
}

fn concatenate<A, B>(items: &[A], unfold: impl Fn(&A) -> Lowered<Vec<B>>) -> Lowered<Vec<B>> {
    Ok(items.iter().map(unfold).collect::<Lowered<Vec<_>>>()?.into_iter().flatten().collect())
}

fn map<A, B>(items: Vec<A>, make: impl FnMut(A) -> B) -> Lowered<Vec<B>> {
    Ok(items.into_iter().map(make).collect())
}

fn is_pooled(term: &Term) -> bool {
    term.any(&mut |part| matches!(part, Term::Pool(_)))
}

fn term(whole: &Term, span: Span) -> Lowered<Vec<Term>> {
    match whole {
        _ if !is_pooled(whole) => Ok(vec![whole.clone()]),
        Term::Function(functor, parts) => map(terms(parts, span)?, |parts| Term::Function(*functor, parts)),
        Term::Apply(op, parts, at) => map(terms(parts, span)?, |parts| Term::Apply(*op, parts, *at)),
        Term::Interval(parts) => map(terms(parts, span)?, Term::Interval),
        _ => concatenate(whole.parts(), |alternative| term(alternative, span)),
    }
}

pub fn terms(list: &[Term], span: Span) -> Lowered<Vec<Vec<Term>>> {
    product(list, span, |item| term(item, span))
}

pub fn literal(whole: &Literal) -> Lowered<Vec<Literal>> {
    let with = |formula| Literal { formula, sign: whole.sign, span: whole.span };
    match &whole.formula {
        Formula::Truth(_) => Ok(vec![whole.clone()]),
        Formula::Atom(name, lists) => {
            map(concatenate(lists, |list| terms(list, whole.span))?, |list| with(Formula::Atom(*name, vec![list])))
        }
        Formula::Chain(list, between) => map(terms(list, whole.span)?, |it| with(Formula::Chain(it, between.clone()))),
    }
}

/// The single comparisons of a chain, with its sign. Any other literal stays whole.
pub fn links(whole: &Literal) -> Vec<Literal> {
    let Formula::Chain(terms, between) = &whole.formula else { return vec![whole.clone()] };
    let link = |(pair, &it): (&[Term], _)| Literal { formula: Formula::Chain(pair.to_vec(), vec![it]), ..*whole };
    terms.windows(2).zip(between).map(link).collect()
}

/// Literals of which one must hold: a negated chain holds when one of its links fails.
pub fn cases(whole: &Literal) -> Lowered<Vec<Literal>> {
    let alternatives = literal(whole)?;
    Ok(if whole.sign == Sign::Negated { alternatives.iter().flat_map(links).collect() } else { alternatives })
}

pub fn condition(literals: &[Literal], span: Span) -> Lowered<Vec<Vec<Literal>>> {
    product(literals, span, cases)
}

fn guards(whole: &Aggregate, span: Span) -> Lowered<Vec<Aggregate>> {
    let unfolded = product(&whole.guards, span, |(comparison, bound)| map(term(bound, span)?, |it| (*comparison, it)))?;
    map(unfolded, |guards| Aggregate { guards, ..whole.clone() })
}

/// The heads and the bodies that the rule stands for, which have pools only in elements and conditional literals.
pub fn rule(Rule { head, body, span }: &Rule) -> Lowered<(Vec<Head>, Vec<Vec<Premise>>)> {
    let span = *span;
    let heads = match head {
        Head::Literal(whole) => map(literal(whole)?, Head::Literal),
        Head::Aggregate(whole) => map(guards(whole, span)?, Head::Aggregate),
        Head::Cost(list) => map(terms(list, span)?, Head::Cost),
        Head::Show(whole) => map(term(whole, span)?, Head::Show),
        Head::External(atom, value) => {
            concatenate(&literal(atom)?, |atom| map(term(value, span)?, |value| Head::External(atom.clone(), value)))
        }
        Head::Disjunction(disjuncts) => {
            let unfold = |it: &Conditional| match it.condition.is_empty() {
                true => map(literal(&it.literal)?, |literal| Conditional { literal, condition: Vec::new() }),
                false => Ok(vec![it.clone()]),
            };
            map(product(disjuncts, span, unfold)?, Head::Disjunction)
        }
    };
    let bodies = product(body, span, |premise| match premise {
        Premise::Literal(whole) => map(cases(whole)?, Premise::Literal),
        Premise::Aggregate(whole) => map(guards(whole, span)?, Premise::Aggregate),
        Premise::Conditional(_) => Ok(vec![premise.clone()]),
    });
    Ok((heads?, bodies?))
}
