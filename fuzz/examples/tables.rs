//! The first byte of an input picks the file's ending, the second the columns, and the third the options.
//! What is read is also written, and must read back the same.
#![no_main]

use std::path::PathBuf;
use tercet_model::{Column, Constructor, Location, RelationId, Rows, Sources, Span, Store, Table, Type, TypeId, Value};
use tercet_syntax::Dialect;
use tercet_tables::{Choices, Layout, Pick, Schema, Transfer};

const ENDINGS: [&str; 7] = ["tsv", "csv", "txt", "facts", "jsonl", "parquet", "lp"];
const LIST: Type = Type::Record(TypeId(0));
const COLUMNS: [(Dialect, Option<&[Type]>); 8] = [
    (Dialect::Clingo, None),
    (Dialect::Clingo, Some(&[Type::Any, Type::Any])),
    (Dialect::Xsb, Some(&[Type::Any])),
    (Dialect::Souffle, Some(&[])),
    (Dialect::Souffle, Some(&[Type::Number, Type::Number])),
    (Dialect::Souffle, Some(&[Type::Symbol, Type::Symbol])),
    (Dialect::Souffle, Some(&[Type::Symbol, Type::Unsigned, Type::Float])),
    (Dialect::Souffle, Some(&[LIST, Type::Variant(TypeId(1))])),
];

fn file(name: &str, ending: &str) -> PathBuf {
    std::env::temp_dir().join(format!("tercet-fuzz-{}-{name}.{ending}", std::process::id()))
}

fn layout(location: &Location, options: u8) -> Layout {
    let has = |bit: u8| options >> bit & 1 == 1;
    let delimiter = [None, Some(","), Some(" "), Some("::")][usize::from(options & 3)].map(str::to_owned);
    if has(7) {
        return Layout::declared(&Table {
            relation: RelationId(0),
            location: location.clone(),
            delimiter: delimiter.unwrap_or("\t".to_owned()),
            headers: has(2),
            quoted: has(3),
            columns: has(4).then(|| vec![2, 0, 1]),
            compress: false,
            span: Span::default(),
        });
    }
    let columns = has(4).then(|| vec![Pick::Place(2), if has(5) { Pick::Name("a".into()) } else { Pick::Place(1) }]);
    Layout::of(location).with(Choices { header: has(2).then(|| has(3)), delimiter, columns, escape_formulas: false })
}

fn read_back(rows: &Rows, ending: &str, schema: Schema<'_>, store: &mut Store) {
    let (path, mut transfer) = (file("out", ending), Transfer::default());
    let location = Location::File(path.clone());
    if transfer.write_table(&location, &Layout::of(&location), schema, rows, store).is_ok() {
        let header = transfer.notes.iter().any(|note| note.message().contains("like a header")).then_some(false);
        let layout = Layout::of(&location).with(Choices { header, ..Choices::default() });
        assert_eq!(&transfer.read_table(&location, &layout, schema, store).unwrap(), rows);
        std::fs::remove_file(path).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[ending, columns, options], content)) = input.split_first_chunk() else { return };
    let path = file("in", ENDINGS[usize::from(ending) % ENDINGS.len()]);
    std::fs::write(&path, content).unwrap();
    let (dialect, kinds) = COLUMNS[usize::from(columns) % COLUMNS.len()];
    let column = |(&kind, name): (&Type, &str)| Column { name: name.to_owned(), kind };
    let declared = kinds.map(|kinds| kinds.iter().zip(["one", "two", "z"]).map(column).collect::<Vec<_>>());
    let (mut store, mut transfer) = (Store::default(), Transfer::default());
    let types = [
        vec![Constructor { functor: Value::TUPLE, fields: vec![Type::Symbol, LIST] }],
        vec![Constructor { functor: store.symbol("Box"), fields: vec![Type::Number] }],
    ];
    let schema = Schema { name: "e", columns: declared.as_deref(), types: &types, notation: dialect.notation() };
    let location = Location::File(path.clone());
    let result = transfer.read_table(&location, &layout(&location, options), schema, &mut store);
    if let (Ok(rows), Some(_)) = (&result, kinds) {
        // Untyped facts may need a dialect's parser.
        let endings = ENDINGS.len() - usize::from(dialect != Dialect::Souffle);
        read_back(rows, ENDINGS[usize::from(columns >> 3) % endings], schema, &mut store);
    }
    tercet_fuzz::show(result, &transfer.notes, &Sources::default());
    tercet_fuzz::show(transfer.read_facts(&path, dialect.notation(), &mut store), &[], &Sources::default());
    std::fs::remove_file(path).unwrap();
});
