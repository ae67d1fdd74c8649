//! Bounds on what a rule costs, in the sizes of its relations (Liu and Stoller, TOPLAS 2009).
//!
//! A body is split into joins of two atoms. `#edge` is the size of `edge`, and `#edge.2/1` the most values in its
//! second column for one value in its first. A join meets at most each tuple of either side with its partners.

use tercet_model::{Expr, Literal, Program, Rule, Var};

#[derive(Clone, Debug)]
pub struct Bounds {
    pub time: String,
    pub space: String,
    /// The intermediate relations that the bounds mention, each as the rule that defines it.
    pub intermediates: Vec<String>,
}

/// An atom or an intermediate result: its name and its arguments.
struct Side(String, Vec<Expr>);

impl Side {
    fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.1.iter().for_each(|argument| argument.each_var(&mut |var| vars.push(var)));
        vars
    }

    /// How many of its tuples go with one binding of `known`. `None` is at most one.
    fn partners(&self, known: &[Var]) -> Option<String> {
        let is_open = |argument: &Expr| {
            argument.any(&mut |part| {
                matches!(part, Expr::Wildcard) || matches!(part, Expr::Var(var) if !known.contains(var))
            })
        };
        let places = |open: bool| {
            let places = (1..).zip(&self.1).filter(|(_, argument)| is_open(argument) == open);
            places.map(|(place, _): (usize, _)| place.to_string()).collect::<Vec<_>>().join(",")
        };
        match (places(true), places(false)) {
            (open, _) if open.is_empty() => None,
            (_, given) if given.is_empty() => Some(format!("#{}", self.0)),
            (open, given) => Some(format!("#{}.{open}/{given}", self.0)),
        }
    }

    fn text(&self, rule: &Rule) -> String {
        let name = |argument: &Expr| match argument {
            Expr::Var(var) if !rule.variables[var.index()].is_empty() => rule.variables[var.index()].as_str(),
            _ => "_",
        };
        format!("{}({})", self.0, self.1.iter().map(name).collect::<Vec<_>>().join(","))
    }
}

fn product(factors: impl IntoIterator<Item = Option<String>>) -> String {
    let factors: Vec<String> = factors.into_iter().flatten().collect();
    if factors.is_empty() { "1".into() } else { factors.join(" × ") }
}

fn join(left: &Side, right: &Side, known: &[Var]) -> String {
    let from = |a: &Side, b: &Side| product([a.partners(known), b.partners(&[known, &a.vars()].concat())]);
    let joined = left.vars().iter().any(|var| !known.contains(var) && right.vars().contains(var));
    if joined { format!("min({}, {})", from(left, right), from(right, left)) } else { from(left, right) }
}

/// The bounds of rules that came from one statement.
pub fn bounds(program: &Program, rules: &[Rule]) -> Bounds {
    let mut intermediates = Vec::new();
    let mut time = |rule: &Rule| body_time(program, rule, &rule.body, &rule.head.arguments, &[], &mut intermediates);
    let mut times: Vec<String> = rules.iter().map(&mut time).collect();
    let heads = rules.iter().map(|rule| format!("#{}", program[rule.head.relation].name));
    let mut held: Vec<String> = heads.chain((1..=intermediates.len()).map(|number| format!("#t{number}"))).collect();
    times.dedup();
    held.dedup();
    Bounds { time: times.join(" + "), space: held.join(" + "), intermediates }
}

fn body_time(
    program: &Program,
    rule: &Rule,
    body: &[Literal],
    results: &[Expr],
    known: &[Var],
    made: &mut Vec<String>,
) -> String {
    let (mut sides, mut live) = (Vec::new(), Side(String::new(), results.to_vec()).vars());
    for literal in body {
        match literal {
            Literal::Positive(atom) => sides.push(Side(program[atom.relation].name.clone(), atom.arguments.clone())),
            _ => literal.each_var(&mut |var| live.push(var)),
        }
    }
    let mut terms = Vec::new();
    if let [only] = &sides[..] {
        terms.push(product([only.partners(known)]));
    }
    while sides.len() > 1 {
        let left = sides.remove(0);
        let right = sides
            .remove(sides.iter().position(|side| side.vars().iter().any(|v| left.vars().contains(v))).unwrap_or(0));
        terms.push(join(&left, &right, known));
        if !sides.is_empty() {
            let later: Vec<Var> = sides.iter().flat_map(Side::vars).chain(live.clone()).collect();
            let mut kept = Vec::new();
            for var in left.vars().into_iter().chain(right.vars()).filter(|var| later.contains(var)).map(Expr::Var) {
                kept.extend((!kept.contains(&var)).then_some(var));
            }
            let joined = Side(format!("t{}", made.len() + 1), kept);
            made.push(format!("{} :- {}, {}", joined.text(rule), left.text(rule), right.text(rule)));
            sides.insert(0, joined);
        }
    }
    let mut last = terms.pop();
    for literal in body {
        match literal {
            Literal::Generate(var, ..) => {
                let name =
                    Some(rule.variables[var.index()].as_str()).filter(|name| !name.is_empty()).unwrap_or("range");
                last = Some(product([last, Some(format!("#values({name})"))]));
            }
            Literal::Aggregate(aggregate) => {
                let inner = body_time(program, rule, &aggregate.body, &aggregate.key, &aggregate.outer, made);
                let inner = if inner.contains(" + ") { format!("({inner})") } else { inner };
                terms.push(product([last.clone().filter(|_| !aggregate.outer.is_empty()), Some(inner)]));
            }
            _ => {}
        }
    }
    terms.push(product([last]));
    terms.join(" + ")
}
