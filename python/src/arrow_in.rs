//! Facts from an Arrow stream, read where they lie.

use crate::facts::{Receiver, give_detached};
use crate::work::FaultError;
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::{Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type};
use arrow_array::types::{UInt8Type, UInt16Type, UInt32Type, UInt64Type};
use arrow_array::{Array, ArrowPrimitiveType, LargeStringArray, RecordBatch, StringArray, StringViewArray};
use arrow_buffer::ScalarBuffer;
use arrow_schema::DataType;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ops::Deref;
use std::rc::Rc;
use tercet::{Column, Fact, Value};

pub enum Cells {
    Int(ScalarBuffer<i64>),
    Unsigned(Vec<u64>),
    Float(Vec<f64>),
    Text(StringArray),
    LargeText(LargeStringArray),
    TextViews(StringViewArray),
    /// Places in other cells.
    Coded(Vec<usize>, Box<Cells>),
}

impl Column for Cells {
    fn rows(&self) -> usize {
        match self {
            Cells::Int(numbers) => numbers.len(),
            Cells::Unsigned(numbers) => numbers.len(),
            Cells::Float(numbers) => numbers.len(),
            Cells::Text(texts) => texts.len(),
            Cells::LargeText(texts) => texts.len(),
            Cells::TextViews(texts) => texts.len(),
            Cells::Coded(places, _) => places.len(),
        }
    }

    #[inline]
    fn value(&self, row: usize) -> Value<'_> {
        match self {
            Cells::Int(numbers) => Value::Int(numbers[row]),
            Cells::Unsigned(numbers) => Value::Unsigned(numbers[row]),
            Cells::Float(numbers) => Value::Float(numbers[row]),
            Cells::Text(texts) => Value::Text(texts.value(row)),
            Cells::LargeText(texts) => Value::Text(texts.value(row)),
            Cells::TextViews(texts) => Value::Text(texts.value(row)),
            Cells::Coded(places, cells) => cells.value(places[row]),
        }
    }
}

fn widened<T: ArrowPrimitiveType<Native: Into<Wide>>, Wide>(array: &dyn Array) -> Vec<Wide> {
    array.as_primitive::<T>().values().iter().map(|&number| number.into()).collect()
}

/// `None` if values of this type mean nothing to rules. The array has rows, and no nulls.
fn cells(array: &dyn Array) -> Option<Cells> {
    let ints = |numbers: Vec<i64>| Cells::Int(numbers.into());
    Some(match array.data_type() {
        DataType::Int64 => Cells::Int(array.as_primitive::<Int64Type>().values().clone()),
        DataType::Int32 => ints(widened::<Int32Type, _>(array)),
        DataType::Int16 => ints(widened::<Int16Type, _>(array)),
        DataType::Int8 => ints(widened::<Int8Type, _>(array)),
        DataType::UInt32 => ints(widened::<UInt32Type, _>(array)),
        DataType::UInt16 => ints(widened::<UInt16Type, _>(array)),
        DataType::UInt8 => ints(widened::<UInt8Type, _>(array)),
        DataType::UInt64 => Cells::Unsigned(widened::<UInt64Type, _>(array)),
        // Sums of integers come as these.
        DataType::Decimal128(_, 0) => {
            let numbers = array.as_primitive::<Decimal128Type>().values().iter();
            ints(numbers.map(|&number| i64::try_from(number).ok()).collect::<Option<_>>()?)
        }
        DataType::Float64 => Cells::Float(widened::<Float64Type, _>(array)),
        DataType::Float32 => Cells::Float(widened::<Float32Type, _>(array)),
        DataType::Utf8 => Cells::Text(array.as_string().clone()),
        DataType::LargeUtf8 => Cells::LargeText(array.as_string().clone()),
        DataType::Utf8View => Cells::TextViews(array.as_string_view().clone()),
        DataType::Dictionary(..) => {
            let coded = array.as_any_dictionary();
            Cells::Coded(coded.normalized_keys(), Box::new(cells(coded.values())?))
        }
        _ => return None,
    })
}

/// `before` rows came ahead of this batch.
fn columns(batch: &RecordBatch, before: usize) -> Result<Vec<Cells>, String> {
    let named = batch.columns().iter().zip(batch.schema_ref().fields());
    let convert = |(array, field): (&arrow_array::ArrayRef, &arrow_schema::FieldRef)| {
        // An extension type, such as a period, means more than the numbers that it is stored as.
        let (name, extension) = (field.name(), field.extension_type_name());
        let kind = extension.map_or_else(|| array.data_type().to_string(), str::to_owned);
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        if let Some(row) = nulls.and_then(|nulls| nulls.iter().position(|is_valid| !is_valid)) {
            return Err(format!(
                "column `{name}` has no value in row {}; drop or fill such rows first",
                before + row + 1
            ));
        }
        cells(array)
            .filter(|_| extension.is_none())
            .ok_or_else(|| format!("column `{name}` has the type {kind}; cast it to integers, floats or text"))
    };
    named.map(convert).collect()
}

/// One row of some columns.
pub struct Across<C>(pub C, pub usize);

impl<C: Deref<Target = [Cells]>> Fact for Across<C> {
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self.0.iter().for_each(|cells| visit(cells.value(self.1)));
    }
}

pub fn give<R: Receiver>(source: &Bound<'_, PyAny>, to: R, name: &str) -> PyResult<R> {
    let refuse = |cause: String| FaultError::new_err(format!("cannot take the facts of `{name}`: {cause}"));
    let capsule = source.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of this name holds a stream, which its consumer may move out, leaving it released.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    // The producer may need the GIL on threads of its own.
    source.py().detach(|| {
        let batches = RecordBatchStreamReader::try_new(stream).map_err(|error| refuse(error.to_string()))?;
        let (mut failure, mut before) = (None, 0);
        let batches =
            batches.filter(|batch| !batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0)).map_while(|batch| {
                let converted =
                    batch.map_err(|error| error.to_string()).and_then(|it| Ok((columns(&it, before)?, it.num_rows())));
                let (cells, rows) = converted.map_err(|cause| failure = Some(cause)).ok()?;
                before += rows;
                let cells = Rc::<[Cells]>::from(cells);
                Some((0..rows).map(move |row| Across(cells.clone(), row)))
            });
        let taken = give_detached(batches.flatten(), to, name);
        failure.map_or(taken, |cause| Err(refuse(cause)))
    })
}
