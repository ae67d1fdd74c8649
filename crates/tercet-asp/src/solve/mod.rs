//! The solver: the stable models of a ground program, by conflict-driven learning in the manner of clasp.

mod analysis;
mod clauses;
mod completion;
mod formula;
mod inequalities;
mod minimality;
mod objective;
mod order;
mod restarts;
mod search;
mod trail;
mod unfounded;

pub use search::Statistics;

use crate::{Atom, GroundProgram, Lit};
use completion::Completion;
use search::Search;
use tercet_model::{Diagnostic, Stop};

/// Which atoms an answer holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reasoning {
    /// Those of one model.
    #[default]
    Models,
    /// Those that are in some model found so far.
    Brave,
    /// Those that are in every model found so far.
    Cautious,
}

/// What to make of a program's costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Optimization {
    /// Each model is cheaper than the one before.
    #[default]
    Optimum,
    /// As `Optimum`, and then every optimal model.
    AllOptimal,
    /// Every model within the bound, with its costs.
    Enumerate,
    Ignore,
}

#[derive(Clone, Debug, Default)]
pub struct Goal {
    /// How many answers to give, where 0 is all. By default 1, or all when each answer improves on the last.
    pub models: Option<u64>,
    pub reasoning: Reasoning,
    pub optimization: Optimization,
    /// The highest costs allowed, highest priority first.
    pub bound: Vec<i64>,
}

/// A model, or the consequences of the models so far.
pub struct Answer<'a> {
    /// Counts from 1, and from 1 again once the optimum is known.
    pub number: u64,
    /// Whether each of the observed atoms holds.
    pub holds: &'a [bool],
    pub costs: &'a [i64],
    /// The costs are known to be the least.
    pub optimal: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub models: u64,
    /// How many of them were given as optimal.
    pub optimal: u64,
    /// The costs of the last one.
    pub costs: Vec<i64>,
    /// No model before it was cheaper.
    pub improving: bool,
    /// No model is cheaper.
    pub optimum: bool,
    /// No further answer exists.
    pub exhausted: bool,
    pub statistics: Statistics,
}

type Report<'a> = dyn FnMut(Answer<'_>) -> Result<(), Diagnostic> + 'a;

struct Run<'a> {
    program: &'a GroundProgram,
    completion: &'a Completion,
    observed: Vec<Lit>,
    stop: &'a Stop,
    outcome: &'a mut Outcome,
    report: &'a mut Report<'a>,
}

/// Reports each answer, as the truth of the `observed` atoms. `outcome` is valid after an error too, such as a limit.
pub fn solve(
    program: &GroundProgram,
    observed: &[Atom],
    goal: &Goal,
    stop: &Stop,
    outcome: &mut Outcome,
    report: &mut Report<'_>,
) -> Result<(), Diagnostic> {
    let completion = Completion::of(program, stop)?;
    let observed = observed.iter().map(|atom| completion.renaming.of(atom.positive())).collect();
    let mut run = Run { program, completion: &completion, observed, stop, outcome, report };
    let optimization = if program.costs.is_empty() { Optimization::Ignore } else { goal.optimization };
    let models = goal.reasoning == Reasoning::Models;
    let limit = goal
        .models
        .unwrap_or(u64::from(models && matches!(optimization, Optimization::Ignore | Optimization::Enumerate)));
    match optimization {
        Optimization::Ignore => run.search(None, |run, search| run.enumerate(search, goal.reasoning, limit)),
        Optimization::Enumerate => run.search(Some(&goal.bound), |run, it| run.enumerate(it, goal.reasoning, limit)),
        Optimization::Optimum if models => run.search(Some(&goal.bound), |run, it| run.optimize(it, limit, true)),
        Optimization::Optimum | Optimization::AllOptimal => {
            run.search(Some(&goal.bound), |run, search| run.optimize(search, 0, models))?;
            if !run.outcome.optimum {
                return Ok(());
            }
            run.outcome.exhausted = false;
            run.search(Some(&run.outcome.costs.clone()), |run, search| run.enumerate(search, goal.reasoning, limit))
        }
    }
}

impl Run<'_> {
    /// Gives `drive` a new search, which heeds costs if there is a `bound`.
    fn search(
        &mut self,
        bound: Option<&[i64]>,
        drive: impl FnOnce(&mut Self, &mut Search<'_>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let Completion { formula, loops, renaming } = self.completion;
        let costs = self.program.costs.iter().filter(|_| bound.is_some());
        let costs = costs.map(|cost| cost.terms.iter().map(|&(lit, weight)| (renaming.of(lit), weight)).collect());
        let mut search = Search::new(formula, loops, costs);
        search.objective.set_bound(bound.unwrap_or_default());
        let result = drive(self, &mut search);
        self.outcome.exhausted = search.is_exhausted();
        let total = &mut self.outcome.statistics;
        total.choices += search.statistics.choices;
        total.conflicts += search.statistics.conflicts;
        total.restarts += search.statistics.restarts;
        result
    }

    fn answer(&mut self, number: u64, holds: &[bool]) -> Result<(), Diagnostic> {
        self.outcome.models += 1;
        self.outcome.optimal += u64::from(self.outcome.optimum);
        (self.report)(Answer { number, holds, costs: &self.outcome.costs, optimal: self.outcome.optimum })
    }

    /// Branch and bound.
    fn optimize(&mut self, search: &mut Search<'_>, limit: u64, reported: bool) -> Result<(), Diagnostic> {
        let mut found = 0;
        self.outcome.improving = true;
        while (limit == 0 || found < limit) && search.find_model(self.stop)? {
            found += 1;
            self.outcome.costs = search.objective.costs();
            if reported {
                self.answer(found, &self.observed.iter().map(|&lit| search.trail.is_true(lit)).collect::<Vec<_>>())?;
            }
            let mut cheaper = self.outcome.costs.clone();
            cheaper.iter_mut().rev().take(1).for_each(|last| *last -= 1);
            search.objective.set_bound(&cheaper);
        }
        self.outcome.optimum = found > 0 && search.is_exhausted();
        Ok(())
    }

    fn enumerate(&mut self, search: &mut Search<'_>, reasoning: Reasoning, limit: u64) -> Result<(), Diagnostic> {
        let (mut found, mut holds) = (0, vec![reasoning == Reasoning::Cautious; self.observed.len()]);
        while (limit == 0 || found < limit) && search.find_model(self.stop)? {
            found += 1;
            self.outcome.costs = search.objective.costs();
            for (holds, &lit) in holds.iter_mut().zip(&self.observed) {
                *holds = match reasoning {
                    Reasoning::Models => search.trail.is_true(lit),
                    Reasoning::Brave => *holds || search.trail.is_true(lit),
                    Reasoning::Cautious => *holds && search.trail.is_true(lit),
                };
            }
            self.answer(found, &holds)?;
            if reasoning == Reasoning::Models {
                search.skip_model();
            } else {
                // The next model must change the answer.
                let cautious = reasoning == Reasoning::Cautious;
                let open = self.observed.iter().zip(&holds).filter(|&(_, &holds)| holds == cautious);
                search.require(open.map(|(lit, _)| lit.flipped_if(cautious)));
            }
        }
        Ok(())
    }
}
