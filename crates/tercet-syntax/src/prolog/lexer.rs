//! Prolog's tokens.

use std::borrow::Cow;
use tercet_model::{Diagnostic, FileId, Span};
use tercet_notation::prolog::{is_alphanumeric, is_symbol, starts_name};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    Name(Cow<'a, str>),
    Variable(&'a str),
    /// The size of an integer, which may be one more than `i64::MAX` after a minus sign.
    Int(u64),
    Float(f64),
    /// Text in double quotes or back quotes.
    Text(Cow<'a, str>),
    /// One of `( ) [ ] { } , |`.
    Mark(u8),
    FullStop,
    EndOfFile,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    pub text: &'a str,
    pub file: FileId,
    pub at: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn bump(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !test(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn error(&self, start: usize, message: &str) -> Diagnostic {
        Diagnostic::fault(message).at(Span::new(self.file, start..self.at))
    }

    /// Moves past white space and comments.
    pub fn skip_layout(&mut self) -> Result<(), Diagnostic> {
        loop {
            self.take_while(char::is_whitespace);
            let start = self.at;
            if self.eat("%") || (start == 0 && self.eat("#!")) {
                self.take_while(|c| c != '\n');
            } else if self.eat("/*") {
                let unclosed = || self.error(start, "this comment never ends").help("close it with `*/`");
                self.at += self.rest().find("*/").ok_or_else(unclosed)? + 2;
            } else {
                return Ok(());
            }
        }
    }

    pub fn token(&mut self) -> Result<(Token<'a>, Span), Diagnostic> {
        self.skip_layout()?;
        let start = self.at;
        let token = match self.peek() {
            None => Token::EndOfFile,
            Some('0'..='9') => self.number()?,
            Some(c) if starts_name(c) => Token::Name(self.take_while(is_alphanumeric).into()),
            Some(c) if c == '_' || c.is_uppercase() => Token::Variable(self.take_while(is_alphanumeric)),
            Some('\'') => Token::Name(self.quoted('\'')?),
            Some(quote @ ('"' | '`')) => Token::Text(self.quoted(quote)?),
            Some(c) if is_symbol(c) => match self.take_while(is_symbol) {
                "." if self.peek().is_none_or(|c| c.is_whitespace() || c == '%') => Token::FullStop,
                name if name.starts_with("./*") => {
                    self.at = start + 1;
                    Token::FullStop
                }
                name => Token::Name(name.into()),
            },
            Some(c) => {
                self.bump();
                match c {
                    '!' | ';' => Token::Name(self.text[start..self.at].into()),
                    '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => Token::Mark(c as u8),
                    _ => return Err(self.error(start, &format!("the character {c:?} can only stand in quotes"))),
                }
            }
        };
        Ok((token, Span::new(self.file, start..self.at)))
    }

    fn number(&mut self) -> Result<Token<'a>, Diagnostic> {
        let start = self.at;
        if self.eat("0'") {
            let character = match self.bump() {
                Some('\\') => self.escape()?,
                Some('\'') => {
                    self.eat("'");
                    Some('\'')
                }
                other => other,
            };
            return character.map(|c| Token::Int(c.into())).ok_or_else(|| self.error(start, "`0'` needs a character"));
        }
        let digits = self.take_while(|c| c.is_ascii_digit());
        let radix = match (digits, self.peek()) {
            ("0", Some('x')) => Some(16),
            ("0", Some('o')) => Some(8),
            ("0", Some('b')) => Some(2),
            (_, Some('\'')) => digits.parse().ok().filter(|radix| (2..=36).contains(radix)),
            _ => None,
        };
        if let Some(radix) = radix.filter(|&radix| self.rest()[1..].starts_with(|c: char| c.is_digit(radix))) {
            self.at += 1;
            let digits = self.take_while(|c| c.is_digit(radix));
            return self.integer(start, digits, radix);
        }
        for marks in [&["."][..], &["e", "e+", "e-", "E", "E+", "E-"]] {
            let digit_after = |mark: &str| Some(self.rest().strip_prefix(mark)?.chars().next()?.is_ascii_digit());
            if let Some(mark) = marks.iter().find(|mark| digit_after(mark) == Some(true)) {
                self.at += mark.len();
                self.take_while(|c| c.is_ascii_digit());
            }
        }
        if self.at == start + digits.len() {
            return self.integer(start, digits, 10);
        }
        let number = self.text[start..self.at].parse().ok().filter(|number: &f64| number.is_finite());
        number.map(Token::Float).ok_or_else(|| self.error(start, "this number is too large for a 64-bit float"))
    }

    fn integer(&self, start: usize, digits: &str, radix: u32) -> Result<Token<'a>, Diagnostic> {
        u64::from_str_radix(digits, radix).map(Token::Int).map_err(|_| too_wide(Span::new(self.file, start..self.at)))
    }

    fn quoted(&mut self, quote: char) -> Result<Cow<'a, str>, Diagnostic> {
        let start = self.at;
        self.bump();
        let mut text = Cow::Borrowed(self.take_while(|c| c != quote && c != '\\'));
        loop {
            match self.bump() {
                None => {
                    let error = Diagnostic::fault("this quote is never closed");
                    let help = format!("to put {quote} in quoted text, write it twice");
                    return Err(error.at(Span::new(self.file, start..start + 1)).help(help));
                }
                Some('\\') => text.to_mut().extend(self.escape()?),
                Some(c) if c != quote => text.to_mut().push(c),
                Some(_) if self.peek() == Some(quote) => text.to_mut().extend(self.bump()),
                Some(_) => return Ok(text),
            }
        }
    }

    /// What follows a backslash. An escaped line break stands for nothing.
    fn escape(&mut self) -> Result<Option<char>, Diagnostic> {
        let start = self.at - 1;
        let code = |digits: &str, radix| u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        let character = match self.bump() {
            Some('\n') => return Ok(None),
            Some(c @ ('\\' | '\'' | '"' | '`')) => Some(c),
            Some(c @ ('x' | '0'..='7')) => {
                let radix = if c == 'x' { 16 } else { 8 };
                self.at -= usize::from(c != 'x');
                let digits = self.take_while(|c| c.is_digit(radix));
                self.eat("\\");
                code(digits, radix)
            }
            Some(c @ ('u' | 'U')) => {
                let digits = self.rest().get(..if c == 'u' { 4 } else { 8 }).unwrap_or("");
                self.at += digits.len();
                code(digits, 16)
            }
            Some(c) => "abfnrtves".find(c).map(|place| char::from(b"\x07\x08\x0c\n\r\t\x0b\x1b "[place])),
            None => None,
        };
        let unknown = || self.error(start, "unknown escape sequence").help("write `\\\\` for a backslash");
        character.map(Some).ok_or_else(unknown)
    }
}

pub fn too_wide(span: Span) -> Diagnostic {
    Diagnostic::fault("this integer does not fit in 64 bits")
        .at(span)
        .help("put it in single quotes to keep it as text")
}
