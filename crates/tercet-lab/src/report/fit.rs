//! Each curve's fitted growth, beside that of its work.

use super::study::{Curve, exponent};
use crate::Variant;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct Fit {
    pub system: String,
    pub series: String,
    pub variant: Variant,
    /// Inference time grows as the size to this power, over the sizes that took long enough to time.
    pub time_exponent: Option<f64>,
    /// The same for edges + paths + combinations, over the same sizes.
    pub work_exponent: Option<f64>,
    /// Inference time for a unit of work, at the largest size that ended.
    pub nanoseconds_per_unit: Option<f64>,
}

impl Fit {
    pub fn of(curve: &Curve) -> Fit {
        let run = curve.head();
        let per_unit = curve.cells.iter().rev().find_map(|cell| Some(cell.inference()? * 1e9 / cell.work()));
        Fit {
            system: run.system.clone(),
            series: run.series.clone(),
            variant: run.variant,
            time_exponent: exponent(curve.timed().map(|(cell, time)| (cell.run.size as f64, time))),
            work_exponent: exponent(curve.timed().map(|(cell, _)| (cell.run.size as f64, cell.work()))),
            nanoseconds_per_unit: per_unit,
        }
    }
}
