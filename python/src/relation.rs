//! A relation, and iterators over it.

use crate::arrow_out;
use crate::values::{PyFact, object};
use crate::work::Watch;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use std::cell::RefCell;
use tercet::{Dialect, Limits, Results, Row, Rows};

#[pyclass(frozen, module = "tercet._native")]
pub struct Relation {
    pub relation: tercet::Relation,
    pub dialect: Dialect,
}

impl Relation {
    pub fn all(results: &Results, dialect: Dialect) -> Vec<Relation> {
        results.iter().map(|relation| Relation { relation: relation.clone(), dialect }).collect()
    }

    fn in_background<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&tercet::Relation) -> T + Send + 'static,
    ) -> PyResult<T> {
        let relation = self.relation.clone();
        Watch::new(Limits::default()).perform(py, move || Ok(work(&relation)))
    }

    /// Gives `look` a tuple as a fact. `None` means that something in it is no value, and so is in no relation.
    fn look_up<T>(&self, row: Bound<'_, PyAny>, look: impl FnOnce(PyFact<'_, '_>) -> T) -> PyResult<Option<T>> {
        let (py, failure) = (row.py(), RefCell::new(None));
        let found = look(PyFact { row, dialect: self.dialect, failure: &failure });
        match failure.into_inner() {
            Some(error) if error.is_instance_of::<PyTypeError>(py) => Ok(None),
            failure => failure.map_or(Ok(Some(found)), Err),
        }
    }
}

#[pymethods]
impl Relation {
    fn name(&self) -> &str {
        self.relation.name()
    }

    fn columns(&self) -> Vec<&str> {
        self.relation.columns().collect()
    }

    fn size(&self) -> u64 {
        self.relation.len()
    }

    fn undefined(&self) -> Option<Relation> {
        self.relation.undefined().map(|relation| Relation { relation: relation.clone(), dialect: self.dialect })
    }

    fn contains(&self, row: Bound<'_, PyAny>) -> PyResult<bool> {
        Ok(self.look_up(row, |fact| self.relation.contains(fact))? == Some(true))
    }

    fn rows(&self) -> Tuples {
        Tuples { walk: Some(Walk::new(self.relation.clone(), |relation| relation.rows())), dialect: self.dialect }
    }

    fn starting_with(&self, prefix: Bound<'_, PyAny>) -> PyResult<Tuples> {
        let walk =
            self.look_up(prefix, |fact| Walk::new(self.relation.clone(), |relation| relation.starting_with(fact)))?;
        Ok(Tuples { walk, dialect: self.dialect })
    }

    /// Each column whole, and the names of those that are only spelled.
    fn arrays(&self, py: Python<'_>) -> PyResult<(Vec<Py<PyAny>>, Vec<String>)> {
        let arrays = self.in_background(py, |relation| relation.batches(usize::MAX).next().unwrap_or_default())?;
        let spelled = arrow_out::spelled(&self.relation, &arrays);
        Ok((arrays.into_iter().map(|array| arrow_out::column(py, array)).collect::<PyResult<_>>()?, spelled))
    }

    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyCapsule>, Vec<String>)> {
        let (stream, spelled) = self.in_background(py, arrow_out::stream)??;
        Ok((PyCapsule::new_with_value(py, stream, c"arrow_array_stream")?, spelled))
    }
}

self_cell::self_cell! {
    struct Walk {
        owner: tercet::Relation,
        #[not_covariant]
        dependent: Rows,
    }
}

#[pyclass(module = "tercet._native")]
pub struct Tuples {
    walk: Option<Walk>,
    dialect: Dialect,
}

pub fn tuple<'py>(py: Python<'py>, row: &Row<'_>, dialect: Dialect) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, row.values().map(|value| object(py, value, dialect)).collect::<PyResult<Vec<_>>>()?)
}

#[pymethods]
impl Tuples {
    fn __iter__(this: PyRef<'_, Tuples>) -> PyRef<'_, Tuples> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        // A loop in C, such as that of `list`, looks for no signals itself.
        py.check_signals()?;
        let Some(walk) = &mut self.walk else { return Ok(None) };
        walk.with_dependent_mut(|_, rows| rows.next().map(|row| tuple(py, &row, self.dialect)).transpose())
    }
}
