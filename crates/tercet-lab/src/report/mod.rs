//! What a folder's results say: a ranking, fitted growth, anomalies, and a verdict on each of the paper's findings.

mod anomaly;
mod figures;
mod findings;
mod fit;
mod page;
mod ranking;
mod study;
mod svg;
#[cfg(test)]
mod tests;

use crate::LabError;
use crate::error::{AtPath, write_file};
use crate::results::{self, FORMAT, Run};
use anomaly::Anomaly;
use findings::Finding;
use ranking::Rank;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use study::{Cell, Study};

const COLUMNS: [&str; 15] = [
    "system",
    "version",
    "graph",
    "series",
    "instance",
    "size",
    "variant",
    "edges",
    "paths",
    "combinations",
    "outcome",
    "repeats",
    "wall",
    "cpu",
    "peak_memory_bytes",
];
const PHASES: [&str; 10] = [
    "rules_to_cpp",
    "cpp_to_executable",
    "rules_to_rust",
    "rust_to_executable",
    "load_rules",
    "read_data",
    "query",
    "ground",
    "solve",
    "write_results",
];

pub struct Report {
    study: Study,
    ranking: Vec<Rank>,
    anomalies: Vec<Anomaly>,
    findings: Vec<Finding>,
}

impl Report {
    pub fn read(folder: &Path) -> Result<Report, LabError> {
        let runs = results::read(folder)?;
        if runs.is_empty() { Err(LabError::NoResults(folder.to_owned())) } else { Ok(Report::of(runs)) }
    }

    fn of(runs: Vec<Run>) -> Report {
        let study = Study::of(runs);
        let (anomalies, findings) = (anomaly::find(&study), findings::judge(&study));
        Report { ranking: ranking::rank(&study, None), anomalies, findings, study }
    }

    /// Wrong answers and crashes, as system, outcome, detail and place. Those that differ only in place are one.
    fn failures(&self) -> Vec<[String; 4]> {
        let mut alike = BTreeMap::<_, Vec<&Run>>::new();
        for Cell { run, .. } in self.study.cells().filter(|cell| !cell.is_ok() && !cell.is_cut_off()) {
            alike
                .entry([&*run.system, run.outcome.name(), run.detail.as_deref().unwrap_or_default()])
                .or_default()
                .push(run);
        }
        let describe = |([system, outcome, detail], runs): ([&str; 3], Vec<&Run>)| {
            let more = if runs.len() > 1 { format!(", and {} more", runs.len() - 1) } else { String::new() };
            [system, outcome, detail, &format!("{} {}{more}", runs[0].instance, runs[0].variant.name())]
                .map(String::from)
        };
        alike.into_iter().map(describe).collect()
    }

    /// Writes the page, the figures and the table of cells into `folder`, and returns the page's path.
    pub fn write(&self, folder: &Path) -> Result<PathBuf, LabError> {
        let (page, pictures) = (folder.join("report.html"), folder.join("figures"));
        std::fs::create_dir_all(&pictures).at(&pictures)?;
        let sheets = figures::Sheet::all(&self.study);
        for figure in sheets.iter().flat_map(figures::Sheet::figures).chain([figures::ranking(&self.study)]) {
            write_file(&pictures.join(format!("{}.svg", figure.name)), figure.file())?;
        }
        write_file(&folder.join("results.csv"), self.csv())?;
        write_file(&page, page::render(self))?;
        Ok(page)
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "anomalies": self.anomalies,
            "findings": self.findings,
            "ranking": self.ranking,
            "fits": self.study.curves.iter().map(fit::Fit::of).collect::<Vec<_>>(),
            "cells": self.study.cells().map(cell_json).collect::<Vec<_>>(),
        })
    }

    /// A row for each cell. One that did not end with the right answer has no measurements.
    fn csv(&self) -> String {
        let text = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) if text.contains([',', '"', '\n', '\r']) => {
                format!("\"{}\"", text.replace('"', "\"\""))
            }
            Value::String(text) => text.clone(),
            _ => value.to_string(),
        };
        let row = |cell: &Cell| {
            let json = cell_json(cell);
            let phases = PHASES.map(|phase| json["phases"].get(phase).unwrap_or(&json["build"][phase]));
            let mut fields: Vec<_> = COLUMNS.iter().map(|&column| &json[column]).chain(phases).map(text).collect();
            if !cell.is_ok() {
                fields
                    .iter_mut()
                    .skip(COLUMNS.iter().take_while(|&&name| name != "wall").count())
                    .for_each(String::clear);
            }
            fields.join(",") + "\n"
        };
        format!("{},{}\n{}", COLUMNS.join(","), PHASES.join(","), self.study.cells().map(row).collect::<String>())
    }
}

fn cell_json(cell: &Cell) -> Value {
    let mut json = json!(cell.run);
    json["repeats"] = cell.repeats.into();
    json
}

/// The summary for a terminal.
impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.study.systems.iter().map(|system| system.chars().count()).fold(6, usize::max);
        writeln!(out, "{:width$}  time ÷ fastest  cells  stopped", "system")?;
        for rank in &self.ranking {
            writeln!(out, "{:width$}  {:>14}  {:>5}  {:>7}", rank.system, rank.factor(), rank.cells, rank.cut_off)?;
        }
        for [system, outcome, detail, place] in self.failures() {
            writeln!(out, "{outcome}: {system}, {place}: {detail}")?;
        }
        for Anomaly { system, graph, variant, reason } in &self.anomalies {
            writeln!(out, "anomaly: {system}, {graph}, {}: {reason}", variant.name())?;
        }
        Ok(())
    }
}
