//! Join plans.
//!
//! A rule's body is flattened into parts over variables (`flatten`). A search then picks the order in which variables
//! get their values, by estimated cost (`search`, `estimate`), and that order is written out as [`Step`]s (`emit`).
//!
//! Plans bind one variable at a time where several atoms constrain it, which makes them worst-case optimal on cyclic
//! bodies (Ngo, Ré and Rudra, "Skew strikes back"). Whenever the unbound variables fall into unconnected groups, each
//! group is solved by itself. The variable in the head's set column is left unbound where possible, so that the
//! innermost loop is an operation on whole sets.

mod emit;
mod estimate;
mod flatten;
mod search;
mod step;
mod var_set;

pub use estimate::OUTLOOKS;
pub use step::{Loop, Members, Plan, Register, Step, Tally};
pub use tercet_store::{Source, Statistics};

use tercet_model::Rule;

/// How a rule is to be evaluated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    /// The place in the body of the atom that reads the delta.
    pub delta: Option<usize>,
    /// The delta is one tuple, which is put into [`Plan::inputs`] before each run.
    pub given: bool,
    /// The places of the atoms that leave out the delta.
    pub old: &'a [usize],
    /// Meet and count every combination, exactly once. Otherwise the plan may skip some and repeat some.
    pub exhaustive: bool,
    /// Put off each operation that can fail until all that could guard it has been tested.
    pub careful: bool,
    /// The body starts with two atoms that must not match the same tuple.
    pub distinct_pair: bool,
    /// Which of the [`OUTLOOKS`] sets of assumptions to estimate by. The first is the usual one.
    pub outlook: usize,
}

/// Plans a rule. `None` means that it is not safe.
pub fn plan(rule: &Rule, request: Request<'_>, statistics: &dyn Statistics) -> Option<Plan> {
    let flat = flatten::flatten(rule, request, statistics);
    emit::emit(&flat, statistics)
}
