//! A program as a graph of operators, in plain data that every worker renders in the same way.
//!
//! Multiplicities count derivations, and only [`Node::Distinct`] makes a set of them. Equal nodes of one stage are
//! made once, which shares indexes between rules.

mod body;
mod order;
mod parts;
mod refusal;
mod strata;

pub use refusal::check;
pub(crate) use strata::Outline;

use crate::action::{Action, Counter};
use foldhash::HashMap;
use std::ops::Range;
use tercet_model::{Fold, RelationId, Span, Value};

/// A place in [`Circuit::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NodeId(pub usize);

/// A place among the circuit's inputs. After [`Slot::UNIT`] comes one for each of [`Circuit::inputs`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot(pub usize);

impl Slot {
    /// Holds one empty row, from which a body without atoms starts.
    pub const UNIT: Slot = Slot(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Rows(NodeId),
    /// Two indexes, joined on their keys.
    Join(NodeId, NodeId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Feed {
    pub origin: Origin,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Folding {
    pub fold: Fold,
    pub empty: Option<Value>,
    /// A value that cannot be folded is left out, and is no fault.
    pub drops: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Given(Slot),
    /// The rows of a node of an earlier stage.
    Earlier(NodeId),
    /// The rows that some node had one round ago. [`Stage::loops`] says which.
    Previous,
    Rows(Vec<Feed>),
    /// Each row whose multiplicity is positive, once.
    Distinct(Vec<Feed>, Option<Counter>),
    /// The rows, after additions and removals have cancelled.
    Net(Vec<Feed>),
    Index(Vec<Feed>),
    /// An index to outcome and fault, from an index to values and faults. An unknown value only asks for the key.
    Fold(NodeId, Folding),
}

/// Nodes that share a count of rounds: any number of strata that are not recursive, and then at most one that is.
#[derive(Debug, Default)]
pub(crate) struct Stage {
    pub nodes: Range<usize>,
    /// Pairs of a [`Node::Previous`] and the node that it follows.
    pub loops: Vec<(NodeId, NodeId)>,
    /// What later stages and the outputs read.
    pub exports: Vec<NodeId>,
    /// Rows of a place in [`Circuit::fault_spans`] and a message.
    pub faults: Option<NodeId>,
}

/// The tuples of a relation, or the combinations of one of its rules.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    pub relation: RelationId,
    pub name: String,
    pub arity: usize,
    pub auxiliary: bool,
    pub rule: Option<Span>,
}

#[derive(Debug, Default)]
pub(crate) struct Circuit {
    /// Each comes after those that it reads.
    pub nodes: Vec<Node>,
    /// For the nodes up to the last of any rule, the counter of the rule that each was made for.
    pub owners: Vec<Option<Counter>>,
    pub stages: Vec<Stage>,
    pub inputs: Vec<RelationId>,
    /// For each wanted relation, its node and whether its rows are collected.
    pub outputs: Vec<(NodeId, bool)>,
    pub fault_spans: Vec<Span>,
    /// For each counter, what it counts if it is in use.
    pub meters: Vec<Option<Meter>>,
    /// Its results depend on the order in which values are made, so only one worker may run it.
    pub serial: bool,
}

/// A circuit whose last stage is still open.
#[derive(Default)]
struct Draft {
    circuit: Circuit,
    stage: Stage,
    known: HashMap<Node, NodeId>,
    faults: Vec<Feed>,
}

impl Draft {
    fn add(&mut self, node: Node) -> NodeId {
        let nodes = &mut self.circuit.nodes;
        *self.known.entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            NodeId(nodes.len() - 1)
        })
    }

    fn previous(&mut self) -> NodeId {
        self.circuit.nodes.push(Node::Previous);
        NodeId(self.circuit.nodes.len() - 1)
    }

    fn export(&mut self, node: NodeId) {
        let closed = self.circuit.stages.iter_mut().find(|stage| stage.nodes.contains(&node.0));
        let exports = &mut closed.unwrap_or(&mut self.stage).exports;
        if !exports.contains(&node) {
            exports.push(node);
        }
    }

    /// The node's rows, within the open stage.
    fn import(&mut self, node: NodeId) -> NodeId {
        if node.0 >= self.stage.nodes.start {
            return node;
        }
        self.export(node);
        self.add(Node::Earlier(node))
    }

    fn close_stage(&mut self) {
        let faults = std::mem::take(&mut self.faults);
        self.stage.faults = (!faults.is_empty()).then(|| self.add(Node::Distinct(faults, None)));
        let end = self.circuit.nodes.len();
        self.stage.nodes.end = end;
        let closed = std::mem::replace(&mut self.stage, Stage { nodes: end..end, ..Stage::default() });
        self.circuit.stages.extend(Some(closed).filter(|stage| !stage.nodes.is_empty()));
        self.known.clear();
    }
}
