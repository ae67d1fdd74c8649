//! Random programs with negation, held against the alternating fixpoint and, where `TERCET_XSB` names it, against XSB.

mod command;

use command::Sandbox;
use std::collections::BTreeSet;
use std::fmt::Write;

const DOMAIN: u8 = 3;
const VARIABLES: u8 = 3;

struct Random(u64);

impl Random {
    fn below(&mut self, bound: u8) -> u8 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 >> 33) % u64::from(bound)) as u8
    }
}

/// A predicate's number and its arguments. Those below `DOMAIN` are constants, and the others variables.
type Atom = (usize, Vec<u8>);

struct Rule {
    head: Atom,
    body: Vec<(bool, Atom)>,
}

struct Case {
    name: String,
    arities: Vec<usize>,
    subsumptive: bool,
    rules: Vec<Rule>,
    queries: Vec<Atom>,
}

impl Case {
    /// Predicate 0 is untabled and has only facts. Each negation and head is ground by the time it is reached.
    fn new(seed: u64) -> Case {
        let random = &mut Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let widest = if random.below(3) == 0 { 1 } else { 3 };
        let arities: Vec<usize> =
            [2].into_iter().chain((0..2 + random.below(6)).map(|_| random.below(widest).into())).collect();
        let count = arities.len() as u8;
        let atom = |random: &mut Random, predicate: u8, variables: &[u8]| -> Atom {
            let mut argument = |_| match random.below(4) {
                1.. if !variables.is_empty() => variables[usize::from(random.below(variables.len() as u8))],
                _ => random.below(DOMAIN),
            };
            (predicate.into(), (0..arities[usize::from(predicate)]).map(&mut argument).collect())
        };
        let all: Vec<u8> = (DOMAIN..DOMAIN + VARIABLES).collect();
        let mut rules: Vec<Rule> =
            (0..2 + random.below(5)).map(|_| Rule { head: atom(random, 0, &[]), body: Vec::new() }).collect();
        for number in 0..count + random.below(2 * count) {
            let (mut body, mut bound) = (Vec::new(), Vec::new());
            for _ in 0..[0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4][usize::from(random.below(11))] {
                let positive = random.below(5) < 3;
                let predicate = if positive && random.below(3) == 0 { 0 } else { 1 + random.below(count - 1) };
                let literal = atom(random, predicate, if positive { &all } else { &bound });
                bound.extend(literal.1.iter().filter(|&&argument| argument >= DOMAIN));
                body.push((positive, literal));
            }
            rules.push(Rule { head: atom(random, 1 + number % (count - 1), &bound), body });
        }
        rules.sort_by_key(|rule| rule.head.0);
        let queries =
            (0..2 * count).map(|_| (1 + random.below(count - 1), random.below(4).into())).collect::<Vec<(u8, usize)>>();
        let queries =
            queries.into_iter().map(|(predicate, variables)| atom(random, predicate, &all[..variables])).collect();
        Case { name: format!("c{seed}_"), subsumptive: seed % 3 == 2, arities, rules, queries }
    }

    fn spell(&self, (predicate, arguments): &Atom) -> String {
        let spell = |&argument: &u8| if argument < DOMAIN { argument.to_string() } else { format!("_V{argument}") };
        let arguments = arguments.iter().map(spell).collect::<Vec<_>>().join(",");
        format!("{}{predicate}{}", self.name, if arguments.is_empty() { arguments } else { format!("({arguments})") })
    }

    fn write(&self, with_subsumption: bool, text: &mut String) {
        for (predicate, arity) in self.arities.iter().enumerate().skip(1) {
            let option = if self.subsumptive && with_subsumption { " as subsumptive" } else { "" };
            writeln!(text, ":- table {}{predicate}/{arity}{option}.", self.name).unwrap();
        }
        for Rule { head, body } in &self.rules {
            let goal = |(positive, atom): &(bool, Atom)| {
                if *positive { self.spell(atom) } else { format!("tnot({})", self.spell(atom)) }
            };
            let body = body.iter().map(goal).collect::<Vec<_>>().join(", ");
            writeln!(text, "{}{}{body}.", self.spell(head), if body.is_empty() { "" } else { " :- " }).unwrap();
        }
    }

    /// The least model in which a negated atom holds unless it is in `assumed`.
    fn consequences(&self, assumed: &BTreeSet<Atom>) -> BTreeSet<Atom> {
        let mut model = BTreeSet::new();
        loop {
            let size = model.len();
            for (rule, values) in self.rules.iter().flat_map(|rule| assignments().map(move |values| (rule, values))) {
                let holds = |(positive, atom): &(bool, Atom)| match positive {
                    true => model.contains(&ground(atom, values)),
                    false => !assumed.contains(&ground(atom, values)),
                };
                if rule.body.iter().all(holds) {
                    model.insert(ground(&rule.head, values));
                }
            }
            if model.len() == size {
                return model;
            }
        }
    }

    fn expected(&self, lines: &mut BTreeSet<String>) {
        let (mut certain, mut possible) = (BTreeSet::new(), self.consequences(&BTreeSet::new()));
        while self.consequences(&possible) != certain {
            certain = self.consequences(&possible);
            possible = self.consequences(&certain);
        }
        for (number, query) in self.queries.iter().enumerate() {
            let instances: BTreeSet<Atom> = assignments().map(|values| ground(query, values)).collect();
            let truth = |atom| if certain.contains(atom) { "true" } else { "undefined" };
            lines.extend(
                instances.intersection(&possible).map(|atom| format!("{number} {} {}", self.spell(atom), truth(atom))),
            );
        }
    }
}

fn assignments() -> impl Iterator<Item = u8> {
    0..DOMAIN.pow(VARIABLES.into())
}

/// The instance of `atom` in which each variable is its digit of `values`.
fn ground((predicate, arguments): &Atom, values: u8) -> Atom {
    let value = |&argument: &u8| {
        argument.checked_sub(DOMAIN).map_or(argument, |place| values / DOMAIN.pow(place.into()) % DOMAIN)
    };
    (*predicate, arguments.iter().map(value).collect())
}

/// One program of all the cases, whose `main` prints each answer of each query with its truth.
fn program(cases: &[Case], with_subsumption: bool) -> String {
    let mut text = String::from(
        "main :- ask(N,G), call_tv(G,T), write(N), write(' '), write(G), write(' '), write(T), nl, fail.\nmain.\n",
    );
    cases.iter().for_each(|case| case.write(with_subsumption, &mut text));
    for (case, (number, query)) in
        cases.iter().flat_map(|case| std::iter::repeat(case).zip(case.queries.iter().enumerate()))
    {
        writeln!(text, "ask({number},{}).", case.spell(query)).unwrap();
    }
    text
}

/// Holds Tercet's answers against the alternating fixpoint, and gives them.
fn checked_answers(cases: &[Case]) -> BTreeSet<String> {
    let output = Sandbox::with(&[("cases.P", &program(cases, true))]).tercet("run cases.P -g main").ok();
    let (found, mut expected) = (lines(&output), BTreeSet::new());
    cases.iter().for_each(|case| case.expected(&mut expected));
    if let Some(line) = found.symmetric_difference(&expected).next() {
        panic!("`{line}` is {} in\n{}", if found.contains(line) { "wrong" } else { "missing" }, source(line, cases));
    }
    assert_eq!(output.lines().count(), expected.len(), "an answer is repeated");
    found
}

fn lines(text: &str) -> BTreeSet<String> {
    text.trim().lines().map(str::to_owned).collect()
}

/// The rules of the case that an answer belongs to.
fn source(answer: &str, cases: &[Case]) -> String {
    let mut text = String::new();
    cases.iter().filter(|case| answer.contains(&case.name)).for_each(|case| case.write(true, &mut text));
    text
}

#[test]
fn all_three_truth_values_agree_with_the_alternating_fixpoint() {
    let answers = checked_answers(&(0..600).map(Case::new).collect::<Vec<_>>());
    for truth in ["true", "undefined"] {
        assert!(answers.iter().filter(|line| line.ends_with(truth)).count() > 300);
    }
}

/// Holds 10,000 more programs against the alternating fixpoint and against the peer that `variable` names, and gives
/// the rules of those on which the peer differs from both.
fn peer_differences(variable: &str, prelude: &str, arguments: &[&str]) -> Vec<String> {
    let Some(peer) = std::env::var_os(variable) else {
        eprintln!("skipped: {variable} is not set");
        return Vec::new();
    };
    let (mut answers, mut differing) = (0, BTreeSet::new());
    for batch in 1..=20 {
        let cases: Vec<Case> = (0..500).map(|number| Case::new(10_000 * batch + number)).collect();
        let sandbox = Sandbox::with(&[("cases.P", &format!("{prelude}{}", program(&cases, false)))]);
        let output = std::process::Command::new(&peer).args(arguments).current_dir(sandbox.path("")).output().unwrap();
        let (ours, theirs) = (checked_answers(&cases), lines(str::from_utf8(&output.stdout).unwrap()));
        differing.extend(ours.symmetric_difference(&theirs).map(|line| source(line, &cases)));
        answers += ours.len();
    }
    eprintln!("{variable}: {answers} answers; the peer differs on {} of 10000 programs", differing.len());
    differing.into_iter().collect()
}

/// Both peers miss the well-founded model of a few such programs, so the fixpoint has the last word.
#[test]
fn a_larger_batch_agrees_with_the_peers() {
    let xsb = peer_differences(
        "TERCET_XSB",
        "",
        &["--nobanner", "--quietload", "--noprompt", "-e", "load_dyn(cases),main,halt."],
    );
    let prelude =
        ":- style_check(-singleton). call_tv(G,T) :- call_delays(G,D), ( D == true -> T = true ; T = undefined ).\n";
    let swi = peer_differences("TERCET_SWIPL", prelude, &["-g", "main", "-t", "halt", "cases.P"]);
    assert!(xsb.len() < 100 && swi.len() < 100, "{:?}", xsb.first().or(swi.first()));
    eprintln!("both differ on {}", xsb.iter().filter(|rules| swi.contains(rules)).count());
}
