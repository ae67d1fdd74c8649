//! The public Rust API.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tercet::*;

const CLOSURE: &str = "path(X,Y) :- edge(X,Y). path(X,Y) :- path(X,Z), edge(Z,Y).";
const DECLARED: &str = ".decl edge, path(x:number, y:number) .input edge .output path";

fn program(text: &str, dialect: Dialect) -> Program {
    Program::from_text(text, dialect).unwrap()
}

fn closures() -> [Program; 3] {
    [
        program(&format!("{DECLARED} {CLOSURE}"), Dialect::Souffle),
        program(CLOSURE, Dialect::Clingo),
        program(&format!(":- table path/2. {CLOSURE}"), Dialect::Xsb),
    ]
}

fn sorted<'a>(rows: impl IntoIterator<Item = Row<'a>>) -> Vec<String> {
    let mut rows: Vec<_> = rows.into_iter().map(|row| row.to_string()).collect();
    rows.sort();
    rows
}

#[test]
fn every_method_takes_facts_and_gives_relations_in_every_dialect() {
    for program in closures() {
        for &method in Method::ALL {
            let run = program.run().method(method).facts("edge", [(1, 2)]).unwrap();
            let run = run.columns("edge", &[&[2_u8, 2], &vec![3_i64, 1 << 40]]).unwrap();
            let path = &run.clone().evaluate().unwrap()["path"];
            let far = 1_i64 << 40;
            assert_eq!(
                sorted(path),
                [format!("1,{far}"), "1,2".into(), "1,3".into(), format!("2,{far}"), "2,3".into()]
            );
            assert_eq!(path.len(), 5, "{program:?} {method:?}");
            assert!(
                path.contains((1, far)) && !path.contains((3, 1)) && !path.contains((1, "a")) && !path.contains([1])
            );
            assert_eq!(path.starting_with([2]).count(), 2);
            assert_eq!([(1, 3), (3, 1)].map(|whole| path.starting_with(whole).count()), [1, 0]);
            assert_eq!(path.starting_with(()).count(), 5);
            assert_eq!(sorted(&run.query("path(X,3)").unwrap()), ["1,3", "2,3"]);
        }
    }
}

#[test]
fn a_program_is_not_changed_by_its_runs() {
    let program = program(&format!("edge(0,1). {CLOSURE}"), Dialect::Clingo);
    let sizes = std::thread::scope(|scope| {
        let size =
            |n: i32| program.run().facts("edge", (1..n).map(|i| (i, i + 1))).unwrap().evaluate().unwrap()["path"].len();
        [1, 4, 100].map(|n| scope.spawn(move || size(n))).map(|thread| thread.join().unwrap())
    });
    assert_eq!(sizes, [1, 10, 5050]);
}

#[test]
fn relations_are_read_whichever_column_their_sets_hold() {
    let rules = ".decl e, same(x:number, y:number) eqrel .decl step(a:number, b:number) .decl far(from:number, tag:symbol, to:number)
        .decl holds, fails() .output same, far, holds, fails
        same(1,2). same(3,2). holds(). far(7,\"a\",0). far(8,\"b\",0). far(8,\"a\",0).
        far(X,T,Y+1) :- far(X,T,Y), step(Y,_).";
    let results = program(rules, Dialect::Souffle).run().facts("step", [(0, 0)]).unwrap().evaluate().unwrap();
    assert_eq!(sorted(results["same"].starting_with([3])), ["3,1", "3,2", "3,3"]);
    assert_eq!(sorted(results["far"].starting_with([8])), ["8,a,0", "8,a,1", "8,b,0", "8,b,1"]);
    assert_eq!(sorted(results["far"].starting_with((7, "a"))), ["7,a,0", "7,a,1"]);
    assert!(results["far"].contains((8, "b", 1)) && !results["far"].contains((7, "b", 1)));
    assert_eq!(results["far"].columns().collect::<Vec<_>>(), ["from", "tag", "to"]);
    assert_eq!(
        ["holds", "fails"].map(|name| (results[name].rows().count(), results[name].contains(()))),
        [(1, true), (0, false)]
    );
}

#[test]
fn a_closure_is_not_expanded_wherever_its_label_stands() {
    let size = 100_000;
    for (head, step) in [("p(X,Y,L)", "p(X,Z,L)"), ("p(L,X,Y)", "p(L,X,Z)"), ("p(X,L,Y)", "p(X,L,Z)")] {
        let rules = format!("{head} :- e(X,Y,L). {head} :- {step}, e(Z,Y,L).");
        let run = program(&rules, Dialect::Clingo).run().facts("e", (0..size).map(|n| (n, n + 1, -1))).unwrap();
        let p = &run.evaluate().unwrap()["p"];
        let value = |name| [('X', size - 1), ('Y', size), ('L', -1)].iter().find(|it| it.0 == name).map(|it| it.1);
        let last: Vec<i64> = head.chars().filter_map(value).collect();
        assert_eq!(p.len(), 5_000_050_000);
        let found = p.starting_with(&last[..2]).map(|row| row.values().eq(last.iter().map(AsValue::as_value)));
        assert_eq!(found.collect::<Vec<_>>(), [true], "{head}");
        assert!(p.starting_with(&last[..1]).take(5).all(|row| p.contains(row)) && p.batches(10).next().is_some());
    }
}

#[test]
fn prefixes_agree_with_a_scan_whatever_the_layout() {
    // The column that each recursion only hands on is the one that is kept in sets.
    for step in [
        "r(A,Y,Z) :- r(A,B,C), s(B,Y), s(C,Z)",
        "r(X,B,Z) :- r(A,B,C), s(A,X), s(C,Z)",
        "r(X,Y,C) :- r(A,B,C), s(A,X), s(B,Y)",
    ] {
        let rules = format!("s(X,(X*2+1)\\5) :- X = 0..4. r(0,1,2). r(3,1,0). r(0,4,4). {step}.");
        let r = &program(&rules, Dialect::Clingo).run().method(Method::SemiNaive).evaluate().unwrap()["r"];
        for (row, length) in r.rows().flat_map(|row| (0..=3).map(move |length| (row.clone(), length))) {
            let prefix: Vec<_> = row.values().take(length).collect();
            let scanned = r.rows().filter(|other| other.values().take(length).eq(prefix.iter().copied()));
            assert_eq!(sorted(r.starting_with(&prefix)), sorted(scanned), "{step}");
        }
    }
}

#[test]
fn facts_never_go_to_a_relation_that_nothing_means() {
    let refusal = |rules, name, goal| {
        program(rules, Dialect::Clingo).run().facts(name, [[1]]).and_then(|run| run.query(goal)).unwrap_err()
    };
    assert!(refusal("p(1).", "-p", "p(X)").to_string().contains("#defined -p/"));
    assert_eq!(refusal("p(1). #defined -p/1.", "-p", "p(X)").kind(), ErrorKind::NoModel);
    for (rules, name) in [("path(1). #show path/1.", "at"), ("path(1).", "Foo bar"), ("path(1).", "#show")] {
        assert_eq!(refusal(rules, name, "path(X)").kind(), ErrorKind::Usage, "{name}");
    }
    assert!(
        refusal("e(1,2). e(1,2,3).", "e", "e(X,Y)").to_string().contains("has 2 or 3 columns, but its facts have 1")
    );
}

#[test]
fn limits_hold_while_facts_are_given_and_for_short_runs() {
    let mut limits = Limits::default();
    limits.time = Some(Duration::from_nanos(1));
    let run = || program("q(X) :- p(X).", Dialect::Clingo).run().monitor(&Monitor::new(limits));
    let error = run().facts("p", std::iter::repeat([1])).unwrap_err();
    assert!(error.kind() == ErrorKind::TimeLimit && error.to_string().contains("`p` was being given facts"), "{error}");
    assert_eq!(run().evaluate().unwrap_err().kind(), ErrorKind::TimeLimit);
}

#[test]
fn values_come_back_as_they_went_in() {
    let (one, pair) = ([Value::Int(1)], [Value::Text("a"), Value::Int(-2)]);
    let term = |name, arguments| Value::Compound(Compound::new(name, arguments));
    let everywhere = [
        Value::Int(i64::MIN),
        Value::Text("a"),
        Value::Text("A b"),
        Value::Text("007"),
        Value::Text("1.5"),
        term("f", &pair),
    ];
    let clingo = [
        Value::Quoted("a"),
        Value::Least,
        Value::Greatest,
        term("", &one),
        term("", &[]),
        term("-a", &[]),
        term("-f", &one),
    ];
    for (dialect, own) in [(Dialect::Clingo, &clingo[..]), (Dialect::Xsb, &[Value::Float(1.5)])] {
        for &value in everywhere.iter().chain(own) {
            let run = program("q(X) :- p(X).", dialect).run().output("q").facts("p", [[value]]).unwrap();
            let q = &run.evaluate().unwrap()["q"];
            assert_eq!(q.rows().map(|row| row.get(0).unwrap()).collect::<Vec<_>>(), [value]);
            assert!(q.contains([value]));
        }
    }
}

#[test]
fn souffles_types_are_checked_and_kept() {
    let rules = ".type Pair = [n:number, next:Pair] .type Shape = Dot {} | Box {side:float}
        .decl r(u:unsigned, f:float, p:Pair, s:Shape) .output r";
    let (program, fields, side) = (program(rules, Dialect::Souffle), [Value::Int(1), Value::Nil], [Value::Float(0.5)]);
    let (pair, shape) = (Value::Compound(Compound::new("", &fields)), Value::Compound(Compound::new("Box", &side)));
    let r = &program.run().facts("r", [(u64::MAX, 2, pair, shape)]).unwrap().evaluate().unwrap()["r"];
    assert!(r.contains((u64::MAX, 2, pair, shape)));
    let text = |text: &str| Array::Spelled { text: text.into(), offsets: vec![0, text.len() as i64] };
    let expected = [Array::Unsigned(vec![u64::MAX]), Array::Float(vec![2.0]), text("[1, nil]"), text("$Box(0.5)")];
    assert_eq!(r.batches(10).collect::<Vec<_>>(), [expected]);

    let refusal = |row: [Value<'_>; 4]| program.run().facts("r", [row]).unwrap_err().to_string();
    assert!(
        refusal([Value::Int(-1), side[0], pair, shape])
            .contains("in row 1, column 1 of `r` has `-1`, and needs an integer that is not negative")
    );
    assert!(
        refusal([Value::Int(1), Value::Text("x"), pair, shape])
            .contains("column 2 of `r` has `\"x\"`, and needs a float")
    );
    assert!(refusal([Value::Int(1), side[0], shape, shape]).contains("needs a record"));
    assert!(refusal([Value::Int(1), side[0], pair, pair]).contains("one of the type's constructors"));
}

#[test]
fn mistakes_are_typed_errors() {
    let [souffle, clingo, _] = closures();
    let error = clingo.run().facts("edge", [vec![1, 2], vec![3]]).unwrap_err();
    assert_eq!((error.kind(), error.message().summary()), (ErrorKind::Fault, "`edge` has 2 columns, but row 2 has 1"));
    assert!(clingo.run().facts("edge", [(1, 0.5)]).unwrap_err().to_string().contains("clingo has no floats"));
    assert!(clingo.run().columns("edge", &[&[1], &[2, 3]]).unwrap_err().to_string().contains("differ in length"));
    let error = souffle.run().facts("egde", [(1, 2)]).unwrap().evaluate().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
    assert!(error.to_string().contains("did you mean `edge`?"), "{error}");
    assert_eq!(souffle.run().evaluate().unwrap_err().kind(), ErrorKind::Fault);
    assert_eq!(clingo.run().output("road").evaluate().unwrap_err().kind(), ErrorKind::Usage);
    assert!(souffle.run().facts("edge", [(0, 0); 0]).unwrap().evaluate().unwrap()["path"].is_empty());
}

#[test]
fn batches_cover_the_relation_and_agree_on_their_kinds() {
    let edges = (0..600).map(|n| (Value::Int(n), if n == 599 { Value::Text("end") } else { Value::Int(n + 1) }));
    let path = &program(CLOSURE, Dialect::Clingo).run().facts("edge", edges).unwrap().evaluate().unwrap()["path"];
    for size in [1000, 1 << 20] {
        let mut rows = Vec::new();
        for batch in path.batches(size) {
            let [Array::Int(from), Array::Spelled { text, offsets }] = &batch[..] else { panic!("{batch:?}") };
            let to = offsets.windows(2).map(|ends| &text[ends[0] as usize..ends[1] as usize]);
            rows.extend(from.iter().zip(to).map(|(from, to)| format!("{from},{to}")));
        }
        rows.sort();
        assert_eq!((rows.len(), rows), (180_300, sorted(path)));
    }
}

#[test]
fn prolog_answers_keep_their_order_and_their_truth() {
    let answers = program("", Dialect::Xsb).run().query("member(X, [c,a,c])").unwrap();
    assert_eq!(answers.rows().map(|row| row.get(0).unwrap().to_string()).collect::<Vec<_>>(), ["c", "a", "c"]);
    let game = program(":- table win/1. win(X) :- move(X,Y), tnot(win(Y)).", Dialect::Xsb);
    let win = &game.run().facts("move", [(1, 2), (3, 4), (4, 3)]).unwrap().evaluate().unwrap()["win"];
    assert_eq!((sorted(win), sorted(win.undefined().unwrap())), (vec!["1".into()], vec!["3".into(), "4".into()]));
}

#[test]
fn a_long_list_is_given_compared_and_printed() {
    let made =
        program("long(L) :- findall(X, between(1, 200000, X), L).", Dialect::Xsb).run().query("long(L)").unwrap();
    let run = program("size(L,N) :- list(L), length(L,N).", Dialect::Xsb).run().facts("list", &made).unwrap();
    let size = run.query("size(L,N)").unwrap();
    let (before, after) = (made.rows().next().unwrap(), size.rows().next().unwrap());
    assert!(before.get(0) == after.get(0) && after.to_string().ends_with("199999,200000],200000"));
}

#[test]
fn models_come_with_their_costs_until_the_caller_has_enough() {
    let program = program(
        "1 { pick(X) : item(X) } 1. #maximize { X : pick(X) }. #show pick/1. #show X : pick(X).",
        Dialect::Clingo,
    );
    let run = program.run().facts("item", [[1], [5], [3]]).unwrap();
    let mut last = None;
    let searched = run
        .clone()
        .models(|model| {
            last = Some(model);
            ControlFlow::Continue(())
        })
        .unwrap();
    let best = last.unwrap();
    assert!(
        searched.optimum
            && best.costs == [-5]
            && best.relations["pick"].contains([5])
            && best.relations["#show"].contains([5])
    );
    assert_eq!(sorted(&run.clone().evaluate().unwrap()["pick"]), ["5"]);

    let mut search = Search::default();
    (search.models, search.optimization) = (Some(0), Optimization::Ignore);
    let searched = run.search(search).models(|_| ControlFlow::Break(())).unwrap();
    assert_eq!((searched.models, searched.exhausted), (1, false));
    let none = Program::from_text("a :- not a.", Dialect::Clingo).unwrap().run().models(|_| panic!()).unwrap();
    assert_eq!((none.models, none.exhausted), (0, true));
}

#[test]
fn a_monitor_hears_warnings_and_keeps_statistics() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let ear = heard.clone();
    let monitor = Monitor::with_listener(Limits::default(), move |notice| {
        if let Notice::Warning(message) = notice {
            ear.lock().unwrap().push(message.summary().to_owned());
        }
    });
    program("a(1). b(X) :- a(X), not c(X).", Dialect::Clingo).run().monitor(&monitor).evaluate().unwrap();
    assert_eq!(*heard.lock().unwrap(), ["`c/1` has no facts and no rules"]);
    let statistics: serde_json::Value = serde_json::from_str(&monitor.statistics().to_json()).unwrap();
    assert_eq!(statistics["relations"], serde_json::json!({"a": 1, "b": 1, "c": 0}));
    assert!(monitor.stopped().is_none());
}

/// With no process to end, these stop only if the loops that they are in look at the flag.
#[test]
fn long_steps_that_are_not_joins_stop_by_themselves() {
    let chain = "e(X,X+1) :- X = 0..300000. p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y).";
    let endless = [
        "n(X) :- X = 1..2000000000, X < 0. n(X*Y) :- X = 1..2000000000, Y = 1..2000000000, X*Y < 0.".to_owned(),
        format!("{chain} q(X,Y) :- p(X,Y), X \\ 1 = 0. q(X,Y) :- q(X,Z), p(Z,Y), X+Y < 0."),
        format!("{chain} q(X,Y) :- e(X,Y). q(X,Y) :- q(X,Z), p(Z,Y). {{ r(X,Y) }} :- p(X,Y)."),
    ];
    for rules in endless {
        let mut limits = Limits::default();
        limits.time = Some(Duration::from_millis(500));
        let error = program(&rules, Dialect::Clingo).run().monitor(&Monitor::new(limits)).evaluate().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TimeLimit, "{error}");
    }
}

/// Graphs of this size take other paths through the closure operator.
#[test]
fn a_large_closure_has_the_rows_that_joins_give() {
    let scrambled = |n: i64| n * 7919 % 300_007;
    // Chains of three that merge, with here and there a cycle.
    let next = |n: i64| {
        if n % 1000 == 999 {
            n - 2
        } else if n % 4 == 3 {
            -1 - n % 7
        } else {
            n + 1
        }
    };
    let edges: Vec<_> = (0..300_000).map(|n| (scrambled(n), scrambled(next(n)))).collect();
    for rules in [
        CLOSURE,
        "path(X,Y) :- edge(X,Y), X > 9. path(X,Y) :- edge(X,Z), path(Z,Y).",
        "path(X,Y) :- edge(X,Y), X > 9. path(X,Y) :- path(X,Z), edge(Z,Y).",
    ] {
        let run = program(rules, Dialect::Clingo).run().output("path").facts("edge", &edges).unwrap();
        let [closed, joined] =
            [Method::Auto, Method::SemiNaive].map(|method| run.clone().method(method).evaluate().unwrap());
        assert_eq!(closed["path"].len(), joined["path"].len());
        assert!(
            closed["path"].rows().step_by(7).all(|row| joined["path"].contains(&row) && closed["path"].contains(row))
        );
    }
}
