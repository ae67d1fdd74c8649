use super::*;

const WEIGHTED: &[Type] = &[Type::Symbol, Type::Number];

fn picking(kinds: &[Type], picks: &[&str]) -> Bench {
    bench(kinds).choosing(|it| it.columns = Some(picks.iter().copied().map(Pick::of).collect()))
}

#[test]
fn a_header_beyond_doubt_is_skipped_with_a_note() {
    let cases = [
        (NUMBERS, "u,v\n1,2\n", "1 2", "e.csv:1"),
        (UNTYPED, "# made today\nGene,Protein\n1,2\n", "1 2", "e.csv:2"),
        (SYMBOLS, "u,v\n1,2\n", r#""1" "2""#, "e.csv:1"),
        (SYMBOLS, "FromNodeId,ToNodeId\na,b\n", r#""a" "b""#, "e.csv:1"),
        (SYMBOLS, "One , Two\na,b\n", r#""a" "b""#, "e.csv:1"),
        (SYMBOLS, "from,to\na,b\nfrom,to\nc,d\n", r#""a" "b"|"c" "d""#, "e.csv:1"),
        (WEIGHTED, "who,age\nann,30\n", r#""ann" 30"#, "e.csv:1"),
        (UNTYPED, "who,age\nann,30\n", r#""ann" 30"#, "e.csv:1"),
        (NUMBERS, "Roads\nMade:,2024\n\nu,v\n1,2\n", "1 2", "e.csv:4"),
        (UNTYPED, "Roads,\n,\nu,v\n1,2\n", "1 2", "with the title"),
        (UNTYPED, ",u,v\n0,5,6\n", "5 6", "columns `u`, `v`"),
        (SYMBOLS, "two,rest,one\na,b,c\n", r#""c" "a""#, "columns `one`, `two`"),
        (NUMBERS, "from,to\n", "", "e.csv:1"),
    ];
    for (kinds, content, rows, note) in cases {
        let mut bench = bench(kinds);
        assert_eq!(bench.read("e.csv", content), rows, "{content}");
        assert_says(&bench.notes(), &["note: ", "is skipped", "--no-header", note]);
    }
}

#[test]
fn a_header_in_doubt_is_asked_about() {
    let cases = [
        (WEIGHTED, "ann,unknown\nbob,30\n"),
        (WEIGHTED, "ann,thirty\nbob,30\n"),
        (UNTYPED, "ann,thirty\nbob,30\n"),
        (SYMBOLS, "employee,manager\nann,bob\n"),
        (SYMBOLS, "gene,protein\nG1,P1\nG2,P7\nG3,P9\n"),
        (&[Type::Any], "abc\n1\n2\n"),
    ];
    for (kinds, content) in cases {
        assert_says(&bench(kinds).read("e.csv", content), &["error: ", "e.csv:1", "--header", "--no-header"]);
    }
}

#[test]
fn unusual_names_above_text_are_read_with_a_warning() {
    let mut bench = bench(SYMBOLS);
    assert_eq!(bench.read("e.csv", "Teacher,Pupil\nann,bob\n"), r#""Teacher" "Pupil"|"ann" "bob""#);
    assert_says(&bench.notes(), &["warning: ", "e.csv:1", "--header", "--no-header"]);
    bench.read("e.csv", "Roads,2024\nfrom,to\na,b\n");
    assert_says(&bench.notes(), &["warning: ", "e.csv:2", "looks like a header"]);
    bench.read("e.csv", "name,weight\n,kg\nann,60\n");
    assert_says(&bench.notes(), &["warning: ", "e.csv:2", "units"]);
    bench.read("e.csv", "target,source\na,b\n");
    assert_says(&bench.notes(), &["warning: ", "`target` before `source`", "--columns"]);
}

#[test]
fn plain_data_is_read_without_a_word() {
    for content in
        ["ann,bob\nbob,cy\n", "a,b\nc,d\n", "node1,node2\nnode3,node4\n", "nodeA,nodeB\nnodeB,nodeC\n", "ann,bob\n"]
    {
        let mut bench = bench(SYMBOLS);
        assert_eq!(bench.read("e.csv", content).split('|').count(), content.lines().count(), "{content}");
        assert_eq!(bench.notes(), "", "{content}");
    }
}

#[test]
fn the_user_settles_the_header() {
    let told = |header| bench(UNTYPED).choosing(|it| it.header = Some(header));
    assert_eq!(told(true).read("e.csv", "# c\n0,1\n2,3\n"), "2 3");
    assert_eq!(told(true).read("e.csv", "Pupils,\nann,bob\nbob,cy\n"), r#""bob" "cy""#);
    assert_eq!(told(false).read("e.csv", "from,to\n1,2\n"), r#""from" "to"|1 2"#);
    assert_eq!(told(false).read("e.csv", "ann,\nbob,cy\n"), r#""ann" ""|"bob" "cy""#);
}

#[test]
fn columns_are_picked_by_number_or_name() {
    let content = "w;Tail;Tip\n0.5;1;2\n0.7;3;4\n";
    for picks in [["3", "2"], ["tip", "Tail"], ["3", "tail"]] {
        for kinds in [NUMBERS, UNTYPED] {
            assert_eq!(picking(kinds, &picks).read("e.txt", content), "2 1|4 3");
        }
    }
    assert_eq!(picking(NUMBERS, &["1", "2"]).read("e.txt", "1 2 9\n3 4 9\n"), "1 2|3 4");
    assert_eq!(picking(&[Type::Number], &["2"]).read("e.txt", "1,2\n"), "2");
    assert_says(&picking(NUMBERS, &["1", "2"]).read("e.csv", "1,2,9\n3,4\n"), &["e.csv:2", "first row has 3"]);
    assert_says(&picking(NUMBERS, &["1", "4"]).read("e.txt", content), &["column 4", "1 to 3"]);
    assert_says(&picking(NUMBERS, &["Tale", "3"]).read("e.txt", content), &["did you mean `Tail`?"]);
    assert_says(&picking(NUMBERS, &["1"]).read("e.txt", content), &["lists 1", "`edge` has 2"]);
}

#[test]
fn a_header_that_is_told_of_may_stand_in_a_comment() {
    for (kinds, content, rows) in [
        (UNTYPED, "# from,to\n1,2\n2,3\n", "1 2|2 3"),
        (NUMBERS, "# made today\n#u,v\n\n1,2\n", "1 2"),
        (SYMBOLS, "% from,to\nann,bob\n", r#""ann" "bob""#),
        (NUMBERS, "# rain,snow\nu,v\n1,2\n", "1 2"),
        (NUMBERS, "# made today\n0,1\n1,2\n", "1 2"),
    ] {
        assert_eq!(bench(kinds).choosing(|it| it.header = Some(true)).read("e.csv", content), rows, "{content}");
    }
    let snap = "# Nodes: 2 Edges: 1\n# FromNodeId\tToNodeId\n1\t2\n";
    assert_eq!(picking(UNTYPED, &["ToNodeId", "FromNodeId"]).read("e.txt", snap), "2 1");
}

#[test]
fn the_numbers_of_a_data_frames_rows_and_columns_are_passed_over() {
    assert_eq!(bench(UNTYPED).read("e.csv", ",0,1\n0,5,6\n1,6,7\n"), "5 6|6 7");
    assert_eq!(picking(NUMBERS, &["3", "2"]).read("e.csv", ",0,1\n0,5,6\n"), "6 5");
}

#[test]
fn words_of_any_spelling_above_numbers_get_a_warning() {
    for header in [":START_ID,:END_ID", "?s,?o", "[from],[to]", "1st,2nd"] {
        let mut bench = bench(UNTYPED);
        assert!(bench.read("e.csv", format!("{header}\n1,2\n")).ends_with("\"|1 2"));
        assert_says(&bench.notes(), &["could be a header", "--header", "--no-header"]);
    }
}
