//! Writes the order that the search chose as steps.

use super::estimate::columns;
use super::flatten::{Body, Flat, Folding, Kind, Part, Var};
use super::search::{Branch, Choice, Goal, Move, Search};
use super::step::Registers;
use super::var_set::VarSet;
use super::{Loop, Members, Plan, Register, Source, Statistics, Step, Tally};
use tercet_model::{Comparison, Fold};
use tercet_store::Shape;

pub(super) fn emit(flat: &Flat, statistics: &dyn Statistics) -> Option<Plan> {
    let registers = flat.constants.iter().map(|constant| constant.unwrap_or_default()).collect();
    let plan = Plan {
        steps: Vec::new(),
        registers,
        inputs: flat.inputs.clone(),
        set_registers: 0,
        divisible: false,
        indexes: Vec::new(),
    };
    let mut shared = Shared { flat, statistics, plan, aggregates: 0 };
    let mut writer = Writer::new(&mut shared, &flat.body, &flat.inputs);
    writer.may_share = true;
    writer.body()?;
    for var in flat.head_parts.iter().flat_map(Part::vars) {
        if writer.search.parts_of[var].is_empty() && flat.constants[var].is_none() && !flat.inputs.contains(&var) {
            writer.unbound.insert(var);
        }
    }
    flat.head_parts.iter().try_for_each(|part| writer.compute(part))?;
    let members = writer.members(flat.head_last);
    let (mut steps, divisible) = (writer.steps, !writer.may_share);
    steps.push(Step::Derive { key: flat.head_key.iter().copied().collect(), members });
    Some(Plan { steps, divisible, ..shared.plan })
}

/// What a rule's body has in common with those of its aggregates.
struct Shared<'a> {
    flat: &'a Flat,
    statistics: &'a dyn Statistics,
    plan: Plan,
    aggregates: usize,
}

struct Writer<'a, 's> {
    shared: &'s mut Shared<'a>,
    body: &'a Body,
    search: Search<'a>,
    steps: Vec<Step>,
    unbound: VarSet,
    hidden: VarSet,
    done: Vec<bool>,
    /// For each part with one variable left, the register with the set of that variable's values, and its place.
    fetched: Vec<Option<(Register, usize)>>,
    /// The variables whose values will come from the sets of their atoms.
    from_sets: VarSet,
    /// The lazy variable's values, if it has been left unbound.
    whole: Option<Members>,
    first_only: bool,
    may_share: bool,
}

fn registers(vars: &[Var]) -> Registers {
    vars.iter().copied().collect()
}

impl<'a, 's> Writer<'a, 's> {
    fn new(shared: &'s mut Shared<'a>, body: &'a Body, known: &[Var]) -> Self {
        let constants = &shared.flat.constants;
        let vars = body.parts.iter().flat_map(Part::vars);
        let unbound =
            VarSet::of(constants.len(), vars.filter(|&var| constants[var].is_none() && !known.contains(&var)));
        Writer {
            search: Search::new(body, constants.len(), shared.statistics),
            shared,
            body,
            steps: Vec::new(),
            hidden: unbound.emptied(),
            from_sets: unbound.emptied(),
            unbound,
            done: vec![false; body.parts.len()],
            fetched: vec![None; body.parts.len()],
            whole: None,
            first_only: false,
            may_share: false,
        }
    }

    fn body(&mut self) -> Option<()> {
        self.settle()?;
        let branches = self.search.start(&self.unbound)?;
        branches.iter().for_each(|branch| self.note_sets(&branch.choice));
        self.branches(&branches)
    }

    fn note_sets(&mut self, choice: &Choice) {
        match &choice.first {
            Move::Whole(var) | Move::Each { var, .. } => self.from_sets.insert(*var),
            Move::Gather { inner, .. } => self.note_sets(inner),
            Move::Rows { .. } | Move::Generate { .. } => {}
        }
        choice.rest.iter().for_each(|branch| self.note_sets(&branch.choice));
    }

    fn members(&mut self, var: Var) -> Members {
        self.whole.take().unwrap_or(Members::One(var))
    }

    fn temporary(&mut self) -> Register {
        self.shared.plan.registers.push(Default::default());
        self.shared.plan.registers.len() - 1
    }

    fn set_register(&mut self) -> Register {
        self.shared.plan.set_registers += 1;
        self.shared.plan.set_registers - 1
    }

    fn index(&mut self, source: Source, shape: Shape) -> usize {
        let (indexes, wanted) = (&mut self.shared.plan.indexes, (source, shape));
        indexes.iter().position(|index| *index == wanted).unwrap_or_else(|| {
            indexes.push(wanted);
            indexes.len() - 1
        })
    }

    fn probe(&mut self, source: Source, shape: Shape, key: Registers, optional: bool) -> Register {
        let (index, set) = (self.index(source, shape), self.set_register());
        self.steps.push(Step::Probe { index, key, set, optional });
        set
    }

    fn next_loop(&mut self) -> Loop {
        Loop { shared: std::mem::take(&mut self.may_share), first_only: self.first_only }
    }

    fn pending(&self) -> Vec<usize> {
        (0..self.done.len())
            .filter(|&part| !self.done[part] && !self.search.vars_of[part].meets(&self.hidden))
            .collect()
    }

    /// The parts that have only `var` left.
    fn waiting_for(&self, var: Var) -> Vec<usize> {
        let alone = |&part: &usize| {
            self.search.vars_of[part].contains(var) && self.search.vars_of[part].shared(&self.unbound) == 1
        };
        self.pending().into_iter().filter(alone).collect()
    }

    /// For an atom, negated or not: the index from its other variables to the one at `place`, and their registers.
    fn access(&self, part: usize, place: usize) -> Option<(Source, Shape, Registers)> {
        let (source, mut key, mut vars) = match &self.body.parts[part].kind {
            Kind::Atom { source, vars } => (*source, (0..vars.len()).collect(), registers(vars)),
            Kind::Absent { source, columns, vars, .. } => (*source, columns.clone(), registers(vars)),
            _ => return None,
        };
        vars.remove(place);
        let column = Vec::remove(&mut key, place);
        Some((source, Shape::Values { key, column }, vars))
    }

    fn fetch(&mut self, part: usize, place: usize) -> Option<Register> {
        if self.fetched[part].is_none() {
            let (source, shape, key) = self.access(part, place)?;
            let optional = matches!(self.body.parts[part].kind, Kind::Absent { .. });
            self.fetched[part] = Some((self.probe(source, shape, key, optional), place));
        }
        self.fetched[part].map(|(set, _)| set)
    }

    /// Fetches sets as soon as their keys are known, outside the loops that follow.
    fn fetch_early(&mut self) {
        for part in self.pending() {
            if let Kind::Atom { vars, .. } = &self.body.parts[part].kind
                && let [place] = columns(vars, |var| self.unbound.contains(var))[..]
                && self.from_sets.contains(vars[place])
            {
                self.fetch(part, place);
            }
        }
    }

    /// Runs every part that needs no loop: plain tests first, and what can fail last, in the order written.
    fn settle(&mut self) -> Option<()> {
        loop {
            let rank = |&place: &usize| match (&self.body.parts[place], self.search.vars_of[place].meets(&self.unbound))
            {
                (part, _) if part.is_delicate() => 4,
                (Part { kind: Kind::Aggregate(_), .. }, _) => 3,
                (_, true) => 2,
                (Part { kind: Kind::Compare(..), .. }, _) => 0,
                _ => 1,
            };
            let ready = self.pending().into_iter().filter(|&part| self.body.parts[part].is_ready(&self.unbound));
            let Some(place) = ready.min_by_key(rank) else { return Some(()) };
            self.done[place] = true;
            match &self.body.parts[place].kind {
                Kind::Atom { source, vars } => self.test(place, *source, &(0..vars.len()).collect::<Vec<_>>(), vars)?,
                Kind::Absent { source, columns, vars, .. } => self.test(place, *source, columns, vars)?,
                _ => self.compute(&self.body.parts[place])?,
            }
        }
    }

    fn test(&mut self, part: usize, source: Source, columns: &[usize], vars: &[Var]) -> Option<()> {
        let expected = matches!(self.body.parts[part].kind, Kind::Atom { .. });
        let stored = self.shared.statistics.set_column(source.relation);
        let in_primary = columns.iter().position(|&column| column == stored).unwrap_or(vars.len() - 1);
        let place = self.fetched[part].map_or(in_primary, |(_, place)| place);
        let set = self.fetch(part, place)?;
        self.steps.push(Step::Member { set, value: vars[place], expected });
        Some(())
    }

    /// The register to compute `var` into. If `var` is bound, `checks` gets the comparison with it.
    fn target(&mut self, var: Var, checks: &mut Vec<Step>) -> Register {
        if self.unbound.contains(var) {
            self.unbound.remove(var);
            return var;
        }
        let temporary = self.temporary();
        checks.push(Step::Compare { comparison: Comparison::Equal, left: var, right: temporary });
        temporary
    }

    /// Runs a ready part that reads no relation directly.
    fn compute(&mut self, part: &'a Part) -> Option<()> {
        let mut checks = Vec::new();
        let step = match &part.kind {
            &Kind::Compare(_, from, to) | &Kind::Compare(_, to, from) if self.unbound.contains(to) => {
                Step::Copy { from, target: self.target(to, &mut checks) }
            }
            &Kind::Compare(comparison, left, right) => Step::Compare { comparison, left, right },
            Kind::Differ(left, right) => Step::Differ { left: registers(left), right: registers(right) },
            Kind::Apply { inverse: true, result, .. } if !self.unbound.contains(*result) => return Some(()),
            Kind::Apply { op, arguments, result, inverse } => {
                let target = self.target(*result, &mut checks);
                Step::Apply { op: *op, arguments: registers(arguments), target, tentative: *inverse }
            }
            &Kind::Structure { whole, functor, ref fields, existing } if self.unbound.contains(whole) => {
                Step::Build { functor, fields: registers(fields), target: self.target(whole, &mut checks), existing }
            }
            &Kind::Structure { whole, functor, ref fields, .. } => {
                Step::Unpack { whole, functor, targets: fields.iter().map(|&f| self.target(f, &mut checks)).collect() }
            }
            &Kind::Generate { generator, ref arguments, result } => {
                Step::Yields { generator, arguments: registers(arguments), value: result }
            }
            Kind::Aggregate(folding) => {
                let target = self.target(folding.result, &mut checks);
                self.aggregate(folding, target)?
            }
            Kind::Atom { .. } | Kind::Absent { .. } => return None,
        };
        self.steps.push(step);
        self.steps.append(&mut checks);
        Some(())
    }

    fn aggregate(&mut self, folding: &'a Folding, target: Register) -> Option<Step> {
        let mut inner = Writer::new(self.shared, &folding.body, &folding.outer);
        inner.body()?;
        let mut steps = inner.steps;
        steps.push(match (folding.fold, &folding.distinct) {
            (Fold::Count, None) => Step::Count(Members::One(folding.value)),
            (_, distinct) => Step::Contribute { value: folding.value, distinct: distinct.as_deref().map(registers) },
        });
        self.shared.aggregates += 1;
        let (number, outer) = (self.shared.aggregates - 1, registers(&folding.outer));
        Some(Step::Aggregate(Box::new(Tally {
            number,
            steps,
            fold: folding.fold,
            empty: folding.empty,
            outer,
            target,
        })))
    }

    fn branches(&mut self, branches: &[Branch]) -> Option<()> {
        self.fetch_early();
        for branch in branches {
            match (branch.nested, branch.choice.scope.goal) {
                (true, Goal::Values(var)) => {
                    let set = self.gather(&branch.choice, var, true)?;
                    self.whole = Some(Members::Gathered(set));
                }
                (true, _) => self.exists(&branch.choice)?,
                (false, _) => self.choice(&branch.choice)?,
            }
        }
        Some(())
    }

    /// Writes `choice` as a list of its own, and returns that with the set that it leaves unbound, if any.
    fn nested(&mut self, choice: &Choice, first_only: bool) -> Option<(Vec<Step>, Option<Members>)> {
        let outside = (std::mem::take(&mut self.steps), self.whole.take(), self.first_only, self.hidden.clone());
        self.first_only = first_only;
        self.hidden = self.hidden.or(&self.unbound.without(&choice.scope.unbound));
        self.fetch_early();
        self.choice(choice)?;
        let inside = (std::mem::take(&mut self.steps), self.whole.take());
        (self.steps, self.whole, self.first_only, self.hidden) = outside;
        Some(inside)
    }

    fn exists(&mut self, choice: &Choice) -> Option<()> {
        let may_share = std::mem::take(&mut self.may_share);
        let (mut steps, whole) = self.nested(choice, !self.body.exhaustive)?;
        self.may_share = may_share;
        if let (Some(_), false, Move::Whole(_)) = (whole, self.body.exhaustive, &choice.first) {
            // Fetching and combining the sets has shown that there is a value.
            self.steps.append(&mut steps);
            return Some(());
        }
        steps.push(Step::Count(whole.unwrap_or(Members::One(0))));
        self.steps.push(Step::Exists { steps });
        Some(())
    }

    fn gather(&mut self, choice: &Choice, var: Var, counted: bool) -> Option<Register> {
        let (mut steps, whole) = self.nested(choice, false)?;
        let accumulator = self.set_register();
        match (&steps[..], whole) {
            (
                [.., Step::Each { set, target, bounds, mode }, Step::Probe { index, key, set: row, .. }],
                Some(Members::Set(last)),
            ) if bounds.is_empty() && *row == last => {
                let (set, target, index, key, mode) = (*set, *target, *index, key.clone(), *mode);
                steps.truncate(steps.len() - 2);
                steps.push(Step::UniteRows { set, target, index, key, accumulator, mode });
            }
            _ => steps.push(Step::Collect { members: whole.unwrap_or(Members::One(var)), accumulator }),
        }
        self.steps.push(Step::Gather { steps, set: accumulator, counted });
        Some(accumulator)
    }

    fn choice(&mut self, choice: &Choice) -> Option<()> {
        match &choice.first {
            Move::Whole(var) => {
                let set = self.combine(*var, Registers::new(), true)?;
                self.whole = Some(Members::Set(set));
                self.unbound.remove(*var);
            }
            Move::Each { var, projected } => {
                let sets = projected.iter().map(|&part| self.project(part, *var)).collect::<Option<_>>()?;
                let set = self.combine(*var, sets, false)?;
                self.each(set, *var);
            }
            Move::Gather { var, inner } => {
                let set = self.gather(inner, *var, false)?;
                self.each(set, *var);
            }
            Move::Rows { part, last } => self.rows(*part, *last)?,
            Move::Generate { part } => {
                let Kind::Generate { generator, ref arguments, result } = self.body.parts[*part].kind else {
                    return None;
                };
                let mode = self.next_loop();
                self.steps.push(Step::Generate { generator, arguments: registers(arguments), target: result, mode });
                self.done[*part] = true;
                self.unbound.remove(result);
            }
        }
        self.settle()?;
        self.branches(&choice.rest)
    }

    /// Fetches the values of `var` that an atom allows, whatever its other unbound variables are.
    fn project(&mut self, part: usize, var: Var) -> Option<Register> {
        let Kind::Atom { source, vars } = &self.body.parts[part].kind else { return None };
        let key = columns(vars, |other| !self.unbound.contains(other));
        let values = key.iter().map(|&column| vars[column]).collect();
        Some(self.probe(*source, Shape::Values { key, column: columns(vars, |other| other == var)[0] }, values, false))
    }

    /// Combines the sets of the parts that have only `var` left. When the set is wanted `whole`, all must be used.
    fn combine(&mut self, var: Var, mut plus: Registers, whole: bool) -> Option<Register> {
        let mut minus = Registers::new();
        for part in self.waiting_for(var) {
            match &self.body.parts[part].kind {
                Kind::Atom { vars, .. } => plus.push(self.fetch(part, columns(vars, |other| other == var)[0])?),
                Kind::Absent { waivable: true, .. } if whole => {}
                Kind::Absent { vars, .. } => {
                    let [place] = columns(vars, |other| other == var)[..] else { continue };
                    let (source, shape, _) = self.access(part, place)?;
                    if !whole && !source.delta && !self.shared.statistics.has_index(source, &shape) {
                        continue;
                    }
                    minus.push(self.fetch(part, place)?);
                }
                &Kind::Compare(_, left, right) if whole => {
                    let set = self.set_register();
                    self.steps.push(Step::Single { value: if left == var { right } else { left }, set });
                    minus.push(set);
                }
                _ => continue,
            }
            self.done[part] = true;
        }
        if let ([only], []) = (&plus[..], &minus[..]) {
            return Some(*only);
        }
        let set = self.set_register();
        self.steps.push(Step::Combine { plus, minus, set });
        Some(set)
    }

    fn each(&mut self, set: Register, var: Var) {
        self.unbound.insert(var);
        let bound_by = |part: usize| match self.body.parts[part].kind {
            Kind::Compare(Comparison::Equal | Comparison::NotEqual, ..) => None,
            Kind::Compare(comparison, left, right) if left != right => {
                Some(if left == var { (comparison, right) } else { (comparison.mirrored(), left) })
            }
            _ => None,
        };
        let bounds = self.waiting_for(var).into_iter().filter_map(bound_by).collect();
        let mode = self.next_loop();
        self.steps.push(Step::Each { set, target: var, bounds, mode });
        self.unbound.remove(var);
    }

    fn rows(&mut self, part: usize, last: Var) -> Option<()> {
        let Kind::Atom { source, vars } = &self.body.parts[part].kind else { return None };
        let column = columns(vars, |var| var == last)[0];
        let key = columns(vars, |var| !self.unbound.contains(var));
        let values = key.iter().map(|&column| vars[column]).collect();
        let among = (!key.is_empty()).then(|| self.probe(*source, Shape::Rows { key, column }, values, false));
        let in_key = vars.iter().copied().filter(|&var| var != last).enumerate();
        let outputs: Vec<_> = in_key.filter(|&(_, var)| self.unbound.contains(var)).collect();
        outputs.iter().for_each(|&(_, var)| self.unbound.remove(var));
        let (index, set, mode) =
            (self.index(*source, Shape::whole(vars.len(), column)), self.set_register(), self.next_loop());
        self.steps.push(Step::Rows { index, among, outputs, set, mode });
        self.fetched[part] = Some((set, column));
        Some(())
    }
}
