//! Bodies as conjunctions of literals, and the variables that such a conjunction binds.

use super::ast::{Aggregate, Atom, Expr, Form, Formula, Reach};
use foldhash::HashSet;
use tercet_model::{Comparison, Diagnostic, bounds};

/// A formula that is made of no others, or its negation.
#[derive(Clone, Copy)]
pub struct Signed<'a> {
    pub formula: &'a Formula,
    pub negated: bool,
}

/// The disjunctive normal form of a formula or its negation, unless it passes a bound.
pub fn alternatives(formula: &Formula, negated: bool) -> Result<Vec<Vec<Signed<'_>>>, Diagnostic> {
    match (formula, negated) {
        (Formula::Not(inner), _) => alternatives(inner, !negated),
        (Formula::All(parts), false) | (Formula::Any(parts), true) => {
            parts.iter().try_fold(vec![Vec::new()], |so_far, part| product(so_far, &alternatives(part, negated)?))
        }
        (Formula::Any(parts), false) | (Formula::All(parts), true) => {
            let mut literals = 0;
            parts.iter().try_fold(Vec::new(), |mut so_far, part| {
                let more = alternatives(part, negated)?;
                literals += size(&more);
                so_far.extend(more);
                bounds::ALTERNATIVES.check(so_far.len()).and(bounds::COPIED_PARTS.check(literals)).map(|()| so_far)
            })
        }
        _ => Ok(vec![vec![Signed { formula, negated }]]),
    }
}

fn size<T>(alternatives: &[Vec<T>]) -> usize {
    alternatives.iter().map(Vec::len).sum()
}

/// Each of `starts` followed by each of `ends`, unless that passes a bound.
pub fn product<T: Clone>(mut starts: Vec<Vec<T>>, ends: &[Vec<T>]) -> Result<Vec<Vec<T>>, Diagnostic> {
    bounds::ALTERNATIVES.check(starts.len() * ends.len())?;
    bounds::COPIED_PARTS.check(size(&starts) * ends.len() + size(ends) * starts.len())?;
    if let [only] = ends {
        starts.iter_mut().for_each(|start| start.extend_from_slice(only));
        return Ok(starts);
    }
    Ok(starts.iter().flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat())).collect())
}

pub type Names<'a> = HashSet<&'a str>;

/// The variables of a body and of the expressions beside it, apart from those that only its aggregates have.
pub fn variables<'a>(literals: &[Signed<'a>], beside: &'a [Expr]) -> Names<'a> {
    let mut names = Names::default();
    let mut note = |expr: &'a Expr| names.extend(expr.variable());
    literals.iter().for_each(|literal| literal.formula.walk(Reach::Outside, &mut note));
    beside.iter().for_each(|expr| expr.walk(Reach::Outside, &mut note));
    names
}

/// What a conjunction binds.
pub struct Bound<'a> {
    pub names: Names<'a>,
    /// For each literal, whether it is an equality that has nothing left to bind.
    pub tests: Vec<bool>,
    /// The aggregate whose value is taken as unknown.
    without: Option<&'a Aggregate>,
}

impl<'a> Bound<'a> {
    /// Starts from the variables `given` and those of the atoms that `binds` accepts, and follows the equalities.
    pub fn by(
        literals: &[Signed<'a>],
        given: Names<'a>,
        without: Option<&'a Aggregate>,
        binds: impl Fn(&Atom) -> bool,
    ) -> Bound<'a> {
        let mut bound = Bound { names: given, tests: vec![false; literals.len()], without };
        let mut open = Vec::new();
        for (place, literal) in literals.iter().enumerate() {
            match (literal.formula, literal.negated) {
                (Formula::Atom(atom), false) if binds(atom) => atom.arguments.iter().for_each(|each| bound.bind(each)),
                (Formula::Compare(Comparison::Equal, sides), false)
                | (Formula::Compare(Comparison::NotEqual, sides), true) => open.push((place, sides)),
                _ => {}
            }
        }
        let mut before = None;
        while before.replace(bound.names.len()) != Some(bound.names.len()) {
            open.retain(|&(place, [left, right])| {
                bound.tests[place] = bound.knows(left) && bound.knows(right);
                !bound.equate(left, right)
            });
        }
        bound
    }

    fn knows(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Variable(name) => self.names.contains(&**name),
            Form::Wildcard => false,
            Form::Aggregate(aggregate) => !self.without.is_some_and(|without| std::ptr::eq(without, &**aggregate)),
            _ => expr.arguments().iter().all(|argument| self.knows(argument)),
        }
    }

    fn bind(&mut self, pattern: &'a Expr) {
        match &pattern.form {
            Form::Record(fields) | Form::Branch(_, fields) => fields.iter().for_each(|field| self.bind(field)),
            _ => self.names.extend(pattern.variable()),
        }
    }

    /// Binds what an equality can bind now, and says whether that was all.
    fn equate(&mut self, left: &'a Expr, right: &'a Expr) -> bool {
        match (&left.form, &right.form) {
            (Form::Record(a), Form::Record(b)) | (Form::Branch(_, a), Form::Branch(_, b)) => {
                return a.iter().zip(b).filter(|(a, b)| !self.equate(a, b)).count() == 0;
            }
            _ if self.knows(left) => self.bind(right),
            _ if self.knows(right) => self.bind(left),
            _ => return false,
        }
        true
    }
}
