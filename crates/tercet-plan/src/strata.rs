//! Which relations depend on which, and the order of evaluation that follows.

use std::collections::VecDeque;
use tercet_model::{Diagnostic, Graph, Program, RelationId, Rule};

/// Relations that depend on each other, with the rules that define them.
#[derive(Clone, Debug, Default)]
pub struct Stratum {
    pub relations: Vec<RelationId>,
    /// Places in [`Program::rules`].
    pub rules: Vec<usize>,
    /// Places in [`Program::subsumptions`].
    pub subsumptions: Vec<usize>,
    /// The relations of earlier strata that it reads.
    pub reads: Vec<RelationId>,
}

impl Stratum {
    pub fn is_recursive(&self, program: &Program) -> bool {
        let mut recursive = self.relations.len() > 1;
        for literal in self.rules.iter().flat_map(|&rule| &program.rules[rule].body) {
            literal.each_atom(&mut |atom, _| recursive |= atom.relation == self.relations[0]);
        }
        recursive
    }
}

/// The graph from each relation to those that its rules read.
#[derive(Clone, Debug)]
pub struct Dependencies {
    graph: Graph,
    component: Vec<u32>,
}

fn all_rules(program: &Program) -> impl Iterator<Item = &Rule> {
    program.rules.iter().chain(&program.subsumptions)
}

impl Dependencies {
    pub fn of(program: &Program) -> Dependencies {
        Dependencies::with(program, [])
    }

    /// The program's dependencies, and more as pairs of a reader and what it reads.
    pub fn with(program: &Program, more: impl IntoIterator<Item = (RelationId, RelationId)>) -> Dependencies {
        let mut edges: Vec<_> = more.into_iter().map(|(reader, read)| (reader.0, read.0)).collect();
        for rule in all_rules(program) {
            for literal in &rule.body {
                literal.each_atom(&mut |atom, _| edges.push((rule.head.relation.0, atom.relation.0)));
            }
        }
        let graph = Graph::new(program.relations.len(), &edges);
        Dependencies { component: graph.components(), graph }
    }

    /// Whether each of the two depends on the other, or they are the same.
    pub fn together(&self, a: RelationId, b: RelationId) -> bool {
        self.component[a.index()] == self.component[b.index()]
    }

    /// The relations that `wanted` depends on, themselves included, each after those that it reads outside a cycle.
    /// A relation comes as late as it can, so that few have to be kept at a time.
    pub fn needed(&self, wanted: &[RelationId]) -> Vec<RelationId> {
        let members = self.members();
        let (mut seen, mut order) = (vec![false; self.component.len()], Vec::new());
        let mut stack: Vec<_> = wanted.iter().rev().map(|relation| (self.component[relation.index()], false)).collect();
        while let Some((component, finished)) = stack.pop() {
            if finished {
                order.extend(members.of(component).iter().map(|&relation| RelationId(relation)));
            } else if !std::mem::replace(&mut seen[component as usize], true) {
                stack.push((component, true));
                let reads = members.of(component).iter().flat_map(|&relation| self.graph.of(relation));
                stack.extend(reads.rev().map(|&read| (self.component[read as usize], false)));
            }
        }
        order
    }

    fn members(&self) -> Graph {
        Graph::new(self.component.len(), &self.component.iter().copied().zip(0..).collect::<Vec<_>>())
    }

    /// The strata that `wanted` needs, in an order of evaluation. Fails if one of them has a cycle through negation
    /// or an aggregate.
    pub fn strata(&self, program: &Program, wanted: &[RelationId]) -> Result<Vec<Stratum>, Diagnostic> {
        let strata = self.components(program, wanted);
        for stratum in &strata {
            let rules = stratum.rules.iter().map(|&rule| &program.rules[rule]);
            let subsumptions = stratum.subsumptions.iter().map(|&rule| &program.subsumptions[rule]);
            rules.chain(subsumptions).try_for_each(|rule| self.check_stratified(program, rule))?;
        }
        Ok(strata)
    }

    /// As [`Dependencies::strata`], whatever the cycles go through.
    pub fn components(&self, program: &Program, wanted: &[RelationId]) -> Vec<Stratum> {
        let (mut strata, mut stratum_of) = (Vec::new(), vec![None; program.relations.len()]);
        for relations in self.needed(wanted).chunk_by(|&a, &b| self.together(a, b)) {
            relations.iter().for_each(|relation| stratum_of[relation.index()] = Some(strata.len()));
            let read = relations.iter().flat_map(|relation| self.graph.of(relation.0)).map(|&read| RelationId(read));
            let mut reads: Vec<_> = read.filter(|&read| !self.together(read, relations[0])).collect();
            reads.sort_unstable();
            reads.dedup();
            strata.push(Stratum { relations: relations.to_vec(), reads, ..Stratum::default() });
        }
        for (place, rule) in all_rules(program).enumerate() {
            let Some(stratum) = stratum_of[rule.head.relation.index()] else { continue };
            match place.checked_sub(program.rules.len()) {
                None => strata[stratum].rules.push(place),
                Some(place) => strata[stratum].subsumptions.push(place),
            }
        }
        strata
    }

    fn check_stratified(&self, program: &Program, rule: &Rule) -> Result<(), Diagnostic> {
        let head = rule.head.relation;
        for literal in &rule.body {
            let mut culprit = None;
            literal.each_atom(&mut |atom, positive| {
                culprit = culprit.or(Some(atom).filter(|_| !positive && self.together(atom.relation, head)));
            });
            let Some(atom) = culprit else { continue };
            let negated = matches!(literal, tercet_model::Literal::Negative(_));
            let (through, mark) = if negated { ("negation", "not ") } else { ("an aggregate", "aggregate over ") };
            let path = self.path(atom.relation, head);
            let visible: Vec<_> = path.iter().filter(|&&relation| !program[relation].auxiliary).collect();
            let names: Vec<_> = visible.iter().map(|&&relation| program[relation].name.as_str()).collect();
            let start = names.last().copied().unwrap_or(&program[head].name);
            let message = format!(
                "the rules cannot be stratified: a cycle through {through}: {start} -> {mark}{}",
                names.join(" -> ")
            );
            let mut error = Diagnostic::fault(message).labelled(atom.span, format!("`{start}` depends on this"));
            for pair in path.windows(2).take(8) {
                for literal in all_rules(program).filter(|rule| rule.head.relation == pair[0]).flat_map(|r| &r.body) {
                    let mut found = None;
                    literal.each_atom(&mut |atom, _| found = found.or(Some(atom).filter(|a| a.relation == pair[1])));
                    if let Some(atom) = found {
                        error = error.labelled(atom.span, format!("`{}` depends on this", program[pair[0]].name));
                        break;
                    }
                }
            }
            return Err(error.help(format!("a relation must be complete before it is read through {through}")));
        }
        Ok(())
    }

    /// A shortest chain of dependencies between two relations of one component, both included.
    fn path(&self, from: RelationId, to: RelationId) -> Vec<RelationId> {
        let mut previous = vec![None; self.component.len()];
        let mut queue = VecDeque::from([from.0]);
        while let Some(relation) = queue.pop_front() {
            for &read in self.graph.of(relation) {
                if read != from.0 && previous[read as usize].is_none() {
                    previous[read as usize] = Some(RelationId(relation));
                    queue.push_back(read);
                }
            }
        }
        let mut path: Vec<_> = std::iter::successors(Some(to), |relation| previous[relation.index()]).collect();
        path.reverse();
        path
    }
}
