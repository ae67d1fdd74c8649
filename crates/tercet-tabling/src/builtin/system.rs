//! Built-ins on the database, the tables, the operators and the run itself.

use super::Entry;
use crate::compile::Origin;
use crate::database::{Body, Kind, PredicateId};
use crate::heap::{Cell, Tag};
use crate::machine::{Alternative, Flow, Loading, Machine, Signal};
use crate::table::{keep_answer, kept_answers};
use foldhash::HashSet;
use std::path::Path;
use tercet_model::Diagnostic;
use tercet_model::clause::{Indicator, OperatorError, Tree};
use tercet_model::ops::Number;

pub const ALL: &[Entry] = &[
    ("assert", 1, |m, a| assert(m, a[0], false)),
    ("assertz", 1, |m, a| assert(m, a[0], false)),
    ("asserta", 1, |m, a| assert(m, a[0], true)),
    ("$dynamic", 1, |m, a| m.callable(a[0]).and_then(|(head, _)| m.dynamic(head)).and(Ok(true))),
    ("$erase_all", 1, |m, a| {
        let id = m.callable(a[0]).and_then(|(head, _)| m.dynamic(head))?;
        m.database[id].clauses.erase_all();
        m.drop_erased(id);
        Ok(true)
    }),
    ("$predicates", 1, predicates),
    ("$load", 3, load),
    ("$warn", 1, |m, a| {
        let warning = Diagnostic::warning(m.name(a[0])?);
        m.host.warn(warning);
        Ok(true)
    }),
    ("$cut", 1, |m, a| {
        let barrier = m.heap.deref(a[0]);
        if barrier.is(Tag::Barrier) {
            m.cut(barrier.index());
        }
        Ok(true)
    }),
    ("throw", 1, |m, a| Err(if m.is_var(a[0]) { m.instantiation_error() } else { Box::new(Signal::Throw(a[0])) })),
    ("halt", 1, |m, a| Err(Box::new(Signal::Halt(m.integer(a[0])? as u8)))),
    ("undefined", 0, |m, _| {
        m.delay_undefined();
        Ok(true)
    }),
    ("$swap_delays", 2, |m, a| {
        let (old, new) = (m.delays, m.heap.deref(a[1]));
        m.delays = if m.heap.principal(new) == crate::table::DELAY { new } else { Cell::NONE };
        Ok(m.heap.unify(a[0], if old == Cell::NONE { m.heap.nil } else { old }))
    }),
    ("$outside_tables", 1, |m, a| match m.tables.is_evaluating() {
        true => Err(outside_tables_error(m, a[0])),
        false => Ok(true),
    }),
    ("abolish_all_tables", 0, |m, _| abolish_tables(m, None)),
    ("$abolish_tables", 1, |m, a| {
        let (head, _) = m.callable(a[0])?;
        let id = m.database.user(head);
        abolish_tables(m, Some(id))
    }),
    ("$kept", 3, kept_answers),
    ("$keep", 4, keep_answer),
    ("$operator", 3, |m, a| {
        let (priority, specifier, name) = (m.integer(a[0])?, m.name(a[1])?, m.name(a[2])?);
        m.operators.define(priority, &specifier, &name).and(Ok(true)).map_err(|error| match error {
            OperatorError::Priority => m.domain_error("operator_priority", a[0]),
            OperatorError::Specifier => m.domain_error("operator_specifier", a[1]),
            OperatorError::Name => m.error("permission_error", &["modify", "operator"], Some(a[2]), None),
        })
    }),
    ("$operators", 1, |m, a| {
        let mut terms = Vec::new();
        for (name, operator) in m.operators.iter() {
            let parts = [Cell::count(operator.priority as usize), m.heap.atom(operator.specifier()), m.heap.atom(name)];
            terms.push(m.heap.term("op", &parts));
        }
        m.unify_list(a[0], &terms)
    }),
    ("cputime", 1, |m, a| m.unify_number(a[0], Number::Float(m.cpu_seconds()))),
    ("walltime", 1, |m, a| m.unify_number(a[0], Number::Float(m.started.elapsed().as_secs_f64()))),
    ("$lap", 3, |m, a| {
        let (clock, now) = (m.natural(a[0])?.min(1), m.evaluate(a[1])?.to_float());
        let before = std::mem::replace(&mut m.laps[clock], now);
        m.unify_number(a[2], Number::Float(now - before))
    }),
    ("$table_counts", 2, |m, a| {
        let [opened, answers] = [m.tables.opened, m.tables.answer_count].map(|count| Cell::count(count as usize));
        Ok(m.heap.unify(a[0], opened) && m.heap.unify(a[1], answers))
    }),
];

impl Machine<'_> {
    pub(super) fn cpu_seconds(&self) -> f64 {
        self.host.cpu_time().as_secs_f64()
    }

    /// The predicate of this name, which is made dynamic unless it has static clauses.
    fn dynamic(&mut self, indicator: Indicator) -> Flow<PredicateId> {
        let id = self.database.user(indicator);
        if !self.database[id].dynamic {
            if self.database[id].clauses.alive() > 0 || self.is_reserved(indicator) {
                return Err(self.static_predicate("modify", id));
            }
            self.database[id].define();
            self.database[id].dynamic = true;
            self.reserve_registers(indicator.arity + 1);
        }
        Ok(id)
    }
}

fn assert(m: &mut Machine<'_>, clause: Cell, at_front: bool) -> Flow<bool> {
    let (mut indicator, mut head) = m.callable(clause)?;
    let mut body = None;
    if m.heap.spelling(head) == Some((":-", 2)) {
        body = Some(m.heap.argument(head, 1)).filter(|&body| m.heap.spelling(body) != Some(("true", 0)));
        (indicator, head) = m.callable(m.heap.argument(head, 0))?;
    }
    let id = m.dynamic(indicator)?;
    let Some(body) = body else {
        m.template.clear();
        m.template.extend((0..indicator.arity).map(|place| m.heap.argument(head, place)));
        m.heap.intern_row(&m.template, &mut m.row)?;
        m.database[id].clauses.add(&m.row, Body::FACT, at_front, &mut m.heap);
        return Ok(true);
    };
    let (rule, mut tree) = (m.heap.term(":-", &[head, body]), Tree::default());
    m.heap.to_tree(rule, true, &mut tree)?;
    let refused = |m: &mut Machine<'_>, why: &str| m.error("type_error", &["callable"], Some(body), Some(why));
    m.add_clause(id, &tree, Origin::Asserted, at_front).and(Ok(true)).map_err(|fault| refused(m, fault.message()))
}

/// `'$predicates'(List)`: the program's predicates, each as `predicate(Name, Arity, Clauses, Properties)`.
fn predicates(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let mut terms = Vec::new();
    for predicate in m.database.of_user().filter(|predicate| predicate.is_defined()) {
        let Indicator { name, arity } = predicate.indicator;
        if m.heap.store.text(name).is_some_and(|name| !name.starts_with('$')) {
            let tabled = matches!(predicate.kind, Kind::Tabled).then_some("tabled");
            let properties = [if predicate.dynamic { "dynamic" } else { "static" }].into_iter().chain(tabled);
            let properties: Vec<Cell> = properties.map(|property| m.heap.atom(property)).collect();
            let (count, properties) = (Cell::count(predicate.clauses.alive()), m.heap.list(&properties));
            terms.push(m.heap.term("predicate", &[Cell::atom(name), Cell::count(arity), count, properties]));
        }
    }
    m.unify_list(a[0], &terms)
}

/// `'$load'(File, How, Goals)`: loads a file as `static`, `dynamic` or `once`, and gives its directives as goals.
fn load(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let (name, how) = (m.any_text(a[0])?, m.name(a[1])?);
    let Some(path) = m.host.locate(Path::new(&name), m.site_span()) else {
        return Err(m.file_error(a[0], &std::io::ErrorKind::NotFound.into()));
    };
    if !m.loaded.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) && how == "once" {
        return m.unify_list(a[2], &[]);
    }
    let items = m.host.read_file(&path, &mut m.operators, m.heap.store)?;
    let mut goals = Vec::new();
    for (goal, span) in m.load_items(&items, if how == "dynamic" { Loading::Dynamic } else { Loading::Consult })? {
        let place = m.heap.atom(&format!("the directive at {} failed", m.host.place(span)));
        goals.push(m.heap.term("-", &[Cell::atom(m.database[goal].indicator.name), place]));
    }
    m.check_limits()?;
    m.unify_list(a[2], &goals)
}

fn outside_tables_error(m: &mut Machine<'_>, name: Cell) -> Box<Signal> {
    let message = format!("`{}` cannot be called while a tabled goal is being evaluated", m.quote(name));
    m.error("permission_error", &["access", "incomplete_table"], Some(name), Some(&message))
}

fn abolish_tables(m: &mut Machine<'_>, only: Option<PredicateId>) -> Flow<bool> {
    if m.tables.is_evaluating() {
        let name = m.heap.atom(if only.is_some() { "abolish_table_pred" } else { "abolish_all_tables" });
        return Err(outside_tables_error(m, name));
    }
    let read = m.choices.iter().filter_map(|choice| match choice.alternative {
        Alternative::Answers { table, .. } => Some(table),
        _ => None,
    });
    let in_use: HashSet<_> = read.collect();
    m.tables.abolish(only, |table| in_use.contains(&table));
    Ok(true)
}
