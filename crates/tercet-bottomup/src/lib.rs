//! Fact-driven evaluation of rules as they are loaded: naive, semi-naive, minimum increment, and `auto`. This crate is
//! internal to Tercet, and knows neither dialects nor files.
//!
//! Parallel work runs on the current rayon pool. Results, their order and all counts are the same at any pool size.

mod count;
mod increment;
mod interpreted;
mod machine;
pub mod proof;
mod tuples;

pub use interpreted::Interpreted;
pub use tercet_runtime::{Listing, Method, RuleCost, Settings};
pub use tuples::Tuples;

use interpreted::{Fixpoint, fixpoint};
use tercet_model::{Atom, Diagnostic, Program, Relation, RelationId, Rows, Rule, Store};
use tercet_plan::{Schedule, Stratum};
use tercet_runtime::Database;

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
        let costs = fixpoint(program, &stratum, &mut self.database, store, settings).run(Fixpoint::by_rounds);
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
    let (written, original) = (program.rules.len(), program);
    let Schedule { mut program, strata, expiring, replacement } =
        Schedule::new(original, wanted, settings.method == Method::Auto)?;
    let mut costs = vec![RuleCost { combinations: Some(0), seconds: 0.0 }; program.rules.len()];
    replacement.rules.iter().for_each(|&rule| costs[rule].combinations = None);

    let mut database = Database::new(&mut program, replacement.closures, settings.stop.clone());
    // Relations that the caller adds later must not take the numbers of those that a rewrite added.
    original.relations.extend_from_slice(&program.relations[original.relations.len()..]);
    for (number, (stratum, expired)) in (1..).zip(strata.iter().zip(expiring)) {
        database.compute(&stratum.relations, (number, strata.len()), &expired, |database| {
            let by_facts = settings.method == Method::Increment;
            let recur: fn(&mut _) -> _ = if by_facts { increment::run } else { Fixpoint::by_rounds };
            for (rule, cost) in fixpoint(&program, stratum, database, store, settings).run(recur)? {
                costs[rule].combinations =
                    costs[rule].combinations.zip(cost.combinations).map(|(a, b)| a.saturating_add(b));
                costs[rule].seconds += cost.seconds;
            }
            Ok(())
        })?;
    }
    costs.truncate(written);
    let mut notes = settings.stop.notes();
    (notes.stratum, notes.growing, notes.rule) = (None, None, None);
    Ok(Evaluation { database, costs, degrees: count::Known::default() })
}
