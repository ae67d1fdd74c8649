//! The ground program, as rules or in aspif. Either has the models of the program that it came from.

use super::shown::atom_text;
use super::{ground, ground_datalog, is_needed};
use crate::GroundFormat;
use crate::job::Job;
use std::fmt::{Arguments, Write};
use tercet_asp::{Atom, External, Grounding, Lit, Rule};
use tercet_model::{Diagnostic, RelationId};
use tercet_syntax::Dialect;

const BUFFER_BYTES: usize = 1 << 16;

struct Writer<'a, 'j> {
    job: &'a Job<'j>,
    /// The relation of each extent.
    relations: &'a [RelationId],
    grounding: &'a Grounding,
    buffer: String,
}

pub fn print(job: &mut Job<'_>, format: GroundFormat) -> Result<(), Diagnostic> {
    let mut relations = job.wanted();
    let grounding = if job.dialect == Dialect::Clingo && (is_needed(job) || format == GroundFormat::Text) {
        if format == GroundFormat::Text {
            let program = &job.program;
            relations =
                program.relation_ids().filter(|&id| !program[id].auxiliary).chain(program.search.shown_terms).collect();
        }
        ground(job, &relations)?
    } else {
        ground_datalog(job)?
    };
    job.start_writing();
    let mut writer = Writer { job, relations: &relations, grounding: &grounding, buffer: String::new() };
    match format {
        GroundFormat::Text => writer.text()?,
        GroundFormat::Aspif => writer.aspif()?,
    }
    crate::results::print(&writer.buffer)
}

fn joined(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

impl Writer<'_, '_> {
    fn line(&mut self, line: Arguments<'_>) -> Result<(), Diagnostic> {
        let _ = writeln!(self.buffer, "{line}");
        if self.buffer.len() >= BUFFER_BYTES {
            self.job.stop.check()?;
            crate::results::print(&std::mem::take(&mut self.buffer))?;
        }
        Ok(())
    }

    /// Each tuple's relation and text, and its atom unless it is a fact.
    fn each_tuple(
        &mut self,
        mut visit: impl FnMut(&mut Self, RelationId, String, Option<Atom>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        for (&relation, extent) in self.relations.iter().zip(&self.grounding.extents) {
            let uncertain = extent.uncertain.iter().zip(extent.atoms.iter().copied().map(Some));
            for (row, atom) in extent.facts.iter().map(|row| (row, None)).chain(uncertain) {
                visit(self, relation, atom_text(self.job, relation, row), atom)?;
            }
        }
        Ok(())
    }

    fn text(&mut self) -> Result<(), Diagnostic> {
        let (source, program) = (&self.job.program, &self.grounding.program);
        let mut auxiliary = "_aux".to_owned();
        while source.named(&auxiliary).next().is_some() {
            auxiliary.insert(0, '_');
        }
        let mut names: Vec<String> = (0..=program.atoms).map(|atom| format!("{auxiliary}({atom})")).collect();
        names[0] = "#true".to_owned();
        self.each_tuple(|writer, relation, text, atom| match (Some(relation) == source.search.shown_terms, atom) {
            (true, _) => writer.line(format_args!("#show {text} : {}.", names[atom.map_or(0, Atom::index)])),
            (false, None) => writer.line(format_args!("{text}.")),
            (false, Some(atom)) => {
                names[atom.index()] = text;
                Ok(())
            }
        })?;
        let literal =
            |lit: Lit| format!("{}{}", if lit.is_negative() { "not " } else { "" }, names[lit.atom().index()]);
        for rule in program.rules.iter() {
            let head = joined(rule.head.iter().map(|atom| names[atom.index()].clone()), "; ");
            let head = if rule.choice { format!("{{ {head} }}") } else { head };
            let term = |(place, (lit, weight))| format!("{weight},{place} : {}", literal(lit));
            let body = match rule.sum {
                Some(sum) => {
                    format!("#sum {{ {} }} >= {}", joined(rule.weighted().enumerate().map(term), "; "), sum.bound)
                }
                None => joined(rule.body.iter().copied().map(literal), ", "),
            };
            let neck = if head.is_empty() {
                ":- "
            } else if body.is_empty() {
                ""
            } else {
                " :- "
            };
            self.line(format_args!("{head}{neck}{body}."))?;
        }
        for (atom, value) in &program.externals {
            self.line(format_args!("#external {}. [{}]", names[atom.index()], format!("{value:?}").to_lowercase()))?;
        }
        for cost in &program.costs {
            for (place, &(lit, weight)) in cost.terms.iter().enumerate() {
                self.line(format_args!(":~ {}. [{weight}@{},{place}]", literal(lit), cost.priority))?;
            }
        }
        let has_auxiliary = names.iter().any(|name| name.starts_with(&auxiliary));
        if self.job.dialect == Dialect::Clingo && (has_auxiliary || !source.search.shows_all) {
            self.line(format_args!("#show."))?;
            for relation in self.job.wanted().into_iter().map(|id| &source[id]).filter(|relation| !relation.auxiliary) {
                self.line(format_args!("#show {}/{}.", relation.name, relation.arity()))?;
            }
        }
        Ok(())
    }

    fn aspif(&mut self) -> Result<(), Diagnostic> {
        let program = &self.grounding.program;
        // The format has no constant, so a fact after the last atom stands for truth.
        let truth = program.atoms + 1;
        let number = |lit: Lit| {
            let atom = if lit == Lit::TRUE { truth } else { lit.atom().0 };
            format!(" {}{atom}", if lit.is_negative() { "-" } else { "" })
        };
        let weighted = |(lit, weight): (Lit, i64)| format!("{} {weight}", number(lit));
        self.line(format_args!("asp 1 0 0\n1 0 1 {truth} 0 0"))?;
        for rule @ Rule { head, choice, body, sum } in program.rules.iter() {
            let atoms: String = head.iter().map(|atom| number(atom.positive())).collect();
            let body = match sum {
                Some(sum) => format!("1 {} {}{}", sum.bound, body.len(), joined(rule.weighted().map(weighted), "")),
                None => format!("0 {}{}", body.len(), joined(body.iter().copied().map(number), "")),
            };
            self.line(format_args!("1 {} {}{atoms} {body}", u8::from(choice), head.len()))?;
        }
        for cost in &program.costs {
            let terms = joined(cost.terms.iter().copied().map(weighted), "");
            self.line(format_args!("2 {} {}{terms}", cost.priority, cost.terms.len()))?;
        }
        for (atom, value) in &program.externals {
            let code = match value {
                External::Free => 0,
                External::True => 1,
                External::False => 2,
            };
            self.line(format_args!("5 {} {code}", atom.0))?;
        }
        self.each_tuple(|writer, _, text, atom| match atom {
            Some(atom) => writer.line(format_args!("4 {} {text} 1 {}", text.len(), atom.0)),
            None => writer.line(format_args!("4 {} {text} 0", text.len())),
        })?;
        self.line(format_args!("0"))
    }
}
