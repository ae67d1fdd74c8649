//! How far each system is from the fastest, in whole-process time.

use super::study::{Cell, Study, geometric_mean};
use crate::Variant;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Debug, Serialize)]
pub struct Rank {
    pub system: String,
    /// The geometric mean of its time over the fastest system's, on its cells that some system answered.
    pub slowdown: f64,
    pub cells: usize,
    pub fastest_in: usize,
    /// Some cells count with their time-out, so the true slowdown is higher.
    pub at_least: bool,
    pub cut_off: usize,
    /// Cells with a wrong answer or a crash, which do not count.
    pub failed: usize,
}

/// The systems, fastest first, on one variant or on all.
pub fn rank(study: &Study, variant: Option<Variant>) -> Vec<Rank> {
    fn key(cell: &Cell) -> (&str, &str, Variant) {
        (&cell.run.series, &cell.run.instance, cell.run.variant)
    }
    let cells = || study.cells().filter(|cell| variant.is_none_or(|variant| cell.run.variant == variant));
    let mut best = BTreeMap::new();
    for cell in cells().filter(|cell| cell.is_ok()) {
        let time = best.entry(key(cell)).or_insert(f64::INFINITY);
        *time = cell.run.wall.min(*time);
    }
    let place = |system: &String| {
        let own = || cells().filter(|cell| cell.run.system == *system);
        let counted: Vec<_> = own().filter(|c| (c.is_ok() || c.is_cut_off()) && best.contains_key(&key(c))).collect();
        let time = |cell: &Cell| if cell.is_ok() { cell.run.wall } else { cell.run.timeout };
        let ratios: Vec<_> = counted.iter().map(|cell| (time(cell) / best[&key(cell)]).max(1.0)).collect();
        Some(Rank {
            system: system.clone(),
            slowdown: geometric_mean(&ratios)?,
            cells: own().count(),
            fastest_in: counted.iter().filter(|cell| cell.is_ok() && cell.run.wall <= best[&key(cell)]).count(),
            at_least: counted.iter().any(|cell| cell.is_cut_off()),
            cut_off: own().filter(|cell| cell.is_cut_off()).count(),
            failed: own().filter(|cell| !cell.is_ok() && !cell.is_cut_off()).count(),
        })
    };
    let mut ranks: Vec<_> = study.systems.iter().filter_map(place).collect();
    ranks.sort_by(|a, b| a.slowdown.total_cmp(&b.slowdown));
    ranks
}

impl Rank {
    pub fn factor(&self) -> String {
        format!("{}{}×", if self.at_least { "≥ " } else { "" }, super::study::figure(self.slowdown))
    }
}
