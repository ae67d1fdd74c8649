//! Decides which registers each frame and choice point keeps. All jumps go forward, so one backward pass is enough.

use super::code::{Address, Code, Instruction, Operand, Operands};
use crate::heap::{Cell, Tag};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

#[derive(Clone, Default)]
struct Live(BTreeSet<usize>);

impl Live {
    /// Steps back over operands that are loaded in this order.
    fn load(&mut self, operands: &[Operand]) {
        for operand in operands.iter().rev() {
            match operand.tag() {
                Tag::Slot => drop(self.0.insert(operand.index())),
                Tag::Open => drop(self.0.remove(&operand.index())),
                _ => {}
            }
        }
    }

    fn assign(&mut self, register: u32, operands: &[Operand]) {
        self.0.remove(&(register as usize));
        self.load(operands);
    }

    fn list(&self, code: &mut Code) -> Operands {
        code.list(self.0.iter().map(|&register| Cell::new(Tag::Slot, register)))
    }
}

/// Fills in the registers of each `Save`, `Resume` and `Try` from `start` to the end of the code.
pub fn fill(code: &mut Code, start: Address) {
    use Instruction::*;
    let target = |instruction: &Instruction| match *instruction {
        Jump(to) | Try { otherwise: to, .. } | Test { otherwise: to, .. } | Compare { otherwise: to, .. } => Some(to),
        _ => None,
    };
    let targets: HashSet<Address> = code.instructions[start as usize..].iter().filter_map(target).collect();
    let (mut live, mut live_at, mut saved) =
        (Live::default(), HashMap::<Address, Live>::default(), Operands::default());
    for address in (start..code.end()).rev() {
        let mut instruction = code.instructions[address as usize];
        let there = target(&instruction).and_then(|to| live_at.get(&to)).cloned().unwrap_or_default();
        if matches!(instruction, Fail | Proceed | Jump(_) | Call { .. }) {
            live.0.clear();
        }
        live.0.extend(&there.0);
        match &mut instruction {
            Resume(registers) => {
                saved = live.list(code);
                *registers = saved;
            }
            Save { registers, .. } => {
                *registers = saved;
                live.load(&code.operands[saved.range()]);
            }
            Try { registers, .. } => *registers = there.list(code),
            &mut (Call { arguments, .. } | Builtin(_, arguments)) => live.load(&code.operands[arguments.range()]),
            &mut Match { term, arguments, .. } => {
                live.load(&code.operands[arguments.range()]);
                live.load(&[term]);
            }
            &mut Build { target, arguments, .. } => live.assign(target, &code.operands[arguments.range()]),
            &mut Set(target, operand) => live.assign(target, &[operand]),
            &mut Compute { target, left, right, .. } => live.assign(target, &[left, right]),
            &mut (EntryBarrier(target) | Barrier(target)) => live.assign(target, &[]),
            &mut (Unify(left, right) | Compare { left, right, .. } | Test { left, right, .. }) => {
                live.load(&[left, right])
            }
            &mut (Cut(barrier) | SoftCut(barrier)) => live.load(&[barrier]),
            Fail | Proceed | Answer | RunGoal | ExitCatch | Done | Exhausted | Enter(_) | Jump(_) => {}
        }
        code.instructions[address as usize] = instruction;
        if targets.contains(&address) {
            live_at.insert(address, live.clone());
        }
    }
}
