//! `.input`, `.output`, `.printsize` and `.limitsize`.

use super::ast::{Directive, Name, Purpose};
use super::wording::{counted, unsupported};
use tercet_model::{Diagnostic, Location, Output, Program, RelationId, Table, nearest};

const TABLE_KEYS: [&str; 8] = ["IO", "filename", "name", "delimiter", "headers", "rfc4180", "columns", "compress"];

/// `outputs` holds the places in [`Program::outputs`] that the relation has so far.
pub fn add(
    directive: &Directive,
    relation: RelationId,
    outputs: &mut Vec<usize>,
    program: &mut Program,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let name = &directive.relation;
    let repeated = |word: &str| Diagnostic::fault(format!("`{name}` has a second `.{word}`")).at(name.span);
    let prints_size = directive.value("IO").is_some_and(|io| &*io.text == "stdoutprintsize");
    let keys: &[&str] = match directive.purpose {
        Purpose::Input => {
            program.inputs.push(directive.table(relation, program)?);
            &TABLE_KEYS[..7]
        }
        Purpose::Output if !prints_size => {
            let table = directive.table(relation, program)?;
            let replaced = |output: &Output| matches!(output, Output::Table(other) if other.location == table.location);
            match outputs.iter().find(|&&place| replaced(&program.outputs[place])) {
                Some(&place) => program.outputs[place] = Output::Table(table),
                None => {
                    outputs.push(program.outputs.len());
                    program.outputs.push(Output::Table(table));
                }
            }
            &TABLE_KEYS
        }
        Purpose::Output | Purpose::PrintSize => {
            if outputs.iter().any(|&place| matches!(program.outputs[place], Output::Size(_))) {
                return Err(repeated("printsize"));
            }
            outputs.push(program.outputs.len());
            program.outputs.push(Output::Size(relation));
            &["IO"]
        }
        Purpose::LimitSize => {
            let Some(limit) = directive.value("n").and_then(|limit| limit.text.parse().ok()) else {
                let error = Diagnostic::fault("`.limitsize` needs a number of tuples").at(name.span);
                return Err(error.help(format!("write it like `.limitsize {name}(n=1000)`")));
            };
            if program[relation].size_limit.replace(limit).is_some() {
                return Err(repeated("limitsize"));
            }
            &["n"]
        }
    };
    for (key, _) in directive.parameters.iter().filter(|(key, _)| !keys.contains(&&*key.text)) {
        let warning = Diagnostic::warning(format!("the parameter `{key}` has no effect here")).at(key.span);
        warnings.push(match nearest(&key.text, keys.iter().copied()) {
            Some(near) => warning.help(format!("did you mean `{near}`?")),
            None => warning,
        });
    }
    Ok(())
}

impl Directive {
    fn value(&self, key: &str) -> Option<&Name> {
        self.parameters.iter().rfind(|(other, _)| *other.text == *key).map(|(_, value)| value)
    }

    fn flag(&self, key: &str) -> Result<bool, Diagnostic> {
        match self.value(key) {
            Some(value) if !["true", "false"].contains(&&*value.text) => {
                Err(Diagnostic::fault(format!("`{key}` is `true` or `false`, not `{value}`")).at(value.span))
            }
            value => Ok(value.is_some_and(|value| &*value.text == "true")),
        }
    }

    fn table(&self, relation: RelationId, program: &Program) -> Result<Table, Diagnostic> {
        let reads = self.purpose == Purpose::Input;
        let compress = !reads && self.value("compress").is_some_and(|value| &*value.text != "false");
        let quoted = self.flag("rfc4180")?;
        let delimiter = match self.value("delimiter") {
            Some(given)
                if given.text.is_empty() || given.text.contains('\n') || (quoted && given.text.contains('"')) =>
            {
                let error = Diagnostic::fault(format!("{:?} cannot separate columns", given.text)).at(given.span);
                return Err(error.help("give a delimiter such as \",\" or \"\\t\""));
            }
            Some(given) => &given.text,
            None if quoted => ",",
            None => "\t",
        };
        let columns = self.value("columns").filter(|list| reads && !list.text.is_empty());
        Ok(Table {
            relation,
            location: self.location(&program[relation].name, reads, compress)?,
            delimiter: delimiter.to_owned(),
            headers: self.flag("headers")?,
            quoted,
            columns: columns.map(|list| column_places(list, program[relation].arity())).transpose()?,
            compress,
            span: self.relation.span,
        })
    }

    fn location(&self, relation: &str, reads: bool, compress: bool) -> Result<Location, Diagnostic> {
        let (standard, ending) = if reads { ("stdin", "facts") } else { ("stdout", "csv") };
        if let Some(io) = self.value("IO").filter(|io| &*io.text != "file") {
            let error = match &*io.text {
                medium if medium == standard => return Ok(Location::Standard),
                "sqlite" => unsupported("SQLite input and output", io.span),
                "json" | "jsonfile" => unsupported("JSON input and output", io.span),
                _ => Diagnostic::fault(format!("`IO={io}` names nothing to {}", if reads { "read" } else { "write" }))
                    .at(io.span),
            };
            return Err(error.help(format!("use `IO=file` or `IO={standard}`")));
        }
        let stem = self.value("name").map_or(relation, |name| &name.text);
        let default = || format!("{stem}.{ending}{}", if compress { ".gz" } else { "" });
        Ok(Location::File(self.value("filename").map_or_else(default, Name::to_string).into()))
    }
}

fn column_places(list: &Name, arity: usize) -> Result<Vec<usize>, Diagnostic> {
    let places: Result<Vec<usize>, _> = list.text.split(':').map(|place| place.trim().parse()).collect();
    places.ok().and_then(|places| places.get(..arity).map(<[_]>::to_vec)).ok_or_else(|| {
        let error = Diagnostic::fault(format!("`columns` must list {}", counted(arity, "place"))).at(list.span);
        error.help("places in the file count from 0 and have colons between them, as in \"2:0\"")
    })
}
