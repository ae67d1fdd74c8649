//! The exact number of a rule's combinations in a finished evaluation, without meeting each.
//!
//! An acyclic body is taken apart ear by ear (Yannakakis). Each ear hands the atom that covers it a count for each
//! value of their shared variables, so the work is at most one pass over each atom. Columns that no other atom shares
//! are summed away first, which for a closure takes one pass over its rows or runs.

use foldhash::HashMap;
use std::sync::Arc;
use tercet_model::{Atom, Expr, Literal, RelationId, Rule, Var};
use tercet_runtime::Database;
use tercet_store::{Degrees, Relation, pick};

/// The degrees of relations by some of their columns, as far as they have been asked for.
pub(crate) type Known = HashMap<(RelationId, Vec<usize>), Arc<Degrees>>;

/// For each binding of `vars`, in how many ways the atoms taken away so far can hold.
struct Message {
    vars: Vec<Var>,
    counts: Arc<Degrees>,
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
pub(crate) fn acyclic(rule: &Rule, database: &Database, known: &mut Known) -> Option<u128> {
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
        let message = sum(&nodes[ear], shared, &database[nodes[ear].atom.relation].full, known);
        match parent {
            Some(parent) => nodes[parent].inbox.push(message),
            None => total = message.counts.get(&[]),
        }
        nodes.remove(ear);
    }
    Some(total)
}

/// How many tuples of a relation have each key in `columns`, which ascend.
fn degrees(relation: &Relation, columns: &[usize]) -> Degrees {
    if columns == [relation.set_column()] {
        return Degrees::of_values(relation.primary());
    }
    let (mut degrees, mut key) = (Degrees::new(columns.len()), Vec::new());
    if columns.contains(&relation.set_column()) {
        relation.each(|tuple| degrees.add(pick(&mut key, tuple, columns), 1));
    } else if columns.len() + 1 == relation.arity() {
        degrees = Degrees::of_rows(relation.primary());
    } else {
        let places: Vec<usize> = columns.iter().map(|&c| c - usize::from(c > relation.set_column())).collect();
        relation.primary().iter().for_each(|(row, set)| degrees.add(pick(&mut key, row, &places), set.len() as u128));
    }
    degrees
}

fn sum(node: &Node<'_>, vars: Vec<Var>, relation: &Relation, known: &mut Known) -> Message {
    let arguments = &node.atom.arguments;
    let is_shared = |var: &Var| vars.contains(var) || node.inbox.iter().any(|message| message.vars.contains(var));
    let is_read = |&column: &usize| match &arguments[column] {
        Expr::Var(var) => is_shared(var) || arguments.iter().filter(|&other| *other == arguments[column]).count() > 1,
        other => *other != Expr::Wildcard,
    };
    let read: Vec<usize> = (0..arguments.len()).filter(is_read).collect();
    let place = |argument: &Expr| read.iter().position(|&column| arguments[column] == *argument);
    let places = |vars: &[Var]| vars.iter().filter_map(|&var| place(&Expr::Var(var))).collect::<Vec<_>>();
    let (outgoing, incoming) = (places(&vars), node.inbox.iter().map(|m| places(&m.vars)).collect::<Vec<_>>());
    let tests: Vec<(usize, &Expr, usize)> = (read.iter().map(|&column| &arguments[column]).enumerate())
        .filter_map(|(at, argument)| Some((at, argument, place(argument)?)))
        .filter(|&(at, argument, first)| at != first || matches!(argument, Expr::Const(_)))
        .collect();

    let (mut counts, mut key) = (Degrees::new(vars.len()), Vec::new());
    let mut add = |tuple: &[tercet_model::Value], mut count: u128| {
        let expected =
            |argument: &Expr, first: usize| if let Expr::Const(value) = argument { *value } else { tuple[first] };
        for (places, message) in incoming.iter().zip(&node.inbox) {
            count = count.saturating_mul(message.counts.get(pick(&mut key, tuple, places)));
        }
        if count > 0 && tests.iter().all(|&(at, argument, first)| tuple[at] == expected(argument, first)) {
            counts.add(pick(&mut key, tuple, &outgoing), count);
        }
    };
    if read.len() == relation.arity() && read.len() > 1 {
        relation.each(|tuple| add(tuple, 1));
    } else {
        let summed =
            known.entry((node.atom.relation, read.clone())).or_insert_with(|| Arc::new(degrees(relation, &read)));
        if node.inbox.is_empty() && tests.is_empty() && outgoing.iter().copied().eq(0..read.len()) {
            return Message { vars, counts: summed.clone() };
        }
        (0..).zip(&summed.counts).for_each(|(number, &count)| add(summed.keys.get(number), count));
    }
    Message { vars, counts: Arc::new(counts) }
}
