//! How much a rule's pools unfold to, which is counted before any of it is made.

use super::Lowered;
use crate::budget::Budget;
use crate::clingo::ast::{Aggregate, Conditional, Formula, Head, Literal, Premise, Rule, Term};
use tercet_model::search::Sign;

/// Some alternatives, and the terms and literals in them all. Counts saturate.
#[derive(Clone, Copy)]
struct Extent {
    alternatives: usize,
    parts: usize,
}

impl Extent {
    const fn one(parts: usize) -> Extent {
        Extent { alternatives: 1, parts }
    }

    /// Each of these with each of `other`.
    fn and(self, other: Extent) -> Extent {
        let parts = [self.parts.saturating_mul(other.alternatives), other.parts.saturating_mul(self.alternatives)];
        Extent {
            alternatives: self.alternatives.saturating_mul(other.alternatives),
            parts: parts[0].saturating_add(parts[1]),
        }
    }

    fn or(self, other: Extent) -> Extent {
        let alternatives = self.alternatives.saturating_add(other.alternatives);
        Extent { alternatives, parts: self.parts.saturating_add(other.parts) }
    }
}

fn all(extents: impl Iterator<Item = Extent>) -> Extent {
    extents.fold(Extent::one(0), Extent::and)
}

fn any(extents: impl Iterator<Item = Extent>) -> Extent {
    extents.fold(Extent { alternatives: 0, parts: 0 }, Extent::or)
}

/// Counts what unfolding copies on the way, which is everything at each level of a term around a pool.
#[derive(Default)]
struct Meter {
    copied: usize,
    /// The variables and intervals met so far, each of which is listed in every statement made of its rule.
    variables: usize,
}

impl Meter {
    fn term(&mut self, term: &Term) -> Extent {
        self.variables += usize::from(matches!(term, Term::Variable(..) | Term::Anonymous(_) | Term::Interval(_)));
        if let Term::Pool(alternatives) = term {
            return any(alternatives.iter().map(|alternative| self.term(alternative)));
        }
        let extent = self.terms(term.parts()).and(Extent::one(1));
        self.copied = self.copied.saturating_add(if extent.alternatives > 1 { extent.parts / 8 } else { 0 });
        extent
    }

    fn terms(&mut self, terms: &[Term]) -> Extent {
        all(terms.iter().map(|term| self.term(term)))
    }

    fn literal(&mut self, literal: &Literal) -> Extent {
        let extent = match &literal.formula {
            Formula::Truth(_) => Extent::one(0),
            Formula::Atom(_, lists) => any(lists.iter().map(|list| self.terms(list))),
            // A negated chain has a case for each link.
            Formula::Chain(terms, links) if literal.sign == Sign::Negated => {
                let whole = self.terms(terms);
                Extent { alternatives: whole.alternatives.saturating_mul(links.len()), ..whole.or(whole) }
            }
            Formula::Chain(terms, _) => self.terms(terms),
        };
        extent.and(Extent::one(1))
    }

    fn conditional(&mut self, literal: Option<&Literal>, condition: &[Literal]) -> Extent {
        all(literal.into_iter().chain(condition).map(|literal| self.literal(literal)))
    }

    /// Its guards and its elements.
    fn aggregate(&mut self, aggregate: &Aggregate) -> (Extent, Extent) {
        let guards = all(aggregate.guards.iter().map(|(_, bound)| self.term(bound)));
        let elements = aggregate.elements.iter().map(|element| {
            self.terms(&element.tuple)
                .and(self.conditional(element.literal.as_ref(), &element.condition))
                .and(Extent::one(1))
        });
        (guards, any(elements))
    }

    fn rule(&mut self, rule: &Rule) -> Extent {
        let body = all(rule.body.iter().map(|premise| match premise {
            Premise::Literal(literal) => self.literal(literal),
            Premise::Conditional(it) => Extent::one(self.conditional(Some(&it.literal), &it.condition).parts),
            Premise::Aggregate(aggregate) => {
                let (guards, elements) = self.aggregate(aggregate);
                guards.and(Extent::one(elements.parts))
            }
        }));
        // The parts of a head that each become a statement with the whole body.
        let mut statements = Extent::one(0);
        let head = match &rule.head {
            Head::Literal(literal) => self.literal(literal),
            Head::Cost(terms) => self.terms(terms),
            Head::Show(term) => self.term(term),
            Head::External(atom, value) => self.literal(atom).and(self.term(value)),
            Head::Aggregate(aggregate) => {
                let (guards, elements) = self.aggregate(aggregate);
                statements = statements.or(elements);
                guards
            }
            Head::Disjunction(disjuncts) => all(disjuncts.iter().map(|Conditional { literal, condition }| {
                let extent = self.conditional(Some(literal), condition);
                if condition.is_empty() {
                    return extent;
                }
                statements = statements.or(extent);
                Extent::one(0)
            })),
        };
        head.and(body).and(statements).and(Extent::one(self.variables / 4))
    }
}

pub fn charge_rule(rule: &Rule, budget: &Budget) -> Lowered<()> {
    let mut meter = Meter::default();
    let extent = meter.rule(rule);
    budget.spend(extent.parts.saturating_add(meter.copied), rule.span)
}

/// Whether `literal` stands for just itself.
pub fn is_single(literal: &Literal) -> bool {
    Meter::default().literal(literal).alternatives == 1
}
