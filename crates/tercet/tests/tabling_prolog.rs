//! Plain Prolog: control, built-ins, the database, streams and errors.

mod command;

use command::{Outcome, Sandbox};

fn run(program: &str, goal: &str) -> Outcome {
    Sandbox::with(&[("rules.P", program)]).feed(&["run", "rules.P", "-g", goal], "")
}

/// Each case is a goal, and the values of its variable `X` over all its solutions or else the error that it throws.
/// It is run once compiled and once through `call`.
fn check(program: &str, cases: &[(&str, &str)]) {
    let report = "report(X, G) :- catch(findall(X, G, R), error(R, _), true), numbervars(R, 0, _), writeq(R), nl.";
    for wrapper in ["case(X) :- GOAL.", "case(X) :- Goal = (GOAL), call(Goal)."] {
        let clause = |(number, (goal, _)): (usize, &(&str, &str))| {
            wrapper.replace("case", &format!("case{number}")).replace("GOAL", goal)
        };
        let clauses: Vec<String> = cases.iter().enumerate().map(clause).collect();
        let goals: Vec<String> = (0..cases.len()).map(|number| format!("report(X, case{number}(X))")).collect();
        let output = run(&format!("{program}\n{report}\n{}", clauses.join("\n")), &goals.join(",")).ok();
        assert_eq!(output.lines().count(), cases.len(), "{output}");
        let wrong: Vec<_> =
            cases.iter().zip(output.lines()).filter(|((_, expected), found)| expected != found).collect();
        assert!(wrong.is_empty(), "{wrapper}\n{wrong:#?}");
    }
}

#[test]
fn control() {
    let program = "n(1). n(2). n(3). swap(A,B,C,L) :- list(C,A,B,L). list(A,B,C,[A,B,C]).
                   late(X) :- n(X), X > 1, !. late(9).
                   greeting --> [hi], who. who --> [you] ; \"x\", !, {true} ; \\+ [a], [b]. peek, [T] --> [T].";
    check(
        program,
        &[
            ("n(X) ; X = 1", "[1,2,3,1]"),
            ("late(X)", "[2]"),
            ("swap(1,2,3,X)", "[[3,1,2]]"),
            ("(n(X), ! ; X = 4)", "[1]"),
            ("n(X), call(!)", "[1,2,3]"),
            ("n(X), (X > 1 -> ! ; true)", "[1,2]"),
            ("n(X), (! -> true)", "[1,2,3]"),
            ("(n(X), !, X > 1 -> true ; X = none)", "[none]"),
            ("(n(X) *-> true ; X = none)", "[1,2,3]"),
            ("(n(4) *-> true ; X = none)", "[none]"),
            ("(n(Y), Y > 1 -> Z = f(Y) ; Z = g), X = Y-Z", "[2 - f(2)]"),
            ("(Y = 1 ; true), (var(Y) -> X = free ; Y > 0, Y < 2 -> X = one ; X = other)", "[one,free]"),
            ("\\+ \\+ X = 1", "[A]"),
            ("n(X), \\+ (n(Y), Y > X)", "[3]"),
            ("once(n(X)), forall(n(Y), Y >= X)", "[1]"),
            ("G = list(1), call(call, G, 2, 3, X)", "[[1,2,3]]"),
            ("findall(Y-L, (n(Y), findall(Z, (n(Z), Z < Y, !), L)), X)", "[[1 - [],2 - [1],3 - [1]]]"),
            ("catch(n(X), _, true)", "[1,2,3]"),
            ("catch((n(Y), Y > 1, throw(at(Y))), at(X), true)", "[2]"),
            ("catch(catch(throw(f(2,b)), f(X,a), true), f(_,X), true)", "[b]"),
            ("catch((catch(n(Y), _, X = inner), Y < 3, throw(out)), _, X = outer)", "[outer]"),
            ("catch((n(Y), (Y =:= 2 -> throw(again) ; X = Y)), again, X = caught)", "[1,caught]"),
            ("phrase(greeting, [hi|X])", "[[you],[120]]"),
            ("phrase((peek, [Y]), [a,b], R), X = Y-R", "[a - [b]]"),
            ("call(X)", "instantiation_error"),
            ("Y = 1, call(Y)", "type_error(callable,1)"),
            ("missing(X)", "existence_error(predicate,usermod : missing / 1)"),
        ],
    );
}

#[test]
fn arithmetic() {
    check(
        "",
        &[
            (
                "member(E, [7/2, 4/2, -7//2, -7 mod 2, -7 rem 2, 7 div -2, 2**3, 2^10, min(2,1.5)]), X is E",
                "[3.5,2.0,-3,1,-1,-4,8.0,1024,1.5]",
            ),
            ("X is truncate(2.7) + ceiling(2.1) + round(-2.5) + gcd(12,18) + abs(-1) + (5 >> 1) + \\ 0", "[10]"),
            ("Y is 2^60, X is Y * 4 + (Y * 4 - 1)", "[9223372036854775807]"),
            ("Y is 2^62, Z is Y - 1, X is Y - Z, Y == 4611686018427387904, integer(Y)", "[1]"),
            ("X is 0.1 + 0.2 ; X is 1.0e15 ; X is pi", "[0.3,1.0e+15,3.14159265358979]"),
            ("1 =:= 1.0, 1 \\== 1.0, 1 < 1.5, Y = 1+2, Y > 2, 2.5 is 5/2, X = yes", "[yes]"),
            ("X is 2^63", "evaluation_error(int_overflow)"),
            ("X is 1 // 0", "evaluation_error(zero_divisor)"),
            ("X is 1.5 mod 2", "type_error(integer,1.5)"),
            ("X is foo + 1", "type_error(evaluable,foo)"),
            ("X is _ + 1", "instantiation_error"),
            ("between(1,3,X) ; between(2,1,X) ; succ(X,5) ; between(7,inf,X), !", "[1,2,3,4,7]"),
        ],
    );
}

#[test]
fn terms_and_lists() {
    check(
        "age(ann,31). age(bo,25). age(cy,31). by_size(O,A,B) :- length(A,M), length(B,N), compare(O,M,N).",
        &[
            ("functor(f(a,b),N,A), functor(T,g,2), functor(1.5,F,Z), X = [N,A,T,F,Z]", "[[f,2,g(A,B),1.5,0]]"),
            ("arg(N, f(a,b), A), X = N-A", "[1 - a,2 - b]"),
            ("f(a,Y) =.. L, T =.. [g|L], X = T-Y", "[g(f,a,A) - A]"),
            ("copy_term(f(Y,Z,Y), C), X = C-Z", "[f(A,B,A) - C]"),
            ("msort([f(a,b), g(z), b, 1, 2.5, Y, [], 1], X)", "[[A,2.5,1,1,[],b,g(z),f(a,b)]]"),
            (
                "sort([c,a,c], X) ; keysort([b-1,a-2,b-0], X) ; sort(0, @>=, [1,2,2], X)",
                "[[a,c],[a - 2,b - 1,b - 0],[2,2,1]]",
            ),
            ("predsort(by_size, [[a,b],[c],[d,e],[]], X)", "[[[],[c],[a,b]]]"),
            ("bagof(P, age(P,A), L), X = A-L", "[25 - [bo],31 - [ann,cy]]"),
            (
                "setof(A-P, age(P,A), X) ; setof(A, P^age(P,A), X) ; bagof(P, age(P,0), X)",
                "[[25 - bo,31 - ann,31 - cy],[25,31]]",
            ),
            ("bagof(N, member(N-W, [1-f(_),2-g,3-f(_)]), X), W \\== g", "[[1],[3]]"),
            ("aggregate_all(count, age(_,_), X) ; aggregate_all(max(A), age(_,A), X)", "[3,31]"),
            ("length(X, 2) ; length([a|T], N), N > 1, !, X = T", "[[A,B],[C]]"),
            ("append(X, [_], [1,2]) ; reverse(X, [1,2]) ; nth1(X, [a,b], b) ; last([1,3], X)", "[[1],[2,1],2,3]"),
            (
                "flatten([a,[b,[],[c]]], X) ; list_to_set([b,a,b], X) ; subtract([1,2,3], [2], X)",
                "[[a,b,c],[b,a],[1,3]]",
            ),
            ("maplist(succ, [1,2], L), foldl(plus, L, 0, X) ; include(<(1), [1,2], X)", "[5,[2]]"),
            (
                "f(Y,Z) =@= f(Z,Y), f(Y,Y) \\=@= f(Y,Z), subsumes_term(f(_), f(a)), \\+ unify_with_occurs_check(Y, f(Y))",
                "[A]",
            ),
            ("Y = f(Y), Z = f(f(Z)), Y = Z, Y == Z, ground(Y), copy_term(Y, _), X = ends", "[ends]"),
            ("length(a, X)", "type_error(list,a)"),
            ("sort([a|_], X)", "instantiation_error"),
        ],
    );
}

#[test]
fn text() {
    check(
        "",
        &[
            ("atom_codes(X, \"é1\") ; atom_chars(ab, X) ; atom_length('né', X) ; char_code(X, 0'a)", "[é1,[a,b],2,a]"),
            (
                "number_codes(X, \" -12\") ; name(X, \"1.5\") ; name(X, \"1a\") ; atom_number('0x1f', X)",
                "[-12,1.5,'1a',31]",
            ),
            ("atom_concat(Y, Z, ab), X = Y+Z", "['' + ab,a + b,ab + '']"),
            ("atom_concat(a, 1, X) ; atom_concat(X, bc, abc) ; atom_concat(a, X, abc)", "[a1,a,bc]"),
            (
                "sub_atom(abab, X, _, _, ab) ; sub_atom(abc, _, 2, _, X) ; sub_atom(abc, _, _, 1, X)",
                "[0,2,ab,bc,ab,b,'']",
            ),
            ("atomic_list_concat([a,1], '-', X) ; atomic_list_concat(X, ',', 'a,b')", "['a-1',[a,b]]"),
            ("atom_to_term('p(A, B, A)', T, N), X = T-N", "[p(A,B,A) - ['A' = A,'B' = B]]"),
            ("op(200, xfy, of), term_to_atom(X, 'a of b'), current_op(200, xfy, of)", "[a of b]"),
            ("format(atom(X), '~w ~q ~a ~d~~ ~2f ~s~c', ['A', 'A', b, 1, 2, \"hi\", 33])", "['A ''A'' b 1~ 2.00 hi!']"),
            (
                "format(atom(X), '~D ~2d ~16r ~e ~g', [1234567, 5, 255, 1.5, 0.25])",
                "['1,234,567 0.05 ff 1.500000e+00 0.25']",
            ),
            ("format(atom(X), '~w~t~4|~t~w~4+~`-t~11|', [a, b])", "['a      b---']"),
            ("fmt_write(atom(X), '%3d %s %.1f %S%%', args(7, a, 2, f(x)))", "['  7 a 2.0 f(x)%']"),
            ("format(atom(X), '~w ~w', [a])", "format('too few arguments')"),
            ("number_codes(X, \"3x\")", "syntax_error('`3x` is not a number')"),
        ],
    );
}

#[test]
fn the_database_keeps_order_and_the_logical_view() {
    check(
        ":- dynamic d/1, r/2. fixed(1). append(mine, _, _).",
        &[
            ("retractall(d(_)), assert(d(1)), assertz(d(2)), asserta(d(0)), assert(d(1)), d(X)", "[0,1,2,1]"),
            ("d(X), X > 1, assert(d(3)) ; d(X), X > 1", "[2,2,3]"),
            ("d(X), retractall(d(_))", "[0,1,2,1,3]"),
            ("assert(d(f(Y,Y))), assert(d(g)), retract(d(f(a,X))) ; d(X)", "[a,g]"),
            (
                "assert((r(N,M) :- N > 0, !, M = up)), assert(r(_,down)), (r(1,X) ; r(0,X) ; clause(r(5,_),X))",
                "[up,down,(5 > 0,!,A = up),true]",
            ),
            ("retract((r(_,_) :- _, _)), r(1,X), abolish(r/2), \\+ r(_,_)", "[down]"),
            (
                "retractall(k(_,_)), forall(between(1,300,N), (M is N mod 100, assert(k(N,f(M))))), assert(k(_,any)), (k(7,X) ; k(X,f(7)))",
                "[f(7),any,7,107,207]",
            ),
            (
                "asserta(k(_,first)), forall(between(8,300,N), retract(k(N,f(_)))), (k(7,X) ; k(200,X))",
                "[first,f(7),any,first,any]",
            ),
            ("append(X, _, _) ; reverse([1,2], X)", "[mine,[2,1]]"),
            ("assert(fixed(X))", "permission_error(modify,static,fixed / 1)"),
            ("assert(atom(X))", "permission_error(modify,static,atom / 1)"),
            ("assert((d(X) :- 1))", "type_error(callable,1)"),
        ],
    );
}

#[test]
fn files_are_written_read_and_loaded() {
    let program = ":- initialization(main). :- import twice/2 from helpers. :- multifile both/1. both(1).
        :- tell('out.P'), writeq(e(1,'A b')), write('.'), nl, told.
        main :- open('out.P', append, S), format(S, 'e(2,~q).~n', [[x]]), close(S),
                load_dync(out), assert(e(3,z)), findall(X-Y, e(X,Y), L), writeq(L), nl,
                see('out.P'), read(A), read(_), read(End), seen, writeq(A-End), nl,
                consult(\"more\"), findall(N, both(N), Ns), twice(Ns, T), write(T), nl, halt(7).";
    let files = [
        ("main.P", program),
        ("helpers.P", ":- export twice/2. twice(X, X+X)."),
        ("more.pl", "both(2). :- write(loaded), nl."),
    ];
    let outcome = Sandbox::with(&files).tercet("run main.P");
    assert_eq!(
        outcome.out, "[1 - 'A b',2 - [x],3 - z]\ne(1,'A b') - end_of_file\nloaded\n[1,2] + [1,2]\n",
        "{outcome:?}"
    );
    assert_eq!(outcome.code, Some(7));
}

#[test]
fn errors_name_their_cause_and_line() {
    let program = "path(a,b).\nmain :- path(X,_),\n   pth(X,_).\nsum(Y) :- true,\n   length(L,1),\n   sum_list(L,Y).";
    run(program, "main").fails(1, &["unknown predicate `pth/2`", "rules.P:3:", "did you mean `path/2`?"]);
    run(program, "sum(_)").fails(1, &["unbound variable", "rules.P:6:"]);
    run(program, "path(b,_)").fails(1, &["the goal failed"]);
    run(program, "throw(my(ball))").fails(1, &["`my(ball)`"]);
    run(program, "shell(ls)").fails(1, &["cannot start processes"]);
    run(program, "X = f(X), write(X)").fails(1, &["cyclic"]);
    run(program, "consult(absent)").fails(1, &["cannot open absent"]);
    run(&format!("p :- {}a{}.", "\\+ (".repeat(5000), ")".repeat(5000)), "p").fails(1, &["nest at most"]);
    let outcome = run(":- fail.\n:- write(next).", "true");
    assert!(outcome.err.contains("this directive failed") && outcome.ok() == "next");
}

#[test]
fn depth_needs_no_native_stack() {
    let program = "down(0, []) :- !. down(N, [N|T]) :- M is N - 1, down(M, T).
                   size([], 0). size([_|T], N) :- size(T, M), N is M + 1.
                   nest(0, 0) :- !. nest(N, T+1) :- M is N - 1, nest(M, T).
                   main :- down(1000000, L), size(L, N), copy_term(L, C), C == L, msort(L, [First|_]), assert(kept(L)), kept(L),
                           nest(1000000, T), V is T, findall(T, true, [T]), format(atom(A), '~w', [T]), atom_length(A, W),
                           write([N,First,V,W]).";
    assert_eq!(run(program, "main").ok(), "[1000000,1,1000000,4000001]");
}

#[test]
fn deterministic_loops_run_in_bounded_memory() {
    let program = ":- dynamic count/1. count(0).
                   loop(N, Last) :- ( N > 0 -> step(N, T), ( T = f(M, _) -> true ), loop(M, T) ; write(Last) ).
                   step(N, f(M, [X])) :- M is N - 1, catch(X is N / 2, _, true).
                   tick :- retract(count(N)), M is N + 1, assert(count(M)).
                   main :- member(K, [1,2]), K > 1, loop(2000000, _), forall(between(1, 1000000, _), tick), count(C), write(K-C).";
    let sandbox = Sandbox::with(&[("loop.P", program)]);
    assert_eq!(sandbox.tercet("run loop.P -g main --memory-limit 60MB").ok(), "f(0,[0.5])2 - 1000000");
}

#[test]
fn the_collector_keeps_what_backtracking_needs() {
    let program = "churn(0) :- !. churn(N) :- functor(_, f, 50), M is N - 1, churn(M).
                   pick(T, N) :- member(N, [1,2,3]), T = t(N, g(N, V), V), churn(9000), V = bound(N), churn(9000).
                   main :- T = t(_, _, _), churn(9000), pick(T, A), pick(U, B), A + B >= 5, write(T/U), nl, fail. main.";
    let term = |n: u8| format!("t({n},g({n},bound({n})),bound({n}))");
    let expected: String = [(2, 3), (3, 2), (3, 3)].map(|(a, b)| format!("{} / {}\n", term(a), term(b))).concat();
    assert_eq!(run(program, "main").ok(), expected);
}

#[test]
fn loading_a_file_of_facts_replaces_their_predicate() {
    let facts: String = (1..=20).map(|number| format!("e({number},v{}).\n", number % 3)).collect();
    let sandbox = Sandbox::with(&[("rules.P", "e(0,v2)."), ("facts.P", &facts)]);
    let show = "findall(X, e(X,v2), L), write(L)";
    let outcome =
        sandbox.feed(&["run", "rules.P", "-g", &format!("load_dync(facts), {show}, consult(facts), {show}")], "");
    assert_eq!(outcome.err.matches("replaces the clauses that `e/2` had").count(), 1, "{outcome:?}");
    assert_eq!(outcome.ok(), "[2,5,8,11,14,17,20]".repeat(2));
}
