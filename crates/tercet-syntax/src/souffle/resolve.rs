//! Finds what the names of one rule stand for: relations, types, branches, and variables in their scopes.
//!
//! A variable inside an aggregate is the rule's own if the rule binds it without that aggregate, unless it is
//! aggregated. Otherwise it is local. A local variable of `min` or `max` that the rule mentions and never binds is a
//! witness: the aggregate's body is repeated outside, with its target equal to the result.

use super::ast::{self, Aggregator, Expr, Form, Formula, Reach};
use super::body::{Bound, Names, Signed, alternatives, variables};
use super::component::Scope;
use super::functor::{Functor, Operation};
use super::relations::Relations;
use super::tree::{Aggregate, Atom, Goal, Node, Origin, Shape, Slot, Tree};
use super::types::{Signature, Types};
use super::wording::{unsupported, wrong_count};
use foldhash::HashMap;
use tercet_model::{Comparison, Diagnostic, Span, Var};

type Resolved<T> = Result<T, Diagnostic>;

/// What `_` means where it stands.
#[derive(Clone, Copy)]
enum Wildcards {
    Match,
    /// Each is a new variable.
    Named,
    /// It is an error in this place.
    Refused(&'static str),
}

/// A rule's body, or an aggregate's.
struct Level<'a, 'b> {
    literals: &'b [Signed<'a>],
    /// The head's arguments, or the aggregate's target.
    beside: &'a [Expr],
    /// The variables that are bound around it.
    given: Names<'a>,
    wildcards: Wildcards,
    scope: HashMap<&'a str, Var>,
    /// The variables that start here, apart from results.
    own: Vec<Var>,
    goals: Vec<Goal<'a>>,
}

impl<'a, 'b> Level<'a, 'b> {
    fn new(literals: &'b [Signed<'a>], beside: &'a [Expr], scope: HashMap<&'a str, Var>) -> Self {
        let given = scope.keys().copied().collect();
        Level { literals, beside, given, wildcards: Wildcards::Match, scope, own: Vec::new(), goals: Vec::new() }
    }

    fn bound(&self, without: Option<&'a ast::Aggregate>) -> Names<'a> {
        Bound::by(self.literals, self.given.clone(), without, |_| true).names
    }
}

pub struct Resolver<'a> {
    types: &'a Types,
    relations: &'a Relations,
    scope: &'a Scope,
    /// The name and slot of each variable.
    variables: Vec<(&'a str, Slot)>,
    slots: usize,
    warnings: Vec<Diagnostic>,
}

impl<'a> Resolver<'a> {
    pub fn new(types: &'a Types, relations: &'a Relations, scope: &'a Scope) -> Self {
        Resolver { types, relations, scope, variables: Vec::new(), slots: 0, warnings: Vec::new() }
    }

    /// The head of a subsumption is matched like a premise, but the body that is made leaves it out.
    pub fn rule(mut self, head: &'a ast::Atom, literals: &[Signed<'a>], subsumes: bool) -> Resolved<Tree<'a>> {
        let mut level = Level::new(literals, &head.arguments, HashMap::default());
        let mut wildcards = Wildcards::Refused("the head of a rule");
        if subsumes {
            (level.given, wildcards) = (variables(&[], &head.arguments), Wildcards::Named);
        }
        self.literals(&mut level)?;
        let head = self.atom(head, wildcards, &mut level)?;
        let variables = self.variables.iter().map(|&(name, _)| name.to_owned()).collect();
        Ok(Tree {
            head,
            body: level.goals,
            head_is_premise: subsumes,
            variables,
            slots: self.slots,
            warnings: self.warnings,
        })
    }

    /// Whether an atom is sure to bind its variables, which an `inline` one is not.
    pub fn binds(&self, atom: &ast::Atom) -> bool {
        self.relations.find(&atom.name, self.scope).is_ok_and(|relation| !self.relations.is_inline(relation))
    }

    fn literals(&mut self, level: &mut Level<'a, '_>) -> Resolved<()> {
        let compares = level.literals.iter().any(|literal| matches!(literal.formula, Formula::Compare(..)));
        let bound = compares.then(|| Bound::by(level.literals, level.given.clone(), None, |atom| self.binds(atom)));
        for (place, &Signed { formula, negated }) in level.literals.iter().enumerate() {
            let goal = match formula {
                Formula::Atom(atom) if negated => Goal::Negative(self.atom(atom, Wildcards::Match, level)?),
                Formula::Atom(atom) => Goal::Positive(self.atom(atom, level.wildcards, level)?),
                Formula::Compare(written, sides) => {
                    let comparison = if negated { written.negated() } else { *written };
                    if comparison == Comparison::Equal && !bound.as_ref().is_some_and(|bound| bound.tests[place]) {
                        Goal::Bind(self.equated(sides, level)?)
                    } else {
                        Goal::Compare(comparison, self.sides(sides, [Wildcards::Refused("a comparison"); 2], level)?)
                    }
                }
                Formula::Test(test, sides) => {
                    Goal::Test(*test, self.sides(sides, [Wildcards::Refused("a test of text"); 2], level)?, !negated)
                }
                Formula::Truth(truth) if *truth == negated => Goal::False,
                _ => continue,
            };
            level.goals.push(goal);
        }
        Ok(())
    }

    fn equated(&mut self, sides: &'a [Expr; 2], level: &mut Level<'a, '_>) -> Resolved<[Node<'a>; 2]> {
        let wildcards = |side: &Expr, other: &Expr| match (&side.form, &other.form) {
            (Form::Wildcard, Form::Aggregate(_)) | (Form::Record(_) | Form::Branch(..), _) => Wildcards::Match,
            _ => Wildcards::Refused("a comparison"),
        };
        self.sides(sides, [wildcards(&sides[0], &sides[1]), wildcards(&sides[1], &sides[0])], level)
    }

    fn sides(
        &mut self,
        sides: &'a [Expr; 2],
        of: [Wildcards; 2],
        level: &mut Level<'a, '_>,
    ) -> Resolved<[Node<'a>; 2]> {
        Ok([self.node(&sides[0], of[0], level)?, self.node(&sides[1], of[1], level)?])
    }

    fn atom(&mut self, atom: &'a ast::Atom, wildcards: Wildcards, level: &mut Level<'a, '_>) -> Resolved<Atom<'a>> {
        let relation = self.relations.find(&atom.name, self.scope)?;
        self.relations.signature(relation).check_count("column", atom.arguments.len(), atom.span)?;
        Ok(Atom { relation, arguments: self.nodes(&atom.arguments, wildcards, level)?, span: atom.span })
    }

    fn nodes(&mut self, all: &'a [Expr], wildcards: Wildcards, level: &mut Level<'a, '_>) -> Resolved<Vec<Node<'a>>> {
        all.iter().map(|expr| self.node(expr, wildcards, level)).collect()
    }

    fn node(&mut self, expr: &'a Expr, wildcards: Wildcards, level: &mut Level<'a, '_>) -> Resolved<Node<'a>> {
        let (span, operand) = (expr.span, Wildcards::Refused("an operation"));
        let shape = match (&expr.form, wildcards) {
            (Form::Variable(name), _) => {
                let var = self.variable(name, level);
                return Ok(self.use_of(var, Origin::Written(name), span));
            }
            (Form::Wildcard, Wildcards::Match) => Shape::Wildcard,
            (Form::Wildcard, Wildcards::Named) => {
                let var = self.fresh("");
                level.own.push(var);
                return Ok(self.use_of(var, Origin::Written("_"), span));
            }
            (Form::Wildcard, Wildcards::Refused(place)) => {
                let error = Diagnostic::fault(format!("`_` has no value, so it cannot stand in {place}")).at(span);
                return Err(error.help("use a constant, or a variable that the body binds"));
            }
            (Form::Number(numeral), _) => Shape::Number(numeral),
            (Form::Text(text), _) => Shape::Text(text),
            (Form::Nil, _) => Shape::Nil,
            (Form::Record(fields), _) => Shape::Record(self.nodes(fields, wildcards, level)?),
            (Form::Branch(name, fields), _) => {
                let branch = self.types.branch(name, self.scope)?;
                branch.signature.check_count("field", fields.len(), span)?;
                Shape::Branch(branch, self.nodes(fields, wildcards, level)?)
            }
            (Form::Cast(value, sort), _) => {
                Shape::Cast(Box::new(self.node(value, operand, level)?), self.types.sort(sort, self.scope)?)
            }
            (Form::Call(Functor { operation: Operation::Range, name }, bounds), _) => {
                let (bounds, var) = (self.nodes(bounds, operand, level)?, self.fresh(""));
                level.goals.push(Goal::Range(var, self.use_of(var, Origin::Result(name), span), bounds));
                return Ok(self.use_of(var, Origin::Result(name), span));
            }
            (Form::Call(functor, arguments), _) => Shape::Call(*functor, self.nodes(arguments, operand, level)?),
            (Form::Aggregate(aggregate), _) => return self.aggregate(aggregate, level),
        };
        Ok(Node { shape, slot: self.slot(), span })
    }

    fn slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    fn fresh(&mut self, name: &'a str) -> Var {
        let slot = self.slot();
        self.variables.push((name, slot));
        Var(self.variables.len() as u32 - 1)
    }

    fn variable(&mut self, name: &'a str, level: &mut Level<'a, '_>) -> Var {
        *level.scope.entry(name).or_insert_with(|| {
            let var = self.fresh(name);
            level.own.push(var);
            var
        })
    }

    fn use_of(&self, var: Var, origin: Origin<'a>, span: Span) -> Node<'a> {
        Node { shape: Shape::Variable(var, origin), slot: self.variables[var.index()].1, span }
    }

    /// The variables of `level` that have these names.
    fn pass(&mut self, names: impl Iterator<Item = &'a str>, level: &mut Level<'a, '_>) -> HashMap<&'a str, Var> {
        let mut names: Vec<_> = names.collect();
        names.sort_unstable();
        names.into_iter().map(|name| (name, self.variable(name, level))).collect()
    }

    fn aggregate(&mut self, written: &'a ast::Aggregate, level: &mut Level<'a, '_>) -> Resolved<Node<'a>> {
        let ast::Aggregate { aggregator, target, span, .. } = written;
        let (literals, beside) = (conjunction(written)?, target.as_slice());
        let sharing = Sharing::of(written, &literals, level);
        let (var, origin) = (self.fresh(""), Origin::Result(aggregator.name()));

        let selects = matches!(aggregator, Aggregator::Min | Aggregator::Max);
        let mut scope = self.pass(sharing.shared.iter().copied(), level);
        if let Some(name) = sharing.witnesses.iter().min() {
            if !selects {
                return Err(no_witness(name, written, "only `min` and `max` have witnesses"));
            }
            let result = self.use_of(var, origin, *span);
            scope = self.witnesses(written, &literals, &sharing, result, level)?;
        }
        let shared = scope.values().copied().collect();
        let mut inner = Level::new(&literals, beside, scope);
        if !selects && counts_wildcards(written, &literals) {
            inner.wildcards = Wildcards::Named;
        }
        let target = self.aggregated(&mut inner)?;
        let (result, key) = (self.use_of(var, origin, *span), if selects { Vec::new() } else { inner.own });
        let aggregate = Aggregate { aggregator: *aggregator, var, result, target, body: inner.goals, key, shared };
        level.goals.push(Goal::Aggregate(Box::new(aggregate)));

        for (nested, name) in sharing.reaching {
            let inner_names = variables(&literals, beside);
            if free_variables(nested).iter().any(|name| inner_names.contains(name) && !sharing.shared.contains(name)) {
                return Err(no_witness(name, nested, "this aggregate has a different witness in each match around it"));
            }
            self.aggregate(nested, level)?;
        }
        Ok(self.use_of(var, origin, *span))
    }

    /// Repeats an aggregate's body in `level` to bind its witnesses, and gives the variables that the aggregate itself
    /// then shares. Soufflé does this by name, which has two effects that get a warning: every other named variable is
    /// shared too, and a target that is itself a witness is not tied to the result.
    fn witnesses(
        &mut self,
        written: &'a ast::Aggregate,
        literals: &[Signed<'a>],
        Sharing { shared, witnesses, .. }: &Sharing<'a>,
        result: Node<'a>,
        level: &mut Level<'a, '_>,
    ) -> Resolved<HashMap<&'a str, Var>> {
        let scope = self.pass(witnesses.union(shared).copied(), level);
        let mut again = Level { given: shared.clone(), ..Level::new(literals, written.target.as_slice(), scope) };
        let target = self.aggregated(&mut again)?;
        level.goals.append(&mut again.goals);
        let (word, aggregated) = (written.aggregator.name(), written.target.as_ref().and_then(Expr::variable));
        let mut warn = |message, cure| self.warnings.push(Diagnostic::warning(message).at(written.span).help(cure));
        match aggregated.filter(|name| witnesses.contains(name)) {
            Some(name) => warn(
                format!("outside this `{word}`, `{name}` takes every value, not only the extreme one"),
                "use the aggregate's result there",
            ),
            None => level.goals.extend(target.map(|target| Goal::Bind([target, result]))),
        }
        again.scope.retain(|name, _| shared.contains(name) || !(witnesses.contains(name) || Some(*name) == aggregated));
        if let Some(name) = again.scope.keys().filter(|name| !shared.contains(*name)).min() {
            warn(
                format!("this `{word}` has a witness, so it is taken for each value of `{name}` separately"),
                "for one result over all values, write `_` or give the aggregate's body a relation of its own",
            );
        }
        Ok(again.scope)
    }

    /// Resolves an aggregate's body, and gives its target.
    fn aggregated(&mut self, level: &mut Level<'a, '_>) -> Resolved<Option<Node<'a>>> {
        self.literals(level)?;
        let known = level.goals.len();
        let target = self.nodes(level.beside, Wildcards::Refused("what is aggregated"), level)?.pop();
        let range = |goal: &Goal<'_>| if let Goal::Range(var, ..) = goal { Some(*var) } else { None };
        level.own.extend(level.goals[known..].iter().filter_map(range));
        Ok(target)
    }
}

impl Signature {
    pub fn check_count(&self, noun: &str, given: usize, span: Span) -> Resolved<()> {
        if given == self.members.len() {
            return Ok(());
        }
        Err(wrong_count(&self.name, self.members.len(), noun, given, span).labelled(self.span, "declared here"))
    }
}

/// What an aggregate has in common with the body around it.
struct Sharing<'a> {
    /// Bound outside and read inside.
    shared: Names<'a>,
    /// Bound inside and read outside.
    witnesses: Names<'a>,
    /// The aggregates inside it that have such a witness themselves, each with one of those.
    reaching: Vec<(&'a ast::Aggregate, &'a str)>,
}

impl<'a> Sharing<'a> {
    fn of(aggregate: &'a ast::Aggregate, literals: &[Signed<'a>], around: &Level<'a, '_>) -> Sharing<'a> {
        let (aggregated, direct) =
            (variables(&[], aggregate.target.as_slice()), variables(literals, aggregate.target.as_slice()));
        let mentioned = &variables(around.literals, around.beside) | &around.given;
        let mut shared = &free_variables(aggregate) & &around.bound(Some(aggregate));
        // What the aggregate cannot bind must come from outside. What it aggregates is taken from there last.
        let inside = |shared: &Names<'a>| Bound::by(literals, shared.clone(), None, |_| true).names;
        for candidates in [&direct - &aggregated, aggregated] {
            shared.extend(&(&candidates & &mentioned) - &inside(&shared));
        }
        let unbound = &(&mentioned - &around.bound(None)) - &shared;
        let (only_deeper, mut reaching) = (&unbound - &direct, Vec::new());
        aggregate.walk(Reach::Outside, &mut |expr| {
            if let Form::Aggregate(nested) = &expr.form {
                reaching.extend(free_variables(nested).intersection(&only_deeper).min().map(|&name| (&**nested, name)));
            }
        });
        Sharing { witnesses: &unbound & &direct, shared, reaching }
    }
}

/// The variables at any depth of an aggregate, without those that it aggregates.
fn free_variables(aggregate: &ast::Aggregate) -> Names<'_> {
    let mut names = Names::default();
    aggregate.walk(Reach::Everywhere, &mut |expr| names.extend(expr.variable()));
    &names - &variables(&[], aggregate.target.as_slice())
}

fn conjunction(aggregate: &ast::Aggregate) -> Resolved<Vec<Signed<'_>>> {
    let only = alternatives(&aggregate.body, false).ok().and_then(|all| <[_; 1]>::try_from(all).ok());
    only.map(|[literals]| literals).ok_or_else(|| {
        unsupported("a disjunction inside an aggregate", aggregate.span).help("give it a relation of its own")
    })
}

/// Whether matches that differ only at a `_` count as several. They do only where Soufflé scans one relation
/// directly: with one atom that repeats no variable, and neither a range nor an inner aggregate.
fn counts_wildcards(aggregate: &ast::Aggregate, literals: &[Signed<'_>]) -> bool {
    let mut atoms = literals.iter().filter(|literal| !literal.negated && matches!(literal.formula, Formula::Atom(_)));
    let (Some(atom), None) = (atoms.next(), atoms.next()) else { return false };
    let (mut direct, mut seen) = (true, Names::default());
    atom.formula.walk(Reach::Outside, &mut |expr| direct &= expr.variable().is_none_or(|name| seen.insert(name)));
    aggregate.walk(Reach::Outside, &mut |expr| {
        direct &= !matches!(expr.form, Form::Aggregate(_) | Form::Call(Functor { operation: Operation::Range, .. }, _));
    });
    direct
}

fn no_witness(name: &str, aggregate: &ast::Aggregate, reason: &str) -> Diagnostic {
    let aggregator = aggregate.aggregator.name();
    let error = Diagnostic::fault(format!("`{name}` is used outside this `{aggregator}`, but bound only inside it"));
    error.at(aggregate.span).help(format!("{reason}; to group by `{name}`, bind it with an atom outside"))
}
