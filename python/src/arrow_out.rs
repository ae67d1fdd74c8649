//! A relation's columns for Arrow and NumPy, handed over without a copy.

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Float64Array, Int64Array, LargeStringArray, UInt64Array};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{ArrowError, Field, Schema};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};
use std::sync::Arc;
use tercet::{Array, Relation};

/// A stream holds this much of a relation at a time, so a reader that stops early never expands a closure.
const BATCH_ROWS: usize = 1 << 20;

fn arrow(array: Array) -> Result<ArrayRef, ArrowError> {
    Ok(match array {
        Array::Int(numbers) => Arc::new(Int64Array::from(numbers)),
        Array::Unsigned(numbers) => Arc::new(UInt64Array::from(numbers)),
        Array::Float(numbers) => Arc::new(Float64Array::from(numbers)),
        Array::Text { text, offsets } | Array::Spelled { text, offsets } => {
            Arc::new(LargeStringArray::try_new(OffsetBuffer::new(offsets.into()), text.into_bytes().into(), None)?)
        }
        _ => return Err(ArrowError::NotYetImplemented("a column of an unknown kind".into())),
    })
}

fn failed(error: ArrowError) -> PyErr {
    PyRuntimeError::new_err(error.to_string())
}

/// The names of the columns whose values are only spelled.
pub fn spelled(relation: &Relation, arrays: &[Array]) -> Vec<String> {
    let spelled = relation.columns().zip(arrays).filter(|(_, array)| matches!(array, Array::Spelled { .. }));
    spelled.map(|(name, _)| name.to_owned()).collect()
}

/// Also returns what [`spelled`] does.
pub fn stream(relation: &Relation) -> PyResult<(FFI_ArrowArrayStream, Vec<String>)> {
    let convert = |arrays: Vec<Array>| arrays.into_iter().map(arrow).collect::<Result<Vec<_>, _>>();
    let mut batches = relation.batches(BATCH_ROWS);
    let first = batches.next().unwrap_or_default();
    let (spelled, first) = (spelled(relation, &first), convert(first).map_err(failed)?);
    let fields = relation.columns().zip(&first).map(|(name, array)| Field::new(name, array.data_type().clone(), false));
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let options = RecordBatchOptions::new().with_row_count(first.is_empty().then_some(relation.len() as usize));
    let shared = schema.clone();
    let batch = move |arrays: Result<_, _>| RecordBatch::try_new_with_options(shared.clone(), arrays?, &options);
    let batches = std::iter::once(Ok(first)).chain(batches.map(convert)).map(batch);
    Ok((FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema))), spelled))
}

pub fn column(py: Python<'_>, mut array: Array) -> PyResult<Py<PyAny>> {
    let (kind, address, len) = match &mut array {
        Array::Int(numbers) => ('i', numbers.as_mut_ptr().expose_provenance(), numbers.len()),
        Array::Unsigned(numbers) => ('u', numbers.as_mut_ptr().expose_provenance(), numbers.len()),
        Array::Float(numbers) => ('f', numbers.as_mut_ptr().expose_provenance(), numbers.len()),
        _ => return Texts(arrow(array).map_err(failed)?).into_py_any(py),
    };
    Numbers { _owner: array, kind, address, len }.into_py_any(py)
}

/// Numbers for NumPy, which keeps this object alive and may write to them. Nothing here reads them again.
#[pyclass(frozen, module = "tercet._native")]
pub struct Numbers {
    _owner: Array,
    kind: char,
    address: usize,
    len: usize,
}

#[pymethods]
impl Numbers {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (interface, order) = (PyDict::new(py), if cfg!(target_endian = "little") { '<' } else { '>' });
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.len,))?;
        interface.set_item("typestr", format!("{order}{}8", self.kind))?;
        interface.set_item("data", (self.address, false))?;
        Ok(interface)
    }
}

#[pyclass(frozen, module = "tercet._native")]
pub struct Texts(ArrayRef);

#[pymethods]
impl Texts {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The interface lets a producer keep its own schema.
        drop(requested_schema);
        let (array, schema) = arrow_array::ffi::to_ffi(&self.0.to_data()).map_err(failed)?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }

    fn to_list(&self) -> Vec<&str> {
        self.0.as_string::<i64>().iter().flatten().collect()
    }
}
