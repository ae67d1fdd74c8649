//! Rules, literals and aggregates.

use super::{Parsed, Parser};
use crate::clingo::ast::{Aggregate, Conditional, Element, Formula, Head, Literal, Name, Premise, Rule, Term};
use crate::clingo::token::Token;
use tercet_model::search::Sign;
use tercet_model::{Comparison, Diagnostic, Op, Span, Value};

/// What both a head and a part of a body start with.
enum Start {
    Literal(Literal),
    Aggregate(Aggregate),
}

impl Parser<'_> {
    pub(super) fn rule(&mut self) -> Parsed<Rule> {
        let start = self.span;
        let (head, body) = if self.take(Token::WeakIf) {
            let body = self.body()?;
            self.mark('[')?;
            let cost = self.cost()?;
            self.mark(']')?;
            (Head::Cost(cost), body)
        } else {
            let head = if self.token == Token::If { Head::Disjunction(Vec::new()) } else { self.head()? };
            if self.take(Token::If) {
                (head, self.body()?)
            } else {
                self.expect(Token::Mark('.'), "`.` or `:-`")?;
                (head, Vec::new())
            }
        };
        Ok(Rule { head, body, span: start.to(self.previous) })
    }

    /// `weight@priority,term...`, as three terms.
    pub(super) fn cost(&mut self) -> Parsed<Vec<Term>> {
        let weight = self.term()?;
        let priority = if self.take(Token::Mark('@')) { self.term()? } else { Term::Value(Value::ZERO) };
        let key = match self.take(Token::Mark(',')) {
            true => Term::Function(Value::TUPLE, self.list(',', "", Self::term)?),
            false => Term::Value(Value::TUPLE),
        };
        Ok(vec![weight, priority, key])
    }

    fn head(&mut self) -> Parsed<Head> {
        let start = self.span;
        let mut literal = match self.start(true)? {
            Start::Aggregate(aggregate) if aggregate.sign == Sign::Positive => return Ok(Head::Aggregate(aggregate)),
            Start::Aggregate(_) => return Err(Diagnostic::fault("an aggregate in a head cannot be negated").at(start)),
            Start::Literal(literal) if !self.at(":;|,") => return Ok(Head::Literal(literal)),
            Start::Literal(literal) => literal,
        };
        let mut disjuncts = Vec::new();
        loop {
            disjuncts.push(Conditional { literal, condition: self.condition()? });
            if !self.at(";|,") {
                return Ok(Head::Disjunction(disjuncts));
            }
            self.advance();
            literal = self.literal()?;
        }
    }

    /// A body and its full stop.
    pub(super) fn body(&mut self) -> Parsed<Vec<Premise>> {
        let mut body = Vec::new();
        while !self.take(Token::Mark('.')) {
            if !body.is_empty() && !self.take(Token::Mark(',')) {
                self.expect(Token::Mark(';'), "`,` or `.`")?;
            }
            body.push(match self.start(false)? {
                Start::Aggregate(aggregate) => Premise::Aggregate(aggregate),
                Start::Literal(literal) if !self.at(":") => Premise::Literal(literal),
                Start::Literal(literal) => Premise::Conditional(Conditional { literal, condition: self.condition()? }),
            });
        }
        Ok(body)
    }

    /// The literals after a colon, if one comes next.
    pub(super) fn condition(&mut self) -> Parsed<Vec<Literal>> {
        if !self.take(Token::Mark(':')) || self.token == Token::If {
            return Ok(Vec::new());
        }
        self.list(',', ";}.", Self::literal)
    }

    fn at_aggregate(&self) -> bool {
        matches!(self.token, Token::Mark('{') | Token::Function(_))
    }

    fn sign(&mut self) -> Sign {
        match (self.take(Token::Not), self.take(Token::Not)) {
            (false, _) => Sign::Positive,
            (true, false) => Sign::Negated,
            (true, true) => Sign::DoublyNegated,
        }
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let Token::Compare(comparison) = self.token else { return None };
        self.advance();
        Some(comparison)
    }

    fn start(&mut self, in_head: bool) -> Parsed<Start> {
        let (start, sign) = (self.span, self.sign());
        if self.at_aggregate() {
            return self.aggregate(sign, Vec::new(), in_head).map(Start::Aggregate);
        }
        if matches!(self.token, Token::Truth(_)) {
            return self.signed_literal(start, sign).map(Start::Literal);
        }
        let (first, comparison) = (self.first_term()?, self.comparison());
        if self.at_aggregate() {
            let guard = (comparison.unwrap_or(Comparison::LessOrEqual).mirrored(), first);
            return self.aggregate(sign, vec![guard], in_head).map(Start::Aggregate);
        }
        self.finish_literal(start, sign, first, comparison).map(Start::Literal)
    }

    fn first_term(&mut self) -> Parsed<Term> {
        if self.at(".,;:)}]") || matches!(self.token, Token::End | Token::If | Token::Directive) {
            return Err(self.unexpected("a literal"));
        }
        self.term()
    }

    fn literal(&mut self) -> Parsed<Literal> {
        let (start, sign) = (self.span, self.sign());
        self.signed_literal(start, sign)
    }

    pub(super) fn atom(&mut self) -> Parsed<Literal> {
        let (start, term) = (self.span, self.first_term()?);
        self.finish_literal(start, Sign::Positive, term, None)
    }

    fn signed_literal(&mut self, start: Span, sign: Sign) -> Parsed<Literal> {
        if let Token::Truth(truth) = self.token {
            self.advance();
            return Ok(Literal { sign, formula: Formula::Truth(truth), span: start.to(self.previous) });
        }
        let (first, comparison) = (self.first_term()?, self.comparison());
        self.finish_literal(start, sign, first, comparison)
    }

    fn finish_literal(
        &mut self,
        start: Span,
        sign: Sign,
        first: Term,
        mut next: Option<Comparison>,
    ) -> Parsed<Literal> {
        let formula = if next.is_some() {
            let (mut terms, mut comparisons) = (vec![first], Vec::new());
            while let Some(comparison) = next {
                comparisons.push(comparison);
                terms.push(self.term()?);
                next = self.comparison();
            }
            Formula::Chain(terms, comparisons)
        } else {
            self.as_atom(first).ok_or_else(|| {
                let error = Diagnostic::fault("expected an atom, found a term").at(start.to(self.previous));
                error.help("an atom starts with a small letter, as in `edge(X,Y)`")
            })?
        };
        Ok(Literal { sign, formula, span: start.to(self.previous) })
    }

    fn as_atom(&self, term: Term) -> Option<Formula> {
        let (negated, term) = match term {
            Term::Apply(Op::Complement, mut inner, _) => (true, inner.pop()?),
            term => (false, term),
        };
        let alternatives = match term {
            Term::Pool(alternatives) => alternatives,
            term => vec![term],
        };
        let (mut name, mut lists) = (None, Vec::with_capacity(alternatives.len()));
        for alternative in alternatives {
            let (symbol, arguments) = match alternative {
                Term::Value(symbol) => (symbol, Vec::new()),
                Term::Function(symbol, arguments) => (symbol, arguments),
                _ => return None,
            };
            let named = matches!(self.context.store.term(symbol), tercet_model::Term::Symbol(text) if !text.is_empty());
            if !named || *name.get_or_insert(symbol) != symbol {
                return None;
            }
            lists.push(arguments);
        }
        Some(Formula::Atom(Name { symbol: name?, negated }, lists))
    }

    fn aggregate(&mut self, sign: Sign, mut guards: Vec<(Comparison, Term)>, in_head: bool) -> Parsed<Aggregate> {
        let mut function = None;
        if let Token::Function(named) = self.token {
            function = Some(named);
            self.advance();
        }
        self.mark('{')?;
        let elements = self.list(';', "}", |parser| {
            let mut element = Element::default();
            if function.is_some() {
                element.tuple = parser.list(',', ":", Self::term)?;
            }
            if function.is_some() && in_head {
                parser.mark(':')?;
            }
            if function.is_none() || in_head {
                element.literal = Some(parser.literal()?);
            }
            Ok(Element { condition: parser.condition()?, ..element })
        })?;
        self.expect(Token::Mark('}'), "`;` or `}`")?;
        let comparison = self.comparison();
        if comparison.is_some() || !(self.at(".,;") || matches!(self.token, Token::If | Token::End)) {
            guards.push((comparison.unwrap_or(Comparison::LessOrEqual), self.term()?));
        }
        Ok(Aggregate { sign, function, elements, guards })
    }
}
