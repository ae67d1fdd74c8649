//! Ground rules for tests, with auxiliary atoms that the user's atoms determine.
//!
//! A test may use `not` for a condition that must fail, unless the same test also needs recursive conditions to hold.
//! There the failure must be judged in the subsets of a model too. Each recursive atom then gets a complement that a
//! disjunction guesses and the test's own truth saturates (Alviano, Faber and Gebser, TPLP 2015).

use super::threshold::{Condition, Premise, Test, Threshold};
use crate::{Atom, Lit, Rule, Rules, Sum};
use foldhash::HashMap;
use smallvec::SmallVec;
use tercet_model::search::Sign;

/// The rules of one group of statements.
#[derive(Debug)]
pub struct Encoder {
    pub rules: Rules,
    /// The number of the last atom.
    pub atoms: u32,
    /// No atom up to this number depends on a head of the group.
    independent: u32,
    definitions: HashMap<Definition, Lit>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Definition {
    All(SmallVec<[Lit; 4]>),
    AtLeast(Vec<(Lit, i64)>, i64),
    /// The complement of an atom, for the test with this literal.
    Complement(Lit, Lit),
}

impl Encoder {
    /// Goes on from atom number `atoms`. The group is `recursive` if it reads relations that it defines.
    pub fn new(atoms: u32, recursive: bool) -> Encoder {
        let independent = if recursive { atoms } else { u32::MAX };
        Encoder { rules: Rules::default(), atoms, independent, definitions: HashMap::default() }
    }

    pub fn fresh(&mut self) -> Lit {
        self.atoms += 1;
        Atom(self.atoms).positive()
    }

    /// `head` has positive literals.
    pub fn rule(&mut self, head: &[Lit], choice: bool, body: &[Lit]) {
        if head.contains(&Lit::TRUE) || body.contains(&Lit::FALSE) {
            return;
        }
        let mut head: SmallVec<[Atom; 4]> = head.iter().map(|lit| lit.atom()).collect();
        head.sort_unstable();
        head.dedup();
        let body: SmallVec<[Lit; 8]> = body.iter().copied().filter(|&lit| lit != Lit::TRUE).collect();
        self.rules.push(Rule { choice, ..Rule::new(&head, &body) });
    }

    fn define(&mut self, definition: Definition) -> Lit {
        if let Some(&known) = self.definitions.get(&definition) {
            return known;
        }
        let new = self.fresh();
        match definition {
            Definition::All(ref parts) => self.rule(&[new], false, parts),
            Definition::AtLeast(ref terms, bound) if terms.iter().all(|&(_, weight)| weight >= bound) => {
                terms.iter().for_each(|&(lit, _)| self.rule(&[new], false, &[lit]));
            }
            Definition::AtLeast(ref terms, bound) => {
                let (body, weights): (Vec<_>, _) = terms.iter().copied().unzip();
                self.rules.push(Rule { sum: Some(&Sum { weights, bound }), ..Rule::new(&[new.atom()], &body) });
            }
            Definition::Complement(atom, test) => {
                let assumed = self.signed(Sign::DoublyNegated, test);
                self.rule(&[new], false, &[!atom]);
                self.rule(&[new], false, &[test]);
                self.rule(&[atom, new], false, &[assumed]);
            }
        }
        self.definitions.insert(definition, new);
        new
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let parts: SmallVec<[Lit; 4]> = parts.into_iter().filter(|&lit| lit != Lit::TRUE).collect();
        match parts[..] {
            [] => Lit::TRUE,
            [only] => only,
            _ if parts.contains(&Lit::FALSE) => Lit::FALSE,
            _ => self.define(Definition::All(parts)),
        }
    }

    /// No literal is a constant.
    fn any(&mut self, options: Vec<Lit>) -> Lit {
        self.at_least(options.into_iter().map(|lit| (lit, 1)).collect(), 1)
    }

    fn at_least(&mut self, mut terms: Vec<(Lit, i64)>, bound: i64) -> Lit {
        let total: i64 = terms.iter().map(|&(_, weight)| weight).sum();
        if total < bound {
            Lit::FALSE
        } else if terms.iter().all(|&(_, weight)| total - weight < bound) {
            self.all(terms.into_iter().map(|(lit, _)| lit))
        } else {
            terms.sort_unstable();
            self.define(Definition::AtLeast(terms, bound))
        }
    }

    /// `not lit`. Where `lit` is negative already, its atom would need a derivation, which matters only on a cycle.
    fn not(&mut self, lit: Lit) -> Lit {
        if lit.is_negative() && lit.atom().0 > self.independent {
            return !self.define(Definition::All(SmallVec::from_slice(&[lit])));
        }
        !lit
    }

    pub fn signed(&mut self, sign: Sign, lit: Lit) -> Lit {
        match sign {
            Sign::Positive => lit,
            Sign::Negated => self.not(lit),
            Sign::DoublyNegated => {
                let negated = self.not(lit);
                self.not(negated)
            }
        }
    }

    /// Whether the condition, which is not decided, holds.
    pub fn holds(&mut self, condition: &Condition) -> Lit {
        let case = |case: &SmallVec<[Premise; 2]>| {
            let parts: SmallVec<[Lit; 4]> = case.iter().map(|it| self.signed(it.sign, it.atom)).collect();
            self.all(parts)
        };
        let cases = condition.0.iter().map(case).collect();
        self.any(cases)
    }

    /// Whether the condition fails, in terms of the complements that belong to `test`.
    fn fails(&mut self, condition: &Condition, test: Lit) -> Lit {
        let mut cases = Vec::new();
        for case in &condition.0 {
            let failure = |premise: &Premise| match premise.recursive {
                true => self.define(Definition::Complement(premise.atom, test)),
                false => {
                    let lit = self.signed(premise.sign, premise.atom);
                    self.not(lit)
                }
            };
            let failures = case.iter().map(failure).collect();
            cases.push(self.any(failures));
        }
        self.all(cases)
    }

    fn threshold(&mut self, threshold: &Threshold<'_>, saturating: Option<Lit>) -> Lit {
        // An upper bound shares its atom with the lower bound that it denies.
        if saturating.is_none() && threshold.terms.len() > 1 && threshold.terms.iter().all(|&(_, truth, _)| !truth) {
            let denied = self.threshold(&threshold.negated(), None);
            return self.not(denied);
        }
        let term = |&(condition, truth, weight): &(&Condition, bool, i64)| match saturating {
            Some(test) if !truth && condition.is_recursive() => (self.fails(condition, test), weight),
            _ => {
                let holds = self.holds(condition);
                (if truth { holds } else { self.not(holds) }, weight)
            }
        };
        let terms = threshold.terms.iter().map(term).collect();
        self.at_least(terms, threshold.bound)
    }

    /// Literals that hold together exactly when the test does.
    pub fn test(&mut self, test: &Test<'_>) -> Vec<Lit> {
        if test.is_false() {
            return vec![Lit::FALSE];
        }
        let conjunct = |options: &Vec<Threshold<'_>>| {
            let recurses = |truth: bool| options.iter().any(|option| option.recurses(truth));
            let saturating = (recurses(true) && recurses(false)).then(|| self.fresh());
            let options: Vec<Lit> = options.iter().map(|option| self.threshold(option, saturating)).collect();
            let Some(whole) = saturating else { return self.any(options) };
            options.iter().for_each(|&option| self.rule(&[whole], false, &[option]));
            whole
        };
        test.0.iter().map(conjunct).collect()
    }
}
