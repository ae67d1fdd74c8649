//! Answers and their summary, in clingo's text or JSON.

use super::shown::Shown;
use crate::results::print;
use serde_json::{Value as Json, json};
use std::fmt::Write;
use std::time::Instant;
use tercet_asp::{Answer, Outcome, Reasoning};
use tercet_model::{Diagnostic, StopReason};

/// Which answers something is printed for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Which {
    #[default]
    All,
    /// The last one, or all that are known to be optimal.
    Last,
    None,
}

/// The default is what `run` prints: numbered answers and the verdict, which are the same in every run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub json: bool,
    /// A heading, a summary, and times.
    pub framed: bool,
    /// Answers have no numbers.
    pub bare: bool,
    /// Nothing at all is printed.
    pub silent: bool,
    pub statistics: bool,
    pub models: Which,
    pub costs: Which,
}

pub struct Printer {
    pub style: Style,
    started: Instant,
    /// The seconds at which solving started, and at which the first and the last answer came.
    solving: Option<f64>,
    answered: Option<(f64, f64)>,
    /// What to print at the end if no further answer comes.
    held: String,
    /// How many answers the JSON has.
    witnesses: u64,
    /// The kind of the last consequences, how many are certain, and how many possible.
    consequences: Option<(Reasoning, usize, usize)>,
}

fn seconds(seconds: f64) -> Json {
    json!((seconds * 1000.0).round() / 1000.0)
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `clock_gettime` only writes to the `timespec` that it is given.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

fn spaced(costs: &[i64]) -> String {
    costs.iter().map(i64::to_string).collect::<Vec<_>>().join(" ")
}

fn stop_name(reason: StopReason) -> &'static str {
    if reason == StopReason::Time { "TIME LIMIT" } else { "INTERRUPTED" }
}

fn is_optimal(outcome: &Outcome) -> bool {
    outcome.optimum || (outcome.exhausted && !outcome.costs.is_empty())
}

fn verdict(outcome: &Outcome) -> &'static str {
    match outcome.models {
        0 if outcome.exhausted => "UNSATISFIABLE",
        0 => "UNKNOWN",
        _ if is_optimal(outcome) => "OPTIMUM FOUND",
        _ => "SATISFIABLE",
    }
}

impl Printer {
    pub fn new(style: Style) -> Printer {
        let (solving, answered, held, consequences) = Default::default();
        Printer { style, started: Instant::now(), solving, answered, held, witnesses: 0, consequences }
    }

    fn now(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn start(&self, solver: &str, inputs: &[String]) -> Result<(), Diagnostic> {
        if self.style.json {
            let (solver, inputs) = (json!(solver), json!(inputs));
            print(&format!(
                "{{\n  \"Solver\": {solver},\n  \"Input\": {inputs},\n  \"Call\": [\n    {{\n      \"Start\": 0.0"
            ))
        } else if self.style.framed {
            print(&format!("{solver}\nReading from {}{}\n", inputs[0], if inputs.len() > 1 { " ..." } else { "" }))
        } else {
            Ok(())
        }
    }

    pub(super) fn start_solving(&mut self) -> Result<(), Diagnostic> {
        self.solving = Some(self.now());
        print(if self.style.framed { "Solving...\n" } else { "" })
    }

    pub(super) fn heading(&self, number: u64) -> String {
        match self.style {
            Style { bare: true, .. } => String::new(),
            Style { framed: true, .. } => format!("Answer: {number} (Time: {:.3}s)\n", self.now()),
            _ => format!("Answer: {number}\n"),
        }
    }

    pub(super) fn answer(
        &mut self,
        answer: &Answer<'_>,
        shown: &Shown,
        reasoning: Reasoning,
    ) -> Result<(), Diagnostic> {
        let now = self.now();
        self.answered = Some((self.answered.map_or(now, |(first, _)| first), now));
        let size = || shown.facts + answer.holds.iter().filter(|&&holds| holds).count();
        self.consequences = match reasoning {
            Reasoning::Models => None,
            Reasoning::Brave => Some((reasoning, size(), shown.facts + answer.holds.len())),
            Reasoning::Cautious => Some((reasoning, shown.facts, size())),
        };
        let is_final = answer.optimal && reasoning == Reasoning::Models;
        let is_due = |which| which == Which::All || (which == Which::Last && is_final);
        let is_held = |which| which == Which::Last && !is_final;
        let Style { models, costs, .. } = self.style;
        self.held = self.render(answer, is_held(models).then_some(shown), is_held(costs));
        self.emit(&self.render(answer, is_due(models).then_some(shown), is_due(costs)))
    }

    fn render(&self, answer: &Answer<'_>, shown: Option<&Shown>, with_costs: bool) -> String {
        let costs = Some(answer.costs).filter(|costs| with_costs && !costs.is_empty());
        let consequences = self.consequences.filter(|_| with_costs);
        let atoms = shown.map(|shown| shown.text(answer.holds));
        if !self.style.json {
            let atoms = atoms.map(|atoms| atoms + "\n");
            let consequences = consequences.map(|(_, least, most)| format!("Consequences: [{least};{most}]\n"));
            let costs = costs.map(|costs| format!("Optimization: {}\n", spaced(costs)));
            let lines: String = [atoms, consequences, costs].into_iter().flatten().collect();
            return if lines.is_empty() { lines } else { self.heading(answer.number) + &lines };
        }
        let atoms = atoms.map(|atoms| format!(", \"Value\": [{atoms}]"));
        let counts = |(_, least, most)| format!(", \"Consequences\": {}", json!({"True": least, "Open": most - least}));
        let costs = costs.map(|costs| format!(", \"Costs\": {}", json!(costs)));
        let fields: String = [atoms, consequences.map(counts), costs].into_iter().flatten().collect();
        if fields.is_empty() { fields } else { format!("\n        {{\"Time\": {:.3}{fields}}}", self.now()) }
    }

    fn emit(&mut self, text: &str) -> Result<(), Diagnostic> {
        if text.is_empty() {
            return Ok(());
        }
        if self.style.json {
            self.witnesses += 1;
            print(if self.witnesses == 1 { ",\n      \"Witnesses\": [" } else { "," })?;
        }
        print(text)
    }

    /// Prints the verdict and the summary.
    pub fn finish(mut self, outcome: &Outcome, stopped: Option<StopReason>) -> Result<(), Diagnostic> {
        let held = std::mem::take(&mut self.held);
        self.emit(&held)?;
        match self.style {
            Style { silent: true, .. } => Ok(()),
            Style { json: true, .. } => print(&self.json_summary(outcome, stopped)),
            Style { framed: true, .. } => print(&self.text_summary(outcome, stopped)),
            _ => print(&format!("{}\n", verdict(outcome))),
        }
    }

    /// The seconds in all, of solving, up to the first answer, and after the last.
    fn times(&self, outcome: &Outcome) -> [f64; 4] {
        let now = self.now();
        let solving = self.solving.unwrap_or(now);
        let (first, last) = self.answered.unwrap_or((solving, solving));
        [now, now - solving, first - solving, if outcome.exhausted { now - last } else { 0.0 }]
    }

    /// The name of the consequences, whether they are final, and how many are certain and how many open.
    fn settled_consequences(&self, outcome: &Outcome) -> Option<(&'static str, &'static str, usize, usize)> {
        let (reasoning, least, most) = self.consequences?;
        let (name, exact) = if reasoning == Reasoning::Brave { ("Brave", least) } else { ("Cautious", most) };
        Some(if outcome.exhausted { (name, "yes", exact, 0) } else { (name, "unknown", least, most - least) })
    }

    fn text_summary(&self, outcome: &Outcome, stopped: Option<StopReason>) -> String {
        let mut text = format!("{}\n\n", verdict(outcome));
        let mut line = |name: &str, value: &dyn std::fmt::Display| _ = writeln!(text, "{name:13}: {value}");
        let more = if outcome.exhausted { "" } else { "+" };
        stopped.into_iter().for_each(|reason| line(stop_name(reason), &1));
        line("Models", &format!("{}{more}", outcome.models));
        let consequences = self.settled_consequences(outcome);
        consequences.into_iter().for_each(|(name, complete, ..)| line(&format!("  {name}"), &complete));
        if !outcome.costs.is_empty() {
            line("  Optimum", &if is_optimal(outcome) { "yes" } else { "unknown" });
        }
        if outcome.optimal > 1 {
            line("  Optimal", &outcome.optimal);
        }
        if outcome.improving && outcome.models > 0 {
            line("Optimization", &spaced(&outcome.costs));
        }
        consequences.into_iter().for_each(|(_, _, certain, _)| line("Consequences", &format!("{certain}{more}")));
        line("Calls", &1);
        let [total, solving, first, last] = self.times(outcome);
        line("Time", &format!("{total:.3}s (Solving: {solving:.2}s 1st Model: {first:.2}s Unsat: {last:.2}s)"));
        line("CPU Time", &format!("{:.3}s", cpu_seconds()));
        if self.style.statistics {
            line("\nChoices      ", &outcome.statistics.choices);
            line("Conflicts", &outcome.statistics.conflicts);
            line("Restarts", &outcome.statistics.restarts);
        }
        text
    }

    fn json_summary(&self, outcome: &Outcome, stopped: Option<StopReason>) -> String {
        let mut models = json!({"Number": outcome.models, "More": if outcome.exhausted { "no" } else { "yes" }});
        if let Some((name, complete, certain, open)) = self.settled_consequences(outcome) {
            models[name] = json!(complete);
            models["Consequences"] = json!({"True": certain, "Open": open});
        }
        if !outcome.costs.is_empty() {
            models["Optimum"] = json!(if is_optimal(outcome) { "yes" } else { "unknown" });
        }
        if outcome.improving && outcome.models > 0 {
            models["Optimal"] = json!(outcome.optimal.max(outcome.optimum.into()));
            models["Costs"] = json!(outcome.costs);
        }
        let [total, solve, model, unsat] = self.times(outcome).map(seconds);
        let times =
            json!({"Total": total, "Solve": solve, "Model": model, "Unsat": unsat, "CPU": seconds(cpu_seconds())});
        let mut summary = json!({"Result": verdict(outcome), "Models": models, "Calls": 1, "Time": times});
        stopped.into_iter().for_each(|reason| summary[stop_name(reason)] = json!(1));
        if self.style.statistics {
            let tercet_asp::Statistics { choices, conflicts, restarts } = outcome.statistics;
            summary["Stats"] = json!({"Core": {"Choices": choices, "Conflicts": conflicts, "Restarts": restarts}});
        }
        // The summary's fields go on in the object that `start` opened.
        let witnesses = if self.witnesses > 0 { "\n      ]" } else { "" };
        format!("{witnesses},\n      \"Stop\": {total}\n    }}\n  ],{}\n", &format!("{summary:#}")[1..])
    }
}
