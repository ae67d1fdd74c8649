//! The steps that loop.

use super::{Machine, Met, with_tuple};
use smallvec::SmallVec;
use std::borrow::Cow;
use tercet_model::{Comparison, Generator};
use tercet_plan::join::{Loop, Members, Register, Step};
use tercet_runtime::task::{Halt, within};
use tercet_store::Set;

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

impl<'d> Machine<'_, 'd, '_> {
    #[inline(always)]
    fn iterate(&mut self, rest: &[Step]) -> Met {
        self.task.tick()?;
        self.run(rest)
    }

    /// Calls `body` with this run's part of a set. The register is empty meanwhile.
    #[inline(always)]
    fn with_part<T>(&mut self, register: Register, mode: Loop, body: impl FnOnce(&mut Self, &Set) -> T) -> T {
        let whole = std::mem::replace(&mut self.sets[register], Cow::Borrowed(const { &Set::EMPTY }));
        let part = if mode.shared { self.task.part(&whole) } else { Cow::Borrowed(&*whole) };
        let result = body(self, &part);
        drop(part);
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
            None => {
                let mut rows = if mode.shared { self.task.share(index.rows()) } else { 0..index.rows() };
                rows.try_for_each(|row| visit(self, row as u32))
            }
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
            let bound = |&(comparison, register): &(Comparison, Register)| (comparison, machine.values[register]);
            let candidates =
                (!bounds.is_empty()).then(|| within(set, &bounds.iter().map(bound).collect::<SmallVec<[_; 2]>>()));
            let visit = |value| {
                machine.values[target] = value;
                progress.add(machine.iterate(rest))
            };
            match candidates {
                Some(candidates) => candidates.iter().try_for_each(visit),
                None => set.try_each(visit),
            }
        });
        progress.end(outcome)
    }

    /// The loop that only derives.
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
        match last {
            Some(last) if key == [target] => self.task.derive_product(keys, last)?,
            _ => keys.try_each(|value| {
                self.values[target] = value;
                with_tuple(self.values, key, |key| match last {
                    Some(set) => self.task.derive_set(key, set),
                    None => self.task.derive(key, value),
                });
                self.task.tick()
            })?,
        }
        Ok((keys.len() as u64).saturating_mul(self.count(members)))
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
            if key == [target] {
                return machine.task.collect_rows(accumulator, set, index);
            }
            machine.task.collect_each(accumulator, set, |value| {
                machine.values[target] = value;
                with_tuple(machine.values, key, |key| index.get(key))
            })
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
        let sequence = with_tuple(self.values, arguments, |given| self.task.generate(generator, given, mode.shared));
        let Ok(sequence) = sequence else { return self.confirm(vec![target], rest) };
        let Some(mut sequence) = sequence else { return Ok(0) };
        let mut progress = Progress::new(mode);
        let outcome = loop {
            match self.task.next_of(&mut sequence) {
                Ok(Some(value)) => self.values[target] = value,
                Ok(None) => break Ok(()),
                Err(Halt) => break self.confirm(vec![target], rest).map(drop).map_err(Some),
            }
            if let Err(end) = progress.add(self.iterate(rest)) {
                break Err(end);
            }
        };
        progress.end(outcome)
    }
}
