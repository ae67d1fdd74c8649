//! The instruction loop.

use super::{Alternative, Flow, Machine, Signal};
use crate::compile::code::{Address, FAIL, Instruction, Operand, Operands, Test};
use crate::database::PredicateId;
use crate::heap::{Cell, Tag, View};
use tercet_model::Comparison;
use tercet_model::ops::Number;

/// No built-in has more arguments.
const BUILTIN_ARITY: usize = 6;

impl Machine<'_> {
    /// Calls `predicate` on the argument registers, and says whether the run reached its end rather than failing.
    pub fn run(&mut self, predicate: PredicateId) -> Result<bool, Signal> {
        let mut address = FAIL;
        let mut start = self.call(predicate);
        loop {
            let outcome = start.and_then(|start| {
                address = start;
                self.steps(&mut address)
            });
            let signal = match outcome.and_then(|outcome| self.check_limits().map(|()| outcome)) {
                Ok(succeeded) => return Ok(succeeded),
                Err(signal) => signal,
            };
            let span = self.code.spans[address as usize].or(self.site_span());
            start = match *signal {
                Signal::Throw(ball) => match self.unwind(ball) {
                    Ok(recovery) => self.call_goal(recovery, &[]),
                    Err(ball) => return Err(Signal::Fault(self.uncaught(ball, span))),
                },
                Signal::Fault(fault) if fault.span().is_none() => {
                    return Err(Signal::Fault(span.into_iter().fold(fault, |fault, span| fault.at(span))));
                }
                other => return Err(other),
            };
        }
    }

    /// Runs from `place`. After a signal, `place` is the instruction that gave it.
    fn steps(&mut self, place: &mut Address) -> Flow<bool> {
        let mut address = *place;
        loop {
            *place = address;
            let next = address + 1;
            let or_fail = |holds: bool| if holds { next } else { FAIL };
            address = match self.code.instructions[address as usize] {
                Instruction::Fail => self.backtrack()?,
                Instruction::Proceed => self.proceed(),
                Instruction::Answer => self.add_answer()?,
                Instruction::RunGoal => self.run_goal()?,
                Instruction::ExitCatch => self.exit_catch(),
                Instruction::Done => return Ok(true),
                Instruction::Exhausted => return Ok(false),
                Instruction::Enter(rule) => {
                    self.rule = rule;
                    next
                }
                Instruction::Set(target, operand) => {
                    self.registers[target as usize] = self.load(operand);
                    next
                }
                Instruction::Unify(left, right) => or_fail(self.heap.unify(self.read(left), self.read(right))),
                Instruction::Match { term, functor, arguments } => {
                    or_fail(self.match_structure(term, functor, arguments))
                }
                Instruction::Build { target, functor, arguments } => {
                    self.registers[target as usize] = self.build(functor, arguments);
                    next
                }
                Instruction::Save { resume, registers } => {
                    self.continuation =
                        Machine::begin_frame(&mut self.heap, resume, self.continuation, registers.len());
                    for register in &self.code.operands[registers.range()] {
                        self.heap.push(self.registers[register.index()]);
                    }
                    next
                }
                Instruction::Resume(registers) => {
                    let frame = &self.heap.parts(self.continuation)[2..];
                    for (register, &term) in self.code.operands[registers.range()].iter().zip(&frame[1..]) {
                        self.registers[register.index()] = term;
                    }
                    self.continuation = frame[0];
                    next
                }
                Instruction::Call { predicate, arguments, by_user } => {
                    for (register, &operand) in self.code.operands[arguments.range()].iter().enumerate() {
                        self.registers[register] = self.read(operand);
                    }
                    if by_user {
                        self.site = address;
                    }
                    if self.heap.top() > self.collect_at {
                        self.collect(arguments.len());
                    }
                    self.poll()?;
                    self.call(predicate)?
                }
                Instruction::Builtin(function, arguments) => {
                    let mut terms = [Cell::NONE; BUILTIN_ARITY];
                    for (term, operand) in terms.iter_mut().zip(arguments.range()) {
                        *term = self.load(self.code.operands[operand]);
                    }
                    or_fail(function(self, &terms[..arguments.len()])?)
                }
                Instruction::Compute { function, target, left, right } => {
                    self.registers[target as usize] = self.compute(function, self.value(left), self.value(right))?;
                    next
                }
                Instruction::Compare { comparison, left, right, otherwise } => {
                    if self.compare_numbers(comparison, self.value(left), self.value(right))? {
                        next
                    } else {
                        otherwise
                    }
                }
                Instruction::Test { test, left, right, otherwise } => {
                    if self.test(test, self.value(left), self.value(right)) { next } else { otherwise }
                }
                Instruction::Try { registers, .. } => {
                    self.push_choice(Alternative::Branch(address));
                    let registers = self.code.operands[registers.range()].iter();
                    self.saved.extend(registers.map(|register| self.registers[register.index()]));
                    next
                }
                Instruction::Jump(to) => to,
                Instruction::EntryBarrier(target) => {
                    self.registers[target as usize] = Cell::new(Tag::Barrier, self.entry_barrier);
                    next
                }
                Instruction::Barrier(target) => {
                    self.registers[target as usize] = Cell::new(Tag::Barrier, self.choices.len());
                    next
                }
                Instruction::Cut(barrier) => {
                    self.cut(self.read(barrier).index());
                    next
                }
                Instruction::SoftCut(barrier) => {
                    let height = self.read(barrier).index();
                    self.choices[height].alternative = Alternative::Disabled;
                    next
                }
            };
        }
    }

    /// Where the continuation goes on.
    #[inline(always)]
    pub(super) fn proceed(&self) -> Address {
        self.heap.at(self.continuation.index() + 1).index() as Address
    }

    /// The term of an operand that makes no variable.
    #[inline(always)]
    fn read(&self, operand: Operand) -> Cell {
        if operand.is(Tag::Slot) { self.registers[operand.index()] } else { operand }
    }

    #[inline(always)]
    fn value(&self, operand: Operand) -> Cell {
        self.heap.deref(self.read(operand))
    }

    #[inline(always)]
    fn load(&mut self, operand: Operand) -> Cell {
        if operand.is(Tag::Open) {
            self.registers[operand.index()] = self.heap.variable();
            return self.registers[operand.index()];
        }
        self.read(operand)
    }

    #[inline(always)]
    fn build(&mut self, functor: Cell, arguments: Operands) -> Cell {
        let structure = self.heap.begin(functor);
        for &operand in &self.code.operands[arguments.range()] {
            match operand.tag() {
                Tag::Open => self.registers[operand.index()] = self.heap.variable(),
                Tag::Slot => self.heap.push(self.registers[operand.index()]),
                _ => self.heap.push(operand),
            }
        }
        structure
    }

    #[inline(always)]
    fn match_structure(&mut self, term: Operand, functor: Cell, arguments: Operands) -> bool {
        let term = self.value(term);
        if term.is(Tag::Ref) {
            let structure = self.build(functor, arguments);
            self.heap.bind(term, structure);
            return true;
        }
        if !term.is(Tag::Struct) || self.heap.at(term.index()) != functor {
            return false;
        }
        for (address, &operand) in (term.index() + 1..).zip(&self.code.operands[arguments.range()]) {
            let argument = self.heap.at(address);
            if operand.is(Tag::Open) {
                self.registers[operand.index()] = argument;
            } else if !self.heap.unify(argument, self.read(operand)) {
                return false;
            }
        }
        true
    }

    #[inline]
    fn test(&mut self, test: Test, left: Cell, right: Cell) -> bool {
        let simple = !left.is(Tag::Struct) || !right.is(Tag::Struct);
        match test {
            Test::Var => left.is(Tag::Ref),
            Test::Nonvar => !left.is(Tag::Ref),
            Test::Atom => left.is(Tag::Atom),
            Test::Number => matches!(self.heap.view(left), View::Number(_)),
            Test::Integer => matches!(self.heap.view(left), View::Number(Number::Int(_))),
            Test::Float => matches!(self.heap.view(left), View::Number(Number::Float(_))),
            Test::Atomic => matches!(self.heap.view(left), View::Number(_) | View::Atom(_)),
            Test::Compound => matches!(self.heap.view(left), View::Compound(..)),
            Test::Callable => matches!(self.heap.view(left), View::Compound(..) | View::Atom(_)),
            Test::NotUnifiable => !self.heap.tentatively(|heap| heap.unify(left, right)),
            Test::Order(Comparison::Equal) if simple => left == right,
            Test::Order(Comparison::NotEqual) if simple => left != right,
            Test::Order(comparison) => comparison.holds(self.heap.compare(left, right)),
        }
    }
}
