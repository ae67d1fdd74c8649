//! Ground programs: what the grounder makes and the solver reads.

use std::ops::Not;

/// An atom of a ground program, or a variable of the solver. Number zero always holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom(pub u32);

impl Atom {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn positive(self) -> Lit {
        Lit(self.0 << 1)
    }
}

/// An atom, or `not` and an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub(crate) u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    #[inline]
    pub fn atom(self) -> Atom {
        Atom(self.0 >> 1)
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn flipped_if(self, flip: bool) -> Lit {
        Lit(self.0 ^ u32::from(flip))
    }
}

/// The classical complement. In a rule, `not not a` is not `a`.
impl Not for Lit {
    type Output = Lit;

    #[inline]
    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

/// The weights of one sum or one priority add up to less than this, so that no sum of them overflows.
pub const WEIGHT_LIMIT: i64 = 1 << 61;

/// What makes a body hold once the weights of its true literals reach a bound. Weights are positive.
#[derive(Clone, Debug)]
pub struct Sum {
    pub weights: Vec<i64>,
    pub bound: i64,
}

/// A rule with a choice or a sum has one head atom. Any other head is a disjunction.
#[derive(Clone, Copy, Debug)]
pub struct Rule<'a> {
    pub head: &'a [Atom],
    pub choice: bool,
    pub body: &'a [Lit],
    /// Without one the body is a conjunction.
    pub sum: Option<&'a Sum>,
}

impl<'a> Rule<'a> {
    pub fn new(head: &'a [Atom], body: &'a [Lit]) -> Rule<'a> {
        Rule { head, choice: false, body, sum: None }
    }

    /// Whether it needs one of its own head atoms, so that it derives nothing and forbids nothing.
    pub fn is_idle(&self) -> bool {
        self.sum.is_none() && self.head.iter().any(|atom| self.body.contains(&atom.positive()))
    }

    pub fn bound(&self) -> i64 {
        self.sum.map_or(self.body.len() as i64, |sum| sum.bound)
    }

    pub fn weighted(self) -> impl Iterator<Item = (Lit, i64)> + 'a {
        self.body.iter().enumerate().map(move |(place, &lit)| (lit, self.sum.map_or(1, |sum| sum.weights[place])))
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Header {
    head_end: usize,
    body_end: usize,
    sum: Option<u32>,
    choice: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Rules {
    headers: Vec<Header>,
    heads: Vec<Atom>,
    bodies: Vec<Lit>,
    sums: Vec<Sum>,
}

impl Rules {
    pub fn push(&mut self, rule: Rule<'_>) {
        self.heads.extend_from_slice(rule.head);
        self.bodies.extend_from_slice(rule.body);
        let sum = rule.sum.map(|_| self.sums.len() as u32);
        self.sums.extend(rule.sum.cloned());
        self.headers.push(Header { head_end: self.heads.len(), body_end: self.bodies.len(), sum, choice: rule.choice });
    }

    pub fn len(&self) -> usize {
        self.headers.len()
    }

    pub fn is_empty(&self) -> bool {
        self.headers.is_empty()
    }

    pub fn get(&self, index: usize) -> Rule<'_> {
        let before = index.checked_sub(1).map_or_else(Header::default, |before| self.headers[before]);
        let Header { head_end, body_end, sum, choice } = self.headers[index];
        let (head, body) = (&self.heads[before.head_end..head_end], &self.bodies[before.body_end..body_end]);
        Rule { head, choice, body, sum: sum.map(|sum| &self.sums[sum as usize]) }
    }

    pub fn iter(&self) -> impl Iterator<Item = Rule<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// The truth value of an input atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum External {
    Free,
    True,
    False,
}

/// A model costs the weights, of either sign, of the literals that hold in it.
#[derive(Clone, Debug)]
pub struct Cost {
    pub priority: i64,
    pub terms: Vec<(Lit, i64)>,
}

#[derive(Clone, Debug, Default)]
pub struct GroundProgram {
    /// Atoms are numbered from 1 to this.
    pub atoms: u32,
    pub rules: Rules,
    /// Atoms that no rule defines.
    pub externals: Vec<(Atom, External)>,
    /// Highest priority first.
    pub costs: Vec<Cost>,
}
