//! The paper's findings, each as claims that the data can confirm or contradict.

use super::study::{Cell, Study, WELL_TIMED, distinct, exponent, figure, geometric_mean};
use crate::Variant::{self, Double, Left, Right};
use serde::Serialize;
use std::ops::RangeInclusive;

/// The systems that the paper measured.
const PAPERS: [&str; 3] = ["xsb", "clingo", "souffle"];
const ABOVE: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Verdict {
    #[serde(rename = "confirmed")]
    Confirmed,
    #[serde(rename = "contradicted")]
    Contradicted,
    #[serde(rename = "not measured")]
    NotMeasured,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["confirmed", "contradicted", "not measured"][self as usize]
    }
}

#[derive(Debug, Serialize)]
pub struct Finding {
    /// Which of the paper's six findings the claim is part of.
    pub finding: u8,
    pub claim: &'static str,
    pub verdict: Verdict,
    pub evidence: String,
}

/// Whether a claim holds, and the figures that say so.
type Test = Option<(bool, String)>;
/// A series and a variant.
type Case = (&'static str, Variant);

struct Judge<'a> {
    study: &'a Study,
    /// Whom the general claims are tested on: the paper's systems, or without them all that run rules as written.
    systems: Vec<&'a str>,
}

pub fn judge(study: &Study) -> Vec<Finding> {
    let as_written = distinct(study.cells().filter(|cell| !cell.run.rewrites).map(|cell| cell.run.system.as_str()));
    let papers: Vec<_> = as_written.iter().copied().filter(|system| PAPERS.contains(system)).collect();
    let judge = Judge { study, systems: if papers.is_empty() { as_written } else { papers } };
    let general = |slow, fast, range| judge.ratio(&judge.systems, slow, fast, range);
    let of = |system, series, slow, fast, range| judge.ratio(&[system], (series, slow), (series, fast), range);
    let claims = [
        (1, "Inference time grows as the combinations do", judge.growth()),
        (1, "cmpl takes six times as long as max-acyc", general(("cmpl", Left), ("max-acyc", Left), 3.0..=12.0)),
        (
            1,
            "path-disj N 10 takes ten times as long as path N",
            general(("path-disj, k=10", Left), ("path", Left), 5.0..=20.0),
        ),
        (
            1,
            "cyc-extra N 10 takes only 3 to 5 times as long as cyc N",
            general(("cyc-extra, k=10", Left), ("cyc", Left), 2.5..=6.0),
        ),
        (2, "The variant and the graph matter more than the system", judge.spread()),
        (
            2,
            "On a cycle, double recursion is far slower than left",
            general(("cyc", Double), ("cyc", Left), 10.0..=ABOVE),
        ),
        (3, "XSB on cmpl: right recursion is slower than left", of("xsb", "cmpl", Right, Left, 1.1..=ABOVE)),
        (3, "XSB on cmpl: double recursion is slower than left", of("xsb", "cmpl", Double, Left, 1.1..=ABOVE)),
        (3, "clingo on cmpl: right recursion is slower than left", of("clingo", "cmpl", Right, Left, 1.1..=ABOVE)),
        (3, "clingo on cmpl: double recursion is slower than left", of("clingo", "cmpl", Double, Left, 1.1..=ABOVE)),
        (3, "Soufflé on cmpl: right recursion equals left", of("souffle", "cmpl", Right, Left, 0.75..=1.33)),
        (3, "Soufflé on cmpl: double recursion costs twice left", of("souffle", "cmpl", Double, Left, 1.5..=3.0)),
        (4, "XSB on x N N: left recursion is slower than right", of("xsb", "x, k=n", Left, Right, 1.1..=ABOVE)),
        (4, "Soufflé on x N N: left recursion is slower than right", of("souffle", "x, k=n", Left, Right, 1.1..=ABOVE)),
        (5, "XSB infers faster than clingo", judge.faster("xsb", &["clingo"], Cell::inference)),
        (5, "clingo infers faster than Soufflé", judge.faster("clingo", &["souffle"], Cell::inference)),
        (5, "Soufflé reads and writes fastest", judge.faster("souffle", &["xsb", "clingo"], reading_and_writing)),
        (5, "clingo's solving time is tiny beside its grounding time", judge.solving()),
        (6, "XSB on w N N: left recursion is far slower than right", of("xsb", "w, k=n", Left, Right, 5.0..=ABOVE)),
        (6, "XSB on ba: left recursion is slower than right", of("xsb", "ba, m=2", Left, Right, 1.5..=ABOVE)),
    ];
    let finding = |(finding, claim, test): (u8, &'static str, Test)| match test {
        Some((true, evidence)) => Finding { finding, claim, verdict: Verdict::Confirmed, evidence },
        Some((false, evidence)) => Finding { finding, claim, verdict: Verdict::Contradicted, evidence },
        None => Finding { finding, claim, verdict: Verdict::NotMeasured, evidence: String::new() },
    };
    claims.map(finding).into()
}

fn reading_and_writing(cell: &Cell) -> Option<f64> {
    cell.phases(&["read_data", "write_results"])
}

/// The ratio of the greatest value to the least.
fn range_of(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    if let [least, .., greatest] = values[..] { Some(greatest / least) } else { None }
}

impl Judge<'_> {
    fn whole_closures(&self) -> impl Iterator<Item = &Cell> {
        self.study.cells().filter(|cell| cell.run.query.is_none())
    }

    /// Holds the ratio of two inference times, at the largest size that has both, against `range`. For several
    /// systems, their geometric mean counts.
    fn ratio(&self, systems: &[&str], slow: Case, fast: Case, range: RangeInclusive<f64>) -> Test {
        let measure = |system: &&str| {
            let [slow, fast] = [slow, fast].map(|(series, variant)| self.study.curve(system, series, variant));
            let (size, ratio) = slow?.timed().rev().find_map(|(cell, time)| {
                let (_, other) = fast?.timed().find(|(other, _)| other.run.size == cell.run.size)?;
                Some((cell.run.size, time / other))
            })?;
            Some((ratio, format!("{system} {}× at n = {size}", figure(ratio))))
        };
        let (ratios, texts): (Vec<_>, Vec<_>) = systems.iter().filter_map(measure).unzip();
        let wanted = match (range.start(), range.end()) {
            (least, &ABOVE) => format!("{least}× or more"),
            (least, most) => format!("{least}× to {most}×"),
        };
        Some((range.contains(&geometric_mean(&ratios)?), format!("{} (to confirm: {wanted})", texts.join(", "))))
    }

    fn growth(&self) -> Test {
        let curves = self.study.curves.iter().filter(|curve| {
            self.systems.contains(&&*curve.head().system) && curve.head().query.is_none() && curve.timed().count() >= 3
        });
        let powers: Vec<_> = curves.filter_map(|curve| exponent(curve.timed().map(|(c, t)| (c.work(), t)))).collect();
        let (near, all) = (powers.iter().filter(|power| (0.75..=1.25).contains(*power)).count(), powers.len());
        let evidence = format!("time ∝ work^0.75 to work^1.25 in {near} of {all} curves (to confirm: three quarters)");
        (all > 0).then_some((4 * near >= 3 * all, evidence))
    }

    /// Compares the range of times across graphs and variants, for one system and size, with the range across systems.
    fn spread(&self) -> Test {
        let times: Vec<_> = self
            .whole_closures()
            .filter(|cell| self.systems.contains(&&*cell.run.system))
            .filter_map(|cell| Some((&cell.run, cell.inference().filter(|&time| time >= WELL_TIMED)?)))
            .collect();
        let mean_range = |key: &dyn Fn(&crate::results::Run) -> String| {
            let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
            times.iter().for_each(|&(run, time)| groups.entry(key(run)).or_default().push(time));
            geometric_mean(&groups.into_values().filter_map(range_of).collect::<Vec<_>>())
        };
        let inputs = mean_range(&|run| format!("{} {}", run.system, run.size))?;
        let systems = mean_range(&|run| format!("{} {}", run.instance, run.variant.name()))?;
        let (by_input, by_system) = (figure(inputs), figure(systems));
        Some((
            inputs > systems,
            format!("times range {by_input}× across graphs and variants, {by_system}× across systems"),
        ))
    }

    /// Whether `system` takes less `time` than each of `others`, in the geometric mean of the cells that both have.
    fn faster(&self, system: &str, others: &[&str], time: fn(&Cell) -> Option<f64>) -> Test {
        let against = |other: &&str| {
            let ratio = |cell: &Cell| {
                let peer = self.study.curve(other, &cell.run.series, cell.run.variant)?.at(cell.run.size)?;
                let (own, peers) = (time(cell)?, time(peer)?);
                (own.max(peers) >= WELL_TIMED && own.min(peers) > 0.0).then_some(peers / own)
            };
            let ratios: Vec<_> = self.whole_closures().filter(|c| c.run.system == system).filter_map(ratio).collect();
            let mean = geometric_mean(&ratios)?;
            Some((
                mean > 1.0,
                format!("{other} takes {}× as long as {system} over {} cells", figure(mean), ratios.len()),
            ))
        };
        let (holds, texts): (Vec<_>, Vec<_>) = others.iter().map(against).collect::<Option<_>>()?;
        Some((!holds.contains(&false), texts.join("; ")))
    }

    fn solving(&self) -> Test {
        let cells = || self.whole_closures().filter(|cell| cell.run.system == "clingo");
        let [solve, ground] = ["solve", "ground"].map(|name| cells().filter_map(|c| c.phases(&[name])).sum::<f64>());
        let evidence = format!(
            "solving takes {}% of the time of grounding (to confirm: under 10%)",
            figure(100.0 * solve / ground)
        );
        (ground >= WELL_TIMED).then_some((solve < ground / 10.0, evidence))
    }
}
