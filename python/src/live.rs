//! Outputs that are kept up to date.

use crate::facts::{Facts, Receiver};
use crate::relation::tuple;
use crate::work::{UsageError, Watch, exception, lock};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyTuple;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tercet::{Atom, Dialect, Error, Fact, Limits, Table};

/// The names of relations, each with a tuple.
type Atoms = Vec<(String, Py<PyTuple>)>;

#[pyclass(module = "tercet._native")]
pub struct Live {
    live: Arc<Mutex<tercet::Live>>,
    dialect: Dialect,
    limits: Limits,
    watch: Watch,
}

struct Batch<'a> {
    live: &'a mut tercet::Live,
    inserts: bool,
}

impl Receiver for Batch<'_> {
    fn take(self, name: &str, mut facts: impl Iterator<Item: Fact>) -> Result<Self, Error> {
        facts.try_for_each(
            |fact| if self.inserts { self.live.insert(name, fact) } else { self.live.remove(name, fact) },
        )?;
        Ok(self)
    }

    fn take_table(self, name: &str, _: Table) -> PyResult<Self> {
        Err(UsageError::new_err(format!("changes to `{name}` are tuples, arrays or frames, and not a file's name")))
    }
}

fn atoms<'a>(py: Python<'_>, atoms: impl Iterator<Item = Atom<'a>>, dialect: Dialect) -> PyResult<Atoms> {
    atoms.map(|atom| Ok((atom.relation().to_owned(), tuple(py, atom.row(), dialect)?.unbind()))).collect()
}

impl Live {
    pub fn new(live: tercet::Live, dialect: Dialect, limits: Limits, watch: Watch) -> Live {
        Live { live: Arc::new(Mutex::new(live)), dialect, limits, watch }
    }

    /// A commit that was interrupted may still be winding down, and needs the GIL for that.
    fn lock(&self, py: Python<'_>) -> MutexGuard<'_, tercet::Live> {
        self.live.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Live {
    fn edit(&mut self, py: Python<'_>, relation: &str, facts: &Facts, inserts: bool) -> PyResult<()> {
        facts.give(py, Batch { live: &mut self.lock(py), inserts }, relation, self.dialect).map(drop)
    }

    fn discard(&mut self, py: Python<'_>) {
        self.lock(py).discard();
    }

    /// What was gained, and what was lost.
    fn commit(&mut self, py: Python<'_>) -> PyResult<(Atoms, Atoms)> {
        if self.limits.time.is_some() || self.limits.memory.is_some() || self.watch.monitor.stopped().is_some() {
            self.watch = Watch::new(self.limits);
        }
        let (live, dialect, monitor) = (self.live.clone(), self.dialect, self.watch.monitor.clone());
        self.watch.perform(py, move || {
            let mut live = lock(&live);
            live.monitor(&monitor);
            let changes = live.commit()?;
            let convert =
                |py: Python<'_>| Ok((atoms(py, changes.gained(), dialect)?, atoms(py, changes.lost(), dialect)?));
            Ok(Python::try_attach(convert).unwrap_or_else(|| Ok(Default::default())))
        })?
    }

    fn rows<'py>(&mut self, py: Python<'py>, relation: &str) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        self.lock(py).rows(relation).map_err(exception)?.map(|row| tuple(py, &row, self.dialect)).collect()
    }
}
