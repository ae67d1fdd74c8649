//! Tables, and their evaluation by SLG resolution (Chen and Warren) with local scheduling.
//!
//! The first call of a subgoal runs its clauses, whose continuation only adds answers to the table. A call of an
//! incomplete subgoal is suspended as a consumer. Incomplete subgoals form a stack, cut into strong components as in
//! the path-based algorithm: a call of one merges all components above it. When the oldest subgoal of a component,
//! its leader, has run out of clauses, it returns answers to consumers until none is new. Then the component is
//! complete.

mod answers;
mod evaluate;
mod forward;
mod modes;
mod negation;
mod residual;
mod subsume;
mod words;

pub use answers::{Answers, Truth};
pub use forward::Projection;
pub use modes::{keep_answer, kept_answers};
pub use negation::DELAY;

use crate::database::{PredicateId, extend_key};
use crate::heap::Record;
use answers::AnswerSet;
use foldhash::HashMap;
use hashbrown::HashTable;
use negation::{Conditional, Delay};
use smallvec::SmallVec;
use std::ops::{Index, IndexMut, Range};
use subsume::{Generals, Selector, Specialisation};
use tercet_model::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TableId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// At this place in the completion stack.
    Incomplete(u32),
    Complete,
    /// Given up by an exception, or abolished.
    Dropped,
    /// No subgoal's table: it collects a query's answers, duplicates included.
    Results,
}

pub struct Table {
    pub predicate: PredicateId,
    pub status: Status,
    /// The subgoal's arguments. An answer binds its variables, in the order of their markers.
    arguments: SmallVec<[Value; 4]>,
    pub answers: Answers,
}

/// What is done with each answer of a table.
enum Action {
    /// Go on with a continuation. The record holds it, its delays, and the variables that an answer binds.
    Resume(Record),
    /// Add it to another table, as the last goal of a clause of that table.
    Forward(Projection),
    /// Add it to the table of a more specific subgoal, if it is an instance of that.
    Specialise(Box<Specialisation>),
}

struct Consumer {
    action: Action,
    /// How many answers it has had.
    seen: usize,
    rule: u32,
}

/// A negation that waits for an incomplete table.
struct Waiter {
    table: TableId,
    record: Record,
    rule: u32,
}

/// What a table needs only until it is complete.
struct Subgoal {
    table: TableId,
    set: AnswerSet,
    /// The answers that are not known to be true. With answer modes, the answers kept for each key.
    special: HashMap<Box<[Value]>, SmallVec<[u32; 4]>>,
    consumers: Vec<Consumer>,
    /// The consumers before `scanned` have each had at least `scanned_answers` answers.
    scanned: usize,
    scanned_answers: usize,
    queued: bool,
    /// The place of its generator's choice point.
    choice: usize,
    /// The lengths of the lists of work, waiters and conditional answers when it was called.
    marks: [usize; 3],
    /// Its place in the list of work, while it is a leader.
    cursor: usize,
}

#[derive(Default)]
pub struct Tables {
    tables: Vec<Table>,
    free: Vec<TableId>,
    by_subgoal: HashTable<TableId>,
    stack: Vec<Subgoal>,
    /// The places in `stack` at which components start.
    leaders: Vec<u32>,
    /// The tables that may have a consumer with answers to take. Each leader owns a suffix, as of the next two lists.
    work: Vec<TableId>,
    waiters: Vec<Waiter>,
    conditionals: Vec<Conditional>,
    generals: HashMap<PredicateId, Generals>,
    selectors: HashMap<TableId, Vec<Selector>>,
    /// How many tables were opened, and how many answers the complete ones have.
    pub opened: u64,
    pub answer_count: u64,
}

#[inline]
fn hash(predicate: PredicateId, arguments: &[Value]) -> u64 {
    arguments.iter().fold(u64::from(predicate.0) << 32, |key, value| extend_key(key, value.word().into()))
}

impl Tables {
    #[inline]
    fn find(&self, predicate: PredicateId, arguments: &[Value]) -> Option<TableId> {
        let same = |&id: &TableId| self[id].predicate == predicate && self[id].arguments.iter().eq(arguments);
        self.by_subgoal.find(hash(predicate, arguments), same).copied()
    }

    fn add(&mut self, table: Table) -> TableId {
        let Some(id) = self.free.pop() else {
            self.tables.push(table);
            return TableId(self.tables.len() as u32 - 1);
        };
        self[id] = table;
        id
    }

    pub fn open_results(&mut self, predicate: PredicateId, width: usize) -> TableId {
        self.add(Table { predicate, status: Status::Results, arguments: SmallVec::new(), answers: Answers::new(width) })
    }

    /// Drops a table that is not incomplete, and gives its answers.
    pub fn take_answers(&mut self, id: TableId) -> Answers {
        self.forget(id);
        self[id].status = Status::Dropped;
        std::mem::take(&mut self[id].answers)
    }

    /// Opens the table of a new subgoal, as a component of its own.
    fn open(&mut self, predicate: PredicateId, arguments: &[Value], width: usize, choice: usize) -> TableId {
        let place = self.stack.len() as u32;
        let (status, answers) = (Status::Incomplete(place), Answers::new(width));
        let table = self.add(Table { predicate, status, arguments: SmallVec::from_slice(arguments), answers });
        let rehash = |id: &TableId| hash(self.tables[id.0 as usize].predicate, &self.tables[id.0 as usize].arguments);
        self.by_subgoal.insert_unique(hash(predicate, arguments), table, rehash);
        self.leaders.push(place);
        self.stack.push(Subgoal {
            table,
            set: AnswerSet::default(),
            special: HashMap::default(),
            consumers: Vec::new(),
            scanned: 0,
            scanned_answers: 0,
            queued: false,
            choice,
            marks: [self.work.len(), self.waiters.len(), self.conditionals.len()],
            cursor: self.work.len(),
        });
        self.opened += 1;
        table
    }

    #[inline(always)]
    fn place(&self, table: TableId) -> Option<usize> {
        if let Status::Incomplete(place) = self[table].status { Some(place as usize) } else { None }
    }

    /// The place of `table` in the completion stack, if it leads the newest component.
    #[inline]
    fn leading(&self, table: TableId) -> Option<usize> {
        self.place(table).filter(|&place| self.leaders.last() == Some(&(place as u32)))
    }

    /// Notes that the running code depends on the subgoal at `place`.
    #[inline]
    fn depend_on(&mut self, place: usize) {
        while self.leaders.pop_if(|leader| *leader as usize > place).is_some() {}
    }

    #[inline]
    fn add_consumer(&mut self, place: usize, action: Action, rule: u32) {
        self.depend_on(place);
        let subgoal = &mut self.stack[place];
        subgoal.consumers.push(Consumer { action, seen: 0, rule });
        if self.tables[subgoal.table.0 as usize].answers.len() > 0 && !std::mem::replace(&mut subgoal.queued, true) {
            self.work.push(subgoal.table);
        }
    }

    /// Lets `insert` add answers to an incomplete table, and schedules its consumers if it did.
    #[inline(always)]
    fn grow(&mut self, place: usize, insert: impl FnOnce(&mut Subgoal, &mut Answers)) {
        let subgoal = &mut self.stack[place];
        let answers = &mut self.tables[subgoal.table.0 as usize].answers;
        let before = answers.len();
        insert(subgoal, answers);
        if answers.len() > before && !subgoal.queued && !subgoal.consumers.is_empty() {
            (subgoal.queued, subgoal.scanned) = (true, 0);
            self.work.push(subgoal.table);
        }
    }

    /// Adds an answer that holds if `delays` do.
    #[inline]
    fn add_answer(&mut self, table: TableId, row: &[Value], open: bool, delays: Vec<Delay>) {
        self[table].answers.open |= open;
        match self[table].status {
            Status::Incomplete(place) if delays.is_empty() && self[table].answers.all_true() => {
                self.grow(place as usize, |subgoal, answers| subgoal.set.insert_row(row, answers));
            }
            Status::Incomplete(place) => self.add_among_conditionals(place as usize, row, delays),
            Status::Results => {
                let answers = &mut self[table].answers;
                if !delays.is_empty() {
                    answers.set_truth(answers.len(), Truth::Undefined);
                }
                answers.push(row, None);
            }
            Status::Complete | Status::Dropped => {}
        }
    }

    /// The next consumer in the leader's component that has answers to take: its subgoal's place, its own, and those.
    #[inline]
    fn next_consumer(&mut self, leader: usize) -> Option<(usize, usize, Range<usize>)> {
        loop {
            let table = *self.work.get(self.stack[leader].cursor)?;
            if let Some(place) = self.place(table).filter(|&place| self.stack[place].queued) {
                let (len, subgoal) = (self[table].answers.len(), &mut self.stack[place]);
                if subgoal.scanned == 0 {
                    subgoal.scanned_answers = len;
                }
                while let Some(consumer) = subgoal.consumers.get_mut(subgoal.scanned) {
                    subgoal.scanned += 1;
                    if consumer.seen < len {
                        return Some((place, subgoal.scanned - 1, std::mem::replace(&mut consumer.seen, len)..len));
                    }
                }
                subgoal.queued = subgoal.scanned_answers < len;
                if subgoal.queued {
                    subgoal.scanned = 0;
                    self.work.push(table);
                }
            }
            let Subgoal { cursor, marks: [start, ..], .. } = &mut self.stack[leader];
            *cursor += 1;
            if *cursor - *start > 1024 + (self.work.len() - *cursor) {
                self.work.drain(*start..*cursor);
                *cursor = *start;
            }
        }
    }

    /// The answers that a consumer has not had, if there are any. It has had them after this.
    #[inline(always)]
    pub fn unseen(&mut self, table: TableId, consumer: u32) -> Option<Range<usize>> {
        let (len, place) = (self[table].answers.len(), self.place(table)?);
        let seen = &mut self.stack[place].consumers[consumer as usize].seen;
        (*seen < len).then(|| std::mem::replace(seen, len)..len)
    }

    /// Completes the newest component, whose leader is at `leader`.
    fn complete(&mut self, leader: usize) {
        let [work, waiters, conditionals] = self.stack[leader].marks;
        self.work.truncate(work);
        self.waiters.truncate(waiters);
        if self.conditionals.len() > conditionals {
            let conditionals = self.conditionals.split_off(conditionals);
            self.resolve_conditionals(&conditionals);
        }
        self.leaders.pop();
        while self.stack.len() > leader
            && let Some(Subgoal { table: id, .. }) = self.stack.pop()
        {
            if !self[id].answers.all_true() {
                self.selectors.remove(&id);
            }
            self[id].status = Status::Complete;
            self[id].answers.finish();
            self.answer_count += self[id].answers.len() as u64;
        }
    }

    /// Gives up an incomplete table and all newer ones, whose evaluation an exception has cut short.
    pub fn abandon(&mut self, table: TableId) {
        let Some(place) = self.place(table) else { return };
        let [_, waiters, conditionals] = self.stack[place].marks;
        self.waiters.truncate(waiters);
        self.conditionals.truncate(conditionals);
        self.leaders.retain(|&leader| (leader as usize) < place);
        for subgoal in self.stack.split_off(place) {
            self.forget(subgoal.table);
            self[subgoal.table].status = Status::Dropped;
        }
    }

    /// Makes the next call of a table's subgoal open a new one.
    fn forget(&mut self, table: TableId) {
        let key = hash(self[table].predicate, &self[table].arguments);
        if let Ok(entry) = self.by_subgoal.find_entry(key, |&id| id == table) {
            entry.remove();
        }
        self.selectors.remove(&table);
    }

    pub fn find_complete(&self, predicate: PredicateId, arguments: &[Value]) -> Option<TableId> {
        self.find(predicate, arguments).filter(|&table| self[table].status == Status::Complete)
    }

    pub fn is_evaluating(&self) -> bool {
        !self.stack.is_empty()
    }

    /// Forgets the tables of one predicate, or all. No table may be incomplete; those `in_use` keep their answers.
    pub fn abolish(&mut self, only: Option<PredicateId>, in_use: impl Fn(TableId) -> bool) {
        self.generals.retain(|&predicate, _| only.is_some_and(|only| only != predicate));
        self.work.clear();
        self.free.clear();
        for id in (0..self.tables.len() as u32).rev().map(TableId) {
            if self[id].status == Status::Complete && only.is_none_or(|only| only == self[id].predicate) {
                self.forget(id);
                self[id].status = Status::Dropped;
            }
            if self[id].status == Status::Dropped && !in_use(id) {
                self[id].answers = Answers::default();
                self.free.push(id);
            }
        }
    }

    /// Among the newest incomplete tables, the largest, and the answers of them all.
    pub fn incomplete(&self) -> (Option<&Table>, u64) {
        const LOOKED_AT: usize = 1 << 14;
        let tables = self.stack.iter().rev().take(LOOKED_AT).map(|subgoal| &self[subgoal.table]);
        let answers = tables.clone().map(|table| table.answers.len() as u64).sum();
        (tables.max_by_key(|table| table.answers.len()), answers)
    }
}

impl Index<TableId> for Tables {
    type Output = Table;

    #[inline(always)]
    fn index(&self, id: TableId) -> &Table {
        &self.tables[id.0 as usize]
    }
}

impl IndexMut<TableId> for Tables {
    #[inline(always)]
    fn index_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.0 as usize]
    }
}
