//! Between cells and the two forms in which terms are kept: rows of values, and trees.
//!
//! In a row, each variable is a marker that numbers it by first occurrence. Two rows are therefore variants exactly
//! when their words are equal, and subgoals, answers and facts are all flat rows.

use super::{Cell, Heap, STORED, Tag, View, halves, internal_name};
use foldhash::HashMap;
use tercet_model::clause::{Node, Part, Tree};
use tercet_model::ops::Number;
use tercet_model::{Term, Value};

const MARKER: Value = internal_name(2);

/// A term that contains itself, and so can be neither kept nor written.
#[derive(Clone, Copy, Debug)]
pub struct Cyclic;

enum Refusal {
    Cyclic,
    NotStored,
}

impl Heap<'_> {
    /// The cell for `value`. If that [has slots](Cell::has_slots), it is not a term until it is instantiated.
    #[inline(always)]
    pub fn image(&mut self, value: Value) -> Cell {
        match (value.as_small(), value.index()) {
            (Some(number), _) => Cell::small(number),
            (_, index) => match self.image_of.get(index.unwrap_or_default()) {
                Some(&cell) => cell,
                None => self.catch_up(value),
            },
        }
    }

    /// Makes the images up to that of `value`. The store numbers arguments before their compounds.
    #[cold]
    fn catch_up(&mut self, last: Value) -> Cell {
        let mut cell = Cell::NONE;
        for word in Value::LEAST.word() + self.image_of.len() as u32..=last.word() {
            let value = Value::from_word(word);
            let start = self.images.len();
            let mut add = |functor, arguments: &mut dyn Iterator<Item = Cell>| {
                self.images.extend([Cell::atom(value), functor].into_iter().chain(arguments));
                let open = self.images[start..].iter().any(|cell| cell.has_slots());
                Cell::new(if open { Tag::Open } else { Tag::Struct }, STORED + start + 1)
            };
            let known = |value: &Value| match value.index() {
                Some(index) => self.image_of[index],
                None => Cell::small(value.as_small().unwrap_or_default()),
            };
            cell = match self.store.term(value) {
                Term::Int(n) => Cell::int(n).unwrap_or_else(|| add(Cell::WIDE, &mut halves(n as u64).into_iter())),
                Term::Float(number) => add(Cell::FLOAT, &mut halves(number.to_bits()).into_iter()),
                Term::Compound(MARKER, [number]) => Cell::new(Tag::Slot, known(number).index()),
                Term::Compound(name, arguments @ [_, ..]) => {
                    add(Cell::functor(name, arguments.len()), &mut arguments.iter().map(known))
                }
                _ => Cell::atom(value),
            };
            self.image_of.push(cell);
        }
        cell
    }

    /// The markers that have been used so far, in order.
    pub fn markers(&self) -> &[Value] {
        &self.markers
    }

    pub fn marker(&mut self, number: usize) -> Value {
        while self.markers.len() <= number {
            let number = self.store.int(self.markers.len() as i64);
            self.markers.push(self.store.intern(Term::Compound(MARKER, &[number])));
        }
        self.markers[number]
    }

    /// The value of a dereferenced cell, if it can be had without the store.
    #[inline(always)]
    pub fn ready_value(&self, cell: Cell) -> Option<Value> {
        match cell.tag() {
            Tag::Int => Value::small(cell.number()),
            Tag::Atom => Some(cell.name()),
            Tag::Struct if cell.index() >= STORED => Some(self.images[cell.index() - STORED - 1].name()),
            _ => None,
        }
    }

    /// The value of a ground term, if the store has it.
    pub fn find_value(&mut self, ground: Cell) -> Option<Value> {
        self.value(ground, false).ok()
    }

    /// Replaces `row` with the values of `terms`, and [`Heap::numbered`] with their variables.
    #[inline]
    pub fn intern_row(&mut self, terms: &[Cell], row: &mut Vec<Value>) -> Result<(), Cyclic> {
        row.clear();
        self.numbered.clear();
        for &term in terms {
            let term = self.deref(term);
            row.push(match self.ready_value(term) {
                Some(value) => value,
                None if term.is(Tag::Ref) => self.number_variable(term),
                None => match self.value(term, true) {
                    Ok(value) => value,
                    Err(_) => break,
                },
            });
        }
        for &variable in &self.numbered {
            self.cells[variable.index()] = variable;
        }
        if row.len() == terms.len() { Ok(()) } else { Err(Cyclic) }
    }

    #[inline(always)]
    fn number_variable(&mut self, variable: Cell) -> Value {
        let number = self.numbered.len();
        self.cells[variable.index()] = Cell::new(Tag::Slot, number);
        self.numbered.push(variable);
        self.markers.get(number).copied().unwrap_or_else(|| self.marker(number))
    }

    /// Leaves each variable that it meets bound to its slot.
    fn value(&mut self, term: Cell, create: bool) -> Result<Value, Refusal> {
        let (mut open, mut done, mut next) = (Vec::<(Cell, usize)>::new(), Vec::new(), term);
        loop {
            let cell = self.deref(next);
            match self.leaf_value(cell, create)? {
                Some(value) if open.is_empty() => return Ok(value),
                Some(value) => done.push(value),
                None if open.len() > self.cells.len() => return Err(Refusal::Cyclic),
                None => open.push((cell, done.len())),
            }
            while let Some(&(structure, start)) = open.last() {
                let parts = self.parts(structure);
                if let Some(&argument) = parts.get(1 + done.len() - start) {
                    next = argument;
                    break;
                }
                let value = self.lookup(Term::Compound(parts[0].name(), &done[start..]), create)?;
                open.pop();
                if open.is_empty() {
                    return Ok(value);
                }
                done.truncate(start);
                done.push(value);
            }
        }
    }

    #[inline]
    fn leaf_value(&mut self, cell: Cell, create: bool) -> Result<Option<Value>, Refusal> {
        if let Some(value) = self.ready_value(cell) {
            return Ok(Some(value));
        }
        Ok(Some(match self.view(cell) {
            _ if cell.is(Tag::Slot) => self.marker(cell.index()),
            View::Var => self.number_variable(cell),
            View::Number(Number::Int(number)) => self.lookup(Term::Int(number), create)?,
            View::Number(Number::Float(number)) => self.lookup(Term::Float(number), create)?,
            View::Atom(value) => value,
            View::Compound(..) => return Ok(None),
        }))
    }

    fn lookup(&mut self, term: Term<'_>, create: bool) -> Result<Value, Refusal> {
        if create { Ok(self.store.intern(term)) } else { self.store.find(term).ok_or(Refusal::NotStored) }
    }

    /// Unifies each of `terms` with the value at its place in `row`, whose variables are new.
    #[inline(always)]
    pub fn unify_row(&mut self, terms: &[Cell], row: &[Value]) -> bool {
        self.slots.clear();
        for (&term, &value) in terms.iter().zip(row) {
            let instance = self.instance(value);
            if !self.unify(term, instance) {
                return false;
            }
        }
        true
    }

    /// The terms of `row` with new variables, and those variables in the order of their markers.
    pub fn instantiate_row(&mut self, row: &[Value]) -> (Vec<Cell>, Vec<Cell>) {
        self.slots.clear();
        (row.iter().map(|&value| self.instance(value)).collect(), self.slots.clone())
    }

    /// The term for one more value of the row that was last unified or instantiated.
    #[inline(always)]
    pub fn instance(&mut self, value: Value) -> Cell {
        let image = self.image(value);
        if image.has_slots() { self.instantiate(image) } else { image }
    }

    fn instantiate(&mut self, image: Cell) -> Cell {
        let start = self.top();
        self.push(image);
        let mut next = start;
        while let Some(&cell) = self.cells.get(next) {
            if cell.is(Tag::Slot) {
                self.slots.resize(self.slots.len().max(cell.index() + 1), Cell::NONE);
                if self.slots[cell.index()] == Cell::NONE {
                    self.slots[cell.index()] = Cell::new(Tag::Ref, next);
                }
                self.cells[next] = self.slots[cell.index()];
            } else if cell.is(Tag::Open) {
                self.cells[next] = Cell::new(Tag::Struct, self.top());
                let parts = &self.images[cell.index() - STORED..];
                self.cells.extend_from_slice(&parts[..=parts[0].arity()]);
            }
            next += 1;
        }
        self.cells[start]
    }

    /// Builds the term of `tree`, and gives the cell of each of its nodes.
    pub fn build(&mut self, tree: &Tree) -> Vec<Cell> {
        let variables: Vec<Cell> = tree.variables.iter().map(|_| self.variable()).collect();
        let mut built = Vec::with_capacity(tree.nodes().len());
        for &node in tree.nodes() {
            let cell = match node {
                Node::Var(number) => variables[number as usize],
                Node::Atom(value) => Cell::atom(value),
                Node::Int(number) => self.number(Number::Int(number)),
                Node::Float(number) => self.number(Number::Float(number)),
                Node::Compound { name, arity, .. } => {
                    let structure = self.begin(Cell::functor(name, arity as usize));
                    self.cells.extend(tree.arguments_of(node).iter().map(|id| built[id.index()]));
                    structure
                }
            };
            built.push(cell);
        }
        built
    }

    /// Replaces `tree` with `term`. Variables are numbered from zero if `dense`, and else by their addresses.
    pub fn to_tree(&self, term: Cell, dense: bool, tree: &mut Tree) -> Result<(), Cyclic> {
        let mut numbers = HashMap::default();
        let part = |cell: Cell| match self.view(cell) {
            View::Var if dense => {
                let fresh = numbers.len() as u32;
                Part::Leaf(Node::Var(*numbers.entry(cell).or_insert(fresh)))
            }
            View::Var => Part::Leaf(Node::Var(cell.index() as u32)),
            View::Number(Number::Int(number)) => Part::Leaf(Node::Int(number)),
            View::Number(Number::Float(number)) => Part::Leaf(Node::Float(number)),
            View::Atom(value) => Part::Leaf(Node::Atom(value)),
            View::Compound(name, arity) => Part::Compound(name, arity),
        };
        tree.clear();
        tree.unfold(self.deref(term), self.size(), part, |cell, place| self.argument(cell, place)).ok_or(Cyclic)?;
        tree.variables.resize(numbers.len(), String::new());
        Ok(())
    }
}
