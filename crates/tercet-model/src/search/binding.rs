//! Which variables a conjunction binds.

use crate::{Comparison, Expr, Literal, Var};

/// A set of variables that have values.
#[derive(Clone, Debug, Default)]
pub struct Bound(Vec<bool>);

impl Bound {
    pub fn contains(&self, var: Var) -> bool {
        self.0.get(var.index()).copied().unwrap_or(false)
    }

    /// Says whether the variable is new.
    pub fn insert(&mut self, var: Var) -> bool {
        if self.0.len() <= var.index() {
            self.0.resize(var.index() + 1, false);
        }
        !std::mem::replace(&mut self.0[var.index()], true)
    }

    /// Whether the expression has a value.
    pub fn knows(&self, expr: &Expr) -> bool {
        !expr.any(&mut |part| matches!(part, Expr::Var(var) if !self.contains(*var)))
    }

    /// Whether every variable of the literal is bound.
    pub fn covers(&self, literal: &Literal) -> bool {
        let mut covered = true;
        literal.each_var(&mut |var| covered &= self.contains(var));
        covered
    }

    /// Adds all that `literals` bind, in whatever order.
    pub fn extend(&mut self, literals: &[Literal]) {
        while literals.iter().fold(false, |grew, literal| self.bind(literal) | grew) {}
    }

    fn bind(&mut self, literal: &Literal) -> bool {
        match literal {
            Literal::Positive(atom) => self.match_all(&atom.arguments),
            Literal::Compare(Comparison::Equal, known, pattern)
            | Literal::Compare(Comparison::Equal, pattern, known)
                if self.knows(known) =>
            {
                self.match_all(std::slice::from_ref(pattern))
            }
            Literal::Generate(var, _, arguments) => arguments.iter().all(|it| self.knows(it)) && self.insert(*var),
            _ => false,
        }
    }

    fn match_all(&mut self, patterns: &[Expr]) -> bool {
        patterns.iter().fold(false, |grew, pattern| match pattern {
            Expr::Var(var) => self.insert(*var) | grew,
            Expr::Compound(_, arguments) => self.match_all(arguments) | grew,
            _ => grew,
        })
    }
}
