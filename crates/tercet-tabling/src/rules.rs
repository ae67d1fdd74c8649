//! Turns the model's rules into clauses.
//!
//! A body's order means nothing in a rule and everything in a clause. Atoms keep their written order, and each other
//! literal comes as soon as its variables are bound, except that an operation that can stop the run waits for the atoms
//! that do not need its result. No call passes on a term that it has built around an unknown, so the subgoals are
//! finite if the model is.

use crate::builtin::Operation;
use tercet_model::clause::{CONS, NIL, Node, NodeId, Tree};
use tercet_model::{
    Aggregate, Atom, Comparison, Diagnostic, Expr, Literal, OnFault, Op, Rule, Span, Store, Value, Var,
};

pub struct Translator<'t> {
    /// The name of each relation's predicate.
    names: &'t [Value],
    store: &'t mut Store,
    operations: &'t mut Vec<Operation>,
    rule: &'t Rule,
    tree: Tree,
    bound: Vec<bool>,
    goals: Vec<NodeId>,
}

pub fn lacks(feature: &str, span: Span) -> Diagnostic {
    let error = Diagnostic::fault(format!("the method `tabling` does not support {feature}"));
    error.at(span).help("use `auto`, `semi-naive`, `increment` or `naive`")
}

pub fn clause(
    rule: &Rule,
    names: &[Value],
    operations: &mut Vec<Operation>,
    store: &mut Store,
) -> Result<Tree, Diagnostic> {
    let (mut tree, bound) = (Tree::default(), vec![false; rule.variables.len()]);
    tree.variables.clone_from(&rule.variables);
    let mut translator = Translator { names, store, operations, rule, tree, bound, goals: Vec::new() };
    let mut body = rule.body.clone();
    let head = Atom { arguments: translator.patterns(&rule.head.arguments, &mut body, true), ..rule.head.clone() };
    let body = translator.conjunction(body)?;
    if !head.arguments.iter().all(|argument| translator.is_known(argument)) {
        return Err(translator.unsafe_rule());
    }
    let head = translator.atom(&head)?;
    translator.make(":-", &[head, body]);
    Ok(translator.tree)
}

fn can_stop(expr: &Expr) -> bool {
    expr.any(&mut |part| matches!(part, Expr::Apply(op, _) if op.can_fail()))
}

impl Translator<'_> {
    fn unsafe_rule(&self) -> Diagnostic {
        Diagnostic::fault("a variable of this rule is not bound by its body").at(self.rule.span)
    }

    fn make(&mut self, name: &str, arguments: &[NodeId]) -> NodeId {
        self.tree.compound(self.store.symbol(name), arguments, self.rule.span)
    }

    fn goal(&mut self, name: &str, arguments: &[NodeId]) {
        let goal = self.make(name, arguments);
        self.goals.push(goal);
    }

    fn fresh(&mut self) -> Var {
        self.tree.variables.push(String::new());
        self.bound.resize(self.tree.variables.len(), false);
        Var(self.bound.len() as u32 - 1)
    }

    /// `arguments` with a new variable for each operation, whose equation is added to `body`. Unless `keep_compounds`,
    /// compound terms are replaced too.
    fn patterns(&mut self, arguments: &[Expr], body: &mut Vec<Literal>, keep_compounds: bool) -> Vec<Expr> {
        let pattern = |argument: &Expr| match argument {
            Expr::Var(_) | Expr::Const(_) | Expr::Wildcard => argument.clone(),
            Expr::Compound(name, parts) if keep_compounds => Expr::Compound(*name, self.patterns(parts, body, true)),
            _ => {
                let variable = Expr::Var(self.fresh());
                body.push(Literal::Compare(Comparison::Equal, variable.clone(), argument.clone()));
                variable
            }
        };
        arguments.iter().map(pattern).collect()
    }

    fn is_known(&self, expr: &Expr) -> bool {
        !expr.any(&mut |part| {
            matches!(part, Expr::Wildcard) || matches!(part, Expr::Var(var) if !self.bound[var.index()])
        })
    }

    /// Whether the term can be matched against a value: all that its operations need is known.
    fn is_pattern(&self, expr: &Expr) -> bool {
        !expr.any(&mut |part| matches!(part, Expr::Apply(..)) && !self.is_known(part))
    }

    fn is_ready(&self, literal: &Literal) -> bool {
        let mut all_bound = true;
        literal.each_var(&mut |var| all_bound &= self.bound[var.index()]);
        match literal {
            Literal::Positive(_) => true,
            Literal::Compare(Comparison::Equal, left, right) => {
                (self.is_known(left) && self.is_pattern(right)) || (self.is_known(right) && self.is_pattern(left))
            }
            Literal::Negative(_) | Literal::Compare(..) => all_bound,
            Literal::Generate(_, _, arguments) => arguments.iter().all(|argument| self.is_known(argument)),
            Literal::Aggregate(aggregate) => aggregate.outer.iter().all(|var| self.bound[var.index()]),
        }
    }

    /// When a ready literal should run: the lowest goes first.
    fn urgency(&self, literal: &Literal, body: &[Literal]) -> u8 {
        let risky = match literal {
            Literal::Positive(_) => return 2,
            Literal::Negative(atom) => atom.arguments.iter().any(can_stop),
            Literal::Compare(_, left, right) => can_stop(left) || can_stop(right),
            Literal::Generate(..) | Literal::Aggregate(_) => true,
        };
        let mut feeds_next_atom = false;
        if let Some(atom) = body.iter().find(|other| matches!(other, Literal::Positive(_))) {
            let mut feeds =
                |var: Var| atom.each_var(&mut |used| feeds_next_atom |= used == var && !self.bound[var.index()]);
            literal.each_var(&mut feeds);
        }
        match risky {
            false => 0,
            true if feeds_next_atom || self.rule.on_fault == OnFault::Drop => 1,
            // A range may be empty, and so guard an operation.
            true if matches!(literal, Literal::Generate(_, _, bounds) if !bounds.iter().any(can_stop)) => 3,
            true => 4,
        }
    }

    fn conjunction(&mut self, written: Vec<Literal>) -> Result<NodeId, Diagnostic> {
        let (outer, mut body) = (std::mem::take(&mut self.goals), Vec::new());
        for mut literal in written {
            match &mut literal {
                Literal::Positive(atom) => atom.arguments = self.patterns(&atom.arguments, &mut body, false),
                Literal::Compare(Comparison::Equal, left, right) => {
                    for side in [left, right] {
                        if let Expr::Compound(_, parts) = side {
                            *parts = self.patterns(parts, &mut body, true);
                        }
                    }
                }
                _ => {}
            }
            body.push(literal);
        }
        while !body.is_empty() {
            let ready = (0..body.len()).filter(|&place| self.is_ready(&body[place]));
            let next =
                ready.min_by_key(|&place| self.urgency(&body[place], &body)).ok_or_else(|| self.unsafe_rule())?;
            let literal = body.remove(next);
            self.literal(&literal)?;
            literal.each_var(&mut |var| self.bound[var.index()] = true);
        }
        let mut goals = std::mem::replace(&mut self.goals, outer);
        let last = goals.pop().unwrap_or_else(|| self.make("true", &[]));
        Ok(goals.into_iter().rfold(last, |rest, goal| self.make(",", &[goal, rest])))
    }

    fn literal(&mut self, literal: &Literal) -> Result<(), Diagnostic> {
        let on_fault = self.rule.on_fault;
        match literal {
            Literal::Positive(atom) => {
                let call = self.atom(atom)?;
                self.goals.push(call);
            }
            Literal::Negative(atom) => {
                let call = self.atom(atom)?;
                self.goal("\\+", &[call]);
            }
            Literal::Compare(comparison, left, right) => {
                let sides = [self.term(left)?, self.term(right)?];
                match comparison {
                    Comparison::Equal => self.goal("=", &sides),
                    Comparison::NotEqual => self.goal("\\=", &sides),
                    _ => drop(self.operation(Operation::Compare(*comparison), &sides)),
                }
            }
            Literal::Generate(var, generator, arguments) => {
                let arguments = self.terms(arguments)?;
                let values = self.operation(Operation::Generate(*generator, on_fault), &arguments);
                let variable = self.term(&Expr::Var(*var))?;
                self.goal("member", &[variable, values]);
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate)?,
        }
        Ok(())
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Result<(), Diagnostic> {
        let (mut body, before) = (aggregate.body.clone(), self.bound.clone());
        let columns =
            self.patterns(&[std::slice::from_ref(&aggregate.value), &aggregate.key].concat(), &mut body, true);
        let goal = self.conjunction(body)?;
        self.bound[..before.len()].copy_from_slice(&before);
        let columns = self.terms(&columns)?;
        let (tuple, [all, distinct]) = (self.make("tuple", &columns), [(); 2].map(|()| self.variable()));
        self.goal("findall", &[tuple, goal, all]);
        self.goal("sort", &[all, distinct]);
        let folded = self.operation_on(Operation::Fold(aggregate.fold, aggregate.empty, self.rule.on_fault), distinct);
        let result = self.term(&Expr::Var(aggregate.result))?;
        self.goal("=", &[result, folded]);
        Ok(())
    }

    fn variable(&mut self) -> NodeId {
        let variable = self.fresh();
        self.tree.add(Node::Var(variable.0), self.rule.span)
    }

    /// Adds the goal that carries out an operation, and gives the variable for its result.
    fn operation(&mut self, operation: Operation, arguments: &[NodeId]) -> NodeId {
        let end = self.make(NIL, &[]);
        let list = arguments.iter().rfold(end, |tail, &head| self.make(CONS, &[head, tail]));
        self.operation_on(operation, list)
    }

    fn operation_on(&mut self, operation: Operation, list: NodeId) -> NodeId {
        let (number, result) =
            (self.tree.add(Node::Int(self.operations.len() as i64), self.rule.span), self.variable());
        self.operations.push(operation);
        self.goal("$operation", &[number, list, result]);
        result
    }

    fn atom(&mut self, atom: &Atom) -> Result<NodeId, Diagnostic> {
        let arguments = self.terms(&atom.arguments)?;
        Ok(self.tree.compound(self.names[atom.relation.index()], &arguments, atom.span))
    }

    fn terms(&mut self, exprs: &[Expr]) -> Result<Vec<NodeId>, Diagnostic> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    /// The term for `expr`. The goals that compute its operations are added first.
    fn term(&mut self, expr: &Expr) -> Result<NodeId, Diagnostic> {
        let arguments = self.terms(expr.arguments())?;
        Ok(match expr {
            Expr::Var(var) => self.tree.add(Node::Var(var.0), self.rule.span),
            Expr::Wildcard => self.variable(),
            Expr::Const(value) => self.tree.add_value(*value, self.store),
            Expr::Compound(name, _) if arguments.is_empty() => {
                self.tree.add(Node::Atom(self.store.intern(tercet_model::Term::Compound(*name, &[]))), self.rule.span)
            }
            Expr::Compound(name, _) => self.tree.compound(*name, &arguments, self.rule.span),
            Expr::Apply(Op::Counter, _) => return Err(lacks("counters", self.rule.span)),
            Expr::Apply(op, _) => self.operation(Operation::Apply(*op, self.rule.on_fault), &arguments),
        })
    }
}
