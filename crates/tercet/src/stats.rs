//! What `--stats` and `--stats-json` report.

use crate::Method;
use crate::request::Request;
use serde_json::{Map, Value as Json, json};
use std::fmt::Write;
use std::sync::Arc;
use std::time::Instant;
use tercet_model::{Notes, Program, RelationId, Sources, Span};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    LoadRules,
    ReadData,
    Query,
    Ground,
    Solve,
    WriteResults,
}

impl Phase {
    pub fn doing(self) -> &'static str {
        match self {
            Phase::LoadRules => "loading rules",
            Phase::ReadData => "reading data",
            Phase::Query => "evaluating",
            Phase::Ground => "grounding",
            Phase::Solve => "solving",
            Phase::WriteResults => "writing results",
        }
    }

    pub fn runs_rules(self) -> bool {
        matches!(self, Phase::Query | Phase::Ground)
    }
}

#[derive(Clone, Debug)]
struct RuleStats {
    span: Span,
    combinations: Option<u64>,
    seconds: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub sources: Arc<Sources>,
    method: Method,
    timed: bool,
    seconds: [f64; 6],
    phase: Phase,
    /// When the phase was entered, unless the clock is paused.
    since: Option<Instant>,
    grounded: bool,
    relations: Vec<(String, usize, u64)>,
    rules: Vec<RuleStats>,
    /// Counts that only some methods have.
    pub counters: Vec<(&'static str, u64)>,
}

impl Stats {
    /// Forgets an earlier run, other than the time that loading took.
    pub fn start_run(&mut self, request: &Request) {
        let mut seconds = [0.0; 6];
        seconds[..=Phase::ReadData as usize].copy_from_slice(&self.seconds[..=Phase::ReadData as usize]);
        *self = Stats { method: request.method, timed: request.timed, seconds, ..Stats::default() };
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Charges the time from now on to `phase`. A phase may be entered many times.
    pub fn enter(&mut self, phase: Phase) {
        self.pause();
        (self.phase, self.since) = (phase, Some(Instant::now()));
        self.grounded |= phase == Phase::Ground;
    }

    pub fn pause(&mut self) {
        self.seconds[self.phase as usize] += self.since.take().map_or(0.0, |since| since.elapsed().as_secs_f64());
    }

    /// Stops the clock. What the run has not got round to recording is taken from its notes.
    pub fn complete(&mut self, notes: &Notes) {
        self.pause();
        if self.relations.is_empty() {
            self.relations.extend(notes.relations.iter().map(|((name, arity), &size)| (name.clone(), *arity, size)));
        }
        if self.rules.is_empty() && self.counters.is_empty() {
            notes.rules.iter().for_each(|(&span, &(count, seconds))| self.add_rule(span, Some(count), seconds));
        }
    }

    pub fn add_relation(&mut self, program: &Program, relation: RelationId, size: u64) {
        if !program[relation].auxiliary {
            self.add_predicate(&program[relation].name, program[relation].arity(), size);
        }
    }

    pub fn add_predicate(&mut self, name: &str, arity: usize, size: u64) {
        self.relations.push((name.to_owned(), arity, size));
    }

    /// Rules that came from one statement are reported together. A method may have no time for each rule.
    pub fn add_rule(&mut self, span: Span, combinations: Option<u64>, seconds: impl Into<Option<f64>>) {
        self.rules.push(RuleStats { span, combinations, seconds: seconds.into().filter(|_| self.timed) });
    }

    fn phases(&self) -> Vec<(&'static str, f64)> {
        let of = |phase: Phase| self.seconds[phase as usize];
        let inference = match self.grounded {
            true => vec![("ground", of(Phase::Query) + of(Phase::Ground)), ("solve", of(Phase::Solve))],
            false => vec![("query", of(Phase::Query))],
        };
        let before = [("load_rules", of(Phase::LoadRules)), ("read_data", of(Phase::ReadData))];
        before.into_iter().chain(inference).chain([("write_results", of(Phase::WriteResults))]).collect()
    }

    /// A name that several arities share is given with the arity.
    fn relations(&self) -> Vec<(String, u64)> {
        let mut relations = self.relations.clone();
        relations.sort();
        let named = relations.chunk_by(|a, b| a.0 == b.0).flat_map(|same| {
            same.iter().map(|(name, arity, size)| {
                (if same.len() > 1 { format!("{name}/{arity}") } else { name.clone() }, *size)
            })
        });
        named.collect()
    }

    fn rules(&self) -> Vec<RuleStats> {
        let mut rules = self.rules.clone();
        rules.sort_by_key(|rule| rule.span);
        rules.dedup_by(|next, kept| {
            let same = next.span == kept.span;
            if same {
                kept.combinations = kept.combinations.zip(next.combinations).map(|(a, b)| a.saturating_add(b));
                kept.seconds = kept.seconds.zip(next.seconds).map(|(a, b)| a + b);
            }
            same
        });
        rules
    }

    pub fn to_json(&self) -> Json {
        let sources = &self.sources;
        let rule = |rule: RuleStats| {
            let RuleStats { span, combinations, seconds } = rule;
            json!({"line": sources.line(span), "text": sources.quote(span), "combinations": combinations, "seconds": seconds})
        };
        let mut report = json!({
            "version": FORMAT_VERSION,
            "method": self.method.name(),
            "peak_memory_bytes": tercet_standalone::memory::peak(),
            "phases": self.phases().into_iter().map(|(name, seconds)| (name.into(), seconds.into())).collect::<Map<_, _>>(),
            "relations": self.relations().into_iter().map(|(name, size)| (name, size.into())).collect::<Map<_, _>>(),
            "rules": self.rules().into_iter().map(rule).collect::<Vec<_>>(),
        });
        self.counters.iter().for_each(|&(name, count)| report[name] = count.into());
        report
    }

    pub fn to_table(&self) -> String {
        const TEXT_WIDTH: usize = 90;
        let sources = &self.sources;
        let megabytes = tercet_standalone::memory::peak() as f64 / 1e6;
        let mut rows = vec![
            ("method".to_owned(), self.method.name().to_owned()),
            ("peak memory".into(), format!("{megabytes:.1} MB")),
        ];
        rows.extend(
            self.phases().into_iter().map(|(name, seconds)| (name.replace('_', " "), format!("{seconds:.4} s"))),
        );
        rows.extend(self.counters.iter().map(|(name, count)| (name.replace('_', " "), count.to_string())));
        rows.extend([Default::default(), ("relation".into(), "tuples".into())]);
        rows.extend(self.relations().into_iter().map(|(name, size)| (name, size.to_string())));
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        let mut table = String::new();
        for (name, value) in rows {
            let _ = writeln!(table, "{}", format!("{name:width$} {value:>15}").trim_end());
        }
        let _ = writeln!(table, "\n line    combinations   seconds  rule");
        for RuleStats { span, combinations, seconds } in self.rules() {
            let mut text = sources.quote(span).split_whitespace().collect::<Vec<_>>().join(" ");
            if let Some((end, _)) = text.char_indices().nth(TEXT_WIDTH) {
                text.replace_range(end.., "...");
            }
            let seconds = seconds.map_or("-".to_owned(), |seconds| format!("{seconds:.4}"));
            let combinations = combinations.map_or("replaced".to_owned(), |count| count.to_string());
            let _ = writeln!(table, "{:5} {combinations:>15} {seconds:>9}  {text}", sources.line(span));
        }
        table
    }
}
