//! The programs that are compiled, besides the corpus and the random ones.

/// Names and text that would be code if they were pasted into Rust.
const HOSTILE: &str = concat!(
    r##"
    .decl fn, task, Self(self:symbol) .decl type(loop:symbol, int:symbol)
    .output type(filename="a\"b.csv", delimiter="\"); panic!(\"")
    fn("\"); std::process::exit(7); //"). fn("*/ } \\"). fn("line\nbreak{0}"). fn("é").
    task(indexes) :- fn(indexes), indexes != "\"#".
    Self(cat(values, "\\u{")) :- task(values).
    type(task, Task) :- /* } mod x { */ Self(task),
        /// not a doc comment
        fn(Task), contains("\"); std", Task).
"##,
    "task(x) :- /* \u{202e} */ fn(x), x != \"\u{202e}\"."
);

const LARGE: &str = r#"
    .decl e(a:number, b:number) .input e
    .decl peer, far, lone, below(a:number, b:number) .decl named(a:symbol, n:number) .decl three(a:number, b:number, c:number)
    peer(a, b) :- e(p, a), e(p, b), a != b.
    peer(a, b) :- e(p, a), peer(p, q), e(q, b).
    far(a, b) :- e(a, b).
    far(a, c) :- far(a, b), far(b, c), a != c.
    lone(a, b) :- far(a, b), !peer(b, a).
    three(a, b, c) :- far(a, b), e(b, c), far(c, a).
    below(a, n) :- e(a, _), n = count : { far(a, b), b < a, e(_, a), e(a, _) }.
    named(cat(to_string(b), "-", to_string(a % 7)), n * 4000000000) :- lone(a, b), n = count : { e(a, _) }.
    .output peer, far, lone, named, three, below"#;

/// Closures of an input that has facts of its own, along a join, and from a few sources.
const CLOSURES: &str = "
    .decl e, seeded, left, two(a:number, b:number) .decl start, near(a:number) .input e, seeded, start
    seeded(1, 2).
    seeded(a, c) :- seeded(a, b), e(b, c).
    left(a, b) :- e(a, b).
    left(a, c) :- left(a, b), e(b, c).
    near(b) :- start(a), left(a, b).
    two(a, c) :- e(a, b), e(b, c).
    two(a, d) :- two(a, b), e(b, c), e(c, d).
    .output seeded, near, two";

const FAULTS: &str = "
    .decl n, wanted, q, r(x:number) .input n, wanted .output q, r
    q(60 / x) :- n(x), wanted(y), x = y + 1.
    r(y) :- n(x), y = 60 / x, z = 60 / (x - 9), wanted(z + y), x * x != 0, x / 9 != 1.
    .decl ranged(x:number, y:number) .output ranged
    ranged(1, v) :- n(x), u = range(0, 60 / x), v = range(0, x * x / (x + 1)), v > 6.
    ranged(2, x) :- n(x), y = 60 / x, v = range(0, x / (x + 1) + x), v > y.
    ranged(4, y) :- n(x), y = 9 / x, v = range(0, x / (x + 1) + x * 1000000000000), v > 3, y > 1.
    ranged(3, c) :- c = count : { n(x), u = range(0, 9 / x), v = range(0, x * x / (x + 1)) }.";

const CHOICE: &str = "
    .decl e(a:number, b:number) .input e
    .decl tree(a:number, b:number) choice-domain b .output tree
    tree(-1, 0).
    tree(b, c) :- tree(_, b), e(b, c).";

const OPEN_LP: &str =
    "path(X,Y) :- edge(X,Y). path(X,Z) :- path(X,Y), edge(Y,Z). #show path/2. #show end(Y) : path(a,Y).";
const OPEN_P: &str = ":- table '../path'/2. '../path'(X,Y) :- edge(X,Y). '../path'(X,Z) :- '../path'(X,Y), edge(Y,Z).";

const COUNTING: &str = "degree(X,N) :- node(X), N = #count { Y : edge(X,Y); Y : edge(Y,X) }. #show degree/2.";
const ENDLESS: &str = ".decl text(s:symbol) .printsize text text(\"a\"). text(cat(s, s)) :- text(s).";

pub const OWN: [(&str, &str); 9] = [
    ("counting.lp", COUNTING),
    ("endless.dl", ENDLESS),
    ("hostile.dl", HOSTILE),
    ("large.dl", LARGE),
    ("closures.dl", CLOSURES),
    ("faults.dl", FAULTS),
    ("choice.dl", CHOICE),
    ("open.lp", OPEN_LP),
    ("open.P", OPEN_P),
];
