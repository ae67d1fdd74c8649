//! The exact number of a rule's combinations in a finished evaluation, without meeting each.
//!
//! An acyclic body is taken apart ear by ear (Yannakakis). Each ear hands the atom that covers it a count for each
//! value of their shared variables, so the work is one pass over each atom, or over its rows where a column is its own.

use crate::database::Database;
use tercet_model::{Atom, Expr, Literal, Rule, Value, Var};
use tercet_plan::join::{Source, Statistics};
use tercet_store::{Keys, Shape, Tuple};

/// For each binding of `vars`, in how many ways the atoms taken away so far can hold.
struct Message {
    vars: Vec<Var>,
    keys: Keys,
    counts: Vec<u128>,
}

struct Node<'a> {
    atom: &'a Atom,
    inbox: Vec<Message>,
}

impl Node<'_> {
    fn column(&self, var: Var) -> Option<usize> {
        self.atom.arguments.iter().position(|argument| *argument == Expr::Var(var))
    }
}

/// `None` unless the body is an acyclic join of plain atoms. A count beyond 128 bits is `u128::MAX`.
pub(crate) fn acyclic(rule: &Rule, database: &mut Database) -> Option<u128> {
    let mut nodes = Vec::new();
    for literal in &rule.body {
        let Literal::Positive(atom) = literal else { return None };
        if atom.arguments.iter().any(|argument| matches!(argument, Expr::Apply(..) | Expr::Compound(..))) {
            return None;
        }
        nodes.push(Node { atom, inbox: Vec::new() });
    }
    let mut total = 1_u128;
    while !nodes.is_empty() {
        let (ear, shared, parent) = (0..nodes.len()).find_map(|ear| {
            let others = || (0..nodes.len()).filter(move |&other| other != ear);
            let mut shared = Vec::new();
            nodes[ear].atom.arguments.iter().for_each(|argument| argument.each_var(&mut |var| shared.push(var)));
            shared.retain(|&var| others().any(|other| nodes[other].column(var).is_some()));
            let parent = others().find(|&other| shared.iter().all(|&var| nodes[other].column(var).is_some()));
            (parent.is_some() || shared.is_empty()).then_some((ear, shared, parent))
        })?;
        let message = sum(&nodes[ear], shared, database);
        match parent {
            Some(parent) => nodes[parent].inbox.push(message),
            None => total = message.counts.first().copied().unwrap_or(0),
        }
        nodes.remove(ear);
    }
    Some(total)
}

fn sum(node: &Node<'_>, vars: Vec<Var>, database: &mut Database) -> Message {
    let (arguments, relation) = (&node.atom.arguments, node.atom.relation);
    let columns = |vars: &[Var]| vars.iter().filter_map(|&var| node.column(var)).collect::<Vec<_>>();
    let (outgoing, incoming) = (columns(&vars), node.inbox.iter().map(|m| columns(&m.vars)).collect::<Vec<_>>());
    let is_own = |column: usize| {
        let alone = arguments.iter().filter(|&other| *other == arguments[column]).count() == 1;
        let unread = !outgoing.contains(&column) && !incoming.iter().any(|columns| columns.contains(&column));
        arguments[column] == Expr::Wildcard || (matches!(arguments[column], Expr::Var(_)) && alone && unread)
    };
    let at_hand =
        |column: usize| database.has_index(Source { relation, delta: false }, &Shape::whole(arguments.len(), column));
    let own = (0..arguments.len()).rev().find(|&column| is_own(column) && at_hand(column));
    let set_column = own.unwrap_or(database[relation].full.set_column());
    let slot = database.whole_index(relation, set_column);

    let mut message = Message { keys: Keys::new(vars.len()), vars, counts: Vec::new() };
    let (mut tuple, mut key) = (Tuple::new(), Tuple::new());
    let mut add = |tuple: &[Value], mut count: u128| {
        let matches = arguments.iter().zip(tuple).all(|(argument, value)| match argument {
            Expr::Const(constant) => constant == value,
            Expr::Var(var) => node.column(*var).is_none_or(|first| tuple[first] == *value),
            _ => true,
        });
        for (columns, message) in incoming.iter().zip(&node.inbox) {
            key.clear();
            key.extend(columns.iter().map(|&column| tuple[column]));
            count = count.saturating_mul(message.keys.find(&key).map_or(0, |number| message.counts[number as usize]));
        }
        if matches && count > 0 {
            key.clear();
            key.extend(outgoing.iter().map(|&column| tuple[column]));
            let number = message.keys.intern(&key).0 as usize;
            message.counts.resize(message.keys.len(), 0);
            message.counts[number] = message.counts[number].saturating_add(count);
        }
    };
    for (row, set) in database[relation].full.index(slot).iter() {
        tuple.clear();
        tuple.extend_from_slice(row);
        tuple.insert(set_column, Value::ZERO);
        if own.is_some() {
            add(&tuple, set.len() as u128);
        } else {
            set.each(|value| {
                tuple[set_column] = value;
                add(&tuple, 1);
            });
        }
    }
    message
}
