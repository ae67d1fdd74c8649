//! Which form of a closure to write for each system.
//!
//! Each system pays for the combinations, times a factor for the form (Liu, Idogun, Stoller and Tong, 2025). XSB and
//! Soufflé also pay, under left recursion, to look for an edge at the end of every path, even where there is none.

use serde::Serialize;
use tercet_plan::recursion::Form;

#[derive(Clone, Copy)]
pub(super) struct Counts {
    /// For each of [`Form::ALL`].
    pub combinations: [u128; 3],
    /// The paths that no edge continues.
    pub dead_ends: u128,
}

#[derive(Serialize)]
pub(super) struct Advice {
    pub xsb: &'static str,
    pub clingo: &'static str,
    pub souffle: &'static str,
}

/// The cost of a combination in each form, and of a dead end.
struct Costs([f64; 3], f64);

const XSB: Costs = Costs([1.0, 1.4, 1.4], 0.5);
const CLINGO: Costs = Costs([1.0, 3.2, 3.2], 0.0);
/// Left and right cost the same; the slight margin keeps a few dead ends from deciding.
const SOUFFLE: Costs = Costs([1.0, 1.1, 2.0], 0.5);

impl Counts {
    pub fn cheapest(self) -> Form {
        Form::ALL.into_iter().min_by_key(|&form| self.combinations[form as usize]).unwrap_or(Form::Left)
    }

    pub fn advice(self) -> Advice {
        let best = |Costs(combination, dead_end): Costs| {
            let cost = |&form: &Form| {
                let probing = if form == Form::Left { dead_end * self.dead_ends as f64 } else { 0.0 };
                combination[form as usize] * self.combinations[form as usize] as f64 + probing
            };
            Form::ALL.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(Form::Left).name()
        };
        Advice { xsb: best(XSB), clingo: best(CLINGO), souffle: best(SOUFFLE) }
    }
}
