//! Finds the recursions that only carry columns along a step relation, and replaces their rules by [`Closure`]s.
//!
//! In a linear rule `r(H) :- r(B), rest`, a column is *carried* if `H` and `B` have the same variable there and it
//! occurs nowhere else. The other columns *move*, by a step relation that `rest` defines; one that moves without
//! changing is a label. Rules that move the same columns share a step. Steps commute when neither changes what the
//! other moves, so they can be closed one after another. A doubly recursive rule closes the outcome transitively.

use crate::Stratum;
use tercet_model::{Atom, Expr, Literal, Op, Program, Relation, RelationId, Rule, Var};

/// A relation read with its columns rearranged: column `i` of the view is column `columns[i]` of the relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    pub relation: RelationId,
    pub columns: Vec<usize>,
}

/// The tuples of `step` lead from the values in its `from` columns to those in its `to` columns.
#[derive(Clone, Debug)]
pub struct Step {
    pub relation: RelationId,
    /// The columns of the closure that `from` and `to` stand for.
    pub moving: Vec<usize>,
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

#[derive(Clone, Debug)]
pub enum Closing {
    /// The base is a graph with edges from the first column to the second. Other columns are labels.
    Transitive(usize, usize),
    /// The base's tuples, moved by any number of steps.
    Along(Step),
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub relation: RelationId,
    pub base: View,
    pub closing: Closing,
}

impl Closure {
    pub fn reads(&self) -> impl Iterator<Item = RelationId> + use<> {
        let step = if let Closing::Along(step) = &self.closing { Some(step.relation) } else { None };
        [self.base.relation].into_iter().chain(step)
    }
}

/// What [`replace`] did to a program.
#[derive(Clone, Debug, Default)]
pub struct Replacement {
    pub closures: Vec<Closure>,
    /// Places in [`Program::rules`] of the rules that were replaced.
    pub rules: Vec<usize>,
}

/// A linear rule, taken apart.
struct Linear {
    rule: usize,
    /// The place of the recursive atom in the body.
    atom: usize,
    moving: Vec<usize>,
    changing: Vec<usize>,
}

#[derive(Default)]
struct Recursion {
    base: Vec<usize>,
    /// Rules that move the same columns.
    groups: Vec<Vec<Linear>>,
    double: Option<(usize, usize)>,
    recursive: Vec<usize>,
}

/// Rules and relations are added at the end of the program, and no rule changes its place.
pub fn replace(program: &mut Program, strata: &[Stratum]) -> Replacement {
    let mut replacement = Replacement::default();
    for stratum in strata {
        if let Some(recursion) = recognise(program, stratum) {
            rewrite(program, stratum.relations[0], recursion, &mut replacement);
        }
    }
    replacement
}

fn recognise(program: &Program, stratum: &Stratum) -> Option<Recursion> {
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

fn positive(literal: &Literal) -> Option<&Atom> {
    if let Literal::Positive(atom) = literal { Some(atom) } else { None }
}

/// The atom's arguments, if they are distinct variables.
fn distinct_variables(atom: &Atom) -> Option<Vec<Var>> {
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

/// The columns of `atom` that hold `wanted`, if its arguments are distinct variables and all are wanted.
fn columns_of<'a>(atom: &Atom, wanted: impl Iterator<Item = &'a Expr>) -> Option<Vec<usize>> {
    let columns: Vec<usize> =
        wanted.map(|expr| atom.arguments.iter().position(|a| a == expr)).collect::<Option<_>>()?;
    distinct_variables(atom)?;
    (0..atom.arguments.len()).all(|column| columns.contains(&column)).then_some(columns)
}

fn rewrite(program: &mut Program, id: RelationId, recursion: Recursion, replacement: &mut Replacement) {
    let mut replaced = recursion.recursive.clone();
    let mut base = match base_as_view(program, id, &recursion.base) {
        Some(view) => {
            replaced.extend(&recursion.base);
            view
        }
        None => {
            let copy = add_like(program, id, program[id].arity());
            let empty = program[copy].facts.clone();
            program[copy].facts = std::mem::replace(&mut program[id].facts, empty);
            recursion.base.iter().for_each(|&rule| program.rules[rule].head.relation = copy);
            whole(program, copy)
        }
    };
    let mut steps = Vec::new();
    for group in &recursion.groups {
        steps.push(step_as_view(program, group).unwrap_or_else(|| add_step(program, &base, group)));
    }
    let own_ends: Option<Vec<_>> = steps.iter().map(|step| steps_by_itself(&base, step)).collect();
    let closings: Vec<Closing> = match own_ends.as_deref() {
        Some(&[ends, ref others @ ..]) if others.iter().chain(&recursion.double).all(|&other| other == ends) => {
            vec![Closing::Transitive(ends.0, ends.1)]
        }
        _ => steps
            .into_iter()
            .map(Closing::Along)
            .chain(recursion.double.map(|(a, b)| Closing::Transitive(a, b)))
            .collect(),
    };
    // A replaced rule keeps its place, but now defines a relation that nothing reads.
    let retired = add_like(program, id, program[id].arity());
    replaced.iter().for_each(|&rule| program.rules[rule].head.relation = retired);
    replacement.rules.append(&mut replaced);
    let last = closings.len() - 1;
    for (stage, closing) in closings.into_iter().enumerate() {
        let relation = if stage == last { id } else { add_like(program, id, program[id].arity()) };
        replacement.closures.push(Closure { relation, base, closing });
        base = whole(program, relation);
    }
}

fn whole(program: &Program, relation: RelationId) -> View {
    View { relation, columns: (0..program[relation].arity()).collect() }
}

fn add_like(program: &mut Program, like: RelationId, arity: usize) -> RelationId {
    program.add_relation(Relation::auxiliary(program[like].name.clone(), arity, program[like].span))
}

fn base_as_view(program: &Program, id: RelationId, rules: &[usize]) -> Option<View> {
    let (&[rule], true) = (rules, program[id].facts.is_empty()) else { return None };
    let rule = &program.rules[rule];
    let [Literal::Positive(atom)] = &rule.body[..] else { return None };
    distinct_variables(&rule.head)?;
    Some(View { relation: atom.relation, columns: columns_of(atom, rule.head.arguments.iter())? })
}

fn step_as_view(program: &Program, group: &[Linear]) -> Option<Step> {
    let [linear] = group else { return None };
    let rule = &program.rules[linear.rule];
    let [Literal::Positive(a), Literal::Positive(b)] = &rule.body[..] else { return None };
    let (recursive, step) = if linear.atom == 0 { (a, b) } else { (b, a) };
    let ends = [recursive, &rule.head].into_iter().flat_map(|atom| linear.moving.iter().map(|&c| &atom.arguments[c]));
    let mut from = columns_of(step, ends)?;
    let to = from.split_off(linear.moving.len());
    Some(Step { relation: step.relation, moving: linear.moving.clone(), from, to })
}

/// The two ends, if `step` is the base itself and leads on from one of them.
fn steps_by_itself(base: &View, step: &Step) -> Option<(usize, usize)> {
    let carried: Vec<usize> = (0..base.columns.len()).filter(|column| !step.moving.contains(column)).collect();
    let changed: Vec<usize> = (0..step.moving.len()).filter(|&at| step.from[at] != step.to[at]).collect();
    let (&[carried], &[changed]) = (&carried[..], &changed[..]) else { return None };
    let arrives = step.moving.iter().zip(&step.to).all(|(&column, &to)| base.columns[column] == to);
    let other = step.moving[changed];
    (step.relation == base.relation && arrives && step.from[changed] == base.columns[carried])
        .then_some((carried.min(other), carried.max(other)))
}

/// Defines the steps that can be taken from the base. Keeping to those costs no more than the rules as written, and
/// meets no operation that they would not meet.
fn add_step(program: &mut Program, base: &View, group: &[Linear]) -> Step {
    let (moving, model) = (group[0].moving.clone(), program.rules[group[0].rule].clone());
    let width = moving.len();
    let (reached, step) =
        (add_like(program, model.head.relation, width), add_like(program, model.head.relation, 2 * width));
    let atom = |relation, arguments| Atom { relation, arguments, span: model.head.span };
    let vars = |numbers: &mut dyn Iterator<Item = usize>| numbers.map(|number| Expr::Var(Var(number as u32))).collect();
    let projection = |from: RelationId, arity: usize, columns: &mut dyn Iterator<Item = usize>| Rule {
        head: atom(reached, vars(columns)),
        body: vec![Literal::Positive(atom(from, vars(&mut (0..arity))))],
        variables: vec![String::new(); arity],
        ..model.clone()
    };
    program.rules.push(projection(base.relation, base.columns.len(), &mut moving.iter().map(|&c| base.columns[c])));
    program.rules.push(projection(step, 2 * width, &mut (width..2 * width)));
    for linear in group {
        let mut rule = program.rules[linear.rule].clone();
        let pick = |atom: &Atom| moving.iter().map(|&column| atom.arguments[column].clone()).collect::<Vec<_>>();
        let from = positive(&rule.body[linear.atom]).map(pick).unwrap_or_default();
        rule.head = atom(step, [from.clone(), pick(&rule.head)].concat());
        rule.body[linear.atom] = Literal::Positive(atom(reached, from));
        program.rules.push(rule);
    }
    Step { relation: step, moving, from: (0..width).collect(), to: (width..2 * width).collect() }
}
