//! Runs the steps of a plan.

mod compute;
mod guards;
mod loops;

use crate::Interpreted;
use smallvec::SmallVec;
use std::borrow::Cow;
use tercet_model::{Comparison, Value};
use tercet_plan::join::{Members, Plan, Register, Step};
use tercet_runtime::Variant;
use tercet_runtime::task::{Failure, Halt, Run, Task};
use tercet_store::{Index, Set};

/// The value registers, which a thread keeps from one run to the next.
#[derive(Default)]
pub struct Registers {
    values: Vec<Value>,
    /// The serial number of the plan whose constants they hold.
    constants_of: usize,
}

/// How many combinations some steps met.
type Met = Result<u64, Halt>;

struct Machine<'m, 'd, 'a> {
    values: &'m mut [Value],
    sets: &'m mut [Cow<'d, Set>],
    indexes: &'m [&'d Index],
    task: Task<'a>,
}

#[inline]
pub(crate) fn run(
    variant: &Variant<Interpreted<'_>>,
    plan: &Plan,
    indexes: &[&Index],
    Registers { values, constants_of }: &mut Registers,
    task: Task<'_>,
) -> Result<Run, Failure> {
    let mut sets = SmallVec::<[Cow<'_, Set>; 8]>::new();
    (0..plan.set_registers).for_each(|_| sets.push(Cow::Borrowed(const { &Set::EMPTY })));
    if std::mem::replace(constants_of, variant.serial) != variant.serial {
        values.clone_from(&plan.registers);
    }
    plan.inputs.iter().zip(variant.fact.iter().flatten()).for_each(|(&register, &value)| values[register] = value);
    let mut machine = Machine { values, sets: &mut sets, indexes, task };
    let met = machine.run(&plan.steps);
    machine.task.finish(met)
}

/// Calls `body` with the values of some registers.
#[inline(always)]
fn with_tuple<T>(values: &[Value], registers: &[Register], body: impl FnOnce(&[Value]) -> T) -> T {
    let (pair, several, many): ([Value; 2], [Value; 6], Vec<Value>);
    body(match *registers {
        [] => &[],
        [only] => std::slice::from_ref(&values[only]),
        [first, second] => {
            pair = [values[first], values[second]];
            &pair
        }
        _ if registers.len() <= 6 => {
            several =
                std::array::from_fn(|place| registers.get(place).map_or(Value::ZERO, |&register| values[register]));
            &several[..registers.len()]
        }
        _ => {
            many = registers.iter().map(|&register| values[register]).collect();
            &many
        }
    })
}

impl<'d> Machine<'_, 'd, '_> {
    fn run(&mut self, mut steps: &[Step]) -> Met {
        while let Some((step, rest)) = steps.split_first() {
            let holds = match step {
                Step::Probe { index, key, set, optional } => {
                    let found = self.probe(*index, key).unwrap_or(const { &Set::EMPTY });
                    self.sets[*set] = Cow::Borrowed(found);
                    *optional || !found.is_empty()
                }
                Step::Member { set, value, expected } => self.sets[*set].contains(self.values[*value]) == *expected,
                Step::Compare { comparison, left, right } => {
                    let (left, right) = (self.values[*left], self.values[*right]);
                    match comparison {
                        Comparison::Equal => left == right,
                        Comparison::NotEqual => left != right,
                        _ => self.task.holds(left, *comparison, right),
                    }
                }
                Step::Combine { plus, minus, set } => self.combine(plus, minus, *set),
                Step::Rows { index, among, outputs, set, mode } => {
                    return self.rows(*index, *among, outputs, *set, *mode, rest);
                }
                Step::Each { set, target, bounds, mode } => return self.each(*set, *target, bounds, *mode, rest),
                Step::UniteRows { set, target, index, key, accumulator, mode } => {
                    return self.unite_rows(*set, *target, *index, key, *accumulator, *mode);
                }
                Step::Generate { generator, arguments, target, mode } => {
                    return self.generate(*generator, arguments, *target, *mode, rest);
                }
                Step::Exists { steps } => {
                    let met = self.run(steps)?;
                    return if met == 0 { Ok(0) } else { Ok(self.run(rest)?.saturating_mul(met)) };
                }
                Step::Gather { steps, set, counted } => return self.gather(steps, *set, *counted, rest),
                Step::Count(members) => return Ok(self.count(*members)),
                Step::Collect { members, accumulator } => {
                    match *members {
                        Members::One(value) => self.task.collect(*accumulator, self.values[value]),
                        Members::Set(set) | Members::Gathered(set) => {
                            self.task.collect_set(*accumulator, &self.sets[set])
                        }
                    }
                    return Ok(self.count(*members));
                }
                Step::Derive { key, members } => {
                    with_tuple(self.values, key, |key| match *members {
                        Members::One(value) => self.task.derive(key, self.values[value]),
                        Members::Set(set) | Members::Gathered(set) => self.task.derive_set(key, &self.sets[set]),
                    });
                    return Ok(self.count(*members));
                }
                _ => match self.compute(step) {
                    Ok(holds) => holds,
                    Err(Halt) => {
                        let (_, results) = step.registers().filter(|_| step.can_fail()).ok_or(Halt)?;
                        return self.confirm(results, rest);
                    }
                },
            };
            if !holds {
                return Ok(0);
            }
            steps = rest;
        }
        Ok(1)
    }

    #[inline(always)]
    fn probe(&self, index: usize, key: &[Register]) -> Option<&'d Set> {
        with_tuple(self.values, key, |key| self.indexes[index].get(key))
    }

    #[inline]
    fn count(&self, members: Members) -> u64 {
        if let Members::Set(set) = members { self.sets[set].len() as u64 } else { 1 }
    }

    #[inline(never)]
    fn combine(&mut self, plus: &[Register], minus: &[Register], target: Register) -> bool {
        let set = |register: Register| &*self.sets[register];
        let combined = match (plus, minus) {
            (&[first, second], []) => self.task.combine(&[set(first), set(second)], &[]),
            (&[first], &[second]) => self.task.combine(&[set(first)], &[set(second)]),
            _ => {
                let [plus, minus] =
                    [plus, minus].map(|all| all.iter().map(|&it| set(it)).collect::<SmallVec<[_; 6]>>());
                self.task.combine(&plus, &minus)
            }
        };
        self.sets[target] = match combined {
            None => return false,
            Some(Cow::Owned(set)) => Cow::Owned(set),
            Some(Cow::Borrowed(_)) => self.sets[plus[0]].clone(),
        };
        true
    }

    #[inline(never)]
    fn gather(&mut self, steps: &[Step], set: Register, counted: bool, rest: &[Step]) -> Met {
        let met = self.run(steps)?;
        if met == 0 {
            return Ok(0);
        }
        self.sets[set] = Cow::Owned(self.task.gathered(set));
        Ok(self.run(rest)?.saturating_mul(if counted { met } else { 1 }))
    }
}
