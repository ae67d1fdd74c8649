//! The report as one page that needs no script and no other file. Every name in it goes through [`escape`].

use super::figures::{self, Sheet};
use super::findings::Verdict;
use super::fit::Fit;
use super::study::{distinct, duration, figure};
use super::svg::escape;
use super::{Rank, Report};
use crate::{Family, Variant};

const STYLE: &str = include_str!("report.css");

/// A table of figures, or with the class `prose`, of sentences.
fn table<const N: usize>(class: &str, heads: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cell = |(head, text): (&&str, String)| format!(r#"<td data-label="{head}">{}</td>"#, escape(&text));
    let row = |cells: [String; N]| format!("<tr>{}</tr>\n", heads.iter().zip(cells).map(cell).collect::<String>());
    let (head, body) =
        (heads.map(|head| format!("<th>{head}</th>")).concat(), rows.into_iter().map(row).collect::<String>());
    format!(r#"<div class="table {class}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"#)
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escape(text))
}

pub fn render(report: &Report) -> String {
    let study = &report.study;
    let machines = distinct(study.cells().map(|cell| cell.run.machine.as_str())).join("; ");
    let right = study.cells().filter(|cell| cell.is_ok()).count();
    let introduction = paragraph(&format!(
        "Measured on: {machines}. Of {} cells, each a system on one graph and variant, {right} ended with the right \
         answer. Times are wall-clock; where a cell was repeated, the run of median time stands for it.",
        study.cells().count()
    ));
    let sections = [
        ("Ranking", ranking(report)),
        ("Anomalies", anomalies(report)),
        ("Wrong answers and crashes", failures(report)),
        ("The paper’s findings", findings(report)),
        ("Graphs", graphs(report)),
        ("Systems", systems(report)),
    ];
    let body = sections.map(|(title, content)| format!("<h2>{title}</h2>\n{content}\n")).concat();
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Rule systems on transitive closure</title><style>{STYLE}</style></head>
<body><main><h1>Rule systems on transitive closure</h1>
{introduction}{body}</main></body></html>
"#
    )
}

fn ranking(report: &Report) -> String {
    let row = |rank: &Rank| {
        let [cells, fastest, cut_off, failed] =
            [rank.cells, rank.fastest_in, rank.cut_off, rank.failed].map(|n| n.to_string());
        [rank.system.clone(), rank.factor(), cells, fastest, cut_off, failed]
    };
    let heads = ["system", "time ÷ fastest", "cells", "fastest in", "stopped", "failed"];
    figures::ranking(&report.study).html()
        + &table("", heads, report.ranking.iter().map(row))
        + &paragraph(
            "A run that was stopped, or skipped after a smaller one was, counts with its time-out. Compiling is left out.",
        )
}

fn anomalies(report: &Report) -> String {
    if report.anomalies.is_empty() {
        return paragraph("No inference time outgrows its work, or lies far above another variant’s at equal work.");
    }
    let rows = report.anomalies.iter().map(|a| [&*a.system, &a.graph, a.variant.name(), &a.reason].map(String::from));
    table("prose", ["system", "graph", "variant", "reason"], rows)
}

fn failures(report: &Report) -> String {
    let failures = report.failures();
    if failures.is_empty() {
        return paragraph("None. Every answer was checked by its count and an order-free digest.");
    }
    table("prose", ["system", "outcome", "detail", "where"], failures)
}

fn findings(report: &Report) -> String {
    let rows = report.findings.iter().map(|finding| {
        let mark = match finding.verdict {
            Verdict::Confirmed => '✓',
            Verdict::Contradicted => '✗',
            Verdict::NotMeasured => '○',
        };
        let verdict = format!("{mark} {}", finding.verdict.name()).replace(' ', "\u{a0}");
        [format!("{}. {}", finding.finding, finding.claim), verdict, finding.evidence.clone()]
    });
    paragraph(
        "From Liu, Idogun, Stoller and Tong, “Efficiency of Analysis of Transitive Relations using Query-Driven, \
         Ground-and-Solve, and Fact-Driven Inference” (arXiv:2504.21291). Ratios are of inference times, at the \
         largest size where both runs ended and took 2 ms or more.",
    ) + &table("prose", ["claim", "verdict", "evidence"], rows)
}

fn graphs(report: &Report) -> String {
    let sheets = Sheet::all(&report.study);
    let section = |(index, sheet): (usize, &Sheet<'_>)| {
        let family = sheet.curves.first().and_then(|curve| curve.head().graph.parse::<Family>().ok());
        let formulas = family.and_then(Family::formulas);
        let shape = family.map_or("an edge file", |family| family.description().1);
        let sizes =
            formulas.map(|[_, edges, paths, ..]| format!(" Edges: {edges}. Paths: {paths}.")).unwrap_or_default();
        let row = |fit: Fit| {
            let power = |power: Option<f64>| power.map_or("–".to_owned(), |power| format!("{power:.2}"));
            let formula =
                formulas.map_or("–", |formulas| formulas[if fit.variant == Variant::Double { 4 } else { 3 }]);
            let per_unit = fit.nanoseconds_per_unit.map_or("–".to_owned(), figure);
            let (time, work) = (power(fit.time_exponent), power(fit.work_exponent));
            [fit.system, fit.variant.name().to_owned(), time, work, per_unit, formula.to_owned()]
        };
        let heads = ["system", "variant", "exponent of time", "exponent of work", "ns per unit", "combinations"];
        format!(
            "<details{}><summary>{}</summary>{}{}{}</details>\n",
            if index == 0 { " open" } else { "" },
            escape(sheet.series()),
            paragraph(&format!("Shape: {shape}.{sizes}")),
            sheet.figures().map(|figure| figure.html()).concat(),
            table("", heads, sheet.curves.iter().map(|curve| row(Fit::of(curve)))),
        )
    };
    paragraph(
        "Work is edges + paths + combinations, where a combination is one way to make a rule’s body true. Exponents \
         are fitted against n (against the vertices, for grids and trees) over the runs whose inference took 2 ms or \
         more. Nanoseconds per unit of work are those of the largest size.",
    ) + &sheets.iter().enumerate().map(section).collect::<String>()
}

fn systems(report: &Report) -> String {
    let row = |system: &String| {
        let runs = || report.study.cells().map(|cell| &cell.run).filter(|run| run.system == *system);
        let step = |phase: &String| {
            let times: Vec<_> = runs().filter_map(|run| run.build.get(phase)).collect();
            format!("{} {}", phase.replace('_', " "), duration(times.iter().copied().sum::<f64>() / times.len() as f64))
        };
        let build =
            distinct(runs().flat_map(|run| run.build.keys())).into_iter().map(step).collect::<Vec<_>>().join(", ");
        let way = if runs().any(|run| run.rewrites) { "may be rewritten" } else { "as written" };
        [system.clone(), distinct(runs().map(|run| run.version.as_str())).join(", "), way.to_owned(), build]
    };
    table("prose", ["system", "version", "rules", "built once for each variant"], report.study.systems.iter().map(row))
}
