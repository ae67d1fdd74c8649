//! `gen`, `bench` and `report`, from the command line.

use serde_json::Value;
use std::fs;
use std::io::Write;
use std::process::{Command, Output};

struct Lab(tempfile::TempDir);

impl Lab {
    fn new() -> Lab {
        Lab(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tercet"));
        command.args(words.split(' ')).current_dir(&self.0);
        command
    }

    fn output(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    #[track_caller]
    fn run(&self, words: &str) -> String {
        let output = self.output(words);
        assert!(output.status.success(), "{words}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a benchmark, and gives the cells of its report.
    #[track_caller]
    fn bench(&self, options: &str) -> Vec<Value> {
        self.run(&format!("bench --out out {options}"));
        let mut report: Value = serde_json::from_str(&self.run("report out --json")).unwrap();
        serde_json::from_value(report["cells"].take()).unwrap()
    }
}

#[track_caller]
fn assert_right_with_phases(cells: &[Value], count: usize) {
    assert_eq!(cells.len(), count);
    for cell in cells {
        assert_eq!(cell["outcome"], "ok", "{cell}");
        let has = |phase: &str| cell["phases"][phase].is_number();
        assert!(has("read_data") && (has("query") || has("ground")) && has("write_results"), "{cell}");
        assert!(cell["peak_memory_bytes"].as_u64() > Some(100_000), "{cell}");
    }
}

#[test]
fn gen_writes_graphs_and_counts() {
    let lab = Lab::new();
    assert_eq!(lab.run("gen cyc 3"), "1\t2\n2\t3\n3\t1\n");
    assert_eq!(lab.run("gen x 1 1 --format facts"), "edge(1,2).\nedge(2,3).\n");
    lab.run("gen bin-tree 2 -o tree.csv");
    assert_eq!(lab.read("tree.csv"), "1,2\n1,3\n");
    assert_ne!(lab.run("gen ba 50 --seed 1"), lab.run("gen ba 50 --seed 2"));
    assert!(lab.run("gen cyc 1000000000 --counts").ends_with(&format!("double\t1{}\n", "0".repeat(27))));
    assert!(lab.run("gen --list").contains("cyc-extra N K"));
}

#[test]
fn wrong_usage_is_named() {
    let lab = Lab::new();
    for (words, cause) in [
        ("gen w 3 4", "K must be at most N"),
        ("gen star 3", "the families are"),
        ("bench --systems nobody", "no system `nobody`"),
        ("bench --systems xsb --with xsb=./absent", "not installed"),
        ("bench --graphs absent.csv", "nor a file"),
        ("bench --graphs path-5 --query path(9,Y)", "no vertex `9`"),
    ] {
        let output = lab.output(words);
        assert_eq!(output.status.code(), Some(2), "{words}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{words}");
    }
    assert_eq!(fs::read_dir(&lab.0).unwrap().count(), 0);
}

#[test]
fn every_method_is_measured_and_right() {
    assert_right_with_phases(&Lab::new().bench("--systems tercet --graphs grid,ba --sizes 20 --runs 1"), 7 * 2 * 3);
    let lab = Lab::new();
    lab.write("own.csv", "a,b\nb,c\nc,a\nc,d\n");
    assert_right_with_phases(&lab.bench("--systems tercet --graphs own.csv --query path(c,Y) --runs 1"), 7 * 3);
}

#[test]
fn installed_peers_are_measured_and_right() {
    let listed = Lab::new().run("bench --list-systems");
    for peer in ["clingo", "duckdb", "swipl", "xsb", "xsb-subsumptive", "souffle-interpreted"] {
        let mut entries = listed.lines().map(|line| line.split_whitespace().take(2).collect::<Vec<_>>());
        if entries.any(|entry| entry == [peer, "missing"]) {
            // Past the harness's capture, so that a passing run shows it.
            writeln!(std::io::stderr(), "skipped the peer {peer}: it is not installed").unwrap();
            continue;
        }
        for (options, count) in [("--variants left,right", 2), ("--variants right --query path(X,last)", 1)] {
            let cells = Lab::new().bench(&format!("--systems {peer} --graphs grid-4 --runs 1 {options}"));
            assert_right_with_phases(&cells, count);
        }
    }
}

#[test]
fn failures_are_results_and_names_stay_text() {
    let lab = Lab::new();
    lab.write(
        "own.toml",
        r#"
        ["<b>copies"]
        program = "cat"
        run = ["{program}", "{edges}"]

        [hangs]
        program = "sh"
        run = ["{program}", "-c", "sleep 600 & sleep 600"]

        [crashes]
        like = "hangs"
        run = ["{program}", "-c", "echo '<i>no' >&2; exit 7"]
        "#,
    );
    let options = "--system-file own.toml --systems <b>copies,hangs,crashes --timeout hangs=0.1";
    let cells = lab.bench(&format!("{options} --graphs path --sizes 2,3 --variants left --runs 2"));
    let outcomes: Vec<_> = cells.iter().map(|cell| cell["outcome"].as_str().unwrap()).collect();
    assert_eq!(outcomes, ["ok", "wrong", "timeout", "skipped", "crash", "crash"]);
    assert_eq!(cells[1]["detail"], "2 pairs in place of 3");
    assert_eq!(cells[4]["detail"], "exit code 7: <i>no");
    for file in ["out/report.html", "out/figures/ranking.svg", "out/figures/path-phases.svg"] {
        let text = lab.read(file);
        assert!(text.contains("&#60;b&#62;copies") && !text.contains("<b>") && !text.contains("<i>"), "{file}");
    }
}

#[test]
fn an_interrupted_benchmark_resumes() {
    let lab = Lab::new();
    let options = "--systems auto --graphs cyc --sizes 5,6 --variants left --runs 2";
    lab.bench(options);
    let whole = lab.read("out/results.jsonl");
    let kept: String = whole.split_inclusive('\n').take(3).collect();
    lab.write("out/results.jsonl", &whole[..kept.len() + 40]);
    for _ in 0..2 {
        assert!(lab.bench(options).iter().all(|cell| cell["repeats"] == 2));
        let resumed = lab.read("out/results.jsonl");
        assert!(resumed.starts_with(&kept) && resumed.lines().count() == 4);
    }
    lab.write("out/results.jsonl", &whole.replace("\"format\":1", "\"format\":2"));
    assert!(
        String::from_utf8_lossy(&lab.output("report out").stderr).contains("results.jsonl:1: this result has format 2")
    );
}
