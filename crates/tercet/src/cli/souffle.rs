//! `tercet souffle`, and the binary linked as `souffle`: Soufflé's flags, output and exit codes.

use super::compile::Order;
use super::supervise::Supervision;
use crate::{Dialect, Limits, Output, Program};
use clap::Parser;
use std::ffi::OsString;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::{Path, PathBuf};
use tercet_model::Diagnostic;

const VERSION: &str = concat!("(tercet ", env!("CARGO_PKG_VERSION"), ")\nLanguage: Soufflé 2.5\nWord size: 64 bits");

const HINTS: &str = "\
Accepted, with nothing to do:
  -c, -C (the program simply runs), -a, -m, -z, -l, -L, -v, -W, --inline-exclude, --magic-transform-exclude,
  --no-preprocessor, --preprocessor
Refused:
  -g, -G, -N, -s, -t, -p, -r, --show, --live-profile, --profile-frequency, --emit-statistics";

/// Run a Soufflé program
#[derive(Parser)]
#[command(name = "souffle", version = VERSION, after_help = HINTS, no_binary_name = true, arg_required_else_help = true)]
#[command(infer_long_args = true, args_override_self = true)]
struct Arguments {
    file: PathBuf,
    /// Where `.input` reads
    #[arg(short = 'F', long, value_name = "DIR")]
    fact_dir: Option<PathBuf>,
    /// Where `.output` writes; `-` prints
    #[arg(short = 'D', long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// Build this executable, as `tercet compile` does, and do not run the program
    #[arg(short = 'o', long, value_name = "FILE")]
    dl_program: Option<PathBuf>,
    /// Also look here for included files
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Define macros, as in "DEBUG SIZE=3"
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Threads, or `auto` for all cores
    #[arg(short, long, value_name = "N", default_value = "auto", value_parser = jobs)]
    jobs: usize,
    /// Show no warnings
    #[arg(short = 'w', long)]
    no_warn: bool,
    /// With `all` or `var-appears-once`, the same as `-w`
    #[arg(long, value_name = "WARNING", alias = "suppress-warnings")]
    wno: Vec<String>,
    /// Take the older, laxer typing
    #[arg(long)]
    legacy: bool,
    /// Set the long option KEY, unless it is given itself
    #[arg(short = 'P', long, value_name = "KEY[:VALUE]")]
    pragma: Vec<String>,
    /// Only read and check the program
    #[arg(long)]
    parse_errors: bool,
}

/// An option's name and letter, and whether it takes a value.
type Flag = (&'static str, Option<char>, bool);

/// The options that tune how Soufflé reaches its results, and change none.
const IDLE: [Flag; 13] = [
    ("auto-schedule", Some('a'), true),
    ("compile", Some('c'), false),
    ("compile-many", Some('C'), false),
    ("disable-transformers", Some('z'), true),
    ("inline-exclude", None, true),
    ("libraries", Some('l'), true),
    ("library-dir", Some('L'), true),
    ("magic-transform", Some('m'), true),
    ("magic-transform-exclude", None, true),
    ("no-preprocessor", None, false),
    ("preprocessor", None, true),
    ("verbose", Some('v'), false),
    ("warn", Some('W'), true),
];

const RUN_IT: &str = "leave it out and the program runs at once; `tercet compile --emit DIR` generates Rust";
const USE_STATS: &str = "`tercet run --stats` gives the time and work of each rule";

/// The options that ask for something other than the program's results, each with what to do instead.
const REFUSED: [(Flag, &str); 11] = [
    (("generate", Some('g'), true), RUN_IT),
    (("generate-many", Some('G'), true), RUN_IT),
    (("generate-namespace", Some('N'), true), RUN_IT),
    (("swig", Some('s'), true), RUN_IT),
    (("provenance", Some('t'), true), "leave it out to get the results without their proofs"),
    (("profile", Some('p'), true), USE_STATS),
    (("live-profile", None, false), USE_STATS),
    (("profile-frequency", None, false), USE_STATS),
    (("emit-statistics", None, false), USE_STATS),
    (("debug-report", Some('r'), true), USE_STATS),
    (("show", None, true), "`--parse-errors` checks a program without running it"),
];

/// Takes the arguments after the command's name, and returns the exit code. As in Soufflé, every failure is 1.
pub fn main(arguments: &[OsString]) -> u8 {
    let parsed = parse(arguments).and_then(|(given, _)| {
        let pragmas = given.pragma.iter().map(|pragma| format!("--{}", pragma.replacen(':', "=", 1)).into());
        parse(&pragmas.chain(arguments.iter().cloned()).collect::<Vec<_>>())
    });
    let code = match parsed {
        Err(error) => {
            // There is nowhere left to report a failure to write here.
            let _ = error.print();
            u8::from(error.use_stderr())
        }
        Ok((_, Some(refusal))) => super::fail(refusal),
        Ok((given, None)) => run(given),
    };
    translate(code)
}

fn translate(code: u8) -> u8 {
    if code == 130 { code } else { code.min(1) }
}

pub fn command() -> clap::Command {
    <Arguments as clap::CommandFactory>::command()
}

/// Also gives the error for an option that is known and refused.
fn parse(arguments: &[OsString]) -> Result<(Arguments, Option<Diagnostic>), clap::Error> {
    let hidden = IDLE.into_iter().chain(REFUSED.map(|(flag, _)| flag)).map(|(name, letter, takes_value)| {
        let action = if takes_value { clap::ArgAction::Append } else { clap::ArgAction::SetTrue };
        clap::Arg::new(name).long(name).short(letter).action(action).hide(true)
    });
    let matches = command().args(hidden).try_get_matches_from(arguments)?;
    let is_given = |name| matches.value_source(name) == Some(clap::parser::ValueSource::CommandLine);
    let refusal = REFUSED.iter().find(|((name, ..), _)| is_given(name)).map(|((name, letter, _), cure)| {
        let letter = letter.map(|letter| format!(" (`-{letter}`)")).unwrap_or_default();
        Diagnostic::usage(format!("the option `--{name}`{letter} is not supported")).help(cure)
    });
    Ok((clap::FromArgMatches::from_arg_matches(&matches)?, refusal))
}

/// 0 stands for all cores.
fn jobs(text: &str) -> Result<usize, &'static str> {
    match text {
        "auto" => Ok(0),
        _ => text.parse::<NonZeroU16>().map(|jobs| jobs.get().into()).map_err(|_| "give `auto` or a number from 1"),
    }
}

fn run(given: Arguments) -> u8 {
    let written = given.output_dir.iter().filter(|directory| *directory != Path::new("-"));
    if let Some(absent) = written.chain(&given.include_dir).find(|directory| !directory.is_dir()) {
        let error = Diagnostic::usage(format!("the directory {} does not exist", absent.display()));
        return super::fail(error.help("make it first"));
    }
    let macros = given.macros.iter().flat_map(|list| list.split_whitespace());
    let definitions = macros.map(|each| each.split_once('=').unwrap_or((each, "1")));
    let mut loader = Program::loader().file(&given.file).dialect(Dialect::Souffle).legacy(given.legacy);
    loader = definitions.fold(loader, |loader, (name, value)| loader.constant(name, value));
    loader = given.include_dir.iter().fold(loader, |loader, directory| loader.include_directory(directory));
    let silences = |warning: &String| ["all", "*", "var-appears-once"].contains(&warning.as_str());
    let quiet = given.no_warn || given.parse_errors || given.wno.iter().any(silences);
    let limits = Limits { threads: NonZeroUsize::new(given.jobs), ..Limits::default() };
    Supervision { limits, quiet, translate: Some(translate), ..Supervision::default() }.execute(|monitor| {
        let run = loader.monitor(monitor).load()?.run().monitor(monitor);
        if given.parse_errors {
            return Ok(0);
        }
        let run = run.fact_directory(given.fact_dir.unwrap_or_default());
        if given.dl_program.is_some() {
            let (executable, output_directory) = (given.dl_program, given.output_dir);
            return Order { executable, output_directory, quiet, ..Order::default() }.fill(run, monitor);
        }
        let output = Output { directory: given.output_dir, ..Output::default() };
        run.write(output).map(|_| 0)
    })
}
