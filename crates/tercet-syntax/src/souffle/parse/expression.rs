//! Expressions, by precedence climbing.

use super::{Parsed, Parser};
use crate::souffle::ast::{Aggregate, Aggregator, Expr, Form, Formula, Reach};
use crate::souffle::functor::{Functor, Operation, PREFIX_LEVEL};
use crate::souffle::numeral::Numeral;
use crate::souffle::token::Kind;
use crate::souffle::wording::{counted, too_deep, unsupported};
use tercet_model::bounds;
use tercet_model::ops::Arithmetic;
use tercet_model::{Diagnostic, Span};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.binding_from(0)
    }

    /// An expression whose infix operators bind at `level` or tighter.
    fn binding_from(&mut self, level: u8) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.token.span;
            let mut left = parser.operand()?;
            while let Some((functor, own)) = Functor::infix(&parser.token.text).filter(|&(_, own)| own >= level) {
                parser.advance();
                let to_the_right = functor.operation == Operation::Arithmetic(Arithmetic::Power);
                let right = parser.binding_from(own + u8::from(!to_the_right))?;
                left = parser.made(Form::Call(functor, vec![left, right]), start)?;
            }
            Ok(left)
        })
    }

    fn made(&self, form: Form, start: Span) -> Parsed<Expr> {
        let (mut expr, mut height) = (Expr { form, span: self.since(start), height: 0 }, 0);
        let mut measure = |inner: &Expr| height = height.max(inner.height + 1);
        match &expr.form {
            Form::Aggregate(aggregate) => aggregate.walk(Reach::Outside, &mut measure),
            _ => expr.arguments().iter().for_each(measure),
        }
        expr.height = height;
        if height as usize > bounds::NESTING.most { Err(too_deep(self.previous)) } else { Ok(expr) }
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let (kind, start) = (self.token.kind, self.token.span);
        let form = match kind {
            Kind::Text => Form::Text(self.string()?.text),
            Kind::Number => Form::Number(self.numeral()?),
            Kind::Word if self.at_name() => self.variable()?,
            _ if self.eat("(") => {
                let inner = self.expression()?;
                return self.expect(")").map(|()| inner);
            }
            _ if self.at("[") => Form::Record(self.listed(["[", "]"], Self::expression)?),
            _ if self.eat("_") => Form::Wildcard,
            _ if self.eat("nil") => Form::Nil,
            _ if self.eat("$") => self.branch()?,
            _ => self.operation()?,
        };
        self.made(form, start)
    }

    fn numeral(&mut self) -> Parsed<Numeral> {
        let token = self.advance();
        Numeral::parse(&token.text).ok_or_else(|| {
            let error = Diagnostic::fault(format!("`{}` is not a number", token.text)).at(token.span);
            error.help("numbers are written like 12, 12u, 0xC, 0b1100, 1.5 or 10.0.0.255")
        })
    }

    fn variable(&mut self) -> Parsed<Form> {
        let name = self.advance();
        if self.at("(") {
            let error = Diagnostic::fault(format!("`{}` is no built-in functor", name.text)).at(name.span);
            return Err(error.help(format!("a branch of an algebraic type is written `${}(...)`", name.text)));
        }
        Ok(Form::Variable(name.text))
    }

    /// What follows `$`: a branch, or nothing in the older spelling of `autoinc()`.
    fn branch(&mut self) -> Parsed<Form> {
        if !self.at_name() {
            return Ok(Form::Call(Functor { name: "$", operation: Operation::Counter }, Vec::new()));
        }
        let qualified = self.peek(1).is(".") && !self.peek(2).spaced;
        let name = if qualified { self.qualified_name("a branch's name")? } else { self.name("a branch's name")? };
        let arguments = if self.at("(") { self.listed(["(", ")"], Self::expression)? } else { Vec::new() };
        Ok(Form::Branch(Box::new(name), arguments))
    }

    fn operation(&mut self) -> Parsed<Form> {
        let (word, start) = (self.token.text.clone(), self.token.span);
        if let Some(functor) = Functor::prefix(&word) {
            self.advance();
            let operand = self.binding_from(PREFIX_LEVEL)?;
            return Ok(match operand.form {
                Form::Number(numeral) if &*word == "-" && !numeral.negative => Form::Number(numeral.negated()),
                _ => Form::Call(functor, vec![operand]),
            });
        }
        match &*word {
            "@" => return Err(self.foreign()),
            "recursive_iteration_cnt" => return Err(unsupported("`recursive_iteration_cnt`", start)),
            _ => {}
        }
        let called = self.token.kind == Kind::Word && self.peek(1).is("(");
        if let Some(aggregator) = Aggregator::ALL.into_iter().find(|aggregator| *aggregator.name() == *word)
            && !(called && Functor::named(&word).is_some() && self.bracket(1).1)
            && !matches!(&*self.peek(1).text, "," | ")" | "]" | "=" | ".")
        {
            return self.aggregate(aggregator);
        }
        match Functor::named(&word) {
            Some((functor, counts)) if called => {
                self.advance();
                let arguments = self.listed(["(", ")"], Self::expression)?;
                if counts.contains(&arguments.len()) {
                    return Ok(Form::Call(functor, arguments));
                }
                let fewer = if counts.start() < counts.end() { format!("{} or ", counts.start()) } else { "".into() };
                let message =
                    format!("`{word}` takes {fewer}{}, not {}", counted(*counts.end(), "argument"), arguments.len());
                Err(Diagnostic::fault(message).at(self.since(start)))
            }
            None if called && self.eat("as") => {
                self.advance();
                let value = self.expression()?;
                self.expect(",")?;
                let sort = self.qualified_name("a type")?;
                self.expect(")").map(|()| Form::Cast(Box::new(value), Box::new(sort)))
            }
            _ => self.name("a variable, a constant or an expression").map(|name| Form::Variable(name.text)),
        }
    }

    fn foreign(&mut self) -> Diagnostic {
        let start = self.advance().span;
        let what = if self.eat("@") { "aggregate" } else { "functor" };
        match self.name("a functor's name") {
            Ok(name) => unsupported(&format!("the {what} `@{name}` from a C library"), self.since(start))
                .help("compute its values beforehand, and read them as a relation"),
            Err(error) => error,
        }
    }

    fn aggregate(&mut self, aggregator: Aggregator) -> Parsed<Form> {
        let start = self.advance().span;
        self.aggregate_depth += 1;
        bounds::AGGREGATE_NESTING.check(self.aggregate_depth).map_err(|error| error.at(start))?;
        let counts = aggregator == Aggregator::Count;
        let target = if counts || self.at(":") { None } else { Some(self.expression()?) };
        if (target.is_none() && !counts) || !self.eat(":") {
            let example =
                format!("write it like `{}{} : {{ a(x) }}`", aggregator.name(), if counts { "" } else { " x" });
            return Err(self.expected(if self.at(":") { "the value to aggregate" } else { "`:`" }).help(example));
        }
        let braced = self.eat("{");
        let body = if braced { self.body()? } else { Formula::Atom(self.atom()?) };
        if braced {
            self.expect("}")?;
        }
        self.aggregate_depth -= 1;
        Ok(Form::Aggregate(Box::new(Aggregate { aggregator, target, body, span: self.since(start) })))
    }
}
