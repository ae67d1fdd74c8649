//! The evaluation of one stratum, round by round.
//!
//! The first round runs the rules that are not recursive. Each later round runs the others: naive evaluation over all
//! tuples, semi-naive evaluation with one atom at a time restricted to what the round before added (Bancilhon).

use crate::{Database, Method, Rule, RuleCost, Runner, Settings, Variant};
use rayon::prelude::*;
use tercet_model::{Diagnostic, RelationId, Store};
use tercet_store::{Index, Relation};

/// Committing fewer tuples than this is not worth another thread.
const PARALLEL_COMMIT: u64 = 1 << 12;

pub struct Fixpoint<'a, R: Rule> {
    pub runner: Runner<'a, R>,
    /// Places among the runner's variants.
    base: Vec<usize>,
    pub recursive: Vec<usize>,
    /// Those that remove new tuples, and those that remove tuples because of new ones.
    subsumptions: [Vec<usize>; 2],
    limits: Vec<(RelationId, u64)>,
}

impl<'a, R: Rule> Fixpoint<'a, R> {
    /// The `relations` must have been laid out. Each of the `rules` comes with its place in the program.
    pub fn new(
        relations: &'a [RelationId],
        rules: impl Iterator<Item = (usize, R)>,
        subsumptions: impl Iterator<Item = R>,
        database: &'a mut Database,
        store: &'a mut Store,
        settings: &'a Settings,
    ) -> Self {
        let can_fire = |rule: &R| rule.atoms().iter().all(|&(_, relation)| database.size(relation) != Some(0));
        let (by_delta, exhaustive) = (settings.method != Method::Naive, settings.method != Method::Auto);
        let mut variants = Vec::new();
        for (place, rule) in rules.filter(|(_, rule)| can_fire(rule)) {
            variants.extend(Variant::all(rule, Some(place), relations, by_delta, exhaustive));
        }
        let (recursive, base) = (0..variants.len()).partition(|&variant| variants[variant].is_recursive());
        let derivations = variants.len();
        variants.extend(subsumptions.flat_map(|rule| Variant::all(rule, None, relations, true, false)));
        let (new, old) = (derivations..variants.len()).partition(|&v| variants[v].delta.is_some_and(|(at, _)| at == 0));
        let limits =
            relations.iter().filter_map(|&relation| Some((relation, database[relation].size_limit?))).collect();
        let runner = Runner::new(variants, relations, database, store, settings);
        Fixpoint { runner, base, recursive, subsumptions: [new, old], limits }
    }

    /// Makes the facts pending, and what the rules that are not recursive derive.
    pub fn start(&mut self) -> Result<(), Diagnostic> {
        let relations = self.runner.relations;
        let (pending, database) = self.runner.pending();
        for (pending, &relation) in pending.iter_mut().zip(relations) {
            let stored = &mut database[relation];
            *pending = Relation::index_of(&std::mem::take(&mut stored.facts), stored.full.set_column());
        }
        self.runner.run(&self.base)
    }

    /// Leaves the recursive rules, if there are any, to `recur`. Returns the cost of each variant, with its rule's
    /// place in the program.
    pub fn run(mut self, recur: fn(&mut Self) -> Result<(), Diagnostic>) -> Result<Vec<(usize, RuleCost)>, Diagnostic> {
        let outcome = self.saturate(recur);
        self.runner.take_notes();
        outcome?;
        let cost =
            |variant: &Variant<R>| RuleCost { combinations: Some(variant.combinations), seconds: variant.seconds };
        Ok(self.runner.variants.iter().filter_map(|variant| Some((variant.place?, cost(variant)))).collect())
    }

    fn saturate(&mut self, recur: fn(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.start()?;
        let relations = self.runner.relations;
        if self.recursive.is_empty() && self.only_adds() {
            let (pending, database) = self.runner.pending();
            pending
                .iter_mut()
                .zip(relations)
                .for_each(|(pending, &relation)| database[relation].full.exchange(pending));
        } else if self.recursive.is_empty() {
            self.by_rounds()?;
        } else {
            recur(self)?;
        }
        if !self.subsumptions[0].is_empty() {
            // Indexes over some of the columns still have what was removed.
            relations.iter().for_each(|&relation| self.runner.database[relation].full.keep_only(|_| false));
        }
        Ok(())
    }

    pub fn by_rounds(&mut self) -> Result<(), Diagnostic> {
        self.rounds(|_| true)
    }

    /// Runs rounds until nothing is new, or until `go_on`, which sees each round's deltas, says not to.
    pub fn rounds(&mut self, mut go_on: impl FnMut(&Database) -> bool) -> Result<(), Diagnostic> {
        let mut batch = Vec::new();
        loop {
            self.commit();
            self.subsume()?;
            let Runner { database, relations, variants, .. } = &self.runner;
            if relations.iter().all(|&relation| database[relation].delta.is_empty())
                || self.is_at_limit()
                || !go_on(database)
            {
                return Ok(());
            }
            batch.clear();
            batch.extend(self.recursive.iter().filter(|&&variant| variants[variant].can_fire(database)));
            self.runner.run(&batch)?;
        }
    }

    #[inline]
    fn commit(&mut self) {
        let relations = self.runner.relations;
        let (pending, database) = self.runner.pending();
        if relations.len() == 1 || pending.iter().map(Index::tuples).sum::<u64>() < PARALLEL_COMMIT {
            return pending
                .iter_mut()
                .zip(relations)
                .for_each(|(pending, &relation)| database[relation].commit(pending));
        }
        let mut stored: Vec<_> = database.relations_mut().iter_mut().map(Some).collect();
        let work: Vec<_> =
            relations.iter().filter_map(|relation| stored[relation.index()].take()).zip(pending).collect();
        work.into_par_iter().for_each(|(stored, pending)| stored.commit(pending));
    }

    /// Whether every derived tuple is simply added, and stays.
    pub fn only_adds(&self) -> bool {
        let is_plain = |&relation: &RelationId| self.runner.database[relation].is_plain();
        self.subsumptions[0].is_empty() && self.limits.is_empty() && self.runner.relations.iter().all(is_plain)
    }

    #[inline]
    pub fn is_at_limit(&self) -> bool {
        self.limits.iter().any(|&(relation, limit)| self.runner.database[relation].full.len() >= limit)
    }

    /// Removes dominated tuples: first the new ones, so that of two tuples that dominate each other the older stays.
    #[inline]
    pub fn subsume(&mut self) -> Result<(), Diagnostic> {
        for phase in self.subsumptions.iter().filter(|phase| !phase.is_empty()) {
            let can_fire = |variant: &usize| self.runner.variants[*variant].can_fire(self.runner.database);
            self.runner.run(&phase.iter().copied().filter(can_fire).collect::<Vec<_>>())?;
            let relations = self.runner.relations;
            let (dominated, database) = self.runner.pending();
            for (dominated, &relation) in dominated.iter_mut().zip(relations) {
                database[relation].full.remove(dominated);
                database[relation].delta.remove(dominated);
                dominated.clear();
            }
        }
        Ok(())
    }
}
