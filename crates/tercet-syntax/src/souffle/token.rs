//! Tokens. One lexer serves the preprocessor and the parser, so every token keeps its place in the user's file.

use logos::Logos;
use std::rc::Rc;
use std::sync::Arc;
use tercet_model::{Diagnostic, FileId, Span};

const DIRECTIVES: [&str; 17] = [
    "comp",
    "decl",
    "functor",
    "include",
    "init",
    "input",
    "lattice",
    "limitsize",
    "number_type",
    "once",
    "output",
    "override",
    "plan",
    "pragma",
    "printsize",
    "symbol_type",
    "type",
];

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    #[regex(r"[ \t\r\x0b\x0c]|\\\n")]
    #[token("//", line_comment)]
    Blank,
    #[token("/*")]
    OpenComment,
    #[token("\n")]
    Newline,
    #[regex(r"[_?a-zA-Z][_?a-zA-Z0-9]*")]
    Word,
    #[regex(r"[0-9][_a-zA-Z0-9]*")]
    Number,
    /// A string, with its quotes and escapes.
    #[token("\"", string)]
    Text,
    #[regex(r"[-+*/%^&|~!=<>()\[\]{}.,:;$@#]")]
    #[regex(r":-|<:|<=|>=|!=|==|<<|>>|&&|\|\||##")]
    Mark,
    /// A full stop and a word such as `decl`.
    Directive,
    /// A character that starts no token. It is an error only if it reaches the parser.
    Stray,
    End,
}

fn line_comment(lexer: &mut logos::Lexer<'_, Kind>) {
    let rest = lexer.remainder();
    let end = memchr::memchr_iter(b'\n', rest.as_bytes()).find(|&at| !rest[..at].ends_with('\\'));
    lexer.bump(end.unwrap_or(rest.len()));
}

fn string(lexer: &mut logos::Lexer<'_, Kind>) -> bool {
    let (rest, mut at) = (lexer.remainder().as_bytes(), 0);
    while rest.get(at).is_some_and(|byte| !b"\"\n".contains(byte)) {
        at += if rest[at] == b'\\' { 2 } else { 1 };
    }
    let closed = rest.get(at) == Some(&b'"');
    lexer.bump(if closed { at + 1 } else { 0 });
    closed
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    pub span: Span,
    /// A blank, comment or line break stands before it.
    pub spaced: bool,
    /// It named a macro within that macro's own expansion, so it is never expanded.
    pub spent: bool,
}

impl Token {
    pub fn new(kind: Kind, text: &str, span: Span) -> Token {
        Token { kind, text: text.into(), span, spaced: false, spent: false }
    }

    /// The string token whose content is `text`.
    pub fn quoting(text: &str, span: Span) -> Token {
        Token::new(Kind::Text, &format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")), span)
    }

    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    /// What stands between the quotes of a string, as it is written.
    pub fn unquoted(&self) -> &str {
        &self.text[1..self.text.len() - 1]
    }
}

/// The tokens as they were written, with one space for each gap.
pub fn spell(tokens: &[Token]) -> String {
    let gap = |place: usize| if place > 0 && tokens[place].spaced { " " } else { "" };
    tokens.iter().enumerate().flat_map(|(place, token)| [gap(place), &token.text]).collect()
}

/// The tokens of a piece of text that is in no file, all placed at `span`.
pub fn scan(text: &str, span: Span) -> Result<Vec<Token>, Diagnostic> {
    let tokens = Lexer::new(span.file, text.into()).line();
    let tokens = tokens.map_err(|error| Diagnostic::fault(error.message()).at(span))?;
    Ok(tokens.into_iter().map(|token| Token { span, ..token }).collect())
}

pub struct Lexer {
    pub file: FileId,
    text: Arc<str>,
    at: usize,
    /// No token has been read on this line yet.
    fresh_line: bool,
}

impl Lexer {
    pub fn new(file: FileId, text: Arc<str>) -> Lexer {
        Lexer { file, text, at: 0, fresh_line: true }
    }

    /// The next token, and whether it is the first of its line.
    pub fn next(&mut self) -> Result<(Token, bool), Diagnostic> {
        loop {
            let first = self.fresh_line;
            if let Some(token) = self.next_in_line()? {
                return Ok((token, first));
            }
        }
    }

    /// The tokens up to the end of the line.
    pub fn line(&mut self) -> Result<Vec<Token>, Diagnostic> {
        let mut tokens = Vec::new();
        while let Some(token) = self.next_in_line()?.filter(|token| token.kind != Kind::End) {
            tokens.push(token);
        }
        Ok(tokens)
    }

    pub fn skip_to_end(&mut self) {
        self.at = self.text.len();
    }

    fn next_in_line(&mut self) -> Result<Option<Token>, Diagnostic> {
        let mut spaced = self.fresh_line;
        loop {
            let (start, rest) = (self.at, &self.text[self.at..]);
            let (kind, len) = first_token(rest, spaced);
            self.at += len;
            let span = Span::new(self.file, start..self.at);
            match kind {
                Kind::Blank => {}
                Kind::OpenComment => {
                    let unclosed = || Diagnostic::fault("this comment never ends").at(span).help("close it with `*/`");
                    self.at += rest[len..].find("*/").ok_or_else(unclosed)? + 2;
                }
                Kind::Newline => {
                    self.fresh_line = true;
                    return Ok(None);
                }
                _ => {
                    self.fresh_line = false;
                    return Ok(Some(Token { spaced, ..Token::new(kind, &rest[..len], span) }));
                }
            }
            spaced = true;
        }
    }
}

/// The kind and length of the token that `text` starts with.
fn first_token(text: &str, spaced: bool) -> (Kind, usize) {
    let mut lexer = Kind::lexer(text);
    match lexer.next() {
        None => (Kind::End, 0),
        Some(Err(())) => (Kind::Stray, text.chars().next().map_or(0, char::len_utf8)),
        Some(Ok(Kind::Number)) => {
            let mut len = lexer.span().end;
            while let [b'.', b'0'..=b'9', ..] = text.as_bytes()[len..] {
                len += 1 + text[len + 1..].bytes().take_while(u8::is_ascii_alphanumeric).count();
            }
            (Kind::Number, len)
        }
        Some(Ok(Kind::Word)) if text.starts_with("choice-domain") => (Kind::Word, "choice-domain".len()),
        Some(Ok(Kind::Mark)) if lexer.slice() == "." => {
            // `.type` in `graph.type(x)` is part of a name.
            let ends = |rest: &str| match rest.bytes().next() {
                Some(b' ' | b'\t' | b'"' | b'/') => true,
                Some(b'\n' | b'\\') | None => spaced,
                Some(_) => false,
            };
            let word = DIRECTIVES.iter().find(|word| text[1..].strip_prefix(**word).is_some_and(ends));
            word.map_or((Kind::Mark, 1), |word| (Kind::Directive, 1 + word.len()))
        }
        Some(Ok(kind)) => (kind, lexer.span().end),
    }
}

/// The directive that `word` is most likely a misspelling of.
pub fn nearest_directive(word: &str) -> Option<&'static str> {
    tercet_model::nearest(word, DIRECTIVES)
}
