//! The options that say how the tables of `--input` are laid out. Each is for all of them, or for one relation's.

use clap::error::ErrorKind;
use tercet::Table;

/// A setting, and the relation that it is for if it is not for all.
type Scoped<T> = (Option<String>, T);

#[derive(clap::Args)]
pub struct LayoutOptions {
    /// The first row of each --input table, or of REL's, names the columns
    #[arg(long, value_name = "REL", requires = "input", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "")]
    header: Vec<String>,
    /// The first row of each --input table, or of REL's, is data
    #[arg(long, value_name = "REL", requires = "input", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "")]
    no_header: Vec<String>,
    /// What stands between the cells of --input tables: any text, or tab, comma, semicolon or space
    #[arg(long, value_name = "[REL=]TEXT", requires = "input", value_parser = delimiter)]
    delimiter: Vec<Scoped<String>>,
    /// The columns of --input tables to read, by number from 1 or by name, as in 3,1 or from,to
    #[arg(long, value_name = "[REL=]LIST", requires = "input", value_parser = columns)]
    columns: Vec<Scoped<Vec<String>>>,
}

fn scoped(text: &str) -> Scoped<&str> {
    match text.split_once('=') {
        Some((relation, rest)) if relation.contains(char::is_alphabetic) && !rest.is_empty() => {
            (Some(relation.to_owned()), rest)
        }
        _ => (None, text),
    }
}

fn delimiter(text: &str) -> Result<Scoped<String>, String> {
    let (relation, text) = scoped(text);
    if text.is_empty() { Err("expected a delimiter".to_owned()) } else { Ok((relation, text.to_owned())) }
}

fn columns(text: &str) -> Result<Scoped<Vec<String>>, String> {
    let (relation, list) = scoped(text);
    let columns: Vec<String> = list.split(',').map(|column| column.trim().to_owned()).collect();
    if columns.iter().any(|column| column.is_empty() || column.parse() == Ok(0)) {
        return Err("expected numbers from 1 or names, with commas between them".to_owned());
    }
    Ok((relation, columns))
}

/// What `settings` of `option` say of the table of `relation`, which is one of `inputs`.
fn setting<T: Clone + PartialEq>(
    option: &str,
    settings: &[Scoped<T>],
    relation: &str,
    inputs: &[(String, Table)],
) -> Result<Option<T>, String> {
    if let Some(name) = settings.iter().flat_map(|(name, _)| name).find(|&name| inputs.iter().all(|it| it.0 != *name)) {
        return Err(format!("{option} names `{name}`, which no --input does"));
    }
    let within = |scope| settings.iter().filter(move |(name, _)| name.as_deref() == scope).map(|(_, value)| value);
    let scope = within(Some(relation)).next().map(|_| relation);
    match within(scope).next() {
        Some(first) if within(scope).any(|other| other != first) => {
            Err(format!("{option} is given in two ways for the table of `{relation}`"))
        }
        first => Ok(first.cloned()),
    }
}

impl LayoutOptions {
    /// `inputs` with these options set.
    pub fn apply(&self, inputs: &[(String, Table)]) -> Result<Vec<(String, Table)>, clap::Error> {
        let told = [(&self.header, true), (&self.no_header, false)].into_iter().flat_map(|(names, has_header)| {
            names.iter().map(move |name| (Some(name.clone()).filter(|name| !name.is_empty()), has_header))
        });
        let headers: Vec<_> = told.collect();
        let laid_out = inputs.iter().cloned().map(|(relation, mut table)| {
            table =
                setting("--header or --no-header", &headers, &relation, inputs)?.into_iter().fold(table, Table::header);
            table =
                setting("--delimiter", &self.delimiter, &relation, inputs)?.into_iter().fold(table, Table::delimiter);
            table = setting("--columns", &self.columns, &relation, inputs)?.into_iter().fold(table, Table::columns);
            Ok((relation, table))
        });
        laid_out.collect::<Result<_, String>>().map_err(|it| clap::Error::raw(ErrorKind::ArgumentConflict, it + "\n"))
    }
}
