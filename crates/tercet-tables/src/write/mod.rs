//! Writing: workers claim batches of groups in order, render them side by side, and take turns to write.
//!
//! Batches and buffers are cut by the tuples alone, so the bytes do not depend on the number of threads. A worker holds
//! one buffer and one group, however large the relation is.

mod render;
mod sink;
mod style;

use crate::layout::Format;
use crate::{Layout, Schema};
use flate2::{Compression, write::GzEncoder};
use render::Renderer;
use sink::Sink;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use style::Style;
use tercet_model::{Diagnostic, Groups, Location, Store};

/// A batch of short rows fits in a core's own cache.
const BATCH_TUPLES: usize = 1 << 15;
/// A buffer is written once it is this long, even in the middle of a batch.
const BUFFER_BYTES: usize = 4 << 20;
/// How many rows are rendered between two looks at the buffer's length.
const STRIDE: usize = 1024;
/// Fewer tuples than this are written by the calling thread. It is also the most values that a worker caches.
const PARALLEL_TUPLES: usize = 1 << 18;

/// Writes one relation's tuples, in the order of their groups.
pub fn write_table(
    location: &Location,
    layout: &Layout,
    schema: Schema<'_>,
    groups: &dyn Groups,
    store: &Store,
) -> Result<(), Diagnostic> {
    let failed = |error| sink::failed(location, error);
    let style = Style::new(location, layout, schema, groups.arity(), store);
    style.check_start(groups)?;
    let mut sink = Sink::open(location).map_err(failed)?;
    // Even an empty archive needs a member.
    let header = style.header();
    sink.write(&if layout.compress { gzip(&header).map_err(failed)? } else { header }).map_err(failed)?;

    let (_, tuples) = take_groups(groups, 0, PARALLEL_TUPLES);
    let skip = usize::from(matches!(layout.format, Format::Atoms));
    let writer = Writer {
        location,
        compress: layout.compress,
        style: &style,
        groups,
        cached_values: (tuples * groups.arity()).min(PARALLEL_TUPLES),
        claimed: Mutex::new((0, 0)),
        output: Mutex::new(Output { sink, turn: 0, skip, failure: None }),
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
    output.failure.map_or_else(|| output.sink.finish().map_err(failed), Err)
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
fn gzip(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(bytes)?;
    encoder.finish()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Output {
    sink: Sink,
    /// The batch that may write.
    turn: usize,
    /// How many bytes are yet to be dropped from the start: the separator before the first atom.
    skip: usize,
    /// The first failure in the order of the tuples.
    failure: Option<Diagnostic>,
}

struct Writer<'a> {
    location: &'a Location,
    compress: bool,
    style: &'a Style<'a>,
    groups: &'a dyn Groups,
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
        if self.groups.arity() == 0 {
            renderer.out = [&self.style.opening, self.style.closing].concat().repeat(groups.len());
            return self.flush(batch, &mut renderer.out);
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
                    self.flush(batch, &mut renderer.out)?;
                }
            }
        }
        self.flush(batch, &mut renderer.out)
    }

    fn flush(&self, batch: usize, buffer: &mut Vec<u8>) -> Result<(), Diagnostic> {
        let failed = |error| sink::failed(self.location, error);
        let member = self.compress.then(|| gzip(buffer)).transpose().map_err(failed)?;
        let bytes = member.as_deref().unwrap_or(buffer);
        let mut output = self.await_turn(batch);
        if let Some(failure) = &output.failure {
            return Err(failure.clone());
        }
        let skipped = output.skip.min(bytes.len());
        output.skip -= skipped;
        output.sink.write(&bytes[skipped..]).map_err(failed)?;
        buffer.clear();
        Ok(())
    }
}
