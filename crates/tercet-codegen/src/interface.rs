//! The root module of a program: its relations, facts, inputs and outputs.

use crate::Rules;
use crate::code::{Code, optional, quoted, slice};
use crate::spelling::{RelationNames, Spelling};
use std::fmt::Write;
use std::path::Path;
use tercet_model::{Diagnostic, Location, Output, Program, RelationId, Table, Type, Value};
use tercet_plan::Dependencies;
use tercet_syntax::Dialect;

/// A relation that has neither facts nor rules, in a dialect that cannot name a table for it.
pub struct Open {
    pub relation: RelationId,
    /// The table that it is read from.
    pub file: String,
    /// Without that table it is empty.
    optional: bool,
}

/// Finds the open relations that `wanted` depends on, and marks them as declared.
pub fn open_relations(program: &mut Program, dialect: Dialect, wanted: &[RelationId]) -> Vec<Open> {
    let mut relations = if dialect == Dialect::Souffle { Vec::new() } else { Dependencies::of(program).needed(wanted) };
    relations.retain(|&id| {
        let is_given = !program[id].facts.is_empty() || program.rules.iter().any(|rule| rule.head.relation == id);
        !is_given && !program[id].auxiliary && program[id].beyond_datalog.is_none()
    });
    let open = |&relation: &RelationId| Open {
        relation,
        file: file_name(program, relation, &relations, "facts"),
        optional: dialect == Dialect::Clingo || program[relation].declared,
    };
    let open = relations.iter().map(open).collect();
    relations.iter().for_each(|&relation| program[relation].declared = true);
    open
}

/// A name for a relation's file that leads to no other folder, and that none of its `fellows` has.
fn file_name(program: &Program, id: RelationId, fellows: &[RelationId], ending: &str) -> String {
    let mut name = String::new();
    for c in program[id].name.replace(tercet_model::ops::COMPLEMENT, "-").chars() {
        if c.is_alphanumeric() || "_-'".contains(c) {
            name.push(c);
        } else {
            c.to_string().bytes().for_each(|byte| _ = write!(name, "%{byte:02X}"));
        }
    }
    if fellows.iter().any(|&other| other != id && program[other].name == program[id].name) {
        let _ = write!(name, ".{}", program[id].arity());
    }
    format!("{name}.{ending}")
}

pub(crate) fn source_name(number: usize) -> String {
    format!("source_{number}.txt")
}

pub(crate) struct Interface<'a> {
    rules: &'a Rules<'a>,
    needed: Vec<RelationId>,
    pub names: RelationNames,
    declarations: Code,
}

impl<'a> Interface<'a> {
    pub fn new(rules: &'a Rules<'a>) -> Interface<'a> {
        let mut needed = Dependencies::of(rules.program).needed(&rules.wanted());
        needed.sort_unstable();
        let (mut names, mut declarations) = (RelationNames::default(), Code::default());
        names.declare("relation", needed.iter().map(|&id| (id, rules.program[id].name.as_str())), &mut declarations);
        Interface { rules, needed, names, declarations }
    }

    /// `versions` are the modules that hold the rules. Those must have been written, for the terms that they mention.
    pub fn module<'m>(
        &self,
        versions: impl Iterator<Item = &'m str> + Clone,
        spelling: &mut Spelling<'_>,
    ) -> Result<String, Diagnostic> {
        let (Rules { program, store, dialect, .. }, mut code) = (*self.rules, Code::default());
        code.line("//! The program's relations, facts, inputs and outputs.");
        code.line("#![allow(long_running_const_eval, unused_imports, unused_labels, unused_mut, unused_variables)]\n");
        versions.clone().for_each(|version| code.line(format_args!("mod {version};")));
        code.line("\nuse tercet_standalone::prelude::*;\n");
        code.open("pub static PROGRAM: Program = Program {");
        code.line(format_args!("notation: &notation::{},", notation(dialect)));
        code.open("relations: &[");
        self.needed.iter().for_each(|&relation| self.relation(relation, spelling, &mut code));
        code.close("],");
        let mut types = Vec::new();
        for constructors in &program.types {
            let fields = |fields: &[Type]| slice(fields.iter().map(kind));
            types.push(slice(
                constructors.iter().map(|c| format!("({}, {})", spelling.value(c.functor), fields(&c.fields))),
            ));
        }
        code.field("types", types);
        code.field("inputs", self.inputs(spelling)?);
        code.field("outputs", self.outputs(spelling)?);
        let prints_model = dialect == Dialect::Clingo && self.rules.answers.is_none();
        code.line(format_args!("prints_model: {prints_model},"));
        for (field, directory) in [("fact", &program.fact_directory), ("output", &program.output_directory)] {
            code.line(format_args!("{field}_directory: {},", path(directory.as_deref().unwrap_or(Path::new("")))?));
        }
        code.field("schedules", versions.map(|version| format!("{version}::SCHEDULE")));
        let file = |(&file, number)| {
            format!("({}, include_str!({}))", quoted(spelling.sources.name(file)), quoted(&source_name(number)))
        };
        code.field("files", spelling.files.iter().zip(0..).map(file));
        code.comment("Every term that is not a small integer, in the order in which `stored` numbers them.");
        let stored = (0..store.stored() as u32).map(|place| Value::from_word(Value::LEAST.word() + place));
        code.dense_field("terms", stored.map(|value| spelling.term(value)));
        code.close("};");
        code.gap();
        code.append(&self.declarations);
        spelling.declare_terms(&mut code);
        Ok(code.text)
    }

    fn relation(&self, id: RelationId, spelling: &mut Spelling<'_>, code: &mut Code) {
        let relation = &self.rules.program[id];
        let is_hidden = relation.auxiliary && self.rules.answers != Some(id);
        code.open("Relation {");
        code.line(format_args!("id: {},", self.names.of(id)));
        code.line(format_args!("name: {},", quoted(&relation.name)));
        code.field("columns", relation.columns.iter().map(|c| format!("({}, {})", quoted(&c.name), kind(&c.kind))));
        if !relation.facts.is_empty() {
            code.dense_field("facts", relation.facts.iter().map(|row| slice(row.iter().map(|&v| spelling.term(v)))));
        }
        if !relation.keys.is_empty() {
            code.field("keys", relation.keys.iter().map(slice));
        }
        relation.size_limit.into_iter().for_each(|limit| code.line(format_args!("size_limit: Some({limit}),")));
        for (field, _) in [("equivalence", relation.equivalence), ("auxiliary", is_hidden)].iter().filter(|it| it.1) {
            code.line(format_args!("{field}: true,"));
        }
        code.line("..Relation::PLAIN");
        code.close("},");
    }

    fn inputs(&self, spelling: &mut Spelling<'_>) -> Result<Vec<String>, Diagnostic> {
        let mut inputs = Vec::new();
        for table in self.rules.program.inputs.iter().filter(|table| self.needed.contains(&table.relation)) {
            inputs.push(format!("Input::Declared({})", self.table(table, spelling)?));
        }
        for Open { relation, file, optional } in self.rules.open {
            let (relation, file) = (self.names.of(*relation), quoted(file));
            inputs.push(format!("Input::Open {{ relation: {relation}, file: {file}, optional: {optional} }}"));
        }
        Ok(inputs)
    }

    fn outputs(&self, spelling: &mut Spelling<'_>) -> Result<Vec<String>, Diagnostic> {
        let (program, wanted) = (self.rules.program, self.rules.wanted());
        let shown = |id: RelationId| {
            let (relation, file) = (self.names.of(id), quoted(&file_name(program, id, &wanted, "csv")));
            let bare = program.search.shown_terms == Some(id);
            format!("Output::Shown {{ relation: {relation}, file: {file}, bare: {bare} }}")
        };
        if let Some(answers) = self.rules.answers {
            return Ok(vec![shown(answers)]);
        }
        let spell = |output: &Output| match output {
            Output::Table(table) => Ok(format!("Output::Table({})", self.table(table, spelling)?)),
            Output::Size(relation) => Ok(format!("Output::Size({})", self.names.of(*relation))),
            Output::Shown(relation) => Ok(shown(*relation)),
        };
        program.outputs.iter().map(spell).collect()
    }

    fn table(&self, table: &Table, spelling: &mut Spelling<'_>) -> Result<String, Diagnostic> {
        let Table { relation, location, delimiter, headers, quoted: is_quoted, columns, compress, span } = table;
        let file = if let Location::File(file) = location { Some(path(file)?) } else { None };
        let (relation, place) = (self.names.of(*relation), spelling.place(*span));
        let mut text = format!("Table {{ relation: {relation}, file: {}, place: {place}, ", optional(file));
        if delimiter != "\t" {
            let _ = write!(text, "delimiter: {}, ", quoted(delimiter));
        }
        columns.iter().for_each(|columns| _ = write!(text, "columns: Some({}), ", slice(columns)));
        for (field, _) in
            [("headers", headers), ("quoted", is_quoted), ("compress", compress)].iter().filter(|it| *it.1)
        {
            let _ = write!(text, "{field}: true, ");
        }
        Ok(text + "..Table::PLAIN }")
    }
}

fn notation(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Souffle => "souffle::Souffle",
        Dialect::Clingo => "clingo::Clingo",
        Dialect::Xsb => "prolog::Prolog",
    }
}

fn kind(kind: &Type) -> String {
    format!("Type::{kind:?}")
}

fn path(path: &Path) -> Result<String, Diagnostic> {
    let unspellable = || Diagnostic::usage(format!("the path {} is not UTF-8", path.display()));
    path.to_str().map(quoted).ok_or_else(unspellable)
}
