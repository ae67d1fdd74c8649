//! How bindings pass sideways through a body, from its guard, its constants and its small relations.

use super::{Draft, FACTS_ONLY, Profile, select};
use tercet_model::{Atom, Comparison, Expr, Literal, RelationId, Rule, Value, Var};

/// The atoms passed so far, and the variables that they restrict.
#[derive(Clone)]
pub(super) struct Passing {
    /// Each with the number of its group: atoms of one group are joined by variables.
    atoms: Vec<(usize, Atom)>,
    group_of: Vec<Option<usize>>,
    /// Whether each group draws on a recursion other than the rule's own, and so may be large.
    large: Vec<bool>,
    constants: Vec<Option<Value>>,
}

/// The variables that matching `expr` binds.
fn matched(expr: &Expr, visit: &mut impl FnMut(Var)) {
    match expr {
        Expr::Var(var) => visit(*var),
        Expr::Compound(_, fields) => fields.iter().for_each(|field| matched(field, visit)),
        _ => {}
    }
}

impl Passing {
    fn new(rule: &Rule) -> Passing {
        let mut constants = vec![None; rule.variables.len()];
        for literal in &rule.body {
            if let Literal::Compare(Comparison::Equal, Expr::Var(var), Expr::Const(value))
            | Literal::Compare(Comparison::Equal, Expr::Const(value), Expr::Var(var)) = literal
            {
                constants[var.index()] = Some(*value);
            }
        }
        Passing { atoms: Vec::new(), group_of: vec![None; rule.variables.len()], large: Vec::new(), constants }
    }

    /// Whether constants and small relations restrict all of the rule's head, with no recursion on the way.
    pub fn binds_head(rule: &Rule, profiles: &[Profile]) -> bool {
        let (mut passing, mut left) = (Passing::new(rule), positives(&rule.body));
        left.retain(|(_, atom)| !profiles[atom.relation.index()].recursive);
        while let Some((_, atom)) = passing.take_next(&mut left, profiles) {
            passing.add(&atom, false);
        }
        let mut bound = true;
        let mut check =
            |var: Var| bound &= passing.group_of[var.index()].is_some() || passing.constants[var.index()].is_some();
        rule.head.arguments.iter().for_each(|argument| argument.each_var(&mut check));
        bound
    }

    /// The atom with known constants put in, and with no operation left to run.
    fn plain(&self, atom: &Atom) -> Atom {
        let plain = |argument: &Expr| match argument {
            Expr::Var(var) => self.constants[var.index()].map_or(Expr::Var(*var), Expr::Const),
            _ if argument.any(&mut |part| matches!(part, Expr::Apply(..))) => Expr::Wildcard,
            _ => argument.clone(),
        };
        Atom { arguments: atom.arguments.iter().map(plain).collect(), ..*atom }
    }

    fn groups(&self, atom: &Atom) -> Vec<usize> {
        let mut groups = Vec::new();
        self.plain(atom)
            .arguments
            .iter()
            .for_each(|a| matched(a, &mut |var| groups.extend(self.group_of[var.index()])));
        groups
    }

    /// Takes the atom to pass next: one that joins what is bound, or else one that is restricted by itself.
    fn take_next(&self, atoms: &mut Vec<(usize, Atom)>, profiles: &[Profile]) -> Option<(usize, Atom)> {
        let rank = |atom: &Atom| {
            let profile = profiles.get(atom.relation.index());
            let constant = self.plain(atom).arguments.iter().any(|argument| matches!(argument, Expr::Const(_)));
            let joins = !self.groups(atom).is_empty();
            (joins || constant || profile.is_some_and(|p| p.small))
                .then(|| (!joins, profile.is_some_and(|p| p.recursive)))
        };
        let next = atoms.iter().enumerate().filter_map(|(at, (_, atom))| Some((rank(atom)?, at))).min()?;
        Some(atoms.remove(next.1))
    }

    fn add(&mut self, atom: &Atom, large: bool) {
        let (joined, group, atom) = (self.groups(atom), self.large.len(), self.plain(atom));
        self.large.push(large || joined.iter().any(|&other| self.large[other]));
        let members = self.atoms.iter_mut().map(|(own, _)| own).chain(self.group_of.iter_mut().flatten());
        members.filter(|own| joined.contains(own)).for_each(|own| *own = group);
        atom.arguments
            .iter()
            .for_each(|argument| matched(argument, &mut |var| self.group_of[var.index()] = Some(group)));
        self.atoms.push((group, atom));
    }
}

fn positives(body: &[Literal]) -> Vec<(usize, Atom)> {
    let positive = |(place, literal): (usize, &Literal)| Some((place, super::positive(literal)?.clone()));
    body.iter().enumerate().filter_map(positive).collect()
}

impl Draft<'_> {
    /// Makes a rule of `original` read copies, adds the rules that demand them, and puts `guard` in front.
    pub(super) fn pass(&mut self, mut rule: Rule, original: RelationId, guard: Option<Atom>) -> Rule {
        let mut passing = Passing::new(&rule);
        guard.iter().for_each(|guard| passing.add(guard, false));
        let mut body = std::mem::take(&mut rule.body);
        self.pass_body(&mut body, passing, &rule, original, true);
        // A tuple of the same copy with the same bound columns has passed the guard already.
        let implies = |guard: &Atom, atom: &Atom| {
            let copy = self.copies.iter().find(|copy| copy.demand == guard.relation && copy.copy == atom.relation);
            copy.is_some_and(|copy| select(guard.relation, atom, &copy.bound).arguments == guard.arguments)
        };
        let guard = guard.filter(|guard| !body.iter().filter_map(super::positive).any(|atom| implies(guard, atom)));
        Rule { body: guard.map(Literal::Positive).into_iter().chain(body).collect(), ..rule }
    }

    fn pass_body(
        &mut self,
        body: &mut [Literal],
        mut passing: Passing,
        rule: &Rule,
        original: RelationId,
        outermost: bool,
    ) {
        let mut left = positives(body);
        while let Some((place, mut atom)) = passing.take_next(&mut left, self.profiles) {
            let recursive = self.profiles.get(atom.relation.index()).is_some_and(|profile| profile.recursive);
            let large = recursive && !self.dependencies.together(atom.relation, original);
            self.ask(&mut atom, &passing, rule, outermost);
            passing.add(&atom, large);
            body[place] = Literal::Positive(atom);
        }
        for (place, mut atom) in left {
            self.ask(&mut atom, &passing, rule, outermost);
            body[place] = Literal::Positive(atom);
        }
        for literal in body {
            match literal {
                Literal::Negative(atom) => self.ask(atom, &passing, rule, false),
                Literal::Aggregate(aggregate) => {
                    self.pass_body(&mut aggregate.body, passing.clone(), rule, original, false)
                }
                _ => {}
            }
        }
    }

    /// Makes `atom` read a copy for what `passing` binds of it, and adds the rule that demands those values.
    fn ask(&mut self, atom: &mut Atom, passing: &Passing, rule: &Rule, positive: bool) {
        if atom.relation.0 & FACTS_ONLY != 0 {
            atom.relation.0 &= !FACTS_ONLY;
            return;
        }
        let plain = passing.plain(atom);
        let group_at = |column: usize| {
            if let Expr::Var(var) = plain.arguments[column] { passing.group_of[var.index()] } else { None }
        };
        // The closure operator makes the whole faster than many parts.
        let is_closure = self.profiles[atom.relation.index()].recursion.is_some();
        let usable = |&group: &usize| !(is_closure && passing.large[group]);
        let group = (0..plain.arguments.len()).filter_map(group_at).find(usable);
        let is_bound = |&column: &usize| {
            matches!(plain.arguments[column], Expr::Const(_)) || (group.is_some() && group_at(column) == group)
        };
        let bound = (0..plain.arguments.len()).filter(is_bound).filter(|_| positive || self.through_negation).collect();
        let Some(restricted) = self.copy(atom.relation, self.pattern(&plain, bound)) else { return };
        atom.relation = restricted.copy;
        let head = select(restricted.demand, &plain, &restricted.bound);
        let group = group.filter(|_| head.arguments.iter().any(|argument| matches!(argument, Expr::Var(_))));
        let sources: Vec<&Atom> =
            passing.atoms.iter().filter(|(own, _)| Some(*own) == group).map(|(_, atom)| atom).collect();
        if !sources.iter().any(|source| source.relation == head.relation && source.arguments == head.arguments) {
            let body = sources.into_iter().cloned().map(Literal::Positive).collect();
            self.rules.push(Rule { head, body, ..rule.clone() });
        }
    }
}
