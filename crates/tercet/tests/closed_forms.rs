//! The combinations that a run counts, and that `explain` gives, equal the closed forms, for each graph family and each variant of closure.

mod command;

use command::Sandbox;
use tercet_lab::{Family, Graph, Variant};

#[test]
fn counted_combinations_equal_the_closed_forms() {
    let mut checked = Vec::new();
    for family in Family::ALL {
        let is_tree = family.name().starts_with("bin-tree");
        let sizes = if is_tree {
            [1, 2, 5, 9]
        } else if family.name() == "grid" {
            [1, 2, 5, 13]
        } else {
            [8, 9, 30, 150]
        };
        for (n, k) in sizes.into_iter().zip([1, 3, 2, 7]) {
            let graph = Graph::new(family, n, family.usual_k().map(|_| k)).unwrap();
            let Some(counts) = graph.counts() else { continue };
            let edges: String = graph.edges().unwrap().iter().map(|(from, to)| format!("{from}\t{to}\n")).collect();
            for variant in Variant::ALL {
                let rules = format!("path(X,Y) :- edge(X,Y).\npath(X,Y) :- {}.\n#show path/2.", variant.body());
                let sandbox = Sandbox::with(&[("path.lp", &rules), ("edge.tsv", &edges)]);
                let explained = sandbox.tercet("explain path.lp -i edge=edge.tsv --json").ok();
                let closure = &serde_json::from_str::<serde_json::Value>(&explained).unwrap()["closures"][0];
                let figures = ["paths", "left", "right", "double"].map(|name| closure[name].as_u64().map(u128::from));
                assert_eq!(figures, [counts.paths, counts.left, counts.right, counts.double].map(Some), "{explained}");
                for method in ["increment", "semi-naive", "auto"] {
                    let out = sandbox
                        .tercet(&format!("run path.lp -i edge=edge.tsv --count -m {method} --stats-json s"))
                        .ok();
                    let context = format!("{} {n} {k} {} {method}", family.name(), variant.body());
                    assert_eq!(out, format!("path\t{}\n", counts.paths), "{context}");
                    let met =
                        [0, 1].map(|rule| sandbox.json("s")["rules"][rule]["combinations"].as_u64().map(u128::from));
                    let exact = [Some(counts.edges), Some(counts.combinations(variant))];
                    assert_eq!(met, if method == "auto" { [None, None] } else { exact }, "{context}");
                }
            }
            checked.push(family.name());
        }
    }
    checked.dedup();
    assert_eq!(checked.len(), 12);
}
