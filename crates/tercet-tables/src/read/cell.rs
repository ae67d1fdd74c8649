//! From the text of one cell to its value.

use super::flaw::{Flaw, Problem};
use super::record;
use crate::Schema;
use std::borrow::Cow;
use std::num::IntErrorKind;
use std::ops::Range;
use tercet_model::{Column, Notation, Store, Term, Type, Value};

/// How many symbols a chunk remembers.
const RECENT: usize = 512;
/// A store of more terms than this does not stay in the cache, and is asked for [`TOGETHER`] terms at once.
const LARGE_STORE: usize = 1 << 15;
const TOGETHER: usize = 32;

/// The integer of up to nine digits that starts at `at`, and where it ends, unless it has a leading zero or stands
/// in the last bytes. Eight digits are converted at once.
#[inline(always)]
pub fn short_integer(bytes: &[u8], at: usize) -> Option<(Value, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let window: &[u8; 9] = bytes.get(at..)?.first_chunk()?;
    let digits = u64::from_le_bytes(*window.first_chunk()?) ^ (EACH * u64::from(b'0'));
    let others = (digits.wrapping_add(EACH * (0x80 - 10)) | digits) & (EACH * 0x80);
    let mut length = others.trailing_zeros() as usize / 8;
    if length == 0 || (length > 1 && window[0] == b'0') {
        return None;
    }
    let digits = digits << (64 - 8 * length);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    let mut number = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
    if length == 8 && window[8].is_ascii_digit() {
        number = number * 10 + u64::from(window[8] - b'0');
        length = 9;
    }
    Some((Value::small(number as i64)?, at + length))
}

/// The integer that `text` is the one usual spelling of.
pub fn canonical_integer(text: &str) -> Option<i64> {
    match text.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => text.parse().ok(),
        _ => None,
    }
}

/// What a cell of an untyped column stands for.
pub fn untyped<'a>(text: &'a str, notation: &dyn Notation) -> Term<'a> {
    canonical_integer(text.trim_ascii()).map_or_else(|| notation.read_cell(text), Term::Int)
}

/// Whether `text` is what a spreadsheet or a data frame makes of an integer: `7.0`, `1,234`, `1.23E+15`, `(7)`, `#N/A`.
#[inline]
pub fn is_mangled_integer(text: &str) -> bool {
    !text.starts_with(|first: char| first.is_ascii_alphabetic()) && is_respelled(text)
}

fn is_respelled(text: &str) -> bool {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let size = text.strip_prefix('-').unwrap_or(text);
    let Some((whole, rest)) = size.split_once(|c: char| !c.is_ascii_digit()) else { return false };
    let mark = size[whole.len()..].chars().next().unwrap_or_default();
    match (whole.len(), mark) {
        (0, '#') => is_failed_cell(size),
        (0, '(') => rest.strip_suffix(')').is_some_and(digits),
        (0, '\u{2212}') => digits(rest),
        (0, _) => size.chars().all(|c| ('０'..='９').contains(&c)),
        (_, '-') => rest.is_empty(),
        (1..=3, ',' | '\u{a0}' | '\u{202f}') => rest.split(mark).all(|part| part.len() == 3 && digits(part)),
        (_, 'e' | 'E') => rest.strip_prefix('+').is_some_and(digits),
        (_, '.') => match rest.split_once(['e', 'E']) {
            Some((fraction, power)) => digits(fraction) && digits(power.strip_prefix('+').unwrap_or(power)),
            None => !rest.is_empty() && rest.bytes().all(|byte| byte == b'0'),
        },
        _ => false,
    }
}

/// Whether `text` is what a spreadsheet shows in place of a value: `#N/A`, `#REF!`, `####`.
pub fn is_failed_cell(text: &str) -> bool {
    text == "#N/A" || (text.starts_with('#') && text.len() > 1 && text.ends_with(['!', '?', '#']))
}

/// The number that `text` spells in a column of the numeric type `kind`.
pub fn number(text: &str, kind: Type, column: &str) -> Result<Term<'static>, Problem> {
    let text = text.trim_ascii();
    let (parsed, needed) = match kind {
        Type::Float => (text.parse().map(Term::Float).map_err(|_| IntErrorKind::InvalidDigit), "a float"),
        Type::Unsigned => {
            let (digits, radix) = match text.split_at_checked(2) {
                Some(("0x", digits)) => (digits, 16),
                Some(("0b", digits)) => (digits, 2),
                _ => (text, 10),
            };
            (u64::from_str_radix(digits, radix).map(Term::Unsigned).map_err(|e| *e.kind()), "an unsigned integer")
        }
        _ => (text.parse::<i64>().map(Term::Int).map_err(|e| *e.kind()), "an integer"),
    };
    parsed.map_err(|error| match (error, column.to_owned()) {
        (IntErrorKind::PosOverflow | IntErrorKind::NegOverflow, column) => Problem::OutOfRange { column },
        (_, column) if text.is_empty() => Problem::Empty { column, needed },
        (_, column) => Problem::NotOfType { column, needed },
    })
}

/// What `text` stands for in `column`, or `None` if it is made of several terms.
#[inline]
pub fn scalar<'a>(text: &'a str, column: &Column, notation: &dyn Notation) -> Result<Option<Term<'a>>, Problem> {
    Ok(match column.kind {
        Type::Symbol => Some(Term::Symbol(text)),
        Type::Any => Some(untyped(text, notation)),
        Type::Number | Type::Unsigned | Type::Float => Some(number(text, column.kind, &column.name)?),
        Type::Record(_) | Type::Variant(_) => None,
    })
}

/// A value that could not be had from a shared store.
enum Miss<'a> {
    Term(Term<'a>, u32),
    /// The same as the value at this earlier place.
    Same(usize),
    Cell(Box<Deferred<'a>>),
}

impl Miss<'_> {
    fn hash(&self) -> Option<u32> {
        if let Miss::Term(_, hash) = *self { Some(hash) } else { None }
    }
}

/// A cell that is read with exclusive access to the store.
pub struct Deferred<'a> {
    pub text: Cow<'a, str>,
    pub column: usize,
    pub bytes: Range<usize>,
    pub read: ReadScalar,
}

/// What a text stands for in a column, or `None` if it is made of several terms.
pub type ReadScalar = for<'a> fn(&'a str, &Column, &dyn Notation) -> Result<Option<Term<'a>>, Problem>;

/// Facts in a row that have one name and arity.
pub struct Run<'a> {
    pub name: &'a str,
    pub arity: usize,
    pub facts: usize,
    /// Where the first one starts in the chunk.
    pub start: usize,
}

/// The values of one chunk, in row order.
#[derive(Default)]
pub struct Parsed<'a> {
    pub values: Vec<Value>,
    /// For a table of no columns, whether it has a row.
    pub holds: bool,
    pub runs: Vec<Run<'a>>,
    /// The first thing that is read as it stands, and may not be meant so.
    pub doubt: Option<Flaw>,
    misses: Vec<(usize, Miss<'a>)>,
    /// By hash: a symbol's hash and text, and its place among the values.
    recent: Vec<Option<(u32, &'a str, usize)>>,
}

impl<'a> Parsed<'a> {
    fn miss(&mut self, miss: Miss<'a>) {
        self.misses.push((self.values.len(), miss));
        self.values.push(Value::LEAST);
    }

    /// Pushes the value of `term`. Tables repeat their text, and a copy in this chunk is much nearer than the store.
    #[inline]
    pub fn push(&mut self, term: Term<'a>, store: &Store) {
        let hash = Store::hash(term);
        if let Term::Symbol(text) = term {
            self.recent.resize(RECENT, None);
            match &mut self.recent[hash as usize % RECENT] {
                &mut Some((other, same, place)) if other == hash && same == text => return self.repeat(place),
                entry => *entry = Some((hash, text, self.values.len())),
            }
        }
        let waits =
            store.stored() > LARGE_STORE && !matches!(term, Term::Int(number) if Value::small(number).is_some());
        match if waits { None } else { store.find_hashed(term, hash) } {
            Some(value) => self.values.push(value),
            None => self.miss(Miss::Term(term, hash)),
        }
    }

    /// Pushes the value at `place` again.
    #[inline]
    fn repeat(&mut self, place: usize) {
        match self.values[place] {
            Value::LEAST => self.miss(Miss::Same(place)),
            value => self.values.push(value),
        }
    }

    pub fn defer(&mut self, cell: Deferred<'a>) {
        self.miss(Miss::Cell(Box::new(cell)));
    }

    pub fn doubt(&mut self, problem: Problem, bytes: Range<usize>) {
        self.doubt.get_or_insert_with(|| problem.at(bytes));
    }

    /// Looks up the terms that have waited for a large store.
    pub fn look_up(&mut self, store: &Store) {
        if store.stored() <= LARGE_STORE {
            return;
        }
        for (number, misses) in self.misses.chunks(TOGETHER).enumerate() {
            let next = self.misses.iter().skip((number + 1) * TOGETHER).take(TOGETHER);
            next.filter_map(|(_, miss)| miss.hash()).for_each(|hash| store.prefetch(hash));
            store.prefetch_terms::<TOGETHER>(std::array::from_fn(|at| misses.get(at)?.1.hash()));
            for (place, miss) in misses {
                self.values[*place] = match *miss {
                    Miss::Term(term, hash) => store.find_hashed(term, hash).unwrap_or(Value::LEAST),
                    Miss::Same(earlier) => self.values[earlier],
                    Miss::Cell(_) => Value::LEAST,
                };
            }
        }
        self.misses.retain(|&(place, _)| self.values[place] == Value::LEAST);
    }

    /// Interns what was missed.
    pub fn settle(&mut self, columns: &[Column], schema: Schema<'_>, store: &mut Store) -> Result<(), Flaw> {
        let mut misses = self.misses.drain(..);
        while let Some((place, miss)) = misses.next() {
            if let Some(hash) = misses.as_slice().get(TOGETHER).and_then(|(_, later)| later.hash()) {
                store.prefetch(hash);
            }
            self.values[place] = match miss {
                Miss::Term(term, hash) => store.intern_hashed(term, hash),
                Miss::Same(earlier) => self.values[earlier],
                Miss::Cell(cell) => {
                    let Deferred { text, column, bytes, read } = *cell;
                    let column = &columns[column];
                    match read(&text, column, schema.notation).map_err(|problem| problem.at(bytes.clone()))? {
                        Some(term) => store.intern(term),
                        None => record::read(&text, column, schema.types, store)
                            .map_err(|(problem, at)| problem.at(bytes.start + at..bytes.end))?,
                    }
                }
            };
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn short_integers_agree_with_the_plain_parser(text in "[0-9]{0,11}[\t,/:aé]") {
            let digits = text.bytes().take_while(u8::is_ascii_digit).count().min(9);
            let expected = canonical_integer(&text[..digits]).and_then(Value::small).map(|value| (value, digits));
            prop_assert_eq!(short_integer(format!("{text}         ").as_bytes(), 0), expected);
        }
    }
}
