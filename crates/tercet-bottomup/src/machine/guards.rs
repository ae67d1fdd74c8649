//! A fault counts only if all that does not depend on the failed operation holds.

use super::{Machine, Met};
use tercet_model::Fault;
use tercet_plan::join::Step;
use tercet_runtime::task::Halt;

impl Machine<'_, '_, '_> {
    /// The fault by which `step` has halted the run, if tests may still rule it out.
    fn take_fault(&mut self, step: &Step) -> Option<Fault> {
        step.can_fail().then(|| self.task.take_fault())?
    }

    /// After `failed` has halted the run: drops the instance instead, if one of the tests that follow rules it out.
    #[cold]
    pub(super) fn confirm(&mut self, failed: &Step, rest: &[Step]) -> Met {
        let (fault, (_, mut unknown)) = self.take_fault(failed).zip(failed.registers()).ok_or(Halt)?;
        let mut unknown_sets = Vec::new();
        for (step, (reads, writes)) in rest.iter().map_while(|step| Some((step, step.registers()?))) {
            let depends = reads.iter().any(|register| unknown.contains(register));
            match step {
                Step::Probe { set, .. } if depends => unknown_sets.push(*set),
                Step::Member { set, .. } if unknown_sets.contains(set) => {}
                _ if depends => unknown.extend(writes),
                _ => match self.run(std::slice::from_ref(step)) {
                    Ok(0) => return Ok(0),
                    Ok(_) => {}
                    Err(Halt) if self.take_fault(step).is_some() => unknown.extend(writes),
                    Err(Halt) => return Err(Halt),
                },
            }
        }
        Err(self.task.raise(Some(fault)))
    }
}
