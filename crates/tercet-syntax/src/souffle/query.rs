//! Goals from outside the program. Their arguments are patterns: variables, constants, records and branches.

use super::ast::{self, Form};
use super::emit::compound;
use super::kinds::{Kind, Kinds};
use super::parse;
use super::token::Lexer;
use super::wording::{unknown, wrong_count};
use crate::Context;
use tercet_model::ops::Scalar;
use tercet_model::{Atom, Diagnostic, Expr, FileId, Program, Query, Type, Value, Var};

pub fn read(goal: FileId, program: &Program, context: &mut Context) -> Result<Query, Diagnostic> {
    let mut lexer = Lexer::new(goal, context.sources.text(goal));
    let ast::Atom { name, arguments, span } = parse::goal(&mut || lexer.next().map(|(token, _)| token))?;
    let Some(relation) = program.named(&name.text).min_by_key(|&id| program[id].arity() != arguments.len()) else {
        if program.relations.iter().any(|relation| relation.name == *name.text) {
            let error = Diagnostic::fault(format!("`{name}` is inline, so it has no tuples of its own")).at(name.span);
            return Err(error.help("ask for a relation that uses it"));
        }
        let known = program.relations.iter().filter(|relation| !relation.auxiliary).map(|relation| &*relation.name);
        return Err(unknown("relation", &name, known, "a goal asks for a relation of the program"));
    };
    let columns: Vec<_> = program[relation].columns.iter().map(|column| column.kind).collect();
    let mut reader = Reader { program, context, variables: Vec::new() };
    let arguments = reader.patterns(&name.text, "column", &arguments, &columns, span)?;
    Ok(Query { atom: Atom { relation, arguments, span }, variables: reader.variables })
}

struct Reader<'a> {
    program: &'a Program,
    context: &'a mut Context,
    variables: Vec<String>,
}

impl Reader<'_> {
    fn patterns(
        &mut self,
        of: &str,
        noun: &str,
        exprs: &[ast::Expr],
        held: &[Type],
        span: tercet_model::Span,
    ) -> Result<Vec<Expr>, Diagnostic> {
        if exprs.len() != held.len() {
            return Err(wrong_count(of, held.len(), noun, exprs.len(), span));
        }
        exprs.iter().zip(held).map(|(expr, &held)| self.pattern(expr, held)).collect()
    }

    fn pattern(&mut self, expr: &ast::Expr, held: Type) -> Result<Expr, Diagnostic> {
        let (store, span) = (&mut self.context.store, expr.span);
        let constructors = match held {
            Type::Record(id) | Type::Variant(id) => &self.program.types[id.0 as usize][..],
            _ => &[],
        };
        Ok(match (&expr.form, Kind::of(held)) {
            (Form::Wildcard, _) => Expr::Wildcard,
            (Form::Variable(name), _) => {
                let place = self.variables.iter().take_while(|known| ***known != **name).count();
                if place == self.variables.len() {
                    self.variables.push(name.to_string());
                }
                Expr::Var(Var(place as u32))
            }
            (Form::Text(text), Some(Kind::Symbol) | None) => Expr::Const(store.symbol(text)),
            // Shells eat quotes, and digits can mean nothing else in a column of symbols.
            (Form::Number(_), Some(Kind::Symbol)) => Expr::Const(store.symbol(self.context.sources.quote(span))),
            (Form::Number(numeral), kind @ (Some(Kind::Scalar(_)) | None)) => {
                let own = numeral.fixed.unwrap_or(Scalar::Signed);
                let scalar = if let Some(Kind::Scalar(scalar)) = kind { scalar } else { own };
                Expr::Const(store.intern(numeral.term(scalar).ok_or_else(|| numeral.does_not_fit(scalar, span))?))
            }
            (Form::Nil, Some(Kind::Record) | None) => Expr::Const(Value::NIL),
            (Form::Record(fields), Some(Kind::Record)) => {
                let fields = self.patterns("[...]", "field", fields, &constructors[0].fields, span)?;
                compound(Value::TUPLE, fields, self.context)
            }
            (Form::Branch(name, fields), Some(Kind::Variant)) => {
                let names = || constructors.iter().filter_map(|branch| store.text(branch.functor));
                let Some(branch) = names().position(|known| *known == *name.text).map(|at| &constructors[at]) else {
                    let cure = format!("the branches here are {}", names().collect::<Vec<_>>().join(", "));
                    return Err(unknown("branch", name, names(), &cure));
                };
                let fields = self.patterns(&name.text, "field", fields, &branch.fields, span)?;
                compound(branch.functor, fields, self.context)
            }
            (Form::Call(..) | Form::Cast(..) | Form::Aggregate(_), _) => {
                let error = Diagnostic::fault("a goal holds only variables and constants").at(span);
                return Err(error.help("put text in double quotes, and computations in a rule"));
            }
            _ => return Err(Diagnostic::fault(format!("expected {} here", Kinds::from(held))).at(span)),
        })
    }
}
