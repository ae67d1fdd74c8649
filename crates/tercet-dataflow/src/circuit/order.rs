//! The order in which a body's atoms are joined.
//!
//! The planner binds variables, and an atom is joined where its plan first reads it. That order is only changed to keep
//! each join on a key. It rests on sizes alone, which all processes know, and it stays for as long as the circuit does.

use super::parts::{Bound, Conjunction, Kind, Part, Scan, settle};
use crate::action::Register;
use tercet_model::{Atom, Expr, Literal, OnFault, RelationId, Rule, Span, Var};
use tercet_plan::join::{self, Request, Source, Statistics};
use tercet_store::{Shape, Spread};

/// For each atom, as a relation of its own: its size and arity.
struct Guesses(Vec<(f64, usize)>);

impl Statistics for Guesses {
    fn len(&self, source: Source) -> u64 {
        self.0[source.relation.index()].0 as u64
    }

    fn spread(&self, source: Source, columns: &[usize]) -> Spread {
        let (size, arity) = self.0[source.relation.index()];
        let distinct = size.powf((columns.len() as f64 / arity.max(1) as f64).sqrt());
        Spread { distinct, crowding: size / distinct }
    }

    fn set_column(&self, relation: RelationId) -> usize {
        self.0[relation.index()].1.saturating_sub(1)
    }

    fn has_index(&self, _: Source, _: &Shape) -> bool {
        true
    }
}

/// The places of the atoms in the planner's order, given that `known` is bound from the start.
fn planned(atoms: &[Scan], known: &[Register]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..atoms.len()).collect();
    if atoms.len() + usize::from(!known.is_empty()) < 3 {
        return order;
    }
    let (mut guesses, span) = (Guesses(Vec::new()), Span::default());
    let mut atom = |vars: &[Register], size: f64| {
        guesses.0.push((size.max(1.0), vars.len()));
        let arguments = vars.iter().map(|&var| Expr::Var(Var(var as u32))).collect();
        Atom { relation: RelationId(guesses.0.len() as u32 - 1), arguments, span }
    };
    let selected = |scan: &Scan| scan.source.size.powf(if scan.steps.is_empty() { 1.0 } else { 0.6 });
    let mut body: Vec<_> = atoms.iter().map(|scan| Literal::Positive(atom(&scan.vars, selected(scan)))).collect();
    let mut delta = atoms.iter().position(|scan| scan.source.recursive);
    if !known.is_empty() {
        delta = Some(body.len());
        body.push(Literal::Positive(atom(known, atoms[0].source.size)));
    }
    let vars = Vec::from_iter(atoms.iter().flat_map(|scan| &scan.vars).chain(known).copied().collect::<Bound>());
    let variables = vec![String::new(); vars.last().map_or(0, |last| last + 1)];
    let rule = Rule { head: atom(&vars, 1.0), body, variables, on_fault: OnFault::Stop, span };
    if let Some(plan) = join::plan(&rule, Request { delta, exhaustive: true, ..Request::default() }, &guesses) {
        order.sort_by_key(|&place| plan.indexes.iter().position(|(source, _)| source.relation.index() == place));
    }
    order
}

/// Whether a part may run for the sake of a key, when a join would otherwise have none.
pub(super) fn may_give_key(part: &Part, bound: &Bound, constants: &Bound) -> bool {
    match part.kind {
        Kind::Aggregate(_) => !part.fallible,
        Kind::Generate(_) => part.is_plain(bound) || !part.arguments.iter().all(|it| constants.contains(it)),
        _ => part.is_plain(bound),
    }
}

/// Puts the atoms in the order of their joins. Without `known`, the first one is scanned.
pub(super) fn arrange(body: &mut Conjunction, known: Option<&[Register]>, constants: &Bound) {
    let planned = planned(&body.atoms, known.unwrap_or_default());
    let walk = |first: Option<usize>| {
        let start = first.map_or(known.unwrap_or_default(), |first| &body.atoms[first].vars);
        let mut bound: Bound = start.iter().chain(constants).copied().collect();
        let (mut order, mut products) = (Vec::from_iter(first), 0);
        loop {
            settle(&body.parts, &mut bound, &Part::is_plain);
            let mut reach = bound.clone();
            settle(&body.parts, &mut reach, &|part, bound| may_give_key(part, bound, constants));
            let distance = |&place: &usize| match &body.atoms[place].vars {
                vars if !vars.iter().any(|var| reach.contains(var)) => 3,
                vars if !vars.iter().any(|var| bound.contains(var)) => 2,
                vars => usize::from(!vars.iter().all(|var| bound.contains(var))),
            };
            let left = planned.iter().copied().filter(|place| !order.contains(place));
            let Some(next) = left.min_by_key(distance) else { return (order, products) };
            products += usize::from(distance(&next) == 3);
            bound.extend(&body.atoms[next].vars);
            order.push(next);
        }
    };
    let mut best = walk(planned.first().copied().filter(|_| known.is_none()));
    for &first in planned.iter().skip(1).filter(|_| known.is_none()) {
        if best.1 > 0 {
            best = std::cmp::min_by_key(best, walk(Some(first)), |(_, products)| *products);
        }
    }
    body.atoms = best.0.into_iter().map(|place| body.atoms[place].clone()).collect();
}
