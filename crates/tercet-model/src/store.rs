//! The hash-consed store behind every value that is not a small integer.
//!
//! A term is stored once, so equality stays a comparison of words. Only an exclusive borrow adds terms, which makes
//! the numbering, and with it the order of unsorted output, the same at any number of threads.

use crate::directory::Directory;
use crate::ops::{COMPLEMENT, Patterns};
use crate::{Fault, Term, Value, prefetch};
use std::cmp::Ordering;
use std::fmt::Write;
use std::hash::{BuildHasher, Hasher};

const BLOCK_BYTES: usize = 1 << 20;
/// No more arguments are shown in a description that is this long.
const DESCRIBED_BYTES: usize = 1000;
const CAPACITY: usize = (1 << 31) - 64;

#[derive(Clone, Copy, Debug)]
struct Text {
    block: u32,
    start: u32,
    len: u32,
}

#[derive(Clone, Copy, Debug)]
enum Entry {
    Least,
    Greatest,
    Nil,
    Int(i64),
    Unsigned(u64),
    Float(f64),
    Symbol(Text),
    String(Text),
    Compound { functor: Value, start: u32, len: u32 },
}

#[derive(Clone, Debug)]
pub struct Store {
    entries: Vec<Entry>,
    /// Text lives in blocks so that growing never copies it.
    blocks: Vec<String>,
    arguments: Vec<Value>,
    directory: Directory,
    counter: i64,
    overflowed: bool,
    pub(crate) patterns: Patterns,
}

impl Default for Store {
    fn default() -> Self {
        let mut store = Store {
            entries: Vec::new(),
            blocks: Vec::new(),
            arguments: Vec::new(),
            directory: Directory::new(),
            counter: 0,
            overflowed: false,
            patterns: Patterns::default(),
        };
        for reserved in [Term::Least, Term::Greatest, Term::Nil, Term::Symbol("")] {
            store.intern(reserved);
        }
        store
    }
}

impl Store {
    /// How many terms are stored: one more than the highest [`Value::index`].
    pub fn stored(&self) -> usize {
        self.entries.len()
    }

    /// Every stored value, in the order of [`Value::index`].
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        (0..self.entries.len() as u32).map(Value::stored)
    }

    /// Whether a term was refused for want of words. No result may be reported after that.
    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    /// The texts that were used as regular expressions and are none, in order of first use as texts.
    pub fn invalid_patterns(&self) -> Vec<Value> {
        let mut texts: Vec<_> =
            self.patterns.iter().filter_map(|(&text, regex)| regex.is_none().then_some(text)).collect();
        texts.sort_unstable();
        texts
    }

    #[inline]
    pub fn term(&self, value: Value) -> Term<'_> {
        let Some(index) = value.index() else { return Term::Int(value.as_small().unwrap_or_default()) };
        self.term_of(self.entries[index])
    }

    #[inline]
    fn term_of(&self, entry: Entry) -> Term<'_> {
        let text = |t: Text| &self.blocks[t.block as usize][t.start as usize..][..t.len as usize];
        match entry {
            Entry::Least => Term::Least,
            Entry::Greatest => Term::Greatest,
            Entry::Nil => Term::Nil,
            Entry::Int(number) => Term::Int(number),
            Entry::Unsigned(number) => Term::Unsigned(number),
            Entry::Float(number) => Term::Float(number),
            Entry::Symbol(t) => Term::Symbol(text(t)),
            Entry::String(t) => Term::String(text(t)),
            Entry::Compound { functor, start, len } => {
                Term::Compound(functor, &self.arguments[start as usize..][..len as usize])
            }
        }
    }

    /// The spelling of a symbol or string.
    pub fn text(&self, value: Value) -> Option<&str> {
        match self.term(value) {
            Term::Symbol(text) | Term::String(text) => Some(text),
            _ => None,
        }
    }

    pub fn int(&mut self, number: i64) -> Value {
        Value::small(number).unwrap_or_else(|| self.intern(Term::Int(number)))
    }

    pub fn symbol(&mut self, text: &str) -> Value {
        self.intern(Term::Symbol(text))
    }

    pub fn intern(&mut self, term: Term<'_>) -> Value {
        self.intern_hashed(term, Store::hash(term))
    }

    /// The value of `term`, if it is inline or already stored.
    pub fn find(&self, term: Term<'_>) -> Option<Value> {
        self.find_hashed(term, Store::hash(term))
    }

    /// The hash that the `_hashed` methods take, so that loaders can compute it on other threads.
    #[inline]
    pub fn hash(term: Term<'_>) -> u32 {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        match canonical(term) {
            Term::Least | Term::Greatest | Term::Nil => {}
            Term::Int(number) => hasher.write_i64(number),
            Term::Unsigned(number) => hasher.write_u64(number),
            Term::Float(number) => hasher.write_u64(number.to_bits()),
            Term::Symbol(text) | Term::String(text) => hasher.write(text.as_bytes()),
            Term::Compound(functor, arguments) => {
                hasher.write_u32(functor.word());
                arguments.iter().for_each(|argument| hasher.write_u32(argument.word()));
            }
        }
        hasher.finish() as u32
    }

    #[inline]
    pub fn find_hashed(&self, term: Term<'_>, hash: u32) -> Option<Value> {
        let term = canonical(term);
        if let Term::Int(number) = term
            && let Some(inline) = Value::small(number)
        {
            return Some(inline);
        }
        self.directory.find(hash, |value| identical(self.term(value), term))
    }

    /// Starts to fetch what a look-up by this hash reads first.
    #[inline]
    pub fn prefetch(&self, hash: u32) {
        self.directory.prefetch(hash);
    }

    /// Starts to fetch the rest of what look-ups by these hashes read. A look-up in a large store waits for memory three
    /// times in a row, so each step is taken for all hashes before the next, and the waits overlap.
    pub fn prefetch_terms<const N: usize>(&self, hashes: [Option<u32>; N]) {
        let indexes = hashes.map(|hash| self.directory.find(hash?, |_| true)?.index());
        indexes.iter().flatten().for_each(|&index| prefetch(&self.entries, index));
        for &index in indexes.iter().flatten() {
            if let Entry::Symbol(text) | Entry::String(text) = self.entries[index] {
                prefetch(self.blocks[text.block as usize].as_bytes(), text.start as usize);
            }
        }
    }

    pub fn intern_hashed(&mut self, term: Term<'_>, hash: u32) -> Value {
        if let Some(value) = self.find_hashed(term, hash) {
            return value;
        }
        let Some(entry) = self.entry(canonical(term)).filter(|_| self.entries.len() < CAPACITY) else {
            self.overflowed = true;
            return Value::NIL;
        };
        let value = Value::stored(self.entries.len() as u32);
        self.entries.push(entry);
        self.directory.insert(hash, value);
        value
    }

    fn entry(&mut self, term: Term<'_>) -> Option<Entry> {
        Some(match term {
            Term::Least => Entry::Least,
            Term::Greatest => Entry::Greatest,
            Term::Nil => Entry::Nil,
            Term::Int(number) => Entry::Int(number),
            Term::Unsigned(number) => Entry::Unsigned(number),
            Term::Float(number) => Entry::Float(number),
            Term::Symbol(text) => Entry::Symbol(self.keep(text)?),
            Term::String(text) => Entry::String(self.keep(text)?),
            Term::Compound(functor, arguments) => {
                let start = u32::try_from(self.arguments.len()).ok()?;
                self.arguments.extend_from_slice(arguments);
                Entry::Compound { functor, start, len: u32::try_from(arguments.len()).ok()? }
            }
        })
    }

    fn keep(&mut self, text: &str) -> Option<Text> {
        if self.blocks.last().is_none_or(|block| block.capacity() - block.len() < text.len()) {
            let planned = (4096 << self.blocks.len().min(16)).min(BLOCK_BYTES);
            self.blocks.push(String::with_capacity(text.len().max(planned)));
        }
        let block = self.blocks.len() - 1;
        let start = self.blocks[block].len();
        self.blocks[block].push_str(text);
        Some(Text { block: block as u32, start: start as u32, len: u32::try_from(text.len()).ok()? })
    }

    /// The order that users see: numbers by size, then symbols, strings, and compound terms by arity, functor and
    /// arguments. A float comes just before the integer that equals it, and a classically negated term after all
    /// others of its kind.
    #[inline]
    pub fn compare(&self, left: Value, right: Value) -> Ordering {
        if left == right || (left.index().is_none() && right.index().is_none()) {
            return left.cmp(&right);
        }
        self.compare_stored(left, right)
    }

    fn compare_stored(&self, mut left: Value, mut right: Value) -> Ordering {
        // Terms are hash-consed, so the first arguments that differ decide, and no stack is needed.
        loop {
            return match (self.term(left), self.term(right)) {
                (Term::Int(a), Term::Int(b)) => a.cmp(&b),
                (Term::Unsigned(a), Term::Unsigned(b)) => a.cmp(&b),
                (Term::Float(a), Term::Float(b)) => a.total_cmp(&b),
                (Term::Float(a), Term::Int(b)) => a.total_cmp(&(b as f64)).then(Ordering::Less),
                (Term::Int(a), Term::Float(b)) => (a as f64).total_cmp(&b).then(Ordering::Greater),
                (Term::Symbol(a), Term::Symbol(b)) | (Term::String(a), Term::String(b)) => a.cmp(b),
                (Term::Compound(f, a), Term::Compound(g, b)) if a.len() == b.len() => {
                    let mut pairs = std::iter::once((&f, &g)).chain(a.iter().zip(b));
                    let Some((&a, &b)) = pairs.find(|(a, b)| a != b) else { return Ordering::Equal };
                    (left, right) = (a, b);
                    continue;
                }
                (Term::Compound(f, a), Term::Compound(g, b)) => {
                    let negated = |functor| self.text(functor).is_some_and(|name| name.starts_with(COMPLEMENT));
                    (negated(f), a.len()).cmp(&(negated(g), b.len()))
                }
                (a, b) => rank(a).cmp(&rank(b)),
            };
        }
    }

    /// A short rendering for messages, in no particular dialect.
    pub fn describe(&self, value: Value) -> String {
        let mut text = String::new();
        self.describe_into(value, 4, &mut text);
        text
    }

    fn describe_into(&self, value: Value, depth: usize, out: &mut String) {
        let _ = match self.term(value) {
            Term::Least => write!(out, "#inf"),
            Term::Greatest => write!(out, "#sup"),
            Term::Nil => write!(out, "nil"),
            Term::Int(number) => write!(out, "{number}"),
            Term::Unsigned(number) => write!(out, "{number}"),
            Term::Float(number) => write!(out, "{number:?}"),
            Term::Symbol(text) => write!(out, "{text}"),
            Term::String(text) => write!(out, "{text:?}"),
            Term::Compound(..) if depth == 0 => write!(out, "..."),
            Term::Compound(functor, arguments) => {
                self.describe_into(functor, 0, out);
                out.push('(');
                for (place, &argument) in arguments.iter().enumerate() {
                    out.push_str(if place == 0 { "" } else { "," });
                    if out.len() > DESCRIBED_BYTES {
                        out.push_str("...");
                        break;
                    }
                    self.describe_into(argument, depth - 1, out);
                }
                write!(out, ")")
            }
        };
    }
}

#[inline]
fn canonical(term: Term<'_>) -> Term<'_> {
    match term {
        Term::Unsigned(number) => i64::try_from(number).map_or(term, Term::Int),
        _ => term,
    }
}

#[inline]
fn identical(left: Term<'_>, right: Term<'_>) -> bool {
    match (left, right) {
        (Term::Symbol(a), Term::Symbol(b)) | (Term::String(a), Term::String(b)) => a == b,
        (Term::Int(a), Term::Int(b)) => a == b,
        (Term::Unsigned(a), Term::Unsigned(b)) => a == b,
        (Term::Float(a), Term::Float(b)) => a.to_bits() == b.to_bits(),
        (Term::Compound(f, a), Term::Compound(g, b)) => f == g && a == b,
        (Term::Least, Term::Least) | (Term::Greatest, Term::Greatest) | (Term::Nil, Term::Nil) => true,
        _ => false,
    }
}

fn rank(term: Term<'_>) -> u8 {
    match term {
        Term::Least => 0,
        Term::Int(_) | Term::Float(_) => 1,
        Term::Unsigned(_) => 2,
        Term::Nil => 3,
        Term::Symbol(_) => 4,
        Term::String(_) => 5,
        Term::Compound(..) => 6,
        Term::Greatest => 7,
    }
}

/// A store as an operation sees it. Threads share one; work that must add a term is redone with exclusive access.
#[derive(Debug)]
pub enum Access<'a> {
    Shared(&'a Store),
    Exclusive(&'a mut Store),
}

impl Access<'_> {
    #[inline]
    pub fn store(&self) -> &Store {
        match self {
            Access::Shared(store) => store,
            Access::Exclusive(store) => store,
        }
    }

    pub fn intern(&mut self, term: Term<'_>) -> Result<Value, Fault> {
        match self {
            Access::Shared(store) => store.find(term).ok_or(Fault::SharedStore),
            Access::Exclusive(store) => Ok(store.intern(term)),
        }
    }

    #[inline]
    pub fn int(&mut self, number: i64) -> Result<Value, Fault> {
        Value::small(number).map_or_else(|| self.intern(Term::Int(number)), Ok)
    }

    /// A number that this store has not handed out before.
    pub fn next_count(&mut self) -> Result<i64, Fault> {
        let Access::Exclusive(store) = self else { return Err(Fault::SharedStore) };
        store.counter += 1;
        Ok(store.counter - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_terms_share_a_word() {
        let mut store = Store::default();
        assert_eq!(store.symbol(""), Value::TUPLE);
        assert_eq!(store.intern(Term::Unsigned(1 << 40)), store.int(1 << 40));
        assert_eq!(store.intern(Term::Unsigned(1)), Value::ONE);
        assert_ne!(store.symbol("a"), store.intern(Term::String("a")));
        assert_eq!(store.find(Term::Symbol("absent")), None);
    }

    #[test]
    fn values_order_by_kind_then_content() {
        let mut store = Store::default();
        let (b, a) = (store.symbol("b"), store.symbol("a"));
        let negated = store.symbol(&format!("{COMPLEMENT}a"));
        let ascending = [
            Value::LEAST,
            store.int(i64::MIN),
            store.intern(Term::Float(0.5)),
            Value::ONE,
            store.int(1 << 30),
            store.intern(Term::Unsigned(u64::MAX)),
            a,
            b,
            negated,
            store.intern(Term::String("a")),
            store.intern(Term::Compound(b, &[b])),
            store.intern(Term::Compound(a, &[a, b])),
            store.intern(Term::Compound(a, &[b, a])),
            store.intern(Term::Compound(negated, &[a])),
            Value::GREATEST,
        ];
        for (i, &left) in ascending.iter().enumerate() {
            for (j, &right) in ascending.iter().enumerate() {
                assert_eq!(store.compare(left, right), i.cmp(&j));
            }
        }
    }
}
