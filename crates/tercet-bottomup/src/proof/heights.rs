//! The least height of each fact that bears on the goal, and a proof that attains it.

use super::opened::{Binding, Opened};
use super::{Fact, Premise, Reason, Step};
use crate::interpreted::{self, Fixpoint};
use crate::{Evaluation, Method, Settings};
use foldhash::HashMap;
use tercet_model::{Atom, Diagnostic, Expr, Literal, OnFault, Program, RelationId, Rows, Rule, Store, Value};
use tercet_plan::Stratum;
use tercet_plan::closure::add_like;
use tercet_plan::recursion::copy_rule;
use tercet_store::{Keys, Relation};

/// What is added to the program for one of its relations.
#[derive(Clone, Copy)]
struct Shadows {
    /// Its facts that can occur in a proof of the goal.
    relevant: RelationId,
    /// The given ones among those.
    given: RelationId,
    /// The relevant ones, derived again by height.
    levelled: RelationId,
}

pub(super) struct Tracing<'a> {
    rules: &'a [Opened],
    needed: &'a [RelationId],
    goal: &'a Fact,
    shadows: HashMap<RelationId, Shadows>,
    /// For each relation, its relevant facts and their heights.
    heights: HashMap<RelationId, (Keys, Vec<u32>)>,
}

fn positive(relation: RelationId, like: &Atom) -> Literal {
    Literal::Positive(Atom { relation, ..like.clone() })
}

fn premises(rule: &Rule) -> impl Iterator<Item = &Atom> {
    rule.body.iter().filter_map(|literal| if let Literal::Positive(atom) = literal { Some(atom) } else { None })
}

impl<'a> Tracing<'a> {
    /// Adds the rules that find the relevant facts.
    pub fn prepare(
        program: &mut Program,
        needed: &'a [RelationId],
        rules: &'a [Opened],
        goal: &'a Fact,
    ) -> Tracing<'a> {
        let mut shadows = HashMap::default();
        for &relation in needed {
            let (arity, span) = (program[relation].arity(), program[relation].span);
            let [relevant, facts, given, levelled] = [(); 4].map(|()| add_like(program, relation, arity));
            program[facts].facts = program[relation].facts.clone();
            let mut rule = copy_rule(relevant, given, arity, span);
            rule.body.push(positive(facts, &rule.head));
            program.rules.push(rule);
            shadows.insert(relation, Shadows { relevant, given, levelled });
        }
        program[shadows[&goal.relation].relevant].facts.push(&goal.values);
        for Opened { rule, .. } in rules {
            for premise in premises(rule) {
                let mut body = vec![positive(shadows[&rule.head.relation].relevant, &rule.head)];
                body.extend(rule.body.iter().cloned());
                let head = Atom { relation: shadows[&premise.relation].relevant, ..premise.clone() };
                program.rules.push(Rule { head, body, on_fault: OnFault::Drop, ..rule.clone() });
            }
        }
        Tracing { rules, needed, goal, shadows, heights: HashMap::default() }
    }

    pub fn wanted(&self) -> Vec<RelationId> {
        self.needed
            .iter()
            .flat_map(|relation| [self.shadows[relation].relevant, self.shadows[relation].given])
            .collect()
    }

    /// A rule's body over the levelled relations, after a guard on its head.
    fn levelled_body(&self, rule: &Rule, guard: RelationId) -> Vec<Literal> {
        let level = |literal: &Literal| match literal {
            Literal::Positive(atom) => positive(self.shadows[&atom.relation].levelled, atom),
            _ => literal.clone(),
        };
        [positive(guard, &rule.head)].into_iter().chain(rule.body.iter().map(level)).collect()
    }

    fn find_heights(
        &mut self,
        program: &mut Program,
        evaluation: &mut Evaluation,
        store: &mut Store,
        settings: &Settings,
    ) -> Result<(), Diagnostic> {
        // A rule without premises waits for this fact, so that it too is one round behind the given facts.
        let start = add_like(program, self.goal.relation, 0);
        let start_atom = Atom { relation: start, arguments: Vec::new(), span: program[start].span };
        let first = program.rules.len();
        program.rules.push(Rule { body: Vec::new(), ..copy_rule(start, start, 0, start_atom.span) });
        let mut relations = vec![start];
        for relation in self.needed {
            let Shadows { given, levelled, .. } = self.shadows[relation];
            program.rules.push(copy_rule(given, levelled, program[given].arity(), start_atom.span));
            relations.push(levelled);
        }
        for Opened { rule, .. } in self.rules {
            let shadows = self.shadows[&rule.head.relation];
            let mut body = self.levelled_body(rule, shadows.relevant);
            body.extend(premises(rule).next().is_none().then(|| Literal::Positive(start_atom.clone())));
            let head = Atom { relation: shadows.levelled, ..rule.head.clone() };
            program.rules.push(Rule { head, body, on_fault: OnFault::Drop, ..rule.clone() });
        }
        evaluation.database.extend(program);
        let stratum = Stratum { relations, rules: (first..program.rules.len()).collect(), ..Stratum::default() };
        let mut fixpoint = interpreted::fixpoint(program, &stratum, &mut evaluation.database, store, settings);
        fixpoint.start()?;
        let mut height = 0;
        fixpoint.rounds(|database| {
            for relation in self.needed {
                let stored = &database[self.shadows[relation].levelled];
                if !stored.delta.is_empty() {
                    let (keys, heights) =
                        self.heights.entry(*relation).or_insert_with(|| (Keys::new(stored.columns), Vec::new()));
                    stored.delta.each(|tuple| _ = keys.push(&tuple[..stored.columns]));
                    heights.resize(keys.len(), height);
                }
            }
            height += 1;
            self.height(self.goal).is_none()
        })
    }

    fn height(&self, fact: &Fact) -> Option<u32> {
        let (keys, heights) = self.heights.get(&fact.relation)?;
        keys.find(&fact.values).map(|number| heights[number as usize])
    }

    pub fn prove(
        &mut self,
        program: &mut Program,
        evaluation: &mut Evaluation,
        store: &mut Store,
        settings: &Settings,
    ) -> Result<Vec<Step>, Diagnostic> {
        let settings = &Settings { method: Method::Auto, ..settings.clone() };
        self.find_heights(program, evaluation, store, settings)?;
        let height = self.height(self.goal).ok_or_else(|| {
            let error = Diagnostic::fault("the fact holds, but each of its proofs uses a fact that was later subsumed");
            program.subsumptions.iter().take(1).fold(error, |error, rule| error.at(rule.span))
        })?;

        // Each rule gets a relation that holds the fact asked about, and one that is never committed for its instances.
        let (first, mut relations) = (program.rules.len(), Vec::new());
        for opened in self.rules {
            let head = &opened.rule.head;
            let asked = add_like(program, head.relation, head.arguments.len());
            let instances = add_like(program, head.relation, opened.vars.len());
            let head = Atom {
                relation: instances,
                arguments: opened.vars.iter().map(|&var| Expr::Var(var)).collect(),
                ..*head
            };
            let body = self.levelled_body(&opened.rule, asked);
            program.rules.push(Rule { head, body, on_fault: OnFault::Drop, ..opened.rule.clone() });
            relations.extend([asked, instances]);
        }
        evaluation.database.extend(program);
        let stratum = Stratum { relations, rules: (first..program.rules.len()).collect(), ..Stratum::default() };
        let mut fixpoint = interpreted::fixpoint(program, &stratum, &mut evaluation.database, store, settings);

        let step =
            |fact: &Fact, height| Step { fact: fact.clone(), height, reason: Reason::Given, premises: Vec::new() };
        let (mut steps, mut places, mut next) = (vec![step(self.goal, height)], HashMap::default(), 0);
        while let Some(Step { fact, height, .. }) = steps.get(next).cloned() {
            let candidates = self
                .rules
                .iter()
                .enumerate()
                .filter(|(_, rule)| height > 0 && rule.rule.head.relation == fact.relation);
            for (place, opened) in candidates {
                let instances = instances(&mut fixpoint, place, &fact.values)?;
                let lower = |values: &&[Value]| {
                    premises(&opened.rule)
                        .all(|atom| self.height(&Binding(&opened.vars, values).fact(atom)).is_some_and(|h| h < height))
                };
                let Some(binding) = instances.iter().find(lower).map(|values| Binding(&opened.vars, values)) else {
                    continue;
                };
                for (at, literal) in opened.rule.body[..opened.written].iter().enumerate() {
                    let premise = match literal {
                        Literal::Positive(atom) => {
                            Premise::Step(*places.entry(binding.fact(atom)).or_insert_with_key(|fact| {
                                steps.push(step(fact, self.height(fact).unwrap_or(0)));
                                steps.len() - 1
                            }))
                        }
                        _ => Premise::Condition(opened.condition(at, &binding)),
                    };
                    steps[next].premises.push(premise);
                }
                steps[next].reason = opened.reason;
                break;
            }
            next += 1;
        }
        Ok(steps)
    }
}

/// The instances of rule number `rule` whose head has `values`.
fn instances(fixpoint: &mut Fixpoint<'_>, rule: usize, values: &[Value]) -> Result<Rows, Diagnostic> {
    let runner = &mut fixpoint.runner;
    let (asked, found) = (runner.relations[2 * rule], runner.relations[2 * rule + 1]);
    let mut fact = Rows::new(values.len());
    fact.push(values);
    let stored = &mut runner.database[asked];
    stored.delta.exchange(&mut Relation::index_of(&fact, stored.full.set_column()));
    let variant = runner.variants.iter().position(|variant| variant.rule.0.head.relation == found);
    runner.run(variant.as_slice())?;
    let (pending, database) = runner.pending();
    let (pending, stored) = (&mut pending[2 * rule + 1], &mut database[found]);
    stored.delta.exchange(pending);
    pending.clear();
    Ok(stored.rows(true))
}
