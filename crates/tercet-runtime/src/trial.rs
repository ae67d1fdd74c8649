//! Checks a costly plan against others on the data itself.
//!
//! Estimates miss how columns and relations are correlated, and a wrong guess can cost a thousandfold. So when a run is
//! about to be long, the plans that other assumptions favour are tried on a small part of the work. Plans are judged by
//! counted effort, not by time, so the choice is the same in every run.

use crate::task::{Failure, Share};
use crate::variant::{TELLING_EFFORT, TRIAL_EFFORT};
use crate::{Rule, Runner};
use tercet_model::Diagnostic;
use tercet_store::Statistics;

/// Some parts of a plan's outermost loop, and how many it is cut into.
#[derive(Clone, Copy)]
struct Extract(&'static [usize], usize);

const SAMPLE: Extract = Extract(&[9, 43, 78, 115], 128);
const WHOLE: Extract = Extract(&[0], 1);
/// The effort of entering a tuple in a new index.
const INDEXING: u64 = 4;

impl Extract {
    /// The effort of a whole run, from that of this extract.
    fn in_all(self, effort: u64) -> u64 {
        effort.saturating_mul((self.1 / self.0.len()) as u64)
    }
}

impl<R: Rule> Runner<'_, R> {
    /// Leaves the variant with the plan that does best, unless this run is too short to tell.
    #[cold]
    pub(crate) fn hold_trial(&mut self, variant: usize) -> Result<(), Diagnostic> {
        let Some(incumbent) = self.variants[variant].plan.clone().filter(R::is_divisible) else { return Ok(()) };
        let Some((extract, mut least)) = self.measure(variant) else { return Ok(()) };
        let entrant = &mut self.variants[variant];
        if !entrant.needs_trial(extract.in_all(least)) {
            return Ok(());
        }
        entrant.tried_at = entrant.spent.saturating_add(extract.in_all(least));
        let (spent, mut indexed) = (entrant.spent, 0_u64);
        entrant.delta.into_iter().for_each(|(_, relation)| self.database.resample_delta(relation));
        let (mut plans, mut best) = (vec![(entrant.outlook, incumbent)], 0);
        for (outlook, plan) in R::rivals(entrant, self.database)? {
            let is_new = R::is_divisible(&plan) && plans.iter().all(|(_, other)| *other != plan);
            // The rivals' new indexes together may cost half of what a better plan could save.
            let with_own = indexed.saturating_add(self.indexing(&plan));
            if !is_new || (with_own > indexed && with_own > extract.in_all(least).max(spent) / 2) {
                continue;
            }
            indexed = with_own;
            self.adopt(variant, outlook, plan.clone());
            // A sample is rough, so only a clear winner is taken.
            if let Ok(effort) = self.try_plan(variant, extract, least / 2) {
                (best, least) = (plans.len(), effort);
            }
            plans.push((outlook, plan));
        }
        if plans.len() > 1 {
            let (outlook, plan) = plans.swap_remove(best);
            self.adopt(variant, outlook, plan);
            self.drop_unused_indexes();
        }
        Ok(())
    }

    /// An extract that tells plans apart, and at least what the variant's plan takes for it. A sample may miss all of a
    /// short outermost loop, however much work is inside that.
    fn measure(&mut self, variant: usize) -> Option<(Extract, u64)> {
        let sampled = self.try_plan(variant, SAMPLE, u64::MAX).ok()?;
        if SAMPLE.in_all(sampled) >= TELLING_EFFORT {
            return Some((SAMPLE, sampled));
        }
        let budget = (TRIAL_EFFORT + 1).max(self.variants[variant].spent / 4);
        match self.try_plan(variant, WHOLE, budget) {
            Err(Failure::Fault(_)) => None,
            outcome => Some((WHOLE, outcome.unwrap_or(budget))),
        }
    }

    fn indexing(&self, plan: &R::Plan) -> u64 {
        let missing = R::indexes(plan).iter().filter(|(source, shape)| !self.database.has_index(*source, shape));
        missing.map(|(source, _)| self.database.len(*source).saturating_mul(INDEXING)).fold(0, u64::saturating_add)
    }

    /// The effort of the variant's plan on an extract. It is stopped if that is above `budget`.
    fn try_plan(&mut self, variant: usize, Extract(tried, parts): Extract, budget: u64) -> Result<u64, Failure> {
        tried.iter().try_fold(0, |spent, &part| {
            let effort = self.run_alone(variant, Share { part, parts, budget: budget - spent }, None)?.effort;
            Some(spent + effort).filter(|&spent| spent <= budget).ok_or(Failure::Stopped)
        })
    }
}
