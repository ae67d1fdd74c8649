//! Terms while they are computed with: the heap, bindings and the trail.
//!
//! Addresses below [`STORED`] are on the heap, which backtracking and the collector shrink. Those from there on hold
//! a permanent image of each compound value of the store, so a ground term from a fact, an answer or a clause is
//! used in place, at any size, and two of them are equal only if their addresses are.

mod cell;
mod collect;
mod record;
mod stored;
mod walk;

pub use cell::{Cell, Tag, internal_name};
pub use collect::Census;
pub use record::Record;
pub use stored::Cyclic;

use tercet_model::clause::{CONS, NIL};
use tercet_model::ops::Number;
use tercet_model::{Store, Value};

const STORED: usize = 1 << 48;

/// A term, as built-ins look at it.
#[derive(Clone, Copy, Debug)]
pub enum View {
    Var,
    Number(Number),
    Atom(Value),
    Compound(Value, usize),
}

/// A state of the heap to which it can return.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub top: usize,
    pub trail: usize,
}

pub struct Heap<'a> {
    pub store: &'a mut Store,
    cells: Vec<Cell>,
    /// The variables below `boundary` that have been bound, oldest binding first.
    trail: Vec<usize>,
    pub boundary: usize,
    /// The cells from address [`STORED`] on. Before each functor stands the structure's value, as an atom.
    images: Vec<Cell>,
    /// The cell of each stored value.
    image_of: Vec<Cell>,
    /// The values that stand for the first, second, ... variable of a row.
    markers: Vec<Value>,
    /// The variables of the row that was last interned, in the order of their markers.
    pub numbered: Vec<Cell>,
    /// What the markers of the row that is being unified stand for.
    slots: Vec<Cell>,
    pairs: Vec<(Cell, Cell)>,
    pub nil: Cell,
    pub cons: Cell,
}

impl<'a> Heap<'a> {
    pub fn new(store: &'a mut Store) -> Self {
        Heap {
            nil: Cell::atom(store.symbol(NIL)),
            cons: Cell::functor(store.symbol(CONS), 2),
            store,
            cells: Vec::new(),
            trail: Vec::new(),
            boundary: 0,
            images: Vec::new(),
            image_of: Vec::new(),
            markers: Vec::new(),
            numbered: Vec::new(),
            slots: Vec::new(),
            pairs: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn top(&self) -> usize {
        self.cells.len()
    }

    #[inline(always)]
    pub fn at(&self, address: usize) -> Cell {
        match self.cells.get(address) {
            Some(&cell) => cell,
            None => self.images[address - STORED],
        }
    }

    /// The functor of a structure, then its arguments.
    #[inline(always)]
    pub fn parts(&self, structure: Cell) -> &[Cell] {
        let address = structure.index();
        let cells = if address < STORED { &self.cells[address..] } else { &self.images[address - STORED..] };
        &cells[..=cells[0].arity()]
    }

    #[inline(always)]
    pub fn push(&mut self, cell: Cell) {
        self.cells.push(cell);
    }

    #[inline(always)]
    pub fn variable(&mut self) -> Cell {
        let variable = Cell::new(Tag::Ref, self.top());
        self.push(variable);
        variable
    }

    /// Starts a structure, whose arguments must be pushed next.
    #[inline(always)]
    pub fn begin(&mut self, functor: Cell) -> Cell {
        self.push(functor);
        Cell::new(Tag::Struct, self.top() - 1)
    }

    #[inline]
    pub fn structure(&mut self, name: Value, arguments: &[Cell]) -> Cell {
        if arguments.is_empty() {
            return Cell::atom(name);
        }
        let structure = self.begin(Cell::functor(name, arguments.len()));
        self.cells.extend_from_slice(arguments);
        structure
    }

    /// The compound term of this name, or the atom if there are no arguments.
    pub fn term(&mut self, name: &str, arguments: &[Cell]) -> Cell {
        let name = self.store.symbol(name);
        self.structure(name, arguments)
    }

    pub fn atom(&mut self, name: &str) -> Cell {
        Cell::atom(self.store.symbol(name))
    }

    pub fn list(&mut self, elements: &[Cell]) -> Cell {
        elements.iter().rfold(self.nil, |tail, &head| self.structure(self.cons.name(), &[head, tail]))
    }

    #[inline]
    pub fn number(&mut self, number: Number) -> Cell {
        let (functor, bits) = match number {
            Number::Int(number) => match Cell::int(number) {
                Some(cell) => return cell,
                None => (Cell::WIDE, number as u64),
            },
            Number::Float(number) => (Cell::FLOAT, number.to_bits()),
        };
        self.structure(functor.name(), &halves(bits))
    }

    #[inline(always)]
    pub fn deref(&self, mut cell: Cell) -> Cell {
        while cell.is(Tag::Ref) {
            let next = self.cells[cell.index()];
            if next == cell {
                break;
            }
            cell = next;
        }
        cell
    }

    /// The argument at `place`, counted from 0, dereferenced.
    #[inline]
    pub fn argument(&self, structure: Cell, place: usize) -> Cell {
        self.deref(self.at(structure.index() + 1 + place))
    }

    #[inline]
    pub fn view(&self, cell: Cell) -> View {
        let cell = self.deref(cell);
        let bits = || (self.argument(cell, 0).index() as u64) << 32 | self.argument(cell, 1).index() as u64;
        match cell.tag() {
            Tag::Ref => View::Var,
            Tag::Atom => View::Atom(cell.name()),
            Tag::Struct => match self.at(cell.index()) {
                Cell::FLOAT => View::Number(Number::Float(f64::from_bits(bits()))),
                Cell::WIDE => View::Number(Number::Int(bits() as i64)),
                functor => View::Compound(functor.name(), functor.arity()),
            },
            _ => View::Number(Number::Int(cell.number())),
        }
    }

    /// The spelling and arity of an atom or compound term.
    pub fn spelling(&self, cell: Cell) -> Option<(&str, usize)> {
        match self.view(cell) {
            View::Atom(name) => Some((self.store.text(name)?, 0)),
            View::Compound(name, arity) => Some((self.store.text(name)?, arity)),
            _ => None,
        }
    }

    /// What selects clauses: a constant itself, a structure's functor, and [`Cell::NONE`] for a variable.
    #[inline(always)]
    pub fn principal(&self, dereferenced: Cell) -> Cell {
        match dereferenced.tag() {
            Tag::Struct | Tag::Open => self.at(dereferenced.index()),
            Tag::Ref | Tag::Slot => Cell::NONE,
            _ => dereferenced,
        }
    }

    /// Visits the elements of a list, and gives what ends it. For a cyclic list that is a list cell.
    pub fn each_element(&self, list: Cell, mut visit: impl FnMut(Cell)) -> Cell {
        let mut rest = self.deref(list);
        for _ in 0..self.size() {
            if self.principal(rest) != self.cons {
                break;
            }
            visit(self.argument(rest, 0));
            rest = self.argument(rest, 1);
        }
        rest
    }

    #[inline(always)]
    pub fn bind(&mut self, variable: Cell, term: Cell) {
        self.cells[variable.index()] = term;
        if variable.index() < self.boundary {
            self.trail.push(variable.index());
        }
    }

    #[inline(always)]
    pub fn mark(&self) -> Mark {
        Mark { top: self.top(), trail: self.trail.len() }
    }

    #[inline(always)]
    pub fn undo(&mut self, mark: Mark) {
        for &address in &self.trail[mark.trail..] {
            self.cells[address] = Cell::new(Tag::Ref, address);
        }
        self.trail.truncate(mark.trail);
        self.cells.truncate(mark.top);
    }

    /// Runs `work`, then takes back all that it bound and built.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let boundary = std::mem::replace(&mut self.boundary, mark.top);
        let outcome = work(self);
        self.undo(mark);
        self.boundary = boundary;
        outcome
    }

    #[inline(always)]
    pub fn unify(&mut self, left: Cell, right: Cell) -> bool {
        let (left, right) = (self.deref(left), self.deref(right));
        self.unify_shallow(left, right).unwrap_or_else(|| self.unify_structures(left, right))
    }

    /// Unifies two dereferenced cells, unless both are structures. The younger of two variables is bound.
    #[inline(always)]
    fn unify_shallow(&mut self, left: Cell, right: Cell) -> Option<bool> {
        match (left.tag(), right.tag()) {
            _ if left == right => {}
            (Tag::Ref, Tag::Ref) if left.index() < right.index() => self.bind(right, left),
            (Tag::Ref, _) => self.bind(left, right),
            (_, Tag::Ref) => self.bind(right, left),
            (Tag::Struct, Tag::Struct) => return None,
            _ => return Some(false),
        }
        Some(true)
    }
}

fn halves(bits: u64) -> [Cell; 2] {
    [Cell::small((bits >> 32) as i64), Cell::small(i64::from(bits as u32))]
}
