//! What columns and variables can hold.
//!
//! Places between which values flow or are compared form one class, which collects the kinds of all its values. So a
//! class is a Soufflé type if it has one kind, and no place ever holds a kind that its class lacks.

use foldhash::HashMap;
use tercet_model::ops::{Conversion, Domain, Scalar, TextOp};
use tercet_model::{
    Aggregate, Atom, Comparison, Expr, Fold, Generator, Literal, Op, Program, RelationId, Span, Store, Term, Type,
    Value,
};

/// A set of the constants below.
pub type Holds = u16;

pub const INTEGER: Holds = 1;
pub const UNSIGNED: Holds = 1 << 1;
pub const FLOAT: Holds = 1 << 2;
pub const SYMBOL: Holds = 1 << 3;
pub const STRING: Holds = 1 << 4;
pub const RECORD: Holds = 1 << 5;
/// Compound terms with a functor.
pub const BRANCH: Holds = 1 << 6;
/// Records of more than one length.
pub const RAGGED: Holds = 1 << 7;
/// Whatever an input without types gives.
pub const UNKNOWN: Holds = 1 << 8;
/// Not a kind: arithmetic is done on it.
pub const OPERAND: Holds = 1 << 9;
/// Not a kind: its values are put in order.
pub const ORDERED: Holds = 1 << 10;

pub const NUMBER: Holds = INTEGER | UNSIGNED | FLOAT;
pub const TEXT: Holds = SYMBOL | STRING;
pub const COMPOUND: Holds = RECORD | BRANCH;

pub fn is_number(holds: Holds) -> bool {
    holds & (TEXT | COMPOUND | UNKNOWN) == 0
}

/// The kinds among `holds` that no one Soufflé type has together, in words.
pub fn conflict(holds: Holds) -> Option<String> {
    let numbers = if holds & FLOAT == 0 { (NUMBER | OPERAND, "numbers") } else { (INTEGER, "integers") };
    let groups = [numbers, (FLOAT, "floats"), (TEXT, "text"), (RECORD, "tuples"), (BRANCH, "compound terms")];
    let mut present = groups.into_iter().filter(|(group, _)| holds & group != 0).map(|(_, words)| words);
    match (present.next(), present.next()) {
        (Some(first), Some(second)) => Some(format!("both {first} and {second}")),
        _ => (holds & RAGGED != 0).then(|| "tuples of different lengths".to_owned()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class(usize);

struct Node {
    parent: Class,
    size: usize,
    holds: Holds,
    /// The fields of its records.
    fields: Option<Vec<Class>>,
}

/// A functor and arity. Soufflé lets it belong to one type only.
pub struct Branch {
    pub functor: Value,
    pub class: Class,
    pub fields: Vec<Class>,
}

#[derive(Default)]
pub struct Kinds {
    nodes: Vec<Node>,
    columns: Vec<Vec<Class>>,
    /// For each rule, and then each subsumption.
    variables: Vec<Vec<Class>>,
    pub branches: Vec<Branch>,
    branch_places: HashMap<(Value, usize), usize>,
    /// Where a class first got a [`conflict`].
    pub first_conflict: Option<(String, Span)>,
    span: Span,
}

fn scalar(scalar: Scalar) -> Holds {
    match scalar {
        Scalar::Signed => INTEGER,
        Scalar::Unsigned => UNSIGNED,
        Scalar::Float => FLOAT,
    }
}

fn of_term(term: Term<'_>) -> Holds {
    match term {
        Term::Int(_) => INTEGER,
        Term::Unsigned(_) => UNSIGNED,
        Term::Float(_) => FLOAT,
        Term::Symbol(_) => SYMBOL,
        Term::String(_) => STRING,
        Term::Nil | Term::Compound(Value::TUPLE, _) => RECORD,
        Term::Compound(..) => BRANCH,
        Term::Least | Term::Greatest => UNKNOWN,
    }
}

/// What an operation gives, unless that depends on its arguments.
fn of_result(op: Op) -> Holds {
    match op {
        Op::Arithmetic(_, Domain::Mixed) | Op::Select => 0,
        Op::Arithmetic(_, Domain::Float) => FLOAT,
        Op::Arithmetic(_, Domain::Unsigned) => UNSIGNED,
        Op::Text(TextOp::Concatenate | TextOp::Substring | TextOp::Min | TextOp::Max) => SYMBOL,
        Op::Convert(Conversion::Spell | Conversion::Symbol) => SYMBOL,
        Op::Convert(Conversion::Cast(to) | Conversion::ParseStart(to) | Conversion::Round(to)) => scalar(to),
        _ => INTEGER,
    }
}

impl Kinds {
    pub fn infer(program: &Program, listed: &[RelationId], store: &Store) -> Kinds {
        let mut kinds = Kinds::default();
        let declared = kinds.classes(program.types.len());
        for (constructors, &class) in program.types.iter().zip(&declared) {
            for constructor in constructors {
                let fields = kinds.compound(class, constructor.functor, constructor.fields.len());
                constructor.fields.iter().zip(fields).for_each(|(&kind, field)| kinds.declare(field, kind, &declared));
            }
        }
        kinds.columns = program.relations.iter().map(|relation| kinds.classes(relation.arity())).collect();
        for &id in listed {
            let (relation, columns) = (&program[id], kinds.columns[id.index()].clone());
            let is_input = program.inputs.iter().any(|table| table.relation == id);
            kinds.span = relation.span;
            for (column, &class) in relation.columns.iter().zip(&columns) {
                kinds.declare(class, column.kind, &declared);
                kinds.add(class, if is_input && column.kind == Type::Any { UNKNOWN } else { 0 });
            }
            let was_clean = kinds.first_conflict.is_none();
            for row in relation.facts.iter() {
                row.iter().zip(&columns).for_each(|(&value, &class)| kinds.value(value, class, store));
            }
            if let Some((words, _)) = kinds.first_conflict.as_mut().filter(|_| was_clean) {
                *words += &format!(" in the facts of `{}`", relation.name);
            }
        }
        for rule in program.rules.iter().chain(&program.subsumptions) {
            let variables = kinds.classes(rule.variables.len());
            kinds.span = rule.span;
            let mut flow = Flow { kinds: &mut kinds, variables: &variables, store };
            flow.atom(&rule.head);
            rule.body.iter().for_each(|literal| flow.literal(literal));
            kinds.variables.push(variables);
        }
        kinds
    }

    pub fn root(&self, mut class: Class) -> Class {
        while self.nodes[class.0].parent != class {
            class = self.nodes[class.0].parent;
        }
        class
    }

    pub fn holds(&self, class: Class) -> Holds {
        self.nodes[self.root(class).0].holds
    }

    pub fn fields(&self, class: Class) -> &[Class] {
        self.nodes[self.root(class).0].fields.as_deref().unwrap_or_default()
    }

    pub fn columns(&self, relation: RelationId) -> &[Class] {
        &self.columns[relation.index()]
    }

    pub fn orders_text(&self) -> bool {
        self.nodes.iter().any(|node| node.holds & ORDERED != 0 && node.holds & TEXT != 0)
    }

    /// What an expression of the rule at `place` can be. A variable that was added since holds an integer.
    pub fn of(&self, place: usize, expr: &Expr, store: &Store) -> Holds {
        match expr {
            Expr::Var(var) => self.variables[place].get(var.index()).map_or(INTEGER, |&class| self.holds(class)),
            Expr::Const(value) => of_term(store.term(*value)),
            Expr::Wildcard => UNKNOWN,
            Expr::Compound(Value::TUPLE, _) => RECORD,
            Expr::Compound(..) => BRANCH,
            Expr::Apply(Op::Arithmetic(_, Domain::Mixed), arguments) => {
                arguments.iter().fold(0, |holds, argument| holds | (self.of(place, argument, store) & NUMBER))
            }
            Expr::Apply(op, _) => of_result(*op),
        }
    }

    fn class(&mut self, holds: Holds) -> Class {
        let class = Class(self.nodes.len());
        self.nodes.push(Node { parent: class, size: 1, holds, fields: None });
        class
    }

    fn classes(&mut self, count: usize) -> Vec<Class> {
        (0..count).map(|_| self.class(0)).collect()
    }

    fn add(&mut self, class: Class, holds: Holds) {
        let root = self.root(class);
        let node = &mut self.nodes[root.0];
        if node.holds & holds != holds {
            node.holds |= holds;
            self.first_conflict = self.first_conflict.take().or(conflict(node.holds).map(|words| (words, self.span)));
        }
    }

    fn unite(&mut self, a: Class, b: Class) {
        let mut waiting = vec![(a, b)];
        while let Some((a, b)) = waiting.pop() {
            let (a, b) = (self.root(a), self.root(b));
            if a == b {
                continue;
            }
            let (kept, gone) = if self.nodes[a.0].size < self.nodes[b.0].size { (b, a) } else { (a, b) };
            self.nodes[gone.0].parent = kept;
            self.nodes[kept.0].size += self.nodes[gone.0].size;
            self.add(kept, self.nodes[gone.0].holds);
            let Some(those) = self.nodes[gone.0].fields.take() else { continue };
            let these = self.nodes[kept.0].fields.get_or_insert_with(|| those.clone()).clone();
            self.add(kept, if these.len() == those.len() { 0 } else { RAGGED });
            waiting.extend(these.into_iter().zip(those));
        }
    }

    /// Lets `class` hold terms of this functor and arity, and returns the classes of their arguments.
    fn compound(&mut self, class: Class, functor: Value, arity: usize) -> Vec<Class> {
        if functor == Value::TUPLE {
            if self.fields(class).len() == arity && arity > 0 {
                return self.fields(class).to_vec();
            }
            let (record, fields) = (self.class(RECORD), self.classes(arity));
            self.nodes[record.0].fields = Some(fields.clone());
            self.unite(class, record);
            return fields;
        }
        let place = *self.branch_places.entry((functor, arity)).or_insert(self.branches.len());
        if place == self.branches.len() {
            let branch = Branch { functor, class: self.class(BRANCH), fields: self.classes(arity) };
            self.branches.push(branch);
        }
        self.unite(class, self.branches[place].class);
        self.branches[place].fields.clone()
    }

    fn declare(&mut self, class: Class, kind: Type, declared: &[Class]) {
        match kind {
            Type::Any => {}
            Type::Number => self.add(class, INTEGER),
            Type::Unsigned => self.add(class, UNSIGNED),
            Type::Float => self.add(class, FLOAT),
            Type::Symbol => self.add(class, SYMBOL),
            Type::Record(id) | Type::Variant(id) => self.unite(class, declared[id.0 as usize]),
        }
    }

    fn value(&mut self, value: Value, class: Class, store: &Store) {
        match store.term(value) {
            Term::Compound(functor, arguments) => {
                let fields = self.compound(class, functor, arguments.len());
                arguments.iter().zip(fields).for_each(|(&argument, field)| self.value(argument, field, store));
            }
            term => self.add(class, of_term(term)),
        }
    }
}

/// The flow of values within one rule.
struct Flow<'a> {
    kinds: &'a mut Kinds,
    variables: &'a [Class],
    store: &'a Store,
}

impl Flow<'_> {
    fn atom(&mut self, atom: &Atom) {
        let columns = self.kinds.columns(atom.relation).to_vec();
        atom.arguments.iter().zip(columns).for_each(|(argument, column)| self.expr(argument, column));
    }

    /// Puts the expressions in one new class.
    fn together<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, holds: Holds) -> Class {
        let class = self.kinds.class(holds);
        exprs.into_iter().for_each(|expr| self.expr(expr, class));
        class
    }

    fn apart(&mut self, exprs: &[Expr], holds: Holds) {
        exprs.iter().for_each(|expr| _ = self.together([expr], holds));
    }

    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Positive(atom) | Literal::Negative(atom) => self.atom(atom),
            Literal::Compare(Comparison::Equal | Comparison::NotEqual, left, right) => {
                self.together([left, right], 0);
            }
            Literal::Compare(_, left, right) => _ = self.together([left, right], ORDERED),
            Literal::Generate(var, generator, arguments) => {
                let holds = if let Generator::Range(of) = generator { scalar(*of) } else { INTEGER };
                self.kinds.add(self.variables[var.index()], holds);
                self.apart(arguments, OPERAND);
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate) {
        aggregate.body.iter().for_each(|literal| self.literal(literal));
        self.apart(&aggregate.key, 0);
        let result = self.variables[aggregate.result.index()];
        let (gives, takes) = match aggregate.fold {
            Fold::Count => (INTEGER, 0),
            Fold::Sum(op) => (of_result(op), OPERAND),
            Fold::Mean => (FLOAT, OPERAND),
            Fold::Min | Fold::Max => {
                self.expr(&aggregate.value, result);
                (ORDERED | OPERAND, 0)
            }
        };
        self.kinds.add(result, gives);
        self.together([&aggregate.value], takes);
    }

    fn expr(&mut self, expr: &Expr, class: Class) {
        match expr {
            Expr::Var(var) => self.kinds.unite(class, self.variables[var.index()]),
            Expr::Const(value) => self.kinds.value(*value, class, self.store),
            Expr::Wildcard => {}
            Expr::Compound(functor, arguments) => {
                let fields = self.kinds.compound(class, *functor, arguments.len());
                arguments.iter().zip(fields).for_each(|(argument, field)| self.expr(argument, field));
            }
            Expr::Apply(op, arguments) => {
                self.kinds.add(class, of_result(*op));
                match op {
                    Op::Arithmetic(_, Domain::Mixed) => {
                        let operands = self.together(arguments, OPERAND);
                        self.kinds.unite(class, operands);
                    }
                    Op::CompareNumbers(_) => _ = self.together(arguments, OPERAND),
                    Op::Arithmetic(_, Domain::Checked) | Op::Complement => self.apart(arguments, OPERAND | INTEGER),
                    _ => self.apart(arguments, 0),
                }
            }
        }
    }
}
