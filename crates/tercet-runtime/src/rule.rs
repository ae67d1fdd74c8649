//! What the rounds need of a rule.

use crate::Variant;
use crate::task::{Failure, Run, Task};
use tercet_model::{Diagnostic, OnFault, RelationId, Span};
use tercet_store::{Index, Shape, Source, Statistics};

pub trait Rule: Copy + Send + Sync {
    /// One way to run a variant.
    type Plan: Clone + PartialEq + Send + Sync;
    /// What a thread keeps from one run to the next.
    type Scratch: Default + Send;

    fn head(self) -> RelationId;

    /// The positive atoms: each one's place in the body, and its relation.
    fn atoms(self) -> Vec<(usize, RelationId)>;

    fn span(self) -> Span;

    fn on_fault(self) -> OnFault;

    /// Whether it draws from the counter, so that a combination that is met twice would show.
    fn counts(self) -> bool;

    /// The plan that suits the data. An `outlook` other than 0 is one that [`Rule::rivals`] has given.
    fn plan(variant: &Variant<Self>, outlook: usize, statistics: &dyn Statistics) -> Result<Self::Plan, Diagnostic>;

    /// The plans that may do better than estimates say, each with the outlook that favours it. They may repeat.
    fn rivals(variant: &Variant<Self>, statistics: &dyn Statistics) -> Result<Vec<(usize, Self::Plan)>, Diagnostic>;

    /// The indexes that a plan reads.
    fn indexes(plan: &Self::Plan) -> &[(Source, Shape)];

    /// Whether a plan has a loop that threads can share.
    fn is_divisible(plan: &Self::Plan) -> bool;

    fn run(
        variant: &Variant<Self>,
        plan: &Self::Plan,
        indexes: &[&Index],
        scratch: &mut Self::Scratch,
        task: Task<'_>,
    ) -> Result<Run, Failure>;
}
