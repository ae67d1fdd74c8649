//! Fact-driven evaluation: naive, semi-naive, minimum increment, and the closure operator. This crate is internal to
//! Tercet, and knows neither dialects nor files.
//!
//! Parallel work runs on the current rayon pool. Results, their order and all counts are the same at any pool size.

mod closure;
mod count;
mod database;
mod equivalence;
mod fixpoint;
mod increment;
mod listing;
mod machine;
mod notes;
pub mod proof;
mod round;
mod trial;
mod tuples;
mod variant;

pub use listing::Listing;
pub use tuples::Tuples;

use database::Database;
use fixpoint::Fixpoint;
use notes::Notary;
use tercet_model::{Atom, Diagnostic, Program, Relation, RelationId, Rows, Rule, Stop, Store};
use tercet_plan::closure::Replacement;
use tercet_plan::{Dependencies, Stratum};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Semi-naive, with the closure operator, and free to skip combinations that can give nothing new.
    #[default]
    Auto,
    Naive,
    SemiNaive,
    Increment,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub method: Method,
    pub stop: Stop,
    /// Measure the time that each rule takes.
    pub timed: bool,
}

/// What one rule cost.
#[derive(Clone, Copy, Debug)]
pub struct RuleCost {
    /// Counted as they were met. `None` if the rule was replaced by the closure operator.
    pub combinations: Option<u64>,
    /// Summed over threads.
    pub seconds: f64,
}

/// The outcome of [`evaluate`].
#[derive(Debug)]
pub struct Evaluation {
    database: Database,
    costs: Vec<RuleCost>,
    degrees: count::Known,
}

impl Evaluation {
    /// How many tuples a relation came to have, if it was needed.
    pub fn size(&self, relation: RelationId) -> Option<u64> {
        self.database.size(relation)
    }

    /// The cost of each of the program's rules, in their order.
    pub fn costs(&self) -> &[RuleCost] {
        &self.costs
    }

    /// The tuples of a wanted relation, for writing. Given a store, they come in the order of values. They are
    /// whole only if no stop has been requested by the time that this returns.
    pub fn listing<'a>(&'a mut self, relation: RelationId, sorted_by: Option<&'a Store>) -> Listing<'a> {
        Listing::new(&mut self.database, relation, sorted_by)
    }

    /// The tuples of a wanted relation, in no particular order.
    pub fn rows(&self, relation: RelationId) -> Result<Rows, Diagnostic> {
        let stored = &self.database[relation];
        let mut rows = Rows::new(stored.columns);
        stored.full.try_each(|tuple| self.database.stop.check().map(|()| rows.push(&tuple[..stored.columns])))?;
        Ok(rows)
    }

    /// Takes out the tuples of wanted relations, which must all be different.
    pub fn take(&mut self, relations: &[RelationId]) -> Vec<Tuples> {
        Tuples::take(&mut self.database, relations)
    }

    /// How many combinations a rule has over wanted relations. `None` if there are too many to count.
    pub fn combinations(
        &mut self,
        program: &mut Program,
        rule: &Rule,
        store: &mut Store,
        settings: &Settings,
    ) -> Result<Option<u128>, Diagnostic> {
        let mut rule = rule.clone();
        tercet_plan::unify_variables(&mut rule);
        if let Some(count) = count::acyclic(&rule, &self.database, &mut self.degrees) {
            return Ok((count < u128::MAX).then_some(count));
        }
        let relation = program.add_relation(Relation::auxiliary("", 0, rule.span));
        rule.head = Atom { relation, arguments: Vec::new(), span: rule.span };
        let met = self.run_rule(program, rule, store, &Settings { method: Method::SemiNaive, ..settings.clone() })?;
        Ok((met < u64::MAX).then_some(met.into()))
    }

    /// Fills a relation that was added to the program since, by one rule. Returns the combinations met.
    fn run_rule(
        &mut self,
        program: &mut Program,
        rule: Rule,
        store: &mut Store,
        settings: &Settings,
    ) -> Result<u64, Diagnostic> {
        self.database.extend(program);
        let stratum =
            Stratum { relations: vec![rule.head.relation], rules: vec![program.rules.len()], ..Stratum::default() };
        program.rules.push(rule);
        let costs = Fixpoint::new(program, &stratum, &mut self.database, store, settings).run();
        program.rules.pop();
        Ok(costs?.iter().map(|(_, cost)| cost.combinations.unwrap_or(0)).sum())
    }
}

/// Computes the `wanted` relations of a safe, stratified program, and takes the facts that they need out of it.
pub fn evaluate(
    program: &mut Program,
    wanted: &[RelationId],
    store: &mut Store,
    settings: &Settings,
) -> Result<Evaluation, Diagnostic> {
    let mut dependencies = Dependencies::of(program);
    let mut strata = dependencies.strata(program, wanted)?;
    let written = program.rules.len();
    let (mut program, original) = (working_copy(program, &dependencies.needed(wanted)), program);
    if tercet_plan::unpack_patterns(&mut program) {
        strata = Dependencies::of(&program).strata(&program, wanted)?;
    }
    let mut replacement = Replacement::default();
    if settings.method == Method::Auto {
        replacement = tercet_plan::closure::replace(&mut program, &strata);
        let reads = replacement.closures.iter().flat_map(|c| c.reads().map(|read| (c.relation, read)));
        dependencies = Dependencies::with(&program, reads);
        strata = dependencies.strata(&program, wanted)?;
    }
    let mut costs = vec![RuleCost { combinations: Some(0), seconds: 0.0 }; program.rules.len()];
    replacement.rules.iter().for_each(|&rule| costs[rule].combinations = None);

    let mut database = Database::new(&mut program, replacement.closures, settings.stop.clone());
    // Relations that the caller adds later must not take the numbers of those that a rewrite added.
    original.relations.extend_from_slice(&program.relations[original.relations.len()..]);
    let expiring = lifetimes(&strata, wanted, &database);
    for (number, (stratum, expired)) in (1..).zip(strata.iter().zip(expiring)) {
        let mut notary = Notary::new(&stratum.relations);
        let mut note = |database: &Database| {
            let notes = &mut settings.stop.notes();
            (notes.stratum, notes.rule) = (Some((number, strata.len())), None);
            notary.write(notes, database, |_| 0, std::iter::empty());
        };
        note(&database);
        if database.close(stratum.relations[0]) {
            note(&database);
        } else {
            for (rule, cost) in Fixpoint::new(&program, stratum, &mut database, store, settings).run()? {
                costs[rule].combinations =
                    costs[rule].combinations.zip(cost.combinations).map(|(a, b)| a.saturating_add(b));
                costs[rule].seconds += cost.seconds;
            }
        }
        settings.stop.check()?;
        stratum.relations.iter().for_each(|&relation| database.complete(relation));
        expired.into_iter().for_each(|relation| database.release(relation));
    }
    costs.truncate(written);
    let mut notes = settings.stop.notes();
    (notes.stratum, notes.growing, notes.rule) = (None, None, None);
    Ok(Evaluation { database, costs, degrees: count::Known::default() })
}

/// For each stratum, the relations that nothing needs after it.
fn lifetimes(strata: &[Stratum], wanted: &[RelationId], database: &Database) -> Vec<Vec<RelationId>> {
    let mut last_use = vec![0; database.relations().len()];
    wanted.iter().for_each(|relation| last_use[relation.index()] = usize::MAX);
    let mut expiring = vec![Vec::new(); strata.len()];
    for (place, stratum) in strata.iter().enumerate().rev() {
        for &relation in &stratum.relations {
            let until = last_use[relation.index()].max(place);
            // Further indexes of a closure are made from what it was made from.
            let reads_until = if database.is_closure(relation) { until } else { place };
            stratum.reads.iter().for_each(|read| last_use[read.index()] = last_use[read.index()].max(reads_until));
            expiring.get_mut(until).into_iter().for_each(|relations| relations.push(relation));
        }
    }
    expiring
}

/// The rules and relations of `program` in a form that may be rewritten, with the facts of `needed` moved into it.
fn working_copy(program: &mut Program, needed: &[RelationId]) -> Program {
    let mut facts: Vec<Rows> = program.relations.iter_mut().map(Relation::take_facts).collect();
    let mut copy = Program {
        relations: program.relations.clone(),
        rules: program.rules.clone(),
        subsumptions: program.subsumptions.clone(),
        ..Program::default()
    };
    needed.iter().for_each(|&relation| std::mem::swap(&mut copy[relation].facts, &mut facts[relation.index()]));
    program.relations.iter_mut().zip(facts).for_each(|(relation, facts)| relation.facts = facts);
    copy.rules.iter_mut().for_each(tercet_plan::unify_variables);
    copy
}
