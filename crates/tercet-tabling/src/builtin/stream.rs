//! Streams on files and on the standard descriptors. A stream is named by its number, or by an alias.

use super::Entry;
use super::text::Unit;
use crate::heap::{Cell, Tag};
use crate::machine::{Flow, Machine, Signal};
use foldhash::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::time::{Duration, Instant};
use tercet_model::clause::Style;
use tercet_model::{Diagnostic, Kind};

const INPUT: usize = 0;
const OUTPUT: usize = 1;
const ERROR: usize = 2;
/// How long a running program's output may wait in its buffer.
const PATIENCE: Duration = Duration::from_millis(200);

pub const PLAIN: Style = Style { quoted: false, ignore_operators: false, number_variables: true, exact: false };
pub const QUOTED: Style = Style { quoted: true, ..PLAIN };

pub const ALL: &[Entry] = &[
    ("write", 1, |m, a| m.put_term(m.streams.output, a[0], PLAIN, "")),
    ("writeq", 1, |m, a| m.put_term(m.streams.output, a[0], QUOTED, "")),
    ("writeln", 1, |m, a| m.put_term(m.streams.output, a[0], PLAIN, "\n")),
    ("nl", 0, |m, _| m.put(m.streams.output, b"\n")),
    ("$write", 6, |m, a| {
        let yes = m.heap.atom("true");
        let [quoted, ignore_operators, number_variables, exact] = [2, 3, 4, 5].map(|i| m.heap.deref(a[i]) == yes);
        let stream = m.stream(a[0], Direction::Output)?;
        m.put_term(stream, a[1], Style { quoted, ignore_operators, number_variables, exact }, "")
    }),
    ("put_char", 2, |m, a| {
        let (stream, character) = (m.stream(a[0], Direction::Output)?, m.character(a[1])?);
        m.put(stream, character.encode_utf8(&mut [0; 4]).as_bytes())
    }),
    ("flush_output", 1, |m, a| {
        let stream = m.stream(a[0], Direction::Output)?;
        Ok(m.streams.flush(stream).map(|()| true)?)
    }),
    ("current_input", 1, |m, a| Ok(m.heap.unify(a[0], Cell::count(m.streams.input)))),
    ("current_output", 1, |m, a| Ok(m.heap.unify(a[0], Cell::count(m.streams.output)))),
    ("set_input", 1, |m, a| m.stream(a[0], Direction::Input).map(|stream| m.streams.input = stream).and(Ok(true))),
    ("set_output", 1, |m, a| m.stream(a[0], Direction::Output).map(|stream| m.streams.output = stream).and(Ok(true))),
    ("open", 3, open),
    ("is_stream", 1, |m, a| Ok(m.find_stream(a[0], Direction::Output).is_some())),
    ("$alias", 2, |m, a| {
        let (stream, name) = (m.natural(a[0])?, m.name(a[1])?);
        m.streams.aliases.insert(name, stream);
        Ok(true)
    }),
    ("close", 1, |m, a| match m.find_stream(a[0], Direction::Output) {
        Some(stream) => Ok(m.streams.close(stream).map(|()| true)?),
        None => Err(m.no_stream(a[0])),
    }),
    ("$read", 3, |m, a| {
        let stream = m.stream(a[0], Direction::Input)?;
        let (text, at) = m.streams.source(stream)?;
        let mut rest = &text[*at..];
        let read = m.host.read_term(&mut rest, &m.operators, m.heap.store);
        // After a syntax error, reading goes on with the next clause.
        if read.is_err() && !text[..text.len() - rest.len()].ends_with('.') {
            rest = rest.split_once(".\n").map_or("", |(_, after)| after);
        }
        *at = text.len() - rest.len();
        read.map_err(|message| m.syntax_error(&message)).and_then(|tree| m.unify_read(tree, a[1], a[2]))
    }),
    ("get_char", 2, |m, a| get(m, a, Unit::Character, true)),
    ("get_code", 2, |m, a| get(m, a, Unit::Code, true)),
    ("peek_char", 2, |m, a| get(m, a, Unit::Character, false)),
    ("peek_code", 2, |m, a| get(m, a, Unit::Code, false)),
    ("file_exists", 1, |m, a| Ok(fs::exists(m.name(a[0])?).unwrap_or(false))),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

enum Stream<'a> {
    Closed,
    /// Standard input, before anything has been asked of it.
    Unread,
    Source {
        text: String,
        at: usize,
    },
    Sink {
        name: String,
        writer: BufWriter<Box<dyn Write + 'a>>,
        column: usize,
    },
}

pub struct Streams<'a> {
    streams: Vec<Stream<'a>>,
    aliases: HashMap<String, usize>,
    input: usize,
    pub(super) output: usize,
    flushed: Instant,
    text: Vec<u8>,
}

fn sink<'a>(name: &str, writer: impl Write + 'a) -> Stream<'a> {
    Stream::Sink { name: name.to_owned(), writer: BufWriter::with_capacity(1 << 16, Box::new(writer)), column: 0 }
}

fn failed_write(name: &str, error: io::Error) -> Diagnostic {
    let kind = if error.kind() == ErrorKind::BrokenPipe { Kind::ClosedPipe } else { Kind::Fault };
    Diagnostic::new(kind, format!("cannot write {name}: {error}"))
}

impl<'a> Streams<'a> {
    pub fn new(output: &'a mut dyn Write) -> Self {
        let aliases = [
            ("user_input", INPUT),
            ("userin", INPUT),
            ("user_output", OUTPUT),
            ("userout", OUTPUT),
            ("user_error", ERROR),
            ("usererr", ERROR),
        ];
        Streams {
            streams: vec![Stream::Unread, sink("standard output", output), sink("standard error", io::stderr())],
            aliases: aliases.into_iter().map(|(name, stream)| (name.to_owned(), stream)).collect(),
            input: INPUT,
            output: OUTPUT,
            flushed: Instant::now(),
            text: Vec::new(),
        }
    }

    /// How many characters the stream's current line has.
    pub(super) fn column(&self, stream: usize) -> usize {
        if let Stream::Sink { column, .. } = self.streams[stream] { column } else { 0 }
    }

    fn write(&mut self, stream: usize, bytes: &[u8]) -> Result<(), Diagnostic> {
        if let Stream::Sink { name, writer, column } = &mut self.streams[stream] {
            *column = column_after(*column, bytes);
            writer.write_all(bytes).map_err(|error| failed_write(name, error))?;
        }
        if stream == ERROR { self.flush(OUTPUT).and(self.flush(ERROR)) } else { Ok(()) }
    }

    fn flush(&mut self, stream: usize) -> Result<(), Diagnostic> {
        let Stream::Sink { name, writer, .. } = &mut self.streams[stream] else { return Ok(()) };
        writer.flush().map_err(|error| failed_write(name, error))
    }

    pub fn flush_all(&mut self) -> Result<(), Diagnostic> {
        (0..self.streams.len()).try_for_each(|stream| self.flush(stream))
    }

    pub fn flush_if_stale(&mut self) -> Result<(), Diagnostic> {
        let waiting = matches!(&self.streams[OUTPUT], Stream::Sink { writer, .. } if !writer.buffer().is_empty());
        if waiting && self.flushed.elapsed() > PATIENCE {
            self.flushed = Instant::now();
            self.flush(OUTPUT)?;
        }
        Ok(())
    }

    fn close(&mut self, stream: usize) -> Result<(), Diagnostic> {
        self.flush(stream)?;
        if stream > ERROR {
            self.streams[stream] = Stream::Closed;
            self.aliases.retain(|_, aliased| *aliased != stream);
            self.input = if self.input == stream { INPUT } else { self.input };
            self.output = if self.output == stream { OUTPUT } else { self.output };
        }
        Ok(())
    }

    /// The text of an input stream, and how much of it has been read.
    fn source(&mut self, stream: usize) -> Result<(&str, &mut usize), Diagnostic> {
        if let Stream::Unread = self.streams[stream] {
            self.flush(OUTPUT)?;
            let failed = |error| Diagnostic::fault(format!("cannot read standard input: {error}"));
            self.streams[stream] = Stream::Source { text: io::read_to_string(io::stdin()).map_err(failed)?, at: 0 };
        }
        match &mut self.streams[stream] {
            Stream::Source { text, at } => Ok((text, at)),
            _ => Err(Diagnostic::fault("this stream is not open for reading")),
        }
    }
}

/// The column after `bytes` are written at `column`.
pub fn column_after(column: usize, bytes: &[u8]) -> usize {
    let characters = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
    match bytes.iter().rposition(|&byte| byte == b'\n') {
        Some(at) => characters(&bytes[at + 1..]),
        None => column + characters(bytes),
    }
}

impl Machine<'_> {
    /// The open stream that `term` names. `user` names the standard one of this direction.
    fn find_stream(&self, term: Cell, direction: Direction) -> Option<usize> {
        let term = self.heap.deref(term);
        let stream = match self.heap.spelling(term) {
            Some(("user", 0)) => [INPUT, OUTPUT][direction as usize],
            Some((alias, 0)) => *self.streams.aliases.get(alias)?,
            _ => term.is(Tag::Int).then(|| term.index())?,
        };
        (!matches!(self.streams.streams.get(stream)?, Stream::Closed)).then_some(stream)
    }

    fn no_stream(&mut self, term: Cell) -> Box<Signal> {
        if self.is_var(term) {
            self.instantiation_error()
        } else {
            self.error("existence_error", &["stream"], Some(term), None)
        }
    }

    pub(super) fn stream(&mut self, term: Cell, direction: Direction) -> Flow<usize> {
        let stream = self.find_stream(term, direction).ok_or_else(|| self.no_stream(term))?;
        if matches!(self.streams.streams[stream], Stream::Sink { .. }) != (direction == Direction::Output) {
            return Err(self.error(
                "permission_error",
                &[["input", "output"][direction as usize], "stream"],
                Some(term),
                None,
            ));
        }
        Ok(stream)
    }

    pub(super) fn put(&mut self, stream: usize, bytes: &[u8]) -> Flow<bool> {
        Ok(self.streams.write(stream, bytes).map(|()| true)?)
    }

    fn put_term(&mut self, stream: usize, term: Cell, style: Style, ending: &str) -> Flow<bool> {
        let mut text = std::mem::take(&mut self.streams.text);
        text.clear();
        self.write_into(term, style, &mut text)?;
        text.extend_from_slice(ending.as_bytes());
        self.put(stream, &text)?;
        self.streams.text = text;
        Ok(true)
    }

    /// The error for a file that cannot be opened.
    pub(super) fn file_error(&mut self, file: Cell, error: &io::Error) -> Box<Signal> {
        let message = format!("cannot open {}: {error}", self.quote(file));
        match error.kind() {
            ErrorKind::NotFound => self.error("existence_error", &["source_sink"], Some(file), Some(&message)),
            _ => self.error("permission_error", &["open", "source_sink"], Some(file), Some(&message)),
        }
    }
}

fn open(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let path = m.any_text(a[0])?;
    let opened = match m.name(a[1])?.as_str() {
        "read" => fs::read_to_string(&path).map(|text| Stream::Source {
            at: if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 },
            text,
        }),
        "write" => File::create(&path).map(|file| sink(&path, file)),
        "append" => File::options().append(true).create(true).open(&path).map(|file| sink(&path, file)),
        _ => return Err(m.domain_error("io_mode", a[1])),
    };
    let stream = opened.map_err(|error| m.file_error(a[0], &error))?;
    m.streams.streams.push(stream);
    Ok(m.heap.unify(a[2], Cell::count(m.streams.streams.len() - 1)))
}

fn get(m: &mut Machine<'_>, a: &[Cell], unit: Unit, advance: bool) -> Flow<bool> {
    let stream = m.stream(a[0], Direction::Input)?;
    let (text, at) = m.streams.source(stream)?;
    let next = text[*at..].chars().next();
    *at += next.filter(|_| advance).map_or(0, char::len_utf8);
    let read = match (next, unit) {
        (Some(character), _) => m.unit(character, unit),
        (None, Unit::Code) => Cell::small(-1),
        (None, Unit::Character) => m.heap.atom("end_of_file"),
    };
    Ok(m.heap.unify(a[1], read))
}
