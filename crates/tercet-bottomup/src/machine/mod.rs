//! Runs the steps of a plan.

mod aggregate;
mod compute;
mod guards;
mod loops;
mod sink;

pub(crate) use sink::Sink;

use crate::Settings;
use crate::database::Stored;
use crate::variant::Variant;
use aggregate::{Memos, Partial};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::time::Instant;
use tercet_model::{Access, Comparison, Fault, OnFault, Stop, Value};
use tercet_plan::join::{Members, Register, Step};
use tercet_store::{Accumulator, Index, Set};

/// Which part of a plan's shared loop a run takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    pub part: usize,
    pub parts: usize,
    /// The run is given up soon after this much effort.
    pub budget: u64,
}

impl Share {
    pub const WHOLE: Share = Share { part: 0, parts: 1, budget: u64::MAX };
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    pub combinations: u64,
    /// Loop iterations, and their like in operations on sets.
    pub effort: u64,
    pub seconds: f64,
}

impl std::ops::Add for Run {
    type Output = Run;

    fn add(self, other: Run) -> Run {
        let combinations = self.combinations.saturating_add(other.combinations);
        Run { combinations, effort: self.effort + other.effort, seconds: self.seconds + other.seconds }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    Fault(Fault),
    Stopped,
}

/// What a thread keeps from one run to the next.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The value registers, and the serial number of the plan whose constants they hold.
    values: Vec<Value>,
    constants_of: usize,
    accumulators: Vec<Accumulator>,
    memos: Memos,
    partials: Vec<Partial>,
}

/// The run is over; [`Machine::failure`] says why. It is empty, so that results stay in registers.
struct Halt;

/// How many combinations some steps met.
type Met = Result<u64, Halt>;

struct Machine<'m, 'd, 's, 'a> {
    values: &'m mut [Value],
    sets: &'m mut [Cow<'d, Set>],
    indexes: &'m [&'d Index],
    scratch: &'m mut Scratch,
    sink: Sink<'s>,
    access: Access<'a>,
    stop: &'m Stop,
    share: Share,
    on_fault: OnFault,
    serial: usize,
    effort: u64,
    /// The effort at which the budget and the stop flag are next looked at.
    next_poll: u64,
    failure: Failure,
}

#[inline]
pub(crate) fn run(
    variant: &Variant<'_>,
    share: Share,
    relations: &[Stored],
    scratch: &mut Scratch,
    sink: Sink<'_>,
    access: Access<'_>,
    settings: &Settings,
) -> Result<Run, Failure> {
    let Some(plan) = &variant.plan else { return Ok(Run::default()) };
    if settings.stop.reason().is_some() {
        return Err(Failure::Stopped);
    }
    let started = variant.timing_weight().filter(|_| settings.timed).map(|weight| (Instant::now(), weight));
    let mut indexes = SmallVec::<[&Index; 8]>::new();
    for &(source, slot) in &variant.slots {
        indexes.push(relations[source.relation.index()].version(source.delta).at(slot));
    }
    let mut sets = SmallVec::<[Cow<'_, Set>; 8]>::new();
    (0..plan.set_registers).for_each(|_| sets.push(Cow::Borrowed(const { &Set::EMPTY })));
    if scratch.accumulators.len() < plan.set_registers {
        scratch.accumulators.resize_with(plan.set_registers, Accumulator::default);
    }
    let mut values = std::mem::take(&mut scratch.values);
    values.resize(plan.registers.len(), Value::ZERO);
    if std::mem::replace(&mut scratch.constants_of, variant.serial) != variant.serial {
        values.copy_from_slice(&plan.registers);
    }
    plan.inputs.iter().zip(variant.fact.iter().flatten()).for_each(|(&register, &value)| values[register] = value);
    let mut machine = Machine {
        values: &mut values,
        sets: &mut sets,
        indexes: &indexes,
        scratch,
        sink,
        access,
        stop: &settings.stop,
        share,
        on_fault: variant.rule.on_fault,
        serial: variant.serial,
        effort: 0,
        next_poll: 0,
        failure: Failure::Stopped,
    };
    let (outcome, effort, failure) = (machine.run(&plan.steps), machine.effort, machine.failure);
    scratch.values = values;
    let Ok(combinations) = outcome else {
        scratch.accumulators.clear();
        scratch.partials.clear();
        return Err(failure);
    };
    Ok(Run {
        combinations,
        effort,
        seconds: started.map_or(0.0, |(time, weight)| weight * time.elapsed().as_secs_f64()),
    })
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

impl<'d> Machine<'_, 'd, '_, '_> {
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
                        _ => comparison.holds(self.access.store().compare(left, right)),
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
                    let accumulator = &mut self.scratch.accumulators[*accumulator];
                    match *members {
                        Members::One(value) => accumulator.add_value(self.values[value]),
                        Members::Set(set) | Members::Gathered(set) => {
                            self.effort += self.sets[set].weight();
                            accumulator.add(&self.sets[set]);
                        }
                    }
                    return Ok(self.count(*members));
                }
                Step::Derive { key, members } => {
                    with_tuple(self.values, key, |key| match *members {
                        Members::One(value) => self.sink.add_one(key, self.values[value]),
                        Members::Set(set) | Members::Gathered(set) => {
                            self.effort += self.sets[set].weight();
                            self.sink.add_set(key, &self.sets[set]);
                        }
                    });
                    return Ok(self.count(*members));
                }
                _ => match self.compute(step) {
                    Ok(holds) => holds,
                    Err(Halt) => return self.confirm(step, rest),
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

    /// The smallest set proposes, and the others check.
    #[inline(never)]
    fn combine(&mut self, plus: &[Register], minus: &[Register], target: Register) -> bool {
        let Some(&smallest) = plus.iter().min_by_key(|&&set| self.sets[set].len()) else { return false };
        let mut result = None::<Set>;
        self.effort += 1 + self.sets[smallest].weight();
        let others = plus.iter().filter(|&&set| set != smallest).map(|&set| (set, true));
        for (other, inside) in others.chain(minus.iter().map(|&set| (set, false))) {
            let (so_far, other) = (result.as_ref().unwrap_or(&self.sets[smallest]), &*self.sets[other]);
            if inside || !other.is_empty() {
                let next = if inside { so_far.intersection(other) } else { so_far.minus(other) };
                if next.is_empty() {
                    return false;
                }
                result = Some(next);
            }
        }
        self.sets[target] = result.map_or_else(|| self.sets[smallest].clone(), Cow::Owned);
        true
    }

    #[inline(never)]
    fn gather(&mut self, steps: &[Step], set: Register, counted: bool, rest: &[Step]) -> Met {
        let met = self.run(steps)?;
        if met == 0 {
            return Ok(0);
        }
        self.sets[set] = Cow::Owned(self.scratch.accumulators[set].take());
        Ok(self.run(rest)?.saturating_mul(if counted { met } else { 1 }))
    }

    /// Ends the run, unless the rule drops the instances in which an operation fails.
    #[cold]
    fn fail(&mut self, fault: Fault) -> Result<bool, Halt> {
        if self.on_fault == OnFault::Drop && !matches!(fault, Fault::Overflow | Fault::SharedStore) {
            return Ok(false);
        }
        self.failure = Failure::Fault(fault);
        Err(Halt)
    }
}
