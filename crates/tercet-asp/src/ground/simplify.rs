//! Removal of the atoms of a group that are certain or impossible.
//!
//! The certain and the possible atoms are computed in turn, each from the other, as for the well-founded model. A
//! recursion that is monotone, through aggregates too, ends as facts. What a few turns leave open is for the solver.

use crate::{Atom, External, GroundProgram, Lit, Rule, Rules, Sum};
use tercet_model::Graph;

const TURNS: usize = 8;

/// What became of each atom of a group.
pub struct Settled {
    first: u32,
    lits: Vec<Lit>,
}

impl Settled {
    #[inline]
    pub fn of(&self, lit: Lit) -> Lit {
        lit.atom()
            .0
            .checked_sub(self.first)
            .map_or(lit, |place| self.lits[place as usize].flipped_if(lit.is_negative()))
    }
}

struct Group<'a> {
    rules: &'a Rules,
    /// The number of its first atom, and how many it has.
    first: u32,
    atoms: usize,
    /// For each atom, the rules that have it as a positive literal, and with which weight.
    uses: Graph<(u32, i64)>,
}

impl Group<'_> {
    fn place(&self, atom: Atom) -> Option<usize> {
        atom.0.checked_sub(self.first).map(|place| place as usize)
    }

    /// The atoms that are possible, or else certain. `other` is the set of the other kind.
    fn derive(&self, possible: bool, other: &[bool], given: &[(Atom, External)]) -> Vec<bool> {
        let mut waiting: Vec<Atom> = given.iter().map(|&(atom, _)| atom).collect();
        let fire = |rule: Rule<'_>, waiting: &mut Vec<Atom>| {
            if possible || (rule.head.len() == 1 && !rule.choice) {
                waiting.extend_from_slice(rule.head);
            }
        };
        let holds = |lit: Lit| self.place(lit.atom()).map_or(possible, |place| lit.is_negative() && !other[place]);
        let lack = |rule: Rule<'_>| {
            rule.bound() - rule.weighted().filter(|term| holds(term.0)).map(|term| term.1).sum::<i64>()
        };
        let mut lacks: Vec<i64> = self.rules.iter().map(lack).collect();
        self.rules.iter().zip(&lacks).filter(|&(_, &lack)| lack <= 0).for_each(|(rule, _)| fire(rule, &mut waiting));
        let mut derived = vec![false; self.atoms];
        while let Some(atom) = waiting.pop() {
            let Some(place) = self.place(atom).filter(|&place| !derived[place]) else { continue };
            derived[place] = true;
            for &(rule, weight) in self.uses.of(place as u32) {
                let lack = &mut lacks[rule as usize];
                if (1..=weight).contains(lack) {
                    fire(self.rules.get(rule as usize), &mut waiting);
                }
                *lack -= weight;
            }
        }
        derived
    }
}

/// Adds a group's rules and externals to the program. The group's atoms follow the program's, up to number `last`.
pub fn append(program: &mut GroundProgram, rules: &Rules, last: u32, externals: &[(Atom, External)]) -> Settled {
    let (first, atoms) = (program.atoms + 1, (last - program.atoms) as usize);
    let mut uses = Vec::new();
    for (rule, index) in rules.iter().zip(0..).filter(|(rule, _)| !rule.head.is_empty()) {
        let own = rule.weighted().filter(|(lit, _)| !lit.is_negative() && lit.atom().0 >= first);
        uses.extend(own.map(|(lit, weight)| (lit.atom().0 - first, (index, weight))));
    }
    let group = Group { rules, first, atoms, uses: Graph::new(atoms, &uses) };
    let (mut certain, mut possible) = (vec![false; atoms], Vec::new());
    for _ in 0..TURNS {
        possible = group.derive(true, &certain, externals);
        let more = group.derive(false, &possible, &[]);
        if std::mem::replace(&mut certain, more) == certain {
            break;
        }
    }
    let settle = |(&certain, &possible): (&bool, &bool)| {
        program.atoms += u32::from(possible && !certain);
        if certain || !possible { Lit::FALSE.flipped_if(certain) } else { Atom(program.atoms).positive() }
    };
    let settled = Settled { first, lits: certain.iter().zip(&possible).map(settle).collect() };
    let mut defined = vec![false; last as usize + 1 - first as usize];
    rewrite(rules, &settled, |rule| {
        rule.head.iter().for_each(|atom| defined[(atom.0 - first) as usize] = true);
        program.rules.push(rule);
    });
    for &(atom, value) in externals {
        let atom = settled.of(atom.positive()).atom();
        if atom.0 >= first && !std::mem::replace(&mut defined[(atom.0 - first) as usize], true) {
            program.externals.push((atom, value));
        }
    }
    settled
}

/// Passes on each rule that can still apply, without its settled literals.
fn rewrite(rules: &Rules, settled: &Settled, mut keep: impl FnMut(Rule<'_>)) {
    let (mut head, mut body, mut sum) = (Vec::new(), Vec::new(), Sum { weights: Vec::new(), bound: 0 });
    for rule in rules.iter() {
        head.clear();
        body.clear();
        sum.weights.clear();
        sum.bound = rule.bound();
        head.extend(rule.head.iter().map(|atom| settled.of(atom.positive()).atom()));
        for (lit, weight) in rule.weighted() {
            match settled.of(lit) {
                Lit::TRUE => sum.bound -= weight,
                Lit::FALSE => {}
                open => {
                    body.push(open);
                    sum.weights.push(weight);
                }
            }
        }
        // A head atom that is settled is certain, or else the body is impossible.
        let simpler = Rule { head: &head, body: &body, sum: rule.sum.and(Some(&sum)), ..rule };
        if !head.contains(&Lit::TRUE.atom()) && sum.weights.iter().sum::<i64>() >= sum.bound && !simpler.is_idle() {
            keep(if sum.bound > 0 { simpler } else { Rule { body: &[], sum: None, ..simpler } });
        }
    }
}
