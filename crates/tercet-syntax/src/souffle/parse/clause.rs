//! Facts, rules and their bodies.

use super::{Parsed, Parser};
use crate::souffle::ast::{Atom, Clause, Formula};
use crate::souffle::functor::Functor;
use crate::souffle::token::Kind;
use crate::souffle::wording::counted;
use tercet_model::ops::TextOp;
use tercet_model::{Comparison, Diagnostic};

fn comparison(text: &str) -> Option<Comparison> {
    match text {
        "=" => Some(Comparison::Equal),
        "!=" => Some(Comparison::NotEqual),
        "<" => Some(Comparison::Less),
        "<=" => Some(Comparison::LessOrEqual),
        ">" => Some(Comparison::Greater),
        ">=" => Some(Comparison::GreaterOrEqual),
        _ => None,
    }
}

impl Parser<'_> {
    pub(super) fn clause(&mut self) -> Parsed<Clause> {
        let start = self.token.span;
        let heads = self.separated(",", |parser| {
            parser.annotations();
            parser.atom()
        })?;
        let subsumes = heads.len() == 1 && self.eat("<=");
        let dominant = if subsumes { Some(Box::new(Formula::Atom(self.atom()?))) } else { None };
        let mut body = None;
        if self.eat(":-") {
            self.annotations();
            body = Some(Box::new(self.body()?));
        } else if subsumes || heads.len() > 1 {
            return Err(self.expected("`:-`"));
        }
        if !self.eat(".") {
            let error = self.expected(if body.is_some() { "`,`, `;` or `.`" } else { "`.` or `:-`" });
            return Err(match self.token.kind {
                Kind::Word | Kind::Directive => error.labelled(self.previous, "a full stop may be missing after this"),
                _ => error,
            });
        }
        let span = self.since(start);
        if body.is_some() && self.eat(".plan") {
            self.separated(",", Self::join_order)?;
        }
        Ok(Clause { heads, dominant, body, span })
    }

    /// One entry of a `.plan`, which is a hint: the planner chooses its own orders.
    fn join_order(&mut self) -> Parsed<()> {
        let number = |parser: &mut Self| match parser.token.kind {
            Kind::Number => Ok(parser.advance()),
            _ => Err(parser.expected("a number")),
        };
        number(self)?;
        self.expect(":")?;
        self.listed(["(", ")"], number).map(drop)
    }

    pub(super) fn atom(&mut self) -> Parsed<Atom> {
        let name = self.qualified_name("a relation's name")?;
        if !self.at("(") {
            return Err(self.expected("`(`").help(format!("an atom without arguments is written `{name}()`")));
        }
        let arguments = self.listed(["(", ")"], Self::expression)?;
        Ok(Atom { span: self.since(name.span), name, arguments })
    }

    pub(super) fn body(&mut self) -> Parsed<Formula> {
        let conjunction = |parser: &mut Self| parser.separated(",", |p| p.nested(Self::literal)).map(Formula::All);
        self.separated(";", conjunction).map(Formula::Any)
    }

    fn literal(&mut self) -> Parsed<Formula> {
        let start = self.token.span;
        if self.eat("!") {
            return Ok(Formula::Not(Box::new(self.nested(Self::literal)?)));
        }
        if self.at("true") || self.at("false") {
            return Ok(Formula::Truth(self.advance().is("true")));
        }
        if self.at("match") || self.at("contains") {
            let word = self.advance();
            let sides = self.listed(["(", ")"], Self::expression)?.try_into().map_err(|given: Vec<_>| {
                let message = format!("`{}` takes {}, not {}", word.text, counted(2, "argument"), given.len());
                Diagnostic::fault(message).at(self.since(start))
            })?;
            return Ok(Formula::Test(if word.is("match") { TextOp::Matches } else { TextOp::Contains }, sides));
        }
        if self.at_name() && matches!(&*self.peek(1).text, "(" | ".") {
            return self.atom().map(Formula::Atom);
        }
        if self.at("not") && self.peek(1).kind == Kind::Word && Functor::infix(&self.peek(1).text).is_none() {
            return Err(Diagnostic::fault("`not` is no keyword").at(start).help("negation is written `!`"));
        }
        if self.at("(") && !self.opens_expression() {
            self.advance();
            let group = self.body()?;
            return self.expect(")").map(|()| group);
        }
        let left = self.expression()?;
        let Some(comparison) = comparison(&self.token.text) else {
            return Err(self.expected("a comparison, such as `=` or `<`"));
        };
        self.advance();
        Ok(Formula::Compare(comparison, [left, self.expression()?]))
    }

    /// Whether the parenthesis at hand groups an expression, and not literals: an operator follows it.
    fn opens_expression(&mut self) -> bool {
        let (close, _) = self.bracket(0);
        let after = &self.peek(close + 1).text;
        comparison(after).is_some() || Functor::infix(after).is_some()
    }
}
