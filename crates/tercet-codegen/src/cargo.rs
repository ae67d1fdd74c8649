//! Builds a project with the user's Rust toolchain.
//!
//! All programs are built in one folder of the user's cache, one at a time, so the runtime is built only once.

use crate::Project;
use std::env;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tercet_model::Diagnostic;

/// Marks a cache in which a build has succeeded.
const WARM: &str = "built";

/// Makes `executable`. Calls `on_first_build` if the runtime must be built too.
pub fn build(project: &Project, executable: &Path, on_first_build: impl FnOnce(&Path)) -> Result<(), Diagnostic> {
    let unwritable = |error: io::Error| Diagnostic::fault(format!("cannot write {}: {error}", executable.display()));
    check_destination(executable).map_err(unwritable)?;
    check_toolchain()?;
    let folder = cache()?.join(format!("runtime-{:016x}", Project::runtime_digest()));
    let unusable = |error: io::Error| {
        let error = Diagnostic::fault(format!("cannot use the cache {}: {error}", folder.display()));
        error.help("set TERCET_CACHE to a directory that you can write")
    };
    let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock"))).map_err(unusable)?;
    lock.lock().map_err(unusable)?;
    if !folder.join(WARM).exists() {
        on_first_build(&folder);
        Project::write_runtime(&folder)?;
    }
    project.write_program(&folder)?;
    let built = run_cargo(&folder)?;
    fs::write(folder.join(WARM), "").map_err(unusable)?;
    // A copy beside it and a rename also replace a program that is running.
    let mut draft = executable.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));
    let placed = fs::copy(built, &draft).and_then(|_| fs::rename(&draft, executable));
    placed.inspect_err(|_| _ = fs::remove_file(&draft)).map_err(unwritable)
}

fn check_destination(executable: &Path) -> io::Result<()> {
    let parent = executable.parent().filter(|parent| !parent.as_os_str().is_empty());
    match fs::metadata(executable) {
        Ok(existing) if !existing.is_file() => Err(io::Error::other("it is not a plain file")),
        _ => fs::read_dir(parent.unwrap_or(Path::new("."))).map(drop),
    }
}

fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.stdin(Stdio::null());
    command
}

fn check_toolchain() -> Result<(), Diagnostic> {
    let cause = match cargo().arg("--version").output() {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => format!("`cargo` does not run: {}", String::from_utf8_lossy(&output.stderr).trim()),
        Err(error) if error.kind() == ErrorKind::NotFound => "`cargo` was not found".to_owned(),
        Err(error) => format!("`cargo` does not run: {error}"),
    };
    Err(Diagnostic::fault(format!("making an executable needs a Rust toolchain, and {cause}"))
        .help(concat!(
            "install Rust ",
            env!("CARGO_PKG_RUST_VERSION"),
            " or later, with rustup or your package manager"
        ))
        .help("`tercet run` needs no toolchain, and `tercet compile --emit DIR` writes a project to build elsewhere"))
}

fn cache() -> Result<PathBuf, Diagnostic> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let shared = || variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let folder = variable("TERCET_CACHE").or_else(|| Some(shared()?.join("tercet")));
    let homeless = || Diagnostic::fault("there is no directory to build in").help("set TERCET_CACHE to one");
    folder.and_then(|folder| std::path::absolute(folder).ok()).ok_or_else(homeless)
}

/// Returns the executable.
fn run_cargo(folder: &Path) -> Result<PathBuf, Diagnostic> {
    let output = cargo()
        .args(["build", "--release", "--quiet", "--message-format=json-render-diagnostics", "--target-dir=target"])
        .current_dir(folder)
        .output()
        .map_err(|error| Diagnostic::fault(format!("cannot run `cargo`: {error}")))?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    let built = messages.map_while(Result::ok).filter_map(|it| it["executable"].as_str().map(PathBuf::from)).last();
    built.filter(|_| output.status.success()).ok_or_else(|| {
        let said = String::from_utf8_lossy(&output.stderr);
        Diagnostic::fault(format!("`cargo build` failed in {}:\n{}", folder.display(), said.trim_end()))
            .help("the first build needs a C compiler, and fetches the crates that Cargo does not have yet")
    })
}
