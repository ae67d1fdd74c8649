//! The options that concern models.

use tercet_asp::{Goal, Optimization, Reasoning};

/// The options of `run`.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "search")]
pub struct Options {
    #[command(flatten)]
    pub solver: SolverOptions,
    /// Print the ground program, and do not solve it
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text")]
    pub ground_only: Option<GroundFormat>,
}

/// The options that `run` and `clingo` share.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct SolverOptions {
    /// How many models to print; 0 is all [default: 1, or all that improve on the last]
    #[arg(short = 'n', long, value_name = "N")]
    pub models: Option<u64>,
    /// `brave` gives the atoms that are in some model, and `cautious` those that are in all
    #[arg(short = 'e', long, value_name = "MODE", value_parser = enum_mode)]
    pub enum_mode: Option<Reasoning>,
    /// `opt` finds an optimum, `optN` all optima, `enum` all models with their costs, `ignore` drops costs; numbers after
    /// commas bound the costs
    #[arg(long, value_name = "MODE[,BOUND...]", value_parser = opt_mode)]
    pub opt_mode: Option<(Optimization, Vec<i64>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum GroundFormat {
    /// Rules that can be read again
    Text,
    /// The format of clingo's solver
    #[value(alias = "intermediate")]
    Aspif,
}

fn enum_mode(text: &str) -> Result<Reasoning, String> {
    match text.to_ascii_lowercase().as_str() {
        "auto" | "bt" | "record" => Ok(Reasoning::Models),
        "brave" => Ok(Reasoning::Brave),
        "cautious" => Ok(Reasoning::Cautious),
        _ => Err("the modes are auto, bt, record, brave and cautious".to_owned()),
    }
}

fn opt_mode(text: &str) -> Result<(Optimization, Vec<i64>), String> {
    let mut parts = text.split(',');
    let mode = match parts.next().map(str::to_ascii_lowercase).as_deref() {
        Some("opt") => Optimization::Optimum,
        Some("optn") => Optimization::AllOptimal,
        Some("enum") => Optimization::Enumerate,
        Some("ignore") => Optimization::Ignore,
        _ => return Err("the modes are opt, optN, enum and ignore".to_owned()),
    };
    let bound = parts.map(|part| part.parse().map_err(|_| format!("the bound `{part}` is not an integer")));
    Ok((mode, bound.collect::<Result<_, _>>()?))
}

impl Options {
    pub fn goal(&self) -> Goal {
        let SolverOptions { models, enum_mode, opt_mode } = self.solver.clone();
        let (optimization, bound) = opt_mode.unwrap_or_default();
        Goal { models, reasoning: enum_mode.unwrap_or_default(), optimization, bound }
    }
}
