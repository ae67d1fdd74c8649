//! Soufflé's declarations and bodies.

use super::kinds::{BRANCH, Class, FLOAT, INTEGER, OPERAND, ORDERED, RECORD, TEXT, UNKNOWN, UNSIGNED};
use super::names::{Role, Standing, Wish, grant};
use super::spelling::{SIGNS, numeric_test};
use super::writer::{Scope, Writer};
use crate::Dialect;
use tercet_model::ops::TextOp;
use tercet_model::{Aggregate, Atom, Expr, Fold, Literal, Location, Op, Output, RelationId, Table, Value};

/// The classes that need a `.type`, in order of first use, and their names.
struct Types<'a> {
    writer: &'a Writer<'a>,
    named: Vec<(Class, String)>,
    relations: Vec<String>,
}

impl Types<'_> {
    fn name(&mut self, class: Class) -> String {
        let (class, holds) = (self.writer.kinds.root(class), self.writer.kinds.holds(class));
        let stem = match holds {
            _ if holds & RECORD != 0 => "Record",
            _ if holds & BRANCH != 0 => "Term",
            _ if holds & FLOAT != 0 => return "float".to_owned(),
            _ if holds & UNSIGNED != 0 => return "unsigned".to_owned(),
            _ if holds & TEXT == 0 && holds & (INTEGER | OPERAND | ORDERED) != 0 => return "number".to_owned(),
            _ => return "symbol".to_owned(),
        };
        if let Some((_, name)) = self.named.iter().find(|(known, _)| *known == class) {
            return name.clone();
        }
        let is_free = |name: &String| !self.relations.contains(name) && self.named.iter().all(|it| it.1 != *name);
        let name = (1..).map(|number| format!("{stem}{number}")).find(is_free).unwrap_or_default();
        self.named.push((class, name.clone()));
        name
    }

    fn fields(&mut self, fields: &[Class]) -> String {
        let fields = fields.iter().zip(1..).map(|(&field, number)| format!("field{number}:{}", self.name(field)));
        fields.collect::<Vec<_>>().join(", ")
    }

    fn definitions(&mut self) -> String {
        let (writer, mut text, mut done) = (self.writer, String::new(), 0);
        let kinds = &writer.kinds;
        kinds.branches.iter().for_each(|branch| _ = self.name(branch.class));
        while let Some((class, name)) = self.named.get(done).cloned() {
            let definition = if kinds.holds(class) & RECORD != 0 {
                format!("[{}]", self.fields(kinds.fields(class)))
            } else {
                let branches = kinds.branches.iter().filter(|branch| kinds.root(branch.class) == class).map(|branch| {
                    format!(
                        "{} {{{}}}",
                        writer.functor(branch.functor, branch.fields.len()),
                        self.fields(&branch.fields)
                    )
                });
                branches.collect::<Vec<_>>().join(" | ")
            };
            text += &format!(".type {name} = {definition}\n");
            done += 1;
        }
        text
    }
}

/// For each relation and column, the first variable that the user put there.
fn variables_in_columns<'a>(writer: &'a Writer<'_>) -> Vec<Vec<Option<&'a str>>> {
    let mut found: Vec<_> = writer.program.relations.iter().map(|relation| vec![None; relation.arity()]).collect();
    for rule in &writer.program.rules {
        let mut note = |atom: &Atom, _| {
            for (argument, name) in atom.arguments.iter().zip(&mut found[atom.relation.index()]) {
                let Expr::Var(var) = argument else { continue };
                *name = name.or(Some(rule.variables[var.index()].as_str()).filter(|name| !name.is_empty()));
            }
        };
        note(&rule.head, true);
        rule.body.iter().for_each(|literal| literal.each_atom(&mut note));
    }
    found
}

pub fn declarations(writer: &Writer<'_>) -> Vec<String> {
    let (program, variables) = (&writer.program, variables_in_columns(writer));
    let relations = writer.listed.iter().map(|&id| writer.name(id)).collect();
    let (mut types, mut text) = (Types { writer, named: Vec::new(), relations }, String::new());
    for (key, directory) in [("fact-dir", &program.fact_directory), ("output-dir", &program.output_directory)] {
        text.extend(directory.iter().map(|path| format!(".pragma \"{key}\" {}\n", quoted(&path.to_string_lossy()))));
    }
    for &id in &writer.listed {
        let (relation, classes) = (&program[id], writer.kinds.columns(id));
        let wanted = relation.columns.iter().zip(&variables[id.index()]).map(|(column, variable)| match variable {
            _ if column.kind != tercet_model::Type::Any => column.name.clone(),
            Some(variable) => variable.to_ascii_lowercase(),
            None => "x".to_owned(),
        });
        let wanted: Vec<String> = wanted.collect();
        let wishes = wanted.iter().map(|name| Wish { name, role: Role::Variable, standing: Standing::User });
        let names = grant(&wishes.collect::<Vec<_>>(), Dialect::Souffle);
        let columns = names.iter().zip(classes).map(|(name, &class)| format!("{name}:{}", types.name(class)));
        text += &format!(".decl {}({})", writer.name(id), columns.collect::<Vec<_>>().join(", "));
        if relation.equivalence {
            text += " eqrel";
        }
        if program.subsumptions.iter().any(|rule| rule.head.relation == id) {
            text += " btree_delete";
        }
        let key = |key: &Vec<usize>| key.iter().map(|&column| &*names[column]).collect::<Vec<_>>().join(", ");
        if !relation.keys.is_empty() {
            text += &format!(" choice-domain ({})", relation.keys.iter().map(key).collect::<Vec<_>>().join("), ("));
        }
        if writer.is_input(id) && classes.iter().any(|&class| writer.kinds.holds(class) & UNKNOWN != 0) {
            text += " // types inferred from the rules alone";
        }
        text += "\n";
        text += &directives(writer, id);
    }
    vec![types.definitions(), text]
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\t', r"\t"))
}

fn directives(writer: &Writer<'_>, id: RelationId) -> String {
    let (program, name) = (&writer.program, writer.name(id));
    let inputs = program.inputs.iter().filter(|table| table.relation == id);
    let inputs = inputs.map(|table| format!(".input {name}{}\n", parameters(table, &name, "facts", "stdin")));
    let outputs = program.outputs.iter().filter(|output| output.relation() == id).map(|output| match output {
        Output::Table(table) => format!(".output {name}{}\n", parameters(table, &name, "csv", "stdout")),
        Output::Size(_) => format!(".printsize {name}\n"),
        Output::Shown(_) => format!(".output {name}\n"),
    });
    inputs.chain(outputs).chain(program[id].size_limit.map(|limit| format!(".limitsize {name}(n={limit})\n"))).collect()
}

/// What differs from Soufflé's defaults.
fn parameters(table: &Table, name: &str, ending: &str, standard: &str) -> String {
    let location = match &table.location {
        Location::Standard => Some(format!("IO={standard}")),
        Location::File(path) => {
            let path = path.to_string_lossy();
            let is_usual = path.is_empty() || (path == format!("{name}.{ending}") && !table.compress);
            (!is_usual).then(|| format!("filename={}", quoted(&path)))
        }
    };
    let usual_delimiter = if table.quoted { "," } else { "\t" };
    let delimiter = (table.delimiter != usual_delimiter).then(|| format!("delimiter={}", quoted(&table.delimiter)));
    let places = |places: &Vec<usize>| places.iter().map(usize::to_string).collect::<Vec<_>>().join(":");
    let columns = table.columns.as_ref().map(|columns| format!("columns=\"{}\"", places(columns)));
    let flags = [("headers", table.headers), ("rfc4180", table.quoted), ("compress", table.compress)];
    let flags = flags.into_iter().filter(|&(_, set)| set).map(|(flag, _)| format!("{flag}=true"));
    let all: Vec<String> = [location, delimiter, columns].into_iter().flatten().chain(flags).collect();
    if all.is_empty() { String::new() } else { format!("({})", all.join(", ")) }
}

/// The aggregate's body, if it is one atom of distinct variables and constants. There `_` tells matches apart.
pub fn lone_atom(aggregate: &Aggregate) -> Option<&Atom> {
    let [Literal::Positive(atom)] = &aggregate.body[..] else { return None };
    let is_plain = |(place, argument): (usize, &Expr)| match argument {
        Expr::Var(_) => !atom.arguments[..place].contains(argument),
        _ => matches!(argument, Expr::Const(_)),
    };
    atom.arguments.iter().enumerate().all(is_plain).then_some(atom)
}

pub fn body(scope: &Scope<'_>, literals: &[Literal]) -> Vec<String> {
    let write = |literal: &Literal| match literal {
        Literal::Positive(atom) => scope.atom(atom),
        Literal::Negative(atom) => format!("!{}", scope.atom(atom)),
        Literal::Compare(_, test @ Expr::Apply(Op::Text(TextOp::Contains | TextOp::Matches), _), outcome) => {
            format!("{}{}", if *outcome == Expr::Const(Value::ONE) { "" } else { "!" }, scope.expr(test))
        }
        Literal::Compare(comparison, left, right) => {
            let (comparison, left, right) = numeric_test(literal).unwrap_or((*comparison, left, right));
            scope.comparison(comparison, left, right, SIGNS)
        }
        Literal::Generate(var, _, bounds) => format!("{} = range({})", scope.var(*var), scope.exprs(bounds).join(", ")),
        Literal::Aggregate(aggregate) => {
            let value = scope.operand(&aggregate.value, u8::MAX);
            let fold = match aggregate.fold {
                Fold::Count => "count".to_owned(),
                Fold::Sum(_) => format!("sum {value}"),
                Fold::Min => format!("min {value}"),
                Fold::Max => format!("max {value}"),
                Fold::Mean => format!("mean {value}"),
            };
            let inside =
                if aggregate.body.is_empty() { "true".into() } else { body(scope, &aggregate.body).join(", ") };
            format!("{} = {fold} : {{ {inside} }}", scope.var(aggregate.result))
        }
    };
    literals.iter().map(write).collect()
}
