//! Seeded generators of programs.

use super::program::{Atom, Facts, Literal, Program, Rule, Term};

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB) >> 33) as usize % bound
    }

    fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }

    fn facts(&mut self, arity: usize, domain: usize, count: usize) -> Facts {
        (0..count).map(|_| (0..arity).map(|_| self.below(domain) as i64).collect()).collect()
    }

    /// Rules of any shape: mutual and non-linear recursion, negation, constants, repeated variables, arithmetic.
    pub fn any_program(&mut self) -> Program {
        let (domain, inputs) = (self.pick(&[3, 5, 8]), 3);
        let mut program = Program::default();
        for relation in 0..inputs + 4 {
            let arity = self.pick(&[0, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4]);
            let count = if relation < inputs { 1 + self.below(4 * domain) } else { self.pick(&[0, 0, 2]) };
            program.arities.push(arity.min(if domain > 5 {
                2
            } else if domain > 3 {
                3
            } else {
                4
            }));
            program.facts.push(self.facts(program.arities[relation], domain, count));
        }
        for first in [inputs, inputs + 2] {
            let rules = (0..2 + self.below(4)).map(|_| self.any_rule(&program.arities, first, domain)).collect();
            program.strata.push(rules);
        }
        program
    }

    /// A rule for one of the two relations from `first` on.
    fn any_rule(&mut self, arities: &[usize], first: usize, domain: usize) -> Rule {
        let (mut body, mut bound, vars) = (Vec::new(), Vec::new(), 2 + self.below(4));
        for _ in 0..self.pick(&[1, 2, 2, 3, 3, 4]) {
            let relation = self.below(first + 2);
            let term = |_| match self.below(14) {
                0 => Term::Const(self.below(domain) as i64),
                1 => Term::Any,
                _ => Term::Var(self.below(vars)),
            };
            let terms: Vec<Term> = (0..arities[relation]).map(term).collect();
            bound.extend(terms.iter().filter(|term| matches!(term, Term::Var(_))));
            body.push(Literal::Is(Atom(relation, terms)));
        }
        bound.push(Term::Const(self.below(domain) as i64));
        for fresh in 8..8 + self.pick(&[0, 0, 1, 1, 2]) {
            let (a, b, relation) = (self.pick(&bound), self.pick(&bound), self.below(first));
            let open = |_| if self.one_in(4) { Term::Any } else { self.pick(&bound) };
            let atom = Atom(relation, (0..arities[relation]).map(open).collect());
            body.push(match self.below(12) {
                0..4 => Literal::Not(atom),
                4 | 5 => Literal::Less(a, b),
                6 | 7 => Literal::Differ(a, b),
                8 => Literal::Equal(a, b),
                9 | 10 => Literal::Sum(fresh, a, b, domain as i64),
                _ => Literal::Count(fresh, atom),
            });
            if matches!(body.last(), Some(Literal::Sum(..) | Literal::Count(..))) {
                bound.push(Term::Var(fresh));
            }
        }
        let head = first + self.below(2);
        Rule { head: Atom(head, (0..arities[head]).map(|_| self.pick(&bound)).collect()), body }
    }

    /// Closures in every form that the closure operator takes, near misses of them, and rules that read the result.
    pub fn closure_program(&mut self) -> Program {
        let (arity, domain) = (self.pick(&[2, 2, 2, 3, 3]), self.pick(&[4, 9, 20]));
        let domain = if arity == 3 { domain.min(9) } else { domain };
        let (closure, reader) = (4, 5);
        let mut program = Program { arities: vec![arity, arity, 2, 1, arity, 2], ..Program::default() };
        let counts =
            [self.pick(&[2, domain, 2 * domain]), 3 * domain / 2, 3 * domain / 2, domain, self.pick(&[0, 0, 0, 1]), 0];
        program.facts =
            (0..6).map(|relation| self.facts(program.arities[relation], domain, counts[relation])).collect();
        let (x, y, z, w, label) = (Term::Var(0), Term::Var(1), Term::Var(2), Term::Var(3), Term::Var(4));
        let mut orders = [(); 5].map(|()| (0..arity).collect::<Vec<_>>());
        orders.iter_mut().for_each(|order| self.shuffle(order));
        let atom = |relation: usize, from, to| match program.arities[relation] {
            2 if arity == 3 => Atom(relation, vec![from, to]),
            _ => Atom(relation, orders[relation].iter().map(|&place| [from, to, label][place]).collect()),
        };
        let is = |relation, from, to| Literal::Is(atom(relation, from, to));
        let mut bodies = vec![vec![is(0, x, y)]];
        for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            let step = self.pick(&[0, 0, 1, 2]);
            let mut body = match self.below(14) {
                0..3 => vec![is(closure, x, z), is(step, z, y)],
                3..6 => vec![is(step, x, z), is(closure, z, y)],
                6..9 => vec![is(closure, x, z), is(closure, z, y)],
                9 => vec![is(closure, x, z), is(step, z, w), is(2, w, y)],
                10 => vec![is(closure, x, z), is(step, y, z)],
                11 => vec![is(closure, y, z), is(step, z, x)],
                12 => vec![is(closure, x, z), is(closure, y, z)],
                _ => vec![is(1, y, x)],
            };
            self.shuffle(&mut body);
            let end = self.pick(&[x, y]);
            match self.below(12) {
                0 => body.push(Literal::Less(x, y)),
                1 => body.push(Literal::Not(Atom(3, vec![end]))),
                2 => body.push(Literal::Is(Atom(3, vec![end]))),
                _ => {}
            }
            bodies.push(body);
        }
        let rules = bodies.into_iter().map(|body| Rule { head: atom(closure, x, y), body }).collect();
        let body = match self.below(3) {
            0 => vec![is(2, z, x), is(closure, y, z)],
            1 => vec![is(closure, x, y), is(closure, y, x)],
            _ => vec![is(closure, x, y), Literal::Not(atom(closure, y, x))],
        };
        program.strata = vec![rules, vec![Rule { head: Atom(reader, vec![x, y]), body }]];
        program
    }
}
