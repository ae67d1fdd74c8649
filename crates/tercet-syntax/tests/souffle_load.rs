//! What the Soufflé front end makes of files, directives and goals. Answers are tested with the corpus of rule files.

use std::fs;
use std::path::Path;
use tercet_model::{Diagnostic, Expr, Location, Output, Program, Var};
use tercet_syntax::{Context, Dialect, Options};

fn load(text: &str, options: &Options) -> (Result<Program, Diagnostic>, Context) {
    let mut context = Context::default();
    let file = context.sources.add("test.dl", text);
    (Dialect::Souffle.load(&[file], options, &mut context), context)
}

fn loaded(text: &str) -> (Program, Context) {
    let (program, context) = load(text, &Options::default());
    (program.unwrap_or_else(|error| panic!("{}", error.render(&context.sources, false))), context)
}

/// The first column of the facts of the first relation.
fn facts(program: &Program, context: &Context) -> Vec<String> {
    program.relations[0].facts.iter().map(|row| context.store.describe(row[0])).collect()
}

fn load_file(path: &Path, options: &Options) -> (Result<Program, Diagnostic>, Context) {
    let mut context = Context::default();
    let file = context.read(path).unwrap();
    (Dialect::Souffle.load(&[file], options, &mut context), context)
}

#[test]
fn includes_are_found_beside_the_file_and_then_in_the_given_directories() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("library")).unwrap();
    for (name, text) in [
        (
            "main.dl",
            ".decl n(x:number)\n#include \"one.dl\"\n.include \"./one.dl\"\n#include <two.dl>\n#include NAME\n",
        ),
        ("one.dl", ".once\nn(1)."),
        ("library/one.dl", "n(-1)."),
        ("library/two.dl", "#pragma once\n#include \"one.dl\"\n#include \"two.dl\"\nn(2)."),
        ("three.dl", "n(THREE). n(RAM_DOMAIN_SIZE)."),
    ] {
        fs::write(at(name), text).unwrap();
    }
    let definitions = vec![("NAME".into(), "\"three.dl\"".into()), ("THREE".into(), "1 + 2".into())];
    let options = Options { include_directories: vec![at("library")], definitions, ..Options::default() };
    let (program, context) = load_file(&at("main.dl"), &options);
    assert_eq!(facts(&program.unwrap(), &context), ["1", "-1", "2", "3", "64"]);
}

#[test]
fn an_error_in_an_included_file_names_that_file_and_line() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("main.dl", "#include \"part.dl\""), ("part.dl", "\n\nn(1)."), ("loop.dl", ".include \"loop.dl\"")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let (result, context) = load_file(&folder.path().join("main.dl"), &Options::default());
    assert!(result.unwrap_err().render(&context.sources, false).contains("part.dl:3:1"));
    let (result, _) = load_file(&folder.path().join("loop.dl"), &Options::default());
    assert!(result.unwrap_err().message().contains("200 files included inside"));
}

#[test]
fn constant_facts_are_rows_with_64_bits() {
    let (program, context) = loaded(
        ".decl n(x:number) .decl u(x:unsigned)
         n(-9223372036854775808). n(9223372036854775807 + 2). n(1 bshl 40). n(-1 bshru 60). n(255.255.255.255).
         n(as(18446744073709551615u + 0, number)). n(as(as(1.0 + 0, unsigned), number)).",
    );
    assert!(program.rules.is_empty());
    let expected = [i64::MIN, i64::MIN + 1, 1 << 40, 15, -1, -1, 0x3FF << 52];
    assert_eq!(facts(&program, &context), expected.map(|number| number.to_string()));
}

#[test]
fn heads_and_alternatives_become_rules_that_share_a_span() {
    let statement = "a(x), b(x) :- c(x), (x = 1 ; x = 2 ; x = 3).";
    let (program, context) = loaded(&format!(".decl a, b, c(x:number) {statement}"));
    let quoted: Vec<_> = program.rules.iter().map(|rule| context.sources.quote(rule.span)).collect();
    assert_eq!(quoted, [statement; 6]);
}

#[test]
fn directives_describe_tables() {
    let (program, _) = loaded(
        r#".comp C { .decl e(x:number, y:symbol) .input e } .init c = C
           .input c.e(IO=stdin, rfc4180=true, headers=true, columns="2:0")
           .output c.e(compress=true, delimiter="; ")
           .output c.e(name=other) .output c.e(name=other)
           .printsize c.e"#,
    );
    let [file, standard] = &program.inputs[..] else { panic!("{:?}", program.inputs) };
    assert_eq!((&file.location, &*file.delimiter), (&Location::File("c.e.facts".into()), "\t"));
    assert_eq!((&standard.location, &*standard.delimiter), (&Location::Standard, ","));
    assert_eq!((standard.quoted, standard.headers, standard.columns.as_deref()), (true, true, Some(&[2, 0][..])));
    let [Output::Table(packed), Output::Table(named), Output::Size(_)] = &program.outputs[..] else {
        panic!("{:?}", program.outputs)
    };
    assert_eq!(
        (&packed.location, packed.compress, &*packed.delimiter),
        (&Location::File("c.e.csv.gz".into()), true, "; ")
    );
    assert_eq!(named.location, Location::File("other.csv".into()));
}

#[test]
fn legacy_typing_comes_from_the_option_the_pragma_or_the_older_syntax() {
    let narrowing = ".type A <: symbol .decl a(x:A) .decl s(x:symbol) a(x) :- s(x).";
    assert!(load(narrowing, &Options::default()).0.is_err());
    assert!(load(narrowing, &Options { legacy: true, ..Options::default() }).0.is_ok());
    for extra in [".pragma \"legacy\"", ".type Old"] {
        assert!(load(&format!("{narrowing} {extra}"), &Options::default()).0.is_ok());
    }
}

#[test]
fn what_has_no_effect_gets_a_warning() {
    let (_, context) = loaded(
        r#".decl s(x:symbol) .input s(filname="x") .pragma "provenance" "explain" .pragma "jobs" "4"
           s(x) :- s(x), (match("[", x) ; x = "").
           #warning look here"#,
    );
    let places: Vec<_> =
        context.warnings.iter().map(|warning| context.sources.quote(warning.span().unwrap())).collect();
    assert_eq!(places, ["#warning", "filname", "\"provenance\"", "\"[\""]);
}

#[test]
fn a_variable_that_occurs_once_gets_a_warning() {
    let (_, context) = loaded(
        ".decl e(x:number, y:number)
         e(from, n) :- e(from, middle), e(midle, _to), n = count : { e(a, _), e(b, _) }.",
    );
    let rendered: Vec<_> = context.warnings.iter().map(|warning| warning.render(&context.sources, false)).collect();
    let [first, second] = &rendered[..] else { panic!("{rendered:?}") };
    assert!(first.contains("`middle` occurs only once") && second.contains("did you mean `middle`?"));
}

#[test]
fn a_surprising_witness_gets_one_warning() {
    for (body, expected) in [
        ("_ = max n : e(_, w, n)", None),
        (
            "_ = max n : e(team, w, n)",
            Some("this `max` has a witness, so it is taken for each value of `team` separately"),
        ),
        ("_ = min w : e(_, _, w)", Some("outside this `min`, `w` takes every value, not only the extreme one")),
    ] {
        let (_, context) =
            loaded(&format!(".decl e(a:number, b:number, c:number) .decl p, q(x:number) p(w), q(w) :- {body}."));
        assert_eq!(context.warnings.iter().map(Diagnostic::message).collect::<Vec<_>>(), expected.as_slice());
    }
}

#[test]
fn goals_take_their_types_from_the_columns() {
    let (mut program, mut context) = loaded(
        ".type Shape = Dot {} | Line {length:float} .type Pair = [shape:Shape, name:symbol]
         .decl r(id:symbol, p:Pair, weight:float) r(\"007\", [$Line(2), \"a\"], 1).
         .decl less(a:number, b:number) inline less(a, b) :- a < b.",
    );
    let row = program.relations[0].facts.row(0).iter().map(|&value| Expr::Const(value)).collect::<Vec<_>>();
    let mut ask = |goal: &str| {
        let file = context.sources.add("goal", goal);
        Dialect::Souffle.query(file, &mut program, &mut context).map_err(|error| error.message().to_owned())
    };
    assert_eq!(ask("r(007, [$Line(2), \"a\"], 1).").unwrap().atom.arguments, row);
    let open = ask("r(x, [$Dot, x], W)").unwrap();
    assert_eq!((&open.variables[..], &open.atom.arguments[2]), (&["x".into(), "W".into()][..], &Expr::Var(Var(1))));
    for (goal, message) in [
        ("r(x, _)", "`r` has 3 columns, but is used with 2 arguments"),
        ("q(x)", "the relation `q` is not declared"),
        ("r(_, _, \"heavy\")", "expected a float here"),
        ("r(_, _, 1 + 1)", "a goal holds only variables and constants"),
        ("r(_, _, _), r(_, _, _)", "expected the end of the goal, found `,`"),
        ("less(1, 2)", "`less` is inline, so it has no tuples of its own"),
    ] {
        assert_eq!(ask(goal).unwrap_err(), message);
    }
}

#[test]
fn nesting_just_below_the_limit_loads() {
    let list = format!("{}nil{}", "[1, ".repeat(990), "]".repeat(990));
    let sum = format!("{}0{}", "(1 + ".repeat(490), ")".repeat(490));
    let (program, context) =
        loaded(&format!(".decl n(x:number) n({sum}). .type L = [h:number, t:L] .decl l(x:L) l({list})."));
    assert_eq!(facts(&program, &context), ["490"]);
    assert_eq!(program.relations[1].facts.len(), 1);
}
