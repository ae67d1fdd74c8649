//! Terms, by precedence climbing.

use super::{Parsed, Parser};
use crate::clingo::ast::Term;
use crate::clingo::token::Token;
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::{Diagnostic, Op, Value, bounds};

const UNARY: u8 = 8;

/// A term, and how many levels it has.
type Measured<T = Term> = (T, usize);

impl Parser<'_> {
    pub(super) fn term(&mut self) -> Parsed<Term> {
        Ok(self.term_above(0)?.0)
    }

    /// The precedence of the operator that comes next, and its operation unless it makes an interval.
    fn operator(&self) -> Option<(u8, Option<Arithmetic>)> {
        let (precedence, operation) = match self.token {
            Token::Dots => return Some((1, None)),
            Token::Mark('^') => (2, Arithmetic::BitXor),
            Token::Mark('?') => (3, Arithmetic::BitOr),
            Token::Mark('&') => (4, Arithmetic::BitAnd),
            Token::Mark('+') => (5, Arithmetic::Add),
            Token::Mark('-') => (5, Arithmetic::Subtract),
            Token::Mark('*') => (6, Arithmetic::Multiply),
            Token::Mark('/') => (6, Arithmetic::Divide),
            Token::Mark('\\') => (6, Arithmetic::Remainder),
            Token::Power => (7, Arithmetic::Power),
            _ => return None,
        };
        Some((precedence, Some(operation)))
    }

    fn check_depth(&self, depth: usize) -> Parsed<()> {
        bounds::NESTING.check(depth).map_err(|error| error.at(self.span))
    }

    fn term_above(&mut self, least: u8) -> Parsed<Measured> {
        self.depth += 1;
        self.check_depth(self.depth)?;
        let start = self.span;
        let (mut left, mut height) = self.operand()?;
        while let Some((precedence, operation)) = self.operator().filter(|&(precedence, _)| precedence > least) {
            self.advance();
            let (right, other) = self.term_above(precedence - u8::from(operation == Some(Arithmetic::Power)))?;
            height = height.max(other) + 1;
            self.check_depth(height)?;
            left = match operation {
                Some(operation) => Term::Apply(checked(operation), vec![left, right], start.to(self.previous)),
                None => Term::Interval(vec![left, right]),
            };
        }
        self.depth -= 1;
        self.check_depth(height)?;
        Ok((left, height))
    }

    fn operand(&mut self) -> Parsed<Measured> {
        let start = self.span;
        let (op, (inner, height)) = match self.token {
            Token::Mark(mark @ ('-' | '~')) => {
                self.advance();
                (if mark == '-' { Op::Complement } else { checked(Arithmetic::BitNot) }, self.term_above(UNARY)?)
            }
            Token::Mark('|') => {
                self.advance();
                let alternatives = self.list(';', "", |parser| parser.term_above(0))?;
                self.mark('|')?;
                (checked(Arithmetic::Absolute), pool(alternatives))
            }
            Token::Mark('(') => return self.compound(Value::TUPLE),
            Token::Identifier => {
                let name = self.identifier()?;
                return if self.at("(") { self.compound(name) } else { Ok((Term::Value(name), 1)) };
            }
            _ => return Ok((self.leaf()?, 1)),
        };
        Ok((Term::Apply(op, vec![inner], start.to(self.previous)), height + 1))
    }

    /// Parenthesised lists of arguments, as function terms, tuples or plain terms.
    fn compound(&mut self, functor: Value) -> Parsed<Measured> {
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.at(";") {
            self.advance();
            let (mut arguments, mut height, mut comma) = (Vec::new(), 0, false);
            while !self.at(";)") || (comma && functor != Value::TUPLE) {
                let (argument, other) = self.term_above(0)?;
                arguments.push(argument);
                height = height.max(other);
                comma = self.take(Token::Mark(','));
                if !comma {
                    break;
                }
            }
            alternatives.push(match arguments.len() {
                0 => (Term::Value(functor), 1),
                1 if functor == Value::TUPLE && !comma => (arguments.remove(0), height),
                _ => (Term::Function(functor, arguments), height + 1),
            });
        }
        self.expect(Token::Mark(')'), "`,` or `)`")?;
        Ok(pool(alternatives))
    }

    fn leaf(&mut self) -> Parsed<Term> {
        let term = match self.token {
            Token::Variable => Term::Variable(self.context.store.symbol(self.lexer.slice()), self.span),
            Token::Anonymous => Term::Anonymous(self.span),
            Token::Infimum => Term::Value(Value::LEAST),
            Token::Supremum => Term::Value(Value::GREATEST),
            Token::Number => Term::Value(self.number()?),
            Token::String => {
                let text = self.string()?;
                return Ok(Term::Value(self.context.store.intern(tercet_model::Term::String(&text))));
            }
            Token::Mark('@') => return Err(self.unsupported("scripts and their `@` functions", self.span)),
            Token::Mark('&') => return Err(self.unsupported("theory atoms", self.span)),
            _ => return Err(self.unexpected("a term")),
        };
        self.advance();
        Ok(term)
    }

    fn number(&mut self) -> Parsed<Value> {
        let number = match self.text().split_at_checked(2) {
            Some(("0x", digits)) => i64::from_str_radix(digits, 16),
            Some(("0o", digits)) => i64::from_str_radix(digits, 8),
            Some(("0b", digits)) => i64::from_str_radix(digits, 2),
            Some((first, _)) if first.starts_with('0') => {
                let error = Diagnostic::fault("a number cannot start with 0").at(self.span);
                return Err(error.help("drop the zeros, or quote it as a string"));
            }
            _ => self.text().parse(),
        };
        let number = number.map_err(|_| Diagnostic::fault("this number does not fit in 64 bits").at(self.span))?;
        Ok(self.context.store.int(number))
    }

    pub(super) fn string(&mut self) -> Parsed<String> {
        let quoted = self.text();
        self.expect(Token::String, "a string in double quotes")?;
        let (mut text, mut letters) = (String::new(), quoted[1..quoted.len() - 1].chars());
        while let Some(letter) = letters.next() {
            text.push(match if letter == '\\' { letters.next() } else { None } {
                None => letter,
                Some('n') => '\n',
                Some(escaped @ ('\\' | '"')) => escaped,
                Some(other) => {
                    let error = Diagnostic::fault(format!("`\\{other}` is not an escape")).at(self.previous);
                    return Err(error.help(r#"a string may hold `\n`, `\\` and `\"`"#));
                }
            });
        }
        Ok(text)
    }
}

fn checked(operation: Arithmetic) -> Op {
    Op::Arithmetic(operation, Domain::Checked)
}

fn pool(mut alternatives: Vec<Measured>) -> Measured {
    if alternatives.len() == 1 {
        return alternatives.remove(0);
    }
    let height = alternatives.iter().map(|&(_, height)| height + 1).max().unwrap_or(1);
    (Term::Pool(alternatives.into_iter().map(|(term, _)| term).collect()), height)
}
