//! The options that concern models.

use tercet::{GroundFormat, Optimization, Reasoning, Search};

/// The options that `run` and `clingo` share.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct SearchOptions {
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

pub fn ground_format(text: &str) -> Result<GroundFormat, String> {
    match text {
        "text" => Ok(GroundFormat::Text),
        "aspif" | "intermediate" => Ok(GroundFormat::Aspif),
        _ => Err("the formats are text and aspif".to_owned()),
    }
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

impl From<SearchOptions> for Search {
    fn from(options: SearchOptions) -> Search {
        let mut search = Search::default();
        (search.models, search.reasoning) = (options.models, options.enum_mode.unwrap_or_default());
        (search.optimization, search.bound) = options.opt_mode.unwrap_or_default();
        search
    }
}
