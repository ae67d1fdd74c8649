//! Holds compiled programs against `run`, under each of the joins that they were compiled with.
//!
//! `TERCET_COMPILED_CASES` sets how many random programs of each kind are among them.

mod batch;
#[path = "../command/mod.rs"]
mod command;
#[path = "../random/generate.rs"]
#[allow(dead_code, reason = "it is shared with the random tests")]
mod generate;
#[path = "../random/program.rs"]
#[allow(dead_code, reason = "it is shared with the random tests")]
mod program;
mod programs;

use batch::{Batch, JOINS, finish, quickly};
use command::{Outcome, Sandbox, sorted_lines};
use generate::Random;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

/// A rule file, and the options that `run` and `compile` get for it.
struct Case {
    file: PathBuf,
    options: Vec<String>,
}

struct Compiled {
    cases: Vec<Case>,
    batch: Batch,
}

fn corpus() -> Vec<Case> {
    let folders = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/corpus")).unwrap();
    let files =
        folders.flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap()).map(|file| file.unwrap().path());
    let is_rules = |file: &PathBuf| ["dl", "lp", "P"].iter().any(|ending| file.extension().unwrap() == *ending);
    let case = |file: PathBuf| {
        let text = fs::read_to_string(&file).unwrap();
        let query = text.lines().next().and_then(|line| line.strip_prefix("% query: "));
        Case { file, options: query.map(|goal| format!("--query={goal}")).into_iter().collect() }
    };
    files.filter(is_rules).map(case).collect()
}

fn random_programs() -> impl Iterator<Item = (String, String)> {
    let count = env::var("TERCET_COMPILED_CASES").map_or(6, |count| count.parse().unwrap());
    (0..2 * count).map(|seed: u64| {
        let program = if seed.is_multiple_of(2) { Random(seed).any_program() } else { Random(seed).closure_program() };
        let outputs: String = (0..program.arities.len()).map(|relation| format!(".output r{relation}\n")).collect();
        (format!("random-{seed}.dl"), program.text("dl", seed as usize) + &outputs)
    })
}

static COMPILED: LazyLock<Compiled> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compiled");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let mut all = corpus();
    for (name, text) in
        programs::OWN.map(|(name, text)| (name.to_owned(), text.to_owned())).into_iter().chain(random_programs())
    {
        fs::write(folder.join(&name), text).unwrap();
        all.push(Case { file: folder.join(name), options: Vec::new() });
    }
    let (mut cases, mut projects) = (Vec::new(), Vec::new());
    for case in all {
        let (sandbox, project) = (Sandbox::with(&[]), folder.join(cases.len().to_string()));
        let outcome =
            finish(sandbox.command().arg("compile").arg(&case.file).args(&case.options).arg("--emit").arg(&project));
        if outcome.code == Some(0) {
            cases.push(case);
            projects.push(project);
        } else {
            // Only what the fact-driven methods refuse may be refused.
            outcome.fails(1, &["tercet run"]);
            let run = finish(sandbox.command().args(["run", "-m", "semi-naive"]).arg(&case.file).args(&case.options));
            assert_eq!(run.code, Some(1), "{}: {outcome:?}", case.file.display());
        }
    }
    Compiled { cases, batch: Batch::build(&projects) }
});

impl Compiled {
    fn number(&self, name: &str) -> usize {
        self.cases.iter().position(|case| case.file.ends_with(name)).unwrap()
    }

    fn execute(&self, name: &str, sandbox: &Sandbox, arguments: &str) -> Outcome {
        finish(
            self.batch
                .command(self.number(name), None)
                .args(arguments.split_whitespace())
                .current_dir(sandbox.path("")),
        )
    }

    /// Asserts that it prints and exits as `run` does, under its own choice of joins and under each of them.
    fn agrees(&self, number: usize, sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
        let Case { file, options } = &self.cases[number];
        let method = if file.extension().unwrap() == "P" { "semi-naive" } else { "auto" };
        let expected = finish(
            sandbox.command().args(["run", "-w", "--sort", "-m", method]).arg(file).args(options).args(arguments),
        );
        for join in (0..JOINS).map(Some).chain([None]) {
            let got =
                finish(self.batch.command(number, join).arg("--sort").args(arguments).current_dir(sandbox.path("")));
            let context = format!("{} under join {join:?}: {}", file.display(), got.err);
            assert_eq!((got.code, &got.out), (expected.code, &expected.out), "{context}");
            assert!(got.err.ends_with(&expected.err), "{context}");
        }
        expected
    }
}

fn edges(count: usize, vertices: usize) -> String {
    let mut random = Random(1);
    (0..count).map(|_| format!("{}\t{}\n", random.below(vertices) * 37, random.below(vertices) * 37)).collect()
}

#[test]
fn the_corpus_and_random_programs_give_what_run_gives() {
    let is_own = |case: &Case| programs::OWN.iter().any(|(name, _)| case.file.ends_with(name));
    let mut endings = Vec::new();
    for (number, case) in COMPILED.cases.iter().enumerate().filter(|(_, case)| !is_own(case)) {
        let facts = case.file.parent().unwrap().to_str().unwrap();
        COMPILED.agrees(number, &Sandbox::with(&[]), &["-F", facts, "-D", "-"]).ok();
        endings.push(case.file.extension().unwrap());
    }
    assert!(["dl", "lp", "P"].iter().all(|ending| endings.iter().any(|other| other == ending)));
}

#[test]
fn text_in_rules_stays_text() {
    let sandbox = Sandbox::with(&[]);
    COMPILED.execute("hostile.dl", &sandbox, "--sort -D compiled").ok();
    sandbox
        .feed(&["run", COMPILED.cases[COMPILED.number("hostile.dl")].file.to_str().unwrap(), "--sort", "-D", "run"], "")
        .ok();
    assert_eq!(sandbox.read("compiled/a\"b.csv"), sandbox.read("run/a\"b.csv"));
    assert!(sandbox.read("compiled/a\"b.csv").contains("*/ } \\\\u{\"); panic!(\"\"); std::process::exit(7); //"));
}

#[test]
fn large_runs_give_the_same_bytes_at_any_number_of_jobs() {
    let sandbox = Sandbox::with(&[("e.facts", &edges(340, 210))]);
    let rows = COMPILED.agrees(COMPILED.number("large.dl"), &sandbox, &["-D", "-"]).ok();
    let [alone, two, five] =
        [1, 2, 5].map(|jobs| COMPILED.execute("large.dl", &sandbox, &format!("-D - -j {jobs}")).ok());
    assert!(rows.lines().count() > 20_000, "{}", rows.lines().count());
    assert!(alone == two && alone == five && sorted_lines(&alone) == sorted_lines(&rows));
}

#[test]
fn rewrites_hold_for_tables_of_any_size() {
    let all: String = (0..60).map(|vertex| format!("{}\n", vertex * 37)).collect();
    for start in ["", "37\n", &all] {
        let sandbox =
            Sandbox::with(&[("e.facts", &edges(90, 60)), ("seeded.facts", "5\t37\n"), ("start.facts", start)]);
        let rows = COMPILED.agrees(COMPILED.number("closures.dl"), &sandbox, &["-D", "-"]).ok();
        assert!(rows.lines().filter(|row| row.starts_with("5\t")).count() > 1, "{rows}");
    }
    let projects = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compiled");
    let few = projects.join(COMPILED.number("closures.dl").to_string()).join("src/program/rules_for_few.rs");
    assert!(fs::read_to_string(few).unwrap().contains("DEMAND_LEFT_BF"));
}

#[test]
fn a_choice_does_not_depend_on_the_joins() {
    let sandbox = Sandbox::with(&[("e.facts", &edges(400, 60))]);
    assert!(COMPILED.agrees(COMPILED.number("choice.dl"), &sandbox, &["-D", "-"]).ok().lines().count() > 50);
}

#[test]
fn a_fault_counts_only_behind_its_guards() {
    let faults = COMPILED.number("faults.dl");
    let sandbox = Sandbox::with(&[("n.facts", "0\n3\n9\n"), ("wanted.facts", "2\n10\n")]);
    let printed = COMPILED.agrees(faults, &sandbox, &["-D", "-"]).ok();
    assert_eq!(printed.matches("\n20\n").count(), 2);
    assert!(printed.contains("\n1\t7\n2\t9\n3\t14\n4\t3\n"), "{printed}");
    sandbox.write("wanted.facts", "-1\n");
    COMPILED.agrees(faults, &sandbox, &["-D", "-"]).fails(1, &["division by zero", "faults.dl:3", "q(60 / x)"]);
}

#[test]
fn tables_behind_an_aggregate_are_read_and_take_the_options_of_run() {
    let sandbox = Sandbox::with(&[("node.facts", "1\n"), ("edge.facts", "1\t2\n3\t1\n"), ("e.txt", "9;8\n2;1\n")]);
    assert!(COMPILED.execute("counting.lp", &sandbox, "").ok().contains("degree(1,2)"));
    let options = "-i edge=e.txt --header --delimiter semicolon --columns 2,1";
    assert!(COMPILED.execute("counting.lp", &sandbox, options).ok().contains("degree(1,1)"));
    COMPILED.execute("counting.lp", &sandbox, "--header").fails(2, &["need --input"]);
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_ends_with_a_message() {
    use std::os::unix::process::CommandExt;
    let mut command = COMPILED.batch.command(COMPILED.number("endless.dl"), None);
    let limit = libc::rlimit { rlim_cur: 3 << 29, rlim_max: 3 << 29 };
    // SAFETY: between fork and exec it makes one system call.
    unsafe { command.pre_exec(move || Ok(_ = libc::setrlimit(libc::RLIMIT_AS, &limit))) };
    finish(command.arg("-j1")).fails(3, &["memory limit", "`text` was growing"]);
}

#[test]
fn bad_tables_and_options_are_named() {
    let (faults, sandbox) = (COMPILED.number("faults.dl"), Sandbox::with(&[("n.facts", "1\nx\n")]));
    COMPILED.agrees(faults, &sandbox, &[]).fails(1, &["n.facts:2"]);
    COMPILED.agrees(faults, &sandbox, &["-F", "absent"]).fails(1, &["no such file", "-F DIR"]);
    for (arguments, message) in
        [("-j 0", "--jobs"), ("--what", "--what"), ("-F", "-F"), ("-i q=n.facts", "n/1, wanted/1")]
    {
        COMPILED.execute("faults.dl", &sandbox, arguments).fails(2, &[message]);
    }
    assert!(COMPILED.execute("faults.dl", &sandbox, "--help").ok().contains("--fact-dir"));
}

#[test]
fn relations_without_facts_or_rules_are_read_from_tables() {
    let sandbox = Sandbox::with(&[("in/edge.facts", "a\tb\nb\t3\n"), ("other.csv", "a,Z\n")]);
    let model = "Answer: 1\npath(a,3) path(a,b) path(b,3) end(3) end(b)\nSATISFIABLE\n";
    assert_eq!(COMPILED.execute("open.lp", &sandbox, "-F in --sort").ok(), model);
    COMPILED.agrees(COMPILED.number("open.lp"), &sandbox, &["-i", "edge=other.csv"]).ok();
    assert_eq!(
        COMPILED.agrees(COMPILED.number("open.lp"), &sandbox, &["-i", "edge=other.csv", "--count"]).ok(),
        "path\t1\n"
    );
    COMPILED.execute("open.lp", &sandbox, "").fails(0, &["warning", "edge.facts"]);
    COMPILED.execute("open.P", &sandbox, "").fails(1, &["edge.facts", "no such file"]);
    COMPILED.execute("open.P", &sandbox, "-F in -D out --sort").ok();
    assert_eq!(sandbox.read("out/%2E%2E%2Fpath.csv"), "a\t3\na\tb\nb\t3\n");
}

const LEFT: &str = ".decl edge, path(x:number, y:number) .input edge .output path
    path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).";

#[test]
fn executables_stand_alone() {
    LazyLock::force(&COMPILED);
    let sandbox = Sandbox::with(&[("left.dl", LEFT), ("in/edge.facts", "1\t2\n2\t3\n")]);
    finish(quickly(sandbox.command().args(["compile", "left.dl", "-o", "left"]))).ok();
    finish(quickly(sandbox.command().args(["souffle", "-F", "in", "-o", "other", "left.dl"]))).ok();
    assert!(!sandbox.path("path.csv").exists());
    fs::remove_file(sandbox.path("left.dl")).unwrap();
    for (program, arguments, result) in [("left", "-F in -D out -j 2", "out/path.csv"), ("other", "", "path.csv")] {
        let mut command = Command::new(sandbox.path(program));
        finish(command.args(arguments.split_whitespace()).env_clear().current_dir(sandbox.path(""))).ok();
        assert_eq!(sorted_lines(&sandbox.read(result)), ["1\t2", "1\t3", "2\t3"]);
    }
}

#[test]
fn the_lab_measures_a_compiled_program() {
    LazyLock::force(&COMPILED);
    for options in ["", "--query path(X,last)"] {
        let sandbox = Sandbox::with(&[]);
        let arguments =
            format!("bench --systems compiled --graphs grid-4 --variants left --runs 1 --out out {options}");
        finish(quickly(sandbox.command().args(arguments.split_whitespace()))).ok();
        let run: serde_json::Value =
            serde_json::from_str(sandbox.read("out/results.jsonl").lines().next().unwrap()).unwrap();
        assert_eq!(run["outcome"], "ok", "{run}");
        let times = [&run["build"]["rules_to_rust"], &run["build"]["rust_to_executable"], &run["phases"]["query"]];
        assert!(times.iter().all(|time| time.is_number()), "{run}");
    }
}

#[test]
fn a_project_has_no_parser_planner_or_interpreter() {
    let sandbox = Sandbox::with(&[("left.dl", LEFT), ("taken/notes.txt", "mine")]);
    (0..2).for_each(|_| _ = sandbox.tercet("compile left.dl --emit project").ok());
    let crates: Vec<_> =
        fs::read_dir(sandbox.path("project/crates")).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert!(["syntax", "plan", "bottomup"].iter().all(|name| !crates.contains(&format!("tercet-{name}").into())));
    let kernels = "tercet-store/src/kernels.rs";
    let own = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(kernels)).unwrap();
    assert_eq!(sandbox.read(&format!("project/crates/{kernels}")), own);
    sandbox.tercet("compile left.dl --emit taken").fails(2, &["taken", "empty directory"]);
}

#[test]
fn what_cannot_be_done_is_said() {
    let files = [
        ("left.dl", LEFT),
        ("choice.lp", "{ a }."),
        ("goal.P", ":- table a/0. a. :- write(b)."),
        ("unsafe.lp", "a(X) :- not b(X)."),
    ];
    let sandbox = Sandbox::with(&files);
    let mut without_rust = sandbox.command();
    without_rust.args(["compile", "left.dl", "-o", "left"]).env("PATH", "").env_remove("CARGO");
    finish(&mut without_rust).fails(1, &["Rust toolchain", "`cargo` was not found", "--emit"]);
    sandbox.tercet("compile left.dl").fails(2, &["--emit"]);
    sandbox.tercet("compile left.dl -o absent/left").fails(1, &["cannot write absent/left"]);
    sandbox.tercet("compile left.dl -o left.dl").fails(2, &["left.dl", "rule file"]);
    sandbox.tercet("compile choice.lp --emit out").fails(1, &["choice.lp:1", "tercet run"]);
    sandbox.tercet("compile goal.P --emit out").fails(1, &["goal.P:1", "tercet run"]);
    sandbox.tercet("compile unsafe.lp --emit out").fails(1, &["`X` is unsafe"]);
    assert!(!sandbox.path("out").exists() && sandbox.read("left.dl") == LEFT);
}
