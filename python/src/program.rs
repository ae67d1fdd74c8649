//! Loading a program, and the things that can be asked of it.

use crate::facts::Facts;
use crate::live::Live;
use crate::models::Models;
use crate::relation::Relation;
use crate::work::{UsageError, Watch, exception};
use pyo3::prelude::*;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;
use tercet::{Dialect, Error, Limits, Optimization, Reasoning, Run, Search};

/// The fields of `tercet._program._Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    method: String,
    outputs: Vec<String>,
    fact_directory: Option<PathBuf>,
    threads: Option<i64>,
    time_limit: Option<f64>,
    memory_limit: Option<f64>,
    reasoning: String,
    optimization: String,
    bound: Vec<i64>,
}

fn choose<T: Copy>(setting: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    let chosen = choices.iter().find(|(known, _)| *known == name).map(|&(_, choice)| choice);
    chosen.ok_or_else(|| UsageError::new_err(format!("{setting} cannot be `{name}`; it is one of {}", names())))
}

fn positive<A, B>(setting: &str, given: Option<A>, convert: impl Fn(A) -> Option<B>) -> PyResult<Option<B>> {
    given
        .map(|given| convert(given).ok_or_else(|| UsageError::new_err(format!("{setting} must be positive"))))
        .transpose()
}

impl Settings {
    pub fn limits(&self) -> PyResult<Limits> {
        let mut limits = Limits::default();
        let seconds =
            |seconds: f64| (seconds > 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        limits.time = positive("time_limit", self.time_limit, seconds)?;
        limits.memory = positive("memory_limit", self.memory_limit, |bytes| (bytes >= 1.0).then_some(bytes as u64))?;
        limits.threads = positive("threads", self.threads, |count| NonZeroUsize::new(count.try_into().ok()?))?;
        Ok(limits)
    }

    fn search(&self, models: Option<u64>) -> PyResult<Search> {
        let reasonings =
            [("models", Reasoning::Models), ("brave", Reasoning::Brave), ("cautious", Reasoning::Cautious)];
        let optimizations = [
            ("optimum", Optimization::Optimum),
            ("all-optimal", Optimization::AllOptimal),
            ("enumerate", Optimization::Enumerate),
            ("ignore", Optimization::Ignore),
        ];
        let mut search = Search::default();
        search.reasoning = choose("reasoning", &self.reasoning, &reasonings)?;
        search.optimization = choose("optimization", &self.optimization, &optimizations)?;
        (search.models, search.bound) = (models, self.bound.clone());
        Ok(search)
    }

    fn apply(&self, run: Run) -> PyResult<Run> {
        let run = run.method(self.method.parse().map_err(exception)?).search(self.search(None)?);
        let run = run.fact_directory(self.fact_directory.clone().unwrap_or_default());
        Ok(self.outputs.iter().fold(run, |run, relation| run.output(relation)))
    }
}

#[pyclass(frozen, module = "tercet._native")]
pub struct Program(tercet::Program);

type Given<'py> = Vec<(String, Bound<'py, Facts>)>;

impl Program {
    fn start(&self, settings: &Settings, given: Given<'_>) -> PyResult<(Run, Watch)> {
        let watch = Watch::new(settings.limits()?);
        let mut run = settings.apply(self.0.run().monitor(&watch.monitor))?;
        for (relation, facts) in given {
            run = facts.get().give(facts.py(), run, &relation, self.0.dialect())?;
        }
        Ok((run, watch))
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        settings: &Settings,
        given: Given<'_>,
        question: impl FnOnce(Run) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<(T, Watch)> {
        let (run, watch) = self.start(settings, given)?;
        Ok((watch.perform(py, || question(run))?, watch))
    }
}

#[pymethods]
impl Program {
    /// Each source is a path, and maybe text in place of that file's.
    #[new]
    fn new(
        py: Python<'_>,
        sources: Vec<(PathBuf, Option<String>)>,
        dialect: Option<&str>,
        constants: Vec<(String, String)>,
        include: Vec<PathBuf>,
        legacy: bool,
    ) -> PyResult<Program> {
        let watch = Watch::new(Limits::default());
        let mut loader = tercet::Program::loader().legacy(legacy).monitor(&watch.monitor);
        for (path, text) in sources {
            loader = if let Some(text) = text { loader.text(path, text) } else { loader.file(path) };
        }
        if let Some(dialect) = dialect {
            loader = loader.dialect(dialect.parse().map_err(exception)?);
        }
        loader = constants.into_iter().fold(loader, |loader, (name, value)| loader.constant(name, value));
        loader = include.into_iter().fold(loader, |loader, directory| loader.include_directory(directory));
        watch.perform(py, || loader.load()).map(Program)
    }

    fn dialect(&self) -> &'static str {
        match self.0.dialect() {
            Dialect::Souffle => "souffle",
            Dialect::Clingo => "clingo",
            _ => "xsb",
        }
    }

    /// Raises what a run with these settings would raise for them.
    fn check(&self, settings: Settings) -> PyResult<()> {
        settings.limits().and(settings.apply(self.0.run())).map(drop)
    }

    /// Also returns the statistics, as JSON.
    fn evaluate(&self, py: Python<'_>, settings: Settings, given: Given<'_>) -> PyResult<(Vec<Relation>, String)> {
        let (results, watch) = self.ask(py, &settings, given, Run::evaluate)?;
        Ok((Relation::all(&results, self.0.dialect()), watch.monitor.statistics().to_json()))
    }

    fn query(&self, py: Python<'_>, settings: Settings, given: Given<'_>, goal: String) -> PyResult<Relation> {
        let (relation, _) = self.ask(py, &settings, given, move |run| run.query(&goal))?;
        Ok(Relation { relation, dialect: self.0.dialect() })
    }

    fn models(&self, settings: Settings, given: Given<'_>) -> PyResult<Models> {
        let (run, watch) = self.start(&settings, given)?;
        Models::start(run.search(settings.search(Some(0))?), watch, self.0.dialect())
    }

    fn live(&self, py: Python<'_>, settings: Settings, given: Given<'_>) -> PyResult<Live> {
        let (live, watch) = self.ask(py, &settings, given, Run::live)?;
        Ok(Live::new(live, self.0.dialect(), settings.limits()?, watch))
    }

    /// As text and as JSON.
    fn explain(
        &self,
        py: Python<'_>,
        settings: Settings,
        given: Given<'_>,
        goal: Option<String>,
    ) -> PyResult<[String; 2]> {
        let explain = move |run: Run| run.explain(goal.as_deref()).map(|it| [it.to_string(), it.to_json()]);
        Ok(self.ask(py, &settings, given, explain)?.0)
    }

    /// As text, as JSON and for Graphviz.
    fn why(&self, py: Python<'_>, settings: Settings, given: Given<'_>, fact: String) -> PyResult<[String; 3]> {
        let why = move |run: Run| run.why(&fact).map(|it| [it.to_string(), it.to_json(), it.to_dot()]);
        Ok(self.ask(py, &settings, given, why)?.0)
    }
}
