//! Writing: workers claim batches of groups in order, render them side by side, and take turns to write.
//!
//! Batches and buffers are cut by the tuples alone, so the bytes do not depend on the number of threads. A worker holds
//! one buffer and one group, however large the relation is.

#[cfg(feature = "parquet")]
mod parquet;
mod render;
mod sink;
mod start;
mod style;

pub use sink::{Drafts, is_stream};

use crate::layout::{Format, Packing};
use crate::{Layout, Schema, Transfer};
use flate2::{Compression, write::GzEncoder};
use render::Renderer;
use sink::Sink;
use start::Start;
use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use style::Style;
use tercet_model::{Diagnostic, Groups, Location, Stop, Store};

/// A batch of short rows fits in a core's own cache.
const BATCH_TUPLES: usize = 1 << 15;
/// A buffer is written once it is this long, even in the middle of a batch.
const BUFFER_BYTES: usize = 4 << 20;
/// How many rows are rendered between two looks at the buffer's length.
const STRIDE: usize = 1024;
/// Fewer tuples than this are written by the calling thread. It is also the most values that a worker caches.
const PARALLEL_TUPLES: usize = 1 << 18;

impl Transfer {
    /// Writes one relation's tuples, in the order of their groups.
    pub fn write_table(
        &mut self,
        location: &Location,
        layout: &Layout,
        schema: Schema<'_>,
        groups: &dyn Groups,
        store: &Store,
    ) -> Result<(), Diagnostic> {
        let failed = |error| sink::failed(location, error);
        check_built(layout, location)?;
        let style = Style::new(location, layout, schema, groups.arity(), store);
        let start = Start::of(location, layout, &style, groups)?;
        let mut sink = Sink::open(location).map_err(failed)?;
        // Even an empty archive needs a member.
        sink.write(&pack(&style.header(), layout.packing).map_err(failed)?).map_err(failed)?;
        #[cfg(feature = "parquet")]
        if matches!(layout.format, Format::Parquet) {
            let mut write = |bytes: &[u8]| sink.write(&pack(bytes, layout.packing).map_err(failed)?).map_err(failed);
            parquet::write(&style, groups, &self.stop, &mut write)?;
            return sink.finish(self.drafts.as_ref()).map_err(failed);
        }

        let (_, tuples) = take_groups(groups, 0, PARALLEL_TUPLES);
        let writer = Writer {
            location,
            packing: layout.packing,
            style: &style,
            start,
            groups,
            stop: &self.stop,
            cached_values: (tuples * groups.arity()).min(PARALLEL_TUPLES),
            claimed: Mutex::new((0, 0)),
            output: Mutex::new(Output { sink, turn: 0, failure: None }),
            turn_passed: Condvar::new(),
        };
        if tuples < PARALLEL_TUPLES {
            writer.work();
        } else {
            rayon::in_place_scope(|scope| {
                (1..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| writer.work()));
                writer.work();
            });
        }
        let output = writer.output.into_inner().unwrap_or_else(PoisonError::into_inner);
        output.failure.map_or_else(|| output.sink.finish(self.drafts.as_ref()).map_err(failed), Err)?;
        let file = sink::name(location);
        self.notes.extend(start.warning(&file).into_iter().chain(style.formula_warning(&file)));
        Ok(())
    }
}

/// Fails if `layout` needs a Cargo feature that is off.
fn check_built(layout: &Layout, location: &Location) -> Result<(), Diagnostic> {
    let lacking = match (&layout.format, layout.packing) {
        (Format::JsonLines, _) if !cfg!(feature = "json") => "JSON Lines",
        (Format::Parquet, _) if !cfg!(feature = "parquet") => "Parquet",
        (_, Some(Packing::Zstd)) if !cfg!(feature = "zstd") => "zstd",
        _ => return Ok(()),
    };
    Err(crate::left_out(lacking, &sink::name(location)))
}

/// Where the groups from `start` on first hold `least` tuples or run out, and how many they hold.
fn take_groups(groups: &dyn Groups, start: usize, least: usize) -> (usize, usize) {
    let (mut end, mut tuples, count) = (start, 0, groups.group_count());
    while end < count && tuples < least {
        tuples += groups.group_len(end);
        end += 1;
    }
    (end, tuples)
}

/// One member of an archive. Members may follow each other, so each worker compresses its own.
fn pack(bytes: &[u8], packing: Option<Packing>) -> io::Result<Cow<'_, [u8]>> {
    match packing {
        None => Ok(Cow::Borrowed(bytes)),
        Some(Packing::Gzip) => {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::new(3));
            encoder.write_all(bytes)?;
            encoder.finish().map(Cow::Owned)
        }
        #[cfg(feature = "zstd")]
        Some(Packing::Zstd) => {
            let mut encoder = zstd::bulk::Compressor::new(1)?;
            encoder.include_checksum(true)?;
            encoder.compress(bytes).map(Cow::Owned)
        }
        #[cfg(not(feature = "zstd"))]
        Some(Packing::Zstd) => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Output {
    sink: Sink,
    /// The batch that may write.
    turn: usize,
    /// The first failure in the order of the tuples.
    failure: Option<Diagnostic>,
}

struct Writer<'a> {
    location: &'a Location,
    packing: Option<Packing>,
    style: &'a Style<'a>,
    start: Start,
    groups: &'a dyn Groups,
    stop: &'a Stop,
    cached_values: usize,
    /// How many batches and groups have been claimed.
    claimed: Mutex<(usize, usize)>,
    output: Mutex<Output>,
    turn_passed: Condvar,
}

impl Writer<'_> {
    fn work(&self) {
        let mut renderer = Renderer::new(self.style, self.cached_values);
        while let Some((batch, groups)) = self.claim() {
            let written = self.write_batch(batch, groups, &mut renderer);
            let mut output = self.await_turn(batch);
            output.failure = output.failure.take().or(written.err());
            output.turn += 1;
            self.turn_passed.notify_all();
            if output.failure.is_some() {
                return;
            }
        }
    }

    fn claim(&self) -> Option<(usize, Range<usize>)> {
        let mut claimed = lock(&self.claimed);
        let (batch, start) = *claimed;
        let (end, _) = take_groups(self.groups, start, BATCH_TUPLES);
        *claimed = (batch + 1, end);
        (start < end).then_some((batch, start..end))
    }

    fn await_turn(&self, batch: usize) -> MutexGuard<'_, Output> {
        let waiting = |output: &mut Output| output.turn != batch && output.failure.is_none();
        self.turn_passed.wait_while(lock(&self.output), waiting).unwrap_or_else(PoisonError::into_inner)
    }

    fn write_batch(&self, batch: usize, groups: Range<usize>, renderer: &mut Renderer<'_>) -> Result<(), Diagnostic> {
        let mut start = (batch == 0).then_some(self.start);
        if self.groups.arity() == 0 {
            renderer.out = [&self.style.opening, self.style.closing].concat().repeat(groups.len());
            return self.flush(batch, start, &mut renderer.out);
        }
        let (mut prefix, mut last) = (Vec::new(), Vec::new());
        for group in groups {
            self.groups.read_group(group, &mut prefix, &mut last);
            if !last.is_empty() {
                renderer.start_group(&prefix)?;
            }
            for stride in last.chunks(STRIDE) {
                renderer.rows(stride)?;
                if renderer.out.len() >= BUFFER_BYTES {
                    self.flush(batch, start.take(), &mut renderer.out)?;
                }
            }
        }
        self.flush(batch, start, &mut renderer.out)
    }

    /// Writes `buffer`, which comes with `start` if it is the first.
    fn flush(&self, batch: usize, start: Option<Start>, buffer: &mut Vec<u8>) -> Result<(), Diagnostic> {
        self.stop.check()?;
        start.inspect(|start| start.apply(buffer));
        let failed = |error| sink::failed(self.location, error);
        let bytes = pack(buffer, self.packing).map_err(failed)?;
        let mut output = self.await_turn(batch);
        if let Some(failure) = &output.failure {
            return Err(failure.clone());
        }
        output.sink.write(&bytes).map_err(failed)?;
        buffer.clear();
        Ok(())
    }
}
