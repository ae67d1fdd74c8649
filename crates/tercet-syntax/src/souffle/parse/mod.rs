//! A recursive-descent parser. It stops at the first error, and bounds how deep any tree can be.

mod clause;
mod declaration;
mod expression;

use super::ast::{Atom, Item, Name};
use super::token::{Kind, Token};
use super::wording::too_deep;
use std::collections::VecDeque;
use tercet_model::bounds;
use tercet_model::{Diagnostic, Span};
use tercet_notation::souffle::ESCAPES;

type Parsed<T> = Result<T, Diagnostic>;

/// Where tokens come from.
pub type Source<'a> = &'a mut dyn FnMut() -> Parsed<Token>;

pub fn program(source: Source<'_>) -> Parsed<Vec<Item>> {
    Parser::run(source, |parser| {
        let mut items = Vec::new();
        while parser.token.kind != Kind::End {
            parser.item(&mut items, false)?;
        }
        Ok(items)
    })
}

/// One atom, with or without a full stop.
pub fn goal(source: Source<'_>) -> Parsed<Atom> {
    Parser::run(source, |parser| {
        let atom = parser.atom()?;
        parser.eat(".");
        if parser.token.kind != Kind::End {
            return Err(parser.expected("the end of the goal").help("a goal is one atom; for more, write a rule"));
        }
        Ok(atom)
    })
}

struct Parser<'a> {
    source: Source<'a>,
    /// Why the source ended early.
    failure: Option<Diagnostic>,
    token: Token,
    ahead: VecDeque<Token>,
    /// The place of the last token taken.
    previous: Span,
    depth: usize,
    aggregate_depth: usize,
    /// How many tokens have been taken, where a long one counts as several.
    taken: usize,
}

/// In ascending order.
#[rustfmt::skip]
const RESERVED: [&str; 49] = [
    "_", "as", "autoinc", "band", "bnot", "bor", "brie", "bshl", "bshr", "bshru", "btree", "btree_delete", "bxor",
    "cat", "choice-domain", "contains", "count", "debug_delta", "eqrel", "false", "inline", "input", "land", "lnot",
    "lor", "lxor", "magic", "match", "max", "mean", "min", "nil", "no_inline", "no_magic", "ord", "output",
    "overridable", "printsize", "range", "recursive_iteration_cnt", "stateful", "strlen", "substr", "sum", "to_float",
    "to_number", "to_string", "to_unsigned", "true",
];

impl<'a> Parser<'a> {
    fn run<T>(source: Source<'a>, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (token, previous) = (Token::new(Kind::End, "", Span::default()), Span::default());
        let ahead = VecDeque::new();
        let mut parser =
            Parser { source, failure: None, token, ahead, previous, depth: 0, aggregate_depth: 0, taken: 0 };
        parser.previous = parser.advance().span.max(parser.token.span);
        let result = read(&mut parser);
        parser.failure.map_or(result, Err)
    }

    fn pull(&mut self) -> Token {
        if self.failure.is_none() {
            match (self.source)() {
                Ok(token) => return token,
                Err(error) => self.failure = Some(error),
            }
        }
        Token::new(Kind::End, "", self.previous)
    }

    /// The token `distance` places after the current one.
    fn peek(&mut self, distance: usize) -> &Token {
        while self.ahead.len() < distance {
            let token = self.pull();
            self.ahead.push_back(token);
        }
        distance.checked_sub(1).map_or(&self.token, |place| &self.ahead[place])
    }

    fn advance(&mut self) -> Token {
        let next = self.ahead.pop_front().unwrap_or_else(|| self.pull());
        self.previous = self.token.span;
        self.taken += 1 + self.token.text.len() / 16;
        std::mem::replace(&mut self.token, next)
    }

    fn at(&self, text: &str) -> bool {
        self.token.is(text)
    }

    fn at_name(&self) -> bool {
        self.token.kind == Kind::Word && RESERVED.binary_search(&&*self.token.text).is_err()
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let Token { kind, text, span, .. } = &self.token;
        if *kind == Kind::End {
            return Diagnostic::fault(format!("expected {what}, but the text ends")).at(self.previous);
        }
        let error = Diagnostic::fault(format!("expected {what}, found `{text}`")).at(*span);
        match &**text {
            "\"" => Diagnostic::fault("this string never ends").at(*span).help("close it with `\"` on the same line"),
            "'" => error.help("text goes in double quotes"),
            "%" => error.help("a comment starts with `//`"),
            "#" => error.help("a preprocessor directive starts a line, and a comment starts with `//`"),
            "==" => error.help("equality is written `=`"),
            "&&" | "||" => error.help("in a body, `,` means and, and `;` means or"),
            _ => error,
        }
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > bounds::NESTING.most {
            return Err(too_deep(self.token.span));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// For the bracket that opens `distance` places ahead: how far ahead it closes, and whether a comma stands
    /// directly inside it.
    fn bracket(&mut self, mut distance: usize) -> (usize, bool) {
        let (mut depth, mut comma) = (0, false);
        loop {
            match &*self.peek(distance).text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth -= 1,
                "," => comma |= depth == 1,
                "" => depth = 0,
                _ => {}
            }
            if depth == 0 || depth > 2 * bounds::NESTING.most {
                return (distance, comma);
            }
            distance += 1;
        }
    }

    /// Passes over `@[...]` and `@![...]`, which are notes for other tools.
    fn annotations(&mut self) {
        while self.at("@") {
            let open = 1 + usize::from(self.peek(1).is("!"));
            if !self.peek(open).is("[") {
                break;
            }
            (0..=self.bracket(open).0).for_each(|_| drop(self.advance()));
        }
    }

    /// One or more of something, with `separator` between them.
    fn separated<T>(&mut self, separator: &str, mut read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![read(self)?];
        while self.eat(separator) {
            all.push(read(self)?);
        }
        Ok(all)
    }

    /// Any number of something, with commas between them and brackets around them.
    fn listed<T>(&mut self, [open, close]: [&str; 2], read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(open)?;
        self.annotations();
        let mut all = if self.at(close) { Vec::new() } else { self.separated(",", read)? };
        all.shrink_to_fit();
        if self.eat(close) { Ok(all) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        if !self.at_name() {
            let error = self.expected(what);
            let reserved = format!("`{}` is a reserved word; choose another name", self.token.text);
            return Err(if self.token.kind == Kind::Word { error.help(reserved) } else { error });
        }
        let Token { text, span, .. } = self.advance();
        Ok(Name { text, span })
    }

    fn qualified_name(&mut self, what: &str) -> Parsed<Name> {
        let first = self.name(what)?;
        if !self.at(".") {
            return Ok(first);
        }
        let mut text = first.text.to_string();
        while self.at(".") && self.peek(1).kind == Kind::Word {
            self.advance();
            text.extend([".", &self.name(what)?.text]);
        }
        Ok(Name { text: text.into(), span: self.since(first.span) })
    }

    /// A string's content, with its escapes resolved.
    fn string(&mut self) -> Parsed<Name> {
        if self.token.kind != Kind::Text {
            return Err(self.expected("text in double quotes"));
        }
        let token = self.advance();
        let (mut text, mut rest) = (String::new(), token.unquoted());
        while let Some((plain, after)) = rest.split_once('\\') {
            text.push_str(plain);
            let escape = after.chars().next().unwrap_or_default();
            match ESCAPES.iter().find(|&&(letter, _)| char::from(letter) == escape) {
                Some(&(_, meaning)) => text.push(meaning.into()),
                None if escape == '\'' => text.push(escape),
                None if escape == '\n' => {}
                None => {
                    let error = Diagnostic::fault(format!("`\\{escape}` is no escape sequence")).at(token.span);
                    return Err(error.help("a backslash is written `\\\\`"));
                }
            }
            rest = &after[1..];
        }
        text.push_str(rest);
        Ok(Name { text: text.into(), span: token.span })
    }
}
