//! Clauses and inequalities before the search, and their simplification.
//!
//! Simplification fixes the variables that unit propagation decides, and merges those that binary clauses make
//! equivalent. That covers an atom with one rule and its body, and `a :- not b. b :- not a.` The models stay the same,
//! one for one.

use crate::{Atom, Lit};
use tercet_model::{Diagnostic, Graph, Stop};

/// An at-most-one constraint of up to this many literals becomes binary clauses.
const PAIRWISE: usize = 8;
const ROUNDS: usize = 4;

/// The weights of the true literals add up to at least the bound.
#[derive(Clone, Debug)]
pub struct Inequality {
    /// Heaviest first, with positive weights and distinct variables.
    pub terms: Vec<(Lit, i64)>,
    pub bound: i64,
}

#[derive(Debug)]
pub struct Formula {
    /// For each variable, the value that the search tries first.
    pub phases: Vec<bool>,
    pub inequalities: Vec<Inequality>,
    literals: Vec<Lit>,
    ends: Vec<usize>,
    scratch: Vec<Lit>,
}

/// The literal of a simplified formula that stands for each variable of the original.
pub struct Renaming(Vec<Lit>);

impl Renaming {
    #[inline]
    pub fn of(&self, lit: Lit) -> Lit {
        self.0[lit.atom().index()].flipped_if(lit.is_negative())
    }
}

/// The same sum with positive weights, heaviest first, and each variable once; and the constant that this leaves.
pub fn normalize(terms: impl IntoIterator<Item = (Lit, i64)>) -> (Vec<(Lit, i64)>, i64) {
    let mut constant = 0;
    let mut flip = |(lit, weight): (Lit, i64), wanted: bool| {
        constant += if wanted { weight } else { 0 };
        if wanted { (!lit, -weight) } else { (lit, weight) }
    };
    let mut terms: Vec<_> = terms.into_iter().map(|term| flip(term, term.0.is_negative())).collect();
    terms.sort_unstable();
    terms.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    terms.iter_mut().for_each(|term| *term = flip(*term, term.0 == Lit::TRUE || term.1 < 0));
    terms.retain(|&(lit, weight)| lit != Lit::FALSE && weight != 0);
    terms.sort_by_key(|&(_, weight)| -weight);
    (terms, constant)
}

impl Formula {
    /// A formula over the variables from 1 to `variables`.
    pub fn new(variables: u32) -> Formula {
        let (inequalities, literals, scratch) = Default::default();
        Formula { phases: vec![false; variables as usize + 1], inequalities, literals, ends: vec![0], scratch }
    }

    pub fn variable(&mut self, phase: bool) -> Lit {
        self.phases.push(phase);
        Atom(self.phases.len() as u32 - 1).positive()
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[Lit]> {
        self.ends.windows(2).map(|ends| &self.literals[ends[0]..ends[1]])
    }

    pub fn clause(&mut self, literals: impl IntoIterator<Item = Lit>) {
        self.scratch.clear();
        self.scratch.extend(literals.into_iter().filter(|&lit| lit != Lit::FALSE));
        self.scratch.sort_unstable();
        self.scratch.dedup();
        if self.scratch.first() != Some(&Lit::TRUE) && self.scratch.windows(2).all(|pair| pair[0] != !pair[1]) {
            self.literals.extend_from_slice(&self.scratch);
            self.ends.push(self.literals.len());
        }
    }

    pub fn at_least(&mut self, terms: impl IntoIterator<Item = (Lit, i64)>, bound: i64) {
        let (mut terms, constant) = normalize(terms);
        let mut bound = bound - constant;
        let slack = terms.iter().map(|&(_, weight)| weight).sum::<i64>() - bound;
        if slack < 0 {
            return self.clause([]);
        }
        for (needed, weight) in terms.drain(..terms.partition_point(|&(_, weight)| weight > slack)) {
            self.clause([needed]);
            bound -= weight;
        }
        let Some(&(_, lightest)) = terms.last().filter(|_| bound > 0) else { return };
        if lightest >= bound {
            self.clause(terms.iter().map(|&(lit, _)| lit));
        } else if terms.len() <= PAIRWISE && 2 * lightest > slack {
            for (place, &(first, _)) in terms.iter().enumerate() {
                terms[..place].iter().for_each(|&(second, _)| self.clause([first, second]));
            }
        } else {
            self.inequalities.push(Inequality { terms, bound });
        }
    }

    pub fn simplify(&mut self, stop: &Stop) -> Result<Renaming, Diagnostic> {
        let mut whole = Renaming((0..self.phases.len() as u32).map(|var| Atom(var).positive()).collect());
        for _ in 0..ROUNDS {
            stop.check()?;
            let (before, mut simpler) = (self.phases.len(), Formula::new(0));
            let Some(renaming) = self.fix_units().and_then(|holds| self.merge(&holds, &mut simpler)) else {
                *self = Formula::new(0);
                self.clause([]);
                return Ok(Renaming(vec![Lit::FALSE; whole.0.len()]));
            };
            self.clauses().for_each(|clause| simpler.clause(clause.iter().map(|&lit| renaming.of(lit))));
            for Inequality { terms, bound } in &self.inequalities {
                simpler.at_least(terms.iter().map(|&(lit, weight)| (renaming.of(lit), weight)), *bound);
            }
            whole.0.iter_mut().for_each(|lit| *lit = renaming.of(*lit));
            *self = simpler;
            if self.phases.len() * 50 > before * 49 {
                break;
            }
        }
        Ok(whole)
    }

    /// Whether unit propagation makes each literal true, unless it meets a conflict.
    fn fix_units(&self) -> Option<Vec<bool>> {
        let places = self.clauses().zip(0..).flat_map(|(clause, place)| clause.iter().map(move |lit| (lit.0, place)));
        let occurrences: Graph = Graph::new(2 * self.phases.len(), &places.collect::<Vec<_>>());
        let mut open: Vec<usize> = self.clauses().map(<[Lit]>::len).collect();
        let mut holds = vec![false; 2 * self.phases.len()];
        let units = self.clauses().filter(|clause| clause.len() < 2).map(|unit| *unit.first().unwrap_or(&Lit::FALSE));
        let mut waiting: Vec<Lit> = units.chain([Lit::TRUE]).collect();
        while let Some(lit) = waiting.pop() {
            if holds[(!lit).index()] {
                return None;
            }
            if std::mem::replace(&mut holds[lit.index()], true) {
                continue;
            }
            for place in occurrences.of((!lit).0).iter().map(|&place| place as usize) {
                open[place] -= 1;
                if open[place] == 1 {
                    let clause = &self.literals[self.ends[place]..self.ends[place + 1]];
                    waiting.extend(clause.iter().find(|&&lit| !holds[(!lit).index()]));
                }
            }
        }
        Some(holds)
    }

    /// Gives `simpler` one variable for each class of equivalent open variables, unless one equals its complement.
    fn merge(&self, holds: &[bool], simpler: &mut Formula) -> Option<Renaming> {
        let mut implications = Vec::new();
        for clause in self.clauses().filter(|clause| !clause.iter().any(|lit| holds[lit.index()])) {
            let mut open = clause.iter().filter(|&&lit| !holds[(!lit).index()]);
            if let (Some(&first), Some(&second), None) = (open.next(), open.next(), open.next()) {
                implications.extend([((!first).0, second.0), ((!second).0, first.0)]);
            }
        }
        let component = Graph::new(holds.len(), &implications).components();
        let mut chosen = vec![None; holds.len()];
        let rename = |(var, &phase): (u32, &bool)| {
            let lit = Atom(var).positive();
            let (class, complement) = (component[lit.index()] as usize, component[(!lit).index()] as usize);
            if holds[lit.index()] || holds[(!lit).index()] {
                return Some(Lit::FALSE.flipped_if(holds[lit.index()]));
            }
            let new = *chosen[class].get_or_insert_with(|| simpler.variable(phase));
            chosen[complement] = Some(!new);
            (class != complement).then_some(new)
        };
        (0..).zip(&self.phases).map(rename).collect::<Option<_>>().map(Renaming)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equivalent_and_forced_variables_disappear() {
        let mut formula = Formula::new(0);
        let [a, b, c, d, e] = [(); 5].map(|()| formula.variable(false));
        formula.clause([a, b]);
        formula.clause([!a, !b, !c]);
        formula.at_least([(c, 5), (d, 1), (e, 1)], 6);
        let renaming = formula.simplify(&Stop::default()).unwrap();
        assert_eq!((renaming.of(a), renaming.of(c)), (!renaming.of(b), Lit::TRUE));
        assert_eq!(formula.clauses().collect::<Vec<_>>(), [[renaming.of(d), renaming.of(e)]]);
    }

    #[test]
    fn sums_lose_repeats_and_negative_weights() {
        let (a, b) = (Atom(1).positive(), Atom(2).positive());
        let terms = [(a, 2), (!a, 5), (b, -4), (Lit::TRUE, 7), (Lit::FALSE, 9)];
        assert_eq!(normalize(terms), (vec![(!b, 4), (!a, 3)], 5));
    }
}
