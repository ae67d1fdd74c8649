//! A recursive-descent parser with one token of lookahead.

mod rule;
mod term;

use super::ast::{Definition, Head, Literal, Name, Premise, Rule, Signature, Term, Unit};
use super::token::Token;
use crate::Context;
use logos::{Lexer, Logos};
use tercet_model::{Comparison, Diagnostic, FileId, Op, Span, Value, nearest};

type Parsed<T> = Result<T, Diagnostic>;

const DIRECTIVES: [&str; 11] = [
    "#show",
    "#const",
    "#include",
    "#defined",
    "#external",
    "#program",
    "#minimize",
    "#maximize",
    "#heuristic",
    "#count",
    "#sum",
];

pub struct Parser<'a> {
    lexer: Lexer<'a, Token>,
    file: FileId,
    context: &'a mut Context,
    token: Token,
    /// The place of `token`, and of the one before it.
    span: Span,
    previous: Span,
    depth: usize,
}

/// A file that a program asks for.
pub struct Include {
    pub path: String,
    pub span: Span,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, file: FileId, context: &'a mut Context) -> Parser<'a> {
        let span = Span::new(file, 0..0);
        let lexer = Token::lexer(text);
        let mut parser = Parser { lexer, file, context, token: Token::End, span, previous: span, depth: 0 };
        parser.advance();
        parser
    }

    /// Adds the file's statements to `unit`.
    pub fn program(mut self, unit: &mut Unit) -> Parsed<Vec<Include>> {
        let mut includes = Vec::new();
        while self.token != Token::End {
            match self.token {
                Token::Directive => self.directive(unit, &mut includes)?,
                _ => unit.rules.push(self.rule()?),
            }
        }
        Ok(includes)
    }

    /// The whole text as one atom.
    pub fn goal(mut self) -> Parsed<Literal> {
        let atom = self.atom()?;
        self.take(Token::Mark('.'));
        self.expect(Token::End, "the end of the query, which is one atom")?;
        Ok(atom)
    }

    /// The whole text as `name=term`.
    pub fn setting(mut self) -> Parsed<Definition> {
        let definition = self.definition()?;
        self.expect(Token::End, "the end of the value")?;
        Ok(definition)
    }

    fn advance(&mut self) {
        self.previous = self.span;
        (self.token, self.span) = match self.lexer.next() {
            Some(token) => (token.unwrap_or(Token::Unknown), Span::new(self.file, self.lexer.span())),
            None => (Token::End, Span { start: self.span.end, ..self.span }),
        };
    }

    fn text(&self) -> &'a str {
        self.lexer.slice()
    }

    fn take(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn at(&self, marks: &str) -> bool {
        matches!(self.token, Token::Mark(mark) if marks.contains(mark))
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        if self.take(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    fn mark(&mut self, mark: char) -> Parsed<()> {
        if self.take(Token::Mark(mark)) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let error = match self.token {
            Token::End => Diagnostic::fault(format!("expected {wanted}, but the text ends here")),
            Token::OpenComment => Diagnostic::fault("this comment is never closed").help("end it with `*%`"),
            Token::Unknown if self.text().starts_with('"') => {
                Diagnostic::fault("this string is never closed").help("end it with `\"` on the same line")
            }
            _ => Diagnostic::fault(format!("expected {wanted}, found `{}`", self.text())),
        };
        error.at(self.span)
    }

    fn unsupported(&self, feature: &str, span: Span) -> Diagnostic {
        Diagnostic::fault(format!("{feature} are not supported")).at(span)
    }

    /// Items with `separator` between them, or none if one of the marks in `ends` comes first.
    fn list<T>(&mut self, separator: char, ends: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.at(ends) {
            return Ok(Vec::new());
        }
        let mut items = vec![item(self)?];
        while self.take(Token::Mark(separator)) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn identifier(&mut self) -> Parsed<Value> {
        let text = self.text();
        self.expect(Token::Identifier, "a name that starts with a small letter")?;
        Ok(self.context.store.symbol(text))
    }

    fn directive(&mut self, unit: &mut Unit, includes: &mut Vec<Include>) -> Parsed<()> {
        let (start, name) = (self.span, self.text());
        self.advance();
        match name {
            "#show" => self.show(start, unit)?,
            "#const" => {
                let mut definition = self.definition()?;
                self.mark('.')?;
                if self.take(Token::Mark('[')) {
                    if !["default", "override"].contains(&self.text()) {
                        return Err(self.unexpected("`default` or `override`"));
                    }
                    definition.overrides = self.text() == "override";
                    self.advance();
                    self.mark(']')?;
                }
                unit.constants.push(definition);
            }
            "#defined" => {
                unit.defined.push(self.signature().ok_or_else(|| self.unexpected("a predicate, as in `edge/2.`"))?);
            }
            "#include" if self.token == Token::Compare(Comparison::Less) => {
                return Err(self.unsupported("multi-shot programs", start).help("only files can be included"));
            }
            "#include" => {
                includes.push(Include { span: self.span, path: self.string()? });
                self.mark('.')?;
            }
            "#external" => {
                let (atom, body) = (self.atom()?, self.directive_body()?);
                let mut value = Term::Value(self.context.store.symbol("false"));
                if self.take(Token::Mark('[')) {
                    value = self.term()?;
                    self.mark(']')?;
                }
                unit.rules.push(Rule { head: Head::External(atom, value), body, span: start.to(self.previous) });
            }
            "#minimize" | "#minimise" => self.optimization(false, start, unit)?,
            "#maximize" | "#maximise" => self.optimization(true, start, unit)?,
            "#program" => self.part(start)?,
            "#heuristic" => {
                self.atom()?;
                self.directive_body()?;
                self.mark('[')?;
                self.cost()?;
                self.mark(']')?;
                self.ignore(name, start, "it steers the search, and changes no answer");
            }
            "#project" => {
                if self.signature().is_none() {
                    self.atom()?;
                    self.directive_body()?;
                }
                self.ignore(name, start, "every model is given, as in clingo without `--project`");
            }
            "#script" => return Err(self.unsupported("scripts", start)),
            "#theory" => return Err(self.unsupported("theory atoms", start)),
            "#edge" => return Err(self.unsupported("`#edge` directives", start).help("state acyclicity with rules")),
            _ => {
                let error = Diagnostic::fault(format!("`{name}` is not a directive")).at(start);
                return Err(match nearest(name, DIRECTIVES) {
                    Some(other) => error.help(format!("did you mean `{other}`?")),
                    None => error,
                });
            }
        }
        Ok(())
    }

    fn ignore(&mut self, name: &str, start: Span, effect: &str) {
        let warning = Diagnostic::warning(format!("`{name}` is ignored")).at(start.to(self.previous));
        self.context.warnings.push(warning.help(effect));
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let (start, name) = (self.span, self.identifier()?);
        self.expect(Token::Compare(Comparison::Equal), "`=`")?;
        Ok(Definition { name, term: self.term()?, overrides: false, span: start.to(self.previous) })
    }

    /// Takes `name/arity.` if that is what comes next.
    fn signature(&mut self) -> Option<(Signature, Span)> {
        let before = (self.lexer.clone(), self.token, self.span, self.previous);
        let negated = self.take(Token::Mark('-'));
        let name = self.text();
        if self.take(Token::Identifier)
            && self.take(Token::Mark('/'))
            && let (Ok(arity), span) = (self.text().parse::<u16>(), before.2.to(self.span))
            && self.take(Token::Number)
            && self.take(Token::Mark('.'))
        {
            let name = Name { symbol: self.context.store.symbol(name), negated };
            return Some((Signature { name, arity: arity.into() }, span));
        }
        (self.lexer, self.token, self.span, self.previous) = before;
        None
    }

    fn show(&mut self, start: Span, unit: &mut Unit) -> Parsed<()> {
        let signature = self.signature();
        if signature.is_some() || self.take(Token::Mark('.')) {
            unit.shown.get_or_insert_default().extend(signature);
        } else {
            let (head, body) = (Head::Show(self.term()?), self.directive_body()?);
            unit.rules.push(Rule { head, body, span: start.to(self.previous) });
        }
        Ok(())
    }

    fn directive_body(&mut self) -> Parsed<Vec<Premise>> {
        if self.take(Token::Mark(':')) { self.body() } else { self.mark('.').map(|()| Vec::new()) }
    }

    fn optimization(&mut self, maximize: bool, start: Span, unit: &mut Unit) -> Parsed<()> {
        self.mark('{')?;
        let elements = self.list(';', "}", |parser| Ok((parser.cost()?, parser.condition()?)))?;
        self.mark('}')?;
        self.mark('.')?;
        let span = start.to(self.previous);
        for (mut cost, condition) in elements {
            if maximize {
                cost[0] = Term::Apply(Op::Complement, vec![cost[0].clone()], span);
            }
            let body = condition.into_iter().map(Premise::Literal).collect();
            unit.rules.push(Rule { head: Head::Cost(cost), body, span });
        }
        Ok(())
    }

    fn part(&mut self, start: Span) -> Parsed<()> {
        let base = self.text() == "base";
        self.identifier()?;
        let parameters = self.take(Token::Mark('(')) && !self.take(Token::Mark(')'));
        if !base || parameters {
            let error = self.unsupported("multi-shot programs", start.to(self.previous));
            return Err(error.help("the only program part is `base`, without parameters"));
        }
        self.mark('.')
    }
}
