//! A fault counts only if all that does not depend on the failed operation holds.

use super::{Machine, Met, with_tuple};
use tercet_plan::join::{Register, Step};
use tercet_runtime::task::{Doubtful, Halt};

/// The registers that depend on a failed operation.
#[derive(Clone)]
struct Unknown {
    values: Vec<Register>,
    sets: Vec<Register>,
}

impl Unknown {
    fn has_any(&self, registers: &[Register]) -> bool {
        registers.iter().any(|register| self.values.contains(register))
    }
}

impl Machine<'_, '_, '_> {
    /// After the step that was to fill `results` has halted the run: drops the instance instead, if the halt is a
    /// fault and what follows rules it out.
    #[cold]
    pub(super) fn confirm(&mut self, results: Vec<Register>, rest: &[Step]) -> Met {
        let fault = self.task.take_fault().ok_or(Halt)?;
        if self.may_hold(rest, Unknown { values: results, sets: Vec::new() })? {
            return Err(self.task.raise(Some(fault)));
        }
        Ok(0)
    }

    /// It looks no further than the first loop over a relation. A careful plan has none after an operation.
    fn may_hold(&mut self, mut steps: &[Step], mut unknown: Unknown) -> Result<bool, Halt> {
        while let Some((step, rest)) = steps.split_first() {
            match (step, step.registers()) {
                (Step::Exists { steps }, _) if !self.may_hold(steps, unknown.clone())? => return Ok(false),
                (Step::Exists { .. }, _) => {}
                (Step::Generate { generator, arguments, target, .. }, _) => {
                    let outcome = (!unknown.has_any(arguments)).then(|| {
                        with_tuple(self.values, arguments, |given| self.task.generate(*generator, given, false))
                    });
                    let sequence = outcome.map_or(Ok(Some(None)), |outcome| self.task.defer(outcome, &mut None))?;
                    return sequence
                        .map_or(Ok(false), |it| self.may_hold_for_any(Doubtful::new(it), *target, rest, unknown));
                }
                (_, None) => break,
                (Step::Probe { set, key, .. }, _) if unknown.has_any(key) => unknown.sets.push(*set),
                (Step::Member { set, .. }, _) if unknown.sets.contains(set) => {}
                (_, Some((reads, writes))) if unknown.has_any(&reads) => unknown.values.extend(writes),
                (_, Some((_, writes))) => match self.run(std::slice::from_ref(step)) {
                    Ok(0) => return Ok(false),
                    Ok(_) => {}
                    Err(Halt) if step.can_fail() && self.task.take_fault().is_some() => unknown.values.extend(writes),
                    Err(Halt) => return Err(Halt),
                },
            }
            steps = rest;
        }
        Ok(true)
    }

    fn may_hold_for_any(
        &mut self,
        mut values: Doubtful,
        target: Register,
        rest: &[Step],
        mut unknown: Unknown,
    ) -> Result<bool, Halt> {
        while let Some(value) = self.task.next_doubtful(&mut values, &mut None)? {
            self.task.tick()?;
            match value {
                Some(value) => self.values[target] = value,
                None => unknown.values.push(target),
            }
            if self.may_hold(rest, unknown.clone())? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
