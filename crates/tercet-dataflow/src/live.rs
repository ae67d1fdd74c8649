//! Results that follow their facts.
//!
//! The facts and the outputs as of the last good commit are kept apart from the dataflow. So a commit that fails can
//! always be undone: by the opposite changes if its epoch ended, and otherwise by starting anew from those facts.

use crate::circuit::{Circuit, Outline, Slot};
use crate::engine::{Engine, net};
use crate::row::{Count, Row, in_order};
use crate::worker::Updates;
use crate::{Settings, Wanted};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;
use tercet_model::{Diagnostic, Program, RelationId, Rows, Stop, Store, Value};

/// Says that a fact is given from now on, or that it is not.
#[derive(Clone, Debug)]
pub struct Edit {
    pub relation: RelationId,
    pub values: Vec<Value>,
    pub present: bool,
}

/// What a commit did to one output, in the order of values.
#[derive(Clone, Debug)]
pub struct Change {
    pub gained: Rows,
    pub lost: Rows,
}

/// Every call must be given the store that it started with.
pub struct Live {
    circuit: Arc<Circuit>,
    jobs: usize,
    engine: Option<Engine>,
    facts: HashMap<RelationId, (Slot, HashSet<Row>)>,
    /// The arity and the tuples of each output.
    outputs: Vec<(usize, HashSet<Row>)>,
}

impl Live {
    /// Evaluates the `outputs` of a safe, stratified program that [`check`](crate::check) has passed, and takes the
    /// facts that they need out of it.
    pub fn start(
        program: &mut Program,
        outputs: &[RelationId],
        store: &mut Store,
        settings: &Settings,
    ) -> Result<Live, Diagnostic> {
        let wanted: Vec<_> = outputs.iter().map(|&relation| Wanted { relation, listed: true }).collect();
        let outline = Outline::of(program, &wanted)?;
        let size = |it: RelationId| Some(program[it].facts.len() as u64).filter(|&n| n > 0 || !program[it].auxiliary);
        let circuit = Arc::new(outline.circuit(&outline.given().map(size).collect::<Vec<_>>(), false));
        let facts = circuit.inputs.iter().zip(1..).map(|(&relation, slot)| {
            (relation, (Slot(slot), program[relation].take_facts().iter().map(Row::of).collect()))
        });
        let mut live = Live { facts: facts.collect(), circuit, jobs: settings.jobs, engine: None, outputs: Vec::new() };
        let (engine, first) = live.start_engine(store, &settings.stop)?;
        for (updates, &relation) in first.into_iter().zip(outputs) {
            let [rows, _] = net(updates);
            live.outputs.push((program[relation].arity(), rows.into_iter().collect()));
        }
        live.engine = Some(engine);
        Ok(live)
    }

    fn start_engine(&self, store: &mut Store, stop: &Stop) -> Result<(Engine, Vec<Updates>), Diagnostic> {
        let mut engine = Engine::start(self.circuit.clone(), self.jobs, None)?;
        let facts =
            self.facts.values().map(|(slot, rows)| (*slot, rows.iter().map(|row| (row.clone(), Count(1))).collect()));
        let epoch = engine.run(facts.collect(), false, store, stop, None)?;
        epoch.fault.map_or(Ok((engine, epoch.outputs)), Err)
    }

    /// Makes the edits, of which the last counts for each fact. Returns a change for each output. After an error all is
    /// as it was before.
    pub fn commit(&mut self, edits: &[Edit], store: &mut Store, stop: &Stop) -> Result<Vec<Change>, Diagnostic> {
        stop.check()?;
        let mut changes = HashMap::<RelationId, Updates>::default();
        let latest: HashMap<_, _> = edits.iter().map(|it| ((it.relation, Row::of(&it.values)), it.present)).collect();
        for ((relation, row), present) in latest {
            if self.facts.get(&relation).is_some_and(|(_, rows)| rows.contains(&row) != present) {
                changes.entry(relation).or_default().push((row, Count(if present { 1 } else { -1 })));
            }
        }
        let outputs =
            if changes.is_empty() { vec![Vec::new(); self.outputs.len()] } else { self.apply(&changes, store, stop)? };
        for (relation, updates) in changes {
            let Some((_, rows)) = self.facts.get_mut(&relation) else { continue };
            updates
                .into_iter()
                .for_each(|(row, count)| _ = if count.0 > 0 { rows.insert(row) } else { rows.remove(&row) });
        }
        let change = |(updates, (arity, rows)): (Updates, &mut (usize, HashSet<Row>))| {
            let [gained, lost] = net(updates);
            rows.extend(gained.iter().cloned());
            lost.iter().for_each(|row| _ = rows.remove(row));
            Change { gained: in_order(gained, *arity, store, 0), lost: in_order(lost, *arity, store, 0) }
        };
        Ok(outputs.into_iter().zip(&mut self.outputs).map(change).collect())
    }

    fn apply(
        &mut self,
        changes: &HashMap<RelationId, Updates>,
        store: &mut Store,
        stop: &Stop,
    ) -> Result<Vec<Updates>, Diagnostic> {
        let mut engine = match self.engine.take().filter(Engine::has_epochs) {
            Some(engine) => engine,
            None => self.start_engine(store, stop)?.0,
        };
        let signed = |sign: Count| {
            let each =
                |updates: &Updates| updates.iter().map(|(row, count)| (row.clone(), count.times(sign))).collect();
            changes.iter().map(|(relation, updates)| (self.facts[relation].0, each(updates))).collect()
        };
        let epoch = engine.run(signed(Count(1)), false, store, stop, None)?;
        if epoch.fault.is_none() || engine.run(signed(Count(-1)), false, store, stop, None).is_ok() {
            self.engine = Some(engine);
        }
        epoch.fault.map_or(Ok(epoch.outputs), Err)
    }

    /// The tuples of the output at this place, in the order of values.
    pub fn rows(&self, output: usize, store: &Store) -> Rows {
        let (arity, rows) = &self.outputs[output];
        in_order(rows.iter().cloned().collect(), *arity, store, 0)
    }
}
