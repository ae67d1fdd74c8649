//! Checks a costly plan against others on the data itself.
//!
//! Estimates miss how columns and relations are correlated, and a wrong guess can cost a thousandfold. So when a run is
//! about to be long, the plans that other assumptions favour are tried on a small
//! part of the work. Plans are judged by counted effort, not by time, so the choice is the same in every run.

use crate::task::Share;
use crate::{Rule, Runner};
use tercet_model::Diagnostic;
use tercet_store::Statistics;

/// A trial runs these of `PARTS` parts of the plan's outermost loop.
const TRIED: [usize; 4] = [9, 43, 78, 115];
const PARTS: usize = 128;
/// The effort of entering a tuple in a new index.
const INDEXING: u64 = 4;

impl<R: Rule> Runner<'_, R> {
    /// Leaves the variant with the plan that does best.
    #[cold]
    pub(crate) fn hold_trial(&mut self, variant: usize) -> Result<(), Diagnostic> {
        let entrant = &mut self.variants[variant];
        entrant.tried_at = entrant.spent.saturating_add(entrant.expected_effort(self.database));
        let Some(incumbent) = entrant.plan.clone().filter(R::is_divisible) else { return Ok(()) };
        entrant.delta.into_iter().for_each(|(_, relation)| self.database.resample_delta(relation));
        let mut plans = vec![(entrant.outlook, incumbent)];
        for (outlook, plan) in R::rivals(entrant, self.database)? {
            if R::is_divisible(&plan) && plans.iter().all(|(_, other)| *other != plan) {
                plans.push((outlook, plan));
            }
        }
        if plans.len() == 1 {
            return Ok(());
        }
        let Some(mut least) = self.try_plan(variant, u64::MAX) else { return Ok(()) };
        let mut best = 0;
        for (place, (outlook, plan)) in plans.iter().enumerate().skip(1) {
            if self.indexing(plan) > (least * (PARTS / TRIED.len()) as u64).max(self.variants[variant].spent) {
                continue;
            }
            self.adopt(variant, *outlook, plan.clone());
            // A sample is rough, so only a clear winner is taken.
            if let Some(effort) = self.try_plan(variant, least / 2) {
                (best, least) = (place, effort);
            }
        }
        let (outlook, plan) = plans.swap_remove(best);
        self.adopt(variant, outlook, plan);
        self.drop_unused_indexes();
        Ok(())
    }

    fn indexing(&self, plan: &R::Plan) -> u64 {
        let missing = R::indexes(plan).iter().filter(|(source, shape)| !self.database.has_index(*source, shape));
        missing.map(|(source, _)| INDEXING * self.database.len(*source)).sum()
    }

    /// The effort of the variant's plan on the tried parts, unless that is above `budget`.
    fn try_plan(&mut self, variant: usize, budget: u64) -> Option<u64> {
        TRIED.into_iter().try_fold(0, |spent, part| {
            let share = Share { part, parts: PARTS, budget: budget - spent };
            Some(spent + self.run_alone(variant, share, None).ok()?.effort).filter(|&spent| spent <= budget)
        })
    }
}
