//! Embeds the sources that a compiled program is built from, so that `tercet compile` needs no checkout.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const CRATES: [&str; 6] = ["model", "notation", "runtime", "standalone", "store", "tables"];

fn files_in(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.retain(|entry| entry.is_dir() || entry.extension().is_some_and(|ending| ending == "rs"));
    entries.sort();
    entries.iter().try_for_each(|entry| files_in(entry, files))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let own = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let root = own.ancestors().nth(2).ok_or("this crate is not in its workspace")?;
    let mut paths = vec![root.join("Cargo.toml")];
    paths.extend(
        ["Cargo.lock", "LICENSE-APACHE", "LICENSE-MIT"].map(|name| root.join(name)).into_iter().filter(|p| p.exists()),
    );
    for folder in CRATES.map(|name| root.join(format!("crates/tercet-{name}"))) {
        paths.extend([folder.join("Cargo.toml"), folder.join("src")]);
    }
    let (mut files, mut table) = (Vec::new(), String::new());
    for path in paths {
        println!("cargo::rerun-if-changed={}", path.display());
        files_in(&path, &mut files)?;
    }
    for file in files {
        let name: Vec<_> = file.strip_prefix(root)?.iter().map(|part| part.to_string_lossy()).collect();
        writeln!(table, "({:?}, include_str!({file:?})),", name.join("/"))?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("sources.rs"), format!("&[\n{table}]\n"))?)
}
