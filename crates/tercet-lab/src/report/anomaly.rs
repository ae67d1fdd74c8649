//! Finds inference times that the work does not explain. It knows no system and no family by name.

use super::study::{Cell, Curve, Study, duration, exponent, figure};
use crate::Variant;
use serde::Serialize;

/// Nothing shorter than this is flagged.
const NOTABLE: f64 = 0.25;
/// A shorter time that a long one is compared with counts as this long, so its noise cannot make a large ratio.
const FLOOR: f64 = 0.02;
/// Leaving the caches costs a few times as much for a unit of work. Growth is flagged beyond that, if it is steady.
const GROWTH: f64 = 3.0;
const STEEP: f64 = 1.3;
/// Variants differ by small factors in any system.
const GAP: f64 = 10.0;
/// Work within this factor counts as equal.
const EQUAL_WORK: f64 = 2.0;

#[derive(Debug, Serialize)]
pub struct Anomaly {
    pub system: String,
    pub graph: String,
    pub variant: Variant,
    pub reason: String,
}

pub fn find(study: &Study) -> Vec<Anomaly> {
    let judge = |curve: &Curve| {
        let reasons: Vec<_> =
            outgrows_its_work(curve).into_iter().chain(exceeds_other_variants(study, curve)).collect();
        let run = curve.head();
        let reason = reasons.join("; ");
        let anomaly = Anomaly { system: run.system.clone(), graph: run.graph.clone(), variant: run.variant, reason };
        (!reasons.is_empty()).then_some(anomaly)
    };
    study.curves.iter().filter_map(judge).collect()
}

fn times(curve: &Curve) -> impl DoubleEndedIterator<Item = (&Cell, f64)> {
    curve.cells.iter().filter_map(|cell| Some((cell, cell.least_inference()?.max(FLOOR))))
}

fn outgrows_its_work(curve: &Curve) -> Option<String> {
    // The sizes before the last that is under the floor would only flatten the curve.
    let points: Vec<_> = times(curve).collect();
    let points = &points[points.iter().rposition(|&(_, time)| time <= FLOOR).unwrap_or(0)..];
    let &[(first, short), _, .., (last, long)] = points else { return None };
    let power = exponent(points.iter().map(|&(cell, time)| (cell.work(), time)))?;
    let (more_time, more_work) = (long / short, last.work() / first.work());
    (long >= NOTABLE && more_time >= GROWTH * more_work && power >= STEEP).then(|| {
        format!(
            "from {} to {}, inference time grows at least {}× while edges, paths and combinations grow {}× \
             (time ∝ work^{power:.2})",
            first.run.instance,
            last.run.instance,
            figure(more_time),
            figure(more_work),
        )
    })
}

/// Judged at the largest size that has another variant of equal work, so that one slow run below it flags nothing.
fn exceeds_other_variants(study: &Study, curve: &Curve) -> Option<String> {
    let run = curve.head();
    // A bound query needs only part of the work, and a different part in each variant.
    if run.query.is_some() {
        return None;
    }
    let against = |variant| {
        let other = study.curve(&run.system, &run.series, variant).filter(|_| variant != run.variant)?;
        let (cell, time, peer, peer_time) = times(curve).rev().find_map(|(cell, time)| {
            let peer = other.at(cell.run.size).filter(|peer| peer.is_ok())?;
            Some((cell, time, peer, peer.least_inference()?))
        })?;
        let more_work = cell.work() / peer.work();
        let far = time >= NOTABLE && time >= GAP * peer_time.max(FLOOR) * more_work.max(1.0);
        (far && more_work <= EQUAL_WORK).then(|| {
            let bound = if cell.is_ok() { "" } else { "at least " };
            let (time, peer_time, instance, variant) = (duration(time), duration(peer_time), &cell.run.instance, variant.name());
            format!("on {instance}, inference takes {bound}{time}, against {peer_time} for {variant} recursion at no less work")
        })
    };
    Variant::ALL.into_iter().find_map(against)
}
