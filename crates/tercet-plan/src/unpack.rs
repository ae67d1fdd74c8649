//! Makes the fields of compound terms indexable.
//!
//! An index finds a term only as a whole. So an atom whose pattern is joined on some of its fields, as in
//! `a(f(X,Y)), b(g(X,Z))`, is read through a relation that has a column for each field. Its tuples correspond one to one
//! to the matches of the pattern, so a rule's combinations stay the same.

use crate::closure::add_like;
use tercet_model::{Atom, Expr, Literal, OnFault, Program, RelationId, Rule, Var};

/// Returns whether anything changed.
pub fn unpack_patterns(program: &mut Program) -> bool {
    let written = program.rules.len();
    for place in 0..written {
        for at in 0..program.rules[place].body.len() {
            let rule = &program.rules[place];
            let (Literal::Positive(atom) | Literal::Negative(atom)) = &rule.body[at] else { continue };
            // What a subsumption removes would stay in the copy.
            if atom.arguments.iter().any(|argument| is_partly_joined(argument, rule, at))
                && !is_subsumed(program, atom.relation)
            {
                let unpacked = unpack(program, atom.clone());
                if let Literal::Positive(atom) | Literal::Negative(atom) = &mut program.rules[place].body[at] {
                    *atom = unpacked;
                }
            }
        }
    }
    program.rules.len() > written
}

fn is_subsumed(program: &Program, relation: RelationId) -> bool {
    program.subsumptions.iter().any(|rule| rule.head.relation == relation)
}

/// Whether another atom of the body has some of a compound pattern's open places, but not all.
fn is_partly_joined(pattern: &Expr, rule: &Rule, own: usize) -> bool {
    let others = rule.body.iter().enumerate().filter(|&(at, other)| at != own && matches!(other, Literal::Positive(_)));
    matches!(pattern, Expr::Compound(..))
        && others.into_iter().any(|(_, other)| {
            let has = |part: &Expr| other.any_expr(&mut |expr| expr == part);
            pattern.any(&mut |part| matches!(part, Expr::Var(_)) && has(part))
                && pattern.any(&mut |part| *part == Expr::Wildcard || (matches!(part, Expr::Var(_)) && !has(part)))
        })
}

/// Adds the rule that takes the atom's terms apart, and returns the atom that reads its result.
fn unpack(program: &mut Program, mut atom: Atom) -> Atom {
    fn open(expr: &mut Expr, leaves: &mut Vec<Expr>) {
        match expr {
            Expr::Compound(_, fields) => fields.iter_mut().for_each(|field| open(field, leaves)),
            Expr::Const(_) => {}
            _ => leaves.push(std::mem::replace(expr, Expr::Var(Var(leaves.len() as u32)))),
        }
    }
    let (mut leaves, span) = (Vec::new(), atom.span);
    atom.arguments.iter_mut().for_each(|argument| open(argument, &mut leaves));
    let relation = add_like(program, atom.relation, leaves.len());
    let head = Atom { relation, arguments: (0..leaves.len() as u32).map(|var| Expr::Var(Var(var))).collect(), span };
    let variables = vec![String::new(); leaves.len()];
    program.rules.push(Rule { head, body: vec![Literal::Positive(atom)], variables, on_fault: OnFault::Stop, span });
    Atom { relation, arguments: leaves, span }
}
