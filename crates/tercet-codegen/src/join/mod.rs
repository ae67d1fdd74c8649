//! A plan as a Rust function. Its steps become a nest of loops, and its registers become variables.
//!
//! Combinations are counted only where a `count` needs them.

mod faults;
mod plain;

use crate::code::{Code, Names, list, slice, snake_case};
use crate::spelling::{self, Spelling};
use tercet_model::{Comparison, Generator, Program, Rule};
use tercet_plan::join::{Loop, Members, Plan, Register, Step};
use tercet_store::Shape;

/// Where some steps stand.
#[derive(Clone)]
struct Scope {
    /// The statement that gives up the combination in hand.
    skip: String,
    counting: Counting,
    /// While faults wait: the variables that are `Option`s.
    uncertain: Option<Vec<String>>,
}

impl Scope {
    /// The whole of a function or closure.
    fn whole(counting: Counting) -> Scope {
        Scope { skip: "return Ok(())".to_owned(), counting, uncertain: None }
    }
}

/// What [`Step::Count`] does.
#[derive(Clone)]
enum Counting {
    /// It ends the search with this label.
    First(String),
    /// It adds to a variable, or else to the aggregate, times the counts of the groups that came before.
    All {
        counter: Option<String>,
        factors: Vec<String>,
    },
    Never,
}

#[derive(Clone, Default)]
struct SetName {
    name: String,
    owned: bool,
}

struct Writer<'a, 's> {
    plan: &'a Plan,
    rule: &'a Rule,
    spelling: &'a mut Spelling<'s>,
    code: Code,
    names: Names,
    /// The variable of each register that has been written. The others hold constants.
    values: Vec<Option<String>>,
    sets: Vec<SetName>,
    /// For each index, its variable and what its sets are called.
    indexes: Vec<(String, String)>,
    careful: bool,
}

/// The body of the function. Under a `careful` plan, a fault waits for the tests that follow it.
pub(crate) fn body(plan: &Plan, rule: &Rule, program: &Program, careful: bool, spelling: &mut Spelling<'_>) -> Code {
    let mut writer = Writer {
        plan,
        rule,
        spelling,
        code: Code::default(),
        names: Names::default(),
        values: vec![None; plan.registers.len()],
        sets: vec![SetName::default(); plan.set_registers],
        indexes: Vec::new(),
        careful,
    };
    for (place, (source, shape)) in plan.indexes.iter().enumerate() {
        let relation = snake_case(&program[source.relation].name, "tuples");
        let relation = if source.delta { format!("new_{relation}") } else { relation };
        let (key, stem, set) = match shape {
            Shape::Values { key, column } => (key, relation.clone(), format!("{relation}_{column}s")),
            Shape::Rows { key, .. } => (key, format!("{relation}_rows"), format!("{relation}_rows")),
        };
        let by = if key.is_empty() { String::new() } else { format!(" by {}", list(key)) };
        let name = writer.names.lower(&format!("{stem}{by}"), "index");
        writer.code.line(format_args!("let {name} = indexes[{place}];"));
        writer.indexes.push((name, set));
    }
    writer.steps(&plan.steps, &Scope::whole(Counting::Never));
    writer.code.line("Ok(())");
    writer.code
}

impl Writer<'_, '_> {
    /// Names the variable that a step is about to give a value.
    fn bind(&mut self, register: Register) -> String {
        let wish = self.rule.variables.get(register).map_or("", String::as_str);
        self.values[register].get_or_insert_with(|| self.names.lower(wish, "v")).clone()
    }

    fn value(&mut self, register: Register) -> String {
        self.values[register].clone().unwrap_or_else(|| self.spelling.value(self.plan.registers[register]))
    }

    fn tuple(&mut self, registers: &[Register]) -> String {
        slice(registers.iter().map(|&register| self.value(register)))
    }

    fn bind_set(&mut self, register: Register, wish: &str, owned: bool) -> String {
        self.sets[register] = SetName { name: self.names.lower(wish, "set"), owned };
        self.sets[register].name.clone()
    }

    fn bind_set_of(&mut self, register: Register, index: usize) -> String {
        self.bind_set(register, &self.indexes[index].1.clone(), false)
    }

    /// A reference to the set in a register.
    fn set(&self, register: Register) -> String {
        let SetName { name, owned } = &self.sets[register];
        if *owned { format!("&{name}") } else { name.clone() }
    }

    /// A reference to the part of a set that a loop takes.
    fn part(&self, register: Register, mode: Loop) -> String {
        if mode.shared { format!("&task.part({})", self.set(register)) } else { self.set(register) }
    }

    fn skip_if(&mut self, condition: impl std::fmt::Display, scope: &Scope) {
        self.code.line(format_args!("if {condition} {{ {} }}", scope.skip));
    }

    fn let_else(&mut self, pattern: &str, value: impl std::fmt::Display, scope: &Scope) {
        self.code.line(format_args!("let Some({pattern}) = {value} else {{ {} }};", scope.skip));
    }

    /// Returns whether the steps end in a loop.
    fn steps(&mut self, mut steps: &[Step], scope: &Scope) -> bool {
        let mut scope = scope.clone();
        while let Some((step, rest)) = steps.split_first() {
            self.track_faults(step, rest, &mut scope);
            match step {
                Step::Each { set, target, mode, .. } if self.scatter(*set, *target, *mode, rest) => return false,
                Step::Each { .. } | Step::Rows { .. } | Step::Generate { .. } => {
                    if let (Step::Generate { target, .. }, Some(_)) = (step, &scope.uncertain) {
                        self.open_doubtful(step, *target, &mut scope);
                    } else {
                        let header = self.header(step, &scope);
                        self.code.open(format_args!("{header} {{"));
                    }
                    self.code.line("task.tick()?;");
                    self.steps(rest, &Scope { skip: "continue".to_owned(), ..scope });
                    self.code.close("}");
                    return true;
                }
                Step::Exists { steps } => self.exists(steps, &mut scope),
                Step::Gather { steps, set, .. } => self.gather(steps, *set, &scope),
                Step::Count(members) => self.count(*members, &scope.counting),
                Step::UniteRows { .. } | Step::Collect { .. } | Step::Contribute { .. } | Step::Derive { .. } => {
                    self.last(step);
                }
                _ if scope.uncertain.is_some() => self.plain_doubtful(step, &mut scope),
                _ => self.plain(step, &scope),
            }
            steps = rest;
        }
        false
    }

    /// What stands before the body of a loop.
    fn header(&mut self, step: &Step, scope: &Scope) -> String {
        match step {
            Step::Each { set, target, bounds, mode } => {
                let mut bound = |&(comparison, register): &(Comparison, Register)| {
                    format!("(Comparison::{comparison:?}, {})", self.value(register))
                };
                let (bounds, set) = (bounds.iter().map(&mut bound).collect::<Vec<_>>(), self.part(*set, *mode));
                let values = if bounds.is_empty() { set } else { format!("&within({set}, {})", slice(bounds)) };
                let is_reference = values.starts_with('&');
                let values = values.trim_start_matches('&');
                format!("for {} in {values}{}", self.bind(*target), if is_reference { ".iter()" } else { "" })
            }
            Step::Rows { index, among, outputs, set, mode } => {
                let (Shape::Values { key, .. } | Shape::Rows { key, .. }) = &self.plan.indexes[*index].1;
                let mut pattern = vec!["_".to_owned(); key.len()];
                outputs.iter().for_each(|&(place, register)| pattern[place] = self.bind(register));
                let (name, width) = (&self.indexes[*index].0, key.len());
                let rows = match among {
                    Some(among) => format!("rows_among::<{width}>({name}, {})", self.part(*among, *mode)),
                    None if mode.shared => format!("rows::<{width}>({name}, task.share({name}.rows()))"),
                    None => format!("rows::<{width}>({name}, 0..{name}.rows())"),
                };
                format!("for ([{}], {}) in {rows}", list(pattern), self.bind_set_of(*set, *index))
            }
            Step::Generate { generator, arguments, target, mode } => {
                let (call, name) = (self.generation(*generator, arguments, *mode), self.names.lower("sequence", ""));
                self.let_else(&format!("mut {name}"), format_args!("{call}?"), scope);
                format!("while let Some({}) = task.next_of(&mut {name})?", self.bind(*target))
            }
            _ => String::new(),
        }
    }

    fn generation(&mut self, generator: Generator, arguments: &[Register], mode: Loop) -> String {
        format!("task.generate({}, {}, {})", spelling::generator(generator), self.tuple(arguments), mode.shared)
    }

    /// Writes a loop that only derives the same values under each of its own, if that is what it is.
    fn scatter(&mut self, set: Register, target: Register, mode: Loop, rest: &[Step]) -> bool {
        let [Step::Derive { key, members }] = rest else { return false };
        let last = match *members {
            _ if key[..] != [target] || *members == Members::One(target) => return false,
            Members::One(value) => format!("&Set::single({})", self.value(value)),
            Members::Set(last) | Members::Gathered(last) => self.set(last),
        };
        self.code.line(format_args!("task.derive_product({}, {last})?;", self.part(set, mode)));
        true
    }

    fn exists(&mut self, steps: &[Step], scope: &mut Scope) {
        let uncertain = scope.uncertain.clone();
        if let Counting::All { factors, .. } = &mut scope.counting {
            let ways = self.names.lower("ways", "");
            self.code.line(format_args!("let mut {ways} = 0_u64;"));
            self.code.open(format_args!("'{ways}: {{"));
            let counting = Counting::All { counter: Some(ways.clone()), factors: Vec::new() };
            self.steps(steps, &Scope { skip: format!("break '{ways}"), counting, uncertain });
            self.code.close("}");
            factors.push(ways.clone());
            return self.skip_if(format_args!("{ways} == 0"), scope);
        }
        let label = self.names.lower("search", "");
        self.code.open(format_args!("let found = '{label}: {{"));
        let inside = Scope { skip: format!("break '{label} false"), counting: Counting::First(label), uncertain };
        if self.steps(steps, &inside) {
            self.code.line("false");
        }
        self.code.close("};");
        self.skip_if("!found", scope);
    }

    fn gather(&mut self, steps: &[Step], set: Register, scope: &Scope) {
        let label = self.names.lower("gather", "");
        self.code.open(format_args!("'{label}: {{"));
        self.steps(steps, &Scope { skip: format!("break '{label}"), ..Scope::whole(Counting::Never) });
        self.code.close("}");
        let name = self.bind_set(set, "gathered", true);
        self.code.line(format_args!("let {name} = task.gathered({set});"));
        self.skip_if(format_args!("{name}.is_empty()"), scope);
    }

    fn count(&mut self, members: Members, counting: &Counting) {
        match counting {
            Counting::First(label) => self.code.line(format_args!("break '{label} true;")),
            Counting::All { counter, factors } => {
                let mut factors = factors.clone();
                if let Members::Set(set) = members {
                    factors.push(format!("{}.len() as u64", self.sets[set].name));
                }
                let ways = match &factors[..] {
                    [] => "1".to_owned(),
                    [only] => only.clone(),
                    _ => format!("product({})", slice(factors)),
                };
                match counter {
                    Some(counter) => self.code.line(format_args!("{counter} = {counter}.saturating_add({ways});")),
                    None => self.code.line(format_args!("task.count({ways});")),
                }
            }
            Counting::Never => {}
        }
    }

    /// A final step that hands values on.
    fn last(&mut self, step: &Step) {
        let line = match *step {
            Step::UniteRows { set, target, index, ref key, accumulator, mode } => {
                let (set, index) = (self.part(set, mode), self.indexes[index].0.clone());
                if key[..] == [target] {
                    format!("task.collect_rows({accumulator}, {set}, {index})?;")
                } else {
                    let (target, key) = (self.bind(target), self.tuple(key));
                    format!("task.collect_each({accumulator}, {set}, |{target}| {index}.get({key}))?;")
                }
            }
            Step::Collect { members: Members::One(value), accumulator } => {
                format!("task.collect({accumulator}, {});", self.value(value))
            }
            Step::Collect { members: Members::Set(set) | Members::Gathered(set), accumulator } => {
                format!("task.collect_set({accumulator}, {});", self.set(set))
            }
            Step::Contribute { value, ref distinct } => {
                let distinct = crate::code::optional(distinct.as_ref().map(|tuple| self.tuple(tuple)));
                format!("task.contribute({}, {distinct})?;", self.value(value))
            }
            Step::Derive { ref key, members: Members::One(value) } => {
                format!("task.derive({}, {});", self.tuple(key), self.value(value))
            }
            Step::Derive { ref key, members: Members::Set(set) | Members::Gathered(set) } => {
                format!("task.derive_set({}, {});", self.tuple(key), self.set(set))
            }
            _ => return,
        };
        self.code.line(line);
    }
}
