//! Replaces the rules of the recursions that [`recognise`] finds by [`Closure`]s, for the closure operator.

pub(crate) mod recognise;

pub use tercet_store::closure::{Closing, Closure, Step, View};

use crate::{Stratum, retire};
use recognise::{Linear, Recursion, distinct_variables, positive, recognise};
use tercet_model::{Atom, Expr, Literal, Program, Relation, RelationId, Rule, Var};

/// What [`replace`] did to a program.
#[derive(Clone, Debug, Default)]
pub struct Replacement {
    pub closures: Vec<Closure>,
    /// Places in [`Program::rules`] of the rules that were replaced.
    pub rules: Vec<usize>,
    /// Each relation whose facts went to another, with that one.
    pub moved: Vec<(RelationId, RelationId)>,
}

/// Rules and relations are added at the end of the program, and no rule changes its place.
pub fn replace(program: &mut Program, strata: &[Stratum]) -> Replacement {
    let mut replacement = Replacement::default();
    for stratum in strata {
        if let Some(recursion) = recognise(program, stratum).filter(|found| !outweighs_its_use(program, stratum, found))
        {
            rewrite(program, stratum.relations[0], recursion, &mut replacement);
        }
    }
    replacement
}

/// The operator lists every step, and a join or an equivalence can have quadratically many. Semi-naive evaluation does
/// not list them, and is as good as the operator when only a few values are carried.
fn outweighs_its_use(program: &Program, stratum: &Stratum, recursion: &Recursion) -> bool {
    const FEW_CARRIED: usize = 16;
    const FEW_STEPS: usize = 1000;
    let has_at_most = |relation: RelationId, most: usize| {
        let mut rules = program.rules.iter().filter(|rule| rule.head.relation == relation);
        program[relation].facts.len() <= most && rules.all(|rule| rule.body.is_empty())
    };
    let costly = |group: &Vec<Linear>| {
        let bodies = group.iter().flat_map(|linear| &program.rules[linear.rule].body);
        let mut read = bodies.filter_map(positive).map(|atom| atom.relation).filter(|&r| r != stratum.relations[0]);
        step_as_view(program, group).is_none_or(|step| program[step.relation].equivalence)
            && read.any(|relation| !has_at_most(relation, FEW_STEPS))
    };
    let carries_few = |group: &Vec<Linear>, rule: &Rule| {
        let is_few = |argument: &Expr| {
            let mut atoms = rule.body.iter().filter_map(positive).filter(|atom| atom.arguments.contains(argument));
            matches!(argument, Expr::Const(_)) || atoms.any(|atom| has_at_most(atom.relation, FEW_CARRIED))
        };
        rule.head
            .arguments
            .iter()
            .enumerate()
            .all(|(column, argument)| group[0].moving.contains(&column) || is_few(argument))
    };
    let ([group], None) = (&recursion.groups[..], recursion.double) else { return false };
    costly(group)
        && program[stratum.relations[0]].facts.len() <= FEW_CARRIED
        && recursion.base.iter().all(|&rule| carries_few(group, &program.rules[rule]))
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
            program[copy].facts = program[id].take_facts();
            replacement.moved.push((id, copy));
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
    retire(program, &replaced);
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

/// Adds an auxiliary relation with the name and place of `like`.
pub fn add_like(program: &mut Program, like: RelationId, arity: usize) -> RelationId {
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
