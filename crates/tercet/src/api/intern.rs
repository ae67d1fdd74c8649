//! From the host's values to words, held against the types of their columns.

use crate::{Compound, Fact, Value};
use tercet_model::ops::COMPLEMENT;
use tercet_model::{Access, Column, Constructor, Diagnostic, Term, Type, Value as Word};
use tercet_syntax::Dialect;

/// Where facts are going.
pub(crate) struct Interner<'a> {
    /// With shared access, a value that the store lacks does not fit.
    pub access: Access<'a>,
    pub dialect: Dialect,
    pub types: &'a [Vec<Constructor>],
}

/// What was needed in place of a value.
type Needed = &'static str;

enum Task<'v> {
    Intern(Value<'v>, Type),
    /// Makes a term of this functor from so many of the newest words.
    Build(Word, usize),
}

impl Interner<'_> {
    /// Appends the words of a fact of `relation`. Columns beyond the known ones are untyped.
    pub fn fact(
        &mut self,
        fact: &dyn Fact,
        relation: &str,
        columns: &[Column],
        out: &mut Vec<Word>,
    ) -> Result<(), Diagnostic> {
        let (start, mut outcome) = (out.len(), Ok(()));
        fact.each_value(&mut |value| {
            let place = out.len() - start;
            let kind = columns.get(place).map_or(Type::Any, |column| column.kind);
            if let (Value::Int(number), Type::Any | Type::Number) = (value, kind)
                && let Some(word) = Word::small(number)
            {
                return out.push(word);
            }
            match self.word(value, kind) {
                Ok(word) => out.push(word),
                Err(needed) if outcome.is_ok() => outcome = Err(misfit(value, place, relation, needed)),
                Err(_) => {}
            }
        });
        outcome
    }

    #[inline(never)]
    pub fn word(&mut self, value: Value<'_>, kind: Type) -> Result<Word, Needed> {
        match value {
            Value::Compound(_) => self.compound(value, kind),
            _ => self.scalar(value, kind),
        }
    }

    fn intern(&mut self, term: Term<'_>) -> Result<Word, Needed> {
        self.access.intern(term).map_err(|_| "a known value")
    }

    fn scalar(&mut self, value: Value<'_>, kind: Type) -> Result<Word, Needed> {
        const EXACT_IN_A_FLOAT: u64 = 1 << 53;
        let is_clingo = self.dialect == Dialect::Clingo;
        let value =
            if let Value::Unsigned(number) = value { number.try_into().map_or(value, Value::Int) } else { value };
        self.intern(match (value, kind) {
            (Value::Int(number), Type::Any | Type::Number) | (Value::Int(number @ 0..), Type::Unsigned) => {
                Term::Int(number)
            }
            (Value::Int(number), Type::Float) if number.unsigned_abs() <= EXACT_IN_A_FLOAT => {
                Term::Float(number as f64)
            }
            (Value::Unsigned(number), Type::Unsigned) => Term::Unsigned(number),
            (Value::Unsigned(number), Type::Any) if self.dialect == Dialect::Souffle => Term::Unsigned(number),
            (Value::Unsigned(_), Type::Any | Type::Number) => return Err("an integer of 64 bits, with its sign"),
            (Value::Float(number), Type::Any | Type::Float) if !is_clingo => Term::Float(number),
            (Value::Float(_), Type::Any) => return Err("an integer or text, since clingo has no floats"),
            (Value::Text(text), Type::Any) if is_clingo => self.dialect.notation().read_cell(text),
            (Value::Quoted(text), Type::Any) if is_clingo => Term::String(text),
            (Value::Text(text) | Value::Quoted(text), Type::Any | Type::Symbol) => Term::Symbol(text),
            (Value::Nil, Type::Any | Type::Record(_)) if self.dialect == Dialect::Souffle => Term::Nil,
            (Value::Least, Type::Any) if is_clingo => Term::Least,
            (Value::Greatest, Type::Any) if is_clingo => Term::Greatest,
            _ => return Err(needed(kind)),
        })
    }

    /// Terms may be as deep as a list is long, so the open ones are kept on a stack of our own.
    fn compound(&mut self, value: Value<'_>, kind: Type) -> Result<Word, Needed> {
        let (mut tasks, mut words) = (vec![Task::Intern(value, kind)], Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Intern(Value::Compound(term), kind) => {
                    let (functor, fields) = self.constructor(term, kind)?;
                    tasks.push(Task::Build(functor, term.arguments().len()));
                    let kind = |place: usize| fields.get(place).copied().unwrap_or(Type::Any);
                    tasks.extend(term.arguments().enumerate().rev().map(|(place, it)| Task::Intern(it, kind(place))));
                }
                Task::Intern(value, kind) => words.push(self.word(value, kind)?),
                Task::Build(functor, 0) if self.dialect != Dialect::Souffle => words.push(functor),
                Task::Build(functor, arity) => {
                    let start = words.len() - arity;
                    let word = self.intern(Term::Compound(functor, &words[start..]))?;
                    words.truncate(start);
                    words.push(word);
                }
            }
        }
        Ok(words[0])
    }

    /// The functor of a term, and the types of its fields if it has any.
    fn constructor(&mut self, term: Compound<'_>, kind: Type) -> Result<(Word, Vec<Type>), Needed> {
        let name = term.name();
        match kind {
            Type::Record(id) | Type::Variant(id) => {
                let fits = |constructor: &&Constructor| {
                    self.access.store().text(constructor.functor) == Some(&name)
                        && constructor.fields.len() == term.arguments().len()
                };
                let constructor = self.types[id.0 as usize].iter().find(fits).ok_or(needed(kind))?;
                Ok((constructor.functor, constructor.fields.clone()))
            }
            Type::Any if self.dialect == Dialect::Clingo => {
                let positive = name.strip_prefix('-');
                let bare = positive.unwrap_or(&name);
                if !bare.is_empty() && !matches!(self.dialect.notation().read_cell(bare), Term::Symbol(_)) {
                    return Err("a term whose name is spelled like a constant");
                }
                let name = positive.map_or(name.clone(), |name| format!("{COMPLEMENT}{name}").into());
                Ok((self.intern(Term::Symbol(&name))?, Vec::new()))
            }
            Type::Any => Ok((self.intern(Term::Symbol(&name))?, Vec::new())),
            _ => Err(needed(kind)),
        }
    }
}

fn needed(kind: Type) -> Needed {
    match kind {
        Type::Any => "a value that this dialect has",
        Type::Number => "an integer",
        Type::Unsigned => "an integer that is not negative",
        Type::Float => "a float",
        Type::Symbol => "text",
        Type::Record(_) => "a record with the declared fields, or nil",
        Type::Variant(_) => "one of the type's constructors, with its fields",
    }
}

#[cold]
fn misfit(value: Value<'_>, place: usize, relation: &str, needed: Needed) -> Diagnostic {
    const SHOWN: usize = 60;
    let mut shown = match value {
        Value::Text(text) => format!("{text:?}"),
        _ => value.to_string(),
    };
    if let Some((end, _)) = shown.char_indices().nth(SHOWN) {
        shown.replace_range(end.., "...");
    }
    let holds = if matches!(value, Value::Compound(_)) { "there or inside it" } else { "there" };
    Diagnostic::fault(format!("column {} of `{relation}` has `{shown}`, and needs {needed} {holds}", place + 1))
}
