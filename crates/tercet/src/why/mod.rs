//! A proof of a fact, or where each of its rules fails.

mod wording;

use crate::api::program::Loaded;
use crate::datalog;
use crate::job::Job;
use serde_json::json;
use std::fmt::Write;
use tercet_bottomup::Settings;
use tercet_bottomup::proof::{self, Fact, Failure, Premise, Reason, Step, Verdict};
use tercet_model::{Diagnostic, Expr, Store, Term, Value};
use wording::Wording;

const FORMAT_VERSION: u32 = 1;
/// Below this depth, lines give their depth as a number instead of moving further right.
const DEEPEST_INDENT: usize = 32;

/// A fact, and its proof or its failures.
pub struct Finding {
    goal: Fact,
    verdict: Verdict,
}

impl Finding {
    pub fn holds(&self) -> bool {
        matches!(self.verdict, Verdict::Proof(_))
    }
}

pub fn why(job: &mut Job<'_>) -> Result<Finding, Diagnostic> {
    let query = job.query.clone().ok_or_else(|| Diagnostic::usage("give the fact with --query"))?;
    let values =
        query.atom.arguments.iter().map(|argument| ground(argument, &mut job.context.store)).collect::<Option<_>>();
    let open = || Diagnostic::usage("`why` takes one fact, with a value for every argument").at(query.atom.span);
    let goal = Fact {
        relation: query.atom.relation,
        values: values.ok_or_else(|| open().help("`tercet run --query` lists the answers"))?,
    };
    datalog::check(job)?;
    job.warn();
    let settings = Settings { stop: job.stop.clone(), ..Settings::default() };
    let verdict = proof::why(&mut job.program, &goal, &mut job.context.store, &settings)?;
    job.check_whole()?;
    Ok(Finding { goal, verdict })
}

pub fn text(Finding { goal, verdict }: &Finding, loaded: &Loaded) -> String {
    match verdict {
        Verdict::Proof(steps) => tree(steps, &Wording(loaded)),
        Verdict::Failures(failures) => failures_text(goal, failures, &Wording(loaded)),
    }
}

fn ground(expr: &Expr, store: &mut Store) -> Option<Value> {
    let arguments: Vec<Value> =
        expr.arguments().iter().map(|argument| ground(argument, store)).collect::<Option<_>>()?;
    match expr {
        Expr::Const(value) => Some(*value),
        Expr::Compound(functor, _) => Some(store.intern(Term::Compound(*functor, &arguments))),
        Expr::Apply(op, _) => op.apply(&arguments, &mut tercet_model::Access::Exclusive(store)).ok(),
        Expr::Var(_) | Expr::Wildcard => None,
    }
}

fn tree(steps: &[Step], wording: &Wording<'_>) -> String {
    let (mut text, mut shown, root) = (String::new(), vec![false; steps.len()], Premise::Step(0));
    let mut open = vec![(&root, 0)];
    while let Some((premise, depth)) = open.pop() {
        let line = match *premise {
            Premise::Condition(ref condition) => wording.condition(condition),
            Premise::Step(place) => {
                let step = &steps[place];
                let again = std::mem::replace(&mut shown[place], true) && step.reason != Reason::Given;
                open.extend(step.premises.iter().rev().filter(|_| !again).map(|premise| (premise, depth + 1)));
                format!(
                    "{}  % {}",
                    wording.fact(&step.fact),
                    if again { "proved above".into() } else { wording.reason(step.reason) }
                )
            }
        };
        let number = if depth > DEEPEST_INDENT { format!("[{depth}] ") } else { String::new() };
        let _ = writeln!(text, "{}{number}{line}", "  ".repeat(depth.min(DEEPEST_INDENT)));
    }
    text
}

fn failures_text(goal: &Fact, failures: &[Failure], wording: &Wording<'_>) -> String {
    let rules = if failures.is_empty() { "no rule derives its relation" } else { "every rule fails" };
    let mut text = format!("{} is false: it is not given, and {rules}.\n", wording.fact(goal));
    for failure in failures {
        let _ = writeln!(text, "  {}", wording.reason(failure.reason));
        failure.held.iter().for_each(|held| _ = writeln!(text, "    holds  {}", wording.condition(held)));
        let _ = writeln!(text, "    fails  {}", wording.obstacle(&failure.obstacle));
    }
    text
}

/// Steps refer to each other by place, so that a long proof is not a deep document.
pub fn json(Finding { goal, verdict }: &Finding, loaded: &Loaded) -> String {
    let wording = Wording(loaded);
    let mut json =
        json!({"version": FORMAT_VERSION, "fact": wording.fact(goal), "holds": matches!(verdict, Verdict::Proof(_))});
    let step = |step: &Step| {
        let (mut premises, mut conditions) = (Vec::new(), Vec::new());
        step.premises.iter().for_each(|premise| match premise {
            Premise::Step(place) => premises.push(*place),
            Premise::Condition(condition) => conditions.push(wording.condition(condition)),
        });
        let (line, rule) = wording.rule(step.reason).unzip();
        json!({"fact": wording.fact(&step.fact), "height": step.height, "line": line, "rule": rule, "premises": premises, "conditions": conditions})
    };
    let failure = |failure: &Failure| {
        let held: Vec<String> = failure.held.iter().map(|held| wording.condition(held)).collect();
        let (line, rule) = wording.rule(failure.reason).unzip();
        json!({"line": line, "rule": rule, "holds": held, "fails": wording.obstacle(&failure.obstacle)})
    };
    match verdict {
        Verdict::Proof(steps) => json["steps"] = steps.iter().map(step).collect(),
        Verdict::Failures(failures) => json["rules"] = failures.iter().map(failure).collect(),
    }
    format!("{json:#}\n")
}

pub fn graph(Finding { goal, verdict }: &Finding, loaded: &Loaded) -> String {
    let wording = Wording(loaded);
    let mut text = "digraph proof {\n  node [shape=box];\n".to_owned();
    let mut node = |name: &str, lines: &[String], style: &str, parent: Option<&str>| {
        let escaped: Vec<_> =
            lines.iter().map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', " ")).collect();
        if !lines.is_empty() {
            let _ = writeln!(text, "  {name} [label=\"{}\", style={style}];", escaped.join("\\n"));
        }
        parent.into_iter().for_each(|parent| _ = writeln!(text, "  {parent} -> {name};"));
    };
    match verdict {
        Verdict::Proof(steps) => {
            for (place, step) in steps.iter().enumerate() {
                let (name, style) =
                    (format!("f{place}"), if step.reason == Reason::Given { "filled" } else { "solid" });
                node(&name, &[wording.fact(&step.fact), wording.reason(step.reason)], style, None);
                for (at, premise) in step.premises.iter().enumerate() {
                    match premise {
                        Premise::Step(other) => node(&format!("f{other}"), &[], "", Some(&name)),
                        Premise::Condition(c) => {
                            node(&format!("c{place}_{at}"), &[wording.condition(c)], "dotted", Some(&name))
                        }
                    }
                }
            }
        }
        Verdict::Failures(failures) => {
            node("goal", &[wording.fact(goal), "false".into()], "dashed", None);
            for (place, failure) in failures.iter().enumerate() {
                let mut lines = vec![wording.reason(failure.reason)];
                lines.extend(failure.held.iter().map(|held| format!("holds {}", wording.condition(held))));
                lines.push(format!("fails {}", wording.obstacle(&failure.obstacle)));
                node(&format!("r{place}"), &lines, "dashed", Some("goal"));
            }
        }
    }
    text + "}\n"
}
