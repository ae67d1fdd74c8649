//! Runs one command in a process group of its own, with no shell, and measures it.
//!
//! A child's peak memory starts from its parent's, so commands are not started by the benchmark itself but by a small
//! fresh process, the supervisor. That one kills the group at the time-out, or when its standard input closes, which
//! is how it learns that the benchmark has gone.

use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

pub const STDOUT: &str = "stdout.txt";
const STDERR: &str = "stderr.txt";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum End {
    Exit(i32),
    Signal(i32),
    Timeout,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Usage {
    pub end: End,
    pub wall: f64,
    pub cpu: f64,
    pub peak_memory_bytes: u64,
}

fn kill_group(group: libc::pid_t) {
    // SAFETY: `kill` takes no pointers. The group is the one that was made for the command.
    unsafe { libc::kill(-group, libc::SIGKILL) };
}

/// The supervisor's work: runs `program` with its standard output going to `stdout`.
pub fn supervise(program: &OsString, arguments: &[OsString], stdout: &Path, timeout: Duration) -> io::Result<Usage> {
    let (to_watchdog, events) = mpsc::channel();
    let on_closing = to_watchdog.clone();
    std::thread::spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        on_closing.send(())
    });
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null()).stdout(File::create(stdout)?).process_group(0);
    let start = Instant::now();
    let group = command.spawn()?.id() as libc::pid_t;
    let watchdog = std::thread::spawn(move || {
        let event = events.recv_timeout(timeout);
        kill_group(group);
        event == Err(RecvTimeoutError::Timeout)
    });
    let mut status = 0;
    // SAFETY: all zeros are a valid `rusage`.
    let mut used: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live values of the right types.
    while unsafe { libc::wait4(group, &mut status, 0, &mut used) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let wall = start.elapsed().as_secs_f64();
    let _ = to_watchdog.send(());
    let end = match (watchdog.join().unwrap_or_default(), libc::WIFEXITED(status)) {
        (_, true) => End::Exit(libc::WEXITSTATUS(status)),
        (true, false) => End::Timeout,
        (false, false) => End::Signal(libc::WTERMSIG(status)),
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let peak_memory_bytes = used.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 };
    Ok(Usage { end, wall, cpu: seconds(used.ru_utime) + seconds(used.ru_stime), peak_memory_bytes })
}

/// Runs `command` in `folder`, under the supervisor in the executable `tercet`. The error says why it did not start.
pub fn measure(tercet: &Path, command: &[String], folder: &Path, timeout: f64) -> Result<Usage, String> {
    let supervised = || -> io::Result<String> {
        let mut supervisor = Command::new(tercet)
            .args(["measure", "--timeout", &timeout.to_string(), "--stdout", STDOUT, "--"])
            .args(command)
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(folder.join(STDERR))?)
            .process_group(0)
            .spawn()?;
        let mut report = String::new();
        supervisor.stdout.take().map(|mut pipe| pipe.read_to_string(&mut report)).transpose()?;
        supervisor.wait()?;
        Ok(report)
    };
    serde_json::from_str(&supervised().map_err(|error| error.to_string())?).map_err(|_| last_words(folder))
}

/// The end of what the last command in `folder` wrote to standard error.
pub fn last_words(folder: &Path) -> String {
    let bytes = std::fs::read(folder.join(STDERR)).unwrap_or_default();
    String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(400)..]).split_whitespace().collect::<Vec<_>>().join(" ")
}

impl End {
    /// What went wrong, unless the command ended with one of `good` exit codes.
    pub fn failure(self, good: &[i32], folder: &Path) -> Option<String> {
        let how = match self {
            End::Exit(code) if good.contains(&code) => return None,
            End::Exit(code) => format!("exit code {code}"),
            End::Signal(signal) => format!("signal {signal}"),
            End::Timeout => "time-out".to_owned(),
        };
        Some(format!("{how}: {}", last_words(folder)).trim_end_matches([':', ' ']).to_owned())
    }
}
