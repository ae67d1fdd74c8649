use super::*;

#[test]
fn saved_forms_give_the_clean_rows() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let forms: Vec<(&str, Vec<u8>)> = vec![
        ("e.tsv", "1\t2\n30\t-4".into()),
        ("e.tsv", "\u{feff}1\t2\r\n\u{feff}30\t-4\r\n".into()),
        ("e.tsv", "1\t2\r30\t-4\r".into()),
        ("e.csv", "# a\n# b\r1,2\r30,\"-4\"\r\r\n".into()),
        ("e.txt", "#from\tto\n1\t2\n30\t-4".into()),
        ("e.facts", "\"1\"\t\"2\"\n30\t-4".into()),
        ("e.txt", "# A graph\n#\n% from\tto\n\n1\t2 \n \n\t\n#note\n30\t-4\t\n\n".into()),
        ("e.tsv", utf16("\u{feff}1\t2\r\n30\t-4\r\n", u16::to_le_bytes)),
        ("e.tsv", utf16("\u{feff}1\t2\n30\t-4\n", u16::to_be_bytes)),
        ("e.tsv", utf16("1\t2\n30\t-4\n", u16::to_le_bytes)),
        ("e.tsv", "\"1\"\t\"2\"\r\n\"30\"\t-4\r\n".into()),
        ("E.CSV", "\"1\",\"2\"\r\n,\r\n# say, \"x\n30, -4\r\n".into()),
        ("e.csv.GZ", [gzip(b"1,2\n3"), gzip(b"0,-4\n")].concat()),
        ("e.facts", "% edges\nedge(1,2).\nedge(30, -4). % last".into()),
        ("e.lp", "link(1,2). /* and */ link(30,\n-4).".into()),
    ];
    for (name, content) in forms {
        for kinds in [NUMBERS, UNTYPED] {
            assert_eq!(bench(kinds).read(name, &content), "1 2|30 -4", "{}", content.escape_ascii());
        }
    }
}

#[test]
fn untyped_cells_are_integers_only_in_their_usual_spelling() {
    let mut bench = Bench { columns: None, ..bench(&[]) };
    let read = bench.read("e.tsv", "0\t007\t-0\n9223372036854775807\t9223372036854775808\t+1\n1234567890\té\t1.5\n");
    assert_eq!(read, r#"0 "007" "-0"|9223372036854775807 "9223372036854775808" "+1"|1234567890 "é" "1.5""#);
    assert_eq!(bench.notes(), "");
    assert_says(&bench.read("e.tsv", "1|2\n"), &["vertical bars between its cells, not tabs", "--delimiter"]);
}

#[test]
fn an_odd_value_changes_no_other_wherever_it_stands() {
    for odd in [0, 1, 40, 30_000] {
        let mut bench = bench(UNTYPED);
        let cell = |row: i64| if row == odd { "007".to_owned() } else { (row + (1_i64 << 62)).to_string() };
        let content: String = (0..=30_000).map(|row| format!("{},{row}\n", cell(row))).collect();
        let shown = |row| if row == odd { format!("\"007\" {row}") } else { format!("{} {row}", cell(row)) };
        assert!(bench.read("e.csv", content) == (0..=30_000).map(shown).collect::<Vec<_>>().join("|"));
    }
}

#[test]
fn windows_1252_is_read_with_a_note_wherever_it_starts() {
    for before in [1, 40_000] {
        let (mut bench, start) = (bench(SYMBOLS), "a\ta\n".repeat(before));
        assert!(bench.read("e.tsv", [start.as_bytes(), b"Zo\xeb\t\x80\n"].concat()).ends_with(r#""Zoë" "€""#));
        assert_says(&bench.notes(), &["note: ", "Windows-1252", "`ë`"]);
        for mixed in [b"Zo\xeb\tx\nZo\xc3\xab\tx\n", b"Zo\xc3\xab\tx\nZo\xeb\tx\n"] {
            let message = bench.read("e.tsv", [start.as_bytes(), mixed].concat());
            assert_says(&message, &[&format!("e.tsv:{}", before + 2), "save the file as UTF-8"]);
        }
    }
}

#[test]
fn cells_that_may_not_be_meant_so_are_kept_with_a_warning() {
    let mangled = ["3.0", "1.23E+15", "1,234", "1\u{a0}234", "(3)", "3-", "\u{2212}3", "３", "#N/A"];
    for (cell, cause) in mangled.map(|cell| (cell, "not as an integer")).into_iter().chain([("b ", "white space")]) {
        let mut bench = bench(UNTYPED);
        assert_eq!(bench.read("e.tsv", format!("1\t2\n2\t{cell}\n")), format!("1 2|2 {cell:?}"));
        assert_says(&bench.notes(), &["warning: ", "e.tsv:2", cause]);
    }
    let mut bench = bench(UNTYPED);
    assert_eq!(bench.read("e.csv", "a,1\na,2\nTotal,3\n"), r#""a" 1|"a" 2|"Total" 3"#);
    assert_says(&bench.notes(), &["last row", "`Total`"]);
}

#[test]
fn a_stop_ends_reading() {
    let mut bench = bench(NUMBERS);
    bench.transfer.stop.request(StopReason::Time);
    assert_says(&bench.read("e.tsv", "1\t2\n"), &["time limit"]);
}

#[test]
fn faults_name_their_line_and_cure() {
    type Case<'a> = (&'a [Type], &'a str, &'a [u8], &'a [&'a str]);
    let cases: [Case<'_>; 19] = [
        (UNTYPED, "e.lp", "e(É,2).".as_bytes(), &["not a plain fact", "e(É,2)."]),
        (NUMBERS, "e.tsv", b"1\t2\n3\n", &["e.tsv:2", "1 cell", "needs 2"]),
        (NUMBERS, "e.tsv", b"1\t2\n\n3\t4\t5\n", &["e.tsv:3", "3 cells"]),
        (NUMBERS, "e.tsv", b"1\t2\n3 4\n", &["e.tsv:2", "put tabs between the cells, in place of spaces"]),
        (NUMBERS, "e.tsv", b"1\t2\n3\tdog\n", &["e.tsv:2:3", "`two` needs an integer", "`symbol`"]),
        (NUMBERS, "e.tsv", b"1\t99999999999999999999\n", &["64 bits"]),
        (NUMBERS, "e.csv", b"1,dog\n1,2\n", &["e.csv:1", "needs an integer"]),
        (SYMBOLS, "e.csv", b"a\nb,c\n", &["e.csv:1", "1 cell"]),
        (SYMBOLS, "e.csv", b"a,b,c\n", &["3 cells", "--columns"]),
        (SYMBOLS, "e.tsv", b"a\tb\n\xcc\xee\xf1\xea\xe2\xe0\tc\n", &["e.tsv:2", "as UTF-8"]),
        (SYMBOLS, "e.csv", b"a,b\n\"c,d\n", &["e.csv:2", "never closed"]),
        (SYMBOLS, "e.tsv", b"a\tb\n#c\td\n", &["e.tsv:2", "comment or a row"]),
        (SYMBOLS, "e.tsv", b"a\tb\nc\t\x81\n", &["e.tsv:2", "as UTF-8"]),
        (UNTYPED, "e.facts", b"1\t\"2\"\n", &["in quotes"]),
        (NUMBERS, "e.tsv", b"#1\t2\n#N/A\t3\n", &["e.tsv:2", "comment or a row"]),
        (SYMBOLS, "e.csv", b"Report,\n,\na,b\n", &["e.csv:1", "looks like a title"]),
        (UNTYPED, "e.lp", b"e(1,2).\nf(1,2).\n", &["e.lp:2", "another name"]),
        (NUMBERS, "e.lp", b"e(1,2).\ne(1,a).\n", &["e.lp:2", "needs an integer"]),
        (NUMBERS, "e.xz", b"\xfd7zXZ\0", &["with xz"]),
    ];
    for (kinds, name, content, parts) in cases {
        assert_says(&bench(kinds).read(name, content), parts);
    }
    let archive = gzip("1\t2\n".repeat(5000).as_bytes());
    for lost in [1, 8, archive.len() / 2] {
        assert_says(&bench(NUMBERS).read("e.gz", &archive[..archive.len() - lost]), &["e.gz:", "cut off"]);
    }
    let members = [gzip(b"1\t2\n3\t4\n"), gzip(b"5\t6\n")[..10].to_vec()].concat();
    assert_says(&bench(NUMBERS).read("e.gz", members), &["e.gz:3", "cut off"]);
}

#[test]
fn directives_mean_what_they_do_in_souffle() {
    let plain = |kinds, delimiter| bench(kinds).declared(delimiter, |_| {});
    assert_eq!(plain(SYMBOLS, "\t").read("e", "#a\t\"b\" \textra\r\n\t\n"), r##""#a" "\"b\" "|"" """##);
    assert_eq!(plain(&[Type::Symbol], "\t").read("e", "a\n\n"), r#""a"|"""#);
    assert_eq!(plain(NUMBERS, "::").read("e", "007::+2\n\n"), "7 2");
    assert_eq!(plain(SYMBOLS, ",").read("e", "[a,b],c\n"), r#""[a,b]" "c""#);
    assert_eq!(plain(&[Type::Unsigned, Type::Float], " ").read("e", "0xff 2\n0b11 -1e3\n"), "255 2.0|3 -1000.0");
    let mut picked = bench(NUMBERS).declared("\t", |table| (table.headers, table.columns) = (true, Some(vec![2, 0])));
    assert_eq!(picked.read("e", "a\tb\tc\n1\tx\t3\n"), "3 1");
    assert_says(&picked.read("e", "a\tb\tc\n1\tx\n"), &["e:2", "needs 3"]);
    let mut quoted = bench(SYMBOLS).declared(",", |table| table.quoted = true);
    assert_eq!(quoted.read("e", "\"a,\"\"\r\nb\", c\"\n"), r#""a,\"\r\nb" " c\"""#);
    assert_says(&plain(NUMBERS, "\t").read("e", "1 2\n"), &["put tabs between the cells, in place of spaces"]);
    assert_says(&plain(NUMBERS, "\t").read("e", "from\tto\n1\t2\n"), &["e:1", "`headers=true`"]);
    assert_says(&plain(SYMBOLS, "\t").read("e", "one\ttwo\na\tb\n"), &["e:1", "`headers=true`"]);
    for content in [&b"\xef\xbb\xbfa\t\xc3\xa9\r\n"[..], b"a\t\xe9\r\r\n", b"\xff\xfea\0\t\0\xe9\0\r\0"] {
        assert_eq!(plain(SYMBOLS, "\t").read("e", content), r#""a" "é""#);
    }
    let mut returns = plain(SYMBOLS, "\t");
    assert_eq!(returns.read("e", "a\tb\rc\n"), r#""a" "b\rc""#);
    assert_says(&returns.notes(), &["e:1", "carriage return"]);
    let mut nullary = plain(&[], "\t");
    for (content, rows) in [("", 0), ("()\n", 1)] {
        nullary.read("e", content);
        assert_eq!(nullary.load("e").unwrap().len(), rows);
    }
}

#[test]
fn records_and_variants_follow_their_types() {
    let (list, shape) = (Type::Record(TypeId(0)), Type::Variant(TypeId(1)));
    let mut bench = bench(&[list, shape]).declared("\t", |_| {});
    let (dot, text) = (bench.store.symbol("Dot"), bench.store.symbol("Text"));
    bench.types = vec![
        vec![Constructor { functor: Value::TUPLE, fields: vec![Type::Number, list] }],
        vec![Constructor { functor: dot, fields: vec![] }, Constructor { functor: text, fields: SYMBOLS.to_vec() }],
    ];
    let read = bench.read("e", "[1, [2,nil]]\t$Dot\nnil\t$Text(a b, \"c\\\",)\")\n");
    assert_eq!(read, "(1,(2,nil)) Dot()|nil Text(a b,c\",))");
    assert_says(&bench.read("e", "nil\t$Dot\n[1]\t$Dot\n"), &["e:2:3", "`,` should come here"]);
    assert_says(&bench.read("e", "nil\t$Box\n"), &["`$Dot` or `$Text`"]);
    let deep = format!("{}nil{}\t$Dot", "[1,".repeat(200_000), "]".repeat(200_000));
    assert!(bench.read("e", deep).starts_with("(1,(1,"));
}

#[test]
fn large_tables_give_the_same_values_and_lines_on_any_threads() {
    let texts = |row: usize| [format!("v{}", row * 5 / 6), format!("w\n\"{}", row * 7 % 5003)];
    let line = |row| format!("{},\"{}\"\n", texts(row)[0], texts(row)[1].replace('"', "\"\""));
    let content: String = (0..60_000).map(line).collect();
    let expected = bench(SYMBOLS).symbols(2, &(0..60_000).flat_map(texts).collect::<Vec<_>>());
    for threads in [1, 3] {
        let mut bench = bench(SYMBOLS);
        std::fs::write(bench.path("e.csv"), &content).unwrap();
        assert!(on_threads(threads, || bench.load("e.csv")).unwrap() == expected);
        assert_says(&on_threads(threads, || bench.read("e.csv", format!("{content}short\n"))), &["e.csv:120001"]);
    }
}

#[test]
fn only_plain_facts_take_the_bulk_path() {
    let mut bench = bench(&[]);
    let mut read = |content: &str| {
        std::fs::write(bench.path("f.lp"), content).unwrap();
        let facts = Transfer::default().read_facts(&bench.path("f.lp"), &Quoting, &mut bench.store).unwrap()?;
        Some(facts.iter().map(|f| format!("{}/{}: {}", f.name, f.rows.len(), bench.show(&f.rows))).collect::<Vec<_>>())
    };
    let facts = read("%* a *%\ne(1,éa). on.\ne(\"x, y\").// b\ne( -5000000000 , 2 ).e(3,4).").unwrap();
    assert_eq!(facts, [r#"e/3: 1 "éa"|-5000000000 2|3 4"#, "on/1: ", r#"e/1: "x, y""#]);
    let others = [
        "e(X).",
        "e(1..3).",
        "e(1;2).",
        "e(1.5).",
        "e(007).",
        "e(f(1)).",
        "e(1) :- f.",
        "e(1)",
        "e('a').",
        "e(nil).",
        "e(\"a\\n\").",
        "%* e(1).\n*%",
        "/* e(1).",
        ".decl e(x:number)",
        "a.b(1).",
        "-e(1).",
        "e(1,).",
        "(1).",
    ];
    for other in others {
        assert_eq!(read(other), None, "{other}");
    }
    assert_eq!(read(&format!("{}e(X).", "e(1,2).\n".repeat(100_000))), None);
}

proptest! {
    #[test]
    fn any_text_is_rows_or_an_error(content in "[e01,;\t\"\r\n#%().*/ é\\[\\]-]{0,40}", name in "e\\.(tsv|csv|lp)") {
        for mut bench in [bench(UNTYPED), bench(NUMBERS).declared(",", |_| {}), Bench { columns: None, ..bench(&[]) }] {
            std::fs::write(bench.path(&name), &content).unwrap();
            if let Err(message) = bench.load(&name) {
                prop_assert!(message.contains(&format!("{name}:")), "{}", message);
            }
        }
    }
}

#[test]
fn what_may_not_be_meant_as_it_is_read_gets_a_warning() {
    for (name, content, rows, warning) in [
        ("e.csv", "a,b\n# of users,% growth\n", r#""a" "b""#, "would fit as a row"),
        ("e.tsv", "1\t\"x\n2\ty\"\n", r#"1 "x\n2\ty""#, "joins several lines"),
        ("e.csv", "1,2\n2,3\x1a", r#"1 2|2 "3\u{1a}""#, "control character"),
        ("e.csv", "1,2\n2,3\0\0", r#"1 2|2 "3\0\0""#, "control character"),
        ("e.csv", "1,2\n2,1e+05\n", r#"1 2|2 "1e+05""#, "not as an integer"),
        ("e.csv", "1,2\n2,1.2e7\n", r#"1 2|2 "1.2e7""#, "not as an integer"),
        ("e.csv", "1,2\n2,1.000000e+00\n", r#"1 2|2 "1.000000e+00""#, "not as an integer"),
        ("e.csv", "1,2\n2,7.0000\n", r#"1 2|2 "7.0000""#, "not as an integer"),
    ] {
        let mut bench = bench(UNTYPED);
        assert_eq!(bench.read(name, content), rows);
        assert_says(&bench.notes(), &[warning]);
    }
    let mut bench = bench(UNTYPED);
    assert_eq!((bench.read("e.csv", "# roads, 2024\n1,12e34\n"), bench.notes()), (r#"1 "12e34""#.into(), "".into()));
}

#[test]
fn a_tar_archive_is_named() {
    for mark in ["ustar\x0000", "ustar  \0"] {
        let archive = format!("e.txt{}{mark}{}ann\n", "\0".repeat(252), "\0".repeat(247));
        assert_says(&bench(&[Type::Symbol]).read("e.tgz", gzip(archive.as_bytes())), &["a tar archive"]);
    }
}
