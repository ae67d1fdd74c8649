//! The module for one version of a program: its strata in order, and then their rules.

use crate::code::{Code, Names, slice};
use crate::rewrites::Version;
use crate::rule::RuleWriter;
use crate::spelling::{RelationNames, Spelling};
use tercet_model::{Diagnostic, RelationId};
use tercet_plan::Schedule;
use tercet_plan::closure::{Closing, Closure};

pub(crate) fn module(
    version: &Version,
    names: &RelationNames,
    spelling: &mut Spelling<'_>,
) -> Result<String, Diagnostic> {
    let Schedule { program, strata, expiring, replacement } = &version.schedule;
    let (mut code, mut names, layout) = (Code::default(), names.clone(), version.layout());
    code.line("//! The strata in their order of evaluation, and a module for each rule.\n\nuse super::*;\n");
    let all = strata.iter().flat_map(|stratum| &stratum.relations).copied();
    let added: Vec<RelationId> = all.filter(|relation| relation.index() >= version.written).collect();
    if !added.is_empty() {
        names.declare("auxiliary", added.iter().map(|&id| (id, program[id].name.as_str())), &mut code);
        code.gap();
    }
    let all = |relations: &[RelationId]| relations.iter().map(|&relation| names.of(relation)).collect::<Vec<_>>();
    code.open("pub const SCHEDULE: Schedule = Schedule {");
    code.field("few", all(&version.few));
    code.field("auxiliary", added.iter().map(|&id| format!("({}, {})", names.of(id), program[id].arity())));
    code.field("moved", replacement.moved.iter().map(|&(from, to)| format!("({}, {})", names.of(from), names.of(to))));
    code.field("closures", replacement.closures.iter().map(|closure| spell(closure, &names)));
    code.open("strata: &[");
    let (mut rules, mut modules) = (Code::default(), Names::default());
    for (stratum, expired) in strata.iter().zip(expiring) {
        code.open("Stratum {");
        let with_column = |&id: &RelationId| format!("({}, {})", names.of(id), layout.set_columns[id.index()]);
        code.field("relations", stratum.relations.iter().map(with_column));
        for (field, places, source) in
            [("rules", &stratum.rules, &program.rules), ("subsumptions", &stratum.subsumptions, &program.subsumptions)]
        {
            let mut declared = Vec::new();
            for &place in places {
                let rule = &source[place];
                let (head, line) = (&program[rule.head.relation].name, spelling.sources.line(rule.span));
                let module = modules.lower(&format!("{head} line {line}"), "rule");
                let writer = RuleWriter { rule, layout: &layout, names: &names, spelling: &mut *spelling };
                writer.write(&module, (field == "rules").then_some(place), &stratum.relations, &mut rules)?;
                declared.push(format!("{module}::RULE"));
            }
            code.field(field, declared);
        }
        code.field("expired", all(expired));
        code.close("},");
    }
    code.close("],");
    code.close("};");
    Ok(code.text + &rules.text)
}

fn spell(Closure { relation, base, closing }: &Closure, names: &RelationNames) -> String {
    let closing = match closing {
        Closing::Transitive(from, to) => format!("Closing::Transitive({from}, {to})"),
        Closing::Along(step) => {
            let [moving, from, to] = [&step.moving, &step.from, &step.to].map(slice);
            format!("Closing::Along {{ step: {}, moving: {moving}, from: {from}, to: {to} }}", names.of(step.relation))
        }
    };
    let (relation, columns, base) = (names.of(*relation), slice(&base.columns), names.of(base.relation));
    format!("Closure {{ relation: {relation}, base: {base}, columns: {columns}, closing: {closing} }}")
}
