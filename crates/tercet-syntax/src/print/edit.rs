//! Keeps a program's text, and replaces only the statements that a rewrite has changed.

use super::writer::Writer;
use super::{Conversion, Printed, Route, clingo};
use crate::{Context, Dialect, Options};
use std::collections::BTreeSet;
use tercet_model::{Diagnostic, FileId, Output, Program, RelationId, Rows, Span};

/// With these, a Soufflé rule's text may not be all that there is to it.
const INDIRECTIONS: [&str; 5] = ["#", ".include", ".comp", ".plan", "inline"];

/// The text of `files`, brought up to date with `program`: that is what they hold, with more facts, with rules added
/// at the end, and with some rules retired by a new head. `None` if the changes cannot be made in place.
pub fn edited(
    program: &Program,
    files: &[FileId],
    dialect: Dialect,
    options: &Options,
    context: &mut Context,
) -> Printed<Option<String>> {
    let written = quietly(dialect, files, options, context)?;
    let is_retired = |place: usize| {
        written.rules.get(place).is_some_and(|rule| rule.head.relation != program.rules[place].head.relation)
    };
    let changed: BTreeSet<Span> =
        (0..written.rules.len()).filter(|&place| is_retired(place)).map(|place| written.rules[place].span).collect();
    let mut changes = program.clone();
    let mut places = 0..;
    changes.rules.retain(|rule| places.next().is_some_and(|at| !is_retired(at)) && changed.contains(&rule.span));
    changes.subsumptions.clear();
    for (relation, before) in changes.relations.iter_mut().zip(&written.relations) {
        let mut added = Rows::new(relation.arity());
        relation.facts.iter().skip(before.facts.len()).for_each(|row| added.push(row));
        relation.facts = added;
    }
    let is_new = |id: RelationId| id.index() >= written.relations.len() && program[id].auxiliary;
    let is_used = |id: RelationId| !program[id].facts.is_empty() || program.inputs.iter().any(|it| it.relation == id);
    let listed: Vec<_> =
        program.relation_ids().filter(|&id| !program[id].auxiliary || is_new(id) && is_used(id)).collect();
    let adds_relations = listed.iter().any(|&id| is_new(id));
    let is_indirect = |&file: &FileId| INDIRECTIONS.iter().any(|word| context.sources.text(file).contains(word));
    let tables_differ = program.inputs.len() != written.inputs.len();
    if !changed.iter().all(|span| files.contains(&span.file))
        || dialect == Dialect::Souffle
            && (adds_relations || tables_differ || !changed.is_empty() && files.iter().any(is_indirect))
    {
        return Ok(None);
    }

    let untabled = if dialect == Dialect::Xsb { table_heads(&mut changes, context) } else { Vec::new() };
    warn_of_constants(program, &changed, context);
    let sources: Vec<_> = files.iter().map(|&file| (file, context.sources.text(file))).collect();
    let route = Route { from: dialect, to: dialect };
    let writer = Conversion { program: changes, route, listed, in_place: true, context }.prepare()?;
    let mut text: String = untabled.iter().map(|&id| format!(":- table {}.\n", writer.signature(id))).collect();
    for (file, source) in sources {
        let Some(spliced) = splice(&source, changed.iter().filter(|span| span.file == file), &writer) else {
            return Ok(None);
        };
        text += &spliced;
        text += if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    }
    text += &writer.facts();
    if adds_relations && program.search.shows_all {
        text += &clingo::shows(&writer);
    }
    // Lowering forgets Soufflé's subtypes and the casts between them, which a printed rule may need.
    let name = files.first().map_or("", |&file| context.sources.name(file)).to_owned();
    let file = context.sources.add(name, &text);
    Ok((changed.is_empty() || quietly(dialect, &[file], options, context).is_ok()).then_some(text))
}

/// Loads files whose warnings have been given.
fn quietly(dialect: Dialect, files: &[FileId], options: &Options, context: &mut Context) -> Printed<Program> {
    let given = context.warnings.len();
    let program = dialect.load(files, options, context);
    context.warnings.truncate(given);
    program
}

/// Tables the predicates whose rules change, and returns those that were not tabled.
fn table_heads(changes: &mut Program, context: &mut Context) -> Vec<RelationId> {
    let mut untabled = Vec::new();
    for rule in &changes.rules {
        let id = rule.head.relation;
        if changes.outputs.iter().all(|output| output.relation() != id) {
            let message = format!("`{}` is now tabled, so it gives each answer once", changes[id].name);
            context.warnings.push(Diagnostic::warning(message).at(rule.span));
            changes.outputs.push(Output::Shown(id));
            untabled.push(id);
        }
    }
    untabled
}

fn warn_of_constants(program: &Program, changed: &BTreeSet<Span>, context: &mut Context) {
    let heads: Vec<_> =
        program.rules.iter().filter(|rule| changed.contains(&rule.span)).map(|it| it.head.relation).collect();
    for rule in program.rules.iter().filter(|rule| heads.contains(&rule.head.relation)) {
        let mut words = context.sources.quote(rule.span).split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_constant =
            |word: &&str| program.search.constants.iter().any(|it| context.store.text(it.0) == Some(word));
        if let Some(name) = words.find(is_constant) {
            let message = format!("the new rules hold the value of `{name}`, so they will not follow a change of it");
            context.warnings.push(Diagnostic::warning(message).at(rule.span));
            return;
        }
    }
}

fn splice<'s>(source: &str, changed: impl Iterator<Item = &'s Span>, writer: &Writer<'_>) -> Option<String> {
    let (rules, mut text, mut copied) = (writer.rules(), String::new(), 0);
    for span in changed {
        text += source.get(copied..span.start as usize)?;
        let replacement = rules.iter().filter(|(from, _)| from == span).map(|(_, rule)| rule.as_str());
        text += &replacement.collect::<Vec<_>>().join("\n");
        copied = span.end as usize;
        // The place of a Prolog clause ends before its full stop, and before any closing parentheses.
        if writer.route.to == Dialect::Xsb {
            let rest = source.get(copied..)?.trim_start_matches(|c: char| c.is_whitespace() || c == ')');
            copied = source.len() - rest.strip_prefix('.')?.len();
        }
    }
    Some(text + source.get(copied..)?)
}
