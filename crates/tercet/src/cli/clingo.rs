//! `tercet clingo`, and the binary linked as `clingo`.

use super::search::{SearchOptions, ground_format};
use super::supervise::{Supervision, show};
use crate::search::{self, Printer, Style, Which};
use crate::{Dialect, Error, GroundFormat, Limits, Message, Monitor, Output, Program, Run};
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
use tercet_asp::Outcome;
use tercet_model::{Diagnostic, Sources};

const VERSION: &str = concat!("version 5.8 (Tercet ", env!("CARGO_PKG_VERSION"), ")");

// The first three of clingo's exit codes add up.
const STOPPED: u8 = 1;
const SATISFIABLE: u8 = 10;
const EXHAUSTED: u8 = 20;
const WRONG_USAGE: u8 = 1;
const ERROR: u8 = 65;

/// Run a program with clingo's flags, output and exit codes
#[derive(Parser)]
#[command(name = "clingo", version = VERSION, disable_version_flag = true, infer_long_args = true)]
struct Arguments {
    /// Files of rules, and the number of models; without a file, or for `-`, standard input is read
    #[arg(value_name = "FILE|NUMBER")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    solver: SearchOptions,
    /// Set a constant
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = constant)]
    constant: Vec<(String, String)>,
    /// Which models, and which costs, to print: 0 all, 1 the last, 2 none; alone it means 2
    #[arg(short, long, value_name = "MODELS[,COSTS]", value_delimiter = ',', value_parser = which)]
    quiet: Vec<Which>,
    /// 0 prints text, 2 JSON, 3 nothing
    #[arg(long, value_name = "N", default_value = "0", value_parser = ["0", "2", "3"])]
    outf: String,
    /// 0 prints only models and the verdict
    #[arg(short = 'V', long, value_name = "N", default_value_t = 1)]
    verbose: u32,
    /// Print the numbers of choices, conflicts and restarts
    #[arg(short, long, value_name = "N", default_value_t = 0)]
    stats: u32,
    /// Print the ground program as rules
    #[arg(long)]
    text: bool,
    /// Print the ground program in this format
    #[arg(short, long, value_name = "FORMAT", value_parser = ground_format)]
    output: Option<GroundFormat>,
    /// `gringo` prints the ground program in aspif
    #[arg(long, default_value = "clingo", value_parser = ["clingo", "gringo"])]
    mode: String,
    /// Stop after this many seconds; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value_t = 0)]
    time_limit: u32,
    /// `none` shows no warnings
    #[arg(short = 'W', long, value_name = "WARNINGS")]
    warn: Vec<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Print the version
    #[arg(short, long, action = clap::ArgAction::Version)]
    version: (),
}

/// Options of clingo's search that change no set of answers.
#[derive(clap::Args)]
struct Tuning {
    #[arg(short = 't', long, hide = true)]
    parallel_mode: Option<String>,
    #[arg(long, hide = true)]
    configuration: Option<String>,
    #[arg(long, hide = true)]
    heuristic: Option<String>,
    #[arg(long, hide = true)]
    opt_strategy: Option<String>,
    #[arg(long, hide = true)]
    seed: Option<String>,
}

fn constant(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("expected NAME=VALUE")
}

fn which(text: &str) -> Result<Which, &'static str> {
    let level: Option<usize> = text.parse().ok();
    level.and_then(|level| [Which::All, Which::Last, Which::None].get(level).copied()).ok_or("expected 0, 1 or 2")
}

/// These options take a value only if it is attached, so a file may follow them.
fn with_implied_value(argument: &OsString) -> OsString {
    match argument.to_str() {
        Some("-q" | "--quiet") => "--quiet=2".into(),
        Some("-V" | "--verbose") => "--verbose=1".into(),
        Some("-s" | "--stats") => "--stats=1".into(),
        _ => argument.clone(),
    }
}

impl Arguments {
    fn style(&self) -> Style {
        let (json, silent) = (self.outf == "2", self.outf == "3");
        let level = |place: usize| self.quiet.get(place).copied();
        let models = if silent { Which::None } else { level(0).unwrap_or_default() };
        let costs = level(1).filter(|_| !silent).unwrap_or(models);
        let framed = self.outf == "0" && self.verbose > 0;
        Style { json, framed, bare: !framed, silent, statistics: self.stats > 0, models, costs }
    }

    fn warn_of_tuning(&self) {
        let Tuning { parallel_mode, configuration, heuristic, opt_strategy, seed } = &self.tuning;
        let given = [parallel_mode, configuration, heuristic, opt_strategy, seed].map(Option::is_some);
        let names = ["parallel-mode", "configuration", "heuristic", "opt-strategy", "seed"];
        for (name, _) in names.iter().zip(given).filter(|&(_, given)| given) {
            let warning =
                Diagnostic::warning(format!("--{name} is ignored: the search has one thread and one strategy"));
            show(&Message::new(&warning, &Sources::default()));
        }
    }

    /// Takes the number of models out from among the files.
    fn sort_inputs(&mut self) -> Result<(), Diagnostic> {
        let number = |input: &PathBuf| input.to_str().and_then(|text| text.parse().ok());
        for models in self.inputs.iter().filter_map(number) {
            if self.solver.models.replace(models).is_some() {
                return Err(Diagnostic::usage("the number of models is given twice"));
            }
        }
        self.inputs.retain(|input| number(input).is_none());
        self.inputs.extend(self.inputs.is_empty().then(|| "-".into()));
        Ok(())
    }

    fn load(&self, monitor: &Monitor) -> Result<Run, Error> {
        let mut loader = Program::loader().dialect(Dialect::Clingo).monitor(monitor);
        loader = self.inputs.iter().fold(loader, |loader, file| loader.file(file));
        loader = self.constant.iter().fold(loader, |loader, (name, value)| loader.constant(name, value));
        let directories = std::env::var_os("CLINGOPATH").unwrap_or_default();
        loader =
            std::env::split_paths(&directories).fold(loader, |loader, directory| loader.include_directory(directory));
        Ok(loader.load()?.run().monitor(monitor).search(self.solver.clone().into()))
    }

    fn run(mut self) -> Result<u8, Diagnostic> {
        self.sort_inputs()?;
        let time = (self.time_limit > 0).then(|| Duration::from_secs(self.time_limit.into()));
        let quiet = self.warn.last().is_some_and(|warnings| warnings == "none");
        let limits = Limits { time, ..Limits::default() };
        let supervision = Supervision { limits, quiet, translate: Some(translate), ..Supervision::default() };
        let aspif = (self.mode == "gringo").then_some(GroundFormat::Aspif);
        if let ground_only @ Some(_) = self.text.then_some(GroundFormat::Text).or(self.output).or(aspif) {
            return Ok(
                supervision.execute(|monitor| self.load(monitor)?.write(Output { ground_only, ..Output::default() }))
            );
        }
        let (mut printer, mut outcome, mut stopped) = (Printer::new(self.style()), Outcome::default(), None);
        let name =
            |file: &PathBuf| if file.as_os_str() == "-" { "stdin".to_owned() } else { file.display().to_string() };
        printer.start(&format!("clingo {VERSION}"), &self.inputs.iter().map(name).collect::<Vec<_>>())?;
        let code = supervision.execute(|monitor| {
            let run = self.load(monitor);
            let result = run.and_then(|run| run.perform(|job| search::print_answers(job, &mut printer, &mut outcome)));
            stopped = monitor.stop().reason().filter(|_| result.is_err());
            result.map(|_| 0)
        });
        printer.finish(&outcome, stopped)?;
        let found = SATISFIABLE * u8::from(outcome.models > 0) + EXHAUSTED * u8::from(outcome.exhausted);
        Ok(if code == ERROR { code } else { code + found })
    }
}

pub fn command() -> clap::Command {
    Arguments::command()
}

/// Takes the arguments after the command's name, and returns the exit code.
pub fn main(arguments: &[OsString]) -> u8 {
    let arguments = ["clingo".into()].into_iter().chain(arguments.iter().map(with_implied_value));
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => return if error.print().is_ok() && !error.use_stderr() { 0 } else { WRONG_USAGE },
    };
    arguments.warn_of_tuning();
    arguments.run().unwrap_or_else(|error| translate(super::fail(error)))
}

/// clingo's exit code for one of `run`.
fn translate(code: u8) -> u8 {
    match code {
        0 => 0,
        1 => ERROR,
        2 => WRONG_USAGE,
        _ => STOPPED,
    }
}
