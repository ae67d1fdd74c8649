//! The files of a program's Cargo project: its own, and the runtime's crates with manifests that fit.

use std::fs;
use std::hash::BuildHasher;
use std::path::Path;
use tercet_model::Diagnostic;
use toml::{Table, Value};

/// Paths from the workspace's root, with their contents.
const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
const PROGRAM_FOLDER: &str = "src/program";
/// The first line of the manifest, which tells a folder that may be written again.
const MARK: &str = "# Made by `tercet compile`.";

const MAIN: &str = "\
mod program;

use tercet_standalone::allocator::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    program::PROGRAM.main()
}
";

/// Messages are rendered once, if at all, so their crates are built for a short first build.
const PACKAGE: &str = r#"
[package]
name = "rules"
version.workspace = true
edition.workspace = true
rust-version.workspace = true
publish = false

[dependencies]
tercet-standalone.workspace = true

[profile.release]
strip = true

[profile.release.package]
annotate-snippets.opt-level = 0
"#;

pub struct Project {
    /// The files of the program's module, by name.
    module: Vec<(String, String)>,
}

impl Project {
    pub(crate) fn new(module: Vec<(String, String)>) -> Project {
        Project { module }
    }

    /// Changes whenever a file outside the program's module does.
    pub(crate) fn runtime_digest() -> u64 {
        foldhash::quality::FixedState::default().hash_one((EMBEDDED, MAIN, PACKAGE))
    }

    /// Writes the project into a folder that is new, empty, or has an earlier one.
    pub fn emit(&self, folder: &Path) -> Result<(), Diagnostic> {
        let is_empty = fs::read_dir(folder).map_or(true, |mut entries| entries.next().is_none());
        if !is_empty && !fs::read_to_string(folder.join("Cargo.toml")).is_ok_and(|text| text.starts_with(MARK)) {
            let error = Diagnostic::usage(format!("{} has files that `tercet compile` did not make", folder.display()));
            return Err(error.help("give --emit a new or empty directory"));
        }
        Project::write_runtime(folder)?;
        self.write_program(folder)
    }

    /// Writes all that is the same for every program.
    pub(crate) fn write_runtime(folder: &Path) -> Result<(), Diagnostic> {
        write(&folder.join("src/main.rs"), MAIN)?;
        runtime()?.iter().try_for_each(|(name, text)| write(&folder.join(name), text))
    }

    /// Writes the program's module, in place of an earlier one.
    pub(crate) fn write_program(&self, folder: &Path) -> Result<(), Diagnostic> {
        let folder = folder.join(PROGRAM_FOLDER);
        for earlier in fs::read_dir(&folder).into_iter().flatten().flatten() {
            let name = earlier.file_name().to_string_lossy().into_owned();
            if (name.starts_with("rules_") || name.starts_with("source_"))
                && self.module.iter().all(|own| own.0 != name)
            {
                // It is not part of the program either way.
                let _ = fs::remove_file(earlier.path());
            }
        }
        self.module.iter().try_for_each(|(name, text)| write(&folder.join(name), text))
    }
}

/// A file that is up to date is left alone, so that Cargo builds only what has changed.
fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    written.map_err(|error| Diagnostic::fault(format!("cannot write {}: {error}", path.display())))
}

fn runtime() -> Result<Vec<(String, String)>, Diagnostic> {
    let (mut files, mut used, mut workspace) = (Vec::new(), vec!["tercet-standalone".to_owned()], Table::new());
    for &(name, text) in EMBEDDED {
        let parse = || text.parse::<Table>().map_err(|error| Diagnostic::fault(format!("cannot read {name}: {error}")));
        if name == "Cargo.toml" {
            workspace = section(&mut parse()?, "workspace").clone();
        } else if name.ends_with("/Cargo.toml") {
            let mut manifest = parse()?;
            slim(&mut manifest);
            used.extend(section(&mut manifest, "dependencies").keys().cloned());
            files.push((name.to_owned(), manifest.to_string()));
        } else {
            files.push((name.replace("LICENSE", "crates/LICENSE"), text.to_owned()));
        }
    }
    workspace.retain(|key, _| matches!(key, "resolver" | "package" | "dependencies" | "lints"));
    section(&mut workspace, "dependencies").retain(|name, _| used.iter().any(|used| used == name));
    let root = Table::from_iter([("workspace".to_owned(), Value::Table(workspace))]);
    files.insert(0, ("Cargo.toml".to_owned(), format!("{MARK}\n{PACKAGE}\n{root}")));
    Ok(files)
}

/// Leaves a crate without tests, and without optional dependencies and what its features do.
fn slim(manifest: &mut Table) {
    manifest.retain(|key, _| matches!(key, "package" | "dependencies" | "features" | "lints"));
    section(manifest, "dependencies").retain(|_, dependency| dependency.get("optional").is_none());
    section(manifest, "features").iter_mut().for_each(|(_, feature)| *feature = Value::Array(Vec::new()));
}

fn section<'a>(table: &'a mut Table, name: &str) -> &'a mut Table {
    let entry = table.entry(name).or_insert_with(|| Value::Table(Table::new()));
    loop {
        match entry {
            Value::Table(section) => return section,
            _ => *entry = Value::Table(Table::new()),
        }
    }
}
