//! Terms with variables, as flat arrays. Arguments come before their compound, so no walk needs the native stack.

use super::Indicator;
use crate::{Span, Store, Term, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

impl NodeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    /// A place in [`Tree::variables`].
    Var(u32),
    /// A constant that is no number.
    Atom(Value),
    Int(i64),
    Float(f64),
    Compound {
        name: Value,
        first: u32,
        arity: u32,
    },
}

/// What [`Tree::unfold`] is told about one subterm.
pub enum Part {
    Leaf(Node),
    /// A functor and its arity.
    Compound(Value, usize),
}

#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Vec<Node>,
    spans: Vec<Span>,
    arguments: Vec<NodeId>,
    pub root: NodeId,
    /// The user's name for each variable; empty for one that has none.
    pub variables: Vec<String>,
}

impl Tree {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.spans.clear();
        self.arguments.clear();
        self.variables.clear();
    }

    /// Adds a node, which becomes the root.
    #[inline]
    pub fn add(&mut self, node: Node, span: Span) -> NodeId {
        self.root = NodeId(self.nodes.len() as u32);
        self.nodes.push(node);
        self.spans.push(span);
        self.root
    }

    /// Adds a compound term, or an atom if there are no arguments.
    pub fn compound(&mut self, name: Value, arguments: &[NodeId], span: Span) -> NodeId {
        if arguments.is_empty() {
            return self.add(Node::Atom(name), span);
        }
        let first = self.arguments.len() as u32;
        self.arguments.extend_from_slice(arguments);
        self.add(Node::Compound { name, first, arity: arguments.len() as u32 }, span)
    }

    pub fn fresh_variable(&mut self, span: Span) -> NodeId {
        self.variables.push(String::new());
        self.add(Node::Var(self.variables.len() as u32 - 1), span)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()]
    }

    pub fn span(&self, id: NodeId) -> Span {
        self.spans[id.index()]
    }

    #[inline]
    pub fn arguments(&self, id: NodeId) -> &[NodeId] {
        self.arguments_of(self.node(id))
    }

    #[inline]
    pub fn arguments_of(&self, node: Node) -> &[NodeId] {
        match node {
            Node::Compound { first, arity, .. } => &self.arguments[first as usize..][..arity as usize],
            _ => &[],
        }
    }

    /// The name and arity of an atom or compound term.
    pub fn indicator(&self, id: NodeId) -> Option<Indicator> {
        match self.node(id) {
            Node::Atom(name) => Some(Indicator { name, arity: 0 }),
            Node::Compound { name, arity, .. } => Some(Indicator { name, arity: arity as usize }),
            _ => None,
        }
    }

    /// The spelling and arguments of an atom or compound term, for matching.
    pub fn parts<'s>(&self, id: NodeId, store: &'s Store) -> Option<(&'s str, &[NodeId])> {
        Some((store.text(self.indicator(id)?.name)?, self.arguments(id)))
    }

    /// The head of this clause, and its body if it has one.
    pub fn head_and_body(&self, store: &Store) -> (NodeId, Option<NodeId>) {
        match self.parts(self.root, store) {
            Some((":-", &[head, body])) => (head, Some(body)),
            _ => (self.root, None),
        }
    }

    /// The operands of a nest of the binary operator `name`, from left to right.
    pub fn flatten(&self, id: NodeId, name: &str, store: &Store) -> Vec<NodeId> {
        let (mut operands, mut pending) = (Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            match self.parts(id, store) {
                Some((found, &[left, right])) if found == name => pending.extend([right, left]),
                _ => operands.push(id),
            }
        }
        operands
    }

    /// Visits each occurrence of a variable under `id`, from left to right.
    pub fn each_variable(&self, id: NodeId, mut visit: impl FnMut(u32)) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match self.node(id) {
                Node::Var(variable) => visit(variable),
                _ => pending.extend(self.arguments(id).iter().rev()),
            }
        }
    }

    /// The value of the term at `id`, or `None` if it has a variable.
    pub fn value(&self, id: NodeId, store: &mut Store) -> Option<Value> {
        let (mut pending, mut done) = (vec![(id, false)], Vec::new());
        while let Some((id, expanded)) = pending.pop() {
            let value = match self.node(id) {
                Node::Var(_) => return None,
                Node::Atom(value) => value,
                Node::Int(number) => store.int(number),
                Node::Float(number) => store.intern(Term::Float(number)),
                Node::Compound { name, arity, .. } if expanded => {
                    let start = done.len() - arity as usize;
                    let value = store.intern(Term::Compound(name, &done[start..]));
                    done.truncate(start);
                    value
                }
                Node::Compound { .. } => {
                    pending.push((id, true));
                    pending.extend(self.arguments(id).iter().rev().map(|&argument| (argument, false)));
                    continue;
                }
            };
            done.push(value);
        }
        done.pop()
    }

    /// Adds a term that is held in some other form. Gives up on one nested deeper than `depth_limit`.
    pub fn unfold<T: Copy>(
        &mut self,
        root: T,
        depth_limit: usize,
        mut part: impl FnMut(T) -> Part,
        argument: impl Fn(T, usize) -> T,
    ) -> Option<NodeId> {
        let mut open: Vec<(T, Value, usize, usize)> = Vec::new();
        let (mut next, mut done) = (root, Vec::new());
        loop {
            match part(next) {
                Part::Leaf(node) => done.push(self.add(node, Span::default())),
                Part::Compound(_, _) if open.len() > depth_limit => return None,
                Part::Compound(name, arity) => open.push((next, name, arity, done.len())),
            }
            loop {
                let Some(&(term, name, arity, start)) = open.last() else { return done.pop() };
                if done.len() - start < arity {
                    next = argument(term, done.len() - start);
                    break;
                }
                let id = self.compound(name, &done[start..], Span::default());
                done.truncate(start);
                done.push(id);
                open.pop();
            }
        }
    }

    /// Adds the term that `value` stands for.
    pub fn add_value(&mut self, value: Value, store: &Store) -> NodeId {
        let part = |value| match store.term(value) {
            Term::Int(number) => Part::Leaf(Node::Int(number)),
            Term::Float(number) => Part::Leaf(Node::Float(number)),
            Term::Compound(name, arguments) if !arguments.is_empty() => Part::Compound(name, arguments.len()),
            _ => Part::Leaf(Node::Atom(value)),
        };
        let argument = |value, place: usize| match store.term(value) {
            Term::Compound(_, arguments) => arguments[place],
            _ => value,
        };
        self.unfold(value, usize::MAX, part, argument).unwrap_or_default()
    }
}
