//! The operator-precedence reader. What is still open waits on a stack of its own, so depth costs no native stack.

use super::lexer::{Lexer, Token, too_wide};
use foldhash::HashMap;
use tercet_model::clause::{CONS, Fixity, NIL, Node, NodeId, Operator, Operators, Tree};
use tercet_model::{Diagnostic, Span, Store, Value};

/// What text in double quotes stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DoubleQuotes {
    #[default]
    Codes,
    Characters,
    Atom,
}

/// A construct that waits for a term. Operands that it already has are on the operand stack.
#[derive(Clone, Copy)]
enum Open {
    Operator { name: Value, priority: u32 },
    Parenthesis,
    Arguments(Value),
    List,
    ListTail,
    Braces,
}

/// What may continue the term that is being read.
#[derive(Clone, Copy)]
struct Limit {
    priority: u32,
    /// A comma or bar ends the term instead of being an operator.
    argument: bool,
}

const WHOLE: Limit = Limit { priority: 1200, argument: false };
const ARGUMENT: Limit = Limit { priority: 1200, argument: true };

struct Frame {
    open: Open,
    outer: Limit,
    operands: usize,
    span: Span,
}

pub struct Reader<'a, 'b> {
    lexer: &'b mut Lexer<'a>,
    operators: &'b Operators,
    quotes: DoubleQuotes,
    store: &'b mut Store,
    token: Token<'a>,
    span: Span,
    tree: Tree,
    names: HashMap<&'a str, u32>,
    frames: Vec<Frame>,
    operands: Vec<NodeId>,
    limit: Limit,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(lexer: &'b mut Lexer<'a>, operators: &'b Operators, quotes: DoubleQuotes, store: &'b mut Store) -> Self {
        Reader {
            lexer,
            operators,
            quotes,
            store,
            token: Token::EndOfFile,
            span: Span::default(),
            tree: Tree::default(),
            names: HashMap::default(),
            frames: Vec::new(),
            operands: Vec::new(),
            limit: WHOLE,
        }
    }

    /// Reads one term and its full stop, or nothing at the end of the text.
    pub fn term(mut self, full_stop_needed: bool) -> Result<Option<Tree>, Diagnostic> {
        self.advance()?;
        if self.token == Token::EndOfFile {
            return Ok(None);
        }
        loop {
            let mut finished = self.primary()?.map(|term| (term, 0));
            while let Some((term, priority)) = finished {
                finished = match self.continuation(priority) {
                    Some((name, operator)) => self.apply(term, name, operator)?,
                    None => match self.frames.pop() {
                        Some(frame) => self.reduce(frame, term)?,
                        None if self.token == Token::FullStop => return Ok(Some(self.tree)),
                        None if self.token == Token::EndOfFile && !full_stop_needed => return Ok(Some(self.tree)),
                        None => return Err(self.unexpected("an operator or a full stop", term, None)),
                    },
                };
            }
        }
    }

    fn advance(&mut self) -> Result<(Token<'a>, Span), Diagnostic> {
        let (token, span) = self.lexer.token()?;
        Ok((std::mem::replace(&mut self.token, token), std::mem::replace(&mut self.span, span)))
    }

    fn open(&mut self, open: Open, inner: Limit, span: Span) -> Option<NodeId> {
        self.frames.push(Frame { open, outer: self.limit, operands: self.operands.len(), span });
        self.limit = inner;
        None
    }

    /// Reads a term without operators, or opens a construct and gives `None`.
    fn primary(&mut self) -> Result<Option<NodeId>, Diagnostic> {
        if matches!(self.token, Token::FullStop | Token::EndOfFile | Token::Mark(b')' | b']' | b'}' | b',' | b'|')) {
            return Err(Diagnostic::fault(format!("expected a term, found {}", self.found())).at(self.span));
        }
        let (token, span) = self.advance()?;
        Ok(match token {
            Token::Int(_) | Token::Float(_) => Some(self.number(&token, false, span)?),
            Token::Variable(name) => Some(self.variable(name, span)),
            Token::Text(text) => Some(self.text(&text, span)),
            Token::Name(name) => self.name(&name, span)?,
            Token::Mark(b'[') if self.token == Token::Mark(b']') => {
                let end = self.advance()?.1;
                self.name(NIL, span.to(end))?
            }
            Token::Mark(b'{') if self.token == Token::Mark(b'}') => {
                let end = self.advance()?.1;
                self.name("{}", span.to(end))?
            }
            Token::Mark(b'[') => self.open(Open::List, ARGUMENT, span),
            Token::Mark(b'{') => self.open(Open::Braces, WHOLE, span),
            _ => self.open(Open::Parenthesis, WHOLE, span),
        })
    }

    fn number(&mut self, token: &Token<'_>, negative: bool, span: Span) -> Result<NodeId, Diagnostic> {
        let node = match *token {
            Token::Float(size) => Node::Float(if negative { -size } else { size }),
            Token::Int(size) if negative => Node::Int(0_i64.checked_sub_unsigned(size).ok_or_else(|| too_wide(span))?),
            Token::Int(size) => Node::Int(size.try_into().map_err(|_| too_wide(span))?),
            _ => return Err(Diagnostic::fault("expected a number").at(span)),
        };
        Ok(self.tree.add(node, span))
    }

    fn variable(&mut self, name: &'a str, span: Span) -> NodeId {
        let fresh = self.tree.variables.len() as u32;
        let number = if name == "_" { fresh } else { *self.names.entry(name).or_insert(fresh) };
        if number == fresh {
            self.tree.variables.push(name.to_owned());
        }
        self.tree.add(Node::Var(number), span)
    }

    fn text(&mut self, text: &str, span: Span) -> NodeId {
        if self.quotes == DoubleQuotes::Atom {
            return self.tree.add(Node::Atom(self.store.symbol(text)), span);
        }
        let start = self.operands.len();
        for character in text.chars() {
            let node = match self.quotes {
                DoubleQuotes::Codes => Node::Int(u32::from(character).into()),
                _ => Node::Atom(self.store.symbol(character.encode_utf8(&mut [0; 4]))),
            };
            self.operands.push(self.tree.add(node, span));
        }
        self.list(start, None, span)
    }

    fn list(&mut self, start: usize, tail: Option<NodeId>, span: Span) -> NodeId {
        let cons = self.store.symbol(CONS);
        let tail = tail.unwrap_or_else(|| self.tree.add(Node::Atom(self.store.symbol(NIL)), span));
        self.operands.drain(start..).rfold(tail, |tail, head| self.tree.compound(cons, &[head, tail], span))
    }

    fn name(&mut self, text: &str, span: Span) -> Result<Option<NodeId>, Diagnostic> {
        let name = self.store.symbol(text);
        if self.token == Token::Mark(b'(') && self.span.start == span.end {
            self.advance()?;
            return Ok(self.open(Open::Arguments(name), ARGUMENT, span));
        }
        if text == "-" && matches!(self.token, Token::Int(_) | Token::Float(_)) {
            let (token, end) = self.advance()?;
            return self.number(&token, true, span.to(end)).map(Some);
        }
        Ok(match self.operators.get(text, Fixity::Prefix).filter(|&operator| self.at_operand(operator)) {
            Some(operator) => {
                let priority = operator.priority.min(self.limit.priority);
                let inner = Limit { priority: operator.right().min(priority), ..self.limit };
                self.open(Open::Operator { name, priority }, inner, span)
            }
            None => Some(self.tree.add(Node::Atom(name), span)),
        })
    }

    /// Whether the current token starts the operand of a prefix operator, which otherwise is a plain atom.
    fn at_operand(&self, operator: Operator) -> bool {
        match &self.token {
            Token::Name(name) => {
                self.lexer.peek() == Some('(')
                    || self.operators.get(name, Fixity::Infix).is_none()
                    || (operator.priority < 1000 && self.operators.get(name, Fixity::Prefix).is_some())
            }
            Token::Mark(mark) => b"([{".contains(mark),
            Token::FullStop | Token::EndOfFile => false,
            _ => true,
        }
    }

    /// The operator at the current token, if it can take a left operand of this priority here.
    fn continuation(&mut self, left: u32) -> Option<(Value, Operator)> {
        let name = match &self.token {
            Token::Name(name) => name,
            Token::Mark(b',') if !self.limit.argument => ",",
            Token::Mark(b'|') if !self.limit.argument => ";",
            _ => return None,
        };
        let fits = |operator: &Operator| operator.priority <= self.limit.priority && left <= operator.left();
        let [infix, postfix] = [Fixity::Infix, Fixity::Postfix].map(|kind| self.operators.get(name, kind).filter(fits));
        let ends = || {
            let after = self.lexer.clone().token().map(|(token, _)| token);
            matches!(after, Ok(Token::FullStop | Token::EndOfFile | Token::Mark(b')' | b']' | b'}' | b',' | b'|')))
        };
        let operator = postfix.filter(|_| infix.is_none() || ends()).or(infix)?;
        Some((self.store.symbol(name), operator))
    }

    fn apply(&mut self, left: NodeId, name: Value, operator: Operator) -> Result<Option<(NodeId, u32)>, Diagnostic> {
        let span = self.tree.span(left).to(self.advance()?.1);
        if operator.fixity == Fixity::Postfix {
            return Ok(Some((self.tree.compound(name, &[left], span), operator.priority)));
        }
        let inner = Limit { priority: operator.right(), ..self.limit };
        self.open(Open::Operator { name, priority: operator.priority }, inner, span);
        self.operands.push(left);
        Ok(None)
    }

    /// Hands `term` to the construct that waits for it. Gives the construct's own term, if that finishes it.
    fn reduce(&mut self, frame: Frame, term: NodeId) -> Result<Option<(NodeId, u32)>, Diagnostic> {
        let mark = if let Token::Mark(mark) = self.token { mark } else { 0 };
        let span = frame.span.to(self.span);
        let finished = match (frame.open, mark) {
            (Open::Operator { name, priority }, _) => {
                self.limit = frame.outer;
                return Ok(Some((self.close(name, &frame, term, frame.span.to(self.tree.span(term))), priority)));
            }
            (Open::Arguments(_) | Open::List, b',') | (Open::List, b'|') => {
                self.operands.push(term);
                self.frames.push(if mark == b'|' { Frame { open: Open::ListTail, ..frame } } else { frame });
                self.advance()?;
                return Ok(None);
            }
            (Open::Parenthesis, b')') => term,
            (Open::Arguments(name), b')') => self.close(name, &frame, term, span),
            (Open::Braces, b'}') => self.tree.compound(self.store.symbol("{}"), &[term], span),
            (Open::ListTail, b']') => self.list(frame.operands, Some(term), span),
            (Open::List, b']') => {
                self.operands.push(term);
                self.list(frame.operands, None, span)
            }
            (open, _) => {
                let expected = match open {
                    Open::Arguments(_) => "`,` or `)`",
                    Open::List => "`,`, `|` or `]`",
                    Open::ListTail => "`]`",
                    Open::Braces => "`}`",
                    _ => "`)`",
                };
                return Err(self.unexpected(expected, term, Some(frame.span)));
            }
        };
        self.limit = frame.outer;
        self.advance()?;
        Ok(Some((finished, 0)))
    }

    fn close(&mut self, name: Value, frame: &Frame, last: NodeId, span: Span) -> NodeId {
        self.operands.push(last);
        let term = self.tree.compound(name, &self.operands[frame.operands..], span);
        self.operands.truncate(frame.operands);
        term
    }

    fn found(&self) -> String {
        match self.token {
            Token::EndOfFile => "the end of the text".to_owned(),
            Token::FullStop => "a full stop".to_owned(),
            _ => format!("`{}`", &self.lexer.text[self.span.start as usize..self.span.end as usize]),
        }
    }

    fn unexpected(&self, expected: &str, before: NodeId, opened: Option<Span>) -> Diagnostic {
        let before = self.tree.span(before);
        let place = if self.token == Token::EndOfFile { Span { start: before.end, ..before } } else { self.span };
        let mut error = Diagnostic::fault(format!("expected {expected}, found {}", self.found())).at(place);
        if let Some(span) = opened {
            error = error.labelled(span, "opened here");
        }
        let gap = &self.lexer.text[before.end as usize..self.span.start as usize];
        match &self.token {
            Token::Name(name) if self.operators.get(name, Fixity::Infix).is_some() => {
                error.help("the priorities of these operators clash: add parentheses")
            }
            Token::Name(name) if name == "." => error.help("put a space or a line break after a full stop"),
            Token::Name(name) if name == "<=" => error.help("`less or equal` is written `=<`"),
            Token::Name(name) if name == "!" && self.lexer.peek() == Some('=') => {
                error.help("`not equal` is written `\\==` for terms and `=\\=` for numbers")
            }
            Token::Mark(b'(') => error.help("an argument list follows an atom, with no space between them"),
            Token::EndOfFile if opened.is_none() => error.help("end the clause with a full stop"),
            _ if gap.contains('\n') && opened.is_none() => {
                error.labelled(before, "a comma or full stop may be missing")
            }
            _ => error,
        }
    }
}
