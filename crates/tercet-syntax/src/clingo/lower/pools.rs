//! Unfolding of pools: `p(1;2)` stands for `p(1)` and `p(2)`, in a copy each of the rule or element around it.
//!
//! [`extent`](super::extent) has made sure that there is room for the copies.

use crate::clingo::ast::{Aggregate, Conditional, Formula, Head, Literal, Premise, Rule, Term};
use tercet_model::search::Sign;

/// Each way to pick one alternative for every item.
fn product<A, B: Clone>(items: &[A], unfold: impl Fn(&A) -> Vec<B>) -> Vec<Vec<B>> {
    let mut lists = vec![Vec::with_capacity(items.len())];
    for item in items {
        let alternatives = unfold(item);
        if let [only] = &alternatives[..] {
            lists.iter_mut().for_each(|list| list.push(only.clone()));
        } else {
            let longer = |list: &Vec<B>, last: &B| list.iter().chain([last]).cloned().collect();
            lists = lists.iter().flat_map(|list| alternatives.iter().map(|last| longer(list, last))).collect();
        }
    }
    lists
}

fn concatenate<A, B>(items: &[A], unfold: impl Fn(&A) -> Vec<B>) -> Vec<B> {
    items.iter().flat_map(unfold).collect()
}

fn map<A, B>(items: Vec<A>, make: impl FnMut(A) -> B) -> Vec<B> {
    items.into_iter().map(make).collect()
}

fn is_pooled(term: &Term) -> bool {
    term.any(&mut |part| matches!(part, Term::Pool(_)))
}

fn term(whole: &Term) -> Vec<Term> {
    match whole {
        _ if !is_pooled(whole) => vec![whole.clone()],
        Term::Function(functor, parts) => map(terms(parts), |parts| Term::Function(*functor, parts)),
        Term::Apply(op, parts, at) => map(terms(parts), |parts| Term::Apply(*op, parts, *at)),
        Term::Interval(parts) => map(terms(parts), Term::Interval),
        _ => concatenate(whole.parts(), term),
    }
}

pub fn terms(list: &[Term]) -> Vec<Vec<Term>> {
    product(list, term)
}

pub fn literal(whole: &Literal) -> Vec<Literal> {
    let with = |formula| Literal { formula, sign: whole.sign, span: whole.span };
    match &whole.formula {
        Formula::Truth(_) => vec![whole.clone()],
        Formula::Atom(name, lists) => {
            map(concatenate(lists, |list| terms(list)), |list| with(Formula::Atom(*name, vec![list])))
        }
        Formula::Chain(list, between) => map(terms(list), |it| with(Formula::Chain(it, between.clone()))),
    }
}

/// The single comparisons of a chain, with its sign. Any other literal stays whole.
pub fn links(whole: &Literal) -> Vec<Literal> {
    let Formula::Chain(terms, between) = &whole.formula else { return vec![whole.clone()] };
    let link = |(pair, &it): (&[Term], _)| Literal { formula: Formula::Chain(pair.to_vec(), vec![it]), ..*whole };
    terms.windows(2).zip(between).map(link).collect()
}

/// Literals of which one must hold: a negated chain holds when one of its links fails.
pub fn cases(whole: &Literal) -> Vec<Literal> {
    let alternatives = literal(whole);
    if whole.sign == Sign::Negated { alternatives.iter().flat_map(links).collect() } else { alternatives }
}

pub fn condition(literals: &[Literal]) -> Vec<Vec<Literal>> {
    product(literals, cases)
}

fn guards(whole: &Aggregate) -> Vec<Aggregate> {
    let unfolded = product(&whole.guards, |(comparison, bound)| map(term(bound), |it| (*comparison, it)));
    map(unfolded, |guards| Aggregate { guards, ..whole.clone() })
}

/// The heads and the bodies that the rule stands for, which have pools only in elements and conditional literals.
pub fn rule(Rule { head, body, .. }: &Rule) -> (Vec<Head>, Vec<Vec<Premise>>) {
    let heads = match head {
        Head::Literal(whole) => map(literal(whole), Head::Literal),
        Head::Aggregate(whole) => map(guards(whole), Head::Aggregate),
        Head::Cost(list) => map(terms(list), Head::Cost),
        Head::Show(whole) => map(term(whole), Head::Show),
        Head::External(atom, value) => {
            concatenate(&literal(atom), |atom| map(term(value), |value| Head::External(atom.clone(), value)))
        }
        Head::Disjunction(disjuncts) => {
            let unfold = |it: &Conditional| match it.condition.is_empty() {
                true => map(literal(&it.literal), |literal| Conditional { literal, condition: Vec::new() }),
                false => vec![it.clone()],
            };
            map(product(disjuncts, unfold), Head::Disjunction)
        }
    };
    let bodies = product(body, |premise| match premise {
        Premise::Literal(whole) => map(cases(whole), Premise::Literal),
        Premise::Aggregate(whole) => map(guards(whole), Premise::Aggregate),
        Premise::Conditional(_) => vec![premise.clone()],
    });
    (heads, bodies)
}
