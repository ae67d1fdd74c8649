//! Finds the recursions that only carry columns along a step relation.
//!
//! In a linear rule `r(H) :- r(B), rest`, a column is *carried* if `H` and `B` have the same variable there and it
//! occurs nowhere else. The other columns *move*, by a step relation that `rest` defines; one that moves without
//! changing is a label. Rules that move the same columns share a step. Steps commute when neither changes what the
//! other moves, so they can be closed one after another. A doubly recursive rule closes the outcome transitively.

use crate::Stratum;
use tercet_model::{Atom, Expr, Literal, Op, Program, Rule, Var};

/// A linear rule, taken apart.
pub(crate) struct Linear {
    pub rule: usize,
    /// The place of the recursive atom in the body.
    pub atom: usize,
    pub moving: Vec<usize>,
    pub changing: Vec<usize>,
}

#[derive(Default)]
pub(crate) struct Recursion {
    pub base: Vec<usize>,
    /// Rules that move the same columns.
    pub groups: Vec<Vec<Linear>>,
    pub double: Option<(usize, usize)>,
    pub recursive: Vec<usize>,
}

pub(crate) fn recognise(program: &Program, stratum: &Stratum) -> Option<Recursion> {
    let &[id] = &stratum.relations[..] else { return None };
    let relation = &program[id];
    if relation.equivalence
        || !relation.keys.is_empty()
        || relation.size_limit.is_some()
        || !stratum.subsumptions.is_empty()
    {
        return None;
    }
    let mut recursion = Recursion::default();
    for &place in &stratum.rules {
        let rule = &program.rules[place];
        let recursive = |literal: &Literal| matches!(literal, Literal::Positive(atom) if atom.relation == id);
        let atoms: Vec<usize> = (0..rule.body.len()).filter(|&at| recursive(&rule.body[at])).collect();
        match atoms[..] {
            [] => {
                recursion.base.push(place);
                continue;
            }
            [atom] => {
                let linear = as_linear(rule, place, atom)?;
                match recursion.groups.iter_mut().find(|group| group[0].moving == linear.moving) {
                    Some(group) => group.push(linear),
                    None => recursion.groups.push(vec![linear]),
                }
            }
            _ => {
                let ends = as_double(rule)?;
                recursion.double = Some(ends).filter(|_| recursion.double.is_none_or(|other| other == ends));
                recursion.double?;
            }
        }
        recursion.recursive.push(place);
    }
    let linear = || recursion.groups.iter().flatten();
    let commute = |a: &Linear, b: &Linear| a.moving == b.moving || a.changing.iter().all(|c| !b.moving.contains(c));
    let at_one_end = |rule: &Linear, (a, b)| {
        [(a, b), (b, a)].iter().any(|&(own, other)| rule.changing == [own] && !rule.moving.contains(&other))
    };
    let sound =
        linear().all(|a| linear().all(|b| commute(a, b)) && recursion.double.is_none_or(|ends| at_one_end(a, ends)));
    (sound && !recursion.recursive.is_empty()).then_some(recursion)
}

pub(crate) fn positive(literal: &Literal) -> Option<&Atom> {
    if let Literal::Positive(atom) = literal { Some(atom) } else { None }
}

/// The atom's arguments, if they are distinct variables.
pub(crate) fn distinct_variables(atom: &Atom) -> Option<Vec<Var>> {
    let as_var = |argument: &Expr| if let Expr::Var(var) = argument { Some(*var) } else { None };
    let vars: Vec<Var> = atom.arguments.iter().map(as_var).collect::<Option<_>>()?;
    (0..vars.len()).all(|at| !vars[..at].contains(&vars[at])).then_some(vars)
}

fn as_linear(rule: &Rule, place: usize, atom: usize) -> Option<Linear> {
    let (head, body) = (&rule.head.arguments, &positive(&rule.body[atom])?.arguments);
    let mut uses = vec![0; rule.variables.len()];
    head.iter().for_each(|argument| argument.each_var(&mut |var| uses[var.index()] += 1));
    rule.body.iter().for_each(|literal| literal.each_var(&mut |var| uses[var.index()] += 1));
    let carried = |&c: &usize| head[c] == body[c] && matches!(head[c], Expr::Var(var) if uses[var.index()] == 2);
    let moving: Vec<usize> = (0..head.len()).filter(|column| !carried(column)).collect();
    let changing: Vec<usize> = moving.iter().copied().filter(|&column| head[column] != body[column]).collect();
    let plain = body.iter().all(|argument| !argument.any(&mut |part| matches!(part, Expr::Wildcard | Expr::Apply(..))));
    (plain && !changing.is_empty() && moving.len() < head.len() && !rule.uses(Op::Counter)).then_some(Linear {
        rule: place,
        atom,
        moving,
        changing,
    })
}

/// The two columns that `r(x,y) :- r(x,z), r(z,y)` joins, the lesser first.
fn as_double(rule: &Rule) -> Option<(usize, usize)> {
    let [first, second] = &rule.body[..] else { return None };
    let head = distinct_variables(&rule.head)?;
    let (first, second) = (distinct_variables(positive(first)?)?, distinct_variables(positive(second)?)?);
    let difference = |atom: &[Var]| {
        let columns: Vec<usize> = (0..head.len()).filter(|&column| atom[column] != head[column]).collect();
        if let [column] = columns[..] { Some(column) } else { None }
    };
    let (a, b) = (difference(&first)?, difference(&second)?);
    (a != b && first[a] == second[b] && !head.contains(&first[a])).then_some((a.min(b), a.max(b)))
}
