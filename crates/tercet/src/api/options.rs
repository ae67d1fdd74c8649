//! The choices that a run takes.

use crate::Table;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;
use tercet_model::Diagnostic;

/// A rule language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Soufflé's Datalog, in `.dl` files.
    Souffle,
    /// clingo's answer set programs, in `.lp` and `.asp` files.
    Clingo,
    /// XSB's tabled Prolog, in `.P`, `.pl` and `.pro` files.
    Xsb,
}

impl Dialect {
    pub(crate) fn front_end(self) -> tercet_syntax::Dialect {
        match self {
            Dialect::Souffle => tercet_syntax::Dialect::Souffle,
            Dialect::Clingo => tercet_syntax::Dialect::Clingo,
            Dialect::Xsb => tercet_syntax::Dialect::Xsb,
        }
    }
}

/// Takes `souffle`, `clingo` and `xsb`.
impl FromStr for Dialect {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Dialect, crate::Error> {
        match name.to_lowercase().as_str() {
            "souffle" | "soufflé" => Ok(Dialect::Souffle),
            "clingo" => Ok(Dialect::Clingo),
            "xsb" | "prolog" => Ok(Dialect::Xsb),
            _ => Err(crate::Error::placeless(Diagnostic::usage("the dialects are souffle, clingo and xsb"))),
        }
    }
}

/// A way to evaluate rules. Every method but `Auto` takes them as written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The cheapest way that keeps the answers.
    #[default]
    Auto,
    /// Query-driven resolution with tables.
    Tabling,
    /// Ground, then solve.
    Ground,
    /// Fact-driven, one new fact at a time.
    Increment,
    /// Fact-driven, from each round's new facts.
    SemiNaive,
    /// Fact-driven, from all facts in each round.
    Naive,
    /// Differential dataflow, which can be spread over several [`Processes`]. It needs the feature `dataflow`.
    Dataflow,
}

impl Method {
    /// Every method.
    pub const ALL: &[Method] = &[
        Method::Auto,
        Method::Tabling,
        Method::Ground,
        Method::Increment,
        Method::SemiNaive,
        Method::Naive,
        Method::Dataflow,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Tabling => "tabling",
            Method::Ground => "ground",
            Method::Increment => "increment",
            Method::SemiNaive => "semi-naive",
            Method::Naive => "naive",
            Method::Dataflow => "dataflow",
        }
    }
}

/// Takes what [`Method::name`] gives.
impl FromStr for Method {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Method, crate::Error> {
        Method::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<_> = Method::ALL.iter().map(|method| method.name()).collect();
            crate::Error::placeless(Diagnostic::usage(format!("the methods are {}", names.join(", "))))
        })
    }
}

/// Which atoms an answer holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reasoning {
    /// Those of one model.
    #[default]
    Models,
    /// Those that are in some model found so far.
    Brave,
    /// Those that are in every model found so far.
    Cautious,
}

/// What to make of a program's costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Optimization {
    /// Each model is cheaper than the one before.
    #[default]
    Optimum,
    /// As `Optimum`, and then every optimal model.
    AllOptimal,
    /// Every model within the bound, with its costs.
    Enumerate,
    /// Costs are dropped.
    Ignore,
}

/// Which stable models to look for. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// How many answers to give, where 0 is all. By default it is one, or all if each improves on the last.
    pub models: Option<u64>,
    /// Which atoms an answer holds.
    pub reasoning: Reasoning,
    /// What to make of costs.
    pub optimization: Optimization,
    /// The highest costs allowed, highest priority first.
    pub bound: Vec<i64>,
}

impl Search {
    pub(crate) fn goal(&self) -> tercet_asp::Goal {
        let reasoning = match self.reasoning {
            Reasoning::Models => tercet_asp::Reasoning::Models,
            Reasoning::Brave => tercet_asp::Reasoning::Brave,
            Reasoning::Cautious => tercet_asp::Reasoning::Cautious,
        };
        let optimization = match self.optimization {
            Optimization::Optimum => tercet_asp::Optimization::Optimum,
            Optimization::AllOptimal => tercet_asp::Optimization::AllOptimal,
            Optimization::Enumerate => tercet_asp::Optimization::Enumerate,
            Optimization::Ignore => tercet_asp::Optimization::Ignore,
        };
        tercet_asp::Goal { models: self.models, reasoning, optimization, bound: self.bound.clone() }
    }
}

/// How a ground program is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GroundFormat {
    /// Rules that can be read again.
    Text,
    /// The format of clingo's solver.
    Aspif,
}

/// What [`Run::write`](crate::Run::write) writes. The default is the program's own outputs; set fields to change that.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// Where `.output` writes; `-` prints.
    pub directory: Option<PathBuf>,
    /// Relations to write, and where, in place of the program's own outputs.
    pub tables: Vec<(String, Table)>,
    /// Print only the answers to this goal, as facts.
    pub query: Option<String>,
    /// Run this Prolog goal once, for its effects.
    pub goal: Option<String>,
    /// Print the size of each output, and write no tuples.
    pub count: bool,
    /// Write tuples in the order of their values.
    pub sort: bool,
    /// Write an apostrophe before each cell of a delimited table that a spreadsheet would run as a formula.
    pub escape_formulas: bool,
    /// Print the ground program, and do not solve it.
    pub ground_only: Option<GroundFormat>,
    /// Be one of several processes, and write this one's part. The method must be [`Method::Dataflow`].
    pub processes: Option<Processes>,
}

/// The processes that share a run, and this one's place among them. Their traffic is neither authenticated nor
/// encrypted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Processes {
    /// A file with one `HOST:PORT` a line, for each process.
    pub hosts: PathBuf,
    /// This one's place in the file, from 0. It listens there, and nowhere else.
    pub process: usize,
    /// How long the others may take to come, and how long one may be silent.
    pub timeout: Duration,
}

impl Processes {
    /// With a timeout of 30 seconds.
    pub fn new(hosts: impl Into<PathBuf>, process: usize) -> Processes {
        Processes { hosts: hosts.into(), process, timeout: Duration::from_secs(30) }
    }
}
