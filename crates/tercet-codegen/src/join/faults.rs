//! A fault counts only if all that does not depend on the failed operation holds.
//!
//! From an operation that can fail, a careful plan therefore goes on with what it knows. What depends on the
//! operation is an `Option` meanwhile, and the fault is raised at the end. The only loops on the way are generators.

use super::{Scope, Writer};
use crate::code::list;
use tercet_plan::join::{Register, Step};

/// Whether a fault can wait for it.
fn is_passable(step: &Step) -> bool {
    step.registers().is_some() || matches!(step, Step::Generate { .. } | Step::Exists { .. })
}

impl Writer<'_, '_> {
    /// Before `step`: starts to put faults off if it can fail and has a guard to wait for, or raises the one that
    /// cannot wait any longer.
    pub(super) fn track_faults(&mut self, step: &Step, rest: &[Step], scope: &mut Scope) {
        let starts = self.careful && step.can_fail() && !matches!(step, Step::Exists { .. });
        if scope.uncertain.is_none() && starts && is_passable(step) && rest.first().is_some_and(is_passable) {
            self.code.line("let mut fault = None;");
            scope.uncertain = Some(Vec::new());
        } else if let Some(mut uncertain) = scope.uncertain.take_if(|_| !is_passable(step)) {
            let pattern = uncertain.iter().map(|name| format!("Some({name})")).chain(["None".to_owned()]).collect();
            uncertain.push("fault".to_owned());
            let (pattern, values) = (tuple(pattern), tuple(uncertain));
            self.code.line(format_args!("let {pattern} = {values} else {{ return Err(task.raise(fault)) }};"));
        }
    }

    /// Opens the loop of a generator while faults wait.
    pub(super) fn open_doubtful(&mut self, step: &Step, target: Register, scope: &mut Scope) {
        let sequence = tuple(self.where_known(step, scope));
        let target = self.bind(target);
        self.code.line(format_args!("let mut {sequence} = Doubtful::new({sequence});"));
        self.code.open(format_args!("while let Some({target}) = task.next_doubtful(&mut {sequence}, &mut fault)? {{"));
        self.code.line("let mut fault = fault;");
        scope.uncertain.get_or_insert_default().push(target);
    }

    /// Writes a plain step while faults wait.
    pub(super) fn plain_doubtful(&mut self, step: &Step, scope: &mut Scope) {
        let options = self.where_known(step, scope);
        scope.uncertain.get_or_insert_default().extend(options);
    }

    /// Writes a step so that it runs only if all that it reads is known. Returns the `Option`s that it makes.
    fn where_known(&mut self, step: &Step, scope: &Scope) -> Vec<String> {
        let (reads, writes) = match step {
            Step::Generate { arguments, .. } => (arguments.to_vec(), Vec::new()),
            _ => step.registers().unwrap_or_default(),
        };
        let mut needs: Vec<String> = reads.iter().map(|&register| self.value(register)).collect();
        if let Step::Member { set, .. } = step {
            needs.push(self.sets[*set].name.clone());
        }
        let needs: Vec<String> =
            scope.uncertain.iter().flatten().filter(|name| needs.contains(name)).cloned().collect();
        if needs.is_empty() {
            return self.attempt(step, &writes, scope).into_iter().filter(|_| step.can_fail()).collect();
        }
        let outside = std::mem::take(&mut self.code);
        let made = self.attempt(step, &writes, scope);
        let inside = std::mem::replace(&mut self.code, outside);
        let each = |names: &[String], form: &dyn Fn(&String) -> String| tuple(names.iter().map(form).collect());
        let known = format!("if let {} = {} {{", each(&needs, &|name| format!("Some({name})")), tuple(needs.clone()));
        self.code.open(if made.is_empty() { known } else { format!("let {} = {known}", tuple(made.clone())) });
        self.code.append(&inside);
        if made.is_empty() {
            self.code.close("}");
        } else {
            self.code.line(each(&made, &|name| if step.can_fail() { name.clone() } else { format!("Some({name})") }));
            self.code.close(format_args!("}} else {{ {} }};", each(&made, &|_| "None".to_owned())));
        }
        made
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
            Step::Generate { generator, ref arguments, mode, .. } => {
                let (call, sequence) = (self.generation(generator, arguments, mode), self.names.lower("sequence", ""));
                self.code.line(format_args!("let outcome = {call};"));
                self.let_else(&sequence, "task.defer(outcome, &mut fault)?", scope);
                return vec![sequence];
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
