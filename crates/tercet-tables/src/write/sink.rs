//! Where written bytes go. A regular file is replaced in one step, so a run that fails or is stopped leaves the old
//! one whole.

use super::lock;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use tercet_model::{Diagnostic, Kind, Location};

/// Names of open descriptors. They may lead to a regular file, which is not ours to replace.
const DESCRIPTORS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"];

/// How many drafts wait without a name, which keeps each of them open.
const OPEN_DRAFTS: usize = 64;

pub enum Sink {
    Standard,
    /// A device or a pipe.
    Direct(File),
    Beside(Draft),
}

/// A file in the target's directory that becomes the target once it is whole.
#[derive(Debug)]
pub struct Draft {
    /// `None` once it has been closed.
    file: Option<File>,
    target: PathBuf,
    path: PathBuf,
    /// Whether `path` exists. Where the system allows, it does not until the end, so that a kill leaves nothing.
    named: bool,
}

/// Whole files that replace their targets together, so that a run which fails leaves none of its results among old
/// ones. Clones share the files, and the last clone to go removes those that are still waiting.
#[derive(Clone, Debug, Default)]
pub struct Drafts(Arc<Mutex<Vec<Draft>>>);

impl Drafts {
    fn hold(&self, mut draft: Draft) -> io::Result<()> {
        let mut drafts = lock(&self.0);
        drafts.retain(|earlier| earlier.target != draft.target);
        if drafts.len() >= OPEN_DRAFTS {
            draft.close()?;
        }
        drafts.push(draft);
        Ok(())
    }

    /// Replaces the targets if the work that wrote the drafts has succeeded, or has only lost the reader of a pipe.
    pub fn publish_after<T>(&self, outcome: Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        if outcome.as_ref().is_err_and(|error| error.kind() != Kind::ClosedPipe) {
            return outcome;
        }
        let mut drafts = std::mem::take(&mut *lock(&self.0));
        // Naming a file can fail for want of room, so all have names before any is renamed.
        for step in [Draft::close, Draft::publish] {
            for draft in &mut drafts {
                step(draft).map_err(|error| failed(&Location::File(draft.target.clone()), error))?;
            }
        }
        outcome
    }
}

/// Whether it is a device, a pipe or an open descriptor, which is written directly.
pub fn is_stream(path: &Path) -> bool {
    DESCRIPTORS.iter().any(|name| path.starts_with(name)) || path.metadata().is_ok_and(|found| !found.is_file())
}

/// How messages speak of `location`.
pub fn name(location: &Location) -> String {
    match location {
        Location::File(path) => path.display().to_string(),
        Location::Standard => "standard output".to_owned(),
    }
}

pub fn failed(location: &Location, error: io::Error) -> Diagnostic {
    let message = format!("cannot write {}: {error}", name(location));
    match error.kind() {
        io::ErrorKind::BrokenPipe => Diagnostic::new(Kind::ClosedPipe, message),
        io::ErrorKind::NotFound => Diagnostic::fault(message).help("make its directory first"),
        io::ErrorKind::StorageFull => Diagnostic::fault(message).help("`--count` gives the size without the tuples"),
        _ => Diagnostic::fault(message),
    }
}

impl Sink {
    pub fn open(location: &Location) -> io::Result<Sink> {
        let Location::File(path) = location else { return Ok(Sink::Standard) };
        if is_stream(path) {
            return OpenOptions::new().append(true).open(path).map(Sink::Direct);
        }
        let Ok(old) = fs::metadata(path) else {
            let linked = fs::read_link(path).map(|link| path.with_file_name("").join(link));
            return Draft::new(linked.unwrap_or_else(|_| path.clone())).map(Sink::Beside);
        };
        // Renaming would get round the file's own protection.
        OpenOptions::new().write(true).open(path)?;
        let draft = Draft::new(fs::canonicalize(path)?)?;
        draft.file.iter().try_for_each(|file| file.set_permissions(old.permissions()))?;
        Ok(Sink::Beside(draft))
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Sink::Standard => io::stdout().write_all(bytes),
            Sink::Direct(file) => file.write_all(bytes),
            Sink::Beside(draft) => draft.file.as_ref().ok_or(io::ErrorKind::NotFound)?.write_all(bytes),
        }
    }

    pub fn finish(self, drafts: Option<&Drafts>) -> io::Result<()> {
        match (self, drafts) {
            (Sink::Standard, _) => io::stdout().flush(),
            (Sink::Direct(_), _) => Ok(()),
            (Sink::Beside(draft), Some(drafts)) => drafts.hold(draft),
            (Sink::Beside(mut draft), None) => draft.publish(),
        }
    }
}

impl Draft {
    fn new(target: PathBuf) -> io::Result<Draft> {
        static DRAFTS: AtomicUsize = AtomicUsize::new(0);
        let name = format!(".tercet-{}-{}.tmp", std::process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed));
        let path = target.with_file_name(name);
        Ok(match unnamed::create(&Path::new(".").join(target.with_file_name(""))) {
            file @ Some(_) => Draft { file, target, path, named: false },
            None => Draft { file: Some(File::create_new(&path)?), target, path, named: true },
        })
    }

    /// Gives it its own name, and frees its descriptor.
    fn close(&mut self) -> io::Result<()> {
        if let Some(file) = self.file.take().filter(|_| !self.named) {
            unnamed::link(&file, &self.path)?;
            self.named = true;
        }
        Ok(())
    }

    fn publish(&mut self) -> io::Result<()> {
        self.close()?;
        fs::rename(&self.path, &self.target)?;
        self.named = false;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if self.named {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use super::*;
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};

    const OPEN_FILES: &str = "/proc/self/fd";

    pub fn create(directory: &Path) -> Option<File> {
        let file = OpenOptions::new().write(true).custom_flags(libc::O_TMPFILE).open(directory).ok();
        file.filter(|_| Path::new(OPEN_FILES).exists())
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(format!("{OPEN_FILES}/{}", file.as_raw_fd()))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        let here = libc::AT_FDCWD;
        // SAFETY: both paths are terminated strings that outlive the call.
        let status = unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::*;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
