//! The formats that need a Cargo feature. `cargo test` at the workspace's root has them all.

#[cfg(any(feature = "json", feature = "parquet", feature = "zstd"))]
use super::*;

#[cfg(feature = "zstd")]
#[test]
fn zstd_reads_all_its_frames_or_fails() {
    let mut bench = bench(NUMBERS);
    let archive = bench.write("E.CSV.ZST", &Square(530)).unwrap();
    assert!(archive.len() < 530 * 530 * 4 && bench.load("E.CSV.ZST").unwrap() == Square(530).to_rows());
    for lost in [1, archive.len() / 3] {
        assert_says(&bench.read("e.csv.zst", &archive[..archive.len() - lost]), &["e.csv.zst:", "cut off", "zstd -t"]);
    }
}

#[cfg(feature = "json")]
#[test]
fn json_lines_keep_numbers_and_text_apart() {
    let objects = "{\"a\": 9007199254740993, \"b\": \"12\"}\r\n\n{\"b\": \"\\u00e9\\n\", \"a\": true}";
    for name in ["e.jsonl", "e.txt"] {
        assert_eq!(bench(UNTYPED).read(name, objects), r#"9007199254740993 "12"|"true" "é\n""#);
    }
    assert_eq!(bench(NUMBERS).read("E.NDJSON", "[1, \"2\"]\n[3,4]\n"), "1 2|3 4");
    assert_eq!(bench(NUMBERS).read("e.jsonl", r#"{"two": 2, "more": [null], "one": 1}"#), "1 2");
    let mut picked = bench(NUMBERS).choosing(|it| it.columns = Some(vec![Pick::Name("c".into()), Pick::Place(1)]));
    assert_eq!(picked.read("e.jsonl", r#"{"a": 1, "b": null, "c": 3}"#), "3 1");
    let faults = [
        (r#"{"a":1}"#, "lacks the key \"b\""),
        (r#"{"a":1,"a":2}"#, "twice"),
        (r#"{"a":1,"b":2,"c":3}"#, "3 cells"),
        (r#"{"a":1,"b":null}"#, "no value"),
        (r#"{"a":1,"b":[2]}"#, "not a string or a number"),
        (r#"{"a":1,"b":2.5}"#, "needs an integer"),
        (r#"{"a":1,"b":"#, "not a row of JSON"),
        ("[1,2]", "mixes"),
    ];
    for (row, cause) in faults {
        assert_says(&bench(NUMBERS).read("e.jsonl", format!("{{\"a\":0,\"b\":0}}\n{row}\n")), &["e.jsonl:2", cause]);
    }
    assert_says(&bench(NUMBERS).read("e.json", "[\n[1,2]\n]"), &["e.json:1", "jq -c"]);
}

#[cfg(all(feature = "json", feature = "parquet"))]
#[test]
fn typed_formats_read_back() {
    let mut typed = bench(&[Type::Unsigned, Type::Float, Type::Symbol]);
    let terms = [Term::Unsigned(u64::MAX), Term::Float(0.1), Term::Symbol("12")];
    let more = [Term::Int(0), Term::Float(f64::NEG_INFINITY), Term::Symbol("\"é\"\t\n")];
    let rows = Rows::from_values(3, terms.into_iter().chain(more).map(|term| typed.store.intern(term)).collect());
    let first = b"{\"one\":18446744073709551615,\"two\":0.1,\"three\":\"12\"}\n";
    assert!(typed.write("e.jsonl", &rows).unwrap().starts_with(first));
    let mut untyped = bench(UNTYPED);
    let terms = [Term::Int(i64::MIN), Term::Symbol("12"), Term::Symbol("007"), Term::Symbol("")];
    let mixed = Rows::from_values(2, terms.map(|term| untyped.store.intern(term)).to_vec());
    for name in ["e.jsonl", "e.parquet", "e.parquet.gz"] {
        for (bench, rows) in [(&mut typed, &rows), (&mut untyped, &mixed), (&mut bench(NUMBERS), &Rows::new(2))] {
            bench.write(name, rows).unwrap();
            assert_eq!(&bench.load(name).unwrap(), rows, "{name}");
        }
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_whole_or_an_error() {
    let mut bench = bench(NUMBERS);
    let file = bench.write("e.parquet", &Square(750)).unwrap();
    assert!(bench.load("e.parquet").unwrap() == Square(750).to_rows());
    assert_says(&bench.read("e.parquet", &file[..file.len() - 9]), &["e.parquet", "cut off"]);
    assert_says(&bench.read("e.parquet", "1\t2\n"), &["not a Parquet file"]);
    assert_says(&super::bench(&[Type::Any; 3]).read("e.tsv", &file), &["`one`, `two`", "needs 3"]);
    let mut texts = super::bench(SYMBOLS);
    let rows = texts.symbols(2, &["1", "2", "3", "dog"]);
    assert_says(
        &bench.read("e.parquet", texts.write("e.parquet", &rows).unwrap()),
        &["row 2", "needs an integer", "dog"],
    );
}
