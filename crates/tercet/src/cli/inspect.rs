//! `tercet explain` and `tercet why`

use super::execute;
use super::run::Source;
use crate::request::Request;
use crate::results::print;
use crate::{explain, why};
use tercet_model::Diagnostic;

/// Say what rules cost, and how `run` would evaluate them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tercet explain reach.dl\n  tercet explain reach.lp -i edge=roads.csv --json")]
pub struct Explain {
    #[command(flatten)]
    source: Source,
    /// Say what `run` would do for this query
    #[arg(short, long, value_name = "GOAL")]
    query: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Prove a fact, or show where each of its rules fails
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tercet why reach.lp -i edge=roads.csv -q 'path(1,4)'")]
pub struct Why {
    #[command(flatten)]
    source: Source,
    /// The fact, with a value for every argument
    #[arg(short, long, value_name = "FACT")]
    query: String,
    #[arg(long, value_enum, default_value_t)]
    format: why::Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl Explain {
    pub fn run(self) -> u8 {
        execute(&Request { query: self.query, rules_only: true, ..self.source.into_request() }, |job| {
            let explanation = explain::explain(job)?;
            let json = || serde_json::to_string_pretty(&explanation).map(|json| json + "\n").map_err(Diagnostic::fault);
            print(&if self.json { json()? } else { explanation.to_string() }).map(|()| 0)
        })
    }
}

impl Why {
    pub fn run(self) -> u8 {
        let format = if self.json { why::Format::Json } else { self.format };
        execute(&Request { query: Some(self.query), ..self.source.into_request() }, |job| {
            print(&why::why(job, format)?).map(|()| 0)
        })
    }
}
