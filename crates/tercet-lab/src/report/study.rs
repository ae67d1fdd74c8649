//! Runs, gathered into cells and curves, and the few statistics that the report rests on.

use crate::Variant;
use crate::results::{CellKey, Outcome, Run, add_repeat};
use std::collections::BTreeMap;

/// The phases that are inference, in one method or another.
const INFERENCE: [&str; 3] = ["query", "ground", "solve"];
/// A time below this says more about the clock than about the system.
pub const WELL_TIMED: f64 = 0.002;

/// The repeats of one system on one graph and variant.
pub struct Cell {
    /// The run that stands for them: a wrong one if any was, the last if that failed, or else the one of median time.
    pub run: Run,
    pub repeats: usize,
}

impl Cell {
    fn of(mut runs: Vec<Run>) -> Option<Cell> {
        let wrong = runs.iter().find(|run| run.outcome == Outcome::Wrong);
        if let Some(failed) = wrong.or(runs.last().filter(|last| last.outcome != Outcome::Ok)) {
            return Some(Cell { run: failed.clone(), repeats: 1 });
        }
        runs.retain(|run| run.outcome == Outcome::Ok);
        runs.sort_by(|a, b| a.wall.total_cmp(&b.wall));
        Some(Cell { run: runs.get(runs.len().checked_sub(1)? / 2)?.clone(), repeats: runs.len() })
    }

    pub fn is_ok(&self) -> bool {
        self.run.outcome == Outcome::Ok
    }

    pub fn is_cut_off(&self) -> bool {
        matches!(self.run.outcome, Outcome::Timeout | Outcome::Skipped)
    }

    /// The least that any system must do: read each edge, keep each path and meet each combination.
    pub fn work(&self) -> f64 {
        (self.run.edges as f64 + self.run.paths as f64 + self.run.combinations as f64).max(1.0)
    }

    /// The time of those of `names` that the system reports, in a run that was right.
    pub fn phases(&self, names: &[&str]) -> Option<f64> {
        let times = names.iter().filter_map(|name| self.run.phases.get(*name)).copied();
        times.reduce(|a, b| a + b).filter(|_| self.is_ok())
    }

    /// The inference time of a run that was right; the whole time, if the system reports no phases.
    pub fn inference(&self) -> Option<f64> {
        self.phases(&INFERENCE).or(self.is_ok().then_some(self.run.wall))
    }

    /// The same, or for a run that was stopped, how long it had been inferring. Time spent waiting for a busy
    /// processor is taken out.
    pub fn least_inference(&self) -> Option<f64> {
        let Run { outcome, phases, wall, cpu, .. } = &self.run;
        let so_far = || match INFERENCE.iter().find_map(|name| phases.get(*name)) {
            Some(&ended) => ended,
            None => wall - phases.values().sum::<f64>(),
        };
        let stopped = (*outcome == Outcome::Timeout && phases.contains_key("read_data")).then(so_far);
        Some(self.inference().or(stopped)? * (cpu / wall).min(1.0))
    }
}

/// One system and variant on the sizes of one series, smallest first. It has at least one cell.
pub struct Curve {
    pub cells: Vec<Cell>,
}

impl Curve {
    /// For the fields that all its runs share.
    pub fn head(&self) -> &Run {
        &self.cells[0].run
    }

    pub fn at(&self, size: u64) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.run.size == size)
    }

    /// The cells whose inference took long enough to be timed, with that time.
    pub fn timed(&self) -> impl DoubleEndedIterator<Item = (&Cell, f64)> {
        self.cells.iter().filter_map(|cell| Some((cell, cell.inference().filter(|&time| time >= WELL_TIMED)?)))
    }
}

pub struct Study {
    /// Names, in the order of their first runs.
    pub systems: Vec<String>,
    pub series: Vec<String>,
    pub variants: Vec<Variant>,
    /// By series, then system, then variant.
    pub curves: Vec<Curve>,
}

/// `items` without repeats, in the order in which they first come.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

impl Study {
    pub fn of(runs: Vec<Run>) -> Study {
        let systems = distinct(runs.iter().map(|run| run.system.clone()));
        let series = distinct(runs.iter().map(|run| run.series.clone()));
        let variants = Variant::ALL.into_iter().filter(|&v| runs.iter().any(|run| run.variant == v)).collect();
        let mut repeats = BTreeMap::<CellKey, Vec<Run>>::new();
        runs.into_iter().for_each(|run| add_repeat(repeats.entry(run.cell()).or_default(), run));
        let mut curves = BTreeMap::<_, Vec<Cell>>::new();
        for cell in repeats.into_values().filter_map(Cell::of) {
            let place = |names: &[String], name: &String| names.iter().position(|other| other == name);
            let key = (place(&series, &cell.run.series), place(&systems, &cell.run.system), cell.run.variant);
            curves.entry(key).or_default().push(cell);
        }
        curves.values_mut().for_each(|cells| cells.sort_by_key(|cell| cell.run.size));
        Study { systems, series, variants, curves: curves.into_values().map(|cells| Curve { cells }).collect() }
    }

    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.curves.iter().flat_map(|curve| &curve.cells)
    }

    pub fn curve(&self, system: &str, series: &str, variant: Variant) -> Option<&Curve> {
        let matches = |run: &Run| run.system == system && run.series == series && run.variant == variant;
        self.curves.iter().find(|curve| matches(curve.head()))
    }
}

/// The exponent of the power law that fits `points` best, by least squares on their logarithms.
pub fn exponent(points: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    let logs: Vec<_> = points.into_iter().map(|(x, y)| (x.ln(), y.ln())).collect();
    let centre = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    let spread: f64 = logs.iter().map(|(x, _)| (x - centre).powi(2)).sum();
    let slope = logs.iter().map(|(x, y)| (x - centre) * y).sum::<f64>() / spread;
    (spread > 1e-6 && slope.is_finite()).then_some(slope)
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp())
}

/// `number` to three significant digits, and whole from 100 up.
pub fn figure(number: f64) -> String {
    let decimals = if number > 0.0 { (2.0 - number.log10().floor()).clamp(0.0, 4.0) } else { 0.0 };
    format!("{number:.*}", decimals as usize)
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{} ms", figure(seconds * 1e3)) } else { format!("{} s", figure(seconds)) }
}
