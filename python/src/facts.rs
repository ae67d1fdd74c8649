//! The facts of one relation, in one of the forms that `tercet._facts` brings them to.

use crate::arrow_in::{self, Cells};
use crate::relation::Relation;
use crate::values::PyFact;
use crate::work::{FaultError, exception};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use std::cell::RefCell;
use std::path::PathBuf;
use tercet::{Column, Dialect, Error, Fact, Run, Table};

/// Signals are looked for at one in so many rows.
const ROWS_PER_LOOK: usize = 1 << 14;

enum Form {
    Rows(Py<PyAny>),
    Columns(Vec<Cells>),
    Arrow(Py<PyAny>),
    Table(PathBuf),
    Relation(tercet::Relation),
}

#[pyclass(frozen, module = "tercet._native")]
pub struct Facts(Form);

#[pymethods]
impl Facts {
    #[staticmethod]
    fn rows(rows: Py<PyAny>) -> Facts {
        Facts(Form::Rows(rows))
    }

    /// Takes buffers of 64-bit numbers.
    #[staticmethod]
    fn columns(py: Python<'_>, columns: Vec<Bound<'_, PyAny>>) -> PyResult<Facts> {
        let cells = |column: &Bound<'_, PyAny>| match (PyBuffer::get(column), PyBuffer::get(column)) {
            (Ok(signed), _) => Ok(Cells::Int(signed.to_vec(py)?.into())),
            (_, Ok(unsigned)) => Ok(Cells::Unsigned(unsigned.to_vec(py)?)),
            _ => Ok(Cells::Float(PyBuffer::get(column)?.to_vec(py)?)),
        };
        Ok(Facts(Form::Columns(columns.iter().map(cells).collect::<PyResult<_>>()?)))
    }

    #[staticmethod]
    fn arrow(source: Py<PyAny>) -> Facts {
        Facts(Form::Arrow(source))
    }

    #[staticmethod]
    fn table(path: PathBuf) -> Facts {
        Facts(Form::Table(path))
    }

    #[staticmethod]
    fn relation(relation: &Relation) -> Facts {
        Facts(Form::Relation(relation.relation.clone()))
    }
}

impl Facts {
    pub fn add_to(&self, py: Python<'_>, run: Run, name: &str, dialect: Dialect) -> PyResult<Run> {
        match &self.0 {
            Form::Rows(rows) => with_rows(rows.bind(py), name, dialect, |facts| run.facts(name, facts)),
            Form::Columns(columns) => {
                let add = || run.columns(name, &columns.iter().map(|cells| cells as &dyn Column).collect::<Vec<_>>());
                py.detach(add).map_err(exception)
            }
            Form::Arrow(source) => arrow_in::add(source.bind(py), run, name),
            Form::Table(path) => Ok(run.table(name, Table::file(path))),
            Form::Relation(relation) => {
                py.detach(|| interruptible(relation.rows(), |rows| run.facts(name, rows)))?.map_err(exception)
            }
        }
    }
}

/// Hands `facts` to `take` without the GIL, but ends them early for a signal.
pub fn interruptible<F: Fact, T>(
    facts: impl Iterator<Item = F>,
    take: impl FnOnce(&mut dyn Iterator<Item = F>) -> T,
) -> PyResult<T> {
    let mut signal = Ok(());
    let go_on = |(place, _): &(usize, F)| {
        if place % (ROWS_PER_LOOK << 6) == ROWS_PER_LOOK {
            signal = Python::attach(|py| py.check_signals());
        }
        signal.is_ok()
    };
    let taken = take(&mut facts.enumerate().take_while(go_on).map(|(_, fact)| fact));
    signal.map(|()| taken)
}

/// Hands the rows of a Python iterable to `take`.
pub fn with_rows<T>(
    rows: &Bound<'_, PyAny>,
    name: &str,
    dialect: Dialect,
    take: impl FnOnce(&mut dyn Iterator<Item = PyFact<'_, '_>>) -> Result<T, Error>,
) -> PyResult<T> {
    let (py, mut rows, misfit) = (rows.py(), rows.try_iter()?, RefCell::new(None));
    let (mut raised, mut count) = (None, 0);
    let taken = take(&mut std::iter::from_fn(|| {
        let row = if misfit.borrow().is_none() { rows.next()? } else { return None };
        count += 1;
        let looked = if count % ROWS_PER_LOOK == 0 { py.check_signals() } else { Ok(()) };
        looked.and(row).map(|row| PyFact { row, dialect, failure: &misfit }).map_err(|error| raised = Some(error)).ok()
    }));
    match (raised, misfit.into_inner()) {
        (_, Some(error)) if error.is_instance_of::<PyTypeError>(py) => {
            Err(FaultError::new_err(format!("in row {count} of `{name}`, {}", error.value(py))))
        }
        (Some(error), _) | (_, Some(error)) => Err(error),
        (None, None) => taken.map_err(exception),
    }
}
