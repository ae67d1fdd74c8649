//! One thread's part of a circuit.
//!
//! An operator can run for long without returning, so a worker is halted by unwinding. That prints nothing, and the
//! thread catches it before timely's channels are dropped, which would take it for a panic and pass it on.

mod fold;
mod render;
mod runner;
mod values;

pub(crate) use runner::explain;
pub(crate) use values::Values;

use crate::action::Counter;
use crate::circuit::{Circuit, NodeId, Slot};
use crate::row::{Count, Row};
use crate::wire::Digests;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;
use tercet_model::{Diagnostic, Store};
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::worker::Worker;

/// How many facts are fed between two steps.
const PORTION: usize = 1 << 16;

pub(crate) type Updates = Vec<(Row, Count)>;

/// One worker's share of the changes of one epoch.
pub(crate) struct Order {
    pub facts: Vec<(Slot, Updates)>,
    /// No epoch follows, so indexes can be freed as soon as they have been read.
    pub last: bool,
}

/// The changes to each output that one worker saw in an epoch.
pub(crate) type Report = Result<Vec<Updates>, Diagnostic>;

/// A rule's fault. The least comes first in evaluation, so it is not caused by another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Finding {
    pub stage: usize,
    pub round: u32,
    /// A place in [`Circuit::fault_spans`].
    pub rule: usize,
    pub message: String,
}

/// What the workers of one process have in common with the thread that directs them.
pub(crate) struct Shared {
    pub circuit: Arc<Circuit>,
    pub values: Arc<Values>,
    pub halted: AtomicBool,
    pub finding: Mutex<Option<Finding>>,
    /// One for each worker.
    pub gauges: Vec<Gauges>,
    pub processes: usize,
}

/// What one worker writes for others to read. It has cache lines to itself.
#[repr(align(128))]
pub(crate) struct Gauges {
    pub counters: Vec<AtomicI64>,
    /// The last node that it ran an action for.
    pub node: AtomicUsize,
}

struct Halted(Option<Diagnostic>);

/// Ends this worker, with the reason if its director does not know it.
#[cold]
pub(crate) fn halt(reason: Option<Diagnostic>) -> ! {
    resume_unwind(Box::new(Halted(reason)))
}

/// The process that a row with this digest belongs to.
pub(crate) fn process_of(digest: u64, processes: usize) -> usize {
    scaled((digest >> 32) as u32, processes)
}

#[inline]
fn scaled(fraction: u32, bound: usize) -> usize {
    ((u64::from(fraction) * bound as u64) >> 32) as usize
}

/// What one worker's operators share.
struct Context {
    shared: Arc<Shared>,
    thread: usize,
    /// Operations on inline values need no lock, because they mean the same in any store.
    blank: Store,
    digests: RefCell<Digests>,
}

impl Context {
    #[inline]
    fn poll(&self) {
        if self.shared.halted.load(Relaxed) {
            halt(None);
        }
    }

    #[inline]
    fn count(&self, counter: Option<Counter>, change: Count) {
        if let Some(Counter(place)) = counter {
            let counter = &self.shared.gauges[self.thread].counters[place];
            counter.store(counter.load(Relaxed).saturating_add(change.0), Relaxed);
        }
    }

    #[inline]
    fn working_on(&self, node: NodeId) {
        self.shared.gauges[self.thread].node.store(node.0, Relaxed);
    }

    /// The worker that keeps a key. Which process that is in does not depend on the number of threads.
    #[inline]
    fn owner(&self, key: &Row) -> u64 {
        let (threads, processes) = (self.shared.gauges.len(), self.shared.processes);
        if processes == 1 {
            return if threads == 1 { 0 } else { scaled(crate::wire::digest(key) as u32, threads) as u64 };
        }
        let mut digests = self.digests.borrow_mut();
        let digest = digests.of(key.values()).or_else(|| {
            self.shared.values.read(|store| digests.extend(store));
            digests.of(key.values())
        });
        digest.map_or(0, |digest| process_of(digest, processes) * threads + scaled(digest as u32, threads)) as u64
    }

    fn found(&self, finding: Finding) {
        let mut least = self.shared.finding.lock().unwrap_or_else(PoisonError::into_inner);
        *least = least.take().into_iter().chain([finding]).min();
    }
}

/// Carries out orders until it is halted.
pub(crate) fn work(
    allocator: Allocator,
    shared: Arc<Shared>,
    thread: usize,
    orders: &Receiver<Order>,
    reports: &Sender<Report>,
) {
    shared.values.adopt();
    let context = Rc::new(Context { shared, thread, blank: Store::default(), digests: RefCell::default() });
    // Without a clock, a worker that has nothing to do would spin.
    let mut worker = Worker::new(WorkerConfig::default(), allocator, Some(Instant::now()));
    let Err(payload) = catch_unwind(AssertUnwindSafe(|| serve(&mut worker, &context, orders, reports)));
    let reason = payload.downcast::<Halted>().map_or_else(
        |_| Some(Diagnostic::fault("a dataflow worker failed, which is a fault in Tercet").help("use --method auto")),
        |halted| halted.0,
    );
    // The director may be gone, and then nobody is left to tell.
    let _ = reason.map(|reason| reports.send(Err(reason)));
}

fn serve(
    worker: &mut Worker,
    context: &Rc<Context>,
    orders: &Receiver<Order>,
    reports: &Sender<Report>,
) -> std::convert::Infallible {
    let render::Ends { mut inputs, outputs, probe } = render::render(worker, context);
    let mut epoch = 0;
    loop {
        context.poll();
        let Ok(Order { facts, last }) = orders.try_recv() else {
            worker.step_or_park(None);
            continue;
        };
        for (Slot(slot), updates) in facts {
            for (fed, (row, count)) in updates.into_iter().enumerate() {
                inputs[slot].send(((row, ()), render::Time::new(epoch, 0), count));
                if fed % PORTION == PORTION - 1 {
                    context.poll();
                    worker.step();
                }
            }
        }
        epoch += 1;
        inputs.retain(|_| !last);
        inputs.iter_mut().for_each(|input| input.advance_to(epoch));
        while probe.less_than(&epoch) {
            context.poll();
            worker.step_or_park(None);
        }
        if reports.send(Ok(outputs.iter().map(|output| output.take()).collect())).is_err() {
            halt(None);
        }
    }
}
