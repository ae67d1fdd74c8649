//! The steps that loop.

use super::{Halt, Machine, Met, Share, with_tuple};
use std::borrow::Cow;
use std::ops::Range;
use tercet_model::{Comparison, Generator, Value};
use tercet_plan::join::{Loop, Members, Register, Step};
use tercet_store::Set;

/// How many loop iterations pass between two looks at the stop flag.
const POLLING: u64 = 1 << 10;
/// Fewer sets than this are united without a look at it.
const UNPOLLED_ROWS: usize = 1 << 14;

impl Share {
    fn of(self, len: usize) -> Range<usize> {
        len * self.part / self.parts..len * (self.part + 1) / self.parts
    }
}

/// The combinations that a loop has met. An iteration ends it by `Err`: with `None` if it has met enough.
struct Progress {
    met: u64,
    first_only: bool,
}

impl Progress {
    fn new(mode: Loop) -> Progress {
        Progress { met: 0, first_only: mode.first_only }
    }

    #[inline(always)]
    fn add(&mut self, met: Met) -> Result<(), Option<Halt>> {
        self.met = self.met.saturating_add(met.map_err(Some)?);
        if self.first_only && self.met > 0 { Err(None) } else { Ok(()) }
    }

    #[inline(always)]
    fn end(self, outcome: Result<(), Option<Halt>>) -> Met {
        if let Err(Some(halt)) = outcome { Err(halt) } else { Ok(self.met) }
    }
}

impl<'d> Machine<'_, 'd, '_, '_> {
    #[inline(always)]
    fn iterate(&mut self, rest: &[Step]) -> Met {
        self.effort += 1;
        if self.effort >= self.next_poll {
            self.next_poll = self.effort + POLLING;
            if self.effort > self.share.budget || self.stop.reason().is_some() {
                return Err(Halt);
            }
        }
        self.run(rest)
    }

    fn share(&self, mode: Loop) -> Share {
        if mode.shared { self.share } else { Share::WHOLE }
    }

    /// Calls `body` with this run's part of a set. The register is empty meanwhile.
    #[inline(always)]
    fn with_part<T>(&mut self, register: Register, mode: Loop, body: impl FnOnce(&mut Self, &Set) -> T) -> T {
        let whole = std::mem::replace(&mut self.sets[register], Cow::Borrowed(const { &Set::EMPTY }));
        let part;
        let set = if mode.shared && self.share.parts > 1 {
            part = whole.slice(self.share.of(whole.len()));
            &part
        } else {
            &*whole
        };
        let result = body(self, set);
        self.sets[register] = whole;
        result
    }

    #[inline(never)]
    pub(super) fn rows(
        &mut self,
        index: usize,
        among: Option<Register>,
        outputs: &[(usize, Register)],
        set: Register,
        mode: Loop,
        rest: &[Step],
    ) -> Met {
        let (index, mut progress) = (self.indexes[index], Progress::new(mode));
        let mut visit = |machine: &mut Self, row: u32| {
            let (key, values) = index.row(row);
            if values.is_empty() {
                return Ok(());
            }
            outputs.iter().for_each(|&(place, register)| machine.values[register] = key[place]);
            machine.sets[set] = Cow::Borrowed(values);
            progress.add(machine.iterate(rest))
        };
        let outcome = match among {
            Some(rows) => self.with_part(rows, mode, |machine, rows| rows.try_each(|row| visit(machine, row.word()))),
            None if self.share(mode).parts == 1 => (0..index.rows()).try_for_each(|row| visit(self, row as u32)),
            None => self.share.of(index.rows()).try_for_each(|row| visit(self, row as u32)),
        };
        progress.end(outcome)
    }

    #[inline(never)]
    pub(super) fn each(
        &mut self,
        set: Register,
        target: Register,
        bounds: &[(Comparison, Register)],
        mode: Loop,
        rest: &[Step],
    ) -> Met {
        if let [Step::Derive { key, members }] = rest {
            return self.with_part(set, mode, |machine, set| machine.scatter(set, target, key, *members));
        }
        let mut progress = Progress::new(mode);
        let outcome = self.with_part(set, mode, |machine, set| {
            let within = if bounds.is_empty() { None } else { machine.within(set, bounds) };
            let mut visit = |value| {
                machine.values[target] = value;
                progress.add(machine.iterate(rest))
            };
            match within {
                Some(values) => values.into_iter().try_for_each(&mut visit),
                None => set.try_each(visit),
            }
        });
        progress.end(outcome)
    }

    /// The loop that only derives: one column of a sparse matrix product.
    #[inline]
    fn scatter(&mut self, keys: &Set, target: Register, key: &[Register], members: Members) -> Met {
        let single;
        let last = match members {
            Members::One(register) if register == target => None,
            Members::One(register) => {
                single = Set::single(self.values[register]);
                Some(&single)
            }
            Members::Set(set) | Members::Gathered(set) => Some(&*self.sets[set]),
        };
        match last.and_then(Set::as_slice) {
            Some(&[value]) if key == [target] => self.sink.add_column(keys, value),
            _ => keys.try_each(|value| {
                self.values[target] = value;
                with_tuple(self.values, key, |key| match last {
                    Some(set) => self.sink.add_set(key, set),
                    None => self.sink.add_one(key, value),
                });
                if self.stop.is_requested() { Err(Halt) } else { Ok(()) }
            })?,
        }
        self.effort += keys.len() as u64 * (1 + last.map_or(0, Set::weight));
        Ok((keys.len() as u64).saturating_mul(self.count(members)))
    }

    /// The values that may pass the comparisons. Words order small integers only, so all other values may.
    fn within(&self, set: &Set, bounds: &[(Comparison, Register)]) -> Option<Vec<Value>> {
        const WORTH_A_SEARCH: usize = 16;
        if set.len() < WORTH_A_SEARCH {
            return None;
        }
        let (mut low, mut high) = (Value::from_word(0), Value::from_word(Value::LEAST.word() - 1));
        for &(comparison, register) in bounds.iter().filter(|bound| self.values[bound.1].as_small().is_some()) {
            match comparison {
                Comparison::Less | Comparison::LessOrEqual => high = high.min(self.values[register]),
                _ => low = low.max(self.values[register]),
            }
        }
        let mut values = Vec::new();
        set.append_within(low..=high, &mut values);
        set.append_within(Value::LEAST..=Value::from_word(u32::MAX), &mut values);
        Some(values)
    }

    #[inline(never)]
    pub(super) fn unite_rows(
        &mut self,
        set: Register,
        target: Register,
        index: usize,
        key: &[Register],
        accumulator: Register,
        mode: Loop,
    ) -> Met {
        let index = self.indexes[index];
        self.with_part(set, mode, |machine, set| {
            let (accumulator, mut met) = (&mut machine.scratch.accumulators[accumulator], 0);
            let mut add = |row: Option<&Set>| {
                if let Some(row) = row {
                    met += row.len() as u64;
                    accumulator.add(row);
                }
            };
            if key == [target] && set.len() < UNPOLLED_ROWS {
                set.each(|value| add(index.get(&[value])));
            } else {
                set.try_each(|value| {
                    machine.values[target] = value;
                    add(with_tuple(machine.values, key, |key| index.get(key)));
                    if machine.stop.is_requested() { Err(Halt) } else { Ok(()) }
                })?;
            }
            machine.effort += set.len() as u64;
            Ok(met)
        })
    }

    #[inline(never)]
    pub(super) fn generate(
        &mut self,
        generator: Generator,
        arguments: &[Register],
        target: Register,
        mode: Loop,
        rest: &[Step],
    ) -> Met {
        let Share { part, parts, .. } = self.share(mode);
        let mut sequence =
            match with_tuple(self.values, arguments, |given| generator.sequence(given, self.access.store())) {
                Ok(sequence) => sequence.part(part, parts),
                Err(fault) => return self.fail(fault).map(u64::from),
            };
        let mut progress = Progress::new(mode);
        let outcome = loop {
            match sequence.next_value(&mut self.access) {
                Ok(Some(value)) => self.values[target] = value,
                Ok(None) => break Ok(()),
                Err(fault) => break self.fail(fault).map(drop).map_err(Some),
            }
            if let Err(end) = progress.add(self.iterate(rest)) {
                break Err(end);
            }
        };
        progress.end(outcome)
    }
}
