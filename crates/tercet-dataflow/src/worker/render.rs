//! A circuit as timely and differential operators.
//!
//! Every stage is an iterative scope, whether it recurs or not, so each operator is compiled for one type of time.
//! Between stages an update keeps that type, with its round set back to zero.

use super::runner::{Runner, Tail};
use super::{Context, Finding, Updates, halt};
use crate::action::Counter;
use crate::circuit::{Feed, Folding, Node, NodeId, Origin};
use crate::row::{Count, Row};
use differential_dataflow::ExchangeData;
use differential_dataflow::consolidation::ConsolidatingContainerBuilder;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::operators::join::join_traces;
use differential_dataflow::trace::implementations::{
    KeyBatcher, KeyBuilder, KeySpine, ValBatcher, ValBuilder, ValSpine,
};
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use tercet_model::{Diagnostic, Kind};
use timely::container::{CapacityContainerBuilder, PushInto};
use timely::dataflow::channels::pact::{Exchange, ParallelizationContract, Pipeline};
use timely::dataflow::operators::core::input;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Enter, Feedback, Input, Leave, Operator, Probe};
use timely::dataflow::{ProbeHandle, Scope, Stream};
use timely::order::Product;
use timely::worker::Worker;

pub(super) type Epoch = u32;
/// The epoch, and the round within a stage.
pub(super) type Time = Product<Epoch, u32>;
type Batch<T = ()> = Vec<((Row, T), Time, Count)>;
type Rows<'a, T = ()> = Stream<'a, Time, Batch<T>>;
type Between<'a> = Stream<'a, Epoch, Batch>;
type Index<'a> = Arranged<'a, TraceAgent<ValSpine<Row, Row, Time, Count>>>;

/// Where a worker's updates go in and come out.
pub(super) struct Ends {
    pub inputs: Vec<input::Handle<Epoch, CapacityContainerBuilder<Batch>>>,
    pub outputs: Vec<Rc<RefCell<Updates>>>,
    pub probe: ProbeHandle<Epoch>,
}

pub(super) fn render(worker: &mut Worker, context: &Rc<Context>) -> Ends {
    let circuit = &*context.shared.circuit;
    worker.dataflow(|outer: Scope<'_, Epoch>| {
        let (inputs, given): (_, Vec<_>) = (0..=circuit.inputs.len()).map(|_| outer.new_input()).unzip();
        let (mut ends, mut exports) =
            (Ends { inputs, outputs: Vec::new(), probe: ProbeHandle::new() }, HashMap::default());
        for number in 0..circuit.stages.len() {
            outer.iterative(|scope| {
                let (rows, indexes) = Default::default();
                let mut stage = Stage { scope, context, node: NodeId(0), rows, indexes };
                stage.render(number, &given, &exports);
                for &node in &circuit.stages[number].exports {
                    exports.insert(node, in_round(stage.rows(node), |_| 0).leave(outer));
                }
                if let Some(faults) = circuit.stages[number].faults {
                    stage.report(number, faults).leave(outer).probe_with(&ends.probe);
                }
            });
        }
        for (node, listed) in circuit.outputs.iter().copied() {
            ends.outputs.push(Rc::default());
            let output = ends.outputs[ends.outputs.len() - 1].clone();
            let collected =
                exports[&node].clone().unary::<CapacityContainerBuilder<Batch>, _, _, _>(Pipeline, "Output", |_, _| {
                    move |input, _| {
                        input.for_each(|_, batch| {
                            let updates = batch.drain(..).filter(|_| listed).map(|((row, ()), _, count)| (row, count));
                            output.borrow_mut().extend(updates);
                        });
                    }
                });
            collected.probe_with(&ends.probe);
        }
        ends
    })
}

/// Changes or empties each batch in place.
fn edit<'a>(rows: Rows<'a>, mut edit: Box<dyn FnMut(&mut Batch)>) -> Rows<'a> {
    rows.unary(Pipeline, "Edit", |_, _| {
        move |input, output| {
            input.for_each(|capability, batch| {
                edit(batch);
                output.session(&capability).give_container(batch);
            });
        }
    })
}

fn in_round(rows: Rows<'_>, round: fn(u32) -> u32) -> Rows<'_> {
    edit(rows, Box::new(move |batch| batch.iter_mut().for_each(|(_, time, _)| time.inner = round(time.inner))))
}

fn next_round(round: u32) -> u32 {
    let too_long = || Diagnostic::new(Kind::Limit, "a recursion takes more than four billion rounds");
    round.checked_add(1).filter(|&next| next < u32::MAX).unwrap_or_else(|| halt(Some(too_long())))
}

struct Stage<'a, 'c> {
    scope: Scope<'a, Time>,
    context: &'c Rc<Context>,
    /// The node being rendered.
    node: NodeId,
    rows: HashMap<NodeId, Rows<'a>>,
    indexes: HashMap<NodeId, Index<'a>>,
}

impl<'a> Stage<'a, '_> {
    fn rows(&self, node: NodeId) -> Rows<'a> {
        self.rows[&node].clone()
    }

    fn render(&mut self, number: usize, given: &[Between<'_>], exports: &HashMap<NodeId, Between<'_>>) {
        let (circuit, mut handles) = (&*self.context.shared.circuit, HashMap::default());
        for id in circuit.stages[number].nodes.clone().map(NodeId) {
            self.node = id;
            let rows = match &circuit.nodes[id.0] {
                Node::Given(slot) => given[slot.0].clone().enter(self.scope),
                Node::Earlier(node) => exports[node].clone().enter(self.scope),
                Node::Previous => {
                    let (handle, rows) = self.scope.feedback(Product::new(0, 1));
                    handles.insert(id, handle);
                    rows
                }
                Node::Rows(feeds) => self.union(feeds),
                Node::Distinct(feeds, counter) => self.threshold(feeds, *counter, |count| count.clamp(0, 1)),
                Node::Net(feeds) => self.threshold(feeds, None, |count| count),
                Node::Index(feeds) => {
                    self.indexes.insert(id, self.index(feeds));
                    continue;
                }
                Node::Fold(values, folding) => {
                    self.indexes.insert(id, self.fold(*values, *folding));
                    continue;
                }
            };
            self.rows.insert(id, rows);
        }
        for (previous, node) in &circuit.stages[number].loops {
            handles.remove(previous).into_iter().for_each(|it| in_round(self.rows(*node), next_round).connect_loop(it));
        }
    }

    fn feed<T: Tail>(&self, feed: &Feed) -> Rows<'a, T> {
        let mut runner = Runner::new(&feed.action, self.node, self.context);
        match feed.origin {
            Origin::Rows(node) => self.rows(node).unary(Pipeline, "Action", |_, _| {
                move |input, output| {
                    input.for_each_stamp(|capability, batches| {
                        let mut session = output.session(&capability);
                        for ((row, ()), time, count) in batches.flat_map(|batch| batch.drain(..)) {
                            runner.run(&[&row], count, |record, count| session.give((record, time, count)));
                        }
                    });
                }
            }),
            Origin::Join(left, right) => join_traces::<_, _, _, _, ConsolidatingContainerBuilder<Batch<T>>>(
                self.indexes[&left].clone(),
                self.indexes[&right].clone(),
                "Join",
                move |key, left, right, time, a, b, output| {
                    runner
                        .run(&[key, left, right], a.times(*b), |record, count| output.push_into((record, time, count)));
                },
            ),
        }
    }

    fn concatenate<T: Tail>(&self, streams: impl Iterator<Item = Rows<'a, T>>) -> Rows<'a, T> {
        match <[_; 1]>::try_from(streams.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(streams) => self.scope.concatenate(streams),
        }
    }

    fn union(&self, feeds: &[Feed]) -> Rows<'a> {
        self.concatenate(feeds.iter().map(|feed| match feed.origin {
            Origin::Rows(node) if feed.action.is_identity() => self.rows(node),
            _ => self.feed(feed),
        }))
    }

    fn by_key<T: ExchangeData>(&self) -> impl ParallelizationContract<Time, Batch<T>> + use<T> {
        let context = self.context.clone();
        Exchange::new(move |((key, _), _, _): &((Row, T), Time, Count)| context.owner(key))
    }

    fn index(&self, feeds: &[Feed]) -> Index<'a> {
        let pairs = self.concatenate(feeds.iter().map(|feed| self.feed::<Row>(feed)));
        arrange_core(pairs, self.by_key(), "Index", ValBatcher::new)
    }

    fn threshold(&self, feeds: &[Feed], counter: Option<Counter>, threshold: fn(i64) -> i64) -> Rows<'a> {
        type Spine = KeySpine<Row, Time, Count>;
        let context = self.context.clone();
        let counts: Arranged<'a, TraceAgent<Spine>> =
            arrange_core(self.union(feeds), self.by_key(), "Count", KeyBatcher::new);
        let kept = counts.reduce_abelian::<_, KeyBuilder<Row, Time, Count>, Spine, _, _>(
            "Threshold",
            move |_, input, output| output.push(((), Count(threshold(input[0].1.0)))),
            move |batch, row, updates| {
                context.poll();
                batch.clear();
                for ((), time, count) in updates.drain(..) {
                    context.count(counter, count);
                    batch.push(((row.clone(), ()), time, count));
                }
            },
        );
        kept.as_collection(|row, _| (row.clone(), ())).inner
    }

    fn fold(&self, values: NodeId, folding: Folding) -> Index<'a> {
        let context = self.context.clone();
        self.indexes[&values].clone().reduce_abelian::<_, ValBuilder<Row, Row, Time, Count>, _, _, _>(
            "Fold",
            move |key, input, output| output.extend(context.fold(folding, key, input).map(|row| (row, Count(1)))),
            |batch, key, updates| {
                batch.clear();
                batch.extend(updates.drain(..).map(|(value, time, count)| ((key.clone(), value), time, count)));
            },
        )
    }

    /// No epoch starts with a fault, and faults pass a threshold, so one that is added here is no passing one.
    fn report(&self, stage: usize, faults: NodeId) -> Rows<'a> {
        let context = self.context.clone();
        let note = move |batch: &mut Batch| {
            for ((row, ()), time, _) in batch.drain(..).filter(|(_, _, count)| count.0 > 0) {
                let message = context.shared.values.read(|store| store.describe(row.values()[1]));
                context.found(Finding { stage, round: time.inner, rule: row.values()[0].word() as usize, message });
            }
        };
        edit(self.rows(faults), Box::new(note))
    }
}
