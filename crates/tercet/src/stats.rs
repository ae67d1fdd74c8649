//! What `--stats` and `--stats-json` report.

use serde_json::{Map, Value as Json, json};
use std::fmt::Write;
use std::time::Instant;
use tercet_model::{Program, RelationId, Sources, Span};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    LoadRules,
    ReadData,
    Query,
    Ground,
    Solve,
    WriteResults,
}

#[derive(Clone, Debug)]
struct RuleStats {
    span: Span,
    combinations: Option<u64>,
    seconds: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Stats {
    method: String,
    seconds: [f64; 6],
    current: (Phase, Instant),
    grounded: bool,
    relations: Vec<(String, usize, u64)>,
    rules: Vec<RuleStats>,
    /// Counts that only some methods have.
    pub counters: Vec<(&'static str, u64)>,
}

impl Stats {
    pub fn new(method: String) -> Stats {
        let (relations, rules, counters) = Default::default();
        let current = (Phase::LoadRules, Instant::now());
        Stats { method, seconds: [0.0; 6], current, grounded: false, relations, rules, counters }
    }

    /// Charges the time from now on to `phase`. A phase may be entered many times.
    pub fn enter(&mut self, phase: Phase) {
        let (left, since) = std::mem::replace(&mut self.current, (phase, Instant::now()));
        self.seconds[left as usize] += (self.current.1 - since).as_secs_f64();
        self.grounded |= phase == Phase::Ground;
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
        self.rules.push(RuleStats { span, combinations, seconds: seconds.into() });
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

    pub fn to_json(&self, sources: &Sources) -> Json {
        let rule = |rule: RuleStats| {
            let RuleStats { span, combinations, seconds } = rule;
            json!({"line": sources.line(span), "text": sources.quote(span), "combinations": combinations, "seconds": seconds})
        };
        let mut report = json!({
            "version": FORMAT_VERSION,
            "method": self.method,
            "peak_memory_bytes": crate::limits::peak_memory(),
            "phases": self.phases().into_iter().map(|(name, seconds)| (name.into(), seconds.into())).collect::<Map<_, _>>(),
            "relations": self.relations().into_iter().map(|(name, size)| (name, size.into())).collect::<Map<_, _>>(),
            "rules": self.rules().into_iter().map(rule).collect::<Vec<_>>(),
        });
        self.counters.iter().for_each(|&(name, count)| report[name] = count.into());
        report
    }

    pub fn to_table(&self, sources: &Sources) -> String {
        const TEXT_WIDTH: usize = 90;
        let megabytes = crate::limits::peak_memory() as f64 / 1e6;
        let mut rows =
            vec![("method".to_owned(), self.method.clone()), ("peak memory".into(), format!("{megabytes:.1} MB"))];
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
