//! `explain`, `why`, and what demand spares.

mod command;

use command::Sandbox;
use serde_json::json;
use tercet_lab::Variant;

fn closure(variant: Variant) -> Sandbox {
    Sandbox::with(&[("p.lp", &format!("path(X,Y) :- edge(X,Y).\npath(X,Y) :- {}.\n#show path/2.", variant.body()))])
}

fn parsed(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn without_data_explain_gives_bounds_and_strata() {
    let json = parsed(&closure(Variant::Left).tercet("explain p.lp --json").ok());
    assert_eq!(json["rules"][1]["time"], "min(#path × #edge.2/1, #edge × #path.1/2)");
    assert_eq!((&json["rules"][1]["combinations"], &json["has_data"]), (&json!(null), &json!(false)));
    assert_eq!((&json["strata"][1]["auto"], &json["closures"][0]["written"]), (&json!("closure"), &json!("left")));
    let text = closure(Variant::Double).tercet("explain p.lp -q path(1,Y)").ok();
    assert!(text.contains("demand: only some values are asked for: path by column 1"), "{text}");
}

#[test]
fn a_long_body_is_split_into_joins_of_two() {
    let sandbox = Sandbox::with(&[("p.lp", "sg(A,B) :- e(P,A), sg(P,Q), e(Q,B).")]);
    let rule = &parsed(&sandbox.tercet("explain p.lp --json").ok())["rules"][0];
    assert_eq!(rule["time"], "min(#e × #sg.2/1, #sg × #e.2/1) + min(#t1 × #e.2/1, #e × #t1.1/2)");
    assert_eq!((&rule["space"], &rule["intermediates"]), (&json!("#sg + #t1"), &json!(["t1(A,Q) :- e(P,A), sg(P,Q)"])));
}

#[test]
fn the_three_forms_can_all_differ() {
    let sandbox = closure(Variant::Double);
    sandbox.write("e.lp", "edge(1,2). edge(2,1). edge(1,3). edge(2,3).");
    let closure = &parsed(&sandbox.tercet("explain p.lp e.lp --json").ok())["closures"][0];
    let figures = ["paths", "left", "right", "double"].map(|name| closure[name].as_u64().unwrap());
    assert_eq!((figures, &closure["cheapest"]), ([6, 8, 6, 12], &json!("right")));
}

#[test]
fn advice_knows_the_paths_that_lead_nowhere() {
    let sandbox = closure(Variant::Left);
    for (graph, advice) in [("x 50 50", ["right", "left", "right"]), ("path 50", ["left"; 3]), ("cmpl 20", ["left"; 3])]
    {
        sandbox.tercet(&format!("gen {graph} -o e.tsv")).ok();
        let json = parsed(&sandbox.tercet("explain p.lp -i edge=e.tsv --json").ok());
        assert_eq!(
            ["xsb", "clingo", "souffle"].map(|system| json["closures"][0]["advice"][system].clone()),
            advice,
            "{graph}"
        );
    }
}

#[test]
fn counts_pass_64_bits() {
    let sandbox = Sandbox::with(&[("p.lp", "n(1..100000). q :- n(A), n(B), n(C), n(D), n(E).")]);
    assert!(sandbox.tercet("explain p.lp --json").ok().contains(&format!("\"combinations\": {}", 10_u128.pow(25))));
}

#[test]
fn a_recursion_with_another_base_has_one_form() {
    let sandbox = Sandbox::with(&[("p.lp", "r(X,Y) :- f(X,Y). r(X,Y) :- r(X,Z), e(Z,Y). f(0,1). e(1,2). e(2,3).")]);
    let closure = &parsed(&sandbox.tercet("explain p.lp --json").ok())["closures"][0];
    assert_eq!([&closure["left"], &closure["right"], &closure["double"]], [&json!(2), &json!(null), &json!(null)]);
    assert!(closure["obstacle"].as_str().unwrap().contains("base rules"));
}

/// The answers' number, and how many tuples of `relation` were computed.
fn cost(sandbox: &Sandbox, options: &str, relation: &str) -> (String, u64) {
    let out = sandbox.tercet(&format!("run p.lp -i edge=e.tsv --count --stats-json s {options}")).ok();
    (out.trim().rsplit('\t').next().unwrap().to_owned(), sandbox.json("s")["relations"][relation].as_u64().unwrap())
}

#[test]
fn bound_queries_compute_one_row_of_a_closure_in_any_form() {
    for variant in Variant::ALL {
        let sandbox = closure(variant);
        sandbox.tercet("gen path 400 -o e.tsv").ok();
        assert_eq!(cost(&sandbox, "-q path(1,Y)", "path"), ("399".into(), 399));
        assert_eq!(cost(&sandbox, "-q path(X,300)", "path"), ("299".into(), 299));
        assert_eq!(cost(&sandbox, "-q path(1,300)", "path"), ("1".into(), 399));
    }
}

#[test]
fn constants_and_small_relations_restrict_a_recursion() {
    let sandbox = closure(Variant::Right);
    sandbox.tercet("gen path 400 -o e.tsv").ok();
    let closure = "path(X,Y) :- edge(X,Y). path(X,Y) :- edge(X,Z), path(Z,Y). #show q/1.";
    for (uses, answers, computed) in [
        ("start(391). q(Y) :- start(X), path(X,Y).", "9", 9),
        ("q(X) :- edge(X,_), not path(391,X).", "391", 9),
        ("q(X) :- path(X,3). q(X) :- path(X,Y), edge(Y,X).", "2", 400 * 399 / 2),
    ] {
        sandbox.write("p.lp", format!("{closure} {uses}"));
        assert_eq!(cost(&sandbox, "", "path"), (answers.into(), computed), "{uses}");
    }
    sandbox.write("p.lp", "r(X,X) :- edge(X,_). r(X,Y) :- r(X,Z), edge(Z,Y).");
    assert_eq!(cost(&sandbox, "-q r(X,300)", "r"), ("300".into(), 300));
}

#[test]
fn same_generation_with_a_bound_argument_keeps_to_its_ancestors() {
    let sandbox = Sandbox::with(&[(
        "p.lp",
        "sg(A,B) :- edge(P,A), edge(P,B), A != B. sg(A,B) :- edge(P,A), sg(P,Q), edge(Q,B).",
    )]);
    sandbox.tercet("gen bin-tree 11 -o e.tsv").ok();
    let (answers, computed) = cost(&sandbox, "-q sg(1024,Y)", "sg");
    assert!(answers == "1023" && computed < 2048, "{answers} answers from {computed} tuples");
}

#[test]
fn demand_reads_no_relation_before_it_is_final() {
    let subsumed = ".decl e, road, dist, best, out(a:number, b:number, c:number)
        e(1,2,10). e(1,3,1). e(3,2,1). e(2,4,1). dist(1,1,0).
        road(x,y,w) :- e(x,y,w).
        dist(1,y,d+w) :- dist(1,x,d), road(x,y,w).
        dist(s,x,a) <= dist(s,x,b) :- b < a.
        best(s,x,d) :- dist(s,x,d).
        out(s,x,d) :- best(s,x,d), road(x,_,_).";
    let limited = ".decl e, path, some(a:number, b:number) .decl out(a:number) .limitsize some(n=2)
        e(x,x+1) :- x = range(1,7).
        path(x,y) :- e(x,y). path(x,z) :- path(x,y), e(y,z).
        some(1,y) :- path(1,y).
        out(z) :- some(1,y), path(y,z).";
    let sandbox = Sandbox::with(&[("subsumed.dl", subsumed), ("limited.dl", limited)]);
    assert_eq!(sandbox.tercet("run subsumed.dl -q out(1,x,d) --sort").ok(), "out(1,1,0).\nout(1,2,2).\nout(1,3,1).\n");
    assert_eq!(sandbox.tercet("run limited.dl -o out=- --sort").ok(), "3\n4\n5\n6\n7\n");
}

#[test]
fn auto_keeps_to_the_cheaper_of_operator_demand_and_joins() {
    let wrapped = "e(X,X+1) :- X=0..9. p(X,Y) :- e(X,Y). p(X,Z) :- p(X,Y), e(Y,Z). w(X,Y) :- p(X,Y). q(Z) :- w(0,Y), w(Y,Z). #show q/1.";
    let grouped = "m(X,X\\2) :- X=0..9999. p(0,0). p(S,Y) :- p(S,X), m(X,G), m(Y,G). #show p/2.";
    for (rules, expected) in [(wrapped, "closure"), (grouped, "semi-naive")] {
        let json = parsed(&Sandbox::with(&[("p.lp", rules)]).tercet("explain p.lp --json").ok());
        let stratum = json["strata"].as_array().unwrap().iter().find(|stratum| stratum["relations"] == json!(["p"]));
        assert_eq!(stratum.unwrap()["auto"], expected, "{rules}");
    }
}

const ROADS: &str = "path(X,Y) :- edge(X,Y), not shut(Y).\npath(X,Y) :- path(X,Z), path(Z,Y).\nedge(a,b). edge(b,c). edge(c,d). shut(d).";

#[test]
fn why_prints_a_proof_tree() {
    let sandbox = Sandbox::with(&[("p.lp", ROADS)]);
    let expected = "\
path(a,c)  % line 2: path(X,Y) :- path(X,Z), path(Z,Y).
  path(a,b)  % line 1: path(X,Y) :- edge(X,Y), not shut(Y).
    edge(a,b)  % given
    not shut(b)
  path(b,c)  % line 1: path(X,Y) :- edge(X,Y), not shut(Y).
    edge(b,c)  % given
    not shut(c)
";
    assert_eq!(sandbox.tercet("why p.lp -q path(a,c)").ok(), expected);
    let graph = sandbox.tercet("why p.lp -q path(a,c) --format dot").ok();
    assert!(graph.starts_with("digraph") && graph.contains("f0 -> f1;") && graph.matches("->").count() == 6, "{graph}");
    sandbox.tercet("why p.lp -q path(a,Y)").fails(2, &["a value for every argument"]);
}

#[test]
fn why_shows_where_each_rule_fails() {
    let expected = "\
path(c,d) is false: it is not given, and every rule fails.
  line 1: path(X,Y) :- edge(X,Y), not shut(Y).
    holds  edge(c,d)
    fails  not shut(d)
  line 2: path(X,Y) :- path(X,Z), path(Z,Y).
    fails  path(c,_)
";
    assert_eq!(Sandbox::with(&[("p.lp", ROADS)]).tercet("why p.lp -q path(c,d)").ok(), expected);
}

#[test]
fn why_goes_through_equivalences_and_long_chains() {
    let sandbox = closure(Variant::Left);
    sandbox.write("p.dl", ".decl same(a:number, b:number) eqrel\nsame(1,2). same(3,2).");
    assert_eq!(parsed(&sandbox.tercet("why p.dl -q same(1,3) --json").ok())["steps"][0]["height"], 2);
    sandbox.tercet("gen path 5000 -o e.tsv").ok();
    assert_eq!(sandbox.tercet("why p.lp -i edge=e.tsv -q path(1,5000)").ok().lines().count(), 2 * 4999);
}

#[test]
fn explain_counts_the_work_of_clingos_aggregates() {
    let sandbox = Sandbox::with(&[("p.lp", "e(1,2). e(2,3). d(N) :- N = #count { Y : e(_,Y); Y : e(Y,_) }.")]);
    let explained: serde_json::Value = serde_json::from_str(&sandbox.tercet("explain p.lp --json").ok()).unwrap();
    sandbox.tercet("run p.lp -m semi-naive --stats-json s.json").ok();
    let met = &sandbox.json("s.json")["rules"][0]["combinations"];
    assert_eq!((&explained["rules"][0]["combinations"], met), (&5.into(), &5.into()));
}
