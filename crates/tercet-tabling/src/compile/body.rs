//! Compiles goals. Control constructs, unification, tests and arithmetic become instructions; the rest become calls.

use super::code::{Address, FAIL, Instruction, Operand, Test};
use super::{Compiler, Origin};
use crate::builtin::{self, Builtin, FunctionId};
use crate::database::{Kind, PredicateId};
use crate::heap::{Cell, Tag};
use foldhash::HashMap;
use tercet_model::clause::{Indicator, Node, NodeId, is_reserved};
use tercet_model::{Comparison, Diagnostic};

const NESTING_LIMIT: usize = 200;
/// Arithmetic nested deeper than this is built as a term and evaluated at run time.
const INLINE_DEPTH: usize = 32;

/// Where a goal stands in its clause.
#[derive(Clone, Copy)]
struct Position {
    /// The barrier to which `!` cuts.
    cut: Operand,
    /// Nothing follows the goal, so it ends by going on with the continuation.
    last: bool,
    depth: usize,
}

/// A goal, or a part that a built-in control predicate adds to its goals.
#[derive(Clone, Copy)]
enum Goal {
    Term(NodeId),
    True,
    Fail,
    /// A solution of the first goal for which the second fails.
    Counterexample(NodeId, NodeId),
}

/// One alternative of a disjunction.
#[derive(Clone, Copy)]
enum Arm {
    Plain(Goal),
    If(Goal, Goal),
    SoftIf(NodeId, NodeId),
}

enum Check {
    Numbers(Comparison),
    Terms(Test),
}

type Compiled = Result<(), Diagnostic>;

fn check_named(name: &str, arity: usize) -> Option<Check> {
    use Comparison::*;
    let order = |comparison| Check::Terms(Test::Order(comparison));
    Some(match (name, arity) {
        ("=:=", 2) => Check::Numbers(Equal),
        ("=\\=", 2) => Check::Numbers(NotEqual),
        ("<", 2) => Check::Numbers(Less),
        ("=<", 2) => Check::Numbers(LessOrEqual),
        (">", 2) => Check::Numbers(Greater),
        (">=", 2) => Check::Numbers(GreaterOrEqual),
        ("==", 2) => order(Equal),
        ("\\==", 2) => order(NotEqual),
        ("@<", 2) => order(Less),
        ("@=<", 2) => order(LessOrEqual),
        ("@>", 2) => order(Greater),
        ("@>=", 2) => order(GreaterOrEqual),
        ("\\=", 2) => Check::Terms(Test::NotUnifiable),
        ("var", 1) => Check::Terms(Test::Var),
        ("nonvar", 1) => Check::Terms(Test::Nonvar),
        ("atom", 1) => Check::Terms(Test::Atom),
        ("number", 1) => Check::Terms(Test::Number),
        ("integer", 1) => Check::Terms(Test::Integer),
        ("float", 1) => Check::Terms(Test::Float),
        ("atomic", 1) => Check::Terms(Test::Atomic),
        ("compound", 1) => Check::Terms(Test::Compound),
        ("callable", 1) => Check::Terms(Test::Callable),
        _ => return None,
    })
}

impl<'m> Compiler<'m, '_> {
    pub(super) fn body(&mut self, body: Option<NodeId>) -> Compiled {
        let cut = if self.has_cut { self.assign(Instruction::EntryBarrier) } else { Cell::NONE };
        self.goal(body.map_or(Goal::True, Goal::Term), Position { cut, last: true, depth: 0 })
    }

    fn parts(&self, id: NodeId) -> Option<(&str, &'m [NodeId])> {
        self.tree.parts(id, self.target.heap.store)
    }

    fn conjuncts(&self, id: NodeId) -> Vec<NodeId> {
        self.tree.flatten(id, ",", self.target.heap.store)
    }

    fn place(&mut self, id: NodeId) {
        self.span = (self.origin == Origin::Source).then(|| self.tree.span(id));
    }

    fn error(&self, message: impl ToString) -> Diagnostic {
        self.span.into_iter().fold(Diagnostic::fault(message), Diagnostic::at)
    }

    fn finish(&mut self, at: Position) -> Compiled {
        if at.last {
            self.emit(Instruction::Proceed);
        }
        Ok(())
    }

    fn goal(&mut self, goal: Goal, at: Position) -> Compiled {
        if at.depth > NESTING_LIMIT {
            return Err(self.error(format!("control constructs nest at most {NESTING_LIMIT} deep")));
        }
        let at = Position { depth: at.depth + 1, ..at };
        match goal {
            Goal::True => self.finish(at),
            Goal::Fail => {
                self.emit(Instruction::Fail);
                Ok(())
            }
            Goal::Counterexample(condition, action) => {
                self.goal(Goal::Term(condition), Position { last: false, ..at })?;
                self.negation(action, Goal::Term(action), at)
            }
            Goal::Term(id) => {
                let goals = self.conjuncts(id);
                let position = |place| Position { last: at.last && place + 1 == goals.len(), ..at };
                goals.iter().enumerate().try_for_each(|(place, &id)| self.conjunct(id, position(place)))
            }
        }
    }

    fn conjunct(&mut self, id: NodeId, at: Position) -> Compiled {
        self.place(id);
        match self.parts(id) {
            Some(("true", [])) => {}
            Some(("fail" | "false", [])) => return self.goal(Goal::Fail, at),
            Some(("!", [])) => drop(self.emit(Instruction::Cut(at.cut))),
            Some((";" | "->" | "*->", [_, _])) => return self.alternatives(id, &self.arms(id), at),
            Some(("\\+" | "not", &[goal])) => return self.negation(id, Goal::Term(goal), at),
            Some(("forall", &[condition, action])) => {
                return self.negation(id, Goal::Counterexample(condition, action), at);
            }
            Some(("once", &[goal])) => return self.alternatives(id, &[Arm::If(Goal::Term(goal), Goal::True)], at),
            Some((":", &[_, goal])) => return self.goal(Goal::Term(goal), at),
            Some(("findall", &[template, goal, list])) => self.findall(id, [template, goal, list], at)?,
            Some(("=", &[left, right])) => {
                let swap = self.unmet_variable(left).is_some() || self.needs_building(left);
                let term = self.term(if swap { right } else { left });
                self.unify_with(term, if swap { left } else { right });
            }
            Some(("is", &[result, formula])) => {
                let value = self.computation(formula, 0).unwrap_or_else(|| {
                    let (function, left) = (FunctionId::IDENTITY, self.term(formula));
                    self.assign(|target| Instruction::Compute { function, target, left, right: left })
                });
                self.unify_with(value, result);
            }
            _ if self.check_of(id).is_some() => drop(self.check(id)),
            _ => return self.call(id, at),
        }
        self.finish(at)
    }

    fn arms(&self, mut id: NodeId) -> Vec<Arm> {
        let arm = |id| match self.parts(id) {
            Some(("->", &[condition, action])) => Arm::If(Goal::Term(condition), Goal::Term(action)),
            Some(("*->", &[condition, action])) => Arm::SoftIf(condition, action),
            _ => Arm::Plain(Goal::Term(id)),
        };
        let mut arms = Vec::new();
        while let Some((";", &[left, right])) = self.parts(id) {
            arms.push(arm(left));
            id = right;
        }
        arms.push(arm(id));
        arms
    }

    fn negation(&mut self, whole: NodeId, goal: Goal, at: Position) -> Compiled {
        self.alternatives(whole, &[Arm::If(goal, Goal::Fail), Arm::Plain(Goal::True)], at)
    }

    /// Makes the variables that first occur in `construct` and also outside it, so that all its paths share them.
    fn share_variables(&mut self, construct: NodeId) {
        let (mut inside, mut order) = (HashMap::default(), Vec::new());
        self.tree.each_variable(construct, |variable| {
            *inside.entry(variable).or_insert(0) += 1;
            order.push(variable);
        });
        for variable in order {
            if inside[&variable] < self.occurrences[variable as usize] {
                let operand = self.variable(variable as usize);
                self.settle(operand);
            }
        }
    }

    fn alternatives(&mut self, whole: NodeId, arms: &[Arm], at: Position) -> Compiled {
        self.share_variables(whole);
        let (before, mut exits) = (self.places.clone(), Vec::new());
        for (place, &arm) in arms.iter().enumerate() {
            let more = place + 1 < arms.len();
            let (failures, action) = match arm {
                Arm::Plain(goal) => (Vec::from_iter(more.then(|| self.choice())), goal),
                Arm::If(Goal::Term(condition), action) if self.only_checks(condition) => {
                    (self.conjuncts(condition).into_iter().filter_map(|id| self.check(id)).collect(), action)
                }
                Arm::If(condition, action) => (self.condition(condition, Instruction::Cut, at)?, action),
                Arm::SoftIf(condition, action) => {
                    (self.condition(Goal::Term(condition), Instruction::SoftCut, at)?, Goal::Term(action))
                }
            };
            self.goal(action, at)?;
            if more {
                exits.extend((!at.last).then(|| self.emit(Instruction::Jump(FAIL))));
                self.land(&failures);
            }
            self.places.clone_from(&before);
        }
        self.land(&exits);
        Ok(())
    }

    fn choice(&mut self) -> Address {
        self.emit(Instruction::Try { otherwise: FAIL, registers: Default::default() })
    }

    /// Compiles a goal whose cuts are its own, and which is followed by more.
    fn opaque(&mut self, goal: Goal, at: Position) -> Compiled {
        let cut = if self.has_cut { self.assign(Instruction::Barrier) } else { Cell::NONE };
        self.goal(goal, Position { cut, last: false, ..at })
    }

    fn condition(
        &mut self,
        goal: Goal,
        commit: fn(Operand) -> Instruction,
        at: Position,
    ) -> Result<Vec<Address>, Diagnostic> {
        let (barrier, choice) = (self.assign(Instruction::Barrier), self.choice());
        self.opaque(goal, at)?;
        self.emit(commit(barrier));
        Ok(vec![choice])
    }

    /// Points these jumps at the next instruction.
    fn land(&mut self, jumps: &[Address]) {
        use Instruction::*;
        let here = self.target.code.end();
        for &jump in jumps {
            if let Jump(to) | Try { otherwise: to, .. } | Test { otherwise: to, .. } | Compare { otherwise: to, .. } =
                &mut self.target.code.instructions[jump as usize]
            {
                *to = here;
            }
        }
    }

    fn findall(&mut self, whole: NodeId, [template, goal, list]: [NodeId; 3], at: Position) -> Compiled {
        self.share_variables(whole);
        let before = self.places.clone();
        let bag = self.output(builtin::open_bag, &[]);
        let choice = self.choice();
        self.opaque(Goal::Term(goal), at)?;
        let arguments = [bag, self.term(template)];
        self.builtin(builtin::add_to_bag, &arguments);
        self.emit(Instruction::Fail);
        self.land(&[choice]);
        self.places = before;
        let found = self.output(builtin::close_bag, &[bag]);
        self.unify_with(found, list);
        Ok(())
    }

    fn builtin(&mut self, function: Builtin, arguments: &[Operand]) {
        let arguments = self.target.code.list(arguments.iter().copied());
        self.emit(Instruction::Builtin(function, arguments));
    }

    /// Calls a built-in with one more argument, a new variable, and gives that.
    fn output(&mut self, function: Builtin, inputs: &[Operand]) -> Operand {
        let register = self.register();
        self.builtin(function, &[inputs, &[Cell::new(Tag::Open, register as usize)]].concat());
        super::read(register)
    }

    fn check_of(&self, id: NodeId) -> Option<Check> {
        self.parts(id).and_then(|(name, arguments)| check_named(name, arguments.len()))
    }

    /// Whether the goal binds nothing and leaves no choice, so that it can branch without a choice point.
    fn only_checks(&self, id: NodeId) -> bool {
        self.conjuncts(id).into_iter().all(|id| self.check_of(id).is_some())
    }

    /// Emits the goal if it is a test, and gives the address of the instruction that branches.
    fn check(&mut self, id: NodeId) -> Option<Address> {
        let (check, arguments) = (self.check_of(id)?, self.tree.arguments(id));
        self.place(id);
        let numeric = matches!(check, Check::Numbers(_));
        let operands: Vec<_> =
            arguments.iter().map(|&id| if numeric { self.formula(id, 0) } else { self.term(id) }).collect();
        let (left, right, otherwise) = (operands[0], operands[operands.len() - 1], FAIL);
        Some(self.emit(match check {
            Check::Numbers(comparison) => Instruction::Compare { comparison, left, right, otherwise },
            Check::Terms(test) => Instruction::Test { test, left, right, otherwise },
        }))
    }

    /// An operand that evaluates to what the formula at `id` does.
    fn formula(&mut self, id: NodeId, depth: usize) -> Operand {
        self.computation(id, depth).unwrap_or_else(|| self.term(id))
    }

    fn computation(&mut self, id: NodeId, depth: usize) -> Option<Operand> {
        let (&first, rest) = self.tree.arguments(id).split_first().filter(|_| depth < INLINE_DEPTH)?;
        let function = self.target.functions.find(self.functor(id))?;
        let left = self.formula(first, depth + 1);
        let right = rest.first().map_or(left, |&second| self.formula(second, depth + 1));
        Some(self.assign(|target| Instruction::Compute { function, target, left, right }))
    }

    fn callee(&mut self, indicator: Indicator) -> PredicateId {
        let database = &mut *self.target.database;
        if self.origin == Origin::Library { database.library(indicator) } else { database.user(indicator) }
    }

    fn call(&mut self, id: NodeId, at: Position) -> Compiled {
        let (indicator, arguments) = match (self.tree.indicator(id), self.tree.node(id)) {
            (Some(indicator), _) => (indicator, self.tree.arguments(id)),
            (_, Node::Var(_)) => (Indicator { name: self.target.heap.store.symbol("call"), arity: 1 }, &[id][..]),
            _ => return Err(self.error("a number cannot be called as a goal")),
        };
        let mut operands: Vec<Operand> = arguments.iter().map(|&id| self.term(id)).collect();
        let mut predicate = self.callee(indicator);
        let name = self.target.heap.store.text(indicator.name).unwrap_or_default();
        if is_reserved(name, indicator.arity) {
            predicate = self.target.database.original(predicate);
        }
        if let Kind::Builtin(function) = self.target.database[predicate].kind {
            self.builtin(function, &operands);
            return self.finish(at);
        }
        // Arguments are assigned in order, so one that reads an earlier argument's register needs a copy.
        for place in 0..operands.len() {
            let operand = operands[place];
            if operand.is(Tag::Slot) && operand.index() < place && operands[operand.index()] != operand {
                operands[place] = self.assign(|target| Instruction::Set(target, operand));
            }
        }
        self.registers = self.registers.max(operands.len());
        let (arguments, registers) = (self.target.code.list(operands), Default::default());
        if !at.last {
            self.emit(Instruction::Save { resume: self.target.code.end() + 2, registers });
        }
        self.emit(Instruction::Call { predicate, arguments, by_user: self.origin == Origin::Source });
        if !at.last {
            self.emit(Instruction::Resume(registers));
        }
        Ok(())
    }
}
