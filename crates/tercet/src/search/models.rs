//! Hands models to the caller as relations.

use super::{ground, is_needed, solve};
use crate::api::relation::Held;
use crate::job::Job;
use crate::{Method, Model, Results, Searched};
use std::ops::ControlFlow;
use tercet_asp::{Extent, Outcome};
use tercet_model::{Diagnostic, Kind};

pub fn visit_models(
    job: &mut Job<'_>,
    visit: &mut dyn FnMut(Model) -> ControlFlow<()>,
) -> Result<Searched, Diagnostic> {
    if !is_needed(job) || !matches!(job.request.method, Method::Auto | Method::Ground) {
        job.run()?;
        let _ = visit(Model { relations: job.take_results(), costs: Vec::new(), optimal: false });
        return Ok(Searched { models: 1, exhausted: true, optimum: false });
    }
    let wanted = job.wanted();
    let grounding = ground(job, &wanted)?;
    let vocabulary = job.take_vocabulary();
    let (job, mut outcome) = (&*job, Outcome::default());
    let relation = |id, rows| job.relation(id, Held::Listed { rows, undefined: None }, &vocabulary);
    let extents = || wanted.iter().copied().zip(&grounding.extents);
    // What is the same in every model is shared.
    let fixed: Vec<_> = extents().map(|(id, it)| it.atoms.is_empty().then(|| relation(id, it.facts.clone()))).collect();
    let result = solve(job, &grounding, &job.request.search.goal(), &mut outcome, |answer| {
        let mut holds = answer.holds.iter();
        let part = |((id, Extent { facts, uncertain, .. }), fixed): ((_, &Extent), &Option<_>)| {
            fixed.clone().unwrap_or_else(|| {
                let mut rows = facts.clone();
                uncertain.iter().filter(|_| holds.next() == Some(&true)).for_each(|row| rows.push(row));
                relation(id, rows)
            })
        };
        let relations = Results(extents().zip(&fixed).map(part).collect());
        match visit(Model { relations, costs: answer.costs.to_vec(), optimal: answer.optimal }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Diagnostic::new(Kind::ClosedPipe, "the caller has seen enough")),
        }
    });
    match result {
        Err(error) if error.kind() != Kind::ClosedPipe => Err(error),
        _ => Ok(Searched { models: outcome.models, exhausted: outcome.exhausted, optimum: outcome.optimum }),
    }
}
