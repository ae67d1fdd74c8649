//! The one place where a file's bytes become UTF-8 text with line feeds: gzip, byte-order marks, UTF-16 and lines
//! that end in a carriage return alone.

use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use tercet_model::{Diagnostic, Location};

/// How much of a file is looked at to tell what it is.
const HEAD_BYTES: u64 = 4096;

const OTHER_FORMATS: [(&[u8], &str, &str); 7] = [
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it, or compress it with gzip"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it, or compress it with gzip"),
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (b"PAR1\x15", "a Parquet file", "export it as TSV or CSV"),
    (b"SQLite format 3\0", "an SQLite database", "export the table as TSV or CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

type Input = Box<dyn Read + Send>;

pub struct Source {
    /// The name that messages give it.
    pub name: String,
    /// Its size on disk, or zero if that is unknown.
    pub size: usize,
    /// Text that has been read and not yet used.
    pub pending: Vec<u8>,
    pub finished: bool,
    input: Input,
    compressed: bool,
}

impl Source {
    pub fn open(location: &Location) -> Result<Source, Diagnostic> {
        let (name, size, input): (_, _, Input) = match location {
            Location::Standard => ("standard input".to_owned(), 0, Box::new(io::stdin())),
            Location::File(path) => {
                let name = path.display().to_string();
                let file = File::open(path).map_err(|e| Diagnostic::fault(format!("cannot read {name}: {e}")))?;
                (name, file.metadata().map_or(0, |metadata| metadata.len() as usize), Box::new(file))
            }
        };
        let mut source = Source { name, size, pending: Vec::new(), finished: false, input, compressed: false };
        source.fill(HEAD_BYTES)?;
        if source.pending.starts_with(b"\x1f\x8b") {
            source.compressed = true;
            source.decode(0, |input| Box::new(MultiGzDecoder::new(input)))?;
        }
        if let Some((_, what, cure)) = OTHER_FORMATS.iter().find(|(magic, ..)| source.pending.starts_with(magic)) {
            return Err(Diagnostic::fault(format!("cannot read {}: it is {what}", source.name)).help(cure));
        }
        match source.pending[..] {
            [0xef, 0xbb, 0xbf, ..] => drop(source.pending.drain(..3)),
            [0xff, 0xfe, ..] => source.decode(2, |input| Utf16::boxed(input, u16::from_le_bytes))?,
            [0xfe, 0xff, ..] => source.decode(2, |input| Utf16::boxed(input, u16::from_be_bytes))?,
            [1..0x80, 0, 1..0x80, 0, ..] => source.decode(0, |input| Utf16::boxed(input, u16::from_le_bytes))?,
            [0, 1..0x80, 0, 1..0x80, ..] => source.decode(0, |input| Utf16::boxed(input, u16::from_be_bytes))?,
            _ => {}
        }
        // A carriage return at the very end of the head may yet be followed by a line feed.
        let before_end = source.pending.split_last().map_or(&[][..], |(_, before)| before);
        if before_end.contains(&b'\r') && !source.pending.contains(&b'\n') {
            source.decode(0, |input| Box::new(CarriageReturns(input)))?;
        }
        Ok(source)
    }

    /// Appends up to `bytes` more to the pending text.
    pub fn fill(&mut self, bytes: u64) -> Result<(), Diagnostic> {
        if self.finished {
            return Ok(());
        }
        self.pending.reserve(bytes as usize);
        match self.input.by_ref().take(bytes).read_to_end(&mut self.pending) {
            Ok(read) => self.finished = (read as u64) < bytes,
            Err(error) if self.compressed && error.raw_os_error().is_none() => {
                let message = format!("cannot read {}: the archive is cut off or damaged ({error})", self.name);
                return Err(Diagnostic::fault(message).help("fetch or make the file again; `gzip -t` tests it"));
            }
            Err(error) => return Err(Diagnostic::fault(format!("cannot read {}: {error}", self.name))),
        }
        Ok(())
    }

    /// Passes everything after the first `mark` bytes through `decoder`.
    fn decode(&mut self, mark: usize, decoder: impl FnOnce(Input) -> Input) -> Result<(), Diagnostic> {
        let head = Cursor::new(self.pending.split_off(mark));
        let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
        self.input = decoder(if self.finished { Box::new(head) } else { Box::new(head.chain(rest)) });
        self.pending.clear();
        self.finished = false;
        self.fill(HEAD_BYTES)
    }
}

/// Turns each carriage return into a line feed.
struct CarriageReturns(Input);

impl Read for CarriageReturns {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(out)?;
        out[..read].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(read)
    }
}

/// Turns UTF-16 into UTF-8. What is not UTF-16 becomes a byte that is not UTF-8, and is reported at its line later.
struct Utf16 {
    input: BufReader<Input>,
    unit: fn([u8; 2]) -> u16,
    decoded: Cursor<Vec<u8>>,
}

impl Utf16 {
    fn boxed(input: Input, unit: fn([u8; 2]) -> u16) -> Input {
        Box::new(Utf16 { input: BufReader::new(input), unit, decoded: Cursor::default() })
    }

    fn decode_more(&mut self) -> io::Result<Vec<u8>> {
        const NOT_UTF8: u8 = 0xff;
        let mut bytes = Vec::new();
        self.input.by_ref().take(1 << 16).read_to_end(&mut bytes)?;
        if bytes.last_chunk().is_some_and(|&last| (0xd800..0xdc00).contains(&(self.unit)(last))) {
            self.input.by_ref().take(2).read_to_end(&mut bytes)?;
        }
        let (units, odd) = bytes.as_chunks();
        let mut text = Vec::with_capacity(bytes.len());
        for character in char::decode_utf16(units.iter().map(|&unit| (self.unit)(unit))) {
            match character {
                Ok(character) => text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => text.push(NOT_UTF8),
            }
        }
        text.extend(odd.iter().map(|_| NOT_UTF8));
        Ok(text)
    }
}

impl Read for Utf16 {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            self.decoded = Cursor::new(self.decode_more()?);
        }
        self.decoded.read(out)
    }
}
