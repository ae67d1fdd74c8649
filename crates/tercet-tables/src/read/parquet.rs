//! Parquet: flat columns of integers, floats, text and truth values, read a batch of rows at a time.

use super::cell::{is_mangled_integer, scalar};
use super::field::Field;
use super::flaw::Problem;
use super::gathered::Gathered;
use super::{Reader, record};
use parquet::basic::{Compression, ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tercet_model::{Column, Diagnostic, Rows, Term, Type, Value};

/// The key under which a file lists, by number from 0, its text columns whose cells are read as in CSV. They hold
/// numbers and text, which no type of Parquet does.
pub const SPELLED_COLUMNS: &str = "tercet.spelled_columns";
const BATCH_ROWS: usize = 1 << 13;

/// Why a batch of one column cannot be read.
enum Failure {
    Damaged(ParquetError),
    /// With the row's place in the batch, and the cell.
    Cell(Problem, usize, String),
    NotUtf8(usize),
}

/// One column of the table, on its way into one of the relation.
struct Wanted<'a> {
    leaf: usize,
    name: &'a str,
    column: &'a Column,
    is_unsigned: bool,
    is_spelled: bool,
    /// The definition level of a value that is there.
    present: i16,
}

/// What `column` holds, if that is nothing that a relation can.
fn foreign_type(column: &ColumnDescriptor) -> Option<&'static str> {
    use ConvertedType::*;
    match (column.physical_type(), column.converted_type(), column.logical_type_ref()) {
        _ if column.max_rep_level() > 0 || column.path().parts().len() > 1 => Some("lists or nested fields"),
        (Physical::INT32 | Physical::INT64, DECIMAL, _) if column.type_scale() == 0 => None,
        (_, DECIMAL, _) => Some("decimals"),
        (Physical::INT96, ..)
        | (_, DATE | TIME_MILLIS | TIME_MICROS | TIMESTAMP_MILLIS | TIMESTAMP_MICROS, _)
        | (.., Some(LogicalType::Time(_) | LogicalType::Timestamp(_))) => Some("dates or times"),
        (Physical::FIXED_LEN_BYTE_ARRAY, ..) => Some("bytes of a fixed length"),
        _ => None,
    }
}

/// The next `rows` values of a column.
fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    wanted: &Wanted<'_>,
) -> Result<Vec<T::T>, Failure> {
    let (mut values, mut levels) = (Vec::new(), Vec::new());
    reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(Failure::Damaged)?;
    if let Some(row) = levels.iter().position(|&level| level < wanted.present) {
        return Err(Failure::Cell(Problem::Null { column: wanted.column.name.clone() }, row, "null".to_owned()));
    }
    let short = || Failure::Damaged(ParquetError::General("a column is shorter than its rows".to_owned()));
    if values.len() == rows { Ok(values) } else { Err(short()) }
}

impl Reader<'_> {
    pub(super) fn parquet(&mut self) -> Result<Rows, Diagnostic> {
        // The `parquet` crate trusts some of a file's lengths, and panics where they lie.
        catch_unwind(AssertUnwindSafe(|| {
            let file: Result<Box<dyn FileReader>, _> = match self.source.file.take() {
                Some(file) => SerializedFileReader::new(file).map(|file| Box::new(file) as _),
                None => {
                    self.source.fill(u64::MAX)?;
                    let bytes = bytes::Bytes::from(std::mem::take(&mut self.source.pending));
                    SerializedFileReader::new(bytes).map(|file| Box::new(file) as _)
                }
            };
            self.row_groups(&*file.map_err(|error| self.damaged(error))?)
        }))
        .unwrap_or_else(|_| Err(self.damaged("its parts do not agree")))
    }

    fn damaged(&self, cause: impl Display) -> Diagnostic {
        let message = format!("cannot read {}: it is cut off or damaged ({cause})", self.source.name);
        Diagnostic::fault(message).help("fetch or make the file again")
    }

    /// The first leaf of the table's column `place`, if a relation can hold its values.
    fn leaf(&self, schema: &SchemaDescriptor, place: usize, name: &str) -> Result<usize, Diagnostic> {
        let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == place);
        match leaf.map_or(Err("no fields"), |leaf| foreign_type(&schema.column(leaf)).map_or(Ok(leaf), Err)) {
            Ok(leaf) => Ok(leaf),
            Err(what) => {
                let error = Diagnostic::fault(format!("column `{name}` of {} holds {what}", self.source.name));
                Err(error.help("cast it to integers or text, or leave it out with --columns"))
            }
        }
    }

    fn row_groups(&mut self, file: &dyn FileReader) -> Result<Rows, Diagnostic> {
        let about = file.metadata().file_metadata();
        let (schema, pairs) = (about.schema_descr(), about.key_value_metadata().into_iter().flatten());
        let spelled = pairs.filter(|pair| pair.key == SPELLED_COLUMNS).find_map(|pair| pair.value.as_deref());
        let names: Vec<&str> = schema.root_schema().get_fields().iter().map(|field| field.name()).collect();
        let selection = self.select(Some(&names), names.len())?;
        let arity = selection.columns.len();
        if arity == 0 || (!selection.is_picked && arity != names.len()) {
            let (file, relation) = (&self.source.name, self.schema.name);
            let error = format!("{file} has the columns `{}`, and `{relation}` needs {arity}", names.join("`, `"));
            return Err(Diagnostic::fault(error).help("pick as many with --columns"));
        }
        let mut wanted = Vec::new();
        for (column, &place) in selection.columns.iter().zip(&selection.places) {
            let leaf = self.leaf(schema, place, names[place])?;
            let described = schema.column(leaf);
            let is_unsigned = matches!(described.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
            let is_spelled = spelled.unwrap_or_default().split(',').any(|listed| listed.parse() == Ok(place));
            let present = described.max_def_level();
            wanted.push(Wanted { leaf, name: names[place], column, is_unsigned, is_spelled, present });
        }
        let (mut gathered, mut cells) = (Gathered::new(arity), Vec::new());
        for group in 0..file.num_row_groups() {
            let group = file.get_row_group(group).map_err(|error| self.damaged(error))?;
            let is_negative = |chunk: &ColumnChunkMetaData| {
                chunk.dictionary_page_offset().unwrap_or(0).min(chunk.data_page_offset()).min(chunk.compressed_size())
                    < 0
            };
            if group.metadata().columns().iter().any(is_negative) {
                return Err(self.damaged("a column has a negative start or length"));
            }
            let is_foreign = |it: &Wanted<'_>| {
                matches!(group.metadata().column(it.leaf).compression(), Compression::BROTLI(_) | Compression::LZO)
            };
            if wanted.iter().any(is_foreign) {
                let error =
                    Diagnostic::fault(format!("cannot read {}: it is compressed with Brotli or LZO", self.source.name));
                return Err(error.help("write it with Snappy, zstd, gzip or LZ4"));
            }
            let readers = wanted.iter().map(|wanted| group.get_column_reader(wanted.leaf));
            let mut readers = readers.collect::<Result<Vec<_>, _>>().map_err(|error| self.damaged(error))?;
            let mut left = usize::try_from(group.metadata().num_rows()).map_err(|error| self.damaged(error))?;
            while left > 0 {
                self.source.stop.check()?;
                let (rows, start) = (left.min(BATCH_ROWS), gathered.values.len());
                gathered.values.resize(start + rows * arity, Value::ZERO);
                for (column, (reader, wanted)) in readers.iter_mut().zip(&wanted).enumerate() {
                    cells.clear();
                    self.column(reader, rows, wanted, &mut cells)
                        .map_err(|it| self.failed(it, start / arity, wanted))?;
                    let places = gathered.values[start + column..].iter_mut().step_by(arity);
                    places.zip(&cells).for_each(|(place, &value)| *place = value);
                }
                left -= rows;
            }
        }
        Ok(gathered.into_rows())
    }

    fn failed(&self, failure: Failure, rows_before: usize, wanted: &Wanted<'_>) -> Diagnostic {
        let place = |row: usize| format!("{}, row {}, `{}`", self.source.name, rows_before + row + 1, wanted.name);
        match failure {
            Failure::Damaged(error) => self.damaged(error),
            Failure::NotUtf8(row) => Diagnostic::fault(format!("{}: these bytes are not UTF-8 text", place(row))),
            Failure::Cell(problem, row, cell) => {
                Diagnostic::fault(format!("{}: {problem}: `{cell:.80}`", place(row))).help(problem.cure())
            }
        }
    }

    /// Appends the values of the next `rows` of one column to `cells`.
    fn column(
        &mut self,
        reader: &mut ColumnReader,
        rows: usize,
        wanted: &Wanted<'_>,
        cells: &mut Vec<Value>,
    ) -> Result<(), Failure> {
        match reader {
            ColumnReader::Int32ColumnReader(reader) => {
                batch(reader, rows, wanted)?.into_iter().try_for_each(|number| {
                    self.integer(if wanted.is_unsigned { (number as u32).into() } else { number.into() }, wanted, cells)
                })
            }
            ColumnReader::Int64ColumnReader(reader) => {
                batch(reader, rows, wanted)?.into_iter().try_for_each(|number| {
                    self.integer(if wanted.is_unsigned { (number as u64).into() } else { number.into() }, wanted, cells)
                })
            }
            ColumnReader::FloatColumnReader(reader) => (batch(reader, rows, wanted)?.iter())
                .try_for_each(|number| self.field(Field::Number(&format!("{number:?}")), wanted, cells)),
            ColumnReader::DoubleColumnReader(reader) => (batch(reader, rows, wanted)?.iter())
                .try_for_each(|number| self.field(Field::Number(&format!("{number:?}")), wanted, cells)),
            ColumnReader::BoolColumnReader(reader) => (batch(reader, rows, wanted)?.iter())
                .try_for_each(|&truth| self.field(Field::Text(if truth { "true" } else { "false" }), wanted, cells)),
            ColumnReader::ByteArrayColumnReader(reader) => batch(reader, rows, wanted)?.iter().try_for_each(|bytes| {
                let text = str::from_utf8(bytes.data()).map_err(|_| Failure::NotUtf8(cells.len()))?;
                self.field(Field::Text(text), wanted, cells)
            }),
            _ => Err(Failure::Damaged(ParquetError::General("a column is not of its own type".to_owned()))),
        }
    }

    #[inline]
    fn integer(&mut self, number: i128, wanted: &Wanted<'_>, cells: &mut Vec<Value>) -> Result<(), Failure> {
        match (i64::try_from(number), wanted.column.kind) {
            (Ok(number), Type::Any | Type::Number) | (Ok(number @ 0..), Type::Unsigned) => {
                cells.push(self.store.int(number))
            }
            _ => self.field(Field::Number(itoa::Buffer::new().format(number)), wanted, cells)?,
        }
        Ok(())
    }

    fn field(&mut self, field: Field<'_>, wanted: &Wanted<'_>, cells: &mut Vec<Value>) -> Result<(), Failure> {
        let (Field::Number(text) | Field::Text(text), column) = (field, wanted.column);
        let failed = |problem| Failure::Cell(problem, cells.len(), text.to_owned());
        let notation = self.schema.notation;
        let term = if wanted.is_spelled { scalar(text, column, notation) } else { field.read(column, notation) };
        let value = match term.map_err(failed)? {
            Some(term @ Term::String(_)) if matches!(field, Field::Number(_)) && is_mangled_integer(text) => {
                let message =
                    format!("column `{}` of {} holds floats, which are read as text", wanted.name, self.source.name);
                if self.source.notes.iter().all(|note| note.message() != message) {
                    self.source
                        .notes
                        .push(Diagnostic::warning(message).help("if they are meant as integers, cast them"));
                }
                self.store.intern(term)
            }
            Some(term) => self.store.intern(term),
            None => {
                record::read(text, column, self.schema.types, self.store).map_err(|(problem, _)| failed(problem))?
            }
        };
        cells.push(value);
        Ok(())
    }
}
