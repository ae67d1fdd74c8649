//! `tercet compile`

use super::source::Source;
use super::supervise::Supervision;
use crate::job::Job;
use crate::{Error, Monitor, Notice, Run, datalog};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tercet_codegen::{Project, Rules};
use tercet_model::Diagnostic;
use tercet_model::clause::Item;

const EXAMPLES: &str = "\
The program takes -F, -D and -j. Here, -F and -D only set its defaults, and the facts of -i are built into it.

Examples:
  tercet compile reach.dl -o reach && ./reach -F facts -D results
  tercet compile reach.P -q 'path(1,Y)' -o from-one
  tercet compile reach.lp --emit reach-project";

/// Make a standalone program from rules
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("product").required(true).multiple(true))]
pub struct Arguments {
    /// Build this executable, which needs a Rust toolchain
    #[arg(short = 'o', long = "output", value_name = "EXE", group = "product")]
    executable: Option<PathBuf>,
    /// Write the Cargo project into this directory
    #[arg(long, value_name = "DIR", group = "product")]
    emit: Option<PathBuf>,
    /// Make a program that gives only the answers to GOAL
    #[arg(short, long, value_name = "GOAL")]
    query: Option<String>,
    /// Where `.output` writes
    #[arg(short = 'D', long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

/// What is to be made of a program.
#[derive(Default)]
pub struct Order {
    pub executable: Option<PathBuf>,
    pub emit: Option<PathBuf>,
    pub query: Option<String>,
    pub output_directory: Option<PathBuf>,
    pub quiet: bool,
}

impl Arguments {
    pub fn run(self) -> u8 {
        let Arguments { executable, emit, query, output_dir, source } = self;
        let order = Order { executable, emit, query, output_directory: output_dir, quiet: source.no_warn };
        Supervision::of(&source).execute(|monitor| order.fill(source.load(monitor)?, monitor))
    }
}

impl Order {
    pub fn fill(self, run: Run, monitor: &Monitor) -> Result<u8, Error> {
        let project = run.inspect(self.query.as_deref(), |job| self.generate(job))?;
        monitor.notify(Notice::Printing);
        let on_first_build = |cache: &Path| {
            if !self.quiet {
                let _ = writeln!(
                    io::stderr(),
                    "note: a first build takes longer; it keeps the runtime in {}",
                    cache.display()
                );
            }
        };
        let emitted = self.emit.as_deref().map_or(Ok(()), |folder| project.emit(folder));
        let build = |executable| tercet_codegen::build(&project, executable, on_first_build);
        emitted.and_then(|()| self.executable.as_deref().map_or(Ok(()), build)).map(|()| 0).map_err(Error::placeless)
    }

    fn generate(&self, job: &mut Job<'_>) -> Result<Project, Diagnostic> {
        if let Some(executable) = self.executable.as_deref().and_then(|path| path.canonicalize().ok()) {
            let mut names = job.rule_files.iter().map(|&file| job.context.sources.name(file));
            if let Some(name) = names.find(|name| Path::new(name).canonicalize().is_ok_and(|it| it == executable)) {
                return Err(Diagnostic::usage(format!("the executable would replace the rule file {name}")));
            }
        }
        if let Some(Item::Goal(goal)) = job.program.clauses.items.iter().find(|item| matches!(item, Item::Goal(_))) {
            let error = Diagnostic::fault("a directive cannot be compiled").at(goal.span(goal.root));
            return Err(error.help("leave it out and give --query, or use `tercet run`"));
        }
        datalog::restate_aggregates(job)?;
        let wanted = job.wanted();
        let open = tercet_codegen::open_relations(&mut job.program, job.dialect, &wanted);
        datalog::check(job)?;
        if wanted.is_empty() {
            let warning = Diagnostic::warning("the rules have no outputs, so the program will compute nothing");
            job.context.warnings.push(warning);
        }
        let program = &mut job.program;
        let answers = job.query.take().map(|query| datalog::add_answers(program, query));
        program.fact_directory = Some(job.request.fact_directory(program).to_owned());
        program.output_directory = self.output_directory.clone().or(program.output_directory.take());
        let (store, sources) = (&job.context.store, &job.context.sources);
        tercet_codegen::generate(&Rules { program, store, sources, dialect: job.dialect, open: &open, answers })
    }
}
