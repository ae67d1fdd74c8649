//! One system on one variant: its files, its build, and a single run with its answer checked.

use super::process::{self, End, measure};
use super::system::{Installed, fill};
use super::{Plan, output};
use crate::closure::{Answer, Goal};
use crate::error::{AtPath, write_file};
use crate::results::{Outcome, Phases, Run};
use crate::{LabError, Variant};
use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// The graph's files, in the folder above that of a run.
pub const EDGES: &str = "edge.facts";
pub const FACTS: &str = "edges.P";
const ANSWER: &str = "answer.tsv";
const PHASES: &str = "phases.txt";
/// Marks a finished build, and holds its phases.
const BUILT: &str = "built.json";
const BUILD_SECONDS: f64 = 3600.0;

pub fn digest(what: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// Makes `folder`, which is one of ours, empty.
pub fn renew(folder: &Path) -> Result<(), LabError> {
    if folder.exists() {
        fs::remove_dir_all(folder).at(folder)?;
    }
    fs::create_dir_all(folder).at(folder)
}

pub struct Trial<'a> {
    plan: &'a Plan,
    installed: &'a Installed,
    files: Vec<(String, String)>,
    /// Each step's phase and command.
    build: Vec<(String, Vec<String>)>,
    built: PathBuf,
    command: Vec<String>,
    /// Changes with the program, its files and its commands.
    pub identity: String,
    /// The fingerprint of an answer that was found right.
    checked: Option<u64>,
}

impl<'a> Trial<'a> {
    pub fn new(plan: &'a Plan, installed: &'a Installed, variant: Variant, goal: Goal) -> Trial<'a> {
        let definition = &installed.system.definition;
        let end = |vertex: Option<u32>, variable: &str| vertex.map_or(variable.to_owned(), |vertex| vertex.to_string());
        let (from, to) = (end(goal.from, "X"), end(goal.to, "Y"));
        let real = installed.program.canonicalize().unwrap_or_else(|_| installed.program.clone());
        let given = [
            ("program", installed.program.display().to_string()),
            ("program_folder", real.parent().unwrap_or(&real).display().to_string()),
            ("variant", variant.name().to_owned()),
            ("body", variant.body().to_owned()),
            ("goal", format!("path({from},{to})")),
            ("from", from),
            ("to", to),
            ("edges", format!("../{EDGES}")),
            ("facts", format!("../{FACTS}")),
            ("answer", ANSWER.to_owned()),
            ("phases", PHASES.to_owned()),
            ("cores", super::machine::cores().to_string()),
        ];
        let mut values: BTreeMap<_, _> = given.map(|(name, value)| (name.to_owned(), value)).into();
        values.extend(definition.values.clone());
        let words = |words: &[String], values: &_| words.iter().map(|word| fill(word, values)).collect::<Vec<_>>();
        let filled = definition.files.iter().map(|(name, text)| (fill(name, &values), fill(text, &values)));
        let files: Vec<_> = filled.chain(installed.system.copies.iter().cloned()).collect();
        let build: Vec<_> =
            definition.build.iter().map(|step| (step.phase.clone(), words(&step.run, &values))).collect();
        let stamp = fs::metadata(&real).ok().map(|program| (program.len(), program.modified().ok()));
        let source = digest((stamp, &installed.version, &files, &build));
        let identity = digest((&source, words(&definition.run, &values)));
        let built = plan.cache.join(format!("{}-{source}", variant.name()));
        values.insert("built".to_owned(), built.display().to_string());
        let command = words(&definition.run, &values);
        Trial { plan, installed, files, build, built, command, identity, checked: None }
    }

    fn lay_out(&self, folder: &Path) -> Result<(), LabError> {
        renew(folder)?;
        self.files.iter().try_for_each(|(name, text)| write_file(&folder.join(name), text))
    }

    /// Whether a command or a file of the system has `name` in it.
    fn mentions(&self, name: &str) -> bool {
        self.command.iter().chain(self.files.iter().map(|(_, text)| text)).any(|text| text.contains(name))
    }

    /// Takes the build steps, unless the cache has their result. Gives their times, or why one failed.
    pub fn build(&self) -> Result<Result<Phases, String>, LabError> {
        if self.build.is_empty() {
            return Ok(Ok(Phases::new()));
        }
        let mark = self.built.join(BUILT);
        if let Some(earlier) = fs::read(&mark).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
            return Ok(Ok(earlier));
        }
        self.lay_out(&self.built)?;
        let take = |(phase, command): &(String, Vec<String>)| {
            let usage = measure(&self.plan.tercet, command, &self.built, BUILD_SECONDS);
            let seconds = usage.and_then(|usage| usage.end.failure(&[0], &self.built).map_or(Ok(usage.wall), Err));
            Ok((phase.clone(), seconds.map_err(|cause| format!("{phase} failed: {cause}"))?))
        };
        let phases: Result<Phases, String> = self.build.iter().map(take).collect();
        if let Ok(phases) = &phases {
            write_file(&mark, serde_json::json!(phases).to_string())?;
        }
        Ok(phases)
    }

    /// Runs the system once on the graph in `scratch`, and completes `run` with what happened.
    pub fn run(&mut self, scratch: &Path, right: Answer, run: &mut Run) -> Result<(), LabError> {
        let folder = scratch.join("run");
        self.lay_out(&folder)?;
        (run.outcome, run.detail) = match self.attempt(&folder, right, run) {
            Ok(()) => (Outcome::Ok, None),
            Err((outcome, detail)) => (outcome, Some(detail)),
        };
        Ok(())
    }

    fn attempt(&mut self, folder: &Path, right: Answer, run: &mut Run) -> Result<(), (Outcome, String)> {
        let crash = |detail| (Outcome::Crash, detail);
        let size = |path: &Path| fs::metadata(path).map_or(0, |file| file.len());
        let usage = measure(&self.plan.tercet, &self.command, folder, run.timeout).map_err(crash)?;
        (run.wall, run.cpu, run.peak_memory_bytes) = (usage.wall, usage.cpu, usage.peak_memory_bytes);
        run.phases = output::phases(&fs::read_to_string(folder.join(PHASES)).unwrap_or_default());
        run.input_bytes = size(&folder.with_file_name(if self.mentions(FACTS) { FACTS } else { EDGES }));
        if usage.end == End::Timeout {
            return Err((Outcome::Timeout, format!("stopped after {} s", run.timeout)));
        }
        usage.end.failure(&self.installed.system.definition.exit_codes, folder).map(crash).map_or(Ok(()), Err)?;
        let path = folder.join(if self.mentions(ANSWER) { ANSWER } else { process::STDOUT });
        let unwritten = |_| crash(format!("it wrote no answer: {}", process::last_words(folder)));
        run.output_bytes = size(&path);
        let fingerprint = output::fingerprint(&path).map_err(unwritten)?;
        if self.checked != Some(fingerprint) {
            match output::answer(&path).map_err(unwritten)? {
                found if found == right => self.checked = Some(fingerprint),
                found if found.pairs == right.pairs => {
                    return Err((Outcome::Wrong, format!("{} pairs, but not the right ones", found.pairs)));
                }
                found => return Err((Outcome::Wrong, format!("{} pairs in place of {}", found.pairs, right.pairs))),
            }
        }
        Ok(())
    }
}
