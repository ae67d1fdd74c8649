//! The outline of a plan by which a compiled program prices it.

use tercet_model::Comparison;
use tercet_plan::join::{Members, Plan, Register, Step};
use tercet_standalone::price::{Origin, Stage};
use tercet_store::Shape;

struct Outline<'a> {
    plan: &'a Plan,
    origins: Vec<Origin>,
    stages: Vec<Stage>,
}

pub(crate) fn of(plan: &Plan) -> Vec<Stage> {
    let mut outline = Outline { plan, origins: vec![Origin::Fixed; plan.registers.len()], stages: Vec::new() };
    outline.steps(&plan.steps);
    outline.stages
}

/// A stage as Rust.
pub(crate) fn spell(stage: &Stage) -> String {
    format!("Stage::{stage:?}")
        .replace("Fixed", "Origin::Fixed")
        .replace("In(", "Origin::In(")
        .replace("Of(", "Origin::Of(")
}

fn set_of(members: Members) -> Option<Register> {
    if let Members::Set(set) | Members::Gathered(set) = members { Some(set) } else { None }
}

impl Outline<'_> {
    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            let stage = self.step(step);
            self.stages.extend(stage);
        }
    }

    fn probe(&mut self, index: usize, key: &[Register], set: Register) -> Stage {
        self.stages.extend(key.iter().map(|&register| Stage::Key(self.origins[register])));
        Stage::Probe(index, set)
    }

    fn nested(&mut self, steps: &[Step], end: Stage) -> Stage {
        self.stages.push(Stage::Begin);
        self.steps(steps);
        end
    }

    /// Returns the last of the step's stages.
    fn step(&mut self, step: &Step) -> Option<Stage> {
        Some(match *step {
            Step::Probe { index, set, optional: true, .. } => Stage::Fetch(index, set),
            Step::Probe { index, ref key, set, .. } => self.probe(index, key, set),
            Step::Rows { index, among, ref outputs, set, .. } => {
                let (Shape::Values { key, .. } | Shape::Rows { key, .. }) = &self.plan.indexes[index].1;
                outputs.iter().for_each(|&(place, register)| self.origins[register] = Origin::In(index, key[place]));
                Stage::Rows(index, among, set)
            }
            Step::Each { set, target, .. } => {
                self.origins[target] = Origin::Of(set);
                Stage::Each(set)
            }
            Step::UniteRows { set, target, index, ref key, accumulator, .. } => {
                self.origins[target] = Origin::Of(set);
                self.stages.push(Stage::Each(set));
                let probe = self.probe(index, key, accumulator);
                self.stages.push(probe);
                Stage::Collect(Origin::Of(accumulator), true)
            }
            Step::Combine { ref plus, ref minus, set } => {
                let mut so_far = *plus.first()?;
                for &other in &plus[1..] {
                    self.stages.push(Stage::Meet(std::mem::replace(&mut so_far, set), other, set));
                }
                return (!minus.is_empty()).then_some(Stage::Minus(so_far, set));
            }
            Step::Member { set, value, expected: true } => Stage::Member(set, self.origins[value]),
            Step::Member { .. } | Step::Unpack { .. } | Step::Build { existing: true, .. } => Stage::Test(0.8),
            Step::Compare { comparison: Comparison::NotEqual, .. } | Step::Differ { .. } => Stage::Test(0.95),
            Step::Compare { comparison: Comparison::Equal, .. } => Stage::Test(0.1),
            Step::Compare { .. } | Step::Yields { .. } => Stage::Test(0.5),
            Step::Copy { from, target } => {
                self.origins[target] = self.origins[from];
                return None;
            }
            Step::Apply { .. } | Step::Build { .. } | Step::Contribute { .. } => Stage::Test(1.0),
            Step::Generate { .. } => Stage::Generate,
            Step::Aggregate(ref tally) => self.nested(&tally.steps, Stage::Aggregate),
            Step::Exists { ref steps } => self.nested(steps, Stage::Exists),
            Step::Gather { ref steps, set, .. } => self.nested(steps, Stage::Gather(set)),
            Step::Collect { members: Members::One(value), .. } => Stage::Collect(self.origins[value], false),
            Step::Collect { members, .. } => Stage::Collect(Origin::Of(set_of(members)?), true),
            Step::Derive { members, .. } => Stage::Derive(set_of(members)),
            Step::Single { .. } | Step::Count(_) => return None,
        })
    }
}
