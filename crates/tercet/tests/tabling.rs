//! Tables: their counts, their modes, their errors, and the choice between resolution and fact-driven evaluation.

mod command;

use command::{Outcome, Sandbox, sorted_lines};
use tercet_lab::{Family, Graph, Variant};

fn ask(program: &str, options: &[&str]) -> Outcome {
    Sandbox::with(&[("rules.P", program)]).feed(&[&["run", "rules.P"], options].concat(), "")
}

fn closure(variant: Variant) -> String {
    format!(
        ":- table path/2.\npath(X,Y) :- edge(X,Y).\npath(X,Y) :- {}.
         printPath :- path(X,Y), write(path(X,Y)), nl, fail.\nprintPath.",
        variant.body()
    )
}

#[test]
fn closures_have_their_closed_forms_and_tables() {
    for family in Family::ALL {
        let graph =
            Graph::new(family, if family.usual_k().is_some() { 12 } else { 6 }, family.usual_k().map(|_| 3)).unwrap();
        let (Some(counts), edges) = (graph.counts(), graph.edges().unwrap().iter().collect::<Vec<_>>()) else {
            continue;
        };
        let facts: String = edges.iter().map(|(from, to)| format!("edge({from},{to}).\n")).collect();
        let entered = edges.iter().map(|edge| edge.1).collect::<std::collections::BTreeSet<_>>().len();
        for variant in Variant::ALL {
            let sandbox = Sandbox::with(&[("rules.P", &closure(variant)), ("edges.P", &facts)]);
            let mut printed =
                sorted_lines(&sandbox.tercet("run rules.P edges.P -g printPath --stats-json stats.json").ok());
            assert_eq!(printed.len() as u128, counts.paths);
            printed.iter_mut().for_each(|line| line.push('.'));
            assert_eq!(printed, sorted_lines(&sandbox.tercet("run rules.P edges.P -m semi-naive").ok()));
            let stats = sandbox.json("stats.json");
            if variant == Variant::Left {
                assert_eq!(stats["tables"], 1);
                assert_eq!(stats["rules"][1]["combinations"], counts.left as u64);
            } else {
                assert_eq!(stats["tables"], 1 + entered);
            }
        }
    }
}

#[test]
fn the_tight_path_gives_the_answers_of_the_general_one_in_their_order() {
    let rules = ":- table p/3. e(1,2). e(2,3). e(3,1). e(2,f(x)). e(3,3). same(_).
                 p(a,X,Y) :- e(X,Y)END. p(b,Y,X) :- p(a,X,Y)END. p(X,c,X) :- e(X,X)END. p(L,X,Y) :- p(L,X,Z), e(Z,Y)END.";
    let [tight, general] = ["", ", same(1)"].map(|end| ask(&rules.replace("END", end), &["-m", "tabling"]).ok());
    assert_eq!((tight.lines().count(), &tight), (general.lines().count(), &general));
    assert_eq!(
        sorted_lines(&tight),
        sorted_lines(&ask(&rules.replace("END", "").replace("same(_).", ""), &["-m", "naive"]).ok())
    );
}

#[test]
fn a_subsumed_call_runs_no_clause() {
    let rules = ":- table p/2 as subsumptive. p(X,Y) :- write(ran), member(X-Y, [1-f(a), 2-f(b), _-g, 3-3]).
                 main :- forall(p(_,_), true), findall(Y, p(1,Y), A), findall(X, p(X,f(_)), B), findall(X, p(X,X), C), write([A,B,C]).";
    assert_eq!(ask(rules, &["-g", "main"]).ok(), "ran[[f(a),g],[1,2],[g,3]]");
    let rules = ":- table p/1. :- use_subsumptive_tabling p/1. p(X) :- write(ran), member(X, [f(1,2), f(1,1), g]).";
    assert_eq!(ask(rules, &["-g", "p(f(_,_)), p(f(A,A)), write(A), p(g)"]).ok(), "ran1ran");
}

#[test]
fn modes_keep_the_best_answers() {
    let rules = ":- table near(_,min), far(_,max,first). w(a,b,4). w(a,c,1). w(c,b,1.5). w(b,a,1).
                 near(a,0). near(Y,D) :- near(X,C), w(X,Y,W), D is C + W.
                 far(X,W,Y) :- w(X,Y,W).";
    assert_eq!(ask(rules, &["-q", "near(X,D)", "--sort"]).ok(), "near(a,0).\nnear(b,2.5).\nnear(c,1).\n");
    assert_eq!(ask(rules, &["-q", "near(b,4)"]).ok(), "");
    assert_eq!(ask(rules, &["-q", "far(a,W,Y)"]).ok(), "far(a,4,b).\n");
}

#[test]
fn tables_last_until_abolished_and_not_past_an_exception() {
    let rules = ":- table p/1, q/1. :- dynamic d/1, bad/0. d(1). d(2). bad.
                 p(X) :- q(X). p(X) :- d(X), ( X > 1, bad -> throw(oops) ; true ). q(X) :- p(X).
                 show :- findall(X, q(X), L), msort(L, S), write(S).";
    let goal = "catch(show, E, write(E)), retract(bad), show, assert(d(3)), show,
                forall(p(X), (abolish_all_tables, write(X))), show";
    assert_eq!(ask(rules, &["-g", goal]).ok(), "oops[1,2][1,2]12[1,2,3]");
}

#[test]
fn what_tables_cannot_answer_is_an_error() {
    let rules = ":- table p/1, q/1, r/0, s/1, t/0.\nq(1).\np(X) :- tnot(q(X)).\nr :- \\+ r.\ns(L) :- findall(X, s(X), L).\nt :- abolish_all_tables.";
    ask(rules, &["-q", "p(X)"]).fails(1, &["flounders", "rules.P:3:"]);
    ask(rules, &["-q", "r"]).fails(1, &["`r/0`", "use `tnot`", "rules.P:4:"]);
    ask(rules, &["-q", "s(L)"]).fails(1, &["`s/1`", "rules.P:5:"]);
    ask(rules, &["-q", "t"]).fails(1, &["while a tabled goal"]);
    assert_eq!(ask(rules, &["-q", "p(2)"]).ok(), "p(2).\n");
    ask(":- table k/1. k(z). k(s(X)) :- k(X).", &["--memory-limit", "60MB"]).fails(3, &["memory limit", "`k/1`"]);
    ask("loop :- loop.", &["-g", "loop", "--time-limit", "0.2"]).fails(3, &["time limit"]);
}

#[test]
fn undefined_answers_are_marked_or_reported() {
    let rules = ":- table w/1. m(b,a). m(a,b). m(c,d). w(X) :- m(X,Y), tnot(w(Y)).";
    assert_eq!(ask(rules, &["--sort"]).ok(), "w(a). % undefined\nw(b). % undefined\nw(c).\n");
    let counted = ask(rules, &["--count"]);
    assert!(counted.err.contains("undefined answers, which are left out: 2") && counted.ok() == "w\t1\n");
}

#[test]
fn auto_resolves_only_where_that_matters() {
    let resolves = |rules: &str, query: &str, expected: &str| {
        let outcome = ask(rules, &["-q", query, "--stats"]);
        assert_eq!(outcome.out, expected, "{rules}\n{}", outcome.err);
        outcome.err.lines().any(|line| line.starts_with("tables"))
    };
    let path = closure(Variant::Double) + " edge(1,2).";
    assert!(!resolves(&path, "path(X,Y)", "path(1,2).\n") && !resolves(&path, "path(1,Y)", "path(1,2).\n"));
    assert!(!resolves(":- table p/1. n(1). p(Y) :- n(X), Y is X + 1.", "p(Y)", "p(2).\n"));
    assert!(resolves("p(2). p(1). p(2).", "p(X)", "p(2).\np(1).\np(2).\n"));
    assert!(resolves(":- table n/1. n(z). n(s(X)) :- n(X).", "n(s(z))", "n(s(z)).\n"));
    assert!(resolves(":- table p/1. p(X) :- member(X, [a]).", "p(X)", "p(a).\n"));
    assert!(resolves(":- table p/1. n(1+1). p(Y) :- n(X), Y is X.", "p(Y)", "p(2).\n"));
    assert!(resolves(
        ":- dynamic d/1. :- assert(d(1)), write(noise), halt. :- table p/1. p(X) :- d(X).",
        "p(X)",
        "p(1).\n"
    ));
}

#[test]
fn facts_from_tables_come_after_the_clauses() {
    let sandbox = Sandbox::with(&[("rules.P", "e(0,a). e(X,b) :- X = 9."), ("e.tsv", "2\tc\n1\td\n")]);
    assert_eq!(sandbox.tercet("run rules.P -i e=e.tsv -q e(X,Y)").ok(), "e(0,a).\ne(9,b).\ne(2,c).\ne(1,d).\n");
}

#[test]
fn datalog_of_other_dialects_is_resolved_for_its_query() {
    let rules = "e(1,2). e(1,2). e(2,3). e(7,8). p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y). q(X) :- X = Y+1, p(1,Y), not e(Y,_).";
    let sandbox =
        Sandbox::with(&[("rules.lp", rules), ("eq.dl", ".decl r(a:number, b:number) eqrel\n.output r\nr(1,2).")]);
    assert_eq!(sandbox.tercet("run rules.lp -m tabling -q q(X) --stats-json stats.json").ok(), "q(4).\n");
    assert_eq!(sandbox.json("stats.json")["answers"], 3);
    assert_eq!(sandbox.tercet("run rules.lp -m tabling -q e(1,Y)").ok(), "e(1,2).\n");
    sandbox.tercet("run eq.dl -m tabling").fails(1, &["equivalence relations", "auto"]);
}

#[test]
fn the_examples_give_their_answers() {
    let won = ask(include_str!("../../../examples/prolog/game.P"), &["--sort"]).ok();
    assert_eq!(won, "won(cellar).\nwon(gate). % undefined\nwon(tower).\nwon(yard). % undefined\n");
    let routes = ask(include_str!("../../../examples/prolog/routes.P"), &["-g", "main"]).ok();
    assert_eq!(routes.lines().last(), Some(" 17 min  [harbour,market,station,museum]"));
    let value = ask(include_str!("../../../examples/prolog/calculator.P"), &["-q", "value('20-3-2*(1+3)', V)"]).ok();
    assert_eq!(value, "value('20-3-2*(1+3)',9).\n");
}

#[test]
fn a_table_sees_facts_that_changed_since_the_last_one() {
    let rules = ":- table next/2. :- dynamic e/2. e(1,2). e(1,3). e(9000000,1). next(X,Y) :- e(X,Y).
                 show :- abolish_all_tables, findall(Y, next(1,Y), L), write(L).";
    for rules in [rules, &rules.replace("9000000", "9")] {
        let goal = "show, assert(e(1,4)), show, retract(e(1,2)), show, asserta(e(1,0)), show";
        assert_eq!(ask(rules, &["-g", goal]).ok(), "[2,3][2,3,4][3,4][0,3,4]");
    }
}
