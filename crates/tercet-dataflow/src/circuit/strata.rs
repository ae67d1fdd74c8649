//! From a program's strata to the stages of a circuit.

use super::parts::Source;
use super::refusal::ORDINAL;
use super::{Circuit, Draft, Feed, Meter, Node, NodeId, Origin, Slot};
use crate::Wanted;
use crate::action::{Action, Counter};
use foldhash::HashMap;
use tercet_model::{Atom, Diagnostic, Expr, Literal, OnFault, Program, Relation, RelationId, Rule, Span, Var};
use tercet_plan::{Dependencies, Stratum};

/// The least size that a relation is taken to have, since it may yet grow.
const LEAST_SIZE: f64 = 16.0;

/// The rules that a circuit is made of, before the sizes of the inputs are known.
pub(crate) struct Outline {
    /// It has no facts.
    program: Program,
    strata: Vec<Stratum>,
    wanted: Vec<Wanted>,
    /// The relations whose facts matter, each with the relation that takes them.
    given: Vec<(RelationId, RelationId)>,
    /// How many relations and rules the original program has.
    written: (usize, usize),
}

impl Outline {
    pub fn of(original: &mut Program, wanted: &[Wanted]) -> Result<Outline, Diagnostic> {
        let mut program = Program::default();
        for relation in &mut original.relations {
            let facts = relation.take_facts();
            program.relations.push(relation.clone());
            relation.facts = facts;
        }
        (program.rules, program.subsumptions) = (original.rules.clone(), original.subsumptions.clone());
        program.rules.iter_mut().for_each(tercet_plan::unify_variables);
        let written = (program.relations.len(), program.rules.len());
        let relations: Vec<_> = wanted.iter().map(|wanted| wanted.relation).collect();
        let needed = Dependencies::of(&program).needed(&relations);
        let given =
            needed.into_iter().map(|relation| (relation, spell_out_equivalence(&mut program, relation))).collect();
        let strata = Dependencies::of(&program).strata(&program, &relations)?;
        Ok(Outline { program, strata, wanted: wanted.to_vec(), given, written })
    }

    pub fn given(&self) -> impl Iterator<Item = RelationId> + '_ {
        self.given.iter().map(|&(relation, _)| relation)
    }

    pub fn relation_counter(&self, relation: RelationId) -> Option<Counter> {
        (relation.index() < self.written.0).then_some(Counter(relation.index()))
    }

    pub fn rule_counter(&self, place: usize) -> Option<Counter> {
        (place < self.written.1).then_some(Counter(self.written.0 + place))
    }

    /// Whether the rule runs as several rules that take back what they derive, so that its count says nothing.
    pub fn is_replaced(&self, place: usize) -> bool {
        self.strata.iter().any(|stratum| !stratum.subsumptions.is_empty() && stratum.rules.contains(&place))
    }

    /// `sizes` has the number of facts for each of [`Outline::given`], or `None` if it will never have any. They come
    /// as sets unless they may `repeat`.
    pub fn circuit(&self, sizes: &[Option<u64>], repeat: bool) -> Circuit {
        let mut builder =
            Builder { outline: self, draft: Draft::default(), sources: HashMap::default(), slots: HashMap::default() };
        let circuit = &mut builder.draft.circuit;
        circuit.meters = vec![None; self.written.0 + self.written.1];
        for (&(relation, taker), size) in self.given.iter().zip(sizes) {
            circuit.inputs.extend(size.map(|_| relation));
            builder.slots.extend(size.map(|size| (taker, (Slot(circuit.inputs.len()), size as f64))));
        }
        self.strata.iter().for_each(|stratum| builder.stratum(stratum, repeat));
        let Builder { mut draft, sources, .. } = builder;
        for wanted in &self.wanted {
            draft.export(sources[&wanted.relation].node);
            draft.circuit.outputs.push((sources[&wanted.relation].node, wanted.listed));
        }
        draft.close_stage();
        draft.circuit
    }
}

/// Has an equivalence computed by rules, along the links that a new relation takes in its place. Returns the relation
/// that takes the facts of `relation`.
fn spell_out_equivalence(program: &mut Program, relation: RelationId) -> RelationId {
    if !program[relation].equivalence {
        return relation;
    }
    let span = program[relation].span;
    let links = program.add_relation(Relation::auxiliary(program[relation].name.clone(), 2, span));
    program.rules.iter_mut().filter(|rule| rule.head.relation == relation).for_each(|rule| rule.head.relation = links);
    let atom = |relation, vars: [u32; 2]| Atom { relation, arguments: vars.map(|v| Expr::Var(Var(v))).into(), span };
    for link in [[0, 1], [1, 0]].map(|ends| atom(links, ends)) {
        for (head, body) in [([0, 0], vec![link.clone()]), ([2, 1], vec![atom(relation, [2, 0]), link])] {
            let (body, variables) = (body.into_iter().map(Literal::Positive).collect(), vec![String::new(); 3]);
            program.rules.push(Rule { head: atom(relation, head), body, variables, on_fault: OnFault::Stop, span });
        }
    }
    links
}

type Nodes = HashMap<RelationId, NodeId>;

struct Builder<'a> {
    outline: &'a Outline,
    draft: Draft,
    /// The relations that are done.
    sources: HashMap<RelationId, Source>,
    slots: HashMap<RelationId, (Slot, f64)>,
}

impl Builder<'_> {
    fn stratum(&mut self, stratum: &Stratum, repeat: bool) {
        let program = &self.outline.program;
        let recursive = stratum.is_recursive(program) || !stratum.subsumptions.is_empty();
        let read = stratum.reads.iter().map(|read| self.sources[read].size);
        let given = stratum.relations.iter().filter_map(|relation| Some(self.slots.get(relation)?.1));
        let size = read.chain(given).fold(LEAST_SIZE, f64::max) * if recursive { 4.0 } else { 1.0 };
        let previous = self.each(stratum, |this, _| recursive.then(|| this.draft.previous()));
        let sets = if stratum.subsumptions.is_empty() {
            let mut feeds = self.facts(stratum);
            for &place in &stratum.rules {
                let (rule, counter) = (&program.rules[place], self.outline.rule_counter(place));
                self.claim(None);
                let mut feed = self.rule(rule, false, size, &previous, None);
                self.claim(counter);
                feed.action.counter = self.count(counter, rule.head.relation, Some(rule.span));
                feeds.entry(rule.head.relation).or_default().push(feed);
            }
            self.each(stratum, |this, relation| {
                let mut feeds = feeds.remove(&relation).unwrap_or_default();
                let counter = this.count(this.outline.relation_counter(relation), relation, None);
                if repeat || !stratum.rules.is_empty() {
                    return Some(this.draft.add(Node::Distinct(feeds, counter)));
                }
                feeds.iter_mut().for_each(|feed| feed.action.counter = counter);
                Some(this.draft.add(Node::Rows(feeds)))
            })
        } else {
            self.with_subsumption(stratum, size, &previous)
        };
        for relation in &stratum.relations {
            self.draft.stage.loops.extend(previous.get(relation).map(|&before| (before, sets[relation])));
            self.sources.insert(*relation, Source { node: sets[relation], size, recursive: false });
        }
        if recursive {
            self.draft.close_stage();
        }
    }

    fn each(&mut self, stratum: &Stratum, mut node: impl FnMut(&mut Self, RelationId) -> Option<NodeId>) -> Nodes {
        stratum.relations.iter().filter_map(|&relation| Some((relation, node(self, relation)?))).collect()
    }

    fn count(&mut self, counter: Option<Counter>, relation: RelationId, rule: Option<Span>) -> Option<Counter> {
        let of = &self.outline.program[relation];
        let meter = Meter { relation, name: of.name.clone(), arity: of.arity(), auxiliary: of.auxiliary, rule };
        self.draft.circuit.meters[counter?.0] = Some(meter);
        counter
    }

    /// Makes a rule the owner of the nodes that have none yet.
    fn claim(&mut self, owner: Option<Counter>) {
        self.draft.circuit.owners.resize(self.draft.circuit.nodes.len(), owner);
    }

    fn all(&self, node: NodeId, relation: RelationId, negated: bool) -> Feed {
        let action = Action { negated, ..Action::identity(self.outline.program[relation].arity()) };
        Feed { origin: Origin::Rows(node), action }
    }

    fn facts(&mut self, stratum: &Stratum) -> HashMap<RelationId, Vec<Feed>> {
        let given =
            self.each(stratum, |this, relation| Some(this.draft.add(Node::Given(this.slots.get(&relation)?.0))));
        given.into_iter().map(|(relation, node)| (relation, vec![self.all(node, relation, false)])).collect()
    }

    /// The atoms of the stratum read `own`, but for the one at the place in `delta`.
    fn rule(&mut self, rule: &Rule, removes: bool, size: f64, own: &Nodes, delta: Option<(usize, &Nodes)>) -> Feed {
        self.draft.circuit.serial |= rule.uses(ORDINAL);
        self.draft.rule(rule, removes, &mut |draft, atom, place| {
            let nodes = delta.filter(|&(at, _)| Some(at) == place).map_or(own, |(_, nodes)| nodes);
            match nodes.get(&atom.relation) {
                Some(&node) => Source { node, size, recursive: true },
                None => {
                    Source { node: draft.import(self.sources[&atom.relation].node), ..self.sources[&atom.relation] }
                }
            }
        })
    }

    /// What a subsumption leaves depends on the rounds, so these are those of semi-naive evaluation: each derives from
    /// the last one's delta, drops the new tuples that are dominated, and then the old ones.
    fn with_subsumption(&mut self, stratum: &Stratum, size: f64, old: &Nodes) -> Nodes {
        let program = &self.outline.program;
        let old_delta = self.each(stratum, |this, _| Some(this.draft.previous()));
        let (mut first, mut later) = (self.facts(stratum), HashMap::<_, Vec<_>>::default());
        for rule in stratum.rules.iter().map(|&place| &program.rules[place]) {
            let is_own =
                |&at: &usize| matches!(&rule.body[at], Literal::Positive(it) if old.contains_key(&it.relation));
            let own: Vec<usize> = (0..rule.body.len()).filter(is_own).collect();
            if own.is_empty() {
                first.entry(rule.head.relation).or_default().push(self.rule(rule, false, size, old, None));
            }
            for at in own {
                let feed = self.rule(rule, false, size, old, Some((at, &old_delta)));
                later.entry(rule.head.relation).or_default().push(feed);
            }
        }
        let new = self.each(stratum, |this, relation| {
            // What is there in every round, less what was there a round ago, is there in the first round only.
            let always = this.draft.add(Node::Rows(first.remove(&relation).unwrap_or_default()));
            let before = this.draft.previous();
            this.draft.stage.loops.push((before, always));
            let mut feeds = later.remove(&relation).unwrap_or_default();
            feeds.extend([this.all(always, relation, false), this.all(before, relation, true)]);
            let derived = this.draft.add(Node::Distinct(feeds, None));
            Some(this.difference(relation, derived, old[&relation], None))
        });
        let grown = self.union(stratum, old, &new);
        let dominated = self.dominated(stratum, size, &grown, Some((0, &new)));
        let kept = self.each(stratum, |this, it| Some(this.difference(it, new[&it], dominated[&it], None)));
        let grown = self.union(stratum, old, &kept);
        let dominated = self.dominated(stratum, size, &grown, None);
        self.each(stratum, |this, relation| {
            let delta = this.difference(relation, kept[&relation], dominated[&relation], None);
            this.draft.stage.loops.push((old_delta[&relation], delta));
            let counter = this.count(this.outline.relation_counter(relation), relation, None);
            Some(this.difference(relation, grown[&relation], dominated[&relation], counter))
        })
    }

    fn union(&mut self, stratum: &Stratum, left: &Nodes, right: &Nodes) -> Nodes {
        self.each(stratum, |this, relation| {
            let feeds = [left, right].map(|nodes| this.all(nodes[&relation], relation, false));
            Some(this.draft.add(Node::Rows(feeds.into())))
        })
    }

    fn difference(&mut self, relation: RelationId, set: NodeId, less: NodeId, counter: Option<Counter>) -> NodeId {
        self.draft.add(Node::Distinct(vec![self.all(set, relation, false), self.all(less, relation, true)], counter))
    }

    fn dominated(&mut self, stratum: &Stratum, size: f64, own: &Nodes, delta: Option<(usize, &Nodes)>) -> Nodes {
        let rules = stratum.subsumptions.iter().map(|&place| &self.outline.program.subsumptions[place]);
        let rules: Vec<&Rule> = rules.collect();
        self.each(stratum, |this, relation| {
            let removing = rules.iter().filter(|rule| rule.head.relation == relation);
            let feeds = removing.map(|rule| this.rule(rule, true, size, own, delta)).collect();
            Some(this.draft.add(Node::Rows(feeds)))
        })
    }
}
