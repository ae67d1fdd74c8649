//! Many overlapping sets over one numbering of their values.
//!
//! A member is kept as runs of numbers, or as a bitmap of them where that is smaller. Values are numbered in the order
//! in which they are first added, so a member that is a union of members made just before it is a few long runs.

use super::{Form, Set};
use crate::{Degrees, Keys, kernels};
use std::ops::Range;
use std::sync::Arc;
use tercet_model::Value;

#[derive(Clone, Copy, Debug)]
struct Member {
    /// Its part of `Family::data`.
    start: usize,
    size: u32,
    len: u32,
    /// For a bitmap, the number of its first word.
    first_word: Option<u32>,
}

#[derive(Debug)]
pub struct Family {
    numbering: Keys,
    members: Vec<Member>,
    /// Bitmap words, and runs packed as start and end.
    data: Vec<u64>,
}

#[inline]
fn pack(run: Range<u32>) -> u64 {
    u64::from(run.start) << 32 | u64::from(run.end)
}

#[inline]
fn unpack(run: u64) -> Range<u32> {
    (run >> 32) as u32..run as u32
}

/// Visits the maximal runs of set bits.
#[inline]
fn try_each_run_of<E>(first: u32, words: &[u64], mut visit: impl FnMut(Range<u32>) -> Result<(), E>) -> Result<(), E> {
    let (mut start, mut carry) = (None, 0);
    for (number, &word) in (first..).zip(words.iter().chain([&0])) {
        let mut edges = word ^ (word << 1 | carry);
        carry = word >> 63;
        while edges != 0 {
            let at = number * 64 + edges.trailing_zeros();
            edges &= edges - 1;
            match start.take() {
                Some(start) => visit(start..at)?,
                None => start = Some(at),
            }
        }
    }
    Ok(())
}

impl Family {
    /// Every value that any member has.
    pub(super) fn values(&self) -> &[Value] {
        self.numbering.values()
    }

    #[inline]
    pub fn member(self: &Arc<Family>, member: u32) -> Set {
        Set(Form::Shared(self.clone(), member))
    }

    #[inline]
    fn parts(&self, member: u32) -> (Option<u32>, &[u64]) {
        let member = self.members[member as usize];
        (member.first_word, &self.data[member.start..][..member.size as usize])
    }

    #[inline]
    pub(super) fn len(&self, member: u32) -> usize {
        self.members[member as usize].len as usize
    }

    pub(super) fn contains(&self, member: u32, value: Value) -> bool {
        let Some(number) = self.numbering.find(&[value]) else { return false };
        match self.parts(member) {
            (Some(first), words) => {
                words.get((number / 64).wrapping_sub(first) as usize).is_some_and(|word| word >> (number % 64) & 1 == 1)
            }
            (None, runs) => {
                let after = runs.partition_point(|&run| unpack(run).start <= number);
                after > 0 && number < unpack(runs[after - 1]).end
            }
        }
    }

    #[inline]
    pub(crate) fn try_each_run<E>(
        &self,
        member: u32,
        visit: &mut impl FnMut(&[Value]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.try_each_range(member, |run| visit(&self.numbering.values()[run.start as usize..run.end as usize]))
    }

    /// The next run of a member from `place` on, which starts at 0 and means nothing to the caller.
    pub(super) fn next_run(&self, member: u32, place: &mut usize) -> Option<&[Value]> {
        let (first, data) = self.parts(member);
        let Some(first) = first else {
            let run = unpack(*data.get(std::mem::replace(place, *place + 1))?);
            return Some(&self.numbering.values()[run.start as usize..run.end as usize]);
        };
        loop {
            let bits = data.get(*place / 64)? >> (*place % 64);
            if bits != 0 {
                let (gap, start) = (bits.trailing_zeros(), *place + bits.trailing_zeros() as usize);
                *place = start + (bits >> gap).trailing_ones() as usize;
                return Some(&self.numbering.values()[first as usize * 64..][start..*place]);
            }
            *place = (*place / 64 + 1) * 64;
        }
    }

    /// For each value, how many of `members` have it. They may repeat.
    pub(crate) fn degrees(&self, members: impl Iterator<Item = u32>) -> Degrees {
        let (mut times, mut steps) = (vec![0_i64; self.members.len()], vec![0_i64; self.numbering.len() + 1]);
        members.for_each(|member| times[member as usize] += 1);
        for (member, times) in (0..).zip(times).filter(|&(_, times)| times > 0) {
            let Ok(()) = self.try_each_range::<std::convert::Infallible>(member, |run| {
                steps[run.start as usize] += times;
                steps[run.end as usize] -= times;
                Ok(())
            });
        }
        let counts = steps[..self.numbering.len()].iter().scan(0, |count, step| {
            *count += step;
            Some(*count as u128)
        });
        Degrees { keys: self.numbering.clone(), counts: counts.collect() }
    }

    #[inline]
    fn try_each_range<E>(&self, member: u32, mut visit: impl FnMut(Range<u32>) -> Result<(), E>) -> Result<(), E> {
        match self.parts(member) {
            (Some(first), words) => try_each_run_of(first, words, visit),
            (None, runs) => runs.iter().try_for_each(|&run| visit(unpack(run))),
        }
    }
}

/// Makes the members of a family one after another, each from values and earlier members.
#[derive(Debug)]
pub struct FamilyBuilder {
    family: Family,
    runs: Vec<u64>,
    bitmaps: Vec<u32>,
    /// The largest of the earlier members added to the one in the making.
    largest: Option<u32>,
    /// All zero between members.
    scratch: Vec<u64>,
}

impl Default for FamilyBuilder {
    fn default() -> Self {
        FamilyBuilder::ready_for(&[])
    }
}

impl FamilyBuilder {
    /// A builder for about a member for each of `values`, over values like those.
    pub fn ready_for(values: &[Value]) -> FamilyBuilder {
        let (members, data) = (Vec::with_capacity(values.len()), Vec::with_capacity(values.len()));
        let family = Family { numbering: Keys::ready_for(values.iter().copied()), members, data };
        FamilyBuilder { family, runs: Vec::new(), bitmaps: Vec::new(), largest: None, scratch: Vec::new() }
    }

    /// Starts to fetch what adding `value` reads.
    #[inline]
    pub fn prefetch(&self, value: Value) {
        self.family.numbering.prefetch(value);
    }

    #[inline]
    pub fn add_value(&mut self, value: Value) {
        let (number, _) = self.family.numbering.intern(&[value]);
        push_run(&mut self.runs, number..number + 1);
    }

    #[inline]
    pub fn add_set(&mut self, set: &Set) {
        set.each(|value| self.add_value(value));
    }

    #[inline]
    pub fn add_member(&mut self, member: u32) {
        if self.largest.is_none_or(|largest| self.family.len(largest) < self.family.len(member)) {
            self.largest = Some(member);
        }
        match self.family.parts(member) {
            (Some(_), _) => self.bitmaps.push(member),
            (None, runs) => runs.iter().for_each(|&run| push_run(&mut self.runs, unpack(run))),
        }
    }

    /// Ends the member in the making. If it equals an earlier one that went into it, that one is returned.
    #[inline]
    pub fn finish_member(&mut self) -> u32 {
        let start = self.family.data.len();
        let (len, first_word) = match self.runs[..] {
            [run] if self.bitmaps.is_empty() => {
                self.family.data.push(run);
                (unpack(run).len(), None)
            }
            _ => self.unite(),
        };
        self.runs.clear();
        self.bitmaps.clear();
        if let Some(same) = self.largest.take().filter(|&largest| self.family.len(largest) == len) {
            self.family.data.truncate(start);
            return same;
        }
        let size = (self.family.data.len() - start) as u32;
        self.family.members.push(Member { start, size, len: len as u32, first_word });
        self.family.members.len() as u32 - 1
    }

    /// Appends the union of what was added to the family's data. Returns its size, and its first word if it is a bitmap.
    fn unite(&mut self) -> (usize, Option<u32>) {
        let windows = self.bitmaps.iter().map(|&member| {
            let (first, words) = self.family.parts(member);
            (first.unwrap_or(0) as usize, first.unwrap_or(0) as usize + words.len())
        });
        let run_windows =
            self.runs.iter().map(|&run| (unpack(run).start as usize / 64, unpack(run).end.div_ceil(64) as usize));
        let (low, high) = windows.chain(run_windows).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0));
        if self.bitmaps.is_empty() && self.runs.len() <= 8.max((high - low) / 4) {
            self.unite_by_sorting()
        } else {
            self.unite_as_bits(low..high)
        }
    }

    fn unite_by_sorting(&mut self) -> (usize, Option<u32>) {
        // They come as a few ascending lists, which a stable sort merges.
        self.runs.sort();
        self.runs.dedup_by(|next, kept| {
            let touches = unpack(*next).start <= unpack(*kept).end;
            if touches {
                *kept = pack(unpack(*kept).start..unpack(*kept).end.max(unpack(*next).end));
            }
            touches
        });
        self.family.data.extend_from_slice(&self.runs);
        (self.runs.iter().map(|&run| unpack(run).len()).sum(), None)
    }

    fn unite_as_bits(&mut self, window: Range<usize>) -> (usize, Option<u32>) {
        if self.scratch.len() < window.end {
            self.scratch.resize(window.end, 0);
        }
        for &member in &self.bitmaps {
            let (first, words) = self.family.parts(member);
            kernels::or(&mut self.scratch[first.unwrap_or(0) as usize..], words);
        }
        for run in self.runs.iter().map(|&run| unpack(run)) {
            let (first, last) = (run.start as usize / 64, (run.end as usize - 1) / 64);
            let (head, tail) = (u64::MAX << (run.start % 64), u64::MAX >> (63 - (run.end - 1) % 64));
            if first == last {
                self.scratch[first] |= head & tail;
            } else {
                self.scratch[first] |= head;
                self.scratch[first + 1..last].fill(u64::MAX);
                self.scratch[last] |= tail;
            }
        }
        let (first, words) = (window.start as u32, &mut self.scratch[window]);
        let (data, len) = (&mut self.family.data, kernels::count(words));
        let start = data.len();
        let as_runs = try_each_run_of(first, words, |run| {
            data.push(pack(run));
            if data.len() - start > words.len().div_ceil(2) { Err(()) } else { Ok(()) }
        });
        if as_runs.is_err() {
            data.truncate(start);
            data.extend_from_slice(words);
        }
        words.fill(0);
        (len, as_runs.is_err().then_some(first))
    }

    pub fn finish(self) -> Arc<Family> {
        Arc::new(self.family)
    }
}

#[inline]
fn push_run(runs: &mut Vec<u64>, run: Range<u32>) {
    match runs.last_mut() {
        Some(last) if run.start <= unpack(*last).end && unpack(*last).start <= run.end => {
            *last = pack(unpack(*last).start.min(run.start)..unpack(*last).end.max(run.end));
        }
        _ => runs.push(pack(run)),
    }
}
