//! The steps that compute a value or test one, without a loop.

use super::{Counting, Scope, Writer};
use crate::code::{list, optional, slice};
use crate::spelling;
use tercet_model::{Comparison, Op};
use tercet_plan::join::{Register, Step, Tally};

impl Writer<'_, '_> {
    pub(super) fn plain(&mut self, step: &Step, scope: &Scope) {
        match *step {
            Step::Probe { index, ref key, set, optional } => {
                let (key, name) = (self.tuple(key), self.bind_set_of(set, index));
                self.code.line(format_args!("let {name} = {}.at({key});", self.indexes[index].0));
                if !optional {
                    self.skip_if(format_args!("{name}.is_empty()"), scope);
                }
            }
            Step::Combine { ref plus, ref minus, set } => {
                let [plus, minus] = [plus, minus].map(|sets| slice(sets.iter().map(|&set| self.set(set))));
                let name = self.bind_set(set, "common", true);
                self.let_else(&name, format_args!("task.combine({plus}, {minus})"), scope);
            }
            Step::Single { value, set } => {
                let (value, name) = (self.value(value), self.bind_set(set, "single", true));
                self.code.line(format_args!("let {name} = Set::single({value});"));
            }
            Step::Member { set, value, expected } => {
                let (value, not) = (self.value(value), if expected { "!" } else { "" });
                self.skip_if(format!("{not}{}.contains({value})", self.sets[set].name), scope);
            }
            Step::Compare { comparison, left, right } => {
                let (left, right) = (self.value(left), self.value(right));
                let fails = match comparison {
                    Comparison::Equal => format!("{left} != {right}"),
                    Comparison::NotEqual => format!("{left} == {right}"),
                    _ => format!("!task.holds({left}, Comparison::{comparison:?}, {right})"),
                };
                self.skip_if(fails, scope);
            }
            Step::Differ { ref left, ref right } => {
                let [left, right] = [left, right].map(|tuple| list(tuple.iter().map(|&register| self.value(register))));
                self.skip_if(format_args!("[{left}] == [{right}]"), scope);
            }
            Step::Copy { from, target } => {
                let (from, target) = (self.value(from), self.bind(target));
                self.code.line(format_args!("let {target} = {from};"));
            }
            Step::Apply { op, ref arguments, target, tentative } => {
                let (call, target) = (self.application(op, arguments, tentative), self.bind(target));
                self.let_else(&target, format_args!("{call}?"), scope);
            }
            Step::Build { functor, ref fields, target, existing } => {
                let (functor, fields, target) = (self.spelling.value(functor), self.tuple(fields), self.bind(target));
                if existing {
                    self.let_else(&target, format_args!("task.find({functor}, {fields})"), scope);
                } else {
                    self.code.line(format_args!("let {target} = task.build({functor}, {fields})?;"));
                }
            }
            Step::Unpack { whole, functor, ref targets } => {
                let (whole, functor) = (self.value(whole), self.spelling.value(functor));
                let pattern = slice(targets.iter().map(|&target| self.bind(target)));
                self.let_else(&pattern, format_args!("task.fields({whole}, {functor})"), scope);
            }
            Step::Yields { generator, ref arguments, value } => {
                let call = self.membership(generator, arguments, value);
                self.skip_if(format_args!("!{call}?"), scope);
            }
            Step::Aggregate(ref tally) => {
                let target = self.aggregate(tally);
                self.let_else(&target, "outcome?", scope);
            }
            _ => {}
        }
    }

    pub(super) fn application(&mut self, op: Op, arguments: &[Register], tentative: bool) -> String {
        let method = if tentative { "try_apply" } else { "apply" };
        format!("task.{method}({}, {})", spelling::operation(op), self.tuple(arguments))
    }

    pub(super) fn membership(
        &mut self,
        of: tercet_model::Generator,
        arguments: &[Register],
        value: Register,
    ) -> String {
        format!("task.yields({}, {}, {})", spelling::generator(of), self.tuple(arguments), self.value(value))
    }

    /// Leaves the result in `outcome`, and returns the variable that it is for.
    pub(super) fn aggregate(&mut self, tally: &Tally) -> String {
        let (fold, outer) = (spelling::fold(tally.fold), self.tuple(&tally.outer));
        let empty = optional(tally.empty.map(|value| self.spelling.value(value)));
        let memo = optional(tally.memo());
        self.code.line(format_args!("let aggregate = Aggregate {{ fold: {fold}, empty: {empty}, memo: {memo} }};"));
        self.code.open(format_args!("let outcome = task.aggregate(aggregate, {outer}, &mut |task| {{"));
        let counting =
            if tally.counts() { Counting::All { counter: None, factors: Vec::new() } } else { Counting::Never };
        self.steps(&tally.steps, &Scope::whole(counting));
        self.code.line("Ok(())");
        self.code.close("});");
        self.bind(tally.target)
    }
}
