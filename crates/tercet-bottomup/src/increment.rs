//! Minimum increment: one new fact at a time (Liu and Stoller, TOPLAS 2009).
//!
//! A derived fact is either in the agenda or in its relation, and `seen` holds both. Taking a fact from the agenda adds
//! it to its relation and joins it with the facts there. A combination is thus met exactly once, when the last of its
//! facts is taken, and indexes make each cost constant time.

use crate::interpreted::{Fixpoint, Runner};
use tercet_model::{Diagnostic, Value};
use tercet_runtime::task::{Agenda, Sink};
use tercet_store::Index;

struct Increment {
    agenda: Agenda,
    seen: Vec<Index>,
    /// For each relation, the variants that start from its new facts.
    readers: Vec<Vec<usize>>,
}

pub(crate) fn run(fixpoint: &mut Fixpoint<'_>) -> Result<(), Diagnostic> {
    let (relations, mut agenda) = (fixpoint.runner.relations, Agenda::default());
    let take = |pending: &mut Index| std::mem::replace(pending, Index::new(pending.keys().width()));
    let seen: Vec<Index> = fixpoint.runner.pending().0.iter_mut().map(take).collect();
    for (place, facts) in seen.iter().enumerate() {
        facts.iter().for_each(|(key, set)| set.each(|value| agenda.push(place, key, value)));
    }
    let mut readers = vec![Vec::new(); relations.len()];
    for &variant in &fixpoint.recursive {
        let read = fixpoint.runner.variants[variant].delta.map(|(_, relation)| relation);
        relations
            .iter()
            .position(|&relation| Some(relation) == read)
            .into_iter()
            .for_each(|at| readers[at].push(variant));
    }
    let increment = Increment { agenda, seen, readers };
    if fixpoint.only_adds() { increment.by_facts(&mut fixpoint.runner) } else { increment.by_deltas(fixpoint) }
}

impl Increment {
    #[inline]
    fn fire(&mut self, runner: &mut Runner<'_>, variant: usize) -> Result<(), Diagnostic> {
        let head = runner.variants[variant].head;
        if !runner.variants[variant].can_fire(runner.database) {
            return Ok(());
        }
        let sink = Sink::Agenda { relation: head, seen: &mut self.seen[head], agenda: &mut self.agenda };
        let outcome = runner.run_one(variant, sink);
        if outcome.is_err() || runner.settings.stop.notes_are_due() {
            self.take_notes(runner, outcome.is_err());
        }
        outcome
    }

    /// If the run has `ended`, the count of what is only in `seen` stays for the stratum's last notes.
    #[cold]
    fn take_notes(&self, runner: &mut Runner<'_>, ended: bool) {
        let sizes = runner.relations.iter().map(|&relation| runner.database[relation].full.len());
        runner.elsewhere = self.seen.iter().zip(sizes).map(|(seen, size)| seen.tuples().saturating_sub(size)).collect();
        if !ended {
            runner.take_notes();
            runner.elsewhere.clear();
        }
    }

    /// Hands each fact to the plans in registers. The newest is taken first, which keeps to rows that are in the cache.
    fn by_facts(mut self, runner: &mut Runner<'_>) -> Result<(), Diagnostic> {
        let relations = runner.relations;
        runner.variants.iter_mut().for_each(|variant| variant.take_facts());
        let is_joined = |relation| runner.variants.iter().any(|variant| variant.joins_with(relation));
        let joined: Vec<bool> = relations.iter().copied().map(is_joined).collect();
        let order =
            |readers: &Vec<usize>| readers.iter().partition(|&&variant| runner.variants[variant].precedes_its_fact());
        let readers: Vec<(Vec<usize>, Vec<usize>)> = self.readers.iter().map(order).collect();
        let mut fact = Vec::new();
        while let Some(place) = self.agenda.relations.pop_back().map(|place| place as usize) {
            fact.resize(self.seen[place].keys().width() + 1, Value::ZERO);
            fact.iter_mut().rev().for_each(|value| *value = self.agenda.values.pop_back().unwrap_or_default());
            for (variants, is_first) in [(&readers[place].0, true), (&readers[place].1, false)] {
                for &variant in variants {
                    runner.variants[variant].give(&fact);
                    self.fire(runner, variant)?;
                }
                if is_first && joined[place] {
                    runner.database[relations[place]].full.insert(&fact);
                }
            }
        }
        // A relation that no rule joins with has only been kept in `seen`.
        for place in (0..relations.len()).filter(|&place| !joined[place]) {
            runner.database[relations[place]].full.exchange(&mut self.seen[place]);
        }
        Ok(())
    }

    /// Commits each fact as a delta, which may then be refused, remove others or bring more. The oldest is taken first.
    fn by_deltas(mut self, fixpoint: &mut Fixpoint<'_>) -> Result<(), Diagnostic> {
        let (relations, readers) = (fixpoint.runner.relations, std::mem::take(&mut self.readers));
        let mut previous = 0;
        while let Some(place) = self.agenda.relations.pop_front().map(|place| place as usize) {
            let (pending, database) = fixpoint.runner.pending();
            if previous != place {
                database[relations[previous]].commit(&mut pending[previous]);
                previous = place;
            }
            let width = self.seen[place].keys().width();
            let fact: Vec<Value> = self.agenda.values.drain(..=width).collect();
            pending[place].insert(&fact[..width], fact[width]);
            database[relations[place]].commit(&mut pending[place]);
            fixpoint.subsume()?;
            if fixpoint.is_at_limit() {
                break;
            }
            readers[place].iter().try_for_each(|&variant| self.fire(&mut fixpoint.runner, variant))?;
        }
        Ok(())
    }
}
