//! Small Datalog programs, their text in each dialect, and their meaning by the most obvious evaluator.

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Var(usize),
    Const(i64),
    Any,
}

#[derive(Clone, Debug)]
pub struct Atom(pub usize, pub Vec<Term>);

#[derive(Clone, Debug)]
pub enum Literal {
    Is(Atom),
    Not(Atom),
    Less(Term, Term),
    Differ(Term, Term),
    Equal(Term, Term),
    /// The variable is the sum of the terms, modulo a number.
    Sum(usize, Term, Term, i64),
    /// The variable is the number of facts that match the atom.
    Count(usize, Atom),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    /// Each literal's variables are bound by those before it.
    pub body: Vec<Literal>,
}

pub type Facts = BTreeSet<Vec<i64>>;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub arities: Vec<usize>,
    pub facts: Vec<Facts>,
    /// In each stratum, negation and counting read only the earlier ones.
    pub strata: Vec<Vec<Rule>>,
}

type Binding = [Option<i64>; 16];

fn value(term: Term, binding: &Binding) -> Option<i64> {
    match term {
        Term::Var(var) => binding[var],
        Term::Const(number) => Some(number),
        Term::Any => None,
    }
}

fn matches<'a>(atom: &'a Atom, binding: &'a Binding, facts: &'a [Facts]) -> impl Iterator<Item = Binding> + 'a {
    facts[atom.0].iter().filter_map(|fact| {
        let mut extended = *binding;
        for (&term, &number) in atom.1.iter().zip(fact) {
            match (term, value(term, &extended)) {
                (_, Some(known)) if known != number => return None,
                (Term::Var(var), _) => extended[var] = Some(number),
                _ => {}
            }
        }
        Some(extended)
    })
}

impl Rule {
    /// One binding for each combination.
    pub fn combinations(&self, facts: &[Facts]) -> Vec<Binding> {
        self.bindings(facts, facts)
    }

    /// The facts that one step derives from `premises`, where negation and counting read `facts`.
    pub fn derives(&self, premises: &[Facts], facts: &[Facts]) -> Facts {
        let head = |binding: &Binding| self.head.1.iter().map(|&term| value(term, binding).unwrap()).collect();
        self.bindings(premises, facts).iter().map(head).collect()
    }

    fn bindings(&self, premises: &[Facts], facts: &[Facts]) -> Vec<Binding> {
        self.body.iter().fold(vec![[None; 16]], |bindings, literal| {
            let extend = |binding: &Binding| -> Vec<Binding> {
                let of = |term| value(term, binding).unwrap();
                let keep = |holds: bool| holds.then_some(*binding).into_iter().collect();
                let set = |var: usize, number| {
                    vec![std::array::from_fn(|at| if at == var { Some(number) } else { binding[at] })]
                };
                match literal {
                    Literal::Is(atom) => matches(atom, binding, premises).collect(),
                    Literal::Not(atom) => keep(matches(atom, binding, facts).next().is_none()),
                    Literal::Less(a, b) => keep(of(*a) < of(*b)),
                    Literal::Differ(a, b) => keep(of(*a) != of(*b)),
                    Literal::Equal(a, b) => keep(of(*a) == of(*b)),
                    Literal::Sum(var, a, b, modulus) => set(*var, (of(*a) + of(*b)) % modulus),
                    Literal::Count(var, atom) => set(*var, matches(atom, binding, facts).count() as i64),
                }
            };
            bindings.iter().flat_map(extend).collect()
        })
    }
}

impl Program {
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.strata.iter().flatten()
    }

    pub fn meaning(&self) -> Vec<Facts> {
        let mut facts = self.facts.clone();
        for stratum in &self.strata {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for rule in stratum {
                    rule.derives(&facts, &facts)
                        .into_iter()
                        .for_each(|fact| changed |= facts[rule.head.0].insert(fact));
                }
            }
        }
        facts
    }

    /// The facts that have a proof of height 0, of at most 1, and so on.
    pub fn by_height(&self, meaning: &[Facts]) -> Vec<Vec<Facts>> {
        let mut levels = vec![self.facts.clone()];
        while levels[levels.len() - 1] != meaning {
            let (below, mut next) = (&levels[levels.len() - 1], levels[levels.len() - 1].clone());
            self.rules().for_each(|rule| next[rule.head.0].extend(rule.derives(below, meaning)));
            levels.push(next);
        }
        levels
    }

    pub fn counts(&self) -> bool {
        self.rules().flat_map(|rule| &rule.body).any(|literal| matches!(literal, Literal::Count(..)))
    }

    /// The rules come first, one a line. `turn` rotates each body where the dialect allows that.
    pub fn text(&self, ending: &str, turn: usize) -> String {
        let term = |term: &Term| match term {
            Term::Var(var) => format!("V{var}"),
            Term::Const(number) => number.to_string(),
            Term::Any => "_".into(),
        };
        let atom = |Atom(relation, terms): &Atom| match &terms[..] {
            [] if ending != "dl" => format!("r{relation}"),
            _ => format!("r{relation}({})", terms.iter().map(term).collect::<Vec<_>>().join(",")),
        };
        let pick = |choices: [&'static str; 3]| choices[["dl", "lp", "P"].iter().position(|&e| e == ending).unwrap()];
        let literal = |literal: &Literal| match literal {
            Literal::Is(inner) => atom(inner),
            Literal::Not(inner) => format!("{}{}", pick(["!", "not ", "\\+ "]), atom(inner)),
            Literal::Less(a, b) => format!("{} < {}", term(a), term(b)),
            Literal::Differ(a, b) => format!("{} {} {}", term(a), pick(["!=", "!=", "\\=="]), term(b)),
            Literal::Equal(a, b) => format!("{} = {}", term(a), term(b)),
            Literal::Sum(var, a, b, modulus) => {
                format!(
                    "V{var} {} ({} + {}) {} {modulus}",
                    pick(["=", "=", "is"]),
                    term(a),
                    term(b),
                    pick(["%", "\\", "mod"])
                )
            }
            Literal::Count(var, inner) => format!("V{var} = count : {{ {} }}", atom(inner)),
        };
        let mut text = String::new();
        for rule in self.rules() {
            let mut body: Vec<_> = rule.body.iter().map(literal).collect();
            body.rotate_left(if ending == "P" { 0 } else { turn % rule.body.len() });
            text += &format!("{} :- {}.\n", atom(&rule.head), body.join(", "));
        }
        for (relation, &arity) in self.arities.iter().enumerate() {
            let columns: Vec<_> = (0..arity).map(|column| format!("c{column}:number")).collect();
            text += &match ending {
                "dl" => format!(".decl r{relation}({})\n", columns.join(",")),
                "lp" => format!("#defined r{relation}/{arity}.\n"),
                _ => format!(":- table r{relation}/{arity}.\n"),
            };
            for fact in &self.facts[relation] {
                text +=
                    &format!("{}.\n", atom(&Atom(relation, fact.iter().map(|&number| Term::Const(number)).collect())));
            }
        }
        text
    }
}
