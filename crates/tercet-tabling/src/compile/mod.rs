//! Compiles a clause. This file handles terms, and `body` handles goals.

mod body;
pub mod code;
mod liveness;

use crate::builtin::Functions;
use crate::database::Database;
use crate::heap::{Cell, Heap, Tag};
use code::{Address, Code, Instruction, Operand, Register};
use tercet_model::clause::{Node, NodeId, Tree};
use tercet_model::{Diagnostic, Span};

/// Where a clause comes from, which decides what its goals name and how errors are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Library,
    Source,
    /// Made by the running program, so it has no place in a file.
    Asserted,
}

pub struct Target<'m, 'a> {
    pub heap: &'m mut Heap<'a>,
    pub code: &'m mut Code,
    pub database: &'m mut Database,
    pub functions: &'m Functions,
}

struct Compiler<'m, 'a> {
    target: Target<'m, 'a>,
    tree: &'m Tree,
    origin: Origin,
    ground: Vec<bool>,
    occurrences: Vec<usize>,
    has_cut: bool,
    /// What each variable stands for, once it has been met on this path through the clause.
    places: Vec<Option<Operand>>,
    registers: usize,
    /// The goal that is being compiled.
    span: Option<Span>,
}

impl<'m, 'a> Target<'m, 'a> {
    /// Compiles `head :- body`, and gives its address and how many registers it needs.
    pub fn clause(
        self,
        tree: &'m Tree,
        (head, body): (&[NodeId], Option<NodeId>),
        origin: Origin,
        rule: Option<u32>,
    ) -> Result<(Address, usize), Diagnostic> {
        let (mut ground, mut occurrences) = (Vec::new(), vec![0; tree.variables.len()]);
        let (cut, mut has_cut, mut widest) = (self.heap.store.symbol("!"), false, head.len());
        for &node in tree.nodes() {
            let arguments = tree.arguments_of(node);
            ground.push(!matches!(node, Node::Var(_)) && arguments.iter().all(|id| ground[id.index()]));
            has_cut |= node == Node::Atom(cut);
            widest = widest.max(arguments.len());
        }
        tree.each_variable(tree.root, |variable| occurrences[variable as usize] += 1);
        let (start, places) = (self.code.end(), vec![None; occurrences.len()]);
        let mut compiler = Compiler {
            target: self,
            tree,
            origin,
            ground,
            occurrences,
            has_cut,
            places,
            registers: widest,
            span: None,
        };
        if let Some(rule) = rule {
            compiler.emit(Instruction::Enter(rule));
        }
        for (register, &argument) in head.iter().enumerate() {
            compiler.unify_with(Cell::new(Tag::Slot, register), argument);
        }
        compiler.body(body)?;
        liveness::fill(compiler.target.code, start);
        Ok((start, compiler.registers))
    }
}

fn read(register: Register) -> Operand {
    Cell::new(Tag::Slot, register as usize)
}

impl Compiler<'_, '_> {
    fn emit(&mut self, instruction: Instruction) -> Address {
        self.target.code.emit(instruction, self.span)
    }

    /// Emits an instruction that assigns a new register, and gives the operand that reads it.
    fn assign(&mut self, instruction: impl FnOnce(Register) -> Instruction) -> Operand {
        let register = self.register();
        self.emit(instruction(register));
        read(register)
    }

    fn register(&mut self) -> Register {
        self.registers += 1;
        self.registers as Register - 1
    }

    fn unmet_variable(&self, id: NodeId) -> Option<usize> {
        match self.tree.node(id) {
            Node::Var(variable) if self.places[variable as usize].is_none() => Some(variable as usize),
            _ => None,
        }
    }

    fn needs_building(&self, id: NodeId) -> bool {
        !self.ground[id.index()] && !matches!(self.tree.node(id), Node::Var(_))
    }

    /// The operand for a variable or a ground term.
    fn leaf(&mut self, id: NodeId) -> Operand {
        if let Node::Var(variable) = self.tree.node(id) {
            return self.variable(variable as usize);
        }
        let heap = &mut *self.target.heap;
        self.tree.value(id, heap.store).map_or(Cell::NONE, |value| heap.image(value))
    }

    fn variable(&mut self, variable: usize) -> Operand {
        self.places[variable].unwrap_or_else(|| {
            let register = self.register();
            self.places[variable] = Some(read(register));
            Cell::new(Tag::Open, register as usize)
        })
    }

    /// Makes the variable of an open operand now, so that the operand only reads.
    fn settle(&mut self, operand: Operand) -> Operand {
        if !operand.is(Tag::Open) {
            return operand;
        }
        self.emit(Instruction::Set(operand.index() as Register, operand));
        read(operand.index() as Register)
    }

    /// Emits what builds the term at `id`, and gives an operand that reads it.
    fn term(&mut self, id: NodeId) -> Operand {
        if !self.needs_building(id) {
            let leaf = self.leaf(id);
            return self.settle(leaf);
        }
        let (tree, mut pending, mut built) = (self.tree, vec![(id, false)], Vec::new());
        while let Some((id, expanded)) = pending.pop() {
            if !expanded {
                pending.push((id, true));
                pending.extend(tree.arguments(id).iter().filter(|&&id| self.needs_building(id)).map(|&id| (id, false)));
                continue;
            }
            let operand = |&id| if self.needs_building(id) { built.pop().unwrap_or(Cell::NONE) } else { self.leaf(id) };
            let operands: Vec<Operand> = tree.arguments(id).iter().map(operand).collect();
            let (functor, arguments) = (self.functor(id), self.target.code.list(operands));
            built.push(self.assign(|target| Instruction::Build { target, functor, arguments }));
        }
        built[0]
    }

    fn functor(&self, id: NodeId) -> Cell {
        self.tree.indicator(id).map_or(Cell::NONE, |found| Cell::functor(found.name, found.arity))
    }

    /// Emits what unifies `term` with the term at `id`.
    fn unify_with(&mut self, term: Operand, id: NodeId) {
        if let Some(variable) = self.unmet_variable(id) {
            self.places[variable] = Some(term);
            return;
        }
        if !self.needs_building(id) {
            let leaf = self.leaf(id);
            self.emit(Instruction::Unify(term, leaf));
            return;
        }
        let (tree, mut pending) = (self.tree, vec![(term, id)]);
        while let Some((term, id)) = pending.pop() {
            let operand = |&id| {
                if !self.needs_building(id) {
                    return self.leaf(id);
                }
                let register = self.register();
                pending.push((read(register), id));
                Cell::new(Tag::Open, register as usize)
            };
            let operands: Vec<Operand> = tree.arguments(id).iter().map(operand).collect();
            let (functor, arguments) = (self.functor(id), self.target.code.list(operands));
            self.emit(Instruction::Match { term, functor, arguments });
        }
    }
}
