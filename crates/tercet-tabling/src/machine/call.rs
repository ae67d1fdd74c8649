//! Calls, the trying of clauses, and backtracking.

use super::{Alternative, Flow, Machine, Purpose};
use crate::compile::code::{ANSWER, Address, EXHAUSTED, FAIL, Instruction, PROCEED};
use crate::database::{Cursor, Kind, PredicateId};
use crate::heap::Cell;
use smallvec::SmallVec;

impl Machine<'_> {
    /// Calls `predicate` on the argument registers, and gives the address to go on at.
    #[inline(always)]
    pub fn call(&mut self, predicate: PredicateId) -> Flow<Address> {
        match self.database[predicate].kind {
            Kind::Clauses => Ok(self.try_clauses(predicate)),
            _ => self.call_other(predicate),
        }
    }

    fn call_other(&mut self, predicate: PredicateId) -> Flow<Address> {
        let arity = self.database[predicate].indicator.arity;
        match self.database[predicate].kind {
            Kind::Clauses => self.resolve(predicate),
            Kind::Tabled => self.call_tabled(predicate, false),
            Kind::Alias(original) => self.call_other(original),
            Kind::Unknown => Err(self.unknown_predicate(predicate)),
            Kind::Control(control) => self.control(control, predicate),
            Kind::Builtin(function) => {
                let arguments = SmallVec::<[Cell; 8]>::from_slice(&self.registers[..arity]);
                Ok(if function(self, &arguments)? { PROCEED } else { FAIL })
            }
        }
    }

    /// Runs the clauses of `predicate`, tabled or not.
    pub fn resolve(&mut self, predicate: PredicateId) -> Flow<Address> {
        Ok(self.try_clauses(predicate))
    }

    #[inline(always)]
    fn try_clauses(&mut self, predicate: PredicateId) -> Address {
        if self.database[predicate].clauses.is_flat() && self.proceed() == ANSWER && self.forward_facts(predicate) {
            return FAIL;
        }
        let definition = &mut self.database[predicate];
        let arity = definition.indicator.arity;
        let mut cursor = definition.clauses.select(&self.registers[..arity], &mut self.heap);
        if cursor.is_done() {
            return FAIL;
        }
        let clause = definition.clauses.advance(&mut cursor);
        self.entry_barrier = self.choices.len();
        if !cursor.is_done() {
            self.push_clauses(predicate, cursor, Purpose::Call, arity);
        }
        self.enter(predicate, clause)
    }

    #[inline(always)]
    pub(super) fn push_clauses(&mut self, predicate: PredicateId, cursor: Cursor, purpose: Purpose, registers: usize) {
        self.push_choice(Alternative::Clauses { predicate, cursor, purpose });
        self.saved.extend(self.registers[..registers].iter().copied());
    }

    #[inline(always)]
    fn enter(&mut self, predicate: PredicateId, clause: u32) -> Address {
        let clauses = &self.database[predicate].clauses;
        match clauses.body(clause).code {
            PROCEED if self.heap.unify_row(&self.registers, clauses.head(clause)) => self.proceed(),
            PROCEED => FAIL,
            code => code,
        }
    }

    /// Unifies a clause with the head and body in the registers, and erases it if that is the purpose.
    fn inspect(&mut self, predicate: PredicateId, clause: u32, purpose: Purpose) -> Address {
        let clauses = &mut self.database[predicate].clauses;
        let head = clauses.head(clause);
        if !self.heap.unify_row(&self.registers, head) {
            return FAIL;
        }
        let body = match clauses.body(clause).term {
            Some(term) => self.heap.instance(term),
            None => self.heap.atom("true"),
        };
        let matches = self.heap.unify(self.registers[head.len()], body);
        if matches && (purpose == Purpose::Inspect || clauses.erase(clause)) { PROCEED } else { FAIL }
    }

    /// Takes the newest alternative, and gives the address to go on at.
    #[inline(always)]
    pub(super) fn backtrack(&mut self) -> Flow<Address> {
        self.poll()?;
        self.restore_context();
        let height = self.choices.len() - 1;
        let choice = &mut self.choices[height];
        let start = choice.saved;
        Ok(match &mut choice.alternative {
            Alternative::Clauses { predicate, cursor, purpose } => {
                let (predicate, purpose) = (*predicate, *purpose);
                let clause = self.database[predicate].clauses.advance(cursor);
                self.registers.iter_mut().zip(&self.saved[start..]).for_each(|(register, &term)| *register = term);
                self.entry_barrier = height;
                if cursor.is_done() {
                    self.cut(height);
                }
                if purpose == Purpose::Call {
                    self.enter(predicate, clause)
                } else {
                    self.inspect(predicate, clause, purpose)
                }
            }
            Alternative::Answers { table, next, end } => {
                let (table, answer, last) = (*table, *next, *next + 1 == *end);
                *next += 1;
                let taken = self.take_answer(table, answer, start);
                if last {
                    self.cut(height);
                }
                if taken { self.proceed() } else { FAIL }
            }
            Alternative::Consumer { table, consumer, next, end } => {
                let (table, consumer) = (*table, *consumer);
                // The newest answers go first: they extend what was just touched, which is still in the cache.
                let (answer, start) = match self.tables.unseen(table, consumer) {
                    None if next == end => {
                        self.cut(height);
                        return Ok(FAIL);
                    }
                    None => (std::mem::replace(next, *next + 1), start),
                    Some(fresh) if next == end => {
                        (*next, *end) = (fresh.start + 1, fresh.end);
                        (fresh.start, start)
                    }
                    Some(fresh) if fresh.len() == 1 => (fresh.start, start),
                    Some(fresh) => {
                        let top = self.saved.len();
                        self.push_choice(Alternative::Consumer {
                            table,
                            consumer,
                            next: fresh.start + 1,
                            end: fresh.end,
                        });
                        self.saved.extend_from_within(start..);
                        (fresh.start, top)
                    }
                };
                if self.take_answer(table, answer, start) { self.proceed() } else { FAIL }
            }
            &mut Alternative::Branch(address) => {
                let Instruction::Try { otherwise, registers } = self.code.instructions[address as usize] else {
                    unreachable!("only `Try` pushes a branch")
                };
                for (register, &term) in self.code.operands[registers.range()].iter().zip(&self.saved[start..]) {
                    self.registers[register.index()] = term;
                }
                self.cut(height);
                otherwise
            }
            &mut Alternative::Generator { table, negated } => self.retry_generator(table, negated, start)?,
            Alternative::Catch | Alternative::Disabled => {
                self.cut(height);
                FAIL
            }
            Alternative::Bottom => EXHAUSTED,
        })
    }
}
