//! The well-founded model of the ground program that a component's conditional answers leave behind.
//!
//! Two steps alternate until neither applies: propagation of what is known, and falsifying the greatest unfounded set,
//! which is the atoms that no rule still in play can derive from outside the set (Van Gelder, Ross and Schlipf).

use super::answers::Truth;

#[derive(Clone, Copy)]
struct Rule {
    head: usize,
    /// The literals not known to be true.
    open: usize,
    refuted: bool,
}

#[derive(Clone, Default)]
struct Atom {
    /// The rules in whose bodies it stands, and whether it is positive there.
    uses: Vec<(usize, bool)>,
    /// Its rules that are not refuted.
    rules: usize,
}

#[derive(Default)]
pub struct Residual {
    atoms: Vec<Atom>,
    rules: Vec<Rule>,
    truths: Vec<Truth>,
    decided: Vec<usize>,
}

impl Residual {
    pub fn add_atom(&mut self) -> usize {
        self.atoms.push(Atom::default());
        self.truths.push(Truth::Undefined);
        self.atoms.len() - 1
    }

    /// Adds a rule whose literals are atoms with their signs. With `undefined`, it has one more that stays undefined.
    pub fn add_rule(&mut self, head: usize, body: &[(usize, bool)], undefined: bool) {
        for &(atom, positive) in body {
            self.atoms[atom].uses.push((self.rules.len(), positive));
        }
        self.atoms[head].rules += 1;
        self.rules.push(Rule { head, open: body.len() + usize::from(undefined), refuted: false });
        if body.is_empty() && !undefined {
            self.decide(head, Truth::True);
        }
    }

    pub fn solve(mut self) -> Vec<Truth> {
        loop {
            self.propagate();
            self.falsify_unfounded();
            if self.decided.is_empty() {
                return self.truths;
            }
        }
    }

    fn decide(&mut self, atom: usize, truth: Truth) {
        if self.truths[atom] == Truth::Undefined {
            self.truths[atom] = truth;
            self.decided.push(atom);
        }
    }

    fn propagate(&mut self) {
        while let Some(atom) = self.decided.pop() {
            for (rule, positive) in std::mem::take(&mut self.atoms[atom].uses) {
                let rule = &mut self.rules[rule];
                let head = rule.head;
                if positive == (self.truths[atom] == Truth::True) {
                    rule.open -= 1;
                    if rule.open == 0 {
                        self.decide(head, Truth::True);
                    }
                } else if !std::mem::replace(&mut rule.refuted, true) {
                    self.atoms[head].rules -= 1;
                    if self.atoms[head].rules == 0 {
                        self.decide(head, Truth::False);
                    }
                }
            }
        }
    }

    fn falsify_unfounded(&mut self) {
        // Only undecided atoms still have uses.
        let positive_uses = |atom: usize| self.atoms[atom].uses.iter().filter(|use_| use_.1).map(|use_| use_.0);
        let mut waiting = vec![0_usize; self.rules.len()];
        (0..self.atoms.len()).flat_map(positive_uses).for_each(|rule| waiting[rule] += 1);
        let mut ready: Vec<usize> = (0..self.rules.len()).filter(|&rule| waiting[rule] == 0).collect();
        let mut founded = vec![false; self.atoms.len()];
        while let Some(rule) = ready.pop() {
            let Rule { head, refuted, .. } = self.rules[rule];
            if !refuted && !std::mem::replace(&mut founded[head], true) {
                for rule in positive_uses(head) {
                    waiting[rule] -= 1;
                    ready.extend((waiting[rule] == 0).then_some(rule));
                }
            }
        }
        (0..founded.len()).filter(|&atom| !founded[atom]).for_each(|atom| self.decide(atom, Truth::False));
    }
}
