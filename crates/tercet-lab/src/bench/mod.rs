//! Measures systems on graphs, and goes on from the results that a folder already has.
//!
//! The order is graph, system, repeat, variant. So a graph is made and solved once, and the variants of one system,
//! which are compared most closely, take turns under the same conditions.

mod machine;
pub mod options;
mod output;
mod process;
mod series;
mod system;
mod trial;

pub use process::{Usage, supervise};
pub use series::{Scale, Series, select};
pub use system::{Catalogue, Installed, System};

use crate::closure::{self, Answer, Goal};
use crate::error::AtPath;
use crate::results::{FORMAT, Log, Outcome, Run};
use crate::{Counts, LabError, Variant};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use options::{PerSystem, Query};
use series::Instance;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};
use tercet_model::Location;
use tercet_tables::Layout;
use trial::{Trial, digest};

/// A short run is repeated at most this often for the sake of [`Plan::min_time`].
const MOST_REPEATS: usize = 50;

/// What to measure. Its paths are absolute.
pub struct Plan {
    /// The executable that has the `measure` command.
    pub tercet: PathBuf,
    pub systems: Vec<Installed>,
    pub series: Vec<Series>,
    pub variants: Vec<Variant>,
    pub query: Option<Query>,
    pub runs: usize,
    pub timeout: PerSystem,
    /// Runs are repeated until they have taken this long together.
    pub min_time: PerSystem,
    pub out: PathBuf,
    /// Where a folder for graphs and answers is made, and removed again.
    pub scratch: PathBuf,
    /// Where built programs are kept.
    pub cache: PathBuf,
}

/// A folder that is removed when the benchmark ends.
struct Scratch(PathBuf);

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

/// The graph that is being measured.
struct Subject {
    /// The fields that all its runs share.
    template: Run,
    counts: Counts,
    goal: Goal,
    right: Answer,
}

struct Campaign<'a> {
    plan: &'a Plan,
    scratch: Scratch,
    log: Log,
    progress: ProgressBar,
    /// The systems and variants that have reached their time-out in this series.
    stopped: BTreeSet<(&'a str, Variant)>,
}

impl Plan {
    fn variants_of(&self, installed: &Installed) -> impl Iterator<Item = Variant> {
        self.variants.iter().copied().filter(|variant| installed.system.definition.variants.contains(variant))
    }

    /// Fills the cache for the whole closure, and returns what failed.
    pub fn build(&self) -> Result<Vec<String>, LabError> {
        let mut failures = Vec::new();
        for installed in &self.systems {
            for variant in self.variants_of(installed) {
                let failure = Trial::new(self, installed, variant, Goal::default()).build()?.err();
                failures.extend(failure.map(|cause| format!("{}, {}: {cause}", installed.system.name, variant.name())));
            }
        }
        Ok(failures)
    }

    /// Measures whatever the results in [`Plan::out`] still lack.
    pub fn measure(&self) -> Result<(), LabError> {
        // A bad file or query is found now, and not hours from now.
        for instance in self.series.iter().flat_map(|series| &series.instances) {
            if self.query.is_some() || matches!(instance, Instance::File(_)) {
                instance.load(self.query.as_ref())?;
            }
        }
        std::fs::create_dir_all(&self.out).at(&self.out)?;
        let log = Log::open(&self.out)?;
        // Named after the results, so that what an interrupted run left is cleared when it resumes.
        let scratch = Scratch(self.scratch.join(format!("tercet-bench-{}", digest(&self.out))));
        trial::renew(&scratch.0)?;
        let steps = self.series.iter().map(|series| series.instances.len()).sum::<usize>() * self.systems.len();
        let style = ProgressStyle::with_template("{elapsed_precise} {bar:24} {pos}/{len} {wide_msg}");
        let progress = ProgressBar::new(steps as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(ProgressFinish::AndClear);
        let mut campaign = Campaign { plan: self, scratch, log, progress, stopped: BTreeSet::new() };
        for series in &self.series {
            campaign.stopped.clear();
            for instance in &series.instances {
                let subject = campaign.prepare(series, instance)?;
                for installed in &self.systems {
                    campaign.measure(&subject, installed)?;
                    campaign.progress.inc(1);
                }
            }
        }
        Ok(())
    }
}

impl<'a> Campaign<'a> {
    /// Writes the graph's files and works out the right answer.
    fn prepare(&self, series: &Series, instance: &Instance) -> Result<Subject, LabError> {
        self.progress.set_message(instance.name());
        let (edges, goal) = instance.load(self.plan.query.as_ref())?;
        for (name, layout) in [(trial::EDGES, Layout::tsv()), (trial::FACTS, Layout::facts())] {
            edges.write(&Location::File(self.scratch.0.join(name)), &layout)?;
        }
        let (counts, right) = closure::search(&edges, goal);
        let query = self.plan.query.as_ref().map(Query::to_string);
        let template = Run {
            format: FORMAT,
            machine: machine::describe(),
            graph: series.graph.clone(),
            series: query.iter().fold(series.label.clone(), |label, query| format!("{label}, {query}")),
            instance: instance.name(),
            size: instance.size(&edges),
            query,
            edges: counts.edges as u64,
            paths: counts.paths as u64,
            ..Run::default()
        };
        Ok(Subject { template, counts, goal, right })
    }

    fn measure(&mut self, subject: &Subject, installed: &'a Installed) -> Result<(), LabError> {
        let (plan, name) = (self.plan, installed.system.name.as_str());
        let prepare = |variant| {
            let trial = Trial::new(plan, installed, variant, subject.goal);
            let Subject { template, counts, right, .. } = subject;
            let run = Run {
                system: name.to_owned(),
                version: installed.version.clone(),
                rewrites: installed.system.definition.rewrites,
                setup: digest((&template.machine, &trial.identity, template.edges, right.digest)),
                variant,
                combinations: u64::try_from(counts.combinations(variant)).unwrap_or(u64::MAX),
                timeout: plan.timeout.of(name),
                ..template.clone()
            };
            (trial, run)
        };
        let mut cells: Vec<_> = plan.variants_of(installed).map(prepare).collect();
        while cells.iter().any(|(_, run)| self.wants(run)) {
            for (trial, template) in &mut cells {
                if self.wants(template) {
                    self.run_once(trial, template.clone(), subject.right)?;
                }
            }
        }
        for (_, run) in &cells {
            if self.log.repeats(run).last().is_some_and(|last| last.outcome == Outcome::Timeout) {
                self.stopped.insert((name, run.variant));
            }
        }
        Ok(())
    }

    /// Whether the cell of `run` needs another result.
    fn wants(&self, run: &Run) -> bool {
        let repeats = self.log.repeats(run);
        let Some(last) = repeats.last() else { return true };
        let walls = || repeats.iter().filter(|repeat| repeat.outcome == Outcome::Ok).map(|repeat| repeat.wall);
        let is_brief = walls().sum::<f64>() < self.plan.min_time.of(&run.system) && repeats.len() < MOST_REPEATS;
        match last.outcome {
            Outcome::Ok => walls().count() < self.plan.runs || is_brief,
            Outcome::Skipped => !self.is_stopped(run),
            Outcome::Timeout => last.timeout < run.timeout,
            Outcome::Wrong => false,
            // Its cause may have been mended since, so a later benchmark tries again.
            Outcome::Crash => !self.log.is_fresh(run),
        }
    }

    fn is_stopped(&self, run: &Run) -> bool {
        self.stopped.iter().any(|&(system, variant)| system == run.system && variant == run.variant)
    }

    fn run_once(&mut self, trial: &mut Trial<'_>, mut run: Run, right: Answer) -> Result<(), LabError> {
        self.progress.set_message(format!("{} {} {}", run.instance, run.system, run.variant.name()));
        run.time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        if !self.is_stopped(&run) || self.log.repeats(&run).last().is_some_and(|last| last.outcome == Outcome::Ok) {
            match trial.build()? {
                Ok(build) => {
                    run.build = build;
                    trial.run(&self.scratch.0, right, &mut run)?;
                }
                Err(cause) => (run.outcome, run.detail) = (Outcome::Crash, Some(cause)),
            }
        }
        self.log.append(run)
    }
}
