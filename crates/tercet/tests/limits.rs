//! Limits, Ctrl-C and progress.

mod command;

use command::Sandbox;
use std::io::{BufRead, BufReader, Read};
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};

const ENDLESS: [(&str, &str); 3] = [
    ("k.lp", "k(z). k(s(X)) :- k(X)."),
    ("k.P", ":- table k/1.\nk(z). k(s(X)) :- k(X)."),
    ("k.dl", ".type N = z {} | s {n:N} .decl k(n:N) .output k\nk($z()). k($s(X)) :- k(X)."),
];

fn interrupt(child: &Child) {
    // SAFETY: the signal goes to our own child, which has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
}

#[test]
fn the_time_limit_stops_every_method_and_names_what_grew() {
    let sandbox = Sandbox::with(&ENDLESS);
    for (file, _) in ENDLESS {
        for method in tercet::Method::ALL.iter().map(|method| method.name()) {
            let outcome =
                sandbox.tercet(&format!("run {file} -m {method} --count --time-limit 0.3 --stats-json s.json"));
            outcome.fails(3, &["the time limit was reached", "`k"]);
            assert_eq!(outcome.out, "");
            assert_eq!(sandbox.json("s.json")["method"], method);
        }
    }
}

#[test]
fn a_stop_speaks_of_the_users_own_relations() {
    let sandbox = Sandbox::with(&[("choice.lp", "{a}. k(z). k(s(X)) :- k(X), a."), ENDLESS[0]]);
    sandbox.tercet("run choice.lp --time-limit 0.3").fails(3, &["`k` was growing"]);
    sandbox.tercet("run k.lp -m tabling --time-limit 0.3").fails(3, &["`k/1`"]);
    sandbox
        .write("all.lp", "e(X,X+1) :- X = 0..30000. p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y). { r(X,Y) } :- p(X,Y).");
    sandbox.tercet("run all.lp --memory-limit 150MB").fails(3, &["the tuples of `p` were being listed"]);
}

#[test]
fn the_memory_limit_holds_and_still_gives_statistics() {
    let sandbox = Sandbox::with(&ENDLESS);
    for (file, _) in ENDLESS {
        let outcome = sandbox.tercet(&format!("run {file} --count --memory-limit 60MB --stats --stats-json s.json"));
        outcome.fails(3, &["the memory limit was reached", "`k", "peak memory"]);
        let statistics = sandbox.json("s.json");
        assert!((60e6..120e6).contains(&statistics["peak_memory_bytes"].as_f64().unwrap()), "{statistics}");
        assert!(statistics["rules"].as_array().unwrap().iter().any(|rule| rule["combinations"].as_u64() > Some(1000)));
    }
}

#[test]
fn one_step_that_takes_all_memory_is_stopped_too() {
    let sandbox = Sandbox::with(&[
        ("text.dl", ".decl t(s:symbol) .output t t(\"ab\"). t(cat(S,S)) :- t(S)."),
        ("range.lp", "n(1..2000000000). m(X,X) :- n(X)."),
        ("list.P", ":- length(L, 4000000000), write(L)."),
    ]);
    for file in ["text.dl", "range.lp -m tabling", "list.P"] {
        sandbox
            .tercet(&format!("run {file} --memory-limit 100MB --time-limit 60 --stats"))
            .fails(3, &["memory limit", "peak memory"]);
    }
}

#[test]
fn memory_that_the_system_refuses_is_a_limit_too() {
    let sandbox = Sandbox::with(&[("text.dl", ".decl t(s:symbol) .output t t(\"ab\"). t(cat(S,S,S,S)) :- t(S).")]);
    let (mut command, limit) = (sandbox.command(), libc::rlimit { rlim_cur: 800 << 20, rlim_max: 800 << 20 });
    // SAFETY: `setrlimit` is safe between fork and exec.
    unsafe { command.pre_exec(move || Ok(_ = libc::setrlimit(libc::RLIMIT_AS, &limit))) };
    let output = command.args(["run", "text.dl", "-j", "1"]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(3) && message.contains("memory limit"), "{:?} {message}", output.status);
}

#[test]
fn a_run_that_waits_for_input_is_stopped() {
    let sandbox = Sandbox::with(&[("p.lp", "p(X) :- e(X)."), ("p.tsv", "old\n")]);
    let mut child =
        sandbox.command().args("run p.lp -i e=- -o p=p.tsv --time-limit 0.2 --stats".split(' ')).spawn().unwrap();
    let _open = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.contains("the table of `e` was being read") && message.contains("read data"), "{message}");
    assert_eq!((output.status.code(), sandbox.read("p.tsv")), (Some(3), "old\n".into()));
}

#[test]
fn ctrl_c_ends_with_130_and_statistics() {
    // The warning shows that the run has started.
    let sandbox = Sandbox::with(&[("k.lp", "k(z). k(s(X)) :- k(X), not absent."), ("k.tsv", "old\n")]);
    let mut child = sandbox.command().args("run k.lp -o k=k.tsv --stats".split(' ')).spawn().unwrap();
    let (mut errors, mut message) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    errors.read_line(&mut message).unwrap();
    interrupt(&child);
    errors.read_to_string(&mut message).unwrap();
    assert!(message.contains("error: interrupted") && message.contains("peak memory"), "{message}");
    assert_eq!((child.wait().unwrap().code(), sandbox.read("k.tsv")), (Some(130), "old\n".into()));
}

/// What an endless run writes to a terminal, if it is interrupted once `awaited` has appeared there.
fn on_a_terminal(awaited: &str, no_color: &str) -> String {
    let (mut near, mut far) = (0, 0);
    // SAFETY: `openpty` only writes the two descriptors, which are then owned here alone.
    let (mut near, far) = unsafe {
        assert_eq!(
            libc::openpty(&mut near, &mut far, std::ptr::null_mut(), std::ptr::null_mut(), std::ptr::null_mut()),
            0
        );
        (std::fs::File::from_raw_fd(near), OwnedFd::from_raw_fd(far))
    };
    let sandbox = Sandbox::with(&ENDLESS);
    let mut command = sandbox.command();
    command.args("run k.lp -m naive --time-limit 60".split(' ')).env("TERM", "xterm").env("NO_COLOR", no_color);
    let mut child = command.stderr(Stdio::from(far)).spawn().unwrap();
    let (mut shown, mut buffer) = (String::new(), [0; 4096]);
    for (awaited, interrupts) in [(awaited, true), ("tuples", false)] {
        while !shown.contains(awaited) {
            let count = near.read(&mut buffer).unwrap();
            shown += &String::from_utf8_lossy(&buffer[..count]);
        }
        interrupts.then(|| interrupt(&child));
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));
    shown
}

#[test]
fn progress_and_colour_are_for_terminals_only() {
    let shown = on_a_terminal(" MB", "");
    assert!(shown.contains(" s: evaluating, stratum 1 of 1, ") && shown.contains(" facts, "), "{shown:?}");
    assert!(shown.contains("\r\x1b[K\x1b[1m"), "the line is erased before the coloured message: {shown:?}");
    assert!(on_a_terminal(" MB", "1").contains("\r\x1b[Kerror: interrupted"));
    let redirected = Sandbox::with(&ENDLESS).tercet("run k.lp -m naive --time-limit 1.3");
    assert!(redirected.err.starts_with("error: the time limit") && !redirected.err.contains('\x1b'), "{redirected:?}");
}

#[test]
fn completions_and_man_pages_know_the_options() {
    let sandbox = Sandbox::with(&[]);
    for shell in ["bash", "zsh", "fish"] {
        assert!(sandbox.tercet(&format!("completions {shell}")).ok().contains("memory-limit"));
    }
    assert!(sandbox.tercet("man").ok().contains(".TH tercet 1"));
    sandbox.tercet("man -D man1").ok();
    assert!(sandbox.read("man1/tercet-run.1").contains("\\-\\-memory\\-limit"));
    assert!(sandbox.read("man1/tercet-clingo.1").contains("\\-\\-outf"));
}

#[test]
#[cfg(target_os = "linux")]
fn the_peak_of_memory_is_not_the_parents() {
    let (sandbox, held) = (Sandbox::with(&[("p.lp", "a.")]), std::hint::black_box(vec![1_u8; 300 << 20]));
    sandbox.tercet("run p.lp --stats-json s.json").ok();
    assert!(sandbox.json("s.json")["peak_memory_bytes"].as_u64().unwrap() < held.len() as u64 / 2);
}
