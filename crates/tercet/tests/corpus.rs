//! Runs each rule file in `corpus/` under every method, and holds the result against the `.expected` file beside it.
//!
//! That file has sorted lines: for `.dl`, each output row after its relation's name; for `.lp`, each model, or
//! `optimum COSTS`, or `UNSATISFIABLE`; for `.P`, each answer to the query on the file's first line.

mod command;

use command::{DATAFLOW, FACT_DRIVEN, Outcome, Sandbox, sorted_lines};
use std::path::Path;

fn rows(sandbox: &Sandbox) -> Vec<String> {
    let mut rows = Vec::new();
    for file in std::fs::read_dir(sandbox.path("out")).into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        rows.extend(std::fs::read_to_string(&file).unwrap().lines().map(|row| format!("{name}\t{row}")));
    }
    rows
}

fn models(text: &str) -> Vec<String> {
    let lines: Vec<&str> = text.lines().collect();
    if lines.contains(&"UNSATISFIABLE") {
        return vec!["UNSATISFIABLE".into()];
    }
    if lines.contains(&"OPTIMUM FOUND") {
        return vec![format!(
            "optimum {}",
            lines.iter().rev().find_map(|line| line.strip_prefix("Optimization: ")).unwrap()
        )];
    }
    let model = |line: &str| format!("{{{}}}", sorted_lines(&line.trim().replace(' ', "\n")).join(" "));
    lines.windows(2).filter(|pair| pair[0].starts_with("Answer:")).map(|pair| model(pair[1])).collect()
}

fn answers(case: &Path, method: &str) -> Result<Vec<String>, Outcome> {
    let (sandbox, text) = (Sandbox::with(&[]), std::fs::read_to_string(case).unwrap());
    let ending = case.extension().unwrap().to_str().unwrap();
    let options = match ending {
        "dl" => vec!["-F", case.parent().unwrap().to_str().unwrap(), "-D", "out"],
        "lp" => vec!["--models", "0"],
        _ => vec!["--query", text.lines().next().unwrap().strip_prefix("% query: ").unwrap()],
    };
    let outcome = sandbox.feed(&[&["run", case.to_str().unwrap(), "-m", method], &options[..]].concat(), "");
    let mut lines = match ending {
        _ if outcome.code != Some(0) => return Err(outcome),
        "dl" => rows(&sandbox),
        "lp" => models(&outcome.out),
        _ => sorted_lines(&outcome.out),
    };
    lines.sort();
    Ok(lines)
}

/// The methods in `able` must give the answers. Each other method must give them or name one that can.
fn check(folder: &str, ending: &str, able: &[&str]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/corpus").join(folder);
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let cases: Vec<_> =
        files.filter(|file| file.extension().unwrap() == ending && file.with_extension("expected").exists()).collect();
    assert!(!cases.is_empty());
    for case in cases {
        let expected = sorted_lines(&std::fs::read_to_string(case.with_extension("expected")).unwrap());
        for method in FACT_DRIVEN.into_iter().chain(["tabling", "ground"]).chain(DATAFLOW.iter().copied()) {
            match answers(&case, method) {
                Ok(lines) => assert_eq!(lines, expected, "{} under {method}", case.display()),
                Err(outcome) => {
                    let refused = outcome.code == Some(1) && outcome.err.contains("auto") && !able.contains(&method);
                    let named =
                        ["choice-domain", ".limitsize", "autoinc", "as` from"].map(|it| format!("cannot run `{it}"));
                    let refused = match method {
                        "dataflow" if ending == "dl" => refused && named.iter().any(|it| outcome.err.contains(it)),
                        "dataflow" => refused && answers(&case, "semi-naive").is_err(),
                        _ => refused,
                    };
                    assert!(refused, "{} under {method}: {outcome:?}", case.display());
                }
            }
        }
    }
}

#[test]
fn souffle() {
    check("souffle", "dl", &FACT_DRIVEN);
}

#[test]
fn clingo() {
    check("clingo", "lp", &["auto", "ground"]);
}

#[test]
fn xsb() {
    check("xsb", "P", &["auto", "tabling"]);
}
