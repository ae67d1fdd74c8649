//! From a ground program to its completion, and to the loops that completion alone lets through.
//!
//! The formula's models are the supported models: an atom holds only if some rule for it has a true body and no other
//! true head atom (Clark; Lee and Lifschitz). Every added variable is defined by the atoms, so models do not repeat.

use super::formula::{Formula, Renaming};
use crate::{Atom, External, GroundProgram, Lit, Rule};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use tercet_model::{Diagnostic, Graph, Stop};

/// A longer disjunction shares the conjunctions of its first and last atoms among its shifted rules.
const SHORT_HEAD: usize = 4;

/// An atom on a positive cycle, by its place in [`Loops::atoms`].
pub type Member = u32;

/// A body that can derive atoms of one strong component.
#[derive(Clone, Debug)]
pub struct Support {
    /// The body holds, and no head atom outside the component does.
    pub lit: Lit,
    /// The body's positive atoms in the component.
    pub inner: SmallVec<[Member; 4]>,
    pub sum: Option<Box<SupportSum>>,
}

#[derive(Clone, Debug)]
pub struct SupportSum {
    pub terms: Vec<(Lit, i64, Option<Member>)>,
    pub bound: i64,
}

/// A component in which two atoms share a head.
#[derive(Clone, Debug, Default)]
pub struct HeadCycle {
    /// Each rule's support, and its head atoms in the component.
    pub rules: Vec<(u32, Vec<Member>)>,
}

#[derive(Clone, Debug, Default)]
pub struct Loops {
    pub atoms: Vec<Lit>,
    pub supports: Vec<Support>,
    /// Each member with each support that can derive it.
    pub derivations: Vec<(Member, u32)>,
    pub head_cycles: Vec<HeadCycle>,
}

pub struct Completion {
    pub formula: Formula,
    pub loops: Loops,
    /// The formula's literal for each of the program's.
    pub renaming: Renaming,
}

struct Builder {
    formula: Formula,
    conjunctions: HashMap<SmallVec<[Lit; 4]>, Lit>,
    /// The strong component of each atom in the positive dependency graph.
    component: Vec<u32>,
    members: Vec<Option<Member>>,
    loops: Loops,
    supports: HashMap<(Lit, u32), u32>,
    head_cycles: BTreeMap<u32, HeadCycle>,
    /// Each atom with each literal that is a reason for it to hold.
    reasons: Vec<(u32, Lit)>,
}

impl Completion {
    pub fn of(program: &GroundProgram, stop: &Stop) -> Result<Completion, Diagnostic> {
        let mut builder = Builder::new(program);
        for rule in program.rules.iter().filter(|rule| !rule.is_idle()) {
            stop.check()?;
            builder.rule(rule);
        }
        let Builder { mut formula, mut loops, mut reasons, head_cycles, .. } = builder;
        for &(atom, value) in program.externals.iter().filter(|(_, value)| *value != External::False) {
            reasons.push((atom.0, Lit::TRUE));
            formula.clause([if value == External::True { atom.positive() } else { Lit::TRUE }]);
        }
        let reasons = Graph::new(program.atoms as usize + 1, &reasons);
        for atom in 1..=program.atoms {
            formula.clause(reasons.of(atom).iter().copied().chain([!Atom(atom).positive()]));
        }
        let renaming = formula.simplify(stop)?;
        loops.head_cycles = head_cycles.into_values().collect();
        loops.atoms.iter_mut().for_each(|lit| *lit = renaming.of(*lit));
        for support in &mut loops.supports {
            support.lit = renaming.of(support.lit);
            support.sum.iter_mut().flat_map(|sum| &mut sum.terms).for_each(|term| term.0 = renaming.of(term.0));
        }
        Ok(Completion { formula, loops, renaming })
    }
}

impl Builder {
    fn new(program: &GroundProgram) -> Builder {
        // Rules are nodes too, after the atoms, which keeps the graph linear in the program.
        let atoms = program.atoms as usize + 1;
        let rules =
            || program.rules.iter().zip(atoms as u32..).filter(|(rule, _)| !rule.head.is_empty() && !rule.is_idle());
        let mut edges = Vec::new();
        for (rule, node) in rules() {
            edges.extend(rule.head.iter().map(|atom| (atom.0, node)));
            edges.extend(rule.body.iter().filter(|lit| !lit.is_negative()).map(|lit| (node, lit.atom().0)));
        }
        let component = Graph::new(atoms + program.rules.len(), &edges).components();
        let (mut loops, mut members, mut head_cycles) = (Loops::default(), vec![None; atoms], BTreeMap::new());
        for (rule, node) in rules() {
            let own = component[node as usize];

            for atom in rule.head.iter().filter(|atom| component[atom.index()] == own) {
                members[atom.index()].get_or_insert_with(|| {
                    loops.atoms.push(atom.positive());
                    loops.atoms.len() as Member - 1
                });
            }
            let mut components: SmallVec<[u32; 4]> = rule.head.iter().map(|atom| component[atom.index()]).collect();
            components.sort_unstable();
            let shared = components.windows(2).filter(|pair| pair[0] == pair[1]);
            head_cycles.extend(shared.map(|pair| (pair[0], HeadCycle::default())));
        }
        let (conjunctions, supports, reasons) = Default::default();
        let formula = Formula::new(program.atoms);
        Builder { formula, conjunctions, component, members, loops, supports, head_cycles, reasons }
    }

    fn and(&mut self, literals: impl IntoIterator<Item = Lit>) -> Lit {
        let mut key: SmallVec<[Lit; 4]> = literals.into_iter().filter(|&lit| lit != Lit::TRUE).collect();
        key.sort_unstable();
        key.dedup();
        match key[..] {
            [] => Lit::TRUE,
            [only] => only,
            _ => *self.conjunctions.entry(key).or_insert_with_key(|key| {
                let whole = self.formula.variable(true);
                key.iter().for_each(|&part| self.formula.clause([!whole, part]));
                self.formula.clause(key.iter().map(|&part| !part).chain([whole]));
                whole
            }),
        }
    }

    fn sum(&mut self, rule: Rule<'_>) -> Lit {
        let (whole, bound) = (self.formula.variable(false), rule.bound().max(0));
        let excess = (rule.weighted().map(|(_, weight)| weight).sum::<i64>() - bound + 1).max(0);
        self.formula.at_least(rule.weighted().chain([(!whole, bound)]), bound);
        self.formula.at_least(rule.weighted().map(|(lit, weight)| (!lit, weight)).chain([(whole, excess)]), excess);
        whole
    }

    fn rule(&mut self, rule: Rule<'_>) {
        let whole = rule.sum.map(|_| self.sum(rule));
        let body = if whole.is_some() { whole.as_slice() } else { rule.body };
        let mut head: SmallVec<[Atom; 4]> = rule.head.into();
        head.sort_unstable_by_key(|&atom| (self.component[atom.index()], atom));
        head.dedup();
        if !rule.choice {
            let single = (head.len() == 1).then(|| self.and(body.iter().copied()));
            let premises = if single.is_some() { single.as_slice() } else { body };
            self.formula.clause(premises.iter().map(|&lit| !lit).chain(head.iter().map(|atom| atom.positive())));
        }
        // `before[i]` says that no atom before place i holds, and `after[i]` that none of the last i does.
        let absent = |atom: &Atom| !atom.positive();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        if head.len() > SHORT_HEAD {
            (before, after) = (vec![Lit::TRUE], vec![Lit::TRUE]);
            for place in 0..head.len() - 1 {
                before.push(self.and([before[place], absent(&head[place])]));
                after.push(self.and([after[place], absent(&head[head.len() - 1 - place])]));
            }
        }
        let shifted = |builder: &mut Builder, start: usize, end: usize| match before.is_empty() {
            true => builder.and(head[..start].iter().chain(&head[end..]).map(absent).chain(body.iter().copied())),
            false => builder.and(body.iter().copied().chain([before[start], after[head.len() - end]])),
        };
        let mut start = 0;
        for (place, atom) in head.iter().enumerate() {
            let reason = shifted(self, place, place + 1);
            self.reasons.push((atom.0, reason));
            if head.get(place + 1).is_none_or(|next| self.component[next.index()] != self.component[atom.index()]) {
                if self.members[atom.index()].is_some() {
                    let lit = shifted(self, start, place + 1);
                    self.support(lit, rule, &head[start..=place]);
                }
                start = place + 1;
            }
        }
    }

    /// Records that `rule` derives `atoms`, which share a component, when `lit` holds.
    fn support(&mut self, lit: Lit, rule: Rule<'_>, atoms: &[Atom]) {
        let own = self.component[atoms[0].index()];
        let member = |lit: Lit| {
            self.members[lit.atom().index()].filter(|_| !lit.is_negative() && self.component[lit.atom().index()] == own)
        };
        let support = *self.supports.entry((lit, own)).or_insert_with(|| {
            let mut inner: SmallVec<_> = rule.body.iter().filter_map(|&lit| member(lit)).collect();
            inner.sort_unstable();
            inner.dedup();
            let terms = || rule.weighted().map(|(lit, weight)| (lit, weight, member(lit))).collect();
            let sum = rule.sum.filter(|_| !inner.is_empty()).map(|sum| SupportSum { terms: terms(), bound: sum.bound });
            self.loops.supports.push(Support { lit, inner, sum: sum.map(Box::new) });
            self.loops.supports.len() as u32 - 1
        });
        let heads = atoms.iter().filter_map(|atom| self.members[atom.index()]);
        self.loops.derivations.extend(heads.clone().map(|head| (head, support)));
        if let Some(cycle) = self.head_cycles.get_mut(&own) {
            cycle.rules.push((support, heads.collect()));
        }
    }
}
