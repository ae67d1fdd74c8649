//! `tercet watch`. It reaches the rules only through the public [`Live`].

use super::source::{Source, conflict};
use super::supervise::{Supervision, show};
use std::io::{self, BufRead, BufWriter, Write};
use tercet::{Atom, Error, ErrorKind, Live, Notice};
use tercet_model::{Diagnostic, Kind};

const EXAMPLES: &str = "\
Each line of standard input is `+FACT.`, `-FACT.` or `commit.`. The outputs are printed in the same way: all at the
start, and after each commit what they gained and lost.

Examples:
  tercet watch reach.dl -F facts
  printf '+edge(1,2).\\n-edge(2,3).\\ncommit.\\n' | tercet watch reach.lp -i edge=roads.csv -o path";

/// Keep results up to date while facts come and go
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Print REL in place of the program's own outputs
    #[arg(short, long, value_name = "REL")]
    output: Vec<String>,
}

impl Arguments {
    pub fn run(self) -> u8 {
        if self.source.reads_standard_input() {
            conflict("`watch` reads its commands from standard input, so no table can come from there");
        }
        Supervision::of(&self.source).execute(|monitor| {
            let outputs = self.output.iter().map(|name| name.strip_suffix("=-").unwrap_or(name));
            let live = outputs.fold(self.source.load(monitor)?, |run, name| run.output(name)).live()?;
            monitor.notify(Notice::Printing);
            // The limits hold while it waits for input too.
            monitor.supervise(|| {
                print(std::iter::empty(), live.outputs())?;
                Dialogue { live, batch: None, faulty: false }.follow(io::stdin().lock())
            })
        })
    }
}

struct Batch {
    first_line: usize,
    spoiled: bool,
}

struct Dialogue {
    live: Live,
    batch: Option<Batch>,
    /// Some batch has been dropped.
    faulty: bool,
}

impl Dialogue {
    /// Returns the exit code.
    fn follow(mut self, input: impl BufRead) -> Result<u8, Error> {
        let mut number = 0;
        for piece in input.split(b'\n') {
            let piece = piece.map_err(|error| fault(format!("cannot read standard input: {error}")))?;
            for line in lines(&piece) {
                number += 1;
                match std::str::from_utf8(line).map(|line| line.trim_start_matches('\u{feff}').trim()) {
                    Ok(line) if is_comment(line.as_bytes()) => {}
                    Ok(line) if is_commit(line) => self.commit(number)?,
                    Ok(line) => {
                        let outcome = self.edit(line);
                        self.note_edit(outcome, number)?;
                    }
                    Err(_) => self.note_edit(Err(fault("the line is not UTF-8")), number)?,
                }
            }
        }
        match self.batch {
            Some(Batch { first_line, .. }) => Err(fault(format!(
                "standard input ended without `commit.`, so the batch from line {first_line} on is dropped"
            ))),
            None => Ok(self.faulty.into()),
        }
    }

    fn edit(&mut self, line: &str) -> Result<(), Error> {
        match line.split_at_checked(1) {
            Some(("+", fact)) => self.live.insert_text(fact),
            Some(("-", fact)) => self.live.remove_text(fact),
            _ => Err(fault("expected `+FACT.`, `-FACT.` or `commit.`")),
        }
    }

    fn note_edit(&mut self, outcome: Result<(), Error>, number: usize) -> Result<(), Error> {
        self.batch.get_or_insert(Batch { first_line: number, spoiled: false }).spoiled |= outcome.is_err();
        outcome.or_else(|error| self.report(error, number))
    }

    fn commit(&mut self, number: usize) -> Result<(), Error> {
        if self.batch.take().is_some_and(|batch| batch.spoiled) {
            self.live.discard();
        }
        let error = match self.live.commit() {
            Ok(changes) => return print(changes.lost(), changes.gained()),
            Err(error) => error,
        };
        self.report(error, number)?;
        print(std::iter::empty(), std::iter::empty())
    }

    /// Shows what is wrong with a batch. A limit or an interrupt ends the command instead.
    fn report(&mut self, error: Error, number: usize) -> Result<(), Error> {
        if !matches!(error.kind(), ErrorKind::Fault | ErrorKind::Usage | ErrorKind::Capacity) {
            return Err(error);
        }
        self.faulty = true;
        show(error.message());
        // There is nowhere left to report a failure to write here.
        let _ = writeln!(io::stderr(), "note: that was at line {number} of standard input, whose batch is dropped");
        Ok(())
    }
}

/// The lines in what stands between two line feeds: a carriage return ends one too, unless it is in a fact's quotes.
fn lines(piece: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(piece.strip_suffix(b"\r").unwrap_or(piece));
    std::iter::from_fn(move || {
        let (text, mut quoted) = (rest.take()?, false);
        let has_quotes = !is_comment(text);
        let end = text.iter().position(|&byte| {
            quoted ^= byte == b'"' && has_quotes;
            byte == b'\r' && !quoted
        });
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

/// Blank text counts as one.
fn is_comment(text: &[u8]) -> bool {
    matches!(text.trim_ascii_start(), [] | [b'%' | b'#', ..] | [b'/', b'/', ..])
}

fn is_commit(line: &str) -> bool {
    line.strip_prefix("commit").is_some_and(|rest| is_comment(rest.strip_prefix('.').unwrap_or(rest).as_bytes()))
}

fn fault(message: impl ToString) -> Error {
    Error::placeless(Diagnostic::fault(message))
}

fn print<'a>(lost: impl Iterator<Item = Atom<'a>>, gained: impl Iterator<Item = Atom<'a>>) -> Result<(), Error> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut changes = lost.map(|atom| ('-', atom)).chain(gained.map(|atom| ('+', atom)));
    let written = changes.try_for_each(|(sign, atom)| writeln!(out, "{sign}{atom}."));
    written.and_then(|()| out.write_all(b"commit.\n")).and_then(|()| out.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Error::placeless(Diagnostic::new(Kind::ClosedPipe, error)),
        _ => fault(format!("cannot write to standard output: {error}")),
    })
}
