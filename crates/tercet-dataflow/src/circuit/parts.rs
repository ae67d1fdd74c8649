//! A rule as atoms and flat parts over registers. An atom's patterns are matched before it is joined.

use super::NodeId;
use crate::action::{FAULT, Failure, Instruction, NO_FAULT, Register, Step};
use std::collections::BTreeSet;
use tercet_model::ops::{Arithmetic, Domain, Scalar};
use tercet_model::{Aggregate, Atom, Comparison, Expr, Fold, Generator, Literal, OnFault, Op, Rule, Value, Var};

pub(super) type Bound = BTreeSet<Register>;

/// Where an atom's rows come from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source {
    pub node: NodeId,
    /// A guess at how many there are.
    pub size: f64,
    pub recursive: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Scan {
    pub source: Source,
    pub columns: Vec<Register>,
    pub steps: Vec<Step>,
    /// What it shares with the rest of the rule, in the order of its columns.
    pub vars: Vec<Register>,
    /// No two rows give the same `vars`.
    pub exact: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Conjunction {
    pub atoms: Vec<Scan>,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug)]
pub(super) struct Group {
    pub body: Conjunction,
    pub fold: Fold,
    pub empty: Option<Value>,
    pub value: Register,
    /// The rest of the tuple whose repeats must be dropped, if the body can give it twice.
    pub key: Option<Vec<Register>>,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// The two arguments. An equality also copies one to the other.
    Compare(Comparison),
    Differ,
    Apply(Op),
    /// The result is built from the arguments, or taken apart into them.
    Structure(Value),
    Generate(Generator),
    Absent(Box<Scan>),
    Aggregate(Box<Group>),
}

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub kind: Kind,
    pub arguments: Vec<Register>,
    pub result: Option<Register>,
    /// It can give a fault that the rule does not drop.
    pub fallible: bool,
}

impl Part {
    pub fn registers(&self) -> impl Iterator<Item = Register> + '_ {
        self.arguments.iter().copied().chain(self.result)
    }

    /// Whether it can run, which leaves all its registers bound.
    pub fn is_ready(&self, bound: &Bound) -> bool {
        match self.kind {
            Kind::Compare(Comparison::Equal) => self.registers().any(|register| bound.contains(&register)),
            Kind::Structure(_) if self.is_test(bound) => true,
            _ => self.arguments.iter().all(|register| bound.contains(register)),
        }
    }

    fn is_test(&self, bound: &Bound) -> bool {
        self.result.is_none_or(|result| bound.contains(&result))
    }

    /// Whether it needs no relation and gives at most one row.
    pub fn is_plain(&self, bound: &Bound) -> bool {
        match self.kind {
            Kind::Absent(_) | Kind::Aggregate(_) => false,
            Kind::Generate(_) => self.is_test(bound),
            _ => true,
        }
    }

    pub fn failure(&self, if_fallible: Failure) -> Failure {
        if self.fallible { if_fallible } else { Failure::Halt }
    }
}

/// Binds what the `allowed` parts can compute. Returns their places, in an order in which they can run.
pub(super) fn settle(parts: &[Part], bound: &mut Bound, allowed: &dyn Fn(&Part, &Bound) -> bool) -> Vec<usize> {
    let mut done = Vec::new();
    while let Some(place) = (0..parts.len())
        .find(|place| !done.contains(place) && parts[*place].is_ready(bound) && allowed(&parts[*place], bound))
    {
        bound.extend(parts[place].registers());
        done.push(place);
    }
    done
}

/// The registers of one rule: [`FAULT`], its variables, and then constants and intermediate results.
pub(super) struct Registers {
    pub constants: Vec<Option<Value>>,
    pub on_fault: OnFault,
}

impl Registers {
    pub fn of(rule: &Rule) -> Registers {
        Registers { constants: vec![None; FAULT + 1 + rule.variables.len()], on_fault: rule.on_fault }
    }

    pub fn fresh(&mut self) -> Register {
        self.constants.push(None);
        self.constants.len() - 1
    }

    pub fn constant(&mut self, value: Value) -> Register {
        self.constants.push(Some(value));
        self.constants.len() - 1
    }

    pub fn all_constants(&self) -> Bound {
        (0..self.constants.len()).filter(|&register| self.constants[register].is_some()).collect()
    }

    /// The test that a row has a fault, or that it has none.
    pub fn fault_test(&mut self, faulty: bool) -> Step {
        let comparison = if faulty { Comparison::NotEqual } else { Comparison::Equal };
        Step::test(Instruction::Compare(comparison), &[FAULT, self.constant(NO_FAULT)])
    }

    /// Where to compute the value of `register`. If that is bound, `checks` gets the comparison with it.
    pub fn target(&mut self, register: Register, bound: &mut Bound, checks: &mut Vec<Step>) -> Register {
        if bound.insert(register) {
            return register;
        }
        let temporary = self.fresh();
        checks.push(Step::equal(register, temporary));
        temporary
    }

    /// The steps of a ready part that reads no relation.
    pub fn steps(&mut self, part: &Part, bound: &mut Bound, if_fallible: Failure) -> Vec<Step> {
        let (failure, is_test, result) = (part.failure(if_fallible), part.is_test(bound), Vec::from_iter(part.result));
        let (known, unknown): (Vec<_>, Vec<_>) = part.registers().partition(|register| bound.contains(register));
        let (instruction, reads, writes) = match part.kind {
            Kind::Compare(comparison) if unknown.is_empty() => (Instruction::Compare(comparison), known, unknown),
            Kind::Compare(_) => (Instruction::Copy, known, unknown),
            Kind::Differ => (Instruction::Differ, known, unknown),
            Kind::Apply(op) => (Instruction::Apply(op, failure), part.arguments.clone(), result),
            Kind::Structure(functor) if is_test => (Instruction::Unpack(functor), result, part.arguments.clone()),
            Kind::Structure(functor) => (Instruction::Build(functor), known, unknown),
            Kind::Generate(generator) if is_test => (Instruction::Yields(generator, failure), known, unknown),
            Kind::Generate(generator) => (Instruction::Generate(generator, failure), known, unknown),
            Kind::Absent(_) | Kind::Aggregate(_) => return Vec::new(),
        };
        let mut steps = Vec::new();
        let writes = writes.into_iter().map(|register| self.target(register, bound, &mut steps)).collect();
        steps.insert(0, Step { instruction, reads, writes });
        steps
    }
}

pub(super) struct Flattener<'a> {
    pub registers: &'a mut Registers,
    /// The source of an atom, given its place in the rule's own body if it has one.
    pub source: &'a mut dyn FnMut(&Atom, Option<usize>) -> Source,
    pub conjunction: Conjunction,
}

fn register(var: Var) -> Register {
    FAULT + 1 + var.index()
}

impl Flattener<'_> {
    fn push(&mut self, kind: Kind, arguments: Vec<Register>, result: Option<Register>) {
        let stops = self.registers.on_fault == OnFault::Stop;
        let overflows = |op| matches!(op, Op::Arithmetic(_, Domain::Checked | Domain::Mixed) | Op::Complement);
        let divisor = arguments.get(1).and_then(|&divisor| self.registers.constants[divisor]?.as_small());
        let fallible = match &kind {
            Kind::Apply(Op::Arithmetic(Arithmetic::Divide | Arithmetic::Remainder, domain)) if divisor > Some(0) => {
                stops && matches!(domain, Domain::Checked | Domain::Mixed)
            }
            Kind::Apply(op) => overflows(*op) || (stops && op.can_fail()),
            Kind::Generate(generator) => {
                stops && matches!(generator, Generator::Interval | Generator::Range(Scalar::Float))
            }
            Kind::Aggregate(group) => {
                matches!(group.fold, Fold::Sum(op) if overflows(op)) || group.body.parts.iter().any(|it| it.fallible)
            }
            _ => false,
        };
        self.conjunction.parts.push(Part { kind, arguments, result, fallible });
    }

    pub fn terms(&mut self, exprs: &[Expr]) -> Vec<Register> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    fn term(&mut self, expr: &Expr) -> Register {
        let kind = match expr {
            Expr::Var(var) => return register(*var),
            Expr::Const(value) => return self.registers.constant(*value),
            Expr::Wildcard => return self.registers.fresh(),
            Expr::Compound(functor, _) => Kind::Structure(*functor),
            Expr::Apply(op, _) => Kind::Apply(*op),
        };
        let (arguments, result) = (self.terms(expr.arguments()), self.registers.fresh());
        self.push(kind, arguments, Some(result));
        result
    }

    fn compare(&mut self, comparison: Comparison, left: &Expr, right: &Expr) {
        match (comparison, left, right) {
            (Comparison::Equal, Expr::Compound(f, a), Expr::Compound(g, b)) if f == g && a.len() == b.len() => {
                a.iter().zip(b).for_each(|(a, b)| self.compare(comparison, a, b));
            }
            _ => {
                let sides = vec![self.term(left), self.term(right)];
                self.push(Kind::Compare(comparison), sides, None);
            }
        }
    }

    pub fn literal(&mut self, literal: &Literal, place: Option<usize>) {
        match literal {
            Literal::Positive(atom) => {
                let scan = self.scan(atom, place);
                self.conjunction.atoms.push(scan);
            }
            Literal::Negative(atom) => {
                let scan = self.scan(atom, place);
                let vars = scan.vars.clone();
                self.push(Kind::Absent(Box::new(scan)), vars, None);
            }
            Literal::Compare(comparison, left, right) => self.compare(*comparison, left, right),
            Literal::Generate(var, generator, arguments) => {
                let arguments = self.terms(arguments);
                self.push(Kind::Generate(*generator), arguments, Some(register(*var)));
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    /// Keeps the first two atoms from matching the same tuple. Returns the columns of the first.
    pub fn distinguish_pair(&mut self) -> Vec<Register> {
        let pair = &mut self.conjunction.atoms[..2];
        for scan in pair.iter_mut() {
            let hidden: Vec<_> = scan.columns.iter().filter(|column| !scan.vars.contains(column)).collect();
            scan.vars.extend(hidden);
        }
        let (first, both) = (pair[0].columns.clone(), [&pair[0].columns[..], &pair[1].columns].concat());
        self.push(Kind::Differ, both, None);
        first
    }

    fn scan(&mut self, atom: &Atom, place: Option<usize>) -> Scan {
        let source = (self.source)(atom, place);
        let mut scan = Scan { source, columns: Vec::new(), steps: Vec::new(), vars: Vec::new(), exact: true };
        (scan.columns, scan.steps) = self.patterns(&atom.arguments, &mut scan);
        scan
    }

    /// A register for each pattern, and the steps that match what they hold.
    fn patterns(&mut self, patterns: &[Expr], scan: &mut Scan) -> (Vec<Register>, Vec<Step>) {
        let (mut places, mut steps) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let mut place = self.registers.fresh();
            match pattern {
                Expr::Wildcard => scan.exact = false,
                Expr::Compound(functor, fields) => {
                    let (writes, inner) = self.patterns(fields, scan);
                    steps.push(Step { instruction: Instruction::Unpack(*functor), reads: vec![place], writes });
                    steps.extend(inner);
                }
                _ => match self.term(pattern) {
                    known if matches!(pattern, Expr::Const(_)) || scan.vars.contains(&known) => {
                        steps.push(Step::equal(place, known));
                    }
                    new => {
                        scan.vars.push(new);
                        place = new;
                    }
                },
            }
            places.push(place);
        }
        (places, steps)
    }

    fn aggregate(&mut self, aggregate: &Aggregate) {
        let outside = std::mem::take(&mut self.conjunction);
        aggregate.body.iter().for_each(|literal| self.literal(literal, None));
        let (value, key) = (self.term(&aggregate.value), self.terms(&aggregate.key));
        let body = std::mem::replace(&mut self.conjunction, outside);
        let outer = Vec::from_iter(aggregate.outer.iter().map(|&var| register(var)).collect::<Bound>());

        let fixed = |register: &Register| *register == value || key.contains(register) || outer.contains(register);
        let generated = body.parts.iter().filter(|part| matches!(part.kind, Kind::Generate(_)));
        let distinct_already = body.atoms.iter().all(|atom| atom.exact && atom.vars.iter().all(fixed))
            && generated.flat_map(|part| &part.result).all(fixed);
        let key = Some(key).filter(|_| !distinct_already && !matches!(aggregate.fold, Fold::Min | Fold::Max));
        let group = Group { body, fold: aggregate.fold, empty: aggregate.empty, value, key };
        self.push(Kind::Aggregate(Box::new(group)), outer, Some(register(aggregate.result)));
    }
}
