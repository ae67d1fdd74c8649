//! Type inference for one rule, by unification, so the order of the body changes no outcome.
//!
//! Every expression gets a kind, which picks its operations. Those that flow from a column, a field or a cast also get
//! a declared type, which only checks. Constants and computed values have none, and so fit every type of their kind.

use super::ast::Aggregator;
use super::functor::{Functor, Operation};
use super::kinds::{Classes, Kind, Kinds};
use super::relations::Relations;
use super::tree::{Aggregate, Atom, Goal, Node, Shape, Slot, Tree};
use super::types::{Member, Signature, Sort, Types};
use std::fmt;
use tercet_model::ops::{Arithmetic, TextOp};
use tercet_model::{Comparison, Diagnostic, Span, Type};

type Checked = Result<(), Diagnostic>;

/// The kind of each slot, and how it is held where a declared type says so.
pub struct Typing(Vec<(Kind, Option<Type>)>);

impl Typing {
    pub fn kind(&self, node: &Node<'_>) -> Kind {
        self.0[node.slot.0].0
    }

    pub fn held(&self, node: &Node<'_>) -> Option<Type> {
        self.0[node.slot.0].1
    }
}

/// Who asks for a type.
#[derive(Clone, Copy)]
enum Demand<'a> {
    Member(&'static str, &'a Signature, &'a Member),
    Operand(&'a str),
    /// The expression's own form, which cannot fail to give its type.
    Form,
    Other(&'a Node<'a>),
}

impl fmt::Display for Demand<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Demand::Member(noun, signature, member) => {
                write!(out, "{noun} `{}` of `{}` is", member.name, signature.name)
            }
            Demand::Operand(name) => write!(out, "`{name}` needs it to be"),
            Demand::Form => write!(out, "here it is"),
            Demand::Other(node) => write!(out, "{node} is"),
        }
    }
}

#[derive(Clone, Default)]
struct Declared<'a> {
    /// With the place that gave it.
    sort: Option<(Sort, Span)>,
    /// A record expression in the class, and its fields.
    record: Option<(Span, &'a [Node<'a>])>,
}

/// Work on the fields of records, which is put off so that it needs no stack.
enum Deferred<'a> {
    Assign(&'a Node<'a>, &'a Signature, &'a Member),
    Unify(&'a Node<'a>, &'a Node<'a>),
}

struct Inference<'a> {
    types: &'a Types,
    relations: &'a Relations,
    legacy: bool,
    /// With the place that last narrowed them.
    kinds: Classes<(Kinds, Option<Span>)>,
    declared: Classes<Declared<'a>>,
    deferred: Vec<Deferred<'a>>,
    casts: Vec<(&'a Node<'a>, &'a Sort)>,
}

/// With `legacy`, all primitive types of one kind go together.
pub fn infer(tree: &Tree<'_>, types: &Types, relations: &Relations, legacy: bool) -> Result<Typing, Diagnostic> {
    let (kinds, declared) =
        (Classes::new(tree.slots, (Kinds::ALL, None)), Classes::new(tree.slots, Declared::default()));
    let mut this = Inference { types, relations, legacy, kinds, declared, deferred: Vec::new(), casts: Vec::new() };
    this.goals(&tree.body)?;
    this.atom(&tree.head, tree.head_is_premise)?;
    this.settle()?;
    for (value, sort) in std::mem::take(&mut this.casts) {
        let (kinds, _) = this.kinds.of(value.slot);
        *kinds = kinds.shared(sort.held.into()).unwrap_or(*kinds);
    }
    this.check_head(&tree.head)?;
    let typing = (0..tree.slots)
        .map(Slot)
        .map(|slot| (this.kinds.of(slot).0.chosen(), this.declared.of(slot).sort.as_ref().map(|(sort, _)| sort.held)));
    Ok(Typing(typing.collect()))
}

impl<'a> Inference<'a> {
    fn goals(&mut self, goals: &'a [Goal<'a>]) -> Checked {
        // Columns go first, so that a message blames the use of a value and not its source.
        let (sources, rest): (Vec<_>, Vec<_>) = goals.iter().partition(|goal| matches!(goal, Goal::Positive(_)));
        sources.into_iter().chain(rest).try_for_each(|goal| self.goal(goal).and_then(|()| self.settle()))
    }

    fn goal(&mut self, goal: &'a Goal<'a>) -> Checked {
        match goal {
            Goal::Positive(atom) => self.atom(atom, true),
            Goal::Negative(atom) => self.atom(atom, false),
            Goal::Bind(sides) | Goal::Compare(Comparison::Equal | Comparison::NotEqual, sides) => self.compared(sides),
            Goal::Compare(_, sides) => {
                self.compared(sides)?;
                self.limit(&sides[0], Kinds::PRIMITIVES, Demand::Operand("<"))
            }
            Goal::Test(test, sides, _) => {
                let name = if *test == TextOp::Matches { "match" } else { "contains" };
                sides.iter().try_for_each(|side| self.operand(side, Kind::Symbol.into(), name))
            }
            Goal::False => Ok(()),
            Goal::Range(_, result, bounds) => self.uniform(result, bounds, Kinds::NUMBERS, "range"),
            Goal::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    fn compared(&mut self, [left, right]: &'a [Node<'a>; 2]) -> Checked {
        self.node(left)?;
        self.node(right)?;
        self.unify(left, right)
    }

    fn aggregate(&mut self, Aggregate { aggregator, result, target, body, .. }: &'a Aggregate<'a>) -> Checked {
        self.goals(body)?;
        let Some(target) = target else { return self.limit(result, Kind::NUMBER.into(), Demand::Form) };
        let kinds = if *aggregator == Aggregator::Mean { Kind::FLOAT.into() } else { Kinds::NUMBERS };
        self.operand(target, kinds, aggregator.name())?;
        self.unify(result, target)
    }

    /// The values of a `source` have its columns' types. A head or a negated atom only asks for their kinds.
    fn atom(&mut self, atom: &'a Atom<'a>, source: bool) -> Checked {
        let signature = self.relations.signature(atom.relation);
        for (argument, member) in atom.arguments.iter().zip(&signature.members) {
            let demand = Demand::Member("column", signature, member);
            self.node(argument)?;
            if source || !member.sort.is_primitive() {
                self.assign(argument, &member.sort, demand)?;
            } else {
                self.limit(argument, member.sort.held.into(), demand)?;
            }
        }
        Ok(())
    }

    fn check_head(&mut self, head: &'a Atom<'a>) -> Checked {
        let signature = self.relations.signature(head.relation);
        for (argument, member) in head.arguments.iter().zip(&signature.members) {
            if let Some(found) = &self.declared.of(argument.slot).sort
                && !self.types.is_subtype(&found.0, &member.sort)
            {
                return Err(mismatch(argument, found, &member.sort, Demand::Member("column", signature, member)));
            }
        }
        Ok(())
    }

    /// Takes what the form of an expression says.
    fn node(&mut self, node: &'a Node<'a>) -> Checked {
        let kinds = match &node.shape {
            Shape::Variable(..) | Shape::Wildcard => return Ok(()),
            Shape::Number(numeral) => match numeral.fixed {
                Some(scalar) => Kind::Scalar(scalar).into(),
                None if numeral.negative => Kinds::SIGNED,
                None => Kinds::NUMBERS,
            },
            Shape::Text(_) => Kind::Symbol.into(),
            Shape::Nil => Kind::Record.into(),
            Shape::Record(fields) => {
                fields.iter().try_for_each(|field| self.node(field))?;
                self.declared.of(node.slot).record = Some((node.span, fields));
                Kind::Record.into()
            }
            Shape::Branch(branch, fields) => {
                fields.iter().try_for_each(|field| self.node(field))?;
                self.defer_fields(fields, &branch.signature);
                return self.assign(node, &branch.of, Demand::Form);
            }
            Shape::Cast(value, sort) => {
                self.node(value)?;
                match value.shape {
                    Shape::Number(_) | Shape::Text(_) | Shape::Nil | Shape::Record(_) => {
                        self.assign(value, sort, Demand::Operand("as"))?;
                    }
                    _ => self.casts.push((value, sort)),
                }
                return self.assign(node, sort, Demand::Form);
            }
            Shape::Call(functor, arguments) => return self.call(node, *functor, arguments),
        };
        self.limit(node, kinds, Demand::Form)
    }

    fn call(&mut self, node: &'a Node<'a>, Functor { name, operation }: Functor, arguments: &'a [Node<'a>]) -> Checked {
        let (symbol, number) = (Kinds::from(Kind::Symbol), Kinds::from(Kind::NUMBER));
        let (takes, gives): (&[Kinds], _) = match operation {
            Operation::Arithmetic(arithmetic) => return self.uniform(node, arguments, operands(arithmetic), name),
            Operation::Range => return self.uniform(node, arguments, Kinds::NUMBERS, name),
            Operation::Concatenate => (&[symbol], symbol),
            Operation::Length => (&[symbol], number),
            Operation::Substring => (&[symbol, number, number], symbol),
            Operation::Ordinal | Operation::Counter => (&[Kinds::ALL], number),
            Operation::ToNumber(scalar) => (&[Kinds::PRIMITIVES], Kind::Scalar(scalar).into()),
            Operation::ToText => (&[Kinds::PRIMITIVES], symbol),
        };
        arguments.iter().zip(takes.iter().cycle()).try_for_each(|(each, &kinds)| self.operand(each, kinds, name))?;
        self.limit(node, gives, Demand::Form)
    }

    fn operand(&mut self, node: &'a Node<'a>, kinds: Kinds, of: &'a str) -> Checked {
        self.node(node)?;
        self.limit(node, kinds, Demand::Operand(of))
    }

    /// An operation whose arguments and result are all of one kind.
    fn uniform(&mut self, result: &'a Node<'a>, arguments: &'a [Node<'a>], kinds: Kinds, name: &'a str) -> Checked {
        for argument in arguments {
            self.operand(argument, kinds, name)?;
            self.link(&arguments[0], argument)?;
        }
        self.link(result, &arguments[0])
    }

    fn limit(&mut self, node: &'a Node<'a>, wanted: Kinds, demand: Demand<'a>) -> Checked {
        let (kinds, origin) = self.kinds.of(node.slot);
        let Some(shared) = kinds.shared(wanted) else {
            let error = Diagnostic::fault(format!("{node} is {kinds}, but {demand} {wanted}")).at(node.span);
            let error = explained(error, node, *origin, &kinds.to_string(), demand);
            let convertible = [*kinds, wanted].iter().all(|kinds| kinds.shared(Kinds::PRIMITIVES).is_some());
            let cure = "convert it with `to_number`, `to_unsigned`, `to_float` or `to_string`";
            return Err(if convertible { error.help(cure) } else { error });
        };
        if shared != *kinds {
            (*kinds, *origin) = (shared, Some(node.span));
        }
        Ok(())
    }

    /// Makes two expressions of one kind.
    fn link(&mut self, left: &'a Node<'a>, right: &'a Node<'a>) -> Checked {
        let (before, (wanted, origin)) = (self.kinds.of(left.slot).0, *self.kinds.of(right.slot));
        self.limit(left, wanted, Demand::Other(right))?;
        self.kinds.merge(left.slot, right.slot);
        let merged = self.kinds.of(left.slot);
        if merged.0 != before {
            merged.1 = origin;
        }
        Ok(())
    }

    fn assign(&mut self, node: &'a Node<'a>, sort: &Sort, demand: Demand<'a>) -> Checked {
        self.limit(node, sort.held.into(), demand)?;
        if self.legacy && sort.is_primitive() { Ok(()) } else { self.narrow(node, (sort.clone(), node.span), demand) }
    }

    fn narrow(&mut self, node: &'a Node<'a>, (sort, origin): (Sort, Span), demand: Demand<'a>) -> Checked {
        let declared = self.declared.of(node.slot);
        match &mut declared.sort {
            Some(known) if self.types.is_subtype(&known.0, &sort) => {}
            Some(known) => {
                *known =
                    (self.types.meet(&known.0, &sort).ok_or_else(|| mismatch(node, known, &sort, demand))?, origin);
            }
            None => {
                declared.sort = Some((sort.clone(), origin));
                let record = declared.record;
                return self.fill(record, &sort);
            }
        }
        Ok(())
    }

    /// Gives the fields of a record expression their types.
    fn fill(&mut self, record: Option<(Span, &'a [Node<'a>])>, sort: &Sort) -> Checked {
        if let (Some((span, fields)), Some(signature)) = (record, self.types.record(sort)) {
            signature.check_count("field", fields.len(), span)?;
            self.defer_fields(fields, signature);
        }
        Ok(())
    }

    fn defer_fields(&mut self, fields: &'a [Node<'a>], signature: &'a Signature) {
        let pairs = fields.iter().zip(&signature.members).rev();
        self.deferred.extend(pairs.map(|(field, member)| Deferred::Assign(field, signature, member)));
    }

    /// Makes two expressions of one type.
    fn unify(&mut self, left: &'a Node<'a>, right: &'a Node<'a>) -> Checked {
        self.link(left, right)?;
        let Some(other) = self.declared.merge(left.slot, right.slot) else { return Ok(()) };
        match (other.sort, self.declared.of(left.slot).sort.clone()) {
            (Some(sort), _) => self.narrow(left, sort, Demand::Other(right))?,
            (None, Some((sort, _))) => self.fill(other.record, &sort)?,
            (None, None) => {}
        }
        let merged = self.declared.of(left.slot);
        if let (Some((_, these)), Some((_, those))) = (merged.record, other.record)
            && these.len() == those.len()
        {
            self.deferred.extend(these.iter().zip(those).map(|(this, that)| Deferred::Unify(this, that)));
        }
        merged.record = merged.record.or(other.record);
        Ok(())
    }

    fn settle(&mut self) -> Checked {
        while let Some(work) = self.deferred.pop() {
            match work {
                Deferred::Assign(node, of, member) => {
                    self.assign(node, &member.sort, Demand::Member("field", of, member))?
                }
                Deferred::Unify(left, right) => self.unify(left, right)?,
            }
        }
        Ok(())
    }
}

fn operands(arithmetic: Arithmetic) -> Kinds {
    match arithmetic {
        Arithmetic::Add | Arithmetic::Min | Arithmetic::Max => Kinds::PRIMITIVES,
        Arithmetic::Subtract | Arithmetic::Multiply | Arithmetic::Divide | Arithmetic::Power => Kinds::NUMBERS,
        Arithmetic::Negate => Kinds::SIGNED,
        _ => Kinds::INTEGERS,
    }
}

fn mismatch(node: &Node<'_>, (found, origin): &(Sort, Span), wanted: &Sort, demand: Demand<'_>) -> Diagnostic {
    let message = format!("{node} is of type `{}`, but {demand} of type `{}`", found.name, wanted.name);
    let error = Diagnostic::fault(message).at(node.span);
    let error = explained(error, node, Some(*origin), &format!("of type `{}`", found.name), demand);
    if wanted.is_primitive() {
        error.help(format!("if that is meant, write `as(..., {})`", wanted.name))
    } else {
        error
    }
}

/// Points at where each of two clashing types comes from.
fn explained(error: Diagnostic, node: &Node<'_>, origin: Option<Span>, found: &str, demand: Demand<'_>) -> Diagnostic {
    let error = match origin.filter(|&origin| origin != node.span && matches!(node.shape, Shape::Variable(..))) {
        Some(origin) => error.labelled(origin, format!("this makes it {found}")),
        None => error,
    };
    match demand {
        Demand::Member(_, _, member) => error.labelled(member.name.span, "declared here"),
        Demand::Other(other) => error.at(other.span),
        Demand::Operand(_) | Demand::Form => error,
    }
}
