//! A loaded program, and the questions that can be put to it.

use crate::compile::Origin;
use crate::compile::code::{ANSWER, DONE};
use crate::database::{Kind, PredicateId};
use crate::heap::{Cell, Tag};
use crate::machine::{Loading, Machine, Signal};
use crate::table::{Answers, TableId, Truth};
use crate::{Host, rules};
use foldhash::{HashMap, HashSet};
use std::io::Write;
use tercet_model::clause::{Indicator, Tree};
use tercet_model::{Atom, Diagnostic, Expr, Program, RelationId, Rows, Span, Stop, Store, Value, Var};

/// Why a goal has neither succeeded nor failed.
#[derive(Debug)]
pub enum Interruption {
    Fault(Diagnostic),
    /// The program called `halt` with this exit code.
    Halted(u8),
}

impl From<Diagnostic> for Interruption {
    fn from(fault: Diagnostic) -> Self {
        Interruption::Fault(fault)
    }
}

/// The instances of a goal, in the order of their finding. A variable left in one is `'$VAR'(N)`.
#[derive(Debug)]
pub struct Solutions {
    pub rows: Rows,
    /// The places of the rows that are undefined in the well-founded model, in rising order.
    pub undefined: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub tables: u64,
    /// The answers of all tables that were completed.
    pub answers: u64,
    /// How often the body of each rule of a tabled predicate held, in the order of the rules.
    pub combinations: Vec<(Span, u64)>,
}

pub struct Engine<'a> {
    machine: Machine<'a>,
    /// The predicate of each relation.
    predicates: Vec<PredicateId>,
    directives: Vec<(PredicateId, Span)>,
    /// Relations are sets, so a fact that is given twice is one answer.
    sets: bool,
    /// The predicate whose most general table was handed over as a result, and its size.
    taken: Option<(PredicateId, usize)>,
}

impl<'a> Engine<'a> {
    /// An engine without a program. What the program writes goes to `output`.
    pub fn new(
        store: &'a mut Store,
        host: &'a mut dyn Host,
        output: &'a mut dyn Write,
        stop: &'a Stop,
    ) -> Result<Self, Diagnostic> {
        let mut machine = Machine::new(store, host, output, stop);
        machine.load_library()?;
        Ok(Engine { machine, predicates: Vec::new(), directives: Vec::new(), sets: false, taken: None })
    }

    /// Loads the program's clauses or, if it has none, the rules that the `wanted` relations depend on.
    pub fn load(&mut self, program: &Program, wanted: &[RelationId]) -> Result<(), Diagnostic> {
        let (machine, clauses) = (&mut self.machine, &program.clauses);
        self.sets = !clauses.primary;
        for (number, relation) in program.relations.iter().enumerate() {
            // A relation's name need not be free in Prolog, nor unique.
            let name = if self.sets { format!("{}#{number}", relation.name) } else { relation.name.clone() };
            let name = machine.heap.store.symbol(&name);
            self.predicates.push(machine.database.user(Indicator { name, arity: relation.arity() }));
        }
        if clauses.primary {
            machine.operators.clone_from(&clauses.operators);
            self.directives = machine.load_items(&clauses.items, Loading::Program)?;
        } else {
            self.load_rules(program, wanted)?;
        }
        for (number, (relation, &id)) in program.relations.iter().zip(&self.predicates).enumerate() {
            let restated = clauses.restated_facts.get(number).copied().unwrap_or(0);
            if self.sets || relation.declared || relation.facts.len() > restated {
                self.machine.definable(self.machine.database[id].indicator, relation.span, Loading::Program)?;
                self.machine.add_facts(id, &relation.facts, restated);
            }
        }
        Ok(())
    }

    fn load_rules(&mut self, program: &Program, wanted: &[RelationId]) -> Result<(), Diagnostic> {
        let mut rules_of: HashMap<RelationId, Vec<usize>> = HashMap::default();
        program
            .rules
            .iter()
            .enumerate()
            .for_each(|(place, rule)| rules_of.entry(rule.head.relation).or_default().push(place));
        let (mut needed, mut pending) = (HashSet::default(), wanted.to_vec());
        while let Some(id) = pending.pop() {
            if !needed.insert(id) {
                continue;
            }
            let relation = &program[id];
            let features = [
                (relation.equivalence, "equivalence relations"),
                (!relation.keys.is_empty(), "choice domains"),
                (relation.size_limit.is_some(), "size limits"),
                (program.subsumptions.iter().any(|rule| rule.head.relation == id), "subsumption rules"),
            ];
            if let Some((_, feature)) = features.into_iter().find(|&(used, _)| used) {
                return Err(rules::lacks(feature, relation.span));
            }
            for literal in rules_of.get(&id).into_iter().flatten().flat_map(|&place| &program.rules[place].body) {
                literal.each_atom(&mut |atom, _| pending.push(atom.relation));
            }
        }
        let machine = &mut self.machine;
        let names: Vec<Value> = self.predicates.iter().map(|&id| machine.database[id].indicator.name).collect();
        for rule in program.rules.iter().filter(|rule| needed.contains(&rule.head.relation)) {
            let id = self.predicates[rule.head.relation.index()];
            let clause = rules::clause(rule, &names, &mut machine.operations, machine.heap.store)?;
            machine.database[id].kind = Kind::Tabled;
            machine.add_clause(id, &clause, Origin::Source, false)?;
        }
        Ok(())
    }

    /// Runs the program's directives in order. One that fails gives a warning.
    pub fn run_directives(&mut self) -> Result<(), Interruption> {
        for (goal, span) in std::mem::take(&mut self.directives) {
            if !self.once(goal, span)? {
                self.machine.host.warn(Diagnostic::warning("this directive failed").at(span));
            }
        }
        Ok(())
    }

    /// Runs a goal up to its first solution, and says whether it has one.
    pub fn run_goal(&mut self, goal: &Tree) -> Result<bool, Interruption> {
        let predicate = self.machine.compile_goal(goal)?;
        self.once(predicate, goal.span(goal.root))
    }

    fn once(&mut self, goal: PredicateId, span: Span) -> Result<bool, Interruption> {
        self.machine.reset(span);
        self.machine.continuation = Machine::frame(&mut self.machine.heap, DONE, Cell::NONE, &[]);
        self.run(goal)
    }

    fn run(&mut self, predicate: PredicateId) -> Result<bool, Interruption> {
        let outcome = self.machine.run(predicate);
        let flushed = self.machine.streams.flush_all();
        match outcome {
            Ok(succeeded) => Ok(flushed.and(Ok(succeeded))?),
            Err(Signal::Halt(code)) => Err(flushed.map_or_else(Interruption::Fault, |()| Interruption::Halted(code))),
            Err(Signal::Fault(fault)) => Err(fault.into()),
            Err(Signal::Throw(_)) => unreachable!("the machine turns an uncaught ball into a fault"),
        }
    }

    /// For each goal, all its instances that are true or undefined.
    pub fn solve(&mut self, goals: &[Atom]) -> Result<Vec<Solutions>, Interruption> {
        goals.iter().enumerate().map(|(place, goal)| self.solve_one(goal, place + 1 == goals.len())).collect()
    }

    fn solve_one(&mut self, goal: &Atom, last: bool) -> Result<Solutions, Interruption> {
        let (machine, predicate) = (&mut self.machine, self.predicates[goal.relation.index()]);
        machine.reset(goal.span);
        let mut variables = HashMap::default();
        let arguments = goal.arguments.iter().map(|argument| machine.pattern(argument, &mut variables));
        let arguments: Option<Vec<Cell>> = arguments.collect();
        let arguments = arguments.ok_or_else(|| rules::lacks("operations in a query", goal.span))?;
        machine.reserve_registers(arguments.len() + 1);
        machine.registers[..arguments.len()].copy_from_slice(&arguments);
        let tabled = matches!(machine.database[predicate].kind, Kind::Tabled);
        let general =
            (0..arguments.len()).all(|i| arguments[i].is(Tag::Ref) && !arguments[..i].contains(&arguments[i]));
        // Such a goal's table is the result, and needs no copying if no other goal can want it.
        if last && tabled && general && machine.database[predicate].tabling.modes.is_empty() {
            machine.continuation = Machine::frame(&mut machine.heap, DONE, Cell::NONE, &[]);
            self.run(predicate)?;
            let table = self.general_table(predicate).expect("a tabled call returns only once its table is complete");
            let answers = self.machine.tables.take_answers(table);
            self.taken = Some((predicate, answers.len()));
            return Ok(self.solutions(answers, false));
        }
        let results = machine.tables.open_results(predicate, arguments.len());
        machine.continuation = Machine::frame(&mut machine.heap, ANSWER, Cell::count(results.0 as usize), &arguments);
        self.run(predicate)?;
        let answers = self.machine.tables.take_answers(results);
        Ok(self.solutions(answers, self.sets && !tabled))
    }

    /// The complete table of the call whose arguments are all different variables.
    fn general_table(&self, predicate: PredicateId) -> Option<TableId> {
        let markers = self.machine.heap.markers().get(..self.machine.database[predicate].indicator.arity)?;
        self.machine.tables.find_complete(predicate, markers)
    }

    fn solutions(&mut self, answers: Answers, drop_repeats: bool) -> Solutions {
        let places = 0..if answers.all_true() { 0 } else { answers.len() };
        let undefined = places.filter(|&answer| answers.truth(answer) == Truth::Undefined).collect();
        if answers.width > 0 && !answers.open && !drop_repeats {
            return Solutions { rows: Rows::from_values(answers.width, answers.into_values()), undefined };
        }
        let (mut rows, mut seen, mut ground) = (Rows::new(answers.width), HashSet::default(), Vec::new());
        for row in (0..answers.len()).map(|answer| answers.row(answer)).filter(|&row| !drop_repeats || seen.insert(row))
        {
            let interned = self.machine.heap.tentatively(|heap| {
                let (terms, variables) = heap.instantiate_row(row);
                for (number, variable) in variables.into_iter().enumerate() {
                    let name = heap.term("$VAR", &[Cell::count(number)]);
                    heap.unify(variable, name);
                }
                heap.intern_row(&terms, &mut ground)
            });
            debug_assert!(interned.is_ok(), "a row has no cycle");
            rows.push(&ground);
        }
        Solutions { rows, undefined }
    }

    /// How many tuples a relation has, if it is all facts or the table of its most general subgoal is complete.
    pub fn size(&self, relation: RelationId) -> Option<u64> {
        let id = *self.predicates.get(relation.index())?;
        let predicate = &self.machine.database[id];
        let size = match predicate.kind {
            Kind::Clauses if predicate.clauses.is_flat() => predicate.clauses.alive(),
            Kind::Tabled => match self.taken {
                Some((taken, size)) if taken == id => size,
                _ => self.machine.tables[self.general_table(id)?].answers.len(),
            },
            _ => return None,
        };
        Some(size as u64)
    }

    /// The tables and clauses, which may take long to free.
    pub fn into_remains(self) -> impl Send + use<> {
        (self.machine.tables, self.machine.database)
    }

    pub fn statistics(&self) -> Statistics {
        let Machine { tables, rule_spans, combinations, .. } = &self.machine;
        let combinations = rule_spans.iter().copied().zip(combinations.iter().copied()).skip(1).collect();
        Statistics { tables: tables.opened, answers: tables.answer_count, combinations }
    }
}

impl Machine<'_> {
    /// The term for an argument of a query, unless it has an operation.
    fn pattern(&mut self, expr: &Expr, variables: &mut HashMap<Var, Cell>) -> Option<Cell> {
        Some(match expr {
            Expr::Var(var) => *variables.entry(*var).or_insert_with(|| self.heap.variable()),
            Expr::Wildcard => self.heap.variable(),
            Expr::Const(value) => self.heap.image(*value),
            Expr::Compound(name, parts) => {
                let parts: Option<Vec<Cell>> = parts.iter().map(|part| self.pattern(part, variables)).collect();
                self.heap.structure(*name, &parts?)
            }
            Expr::Apply(..) => return None,
        })
    }
}
