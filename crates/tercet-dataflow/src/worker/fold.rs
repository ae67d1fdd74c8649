//! The outcome of an aggregate for one binding of its outer variables.

use super::Context;
use crate::action::NO_FAULT;
use crate::circuit::Folding;
use crate::row::{Count, Row, UNKNOWN};
use tercet_model::ops::Partial;
use tercet_model::{Fault, Fold, Term};

impl Context {
    /// `input` has rows of a value and a fault, each with the number of tuples that give it. Returns the outcome and
    /// its fault, unless there is no outcome.
    pub(super) fn fold(&self, folding: Folding, key: &Row, input: &[(&Row, Count)]) -> Option<Row> {
        let faults = input.iter().map(|(row, _)| row.values()[1]).filter(|&fault| fault != NO_FAULT);
        let fault = faults.min_by(|&a, &b| self.compare(a, b));
        if fault.is_some() || key.values().contains(&UNKNOWN) {
            return Some(Row::of(&[UNKNOWN, fault.unwrap_or(NO_FAULT)]));
        }
        let given = input.iter().map(|(row, count)| (row.values()[0], count.0 as u64));
        let mut given: Vec<_> = given.filter(|&(value, _)| value != UNKNOWN).collect();
        let outcome = self.operate_on_store(|access| {
            // Rounding depends on the order, and this one depends on nothing but the values.
            if matches!(folding.fold, Fold::Sum(_) | Fold::Mean) {
                given.sort_by(|a, b| access.store().compare(a.0, b.0));
            }
            let mut partial = Partial::new(folding.fold);
            for &(value, times) in &given {
                let rounds = matches!(access.store().term(value), Term::Float(_));
                for _ in 0..if rounds { times } else { 1 } {
                    self.poll();
                    match partial.add(value, if rounds { 1 } else { times }, access) {
                        Err(fault) if folding.drops && !matches!(fault, Fault::Overflow | Fault::SharedStore) => {}
                        added => added?,
                    }
                }
            }
            partial.outcome(access)
        });
        Some(Row::of(&match outcome {
            Ok(outcome) => [outcome.or(folding.empty)?, NO_FAULT],
            Err(fault) => [UNKNOWN, self.message(fault)],
        }))
    }
}
