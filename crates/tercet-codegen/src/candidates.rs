//! The few plans that a variant gets compiled with.
//!
//! The data is not known yet, so the planner is asked about many made-up sets of relations, large and small, skewed
//! and even. Of its answers, those are kept that together come close to the best in every one of those.

use crate::stages;
use std::hash::{BuildHasher, Hash};
use tercet_bottomup::Interpreted;
use tercet_model::{Diagnostic, Program, RelationId};
use tercet_plan::join::{Plan, Source, Statistics};
use tercet_runtime::{Rule, Variant};
use tercet_standalone::price::price;
use tercet_store::{Shape, Spread};

const SCENARIOS: usize = 96;
/// A recursive variant gets up to two plans for each atom, and this many in all.
const MOST_PLANS: usize = 14;
/// For a rule that runs once.
const MOST_BASE_PLANS: usize = 4;
const MOST_CAREFUL_PLANS: usize = 2;
/// Bodies of more literals than this get fewer scenarios and plans, since each takes long.
const LONG_BODY: usize = 12;
/// Another plan must save at least this share of the price, in the geometric mean.
const WORTHWHILE: f64 = 0.025;

/// What is known of the relations before any fact is read.
pub(crate) struct Layout<'a> {
    pub program: &'a Program,
    pub set_columns: Vec<usize>,
    /// For a relation that has only the facts in the rules, their number.
    pub sizes: Vec<Option<usize>>,
}

struct Scenario<'a> {
    layout: &'a Layout<'a>,
    seed: usize,
}

impl Scenario<'_> {
    /// A number from 0 to 1 that depends on the seed and on `what`. In the first scenario all relations are alike.
    fn draw(&self, what: impl Hash) -> f64 {
        let bits = foldhash::quality::FixedState::default().hash_one((self.seed, what));
        if self.seed == 0 { 0.5 } else { bits as f64 / u64::MAX as f64 }
    }

    fn arity(&self, relation: RelationId) -> usize {
        self.layout.program[relation].arity().max(1)
    }
}

impl Statistics for Scenario<'_> {
    fn len(&self, Source { relation, delta }: Source) -> u64 {
        let made_up = || 10_f64.powf(1.5 + 5.0 * self.draw(("size", relation)));
        let full = self.layout.sizes[relation.index()].map_or_else(made_up, |size| size as f64);
        let share = if delta { 10_f64.powf(-4.0 * self.draw("delta").powi(2)) } else { 1.0 };
        (full * share).ceil() as u64
    }

    fn spread(&self, source: Source, columns: &[usize]) -> Spread {
        let (relation, len) = (source.relation, self.len(source).max(1) as f64);
        if columns.len() == self.arity(relation) {
            return Spread { distinct: len, crowding: 1.0 };
        }
        // Each column tells apart a share of what the others leave open. About one in four is a key by itself.
        let open = columns.iter().map(|column| (0.75 - self.draw(("column", relation, column))).max(0.0));
        let full = self.len(Source { relation, delta: false }).max(1) as f64;
        let distinct = full.powf(1.0 - open.product::<f64>()).min(len);
        Spread { distinct, crowding: (len / distinct).powf(1.0 + 0.5 * self.draw(("skew", relation))).min(len) }
    }

    fn set_column(&self, relation: RelationId) -> usize {
        self.layout.set_columns[relation.index()]
    }

    fn has_index(&self, source: Source, shape: &Shape) -> bool {
        *shape == Shape::whole(self.arity(source.relation), self.set_column(source.relation))
            || (!source.delta && self.draw("indexed") < 0.25)
    }
}

/// The first is the best guess.
pub(crate) fn plans(variant: &Variant<Interpreted<'_>>, layout: &Layout<'_>) -> Result<Vec<Plan>, Diagnostic> {
    let length = variant.rule.0.body.len().div_ceil(LONG_BODY).max(1);
    let scenarios: Vec<_> = (0..SCENARIOS.div_ceil(length * length)).map(|seed| Scenario { layout, seed }).collect();
    let mut plans: Vec<Plan> = Vec::new();
    for scenario in &scenarios {
        let plan = Interpreted::plan(variant, 0, scenario)?;
        if !plans.contains(&plan) {
            plans.push(plan);
        }
    }
    let delta = variant.delta.map(|(_, relation)| relation);
    let mut priced: Vec<(Plan, Vec<f64>)> = (plans.into_iter())
        .map(|plan| {
            let stages = stages::of(&plan);
            let prices = scenarios.iter().map(|scenario| price(&stages, &plan.indexes, delta, scenario).ln()).collect();
            (plan, prices)
        })
        .collect();
    let most = match (variant.careful, delta) {
        (true, _) => MOST_CAREFUL_PLANS,
        (_, None) => MOST_BASE_PLANS,
        _ => MOST_PLANS.min(2 * variant.rule.atoms().len()),
    };
    let (mut kept, mut least) = (Vec::new(), vec![f64::INFINITY; scenarios.len()]);
    while kept.len() < most.div_ceil(length) {
        let mean = |prices: &[f64]| prices.iter().zip(&least).map(|(a, b)| a.min(*b)).sum::<f64>() / least.len() as f64;
        let best = (0..priced.len()).min_by(|&a, &b| mean(&priced[a].1).total_cmp(&mean(&priced[b].1)));
        let Some(best) = best.filter(|&best| kept.is_empty() || mean(&least) - mean(&priced[best].1) > WORTHWHILE)
        else {
            break;
        };
        let (plan, prices) = priced.remove(best);
        least.iter_mut().zip(prices).for_each(|(least, price)| *least = least.min(price));
        kept.push(plan);
    }
    Ok(kept)
}
