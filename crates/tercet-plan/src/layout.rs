//! Which column of a relation is kept in sets.
//!
//! A rule moves whole sets when it only hands a variable on from its recursive atoms to its head. So the column that
//! most recursive rules treat that way is the one to keep in sets. Otherwise it is the last, in which results are written.
//! Fact by fact it is the other way around: what is handed on is one value, and the rest of the body gives the sets.

use crate::Stratum;
use tercet_model::{Expr, Literal, Program, RelationId, Rule, Var};

pub fn set_column(program: &Program, stratum: &Stratum, relation: RelationId, fact_by_fact: bool) -> usize {
    let mut votes = vec![0; program[relation].arity().max(1)];
    let rules = stratum.rules.iter().map(|&rule| &program.rules[rule]).filter(|rule| rule.head.relation == relation);
    for rule in rules.filter(|_| !program[relation].equivalence) {
        for (column, argument) in rule.head.arguments.iter().enumerate() {
            if let Expr::Var(var) = argument {
                votes[column] += isize::from(is_handed_on(*var, rule, stratum));
            }
        }
    }
    (0..votes.len()).max_by_key(|&column| if fact_by_fact { -votes[column] } else { votes[column] }).unwrap_or(0)
}

fn is_handed_on(var: Var, rule: &Rule, stratum: &Stratum) -> bool {
    let (mut in_recursive_atoms, mut anywhere) = (0, 0);
    rule.head
        .arguments
        .iter()
        .for_each(|argument| argument.each_var(&mut |other| anywhere += usize::from(other == var)));
    for literal in &rule.body {
        literal.each_var(&mut |other| anywhere += usize::from(other == var));
        if let Literal::Positive(atom) = literal
            && stratum.relations.contains(&atom.relation)
        {
            in_recursive_atoms += usize::from(atom.arguments.contains(&Expr::Var(var)));
        }
    }
    in_recursive_atoms > 0 && anywhere == in_recursive_atoms + 1
}
