//! Walks over whole terms. Each keeps its own stack, and ends on cyclic terms too.

use super::{Cell, Heap, STORED, Tag, View};
use foldhash::HashSet;
use std::cmp::Ordering;
use tercet_model::ops::Number;

/// Remembers the structures that a walk has entered, once it has gone on for longer than an acyclic walk is likely to.
#[derive(Default)]
struct Visits {
    steps: usize,
    seen: Option<HashSet<(Cell, Cell)>>,
}

impl Visits {
    #[inline]
    fn is_first(&mut self, left: Cell, right: Cell, heap_size: usize) -> bool {
        self.steps += 1;
        self.steps < heap_size || self.seen.get_or_insert_default().insert((left, right))
    }
}

impl Heap<'_> {
    /// How many cells there are, which bounds the depth of any acyclic term.
    pub fn size(&self) -> usize {
        self.cells.len() + self.images.len()
    }

    /// Stacks the pairs of arguments of two structures of one functor, the first on top.
    #[inline]
    fn stack_arguments(&self, left: Cell, right: Cell, pairs: &mut Vec<(Cell, Cell)>) {
        pairs.extend(self.parts(left)[1..].iter().copied().zip(self.parts(right)[1..].iter().copied()).rev());
    }

    pub(super) fn unify_structures(&mut self, left: Cell, right: Cell) -> bool {
        let (mut pairs, mut visits) = (std::mem::take(&mut self.pairs), Visits::default());
        pairs.push((left, right));
        let mut unifies = true;
        while unifies && let Some((left, right)) = pairs.pop() {
            let (left, right) = (self.deref(left), self.deref(right));
            unifies = self.unify_shallow(left, right).unwrap_or_else(|| {
                let alike = left.index().min(right.index()) < STORED && self.at(left.index()) == self.at(right.index());
                if alike && visits.is_first(left, right, self.size()) {
                    self.stack_arguments(left, right, &mut pairs);
                }
                alike
            });
        }
        pairs.clear();
        self.pairs = pairs;
        unifies
    }

    /// The standard order: variables by age, floats, integers, atoms, then compounds by arity, name and arguments.
    pub fn compare(&self, left: Cell, right: Cell) -> Ordering {
        let (mut pairs, mut visits, mut next) = (Vec::new(), Visits::default(), Some((left, right)));
        while let Some((left, right)) = next {
            let (left, right) = (self.deref(left), self.deref(right));
            let ordering = match (self.view(left), self.view(right)) {
                _ if left == right => Ordering::Equal,
                (View::Var, View::Var) => left.index().cmp(&right.index()),
                (View::Number(Number::Int(a)), View::Number(Number::Int(b))) => a.cmp(&b),
                (View::Number(Number::Float(a)), View::Number(Number::Float(b))) => a.total_cmp(&b),
                (View::Atom(a), View::Atom(b)) => self.store.compare(a, b),
                (View::Compound(f, m), View::Compound(g, n)) => {
                    if (f, m) == (g, n) && visits.is_first(left, right, self.size()) {
                        self.stack_arguments(left, right, &mut pairs);
                    }
                    m.cmp(&n).then_with(|| self.store.compare(f, g))
                }
                (a, b) => rank(a).cmp(&rank(b)),
            };
            if ordering.is_ne() {
                return ordering;
            }
            next = pairs.pop();
        }
        Ordering::Equal
    }

    /// Whether `test` holds for a variable or barrier in `term`. They are tried from left to right.
    pub fn any_loose(&self, term: Cell, mut test: impl FnMut(Cell) -> bool) -> bool {
        let (mut pending, mut visits, mut next) = (Vec::new(), Visits::default(), Some(term));
        while let Some(cell) = next {
            let cell = self.deref(cell);
            match cell.tag() {
                Tag::Ref | Tag::Barrier if test(cell) => return true,
                Tag::Struct if cell.index() < STORED && visits.is_first(cell, cell, self.size()) => {
                    pending.extend(self.parts(cell)[1..].iter().rev());
                }
                _ => {}
            }
            next = pending.pop();
        }
        false
    }

    pub fn is_ground(&self, term: Cell) -> bool {
        !self.any_loose(term, |_| true)
    }

    /// The distinct variables of `term`, from left to right.
    pub fn variables(&self, term: Cell) -> Vec<Cell> {
        let (mut found, mut seen) = (Vec::new(), HashSet::default());
        self.any_loose(term, |variable| {
            found.extend(seen.insert(variable).then_some(variable));
            false
        });
        found
    }
}

fn rank(view: View) -> u8 {
    match view {
        View::Var => 0,
        View::Number(Number::Float(_)) => 1,
        View::Number(Number::Int(_)) => 2,
        View::Atom(_) => 3,
        View::Compound(..) => 4,
    }
}
