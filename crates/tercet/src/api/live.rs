//! Results that are kept up to date while facts come and go.

use super::intern::Interner;
use super::program::Loaded;
use super::value::Vocabulary;
use crate::load::{relations_named, split_arity, suggest};
use crate::search::write_atom;
use crate::{Error, Fact, Message, Monitor, Notice, Row};
use std::fmt;
use tercet_dataflow::{Change, Edit};
use tercet_model::{Access, Diagnostic, Expr, Program, RelationId, Sources, Store, Term, Value as Word};
use tercet_standalone::process::{check_store, pattern_warnings};
use tercet_syntax::Context;

/// The outputs of a program whose facts change. [`Run::live`](crate::Run::live) makes one.
///
/// Insertions and removals gather in a batch, and [`commit`](Live::commit) applies them at once, in time that depends
/// on what they change. Facts are sets: inserting one twice, or removing one that is absent, changes nothing. Any
/// relation takes facts, but a fact that rules derive stays for as long as they do.
///
/// ```
/// use tercet::{Dialect, Program};
///
/// let rules = "path(X,Y) :- edge(X,Y).  path(X,Y) :- path(X,Z), edge(Z,Y).";
/// let run = Program::from_text(rules, Dialect::Clingo)?.run().facts("edge", [(1, 2)])?;
/// let mut live = run.output("path").live()?;
///
/// live.insert("edge", (2, 3))?;
/// let gained: Vec<String> = live.commit()?.gained().map(|atom| atom.to_string()).collect();
/// assert_eq!(gained, ["path(1,3)", "path(2,3)"]);
///
/// live.remove_text("edge(1,2).")?;
/// assert_eq!(live.commit()?.lost().count(), 2);
/// assert_eq!(live.rows("path")?.map(|row| row.to_string()).collect::<Vec<_>>(), ["2,3"]);
/// # Ok::<(), tercet::Error>(())
/// ```
pub struct Live {
    engine: tercet_dataflow::Live,
    /// It has no facts.
    program: Program,
    sources: Sources,
    vocabulary: Vocabulary,
    outputs: Vec<RelationId>,
    batch: Vec<Edit>,
    monitor: Monitor,
}

impl Live {
    pub(super) fn new(
        engine: tercet_dataflow::Live,
        outputs: Vec<RelationId>,
        loaded: Loaded,
        monitor: Monitor,
    ) -> Live {
        let Loaded { context: Context { sources, store, .. }, dialect, program, .. } = loaded;
        let vocabulary = Vocabulary { store, dialect, types: program.types.clone() };
        Live { engine, program, sources, vocabulary, outputs, batch: Vec::new(), monitor }
    }

    /// Adds the insertion of a fact to the batch. It fails on an unknown relation, or a fact of the wrong width or
    /// type, and then the batch is as it was.
    pub fn insert(&mut self, relation: &str, fact: impl Fact) -> Result<(), Error> {
        self.edit(relation, &fact, true).map_err(Error::placeless)
    }

    /// Adds the removal of a fact to the batch, and fails as [`insert`](Live::insert) does. For each fact, the last
    /// insertion or removal of a batch counts.
    pub fn remove(&mut self, relation: &str, fact: impl Fact) -> Result<(), Error> {
        self.edit(relation, &fact, false).map_err(Error::placeless)
    }

    /// As [`insert`](Live::insert), for a fact in the program's dialect, such as `edge(1,2).`
    pub fn insert_text(&mut self, fact: &str) -> Result<(), Error> {
        self.edit_text(fact, true)
    }

    /// As [`remove`](Live::remove), for a fact in the program's dialect.
    pub fn remove_text(&mut self, fact: &str) -> Result<(), Error> {
        self.edit_text(fact, false)
    }

    /// Empties the batch without applying it.
    pub fn discard(&mut self) {
        self.batch.clear();
    }

    /// Applies the batch, and says what the outputs gained and lost. If a rule fails on the new facts, or the monitor
    /// stops the work, the batch is dropped and all is as after the last good commit.
    ///
    /// ```
    /// use tercet::{Dialect, Program};
    ///
    /// let rules = ".decl guests, slice(n:number)  .output slice  slice(360 / n) :- guests(n).  guests(4).";
    /// let mut live = Program::from_text(rules, Dialect::Souffle)?.run().live()?;
    /// live.remove("guests", [4])?;
    /// live.insert("guests", [0])?;
    /// assert_eq!(live.commit().unwrap_err().message().summary(), "division by zero");
    /// assert_eq!(live.outputs().map(|atom| atom.to_string()).collect::<Vec<_>>(), ["slice(90)"]);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn commit(&mut self) -> Result<Changes<'_>, Error> {
        let Live { engine, sources, vocabulary: Vocabulary { store, .. }, batch, monitor, .. } = self;
        let (batch, known) = (std::mem::take(batch), pattern_warnings(store));
        let changes = monitor.supervise(|| {
            monitor.enter(crate::stats::Phase::Query);
            engine.commit(&batch, store, monitor.stop()).map_err(|error| monitor.error(error, sources))
        })?;
        for warning in pattern_warnings(store) {
            if known.iter().all(|known| known.message() != warning.message()) {
                monitor.notify(Notice::Warning(&Message::new(&warning, sources)));
            }
        }
        Ok(Changes { live: self, changes })
    }

    /// Every fact of the outputs as of the last commit, one relation after another, in the order of values.
    pub fn outputs(&self) -> impl Iterator<Item = Atom<'_>> {
        (0..self.outputs.len()).flat_map(move |output| self.listed(output).map(move |row| self.atom(output, row)))
    }

    /// The tuples of one output as of the last commit, in the order of values.
    pub fn rows(&self, relation: &str) -> Result<impl ExactSizeIterator<Item = Row<'_>> + use<'_>, Error> {
        let named = relations_named(&self.program, relation);
        let fits = |&output: &usize| named.contains(&self.outputs[output]) || self.name(output) == relation;
        match (0..self.outputs.len()).filter(fits).collect::<Vec<_>>()[..] {
            [output] => Ok(self.listed(output)),
            _ => Err(Error::placeless(Diagnostic::usage(format!("`{relation}` names no single output")))),
        }
    }

    /// Puts later commits under this monitor. They are otherwise under that of the run, whose time limit runs on
    /// between them, and which stops them all once it has stopped one.
    pub fn monitor(&mut self, monitor: &Monitor) {
        self.monitor = monitor.clone();
    }

    fn name(&self, output: usize) -> &str {
        &self.program[self.outputs[output]].name
    }

    fn listed(&self, output: usize) -> impl ExactSizeIterator<Item = Row<'_>> {
        let rows = self.engine.rows(output, &self.vocabulary.store);
        (0..rows.len()).map(move |place| Row::new(&self.vocabulary, rows.row(place)))
    }

    fn atom<'a>(&'a self, output: usize, row: Row<'a>) -> Atom<'a> {
        let is_term = Some(self.outputs[output]) == self.program.search.shown_terms;
        Atom { relation: self.name(output), is_term, row }
    }

    fn edit(&mut self, name: &str, fact: &dyn Fact, present: bool) -> Result<(), Diagnostic> {
        let (mut width, mut values) = (0, Vec::new());
        fact.each_value(&mut |_| width += 1);
        let mut candidates = relations_named(&self.program, name).into_iter();
        let relation = candidates.find(|&relation| self.program[relation].arity() == width);
        let relation = relation.ok_or_else(|| self.unknown(name, width))?;
        let Vocabulary { store, dialect, types } = &mut self.vocabulary;
        let mut interner = Interner { access: Access::Exclusive(store), dialect: *dialect, types };
        interner.fact(fact, name, &self.program[relation].columns, &mut values)?;
        self.push(Edit { relation, values, present })
    }

    fn edit_text(&mut self, text: &str, present: bool) -> Result<(), Error> {
        /// A longer fact may be nested more deeply than the caller's stack allows.
        const SHALLOW: usize = 120;
        let monitor = self.monitor.clone();
        let mut read = || {
            let mut context = Context { store: std::mem::take(&mut self.vocabulary.store), ..Context::default() };
            let edit = self.parse(text, present, &mut context);
            self.vocabulary.store = context.store;
            edit.and_then(|edit| self.push(edit)).map_err(|error| Error::new(&error, &context.sources, None))
        };
        if text.len() <= SHALLOW { read() } else { monitor.supervise(read) }
    }

    fn parse(&mut self, text: &str, present: bool, context: &mut Context) -> Result<Edit, Diagnostic> {
        let (file, known) = (context.sources.add("<fact>", text), self.program.relations.len());
        let query = self.vocabulary.dialect.query(file, &mut self.program, context);
        // A dialect without declarations has made up what it did not know.
        let added = self.program.relations.split_off(known);
        let tercet_model::Atom { relation, arguments, span } = query?.atom;
        if let Some(added) = relation.index().checked_sub(known).map(|place| &added[place]) {
            return Err(self.unknown(&added.name, added.arity()).at(span));
        }
        let values: Option<_> = arguments.iter().map(|argument| ground(argument, &mut context.store)).collect();
        let open = || Diagnostic::fault("a fact has only values as its arguments, and no variables").at(span);
        Ok(Edit { relation, values: values.ok_or_else(open)?, present })
    }

    fn push(&mut self, edit: Edit) -> Result<(), Diagnostic> {
        check_store(&self.vocabulary.store).map(|()| self.batch.push(edit))
    }

    fn unknown(&self, name: &str, width: usize) -> Diagnostic {
        match relations_named(&self.program, name).first().map(|&relation| self.program[relation].arity()) {
            Some(arity) => Diagnostic::fault(format!("`{name}` has {arity} columns, but this fact has {width}")),
            None => {
                let error = Diagnostic::fault(format!("the rules do not mention `{name}`"));
                suggest(error, split_arity(name).0, &self.program)
            }
        }
    }
}

fn ground(expr: &Expr, store: &mut Store) -> Option<Word> {
    match expr {
        Expr::Const(value) => Some(*value),
        Expr::Compound(functor, fields) => {
            let fields: Option<Vec<Word>> = fields.iter().map(|field| ground(field, store)).collect();
            Some(store.intern(Term::Compound(*functor, &fields?)))
        }
        Expr::Var(_) | Expr::Wildcard | Expr::Apply(..) => None,
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Live").field(&(0..self.outputs.len()).map(|it| self.name(it)).collect::<Vec<_>>()).finish()
    }
}

/// What one commit did to the outputs. Facts come one relation after another, in the order of values.
pub struct Changes<'a> {
    live: &'a Live,
    changes: Vec<Change>,
}

impl<'a> Changes<'a> {
    /// The facts that hold now, and did not before.
    pub fn gained(&self) -> impl Iterator<Item = Atom<'a>> {
        self.atoms(|change| &change.gained)
    }

    /// The facts that held before, and do not now.
    pub fn lost(&self) -> impl Iterator<Item = Atom<'a>> {
        self.atoms(|change| &change.lost)
    }

    fn atoms(&self, rows: fn(&Change) -> &tercet_model::Rows) -> impl Iterator<Item = Atom<'a>> {
        let live = self.live;
        self.changes.iter().enumerate().flat_map(move |(output, change)| {
            rows(change).iter().map(move |words| live.atom(output, Row::new(&live.vocabulary, words)))
        })
    }
}

impl fmt::Debug for Changes<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (gained, lost): (Vec<_>, Vec<_>) = (self.gained().collect(), self.lost().collect());
        out.debug_struct("Changes").field("gained", &gained).field("lost", &lost).finish()
    }
}

/// A tuple with its relation's name. It displays as a fact of the program's dialect, without the full stop.
#[derive(Clone)]
pub struct Atom<'a> {
    relation: &'a str,
    /// It is one of the terms that clingo's `#show` adds.
    is_term: bool,
    row: Row<'a>,
}

impl<'a> Atom<'a> {
    /// The name of its relation.
    pub fn relation(&self) -> &'a str {
        self.relation
    }

    /// Its arguments.
    pub fn row(&self) -> &Row<'a> {
        &self.row
    }
}

impl fmt::Display for Atom<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Vocabulary { store, dialect, .. } = self.row.vocabulary;
        let name = Some(self.relation).filter(|_| !self.is_term);
        out.write_str(&write_atom(name, &self.row.words, store, *dialect))
    }
}

impl fmt::Debug for Atom<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
