//! Parquet, a row group at a time. A column without a type gets the one that holds all its values.

use super::style::Style;
use crate::read::{SPELLED_COLUMNS, untyped};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as Field;
use std::sync::Arc;
use tercet_model::{Diagnostic, Groups, Stop, Term, Type, Value};

/// How many values a row group holds.
const GROUP_VALUES: usize = 1 << 20;
/// How many values of a column are handed over at once.
const BATCH_VALUES: usize = 1 << 13;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Held {
    Integers,
    Unsigned,
    Floats,
    Text,
    /// Numbers and text, each spelled as in CSV.
    Spelled,
}

type Visit<'a> = dyn FnMut(&[Value], &[Value]) -> Result<(), Diagnostic> + 'a;

/// Gives `visit` the shared columns and the last column of each group that has tuples.
fn each_group(groups: &dyn Groups, stop: &Stop, visit: &mut Visit<'_>) -> Result<(), Diagnostic> {
    let (mut prefix, mut last) = (Vec::new(), Vec::new());
    (0..groups.group_count()).try_for_each(|group| {
        stop.check()?;
        groups.read_group(group, &mut prefix, &mut last);
        if last.is_empty() { Ok(()) } else { visit(&prefix, &last) }
    })
}

fn held(style: &Style<'_>, groups: &dyn Groups, stop: &Stop) -> Result<Vec<Held>, Diagnostic> {
    let declared = |column: usize| match style.schema.columns?[column].kind {
        Type::Any => None,
        Type::Number => Some(Held::Integers),
        Type::Unsigned => Some(Held::Unsigned),
        Type::Float => Some(Held::Floats),
        Type::Symbol | Type::Record(_) | Type::Variant(_) => Some(Held::Text),
    };
    let mut seen: Vec<Option<Held>> = vec![None; groups.arity()];
    if (0..groups.arity()).any(|column| declared(column).is_none()) {
        each_group(groups, stop, &mut |prefix, last| {
            for (column, &value) in prefix.iter().enumerate().chain(last.iter().map(|value| (prefix.len(), value))) {
                let own = match style.store.term(value) {
                    Term::Int(_) => Held::Integers,
                    Term::Float(_) => Held::Floats,
                    _ => Held::Text,
                };
                seen[column] = Some(if seen[column].is_none_or(|held| held == own) { own } else { Held::Spelled });
            }
            Ok(())
        })?;
    }
    Ok((0..groups.arity()).map(|column| declared(column).or(seen[column]).unwrap_or(Held::Integers)).collect())
}

fn failed(error: ParquetError) -> Diagnostic {
    Diagnostic::fault(format!("cannot write Parquet: {error}"))
}

fn open(style: &Style<'_>, held: &[Held]) -> Result<SerializedFileWriter<Vec<u8>>, ParquetError> {
    let field = |(column, held): (usize, &Held)| {
        let (physical, logical) = match held {
            Held::Integers => (Physical::INT64, None),
            Held::Unsigned => (Physical::INT64, Some(LogicalType::integer(64, false))),
            Held::Floats => (Physical::DOUBLE, None),
            Held::Text | Held::Spelled => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let name = style.column_name(column);
        let field = Field::primitive_type_builder(&name, physical).with_repetition(Repetition::REQUIRED);
        field.with_logical_type(logical).build().map(Arc::new)
    };
    let fields = held.iter().enumerate().map(field).collect::<Result<_, _>>()?;
    let schema = Field::group_type_builder("schema").with_fields(fields).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))?;
    let spelled: Vec<_> = (0..held.len()).filter(|&it| held[it] == Held::Spelled).map(|it| it.to_string()).collect();
    if !spelled.is_empty() {
        file.append_key_value_metadata(KeyValue::new(SPELLED_COLUMNS.to_owned(), spelled.join(",")));
    }
    Ok(file)
}

fn write_batch(
    style: &Style<'_>,
    held: Held,
    values: &[Value],
    column: &mut ColumnWriter<'_>,
) -> Result<(), Diagnostic> {
    let terms = values.iter().map(|&value| style.store.term(value));
    let text = |&value: &Value| -> Result<ByteArray, Diagnostic> {
        if held == Held::Text {
            return Ok(style.field(value)?.0.into_bytes().into());
        }
        let text = style.text(value);
        style.check_kind(value, || style.store.find(untyped(&text, style.schema.notation)))?;
        Ok(text.into_bytes().into())
    };
    let mistyped = || failed(ParquetError::General(format!("a value of `{}` is not of its type", style.schema.name)));
    let written = match column {
        ColumnWriter::Int64ColumnWriter(column) => {
            let bits = terms.map(|term| match term {
                Term::Int(number) => Some(number),
                Term::Unsigned(number) => Some(number as i64),
                _ => None,
            });
            column.write_batch(&bits.collect::<Option<Vec<_>>>().ok_or_else(mistyped)?, None, None)
        }
        ColumnWriter::DoubleColumnWriter(column) => {
            let numbers = terms.map(|term| if let Term::Float(number) = term { Some(number) } else { None });
            column.write_batch(&numbers.collect::<Option<Vec<_>>>().ok_or_else(mistyped)?, None, None)
        }
        ColumnWriter::ByteArrayColumnWriter(column) => {
            column.write_batch(&values.iter().map(text).collect::<Result<Vec<_>, _>>()?, None, None)
        }
        _ => return Err(mistyped()),
    };
    written.map(drop).map_err(failed)
}

/// Gives the bytes of the file to `out`, in order.
pub fn write(
    style: &Style<'_>,
    groups: &dyn Groups,
    stop: &Stop,
    out: &mut dyn FnMut(&[u8]) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    if groups.arity() == 0 {
        let error = Diagnostic::fault(format!("Parquet cannot hold `{}`, which has no columns", style.schema.name));
        return Err(error.help("write it as TSV, JSON Lines or facts"));
    }
    let held = held(style, groups, stop)?;
    let mut file = open(style, &held).map_err(failed)?;
    let mut write_group = |columns: &mut [Vec<Value>]| {
        let mut group = file.next_row_group().map_err(failed)?;
        for (values, &held) in columns.iter_mut().zip(&held) {
            let Some(mut column) = group.next_column().map_err(failed)? else { break };
            for batch in values.chunks(BATCH_VALUES) {
                stop.check()?;
                write_batch(style, held, batch, column.untyped())?;
            }
            column.close().map_err(failed)?;
            values.clear();
        }
        group.close().map_err(failed)?;
        out(&std::mem::take(file.inner_mut()))
    };
    let (mut columns, group_rows) = (vec![Vec::new(); groups.arity()], GROUP_VALUES.div_ceil(groups.arity()));
    each_group(groups, stop, &mut |prefix, last| {
        last.chunks(BATCH_VALUES).try_for_each(|last| {
            columns.iter_mut().zip(prefix).for_each(|(column, &value)| column.resize(column.len() + last.len(), value));
            columns[prefix.len()].extend_from_slice(last);
            if columns[0].len() < group_rows { Ok(()) } else { write_group(&mut columns) }
        })
    })?;
    if !columns[0].is_empty() {
        write_group(&mut columns)?;
    }
    out(&file.into_inner().map_err(failed)?)
}
