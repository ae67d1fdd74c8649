//! Turns a clause into rules, if evaluating them bottom-up gives the answers that resolution gives.
//!
//! That holds when, reading the body from left to right with no argument of the head known, every test and negation
//! finds its variables bound and the head ends up ground. A call with known arguments then only selects among the
//! same answers.

use super::lower::{Relations, beyond};
use crate::budget::{Budget, literal_parts};
use tercet_model::clause::{Node, NodeId, Tree, is_reserved};
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::{Atom, Comparison, Diagnostic, Expr, Literal, OnFault, Op, Rule, Store, Value, Var};

const NESTING_LIMIT: usize = 100;
const ALTERNATIVES_LIMIT: usize = 256;

/// One way through the disjunctions of a body, as far as it has been read.
#[derive(Clone)]
struct Branch {
    body: Vec<Literal>,
    bound: Vec<bool>,
}

struct Lowering<'a> {
    tree: &'a Tree,
    relations: &'a mut Relations,
    budget: &'a Budget,
    store: &'a mut Store,
    occurrences: Vec<usize>,
}

type Lowered<T> = Result<T, Diagnostic>;

pub fn rules(tree: &Tree, relations: &mut Relations, budget: &Budget, store: &mut Store) -> Lowered<Vec<Rule>> {
    let mut occurrences = vec![0; tree.variables.len()];
    tree.each_variable(tree.root, |variable| occurrences[variable as usize] += 1);
    let (head, body) = tree.head_and_body(store);
    let mut branches = vec![Branch { body: Vec::new(), bound: vec![false; occurrences.len()] }];
    let mut lowering = Lowering { tree, relations, budget, store, occurrences };
    if let Some(body) = body {
        branches = lowering.conjunction(body, branches, 0)?;
    }
    if branches.is_empty() {
        return Err(beyond("a clause that always fails", tree.span(head)));
    }
    let head_bytes = (tree.span(head).end - tree.span(head).start) as usize;
    lowering.spend((branches.len() - 1) * head_bytes / 2, head)?;
    let rule = |branch: Branch| {
        lowering.require_bound(head, &branch, "a head")?;
        let (variables, span) = (tree.variables.clone(), tree.span(tree.root));
        Ok(Rule { head: lowering.atom(head)?, body: branch.body, variables, on_fault: OnFault::Stop, span })
    };
    branches.into_iter().map(rule).collect()
}

/// The term at `id` as an expression. A variable for which `is_wildcard` holds becomes a wildcard.
pub fn pattern(tree: &Tree, id: NodeId, store: &mut Store, is_wildcard: &dyn Fn(u32) -> bool) -> Lowered<Expr> {
    nested_pattern(tree, id, store, is_wildcard, 0)
}

fn nested_pattern(
    tree: &Tree,
    id: NodeId,
    store: &mut Store,
    wild: &dyn Fn(u32) -> bool,
    depth: usize,
) -> Lowered<Expr> {
    match (tree.value(id, store), tree.node(id)) {
        (Some(value), _) => Ok(Expr::Const(value)),
        (_, Node::Var(variable)) => Ok(if wild(variable) { Expr::Wildcard } else { Expr::Var(Var(variable)) }),
        (_, Node::Compound { name, .. }) if depth < NESTING_LIMIT => {
            let arguments = tree.arguments(id).iter().map(|&id| nested_pattern(tree, id, store, wild, depth + 1));
            Ok(Expr::Compound(name, arguments.collect::<Lowered<_>>()?))
        }
        _ => Err(beyond(format_args!("a variable more than {NESTING_LIMIT} levels deep in a term"), tree.span(id))),
    }
}

impl Lowering<'_> {
    /// A clause that there is no room for is left to resolution, which copies nothing.
    fn spend(&self, parts: usize, id: NodeId) -> Lowered<()> {
        let span = self.tree.span(id);
        self.budget.spend(parts, span).map_err(|_| beyond("a body with this many alternatives", span))
    }

    fn conjunction(&mut self, id: NodeId, mut branches: Vec<Branch>, depth: usize) -> Lowered<Vec<Branch>> {
        for goal in self.tree.flatten(id, ",", self.store) {
            match self.tree.parts(goal, self.store) {
                Some(("true", [])) => {}
                Some(("fail" | "false", [])) => branches.clear(),
                Some((";", [_, _])) => {
                    let before = std::mem::take(&mut branches);
                    for alternative in self.tree.flatten(goal, ";", self.store) {
                        if depth > NESTING_LIMIT || branches.len() > ALTERNATIVES_LIMIT {
                            return Err(beyond("a body with this many alternatives", self.tree.span(goal)));
                        }
                        let size = |it: &Branch| 1 + it.bound.len() + it.body.iter().map(literal_parts).sum::<usize>();
                        self.spend(before.iter().map(size).sum(), goal)?;
                        branches.extend(self.conjunction(alternative, before.clone(), depth + 1)?);
                    }
                }
                _ => {
                    for branch in &mut branches {
                        let literal = self.literal(goal, branch)?;
                        self.spend(literal_parts(&literal), goal)?;
                        branch.body.push(literal);
                    }
                }
            }
        }
        Ok(branches)
    }

    fn literal(&mut self, id: NodeId, branch: &mut Branch) -> Lowered<Literal> {
        let literal = match self.tree.parts(id, self.store) {
            Some((name @ ("\\+" | "not" | "tnot"), &[goal])) => return self.negation(goal, name != "tnot", branch),
            Some(("=", &[left, right])) => {
                if self.unbound(left, branch).is_some() {
                    self.require_bound(right, branch, "a unification")?;
                }
                Literal::Compare(Comparison::Equal, self.term(left)?, self.term(right)?)
            }
            Some(("is", &[result, formula])) => {
                self.require_bound(formula, branch, "arithmetic")?;
                let value = match self.formula(formula, 0)? {
                    plain @ Expr::Var(_) => {
                        Expr::Apply(Op::Arithmetic(Arithmetic::Identity, Domain::Mixed), vec![plain])
                    }
                    value => value,
                };
                Literal::Compare(Comparison::Equal, self.term(result)?, value)
            }
            _ => match self.test(id)? {
                Some(test) => self.require_bound(id, branch, "a comparison").map(|()| test)?,
                None => Literal::Positive(self.atom(id)?),
            },
        };
        self.tree.each_variable(id, |variable| branch.bound[variable as usize] = true);
        Ok(literal)
    }

    /// With `existential`, a variable that occurs nowhere else in the clause reads "for no value".
    fn negation(&mut self, goal: NodeId, existential: bool, branch: &Branch) -> Lowered<Literal> {
        if let Some(Literal::Compare(comparison, left, right)) = self.test(goal)? {
            self.require_bound(goal, branch, "a comparison")?;
            return Ok(Literal::Compare(comparison.negated(), left, right));
        }
        let mut known = branch.clone();
        for (bound, &count) in known.bound.iter_mut().zip(&self.occurrences) {
            *bound |= existential && count == 1;
        }
        let atom = self.atom(goal)?;
        self.require_bound(goal, &known, "a negation")?;
        Ok(Literal::Negative(atom))
    }

    /// The goal as a comparison of two known sides, if it is one.
    fn test(&mut self, id: NodeId) -> Lowered<Option<Literal>> {
        let Some((name, &[left, right])) = self.tree.parts(id, self.store) else { return Ok(None) };
        let (comparison, numeric) = match name {
            "=" | "==" => (Comparison::Equal, false),
            "\\=" | "\\==" => (Comparison::NotEqual, false),
            "=:=" => (Comparison::Equal, true),
            "=\\=" => (Comparison::NotEqual, true),
            "<" => (Comparison::Less, true),
            "=<" => (Comparison::LessOrEqual, true),
            ">" => (Comparison::Greater, true),
            ">=" => (Comparison::GreaterOrEqual, true),
            _ => return Ok(None),
        };
        Ok(Some(if numeric {
            let sides = vec![self.formula(left, 0)?, self.formula(right, 0)?];
            let holds = Expr::Apply(Op::CompareNumbers(comparison), sides);
            Literal::Compare(Comparison::Equal, holds, Expr::Const(Value::ONE))
        } else {
            Literal::Compare(comparison, self.term(left)?, self.term(right)?)
        }))
    }

    fn atom(&mut self, id: NodeId) -> Lowered<Atom> {
        let (tree, span) = (self.tree, self.tree.span(id));
        let (Some(predicate), Some((name, arguments))) = (tree.indicator(id), tree.parts(id, self.store)) else {
            return Err(beyond("a goal that is a variable or a number", span));
        };
        match name {
            "!" => return Err(beyond("the cut", span)),
            "->" | "*->" if arguments.len() == 2 => return Err(beyond("if-then-else", span)),
            "," | ";" if arguments.len() == 2 => return Err(beyond("the negation of several goals", span)),
            _ if is_reserved(name, arguments.len()) => {
                return Err(beyond(format_args!("the built-in `{name}/{}`", arguments.len()), span));
            }
            _ => {}
        }
        let single = |variable: u32| self.occurrences[variable as usize] == 1;
        let arguments = arguments.iter().map(|&id| pattern(tree, id, self.store, &single)).collect::<Lowered<_>>()?;
        Ok(Atom { relation: self.relations.get(predicate, span, self.store), arguments, span })
    }

    fn term(&mut self, id: NodeId) -> Lowered<Expr> {
        pattern(self.tree, id, self.store, &|_| false)
    }

    fn formula(&mut self, id: NodeId, depth: usize) -> Lowered<Expr> {
        use Arithmetic::*;
        let Some((name, arguments)) = self.tree.parts(id, self.store) else { return self.term(id) };
        let (operation, domain) = match (name, arguments.len()) {
            _ if depth > NESTING_LIMIT => return Err(beyond("arithmetic nested this deep", self.tree.span(id))),
            ("+", 2) => (Add, Domain::Mixed),
            ("-", 2) => (Subtract, Domain::Mixed),
            ("*", 2) => (Multiply, Domain::Mixed),
            ("^", 2) => (Power, Domain::Mixed),
            ("min", 2) => (Min, Domain::Mixed),
            ("max", 2) => (Max, Domain::Mixed),
            ("+", 1) => (Identity, Domain::Mixed),
            ("-", 1) => (Negate, Domain::Mixed),
            ("abs", 1) => (Absolute, Domain::Mixed),
            ("/", 2) => (Divide, Domain::Float),
            ("**", 2) => (Power, Domain::Float),
            ("//", 2) => (Divide, Domain::Checked),
            ("rem", 2) => (Remainder, Domain::Checked),
            ("div", 2) => (FloorDivide, Domain::Checked),
            ("mod", 2) => (Modulo, Domain::Checked),
            ("/\\", 2) => (BitAnd, Domain::Checked),
            ("\\/", 2) => (BitOr, Domain::Checked),
            ("xor" | "><", 2) => (BitXor, Domain::Checked),
            ("<<", 2) => (ShiftLeft, Domain::Checked),
            (">>", 2) => (ShiftRight, Domain::Checked),
            ("\\", 1) => (BitNot, Domain::Checked),
            (_, arity) => return Err(beyond(format_args!("the function `{name}/{arity}`"), self.tree.span(id))),
        };
        let arguments = arguments.iter().map(|&id| self.formula(id, depth + 1)).collect::<Lowered<_>>()?;
        Ok(Expr::Apply(Op::Arithmetic(operation, domain), arguments))
    }

    fn unbound(&self, id: NodeId, branch: &Branch) -> Option<u32> {
        let mut first = None;
        self.tree
            .each_variable(id, |variable| first = first.or((!branch.bound[variable as usize]).then_some(variable)));
        first
    }

    fn require_bound(&self, id: NodeId, branch: &Branch, what: &str) -> Lowered<()> {
        let Some(variable) = self.unbound(id, branch) else { return Ok(()) };
        let name = match self.tree.variables[variable as usize].as_str() {
            "" => "the input of a grammar rule".to_owned(),
            name => format!("`{name}`"),
        };
        Err(beyond(format_args!("{what} in which {name} is not bound by an earlier goal"), self.tree.span(id)))
    }
}
