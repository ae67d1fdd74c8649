//! Answer subsumption: tables that keep only the best answers for each key.
//!
//! The arguments with modes are no part of the subgoal: they are solved for as new variables, which come last in an
//! answer. The library's `'$merge'/4` compares each derived answer with those kept, as it may call the user's code.

use super::{TableId, Truth};
use crate::compile::code::Address;
use crate::database::PredicateId;
use crate::heap::Cell;
use crate::machine::{Flow, Machine};
use tercet_model::clause::Mode;

impl Machine<'_> {
    pub(super) fn call_with_modes(&mut self, predicate: PredicateId, negated: bool) -> Flow<Address> {
        let modes = self.database[predicate].tabling.modes.clone();
        if negated {
            let name = self.describe(predicate);
            return Err(self.miscellaneous_error(&format!("`tnot` cannot negate `{name}`, which has answer modes")));
        }
        let columns: Vec<usize> = (0..modes.len()).filter(|&column| modes[column] != Mode::Key).collect();
        let given: Vec<Cell> =
            columns.iter().map(|&c| std::mem::replace(&mut self.registers[c], self.heap.nil)).collect();
        let solved: Vec<Cell> = columns.iter().map(|_| self.heap.variable()).collect();
        let [given, new] = [&given, &solved].map(|terms| self.heap.list(terms));
        self.push_goal("=", &[given, new]);
        self.intern_subgoal(modes.len())?;
        let key = self.heap.list(&self.template);
        self.template.extend_from_slice(&solved);
        if let Some(table) = self.tables.find(predicate, &self.row) {
            return self.consume(table, false);
        }
        let table = self.open_generator(predicate, false);
        columns.iter().zip(solved).for_each(|(&column, variable)| self.registers[column] = variable);
        let mode_terms: Vec<Cell> = modes.iter().filter_map(|&mode| self.mode_term(mode)).collect();
        let mode_list = self.heap.list(&mode_terms);
        self.push_goal("$merge", &[mode_list, Cell::count(table.0 as usize), key, new]);
        self.resolve(predicate)
    }

    fn mode_term(&mut self, mode: Mode) -> Option<Cell> {
        Some(match mode {
            Mode::Key => return None,
            Mode::Min => self.heap.atom("min"),
            Mode::Max => self.heap.atom("max"),
            Mode::First => self.heap.atom("first"),
            Mode::Last => self.heap.atom("last"),
            Mode::Lattice(join) => self.heap.term("lattice", &[Cell::atom(join)]),
            Mode::Order(order) => self.heap.term("po", &[Cell::atom(order)]),
        })
    }

    /// The place in the completion stack of the table that `term` numbers.
    fn subgoal_of(&self, term: Cell) -> Option<usize> {
        let number = self.heap.deref(term).index();
        (number < self.tables.tables.len()).then(|| self.tables.place(TableId(number as u32)))?
    }
}

/// `'$kept'(Table, Key, Kept)`: the answers kept for a key, each as `Number-Values`.
pub fn kept_answers(machine: &mut Machine<'_>, arguments: &[Cell]) -> Flow<bool> {
    let Some(place) = machine.subgoal_of(arguments[0]) else { return Ok(false) };
    if machine.delays != Cell::NONE {
        return Err(
            machine.miscellaneous_error("a table with answer modes cannot take an answer that may be undefined")
        );
    }
    machine.combinations[machine.rule as usize] += 1;
    let key = machine.list(arguments[1])?;
    let Machine { heap, tables, row, .. } = machine;
    heap.intern_row(&key, row)?;
    let (subgoal, mut kept) = (&tables.stack[place], Vec::new());
    for &answer in subgoal.special.get(&row[..]).into_iter().flatten() {
        let (terms, _) = heap.instantiate_row(tables[subgoal.table].answers.row(answer as usize));
        for (&own, &stored) in key.iter().zip(&terms) {
            heap.unify(own, stored);
        }
        let values = heap.list(&terms[key.len()..]);
        kept.push(heap.term("-", &[Cell::count(answer as usize), values]));
    }
    let kept = heap.list(&kept);
    Ok(heap.unify(arguments[2], kept))
}

/// `'$keep'(Table, Key, Values, Beaten)`: adds an answer in place of those with the numbers `Beaten`, and fails.
pub fn keep_answer(machine: &mut Machine<'_>, arguments: &[Cell]) -> Flow<bool> {
    let Some(place) = machine.subgoal_of(arguments[0]) else { return Ok(false) };
    let (key, values, beaten) = (machine.list(arguments[1])?, machine.list(arguments[2])?, machine.list(arguments[3])?);
    let Machine { heap, tables, row, .. } = machine;
    heap.intern_row(&[&key[..], &values].concat(), row)?;
    tables.grow(place, |subgoal, answers| {
        if row.len() != answers.width {
            return;
        }
        let kept = subgoal.special.entry(row[..key.len()].into()).or_default();
        kept.retain(|&mut answer| {
            let stays = !beaten.contains(&Cell::count(answer as usize));
            if !stays {
                answers.set_truth(answer as usize, Truth::False);
            }
            stays
        });
        kept.push(answers.len() as u32);
        answers.open |= !heap.numbered.is_empty();
        answers.push(row, None);
    });
    Ok(false)
}
