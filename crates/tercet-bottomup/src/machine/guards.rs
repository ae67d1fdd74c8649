//! A fault counts only if all that does not depend on the failed operation holds.

use super::{Halt, Machine, Met};
use tercet_model::Fault;
use tercet_plan::join::{Register, Step};

/// The value registers that a step reads and writes, if it is a plain test or computation.
fn registers(step: &Step) -> Option<(Vec<Register>, Vec<Register>)> {
    Some(match step {
        Step::Probe { key, .. } => (key.to_vec(), vec![]),
        Step::Member { value, .. } => (vec![*value], vec![]),
        Step::Compare { left, right, .. } => (vec![*left, *right], vec![]),
        Step::Copy { from, target } => (vec![*from], vec![*target]),
        Step::Apply { arguments, target, .. } | Step::Build { fields: arguments, target, .. } => {
            (arguments.to_vec(), vec![*target])
        }
        Step::Unpack { whole, targets, .. } => (vec![*whole], targets.to_vec()),
        Step::Yields { arguments, value, .. } => ([&arguments[..], &[*value]].concat(), vec![]),
        Step::Aggregate(tally) => (tally.outer.to_vec(), vec![tally.target]),
        _ => return None,
    })
}

impl Machine<'_, '_, '_, '_> {
    fn is_users_fault(&self, step: &Step) -> bool {
        matches!(step, Step::Apply { .. } | Step::Yields { .. })
            && matches!(self.failure, super::Failure::Fault(fault) if fault != Fault::SharedStore)
    }

    /// After `failed` has halted the run: drops the instance instead, if one of the tests that follow rules it out.
    #[cold]
    pub(super) fn confirm(&mut self, failed: &Step, rest: &[Step]) -> Met {
        let Some((_, mut unknown)) = registers(failed).filter(|_| self.is_users_fault(failed)) else {
            return Err(Halt);
        };
        let (failure, mut unknown_sets) = (self.failure, Vec::new());
        for (step, (reads, writes)) in rest.iter().map_while(|step| Some((step, registers(step)?))) {
            let depends = reads.iter().any(|register| unknown.contains(register));
            match step {
                Step::Probe { set, .. } if depends => unknown_sets.push(*set),
                Step::Member { set, .. } if unknown_sets.contains(set) => {}
                _ if depends => unknown.extend(writes),
                _ => match self.run(std::slice::from_ref(step)) {
                    Ok(0) => {
                        self.failure = super::Failure::Stopped;
                        return Ok(0);
                    }
                    Ok(_) => {}
                    Err(Halt) if self.is_users_fault(step) => unknown.extend(writes),
                    Err(Halt) => return Err(Halt),
                },
            }
        }
        self.failure = failure;
        Err(Halt)
    }
}
