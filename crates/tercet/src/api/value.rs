//! Values as the host sees them: borrowed views, so that reading a row allocates nothing.

use std::borrow::Cow;
use std::fmt;
use tercet_model::ops::COMPLEMENT;
use tercet_model::{Constructor, Store, Term, Value as Word};
use tercet_syntax::Dialect;

/// One argument of a fact. It displays as it would be written in a fact, with text unquoted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// An integer.
    Int(i64),
    /// An integer of Soufflé's `unsigned`. In results, only those above `i64::MAX` take this form.
    Unsigned(u64),
    /// A float.
    Float(f64),
    /// A Soufflé symbol or a Prolog atom. In clingo it is a constant if it is spelled like one, and else a string.
    Text(&'a str),
    /// A clingo string. In results, only those that are spelled like a constant take this form.
    Quoted(&'a str),
    /// A compound term, a tuple, a record, or a value of an algebraic data type.
    Compound(Compound<'a>),
    /// Soufflé's `nil`.
    Nil,
    /// clingo's `#inf`.
    Least,
    /// clingo's `#sup`.
    Greatest,
}

/// A name with arguments. Tuples and records have the empty name, and the cells of a Prolog list the name `.`.
///
/// ```
/// use tercet::{Compound, Dialect, Program, Value};
///
/// let program = Program::from_text("left(X) :- pair(f(X,_)).", Dialect::Clingo)?;
/// let pair = Value::Compound(Compound::new("f", &[Value::Int(1), Value::Text("a")]));
/// assert!(program.run().facts("pair", [[pair]])?.evaluate()?["left"].contains([1]));
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Compound<'a>(Parts<'a>);

#[derive(Clone, Copy)]
enum Parts<'a> {
    Built(&'a str, &'a [Value<'a>]),
    Stored(&'a Vocabulary, Word),
}

/// The values of one run, the dialect that they are written in, and their types.
pub(crate) struct Vocabulary {
    pub store: Store,
    pub dialect: Dialect,
    pub types: Vec<Vec<Constructor>>,
}

impl Vocabulary {
    #[inline]
    pub fn value(&self, word: Word) -> Value<'_> {
        let is_constant = |text| matches!(self.dialect.notation().read_cell(text), Term::Symbol(_));
        match self.store.term(word) {
            Term::Int(number) => Value::Int(number),
            Term::Unsigned(number) => Value::Unsigned(number),
            Term::Float(number) => Value::Float(number),
            Term::Symbol(text) if self.dialect != Dialect::Clingo || is_constant(text) => Value::Text(text),
            Term::String(text) if self.dialect == Dialect::Clingo && !is_constant(text) => Value::Text(text),
            Term::String(text) => Value::Quoted(text),
            // In clingo, the empty tuple and a negated constant are kept as symbols.
            Term::Symbol(_) | Term::Compound(..) => Value::Compound(Compound(Parts::Stored(self, word))),
            Term::Nil => Value::Nil,
            Term::Least => Value::Least,
            Term::Greatest => Value::Greatest,
        }
    }

    fn parts(&self, word: Word) -> (&str, &[Word]) {
        let (functor, arguments) = match self.store.term(word) {
            Term::Compound(functor, arguments) => (functor, arguments),
            _ => (word, &[][..]),
        };
        (self.store.text(functor).unwrap_or_default(), arguments)
    }
}

impl<'a> Compound<'a> {
    /// A term to give to a program.
    pub fn new(name: &'a str, arguments: &'a [Value<'a>]) -> Compound<'a> {
        Compound(Parts::Built(name, arguments))
    }

    /// Its name, which starts with `-` under clingo's classical negation.
    pub fn name(&self) -> Cow<'a, str> {
        match self.0 {
            Parts::Built(name, _) => name.into(),
            Parts::Stored(vocabulary, word) => {
                let name = vocabulary.parts(word).0;
                let positive = name.strip_prefix(COMPLEMENT).filter(|_| vocabulary.dialect == Dialect::Clingo);
                positive.map_or(name.into(), |name| format!("-{name}").into())
            }
        }
    }

    /// Its arguments, in order.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Value<'a>> + DoubleEndedIterator + use<'a> {
        let (parts, arity) = match self.0 {
            parts @ Parts::Built(_, arguments) => (parts, arguments.len()),
            parts @ Parts::Stored(vocabulary, word) => (parts, vocabulary.parts(word).1.len()),
        };
        (0..arity).map(move |place| match parts {
            Parts::Built(_, arguments) => arguments[place],
            Parts::Stored(vocabulary, word) => vocabulary.value(vocabulary.parts(word).1[place]),
        })
    }
}

// Terms may be as deep as a list is long, so nothing here recurses.
impl PartialEq for Compound<'_> {
    fn eq(&self, other: &Self) -> bool {
        let mut open = vec![(Value::Compound(*self), Value::Compound(*other))];
        while let Some(pair) = open.pop() {
            let (Value::Compound(left), Value::Compound(right)) = pair else {
                if pair.0 == pair.1 { continue } else { return false }
            };
            match (left.0, right.0) {
                (Parts::Stored(one, a), Parts::Stored(other, b)) if std::ptr::eq(one, other) && a == b => {}
                _ if left.name() != right.name() || left.arguments().len() != right.arguments().len() => return false,
                _ => open.extend(left.arguments().zip(right.arguments())),
            }
        }
        true
    }
}

impl fmt::Debug for Compound<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&Value::Compound(*self), out)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // What is left to write, last first: values, and the marks between them.
        let mut open = vec![*self];
        while let Some(value) = open.pop() {
            match value {
                Value::Int(number) => write!(out, "{number}")?,
                Value::Unsigned(number) => write!(out, "{number}")?,
                Value::Float(number) => write!(out, "{number:?}")?,
                Value::Text(text) => out.write_str(text)?,
                Value::Quoted(text) => write!(out, "{text:?}")?,
                Value::Nil => out.write_str("nil")?,
                Value::Least => out.write_str("#inf")?,
                Value::Greatest => out.write_str("#sup")?,
                Value::Compound(Compound(Parts::Stored(vocabulary, word))) => {
                    let mut text = Vec::new();
                    vocabulary.dialect.notation().write_term(word, &vocabulary.store, &mut text);
                    out.write_str(&String::from_utf8_lossy(&text))?;
                }
                Value::Compound(Compound(Parts::Built(name, arguments))) => {
                    write!(out, "{name}(")?;
                    open.push(Value::Text(")"));
                    let separated = arguments.iter().rev().flat_map(|&argument| [Value::Text(","), argument]);
                    open.extend(separated.skip(1));
                }
            }
        }
        Ok(())
    }
}
