//! Tables in and out, from the command line, under each dialect's own notation.

mod command;

use command::{Sandbox, sorted_lines};

const PROGRAMS: [(&str, &str); 3] = [
    ("copy.dl", ".decl e, p(x:symbol, y:symbol)\np(X,Y) :- e(X,Y).\n"),
    ("copy.lp", "p(X,Y) :- e(X,Y).\n"),
    ("copy.P", ":- table p/2.\np(X,Y) :- e(X,Y).\n"),
];

fn formats() -> impl Iterator<Item = &'static str> {
    let optional = [(cfg!(feature = "parquet"), "p.parquet"), (cfg!(feature = "zstd"), "p.csv.zst")];
    ["p.facts", "P.CSV", "p.tsv.gz", "p.jsonl"].into_iter().chain(optional.into_iter().filter(|it| it.0).map(|it| it.1))
}

#[test]
fn every_format_reads_back_in_every_dialect() {
    let rows = ["007\tNew York, NY", "1.5\tb", "a\t-5", "é\t9007199254740993"];
    let sandbox = Sandbox::with(&PROGRAMS);
    sandbox.write("e.tsv", format!("\u{feff}# rows\r\n{}", rows.join("\r\n")));
    for (program, _) in PROGRAMS {
        let facts = sandbox.tercet(&format!("run {program} -i e=e.tsv -q p(X,Y) --sort")).ok();
        for table in formats() {
            sandbox.tercet(&format!("run {program} -i e=e.tsv -o p={table}")).ok();
            let read_back = sandbox.tercet(&format!("run {program} -i e={table} -q p(X,Y) --sort")).ok();
            assert_eq!(read_back, facts, "{program}, {table}");
        }
        sandbox.tercet(&format!("run {program} -i e=e.tsv -o p=p.lp")).ok();
        assert_eq!(sorted_lines(&sandbox.tercet(&format!("run {program} -i e=p.lp -o p=-")).ok()), rows);
    }
}

#[test]
fn records_variants_and_floats_read_back() {
    let rules = ".type L = [head:symbol, tail:L]\n.type S = Dot {} | Box {w:float, h:unsigned}\n\
                 .decl p(l:L, s:S, f:float)\n";
    let fact = r#"p(["a, \"b\"]\n", nil], $Box(0.1, 3), 2.5). p(nil, $Dot, -1.0)."#;
    let sandbox = Sandbox::with(&[("with.dl", &format!("{rules}{fact}")), ("without.dl", rules)]);
    let expected = sandbox.tercet("run with.dl -q p(a,b,c) --sort").ok();
    assert_eq!(expected.lines().count(), 2);
    for table in formats().chain(["p.dl"]) {
        sandbox.tercet(&format!("run with.dl -o p={table}")).ok();
        assert_eq!(sandbox.tercet(&format!("run without.dl -i p={table} -q p(a,b,c) --sort")).ok(), expected);
    }
}

#[test]
fn facts_that_are_not_plain_read_back() {
    let sandbox = Sandbox::with(&PROGRAMS);
    let cases = [
        ("dl", r#"e("a\"b\\", "two\nlines")."#),
        ("lp", r#"e(f(1,(a,"x\"")), -b). e("a", #sup)."#),
        ("P", r"e([1,2|x], 'it''s'). e(a-b, 1.0e20)."),
    ];
    for (ending, facts) in cases {
        sandbox.write(&format!("e.{ending}"), facts);
        let expected = sandbox.tercet(&format!("run copy.{ending} e.{ending} -q p(X,Y) --sort")).ok();
        sandbox.tercet(&format!("run copy.{ending} e.{ending} -o p=p.{ending}.gz")).ok();
        assert_eq!(sandbox.tercet(&format!("run copy.{ending} -i e=p.{ending}.gz -q p(X,Y) --sort")).ok(), expected);
    }
    sandbox.write("rules.lp", "e(1,2).\ne(X,X) :- e(X,_).");
    sandbox.tercet("run copy.lp -i e=rules.lp").fails(1, &["rules.lp:2", "only facts of one relation"]);
}

#[test]
fn a_bad_row_is_shown_and_nothing_is_written() {
    let rules = ".decl e(x:number, y:number)\n.input e\n.output e\n";
    let sandbox = Sandbox::with(&[("copy.dl", rules), ("e.facts", "1\t2\n3\tdog\n")]);
    sandbox.tercet("run copy.dl").fails(1, &["e.facts:2", "`symbol`"]);
    assert!(!sandbox.path("e.csv").exists());
}

#[test]
fn outputs_replace_the_old_files_together_or_not_at_all() {
    let rules: String = (0..100).map(|i| format!(".decl p{i}(x:number)\np{i}({i}).\n.output p{i}\n")).collect();
    let last = ".decl z(x:number)\n.output z(filename=\"absent/z.csv\")\n";
    let sandbox = Sandbox::with(&[("p.dl", &rules), ("last.dl", last), ("p0.csv", "old"), ("p99.csv", "old")]);
    let files = || std::fs::read_dir(sandbox.path("")).unwrap().count();
    sandbox.tercet("run p.dl last.dl").fails(1, &["z.csv"]);
    assert_eq!((sandbox.read("p0.csv") + &sandbox.read("p99.csv"), files()), ("oldold".to_owned(), 4));
    sandbox.tercet("run p.dl").ok();
    assert_eq!((sandbox.read("p0.csv") + &sandbox.read("p99.csv"), files()), ("0\n99\n".to_owned(), 102));
}

#[test]
fn options_settle_the_layout_of_all_tables_or_of_one() {
    let tables = [("e.csv", "from,to\n1,2\n"), ("f.txt", "5|6|7\n8|9|10\n")];
    let sandbox = Sandbox::with(&[("p.lp", "p(X,Y) :- e(X,Y). p(X,Y) :- f(X,Y)."), tables[0], tables[1]]);
    let run = |options: &str| sandbox.tercet(&format!("run p.lp -i e=e.csv -i f=f.txt -o p=- --sort {options}"));
    let layout = "--delimiter f=| --columns f=3,1";
    let guessed = run(layout);
    assert!(guessed.err.starts_with("note: e.csv:1: the header `from,to` is skipped"), "{guessed:?}");
    assert_eq!(guessed.ok(), "1\t2\n7\t5\n10\t8\n");
    assert_eq!(run(&format!("{layout} -w")).err, "");
    let told = run(&format!("{layout} --header"));
    assert_eq!((&*told.err, &*told.out), ("", "1\t2\n10\t8\n"));
    assert_eq!(run(&format!("{layout} --header --no-header=e")).ok(), "1\t2\n10\t8\nfrom\tto\n");
    run("--header --no-header").fails(2, &["two ways"]);
    run("--columns g=1,2").fails(2, &["`g`"]);
    run("--columns 0,1").fails(2, &["from 1"]);
    sandbox.tercet("run p.lp --header").fails(2, &["--input"]);
    let piped = sandbox.feed(&["run", "p.lp", "-i", "e=-", "--delimiter", "space", "-o", "p=-"], "a,b  c\n");
    assert_eq!(piped.ok(), "a,b\tc\n");
}

#[test]
fn formulas_are_warned_of_or_escaped() {
    let sandbox = Sandbox::with(&[("p.dl", ".decl p(x:symbol)\np(\"=A1\").\n.output p(rfc4180=true)")]);
    for (options, escaped) in [("-o p=p.csv", "'=A1\n"), ("", "\"'=A1\"\n")] {
        sandbox.tercet(&format!("run p.dl {options}")).fails(0, &["warning: ", "--escape-formulas"]);
        assert_eq!(sandbox.tercet(&format!("run p.dl --escape-formulas {options}")).err, "");
        assert_eq!(sandbox.read("p.csv"), escaped);
    }
}

#[test]
fn a_query_for_the_wrong_twin_is_told_so() {
    let sandbox = Sandbox::with(&PROGRAMS);
    sandbox.write("e.facts", "ann\t7\n\"bob\"\tann\n");
    sandbox.write("more.lp", "e(f(\"cy\"),\"8\"). n(1..3). e(\"2\",a).");
    let ask = |files: &str, goal: &str| sandbox.tercet(&format!("run {files} -i e=e.facts -q {goal}"));
    let cases = [
        ("copy.lp", r#"p("ann",Y)"#, r#"`"ann"` occurs in no fact or rule, but `ann` does"#),
        ("copy.lp more.lp", "p(f(cy),Y)", r#"but `"cy"` does"#),
        ("copy.P", "p(X,'7')", "but `7` does"),
        ("copy.dl", r#"p("bob",y)"#, r#"but `"\"bob\""` does"#),
    ];
    for (files, goal, hint) in cases {
        ask(files, goal).fails(0, &[hint]);
    }
    for goal in ["p(ann,Y)", "p(dan,Y)", "n(2)"] {
        assert_eq!(ask("copy.lp more.lp", goal).err, "");
    }
}

#[test]
fn rule_files_and_fact_files_note_a_guessed_encoding() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write("p.lp", b"p(X) :- e(X), X != \"\xe9\".\r");
    sandbox.write("e.lp", b"e(\"\xe9\"). e(\"\xeb\").\r");
    let outcome = sandbox.tercet("run p.lp e.lp -q p(X)");
    outcome.fails(0, &["p.lp is not UTF-8", "e.lp is not UTF-8"]);
    assert_eq!(outcome.out, "p(\"ë\").\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_in_every_format() {
    let sandbox = Sandbox::with(&[("p.lp", "p(1..100).")]);
    for table in formats() {
        std::os::unix::fs::symlink("/dev/full", sandbox.path(table)).unwrap();
        sandbox.tercet(&format!("run p.lp -o p={table}")).fails(1, &[table, "No space left"]);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn a_negative_number_anywhere_in_a_parquet_file_shows_no_panic() {
    let sandbox = Sandbox::with(&[("made.lp", "e(1,a). e(2,b)."), ("read.lp", "#defined e/2.")]);
    sandbox.tercet("run made.lp -o e=e.parquet").ok();
    let (whole, mut messages) = (std::fs::read(sandbox.path("e.parquet")).unwrap(), String::new());
    for place in 0..whole.len() {
        // The lowest bit of a Thrift integer is its sign.
        let mut damaged = whole.clone();
        damaged[place] |= 1;
        if damaged != whole {
            sandbox.write("damaged.parquet", damaged);
            let outcome = sandbox.tercet("run read.lp -i e=damaged.parquet --count");
            assert!(matches!(outcome.code, Some(0 | 1)) && !outcome.err.contains("panicked"), "{place}: {outcome:?}");
            messages += &outcome.err;
        }
    }
    assert!(messages.contains("a column has a negative start or length"));
}

#[test]
fn outputs_that_would_be_lost_are_refused_before_the_run() {
    let rules = "a(1). b(X) :- a(X).";
    let sandbox = Sandbox::with(&[("p.lp", rules), ("p.dl", ".decl a, b(x:number) .output a, b(filename=\"o\")")]);
    for (arguments, message) in [
        ("-o a=o.tsv -o b=./o.tsv", "`b` replaces `a` in ./o.tsv"),
        ("-o a=p.lp", "would replace the rule file"),
        ("-o a=o.tsv --stats-json o.tsv", "--stats-json"),
        ("-o a=o.csv.xz", "no `.xz` files"),
        ("-o a=o.XLSX", "no `.xlsx` files"),
    ] {
        sandbox.tercet(&format!("run p.lp {arguments}")).fails(2, &[message]);
    }
    assert_eq!((sandbox.read("p.lp"), sandbox.path("o.tsv").exists()), (rules.to_owned(), false));
    sandbox.tercet("run p.lp -o a=/dev/null -o b=/dev/null").ok();
    sandbox.tercet("run p.dl").fails(0, &["warning: `b` replaces `a`"]);
}

#[test]
fn facts_that_would_not_read_back_are_not_written() {
    let sandbox = Sandbox::with(&[("p.lp", "#show e/2."), ("p.P", ":- table e/2."), ("e.csv", "1,\"x\r\ny\"\n")]);
    sandbox.tercet("run p.lp -i e=e.csv -o e=e.lp").fails(1, &["carriage return"]);
    sandbox.tercet("run p.P -i e=e.csv -o e=e.P").ok();
    assert_eq!(sandbox.tercet("run p.P -i e=e.P -o e=-").ok(), "1\t\"x\r\ny\"\n");
}

#[test]
fn prologs_double_quotes_have_an_atom_as_their_twin() {
    let sandbox = Sandbox::with(&[("p.P", ":- table e/1. e(\"ann\"). e(bob).")]);
    sandbox.tercet("run p.P -q e(ann)").fails(0, &["`ann` occurs in no fact or rule, but `\"ann\"` does"]);
    sandbox.tercet("run p.P -q e(\"bob\")").fails(0, &["`\"bob\"` occurs in no fact or rule, but `bob` does"]);
}

#[test]
fn a_string_in_a_rule_that_a_table_has_as_a_constant_gets_a_warning() {
    let sandbox = Sandbox::with(&[("p.lp", "o(X) :- e(X,\"ann\"). o(X) :- e(X,\"Bo\")."), ("e.csv", "1,ann\n2,Bo\n")]);
    let outcome = sandbox.tercet("run p.lp -i e=e.csv -o o=-");
    outcome.fails(0, &["`\"ann\"` occurs in no fact, but `ann` does", "p.lp:1:9"]);
    assert_eq!((outcome.err.matches("warning").count(), outcome.ok()), (1, "2\n".to_owned()));
}
