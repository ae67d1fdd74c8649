//! Which predicates a clause calls, and which predicates are recursive.

use foldhash::{HashMap, HashSet};
use tercet_model::clause::{Indicator, Item, NodeId, Tree};
use tercet_model::{Span, Store};

/// Visits the goals under `body`, looking inside control constructs and the built-ins that take goals.
pub fn each_call(tree: &Tree, body: NodeId, store: &Store, mut visit: impl FnMut(Indicator, Span)) {
    let mut pending = vec![body];
    while let Some(id) = pending.pop() {
        match tree.parts(id, store) {
            Some(("," | ";" | "->" | "*->" | "forall", &[left, right]) | ("catch", &[left, _, right])) => {
                pending.extend([right, left]);
            }
            Some(
                ("\\+" | "not" | "tnot" | "not_exists" | "sk_not" | "call" | "once" | "ignore", &[goal])
                | ("^" | ":", &[_, goal])
                | ("findall" | "bagof" | "setof" | "aggregate_all", &[_, goal, _]),
            ) => pending.push(goal),
            _ => tree.indicator(id).into_iter().for_each(|called| visit(called, tree.span(id))),
        }
    }
}

/// The predicates that can call themselves, in the order of their first rules.
pub fn recursive(items: &[Item], store: &Store) -> Vec<Indicator> {
    let (mut calls, mut order) = (HashMap::<Indicator, Vec<Indicator>>::default(), Vec::new());
    for item in items {
        if let Item::Clause(tree) = item
            && let (head, Some(body)) = tree.head_and_body(store)
            && let Some(head) = tree.indicator(head)
        {
            order.extend((!calls.contains_key(&head)).then_some(head));
            let called = calls.entry(head).or_default();
            each_call(tree, body, store, |goal, _| called.push(goal));
        }
    }
    order.retain(|&start| {
        let (mut seen, mut pending) = (HashSet::default(), vec![start]);
        while let Some(caller) = pending.pop().filter(|_| !seen.contains(&start)) {
            pending.extend(calls.get(&caller).into_iter().flatten().filter(|&&called| seen.insert(called)));
        }
        seen.contains(&start)
    });
    order
}
