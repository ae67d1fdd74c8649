//! `tercet bench`

use super::{print, report};
use clap::builder::RangedU64ValueParser;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use tercet_lab::bench::options::{K, PerSystem, Preset, Query, Seconds, Sizes, items};
use tercet_lab::bench::{Catalogue, Installed, Plan, Scale, select};
use tercet_lab::{LabError, Variant};
use tercet_model::Diagnostic;

const EXAMPLES: &str = "Examples:
  tercet bench
  tercet bench --systems xsb,tabling --graphs w --k n --sizes 200..800:200 --out lab
  tercet bench --graphs edges.csv --query 'path(first,Y)'

Giving the same command again goes on where it stopped.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where the other options' defaults come from: quick (about a minute), paper (days) or grid
    #[arg(long, default_value = "quick")]
    preset: Preset,
    /// Names from --list-systems; `tercet` for all its methods, or `all` for all that are installed
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    systems: Vec<String>,
    /// Families, `all`, single graphs such as w-100-10, and edge files
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    graphs: Vec<String>,
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "left,right,double")]
    variants: Vec<Variant>,
    /// Such as 100..1000:100 or 50,200; grids and trees get at most that many vertices
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    sizes: Vec<Sizes>,
    /// The second size: a number, or `n` for the families x, y and w
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    k: Vec<K>,
    /// Measure a bound query in place of the whole closure; a vertex may be `first` or `last`
    #[arg(long, value_name = "GOAL", num_args = 0..=1, default_missing_value = "path(first,Y)")]
    query: Option<Query>,
    /// How often each run is repeated
    #[arg(long, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    runs: Option<usize>,
    /// Repeat short runs until they have taken this long; as for --timeout, a system may have its own
    #[arg(long, value_name = "SECONDS", value_delimiter = ',')]
    min_time: Vec<Seconds>,
    /// Stop a run after this long and skip its larger sizes: 10, or 10,xsb=30
    #[arg(long, value_name = "SECONDS", value_delimiter = ',')]
    timeout: Vec<Seconds>,
    /// The folder for the results and the report
    #[arg(long, value_name = "DIR", default_value = "tercet-bench")]
    out: PathBuf,
    /// Where graphs and answers are written, such as a RAM disk [default: the --out folder]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// Where compiled programs are kept [default: `cache` in the --out folder]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Use this file for a program, in place of the one on the search path: xsb=/opt/XSB/bin/xsb
    #[arg(long, value_name = "PROGRAM=PATH", value_parser = program_and_path)]
    with: Vec<(String, PathBuf)>,
    /// Add the systems that a TOML file defines
    #[arg(long, value_name = "FILE")]
    system_file: Vec<PathBuf>,
    /// Show the systems, their versions, and how to get the missing ones
    #[arg(long)]
    list_systems: bool,
    /// Compile into the cache, and measure nothing
    #[arg(long, conflicts_with = "query")]
    build_only: bool,
}

fn program_and_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=').map(|(name, path)| (name.into(), path.into())).ok_or("write PROGRAM=PATH")
}

fn given_or<T: FromStr>(given: Vec<T>, preset: &str) -> Vec<T> {
    if given.is_empty() { items(preset) } else { given }
}

/// The preset's times, overridden by the given ones. A given time for all systems overrides each of the preset's.
fn times(given: Vec<Seconds>, preset: &str, catalogue: &Catalogue) -> Result<PerSystem, LabError> {
    for name in given.iter().filter_map(|setting| setting.system.as_ref()) {
        catalogue.named(name)?;
    }
    let for_all = given.iter().any(|setting| setting.system.is_none());
    Ok(PerSystem::new(items(preset).into_iter().filter(|_| !for_all).chain(given)))
}

fn absolute(path: &Path) -> Result<PathBuf, LabError> {
    std::path::absolute(path).map_err(|source| LabError::File { path: path.to_owned(), source })
}

impl Arguments {
    pub fn run(mut self, invoked_as: &Path) -> Result<(), Diagnostic> {
        // The running executable may be a Python interpreter, so the command's own path counts if it is known.
        let is_path = invoked_as.components().count() > 1;
        let tercet =
            if is_path { absolute(invoked_as)? } else { std::env::current_exe().map_err(Diagnostic::fault)? };
        let mut catalogue = Catalogue::new(&tercet, self.query.is_some())?;
        let mut added = Vec::new();
        for file in &self.system_file {
            added.extend(catalogue.add_file(file)?);
        }
        for (program, path) in &self.with {
            catalogue.locate(program, path)?;
        }
        if self.list_systems {
            return print(&list(&catalogue));
        }
        let preset = self.preset;
        let systems = self.systems(&catalogue, &added)?;
        let scale = Scale {
            ba_scale: if self.sizes.is_empty() { preset.ba_scale } else { 1 },
            sizes: given_or(self.sizes, preset.sizes).into_iter().flat_map(|sizes| sizes.0).collect(),
            ks: given_or(self.k, preset.k),
        };
        self.variants.sort();
        self.variants.dedup();
        let out = absolute(&self.out)?;
        let plan = Plan {
            tercet,
            systems,
            series: select(&given_or(self.graphs, preset.graphs), &scale)?,
            variants: self.variants,
            query: self.query,
            runs: self.runs.unwrap_or(preset.runs),
            timeout: times(self.timeout, preset.timeout, &catalogue)?,
            min_time: times(self.min_time, preset.min_time, &catalogue)?,
            scratch: absolute(self.scratch.as_ref().unwrap_or(&out))?,
            cache: absolute(&self.cache.unwrap_or_else(|| out.join("cache")))?,
            out,
        };
        for Installed { system, .. } in &plan.systems {
            for variant in plan.variants.iter().filter(|variant| !system.definition.variants.contains(variant)) {
                eprintln!("note: `{}` has no {} recursion", system.name, variant.name());
            }
        }
        if self.build_only {
            let failures = plan.build()?;
            return if failures.is_empty() { Ok(()) } else { Err(Diagnostic::fault(failures.join("\n"))) };
        }
        plan.measure()?;
        report(&self.out, false)
    }

    /// The systems to measure. One that was asked for by name must be installed.
    fn systems(&self, catalogue: &Catalogue, added: &[String]) -> Result<Vec<Installed>, LabError> {
        let names = if self.systems.is_empty() {
            &[items(self.preset.systems), added.to_vec()].concat()
        } else {
            &self.systems
        };
        let mut chosen: Vec<Installed> = Vec::new();
        for name in names {
            let systems = match name.as_str() {
                "all" => catalogue.systems.iter().collect(),
                "tercet" => catalogue.systems.iter().filter(|system| system.is_method()).collect(),
                _ => vec![catalogue.named(name)?],
            };
            for system in systems {
                match catalogue.find(system) {
                    Ok(_) if chosen.iter().any(|other| other.system.name == system.name) => {}
                    Ok(installed) => chosen.push(installed),
                    Err(error) if name != "all" && self.systems.contains(name) => return Err(error),
                    Err(error) => eprintln!("note: {error}; it is left out"),
                }
            }
        }
        Ok(chosen)
    }
}

fn list(catalogue: &Catalogue) -> String {
    let width = catalogue.systems.iter().map(|system| system.name.chars().count()).max().unwrap_or_default();
    let entries = catalogue.systems.iter().map(|system| {
        let (version, cure) = match catalogue.find(system) {
            Ok(installed) => (installed.version, String::new()),
            Err(LabError::Missing { cure, .. }) => ("missing".to_owned(), format!("{:width$}  {:8}  {cure}\n", "", "")),
            Err(error) => (error.to_string(), String::new()),
        };
        format!("{:width$}  {version:8}  {}\n{cure}", system.name, system.definition.about)
    });
    entries.collect()
}
