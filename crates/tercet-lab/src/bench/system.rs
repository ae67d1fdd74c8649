//! The definitions of systems: which files a system needs, and which commands build and run them.

use crate::error::AtPath;
use crate::{LabError, Variant};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use toml::{Table, Value};

const BUILT_IN: &str = include_str!("../../systems/systems.toml");
const DRIVERS: [(&str, &str); 3] = [
    ("clingo_driver.py", include_str!("../../systems/clingo_driver.py")),
    ("duckdb_driver.py", include_str!("../../systems/duckdb_driver.py")),
    ("souffle_driver.cpp", include_str!("../../systems/souffle_driver.cpp")),
];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub phase: String,
    pub run: Vec<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Definition {
    pub about: String,
    pub program: String,
    /// How to install it.
    pub get: String,
    pub rewrites: bool,
    pub variants: Vec<Variant>,
    pub version: Vec<String>,
    pub build: Vec<Step>,
    pub run: Vec<String>,
    pub exit_codes: Vec<i32>,
    /// Files whose names and texts have placeholders.
    pub files: BTreeMap<String, String>,
    /// Files beside the definition that are used as they are.
    copy: Vec<String>,
    /// Further placeholders.
    pub values: BTreeMap<String, String>,
}

impl Default for Definition {
    fn default() -> Definition {
        Definition {
            about: String::new(),
            program: String::new(),
            get: "install it".to_owned(),
            rewrites: false,
            variants: Variant::ALL.to_vec(),
            version: Vec::new(),
            build: Vec::new(),
            run: Vec::new(),
            exit_codes: vec![0],
            files: BTreeMap::new(),
            copy: Vec::new(),
            values: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct System {
    pub name: String,
    pub definition: Definition,
    /// The name and text of each file to copy.
    pub(super) copies: Vec<(String, String)>,
    /// The definition as written, with what it inherits.
    table: Table,
}

/// A system that has been found on this machine.
#[derive(Clone, Debug)]
pub struct Installed {
    pub system: System,
    pub program: PathBuf,
    pub version: String,
}

/// All the systems that can be asked for.
pub struct Catalogue {
    pub systems: Vec<System>,
    /// Where programs are, in place of the search path.
    programs: BTreeMap<String, PathBuf>,
    bound_query: bool,
}

fn merge(into: &mut Table, changes: Table) {
    for (key, value) in changes {
        match (into.get_mut(&key), value) {
            (Some(Value::Table(inner)), Value::Table(changes)) => merge(inner, changes),
            (_, value) => drop(into.insert(key, value)),
        }
    }
}

/// Replaces each `{name}` that `values` has. A value may itself use those that use none.
pub fn fill(template: &str, values: &BTreeMap<String, String>) -> String {
    let once = |text: &str| {
        let mut pieces = text.split('{');
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |done, piece| {
            match piece.split_once('}').and_then(|(name, rest)| Some((values.get(name)?, rest))) {
                Some((value, rest)) => done + value + rest,
                None => done + "{" + piece,
            }
        })
    };
    once(&once(template))
}

impl System {
    /// Whether it is one of the ways in which `tercet run` evaluates rules.
    pub fn is_method(&self) -> bool {
        self.definition.program == "tercet" && self.definition.build.is_empty()
    }
}

impl Catalogue {
    /// The built-in systems. Tercet's own run the executable `tercet`.
    pub fn new(tercet: &Path, bound_query: bool) -> Result<Catalogue, LabError> {
        let programs = BTreeMap::from([("tercet".to_owned(), tercet.to_owned())]);
        let mut catalogue = Catalogue { systems: Vec::new(), programs, bound_query };
        catalogue.define(BUILT_IN, Path::new("the built-in systems"))?;
        Ok(catalogue)
    }

    /// Adds the systems of a user's file, and returns their names.
    pub fn add_file(&mut self, path: &Path) -> Result<Vec<String>, LabError> {
        self.define(&std::fs::read_to_string(path).at(path)?, path)
    }

    /// Says where the program called `name` is.
    pub fn locate(&mut self, name: &str, path: &Path) -> Result<(), LabError> {
        if self.systems.iter().all(|system| system.definition.program != name) {
            return Err(LabError::UnknownProgram(name.to_owned()));
        }
        self.programs.insert(name.to_owned(), path.to_owned());
        Ok(())
    }

    pub fn named(&self, name: &str) -> Result<&System, LabError> {
        self.systems.iter().find(|system| system.name == name).ok_or_else(|| LabError::UnknownSystem(name.to_owned()))
    }

    fn define(&mut self, text: &str, file: &Path) -> Result<Vec<String>, LabError> {
        let failed = |cause: String| LabError::Definition { file: file.display().to_string(), cause };
        let tables: Table = text.trim_start_matches('\u{feff}').parse().map_err(|error| failed(format!("{error}")))?;
        let names = tables.keys().cloned().collect();
        for (name, table) in tables {
            let system = self.system(&name, table, file).map_err(|cause| failed(format!("`{name}`: {cause}")))?;
            self.systems.push(system);
        }
        Ok(names)
    }

    fn system(&self, name: &str, written: Value, file: &Path) -> Result<System, String> {
        let Value::Table(mut written) = written else {
            return Err("a system starts with its name, as `[name]`".into());
        };
        if self.named(name).is_ok() {
            return Err("there is already a system of this name".into());
        }
        let like = written.remove("like").map(|like| self.named(like.as_str().unwrap_or_default()));
        let like = like.transpose().map_err(|error| error.to_string())?;
        if let Some(Value::String(program)) = written.get_mut("program").filter(|p| p.as_str().is_some_and(is_path)) {
            *program = file.with_file_name("").join(&*program).display().to_string();
        }
        let mut table = like.map(|like| like.table.clone()).unwrap_or_default();
        merge(&mut table, written);
        let mut chosen = table.clone();
        if let (Some(Value::Table(changes)), true) = (chosen.remove("query"), self.bound_query) {
            merge(&mut chosen, changes);
        }
        let definition: Definition = chosen.try_into().map_err(|error| error.to_string().replace('\n', " "))?;
        if definition.program.is_empty() || definition.run.is_empty() {
            return Err("it needs `program` and `run`, or `like`".into());
        }
        let known = |name: &str| {
            let inherited = like.into_iter().flat_map(|like| &like.copies).map(|(name, text)| (&**name, &**text));
            inherited.chain(DRIVERS).find(|(other, _)| *other == name).map(|(_, text)| text.to_owned())
        };
        let copy =
            |name: &String| match known(name).map_or_else(|| std::fs::read_to_string(file.with_file_name(name)), Ok) {
                Ok(text) => Ok((name.clone(), text)),
                Err(error) => Err(format!("cannot read {name}: {error}")),
            };
        let copies = definition.copy.iter().map(copy).collect::<Result<_, _>>()?;
        Ok(System { name: name.to_owned(), definition, copies, table })
    }

    /// Finds a system's program and asks for its version.
    pub fn find(&self, system: &System) -> Result<Installed, LabError> {
        let Definition { program: name, get, version, .. } = &system.definition;
        let cure = format!("{get}; or name its program with `--with {name}=PATH`");
        let missing = |cause: String| LabError::Missing { system: system.name.clone(), cause, cure: cure.clone() };
        let named = self.programs.get(name).cloned().or_else(|| is_path(name).then(|| name.into()));
        let on_path =
            || std::env::split_paths(&std::env::var_os("PATH")?).map(|at| at.join(name)).find(|p| p.is_file());
        let program = named.or_else(on_path).ok_or_else(|| missing(format!("`{name}` is not on the search path")))?;
        let program = std::path::absolute(&program).at(&program)?;
        if !program.is_file() {
            return Err(missing(format!("{} is not a file", program.display())));
        }
        let values = BTreeMap::from([("program".to_owned(), program.display().to_string())]);
        let mut answer = String::new();
        if let [first, rest @ ..] = &version.iter().map(|word| fill(word, &values)).collect::<Vec<_>>()[..] {
            let output = Command::new(first).args(rest).stdin(Stdio::null()).output();
            let output = output.map_err(|error| missing(format!("{first}: {error}")))?;
            answer = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            if !output.status.success() {
                return Err(missing(answer.lines().last().unwrap_or("it gave no version").to_owned()));
            }
        }
        let is_number = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('.');
        let version = answer.split_whitespace().map(|word| word.trim_start_matches('v')).find(is_number);
        Ok(Installed { system: system.clone(), version: version.unwrap_or("unknown").to_owned(), program })
    }
}

fn is_path(program: &str) -> bool {
    program.contains('/')
}
