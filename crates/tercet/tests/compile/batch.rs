//! Many programs as modules of one executable, so that the tests build the runtime once and link once.

use crate::command::{Outcome, Sandbox};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// `PROGRAM` picks a module. With `JOIN`, each variant has only its join of that number, the careful ones included.
const MAIN: &str = r#"
use tercet_standalone::{allocator::Allocator, prelude::*};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn each<T>(items: &'static [T], change: impl Fn(&'static T) -> T) -> &'static [T] {
    items.iter().map(change).collect::<Vec<_>>().leak()
}

fn pinned(program: &'static Program, number: usize) -> &'static Program {
    let variant = |variant: &'static Variant| {
        let all: Vec<&Join> = variant.joins.iter().chain(variant.careful).collect();
        Variant { joins: std::slice::from_ref(all[number % all.len()]), ..*variant }
    };
    let rule = |rule: &'static Rule| Rule { variants: each(rule.variants, variant), ..*rule };
    let stratum = |it: &'static Stratum| Stratum { rules: each(it.rules, rule), subsumptions: each(it.subsumptions, rule), ..*it };
    let schedules = each(program.schedules, |it| Schedule { strata: each(it.strata, stratum), ..*it });
    Box::leak(Box::new(Program { schedules, ..*program }))
}

fn main() -> std::process::ExitCode {
    let program = PROGRAMS[std::env::var("PROGRAM").unwrap().parse::<usize>().unwrap()];
    std::env::var("JOIN").map_or(program, |number| pinned(program, number.parse().unwrap())).main()
}
"#;
/// No variant has more joins.
pub const JOINS: usize = 16;

pub fn cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile-cache")
}

/// Builds go to the tests' own cache, without optimisation.
pub fn quickly(command: &mut Command) -> &mut Command {
    command.env("TERCET_CACHE", cache()).env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
}

pub fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
}

/// Builds the runtime, removes those of other versions, and returns its folder.
fn runtime() -> PathBuf {
    let sandbox = Sandbox::with(&[("empty.dl", ".decl a(x:number) .printsize a")]);
    finish(quickly(sandbox.command().args(["compile", "empty.dl", "-o", "empty"]))).ok();
    let mut folders: Vec<PathBuf> = fs::read_dir(cache()).unwrap().map(|entry| entry.unwrap().path()).collect();
    folders.sort_by_key(|folder| fs::metadata(folder.join("built")).and_then(|mark| mark.modified()).ok());
    let newest = folders.pop().unwrap();
    folders.iter().for_each(|folder| fs::remove_dir_all(folder).unwrap());
    newest
}

pub struct Batch {
    executable: PathBuf,
}

impl Batch {
    /// Each of `projects` is a folder that `--emit` has written.
    pub fn build(projects: &[PathBuf]) -> Batch {
        let (runtime, mut main) = (runtime(), MAIN.to_owned());
        for (number, project) in projects.iter().enumerate() {
            main += &format!("#[path = {:?}] mod p{number};\n", project.join("src/program/mod.rs"));
        }
        let programs: String = (0..projects.len()).map(|number| format!("&p{number}::PROGRAM, ")).collect();
        fs::create_dir_all(runtime.join("examples")).unwrap();
        let source = format!("#![deny(warnings)]\n{main}static PROGRAMS: &[&Program] = &[{programs}];\n");
        fs::write(runtime.join("examples/batch.rs"), source).unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--release", "--example=batch", "--target-dir=target"]).current_dir(&runtime);
        finish(quickly(&mut cargo)).ok();
        Batch { executable: runtime.join("target/release/examples/batch") }
    }

    pub fn command(&self, program: usize, join: Option<usize>) -> Command {
        let mut command = Command::new(&self.executable);
        command.env("PROGRAM", program.to_string()).envs(join.map(|join| ("JOIN", join.to_string())));
        command
    }
}
