//! One run of a program: its facts and its options, and then one thing that is asked of it.

use super::fact::Across;
use super::intern::Interner;
use super::program::Loaded;
use crate::job::Job;
use crate::load::{self, Input};
use crate::request::Request;
use crate::{
    Column, Error, Explanation, Fact, Method, Model, Monitor, Output, Proof, Relation, Results, Search, Searched, Table,
};
use crate::{explain, search, why};
use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use tercet_model::{Access, Diagnostic, Rows, Sources};

/// The limits are looked at once for so many facts that are given.
const FACTS_PER_LOOK: usize = 1 << 14;

/// A run in the making. Give it facts and options, and then call one of [`evaluate`](Run::evaluate),
/// [`query`](Run::query), [`models`](Run::models), [`explain`](Run::explain), [`why`](Run::why),
/// [`live`](Run::live) and [`write`](Run::write).
///
/// Facts that are given for a relation add to those in the program's text, and take the place of its `.input`. Where a
/// name has several arities, `name/2` picks one.
#[derive(Clone)]
#[must_use]
pub struct Run {
    loaded: Arc<Loaded>,
    request: Request,
    inputs: Vec<(String, Input)>,
    monitor: Option<Monitor>,
}

impl fmt::Debug for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Run").field("method", &self.request.method).finish_non_exhaustive()
    }
}

impl Run {
    pub(super) fn new(loaded: Arc<Loaded>) -> Run {
        Run { loaded, request: Request::default(), inputs: Vec::new(), monitor: None }
    }

    /// Adds facts to a relation. It fails on one of the wrong width or type. The limits of a monitor that the run
    /// already has hold meanwhile, and else the default one on memory.
    pub fn facts(mut self, relation: &str, facts: impl IntoIterator<Item: Fact>) -> Result<Run, Error> {
        let mut facts = facts.into_iter();
        let mut next =
            |take: &mut dyn FnMut(&dyn Fact) -> Result<(), Diagnostic>| facts.try_for_each(|fact| take(&fact));
        let monitor = self.monitor.clone().unwrap_or_default();
        let rows =
            self.rows(relation, &monitor, &mut next).map_err(|error| monitor.error(error, &Sources::default()))?;
        self.inputs.push((relation.to_owned(), Input::Rows(rows)));
        Ok(self)
    }

    /// Adds facts to a relation from columns, which must be equally long.
    ///
    /// ```
    /// use tercet::{Dialect, Program};
    ///
    /// let program = Program::from_text("adult(N) :- age(N,A), A >= 18.", Dialect::Clingo)?;
    /// let (names, ages) = (vec!["Ann", "Bo"], vec![31, 7]);
    /// let results = program.run().columns("age", &[&names, &ages])?.evaluate()?;
    /// assert!(results["adult"].contains(["Ann"]) && results["adult"].len() == 1);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn columns(self, relation: &str, columns: &[&dyn Column]) -> Result<Run, Error> {
        let rows = columns.first().map_or(0, |column| column.rows());
        if let Some(other) = columns.iter().map(|column| column.rows()).find(|&other| other != rows) {
            let message = format!("the columns of `{relation}` differ in length: {rows} and {other}");
            return Err(Error::placeless(Diagnostic::fault(message)));
        }
        self.facts(relation, (0..rows).map(|row| Across(columns, row)))
    }

    /// Adds facts to a relation from a table, which is read when the run starts.
    pub fn table(mut self, relation: &str, table: Table) -> Run {
        self.inputs.push((relation.to_owned(), Input::Table(table)));
        self
    }

    /// Sets where `.input` reads.
    pub fn fact_directory(mut self, directory: impl Into<PathBuf>) -> Run {
        self.request.fact_directory = directory.into();
        self
    }

    /// Sets the method, which is otherwise [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Run {
        self.request.method = method;
        self
    }

    /// Sets which stable models to look for.
    pub fn search(mut self, search: Search) -> Run {
        self.request.search = search;
        self
    }

    /// Asks [`evaluate`](Run::evaluate) and [`models`](Run::models) for this relation. If none is asked for, they give
    /// the program's own outputs.
    pub fn output(mut self, relation: &str) -> Run {
        self.request.kept.push(relation.to_owned());
        self
    }

    /// Measures the time of each rule for the [`Statistics`](crate::Statistics), which costs a little.
    pub fn time_rules(mut self, timed: bool) -> Run {
        self.request.timed = timed;
        self
    }

    /// Puts the run under a monitor. Without one it has the default limits, and prints warnings on standard error.
    pub fn monitor(mut self, monitor: &Monitor) -> Run {
        self.monitor = Some(monitor.clone());
        self
    }

    /// Computes the outputs, and writes no file. Of a program with stable models, they are those of the first model,
    /// of the best, or the consequences, as [`search`](Run::search) has it. If it has none, the error is
    /// [`ErrorKind::NoModel`](crate::ErrorKind::NoModel).
    pub fn evaluate(mut self) -> Result<Results, Error> {
        self.request.keeps = true;
        let (results, _) = self.perform(|job| job.run().map(|()| job.has_model.then(|| job.take_results())))?;
        results.ok_or_else(Error::no_model)
    }

    /// The facts that match one atom. Only what they depend on is computed, where the method allows.
    ///
    /// ```
    /// use tercet::{Dialect, Program};
    ///
    /// let rules = ":- table path/2.  path(X,Y) :- edge(X,Y).  path(X,Y) :- path(X,Z), edge(Z,Y).";
    /// let run = Program::from_text(rules, Dialect::Xsb)?.run().facts("edge", [("a", "b"), ("b", "c")])?;
    /// let answers: Vec<String> = run.query("path(b, Y)")?.rows().map(|row| row.to_string()).collect();
    /// assert_eq!(answers, ["b,c"]);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn query(mut self, goal: &str) -> Result<Relation, Error> {
        (self.request.output.query, self.request.kept) = (Some(goal.to_owned()), Vec::new());
        let none = || Error::placeless(Diagnostic::fault("the query gave no relation"));
        self.evaluate()?.0.pop().ok_or_else(none)
    }

    /// Hands each stable model to `visit`, until that breaks. A program without choices has one model.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use tercet::{Dialect, Program, Search};
    ///
    /// let mut search = Search::default();
    /// search.models = Some(0);
    /// let mut sizes = Vec::new();
    /// let searched = Program::from_text("{ p(1..2) }.", Dialect::Clingo)?.run().search(search).models(|model| {
    ///     sizes.push(model.relations["p"].len());
    ///     ControlFlow::Continue(())
    /// })?;
    /// sizes.sort();
    /// assert_eq!((sizes, searched.exhausted), (vec![0, 1, 1, 2], true));
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn models(mut self, mut visit: impl FnMut(Model) -> ControlFlow<()> + Send) -> Result<Searched, Error> {
        self.request.keeps = true;
        let visit: &mut (dyn FnMut(Model) -> ControlFlow<()> + Send) = &mut visit;
        Ok(self.perform(|job| search::visit_models(job, visit))?.0)
    }

    /// What the rules cost: as formulas, and as exact counts if there are facts. With a `goal`, the strategy is the
    /// one for that query.
    ///
    /// ```
    /// use tercet::{Dialect, Program};
    ///
    /// let program = Program::from_text("p(X,Y) :- e(X,Y).  p(X,Y) :- p(X,Z), p(Z,Y).", Dialect::Clingo)?;
    /// let explanation = program.run().facts("e", [(1, 2), (2, 3)])?.explain(None)?;
    /// assert!(explanation.to_string().contains("written with double recursion, 3 paths"));
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn explain(self, goal: Option<&str>) -> Result<Explanation, Error> {
        self.inspect(goal, explain::explain).map(Explanation)
    }

    /// A proof of a fact, or where each of its rules fails.
    ///
    /// ```
    /// use tercet::{Dialect, Program};
    ///
    /// let run = Program::from_text("b(X) :- a(X).  a(1).", Dialect::Clingo)?.run();
    /// assert_eq!(run.clone().why("b(1)")?.to_string(), "b(1)  % line 1: b(X) :- a(X).\n  a(1)  % given\n");
    /// assert!(!run.why("b(2)")?.holds());
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn why(mut self, fact: &str) -> Result<Proof, Error> {
        self.request.output.query = Some(fact.to_owned());
        self.perform(why::why).map(|(finding, loaded)| Proof { loaded, finding })
    }

    /// Computes the outputs by [`Method::Dataflow`], and keeps them up to date while facts come and go.
    #[cfg(feature = "dataflow")]
    pub fn live(mut self) -> Result<crate::Live, Error> {
        (self.request.keeps, self.request.method) = (true, Method::Dataflow);
        let monitor = self.monitor.get_or_insert_default().clone();
        let ((engine, outputs), loaded) = self.perform(|job| Ok((crate::dataflow::start(job)?, job.wanted())))?;
        Ok(crate::Live::new(engine, outputs, loaded, monitor))
    }

    /// Does what `tercet run` does: writes files, and prints on standard output. Returns the code that a Prolog
    /// program has halted with, and else 0.
    pub fn write(mut self, output: Output) -> Result<u8, Error> {
        self.request.output = output;
        if self.request.output.processes.is_some() && self.request.method != Method::Dataflow {
            let error = Diagnostic::usage("only the dataflow method runs on several processes");
            return Err(Error::placeless(error.help("add --method dataflow")));
        }
        #[cfg(feature = "dataflow")]
        if let Some(processes) = self.request.output.processes.clone() {
            let monitor = self.monitor.get_or_insert_default().clone();
            return crate::dataflow::write_part(self, &processes, &monitor);
        }
        Ok(self.perform(|job| job.run().map(|()| job.exit_code))?.0)
    }

    /// Does `work` with a job whose program's own tables are left unread.
    pub(crate) fn inspect<T: Send>(
        mut self,
        query: Option<&str>,
        work: impl FnOnce(&mut Job<'_>) -> Result<T, Diagnostic> + Send,
    ) -> Result<T, Error> {
        (self.request.output.query, self.request.rules_only) = (query.map(str::to_owned), true);
        Ok(self.perform(work)?.0)
    }

    /// Reads the tables, and does `work` with the job. Also returns what is left of the program.
    pub(crate) fn perform<T: Send>(
        self,
        work: impl FnOnce(&mut Job<'_>) -> Result<T, Diagnostic> + Send,
    ) -> Result<(T, Loaded), Error> {
        let Run { loaded, request, inputs, monitor } = self;
        let monitor = monitor.unwrap_or_default();
        monitor.supervise(|| {
            let mut loaded = Arc::unwrap_or_clone(loaded);
            let outcome = load::job(&request, &mut loaded, inputs, &monitor, work);
            monitor.warn(&mut loaded.context);
            outcome.map_err(|error| monitor.error(error, &loaded.context.sources)).map(|result| (result, loaded))
        })
    }

    /// Interns the facts that `each` goes through. Without any, their width may be unknown.
    fn rows(&mut self, name: &str, monitor: &Monitor, each: &mut EachFact<'_>) -> Result<Option<Rows>, Diagnostic> {
        let Loaded { context, dialect, program, .. } = Arc::make_mut(&mut self.loaded);
        let declared = match load::relations_named(program, name)[..] {
            [relation] => Some(&program[relation].columns[..]),
            _ => None,
        };
        let mut interner =
            Interner { access: Access::Exclusive(&mut context.store), dialect: *dialect, types: &program.types };
        let arity = declared.map(<[_]>::len).or(load::split_arity(name).1);
        let (mut rows, mut words) = (arity.map(Rows::new), Vec::new());
        let mut gauge = monitor.gauge();
        each(&mut |fact| {
            words.clear();
            let interned = interner.fact(fact, name, declared.unwrap_or_default(), &mut words);
            let rows = rows.get_or_insert_with(|| Rows::new(words.len()));
            let (number, width) = (rows.len() + 1, rows.arity());
            interned.map_err(|error| Diagnostic::fault(format!("in row {number}, {}", error.message())))?;
            if words.len() != width {
                let message = format!("`{name}` has {width} columns, but row {number} has {}", words.len());
                return Err(Diagnostic::fault(message));
            }
            rows.push(&words);
            if number % FACTS_PER_LOOK == 0 && monitor.look(&mut gauge) {
                monitor.stop().notes().growing = Some(format!("`{name}` was being given facts, and had {number}"));
                return monitor.stop().check();
            }
            Ok(())
        })?;
        Ok(rows)
    }
}

/// Goes through facts, and hands each to its argument.
type EachFact<'a> = dyn FnMut(&mut dyn FnMut(&dyn Fact) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> + 'a;
