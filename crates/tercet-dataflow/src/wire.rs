//! How values keep their meaning between processes.
//!
//! Each process numbers its values in its own way, and words never leave it. A row is routed by a digest of what its
//! values stand for, travels spelled out, and is numbered anew on arrival.

use crate::row::{Row, SHORT, UNKNOWN};
use crate::worker::Values;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::hash::{BuildHasher, Hash};
use tercet_model::{Store, Term, Value};
use tercet_store::Tuple;

pub(crate) fn digest(item: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(item)
}

/// The value's place in its store, if it has one.
#[inline]
fn place(value: Value) -> Option<usize> {
    value.index().filter(|_| value != UNKNOWN)
}

/// A digest of each stored value that is the same in every store.
#[derive(Default)]
pub(crate) struct Digests(Vec<u64>);

impl Digests {
    /// Takes in the values that were stored since the last call.
    pub fn extend(&mut self, store: &Store) {
        for index in self.0.len()..store.stored() {
            let value = Value::from_word(Value::LEAST.word() + index as u32);
            self.0.push(match store.term(value) {
                Term::Compound(functor, fields) => digest((self.of(&[functor]), self.of(fields))),
                Term::Symbol(text) => digest((false, text)),
                Term::String(text) => digest((true, text)),
                Term::Int(number) => digest((0_u8, number)),
                Term::Unsigned(number) => digest((1_u8, number)),
                Term::Float(number) => digest((2_u8, number.to_bits())),
                Term::Least | Term::Greatest | Term::Nil => digest(index),
            });
        }
    }

    /// `None` if a value is newer than the last [`Digests::extend`].
    #[inline]
    pub fn of(&self, values: &[Value]) -> Option<u64> {
        values.iter().try_fold(0, |so_far, &value| {
            let own = place(value).map_or(Some(value.word().into()), |place| self.0.get(place).copied())?;
            Some(digest((so_far, own)))
        })
    }
}

/// A row on its way to another process.
#[derive(Serialize, Deserialize)]
pub(crate) enum Wire {
    Inline([u32; SHORT]),
    /// Each term comes once, after its parts. The word of a stored value holds its place in this list.
    Spelled(Vec<Spelling>, Vec<u32>),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Spelling {
    /// A value that has the same word in every store.
    Reserved(u32),
    Int(i64),
    Unsigned(u64),
    Float(u64),
    Symbol(String),
    String(String),
    Compound(u32, Vec<u32>),
}

impl From<Row> for Wire {
    fn from(row: Row) -> Wire {
        match row {
            Row::Short(values) if values.iter().all(|&value| place(value).is_none()) => {
                Wire::Inline(values.map(Value::word))
            }
            _ => Values::of_this_worker().read(|store| spell(row.values(), store)),
        }
    }
}

impl From<Wire> for Row {
    fn from(wire: Wire) -> Row {
        match wire {
            Wire::Inline(words) => Row::Short(words.map(Value::from_word)),
            Wire::Spelled(terms, words) => Values::of_this_worker().write(|store| number(&terms, &words, store)),
        }
    }
}

fn spell(values: &[Value], store: &Store) -> Wire {
    let (mut terms, mut words, mut open) = (Vec::new(), HashMap::<Value, u32>::default(), Tuple::from_slice(values));
    let word = |value: &Value, words: &HashMap<Value, u32>| match place(*value) {
        Some(_) => words.get(value).copied(),
        None => Some(value.word()),
    };
    while let Some(value) = open.pop() {
        if word(&value, &words).is_some() {
            continue;
        }
        terms.push(match store.term(value) {
            Term::Least | Term::Greatest | Term::Nil => Spelling::Reserved(value.word()),
            Term::Int(number) => Spelling::Int(number),
            Term::Unsigned(number) => Spelling::Unsigned(number),
            Term::Float(number) => Spelling::Float(number.to_bits()),
            Term::Symbol(text) => Spelling::Symbol(text.to_owned()),
            Term::String(text) => Spelling::String(text.to_owned()),
            Term::Compound(functor, fields) => {
                let parts = word(&functor, &words).zip(fields.iter().map(|field| word(field, &words)).collect());
                let Some((functor, fields)) = parts else {
                    open.extend([value, functor].into_iter().chain(fields.iter().copied()));
                    continue;
                };
                Spelling::Compound(functor, fields)
            }
        });
        words.insert(value, Value::LEAST.word() + terms.len() as u32 - 1);
    }
    Wire::Spelled(terms, values.iter().filter_map(|value| word(value, &words)).collect())
}

fn number(terms: &[Spelling], words: &[u32], store: &mut Store) -> Row {
    let value = |word: &u32, known: &[Value]| {
        let value = Value::from_word(*word);
        place(value).map_or(value, |place| known[place])
    };
    let mut known = Tuple::new();
    for term in terms {
        known.push(match term {
            Spelling::Reserved(word) => Value::from_word(*word),
            Spelling::Int(number) => store.int(*number),
            Spelling::Unsigned(number) => store.intern(Term::Unsigned(*number)),
            Spelling::Float(bits) => store.intern(Term::Float(f64::from_bits(*bits))),
            Spelling::Symbol(text) => store.symbol(text),
            Spelling::String(text) => store.intern(Term::String(text)),
            Spelling::Compound(functor, fields) => {
                let fields: Tuple = fields.iter().map(|field| value(field, &known)).collect();
                store.intern(Term::Compound(value(functor, &known), &fields))
            }
        });
    }
    Row::of(&words.iter().map(|word| value(word, &known)).collect::<Tuple>())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last is a term with 2^10000 leaves.
    fn samples(store: &mut Store) -> Vec<Value> {
        let terms = [Term::Symbol("a"), Term::String("a"), Term::Int(1 << 40), Term::Unsigned(u64::MAX)];
        let mut values = terms.map(|term| store.intern(term)).to_vec();
        values.extend([store.intern(Term::Float(-0.0)), Value::NIL, Value::GREATEST, Value::ONE, UNKNOWN]);
        let functor = store.symbol("f");
        values.push((0..10_000).fold(values[1], |part, _| store.intern(Term::Compound(functor, &[part, part]))));
        values
    }

    #[test]
    fn values_mean_the_same_in_a_store_that_numbers_them_differently() {
        let (mut here, mut there) = (Store::default(), Store::default());
        there.symbol("first");
        let sent = samples(&mut here);
        let Wire::Spelled(terms, words) = spell(&sent, &here) else { unreachable!() };
        let received = number(&terms, &words, &mut there);
        assert_ne!(received.values(), sent);
        assert_eq!(received.values(), samples(&mut there));

        let [here, there] = [(&here, &sent[..]), (&there, received.values())].map(|(store, values)| {
            let mut digests = Digests::default();
            digests.extend(store);
            values.iter().map(|&value| digests.of(&[value]).unwrap()).collect::<std::collections::BTreeSet<_>>()
        });
        assert_eq!((here.len(), here), (sent.len(), there));
    }
}
