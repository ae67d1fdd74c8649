//! `run -m dataflow --hosts`, on loopback.
#![cfg(feature = "dataflow")]

mod command;

use command::{Outcome, Sandbox, sorted_lines};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::Child;
use std::time::Duration;

const CLOSURE: &str = ".decl edge, path(x:symbol, y:symbol) .input edge .output path
    path(x, y) :- edge(x, y).  path(x, y) :- path(x, z), edge(z, y).";
/// It says that it is running by a warning, which comes when the processes have met.
const ENDLESS: &str = "small(1).  n(0).  n(X + 1) :- n(X), not undefined.";

fn sandbox(processes: usize, files: &[(&str, &str)]) -> Sandbox {
    let ports: Vec<_> = (0..processes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    let sandbox = Sandbox::with(files);
    sandbox.write("hosts", ports.iter().map(|port| format!("{}\n", port.local_addr().unwrap())).collect::<String>());
    sandbox
}

/// `#` in the arguments stands for the process's number.
fn start(sandbox: &Sandbox, process: usize, arguments: &str) -> Child {
    let arguments = format!("run -m dataflow --hosts hosts --process # {arguments}").replace('#', &process.to_string());
    sandbox.command().args(arguments.split_whitespace()).spawn().unwrap()
}

fn finish(child: Child) -> Outcome {
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!err.contains("panic"), "{err}");
    Outcome { code: output.status.code(), out, err }
}

fn together<const N: usize>(sandbox: &Sandbox, arguments: &str) -> [Outcome; N] {
    std::array::from_fn(|process| start(sandbox, process, arguments)).map(finish)
}

fn files(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(sandbox.path(folder)).into_iter().flatten();
    sorted_lines(&entries.map(|entry| entry.unwrap().file_name().into_string().unwrap() + "\n").collect::<String>())
}

fn edges(range: std::ops::Range<usize>, name: &str) -> String {
    range.map(|n| format!("{name}{n}\t{name}{}\n", n * 7 / 11)).collect()
}

#[test]
fn three_processes_write_the_rows_of_one_in_the_same_parts_at_any_number_of_jobs() {
    let sandbox = sandbox(3, &[("p.dl", CLOSURE), ("edge.facts", &edges(0..400, "wörd."))]);
    sandbox.tercet("run p.dl -D whole").ok();
    let parts = [1, 2].map(|jobs| {
        _ = together::<3>(&sandbox, &format!("p.dl -D out -j {jobs}")).map(Outcome::ok);
        assert_eq!(files(&sandbox, "out"), ["path.0.csv", "path.1.csv", "path.2.csv"]);
        [0, 1, 2].map(|process| sandbox.read(&format!("out/path.{process}.csv")))
    });
    assert!(parts[0] == parts[1] && parts[0].iter().all(|part| part.lines().count() > 1000));
    assert!(sorted_lines(&parts[0].concat()) == sorted_lines(&sandbox.read("whole/path.csv")));
    assert_eq!(
        together::<3>(&sandbox, "p.dl --count").map(Outcome::ok).concat(),
        sandbox.tercet("run p.dl --count").ok()
    );
}

#[test]
fn mutual_recursion_gives_the_same_rows() {
    let rules = include_str!("../../../benchmarks/workloads/alias.dl");
    let dereference: String = (0..60).map(|n| format!("{n}\t{}\n", n * 13 % 70)).collect();
    let sandbox =
        sandbox(3, &[("p.dl", rules), ("Assign.facts", &edges(1..50, "")), ("Dereference.facts", &dereference)]);
    _ = together::<3>(&sandbox, "p.dl -o ValueAlias=alias#.tsv").map(Outcome::ok);
    let parts: String = (0..3).map(|process| sandbox.read(&format!("alias{process}.tsv"))).collect();
    assert!(parts.lines().count() > 500);
    assert!(sorted_lines(&parts) == sorted_lines(&sandbox.tercet("run p.dl -o ValueAlias=-").ok()));
}

#[test]
fn processes_may_each_have_a_part_of_a_table() {
    let tables = [edges(0..30, "n"), edges(20..60, "n"), edges(0..60, "n")];
    let sandbox =
        sandbox(2, &[("p.dl", CLOSURE), ("0.tsv", &tables[0]), ("1.tsv", &tables[1]), ("edge.facts", &tables[2])]);
    let outcomes = together::<2>(&sandbox, "p.dl -i edge=#.tsv -o path=-");
    assert!(outcomes[0].err.contains("different facts of `edge`"), "{outcomes:?}");
    assert_eq!(
        sorted_lines(&outcomes.map(Outcome::ok).concat()),
        sorted_lines(&sandbox.tercet("run p.dl -o path=-").ok())
    );
}

#[test]
fn different_programs_refuse_to_start() {
    let sandbox = sandbox(2, &[("0.lp", "a(1). b(X) :- a(X)."), ("1.lp", "a(2). b(X) :- a(X).")]);
    for arguments in ["#.lp --count", "0.lp -c k=# --count", "0.lp -q b(#)"] {
        together::<2>(&sandbox, arguments).iter().for_each(|outcome| outcome.fails(1, &["a different program"]));
    }
}

#[test]
fn a_fault_in_one_process_ends_all() {
    let sandbox = sandbox(3, &[("p.dl", ".decl a, b(x:number) .output a, b a(0). a(1). b(1 / x) :- a(x).")]);
    together::<3>(&sandbox, "p.dl -D out").iter().for_each(|outcome| outcome.fails(1, &["division by zero"]));
    assert!(files(&sandbox, "out").is_empty());
}

#[test]
fn no_part_appears_unless_all_are_written() {
    let sandbox = sandbox(2, &[("p.lp", "a(1..9). b(X) :- a(X)."), ("out0/b.tsv", "old\n")]);
    let outcomes = together::<2>(&sandbox, "p.lp -o b=out#/b.tsv");
    outcomes.iter().for_each(|outcome| outcome.fails(1, &["cannot write out1/"]));
    assert_eq!((files(&sandbox, "out0"), sandbox.read("out0/b.tsv")), (vec!["b.tsv".into()], "old\n".into()));
}

/// Sends one of three busy processes a signal, and returns how the others end.
fn after_signal(signal: libc::c_int) -> [Outcome; 2] {
    let sandbox = sandbox(3, &[("p.lp", ENDLESS), ("out/old", "")]);
    let arguments = "p.lp -j 1 -o small=out/small.tsv -o n=out/n.tsv --peer-timeout 4 --time-limit 60";
    let [first, mut victim, last] = [0, 1, 2].map(|process| start(&sandbox, process, arguments));
    std::io::Read::read_exact(victim.stderr.as_mut().unwrap(), &mut [0]).unwrap();
    std::thread::sleep(Duration::from_millis(500));
    // SAFETY: it only signals a child that has not been waited for.
    unsafe { libc::kill(victim.id() as libc::pid_t, signal) };
    let outcomes = [first, last].map(finish);
    victim.kill().and_then(|()| victim.wait()).unwrap();
    assert_eq!(files(&sandbox, "out"), ["old"]);
    outcomes
}

#[test]
fn a_peer_that_dies_ends_the_others() {
    after_signal(libc::SIGKILL).iter().for_each(|outcome| outcome.fails(1, &["process 1 at 127.0.0.1:", "is gone"]));
}

#[test]
fn a_peer_that_falls_silent_ends_the_others() {
    after_signal(libc::SIGSTOP).iter().for_each(|outcome| outcome.fails(1, &["process 1 at", "silent for 4 s"]));
}

#[test]
fn waiting_for_a_peer_has_an_end() {
    let sandbox = sandbox(3, &[("p.lp", "a.")]);
    let outcomes = together::<2>(&sandbox, "p.lp --count --peer-timeout 2");
    outcomes.iter().for_each(|outcome| outcome.fails(1, &["process 2 at 127.0.0.1:", "did not come within 2 s"]));
    finish(start(&sandbox, 1, "p.lp --count --time-limit 0.5")).fails(3, &["time limit", "waiting for process 0"]);
}

#[test]
fn it_listens_only_where_it_is_told_and_ignores_strangers() {
    let sandbox = sandbox(2, &[("p.lp", "a. b :- a.")]);
    let (first, hosts) = (start(&sandbox, 0, "p.lp -q b"), sandbox.read("hosts"));
    let address = hosts.lines().next().unwrap();
    let attempts = (0..2000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    let mut stranger = attempts.into_iter().find_map(|_| TcpStream::connect(address).ok()).unwrap();
    stranger.write_all(&[b'x'; 64]).unwrap();
    // The port is still free on another of the loopback addresses, where the system has them.
    let elsewhere = TcpListener::bind(address.replace("127.0.0.1", "127.0.0.2"));
    assert!(!elsewhere.is_err_and(|error| error.kind() == std::io::ErrorKind::AddrInUse));
    assert_eq!([first, start(&sandbox, 1, "p.lp -q b")].map(finish).map(Outcome::ok).concat(), "b.\n");
}

#[test]
fn the_hosts_file_may_be_saved_as_any_table_may() {
    let sandbox = sandbox(1, &[("p.lp", "a.")]);
    let text = format!("\u{feff}# one\r{}", sandbox.read("hosts").replace('\n', "\r"));
    sandbox.write("hosts", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(finish(start(&sandbox, 0, "p.lp -q a")).ok(), "a.\n");
}

#[test]
fn wrong_usage_is_explained() {
    let sandbox = sandbox(
        1,
        &[
            ("p.lp", "a. b :- a."),
            ("p.dl", ".decl a(x:number) .decl s(x:symbol) .output a s(\"s\"). a(ord(x)) :- s(x)."),
        ],
    );
    sandbox.tercet("run p.lp --hosts hosts --process 0").fails(2, &["--method dataflow"]);
    sandbox.tercet("run p.lp -m dataflow --hosts hosts").fails(2, &["--process"]);
    finish(start(&sandbox, 1, "p.lp")).fails(2, &["no process 1"]);
    finish(start(&sandbox, 0, "p.lp")).fails(2, &["in parts", "--count"]);
    finish(start(&sandbox, 0, "p.dl")).fails(1, &["`ord` on several processes"]);
    for (line, flaw) in [("localhost", "HOST:PORT"), ("0.0.0.0:7000", "of its own"), ("127.0.0.1:1", "same address")] {
        sandbox.write("hosts", format!("127.0.0.1:1 # first\r\n{line}\n"));
        finish(start(&sandbox, 0, "p.lp --count")).fails(2, &[flaw, "hosts:2"]);
    }
}
