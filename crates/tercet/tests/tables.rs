//! Tables in and out, from the command line, under each dialect's own notation.

use std::fs;
use std::path::Path;
use std::process::Command;

const PROGRAMS: [(&str, &str); 3] = [
    ("copy.dl", ".decl e, p(x:symbol, y:symbol)\np(X,Y) :- e(X,Y).\n"),
    ("copy.lp", "p(X,Y) :- e(X,Y).\n"),
    ("copy.P", ":- table p/2.\np(X,Y) :- e(X,Y).\n"),
];

/// Standard output, or standard error if the run failed.
fn run(folder: &Path, words: &str) -> Result<String, String> {
    let output =
        Command::new(env!("CARGO_BIN_EXE_tercet")).args(words.split(' ')).current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

#[test]
fn every_format_reads_back_in_every_dialect() {
    let rows = ["007\tNew York, NY", "a\t-5", "é\t9007199254740993"];
    for (program, rules) in PROGRAMS {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(program), rules).unwrap();
        fs::write(folder.path().join("e.tsv"), format!("\u{feff}# rows\r\n{}", rows.join("\r\n"))).unwrap();
        for table in ["p.facts", "P.CSV", "p.tsv.gz", "p.lp"] {
            run(folder.path(), &format!("run {program} -i e=e.tsv -o p={table}")).unwrap();
            let printed = run(folder.path(), &format!("run {program} -i e={table} -o p=-")).unwrap();
            let mut read_back: Vec<_> = printed.lines().collect();
            read_back.sort();
            assert_eq!(read_back, rows, "{program}, {table}");
        }
    }
}

#[test]
fn records_variants_and_floats_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let rules = ".type L = [head:symbol, tail:L]\n.type S = Dot {} | Box {w:float, h:unsigned}\n\
                 .decl p(l:L, s:S, f:float)\n";
    let fact = r#"p(["a, \"b\"]", nil], $Box(0.1, 3), 2.5). p(nil, $Dot, -1.0)."#;
    fs::write(folder.path().join("with.dl"), format!("{rules}{fact}")).unwrap();
    fs::write(folder.path().join("without.dl"), rules).unwrap();
    let expected = run(folder.path(), "run with.dl -q p(a,b,c) --sort").unwrap();
    assert_eq!(expected.lines().count(), 2);
    for table in ["p.tsv", "p.csv"] {
        run(folder.path(), &format!("run with.dl -o p={table}")).unwrap();
        assert_eq!(run(folder.path(), &format!("run without.dl -i p={table} -q p(a,b,c) --sort")).unwrap(), expected);
    }
}

#[test]
fn a_bad_row_is_shown_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("copy.dl"), ".decl e(x:number, y:number)\n.input e\n.output e\n").unwrap();
    fs::write(folder.path().join("e.facts"), "1\t2\n3\tdog\n").unwrap();
    let message = run(folder.path(), "run copy.dl").unwrap_err();
    assert!(message.contains("e.facts:2") && message.contains("`symbol`"), "{message}");
    assert!(!folder.path().join("e.csv").exists());
}
