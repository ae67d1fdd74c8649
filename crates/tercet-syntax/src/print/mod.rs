//! Prints the rule model in any dialect, or refuses by name what the dialect cannot say with the same meaning.
//!
//! [`restate`] turns into rules what is Datalog in another guise. Then [`whole`] simplifies the rules (`tidy`), finds
//! what each column and variable holds (`kinds`), refuses what would change its meaning (`check`), rewrites the rest
//! into constructs that the target has (`gather`, `adapt`), and writes it (`souffle`, `clingo`, `xsb`). [`edited`]
//! keeps the user's text instead, and writes only the rules that a rewrite has changed.

mod adapt;
mod check;
mod clingo;
mod edit;
mod gather;
mod kinds;
mod names;
mod order;
mod reserved;
mod restate;
mod souffle;
mod spelling;
mod tidy;
mod writer;
mod xsb;

pub use edit::edited;
pub use restate::{restate, restate_for_evaluation};

use crate::{Context, Dialect};
use kinds::Kinds;
use std::fmt::Display;
use tercet_model::{Diagnostic, Location, Program, RelationId, Span, Table};
use writer::Writer;

/// The dialect that a program was written in, and the one to print it in.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub from: Dialect,
    pub to: Dialect,
}

type Printed<T> = Result<T, Diagnostic>;

fn title(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Souffle => "Soufflé",
        Dialect::Clingo => "clingo",
        Dialect::Xsb => "XSB",
    }
}

/// The construct that a [`Relation::beyond_datalog`](tercet_model::Relation::beyond_datalog) speaks of.
pub fn construct(beyond: &Diagnostic) -> &str {
    beyond.message().split_once(" does not support ").map_or(beyond.message(), |(_, construct)| construct)
}

impl Route {
    fn crosses(self) -> bool {
        self.from != self.to
    }

    /// The error for a construct that the program's own dialect has, and perhaps those in `also`.
    pub fn refuse(self, construct: impl Display, span: Span, also: &[Dialect]) -> Diagnostic {
        // Facts that were read in bulk have no place.
        let at = |message: String| {
            if span == Span::default() { Diagnostic::fault(message) } else { Diagnostic::fault(message).at(span) }
        };
        if !self.crosses() {
            let error = at(format!("cannot rewrite a program with {construct}"));
            return error.help("it can only be kept as written, which needs a program in one piece, without -q and -c");
        }
        let others = also.iter().filter(|&&dialect| dialect != self.from && dialect != self.to);
        let able: Vec<_> = [&self.from].into_iter().chain(others).map(|&dialect| title(dialect)).collect();
        let error = at(format!("cannot convert {construct} to {}", title(self.to)));
        error.help(format!("only {} can express it", able.join(" and ")))
    }
}

/// A program on its way to the target.
struct Conversion<'a> {
    program: Program,
    route: Route,
    /// The relations to declare, in order.
    listed: Vec<RelationId>,
    /// The user's declarations stay as they are written.
    in_place: bool,
    context: &'a mut Context,
}

/// Prints the relations in `kept` with their facts and rules, which are safe and stratified and read no others.
pub fn whole(mut program: Program, kept: &[RelationId], route: Route, context: &mut Context) -> Printed<String> {
    let mut listed = kept.to_vec();
    listed.sort_unstable();
    let is_kept = |relation: RelationId| listed.binary_search(&relation).is_ok();
    program.rules.retain(|rule| is_kept(rule.head.relation));
    program.subsumptions.retain(|rule| is_kept(rule.head.relation));
    program.inputs.retain(|table| is_kept(table.relation));
    if route.from != Dialect::Souffle {
        let derived = derived(&program);
        for &relation in listed.iter().filter(|relation| !derived[relation.index()]) {
            if program[relation].facts.is_empty() && !program[relation].auxiliary {
                program.inputs.push(plain_table(relation, program[relation].span));
            }
        }
    }
    let writer = Conversion { program, route, listed, in_place: false, context }.prepare()?;
    let sections = match route.to {
        Dialect::Souffle => souffle::declarations(&writer),
        Dialect::Clingo => clingo::declarations(&writer),
        Dialect::Xsb => xsb::declarations(&writer),
    };
    let rules = writer.rules().into_iter().map(|(_, text)| text + "\n").collect();
    let sections = [writer.renamings()].into_iter().chain(sections).chain([writer.facts(), rules]);
    Ok(sections.filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n"))
}

/// For each relation, whether it has a rule.
fn derived(program: &Program) -> Vec<bool> {
    let mut derived = vec![false; program.relations.len()];
    program.rules.iter().for_each(|rule| derived[rule.head.relation.index()] = true);
    derived
}

/// The table that Soufflé reads when it is told nothing more. Its empty path stands for the relation's name.
fn plain_table(relation: RelationId, span: Span) -> Table {
    let (location, delimiter) = (Location::File("".into()), "\t".to_owned());
    Table { relation, location, delimiter, headers: false, quoted: false, columns: None, compress: false, span }
}

impl<'a> Conversion<'a> {
    fn prepare(mut self) -> Printed<Writer<'a>> {
        let known = self.program.relations.len();
        self.check_relations()?;
        self.spell_out_relations();
        let rules = self.program.rules.iter_mut().chain(&mut self.program.subsumptions);
        rules.for_each(|rule| tidy::tidy(rule, !self.route.crosses()));
        self.gather_aggregates()?;
        self.check_values()?;
        let kinds = self.kinds();
        self.check_rules(&kinds)?;
        self.adapt(&kinds);
        self.listed.extend(self.program.relation_ids().skip(known));
        let kinds = self.kinds();
        Ok(Writer::new(self.program, self.route, self.listed, self.in_place, kinds, &self.context.store))
    }

    fn kinds(&self) -> Kinds {
        Kinds::infer(&self.program, &self.listed, &self.context.store)
    }
}
