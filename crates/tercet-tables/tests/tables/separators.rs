use super::*;

/// Every way in which `rows` are saved here, with a file's name.
fn saved_forms(rows: &[[&str; 2]]) -> Vec<(&'static str, Vec<u8>)> {
    let mut forms = Vec::new();
    for separator in ["\t", ",", ";", " ", ", ", "   "] {
        for (quotes_all, line_end, last) in [(false, "\n", ""), (true, "\r\n", "\r\n"), (false, "\r", "\r\r")] {
            let cell = |text: &str| match quotes_all || text.contains(['"', '\n']) || text.contains(&separator[..1]) {
                true => format!("\"{}\"", text.replace('"', "\"\"")),
                false => text.to_owned(),
            };
            let line = |row: &[&str; 2]| row.map(cell).join(separator);
            let (header, title) = (line(&["Source", "Target"]), format!("{}{separator}", cell("Edges of 2024")));
            for above in
                [vec![], vec!["# Nodes: 3, Edges: 3", "% \"made", ""], vec![&*header], vec![&*title, "", &header]]
            {
                let lines: Vec<_> = above.into_iter().map(str::to_owned).chain(rows.iter().map(line)).collect();
                let text = lines.join(line_end) + last;
                let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
                let windows = text.chars().map(|character| character as u8).collect();
                forms.extend([("E.CSV", format!("\u{feff}{text}").into()), ("e.txt", utf16), ("e.tsv", windows)]);
                forms.push(("e.csv.gz", gzip(text.as_bytes())));
            }
        }
    }
    forms
}

#[test]
fn edge_lists_read_the_same_however_they_are_saved() {
    let numbers = [["1", "2"], ["2", "-3"], ["9007199254740993", "1"]];
    let words = [["Zoë", "New York"], ["New York", "a, b"], ["say \"hi\"", "two\nlines"], ["007", "Zoë"]];
    let cases = [
        (&numbers[..], NUMBERS, "1 2|2 -3|9007199254740993 1"),
        (&words[..], SYMBOLS, r#""Zoë" "New York"|"New York" "a, b"|"say \"hi\"" "two\nlines"|"007" "Zoë""#),
    ];
    for (rows, kinds, expected) in cases {
        let mut benches = [bench(kinds), bench(UNTYPED)];
        for (name, content) in saved_forms(rows) {
            for bench in &mut benches {
                assert_eq!(bench.read(name, &content), expected, "{name}: {}", content.escape_ascii());
            }
        }
    }
}

#[test]
fn a_separator_that_the_ending_does_not_name_is_noted() {
    let mut bench = bench(NUMBERS);
    assert_eq!(bench.read("e.csv", "1;2\n"), "1 2");
    assert_says(&bench.notes(), &["note: ", "semicolons", "--delimiter"]);
    assert_eq!(bench.read("e.txt", "  1  2\n 30  4 \n"), "1 2|30 4");
    assert_eq!(bench.read("e.csv", "sep=|\n1|2\n"), "1 2");
    assert_eq!(bench.notes(), "");
}

#[test]
fn text_is_not_cut_at_what_only_looks_like_a_separator() {
    assert_eq!(
        bench(&[Type::Symbol]).read("e.txt", "New York; NY\nNew York; NY\n"),
        r#""New York; NY"|"New York; NY""#
    );
    assert_eq!(bench(SYMBOLS).read("e.txt", "a, b\tc d\n"), r#""a, b" "c d""#);
    assert_eq!(bench(SYMBOLS).read("e.csv", "x,\"\na;b\nc;d\n\"\n"), r#""x" "\na;b\nc;d\n""#);
    assert_eq!(bench(SYMBOLS).read("e.tsv", "\"Heroes\" by\t5\" disk\n"), r#""\"Heroes\" by" "5\" disk""#);
    assert_eq!(bench(SYMBOLS).read("e.facts", "\"a\"\tb\n"), r#""\"a\"" "b""#);
    assert_says(&bench(&[Type::Symbol; 3]).read("e.tsv", "a b\tc\n"), &["2 cells"]);
}

#[test]
fn two_separators_that_fit_are_asked_about() {
    let content = "a;1,5\nb;2,5\n";
    assert_says(&bench(SYMBOLS).read("e.csv", content), &["e.csv:1", "commas or semicolons", "--delimiter"]);
    let told = |delimiter: &str| bench(SYMBOLS).choosing(|it| it.delimiter = Some(delimiter.to_owned()));
    assert_eq!(told(";").read("e.csv", content), r#""a" "1,5"|"b" "2,5""#);
    assert_eq!(told("::").read("e.tsv", "a:b::\"c::\"\n"), r#""a:b" "c::""#);
    assert_eq!(told(" ").read("e.csv", "a,b \t c\n"), r#""a,b" "c""#);
    assert_says(&told("").read("e.csv", content), &["delimiter is empty"]);
}

#[test]
fn the_lines_inside_a_quoted_cell_do_not_pick_the_separator() {
    for separator in [" ", ";", "\t"] {
        let text = ["a", "b", "c", "d", "e"].map(|word| format!("{word}{separator}{word}")).join("\n");
        assert_eq!(bench(UNTYPED).read("e.csv", format!("\"{text}\",1\n")), format!("{text:?} 1"));
    }
}
