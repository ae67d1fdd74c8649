//! The facts of one relation, in one of the forms that `tercet._facts` brings them to.

use crate::arrow_in::{self, Across, Cells};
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
    Table(Table),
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
    fn table(path: PathBuf, header: Option<bool>, delimiter: Option<String>, columns: Option<Vec<String>>) -> Facts {
        let table = header.into_iter().fold(Table::file(path), Table::header);
        let table = delimiter.into_iter().fold(table, Table::delimiter);
        Facts(Form::Table(columns.into_iter().fold(table, Table::columns)))
    }

    #[staticmethod]
    fn relation(relation: &Relation) -> Facts {
        Facts(Form::Relation(relation.relation.clone()))
    }
}

/// What facts are given to.
pub trait Receiver: Sized + Send {
    fn take(self, name: &str, facts: impl Iterator<Item: Fact>) -> Result<Self, Error>;

    fn take_table(self, name: &str, table: Table) -> PyResult<Self>;
}

impl Receiver for Run {
    fn take(self, name: &str, facts: impl Iterator<Item: Fact>) -> Result<Run, Error> {
        self.facts(name, facts)
    }

    fn take_table(self, name: &str, table: Table) -> PyResult<Run> {
        Ok(self.table(name, table))
    }
}

impl Facts {
    pub fn give<R: Receiver>(&self, py: Python<'_>, to: R, name: &str, dialect: Dialect) -> PyResult<R> {
        match &self.0 {
            Form::Rows(rows) => give_rows(rows.bind(py), to, name, dialect),
            Form::Columns(columns) => {
                let rows = (0..columns.first().map_or(0, Cells::rows)).map(|row| Across(&columns[..], row));
                py.detach(|| give_detached(rows, to, name))
            }
            Form::Arrow(source) => arrow_in::give(source.bind(py), to, name),
            Form::Table(table) => to.take_table(name, table.clone()),
            Form::Relation(relation) => py.detach(|| give_detached(relation.rows(), to, name)),
        }
    }
}

/// For a thread without the GIL. A signal ends the facts early.
pub fn give_detached<R: Receiver, F: Fact>(facts: impl Iterator<Item = F>, to: R, name: &str) -> PyResult<R> {
    let mut signal = Ok(());
    let go_on = |(place, _): &(usize, F)| {
        if place % (ROWS_PER_LOOK << 6) == ROWS_PER_LOOK {
            signal = Python::attach(|py| py.check_signals());
        }
        signal.is_ok()
    };
    let taken = to.take(name, facts.enumerate().take_while(go_on).map(|(_, fact)| fact));
    signal.and_then(|()| taken.map_err(exception))
}

fn give_rows<R: Receiver>(rows: &Bound<'_, PyAny>, to: R, name: &str, dialect: Dialect) -> PyResult<R> {
    let (py, mut rows, misfit) = (rows.py(), rows.try_iter()?, RefCell::new(None));
    let (mut raised, mut count) = (None, 0);
    let taken = to.take(
        name,
        std::iter::from_fn(|| {
            let row = if misfit.borrow().is_none() { rows.next()? } else { return None };
            count += 1;
            let looked = if count % ROWS_PER_LOOK == 0 { py.check_signals() } else { Ok(()) };
            looked
                .and(row)
                .map(|row| PyFact { row, dialect, failure: &misfit })
                .map_err(|error| raised = Some(error))
                .ok()
        }),
    );
    match (raised, misfit.into_inner()) {
        (_, Some(error)) if error.is_instance_of::<PyTypeError>(py) => {
            Err(FaultError::new_err(format!("in row {count} of `{name}`, {}", error.value(py))))
        }
        (Some(error), _) | (_, Some(error)) => Err(error),
        (None, None) => taken.map_err(exception),
    }
}
