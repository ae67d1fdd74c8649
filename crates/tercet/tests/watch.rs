//! `tercet watch`, and the live object behind it.
#![cfg(feature = "dataflow")]

mod command;

use command::{Outcome, Sandbox};
use std::io::{BufRead, BufReader, Write};
use tercet::{Dialect, ErrorKind, Live, Monitor, Program};

const CLOSURE: &str = "path(X,Y) :- edge(X,Y).\npath(X,Y) :- path(X,Z), edge(Z,Y).\n";

fn watch(file: &str, rules: &str, input: &str) -> Outcome {
    Sandbox::with(&[(file, rules)]).feed(&["watch", file], input)
}

/// The output on one line.
fn flat(text: &str) -> String {
    text.lines().collect::<Vec<_>>().join(" ")
}

#[test]
fn each_dialect_prints_what_is_gained_and_lost() {
    for (file, heading) in [
        ("p.dl", ".decl edge, path(x:number, y:number) .output path"),
        ("p.lp", "#show path/2."),
        ("p.P", ":- table path/2."),
    ] {
        let input = "+edge(2,3).\ncommit.\n-edge(1,2).\n+edge(3,2).\ncommit.\n";
        let outcome = watch(file, &format!("{heading}\n{CLOSURE}edge(1,2)."), input);
        let expected = "+path(1,2). commit. +path(1,3). +path(2,3). commit. \
            -path(1,2). -path(1,3). +path(2,2). +path(3,2). +path(3,3). commit.";
        assert_eq!((outcome.err.clone(), flat(&outcome.ok())), (String::new(), expected.to_owned()), "{file}");
    }
}

#[test]
fn facts_are_sets_and_the_last_edit_counts() {
    let input = "\u{feff}+a(1).\r\n+a(1).\r\n-a(7).\r\ncommit.\r\n\r\n% again\n+a(1).\ncommit.\n-a(1).\ncommit.\n\
        +a(2).\n-a(2).\n-a(3).\n +a(3)\ncommit\n-b(3).\n+b(7).\ncommit.";
    let outcome = watch("p.P", ":- table b/1.  b(X) :- a(X).", input);
    assert_eq!(flat(&outcome.ok()), "commit. +b(1). commit. commit. -b(1). commit. +b(3). commit. +b(7). commit.");
}

#[test]
fn what_is_printed_can_be_read_again() {
    for (file, rules, facts) in [
        (
            "p.dl",
            ".type R = [s:symbol, r:R] .decl a(s:symbol, f:float, u:unsigned, r:R) .decl b() .output a, b",
            r#"+a("x \"y\"",0.5,18446744073709551615,["z",nil]). +b()."#,
        ),
        ("p.lp", "#defined a/2. #defined b/0. c :- a(1,1), b.", r#"+a("x y",f(-3,(b,c))). +b."#),
        ("p.P", ":- table a/2, b/0.", "+a('x y',[1.5,f(b)]). +b."),
    ] {
        let added = facts.replace(". +", ".\n+") + "\ncommit.\n";
        let printed = watch(file, rules, &added).ok();
        let printed = printed.strip_prefix("commit.\n").unwrap();
        let removed = printed.replace("+a", "-a").replace("+b", "-b");
        assert_eq!(printed.lines().count(), 3, "{printed}");
        assert_eq!(watch(file, rules, &(added + &removed)).ok(), format!("commit.\n{printed}{removed}"));
    }
}

#[test]
fn a_bad_line_drops_its_whole_batch() {
    let rules = ".decl edge(x:number, y:number) .decl share(x:number) .output share share(x / y) :- edge(x, y).";
    for (line, message, number) in [
        ("edge(1,2).", "expected `+FACT.`", 2),
        ("+egde(1,2).", "did you mean `edge`?", 2),
        ("+edge(1).", "2 columns", 2),
        ("+edge(1,\"a\").", "expected", 2),
        ("+edge(1,x).", "no variables", 2),
        ("-edge(1,2", "expected", 2),
        ("+edge(1,0).", "division by zero", 4),
    ] {
        let outcome =
            watch("p.dl", rules, &format!("+edge(4,2).\n{line}\n+edge(9,3).\ncommit.\n+edge(5,1).\ncommit.\n"));
        assert_eq!(flat(&outcome.out), "commit. commit. +share(5). commit.", "{line}");
        outcome.fails(1, &[message, &format!("line {number} of standard input")]);
    }
    watch("p.P", &format!(":- table path/2.\n{CLOSURE}"), "+egde(1,2).\n+edge(1).\ncommit.\n")
        .fails(1, &["`edge`?", "has 2 columns, but this fact has 1"]);
}

#[test]
fn an_open_batch_at_the_end_is_not_applied() {
    let outcome = watch("p.lp", CLOSURE, "commit.\n+edge(1,2).\n");
    assert_eq!(outcome.out, "commit.\ncommit.\n");
    outcome.fails(1, &["without `commit.`", "line 2"]);
}

#[test]
fn each_commit_is_answered_at_once_and_limits_hold_between_them() {
    let sandbox = Sandbox::with(&[("p.lp", CLOSURE)]);
    let mut child = sandbox.command().args(["watch", "p.lp", "-o", "path", "--time-limit", "4"]).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let mut lines = output.lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "commit.");
    input.write_all(b"+edge(a,b).\ncommit.\n").unwrap();
    assert_eq!(lines.by_ref().take(2).collect::<Vec<_>>(), ["+path(a,b).", "commit."]);
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn what_cannot_be_kept_up_to_date_is_refused() {
    watch("p.lp", "{ a }.", "").fails(1, &["choice"]);
    watch("p.dl", ".decl a(x:number) .output a a(autoinc()).", "").fails(1, &["`autoinc`", "p.dl:1"]);
}

#[test]
fn the_live_object_moves_between_threads_and_outlives_a_cancelled_commit() {
    let rules = "n(X) :- seed(X).  n(X+1) :- n(X), X > 9.";
    let mut live: Live = Program::from_text(rules, Dialect::Clingo).unwrap().run().output("n").live().unwrap();
    assert_eq!(live.insert("sed", [1]).unwrap_err().kind(), ErrorKind::Fault);
    assert_eq!(live.insert("seed", [0.5]).unwrap_err().kind(), ErrorKind::Fault);
    assert!(live.rows("seed").is_err());

    let monitor = Monitor::default();
    live.monitor(&monitor);
    live.insert("seed", [10]).unwrap();
    let endless = std::thread::spawn(move || (live.commit().map(drop), live));
    while monitor.progress().facts == 0 {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    monitor.cancel();
    let (outcome, mut live) = endless.join().unwrap();
    assert!(outcome.as_ref().unwrap_err().to_string().contains("`n` was growing"), "{outcome:?}");

    live.monitor(&Monitor::default());
    live.insert("seed", [1]).unwrap();
    live.discard();
    live.insert("seed", [2]).unwrap();
    assert_eq!(format!("{:?}", live.commit().unwrap()), "Changes { gained: [n(2)], lost: [] }");
}

#[test]
fn lines_may_end_in_a_carriage_return_and_a_commit_may_have_a_comment() {
    let outcome = watch("p.lp", "#show a/1.", "# 5\" nails\r+a(1).\rcommit. % done\r+a(\"x\ry\").\ncommit // too\r");
    assert_eq!(outcome.ok(), "commit.\n+a(1).\ncommit.\n+a(\"x\ry\").\ncommit.\n");
}

#[test]
fn what_could_only_show_nothing_is_said() {
    let sandbox = Sandbox::with(&[("p.P", "p(X) :- q(X).")]);
    sandbox.tercet("watch p.P -i q=-").fails(2, &["standard input"]);
    sandbox.tercet("watch p.P").fails(0, &["no outputs", "-o REL"]);
}

#[test]
fn clingos_aggregates_follow_their_facts() {
    let rules = "c(N) :- N = #count { X : e(X) }.  s(N) :- N = #sum { X : e(X); 10 : e(a) }.  #show c/1. #show s/1.";
    let outcome = watch("p.lp", rules, "+e(2).\n+e(a).\ncommit.\n");
    assert_eq!(flat(&outcome.ok()), "+c(0). +s(0). commit. -c(0). -s(0). +c(2). +s(12). commit.");
    watch("p.lp", "p(1). p(2) :- 0 < #count { X : p(X) }.", "").fails(1, &["recursion through an aggregate"]);
    watch("p.lp", &format!("{rules} {{ e(1) }}."), "").fails(1, &["a choice rule is beyond Datalog"]);
}
