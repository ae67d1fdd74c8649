//! `tercet clingo`, and the binary linked as `clingo`.

use crate::job::show;
use crate::limits::Limits;
use crate::request::Request;
use crate::search::{self, GroundFormat, Printer, SolverOptions, Style, Which};
use clap::Parser;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
use tercet_asp::Outcome;
use tercet_model::{Diagnostic, Sources};
use tercet_syntax::Dialect;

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
    solver: SolverOptions,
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
    #[arg(short, long, value_name = "FORMAT")]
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
            show(&warning, &Sources::default());
        }
    }

    fn into_request(self) -> Result<Request, Diagnostic> {
        let (mut files, mut solver) = (Vec::new(), self.solver);
        for input in self.inputs {
            match input.to_str().and_then(|text| text.parse().ok()) {
                Some(_) if solver.models.is_some() => {
                    return Err(Diagnostic::usage("the number of models is given twice"));
                }
                Some(models) => solver.models = Some(models),
                None => files.push(input),
            }
        }
        files.extend(files.is_empty().then(|| "-".into()));
        let aspif = (self.mode == "gringo").then_some(GroundFormat::Aspif);
        let ground_only = self.text.then_some(GroundFormat::Text).or(self.output).or(aspif);
        let time_limit = (self.time_limit > 0).then(|| Duration::from_secs(self.time_limit.into()));
        let include_directories = std::env::split_paths(&std::env::var_os("CLINGOPATH").unwrap_or_default()).collect();
        Ok(Request {
            files,
            dialect: Some(Dialect::Clingo),
            syntax: tercet_syntax::Options { definitions: self.constant, include_directories, ..Default::default() },
            search: search::Options { solver, ground_only },
            limits: Limits { time_limit, ..Limits::default() },
            quiet: self.warn.last().is_some_and(|warnings| warnings == "none"),
            ..Request::default()
        })
    }
}

/// Takes the arguments after the command's name, and returns the exit code.
pub fn main(arguments: &[OsString]) -> u8 {
    let arguments = ["clingo".into()].into_iter().chain(arguments.iter().map(with_implied_value));
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => return if error.print().is_ok() && !error.use_stderr() { 0 } else { WRONG_USAGE },
    };
    arguments.warn_of_tuning();
    let style = arguments.style();
    let result = arguments.into_request().and_then(|request| run(&request, style));
    result.unwrap_or_else(|error| translate(super::fail(&error, &Sources::default())))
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

fn run(request: &Request, style: Style) -> Result<u8, Diagnostic> {
    if request.search.ground_only.is_some() {
        return Ok(translate(super::execute(request, |job| search::run(job).map(|()| 0))));
    }
    let (mut printer, mut outcome) = (Printer::new(style), Outcome::default());
    let name = |file: &PathBuf| if file.as_os_str() == "-" { "stdin".to_owned() } else { file.display().to_string() };
    printer.start(&format!("clingo {VERSION}"), &request.files.iter().map(name).collect::<Vec<_>>())?;
    let code = super::execute(request, |job| search::print_answers(job, &mut printer, &mut outcome).map(|()| 0));
    let code = translate(code);
    printer.finish(&outcome, code == STOPPED)?;
    let found = SATISFIABLE * u8::from(outcome.models > 0) + EXHAUSTED * u8::from(outcome.exhausted);
    Ok(if code == ERROR { code } else { code + found })
}
