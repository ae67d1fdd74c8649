//! The search for the cheapest order in which to bind a body's variables.
//!
//! What remains to be done depends only on which variables are unbound, so the best plan for each such set is kept.
//! Small bodies are searched in full, with pruning; large ones greedily.

use super::Statistics;
use super::estimate::{Estimator, columns};
use super::flatten::{Body, Kind, Var};
use super::var_set::VarSet;
use foldhash::{HashMap, HashMapExt};
use std::rc::Rc;
use tercet_model::Comparison;
use tercet_store::Shape;
use tercet_store::statistics::{FINAL_STEP, GENERATED, PROBE, SET_MEMBER};

const MOST_VARS_IN_FULL: usize = 12;
const MOST_SCOPES_IN_FULL: usize = 300;

/// What is wanted of a group of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Goal {
    /// Each binding of the body's kept variables.
    Bindings,
    /// The set of values of one variable.
    Values(Var),
    /// Only whether there is a binding, or how many.
    Count,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    pub unbound: VarSet,
    /// Parts with these variables are somebody else's business.
    pub hidden: VarSet,
    pub goal: Goal,
}

#[derive(Clone, Debug)]
pub(super) enum Move {
    /// Leaves the only variable unbound: the atoms' sets are combined and taken whole.
    Whole(Var),
    /// Loops over the values that all the atoms allow. `projected` are atoms that have other variables left.
    Each {
        var: Var,
        projected: Vec<usize>,
    },
    /// Loops over an atom's rows, which binds all its variables but `last`.
    Rows {
        part: usize,
        last: Var,
    },
    Generate {
        part: usize,
    },
    /// Collects the values of `var` that a plan for some dead variables finds, and loops over each once.
    Gather {
        var: Var,
        inner: Rc<Choice>,
    },
}

/// The plan for a connected group of variables.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub scope: Scope,
    pub first: Move,
    /// The groups that are left after the first move, in order.
    pub rest: Vec<Branch>,
    cost: Cost,
}

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub choice: Rc<Choice>,
    /// It runs to its end before what follows starts. Otherwise what follows runs inside its loops.
    pub nested: bool,
}

/// For one run of some steps.
#[derive(Clone, Copy, Debug)]
struct Cost {
    work: f64,
    /// How often what follows is run.
    out: f64,
    /// The size of the set that it is handed.
    width: f64,
}

impl Cost {
    const NOTHING: Cost = Cost { work: 0.0, out: 1.0, width: 1.0 };

    fn then(self, next: Cost) -> Cost {
        Cost { work: self.work + self.out * next.work, out: self.out * next.out, width: self.width.max(next.width) }
    }

    fn total(self) -> f64 {
        self.work + self.out * (FINAL_STEP + SET_MEMBER * self.width)
    }
}

pub(super) struct Search<'a> {
    body: &'a Body,
    estimator: Estimator<'a>,
    pub vars_of: Vec<VarSet>,
    pub parts_of: Vec<Vec<usize>>,
    kept: VarSet,
    /// The driver's variables that are unbound at the start.
    driving: VarSet,
    best: HashMap<Scope, Option<Rc<Choice>>>,
}

impl<'a> Search<'a> {
    pub fn new(body: &'a Body, capacity: usize, statistics: &'a dyn Statistics) -> Search<'a> {
        let vars_of: Vec<_> = body.parts.iter().map(|part| VarSet::of(capacity, part.vars())).collect();
        let mut parts_of = vec![Vec::new(); capacity];
        vars_of.iter().enumerate().for_each(|(part, vars)| vars.iter().for_each(|var| parts_of[var].push(part)));
        let (estimator, kept) = (Estimator::new(body, capacity, statistics), VarSet::of(capacity, body.kept.clone()));
        Search { body, estimator, vars_of, parts_of, driving: kept.emptied(), kept, best: HashMap::new() }
    }

    /// Plans the body from the point where nothing more can be done without a loop.
    pub fn start(&mut self, unbound: &VarSet) -> Option<Vec<Branch>> {
        if let Some(driver) = self.body.driver {
            self.driving = self.vars_of[driver].and(unbound);
        }
        let scope = Scope { unbound: unbound.clone(), hidden: unbound.emptied(), goal: Goal::Bindings };
        self.branches(&scope, 1.0).map(|(branches, _)| branches)
    }

    fn visible(&self, var: Var, hidden: &VarSet) -> impl Iterator<Item = usize> {
        self.parts_of[var].iter().copied().filter(move |&part| !self.vars_of[part].meets(hidden))
    }

    fn groups(&self, unbound: &VarSet, hidden: &VarSet) -> Vec<VarSet> {
        let (mut left, mut groups) = (unbound.clone(), Vec::new());
        loop {
            let Some(first) = left.iter().next() else { return groups };
            let (mut group, mut open) = (left.emptied(), vec![first]);
            left.remove(first);
            while let Some(var) = open.pop() {
                group.insert(var);
                for part in self.visible(var, hidden) {
                    for other in self.vars_of[part].and(&left).iter() {
                        left.remove(other);
                        open.push(other);
                    }
                }
            }
            groups.push(group);
        }
    }

    fn lazy(&self, goal: Goal) -> Option<Var> {
        match goal {
            Goal::Bindings => self.body.lazy,
            Goal::Values(var) => Some(var),
            Goal::Count => None,
        }
    }

    /// Plans each connected group of a scope that is expected to be entered `calls` times.
    fn branches(&mut self, scope: &Scope, calls: f64) -> Option<(Vec<Branch>, Cost)> {
        let lazy = self.lazy(scope.goal);
        let mut choices = Vec::new();
        for unbound in self.groups(&scope.unbound, &scope.hidden) {
            let goal = match lazy.filter(|&var| unbound.contains(var)) {
                _ if scope.goal == Goal::Bindings && unbound.meets(&self.kept) => Goal::Bindings,
                Some(var) => Goal::Values(var),
                None => Goal::Count,
            };
            choices.push(self.solve(&Scope { unbound, hidden: scope.hidden.clone(), goal }, calls)?);
        }
        let loops = choices.iter().any(|choice| choice.scope.goal == Goal::Bindings);
        let mut branches: Vec<_> = (choices.into_iter())
            .map(|choice| {
                let nested = match (choice.scope.goal, &choice.first) {
                    (Goal::Count, _) => true,
                    (Goal::Bindings, _) | (_, Move::Whole(_)) => false,
                    (Goal::Values(_), _) => scope.goal == Goal::Bindings && (loops || choice.cost.out > 2.0),
                };
                Branch { choice, nested }
            })
            .collect();
        // Tests come first, then sets, which are the same for all the loops that follow.
        let rank = |branch: &Branch| match branch.choice.scope.goal {
            Goal::Count => 0,
            Goal::Values(_) => 1,
            Goal::Bindings => 2 + usize::from(lazy.is_some_and(|var| branch.choice.scope.unbound.contains(var))),
        };
        branches.sort_by(|a, b| rank(a).cmp(&rank(b)).then(a.choice.cost.work.total_cmp(&b.choice.cost.work)));
        let cost = branches.iter().fold(Cost::NOTHING, |cost, branch| cost.then(self.cost_of(branch)));
        Some((branches, cost))
    }

    fn cost_of(&self, branch: &Branch) -> Cost {
        let cost = branch.choice.cost;
        match branch.choice.scope.goal {
            _ if !branch.nested => cost,
            Goal::Count if self.body.exhaustive => Cost { work: cost.work, out: cost.out.min(1.0), width: 1.0 },
            Goal::Count => Cost { work: cost.work / cost.out.max(1.0).sqrt(), out: cost.out.min(1.0), width: 1.0 },
            _ => Cost {
                work: cost.work + cost.out * (1.0 + SET_MEMBER * cost.width),
                out: cost.out.min(1.0),
                width: cost.out.max(1.0).sqrt() * cost.width,
            },
        }
    }

    fn solve(&mut self, scope: &Scope, calls: f64) -> Option<Rc<Choice>> {
        if let Some(known) = self.best.get(scope) {
            return known.clone();
        }
        let in_full = scope.unbound.len() <= MOST_VARS_IN_FULL && self.best.len() < MOST_SCOPES_IN_FULL;
        let mut moves: Vec<_> = self.moves(scope, calls, in_full).into_iter().map(|m| self.follow(scope, m)).collect();
        moves.sort_by(|a, b| (a.1.work + a.1.out).total_cmp(&(b.1.work + b.1.out)));
        let mut best: Option<Choice> = None;
        for (first, cost, unbound) in moves {
            let bound = best.as_ref().map_or(f64::INFINITY, |best| best.cost.total());
            if best.is_some() && (!in_full || cost.work >= bound) {
                continue;
            }
            let after = Scope { unbound, ..scope.clone() };
            let Some((rest, more)) = self.branches(&after, (calls * cost.out).max(1.0)) else { continue };
            if best.is_none() || cost.then(more).total() < bound {
                best = Some(Choice { scope: scope.clone(), first, rest, cost: cost.then(more) });
            }
        }
        let best = best.map(Rc::new);
        self.best.insert(scope.clone(), best.clone());
        best
    }

    /// The moves worth trying, each with its own cost.
    fn moves(&mut self, scope: &Scope, calls: f64, in_full: bool) -> Vec<(Move, Cost)> {
        if let Some(whole) = self.whole(scope, calls) {
            return vec![whole];
        }
        let unbound = &scope.unbound;
        let driven = !self.driving.is_empty() && self.driving.shared(unbound) == self.driving.len();
        let mut parts: Vec<usize> = unbound.iter().flat_map(|var| self.visible(var, &scope.hidden)).collect();
        parts.sort_unstable();
        parts.dedup();
        let is_atom = |part: &usize| matches!(self.body.parts[*part].kind, Kind::Atom { .. });
        let has_key = |part: &usize| is_atom(part) && self.vars_of[*part].shared(unbound) < self.vars_of[*part].len();
        if driven {
            parts.retain(|&part| Some(part) == self.body.driver);
        } else if !in_full && parts.iter().any(has_key) {
            parts.retain(|part| has_key(part) || !is_atom(part));
        }
        let (mut moves, mut vars) = (Vec::new(), unbound.emptied());
        for &part in &parts {
            let free = self.vars_of[part].and(unbound);
            if self.body.parts[part].can_generate(unbound) {
                moves.push((Move::Generate { part }, Cost { work: GENERATED, out: GENERATED, width: 1.0 }));
            } else if is_atom(&part) {
                if free.len() > 1 {
                    moves.extend(self.rows(scope, part, &free, calls));
                }
                if free.len() == 1 || !driven {
                    vars = vars.or(&free);
                }
            }
        }
        moves.extend(vars.iter().flat_map(|var| self.each(scope, var, calls)));
        if in_full && !self.body.exhaustive && !self.body.careful && scope.goal != Goal::Count {
            moves.extend(self.gathers(scope, calls, driven));
        }
        moves
    }

    /// The atoms that have only `var` left, and what their sets cost to fetch.
    fn sets(&self, scope: &Scope, var: Var, calls: f64) -> (Vec<(usize, f64)>, f64) {
        let (mut sets, mut work) = (Vec::new(), 0.0);
        for part in self.visible(var, &scope.hidden).filter(|&part| self.vars_of[part].shared(&scope.unbound) == 1) {
            if let Kind::Atom { source, vars } = &self.body.parts[part].kind {
                sets.push((part, self.estimator.fanout(part, &scope.unbound, |_| true)));
                work +=
                    self.estimator.index(*source, &Shape::whole(vars.len(), columns(vars, |v| v == var)[0])) / calls;
            }
        }
        sets.sort_by(|a, b| a.1.total_cmp(&b.1));
        (sets, work)
    }

    /// The size of the intersection of `sets`, of which the first is the smallest.
    fn intersect(&self, scope: &Scope, sets: &[(usize, f64)]) -> f64 {
        let chances =
            sets[1..].iter().map(|&(part, _)| self.estimator.selectivity(part, &scope.unbound, &scope.unbound));
        sets[0].1 * chances.product::<f64>()
    }

    fn whole(&self, scope: &Scope, calls: f64) -> Option<(Move, Cost)> {
        let var = scope.unbound.iter().next().filter(|_| scope.unbound.len() == 1 && scope.goal != Goal::Bindings)?;
        let is_set = |part: usize| match &self.body.parts[part].kind {
            Kind::Atom { .. } => true,
            Kind::Compare(Comparison::NotEqual, left, right) => left != right,
            Kind::Absent { vars, .. } => columns(vars, |other| other == var).len() == 1,
            _ => false,
        };
        let (sets, work) = self.sets(scope, var, calls);
        if sets.is_empty() || !self.visible(var, &scope.hidden).all(is_set) {
            return None;
        }
        let (size, combining) = (self.intersect(scope, &sets), (sets.len() - 1) as f64 * (1.0 + 0.3 * sets[0].1));
        Some((Move::Whole(var), Cost { work: work + combining, out: size.min(1.0), width: size.max(1.0) }))
    }

    /// A loop over `var`: by the atoms that have only it left, and also with those that have a key and more left.
    fn each(&self, scope: &Scope, var: Var, calls: f64) -> Vec<(Move, Cost)> {
        let (sets, work) = self.sets(scope, var, calls);
        let mut moves = Vec::new();
        let mut size = f64::INFINITY;
        if let Some(&(_, smallest)) = sets.first() {
            size = self.intersect(scope, &sets);
            let work = work + (sets.len() - 1) as f64 * (1.0 + 0.3 * smallest) + size;
            moves.push((Move::Each { var, projected: Vec::new() }, Cost { work, out: size, width: 1.0 }));
        }
        let (mut projected, mut work, mut smallest) = (Vec::new(), work, sets.first().map_or(size, |set| set.1));
        for part in self.visible(var, &scope.hidden).filter(|&part| self.vars_of[part].shared(&scope.unbound) > 1) {
            let Kind::Atom { source, vars } = &self.body.parts[part].kind else { continue };
            let key = columns(vars, |other| !scope.unbound.contains(other));
            if !key.is_empty() && !source.delta {
                let shape = Shape::Values { key, column: columns(vars, |other| other == var)[0] };
                smallest = smallest.min(self.estimator.fanout(part, &scope.unbound, |other| other == var));
                work += PROBE + self.estimator.index(*source, &shape) / calls;
                projected.push(part);
            }
        }
        if !projected.is_empty() && sets.len() + projected.len() > 1 {
            let (out, others) = (size.min(smallest), (sets.len() + projected.len() - 1) as f64);
            // Skew, which the estimates mostly miss, makes an intersection better than it looks.
            moves.push((
                Move::Each { var, projected },
                Cost { work: work + others * 0.3 * smallest + 0.3 * out, out: 0.7 * out, width: 1.0 },
            ));
        }
        moves
    }

    fn rows(&self, scope: &Scope, part: usize, free: &VarSet, calls: f64) -> Vec<(Move, Cost)> {
        let Kind::Atom { source, vars } = &self.body.parts[part].kind else { return Vec::new() };
        let key = columns(vars, |var| !free.contains(var));
        let stored = vars[self.estimator.statistics.set_column(source.relation)];
        let few = free.len() <= 3;
        let favoured = |&var: &Var| few || var == stored || Some(var) == self.lazy(scope.goal);
        let mut lasts: Vec<Var> = free.iter().filter(favoured).collect();
        if lasts.is_empty() {
            lasts.extend(free.iter().last());
        }
        let hit = self.estimator.hit(part, &scope.unbound);
        // A scan inside a loop costs the same however little the loop has in hand, which may be less than it is now.
        let risk = if key.is_empty() && calls > 1.0 { 4.0 } else { 1.0 };
        let price = |last: Var| {
            let column = columns(vars, |var| var == last)[0];
            let mut indexes = self.estimator.index(*source, &Shape::whole(vars.len(), column));
            if !key.is_empty() {
                indexes += self.estimator.index(*source, &Shape::Rows { key: key.clone(), column });
            }
            let out = hit * self.estimator.fanout(part, &scope.unbound, |var| var != last);
            (Move::Rows { part, last }, Cost { work: PROBE + risk * out + indexes / calls, out, width: 1.0 })
        };
        lasts.into_iter().map(price).collect()
    }

    /// Early projection: dead variables that hang on the rest by one variable are joined away first.
    fn gathers(&mut self, scope: &Scope, calls: f64, driven: bool) -> Vec<(Move, Cost)> {
        let mut wanted = if scope.goal == Goal::Bindings { self.kept.clone() } else { self.kept.emptied() };
        self.lazy(scope.goal).into_iter().for_each(|var| wanted.insert(var));
        let mut moves = Vec::new();
        for var in scope.unbound.iter() {
            let mut others = scope.unbound.clone();
            others.remove(var);
            for mut unbound in self.groups(&others, &scope.hidden).into_iter().filter(|group| !group.meets(&wanted)) {
                unbound.insert(var);
                let pointless = unbound == scope.unbound && Some(var) == self.lazy(scope.goal);
                if pointless || (driven && self.driving.shared(&unbound) < self.driving.len()) {
                    continue;
                }
                let hidden = scope.hidden.or(&scope.unbound.without(&unbound));
                let Some(inner) = self.solve(&Scope { unbound, hidden, goal: Goal::Values(var) }, calls) else {
                    continue;
                };
                if matches!(inner.first, Move::Each { var: first, .. } if first == var) {
                    continue;
                }
                let gathered = self.cost_of(&Branch { choice: inner.clone(), nested: true });
                let out = gathered.out * gathered.width;
                moves.push((
                    Move::Gather { var, inner },
                    Cost { work: gathered.work + FINAL_STEP + out, out, width: 1.0 },
                ));
            }
        }
        moves
    }

    /// Adds to a move's cost the tests that it makes possible, and finds what is unbound after them.
    fn follow(&self, scope: &Scope, (first, mut cost): (Move, Cost)) -> (Move, Cost, VarSet) {
        let before = &scope.unbound;
        let mut bound = before.emptied();
        match &first {
            Move::Whole(_) => return (first, cost, bound),
            Move::Each { var, .. } => bound.insert(*var),
            Move::Gather { inner, .. } => bound.clone_from(&inner.scope.unbound),
            Move::Rows { part, .. } | Move::Generate { part } => bound = self.vars_of[*part].and(before),
        }
        let counted = |part: usize| match &first {
            Move::Each { .. } => {
                matches!(self.body.parts[part].kind, Kind::Atom { .. }) && self.vars_of[part].shared(before) == 1
            }
            Move::Gather { .. } => self.vars_of[part].shared(&bound) == self.vars_of[part].shared(before),
            Move::Rows { part: own, .. } | Move::Generate { part: own } => part == *own,
            Move::Whole(_) => true,
        };
        let mut newly = bound.clone();
        if let Move::Rows { last, .. } = first {
            newly.remove(last);
        }
        let (mut unbound, mut open, mut touched) =
            (before.without(&newly), newly.iter().collect::<Vec<_>>(), Vec::new());
        while let Some(var) = open.pop() {
            for part in self.visible(var, &scope.hidden) {
                touched.push(part);
                if self.body.parts[part].is_ready(&unbound) {
                    open.extend(self.vars_of[part].and(&unbound).iter());
                    unbound = unbound.without(&self.vars_of[part]);
                }
            }
        }
        touched.sort_unstable();
        touched.dedup();
        for part in touched.into_iter().filter(|&part| !counted(part)) {
            let chance = match (&self.body.parts[part].kind, self.vars_of[part].shared(&unbound)) {
                (_, 0) => self.estimator.selectivity(part, before, &unbound),
                (Kind::Atom { .. }, 1) => self.estimator.hit(part, &unbound),
                _ => continue,
            };
            cost = cost.then(Cost { work: PROBE, out: chance, width: 1.0 });
        }
        (first, cost, unbound)
    }
}
