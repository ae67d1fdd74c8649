//! Macros: their definition and their expansion.

use super::{Preprocessor, macro_name};
use crate::souffle::token::{Kind, Token, scan, spell};
use crate::souffle::wording::counted;
use std::rc::Rc;
use tercet_model::{Diagnostic, Span, bounds};

pub struct Macro {
    /// `None` for a macro that is used without parentheses.
    parameters: Option<Vec<Rc<str>>>,
    /// The last parameter takes all remaining arguments.
    variadic: bool,
    body: Vec<Token>,
    span: Span,
}

pub enum Pending {
    Token(Token),
    /// The end of this macro's expansion.
    Leave(Rc<str>),
}

impl Macro {
    fn parse(name: &Token, rest: &[Token]) -> Result<Macro, Diagnostic> {
        let mut this = Macro { parameters: None, variadic: false, body: rest.to_vec(), span: name.span };
        if let Some(open) = rest.first().filter(|open| open.is("(") && !open.spaced) {
            let malformed = || Diagnostic::fault("expected the macro's parameters, as in `(a, b)`").at(open.span);
            let close = rest.iter().position(|token| token.is(")")).ok_or_else(malformed)?;
            let mut parameters = Vec::new();
            for parameter in rest[1..close].split(|token| token.is(",")).filter(|_| close > 1) {
                let (word, dots) = match parameter {
                    _ if this.variadic => return Err(malformed()),
                    [word, dots @ ..] if word.kind == Kind::Word => (word.text.clone(), spell(dots)),
                    [_, ..] => ("__VA_ARGS__".into(), spell(parameter)),
                    [] => return Err(malformed()),
                };
                this.variadic = dots == "...";
                if (!dots.is_empty() && !this.variadic) || parameters.contains(&word) {
                    return Err(malformed());
                }
                parameters.push(word);
                bounds::MACRO_PARAMETERS.check(parameters.len()).map_err(|error| error.at(name.span))?;
            }
            (this.parameters, this.body) = (Some(parameters), rest[close + 1..].to_vec());
        }
        match this.body.first().filter(|first| first.is("##")).or(this.body.last().filter(|last| last.is("##"))) {
            Some(paste) => Err(Diagnostic::fault("`##` needs something on both sides").at(paste.span)),
            None => Ok(this),
        }
    }

    fn parameter(&self, token: Option<&Token>) -> Option<usize> {
        let token = token?;
        self.parameters.as_ref()?.iter().position(|name| *name == token.text)
    }
}

impl Preprocessor<'_> {
    pub(super) fn define(&mut self, line: &[Token], directive: Span) -> Result<(), Diagnostic> {
        let name = macro_name(line, directive)?;
        self.macros.insert(name.text.clone(), Rc::new(Macro::parse(name, &line[1..])?));
        Ok(())
    }

    fn unexpanded(&mut self) -> Result<Token, Diagnostic> {
        loop {
            match self.pending.pop() {
                Some(Pending::Leave(name)) => drop(self.active.remove(&name)),
                Some(Pending::Token(mut token)) => {
                    token.spent |= token.kind == Kind::Word && self.active.contains(&token.text);
                    return Ok(token);
                }
                None => return self.read(),
            }
        }
    }

    /// The next token that is no use of a macro.
    pub(super) fn expanded(&mut self) -> Result<Token, Diagnostic> {
        loop {
            let name = self.unexpanded()?;
            if name.kind != Kind::Word || name.spent {
                return Ok(name);
            }
            let Some(definition) = self.macros.get(&name.text).cloned() else { return self.built_in(name) };
            let (mut arguments, mut span) = (Vec::new(), name.span);
            if let Some(parameters) = &definition.parameters {
                let next = self.unexpanded()?;
                if !next.is("(") {
                    self.pending.push(Pending::Token(next));
                    return Ok(name);
                }
                (arguments, span) = self.arguments(&name, &definition, parameters.len())?;
            }
            let mut tokens = self.substitute(&definition, &arguments, span)?;
            if let Some(first) = tokens.first_mut() {
                first.spaced = name.spaced;
            }
            self.active.insert(name.text.clone());
            self.pending.push(Pending::Leave(name.text));
            self.pending.extend(tokens.into_iter().rev().map(Pending::Token));
        }
    }

    /// Expands `tokens` by themselves.
    pub(super) fn expand_all(&mut self, tokens: &[Token], span: Span) -> Result<Vec<Token>, Diagnostic> {
        self.spend(tokens.len(), span)?;
        self.argument_depth += 1;
        bounds::MACRO_NESTING.check(self.argument_depth).map_err(|error| error.at(span))?;
        self.pending.push(Pending::Token(Token::new(Kind::End, "", span)));
        self.pending.extend(tokens.iter().rev().cloned().map(Pending::Token));
        let mut expansion = Vec::new();
        while let Some(token) = Some(self.expanded()?).filter(|token| token.kind != Kind::End) {
            expansion.push(token);
        }
        self.argument_depth -= 1;
        Ok(expansion)
    }

    fn built_in(&mut self, name: Token) -> Result<Token, Diagnostic> {
        let (sources, span) = (&self.context.sources, name.span);
        let token = match &*name.text {
            "__FILE__" => Token::quoting(sources.name(span.file), span),
            "__LINE__" => Token::new(Kind::Number, &sources.line(span).to_string(), span),
            "__INCL__" => {
                let places = self.includers().map(|at| format!("{}:{}", sources.name(at.file), sources.line(at)));
                Token::quoting(&places.collect::<Vec<_>>().join(";"), span)
            }
            _ => return Ok(name),
        };
        self.spend(token.text.len() / 16, span)?;
        Ok(Token { spaced: name.spaced, ..token })
    }

    /// Reads the arguments after an opening parenthesis, and gives the span of the whole use.
    fn arguments(&mut self, name: &Token, of: &Macro, count: usize) -> Result<(Vec<Vec<Token>>, Span), Diagnostic> {
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0_usize);
        let span = loop {
            let token = self.unexpanded()?;
            match &*token.text {
                "" => {
                    let error = Diagnostic::fault(format!("the arguments of the macro `{}` never end", name.text));
                    return Err(error.at(name.span).help("add the missing `)`"));
                }
                ")" if depth == 0 => break name.span.to(token.span),
                "," if depth == 0 && !(of.variadic && arguments.len() + 1 == count) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            current.push(token);
        };
        if count > 0 || !current.is_empty() {
            arguments.push(current);
        }
        if of.variadic && arguments.len() + 1 == count {
            arguments.push(Vec::new());
        }
        if arguments.len() != count {
            let (wanted, given) = (counted(count, "argument"), arguments.len());
            let error = Diagnostic::fault(format!("the macro `{}` takes {wanted}, not {given}", name.text));
            return Err(error.at(span).labelled(of.span, "defined here"));
        }
        Ok((arguments, span))
    }

    fn substitute(&mut self, of: &Macro, arguments: &[Vec<Token>], span: Span) -> Result<Vec<Token>, Diagnostic> {
        let mut expansions: Vec<Option<Vec<Token>>> = vec![None; arguments.len()];
        let mut out: Vec<Token> = Vec::new();
        // `joinable` says that `out` ends with the left side of a `##`, which an empty argument is not.
        let (mut body, mut pasting, mut joinable) = (of.body.iter().peekable(), false, false);
        while let Some(token) = body.next() {
            if token.is("##") {
                pasting = true;
                continue;
            }
            let (place, next) = (of.parameter(Some(token)), body.peek().copied());
            let mut piece = match (place, of.parameter(next)) {
                (_, Some(quoted)) if token.is("#") => {
                    body.next();
                    vec![Token::quoting(&spell(&arguments[quoted]), span)]
                }
                (Some(place), _) if pasting || next.is_some_and(|next| next.is("##")) => arguments[place].clone(),
                (Some(place), _) => match &expansions[place] {
                    Some(expansion) => expansion.clone(),
                    None => expansions[place].insert(self.expand_all(&arguments[place], span)?).clone(),
                },
                (None, _) => vec![Token { span, ..token.clone() }],
            };
            self.spend(piece.iter().map(|token| 1 + token.text.len() / 16).sum::<usize>().max(1), span)?;
            let empty = piece.is_empty();
            if let Some(first) = piece.first_mut() {
                first.spaced = token.spaced;
            }
            if pasting && joinable {
                let rest_of_arguments = of.variadic && place == Some(arguments.len() - 1);
                if rest_of_arguments && out.last().is_some_and(|last| last.is(",")) {
                    out.truncate(out.len() - usize::from(empty));
                } else if let Some(left) = out.pop_if(|_| !empty) {
                    self.spend(left.text.len() / 16, span)?;
                    let mut joined = scan(&format!("{}{}", left.text, piece.remove(0).text), span)?;
                    joined.iter_mut().take(1).for_each(|first| first.spaced = left.spaced);
                    out.append(&mut joined);
                }
            }
            out.append(&mut piece);
            (pasting, joinable) = (false, !empty || (pasting && joinable));
        }
        Ok(out)
    }

    fn spend(&mut self, tokens: usize, span: Span) -> Result<(), Diagnostic> {
        self.tokens_made += tokens;
        bounds::MACRO_TOKENS.check(self.tokens_made).map_err(|error| error.at(span))
    }
}
