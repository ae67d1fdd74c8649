//! Random programs, and their stable models straight from the definition.
//!
//! A formula's reduct replaces each part that the model falsifies with falsity (Ferraris, 2011). A model is stable if no
//! proper subset satisfies its reduct. Sets of atoms are bit masks.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

const PREDICATES: [&str; 4] = ["p", "q", "r", "s"];
pub const ATOMS: u32 = 8;

/// A subset of a model, and the model.
#[derive(Clone, Copy)]
struct Worlds {
    here: u32,
    there: u32,
}

impl Worlds {
    fn model(self) -> Worlds {
        Worlds { here: self.there, ..self }
    }

    fn implies(self, premise: impl Fn(Worlds) -> bool, conclusion: impl Fn(Worlds) -> bool) -> bool {
        [self, self.model()].into_iter().all(|worlds| !premise(worlds) || conclusion(worlds))
    }

    fn signed(self, negations: usize, formula: impl Fn(Worlds) -> bool) -> bool {
        if negations == 0 { formula(self) && formula(self.model()) } else { formula(self.model()) == (negations == 2) }
    }
}

/// The values of `X`, which is global, and of `Y`, which is local. Both run through 1 and 2.
type Binding = (i64, i64);

#[derive(Clone, Debug)]
struct Literal {
    negations: usize,
    predicate: usize,
    argument: &'static str,
}

fn value(term: &str, (x, y): Binding) -> i64 {
    match term {
        "X" => x,
        "3-X" => 3 - x,
        "Y" => y,
        number => number.parse().unwrap(),
    }
}

pub fn atom_name(atom: u32) -> String {
    format!("{}({})", PREDICATES[atom as usize / 2], atom % 2 + 1)
}

impl Literal {
    fn holds(&self, worlds: Worlds, binding: Binding) -> bool {
        let atom = self.predicate as i64 * 2 + value(self.argument, binding) - 1;
        worlds.signed(self.negations, |worlds| worlds.here >> atom & 1 == 1)
    }
}

/// A literal and its condition. In an aggregate it also has a weight and a label, which make its tuple.
#[derive(Clone, Debug)]
struct Element {
    literal: Literal,
    condition: Vec<Literal>,
    tuple: (&'static str, u8),
}

impl Element {
    fn applies(&self, worlds: Worlds, binding: Binding) -> bool {
        self.condition.iter().all(|literal| literal.holds(worlds, binding))
    }

    fn implication(&self, worlds: Worlds, binding: Binding) -> bool {
        worlds.implies(|it| self.applies(it, binding), |it| self.literal.holds(it, binding))
    }
}

#[derive(Clone, Debug)]
struct Aggregate {
    function: &'static str,
    elements: Vec<Element>,
    guard: (&'static str, i64),
}

fn instances(elements: &[Element], x: i64) -> impl Iterator<Item = (&Element, Binding)> {
    elements.iter().flat_map(move |element| [1, 2].map(|y| (element, (x, y))))
}

fn tuples(elements: &[Element], worlds: Worlds, x: i64) -> impl Iterator<Item = (i64, u8)> {
    let holding =
        instances(elements, x).filter(move |&(it, at)| it.applies(worlds, at) && it.literal.holds(worlds, at));
    holding.map(|(element, binding)| (value(element.tuple.0, binding), element.tuple.1))
}

impl Aggregate {
    fn holds(&self, worlds: Worlds, x: i64) -> bool {
        let weights = tuples(&self.elements, worlds, x).collect::<BTreeSet<_>>().into_iter().map(|tuple| tuple.0);
        let outcome = match self.function {
            "#count" => weights.count() as i64,
            "#sum" => weights.sum(),
            "#sum+" => weights.filter(|&weight| weight > 0).sum(),
            "#min" => weights.min().unwrap_or(i64::MAX),
            _ => weights.max().unwrap_or(i64::MIN),
        };
        match self.guard {
            ("<", guard) => outcome < guard,
            ("<=", guard) => outcome <= guard,
            (">", guard) => outcome > guard,
            (">=", guard) => outcome >= guard,
            (comparison, guard) => (outcome == guard) == (comparison == "="),
        }
    }
}

#[derive(Clone, Debug)]
enum Premise {
    Literal(Literal),
    Conditional(Element),
    Aggregate(usize, Aggregate),
}

#[derive(Clone, Debug)]
enum Head {
    Disjunction(Vec<Literal>, Vec<Element>),
    Choice(Literal),
    Aggregate(Aggregate),
}

#[derive(Clone, Debug)]
struct Rule(Head, Vec<Premise>);

impl Rule {
    fn holds(&self, worlds: Worlds, x: i64) -> bool {
        let free = |literal: &Literal, it: Worlds, at| literal.holds(it, at) || !literal.holds(it.model(), at);
        let body = |it: Worlds| {
            self.1.iter().all(|premise| match premise {
                Premise::Literal(literal) => literal.holds(it, (x, 0)),
                Premise::Conditional(element) => [1, 2].iter().all(|&y| element.implication(it, (x, y))),
                Premise::Aggregate(negations, aggregate) => it.signed(*negations, |it| aggregate.holds(it, x)),
            })
        };
        worlds.implies(body, |it| match &self.0 {
            Head::Disjunction(plain, conditional) => {
                plain.iter().any(|literal| literal.holds(it, (x, 0)))
                    || instances(conditional, x).any(|(one, at)| one.applies(it.model(), at) && one.implication(it, at))
            }
            Head::Choice(literal) => free(literal, it, (x, 0)),
            Head::Aggregate(aggregate) => {
                let is_choice =
                    |(one, at): (&Element, _)| it.implies(|w| one.applies(w, at), |w| free(&one.literal, w, at));
                instances(&aggregate.elements, x).all(is_choice) && aggregate.holds(it.model(), x)
            }
        })
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    rules: Vec<Rule>,
    /// An element's label is its priority.
    costs: Vec<Element>,
}

impl Program {
    pub fn stable_models(&self) -> BTreeSet<u32> {
        let holds =
            |here, there| self.rules.iter().all(|rule| [1, 2].iter().all(|&x| rule.holds(Worlds { here, there }, x)));
        let is_minimal =
            |model: u32| (0..model).filter(|subset| subset & !model == 0).all(|subset| !holds(subset, model));
        (0..1 << ATOMS).filter(|&model| holds(model, model) && is_minimal(model)).collect()
    }

    /// Highest priority first.
    pub fn costs(&self, model: u32) -> Vec<i64> {
        let mut sums = BTreeMap::from([(0, 0), (1, 0), (2, 0)]);
        let worlds = Worlds { here: model, there: model };
        let paid: BTreeSet<_> = [1, 2].into_iter().flat_map(|x| tuples(&self.costs, worlds, x)).collect();
        paid.into_iter().for_each(|(weight, priority)| *sums.entry(priority).or_default() += weight);
        sums.into_values().rev().collect()
    }
}

impl Display for Literal {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}({})", "not ".repeat(self.negations), PREDICATES[self.predicate], self.argument)
    }
}

impl Element {
    /// `literal: condition` with another separator.
    fn text(&self, separator: &str) -> String {
        let condition: String = self.condition.iter().map(|literal| format!(", {literal}")).collect();
        format!("{}{separator} d(Y){condition}", self.literal)
    }
}

impl Aggregate {
    fn text(&self, separator: &str) -> String {
        let element = |it: &Element| format!("{},{}: {}", it.tuple.0, it.tuple.1, it.text(separator));
        let elements: Vec<_> = self.elements.iter().map(element).collect();
        format!("{} {{ {} }} {} {}", self.function, elements.join("; "), self.guard.0, self.guard.1)
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for Rule(head, body) in &self.rules {
            let head = match head {
                Head::Disjunction(plain, conditional) => {
                    let all = plain.iter().map(Literal::to_string).chain(conditional.iter().map(|it| it.text(":")));
                    all.collect::<Vec<_>>().join("; ")
                }
                Head::Choice(literal) => format!("{{ {literal} }}"),
                Head::Aggregate(aggregate) => aggregate.text(":"),
            };
            let premise = |premise: &Premise| match premise {
                Premise::Literal(literal) => format!("; {literal}"),
                Premise::Conditional(element) => format!("; {}", element.text(":")),
                Premise::Aggregate(negations, it) => format!("; {}{}", "not ".repeat(*negations), it.text(",")),
            };
            let body: String = body.iter().map(premise).collect();
            let domain = if head.contains('X') || body.contains('X') { "d(X)" } else { "d(1)" };
            writeln!(out, "{head} :- {domain}{body}.")?;
        }
        for cost in &self.costs {
            writeln!(out, ":~ d(X), {}. [{}@{}]", cost.text(","), cost.tuple.0, cost.tuple.1)?;
        }
        writeln!(out, "d(1;2). #minimize {{ 0@(0..2) }}. #show p/1. #show q/1. #show r/1. #show s/1.")
    }
}

const HEAD: &[usize] = &[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2];
const BODY: &[usize] = &[0, 0, 0, 0, 0, 1, 1, 2];

fn literal(negations: &'static [usize], arguments: &'static [&'static str]) -> impl Strategy<Value = Literal> {
    let parts = (select(negations), 0..PREDICATES.len(), select(arguments));
    parts.prop_map(|(negations, predicate, argument)| Literal { negations, predicate, argument })
}

fn global(negations: &'static [usize]) -> impl Strategy<Value = Literal> {
    literal(negations, &["1", "2", "X", "3-X"])
}

fn element(negations: &'static [usize]) -> impl Strategy<Value = Element> {
    const LOCAL: &[&str] = &["1", "2", "X", "Y"];
    let tuple = (select(&["-2", "-1", "0", "1", "2", "3", "Y"][..]), 0..3_u8);
    let parts = (literal(negations, LOCAL), vec(literal(BODY, LOCAL), 0..2), tuple);
    parts.prop_map(|(literal, condition, tuple)| Element { literal, condition, tuple })
}

fn aggregate(negations: &'static [usize]) -> impl Strategy<Value = Aggregate> {
    let function = select(&["#count", "#sum", "#sum", "#sum+", "#min", "#max"][..]);
    let guard = (select(&["<", "<=", ">", ">=", "=", "!="][..]), -1..4_i64);
    let parts = (function, vec(element(negations), 1..5), guard);
    parts.prop_map(|(function, elements, guard)| Aggregate { function, elements, guard })
}

pub fn program() -> impl Strategy<Value = Program> {
    let plain = |size| vec(global(HEAD), size).prop_map(|atoms| Head::Disjunction(atoms, Vec::new()));
    let conditional = (vec(global(HEAD), 1..2), vec(element(HEAD), 1..3));
    let head = prop_oneof![
        10 => plain(1..2),
        4 => plain(2..4),
        1 => plain(0..8),
        1 => conditional.prop_map(|(plain, conditional)| Head::Disjunction(plain, conditional)),
        5 => global(&[0]).prop_map(Head::Choice),
        1 => aggregate(HEAD).prop_map(Head::Aggregate),
    ];
    let premise = prop_oneof![
        6 => global(BODY).prop_map(Premise::Literal),
        1 => element(BODY).prop_map(Premise::Conditional),
        3 => (select(BODY), aggregate(BODY)).prop_map(|(negations, it)| Premise::Aggregate(negations, it)),
    ];
    let rule = (head, vec(premise, 0..3)).prop_map(|(head, body)| Rule(head, body));
    (vec(rule, 1..12), vec(element(BODY), 0..5)).prop_map(|(rules, costs)| Program { rules, costs })
}
