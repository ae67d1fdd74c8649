//! What the Soufflé front end says about faulty programs, and where it points.

use tercet_syntax::{Context, Dialect, Options};

const DECLARATIONS: &str = "
.type Cat <: symbol .type Dog <: symbol .type Pet = Cat | Dog
.type Pair = [a:number, b:symbol] .type Shape = Dot {} | Line {length:number}
.decl n, m(x:number) .decl u(x:unsigned) .decl f(x:float) .decl s(x:symbol) .decl edge(x:number, y:number)
.decl cats(x:Cat) .decl dogs(x:Dog) .decl pets(x:Pet) .decl pair(x:Pair) .decl shape(x:Shape)
";

/// Each case is a program, the text that the error points at, and a part of its message or help.
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for &(program, place, words) in cases {
        let mut context = Context::default();
        let file = context.sources.add("test.dl", &format!("{DECLARATIONS}{program}"));
        let Err(error) = Dialect::Souffle.load(&[file], &Options::default(), &mut context) else {
            panic!("accepted: {program:.200}");
        };
        let rendered = error.render(&context.sources, false);
        assert!(rendered.contains(words), "expected {words:?} in:\n{rendered:.2000}");
        assert_eq!(error.span().map(|span| context.sources.quote(span)), Some(place), "{rendered:.2000}");
    }
}

#[test]
fn syntax() {
    assert_refused(&[
        ("n(1) m(2).", "m", "a full stop may be missing"),
        ("n(x) :- m(x)", ")", "but the text ends"),
        ("n(x) :- m(x), not n(x).", "not", "negation is written `!`"),
        ("n(x) :- m(x), x == 1.", "==", "equality is written `=`"),
        ("n(x) :- m(x), x.", ".", "expected"),
        ("n(1), m(1).", ".", "expected `:-`"),
        ("% a remark", "%", "a comment starts with `//`"),
        ("s('a').", "'", "double quotes"),
        ("s(\"a).", "\"", "this string never ends"),
        (r#"s("\d")."#, r#""\d""#, r"`\d` is no escape sequence"),
        ("/* n(1).", "/*", "this comment never ends"),
        ("n(1e5).", "1e5", "is not a number"),
        ("n(1.2.3.256).", "1.2.3.256", "is not a number"),
        (".ouptut n", ".ouptut", "did you mean `.output`?"),
        (".decl a(x)", ")", "as in `x: number`"),
        (".decl a(count:number)", "count", "reserved word"),
        ("n(max) :- m(max).", "max", "reserved word"),
        (".decl a() brie btree", "btree", "cannot follow `brie`"),
        ("n(x) :- x = sum : m(_).", ":", "the value to aggregate"),
        ("n(x) :- x = count y : m(y).", "y", "expected `:`"),
        ("n(strlen(\"a\", \"b\")).", "strlen(\"a\", \"b\")", "takes 1 argument, not 2"),
        ("n(range(1)).", "range(1)", "takes 2 or 3 arguments, not 1"),
        ("f(sqrt(2)).", "sqrt", "no built-in functor"),
        ("n(1). .plan 0:(1)", ".plan", "directly after a rule"),
    ]);
}

#[test]
fn preprocessing() {
    assert_refused(&[
        ("#if 1\nn(1).", "#if", "add `#endif`"),
        ("#endif", "#endif", "has no `#if`"),
        ("#if 1\n#else\n#elif 1\n#endif", "#elif", "comes after `#else`"),
        ("#if 1 +\n#endif", "#if", "expected an integer"),
        ("#if 1 / 0\n#endif", "#if", "division by zero"),
        ("#error set SIZE", "#error", "#error set SIZE"),
        ("# a remark", "# a", "no preprocessor directive"),
        ("#include \"absent.dl\"", "\"absent.dl\"", "cannot find the file `absent.dl`"),
        ("#define M(a, b) n(a).\nM(1)", "M(1)", "takes 2 arguments, not 1"),
        ("#define M(a) n(a).\nM(1", "M", "never end"),
        ("#define M(a) n(a). missing(a).\nM(1)", "M(1)", "the relation `missing` is not declared"),
        ("#define M(a) n(a).\nM(\"one\")", "\"one\"", "is a symbol, but column `x` of `n` is a number"),
    ]);
}

#[test]
fn declarations() {
    assert_refused(&[
        ("n(x) :- egde(x, _).", "egde", "did you mean `edge`?"),
        (".output absent", "absent", "declare it with `.decl absent(...)`"),
        ("n(x) :- edge(x).", "edge(x)", "`edge` has 2 columns, but is used with 1 argument"),
        ("edge(1, 2, 3).", "edge(1, 2, 3)", "used with 3 arguments"),
        (".decl edge()", "edge", "declared twice"),
        (".decl a(x:number, x:number)", "x", "the column `x` is declared twice"),
        (".decl Pair()", "Pair", "both a relation and a type"),
        (".decl a(x:string)", "string", "the built-in types are"),
        (".decl a(x:number) eqrel", "a", "has 1 column"),
        (".decl a(x:Cat, y:Dog) eqrel", "a", "two columns of one type"),
        (".decl a(x:number) choice-domain y", "y", "the column `y` is not declared"),
        (".type number <: symbol", "number", "built in"),
        (".type A <: B .type B = A", "A", "defined by itself"),
        (".type A = Cat | number", "number", "different primitive types"),
        (".type A = Pair | Cat", "Pair", "a union cannot hold `Pair`"),
        (".type A <: Pet", "Pet", "cannot have a subtype"),
        (".type A = Dot {}", "Dot", "the branch `Dot` is declared twice"),
        ("shape($Lien(1)).", "Lien", "did you mean `Line`?"),
    ]);
}

#[test]
fn components() {
    assert_refused(&[
        (".comp Graph {} .init g = Grpah", "Grpah", "did you mean `Graph`?"),
        (".comp A<T> {} .init a = A", "A", "has 1 parameter, but is used with 0 arguments"),
        (".comp A {} .comp A {}", "A", "the component `A` is declared twice"),
        (".comp A {} .init a = A .init a = A", "a", "the instance `a` is declared twice"),
        (".comp A : A {} .init a = A", "A", "neither inherit from nor instantiate itself"),
        (".comp A { .init b = A } .init a = A", "A", "neither inherit from nor instantiate itself"),
        (".comp A { .decl r() } .comp B : A { .override r } .init b = B", "r", "add `overridable`"),
        (".comp B { .decl r() overridable .override r } .init b = B", "r", "inherits no relation `r`"),
        (".comp A { n(1).", "A", "never ends"),
    ]);
}

#[test]
fn types() {
    assert_refused(&[
        ("s(x) :- n(x).", "x", "`x` is a number, but column `x` of `s` is a symbol"),
        ("n(1) :- n(x), !s(x).", "x", "convert it with"),
        ("n(1.5).", "1.5", "`1.5` is a float"),
        ("u(-1).", "-1", "is a number or a float, but column `x` of `u` is an unsigned"),
        ("n(9223372036854775808).", "9223372036854775808", "does not fit in a number"),
        ("n(x + y) :- n(x), f(y).", "x", "`x` is a number, but `y` is a float"),
        ("n(1) :- x < y, u(x), n(y).", "x", "`x` is an unsigned, but `y` is a number"),
        ("f(x % 2) :- f(x).", "x", "`%` needs it to be a number or an unsigned"),
        ("n(strlen(x)) :- n(x).", "x", "`strlen` needs it to be a symbol"),
        ("s(x) :- x = count : n(_).", "x", "is a number"),
        ("s(y) :- y = min x : s(x).", "x", "`min` needs it to be numeric"),
        ("f(y) :- y = mean x : n(x).", "x", "`mean` needs it to be a float"),
        ("cats(x) :- pets(x).", "x", "`x` is of type `Pet`, but column `x` of `cats` is of type `Cat`"),
        ("pets(x) :- cats(x), dogs(x).", "x", "`x` is of type `Cat`, but column `x` of `dogs` is of type `Dog`"),
        ("pair([1, 2]).", "2", "field `b` of `Pair` is a symbol"),
        ("n(a) :- p = [a], pair(p).", "[a]", "`Pair` has 2 fields, but is used with 1 argument"),
        ("shape($Line()).", "$Line()", "`Line` has 1 field"),
        ("shape(nil).", "nil", "is a record"),
        ("n(1) :- pair(p), pair(q), p < q.", "p", "`p` is a record"),
    ]);
}

#[test]
fn rules() {
    assert_refused(&[
        ("n(_) :- m(1).", "_", "cannot stand in the head"),
        ("n(x) :- m(x), x < _.", "_", "cannot stand in a comparison"),
        ("n(1) :- m(_ + 1).", "_", "cannot stand in an operation"),
        ("edge(x, c) :- c = count : edge(x, _).", "count : edge(x, _)", "to group by `x`, bind it"),
        ("n(x) <= m(y) :- x < y.", "m(y)", "two tuples of one relation"),
        ("n(autoinc()) :- m(_). m(x) :- n(x).", "n(autoinc()) :- m(_).", "recursive rule"),
        (".decl a(x:number) inline a(x) :- a(x + 1).", "a(x + 1)", "copied into itself"),
        (".decl a(x:number) inline .output a", "a", "remove `inline`"),
    ]);
}

#[test]
fn directives() {
    assert_refused(&[
        (".input n(IO=stdout)", "stdout", "use `IO=file` or `IO=stdin`"),
        (".input n(headers=yes)", "yes", "`true` or `false`"),
        (".input n(delimiter=\"\")", "\"\"", "cannot separate columns"),
        (".input edge(columns=\"1\")", "\"1\"", "must list 2 places"),
        (".limitsize n", "n", "needs a number of tuples"),
        (".printsize n .printsize n", "n", "a second `.printsize`"),
    ]);
}

#[test]
fn features_that_are_refused_by_name() {
    assert_refused(&[
        (".functor hash(s:symbol):number n(@hash(\"a\")).", "@hash", "the functor `@hash` from a C library"),
        ("n(x) :- x = @@fold y : 0, m(y).", "@@fold", "the aggregate `@fold` from a C library"),
        (".input n(IO=sqlite, dbname=\"n.db\")", "sqlite", "SQLite"),
        (".output n(IO=jsonfile)", "jsonfile", "JSON"),
        (".lattice Cat<> { Bottom -> \"\" }", ".lattice", "a lattice is not supported"),
        (".decl d = debug_delta(n)", "debug_delta", "not supported"),
        ("u(recursive_iteration_cnt()) :- u(_).", "recursive_iteration_cnt", "not supported"),
        ("n(c) :- c = count : { m(x) ; n(x) }.", "count : { m(x) ; n(x) }", "a disjunction inside an aggregate"),
    ]);
}

#[test]
fn limits_give_errors_and_not_overflows() {
    let nest = |open: &str, inner: &str, close: &str| format!("{}{inner}{}", open.repeat(5000), close.repeat(5000));
    let chain = |line: &dyn Fn(usize) -> String, length| (1..length).map(line).collect::<String>();
    let doubling = "#define M(x) x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x\n";
    let inline = |i| format!(".decl a{i}(x:number) inline a{i}(x) :- a{0}(x), a{0}(x).\n", i - 1);
    let negated = |i| format!(".decl a{i}(x:number) inline a{i}(x) :- !a{}(x), x < {i}.\n", i - 1);
    let nested = "levels of nesting";
    for (program, words) in [
        (format!("n({}).", nest("(", "1", ")")), nested),
        (format!("n({}).", nest("- ", "x", "")), nested),
        (format!("n({}).", nest("", "1", " + 1")), nested),
        (format!("n({}).", nest("2 ^ ", "1", "")), nested),
        (format!("pair({}).", nest("[", "nil", "]")), nested),
        (format!("n(1) :- {}.", nest("(", "m(1)", ")")), nested),
        (format!("n(1) :- {}.", nest("!", "m(1)", "")), nested),
        (format!("n(1) :- {}.", nest("1 = count : {", "m(1)", "}")), "aggregates inside each other"),
        (nest(".comp A { ", "", "}"), nested),
        (format!("#if {}\n#endif", nest("(", "1", ")")), nested),
        (format!("#define M(x) x\n{}", nest("M(", "", ")")), "macro calls inside"),
        (chain(&|i| format!(".type T{i} = T{}\n", i + 1), 5000), nested),
        (format!("{doubling}M(M(M(M(M(\"{}\")))))", "long ".repeat(1000)), "tokens made by macros"),
        (format!("n(1) :- {} m(1).", "(m(1) ; m(2)), ".repeat(40)), "alternatives"),
        (format!(".decl a0(x:number) inline a0(x) :- x < 1. {}", chain(&negated, 200)), "levels of negation"),
        (format!(".decl a0(x:number) inline a0(x) :- x < 1. {}", chain(&inline, 60)), "and inlining"),
    ] {
        let mut context = Context::default();
        let file = context.sources.add("test.dl", &format!("{DECLARATIONS}{program}"));
        let error = Dialect::Souffle.load(&[file], &Options::default(), &mut context).err();
        let message = error.as_ref().map_or("no error", |error| error.message());
        assert!(message.contains(words), "{program:.60} gives: {message}");
    }
}

#[test]
fn a_damaged_program_loads_or_gets_an_error_with_a_place() {
    let pieces: Vec<_> = r#"
        #define BOTH ( r , ... ) r ## _to ( __VA_ARGS__ ) . s ( # r ) .
        #if defined BOTH && 1 < 2
        .comp C < T > { .decl link_to ( a : T , b : T ) inline choice-domain a BOTH ( link , 1 , -2 ) }
        #endif
        .init c = C < number > .type L = [ h : Shape , t : L ] .decl l ( x : L ) .output l ( delimiter = "é" )
        l ( [ $Line ( x ) , nil ] ) , n ( as ( y , number ) ) :- ( c.link_to ( x , _ ) ; x = range ( 1 , 3 ) ) ,
        y = max z * 2 : { edge ( z , w ) , z < count : m ( _ ) } , ! match ( "a" , cat ( "é" , to_string ( w ) ) ) .
        n ( x ) <= n ( y ) :- x < y . .plan 0 : ( 1 )
    "#
    .split(' ')
    .filter(|piece| !piece.is_empty())
    .collect();
    let loads = |pieces: &[&str]| {
        let (mut context, text) = (Context::default(), pieces.join(" ").replace("#define BOTH (", "#define BOTH("));
        let file = context.sources.add("test.dl", &format!("{DECLARATIONS}{text}"));
        let error = Dialect::Souffle.load(&[file], &Options::default(), &mut context).err();
        assert!(error.iter().all(|error| error.render(&context.sources, false).contains("test.dl:")), "{text}");
        error.is_none()
    };
    assert!(loads(&pieces));
    for place in 0..pieces.len() {
        let (before, after) = pieces.split_at(place);
        loads(before);
        for stranger in [&[][..], &["_"], &["("], &["x"], &[pieces[place * 7 % pieces.len()]]] {
            loads(&[before, stranger, &after[1..]].concat());
        }
    }
}
