//! What a dataflow cannot run: whatever depends on the order in which facts are derived.

use tercet_model::ops::Conversion;
use tercet_model::{Diagnostic, Op, Program, RelationId, Rule, Span};
use tercet_plan::Dependencies;

pub(super) const ORDINAL: Op = Op::Convert(Conversion::Ordinal);

/// Refuses, by name, the first feature that the `wanted` relations need and this method lacks.
pub fn check(program: &Program, wanted: &[RelationId], distributed: bool) -> Result<(), Diagnostic> {
    let refuse = |feature: &str, span: Span| {
        let error = Diagnostic::fault(format!("the dataflow method cannot run {feature}")).at(span);
        Err(error.help("use `tercet run` with --method auto, semi-naive, increment or naive"))
    };
    for stratum in Dependencies::of(program).components(program, wanted) {
        for relation in stratum.relations.iter().map(|&relation| &program[relation]) {
            if !relation.keys.is_empty() {
                return refuse("`choice-domain`", relation.span);
            }
            if relation.size_limit.is_some() {
                return refuse("`.limitsize`", relation.span);
            }
        }
        let subsumptions = stratum.subsumptions.iter().map(|&rule| &program.subsumptions[rule]);
        for rule in stratum.rules.iter().map(|&rule| &program.rules[rule]).chain(subsumptions) {
            if let Some(feature) = lacking(rule, distributed) {
                return refuse(feature, rule.span);
            }
        }
    }
    Ok(())
}

fn lacking(rule: &Rule, distributed: bool) -> Option<&'static str> {
    let from_ordinals = [Conversion::Symbol, Conversion::Record, Conversion::Variant].map(Op::Convert);
    if rule.uses(Op::Counter) {
        Some("`autoinc`")
    } else if from_ordinals.into_iter().any(|op| rule.uses(op)) {
        Some("`as` from a number to a symbol, a record or a branch")
    } else {
        (distributed && rule.uses(ORDINAL)).then_some("`ord` on several processes")
    }
}
