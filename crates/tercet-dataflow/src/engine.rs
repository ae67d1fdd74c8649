//! Directs the workers of one process, an epoch at a time.
//!
//! It never waits for a worker to wind down: one that has been halted ends by itself, and frees its indexes then.

use crate::action::Counter;
use crate::circuit::{Circuit, Slot};
use crate::cluster::Cluster;
use crate::progress::Progress;
use crate::row::{Count, Row};
use crate::worker::{self, Gauges, Order, Report, Shared, Updates};
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::Thread;
use std::time::{Duration, Instant};
use tercet_model::{Diagnostic, Stop, Store};
use timely::CommunicationConfig;
use timely::communication::initialize_from;

/// Channels between workers grow with the square of their number.
pub(crate) const MOST_THREADS: usize = 64;
const POLL: Duration = Duration::from_millis(10);
/// How long an epoch gets to end after a fault, at least. What follows a fault need not end at all.
const GRACE: Duration = Duration::from_millis(200);

/// How an epoch ended, if the workers can take another.
pub(crate) struct Epoch {
    /// The changes to each output. The same row may come several times.
    pub outputs: Vec<Updates>,
    pub fault: Option<Diagnostic>,
}

pub(crate) struct Engine {
    shared: Arc<Shared>,
    workers: Vec<(Sender<Order>, Thread)>,
    reports: Receiver<Report>,
    /// It holds [`Slot::UNIT`]'s row for all processes.
    leads: bool,
    epochs: u32,
    /// How long the first epoch took.
    start_up: Duration,
}

impl Engine {
    pub fn start(circuit: Arc<Circuit>, jobs: usize, cluster: Option<&Cluster>) -> Result<Engine, Diagnostic> {
        let failed = |error: String| Diagnostic::fault(format!("cannot start the dataflow's threads: {error}"));
        let threads = if circuit.serial { 1 } else { jobs.clamp(1, MOST_THREADS) };
        let (allocators, presence) = match cluster {
            Some(cluster) => cluster.allocators(threads).map(|(all, presence)| (all, Some(presence)))?,
            None if threads == 1 => (CommunicationConfig::Thread.try_build().map_err(failed)?.0, None),
            None => (CommunicationConfig::Process(threads).try_build().map_err(failed)?.0, None),
        };
        let counters = || circuit.meters.iter().map(|_| 0.into()).collect();
        let gauges = |_| Gauges { counters: counters(), node: usize::MAX.into() };
        let shared = Arc::new(Shared {
            gauges: (0..threads).map(gauges).collect(),
            circuit,
            values: Arc::default(),
            halted: false.into(),
            finding: None.into(),
            processes: cluster.map_or(1, Cluster::processes),
        });
        let (report, reports) = mpsc::channel();
        let (orders, inboxes): (Vec<_>, Vec<_>) =
            (0..threads).map(|_| mpsc::channel()).map(|(orders, inbox)| (orders, Mutex::new(inbox))).unzip();
        let common = shared.clone();
        let guards = initialize_from(allocators, Box::new(()), move |allocator| {
            let thread = allocator.index() % threads;
            let inbox = inboxes[thread].lock().unwrap_or_else(PoisonError::into_inner);
            worker::work(allocator, common.clone(), thread, &inbox, &report);
        });
        let guards = guards.map_err(failed)?;
        let workers = orders.into_iter().zip(guards.guards().iter().map(|guard| guard.thread().clone())).collect();
        let leads = cluster.is_none_or(|cluster| cluster.process() == 0);
        let engine = Engine { shared, workers, reports, leads, epochs: 0, start_up: Duration::ZERO };
        // Dropping the guards would wait for the workers, so it must not happen here even if this thread cannot start.
        let guards = ManuallyDrop::new(guards);
        let reaper = std::thread::Builder::new().spawn(move || {
            ManuallyDrop::into_inner(guards).join();
            drop(presence);
        });
        reaper.map(|_| engine).map_err(|error| failed(error.to_string()))
    }

    /// Whether two more epochs can be numbered: one for a commit, and one to take it back.
    pub fn has_epochs(&self) -> bool {
        self.epochs < u32::MAX - 2
    }

    /// Applies changes to the inputs. After an error the engine is of no more use.
    pub fn run(
        &mut self,
        mut facts: Vec<(Slot, Updates)>,
        last: bool,
        store: &mut Store,
        stop: &Stop,
        cluster: Option<&Cluster>,
    ) -> Result<Epoch, Diagnostic> {
        if self.epochs == 0 && self.leads {
            facts.push((Slot::UNIT, vec![(Row::of(&[]), Count(1))]));
        }
        let started = Instant::now();
        let outputs = self.shared.values.lend(store, || {
            for (place, (orders, thread)) in self.workers.iter().enumerate().rev() {
                let share = |(slot, updates): &mut (Slot, Updates)| match place {
                    0 => (*slot, std::mem::take(updates)),
                    _ => (*slot, updates.split_off(updates.len() - updates.len() / (place + 1))),
                };
                // A worker that is gone has reported why.
                let _ = orders.send(Order { facts: facts.iter_mut().map(share).collect(), last });
                thread.unpark();
            }
            self.collect(stop, cluster).inspect_err(|_| self.halt())
        })?;
        if self.epochs == 0 {
            self.start_up = started.elapsed();
        }
        self.epochs += 1;
        Ok(Epoch { outputs, fault: self.take_fault() })
    }

    fn collect(&self, stop: &Stop, cluster: Option<&Cluster>) -> Result<Vec<Updates>, Diagnostic> {
        let mut outputs = vec![Updates::new(); self.shared.circuit.outputs.len()];
        let (mut reported, mut faulty_since, mut progress) = (0, None, Progress::default());
        while reported < self.workers.len() {
            match self.reports.recv_timeout(POLL) {
                Ok(report) => {
                    for (all, mut some) in outputs.iter_mut().zip(report?) {
                        if all.len() < some.len() {
                            std::mem::swap(all, &mut some);
                        }
                        all.append(&mut some);
                    }
                    reported += 1;
                    continue;
                }
                Err(RecvTimeoutError::Timeout) => progress.sample(self.counters(), self.busy()),
                Err(RecvTimeoutError::Disconnected) => return Err(Diagnostic::fault("the dataflow's threads ended")),
            }
            if stop.notes_are_due() || stop.is_requested() {
                progress.write(&mut stop.notes(), &self.shared.circuit.meters);
                stop.check()?;
            }
            faulty_since = faulty_since.or_else(|| self.finding().is_some().then(Instant::now));
            let lost = cluster.map_or(Ok(()), Cluster::check);
            // Waiting for as long as starting anew takes is at most twice the better choice.
            if lost.is_err() || faulty_since.is_some_and(|since| since.elapsed() > GRACE.max(self.start_up)) {
                self.take_fault().map_or(lost, Err)?;
            }
        }
        Ok(outputs)
    }

    fn finding(&self) -> MutexGuard<'_, Option<worker::Finding>> {
        self.shared.finding.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_fault(&self) -> Option<Diagnostic> {
        let finding = self.finding().take()?;
        Some(worker::explain(&finding.message).labelled(self.shared.circuit.fault_spans[finding.rule], "in this rule"))
    }

    /// Each counter, summed over this process's workers.
    pub fn counters(&self) -> Vec<i64> {
        let sum = |place: usize| {
            self.shared.gauges.iter().map(|own| own.counters[place].load(Relaxed)).fold(0, i64::saturating_add)
        };
        (0..self.shared.circuit.meters.len()).map(sum).collect()
    }

    /// The counter of a rule that some worker has lately worked on.
    fn busy(&self) -> Option<Counter> {
        self.shared.gauges.iter().find_map(|own| *self.shared.circuit.owners.get(own.node.load(Relaxed))?)
    }

    fn halt(&self) {
        self.shared.halted.store(true, Relaxed);
        self.workers.iter().for_each(|(_, thread)| thread.unpark());
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.halt();
    }
}

/// The rows that some updates add and those that they remove, once they have cancelled.
pub(crate) fn net(mut updates: Updates) -> [Vec<Row>; 2] {
    if updates.iter().any(|(_, count)| count.0 < 0) {
        differential_dataflow::consolidation::consolidate(&mut updates);
    }
    let removed = updates.iter().filter(|(_, count)| count.0 < 0).map(|(row, _)| row.clone()).collect();
    [updates.into_iter().filter(|(_, count)| count.0 > 0).map(|(row, _)| row).collect(), removed]
}
