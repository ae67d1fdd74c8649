//! A rule's body as a chain of binary joins.
//!
//! An operation that can fail runs after the last join, where its fault is carried past the remaining tests. Where a
//! join needs its result as a key, it runs early instead, and the rows on which it fails take a second, careful chain
//! that joins without that key.

use super::order::{arrange, may_give_key};
use super::parts::{Bound, Conjunction, Flattener, Group, Kind, Part, Registers, Scan, Source, settle};
use super::{Draft, Feed, Folding, Node, NodeId, Origin, Slot};
use crate::action::{Action, FAULT, Failure, Instruction, NO_FAULT, Register, Step};
use crate::row::UNKNOWN;
use tercet_model::{Atom, Fold, OnFault, Rule, Value};

/// Bindings on their way: the steps that the next operator will run on what it gets from `origin`.
#[derive(Clone)]
struct Flow {
    origin: Origin,
    inputs: [Vec<Register>; 3],
    steps: Vec<Step>,
}

impl Flow {
    fn of(node: NodeId, columns: &[Register]) -> Flow {
        Flow { origin: Origin::Rows(node), inputs: [columns.to_vec(), vec![], vec![]], steps: Vec::new() }
    }

    fn scan(scan: &Scan) -> Flow {
        Flow { steps: scan.steps.clone(), ..Flow::of(scan.source.node, &scan.columns) }
    }

    fn then(mut self, step: Step) -> Flow {
        self.steps.push(step);
        self
    }
}

/// A conjunction of which some is done.
#[derive(Clone)]
struct Chain {
    flow: Flow,
    /// With the constants, and with [`FAULT`] once a row may have one.
    bound: Bound,
    left: Conjunction,
    /// What is read once it is all done.
    wanted: Vec<Register>,
    /// Only its faults matter, and nothing that can fail runs early.
    careful: bool,
    /// It has rows that a negation takes back.
    cancels: bool,
}

struct Writer<'a> {
    draft: &'a mut Draft,
    registers: Registers,
}

impl Draft {
    /// Returns what the rule derives, or if it is a `subsumption` what it removes, and adds its faults to the stage's.
    pub(super) fn rule(
        &mut self,
        rule: &Rule,
        subsumption: bool,
        source: &mut dyn FnMut(&mut Draft, &Atom, Option<usize>) -> Source,
    ) -> Feed {
        let mut registers = Registers::of(rule);
        let source = &mut |atom: &Atom, place| source(self, atom, place);
        let mut flattener = Flattener { registers: &mut registers, source, conjunction: Conjunction::default() };
        rule.body.iter().enumerate().for_each(|(place, literal)| flattener.literal(literal, Some(place)));
        let removed = subsumption.then(|| flattener.distinguish_pair());
        let body = std::mem::take(&mut flattener.conjunction);
        let head = removed.unwrap_or_else(|| flattener.terms(&rule.head.arguments));
        let head_parts = flattener.conjunction.parts;

        let number = registers.constant(Value::from_word(self.circuit.fault_spans.len() as u32));
        self.circuit.fault_spans.push(rule.span);
        let mut writer = Writer { draft: self, registers };
        let wanted = head_parts.iter().flat_map(Part::registers).chain(head.clone()).collect();
        let (mut chain, mut suspects) = writer.conjunction(body, None, wanted);
        (chain.left.parts, chain.wanted) = (head_parts, head.clone());
        writer.finish(&mut chain);
        if chain.bound.contains(&FAULT) {
            writer.checkpoint(&mut chain);
            suspects.push(chain.flow.clone().then(writer.registers.fault_test(true)));
            chain.flow.steps.push(writer.registers.fault_test(false));
        }
        for flow in suspects {
            let feed = writer.feed(flow, &[number, FAULT], &[]);
            writer.draft.faults.push(feed);
        }
        writer.feed(chain.flow, &head, &[])
    }
}

impl Writer<'_> {
    fn feed(&self, flow: Flow, key: &[Register], value: &[Register]) -> Feed {
        let Registers { constants, on_fault } = &self.registers;
        let action = Action::new(flow.inputs, flow.steps, [key.to_vec(), value.to_vec()], constants, *on_fault);
        Feed { origin: flow.origin, action }
    }

    fn index(&mut self, flow: Flow, key: &[Register], value: &[Register]) -> NodeId {
        self.draft.add(Node::Index(vec![self.feed(flow, key, value)]))
    }

    fn distinct(&mut self, flows: Vec<Flow>, columns: &[Register]) -> Flow {
        let feeds = flows.into_iter().map(|flow| self.feed(flow, columns, &[])).collect();
        Flow::of(self.draft.add(Node::Distinct(feeds, None)), columns)
    }

    /// Those of `among` that are still needed, but for constants and `key`.
    fn live(&self, chain: &Chain, among: impl IntoIterator<Item = Register>, key: &[Register]) -> Vec<Register> {
        let mut needed: Bound = chain.left.parts.iter().flat_map(Part::registers).chain([FAULT]).collect();
        needed.extend(chain.left.atoms.iter().flat_map(|atom| &atom.vars).chain(&chain.wanted));
        let is_live =
            |it: &Register| needed.contains(it) && !key.contains(it) && self.registers.constants[*it].is_none();
        among.into_iter().filter(is_live).collect()
    }

    /// Makes a node of the bindings so far, so that several operators can read them. Returns its columns.
    fn checkpoint(&mut self, chain: &mut Chain) -> Vec<Register> {
        let live = self.live(chain, chain.bound.iter().copied(), &[]);
        let node = self.draft.add(Node::Rows(vec![self.feed(chain.flow.clone(), &live, &[])]));
        chain.flow = Flow::of(node, &live);
        live
    }

    /// The chain's bindings joined with an index from `key` to `columns`.
    fn joined(&mut self, chain: &Chain, index: NodeId, key: &[Register], columns: Vec<Register>) -> Flow {
        let carried = self.live(chain, chain.bound.iter().copied(), key);
        let origin = Origin::Join(self.index(chain.flow.clone(), key, &carried), index);
        Flow { origin, inputs: [key.to_vec(), carried, columns], steps: Vec::new() }
    }

    /// Returns the finished chain, and flows that hold only faults. A body in an aggregate has `given` bindings.
    fn conjunction(&mut self, mut left: Conjunction, given: Option<Flow>, wanted: Vec<Register>) -> (Chain, Vec<Flow>) {
        let mut bound = self.registers.all_constants();
        arrange(&mut left, given.as_ref().map(|flow| &flow.inputs[0][..]), &bound);
        let flow = match given {
            Some(flow) => {
                bound.extend(&flow.inputs[0]);
                flow
            }
            None if left.atoms.is_empty() => Flow::of(self.draft.add(Node::Given(Slot::UNIT)), &[]),
            None => {
                let first = left.atoms.remove(0);
                bound.extend(&first.vars);
                Flow::scan(&first)
            }
        };
        let (mut chain, mut faults) = (Chain { flow, bound, left, wanted, careful: false, cancels: false }, Vec::new());
        self.complete(&mut chain, &mut faults);
        (chain, faults)
    }

    fn complete(&mut self, chain: &mut Chain, faults: &mut Vec<Flow>) {
        while !chain.left.atoms.is_empty() {
            self.approach(chain, faults);
            let atom = chain.left.atoms.remove(0);
            let key: Vec<_> = atom.vars.iter().copied().filter(|var| chain.bound.contains(var)).collect();
            let columns = self.live(chain, atom.vars.iter().copied(), &key);
            let index = self.index(Flow::scan(&atom), &key, &columns);
            (chain.flow, chain.cancels) = (self.joined(chain, index, &key, columns), false);
            chain.bound.extend(atom.vars);
        }
        self.finish(chain);
    }

    /// Runs the best ready part that has a `rank`, until there is none.
    fn run_ready(&mut self, chain: &mut Chain, rank: fn(&Part, &Bound) -> Option<u8>) {
        loop {
            let ready = chain.left.parts.iter().enumerate().filter(|(_, part)| part.is_ready(&chain.bound));
            let ranked = ready.filter_map(|(place, part)| Some((rank(part, &chain.bound)?, place)));
            let Some((_, place)) = ranked.min() else { return };
            self.run(chain, place, Failure::Carry);
        }
    }

    fn finish(&mut self, chain: &mut Chain) {
        self.run_ready(chain, |part, bound| match part.kind {
            Kind::Compare(_) | Kind::Differ => Some(0),
            Kind::Absent(_) => Some(2),
            _ if part.is_plain(bound) => Some(if part.fallible { 3 } else { 1 }),
            Kind::Aggregate(_) => Some(4),
            _ => Some(5),
        });
    }

    /// Does what is worth doing before the next join.
    fn approach(&mut self, chain: &mut Chain, faults: &mut Vec<Flow>) {
        let (constants, careful) = (self.registers.all_constants(), chain.careful);
        let plain = |part: &Part, bound: &Bound| part.is_plain(bound) && !(careful && part.fallible);
        let keyed = |part: &Part, bound: &Bound| may_give_key(part, bound, &constants) && !(careful && part.fallible);
        let local = |part: &Part, bound: &Bound| keyed(part, bound) && !matches!(part.kind, Kind::Aggregate(_));
        loop {
            self.run_ready(chain, |part, bound| match part.kind {
                Kind::Compare(_) | Kind::Differ => Some(0),
                Kind::Absent(_) => Some(2),
                _ => (part.is_plain(bound) && !part.fallible).then_some(1),
            });
            let key_after = |allowed: &dyn Fn(&Part, &Bound) -> bool| {
                let mut bound = chain.bound.clone();
                settle(&chain.left.parts, &mut bound, allowed);
                chain.left.atoms[0].vars.iter().filter(|var| bound.contains(var)).count()
            };
            let (key, bound) = (key_after(&|_, _| false), &chain.bound);
            let is_aggregate = |part: &Part| part.is_ready(bound) && keyed(part, bound) && !local(part, bound);
            if key_after(&plain) > key {
                self.hasten(chain, &plain, faults);
            } else if key > 0 || key_after(&keyed) == 0 {
                let trial = self.trial(chain, &plain, false);
                if trial[1..].iter().any(|step| step.writes.is_empty()) {
                    chain.flow.steps.extend(trial);
                }
                return;
            } else if let Some(place) = chain.left.parts.iter().position(is_aggregate) {
                self.run(chain, place, Failure::Carry);
            } else {
                self.hasten(chain, &local, faults);
            }
        }
    }

    /// Steps that try the `allowed` parts without binding anything.
    fn trial(&mut self, chain: &Chain, allowed: &dyn Fn(&Part, &Bound) -> bool, faulty: bool) -> Vec<Step> {
        let (mut bound, mut steps) = (chain.bound.clone(), Vec::new());
        for place in settle(&chain.left.parts, &mut chain.bound.clone(), allowed) {
            steps.extend(self.registers.steps(&chain.left.parts[place], &mut bound, Failure::Carry));
        }
        steps.insert(0, Step::test(Instruction::Try { steps: steps.len(), faulty }, &[]));
        steps
    }

    /// Runs the `allowed` parts ahead of the joins that may guard them.
    fn hasten(&mut self, chain: &mut Chain, allowed: &dyn Fn(&Part, &Bound) -> bool, faults: &mut Vec<Flow>) {
        let early = settle(&chain.left.parts, &mut chain.bound.clone(), allowed);
        if early.iter().any(|&place| chain.left.parts[place].fallible) {
            self.checkpoint(chain);
            let mut careful = Chain { careful: true, ..chain.clone() };
            careful.flow.steps = self.trial(chain, allowed, true);
            self.complete(&mut careful, faults);
            faults.push(careful.flow.then(self.registers.fault_test(true)));
        }
        for (done, &place) in early.iter().enumerate() {
            self.run(chain, place - early[..done].iter().filter(|&&other| other < place).count(), Failure::Drop);
        }
    }

    fn run(&mut self, chain: &mut Chain, place: usize, if_fallible: Failure) {
        let part = chain.left.parts[place].clone();
        let generates = matches!(part.kind, Kind::Generate(_)) && !part.is_plain(&chain.bound);
        let mut columns = Vec::new();
        if matches!(part.kind, Kind::Absent(_) | Kind::Aggregate(_)) {
            columns = self.checkpoint(chain);
        } else if generates && std::mem::take(&mut chain.cancels) {
            // A negation may be all that keeps a range from being huge.
            let live = self.live(chain, chain.bound.iter().copied(), &[]);
            chain.flow = Flow::of(self.draft.add(Node::Net(vec![self.feed(chain.flow.clone(), &live, &[])])), &live);
        }
        chain.left.parts.remove(place);
        match &part.kind {
            Kind::Absent(scan) => self.negation(chain, scan, columns),
            Kind::Aggregate(group) => self.aggregate(chain, &part, group),
            _ => chain.flow.steps.extend(self.registers.steps(&part, &mut chain.bound, if_fallible)),
        }
        if part.failure(if_fallible) == Failure::Carry {
            chain.bound.insert(FAULT);
        }
    }

    /// Takes back the bindings that the atom matches. One with an unknown value matches nothing, and so stays.
    fn negation(&mut self, chain: &mut Chain, scan: &Scan, columns: Vec<Register>) {
        let present = if scan.exact { Flow::scan(scan) } else { self.distinct(vec![Flow::scan(scan)], &scan.vars) };
        let index = self.index(present, &scan.vars, &[]);
        let (matched, live) = (self.joined(chain, index, &scan.vars, Vec::new()), self.live(chain, columns, &[]));
        let mut feeds = [chain.flow.clone(), matched].map(|flow| self.feed(flow, &live, &[]));
        feeds[1].action.negated = true;
        (chain.flow, chain.cancels) = (Flow::of(self.draft.add(Node::Rows(feeds.into())), &live), true);
    }

    /// Folds once for each distinct binding of the outer variables, and joins the outcomes back.
    fn aggregate(&mut self, chain: &mut Chain, part: &Part, group: &Group) {
        let outer = &part.arguments[..];
        let asked = self.distinct(vec![chain.flow.clone()], outer);
        let mut tuple = [outer, &[FAULT]].concat();
        let counts_matches = group.fold == Fold::Count && group.key.is_none();
        for &register in group.key.iter().flatten().chain([&group.value]).filter(|_| !counts_matches) {
            if !tuple.contains(&register) && self.registers.constants[register].is_none() {
                tuple.push(register);
            }
        }
        let given = asked.clone().then(Step::test(Instruction::Known, outer));
        let (inner, mut flows) = self.conjunction(group.body.clone(), Some(given), tuple.clone());
        flows.push(inner.flow);
        if group.key.is_some() {
            flows = vec![self.distinct(flows, &tuple)];
        }
        let value = if group.fold == Fold::Count { self.registers.constant(Value::ONE) } else { group.value };
        let question = [UNKNOWN, NO_FAULT].map(|value| self.registers.constant(value));
        let mut feeds = vec![self.feed(asked, outer, &question)];
        feeds.extend(flows.into_iter().map(|flow| self.feed(flow, outer, &[value, FAULT])));
        let folding = Folding { fold: group.fold, empty: group.empty, drops: self.registers.on_fault == OnFault::Drop };
        let values = self.draft.add(Node::Index(feeds));
        let outcomes = self.draft.add(Node::Fold(values, folding));

        let (mut bound, fault) = (chain.bound.clone(), self.registers.fresh());
        let mut steps = vec![Step::test(Instruction::Adopt(part.failure(Failure::Carry)), &[fault])];
        let result = part.result.map(|result| self.registers.target(result, &mut bound, &mut steps));
        // The comparison with a result that is bound elsewhere comes after the join.
        let wanted = chain.wanted.len();
        chain.wanted.extend(part.result);
        chain.flow = Flow { steps, ..self.joined(chain, outcomes, outer, result.into_iter().chain([fault]).collect()) };
        chain.wanted.truncate(wanted);
        (chain.bound, chain.cancels) = (bound, false);
    }
}
