//! Relations declared `inline`.
//!
//! Most are computed like any other. One is copied into the rules that use it where computing it whole is impossible
//! or unwise: it leaves a variable unbound, it can fail where its users' guards would not let it, or it is a cross
//! product. A negated use becomes a count of its matches, which must be zero.

use super::body::product;
use super::emit::{equate, with_outer_in_use};
use super::relations::Relations;
use super::wording::unsupported;
use crate::budget::{Budget, literal_parts, rule_parts};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;
use tercet_model::{Aggregate, Atom, Comparison, Diagnostic, Expr, Fold, Literal, Program, RelationId, Rule, Span};
use tercet_model::{Value, Var, bounds};

/// A rule of an `inline` relation.
pub struct Candidate {
    pub rule: Rule,
    /// Its body binds all its variables.
    pub grounded: bool,
    /// It does so even without its `inline` atoms.
    pub grounded_alone: bool,
}

/// The rules of the relations that are copied. They use no such relation themselves.
struct Definitions<'a> {
    rules: HashMap<RelationId, Vec<Rule>>,
    budget: &'a Budget,
}

pub fn expand(
    candidates: Vec<Candidate>,
    relations: &Relations,
    budget: &Budget,
    program: &mut Program,
) -> Result<(), Diagnostic> {
    let mut groups: BTreeMap<RelationId, Vec<Candidate>> = BTreeMap::new();
    for candidate in candidates {
        groups.entry(candidate.rule.head.relation).or_default().push(candidate);
    }
    let mut definitions = Definitions { rules: HashMap::default(), budget };
    for id in callees_first(&groups, relations)? {
        let group = groups.remove(&id).unwrap_or_default();
        let relation = &program[id];
        let plain = !relation.equivalence && relation.keys.is_empty();
        let plain = plain && program.subsumptions.iter().all(|rule| rule.head.relation != id);
        let unbound = |each: &Candidate| !each.grounded || (!each.grounded_alone && definitions.used_by(&each.rule));
        let unwise = |each: &Candidate| can_fail(&each.rule) || (group.len() == 1 && is_cross_product(&each.rule));
        if !(plain && group.iter().any(|each| unbound(each) || unwise(each))) {
            program.rules.extend(group.into_iter().map(|each| each.rule));
            continue;
        }
        let mut rules = definitions.expand_all(group.into_iter().map(|each| each.rule).collect())?;
        if !relation.facts.is_empty() {
            rules.push(stored_facts(id, relation.arity(), relation.span));
        }
        definitions.rules.insert(id, rules);
        program[id].auxiliary = true;
    }
    program.rules = definitions.expand_all(std::mem::take(&mut program.rules))?;
    program.subsumptions = definitions.expand_all(std::mem::take(&mut program.subsumptions))?;
    Ok(())
}

/// A rule that stands for the facts of a relation, which stay where they are.
fn stored_facts(relation: RelationId, arity: usize, span: Span) -> Rule {
    let head = Atom { relation, arguments: (0..arity as u32).map(|place| Expr::Var(Var(place))).collect(), span };
    let (body, variables) = (vec![Literal::Positive(head.clone())], vec![String::new(); arity]);
    Rule { head, body, variables, on_fault: tercet_model::OnFault::Stop, span }
}

fn callees_first(
    groups: &BTreeMap<RelationId, Vec<Candidate>>,
    relations: &Relations,
) -> Result<Vec<RelationId>, Diagnostic> {
    let callees = |id: RelationId| {
        let mut atoms: Vec<&Atom> = Vec::new();
        let literals = groups[&id].iter().flat_map(|each| &each.rule.body);
        literals.for_each(|literal| literal.each_atom(&mut |atom, _| atoms.push(atom)));
        atoms.retain(|atom| groups.contains_key(&atom.relation));
        atoms
    };
    let (mut order, mut finished) = (Vec::new(), HashMap::default());
    for &start in groups.keys() {
        let mut path = Vec::new();
        finished.entry(start).or_insert_with(|| {
            path.push((start, callees(start)));
            false
        });
        while let Some((id, waiting)) = path.last_mut() {
            let Some(atom) = waiting.pop() else {
                finished.insert(*id, true);
                order.extend(path.pop().map(|(id, _)| id));
                continue;
            };
            if finished.get(&atom.relation) == Some(&false) {
                let name = &relations.signature(atom.relation).name;
                let error = Diagnostic::fault(format!("the inline relation `{name}` would be copied into itself"));
                return Err(error.at(atom.span).help("remove `inline` from one relation of the recursion"));
            }
            finished.entry(atom.relation).or_insert_with(|| {
                path.push((atom.relation, callees(atom.relation)));
                false
            });
        }
    }
    Ok(order)
}

fn can_fail(rule: &Rule) -> bool {
    let fails = |expr: &Expr| expr.any(&mut |expr| matches!(expr, Expr::Apply(op, _) if op.can_fail()));
    rule.head.arguments.iter().any(fails)
        || rule.body.iter().any(|literal| match literal {
            Literal::Positive(atom) | Literal::Negative(atom) => atom.arguments.iter().any(fails),
            Literal::Compare(_, left, right) => fails(left) || fails(right),
            Literal::Generate(..) | Literal::Aggregate(_) => false,
        })
}

/// Whether some of the rule's positive atoms share no variable with the others.
fn is_cross_product(rule: &Rule) -> bool {
    let mut parts: Vec<HashSet<Var>> = Vec::new();
    for literal in rule.body.iter().filter(|literal| matches!(literal, Literal::Positive(_))) {
        let mut own = HashSet::default();
        literal.each_var(&mut |var| own.extend([var]));
        let joined: Vec<_> = parts.extract_if(.., |part| !part.is_disjoint(&own)).flatten().collect();
        own.extend(joined);
        parts.extend((!own.is_empty()).then_some(own));
    }
    parts.len() > 1
}

impl Definitions<'_> {
    fn used_by(&self, rule: &Rule) -> bool {
        let mut used = false;
        let mut note = |atom: &Atom, _| used |= self.rules.contains_key(&atom.relation);
        rule.body.iter().for_each(|literal| literal.each_atom(&mut note));
        used
    }

    fn expand_all(&self, rules: Vec<Rule>) -> Result<Vec<Rule>, Diagnostic> {
        let mut expanded = Vec::with_capacity(rules.len());
        for mut rule in rules {
            if !self.used_by(&rule) {
                expanded.push(rule);
                continue;
            }
            for body in self.bodies(std::mem::take(&mut rule.body), &mut rule)? {
                bounds::INLINE_NESTING.check(nesting(&body)).map_err(|error| error.at(rule.span))?;
                let mut variables = Vec::new();
                let mut copy = Copier { old: &rule.variables, new: &mut variables, renamed: HashMap::default() };
                let (head, body) = (copy.atom(&rule.head), copy.body(&body));
                let copy = Rule { head, body, variables, ..rule };
                self.budget.spend(rule_parts(&copy), rule.span)?;
                expanded.push(copy);
            }
        }
        Ok(expanded)
    }

    /// The alternatives that a body turns into. Their new variables are added to `within`.
    fn bodies(&self, body: Vec<Literal>, within: &mut Rule) -> Result<Vec<Vec<Literal>>, Diagnostic> {
        let (mut bodies, mut parts) = (vec![Vec::new()], 0);
        for literal in body {
            if let Literal::Positive(atom) | Literal::Negative(atom) = &literal
                && let Some(callees) = self.rules.get(&atom.relation)
            {
                let copied: usize = callees.iter().map(rule_parts).sum();
                self.budget.spend(copied + callees.len() * literal_parts(&literal), within.span)?;
            }
            let options: Vec<Vec<Literal>> = match literal {
                Literal::Positive(atom) if self.rules.contains_key(&atom.relation) => {
                    self.rules[&atom.relation].iter().map(|callee| instance(callee, &atom, within)).collect()
                }
                Literal::Negative(atom) if self.rules.contains_key(&atom.relation) => {
                    vec![
                        self.rules[&atom.relation]
                            .iter()
                            .flat_map(|callee| no_instance(callee, &atom, within))
                            .collect(),
                    ]
                }
                Literal::Aggregate(mut aggregate) => {
                    let inner = self.bodies(std::mem::take(&mut aggregate.body), within)?;
                    [aggregate.body] = inner.try_into().map_err(|_| {
                        let error =
                            unsupported("an inline relation with several rules inside an aggregate", within.span);
                        error.help("give the aggregate's body a relation of its own")
                    })?;
                    vec![vec![Literal::Aggregate(Box::new(with_outer_in_use(*aggregate)))]]
                }
                other => vec![vec![other]],
            };
            parts = parts * options.len() + options.iter().flatten().map(literal_parts).sum::<usize>() * bodies.len();
            self.budget.check(parts, within.span)?;
            bodies = product(bodies, &options).map_err(|error| error.at(within.span))?;
        }
        Ok(bodies)
    }
}

fn nesting(body: &[Literal]) -> usize {
    let depth = |literal: &Literal| if let Literal::Aggregate(inner) = literal { 1 + nesting(&inner.body) } else { 0 };
    body.iter().map(depth).max().unwrap_or(0)
}

/// The body of `callee`, and what makes its head the same as `atom`.
fn instance(callee: &Rule, atom: &Atom, within: &mut Rule) -> Vec<Literal> {
    let mut copy = Copier { old: &callee.variables, new: &mut within.variables, renamed: HashMap::default() };
    let mut body = Vec::new();
    for (formal, actual) in callee.head.arguments.iter().zip(&atom.arguments) {
        match (formal, actual) {
            (Expr::Var(own), Expr::Var(given)) if !copy.renamed.contains_key(own) => {
                copy.renamed.insert(*own, *given);
            }
            _ => equate(copy.expr(formal), actual.clone(), &mut body),
        }
    }
    body.extend(copy.body(&callee.body));
    body
}

/// What holds if `callee` derives nothing that matches `atom`.
fn no_instance(callee: &Rule, atom: &Atom, within: &mut Rule) -> Vec<Literal> {
    let known = within.variables.len();
    let body = instance(callee, atom, within);
    let closed = |expr: &Expr| !expr.any(&mut |expr| *expr == Expr::Wildcard);
    match &body[..] {
        _ if within.variables.len() > known => {}
        [Literal::Positive(atom)] => return vec![Literal::Negative(atom.clone())],
        [Literal::Compare(comparison, left, right)] if closed(left) && closed(right) => {
            return vec![Literal::Compare(comparison.negated(), left.clone(), right.clone())];
        }
        _ => {}
    }
    let (result, mut outer) = (within.fresh_var(), Vec::new());
    atom.arguments.iter().for_each(|argument| argument.each_var(&mut |var| outer.push(var)));
    let (value, empty) = (Expr::Const(Value::ONE), Some(Value::ZERO));
    let count = with_outer_in_use(Aggregate { result, fold: Fold::Count, value, key: Vec::new(), body, outer, empty });
    vec![
        Literal::Aggregate(Box::new(count)),
        Literal::Compare(Comparison::Equal, Expr::Var(result), Expr::Const(Value::ZERO)),
    ]
}

/// Copies parts of one rule into another, with a new variable for each that it meets.
struct Copier<'a> {
    old: &'a [String],
    new: &'a mut Vec<String>,
    renamed: HashMap<Var, Var>,
}

impl Copier<'_> {
    fn var(&mut self, var: Var) -> Var {
        *self.renamed.entry(var).or_insert_with(|| {
            self.new.push(self.old[var.index()].clone());
            Var(self.new.len() as u32 - 1)
        })
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        match expr {
            Expr::Var(var) => Expr::Var(self.var(*var)),
            Expr::Compound(functor, fields) => Expr::Compound(*functor, self.exprs(fields)),
            Expr::Apply(op, arguments) => Expr::Apply(*op, self.exprs(arguments)),
            Expr::Const(_) | Expr::Wildcard => expr.clone(),
        }
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn atom(&mut self, atom: &Atom) -> Atom {
        Atom { arguments: self.exprs(&atom.arguments), ..*atom }
    }

    fn body(&mut self, body: &[Literal]) -> Vec<Literal> {
        let literal = |literal: &Literal| match literal {
            Literal::Positive(atom) => Literal::Positive(self.atom(atom)),
            Literal::Negative(atom) => Literal::Negative(self.atom(atom)),
            Literal::Compare(comparison, left, right) => {
                Literal::Compare(*comparison, self.expr(left), self.expr(right))
            }
            Literal::Generate(var, generator, bounds) => {
                Literal::Generate(self.var(*var), *generator, self.exprs(bounds))
            }
            Literal::Aggregate(aggregate) => Literal::Aggregate(Box::new(with_outer_in_use(Aggregate {
                result: self.var(aggregate.result),
                value: self.expr(&aggregate.value),
                key: self.exprs(&aggregate.key),
                body: self.body(&aggregate.body),
                outer: aggregate.outer.iter().map(|&var| self.var(var)).collect(),
                ..**aggregate
            }))),
        };
        body.iter().map(literal).collect()
    }
}
