//! The words of the language.

use logos::{FilterResult, Lexer, Logos};
use tercet_model::Comparison;
use tercet_model::search::Function;

#[derive(Clone, Copy, Debug, PartialEq, Logos)]
#[logos(skip r"[ \t\r\n]+")]
pub enum Token {
    #[regex(r"[_']*[a-z][A-Za-z0-9_']*")]
    Identifier,
    #[regex(r"[_']*[A-Z][A-Za-z0-9_']*")]
    Variable,
    #[token("_")]
    Anonymous,
    #[regex(r"[0-9]+|0x[0-9A-Fa-f]+|0o[0-7]+|0b[01]+")]
    Number,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    #[token("not")]
    Not,
    #[regex("#inf(imum)?")]
    Infimum,
    #[regex("#sup(remum)?")]
    Supremum,
    #[token("#true", |_| true)]
    #[token("#false", |_| false)]
    Truth(bool),
    #[token("#count", |_| Function::Count)]
    #[token("#sum", |_| Function::Sum)]
    #[token("#sum+", |_| Function::SumPositive)]
    #[token("#min", |_| Function::Min)]
    #[token("#max", |_| Function::Max)]
    Function(Function),
    #[regex("#[a-zA-Z_]+", priority = 1)]
    Directive,
    #[regex("==?", |_| Comparison::Equal)]
    #[regex("!=|<>", |_| Comparison::NotEqual)]
    #[token("<", |_| Comparison::Less)]
    #[token("<=", |_| Comparison::LessOrEqual)]
    #[token(">", |_| Comparison::Greater)]
    #[token(">=", |_| Comparison::GreaterOrEqual)]
    Compare(Comparison),
    #[token(":-")]
    If,
    #[token(":~")]
    WeakIf,
    #[token("..")]
    Dots,
    #[token("**")]
    Power,
    #[regex(r"[-+*/\\^?&~|@.,;:(){}\[\]]", |lexer| char::from(lexer.slice().as_bytes()[0]))]
    Mark(char),
    /// A block comment that is never closed. Other comments are skipped.
    #[token("%", comment)]
    #[token("#!", comment)]
    OpenComment,
    Unknown,
    End,
}

/// Block comments nest, and a line comment inside one hides the rest of its line.
fn comment(lexer: &mut Lexer<'_, Token>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let line_end = |from: usize| memchr::memchr(b'\n', &rest[from..]).map_or(rest.len(), |at| from + at);
    if lexer.slice() != "%" || !rest.starts_with(b"*") {
        lexer.bump(line_end(0));
        return FilterResult::Skip;
    }
    let (mut at, mut depth) = (1, 1_usize);
    while depth > 0 {
        (at, depth) = match rest[at..] {
            [b'*', b'%', ..] => (at + 2, depth - 1),
            [b'%', b'*', ..] => (at + 2, depth + 1),
            [b'%', ..] => (line_end(at), depth),
            [_, ..] => (at + 1, depth),
            [] => return FilterResult::Emit(()),
        };
    }
    lexer.bump(at);
    FilterResult::Skip
}
