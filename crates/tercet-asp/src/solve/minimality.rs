//! The check that a model is minimal where atoms of one head lie on one cycle (Koch, Leone and Pfeifer, AIJ 2003).
//!
//! Source pointers let such a head derive all its atoms at once, so they miss some unfounded sets. Finding those is a
//! satisfiability problem, which a second solver is given for each candidate.

use super::completion::{HeadCycle, Loops, Member};
use super::formula::Formula;
use super::search::Search;
use super::trail::Trail;
use crate::Lit;
use foldhash::HashMap;
use tercet_model::{Diagnostic, Stop};

impl HeadCycle {
    /// A loop clause that the total assignment violates, if there is one.
    pub fn violation(&self, loops: &Loops, trail: &Trail, stop: &Stop) -> Result<Option<Vec<Lit>>, Diagnostic> {
        let atom = |member: Member| loops.atoms[member as usize];
        let active = || self.rules.iter().filter(|&&(support, _)| trail.is_true(loops.supports[support as usize].lit));
        if active().all(|(_, heads)| heads.iter().filter(|&&head| trail.is_true(atom(head))).count() < 2) {
            return Ok(None);
        }
        // A variable for each true atom says that it is in the unfounded set.
        let (mut formula, mut variables, mut any) = (Formula::new(0), HashMap::default(), Vec::new());
        for &head in active().flat_map(|(_, heads)| heads).filter(|&&head| trail.is_true(atom(head))) {
            variables.entry(head).or_insert_with(|| {
                any.push(formula.variable(false));
                any[any.len() - 1]
            });
        }
        formula.clause(any);
        let dropped = |member: &Member| variables.get(member).copied();
        for (support, heads) in active().filter(|(_, heads)| heads.iter().any(|head| dropped(head).is_some())) {
            let (support, kept) = (&loops.supports[*support as usize], heads.iter().filter_map(dropped).map(|it| !it));
            let Some(sum) = &support.sum else {
                formula.clause(kept.chain(support.inner.iter().filter_map(dropped)));
                continue;
            };
            let true_terms = sum.terms.iter().filter(|term| trail.is_true(term.0));
            let loss = true_terms.clone().map(|term| term.1).sum::<i64>() - sum.bound + 1;
            let lost = true_terms.filter_map(|&(_, weight, member)| Some((dropped(&member?)?, weight)));
            formula.at_least(lost.chain(kept.map(|lit| (lit, loss))), loss);
        }
        let tight = Loops::default();
        let mut search = Search::new(&formula, &tight, [].into_iter());
        if !search.find_model(stop)? {
            return Ok(None);
        }
        let in_set = |member: Member| dropped(&member).is_some_and(|lit| search.trail.is_true(lit));
        let (mut clause, mut members) = (Vec::new(), Vec::new());
        for (support, heads) in self.rules.iter().filter(|(_, heads)| heads.iter().any(|&head| in_set(head))) {
            members.extend(heads.iter().filter(|&&head| in_set(head)).map(|&head| !atom(head)));
            let (support, before) = (&loops.supports[*support as usize], clause.len());
            support.explain_failure(in_set, trail, &mut clause);
            if clause[before..].iter().any(|&lit| trail.is_true(lit)) {
                // The body holds without the set, so a head atom outside it satisfies the rule.
                clause.truncate(before);
                clause.extend(heads.iter().find(|&&it| !in_set(it) && trail.is_true(atom(it))).map(|&it| !atom(it)));
            }
        }
        clause.extend(members.into_iter().min_by_key(|&lit| trail.level_of(lit)));
        Ok(Some(clause))
    }
}
