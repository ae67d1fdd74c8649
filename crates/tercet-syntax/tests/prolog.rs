//! The Prolog reader, writer and lowering.

use tercet_model::Program;
use tercet_model::clause::{Item, Operators, Style};
use tercet_syntax::{Context, Dialect, Options, prolog};

fn rewritten(text: &str, ignore_operators: bool) -> String {
    let (mut context, operators, mut out) = (Context::default(), Operators::standard(), Vec::new());
    let file = context.sources.add("term", text);
    let tree = prolog::goal(file, &operators, &mut context).unwrap_or_else(|error| panic!("{text}: {error:?}"));
    let style = Style { quoted: true, ignore_operators, number_variables: false, exact: true };
    prolog::write_term(&tree, style, &operators, &context.store, &mut out);
    String::from_utf8(out).unwrap()
}

fn load(text: &str) -> Result<Program, String> {
    let mut context = Context::default();
    let file = context.sources.add("rules.P", text);
    Dialect::Xsb.load(&[file], &Options::default(), &mut context).map_err(|error| error.render(&context.sources, false))
}

#[test]
fn terms_read_by_priority_and_write_back() {
    for (text, canonical, written) in [
        ("1+2*3-4", "-(+(1,*(2,3)),4)", "1 + 2 * 3 - 4"),
        ("2^3^4", "^(2,^(3,4))", "2 ^ 3 ^ 4"),
        ("1-(2-3)", "-(1,-(2,3))", "1 - (2 - 3)"),
        ("a:-b,c;d->e", ":-(a,';'(','(b,c),->(d,e)))", "a :- b,c;d -> e"),
        ("- 1 + -(1) - -a", "-(+(-1,-(1)),-(a))", "-1 + - (1) - - a"),
        ("-(2^2)", "-(^(2,2))", "- (2 ^ 2)"),
        ("\\+ (a,b)", "\\+(','(a,b))", "\\+ (a,b)"),
        ("X = \\+a", "=(_h0,\\+(a))", "_h0 = (\\+ a)"),
        ("f(+, table, (a,b))", "f(+,table,','(a,b))", "f((+),(table),(a,b))"),
        ("[a,\"b\"|T]", "[a,[98]|_h0]", "[a,[98]|_h0]"),
        ("[mode-fast]", "[-(mode,fast)]", "[(mode) - fast]"),
        ("{a}", "'{}'(a)", "{a}"),
        ("'it''s\\n\\x41\\'", "'it''s\\nA'", "'it''s\\nA'"),
        ("[0'a,0xff,0b11,36'z,1.5e3,1e-7]", "[97,255,3,35,1500.0,1.0e-07]", "[97,255,3,35,1500.0,1.0e-07]"),
        ("-9223372036854775808 /* least */", "-9223372036854775808", "-9223372036854775808"),
        ("é(Ü)", "é(_h0)", "é(_h0)"),
    ] {
        assert_eq!((rewritten(text, true).as_str(), rewritten(text, false).as_str()), (canonical, written));
        assert_eq!(rewritten(written, true), canonical);
    }
}

#[test]
fn depth_and_length_need_no_native_stack() {
    let deep = format!("{}a{}", "f(".repeat(100_000), ")".repeat(100_000));
    let long = format!("[{}1]", "1,".repeat(100_000));
    for text in [deep, long] {
        assert!(rewritten(&text, false) == text);
        assert_eq!(load(&format!("p({text}).")).unwrap().relations[0].facts.len(), 1);
    }
    let nested = format!("p --> {}a{}.", "\\+ (".repeat(10_000), ")".repeat(10_000));
    assert!(load(&nested).unwrap_err().contains("levels of nesting"));
}

#[test]
fn errors_give_cause_and_place() {
    for (text, cause) in [
        ("p(1).\np(2", "expected `,` or `)`"),
        ("p(1)\np(2).", "a comma or full stop may be missing"),
        ("\np :- a = b = c.", "priorities"),
        ("\np('a).", "never closed"),
        ("\np(99999999999999999999).", "64 bits"),
        ("\n:- table path.", "name and arity"),
        ("\n:- table p/1 as incremental.", "`incremental` is not supported"),
        ("\n:- op(1300, xfx, a).", "between 0 and 1200"),
        ("\nwrite(x).", "`write/1` is built in"),
        ("\nX :- a.", "head must be"),
        ("\np(X) :- q(X), X <= 2.", "`=<`"),
    ] {
        let message = load(text).unwrap_err();
        assert!(message.contains(cause) && message.contains("rules.P:2:"), "{text}: {message}");
    }
}

#[test]
fn simple_facts_read_as_any_other() {
    let facts = ["p(1,a).", "p(-3, 'A b').", "p(1.5,'it''s').", "p(0'a,0x10).", "p(4000000000,a_B9).", "p(- 1,-)."];
    let plain = load(&facts.join("\n")).unwrap();
    let spaced = load(&facts.join("\n").replace("p(", "p(  ")).unwrap();
    let words =
        |program: &Program| program.relations[0].facts.values().iter().map(|v| v.as_small()).collect::<Vec<_>>();
    assert_eq!((words(&plain).len(), words(&plain)), (12, words(&spaced)));
}

#[test]
fn only_clauses_that_mean_the_same_bottom_up_become_rules() {
    for (clause, rules) in [
        ("p(X) :- q(X,_), \\+ r(X,_).", 1),
        ("p(X) :- q(X,Y), (Y > 1 ; Y = a ; tnot(r(X,Y))).", 3),
        ("p(Z) :- q(X,Y), X \\== Y, Z is X // Y.", 1),
        ("p(X) :- X = f(1).", 1),
    ] {
        assert_eq!(load(clause).unwrap().rules.len(), rules, "{clause}");
    }
    for (clause, feature) in [
        ("p(X) :- \\+ r(X), q(X).", "a negation in which `X`"),
        ("p(X) :- q(X), tnot(r(X,_)).", "a negation in which `_`"),
        ("p(X) :- X \\== a, q(X).", "a comparison in which `X`"),
        ("p(X) :- q(X) ; r(_).", "a head in which `X`"),
        ("p(_).", "a head"),
        ("p(X) :- q(X), !.", "the cut"),
        ("p(X) :- (q(X) -> r(X) ; s(X)).", "if-then-else"),
        ("p(X) :- q(X), write(X).", "`write/1`"),
        (":- table p(min).", "answer subsumption"),
    ] {
        let program = load(&format!("{clause}\np(X) :- q(X).")).unwrap();
        let message = program.relations[0].beyond_datalog.as_ref().unwrap().message();
        assert!(message.contains(feature) && program.rules.is_empty(), "{clause}: {message}");
    }
}

#[test]
fn directives_declare_or_run() {
    let text = ":- auto_table. :- dynamic d/1. :- op(700, xfx, likes). :- import member/2 from basics.
                a likes b. even(z). even(X) :- e(X,Y), odd(Y). odd(X) :- e(X,Y), even(Y). top(X) :- odd(X).";
    let program = load(text).unwrap();
    let shown: Vec<_> = program.outputs.iter().map(|output| program[output.relation()].name.as_str()).collect();
    assert_eq!(shown, ["even", "odd"]);
    assert!(program.beyond_datalog.is_none() && program.relations[0].declared);
    let program = load(":- initialization(main). :- go.").unwrap();
    assert!(program.beyond_datalog.is_some() && matches!(program.clauses.items[..], [Item::Goal(_), Item::Goal(_)]));
}

#[test]
fn a_cell_is_a_float_only_in_the_form_of_one() {
    let read = |text| match prolog::NOTATION.read_cell(text) {
        tercet_model::Term::Float(number) => Some(number),
        _ => None,
    };
    assert_eq!(["2.50", "-0.5", "1.0e+20"].map(read), [Some(2.5), Some(-0.5), Some(1e20)]);
    assert_eq!(["1.2.3", "01.5", "1e5", "inf", "1.", ".5"].map(read), [None; 6]);
}
