//! `tercet convert`

use super::source::{Source, dialect};
use super::supervise::Supervision;
use crate::datalog::add_answers;
use crate::job::Job;
use crate::load::suggest;
use tercet_model::clause::{Indicator, Item};
use tercet_model::{Diagnostic, Output, Program, Query, RelationId, Sources, Store};
use tercet_plan::demand::{self, Reach};
use tercet_plan::recursion::{self, Form};
use tercet_plan::{Dependencies, check_safety, unify_variables};
use tercet_syntax::print::{self, Route};
use tercet_syntax::{Context, Dialect};

const EXAMPLES: &str = "\
Examples:
  tercet convert reach.dl --to clingo > reach.lp
  tercet convert reach.P --recursion left
  tercet convert reach.lp --to souffle -q 'path(1,Y)'";

/// Print rules in another dialect, or in a cheaper form
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The dialect to print: souffle, clingo or xsb [default: the program's own]
    #[arg(long, value_name = "DIALECT", value_parser = dialect)]
    to: Option<crate::Dialect>,
    /// Give each transitive closure this recursion: left, right or double
    #[arg(long, value_name = "FORM", value_parser = form)]
    recursion: Option<Form>,
    /// Print rules that compute only what GOAL needs, with its answers as their output
    #[arg(short, long, value_name = "GOAL")]
    query: Option<String>,
    #[command(flatten)]
    source: Source,
}

fn form(name: &str) -> Result<Form, String> {
    Form::ALL.into_iter().find(|form| form.name() == name).ok_or("the forms are left, right and double".to_owned())
}

impl Arguments {
    pub fn run(self) -> u8 {
        Supervision::of(&self.source).print(|monitor| {
            self.source.load(monitor)?.inspect(self.query.as_deref(), |job| {
                let to = self.to.map_or(job.dialect, crate::Dialect::front_end);
                convert(job, Route { from: job.dialect, to }, self.recursion)
            })
        })
    }
}

fn convert(job: &mut Job<'_>, route: Route, form: Option<Form>) -> Result<String, Diagnostic> {
    let Job { program, context, syntax, .. } = job;
    if route.from == Dialect::Souffle {
        check(program, &context.sources)?;
    }
    if let Some(form) = form {
        context.warnings.extend(turn_closures(program, form, &context.store));
    }
    // The text does not show what `--const` has set.
    let keeps_text = route.from == route.to && job.query.is_none() && syntax.definitions.is_empty();
    if keeps_text && let Some(text) = print::edited(program, job.rule_files, route.to, syntax, context)? {
        return Ok(text);
    }
    print::restate(program, route)?;
    if let Some(query) = &job.query {
        let asked = &program[query.atom.relation];
        if asked.span == query.atom.span {
            let error = Diagnostic::fault(format!("the program has no predicate `{}/{}`", asked.name, asked.arity()));
            return Err(suggest(error.at(asked.span), &asked.name, program));
        }
        program.outputs = vec![Output::Shown(query.atom.relation)];
    } else if route.from == Dialect::Xsb && program.outputs.is_empty() {
        program.outputs = defined(program, &context.store).into_iter().map(Output::Shown).collect();
    }
    let mut wanted: Vec<_> = program.outputs.iter().map(Output::relation).collect();
    if let Some(beyond) = first_beyond(program, &Dependencies::of(program), &wanted) {
        return Err(route.refuse(print::construct(beyond), beyond.span().unwrap_or_default(), &[]));
    }
    match job.query.take() {
        Some(query) => wanted = vec![restrict(program, query)],
        None => wanted.extend(convertible(program, route, context)?),
    }
    let kept = Dependencies::of(program).needed(&wanted);
    print::whole(std::mem::take(program), &kept, route, context)
}

/// The faults that the other front ends find as they read.
fn check(program: &Program, sources: &Sources) -> Result<(), Diagnostic> {
    Dependencies::of(program).strata(program, &program.relation_ids().collect::<Vec<_>>())?;
    program.rules.iter().chain(&program.subsumptions).try_for_each(|rule| check_safety(rule, sources))
}

/// The user's relations that the program says anything about.
fn defined(program: &Program, store: &Store) -> Vec<RelationId> {
    let mut defined: Vec<bool> = program.relations.iter().map(|it| it.declared || !it.facts.is_empty()).collect();
    program.rules.iter().for_each(|rule| defined[rule.head.relation.index()] = true);
    for item in &program.clauses.items {
        let Item::Clause(tree) = item else { continue };
        let head = tree.indicator(tree.head_and_body(store).0).and_then(|head| relation_of(head, program, store));
        head.into_iter().for_each(|relation| defined[relation.index()] = true);
    }
    program.relation_ids().filter(|&id| !program[id].auxiliary && defined[id.index()]).collect()
}

fn relation_of(predicate: Indicator, program: &Program, store: &Store) -> Option<RelationId> {
    program.named(store.text(predicate.name)?).find(|&id| program[id].arity() == predicate.arity)
}

fn first_beyond<'a>(program: &'a Program, reads: &Dependencies, wanted: &[RelationId]) -> Option<&'a Diagnostic> {
    reads.needed(wanted).into_iter().find_map(|relation| program[relation].beyond_datalog.as_ref())
}

/// The relations that are Datalog. Each other one, which no output needs, is left out with a warning.
fn convertible(program: &Program, route: Route, context: &mut Context) -> Result<Vec<RelationId>, Diagnostic> {
    let (reads, mut relations) = (Dependencies::of(program), defined(program, &context.store));
    if first_beyond(program, &reads, &relations).is_none() {
        return Ok(relations);
    }
    for id in std::mem::take(&mut relations) {
        let Some(beyond) = first_beyond(program, &reads, &[id]) else {
            relations.push(id);
            continue;
        };
        let (construct, span) = (print::construct(beyond), beyond.span().unwrap_or_default());
        if route.from == route.to {
            return Err(route.refuse(construct, span, &[]));
        }
        let (name, arity) = (&program[id].name, program[id].arity());
        let message = format!("`{name}/{arity}` is left out: it needs {construct}, and no tabled predicate calls it");
        context.warnings.push(Diagnostic::warning(message).at(span));
    }
    Ok(relations)
}

/// Returns a warning for each recursive relation that cannot be given the form.
fn turn_closures(program: &mut Program, form: Form, store: &Store) -> Vec<Diagnostic> {
    let mut unified = program.clone();
    unified.rules.iter_mut().for_each(unify_variables);
    let (reads, closures) = (Dependencies::of(program), recursion::closures(&unified));
    let mut recursions = reads.components(program, &program.relation_ids().collect::<Vec<_>>());
    recursions.retain(|stratum| stratum.is_recursive(program));
    let mut warnings = Vec::new();
    for stratum in &recursions {
        let relation = stratum.relations[0];
        let closure = closures.iter().find(|closure| closure.relation == relation);
        if closure.is_some_and(|closure| closure.written == form && closure.rules.len() == 1) {
            continue;
        }
        let span = program.rules[closure.map_or(stratum.rules[0], |closure| closure.rules[0])].span;
        let outcome = match obstacle(program, &reads, relation, store) {
            Some(why) => Err(why),
            None => recursion::turn(program, relation, form),
        };
        if let Err(why) = outcome {
            let message = format!("`{}` is not given {} recursion: {why}", program[relation].name, form.name());
            warnings.push(Diagnostic::warning(message).at(span));
        }
    }
    if recursions.is_empty() {
        warnings.push(Diagnostic::warning("--recursion changes nothing: no relation is recursive and plain Datalog"));
    }
    warnings
}

/// What the rules of a closure do not show, and yet keeps it from being turned.
fn obstacle(program: &Program, reads: &Dependencies, relation: RelationId, store: &Store) -> Option<String> {
    if program[relation].beyond_datalog.is_some() {
        return Some("it is defined by more than Datalog rules".to_owned());
    }
    if !program.clauses.primary {
        return None;
    }
    let is_dynamic =
        |item: &Item| matches!(item, Item::Dynamic(it, _) if relation_of(*it, program, store) == Some(relation));
    if program.clauses.items.iter().any(is_dynamic) {
        return Some("it is dynamic, so it may get more clauses".to_owned());
    }
    let beyond = first_beyond(program, reads, &[relation])?;
    Some(format!("its steps need {}, so the order of its calls may matter", print::construct(beyond)))
}

/// Applies the demand transformation, and returns the relation of the answers, which becomes the only output. That
/// has the name of the queried relation, unless an input needs it.
fn restrict(program: &mut Program, query: Query) -> RelationId {
    let asked = query.atom.relation;
    let is_derived = program.rules.iter().any(|rule| rule.head.relation == asked);
    let is_input =
        program.inputs.iter().any(|table| table.relation == asked) || (!is_derived && program[asked].facts.is_empty());
    let answers = add_answers(program, query);
    let demand = demand::transform(program, &[answers], Reach::All);
    program.outputs = vec![Output::Shown(answers)];
    if answers != asked {
        program[answers].columns = program[asked].columns.clone();
        if is_input {
            program[answers].name += "_answer";
        } else {
            let has_copy = demand.copies.iter().any(|copy| copy.original == asked);
            program[asked].name += if has_copy { "_fact" } else { "_all" };
            (program[asked].auxiliary, program[answers].auxiliary) = (true, false);
        }
    }
    answers
}
