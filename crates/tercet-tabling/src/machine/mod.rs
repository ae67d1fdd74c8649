//! The state of the resolution machine, and its choice points.

mod call;
mod control;
mod error;
mod load;
mod run;

pub use control::{CONTROLS, Control};
pub use error::{Flow, Signal};
pub use load::Loading;

use crate::Host;
use crate::builtin::{Bag, Functions, Operation, Streams};
use crate::compile::code::{Address, Code};
use crate::database::{Cursor, Database, PredicateId};
use crate::heap::{Cell, Census, Heap, Mark, internal_name};
use crate::table::{Projection, TableId, Tables};
use foldhash::HashSet;
use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;
use tercet_model::clause::{Operators, Tree};
use tercet_model::{Diagnostic, Span, Stop, Store, Value};

const FRAME: Value = internal_name(3);
/// How many cells are allocated, at least, between two collections.
const NURSERY: usize = 1 << 17;
/// How many calls and backtracks pass between two looks at the stop flag.
const POLL_INTERVAL: u32 = 1 << 10;

/// Why the clauses of a predicate are being tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Call,
    /// To unify them with a head and, in the register after it, a body.
    Inspect,
    Retract,
}

#[derive(Clone, Copy, Debug)]
pub enum Alternative {
    /// The other branch of the `Try` at this address.
    Branch(Address),
    Clauses {
        predicate: PredicateId,
        cursor: Cursor,
        purpose: Purpose,
    },
    Answers {
        table: TableId,
        next: usize,
        end: usize,
    },
    /// The same for an incomplete table, whose consumer of this number also takes the answers that come meanwhile.
    Consumer {
        table: TableId,
        consumer: u32,
        next: usize,
        end: usize,
    },
    Generator {
        table: TableId,
        negated: bool,
    },
    /// Holds a catcher, its recovery, and a variable that is bound while the goal has exited.
    Catch,
    Disabled,
    Bottom,
}

pub struct Choice {
    pub alternative: Alternative,
    mark: Mark,
    /// Where its terms start in [`Machine::saved`].
    saved: usize,
    continuation: Cell,
    delays: Cell,
    rule: u32,
}

pub struct Machine<'a> {
    pub heap: Heap<'a>,
    pub registers: Vec<Cell>,
    /// A frame: the address to go on at, the frame after it or a table's number, and terms.
    pub continuation: Cell,
    /// The literals of unknown truth that the derivation so far rests on.
    pub delays: Cell,
    /// The rule of a tabled predicate that is being run, or zero.
    pub rule: u32,
    /// How many choice points there were when the running clause's predicate was called.
    entry_barrier: usize,
    pub choices: Vec<Choice>,
    pub saved: Vec<Cell>,
    /// The latest call in the user's code, to which errors in the library are put down.
    site: Address,
    collect_at: usize,
    fuel: u32,

    pub code: Code,
    pub database: Database,
    pub tables: Tables,
    pub functions: Functions,
    /// The operations that rules from other dialects refer to by number.
    pub operations: Vec<Operation>,
    pub operators: Operators,
    pub bags: Vec<Bag>,
    pub streams: Streams<'a>,
    /// For each rule of a tabled predicate from number one on, its place and how often its body held.
    pub rule_spans: Vec<Span>,
    pub combinations: Vec<u64>,
    pub host: &'a mut dyn Host,
    pub stop: &'a Stop,
    pub started: Instant,
    /// When `statistics/2` last read the processor clock and the wall clock.
    pub laps: [f64; 2],
    /// The files that the running program has loaded.
    pub loaded: HashSet<PathBuf>,

    // Room that single steps work in.
    pub template: Vec<Cell>,
    pub row: Vec<Value>,
    pub batch: Vec<Value>,
    pub known: Vec<(usize, Value)>,
    pub projection: Projection,
    pub tree: Tree,
}

impl<'a> Machine<'a> {
    pub fn new(store: &'a mut Store, host: &'a mut dyn Host, output: &'a mut dyn Write, stop: &'a Stop) -> Self {
        Machine {
            functions: Functions::new(store),
            heap: Heap::new(store),
            registers: vec![Cell::NONE; 16],
            continuation: Cell::NONE,
            delays: Cell::NONE,
            rule: 0,
            entry_barrier: 0,
            choices: Vec::new(),
            saved: Vec::new(),
            site: 0,
            collect_at: NURSERY,
            fuel: 1,
            code: Code::default(),
            database: Database::default(),
            tables: Tables::default(),
            operations: Vec::new(),
            operators: Operators::standard(),
            bags: Vec::new(),
            streams: Streams::new(output),
            rule_spans: vec![Span::default()],
            combinations: vec![0],
            host,
            stop,
            started: Instant::now(),
            laps: [0.0; 2],
            loaded: HashSet::default(),
            template: Vec::new(),
            row: Vec::new(),
            batch: Vec::new(),
            known: Vec::new(),
            projection: Projection::default(),
            tree: Tree::default(),
        }
    }

    /// Drops what an earlier goal left, and prepares for one at `span`.
    pub fn reset(&mut self, span: Span) {
        self.discard_choices(0);
        self.heap.undo(Mark { top: 0, trail: 0 });
        self.bags.clear();
        (self.continuation, self.delays, self.rule) = (Cell::NONE, Cell::NONE, 0);
        self.push_choice(Alternative::Bottom);
        self.site = self.code.emit(crate::compile::code::Instruction::Fail, Some(span));
    }

    /// The place of the latest call in the user's code.
    pub fn site_span(&self) -> Option<Span> {
        self.code.spans[self.site as usize]
    }

    pub fn reserve_registers(&mut self, count: usize) {
        if self.registers.len() < count {
            self.registers.resize(count, Cell::NONE);
        }
    }

    #[inline]
    pub fn frame(heap: &mut Heap<'_>, address: Address, link: Cell, terms: &[Cell]) -> Cell {
        let frame = Machine::begin_frame(heap, address, link, terms.len());
        terms.iter().for_each(|&term| heap.push(term));
        frame
    }

    #[inline(always)]
    fn begin_frame(heap: &mut Heap<'_>, address: Address, link: Cell, terms: usize) -> Cell {
        let frame = heap.begin(Cell::functor(FRAME, terms + 2));
        heap.push(Cell::count(address as usize));
        heap.push(link);
        frame
    }

    /// Pushes a choice point. What is added to [`Machine::saved`] next belongs to it.
    #[inline(always)]
    pub fn push_choice(&mut self, alternative: Alternative) {
        let (mark, saved) = (self.heap.mark(), self.saved.len());
        let (continuation, delays, rule) = (self.continuation, self.delays, self.rule);
        self.heap.boundary = mark.top;
        self.choices.push(Choice { alternative, mark, saved, continuation, delays, rule });
    }

    #[inline(always)]
    pub fn pop_choice(&mut self) {
        self.cut(self.choices.len() - 1);
    }

    /// Leaves the oldest `height` choice points.
    #[inline(always)]
    pub fn cut(&mut self, height: usize) {
        if let Some(first) = self.choices.get(height) {
            self.saved.truncate(first.saved);
            self.choices.truncate(height);
            self.heap.boundary = self.choices.last().map_or(0, |choice| choice.mark.top);
        }
    }

    /// Cuts where tables may still be being evaluated, and gives those up.
    fn discard_choices(&mut self, height: usize) {
        for choice in self.choices.iter().skip(height) {
            if let Alternative::Generator { table, .. } = choice.alternative {
                self.tables.abandon(table);
            }
        }
        self.cut(height);
    }

    /// Returns to the state that the newest choice point was made in.
    #[inline(always)]
    pub fn restore_context(&mut self) {
        let choice = &self.choices[self.choices.len() - 1];
        self.heap.undo(choice.mark);
        (self.continuation, self.delays, self.rule) = (choice.continuation, choice.delays, choice.rule);
    }

    /// Looks at the stop flag now and then.
    #[inline(always)]
    pub fn poll(&mut self) -> Flow<()> {
        self.fuel -= 1;
        if self.fuel == 0 { self.check_limits() } else { Ok(()) }
    }

    #[cold]
    pub fn check_limits(&mut self) -> Flow<()> {
        self.fuel = POLL_INTERVAL;
        if self.heap.store.overflowed() {
            return Err(Diagnostic::new(tercet_model::Kind::Limit, "the program made too many distinct terms").into());
        }
        self.streams.flush_if_stale()?;
        let stopped = self.stop.check();
        if stopped.is_err() || self.stop.notes_are_due() {
            self.take_notes();
        }
        Ok(stopped?)
    }

    /// Tells those who watch the run how far it has got.
    fn take_notes(&self) {
        let mut notes = self.stop.notes();
        let (largest, incomplete) = self.tables.incomplete();
        notes.facts = self.tables.answer_count + incomplete;
        notes.growing = largest.map(|table| {
            let (name, count) = (self.describe(table.predicate), table.answers.len());
            format!("the largest incomplete table was one of `{name}`, with {count} answers")
        });
        notes.rule = if self.rule > 0 { Some(self.rule_spans[self.rule as usize]) } else { self.site_span() };
        notes.rules.clear();
        for (&span, &combinations) in self.rule_spans.iter().zip(&self.combinations).skip(1) {
            notes.rules.entry(span).or_default().0 += combinations;
        }
    }

    /// Collects garbage at a call with `arity` arguments.
    #[cold]
    fn collect(&mut self, arity: usize) {
        let in_choices = self.choices.iter().flat_map(|choice| [choice.continuation, choice.delays]);
        let held = self.registers[..arity].iter().chain(&self.saved).chain([&self.continuation, &self.delays]);
        let census: Census = self.heap.census(held.copied().chain(in_choices));
        self.heap.compact(&census, self.choices.iter_mut().map(|choice| &mut choice.mark));
        let in_choices = self.choices.iter_mut().flat_map(|choice| [&mut choice.continuation, &mut choice.delays]);
        let held =
            self.registers[..arity].iter_mut().chain(&mut self.saved).chain([&mut self.continuation, &mut self.delays]);
        held.chain(in_choices).for_each(|cell| *cell = census.moved(*cell));
        self.collect_at = NURSERY + 3 * self.heap.top() + 2 * self.saved.len() + 4 * self.choices.len();
    }

    /// A predicate's name and arity, for messages.
    pub fn describe(&self, predicate: PredicateId) -> String {
        let indicator = self.database[predicate].indicator;
        let name = self.heap.store.describe(indicator.name);
        // A relation of another dialect has its number behind its name.
        let numbered = name.rsplit_once('#').filter(|(_, number)| number.parse::<u32>().is_ok());
        format!("{}/{}", numbered.map_or(&*name, |(name, _)| name), indicator.arity)
    }
}
