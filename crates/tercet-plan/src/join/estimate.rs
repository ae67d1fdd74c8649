//! Estimates of what a join meets, from samples of the relations.

use super::flatten::{Body, Kind, Var};
use super::var_set::VarSet;
use super::{Source, Statistics};
use tercet_model::Comparison;
use tercet_store::Shape;

/// Assumptions about what samples do not show.
struct Outlook {
    /// From 0, all keys are looked up alike, to 1, a key is looked up as often as it occurs.
    skew: f64,
    /// From 0 to 1: how far a look-up is trusted to fail as often as the numbers of distinct values suggest.
    trust: f64,
    /// Every other atom, from the first or the second, is taken to branch this many times more.
    bias: [f64; 2],
}

const ASSUMPTIONS: [Outlook; 5] = [
    Outlook { skew: 0.75, trust: 0.8, bias: [1.0, 1.0] },
    Outlook { skew: 1.3, trust: 0.0, bias: [1.0, 1.0] },
    Outlook { skew: 0.0, trust: 1.0, bias: [1.0, 1.0] },
    Outlook { skew: 0.75, trust: 0.4, bias: [8.0, 1.0] },
    Outlook { skew: 0.75, trust: 0.4, bias: [1.0, 8.0] },
];
pub const OUTLOOKS: usize = ASSUMPTIONS.len();

pub(super) struct Estimator<'a> {
    pub statistics: &'a dyn Statistics,
    body: &'a Body,
    /// For each variable, the atoms that it is in, with the number of values that it has there.
    domains: Vec<Vec<(usize, f64)>>,
}

/// The columns of an atom whose variables pass `test`.
pub(super) fn columns(vars: &[Var], test: impl Fn(Var) -> bool) -> Vec<usize> {
    (0..vars.len()).filter(|&column| test(vars[column])).collect()
}

impl<'a> Estimator<'a> {
    pub fn new(body: &'a Body, capacity: usize, statistics: &'a dyn Statistics) -> Estimator<'a> {
        let mut domains = vec![Vec::new(); capacity];
        for (part, content) in body.parts.iter().enumerate() {
            if let Kind::Atom { vars, .. } = &content.kind {
                vars.iter().for_each(|&var| domains[var].push((part, 0.0)));
            }
        }
        for (var, atoms) in domains.iter_mut().enumerate().filter(|(_, atoms)| atoms.len() > 1) {
            for (part, distinct) in atoms {
                if let Kind::Atom { source, vars } = &body.parts[*part].kind {
                    *distinct = statistics.spread(*source, &columns(vars, |other| other == var)).distinct;
                }
            }
        }
        Estimator { statistics, body, domains }
    }

    /// How many values the atoms other than `part` leave for `var`.
    fn domain(&self, var: Var, part: usize) -> f64 {
        let others = self.domains[var].iter().filter(|(other, _)| *other != part).map(|&(_, distinct)| distinct);
        others.reduce(f64::min).unwrap_or(1.0).max(1.0)
    }

    /// How many values of the variables that pass `next` an atom has for one key of those that are bound.
    pub fn fanout(&self, part: usize, unbound: &VarSet, next: impl Fn(Var) -> bool) -> f64 {
        let Kind::Atom { source, vars } = &self.body.parts[part].kind else { return 1.0 };
        let key = columns(vars, |var| !unbound.contains(var));
        let longer = columns(vars, |var| !unbound.contains(var) || next(var));
        let outlook = &ASSUMPTIONS[self.body.outlook];
        let fanout = self.statistics.fanout(*source, &key, &longer, outlook.skew);
        1.0 + (fanout - 1.0) * outlook.bias[part % 2]
    }

    /// The chance that an atom has the key that its bound variables make.
    pub fn hit(&self, part: usize, unbound: &VarSet) -> f64 {
        let Kind::Atom { source, vars } = &self.body.parts[part].kind else { return 1.0 };
        let key = columns(vars, |var| !unbound.contains(var));
        let possible: f64 = key.iter().map(|&column| self.domain(vars[column], part)).product();
        self.trusted(self.statistics.presence(*source, &key, possible))
    }

    fn trusted(&self, chance: f64) -> f64 {
        chance.powf(ASSUMPTIONS[self.body.outlook].trust)
    }

    /// The chance that a part holds, once the variables in `before` have been bound by other means.
    pub fn selectivity(&self, part: usize, before: &VarSet, after: &VarSet) -> f64 {
        match &self.body.parts[part].kind {
            Kind::Atom { vars, .. } => match columns(vars, |var| before.contains(var))[..] {
                [column] => self
                    .trusted((self.fanout(part, before, |_| true) / self.domain(vars[column], part)).clamp(0.05, 1.0)),
                _ => self.hit(part, after),
            },
            Kind::Compare(Comparison::Equal | Comparison::NotEqual, ..) => 0.95,
            Kind::Compare(..) => 0.5,
            Kind::Absent { waivable: false, .. } | Kind::Structure { .. } => 0.8,
            _ => 1.0,
        }
    }

    /// What it costs to have this index.
    pub fn index(&self, source: Source, shape: &Shape) -> f64 {
        if self.statistics.has_index(source, shape) {
            return 0.0;
        }
        if self.body.given {
            return 1.0;
        }
        let delta = match self.body.driver.map(|driver| &self.body.parts[driver].kind) {
            Some(Kind::Atom { source, .. }) => Some(source.relation),
            _ => None,
        };
        self.statistics.indexing(source, delta)
    }
}
