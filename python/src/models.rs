//! Models, one at a time, from a search that runs a little ahead.

use crate::relation::Relation;
use crate::work::{Watch, exception};
use pyo3::prelude::*;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, PoisonError};
use tercet::{Dialect, Error, Model, Run, Searched};

const AHEAD: usize = 16;

/// A model's relations, its costs, and whether it is known to be optimal.
type Parts = (Vec<Relation>, Vec<i64>, bool);

enum Found {
    Model(Model),
    End(Result<Searched, Error>),
}

#[pyclass(module = "tercet._native")]
pub struct Models {
    watch: Watch,
    dialect: Dialect,
    /// `None` once the search has ended.
    found: Option<Mutex<Receiver<Found>>>,
    #[pyo3(get)]
    optimum: bool,
}

impl Models {
    pub fn start(run: Run, watch: Watch, dialect: Dialect) -> PyResult<Models> {
        let (sender, found) = mpsc::sync_channel(AHEAD);
        std::thread::Builder::new().spawn(move || {
            let send = |model| sender.send(Found::Model(model)).map_or(ControlFlow::Break(()), ControlFlow::Continue);
            let _ = sender.send(Found::End(run.models(send)));
        })?;
        Ok(Models { watch, dialect, found: Some(Mutex::new(found)), optimum: false })
    }
}

#[pymethods]
impl Models {
    fn close(&mut self) {
        self.found = None;
        self.watch.monitor.cancel();
    }

    fn advance(&mut self, py: Python<'_>) -> PyResult<Option<Parts>> {
        let Some(mut found) = self.found.take() else { return Ok(None) };
        match self.watch.receive(py, found.get_mut().unwrap_or_else(PoisonError::into_inner))? {
            Found::Model(model) => {
                self.found = Some(found);
                Ok(Some((Relation::all(&model.relations, self.dialect), model.costs, model.optimal)))
            }
            Found::End(searched) => {
                self.optimum = searched.map_err(exception)?.optimum;
                Ok(None)
            }
        }
    }
}

impl Drop for Models {
    fn drop(&mut self) {
        self.close();
    }
}
