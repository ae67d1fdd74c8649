//! Taking terms apart, ordering them, and collecting them.

use super::Entry;
use crate::heap::{Cell, Record, Tag, View};
use crate::machine::{Flow, Machine};

pub const ALL: &[Entry] = &[
    ("functor", 3, functor),
    ("$argument", 3, argument),
    ("=..", 2, univ),
    ("copy_term", 2, |m, a| {
        let copy = m.heap.copy(a[0]);
        Ok(m.heap.unify(a[1], copy))
    }),
    ("ground", 1, |m, a| Ok(m.heap.is_ground(a[0]))),
    ("term_variables", 2, |m, a| m.unify_list(a[1], &m.heap.variables(a[0]))),
    ("compare", 3, |m, a| m.unify_atom(a[0], ["<", "=", ">"][(m.heap.compare(a[1], a[2]) as i8 + 1) as usize])),
    ("variant", 2, variant),
    ("acyclic_term", 1, |m, a| Ok(m.heap.to_tree(a[0], false, &mut m.tree).is_ok())),
    ("$skip_list", 3, |m, a| {
        let mut length = 0;
        let end = m.heap.each_element(a[0], |_| length += 1);
        Ok(m.heap.unify(a[1], Cell::count(length)) && m.heap.unify(a[2], end))
    }),
    ("sort", 2, |m, a| sort(m, a, Sorting { key: 0, descending: false, distinct: true })),
    ("msort", 2, |m, a| sort(m, a, Sorting { key: 0, descending: false, distinct: false })),
    ("keysort", 2, keysort),
    ("sort", 4, |m, a| {
        let (key, order) = (m.natural(a[0])?, m.name(a[1])?);
        if !["@<", "@=<", "@>", "@>="].contains(&order.as_str()) {
            return Err(m.domain_error("order", a[1]));
        }
        sort(m, &a[2..], Sorting { key, descending: order.contains('>'), distinct: !order.contains('=') })
    }),
];

fn functor(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let (name, arity) = match m.heap.view(a[0]) {
        View::Compound(name, arity) => (Cell::atom(name), arity),
        View::Number(_) | View::Atom(_) => (a[0], 0),
        View::Var => {
            let arity = m.natural(a[2])?;
            if arity > Cell::MAX_ARITY {
                return Err(m.error("representation_error", &["max_arity"], None, None));
            }
            let arguments: Vec<Cell> = (0..arity).map(|_| m.heap.variable()).collect();
            return construct(m, a[0], a[1], &arguments);
        }
    };
    Ok(m.heap.unify(a[1], name) && m.heap.unify(a[2], Cell::count(arity)))
}

fn construct(m: &mut Machine<'_>, term: Cell, name: Cell, arguments: &[Cell]) -> Flow<bool> {
    let built = match m.heap.view(name) {
        View::Atom(name) => m.heap.structure(name, arguments),
        View::Number(_) if arguments.is_empty() => name,
        _ => return Err(m.type_error(if arguments.is_empty() { "atomic" } else { "atom" }, name)),
    };
    Ok(m.heap.unify(term, built))
}

/// `'$argument'(Place, Term, Argument)`, for a known place.
fn argument(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let place = m.integer(a[0])?;
    let View::Compound(_, arity) = m.heap.view(a[1]) else { return Err(m.type_error("compound", a[1])) };
    let exists = (1..=arity as i64).contains(&place);
    Ok(exists && m.heap.unify(a[2], m.heap.argument(m.heap.deref(a[1]), place as usize - 1)))
}

fn univ(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let term = m.heap.deref(a[0]);
    match m.heap.view(term) {
        View::Compound(name, _) => m.unify_list(a[1], &[&[Cell::atom(name)], &m.heap.parts(term)[1..]].concat()),
        View::Number(_) | View::Atom(_) => m.unify_list(a[1], &[term]),
        View::Var => match m.list(a[1])?.split_first() {
            Some((&name, arguments)) => construct(m, term, name, arguments),
            None => Err(m.domain_error("non_empty_list", a[1])),
        },
    }
}

fn variant(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    Ok(m.heap.tentatively(|heap| {
        let (left, right) = (heap.copy(a[0]), heap.copy(a[1]));
        let (ours, theirs) = (heap.variables(left), heap.variables(right));
        let paired = ours.len() == theirs.len() && ours.into_iter().zip(theirs).all(|(a, b)| heap.unify(a, b));
        paired && heap.compare(left, right).is_eq()
    }))
}

struct Sorting {
    /// The argument to compare, or zero for the whole element.
    key: usize,
    descending: bool,
    distinct: bool,
}

fn sort(m: &mut Machine<'_>, a: &[Cell], sorting: Sorting) -> Flow<bool> {
    let mut keyed = Vec::new();
    for element in m.list(a[0])? {
        keyed.push(match m.heap.view(element) {
            _ if sorting.key == 0 => (element, element),
            View::Compound(_, arity) if sorting.key <= arity => (m.heap.argument(element, sorting.key - 1), element),
            _ => return Err(m.type_error("compound", element)),
        });
    }
    let compare = |a: Cell, b: Cell| match a.is(Tag::Int) && b.is(Tag::Int) {
        true => a.number().cmp(&b.number()),
        false => m.heap.compare(a, b),
    };
    keyed.sort_by(|a, b| if sorting.descending { compare(b.0, a.0) } else { compare(a.0, b.0) });
    keyed.dedup_by(|a, b| sorting.distinct && compare(a.0, b.0).is_eq());
    m.unify_list(a[1], &keyed.into_iter().map(|(_, element)| element).collect::<Vec<_>>())
}

fn keysort(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let elements = m.list(a[0])?;
    if let Some(&element) = elements.iter().find(|&&element| m.heap.spelling(element) != Some(("-", 2))) {
        return Err(m.type_error("pair", element));
    }
    sort(m, a, Sorting { key: 1, descending: false, distinct: false })
}

/// The solutions that one `findall` has so far.
#[derive(Default)]
pub struct Bag {
    record: Record,
    starts: Vec<usize>,
}

pub fn open_bag(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    m.bags.push(Bag::default());
    Ok(m.heap.unify(a[0], Cell::new(Tag::Barrier, m.bags.len() - 1)))
}

pub fn add_to_bag(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let bag = &mut m.bags[m.heap.deref(a[0]).index()];
    bag.starts.push(m.heap.record(&a[1..], &mut bag.record));
    Ok(true)
}

/// Ends a `findall`, and any inside it that an exception cut short.
pub fn close_bag(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let bag = m.bags.drain(m.heap.deref(a[0]).index()..).next().unwrap_or_default();
    let base = m.heap.restore(&bag.record);
    m.unify_list(a[1], &bag.starts.iter().map(|start| m.heap.at(base + start)).collect::<Vec<_>>())
}
