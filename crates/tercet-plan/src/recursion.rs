//! The three forms of a transitive closure, and the way from one to another.
//!
//! If a relation is the transitive closure of what its base rules give, then left, right and double recursion over
//! those base rules all define it. That is so if it has a doubly recursive rule, or linear rules that step by exactly
//! its base rules; and if every other recursive rule steps by one of them.

use crate::closure::add_like;
use crate::closure::recognise::{Linear, Recursion, positive, recognise};
use crate::{Dependencies, Stratum, retire, unify_variables};
use tercet_model::{Atom, Expr, Literal, OnFault, Program, RelationId, Rule, Span, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Left,
    Right,
    Double,
}

impl Form {
    pub const ALL: [Form; 3] = [Form::Left, Form::Right, Form::Double];

    pub fn name(self) -> &'static str {
        ["left", "right", "double"][self as usize]
    }
}

/// A relation that is defined as a closure from one of its columns to another.
#[derive(Clone, Debug)]
pub struct ClosureForm {
    pub relation: RelationId,
    /// The two columns, the lesser first. Any others are labels.
    pub ends: (usize, usize),
    /// If the rules are of several forms, the last of those in [`Form::ALL`].
    pub written: Form,
    /// Places in [`Program::rules`] of its recursive rules.
    pub rules: Vec<usize>,
    pub base: Vec<usize>,
    /// Why the other forms would mean something else, if they would.
    pub obstacle: Option<String>,
}

pub fn closures(program: &Program) -> Vec<ClosureForm> {
    let strata = Dependencies::of(program).components(program, &program.relation_ids().collect::<Vec<_>>());
    strata.iter().filter_map(|stratum| closure_form(program, stratum, &recognise(program, stratum)?)).collect()
}

pub(crate) fn closure_form(program: &Program, stratum: &Stratum, recursion: &Recursion) -> Option<ClosureForm> {
    let relation = stratum.relations[0];
    let linear: Vec<&Linear> = recursion.groups.iter().flatten().collect();
    let ends_of = |rule: &&Linear| {
        let carried: Vec<usize> = (0..program[relation].arity()).filter(|c| !rule.moving.contains(c)).collect();
        let (&[carried], &[changing]) = (&carried[..], &rule.changing[..]) else { return None };
        Some((carried.min(changing), carried.max(changing)))
    };
    let ends = recursion.double.or_else(|| linear.first().and_then(ends_of))?;
    if linear.iter().any(|rule| ends_of(rule) != Some(ends)) {
        return None;
    }
    let is_left = |rule: &Linear| rule.changing == [ends.1];
    let written = match recursion.double {
        Some(_) => Form::Double,
        None if linear.iter().all(|rule| is_left(rule)) => Form::Left,
        None => Form::Right,
    };
    let steps_by = |rule: &Linear, base: usize| same_rule(&as_base(program, rule, ends), &program.rules[base]);
    let covers =
        |left: bool| recursion.base.iter().all(|&base| linear.iter().any(|r| is_left(r) == left && steps_by(r, base)));
    let obstacle = if !linear.iter().all(|rule| recursion.base.iter().any(|&base| steps_by(rule, base))) {
        Some("its recursion steps by something other than its base rules")
    } else if written != Form::Double && has_facts(program, relation) {
        Some("it has facts of its own, which its recursion does not step by")
    } else if written != Form::Double && !covers(true) && !covers(false) {
        Some("it has a base rule that its recursion does not step by")
    } else {
        None
    };
    let (rules, base) = (recursion.recursive.clone(), recursion.base.clone());
    Some(ClosureForm { relation, ends, written, rules, base, obstacle: obstacle.map(str::to_owned) })
}

fn has_facts(program: &Program, relation: RelationId) -> bool {
    !program[relation].facts.is_empty() || program.inputs.iter().any(|table| table.relation == relation)
}

/// The rule that derives one step of a linear rule as a tuple.
fn as_base(program: &Program, linear: &Linear, (a, b): (usize, usize)) -> Rule {
    let mut rule = program.rules[linear.rule].clone();
    let (recursive, changing) = (rule.body.remove(linear.atom), linear.changing[0]);
    if let Some(atom) = positive(&recursive) {
        rule.head.arguments[a + b - changing] = atom.arguments[changing].clone();
    }
    rule
}

/// Whether two rules differ only in the names of their variables.
fn same_rule(a: &Rule, b: &Rule) -> bool {
    fn same(a: &Expr, b: &Expr, pairs: &mut Vec<(Var, Var)>) -> bool {
        match (a, b) {
            (&Expr::Var(a), &Expr::Var(b)) => {
                pairs.push((a, b));
                pairs.iter().all(|&(left, right)| (left == a) == (right == b))
            }
            (Expr::Compound(f, a), Expr::Compound(g, b)) => f == g && all_same(a, b, pairs),
            (Expr::Apply(f, a), Expr::Apply(g, b)) => f == g && all_same(a, b, pairs),
            _ => a == b,
        }
    }
    fn all_same(a: &[Expr], b: &[Expr], pairs: &mut Vec<(Var, Var)>) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b, pairs))
    }
    let pairs = &mut Vec::new();
    a.body.len() == b.body.len()
        && all_same(&a.head.arguments, &b.head.arguments, pairs)
        && a.body.iter().zip(&b.body).all(|literals| match literals {
            (Literal::Positive(a), Literal::Positive(b)) | (Literal::Negative(a), Literal::Negative(b)) => {
                a.relation == b.relation && all_same(&a.arguments, &b.arguments, pairs)
            }
            (Literal::Compare(f, a, c), Literal::Compare(g, b, d)) => f == g && same(a, b, pairs) && same(c, d, pairs),
            _ => false,
        })
}

/// The rule that copies the tuples of `from` to `to`.
pub fn copy_rule(from: RelationId, to: RelationId, arity: usize, span: Span) -> Rule {
    let arguments: Vec<Expr> = (0..arity as u32).map(|var| Expr::Var(Var(var))).collect();
    let atom = |relation| Atom { relation, arguments: arguments.clone(), span };
    let variables = (1..=arity).map(|number| format!("X{number}")).collect();
    Rule { head: atom(to), body: vec![Literal::Positive(atom(from))], variables, on_fault: OnFault::Stop, span }
}

impl ClosureForm {
    /// The recursive rules of a form, given the base rules.
    pub fn rules_of<'a>(&self, form: Form, base: impl IntoIterator<Item = &'a Rule>, model: &Rule) -> Vec<Rule> {
        let (a, b) = self.ends;
        if form != Form::Double {
            return base.into_iter().map(|rule| extend(rule.clone(), form, self.ends, model.span)).collect();
        }
        let mut rule = copy_rule(self.relation, self.relation, model.head.arguments.len(), model.span);
        (rule.variables[a], rule.variables[b]) = ("X".into(), "Y".into());
        vec![extend(rule, Form::Left, self.ends, model.span)]
    }

    /// Moves the relation's facts and tables to a relation of their own, which a new base rule copies.
    pub fn separate_facts(&mut self, program: &mut Program) {
        let id = self.relation;
        if has_facts(program, id) {
            let facts = add_like(program, id, program[id].arity());
            program[facts].facts = program[id].take_facts();
            program[facts].columns = program[id].columns.clone();
            program.inputs.iter_mut().filter(|table| table.relation == id).for_each(|table| table.relation = facts);
            self.base.push(program.rules.len());
            program.rules.push(copy_rule(facts, id, program[id].arity(), program.rules[self.rules[0]].span));
        }
    }
}

/// The rule that puts a path before a base rule's tuple, for left recursion, or else after it.
fn extend(mut rule: Rule, form: Form, (a, b): (usize, usize), span: Span) -> Rule {
    let (carried, changing) = if form == Form::Left { (a, b) } else { (b, a) };
    let mut names = std::iter::once("Z".to_owned()).chain((1..).map(|number| format!("Z{number}")));
    let name = names.find(|name| !rule.variables.contains(name)).unwrap_or_default();
    let end = rule.fresh_var();
    rule.variables[end.index()] = name;
    let joint = std::mem::replace(&mut rule.head.arguments[carried], Expr::Var(end));
    if let Expr::Var(var) = joint {
        rule.variables.swap(var.index(), end.index());
    }
    let mut path = rule.head.clone();
    path.arguments[changing] = joint;
    rule.body.insert(if form == Form::Left { 0 } else { rule.body.len() }, Literal::Positive(path));
    Rule { span, ..rule }
}

/// Rewrites a closure in another form, or says why that would change its meaning.
pub fn turn(program: &mut Program, relation: RelationId, form: Form) -> Result<(), String> {
    program.rules.iter_mut().filter(|rule| rule.head.relation == relation).for_each(unify_variables);
    let found = closures(program).into_iter().find(|closure| closure.relation == relation);
    let mut closure = found.ok_or("it is not a closure from one column to another")?;
    if let Some(obstacle) = closure.obstacle {
        return Err(obstacle);
    }
    if form != Form::Double {
        closure.separate_facts(program);
    }
    let base = closure.base.iter().map(|&rule| &program.rules[rule]);
    let rules = closure.rules_of(form, base, &program.rules[closure.rules[0]]);
    retire(program, &closure.rules);
    program.rules.extend(rules);
    Ok(())
}
