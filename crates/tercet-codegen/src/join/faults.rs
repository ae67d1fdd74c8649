//! A fault counts only if all that does not depend on the failed operation holds.
//!
//! From an operation that can fail up to the next loop, a careful plan therefore goes on with what it knows. What
//! depends on the operation is an `Option` meanwhile, and the fault is raised at the end.

use super::{Scope, Writer};
use crate::code::list;
use tercet_plan::join::{Register, Step};

impl Writer<'_, '_> {
    /// If `steps` start with an operation whose fault must wait, writes them up to that point and returns the others.
    pub(super) fn defer_faults<'p>(&mut self, steps: &'p [Step], scope: &Scope) -> Option<&'p [Step]> {
        let plain = steps.iter().take_while(|step| step.registers().is_some()).count();
        if !self.careful || plain < 2 || !steps[0].can_fail() {
            return None;
        }
        self.code.line("let mut fault = None;");
        let mut uncertain: Vec<String> = Vec::new();
        for step in &steps[..plain] {
            let (reads, writes) = step.registers()?;
            let mut needs: Vec<String> = reads.iter().map(|&register| self.value(register)).collect();
            if let Step::Member { set, .. } = step {
                needs.push(self.sets[*set].name.clone());
            }
            let needs: Vec<String> = uncertain.iter().filter(|name| needs.contains(name)).cloned().collect();
            if needs.is_empty() {
                uncertain.extend(self.attempt(step, &writes, scope).into_iter().filter(|_| step.can_fail()));
                continue;
            }
            let outside = std::mem::take(&mut self.code);
            let made = self.attempt(step, &writes, scope);
            let inside = std::mem::replace(&mut self.code, outside);
            let each = |names: &[String], form: &dyn Fn(&String) -> String| tuple(names.iter().map(form).collect());
            let known =
                format!("if let {} = {} {{", each(&needs, &|name| format!("Some({name})")), tuple(needs.clone()));
            self.code.open(if made.is_empty() { known } else { format!("let {} = {known}", tuple(made.clone())) });
            self.code.append(&inside);
            if made.is_empty() {
                self.code.close("}");
                continue;
            }
            self.code.line(each(&made, &|name| if step.can_fail() { name.clone() } else { format!("Some({name})") }));
            self.code.close(format_args!("}} else {{ {} }};", each(&made, &|_| "None".to_owned())));
            uncertain.extend(made);
        }
        let pattern = uncertain.iter().map(|name| format!("Some({name})")).chain(["None".to_owned()]).collect();
        uncertain.push("fault".to_owned());
        self.code.line(format_args!(
            "let {} = {} else {{ return Err(task.raise(fault)) }};",
            tuple(pattern),
            tuple(uncertain)
        ));
        Some(&steps[plain..])
    }

    /// Writes one step, and returns the variables that it makes. Those of a step that can fail are `Option`s.
    fn attempt(&mut self, step: &Step, writes: &[Register], scope: &Scope) -> Vec<String> {
        match *step {
            Step::Apply { op, ref arguments, target, .. } if step.can_fail() => {
                let (call, target) = (self.application(op, arguments, false), self.bind(target));
                self.code.line(format_args!("let outcome = {call};"));
                self.let_else(&target, "task.defer(outcome, &mut fault)?", scope);
            }
            Step::Yields { generator, ref arguments, value } => {
                let call = self.membership(generator, arguments, value);
                self.code.line(format_args!("let outcome = {call}.map(|holds| holds.then_some(()));"));
                self.let_else("_", "task.defer(outcome, &mut fault)?", scope);
            }
            Step::Aggregate(ref tally) if step.can_fail() => {
                let target = self.aggregate(tally);
                self.let_else(&target, "task.defer(outcome, &mut fault)?", scope);
            }
            _ => self.plain(step, scope),
        }
        match step {
            Step::Probe { set, .. } => vec![self.sets[*set].name.clone()],
            _ => writes.iter().map(|&register| self.value(register)).collect(),
        }
    }
}

fn tuple(items: Vec<String>) -> String {
    if items.len() == 1 { list(items) } else { format!("({})", list(items)) }
}
