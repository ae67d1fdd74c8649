//! `tercet souffle`, and the binary linked as `souffle`.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use tempfile::TempDir;

const TERCET: &str = env!("CARGO_BIN_EXE_tercet");

const REACH: &str = "
.decl edge, path(from:number, to:number)
.input edge
.output path
.printsize edge
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn souffle(folder: &TempDir, arguments: &[&str]) -> Output {
    Command::new(TERCET).arg("souffle").args(arguments).current_dir(folder).output().unwrap()
}

fn printed(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn sorted_lines(path: &Path) -> Vec<String> {
    let mut lines: Vec<_> = fs::read_to_string(path).unwrap().lines().map(str::to_owned).collect();
    lines.sort();
    lines
}

#[test]
fn it_reads_and_writes_the_files_that_souffle_does() {
    let folder = folder(&[("reach.datalog", REACH), ("in/edge.facts", "1\t2\n2\t3\n"), ("out/other", "")]);
    let arguments = ["-c", "-j2", "-Fin", "reach.datalog", "--output-dir=out", "--magic-transform=*", "-L", "."];
    assert_eq!(printed(souffle(&folder, &arguments)), "edge\t2\n");
    assert_eq!(sorted_lines(&folder.path().join("out/path.csv")), ["1\t2", "1\t3", "2\t3"]);
}

#[test]
fn a_dash_prints_each_relation_in_a_frame() {
    let folder = folder(&[("reach.dl", REACH), ("in/edge.facts", "1\t2\n")]);
    assert_eq!(
        printed(souffle(&folder, &["-D-", "-P", "fact-dir:in", "-j", "auto", "reach.dl"])),
        "---------------\npath\nfrom\tto\n===============\n1\t2\n===============\nedge\t1\n"
    );
}

#[test]
fn a_frames_header_has_the_tables_delimiter() {
    let folder = folder(&[("r.dl", ".decl r(a:number, b:symbol) r(1, \"x\"). .output r(delimiter=\"|\")")]);
    assert_eq!(
        printed(souffle(&folder, &["-D-", "r.dl"])),
        "---------------\nr\na|b\n===============\n1|x\n===============\n"
    );
}

#[test]
fn pragmas_give_the_directories_that_the_options_do_not() {
    let rules = format!(".pragma \"fact-dir\" \"a\" .pragma \"output-dir\" \"a\" {REACH}");
    let folder = folder(&[("reach.dl", &rules), ("a/edge.facts", "1\t2\n"), ("b/edge.facts", "3\t4\n")]);
    printed(souffle(&folder, &["reach.dl"]));
    printed(souffle(&folder, &["reach.dl", "-Fb", "-Db"]));
    assert_eq!(sorted_lines(&folder.path().join("a/path.csv")), ["1\t2"]);
    assert_eq!(sorted_lines(&folder.path().join("b/path.csv")), ["3\t4"]);
}

#[test]
fn macros_and_includes_come_from_the_options() {
    let part = ".decl n(x:number) .printsize n\n#ifdef MANY\nn(range(0, SIZE + MANY)).\n#endif";
    let folder = folder(&[("main.dl", "#include \"part.dl\""), ("library/part.dl", part)]);
    assert_eq!(printed(souffle(&folder, &["main.dl", "-I", "library"])), "n\t0\n");
    assert_eq!(printed(souffle(&folder, &["main.dl", "-I", "library", "-M", "MANY SIZE=6"])), "n\t7\n");
}

#[test]
fn legacy_typing_and_warnings_can_be_switched() {
    let rules = ".type A <: symbol .decl a(x:A) .decl s(x:symbol) s(\"x\"). a(x) :- s(x), s(other). .printsize a";
    let folder = folder(&[("old.dl", rules)]);
    assert_eq!(souffle(&folder, &["old.dl"]).status.code(), Some(1));
    assert!(String::from_utf8_lossy(&souffle(&folder, &["old.dl", "--legacy"]).stderr).contains("occurs only once"));
    let quiet = souffle(&folder, &["old.dl", "--legacy", "-w"]);
    assert!(quiet.stderr.is_empty());
    assert_eq!(printed(quiet), "a\t1\n");
}

#[test]
fn every_failure_exits_with_1_and_names_its_cause() {
    let division = ".decl n(x:number) .output n n(0). n(1 / x) :- n(x).";
    let folder = folder(&[("reach.dl", REACH), ("broken.dl", ".decl"), ("zero.dl", division)]);
    for (arguments, cause) in [
        (&["absent.dl"][..], "absent.dl"),
        (&["reach.dl"], "edge.facts"),
        (&["broken.dl", "--parse-errors"], "broken.dl:1"),
        (&["zero.dl"], "division by zero"),
        (&["reach.dl", "-D", "absent"], "the directory absent does not exist"),
        (&["reach.dl", "-j", "0"], "give `auto` or a number from 1"),
        (&["reach.dl", "--unheard-of"], "--unheard-of"),
        (&["reach.dl", "-g", "reach.cpp"], "the option `--generate` (`-g`) is not supported"),
    ] {
        let output = souffle(&folder, arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains(cause), "{arguments:?}: {message}");
    }
    assert_eq!(printed(souffle(&folder, &["reach.dl", "--parse-errors"])), "");
}

#[cfg(unix)]
#[test]
fn a_link_named_souffle_is_the_same_command() {
    let folder = folder(&[("reach.dl", REACH), ("edge.facts", "1\t2\n")]);
    let link = folder.path().join("souffle");
    std::os::unix::fs::symlink(TERCET, &link).unwrap();
    assert_eq!(printed(Command::new(&link).arg("reach.dl").current_dir(&folder).output().unwrap()), "edge\t1\n");
    assert_eq!(sorted_lines(&folder.path().join("path.csv")), ["1\t2"]);
    assert!(printed(Command::new(&link).arg("--version").output().unwrap()).contains("Word size: 64 bits"));
}
