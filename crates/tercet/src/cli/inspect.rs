//! `tercet explain` and `tercet why`

use super::source::Source;
use super::supervise::Supervision;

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
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    /// For Graphviz
    #[value(alias = "graphviz")]
    Dot,
}

impl Explain {
    pub fn run(self) -> u8 {
        Supervision::of(&self.source).print(|monitor| {
            let explanation = self.source.load(monitor)?.explain(self.query.as_deref())?;
            Ok(if self.json { explanation.to_json() } else { explanation.to_string() })
        })
    }
}

impl Why {
    pub fn run(self) -> u8 {
        Supervision::of(&self.source).print(|monitor| {
            let proof = self.source.load(monitor)?.why(&self.query)?;
            Ok(match if self.json { Format::Json } else { self.format } {
                Format::Text => proof.to_string(),
                Format::Json => proof.to_json(),
                Format::Dot => proof.to_dot(),
            })
        })
    }
}
