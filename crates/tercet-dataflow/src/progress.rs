//! Tells those who watch a run what its counters say.

use crate::action::Counter;
use crate::circuit::Meter;
use tercet_model::Notes;

/// All strata run at once, so what is growing is told by which counter rose most, or else by which rule is at work.
#[derive(Default)]
pub(crate) struct Progress {
    counters: Vec<i64>,
    fastest: Option<usize>,
}

impl Progress {
    pub fn sample(&mut self, counters: Vec<i64>, busy: Option<Counter>) {
        let before = self.counters.iter().copied().chain(std::iter::repeat(0));
        let gains = counters.iter().zip(before).map(|(now, then)| now.saturating_sub(then)).zip(0..);
        let rising = gains.filter(|&(gain, _)| gain > 0).max().map(|(_, counter)| counter);
        self.fastest = rising.or(busy.map(|counter| counter.0)).or(self.fastest);
        self.counters = counters;
    }

    pub fn write(&self, notes: &mut Notes, meters: &[Option<Meter>]) {
        let read = || meters.iter().zip(&self.counters).filter_map(|(it, &n)| Some((it.as_ref()?, n.max(0) as u64)));
        (notes.facts, notes.rules) = Default::default();
        for (meter, count) in read() {
            let total = meter.rule.map_or(&mut notes.facts, |span| &mut notes.rules.entry(span).or_default().0);
            *total = total.saturating_add(count);
            if meter.rule.is_none() && !meter.auxiliary {
                notes.relations.insert((meter.name.clone(), meter.arity), count);
            }
        }
        let Some(fastest) = self.fastest.and_then(|counter| meters[counter].as_ref()) else { return };
        let size = read().find(|(meter, _)| meter.rule.is_none() && meter.relation == fastest.relation);
        notes.rule = fastest.rule;
        notes.growing = Some(&fastest.name).filter(|name| !name.is_empty()).map(|name| match size {
            Some((_, size @ 1..)) => format!("`{name}` was growing, and had {size} tuples"),
            _ => format!("`{name}` was being computed"),
        });
    }
}
