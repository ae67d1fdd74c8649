//! A rule whose joins are functions. It has no planner, and can only pick one of them.

use crate::description::{self, Join};
use crate::price::price;
use tercet_model::{Diagnostic, OnFault, RelationId, Span};
use tercet_runtime::task::{Failure, Run, Task};
use tercet_runtime::{Rule, Variant};
use tercet_store::{Index, Shape, Source, Statistics};

#[derive(Clone, Copy)]
pub(crate) struct Compiled {
    pub rule: &'static description::Rule,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) struct Picked {
    join: &'static Join,
    indexes: Vec<(Source, Shape)>,
}

impl PartialEq for Picked {
    fn eq(&self, other: &Picked) -> bool {
        std::ptr::eq(self.join, other.join)
    }
}

/// The variant's joins, the cheapest first. Each comes with its number, from 1.
fn ranked(variant: &Variant<Compiled>, statistics: &dyn Statistics) -> Vec<(usize, Picked)> {
    let (place, delta) = variant.delta.unzip();
    let Some(own) = variant.rule.rule.variants.iter().find(|own| own.delta == place) else { return Vec::new() };
    let joins = if variant.careful && !own.careful.is_empty() { own.careful } else { own.joins };
    let mut priced = Vec::new();
    for (number, join) in (1..).zip(joins) {
        let indexes: Vec<_> = join.indexes.iter().map(description::Lookup::index).collect();
        let price = if joins.len() > 1 { price(join.stages, &indexes, delta, statistics) } else { 1.0 };
        priced.push((price, (number, Picked { join, indexes })));
    }
    priced.sort_by(|a, b| a.0.total_cmp(&b.0));
    priced.into_iter().map(|(_, join)| join).collect()
}

/// An outlook is the number of the join that has won a trial, which then goes before all prices.
impl Rule for Compiled {
    type Plan = Picked;
    type Scratch = ();

    #[inline]
    fn head(self) -> RelationId {
        self.rule.head
    }

    fn atoms(self) -> Vec<(usize, RelationId)> {
        self.rule.atoms.to_vec()
    }

    fn span(self) -> Span {
        self.span
    }

    #[inline]
    fn on_fault(self) -> OnFault {
        self.rule.on_fault
    }

    fn counts(self) -> bool {
        self.rule.counts
    }

    fn plan(variant: &Variant<Self>, outlook: usize, statistics: &dyn Statistics) -> Result<Picked, Diagnostic> {
        let joins = ranked(variant, statistics);
        let favoured = joins.iter().position(|&(number, _)| number == outlook).unwrap_or(0);
        let none = || Diagnostic::fault("no join was compiled for this rule").at(variant.rule.span);
        joins.into_iter().nth(favoured).map(|(_, join)| join).ok_or_else(none)
    }

    fn rivals(variant: &Variant<Self>, statistics: &dyn Statistics) -> Result<Vec<(usize, Picked)>, Diagnostic> {
        Ok(ranked(variant, statistics))
    }

    fn indexes(plan: &Picked) -> &[(Source, Shape)] {
        &plan.indexes
    }

    fn is_divisible(plan: &Picked) -> bool {
        plan.join.divisible
    }

    #[inline]
    fn run(
        _: &Variant<Self>,
        plan: &Picked,
        indexes: &[&Index],
        (): &mut (),
        mut task: Task<'_>,
    ) -> Result<Run, Failure> {
        let outcome = (plan.join.run)(&mut task, indexes);
        task.finish(outcome.map(|()| 0))
    }
}
