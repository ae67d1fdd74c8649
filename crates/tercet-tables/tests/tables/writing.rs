use super::*;

#[test]
fn each_layout_spells_rows_its_own_way() {
    let mut bench = bench(UNTYPED);
    let values = vec![Value::ONE, bench.store.symbol("a, b"), bench.store.int(i64::MIN), Value::ONE];
    let rows = Rows::from_values(2, values);
    assert_eq!(bench.write("e.facts", &rows).unwrap(), b"1\ta, b\n-9223372036854775808\t1\n");
    assert_eq!(bench.write("e.csv", &rows).unwrap(), b"1,\"a, b\"\n-9223372036854775808,1\n");
    assert_eq!(bench.write("e.P", &rows).unwrap(), b"edge(1,\"a, b\").\nedge(-9223372036854775808,1).\n");
    bench.save_as(&Location::File(bench.path("atoms")), &Layout::atoms(), &rows).unwrap();
    assert_eq!(std::fs::read(bench.path("atoms")).unwrap(), b"edge(1,\"a, b\") edge(-9223372036854775808,1)");
    let mut bench = bench.declared(";", |table| (table.headers, table.quoted) = (true, true));
    assert_eq!(bench.write("e", &rows).unwrap(), b"one;two\n1;\"a, b\"\n-9223372036854775808;1\n");
}

#[test]
fn nullary_and_empty_relations_read_back() {
    let (mut bench, mut rows) = (bench(&[]), Rows::new(0));
    bench.write("e.tsv.gz", &rows).unwrap();
    assert_eq!(bench.load("e.tsv.gz").unwrap(), rows);
    rows.push(&[]);
    for (name, text) in [("e.tsv", "()\n"), ("e.lp", "edge.\n")] {
        assert_eq!(bench.write(name, &rows).unwrap(), text.as_bytes());
        assert_eq!(bench.load(name).unwrap(), rows);
    }
}

#[test]
fn large_relations_give_the_same_bytes_on_any_threads() {
    let (mut bench, square) = (bench(NUMBERS), Square(530));
    let expected: String = (0..530 * 530).map(|pair| format!("{}\t{}\n", pair / 530, pair % 530)).collect();
    for name in ["e.tsv", "e.csv.gz", "e.lp"] {
        let [one, three] = [1, 3].map(|threads| on_threads(threads, || bench.write(name, &square).unwrap()));
        assert!(one == three && (name != "e.tsv" || one == expected.as_bytes()));
        assert!(bench.load(name).unwrap() == square.to_rows());
    }
}

#[test]
fn long_cells_outlast_the_cache() {
    let mut bench = bench(SYMBOLS);
    let texts: Vec<_> = (0..6000).map(|cell| format!("{:x<4000}", cell % 2500)).collect();
    let rows = bench.symbols(2, &texts);
    bench.write("e.tsv", &rows).unwrap();
    assert!(bench.load("e.tsv").unwrap() == rows);
}

#[test]
fn a_refused_value_or_a_stop_leaves_the_old_file_and_nothing_else() {
    let mut bench = bench(UNTYPED);
    std::fs::write(bench.path("e.facts"), "old").unwrap();
    for (cell, cause) in [("a\tb", "tab"), ("12", "another kind"), ("#tag", "comment"), ("", "blank")] {
        let rows = bench.symbols(2, &["a", "b", cell, ""]);
        assert!(bench.write("e.facts", &rows).unwrap_err().contains(cause), "{cell}");
    }
    let quoted = bench.symbols(2, &["\"a\"", "\"b\""]);
    assert!(bench.write("e.facts", &quoted).unwrap_err().contains("in quotes"));
    bench.transfer.stop.request(StopReason::Interrupt);
    assert_says(&bench.write("e.facts", &Square(600)).unwrap_err(), &["interrupted"]);
    assert_eq!(std::fs::read(bench.path("e.facts")).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(bench.folder.path()).unwrap().count(), 1);
}

#[test]
fn tsv_quotes_only_what_would_not_read_back() {
    let mut bench = bench(SYMBOLS);
    let rows = bench.symbols(2, &["#a", "#a", "a\tb", "say \"a\"", "\"a\"", "a,b", "", ""]);
    assert_eq!(bench.write("e.tsv", &rows).unwrap(), b"\"#a\"\t#a\n\"a\tb\"\tsay \"a\"\n\"\"\"a\"\"\"\ta,b\n\t\"\"\n");
    assert_eq!(bench.load("e.tsv").unwrap(), rows);
}

#[test]
fn a_first_row_like_a_header_is_marked_as_data() {
    let mut bench = bench(SYMBOLS);
    let rows = bench.symbols(2, &["from", "to", "a", "b"]);
    assert_eq!(bench.write("e.csv", &rows).unwrap(), b"\"from\",to\na,b\n");
    bench.write("e.tsv.gz", &rows).unwrap();
    assert!(bench.load("e.csv").unwrap() == rows && bench.load("e.tsv.gz").unwrap() == rows);
    assert_eq!(bench.notes(), "");
    assert_eq!(bench.write("e.facts", &rows).unwrap(), b"from\tto\na\tb\n");
    assert_says(&bench.notes(), &["looks like a header", "--no-header"]);
}

#[test]
fn text_that_starts_like_another_format_reads_back() {
    let mut bench = bench(&[Type::Symbol]);
    for text in ["a\0b\0", "\0", "PK\x03\x04", "PAR1\x15", "P*M\x18", &"a\r".repeat(5000)] {
        let rows = bench.symbols(1, &[text, "\0b"]);
        bench.write("e.csv", &rows).unwrap();
        assert_eq!(bench.load("e.csv").unwrap(), rows);
    }
}

#[test]
fn formulas_get_a_warning_or_an_apostrophe() {
    let mut bench = bench(SYMBOLS);
    let (harmless, rows) = (bench.symbols(2, &["-1.5", "-"]), bench.symbols(2, &["=1+1", "-1.5", "@a", "+b,"]));
    bench.write("e.csv", &harmless).and_then(|_| bench.write("e.tsv", &rows)).unwrap();
    assert_eq!(bench.notes(), "");
    assert_eq!(bench.write("e.csv", &rows).unwrap(), b"=1+1,-1.5\n@a,\"+b,\"\n");
    assert_says(&bench.notes(), &["warning: ", "=1+1", "e.csv", "--escape-formulas"]);
    let mut bench = bench.choosing(|it| it.escape_formulas = true);
    assert_eq!(bench.write("e.csv", &rows).unwrap(), b"'=1+1,-1.5\n'@a,\"'+b,\"\n");
    assert_eq!(bench.notes(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn links_devices_and_pipes_are_written_through() {
    use std::os::fd::AsRawFd;
    let mut bench = bench(NUMBERS);
    std::os::unix::fs::symlink("real.tsv", bench.path("link.tsv")).unwrap();
    for _ in 0..2 {
        assert_eq!(bench.write("link.tsv", &Square(1)).unwrap(), b"0\t0\n");
        assert!(bench.path("link.tsv").is_symlink());
    }
    let mut save =
        |path: String| bench.save_as(&Location::File(path.into()), &Layout::facts(), &Square(600)).unwrap_err();
    assert!(save("/dev/full".into()).message().contains("No space left"));
    let (mut reader, writer) = std::io::pipe().unwrap();
    let head = std::thread::spawn(move || std::io::Read::read_exact(&mut reader, &mut [0; 10]));
    assert_eq!(save(format!("/dev/fd/{}", writer.as_raw_fd())).kind(), Kind::ClosedPipe);
    head.join().unwrap().unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn what_is_written_reads_back(
        texts in prop::collection::vec("[a1,;:\t\"\r\n#%(). é\u{feff}]{0,4}|[a-c]{9,14}|from|to|one|two|sep=|e\\(1\\)\\.", 6),
        arity in 1..=3usize,
        name in "e\\.(tsv|csv|txt|facts)",
    ) {
        let mut bench = bench(&vec![Type::Symbol; arity]);
        let rows = bench.symbols(arity, &texts);
        match bench.write(&name, &rows) {
            Ok(_) => {
                bench.choices.header = bench.notes().contains("--no-header").then_some(false);
                prop_assert_eq!(bench.load(&name), Ok(rows));
            }
            Err(message) => prop_assert!(name == "e.facts" && message.contains("`.csv`"), "{}", message),
        }
    }
}
