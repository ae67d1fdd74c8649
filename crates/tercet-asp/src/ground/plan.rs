//! The Datalog program that finds the instances of a group of statements.
//!
//! It reads a positive atom as "is possible" and a negative one as "is not certain", so it is stratified, and finds
//! every instance that a stable model can satisfy. An instance keeps only the terms that its ground rule needs.

use super::domain::{Domain, Stage};
use super::prepare::Dependencies;
use foldhash::HashMap;
use tercet_model::search::{Bound, Conjunction, Head, Implication, SetAggregate, Sign, Statement};
use tercet_model::{Atom, Expr, Literal, OnFault, Program, Relation, RelationId, Rule, Span, Value, Var};

/// Where a row of instances has a term.
#[derive(Clone, Copy, Debug)]
pub enum Slot {
    Column(usize),
    Const(Value),
}

/// Replaces `values` with the terms that `slots` pick from `row`.
#[inline]
pub fn fill(slots: &[Slot], row: &[Value], values: &mut Vec<Value>) {
    values.clear();
    values.extend(slots.iter().map(|slot| match *slot {
        Slot::Column(column) => row[column],
        Slot::Const(value) => value,
    }));
}

/// An atom of the user's program, for each row of instances.
#[derive(Clone, Debug)]
pub struct Template {
    pub sign: Sign,
    pub relation: RelationId,
    pub slots: Vec<Slot>,
    /// It is positive and lies on a positive cycle with the statement's head.
    pub recursive: bool,
}

/// The instances of a conjunction.
#[derive(Debug)]
pub struct Instances {
    /// A place in [`Plan::wanted`].
    pub rows: usize,
    pub terms: Vec<Slot>,
    /// The atoms that grounding has not decided.
    pub atoms: Vec<Template>,
}

#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    /// Each member is an element, whose terms are its tuple.
    Aggregate(&'a SetAggregate),
    /// The members are the condition and then the consequences, whose terms are the condition's variables.
    Implication,
    /// The one member is the condition of a head atom of this relation, whose terms are the atom's arguments.
    Disjunct(RelationId),
}

/// A part of a statement that has variables of its own.
#[derive(Debug)]
pub struct Part<'a> {
    pub kind: Kind<'a>,
    /// How many variables it shares with the statement. They are the first columns of its members' rows.
    pub shared: usize,
    pub members: Vec<Instances>,
    /// In the statement's rows: the shared variables, then an aggregate's guards and result.
    pub arguments: Vec<Slot>,
    pub gate: Option<Gate>,
}

/// The statement has instances only where this part is known to be possibly true.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    /// The arguments, without a result, that the rest of the body lets through: a place in [`Plan::wanted`].
    pub asked: usize,
    /// The relation of the arguments that may pass.
    pub passed: RelationId,
}

#[derive(Debug)]
pub struct Planned<'a> {
    pub statement: &'a Statement,
    /// Its terms are an external's value, if it has one.
    pub body: Instances,
    pub head: Vec<Template>,
    pub parts: Vec<Part<'a>>,
}

#[derive(Debug, Default)]
pub struct Plan<'a> {
    pub program: Program,
    pub wanted: Vec<RelationId>,
    pub statements: Vec<Planned<'a>>,
}

#[derive(Default)]
struct Columns(Vec<Expr>);

impl Columns {
    fn of(vars: &[Var]) -> Columns {
        Columns(exprs(vars))
    }

    fn slots(&mut self, terms: &[Expr]) -> Vec<Slot> {
        let slot = |term: &Expr| match term {
            Expr::Const(value) => Slot::Const(*value),
            _ => Slot::Column(self.0.iter().position(|known| known == term).unwrap_or_else(|| {
                self.0.push(term.clone());
                self.0.len() - 1
            })),
        };
        terms.iter().map(slot).collect()
    }
}

fn exprs(vars: &[Var]) -> Vec<Expr> {
    vars.iter().copied().map(Expr::Var).collect()
}

pub struct Planner<'a, 'g> {
    all: &'a [Statement],
    plan: Plan<'a>,
    domains: &'g [Domain],
    dependencies: &'g Dependencies,
    /// The plan's relation for the possible (true) or the certain (false) tuples of each of the user's.
    imports: HashMap<(RelationId, bool), RelationId>,
    /// The group reads relations that it defines.
    recursive: bool,
    /// Recursion can make new values, so it may end only because an aggregate or implication fails.
    gated: bool,
    /// The program's own relations.
    relations: &'g [Relation],
    /// The number of the statement being planned.
    index: usize,
}

/// Whether a head argument is neither copied from a recursive atom nor confined by the other literals.
pub fn invents_values(statement: &Statement, domains: &[Domain]) -> bool {
    let conditions = statement.head.disjuncts().iter().map(|disjunct| &disjunct.condition);
    let literals = conditions.chain([&statement.body]).flat_map(|conjunction| &conjunction.literals).cloned();
    let is_open =
        |it: &Literal| matches!(it, Literal::Positive(atom) if domains[atom.relation.index()].stage == Stage::Open);
    let (open, others): (Vec<_>, Vec<_>) = literals.partition(is_open);
    let (mut copied, mut confined) = (Bound::default(), Bound::default());
    copied.extend(&open);
    confined.extend(&others);
    let mut arguments = statement.head.atoms().flat_map(|atom| &atom.arguments);
    arguments.any(|it| !(confined.knows(it) || matches!(it, Expr::Var(var) if copied.contains(*var))))
}

impl<'a, 'g> Planner<'a, 'g> {
    pub fn new(
        all: &'a [Statement],
        relations: &'g [Relation],
        domains: &'g [Domain],
        dependencies: &'g Dependencies,
        recursive: bool,
        gated: bool,
    ) -> Self {
        let (plan, imports) = Default::default();
        Planner { all, relations, plan, domains, dependencies, imports, recursive, gated, index: 0 }
    }

    pub fn plan(mut self, group: &[usize]) -> Plan<'a> {
        for &index in group {
            self.index = index;
            self.statement();
        }
        self.plan
    }

    fn span(&self) -> Span {
        self.all[self.index].span
    }

    fn stage(&self, atom: &Atom) -> Stage {
        self.domains[atom.relation.index()].stage
    }

    fn relation(&mut self, arity: usize) -> RelationId {
        self.plan.program.add_relation(Relation::auxiliary("", arity, self.span()))
    }

    fn import(&mut self, atom: &Atom, possible: bool) -> Atom {
        let (domain, program) = (&self.domains[atom.relation.index()], &mut self.plan.program);
        let possible = possible && domain.stage != Stage::Decided;
        let relation = *self.imports.entry((atom.relation, possible)).or_insert_with(|| {
            let mut facts = domain.certain.clone();
            domain.uncertain().filter(|_| possible).for_each(|(row, _)| facts.push(row));
            let name = &self.relations[atom.relation.index()].name;
            program.add_relation(Relation { facts, ..Relation::auxiliary(name, atom.arguments.len(), atom.span) })
        });
        Atom { relation, ..atom.clone() }
    }

    /// The literals that hold wherever the conjunction possibly does.
    fn relax(&mut self, conjunction: &Conjunction) -> Vec<Literal> {
        let mut literals = Vec::new();
        for literal in &conjunction.literals {
            literals.push(match literal {
                Literal::Positive(atom) => Literal::Positive(self.import(atom, true)),
                Literal::Negative(atom) if self.domains[atom.relation.index()].certain.is_empty() => continue,
                Literal::Negative(atom) => Literal::Negative(self.import(atom, false)),
                _ => literal.clone(),
            });
        }
        for atom in &conjunction.doubly_negated {
            if self.stage(atom) != Stage::Open {
                literals.push(Literal::Positive(self.import(atom, true)));
            }
        }
        literals
    }

    fn rule(&mut self, head: Atom, body: Vec<Literal>) {
        let variables = self.all[self.index].variables.clone();
        self.plan.program.rules.push(Rule { head, body, variables, on_fault: OnFault::Drop, span: self.span() });
    }

    /// A new relation of these terms, wherever `body` holds.
    fn define(&mut self, arguments: Vec<Expr>, body: Vec<Literal>) -> Atom {
        let head = Atom { relation: self.relation(arguments.len()), arguments, span: self.span() };
        self.rule(head.clone(), body);
        head
    }

    fn want(&mut self, relation: RelationId) -> usize {
        self.plan.wanted.push(relation);
        self.plan.wanted.len() - 1
    }

    /// Reads a relation of the plan, with its first columns named by `vars`.
    fn scan(&self, relation: RelationId, vars: &[Var]) -> Literal {
        let mut arguments = exprs(vars);
        arguments.resize(self.plan.program[relation].arity(), Expr::Wildcard);
        Literal::Positive(Atom { relation, arguments, span: self.span() })
    }

    fn template(&self, sign: Sign, atom: &Atom, columns: &mut Columns) -> Template {
        let recursive = sign == Sign::Positive && self.dependencies.loops_through(self.index, atom.relation);
        Template { sign, relation: atom.relation, slots: columns.slots(&atom.arguments), recursive }
    }

    /// The instances of `conjunction` where `body` holds, with `terms` and what `columns` has already.
    fn instances(
        &mut self,
        conjunction: &Conjunction,
        body: Vec<Literal>,
        mut columns: Columns,
        terms: &[Expr],
    ) -> Instances {
        let terms = columns.slots(terms);
        let undecided = conjunction.atoms().filter(|(_, atom)| self.stage(atom) != Stage::Decided);
        let atoms = undecided.map(|(sign, atom)| self.template(sign, atom, &mut columns)).collect();
        let relation = self.define(columns.0, body).relation;
        Instances { rows: self.want(relation), terms, atoms }
    }

    /// The instances of a condition for each row of `context`, whose first columns are `known`.
    fn member(&mut self, condition: &Conjunction, context: RelationId, known: &[Var], terms: &[Expr]) -> Instances {
        let mut body = vec![self.scan(context, known)];
        body.append(&mut self.relax(condition));
        self.instances(condition, body, Columns::of(known), terms)
    }

    /// Makes the atom that `slots` pick from each of the instances possible, for the recursion to go on with.
    fn derive(&mut self, atom: &Atom, slots: &[Slot], instances: &Instances) {
        if !self.recursive {
            return;
        }
        let source = self.plan.wanted[instances.rows];
        let columns: Vec<Var> = (0..self.plan.program[source].arity() as u32).map(Var).collect();
        let pick = |slot: &Slot| match *slot {
            Slot::Column(column) => Expr::Var(columns[column]),
            Slot::Const(value) => Expr::Const(value),
        };
        let head = Atom { arguments: slots.iter().map(pick).collect(), ..self.import(atom, true) };
        let (body, variables) = (vec![self.scan(source, &columns)], vec![String::new(); columns.len()]);
        self.plan.program.rules.push(Rule { head, body, variables, on_fault: OnFault::Drop, span: self.span() });
    }

    /// The relation of the `arguments` for which as much of `body` holds as can be evaluated yet.
    fn context(&mut self, arguments: &[Expr], body: &[Literal]) -> RelationId {
        let mut bound = Bound::default();
        bound.extend(body);
        self.define(arguments.to_vec(), body.iter().filter(|literal| bound.covers(literal)).cloned().collect()).relation
    }

    fn gate(&mut self, context: RelationId, arguments: &[Expr], body: &mut Vec<Literal>) -> Gate {
        let passed = self.relation(arguments.len());
        body.push(Literal::Positive(Atom { relation: passed, arguments: arguments.to_vec(), span: self.span() }));
        Gate { asked: self.want(context), passed }
    }

    fn aggregate(&mut self, aggregate: &'a SetAggregate, body: &mut Vec<Literal>, columns: &mut Columns) -> Part<'a> {
        let mut arguments = exprs(&aggregate.outer);
        arguments.extend(aggregate.guards.iter().map(|(_, guard)| guard.clone()));
        let context = self.context(&arguments, body);
        let elements = aggregate.elements.iter();
        let members = elements.map(|it| self.member(&it.condition, context, &aggregate.outer, &it.tuple)).collect();
        arguments.extend(aggregate.result.map(Expr::Var));
        // Under `not`, atoms that become possible later can make an aggregate true that is false without them.
        let mut atoms = aggregate.elements.iter().flat_map(|element| element.condition.atoms());
        let is_stable = aggregate.sign == Sign::Positive || atoms.all(|(_, atom)| self.stage(atom) != Stage::Open);
        let is_gated = aggregate.result.is_some() || (self.gated && is_stable);
        let gate = is_gated.then(|| self.gate(context, &arguments, body));
        let (kind, shared) = (Kind::Aggregate(aggregate), aggregate.outer.len());
        Part { kind, shared, members, arguments: columns.slots(&arguments), gate }
    }

    fn implication(&mut self, implication: &Implication, body: &mut Vec<Literal>, columns: &mut Columns) -> Part<'a> {
        let Implication { condition, consequences, outer } = implication;
        let (arguments, mut known) = (exprs(outer), outer.clone());
        condition.each_var(&mut |var| known.extend((!known.contains(&var)).then_some(var)));
        let (context, own) = (self.context(&arguments, body), exprs(&known[outer.len()..]));
        let mut members = vec![self.member(condition, context, outer, &own)];
        let cases = self.plan.wanted[members[0].rows];
        members.extend(consequences.iter().map(|consequence| self.member(consequence, cases, &known, &own)));
        let gate = self.gated.then(|| self.gate(context, &arguments, body));
        Part { kind: Kind::Implication, shared: outer.len(), members, arguments: columns.slots(&arguments), gate }
    }

    fn statement(&mut self) {
        let statement = &self.all[self.index];
        let (mut body, mut columns, mut parts) = (self.relax(&statement.body), Columns::default(), Vec::new());
        parts.extend(statement.aggregates.iter().map(|it| self.aggregate(it, &mut body, &mut columns)));
        parts.extend(statement.implications.iter().map(|it| self.implication(it, &mut body, &mut columns)));
        let mut atoms = Vec::new();
        for (place, atom) in statement.head.atoms().enumerate() {
            match statement.head.disjuncts().get(place).filter(|disjunct| !disjunct.condition.is_empty()) {
                Some(disjunct) => parts.push(self.disjunct(atom, &disjunct.condition, &body, &mut columns)),
                None => atoms.push(atom),
            }
        }
        let head: Vec<_> = atoms.iter().map(|atom| self.template(Sign::Positive, atom, &mut columns)).collect();
        let value = if let Head::External(_, value) = &statement.head { std::slice::from_ref(value) } else { &[] };
        let body = self.instances(&statement.body, body, columns, value);
        atoms.iter().zip(&head).for_each(|(atom, template)| self.derive(atom, &template.slots, &body));
        self.plan.statements.push(Planned { statement, body, head, parts });
    }

    fn disjunct(&mut self, atom: &Atom, condition: &Conjunction, body: &[Literal], columns: &mut Columns) -> Part<'a> {
        let (mut bound, mut outer) = (Bound::default(), Vec::new());
        bound.extend(body);
        let mut share = |var: Var| outer.extend((bound.contains(var) && !outer.contains(&var)).then_some(var));
        condition.each_var(&mut share);
        atom.arguments.iter().for_each(|argument| argument.each_var(&mut share));
        let context = self.context(&exprs(&outer), body);
        let member = self.member(condition, context, &outer, &atom.arguments);
        self.derive(atom, &member.terms, &member);
        let (kind, arguments) = (Kind::Disjunct(atom.relation), columns.slots(&exprs(&outer)));
        Part { kind, shared: outer.len(), members: vec![member], arguments, gate: None }
    }
}
