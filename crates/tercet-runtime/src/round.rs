//! Runs a batch of variants against relations that do not change meanwhile, on one thread or many.
//!
//! A large batch is cut into tasks in a way that does not depend on the number of threads, and what the workers
//! derive is then put in the order of keys. Tasks share the value store; those that must add to it are run again, in
//! order, with the store to themselves. So the number of threads shows in nothing but the time.

use crate::notes::Notary;
use crate::task::{Failure, Run, Scratch, Share, Sink, Task};
use crate::{Database, Rule, Settings, Stored, Variant};
use foldhash::HashSet;
use smallvec::SmallVec;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;
use tercet_model::{Access, Diagnostic, RelationId, Store};
use tercet_store::{Index, Shape, Source};

/// Batches of fewer loop iterations than this stay on one thread.
const PARALLEL_EFFORT: u64 = 1 << 13;
const TASK_EFFORT: u64 = 1 << 11;
const MOST_TASKS: u64 = 128;

#[derive(Default)]
struct Worker<S> {
    scratch: Scratch,
    registers: S,
    /// For each relation of the stratum, the new tuples that this worker has derived.
    pending: Vec<Index>,
}

pub struct Runner<'a, R: Rule> {
    pub database: &'a mut Database,
    pub variants: Vec<Variant<R>>,
    pub relations: &'a [RelationId],
    pub settings: &'a Settings,
    store: &'a mut Store,
    /// The first is the calling thread's, and holds all that is pending when a batch ends.
    workers: Vec<Worker<R::Scratch>>,
    plans_made: usize,
    notary: Notary<'a>,
    /// For each relation, the tuples that are derived but neither pending nor in it.
    pub elsewhere: Vec<u64>,
}

impl<'a, R: Rule> Runner<'a, R> {
    pub fn new(
        variants: Vec<Variant<R>>,
        relations: &'a [RelationId],
        database: &'a mut Database,
        store: &'a mut Store,
        settings: &'a Settings,
    ) -> Self {
        let (workers, notary, elsewhere) = (Vec::new(), Notary::new(relations), Vec::new());
        let mut runner =
            Runner { database, variants, relations, settings, store, workers, plans_made: 0, notary, elsewhere };
        runner.add_workers(1);
        runner
    }

    fn add_workers(&mut self, count: usize) {
        let empty = |&relation: &RelationId| Index::new(self.database[relation].full.arity() - 1);
        while self.workers.len() < count {
            self.workers.push(Worker { pending: self.relations.iter().map(empty).collect(), ..Worker::default() });
        }
    }

    /// The tuples derived for each relation of the stratum and not yet committed, and the database.
    #[inline]
    pub fn pending(&mut self) -> (&mut [Index], &mut Database) {
        (&mut self.workers[0].pending, self.database)
    }

    /// Brings the run's notes up to date.
    #[cold]
    pub fn take_notes(&mut self) {
        let pending = |place: usize| {
            let waiting = self.workers.iter().map(|worker| worker.pending[place].tuples());
            waiting.chain(self.elsewhere.get(place).copied()).fold(0, u64::saturating_add)
        };
        let derivations = self.variants.iter().filter(|variant| variant.place.is_some());
        let costs = derivations.map(|variant| (variant.rule.span(), variant.combinations, variant.seconds));
        self.notary.write(&mut self.settings.stop.notes(), self.database, pending, costs);
    }

    /// Gives the variants in `batch` plans that suit the data, and builds the indexes that those need.
    #[inline]
    fn prepare(&mut self, batch: &[usize]) -> Result<(), Diagnostic> {
        if batch.iter().any(|&variant| self.variants[variant].needs_plan(self.database)) {
            self.replan(batch)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn replan(&mut self, batch: &[usize]) -> Result<(), Diagnostic> {
        let mut replaced = false;
        for &place in batch {
            let variant = &mut self.variants[place];
            if variant.needs_plan(self.database) {
                self.plans_made += 1;
                replaced |= variant.plan.is_some();
                let plan = R::plan(variant, variant.outlook, self.database)?;
                variant.set_plan(variant.outlook, plan, self.plans_made, self.database);
            }
        }
        if replaced {
            self.drop_unused_indexes();
        }
        self.find_indexes(batch);
        Ok(())
    }

    pub fn adopt(&mut self, variant: usize, outlook: usize, plan: R::Plan) {
        self.plans_made += 1;
        self.variants[variant].set_plan(outlook, plan, self.plans_made, self.database);
        self.find_indexes(&[variant]);
    }

    /// An index of a relation that still grows costs time in every round.
    pub fn drop_unused_indexes(&mut self) {
        let used: HashSet<_> =
            self.variants.iter().flat_map(Variant::indexes).map(|(source, shape)| (*source, shape)).collect();
        for &relation in self.relations {
            let is_used = |delta, shape: &Shape| used.contains(&(Source { relation, delta }, shape));
            self.database[relation].full.keep_only(|shape| is_used(false, shape));
            self.database[relation].delta.keep_only(|shape| is_used(true, shape));
        }
    }

    fn find_indexes(&mut self, batch: &[usize]) {
        self.database.ensure(batch.iter().flat_map(|&variant| self.variants[variant].indexes()));
        for &variant in batch {
            let find =
                |(source, shape): &(Source, Shape)| Some((*source, self.database.relation(*source).slot(shape)?));
            self.variants[variant].slots = self.variants[variant].indexes().iter().filter_map(find).collect();
        }
    }

    /// Runs the variants in `batch`, adding what they derive to what is pending.
    #[inline]
    pub fn run(&mut self, batch: &[usize]) -> Result<(), Diagnostic> {
        if self.settings.stop.notes_are_due() {
            self.take_notes();
        }
        self.prepare(batch)?;
        let efforts = batch.iter().map(|&variant| self.variants[variant].expected_effort(self.database));
        if efforts.fold(0, u64::saturating_add) >= PARALLEL_EFFORT {
            return self.run_in_tasks(batch);
        }
        batch.iter().try_for_each(|&variant| self.run_whole(variant, None))
    }

    /// Runs one variant on this thread. It derives into `sink`, or else into what is pending.
    #[inline]
    pub fn run_one(&mut self, variant: usize, sink: Sink<'_>) -> Result<(), Diagnostic> {
        self.prepare(&[variant])?;
        self.run_whole(variant, Some(sink))
    }

    #[inline]
    fn run_whole(&mut self, variant: usize, mut sink: Option<Sink<'_>>) -> Result<(), Diagnostic> {
        loop {
            match self.run_alone(variant, Share::WHOLE, sink.as_mut().map(Sink::reborrow)) {
                Ok(run) => {
                    self.record(variant, run);
                    return Ok(());
                }
                Err(failure) => self.recover(variant, failure)?,
            }
        }
    }

    #[inline]
    pub fn run_alone(&mut self, variant: usize, share: Share, sink: Option<Sink<'_>>) -> Result<Run, Failure> {
        let (relations, access) = (self.database.relations(), Access::Exclusive(self.store));
        run_task(&self.variants[variant], share, relations, &mut self.workers[0], sink, access, self.settings)
    }

    #[inline]
    fn record(&mut self, variant: usize, run: Run) {
        self.variants[variant].record(self.database, run.combinations, run.effort);
        self.variants[variant].seconds += run.seconds;
    }

    /// A fault may come from an operation that ran ahead of its guard, so it counts only under a careful plan.
    #[cold]
    fn recover(&mut self, variant: usize, failure: Failure) -> Result<(), Diagnostic> {
        let failed = &mut self.variants[variant];
        match failure {
            Failure::Stopped => {
                self.settings.stop.notes().rule = Some(failed.rule.span());
                self.settings.stop.check()
            }
            Failure::Fault(fault) if failed.careful => {
                Err(fault.describe(self.store).labelled(failed.rule.span(), "in this rule"))
            }
            Failure::Fault(_) => {
                (failed.careful, failed.plan) = (true, None);
                self.replan(&[variant])
            }
        }
    }

    fn run_in_tasks(&mut self, batch: &[usize]) -> Result<(), Diagnostic> {
        let variants = batch.iter().map(|&variant| &self.variants[variant]);
        let longest = variants.max_by_key(|variant| variant.expected_effort(self.database));
        self.settings.stop.notes().rule = longest.map(|variant| variant.rule.span());
        let mut tasks = Vec::new();
        for &variant in batch {
            if self.variants[variant].needs_trial(self.variants[variant].expected_effort(self.database)) {
                self.hold_trial(variant)?;
            }
            let (effort, plan) = (self.variants[variant].expected_effort(self.database), &self.variants[variant].plan);
            let parts = if plan.as_ref().is_some_and(R::is_divisible) {
                (effort / TASK_EFFORT).clamp(1, MOST_TASKS)
            } else {
                1
            };
            tasks.extend(
                (0..parts as usize).map(|part| (variant, Share { part, parts: parts as usize, ..Share::WHOLE })),
            );
        }
        let mut outcomes = self.run_shared(&tasks).into_iter();
        for tasks in tasks.chunk_by(|a, b| a.0 == b.0) {
            let outcomes: Vec<_> = outcomes.by_ref().take(tasks.len()).collect();
            let variant = tasks[0].0;
            let total = tasks.iter().zip(outcomes).try_fold(Run::default(), |total, (&(_, share), outcome)| {
                Ok(total + outcome.map_or_else(|| self.run_alone(variant, share, None), Ok)?)
            });
            match total {
                Ok(run) => self.record(variant, run),
                Err(failure) => self.recover(variant, failure).and_then(|()| self.run_whole(variant, None))?,
            }
        }
        for place in 0..self.relations.len() {
            let width = self.workers[0].pending[place].keys().width();
            let parts =
                self.workers.iter_mut().map(|worker| std::mem::replace(&mut worker.pending[place], Index::new(width)));
            self.workers[0].pending[place] = Index::unite_sorted(width, parts.collect());
        }
        Ok(())
    }

    /// Runs tasks on all threads. Those that did not succeed have no outcome.
    fn run_shared(&mut self, tasks: &[(usize, Share)]) -> Vec<Option<Run>> {
        let threads = rayon::current_num_threads().min(tasks.len());
        self.add_workers(threads);
        let (next, mut done) = (AtomicUsize::new(0), vec![Vec::new(); threads]);
        let (variants, relations, store, settings) =
            (&self.variants, self.database.relations(), &*self.store, self.settings);
        let work = |worker: &mut Worker<R::Scratch>, done: &mut Vec<(usize, Run)>| {
            loop {
                let place = next.fetch_add(1, Ordering::Relaxed);
                let Some(&(variant, share)) = tasks.get(place) else { return };
                let outcome =
                    run_task(&variants[variant], share, relations, worker, None, Access::Shared(store), settings);
                done.extend(outcome.ok().map(|run| (place, run)));
            }
        };
        if threads > 1 {
            rayon::scope(|scope| {
                self.workers.iter_mut().zip(&mut done).for_each(|(worker, done)| scope.spawn(|_| work(worker, done)));
            });
        }
        let mut outcomes = vec![None; tasks.len()];
        done.into_iter().flatten().for_each(|(place, run)| outcomes[place] = Some(run));
        outcomes
    }
}

#[inline]
fn run_task<R: Rule>(
    variant: &Variant<R>,
    share: Share,
    relations: &[Stored],
    worker: &mut Worker<R::Scratch>,
    sink: Option<Sink<'_>>,
    access: Access<'_>,
    settings: &Settings,
) -> Result<Run, Failure> {
    let Some(plan) = &variant.plan else { return Ok(Run::default()) };
    if settings.stop.is_requested() {
        return Err(Failure::Stopped);
    }
    let started = variant.timing_weight().filter(|_| settings.timed).map(|weight| (Instant::now(), weight));
    let mut indexes = SmallVec::<[&Index; 8]>::new();
    for &(source, slot) in &variant.slots {
        indexes.push(relations[source.relation.index()].version(source.delta).at(slot));
    }
    // A subsumption derives tuples to remove, which are known by their nature.
    let known = variant.place.map(|_| relations[variant.rule.head().index()].full.primary());
    let mut sink = sink;
    let sink = match &mut sink {
        Some(sink) => sink.reborrow(),
        None => Sink::Pending {
            known: known.filter(|known| known.tuples() > 0),
            pending: &mut worker.pending[variant.head],
        },
    };
    let task = Task::new(variant, share, &mut worker.scratch, sink, access, &settings.stop);
    let run = R::run(variant, plan, &indexes, &mut worker.registers, task)?;
    Ok(Run { seconds: started.map_or(0.0, |(time, weight)| weight * time.elapsed().as_secs_f64()), ..run })
}
