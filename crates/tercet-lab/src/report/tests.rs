//! The report, on results that are made up so that the right conclusions are known.

use super::findings::Verdict;
use super::*;
use crate::Variant::{self, Double, Left, Right};
use crate::results::Outcome;

/// A system on a series whose work is `n²` in each variant, at four sizes.
fn curve(system: &str, series: &str, variant: Variant, seconds: impl Fn(f64) -> f64) -> Vec<Run> {
    let run = |n: u64| {
        let time = seconds(n as f64);
        Run {
            system: system.to_owned(),
            graph: series.to_owned(),
            series: series.to_owned(),
            instance: format!("{series}-{n}"),
            size: n,
            variant,
            paths: n * n,
            outcome: Outcome::Ok,
            timeout: 100.0,
            wall: time + 0.001,
            cpu: time + 0.001,
            phases: [("read_data".to_owned(), 0.001), ("query".to_owned(), time)].into(),
            ..Run::default()
        }
    };
    [200, 400, 600, 800].map(run).into()
}

fn flagged(curves: &[Vec<Run>]) -> Vec<(String, Variant)> {
    Report::of(curves.concat()).anomalies.into_iter().map(|anomaly| (anomaly.system, anomaly.variant)).collect()
}

#[test]
fn growth_and_gaps_are_flagged() {
    let curves = [
        curve("cubic", "g", Left, |n| n.powi(3) * 1e-8),
        curve("gap", "g", Left, |n| n * n * 3e-7),
        curve("gap", "g", Right, |n| n * n * 9e-6),
    ];
    assert_eq!(flagged(&curves), [("cubic".to_owned(), Left), ("gap".to_owned(), Right)]);
}

#[test]
fn noise_caches_waiting_and_more_work_are_not() {
    let mut heavier = curve("work", "g", Double, |n| n.powi(3) * 1e-7);
    heavier.iter_mut().for_each(|run| run.combinations = run.size.pow(3));
    let mut waiting = curve("busy", "g", Left, |n| n.powi(3) * 1e-8);
    waiting.iter_mut().for_each(|run| run.cpu = run.paths as f64 * 1e-6);
    let curves = [
        curve("noisy", "g", Left, |n| n.powi(5) * 3e-16),
        curve("noisy", "g", Right, |_| 1e-5),
        curve("caches", "g", Left, |n| n.powf(2.4) * 1e-6),
        curve("work", "g", Left, |n| n * n * 1e-7),
        heavier,
        waiting,
    ];
    assert_eq!(flagged(&curves), []);
}

#[test]
fn fits_recover_the_exponent_and_the_constant() {
    let report = Report::of(curve("s", "g", Left, |n| n.powi(3) * 1e-9));
    let fit = fit::Fit::of(&report.study.curves[0]);
    let rounded =
        [fit.time_exponent, fit.work_exponent, fit.nanoseconds_per_unit].map(|x| (x.unwrap() * 100.0).round());
    assert_eq!(rounded, [300.0, 200.0, 80000.0]);
}

#[test]
fn findings_follow_the_data() {
    let costs = [(Left, 1.0), (Right, 1.4), (Double, 0.9)];
    let report = Report::of(costs.map(|(variant, cost)| curve("xsb", "cmpl", variant, |n| n * cost)).concat());
    let verdict =
        |claim: &str| report.findings.iter().find(|finding| finding.claim.starts_with(claim)).unwrap().verdict;
    assert_eq!(verdict("XSB on cmpl: right"), Verdict::Confirmed);
    assert_eq!(verdict("XSB on cmpl: double"), Verdict::Contradicted);
    assert_eq!(verdict("Inference time grows"), Verdict::Contradicted);
    assert_eq!(verdict("clingo on cmpl: right"), Verdict::NotMeasured);
}

#[test]
fn a_time_out_is_a_bound_and_a_wrong_answer_is_no_time() {
    let (mut slow, mut wrong) = (curve("slow", "g", Left, |_| 0.999), curve("wrong", "g", Left, |_| 0.001));
    slow[3].outcome = Outcome::Timeout;
    wrong.iter_mut().for_each(|run| run.outcome = Outcome::Wrong);
    let right_later = curve("wrong", "g", Left, |_| 0.001);
    let report = Report::of([curve("fast", "g", Left, |_| 0.009), slow, wrong, right_later].concat());
    let ranking: Vec<_> = report.ranking.iter().map(|rank| format!("{} {}", rank.system, rank.factor())).collect();
    assert_eq!(ranking, ["fast 1.00×", "slow ≥ 316×"]);
    assert!(report.csv().trim_end_matches([',', '\n']).ends_with(",wrong,1"));
}
