//! Demand transformation, after Tekle and Liu ("Precise complexity analysis for efficient Datalog queries", 2010).
//!
//! Where every use of a derived relation binds some of its columns, it is replaced by a copy for each pattern of bound
//! columns. A copy's rules are guarded by a demand relation, which collects the values that the uses ask for. Each copy
//! has all the relation's tuples that match its demand and no false ones, so it is sound under negation and aggregates,
//! provided the result is still stratified; if it is not, what they read is computed whole.
//!
//! Three things keep it from making a program much slower. A relation that some use needs whole gets no demand. Demand
//! is never a cross product. And demand only hands on values that are in relations or in the rules, never computed ones.

mod passing;

use crate::closure::recognise::{Recursion, positive, recognise};
use crate::recursion::{ClosureForm, Form, closure_form, copy_rule};
use crate::{Dependencies, Stratum, is_safe, retire, unify_variables};
use foldhash::HashMap;
use passing::Passing;
use tercet_model::{Atom, Expr, Literal, Op, Program, Relation, RelationId, Rule};

/// More patterns than this for one relation would cost more than the whole of it.
const MOST_PATTERNS: usize = 4;
/// A relation is small if it has at most one in this many of all the facts.
const SMALL_SHARE: usize = 20;
/// Marks an atom that reads a relation's facts only, while rules are being rewritten.
const FACTS_ONLY: u32 = 1 << 31;

/// Which relations may be restricted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    All,
    /// Those that are recursive or depend on a recursion.
    Recursion,
}

impl Reach {
    /// What `auto` takes. Without a query, only recursions are worth restricting.
    pub fn of(has_query: bool) -> Reach {
        if has_query { Reach::All } else { Reach::Recursion }
    }
}

/// One copy of a relation.
#[derive(Clone, Debug)]
pub struct Restricted {
    pub original: RelationId,
    pub copy: RelationId,
    pub bound: Vec<usize>,
    demand: RelationId,
}

/// What [`transform`] did to a program.
#[derive(Clone, Debug, Default)]
pub struct Demand {
    pub copies: Vec<Restricted>,
    /// Places in [`Program::rules`] of the rules that were replaced.
    pub rules: Vec<usize>,
}

/// What is known of a relation before any rewriting.
#[derive(Default)]
struct Profile {
    rules: Vec<usize>,
    restrictable: bool,
    /// Its stratum does more than add what its rules derive.
    special: bool,
    recursive: bool,
    small: bool,
    recursion: Option<Recursion>,
    closure: Option<ClosureForm>,
}

/// One attempt at the rewritten program.
struct Draft<'a> {
    program: &'a Program,
    dependencies: &'a Dependencies,
    profiles: &'a [Profile],
    through_negation: bool,
    whole: Vec<bool>,
    /// Whole relations whose rules have yet to be looked at.
    waiting: Vec<RelationId>,
    copies: Vec<Restricted>,
    copies_of: HashMap<RelationId, Vec<usize>>,
    relations: Vec<Relation>,
    rules: Vec<Rule>,
    changed: Vec<(usize, Rule)>,
}

/// Restricts what is computed for the `wanted` relations of a stratified program.
pub fn transform(program: &mut Program, wanted: &[RelationId], reach: Reach) -> Demand {
    program.rules.iter_mut().for_each(unify_variables);
    let dependencies = Dependencies::of(program);
    let profiles = profiles(program, &dependencies.components(program, wanted), reach);
    let (mut through_negation, mut whole) = (true, wanted.to_vec());
    loop {
        let draft = loop {
            let draft = Draft::new(program, &dependencies, &profiles, &whole, through_negation);
            if draft.copies.iter().all(|copy| !draft.whole[copy.original.index()]) {
                break draft;
            }
            whole = program.relation_ids().filter(|relation| draft.whole[relation.index()]).collect();
        };
        let Draft { copies, relations, rules, changed, .. } = draft;
        if copies.is_empty() {
            return Demand::default();
        }
        let mut replaced: Vec<usize> = copies.iter().flat_map(|c| profiles[c.original.index()].rules.clone()).collect();
        replaced.sort_unstable();
        replaced.dedup();
        let before = (program.relations.len(), program.rules.clone());
        program.relations.extend(relations);
        changed.into_iter().for_each(|(place, rule)| program.rules[place] = rule);
        program.rules.extend(rules);
        retire(program, &replaced);
        let after = Dependencies::of(program);
        let entangled = entangled(&copies, &profiles, &after);
        if entangled.is_empty() && after.strata(program, wanted).is_ok() {
            return Demand { copies, rules: replaced };
        }
        if entangled.is_empty() && !std::mem::take(&mut through_negation) {
            whole.extend(copies.iter().map(|copy| copy.original));
        }
        whole.extend(entangled);
        program.relations.truncate(before.0);
        program.rules = before.1;
    }
}

/// The relations whose copies have come into a recursion where they do harm. Within one, a relation that removes or
/// refuses tuples would be read before it is final; and a closure that feeds its own demand would lose its operator.
fn entangled(copies: &[Restricted], profiles: &[Profile], after: &Dependencies) -> Vec<RelationId> {
    let special: Vec<_> = (0..).map(RelationId).zip(profiles).filter(|(_, profile)| profile.special).collect();
    let harms = |copy: &&Restricted| {
        special.iter().any(|&(relation, _)| after.together(relation, copy.copy))
            || (profiles[copy.original.index()].closure.is_some() && after.together(copy.copy, copy.demand))
    };
    copies.iter().filter(harms).map(|copy| copy.original).collect()
}

fn profiles(program: &Program, strata: &[Stratum], reach: Reach) -> Vec<Profile> {
    let mut profiles: Vec<Profile> = program.relations.iter().map(|_| Profile::default()).collect();
    let mut over_recursion = vec![false; profiles.len()];
    let all_facts: usize =
        strata.iter().flat_map(|s| &s.relations).map(|&relation| program[relation].facts.len()).sum();
    for stratum in strata {
        let rules = || stratum.rules.iter().map(|&rule| &program.rules[rule]);
        let recursive = stratum.is_recursive(program);
        let over = recursive || stratum.reads.iter().any(|read| over_recursion[read.index()]);
        let special = |r: &Relation| r.equivalence || !r.keys.is_empty() || r.size_limit.is_some();
        let plain = stratum.subsumptions.is_empty()
            && !stratum.relations.iter().any(|&relation| special(&program[relation]))
            && !rules().any(|rule| rule.uses(Op::Counter));
        let few_derived = plain && !recursive && rules().all(|rule| Passing::binds_head(rule, &profiles));
        stratum.rules.iter().for_each(|&rule| profiles[program.rules[rule].head.relation.index()].rules.push(rule));
        for &relation in &stratum.relations {
            over_recursion[relation.index()] = over;
            let profile = &mut profiles[relation.index()];
            profile.restrictable = plain && !profile.rules.is_empty() && (over || reach == Reach::All);
            (profile.recursive, profile.special) = (recursive, !plain);
            let facts = program[relation].facts.len();
            profile.small = few_derived && facts * SMALL_SHARE <= all_facts && facts + profile.rules.len() > 0;
            profile.recursion = recognise(program, stratum);
            let closure = profile.recursion.as_ref().and_then(|recursion| closure_form(program, stratum, recursion));
            profile.closure = closure.filter(|closure| closure.obstacle.is_none());
        }
    }
    profiles
}

impl<'a> Draft<'a> {
    fn new(
        program: &'a Program,
        dependencies: &'a Dependencies,
        profiles: &'a [Profile],
        whole: &[RelationId],
        through_negation: bool,
    ) -> Draft<'a> {
        let (waiting, copies, copies_of, relations, rules, changed) = Default::default();
        let none = vec![false; profiles.len()];
        let mut draft = Draft {
            program,
            dependencies,
            profiles,
            through_negation,
            whole: none,
            waiting,
            copies,
            copies_of,
            relations,
            rules,
            changed,
        };
        whole.iter().for_each(|&relation| draft.need_whole(relation));
        let mut defined = 0;
        loop {
            if let Some(relation) = draft.waiting.pop() {
                draft.keep(relation);
            } else if let Some(copy) = draft.copies.get(defined).cloned() {
                draft.define(&copy);
                defined += 1;
            } else {
                return draft;
            }
        }
    }

    fn need_whole(&mut self, relation: RelationId) {
        if !std::mem::replace(&mut self.whole[relation.index()], true) {
            self.waiting.push(relation);
        }
    }

    /// Lets the rules of a whole relation read copies.
    fn keep(&mut self, relation: RelationId) {
        for &place in &self.profiles[relation.index()].rules {
            let rule = self.pass(self.program.rules[place].clone(), relation, None);
            self.changed.push((place, rule));
        }
        for rule in self.program.subsumptions.iter().filter(|rule| rule.head.relation == relation) {
            rule.body.iter().for_each(|literal| literal.each_atom(&mut |atom, _| self.need_whole(atom.relation)));
        }
    }

    fn add_relation(&mut self, name: String, arity: usize, like: RelationId) -> RelationId {
        self.relations.push(Relation::auxiliary(name, arity, self.program[like].span));
        RelationId((self.program.relations.len() + self.relations.len() - 1) as u32)
    }

    /// The copy of a relation for these bound columns, unless the relation is needed whole.
    fn copy(&mut self, original: RelationId, bound: Vec<usize>) -> Option<Restricted> {
        let known = self.copies_of.get(&original).map_or(&[][..], Vec::as_slice);
        if bound.is_empty() || self.whole[original.index()] || !self.profiles[original.index()].restrictable {
            self.need_whole(original);
            return None;
        }
        if let Some(copy) = known.iter().map(|&place| &self.copies[place]).find(|copy| copy.bound == bound) {
            return Some(copy.clone());
        }
        if known.len() == MOST_PATTERNS {
            self.need_whole(original);
            return None;
        }
        let relation = &self.program[original];
        let pattern: String =
            (0..relation.arity()).map(|column| if bound.contains(&column) { 'b' } else { 'f' }).collect();
        let copy = self.add_relation(format!("{}_{pattern}", relation.name), relation.arity(), original);
        let demand = self.add_relation(format!("demand_{}_{pattern}", relation.name), bound.len(), original);
        let [.., copy_relation, demand_relation] = &mut self.relations[..] else { return None };
        copy_relation.columns.clone_from(&relation.columns);
        demand_relation.columns = bound.iter().map(|&column| relation.columns[column].clone()).collect();
        self.copies_of.entry(original).or_default().push(self.copies.len());
        self.copies.push(Restricted { original, copy, bound, demand });
        self.copies.last().cloned()
    }

    /// Of the columns that a use binds, those that are best asked for. A closure is asked for from one end only.
    fn pattern(&self, atom: &Atom, mut bound: Vec<usize>) -> Vec<usize> {
        let profile = &self.profiles[atom.relation.index()];
        if let Some(ClosureForm { ends: (a, b), .. }) = profile.closure {
            let constant = |column: usize| matches!(atom.arguments[column], Expr::Const(_));
            if bound.contains(&a) && bound.contains(&b) {
                bound.retain(|&column| column != if constant(b) && !constant(a) { a } else { b });
            }
        } else if let Some(Recursion { groups, double: None, .. }) = &profile.recursion {
            let stays = |column: &usize| groups.iter().flatten().all(|rule| !rule.changing.contains(column));
            let carried = |column: &usize| groups.iter().all(|group| !group[0].moving.contains(column));
            if bound.iter().any(carried) {
                bound.retain(stays);
            }
        }
        bound
    }

    /// Gives a copy its rules, with the recursion turned so that it leads away from the bound columns.
    fn define(&mut self, restricted: &Restricted) {
        let (program, original) = (self.program, restricted.original);
        let profile = &self.profiles[original.index()];
        let written = |places: &[usize]| places.iter().map(|&place| program.rules[place].clone()).collect::<Vec<_>>();
        let mut base = written(profile.recursion.as_ref().map_or(&profile.rules, |recursion| &recursion.base));
        let mut recursive = written(profile.recursion.as_ref().map_or(&[], |recursion| &recursion.recursive));
        if !program[original].facts.is_empty() || program.inputs.iter().any(|table| table.relation == original) {
            base.push(copy_rule(
                RelationId(original.0 | FACTS_ONLY),
                original,
                program[original].arity(),
                program[original].span,
            ));
        }
        if let Some(closure) = &profile.closure {
            let ends = [(closure.ends.0, Form::Left), (closure.ends.1, Form::Right)];
            if let Some((_, form)) = ends.into_iter().find(|(end, _)| restricted.bound.contains(end)) {
                recursive = closure.rules_of(form, &base, &recursive[0]);
            }
        } else if profile.recursion.as_ref().is_some_and(|recursion| self.walk_back(restricted, recursion, &base)) {
            return;
        }
        for mut rule in base.into_iter().chain(recursive) {
            let guard = select(restricted.demand, &rule.head, &restricted.bound);
            rule.head.relation = restricted.copy;
            let rule = self.pass(rule, original, Some(guard));
            self.rules.push(rule);
        }
    }

    /// When just the moving columns of a linear recursion are bound, plain demand would ask for every vertex on the
    /// way. This walks the steps backward instead, and joins the base last (Naughton and others, "factoring").
    fn walk_back(&mut self, restricted: &Restricted, recursion: &Recursion, base: &[Rule]) -> bool {
        let ([group], None) = (&recursion.groups[..], recursion.double) else { return false };
        let (moving, original) = (&restricted.bound, restricted.original);
        if group[0].moving != *moving {
            return false;
        }
        let back = RelationId((self.program.relations.len() + self.relations.len()) as u32);
        let with_target =
            |rule: &mut Rule| -> Vec<Expr> { moving.iter().map(|_| Expr::Var(rule.fresh_var())).collect() };
        let from = |target: &[Expr], atom: &Atom| {
            let mut atom = select(back, atom, moving);
            atom.arguments.splice(0..0, target.iter().cloned());
            atom
        };
        let mut rules = Vec::new();
        for linear in group {
            let mut rule = self.program.rules[linear.rule].clone();
            let (target, recursive) = (with_target(&mut rule), rule.body.remove(linear.atom));
            let guard = from(&target, &rule.head);
            rule.head = from(&target, positive(&recursive).unwrap_or(&guard));
            let mut whole = rule.clone();
            whole.body.push(Literal::Positive(guard.clone()));
            let mut computes = |expr: &Expr| matches!(expr, Expr::Apply(..) | Expr::Compound(..));
            if !is_safe(&whole) || whole.body.iter().chain([&recursive]).any(|literal| literal.any_expr(&mut computes))
            {
                return false;
            }
            rules.push((rule, guard));
        }
        for mut rule in base.iter().cloned() {
            let target = with_target(&mut rule);
            let guard = from(&target, &rule.head);
            moving.iter().zip(target).for_each(|(&column, argument)| rule.head.arguments[column] = argument);
            rule.head.relation = restricted.copy;
            rules.push((rule, guard));
        }
        self.add_relation(format!("back_{}", self.program[original].name), 2 * moving.len(), original);
        let mut start = copy_rule(restricted.demand, back, moving.len(), self.program.rules[group[0].rule].span);
        start.head.arguments.extend_from_within(..);
        self.rules.push(start);
        for (rule, guard) in rules {
            let rule = self.pass(rule, original, Some(guard));
            self.rules.push(rule);
        }
        true
    }
}

/// An atom of `relation` with some of `atom`'s arguments.
fn select(relation: RelationId, atom: &Atom, columns: &[usize]) -> Atom {
    Atom {
        relation,
        arguments: columns.iter().map(|&column| atom.arguments[column].clone()).collect(),
        span: atom.span,
    }
}
