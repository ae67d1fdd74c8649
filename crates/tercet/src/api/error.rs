//! Errors and warnings, with the user's lines already quoted.

use std::fmt;
use tercet_model::{Diagnostic, Kind, Sources, StopReason};

/// The text of an error, a warning or a note. It displays in full: the cause, the quoted place and the cure.
#[derive(Clone, PartialEq, Eq)]
pub struct Message {
    summary: String,
    plain: String,
    coloured: String,
}

impl Message {
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let [plain, coloured] = [false, true].map(|colour| diagnostic.render(sources, colour));
        Message { summary: diagnostic.message().to_owned(), plain, coloured }
    }

    /// The cause alone.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The full text, with colours for a terminal.
    pub fn coloured(&self) -> &str {
        &self.coloured
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.plain)
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.plain)
    }
}

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A fault in the rules or the data, or a file that cannot be read or written.
    Fault,
    /// A request that makes no sense for this program.
    Usage,
    /// Relations were asked of a program that has no stable model.
    NoModel,
    /// The time limit was reached.
    TimeLimit,
    /// The memory limit was reached.
    MemoryLimit,
    /// One of Tercet's own bounds was reached, such as that on distinct values.
    Capacity,
    /// [`Monitor::cancel`](crate::Monitor::cancel) was called.
    Cancelled,
    /// The reader of a pipe that results were written to went away.
    ClosedPipe,
}

/// Why a piece of work gave no result. It displays as its [`Message`].
///
/// ```
/// use tercet::{Dialect, ErrorKind, Program};
///
/// let error = Program::from_text("p(1).\np(2", Dialect::Clingo).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Fault);
/// assert!(error.to_string().contains("<text>:2"));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Box<Message>,
}

impl Error {
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources, stopped: Option<StopReason>) -> Error {
        let kind = match (diagnostic.kind(), stopped) {
            (Kind::Fault | Kind::Warning, _) => ErrorKind::Fault,
            (Kind::Usage, _) => ErrorKind::Usage,
            (Kind::Limit, Some(StopReason::Time)) => ErrorKind::TimeLimit,
            (Kind::Limit, Some(StopReason::Memory)) => ErrorKind::MemoryLimit,
            (Kind::Limit, _) => ErrorKind::Capacity,
            (Kind::Interrupted, _) => ErrorKind::Cancelled,
            (Kind::ClosedPipe, _) => ErrorKind::ClosedPipe,
        };
        Error { kind, message: Box::new(Message::new(diagnostic, sources)) }
    }

    pub(crate) fn no_model() -> Error {
        Error { kind: ErrorKind::NoModel, ..Error::placeless(Diagnostic::fault("the program has no model")) }
    }

    /// An error that has no place in the rules.
    pub(crate) fn placeless(diagnostic: Diagnostic) -> Error {
        Error::new(&diagnostic, &Sources::default(), None)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What to tell the user.
    pub fn message(&self) -> &Message {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(out)
    }
}

impl std::error::Error for Error {}
