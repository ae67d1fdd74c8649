//! Streams a source through a parser, in chunks of whole rows.
//!
//! Workers only look terms up. What they miss is interned afterwards in the order of the file, so a term's value
//! depends on neither the number of threads nor the size of a chunk.

use super::cell::Parsed;
use super::flaw::{Flaw, Problem};
use super::source::Source;
use rayon::prelude::*;
use std::ops::Range;
use tercet_model::{Diagnostic, Store};

pub const CHUNK_BYTES: usize = 1 << 16;
/// Blocks start small, so that a file that is not for this parser is given up early, and grow to this size.
const BLOCK_BYTES: u64 = 1 << 20;
/// A block of fewer chunks is parsed on the calling thread.
const PARALLEL_CHUNKS: usize = 5;

pub trait Parser: Sync {
    /// The first place, from `least` on, where a row of `bytes` ends. They start with a row.
    fn cut(&self, bytes: &[u8], least: usize) -> Option<usize>;

    fn parse<'a>(&self, text: &'a str, store: &Store, parsed: &mut Parsed<'a>) -> Result<(), Flaw>;
}

pub enum Failure {
    Unreadable(Diagnostic),
    /// A flaw in the text, with the number of its line if it is one that a header would have.
    Flawed(Diagnostic, Option<usize>),
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure::Unreadable(error)
    }
}

impl From<Failure> for Diagnostic {
    fn from(failure: Failure) -> Diagnostic {
        let (Failure::Unreadable(error) | Failure::Flawed(error, _)) = failure;
        error
    }
}

#[derive(Default)]
struct Block {
    bytes: Vec<u8>,
    chunks: Vec<Range<usize>>,
}

impl Block {
    /// Takes the next whole chunks of `source`: none only at its end.
    fn refill(&mut self, source: &mut Source, parser: &dyn Parser, mut size: u64) -> Result<(), Diagnostic> {
        self.chunks.clear();
        self.bytes.clear();
        let mut start = 0;
        while self.chunks.is_empty() && !(source.finished && source.pending.is_empty()) {
            source.fill(size)?;
            size *= 2;
            while let Some(length) = parser.cut(&source.pending[start..], CHUNK_BYTES) {
                self.chunks.push(start..start + length);
                start += length;
            }
            if source.finished && start < source.pending.len() {
                self.chunks.push(start..source.pending.len());
                start = source.pending.len();
            }
        }
        self.bytes.extend_from_slice(&source.pending[start..]);
        std::mem::swap(&mut self.bytes, &mut source.pending);
        Ok(())
    }
}

struct Outcome<'a> {
    parsed: Parsed<'a>,
    flaw: Option<Flaw>,
    lines: usize,
}

fn parse<'a>(bytes: &'a [u8], parser: &dyn Parser, store: &Store) -> Outcome<'a> {
    let mut parsed = Parsed::default();
    let flaw = match str::from_utf8(bytes) {
        Ok(text) => parser.parse(text, store, &mut parsed).err(),
        Err(error) => Some(Problem::NotUtf8.at(error.valid_up_to()..error.valid_up_to() + 1)),
    };
    parsed.look_up(store);
    Outcome { parsed, flaw, lines: memchr::memchr_iter(b'\n', bytes).count() }
}

/// Takes a chunk's result, with the chunk's length.
pub type Accept<'a> = dyn FnMut(&mut Parsed<'_>, usize, &mut Store) -> Result<(), Flaw> + 'a;

/// Parses the rest of `source` and gives each chunk's result to `accept`, in order. The first doubt in the file
/// becomes a warning.
pub fn stream(
    source: &mut Source,
    parser: &dyn Parser,
    store: &mut Store,
    accept: &mut Accept<'_>,
) -> Result<(), Failure> {
    let (mut line, mut warned) = (source.line, false);
    let (mut block, mut next) = (Block::default(), Block::default());
    let mut size = 2 * CHUNK_BYTES as u64;
    block.refill(source, parser, size)?;
    while !block.chunks.is_empty() {
        size = (size * 4).min(BLOCK_BYTES);
        let shared = &*store;
        let parse = |chunk: &Range<usize>| parse(&block.bytes[chunk.clone()], parser, shared);
        let (outcomes, read): (Vec<_>, _) = if block.chunks.len() < PARALLEL_CHUNKS {
            (block.chunks.iter().map(parse).collect(), None)
        } else {
            let read = || Some(next.refill(source, parser, size));
            rayon::join(|| block.chunks.par_iter().with_max_len(1).map(parse).collect(), read)
        };
        for (chunk, mut outcome) in block.chunks.iter().zip(outcomes) {
            if let Some(flaw) = accept(&mut outcome.parsed, chunk.len(), store).err().or(outcome.flaw) {
                return Err(flaw.place(&source.name, &block.bytes[chunk.clone()], line));
            }
            if let Some(doubt) = outcome.parsed.doubt.filter(|_| !warned) {
                source.notes.push(doubt.warning(&source.name, &block.bytes[chunk.clone()], line));
                warned = true;
            }
            line += outcome.lines;
        }
        read.unwrap_or_else(|| next.refill(source, parser, size))?;
        std::mem::swap(&mut block, &mut next);
    }
    Ok(())
}
