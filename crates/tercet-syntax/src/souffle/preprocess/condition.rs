//! The conditions of `#if` and its kin, which are C's integer expressions.

use super::{Preprocessor, macro_name};
use crate::souffle::token::{Kind, Token, scan};
use crate::souffle::wording::too_deep;
use tercet_model::bounds;
use tercet_model::{Diagnostic, Span};

/// Infix operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 11] = [
    &["?"],
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

impl Preprocessor<'_> {
    pub(super) fn condition(&mut self, directive: &Token, line: &[Token], span: Span) -> Result<bool, Diagnostic> {
        if directive.text.ends_with("def") {
            return Ok(self.macros.contains_key(&macro_name(line, span)?.text) == directive.is("ifdef"));
        }
        let line = as_in_c(line)?;
        let (mut tokens, mut rest) = (Vec::new(), &line[..]);
        while let [first, after @ ..] = rest {
            if !first.is("defined") {
                tokens.push(first.clone());
                rest = after;
                continue;
            }
            let (name, used) = match after {
                [open, _, close, ..] if open.is("(") && close.is(")") => (macro_name(&after[1..], span)?, 3),
                _ => (macro_name(after, first.span)?, 1),
            };
            let truth = if self.macros.contains_key(&name.text) { "1" } else { "0" };
            tokens.push(Token::new(Kind::Number, truth, name.span));
            rest = &after[used..];
        }
        let tokens = as_in_c(&self.expand_all(&tokens, span)?)?;
        let mut reader = Reader { rest: &tokens, span };
        let value = reader.expression(0, 0)?;
        if !reader.rest.is_empty() {
            return Err(reader.expected("an operator"));
        }
        Ok(value.ok_or_else(|| Diagnostic::fault("division by zero in this condition").at(span))? != 0)
    }
}

/// Splits the tokens that C reads as two: names with `?` in them, and `:-`.
fn as_in_c(line: &[Token]) -> Result<Vec<Token>, Diagnostic> {
    let mut tokens = Vec::new();
    for token in line {
        if token.is(":-") || (token.kind == Kind::Word && token.text.contains('?')) {
            tokens.extend(scan(&token.text.replace('?', " ? ").replace(':', ": "), token.span)?);
        } else {
            tokens.push(token.clone());
        }
    }
    Ok(tokens)
}

/// Evaluates as it reads. A value is `None` after a division by zero, which matters only if the value does.
struct Reader<'a> {
    rest: &'a [Token],
    span: Span,
}

impl Reader<'_> {
    fn expected(&self, what: &str) -> Diagnostic {
        let span = self.rest.first().map_or(self.span, |token| token.span);
        Diagnostic::fault(format!("expected {what} in this condition")).at(span)
    }

    fn expect(&mut self, mark: &str) -> Result<(), Diagnostic> {
        if !self.rest.first().is_some_and(|token| token.is(mark)) {
            return Err(self.expected(&format!("`{mark}`")));
        }
        self.rest = &self.rest[1..];
        Ok(())
    }

    fn expression(&mut self, loosest: usize, depth: usize) -> Result<Option<i64>, Diagnostic> {
        let mut left = self.operand(depth + 1)?;
        while let [operator, rest @ ..] = self.rest
            && let Some(level) = (loosest..LEVELS.len()).find(|&level| LEVELS[level].contains(&&*operator.text))
        {
            self.rest = rest;
            left = if operator.is("?") {
                let yes = self.expression(0, depth + 1)?;
                self.expect(":")?;
                let no = self.expression(0, depth + 1)?;
                left.and_then(|test| if test != 0 { yes } else { no })
            } else {
                let right = self.expression(level + 1, depth + 1)?;
                left.and_then(|left| apply(&operator.text, left, right))
            };
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Result<Option<i64>, Diagnostic> {
        if depth > bounds::NESTING.most {
            return Err(too_deep(self.span));
        }
        let missing = self.expected("an integer");
        let [token, rest @ ..] = self.rest else { return Err(missing) };
        self.rest = rest;
        Ok(match (token.kind, &*token.text) {
            (_, "(") => {
                let value = self.expression(0, depth)?;
                self.expect(")")?;
                value
            }
            (_, "!") => self.operand(depth + 1)?.map(|value| i64::from(value == 0)),
            (_, "~") => self.operand(depth + 1)?.map(|value| !value),
            (_, "-") => self.operand(depth + 1)?.map(i64::wrapping_neg),
            (_, "+") => self.operand(depth + 1)?,
            (Kind::Word, _) => Some(0),
            (Kind::Number, text) => Some(integer(text).ok_or(missing)?),
            _ => return Err(missing),
        })
    }
}

fn integer(text: &str) -> Option<i64> {
    let text = text.to_ascii_lowercase();
    let text = text.trim_end_matches(['u', 'l']);
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x', ..] => (&text[2..], 16),
        [b'0', b'b', ..] => (&text[2..], 2),
        [b'0', ..] => (text, 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok().map(|bits| bits as i64)
}

fn apply(operator: &str, left: i64, right: Option<i64>) -> Option<i64> {
    Some(match operator {
        "||" => i64::from(left != 0 || right? != 0),
        "&&" => i64::from(left != 0 && right? != 0),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => i64::from(left == right?),
        "!=" => i64::from(left != right?),
        "<" => i64::from(left < right?),
        "<=" => i64::from(left <= right?),
        ">" => i64::from(left > right?),
        ">=" => i64::from(left >= right?),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}
