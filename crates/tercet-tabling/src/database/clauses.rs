//! The clauses of one predicate, and the choice of those that a call can match.
//!
//! Every head is a row of values, so a fact costs one word for each argument and needs no code. A call sees the
//! clauses as they were when it began: later ones have higher numbers, and erased ones remember when they went.

use super::adjacency::Adjacency;
use super::index::{Columns, END, Index, extend_key};
use crate::compile::code::{Address, PROCEED};
use crate::heap::{Cell, Heap, Tag};
use tercet_model::{Rows, Value};

/// A predicate with at most this many clauses is scanned instead of indexed.
const FEW: usize = 8;
const ALIVE: u64 = u64::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Body {
    /// The compiled clause, or [`PROCEED`] if unifying with its row is all there is to do.
    pub code: Address,
    /// The body as a term, whose variables are numbered on from those of the head.
    pub term: Option<Value>,
}

impl Body {
    pub const FACT: Body = Body { code: PROCEED, term: None };
}

/// How many heads have each kind of term as one argument.
#[derive(Clone, Copy, Default)]
struct Census {
    variables: usize,
    open_structures: usize,
    ground_structures: usize,
}

#[derive(Clone, Copy, Debug)]
enum Walk {
    All,
    /// Through the few clauses whose argument at `column` is a variable or has this principal.
    Scan {
        column: u32,
        principal: Cell,
    },
    Chain {
        index: u32,
        generation: u64,
    },
}

/// The place of a call among the clauses that it can match.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    walk: Walk,
    /// The next such clause, or its link in a chain, or [`END`].
    next: u32,
    /// How many clauses there were when the call began.
    limit: u32,
}

impl Cursor {
    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.next == END
    }
}

#[derive(Default)]
pub struct Clauses {
    arity: usize,
    len: usize,
    heads: Vec<Value>,
    /// Stops after the last clause that is not a plain fact.
    bodies: Vec<Body>,
    census: Vec<Census>,
    has_variables: bool,
    /// The principals of the arguments of the first few clauses.
    principals: Vec<Cell>,
    indexes: Vec<Index>,
    /// By the columns of key and value. They are not kept up to date, so a predicate that changes does without.
    adjacencies: Vec<((usize, usize), Option<Adjacency>)>,
    changes: bool,
    /// The clauses that were added at the front, oldest first.
    prepended: Vec<u32>,
    /// The generation in which each clause was erased. Stops after the last that was.
    erased_in: Vec<u64>,
    generation: u64,
}

impl Clauses {
    pub fn new(arity: usize) -> Clauses {
        Clauses { arity, census: vec![Census::default(); arity], ..Clauses::default() }
    }

    /// How many clauses are not erased. Each erasure starts a generation.
    pub fn alive(&self) -> usize {
        self.len - self.erased()
    }

    pub fn erased(&self) -> usize {
        self.generation as usize
    }

    /// Whether every clause is a ground fact.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.bodies.is_empty() && !self.has_variables
    }

    #[inline(always)]
    pub fn head(&self, clause: u32) -> &[Value] {
        &self.heads[clause as usize * self.arity..][..self.arity]
    }

    #[inline(always)]
    pub fn body(&self, clause: u32) -> Body {
        self.bodies.get(clause as usize).copied().unwrap_or(Body::FACT)
    }

    #[inline]
    pub fn add(&mut self, head: &[Value], body: Body, at_front: bool, heap: &mut Heap<'_>) {
        let clause = self.len as u32;
        self.heads.extend_from_slice(head);
        if body.code != PROCEED {
            self.bodies.resize(self.len, Body::FACT);
            self.bodies.push(body);
        }
        for (&value, census) in head.iter().zip(&mut self.census) {
            let image = heap.image(value);
            self.has_variables |= image.has_slots();
            match image.tag() {
                Tag::Slot => census.variables += 1,
                Tag::Open => census.open_structures += 1,
                Tag::Struct => census.ground_structures += 1,
                _ => {}
            }
            self.principals.extend((self.len < FEW).then(|| heap.principal(image)));
        }
        self.prepended.extend(at_front.then_some(clause));
        self.len += 1;
        if !self.adjacencies.is_empty() {
            (self.adjacencies, self.changes) = (Vec::new(), true);
        }
        for index in &mut self.indexes {
            index.add(clause, key_of(head, index.columns, heap), at_front);
        }
    }

    /// Adds the ground facts of `rows` from number `first` on.
    pub fn add_facts(&mut self, rows: &Rows, mut first: usize, heap: &mut Heap<'_>) {
        while first < rows.len() && (self.len < FEW || !self.indexes.is_empty() || !self.adjacencies.is_empty()) {
            self.add(rows.row(first), Body::FACT, false, heap);
            first += 1;
        }
        let values = &rows.values()[first * self.arity..];
        self.heads.extend_from_slice(values);
        self.len += rows.len() - first;
        for (place, &value) in values.iter().enumerate() {
            if heap.image(value).is(Tag::Struct) {
                self.census[place % self.arity].ground_structures += 1;
            }
        }
    }

    #[inline(always)]
    fn erased_in(&self, clause: u32) -> u64 {
        self.erased_in.get(clause as usize).copied().unwrap_or(ALIVE)
    }

    /// Erases a clause, and says whether it was still there.
    pub fn erase(&mut self, clause: u32) -> bool {
        let alive = self.erased_in(clause) == ALIVE;
        if alive {
            self.generation += 1;
            self.erased_in.resize(self.erased_in.len().max(clause as usize + 1), ALIVE);
            self.erased_in[clause as usize] = self.generation;
        }
        alive
    }

    pub fn erase_all(&mut self) {
        for clause in 0..self.len as u32 {
            self.erase(clause);
        }
    }

    /// The clauses that are not erased, in their order.
    fn in_order(&self) -> impl Iterator<Item = u32> {
        let appended = (0..self.len as u32).filter(|clause| self.prepended.binary_search(clause).is_err());
        self.prepended.iter().rev().copied().chain(appended).filter(|&clause| self.erased_in(clause) == ALIVE)
    }

    /// The same clauses without the erased ones. No cursor carries over.
    pub fn compacted(&self, heap: &mut Heap<'_>) -> Clauses {
        let mut fresh = Clauses::new(self.arity);
        self.in_order().for_each(|clause| fresh.add(self.head(clause), self.body(clause), false, heap));
        fresh
    }

    /// The values at column `value` of these ground facts, by those at column `key`, if they lend themselves to that.
    #[inline(always)]
    pub fn adjacency(&mut self, key: usize, value: usize) -> Option<&Adjacency> {
        if self.changes || self.generation > 0 || !self.prepended.is_empty() {
            return None;
        }
        let place = self.adjacencies.iter().position(|known| known.0 == (key, value)).unwrap_or_else(|| {
            let pairs = self.heads.chunks_exact(self.arity).map(|row| (row[key], row[value]));
            self.adjacencies.push(((key, value), Adjacency::new(pairs)));
            self.adjacencies.len() - 1
        });
        self.adjacencies[place].1.as_ref()
    }

    /// Starts a call. It passes over no clause that matches `arguments`, and over most that do not.
    #[inline(always)]
    pub fn select(&mut self, arguments: &[Cell], heap: &mut Heap<'_>) -> Cursor {
        if self.len > FEW || self.generation > 0 || !self.prepended.is_empty() {
            return self.select_by_index(arguments, heap);
        }
        let mut walk = Walk::All;
        for (column, (&argument, census)) in arguments.iter().zip(&self.census).enumerate() {
            if census.variables < self.len {
                let principal = heap.principal(heap.deref(argument));
                if principal != Cell::NONE {
                    walk = Walk::Scan { column: column as u32, principal };
                    break;
                }
            }
        }
        self.cursor(walk, 0)
    }

    #[inline(always)]
    fn cursor(&self, walk: Walk, next: u32) -> Cursor {
        let mut cursor = Cursor { walk, next, limit: self.len as u32 };
        self.settle(&mut cursor);
        cursor
    }

    fn select_by_index(&mut self, arguments: &[Cell], heap: &mut Heap<'_>) -> Cursor {
        let (mut columns, mut key) = (Columns::default(), 0);
        for (column, (&argument, census)) in arguments.iter().zip(&self.census).enumerate().take(64) {
            let argument = heap.deref(argument);
            // A clause with a variable joins every chain, so many of them would make an index quadratic.
            let too_wild = census.variables == self.len || (census.variables > 16 && self.len > 512);
            if argument.is(Tag::Ref) || too_wild {
                continue;
            }
            let mostly_ground = census.ground_structures > 1 && census.open_structures + census.variables <= 16;
            if argument.is(Tag::Struct) && mostly_ground && heap.is_ground(argument) {
                columns.whole |= 1 << column;
                key = extend_key(key, heap.find_value(argument).map_or(u64::MAX, |value| value.word().into()));
            } else {
                columns.principal |= 1 << column;
                key = extend_key(key, heap.principal(argument).bits());
            }
        }
        if columns == Columns::default() && self.generation == 0 && self.prepended.is_empty() {
            return self.cursor(Walk::All, 0);
        }
        let known = self.indexes.iter().position(|index| index.columns == columns);
        let index = known.unwrap_or_else(|| self.build_index(columns, heap));
        let erased_in = &self.erased_in;
        let first =
            self.indexes[index].first(key, |clause| erased_in.get(clause as usize).is_some_and(|&g| g != ALIVE));
        self.cursor(Walk::Chain { index: index as u32, generation: self.generation }, first)
    }

    #[cold]
    fn build_index(&mut self, columns: Columns, heap: &mut Heap<'_>) -> usize {
        let mut index = Index::new(columns, self.alive());
        self.in_order().for_each(|clause| index.add(clause, key_of(self.head(clause), columns, heap), false));
        self.indexes.push(index);
        self.indexes.len() - 1
    }

    /// Moves a cursor on until it is at a clause to try, or done.
    #[inline(always)]
    fn settle(&self, cursor: &mut Cursor) {
        match cursor.walk {
            Walk::All => {}
            Walk::Scan { column, principal } => {
                while cursor.next < cursor.limit {
                    let own = self.principals[cursor.next as usize * self.arity + column as usize];
                    if own == principal || own == Cell::NONE {
                        return;
                    }
                    cursor.next += 1;
                }
            }
            Walk::Chain { index, generation } => {
                let links = &self.indexes[index as usize].links;
                while let Some(link) = links.get(cursor.next as usize).filter(|link| link.clause < cursor.limit) {
                    if self.erased_in(link.clause) > generation {
                        return;
                    }
                    cursor.next = link.next;
                }
                cursor.next = END;
            }
        }
        if cursor.next >= cursor.limit {
            cursor.next = END;
        }
    }

    /// The clause at a cursor that is not done. The cursor moves on.
    #[inline(always)]
    pub fn advance(&self, cursor: &mut Cursor) -> u32 {
        let clause;
        (clause, cursor.next) = match cursor.walk {
            Walk::Chain { index, .. } => {
                let link = self.indexes[index as usize].links[cursor.next as usize];
                (link.clause, link.next)
            }
            _ => (cursor.next, cursor.next + 1),
        };
        self.settle(cursor);
        clause
    }
}

/// The key of a head, or `None` if it can match calls with any key.
#[inline]
fn key_of(head: &[Value], columns: Columns, heap: &mut Heap<'_>) -> Option<u64> {
    let (mut key, mut rest) = (0, columns.principal | columns.whole);
    while rest != 0 {
        let column = rest.trailing_zeros();
        let (value, whole) = (head[column as usize], columns.whole >> column & 1 == 1);
        let image = heap.image(value);
        if image.is(Tag::Slot) || (whole && image.is(Tag::Open)) {
            return None;
        }
        key = extend_key(key, if whole { value.word().into() } else { heap.principal(image).bits() });
        rest &= rest - 1;
    }
    Some(key)
}
