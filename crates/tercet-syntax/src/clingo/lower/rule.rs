//! Lowering of rules.
//!
//! An aggregate in a head becomes a choice rule for each atom and a constraint for the bounds. Costs and shown terms
//! become rules for an auxiliary relation each.

use super::scope::{Position, Scope};
use super::{Lowered, Lowering, extent, needs_search, pools};
use crate::budget::Budget;
use crate::clingo::ast::{self, Aggregate, Conditional, Formula, Premise, Term};
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::search::{
    Bound, Conjunction, Disjunct, Element, Function, Head, Implication, SetAggregate, Sign, Statement,
};
use tercet_model::{Atom, Comparison, Expr, Literal, Op, Relation, Value, Var};

impl Lowering<'_> {
    pub(super) fn rule(&mut self, mut rule: ast::Rule, budget: &Budget) -> Lowered<()> {
        // A head literal that derives nothing is a test, and moves to the body.
        if let ast::Head::Literal(literal) = &rule.head
            && !literal.is_atom()
        {
            rule.head = ast::Head::Disjunction(vec![Conditional { literal: literal.clone(), condition: Vec::new() }]);
        }
        if let ast::Head::Disjunction(disjuncts) = &mut rule.head {
            let tests = disjuncts.extract_if(.., |it| it.condition.is_empty() && !it.literal.is_atom());
            rule.body.extend(tests.map(|test| Premise::Literal(test.literal.negated())));
        }
        extent::charge_rule(&rule, budget)?;
        let (heads, bodies) = pools::rule(&rule);
        for (head, body) in heads.iter().flat_map(|head| bodies.iter().map(move |body| (head, body))) {
            Scope::new(self, global_terms(head, body).into_iter(), rule.span).rule(head, body)?;
        }
        Ok(())
    }
}

fn global_terms<'a>(head: &'a ast::Head, body: &'a [Premise]) -> Vec<&'a Term> {
    let guards = |aggregate: &'a Aggregate| aggregate.guards.iter().map(|(_, bound)| bound);
    let mut terms: Vec<&Term> = match head {
        ast::Head::Literal(literal) => literal.terms().collect(),
        ast::Head::Disjunction(all) => {
            all.iter().filter(|it| it.condition.is_empty()).flat_map(|it| it.literal.terms()).collect()
        }
        ast::Head::Aggregate(aggregate) => guards(aggregate).collect(),
        ast::Head::Cost(terms) => terms.iter().collect(),
        ast::Head::Show(term) => vec![term],
        ast::Head::External(atom, value) => atom.terms().chain([value]).collect(),
    };
    for premise in body {
        match premise {
            Premise::Literal(literal) => terms.extend(literal.terms()),
            Premise::Aggregate(aggregate) => terms.extend(guards(aggregate)),
            Premise::Conditional(_) => {}
        }
    }
    terms
}

/// The variables of `parts` and `terms` that are among `outside`.
fn shared<'a>(
    outside: &Bound,
    parts: impl IntoIterator<Item = &'a Conjunction>,
    terms: impl IntoIterator<Item = &'a Expr>,
) -> Vec<Var> {
    let mut vars = Vec::new();
    parts.into_iter().for_each(|part| part.each_var(&mut |var| vars.push(var)));
    terms.into_iter().for_each(|term| term.each_var(&mut |var| vars.push(var)));
    vars.retain(|&var| outside.contains(var));
    vars.sort();
    vars.dedup();
    vars
}

/// `rule` with another head, and with `more` added to its body.
fn variant(rule: &Statement, head: Head, more: &Conjunction) -> Statement {
    let mut variant = Statement { head, ..rule.clone() };
    variant.body.literals.extend_from_slice(&more.literals);
    variant.body.doubly_negated.extend_from_slice(&more.doubly_negated);
    variant
}

/// A value that stands for a pattern, the same for equal patterns.
fn without_wildcards(expr: Expr) -> Expr {
    match expr {
        Expr::Wildcard => Expr::Const(Value::NIL),
        Expr::Compound(functor, parts) => Expr::Compound(functor, parts.into_iter().map(without_wildcards).collect()),
        _ => expr,
    }
}

impl Scope<'_, '_> {
    fn emit(&mut self, statement: Statement) {
        self.lowering.emit(Statement { variables: self.variables.clone(), ..statement });
    }

    fn rule(&mut self, head: &ast::Head, premises: &[Premise]) -> Lowered<()> {
        let literals = premises.iter().filter_map(|it| if let Premise::Literal(it) = it { Some(it) } else { None });
        let mut rule = Statement::new(Head::Disjunction(Vec::new()), self.conjunction(literals), Vec::new(), self.span);
        let mut used = Vec::new();
        let mut bounds = Vec::new();
        match head {
            ast::Head::Literal(literal) => rule.head = Head::atom(self.head_atom(literal, &mut rule.body)),
            ast::Head::Aggregate(aggregate) => bounds = self.guards(aggregate, &mut rule.body),
            ast::Head::Disjunction(all) => {
                let plain = all.iter().filter(|it| it.condition.is_empty());
                let atoms = plain.map(|it| self.head_atom(&it.literal, &mut rule.body));
                rule.head = Head::Disjunction(atoms.map(|atom| Disjunct { atom, condition: <_>::default() }).collect());
            }
            ast::Head::External(atom, value) => {
                used.push(self.term(value, Position::Computed, &mut rule.body));
                rule.head = Head::External(self.head_atom(atom, &mut rule.body), used[0].clone());
            }
            ast::Head::Cost(terms) => rule.head = self.report(true, terms, &mut rule.body),
            ast::Head::Show(term) => rule.head = self.report(false, std::slice::from_ref(term), &mut rule.body),
        }
        used.extend(rule.head.atoms().flat_map(|atom| atom.arguments.clone()));
        used.extend(bounds.iter().map(|(_, bound)| bound.clone()));
        self.around = rule.body.literals.clone();
        self.body(premises, &mut rule, used)?;
        match head {
            ast::Head::Aggregate(aggregate) => return self.choices(aggregate, bounds, rule),
            ast::Head::Disjunction(all) => {
                let mut disjuncts = rule.head.disjuncts().to_vec();
                for conditional in all.iter().filter(|it| !it.condition.is_empty()) {
                    for condition in pools::condition(&conditional.condition) {
                        disjuncts.push(self.locally(|scope| scope.disjunct(&conditional.literal, &condition, &rule))?);
                    }
                }
                rule.head = Head::Disjunction(disjuncts);
            }
            _ => {}
        }
        self.emit(rule);
        Ok(())
    }

    fn head_atom(&mut self, literal: &ast::Literal, needs: &mut Conjunction) -> Atom {
        let Formula::Atom(name, lists) = &literal.formula else { unreachable!("only atoms stay in heads") };
        self.atom(*name, &lists[0], literal.span, Position::Computed, needs)
    }

    /// A head that reports a cost, or else a term to show.
    fn report(&mut self, cost: bool, terms: &[Term], needs: &mut Conjunction) -> Head {
        let (program, span) = (&mut *self.lowering.program, self.span);
        let (known, name) =
            if cost { (program.search.costs, "#minimize") } else { (program.search.shown_terms, "#show") };
        let relation = known.unwrap_or_else(|| program.add_relation(Relation::auxiliary(name, terms.len(), span)));
        if cost {
            program.search.costs = Some(relation);
            program.beyond_datalog.get_or_insert_with(|| needs_search("optimization", span));
        } else {
            program.search.shown_terms = Some(relation);
        }
        Head::atom(Atom { relation, arguments: self.terms(terms, Position::Computed, needs), span })
    }

    fn guards(&mut self, aggregate: &Aggregate, needs: &mut Conjunction) -> Vec<(Comparison, Expr)> {
        let guard = |(comparison, bound): &(_, Term)| {
            let bound = self.term(bound, Position::Computed, needs);
            (*comparison, self.checked(bound, needs))
        };
        aggregate.guards.iter().map(guard).collect()
    }

    /// Adds the aggregates and conditional literals, and checks the global variables.
    fn body(&mut self, premises: &[Premise], rule: &mut Statement, mut used: Vec<Expr>) -> Lowered<()> {
        let mut waiting = Vec::new();
        for premise in premises {
            match premise {
                Premise::Literal(_) => {}
                Premise::Aggregate(aggregate) => {
                    let guards = self.guards(aggregate, &mut rule.body);
                    waiting.push(self.aggregate(aggregate, guards, None)?);
                }
                Premise::Conditional(Conditional { literal, condition }) => {
                    for condition in pools::condition(condition) {
                        rule.implications.push(self.locally(|scope| scope.implication(literal, &condition))?);
                    }
                }
            }
        }
        let mut bound = Bound::default();
        while !waiting.is_empty() {
            self.bind(&mut rule.body, &mut bound);
            let ready = waiting.iter().enumerate().find_map(|(place, aggregate)| {
                let open: Vec<_> = aggregate.guards.iter().filter(|(_, guard)| !bound.knows(guard)).collect();
                let assigns = aggregate.sign == Sign::Positive && open.iter().any(|it| it.0 == Comparison::Equal);
                let inputs = aggregate.outer.iter().all(|&var| bound.contains(var));
                (inputs && (open.is_empty() || assigns)).then_some((place, assigns))
            });
            let Some((place, assigns)) = ready else {
                if self.bind_range(&mut rule.body, &bound) {
                    continue;
                }
                break;
            };
            let mut aggregate = waiting.remove(place);
            if assigns {
                let result = self.fresh();
                let test = |(comparison, guard)| Literal::Compare(comparison, Expr::Var(result), guard);
                rule.body.literals.extend(aggregate.guards.drain(..).map(test));
                aggregate.result = Some(result);
                bound.insert(result);
            }
            rule.aggregates.push(aggregate);
        }
        used.extend(waiting.iter().flat_map(|aggregate| &aggregate.guards).map(|(_, guard)| guard.clone()));
        self.close(&mut rule.body, &used, bound)
    }

    /// `choices` is given for an aggregate in a head, and gets each atom with its condition.
    fn aggregate(
        &mut self,
        aggregate: &Aggregate,
        guards: Vec<(Comparison, Expr)>,
        mut choices: Option<&mut Vec<Disjunct>>,
    ) -> Lowered<SetAggregate> {
        let mut elements = Vec::new();
        for written in &aggregate.elements {
            let mut tuple = written.tuple.clone();
            // In a head, an element of a sum whose weight is no integer does not offer its atom either.
            let is_sum = matches!(aggregate.function, Some(Function::Sum | Function::SumPositive));
            if let Some(weight) = tuple.first_mut().filter(|_| is_sum && choices.is_some()) {
                let identity = Op::Arithmetic(Arithmetic::Identity, Domain::Checked);
                *weight = Term::Apply(identity, vec![weight.clone()], self.span);
            }
            let (tuples, conditions) = (pools::terms(&tuple), pools::condition(&written.condition));
            let literals = match &written.literal {
                Some(literal) => pools::literal(literal).into_iter().map(Some).collect(),
                None => vec![None],
            };
            for literal in literals {
                // Counted atoms are told apart by sign and predicate, and other literals by their place.
                let tag = aggregate.function.is_none().then_some(-1 - elements.len() as i64);
                let cases = match &literal {
                    Some(literal) => pools::cases(literal).into_iter().map(Some).collect(),
                    None => vec![None],
                };
                for (tuple, condition) in tuples.iter().flat_map(|it| conditions.iter().map(move |other| (it, other))) {
                    for case in &cases {
                        let counted = literal.as_ref().zip(tag);
                        let lower = |scope: &mut Self| {
                            scope.element(tuple, case.as_ref(), condition, counted, choices.as_deref_mut())
                        };
                        elements.push(self.locally(lower)?);
                    }
                }
            }
        }
        let conditions = elements.iter().map(|element| &element.condition);
        let outer = shared(&self.visible(), conditions, elements.iter().flat_map(|element| &element.tuple));
        let function = aggregate.function.unwrap_or(Function::Count);
        Ok(SetAggregate { sign: aggregate.sign, function, elements, guards, result: None, outer })
    }

    /// `counted` is the literal and tag that stand for the tuple in an aggregate without a function.
    fn element(
        &mut self,
        tuple: &[Term],
        literal: Option<&ast::Literal>,
        condition: &[ast::Literal],
        counted: Option<(&ast::Literal, i64)>,
        choices: Option<&mut Vec<Disjunct>>,
    ) -> Lowered<Element> {
        let outside = self.visible();
        let mut condition = self.conjunction(condition);
        let tuple = self.terms(tuple, Position::Computed, &mut condition);
        let mut tuple: Vec<Expr> = tuple.into_iter().map(|term| self.checked(term, &mut condition)).collect();
        let before = condition.literals.len();
        let terms = match (literal, choices) {
            (Some(literal), Some(choices)) if literal.is_atom() => {
                let mut atom = self.head_atom(literal, &mut condition);
                self.close(&mut condition, &[&tuple[..], &atom.arguments].concat(), outside.clone())?;
                choices.push(Disjunct { atom: atom.clone(), condition: condition.clone() });
                atom.arguments = atom.arguments.into_iter().map(|it| self.checked(it, &mut condition)).collect();
                condition.literals.push(Literal::Positive(atom.clone()));
                atom.arguments
            }
            (Some(literal), _) => self.literal(literal, Position::Computed, &mut condition),
            (None, _) => Vec::new(),
        };
        if let Some((whole, mut tag)) = counted {
            if let Formula::Atom(name, lists) = &whole.formula {
                let signature = ast::Signature { name: *name, arity: lists[0].len() };
                tag = i64::from(self.lowering.relation(signature, whole.span).0) * 3 + whole.sign as i64;
                tuple.extend(terms.into_iter().map(without_wildcards));
            } else {
                let mut variables = Vec::new();
                for term in whole.terms() {
                    term.any(&mut |part| {
                        variables.extend(matches!(part, Term::Variable(..)).then(|| part.clone()));
                        false
                    });
                }
                tuple = self.terms(&variables, Position::Computed, &mut condition);
                for literal in &condition.literals[before..] {
                    if let Literal::Generate(value, ..) = literal {
                        tuple.push(Expr::Var(*value));
                    }
                }
            }
            tuple.insert(0, Expr::Const(self.lowering.context.store.int(tag)));
        }
        self.close(&mut condition, &tuple, outside)?;
        Ok(Element { tuple, condition })
    }

    fn choices(&mut self, aggregate: &Aggregate, bounds: Vec<(Comparison, Expr)>, mut rule: Statement) -> Lowered<()> {
        let mut choices = Vec::new();
        let bounded = self.aggregate(aggregate, bounds, Some(&mut choices))?;
        for Disjunct { atom, condition } in choices {
            self.emit(variant(&rule, Head::Choice(atom), &condition));
        }
        if !bounded.guards.is_empty() {
            rule.aggregates.push(SetAggregate { sign: Sign::Negated, ..bounded });
            self.emit(rule);
        }
        Ok(())
    }

    fn implication(&mut self, literal: &ast::Literal, condition: &[ast::Literal]) -> Lowered<Implication> {
        let outside = self.visible();
        let mut condition = self.conjunction(condition);
        self.close(&mut condition, &[], outside.clone())?;
        let consequence = |case: &ast::Literal| {
            self.locally(|scope| {
                let known = scope.visible();
                let mut consequence = scope.conjunction([case]);
                scope.close(&mut consequence, &[], known).map(|()| consequence)
            })
        };
        let consequences = pools::cases(literal).iter().map(consequence).collect::<Lowered<Vec<_>>>()?;
        let outer = shared(&outside, consequences.iter().chain([&condition]), []);
        Ok(Implication { condition, consequences, outer })
    }

    fn disjunct(&mut self, literal: &ast::Literal, condition: &[ast::Literal], rule: &Statement) -> Lowered<Disjunct> {
        let (outside, span) = (self.visible(), self.span);
        let mut condition = self.conjunction(condition);
        let alternatives = pools::literal(literal);
        let is_computed = |term: &Term| term.any(&mut |it| matches!(it, Term::Apply(..) | Term::Interval(_)));
        if alternatives.len() == 1 && literal.is_atom() && !literal.terms().any(is_computed) {
            let atom = self.head_atom(literal, &mut condition);
            self.close(&mut condition, &atom.arguments, outside)?;
            return Ok(Disjunct { atom, condition });
        }
        // Any other literal stands for all its instances together. A new atom is made equivalent to them.
        self.close(&mut condition, &[], outside)?;
        let known = self.visible();
        let (mut instances, mut effects) = (Vec::new(), Vec::new());
        for alternative in &alternatives {
            if alternative.is_atom() {
                let mut each = Conjunction::default();
                let mut atom = self.locally(|scope| scope.head_atom(alternative, &mut each));
                atom.arguments = atom.arguments.into_iter().map(|it| self.checked(it, &mut each)).collect();
                self.close(&mut each, &atom.arguments, known.clone())?;
                let holds = Conjunction { literals: vec![Literal::Positive(atom.clone())], ..Conjunction::default() };
                effects.push((Head::atom(atom), each.clone()));
                instances.push((each, vec![holds]));
                continue;
            }
            for failure in pools::cases(&alternative.negated()) {
                let mut fails = self.locally(|scope| scope.conjunction([&failure]));
                self.close(&mut fails, &[], known.clone())?;
                effects.push((Head::Disjunction(Vec::new()), fails.clone()));
                instances.push((fails, Vec::new()));
            }
        }
        let parts = instances.iter().flat_map(|(each, holds)| holds.iter().chain([each]));
        let outer = shared(&known, parts.chain([&condition]), []);
        let relation = self.lowering.program.add_relation(Relation::auxiliary("#disjunct", outer.len(), span));
        let atom = Atom { relation, arguments: outer.iter().copied().map(Expr::Var).collect(), span };
        for (head, mut body) in effects {
            body.literals.push(Literal::Positive(atom.clone()));
            self.emit(Statement::new(head, body, Vec::new(), span));
        }
        let mut converse = variant(rule, Head::atom(atom.clone()), &condition);
        let implication = |(condition, consequences)| Implication { condition, consequences, outer: outer.clone() };
        converse.implications.extend(instances.into_iter().map(implication));
        self.emit(converse);
        Ok(Disjunct { atom, condition })
    }
}
