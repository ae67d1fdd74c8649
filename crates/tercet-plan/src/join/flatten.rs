//! A rule as flat parts over variables. Constants and intermediate results get variables of their own.

use super::var_set::VarSet;
use super::{Request, Source, Statistics};
use tercet_model::ops::{Arithmetic, Domain, Scalar};
use tercet_model::{Aggregate, Atom, Comparison, Expr, Fold, Generator, Literal, OnFault, Op, Rule, Value};

pub(super) type Var = usize;

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// One variable for each column. Only constants repeat.
    Atom {
        source: Source,
        vars: Vec<Var>,
    },
    /// No tuple has `vars` in `columns`. If it is `waivable`, it only keeps combinations from being met twice.
    Absent {
        source: Source,
        columns: Vec<usize>,
        vars: Vec<Var>,
        waivable: bool,
    },
    Compare(Comparison, Var, Var),
    Differ(Vec<Var>, Vec<Var>),
    /// An `inverse` undoes another operation. It is a shortcut to `result`, and no condition of its own.
    Apply {
        op: Op,
        arguments: Vec<Var>,
        result: Var,
        inverse: bool,
    },
    /// If it is `existing`, the whole must occur in some tuple.
    Structure {
        whole: Var,
        functor: Value,
        fields: Vec<Var>,
        existing: bool,
    },
    Generate {
        generator: Generator,
        arguments: Vec<Var>,
        result: Var,
    },
    Aggregate(Box<Folding>),
}

#[derive(Clone, Debug)]
pub(super) struct Folding {
    pub body: Body,
    pub fold: Fold,
    pub empty: Option<Value>,
    pub outer: Vec<Var>,
    pub result: Var,
    pub value: Var,
    /// The tuple whose repeats must be dropped, if the body can give it twice.
    pub distinct: Option<Vec<Var>>,
}

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub kind: Kind,
    /// Variables that must be bound before it runs, though it does not read them.
    pub after: Vec<Var>,
}

/// A conjunction, and what is wanted of it.
#[derive(Clone, Debug, Default)]
pub(super) struct Body {
    pub parts: Vec<Part>,
    /// Variables that the final step reads one binding at a time.
    pub kept: Vec<Var>,
    /// The variable that the final step can take as a whole set.
    pub lazy: Option<Var>,
    /// The part to start from.
    pub driver: Option<usize>,
    /// It runs once for each of many given tuples.
    pub given: bool,
    pub exhaustive: bool,
    /// No values are gathered, so each operation is followed by all that can rule its fault out.
    pub careful: bool,
    pub outlook: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Flat {
    pub body: Body,
    /// The variables that are bound from the start.
    pub inputs: Vec<Var>,
    /// What computes the head's arguments, in order, once the body holds.
    pub head_parts: Vec<Part>,
    pub head_key: Vec<Var>,
    pub head_last: Var,
    /// For each variable, its value if it is a constant.
    pub constants: Vec<Option<Value>>,
}

impl Part {
    pub fn vars(&self) -> Vec<Var> {
        let (many, more): (&[Var], &[Var]) = match &self.kind {
            Kind::Atom { vars, .. } | Kind::Absent { vars, .. } => (vars, &[]),
            Kind::Compare(_, left, right) => (std::slice::from_ref(left), std::slice::from_ref(right)),
            Kind::Differ(left, right) => (left, right),
            Kind::Apply { arguments, result, .. } | Kind::Generate { arguments, result, .. } => {
                (arguments, std::slice::from_ref(result))
            }
            Kind::Structure { whole, fields, .. } => (fields, std::slice::from_ref(whole)),
            Kind::Aggregate(folding) => (&folding.outer, std::slice::from_ref(&folding.result)),
        };
        [many, more, &self.after].concat()
    }

    /// Whether it can run without a loop, which leaves all its variables bound.
    pub fn is_ready(&self, unbound: &VarSet) -> bool {
        let bound = |vars: &[Var]| vars.iter().all(|&var| !unbound.contains(var));
        bound(&self.after)
            && match &self.kind {
                Kind::Atom { vars, .. } | Kind::Absent { vars, .. } => bound(vars),
                Kind::Compare(Comparison::Equal, left, right) => bound(&[*left]) || bound(&[*right]),
                Kind::Compare(_, left, right) => bound(&[*left, *right]),
                Kind::Differ(left, right) => bound(left) && bound(right),
                Kind::Apply { arguments, .. } => bound(arguments),
                Kind::Structure { whole, fields, .. } => bound(&[*whole]) || bound(fields),
                Kind::Generate { arguments, result, .. } => bound(arguments) && bound(&[*result]),
                Kind::Aggregate(folding) => bound(&folding.outer),
            }
    }

    /// Whether it is a generator whose arguments are known.
    pub fn can_generate(&self, unbound: &VarSet) -> bool {
        matches!(&self.kind, Kind::Generate { arguments, .. } if arguments.iter().chain(&self.after).all(|&v| !unbound.contains(v)))
    }

    /// Whether running it too early can be noticed.
    pub fn is_delicate(&self) -> bool {
        match &self.kind {
            Kind::Apply { op, inverse, .. } => !inverse && (op.can_fail() || *op == Op::Counter),
            Kind::Generate { .. } => true,
            Kind::Aggregate(folding) => {
                matches!(folding.fold, Fold::Sum(op) if op.can_fail())
                    || folding.body.parts.iter().any(Part::is_delicate)
            }
            _ => false,
        }
    }
}

struct Flattener {
    constants: Vec<Option<Value>>,
    parts: Vec<Part>,
    careful: bool,
    exhaustive: bool,
    counts: bool,
    on_fault: OnFault,
}

pub(super) fn flatten(rule: &Rule, request: Request<'_>, statistics: &dyn Statistics) -> Flat {
    let counts = rule.uses(Op::Counter);
    let constants = vec![None; rule.variables.len()];
    let mut flattener = Flattener {
        constants,
        parts: Vec::new(),
        careful: request.careful,
        exhaustive: request.exhaustive,
        counts,
        on_fault: rule.on_fault,
    };
    let (mut driver, mut tuples) = (None, Vec::new());
    let given = match request.delta.filter(|_| request.given).map(|place| &rule.body[place]) {
        Some(Literal::Positive(atom)) => Some((atom.relation, flattener.inputs(atom))),
        _ => None,
    };
    for (place, literal) in
        rule.body.iter().enumerate().filter(|&(place, _)| given.is_none() || request.delta != Some(place))
    {
        let Literal::Positive(atom) = literal else {
            flattener.literal(literal);
            continue;
        };
        let vars = flattener.atom(atom, request.delta == Some(place));
        if request.delta == Some(place) {
            driver = Some(flattener.parts.len() - 1);
        }
        if let Some((relation, inputs)) = &given {
            if *relation == atom.relation && request.old.contains(&place) {
                flattener.push(Kind::Differ(vars.clone(), inputs.clone()));
            }
        } else if request.old.contains(&place) {
            let (source, arity) = (Source { relation: atom.relation, delta: true }, vars.len());
            let (columns, waivable) = ((0..arity).collect(), !request.exhaustive && !counts);
            flattener.push(Kind::Absent { source, columns, vars: vars.clone(), waivable });
        }
        tuples.push(vars);
    }
    if let ([left, right, ..], true) = (&tuples[..], request.distinct_pair) {
        flattener.push(Kind::Differ(left.clone(), right.clone()));
    }
    let mut inputs = Vec::new();
    if let Some((relation, columns)) = given {
        inputs = columns;
        let last = inputs.remove(statistics.set_column(relation));
        inputs.push(last);
    }
    let parts = flattener.finish_parts(&inputs);
    let mut head_key = flattener.terms(&rule.head);
    let head_last = head_key.remove(statistics.set_column(rule.head.relation));
    let head_parts = std::mem::take(&mut flattener.parts);

    let in_body = |var: &Var| *var < rule.variables.len();
    let mut kept: Vec<Var> = head_parts.iter().flat_map(Part::vars).chain(head_key.clone()).filter(in_body).collect();
    if counts {
        kept.extend(parts.iter().flat_map(Part::vars));
    }
    let careful = request.careful && parts.iter().any(Part::is_delicate);
    if careful && in_body(&head_last) {
        kept.push(head_last);
    }
    let lazy = Some(head_last).filter(|var| in_body(var) && !kept.contains(var));
    let body = Body {
        parts,
        kept,
        lazy,
        driver,
        given: request.given,
        exhaustive: request.exhaustive,
        careful,
        outlook: request.outlook,
    };
    Flat { body, inputs, head_parts, head_key, head_last, constants: flattener.constants }
}

impl Flattener {
    fn push(&mut self, kind: Kind) {
        self.parts.push(Part { kind, after: Vec::new() });
    }

    fn fresh(&mut self, constant: Option<Value>) -> Var {
        self.constants.push(constant);
        self.constants.len() - 1
    }

    fn term(&mut self, expr: &Expr) -> Var {
        match expr {
            Expr::Var(var) => var.index(),
            Expr::Const(value) => self.fresh(Some(*value)),
            _ => {
                let var = self.fresh(None);
                self.define(var, expr);
                var
            }
        }
    }

    fn each_term(&mut self, exprs: &[Expr]) -> Vec<Var> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    /// A relation without columns is stored with one that is always zero.
    fn terms(&mut self, atom: &Atom) -> Vec<Var> {
        if atom.arguments.is_empty() { vec![self.fresh(Some(Value::ZERO))] } else { self.each_term(&atom.arguments) }
    }

    fn define(&mut self, var: Var, expr: &Expr) {
        let kind = match expr {
            Expr::Wildcard => return,
            Expr::Var(_) | Expr::Const(_) => Kind::Compare(Comparison::Equal, var, self.term(expr)),
            Expr::Compound(functor, fields) => {
                Kind::Structure { whole: var, functor: *functor, fields: self.each_term(fields), existing: false }
            }
            Expr::Apply(op, arguments) => {
                Kind::Apply { op: *op, arguments: self.each_term(arguments), result: var, inverse: false }
            }
        };
        self.push(kind);
    }

    fn equate(&mut self, left: &Expr, right: &Expr) {
        match (left, right) {
            (Expr::Compound(f, a), Expr::Compound(g, b)) if f == g && a.len() == b.len() => {
                a.iter().zip(b).for_each(|(a, b)| self.equate(a, b));
            }
            (Expr::Compound(..) | Expr::Apply(..), Expr::Var(_) | Expr::Const(_)) => self.equate(right, left),
            _ => {
                let var = self.term(left);
                self.define(var, right);
            }
        }
    }

    /// A variable for each column of a given tuple, with the parts that match it against `atom`.
    fn inputs(&mut self, atom: &Atom) -> Vec<Var> {
        let mut inputs = Vec::new();
        for argument in &atom.arguments {
            match argument {
                Expr::Var(var) if !inputs.contains(&var.index()) => inputs.push(var.index()),
                _ => {
                    inputs.push(self.fresh(None));
                    self.define(inputs[inputs.len() - 1], argument);
                }
            }
        }
        if inputs.is_empty() { vec![self.fresh(None)] } else { inputs }
    }

    fn atom(&mut self, atom: &Atom, delta: bool) -> Vec<Var> {
        let mut vars = self.terms(atom);
        for column in 1..vars.len() {
            if vars[..column].contains(&vars[column]) {
                let twin = self.fresh(None);
                self.push(Kind::Compare(Comparison::Equal, twin, vars[column]));
                vars[column] = twin;
            }
        }
        self.push(Kind::Atom { source: Source { relation: atom.relation, delta }, vars: vars.clone() });
        vars
    }

    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Positive(atom) => _ = self.atom(atom, false),
            Literal::Negative(atom) => self.negation(atom),
            Literal::Compare(Comparison::Equal, left, right) => self.equate(left, right),
            Literal::Compare(comparison, left, right) => {
                let kind = Kind::Compare(*comparison, self.term(left), self.term(right));
                self.push(kind);
            }
            Literal::Generate(var, generator, arguments) => {
                let kind =
                    Kind::Generate { generator: *generator, arguments: self.each_term(arguments), result: var.index() };
                self.push(kind);
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate, aggregate.result.index()),
        }
    }

    fn negation(&mut self, atom: &Atom) {
        let open = |expr: &Expr| expr.any(&mut |part| *part == Expr::Wildcard);
        let arity = atom.arguments.len().max(1);
        let columns: Vec<usize> = (0..arity).filter(|&c| atom.arguments.get(c) != Some(&Expr::Wildcard)).collect();
        if !columns.is_empty() && !atom.arguments.iter().any(|argument| *argument != Expr::Wildcard && open(argument)) {
            let terms = self.terms(atom);
            let (source, vars) =
                (Source { relation: atom.relation, delta: false }, columns.iter().map(|&c| terms[c]).collect());
            return self.push(Kind::Absent { source, columns, vars, waivable: false });
        }
        // No index answers this pattern, so a fold looks for a match: there must be none.
        let atom = Atom { arguments: atom.arguments.iter().map(|it| self.pattern(it)).collect(), ..*atom };
        let mut outer = Vec::new();
        atom.arguments.iter().for_each(|argument| argument.each_var(&mut |var| outer.push(var)));
        let matches = Aggregate {
            result: tercet_model::Var(0),
            fold: Fold::Max,
            value: Expr::Const(Value::ONE),
            key: Vec::new(),
            body: vec![Literal::Positive(atom)],
            outer,
            empty: Some(Value::ZERO),
        };
        let zero = self.fresh(Some(Value::ZERO));
        self.aggregate(&matches, zero);
    }

    /// `expr` with its operations computed beforehand, so that they fail whether or not there is anything to match.
    fn pattern(&mut self, expr: &Expr) -> Expr {
        match expr {
            Expr::Compound(functor, fields) => {
                Expr::Compound(*functor, fields.iter().map(|field| self.pattern(field)).collect())
            }
            Expr::Apply(..) if !expr.any(&mut |part| *part == Expr::Wildcard) => {
                Expr::Var(tercet_model::Var(self.term(expr) as u32))
            }
            _ => expr.clone(),
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate, result: Var) {
        let outside = std::mem::take(&mut self.parts);
        let outer: Vec<Var> = aggregate.outer.iter().map(|var| var.index()).collect();
        aggregate.body.iter().for_each(|literal| self.literal(literal));
        let value = self.term(&aggregate.value);
        let mut tuple = self.each_term(&aggregate.key);
        tuple.push(value);
        let parts = self.finish_parts(&outer);
        self.parts = outside;

        // Matches and distinct tuples are the same thing when the tuple leaves no variable open.
        let mut open = self.unbound(&parts, &[&outer[..], &tuple].concat());
        settle(&parts, &mut open, |_| true);
        let distinct = Some(tuple.clone()).filter(|_| !open.is_empty());
        let (kept, distinct, exhaustive) = match aggregate.fold {
            Fold::Min | Fold::Max => (vec![value], None, false),
            Fold::Count if distinct.is_none() => (Vec::new(), None, true),
            _ => (tuple, distinct, false),
        };
        // Stopping at the first match would let the order of matches decide whether a fault is met.
        let can_fail = parts.iter().any(Part::is_delicate);
        let (exhaustive, careful) = (exhaustive || (self.exhaustive && can_fail), self.careful && can_fail);
        let body = Body { parts, kept, exhaustive, careful, ..Body::default() };
        let (fold, empty) = (aggregate.fold, aggregate.empty);
        self.push(Kind::Aggregate(Box::new(Folding { body, fold, empty, outer, result, value, distinct })));
    }

    fn unbound(&self, parts: &[Part], known: &[Var]) -> VarSet {
        let vars =
            parts.iter().flat_map(Part::vars).filter(|&var| self.constants[var].is_none() && !known.contains(&var));
        VarSet::of(self.constants.len(), vars)
    }

    /// Takes the parts made so far, as one conjunction in which `known` is bound from the start.
    fn finish_parts(&mut self, known: &[Var]) -> Vec<Part> {
        let mut parts = std::mem::take(&mut self.parts);
        let atoms = parts.iter().filter(|part| matches!(part.kind, Kind::Atom { .. }));
        let mut stored: Vec<Var> = atoms.flat_map(Part::vars).collect();
        if self.careful || self.counts {
            let mut unbound = self.unbound(&parts, known);
            stored.iter().for_each(|&var| unbound.remove(var));
            let is_counter = |part: &Part| matches!(part.kind, Kind::Apply { op: Op::Counter, .. });
            put_off(
                &mut parts,
                if self.careful { &Part::is_delicate } else { &is_counter },
                &unbound,
                &stored,
                self.on_fault,
            );
        } else {
            let inverses: Vec<Part> = parts.iter().flat_map(inverses).collect();
            parts.extend(inverses);
        }
        // A term's fields are flattened before it, so going backward meets the whole first.
        for part in parts.iter_mut().rev() {
            if let Kind::Structure { whole, fields, existing, .. } = &mut part.kind
                && stored.contains(whole)
            {
                *existing = true;
                stored.extend(fields.iter());
            }
        }
        parts
    }
}

/// Binds all that the `allowed` parts can compute.
fn settle(parts: &[Part], unbound: &mut VarSet, allowed: impl Fn(usize) -> bool) {
    let binds = |place: usize, unbound: &VarSet| {
        allowed(place) && parts[place].is_ready(unbound) && parts[place].vars().iter().any(|&var| unbound.contains(var))
    };
    while let Some(place) = (0..parts.len()).find(|&place| binds(place, unbound)) {
        parts[place].vars().into_iter().for_each(|var| unbound.remove(var));
    }
}

/// Makes each part that `waits` wait for every variable that can be bound without it. `computed` holds the variables that
/// are in no atom, and `stored` those that are.
fn put_off(parts: &mut [Part], waits: &dyn Fn(&Part) -> bool, computed: &VarSet, stored: &[Var], on_fault: OnFault) {
    let mut waiting: Vec<usize> = (0..parts.len()).filter(|&place| waits(&parts[place])).collect();
    // A range that cannot stop the run is a guard like any atom.
    waiting.sort_by_key(|&place| match parts[place].kind {
        Kind::Generate { generator, .. } => {
            on_fault == OnFault::Stop && !matches!(generator, Generator::Range(Scalar::Signed | Scalar::Unsigned))
        }
        _ => true,
    });
    let mut unbound = computed.clone();
    loop {
        settle(parts, &mut unbound, |place| !waiting.contains(&place));
        let ready = |&place: &usize| parts[place].is_ready(&unbound) || parts[place].can_generate(&unbound);
        let Some(place) = waiting.iter().position(ready).map(|at| waiting.remove(at)) else { return };
        parts[place].after = computed.without(&unbound).iter().chain(stored.iter().copied()).collect();
        parts[place].vars().into_iter().for_each(|var| unbound.remove(var));
    }
}

/// Ways to find a summand from the sum, so that `p(X + 1)` can be a starting point for a join on `X`.
fn inverses(part: &Part) -> Vec<Part> {
    use Arithmetic::{Add, Subtract};
    let Kind::Apply { op: Op::Arithmetic(op, domain), ref arguments, result: sum, .. } = part.kind else {
        return Vec::new();
    };
    let (&[a, b], Domain::Wrapping | Domain::Checked | Domain::Unsigned) = (&arguments[..], domain) else {
        return Vec::new();
    };
    let ways = match op {
        Add => [(a, Subtract, [sum, b]), (b, Subtract, [sum, a])],
        Subtract => [(a, Add, [sum, b]), (b, Subtract, [a, sum])],
        _ => return Vec::new(),
    };
    let inverse = |(result, op, arguments): (Var, Arithmetic, [Var; 2])| Part {
        kind: Kind::Apply { op: Op::Arithmetic(op, domain), arguments: arguments.to_vec(), result, inverse: true },
        after: Vec::new(),
    };
    ways.map(inverse).to_vec()
}
