//! `tercet gen`

use super::print;
use std::path::PathBuf;
use tercet_lab::closure::{self, Goal};
use tercet_lab::{Counts, Family, Graph, LabError};
use tercet_model::{Diagnostic, Location};
use tercet_tables::Layout;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Tsv,
    Csv,
    /// `edge(1,2).`
    Facts,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  tercet gen cyc 1000 -o edge.facts\n  tercet gen w 1000 1000 --counts")]
pub struct Arguments {
    /// One of those that --list shows
    #[arg(required_unless_present = "list")]
    family: Option<Family>,
    /// The size; for a tree, its levels
    #[arg(required_unless_present = "list")]
    n: Option<u64>,
    /// The second size, in a family that has one [default: 10; 2 for ba]
    k: Option<u64>,
    /// [default: by the file's ending, or else tsv]
    #[arg(long)]
    format: Option<Format>,
    /// The seed of `ba`
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Write this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the numbers of vertices, edges, paths and combinations in place of the graph
    #[arg(long, conflicts_with_all = ["format", "output"])]
    counts: bool,
    /// Show the families and their closed forms
    #[arg(long, exclusive = true)]
    list: bool,
}

impl Arguments {
    pub fn run(self) -> Result<(), Diagnostic> {
        let (Some(family), Some(n)) = (self.family, self.n) else {
            return print(&Family::ALL.map(describe).join("\n"));
        };
        let graph = Graph::new(family, n, self.k).map_err(LabError::from)?.seeded(self.seed);
        let edges = || graph.edges().map_err(LabError::from);
        if self.counts {
            let search = || edges().map(|edges| closure::search(&edges, Goal::default()).0);
            let Counts { vertices, edges, paths, left, right, double } = graph.counts().map_or_else(search, Ok)?;
            return print(&format!(
                "vertices\t{vertices}\nedges\t{edges}\npaths\t{paths}\nleft\t{left}\nright\t{right}\ndouble\t{double}\n"
            ));
        }
        let location = self.output.filter(|path| path.as_os_str() != "-").map_or(Location::Standard, Location::File);
        let layout = match self.format {
            None => Layout::of(&location),
            Some(Format::Tsv) => Layout::tsv(),
            Some(Format::Csv) => Layout::csv(),
            Some(Format::Facts) => Layout::facts(),
        };
        edges()?.write(&location, &layout.packed_for(&location))
    }
}

fn describe(family: Family) -> String {
    let (usage, shape) = family.description();
    let forms = match family.formulas() {
        Some([vertices, edges, paths, linear, double]) => format!(
            "vertices {vertices}, edges {edges}, paths {paths}\n    combinations: left and right {linear}, double {double}"
        ),
        None => "no closed forms: --counts makes the graph and searches it".to_owned(),
    };
    format!("{usage}: {shape}\n    {forms}\n")
}
