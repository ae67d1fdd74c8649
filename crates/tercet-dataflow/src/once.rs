//! One evaluation, in one process or in several.

use crate::Settings;
use crate::action::Counter;
use crate::circuit::{Outline, Slot};
use crate::cluster::Cluster;
use crate::engine::{Engine, net};
use crate::row::{Count, Row, in_order};
use crate::wire::{Digests, digest};
use crate::worker::process_of;
use rayon::prelude::*;
use std::sync::Arc;
use tercet_model::{Diagnostic, Program, RelationId, Rows, Store};

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub relation: RelationId,
    /// Its tuples are wanted, and not only their number.
    pub listed: bool,
}

/// The outcome of [`evaluate`]. Its numbers are totals over all processes.
#[derive(Clone, Debug)]
pub struct Evaluation {
    /// This process's part of each wanted relation that is listed.
    pub rows: Vec<Rows>,
    /// For each relation, its size if it was needed.
    pub sizes: Vec<Option<u64>>,
    /// For each rule, the combinations that it has, unless it ran as other rules.
    pub combinations: Vec<Option<u64>>,
    pub warnings: Vec<Diagnostic>,
}

/// Computes the `wanted` relations of a safe, stratified program that [`check`](crate::check) has passed, and takes
/// the facts that they need out of it.
pub fn evaluate(
    program: &mut Program,
    wanted: &[Wanted],
    store: &mut Store,
    settings: &Settings,
    cluster: Option<&Cluster>,
) -> Result<Evaluation, Diagnostic> {
    let (outline, stop) = (Outline::of(program, wanted)?, &settings.stop);
    let (mut facts, mut warnings) = (Vec::new(), Vec::new());
    for relation in outline.given() {
        stop.check()?;
        let mut rows: Vec<Row> = program[relation].take_facts().iter().map(Row::of).collect();
        rows.par_sort_unstable();
        rows.dedup();
        facts.push(rows);
    }
    let (mut sizes, mut jobs) = (facts.iter().map(|rows| rows.len() as u64).collect(), settings.jobs);
    if let Some(cluster) = cluster {
        let shape: Vec<_> = outline.given().map(|it| (&program[it].name, program[it].arity())).collect();
        cluster.agree(digest((shape, program.rules.len())), stop)?;
        jobs = cluster.gather(&[jobs as u64], stop)?.concat().into_iter().min().unwrap_or(1) as usize;
        let differing;
        (sizes, differing) = share(&mut facts, store, cluster, settings)?;
        warnings.extend(outline.given().zip(differing).filter(|&(_, differs)| differs).map(|(relation, _)| {
            let name = &program[relation].name;
            Diagnostic::warning(format!("the processes were given different facts of `{name}`, and all of them count"))
        }));
    }
    let sizes: Vec<Option<u64>> = sizes.into_iter().map(|size| Some(size).filter(|&size| size > 0)).collect();
    let circuit = Arc::new(outline.circuit(&sizes, cluster.is_some()));
    let given = facts.into_iter().zip(sizes).filter_map(|(rows, size)| size.map(|_| rows));
    let given = given.zip(1..).map(|(rows, slot)| (Slot(slot), rows.into_iter().map(|row| (row, Count(1))).collect()));

    let settled = if settings.sorted { 0 } else { store.stored() };
    let mut engine = Engine::start(circuit.clone(), jobs, cluster)?;
    let epoch = engine.run(given.collect(), true, store, stop, cluster)?;
    epoch.fault.map_or(Ok(()), Err)?;
    let own: Vec<u64> = engine.counters().into_iter().map(|count| count as u64).collect();
    let counters = cluster.map_or_else(|| Ok(vec![own.clone()]), |cluster| cluster.gather(&own, stop))?;
    let total = |Counter(place)| counters.iter().map(|own| own[place] as i64).fold(0, i64::saturating_add) as u64;
    let size = |it| outline.relation_counter(it).filter(|counter| circuit.meters[counter.0].is_some()).map(total);
    let met = |rule| outline.rule_counter(rule).filter(|_| !outline.is_replaced(rule)).map(total);
    let (sizes, combinations) =
        (program.relation_ids().map(size).collect(), (0..program.rules.len()).map(met).collect());
    let rows = epoch.outputs.into_iter().zip(wanted).map(|(updates, wanted)| {
        stop.check()?;
        let [rows, _] = net(updates);
        Ok(in_order(rows, program[wanted.relation].arity(), store, settled))
    });
    Ok(Evaluation { rows: rows.collect::<Result<_, Diagnostic>>()?, sizes, combinations, warnings })
}

/// Of facts that every process has, leaves each process its share. Returns the size of each relation over all
/// processes, and whether they have different facts of it.
fn share(
    facts: &mut [Vec<Row>],
    store: &Store,
    cluster: &Cluster,
    settings: &Settings,
) -> Result<(Vec<u64>, Vec<bool>), Diagnostic> {
    let mut digests = Digests::default();
    digests.extend(store);
    let digest = |row: &Row| digests.of(row.values()).unwrap_or_default();
    let summary = |rows: &Vec<Row>| [rows.len() as u64, rows.iter().map(digest).fold(0, u64::wrapping_add)];
    let own: Vec<u64> = facts.iter().flat_map(summary).collect();
    let all = cluster.gather(&own, &settings.stop)?;
    let compare = |(place, rows): (usize, &mut Vec<Row>)| {
        let at = 2 * place;
        if all.iter().any(|other| other[at..at + 2] != own[at..at + 2]) {
            return (all.iter().map(|other| other[at]).sum(), true);
        }
        rows.retain(|row| process_of(digest(row), cluster.processes()) == cluster.process());
        rows.shrink_to_fit();
        (own[at], false)
    };
    Ok(facts.iter_mut().enumerate().map(compare).unzip())
}
