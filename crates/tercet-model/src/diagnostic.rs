//! Messages to the user: the cause, the place and the cure.

use crate::{Sources, Span};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::ops::Range;

/// Whose problem a diagnostic is. The command line maps this to its exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Warning,
    /// A fault in the rules or the data.
    Fault,
    /// Options that make no sense together, or for this program.
    Usage,
    Limit,
    Interrupted,
    /// The reader of the results went away, which ends the run without a message.
    ClosedPipe,
}

/// One line of a file that is too large to keep in [`Sources`].
#[derive(Clone, Debug)]
struct DataLine {
    file: String,
    number: usize,
    text: String,
    bytes: Range<usize>,
}

#[derive(Clone, Debug)]
struct Details {
    kind: Kind,
    /// A warning that only tells what was done.
    is_note: bool,
    message: String,
    spans: Vec<(Span, String)>,
    data_line: Option<DataLine>,
    help: Vec<String>,
}

/// An error or warning. It is one pointer wide, so it is cheap to return.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

impl Diagnostic {
    pub fn new(kind: Kind, message: impl ToString) -> Diagnostic {
        let (message, spans, help) = (message.to_string(), Vec::new(), Vec::new());
        Diagnostic(Box::new(Details { kind, is_note: false, message, spans, data_line: None, help }))
    }

    pub fn fault(message: impl ToString) -> Diagnostic {
        Diagnostic::new(Kind::Fault, message)
    }

    pub fn warning(message: impl ToString) -> Diagnostic {
        Diagnostic::new(Kind::Warning, message)
    }

    /// The mildest warning: a choice was made for the user, and is most likely right.
    pub fn note(message: impl ToString) -> Diagnostic {
        let mut note = Diagnostic::warning(message);
        note.0.is_note = true;
        note
    }

    pub fn usage(message: impl ToString) -> Diagnostic {
        Diagnostic::new(Kind::Usage, message)
    }

    /// Adds a place in the rules. The first one added is the main place.
    pub fn at(self, span: Span) -> Diagnostic {
        self.labelled(span, "")
    }

    pub fn labelled(mut self, span: Span, label: impl ToString) -> Diagnostic {
        self.0.spans.push((span, label.to_string()));
        self
    }

    /// Sets a place in a data file: line `number`, which reads `text`, with `bytes` of it at fault.
    pub fn at_data(mut self, file: impl ToString, number: usize, text: &str, bytes: Range<usize>) -> Diagnostic {
        self.0.data_line = Some(DataLine { file: file.to_string(), number, text: text.to_owned(), bytes });
        self
    }

    pub fn help(mut self, cure: impl ToString) -> Diagnostic {
        self.0.help.push(cure.to_string());
        self
    }

    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The main place in the rules.
    pub fn span(&self) -> Option<Span> {
        self.0.spans.first().map(|&(span, _)| span)
    }

    /// The message with the user's lines quoted, without a final line break.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let details = &*self.0;
        let level = match details.kind {
            Kind::Warning if details.is_note => Level::NOTE,
            Kind::Warning => Level::WARNING,
            _ => Level::ERROR,
        };
        let mut group = Group::with_title(level.primary_title(details.message.as_str()));
        if let Some(line) = &details.data_line {
            let mark = AnnotationKind::Primary.span(within(&line.text, line.bytes.clone()));
            let snippet = Snippet::source(line.text.as_str()).path(line.file.as_str()).line_start(line.number);
            group = group.element(snippet.annotation(mark));
        }
        let mut files = Vec::new();
        for (span, _) in &details.spans {
            if files.iter().all(|(file, _)| *file != span.file) {
                files.push((span.file, sources.text(span.file)));
            }
        }
        for (file, text) in &files {
            let here = details.spans.iter().enumerate().filter(|(_, (span, _))| span.file == *file);
            // Only the lines at hand are given to the renderer, whose time grows with its text.
            let first = here.clone().map(|(_, (span, _))| *span).min().unwrap_or_default();
            let last = here.clone().map(|(_, (span, _))| span.end).max().unwrap_or_default();
            let Range { start, end } = within(text, first.start as usize..last as usize);
            let start = text[..start].trim_end_matches('\n').rfind('\n').map_or(0, |before| before + 1);
            let lines = &text[start..text[end..].find('\n').map_or(text.len(), |length| end + length + 1)];
            let marks = here.map(|(place, (span, label))| {
                let kind = if place == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let shifted = |at: u32| (at as usize).saturating_sub(start);
                let mark = kind.span(within(lines, shifted(span.start)..shifted(span.end)));
                if label.is_empty() { mark } else { mark.label(label.as_str()) }
            });
            let snippet = Snippet::source(lines).line_start(sources.line(Span::new(*file, start..start)));
            group = group.element(snippet.path(sources.name(*file)).annotations(marks));
        }
        group = group.elements(details.help.iter().map(|cure| Level::HELP.message(cure.as_str())));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// `bytes`, moved inside `text` and onto whole characters.
fn within(text: &str, bytes: Range<usize>) -> Range<usize> {
    let floor = |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    floor(bytes.start)..floor(bytes.end.max(bytes.start))
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    // The distance takes time in the product of the lengths.
    let comparable = |other: &&str| *other != name && other.len().max(name.len()) <= 200;
    let scored = candidates.into_iter().filter(comparable).map(|other| (distance(other), other));
    scored.min().filter(|&(distance, _)| distance <= name.len().div_ceil(3)).map(|(_, other)| other)
}
