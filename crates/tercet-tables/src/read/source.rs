//! Turns a file's bytes into UTF-8 text: unpacks it, decodes it, and mends lines that all end in a carriage return.

use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, Cursor, Read};
use tercet_model::{Decoder, Diagnostic, Location, Stop};

/// How much of a file is looked at to tell what it is.
const HEAD_BYTES: u64 = 4096;
/// How much is read between two looks at the stop flag.
const PIECE_BYTES: u64 = 1 << 20;

const UNPACK: &str = "unpack it, or compress it with gzip or zstd";
const OTHER_FORMATS: [(&[u8], &str, &str); 8] = [
    (b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    (b"BZh91AY&SY", "compressed with bzip2", UNPACK),
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet", "save the sheet as CSV"),
    (b"ARROW1\0\0", "an Arrow file", "export it as Parquet or CSV"),
    (b"SQLite format 3\0", "an SQLite database", "export the table as TSV or CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text", Decoder::CURE),
    (b"\0\0\xfe\xff", "UTF-32 text", Decoder::CURE),
];

/// The byte after Parquet's mark starts a page or the footer.
const PARQUET: &[u8] = b"PAR1\x15";

/// The program that has packed a file that starts with `bytes`.
fn packer(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x1f, 0x8b, ..] => Some("gzip"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some("zstd"),
        _ => None,
    }
}

/// What a file that starts with `bytes` is, and what to do about it, if it is nothing that can be read.
fn other_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    const TAR_MARK_AT: usize = 257;
    let mark = bytes.get(TAR_MARK_AT..).unwrap_or_default();
    if mark.starts_with(b"ustar\x0000") || mark.starts_with(b"ustar  \0") {
        return Some(("a tar archive", "unpack it with `tar -xf`"));
    }
    OTHER_FORMATS.iter().find(|(magic, ..)| bytes.starts_with(magic)).map(|&(_, what, cure)| (what, cure))
}

/// Whether UTF-8 text that starts with `bytes` could be taken for another format or encoding.
pub fn needs_byte_order_mark(bytes: &[u8]) -> bool {
    let mut marks = OTHER_FORMATS.iter().map(|&(magic, ..)| magic).chain([PARQUET]);
    packer(bytes).is_some()
        || marks.any(|magic| bytes.starts_with(magic))
        || bytes.iter().take(2).any(|&byte| byte == 0)
}

type Input = Box<dyn Read + Send>;

pub struct Source {
    /// The name that messages give it.
    pub name: String,
    /// Its size on disk, or zero if that is unknown.
    pub size: usize,
    /// Text that has been read and not yet used.
    pub pending: Vec<u8>,
    /// The line on which the text starts that has not been skipped.
    pub line: usize,
    pub finished: bool,
    /// Its bytes are no text, and are left as they are.
    pub is_parquet: bool,
    /// The file itself, if it can be read at any place and is not compressed.
    pub file: Option<File>,
    pub notes: Vec<Diagnostic>,
    pub stop: Stop,
    input: Input,
    /// `None` until the bytes are known to be text.
    decoder: Option<Decoder>,
    /// Where lines end in a carriage return alone: whether the last byte was one.
    after_return: Option<bool>,
    /// For an archive: the program that tests it, and how many lines have come out of it.
    archive: Option<(&'static str, usize)>,
}

impl Source {
    pub fn open(location: &Location, stop: &Stop) -> Result<Source, Diagnostic> {
        let (name, file, input): (_, _, Input) = match location {
            Location::Standard => ("standard input".to_owned(), None, Box::new(io::stdin())),
            Location::File(path) => {
                let name = path.display().to_string();
                let file = File::open(path).map_err(|e| Diagnostic::fault(format!("cannot read {name}: {e}")))?;
                (name, file.try_clone().ok().filter(|_| path.is_file()), Box::new(file))
            }
        };
        let mut source = Source {
            name,
            size: file.as_ref().and_then(|file| file.metadata().ok()).map_or(0, |metadata| metadata.len() as usize),
            pending: Vec::new(),
            line: 1,
            finished: false,
            is_parquet: false,
            file,
            notes: Vec::new(),
            stop: stop.clone(),
            input,
            decoder: None,
            after_return: None,
            archive: None,
        };
        source.fill(HEAD_BYTES)?;
        source.unpack()?;
        if let Some((what, cure)) = other_format(&source.pending) {
            return Err(Diagnostic::fault(format!("cannot read {}: it is {what}", source.name)).help(cure));
        }
        source.is_parquet = source.pending.starts_with(PARQUET);
        if !source.is_parquet {
            source.decoder = Some(Decoder::default());
            source.decode(0);
            // A carriage return at the very end of the head may yet be followed by a line feed.
            let before_end = source.pending.split_last().map_or(&[][..], |(_, before)| before);
            let is_quoted =
                |at: usize| !source.finished && memchr::memchr_iter(b'"', &before_end[..at]).count() % 2 == 1;
            if memchr::memchr(b'\r', before_end).is_some_and(|at| !is_quoted(at)) && !source.pending.contains(&b'\n') {
                source.after_return = Some(false);
                source.mend_line_ends(0);
            }
        }
        Ok(source)
    }

    /// Starts again from the first byte, through a decompressor, if the file is an archive.
    fn unpack(&mut self) -> Result<(), Diagnostic> {
        let Some(program) = packer(&self.pending) else { return Ok(()) };
        let head = Cursor::new(std::mem::take(&mut self.pending));
        let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
        let packed: Input = if self.finished { Box::new(head) } else { Box::new(head.chain(rest)) };
        (self.archive, self.file, self.finished) = (Some((program, 0)), None, false);
        self.input = if program == "gzip" { Box::new(MultiGzDecoder::new(packed)) } else { self.unzstd(packed)? };
        self.fill(HEAD_BYTES)
    }

    #[cfg(feature = "zstd")]
    fn unzstd(&self, packed: Input) -> Result<Input, Diagnostic> {
        /// What `zstd --long` can be told to use.
        const WINDOW_BITS: u32 = 31;
        let mut decoder = zstd::Decoder::new(packed).map_err(|error| self.failed(&error))?;
        decoder.window_log_max(WINDOW_BITS).map_err(|error| self.failed(&error))?;
        Ok(Box::new(decoder))
    }

    #[cfg(not(feature = "zstd"))]
    fn unzstd(&self, _: Input) -> Result<Input, Diagnostic> {
        Err(crate::left_out("zstd", &self.name))
    }

    /// Reads up to `bytes` more into the pending text.
    pub fn fill(&mut self, mut bytes: u64) -> Result<(), Diagnostic> {
        while bytes > 0 && !self.finished {
            self.stop.check()?;
            let (start, piece) = (self.pending.len(), bytes.min(PIECE_BYTES));
            self.pending.reserve(piece as usize);
            let read = self.input.by_ref().take(piece).read_to_end(&mut self.pending);
            if let Some((_, lines)) = &mut self.archive {
                *lines += memchr::memchr_iter(b'\n', &self.pending[start..]).count();
            }
            self.finished = (read.map_err(|error| self.failed(&error))? as u64) < piece;
            self.decode(start);
            self.mend_line_ends(start);
            bytes -= piece;
        }
        Ok(())
    }

    /// Passes over the first `bytes` of the pending text, which are whole lines.
    pub fn skip(&mut self, bytes: usize) {
        self.line += self.pending.drain(..bytes).filter(|&byte| byte == b'\n').count();
    }

    pub fn into_notes(self) -> impl Iterator<Item = Diagnostic> {
        self.decoder.and_then(|decoder| decoder.note(&self.name)).into_iter().chain(self.notes)
    }

    fn decode(&mut self, start: usize) {
        if let Some(decoder) = &mut self.decoder {
            decoder.decode(&mut self.pending, start, self.finished);
        }
    }

    fn mend_line_ends(&mut self, start: usize) {
        let Some(after_return) = &mut self.after_return else { return };
        for byte in self.pending.split_off(start) {
            if !(std::mem::replace(after_return, byte == b'\r') && byte == b'\n') {
                self.pending.push(if byte == b'\r' { b'\n' } else { byte });
            }
        }
    }

    fn failed(&self, error: &io::Error) -> Diagnostic {
        let Some((program, lines)) = self.archive.filter(|_| error.raw_os_error().is_none()) else {
            return Diagnostic::fault(format!("cannot read {}: {error}", self.name));
        };
        let message = format!("{}:{}: the archive is cut off or damaged ({error})", self.name, lines + 1);
        Diagnostic::fault(message).help(format!("fetch or make the file again; `{program} -t` tests it"))
    }
}
