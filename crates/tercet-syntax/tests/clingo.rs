//! The clingo front end on its own: what becomes Datalog, and what is refused. Meaning is tested with the engines.

use tercet_model::{Diagnostic, Program, Term};
use tercet_syntax::{Context, Dialect, Options};

fn load_with(text: &str, options: &Options) -> (Result<Program, Diagnostic>, Context) {
    let mut context = Context::default();
    let file = context.sources.add("test.lp", text);
    (Dialect::Clingo.load(&[file], options, &mut context), context)
}

fn load(text: &str) -> Program {
    let (program, context) = load_with(text, &Options::default());
    program.unwrap_or_else(|error| panic!("{}", error.render(&context.sources, false)))
}

/// The facts of `p/1`, as written.
fn facts(text: &str, options: &Options) -> String {
    let (program, context) = load_with(text, options);
    let (program, mut out) = (program.unwrap(), Vec::new());
    for row in program[program.named("p").next().unwrap()].facts.iter() {
        Dialect::Clingo.notation().write_term(row[0], &context.store, &mut out);
        out.push(b' ');
    }
    String::from_utf8(out).unwrap().trim_end().to_owned()
}

/// The error's message, and the text that it points at.
fn error(text: &str) -> (String, String) {
    let (program, context) = load_with(text, &Options::default());
    let error = program.expect_err(text);
    (error.message().to_owned(), context.sources.quote(error.span().unwrap()).to_owned())
}

#[test]
fn ground_terms_are_evaluated() {
    let text = r#"p(-2**2; 2**3**2; 1** -1; ~1; 1^3?4&5; -7/2; -7\2; |1;-2|; 0x1f; 0o7; 0b11; 4294967296).
        p(f(); (); (a,); (a); -f(-a); -(-a); "a\n\\\"b"; _a'; #inf; #supremum). %* p(x). %* nested *% *%"#;
    let expected = r#"4 512 0 -2 6 -3 -1 1 2 31 7 3 4294967296 f () (a,) a -f(-a) a "a\n\\\"b" _a' #inf #sup"#;
    assert_eq!(facts(text, &Options::default()), expected);
}

#[test]
fn constants_come_in_any_order_and_can_be_overridden() {
    let text = "p(n; f(m); n(1); k). #const n = m+1. #const m = 2. #const k = 1. #const k = 5. [override]";
    assert_eq!(facts(text, &Options::default()), "3 f(2) n(1) 5");
    let options = Options { definitions: vec![("m".into(), "4*k".into())], ..Options::default() };
    assert_eq!(facts(text, &options), "21 f(20) n(1) 5");
}

#[test]
fn plain_rules_are_datalog() {
    let program = load("e(1..3,a;4,b). p(X) :- e(2*X+1,_), not q(X,_). r(X) :- 0<X<4. #show p/1. #show f(X) : r(X).");
    assert!(program.beyond_datalog.is_none() && program.search.statements.is_empty());
    assert_eq!((program.rules.len(), program.outputs.len(), program.search.shows_all), (4, 2, false));
    assert_eq!(load("a. b :- a, not c.").outputs.len(), 3);
}

#[test]
fn features_beyond_datalog_are_named() {
    for (text, feature) in [
        ("{a}.", "a choice rule"),
        ("a;b.", "a disjunction"),
        (":- a.", "a constraint"),
        ("a :- #count { X : p(X) } > 1.", "an aggregate"),
        ("a :- p(X) : q(X).", "a conditional literal"),
        ("a :- not not b.", "`not not`"),
        ("-a.", "classical negation"),
        ("#external a.", "`#external`"),
        (":~ a. [1]", "optimization"),
        ("a :- not b. b :- a. c. #show c/0.", "negation through recursion"),
    ] {
        assert_eq!(load(text).beyond_datalog.unwrap().message(), format!("{feature} is beyond Datalog"));
    }
}

#[test]
fn errors_point_at_their_cause() {
    for (text, message, place) in [
        ("p(X) :- not q(X).", "the variable `X` is unsafe", "X"),
        ("p :- q(X+Y).", "the variables `X`, `Y` are unsafe", "X"),
        ("p(_) :- q.", "the variable `_` is unsafe", "_"),
        ("{ p(X) }.", "the variable `X` is unsafe", "X"),
        ("p(X) :- #count { X : q(X) } > 0.", "the variable `X` is unsafe", "X"),
        ("p(N) :- not N = { a }.", "the variable `N` is unsafe", "N"),
        ("p(X) :- q(Y), 0 < X < Y.", "the variable `X` is unsafe", "X"),
        ("p(1) q.", "expected `.` or `:-`, found `q`", "q"),
        ("p(1", "expected `,` or `)`, but the text ends here", ""),
        ("a :- B.", "expected an atom, found a term", "B"),
        ("p(\"a).", "this string is never closed", "\"a)."),
        ("a. %* b.", "this comment is never closed", "%"),
        ("p(99999999999999999999).", "this number does not fit in 64 bits", "99999999999999999999"),
        ("#const a = b. #const b = a.", "`a` is defined in terms of itself", "a = b"),
        ("#const a = 1. #const a = 2.", "`a` is defined twice", "a = 2"),
        ("#const a = 1..2.", "`a` is not given one value", "a = 1..2"),
        ("#shwo a/1.", "`#shwo` is not a directive", "#shwo"),
        ("#include \"absent.lp\".", "cannot find `absent.lp`", "\"absent.lp\""),
        ("#script (python) #end.", "scripts are not supported", "#script"),
        ("p(@f(1)).", "scripts and their `@` functions are not supported", "@"),
        ("&sum { x } = 1.", "theory atoms are not supported", "&"),
        ("#program step(t).", "multi-shot programs are not supported", "#program step("),
    ] {
        assert_eq!(error(text), (message.to_owned(), place.to_owned()), "{text}");
    }
}

#[test]
fn size_is_limited_by_errors_and_not_by_the_stack() {
    let nested = |open: &str, close: &str, n| format!("p({}X{}) :- q(X).", open.repeat(n), close.repeat(n));
    for (open, close) in [("f(", ")"), ("(", ",)"), ("-", ""), ("|", "|"), ("", "+1"), ("2**", "")] {
        assert_eq!(load(&nested(open, close, 490)).rules.len(), 1);
        assert_eq!(error(&nested(open, close, 100_000)).0, "this goes beyond the bound of 1000 levels of nesting");
    }
}

#[test]
fn a_file_is_included_once() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("a.lp"), "#const n = 1. #include \"b.lp\".").unwrap();
    std::fs::write(directory.path().join("b.lp"), "p(n). #include \"a.lp\".").unwrap();
    let options = Options { include_directories: vec![directory.path().into()], ..Options::default() };
    assert_eq!(facts("#include \"a.lp\". #include \"b.lp\".", &options), "1");
}

#[test]
fn a_query_is_an_atom_of_the_program() {
    let (program, mut context) = load_with("#const n = 3. path(1,2).", &Options::default());
    let mut program = program.unwrap();
    let mut ask = |goal: &str| Dialect::Clingo.query(context.sources.add("query", goal), &mut program, &mut context);
    assert_eq!(ask("path(n+1,f(Y,_)).").unwrap().variables, ["Y"]);
    assert_eq!(ask("path(X)").unwrap_err().message(), "the program has no predicate `path/1`");
    assert!(ask("path(1..2,Y)").is_err() && ask("path(1;2,Y)").is_err() && ask("path(X,X+1)").is_err());
}

#[test]
fn cells_are_symbols_where_they_can_be() {
    let is_symbol = |text| matches!(Dialect::Clingo.notation().read_cell(text), Term::Symbol(_));
    assert!(["a", "_b1", "nota", "x'"].into_iter().all(is_symbol));
    assert!(!["Paris", "a b", " a", "not", "", "007", "a%"].into_iter().any(is_symbol));
}
