//! Conversions between kinds of value.

use super::number::{Number, signed, unsigned};
use super::text::text;
use crate::{Access, Fault, Store, Term, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// The number with the same 64 bits as an integer.
    Cast(Scalar),
    /// The integer that a text spells.
    Parse,
    /// The number that a text starts with, after any blanks. An integer may be written with `0x` or `0b`.
    ParseStart(Scalar),
    /// The nearest float, or the integer toward zero.
    Round(Scalar),
    /// A number in decimal digits, a float with six of them after the point.
    Spell,
    /// The bits of a number as a signed integer, 0 for the empty record, and for all else its place in the store.
    Ordinal,
    /// The symbol that has this ordinal.
    Symbol,
    /// The record that has this ordinal.
    Record,
    /// The compound term, other than a record, that has this ordinal.
    Variant,
}

impl Conversion {
    pub(super) fn apply(self, value: Value, access: &mut Access<'_>) -> Result<Value, Fault> {
        let store = access.store();
        match self {
            Conversion::Cast(scalar) => access.intern(scalar.with_bits(unsigned(value, store)?)),
            Conversion::Parse => access.int(text(value, store)?.parse().map_err(|_| Fault::Needs("digits", value))?),
            Conversion::ParseStart(scalar) => {
                let number = scalar.at_start(text(value, store)?.trim_ascii_start());
                access.intern(number.ok_or(Fault::Needs(scalar.spelled(), value))?)
            }
            Conversion::Round(scalar) => {
                let rounded = scalar.round(Number::of(value, store)?.to_float());
                access.intern(rounded.ok_or(Fault::Needs("a float within the range of 64-bit integers", value))?)
            }
            Conversion::Spell => access.intern(Term::Symbol(&spell(value, store)?)),
            Conversion::Ordinal => access.int(ordinal(value, store)),
            Conversion::Record if value == Value::ZERO => Ok(Value::NIL),
            Conversion::Symbol | Conversion::Record | Conversion::Variant => {
                let place = u32::try_from(signed(value, store)?).ok().filter(|&at| (at as usize) < store.stored());
                let fits = |found: &Value| match store.term(*found) {
                    Term::Symbol(_) => self == Conversion::Symbol,
                    Term::Compound(Value::TUPLE, _) => self == Conversion::Record,
                    Term::Compound(..) => self == Conversion::Variant,
                    _ => false,
                };
                place.map(Value::stored).filter(fits).ok_or(Fault::Needs("the ordinal of a value of its kind", value))
            }
        }
    }

    pub(super) fn can_fail(self) -> bool {
        use Conversion::*;
        !matches!(self, Cast(_) | Round(Scalar::Float) | Spell | Ordinal)
    }
}

impl Scalar {
    fn with_bits(self, bits: u64) -> Term<'static> {
        match self {
            Scalar::Signed => Term::Int(bits as i64),
            Scalar::Unsigned => Term::Unsigned(bits),
            Scalar::Float => Term::Float(f64::from_bits(bits)),
        }
    }

    fn spelled(self) -> &'static str {
        match self {
            Scalar::Signed => "text that starts with a 64-bit integer",
            Scalar::Unsigned => "text that starts with an unsigned 64-bit integer",
            Scalar::Float => "text that starts with a number",
        }
    }

    fn round(self, number: f64) -> Option<Term<'static>> {
        let whole = (!number.is_nan()).then_some(number as i128);
        match self {
            Scalar::Float => Some(Term::Float(number)),
            Scalar::Unsigned if number >= 0.0 => u64::try_from(whole?).ok().map(Term::Unsigned),
            Scalar::Signed | Scalar::Unsigned => i64::try_from(whole?).ok().map(|whole| self.with_bits(whole as u64)),
        }
    }

    fn at_start(self, text: &str) -> Option<Term<'static>> {
        match self {
            Scalar::Signed => i64::try_from(integer_at_start(text)?).ok().map(Term::Int),
            Scalar::Unsigned => u64::try_from(integer_at_start(text)?).ok().map(Term::Unsigned),
            Scalar::Float if text.trim_start_matches('-').starts_with("0x") => {
                Some(Term::Float(integer_at_start(text)? as f64))
            }
            Scalar::Float => {
                let run = text.bytes().take_while(|byte| b"0123456789+-.einfaty".contains(&byte.to_ascii_lowercase()));
                (1..=run.count()).rev().find_map(|end| text[..end].parse().ok()).map(Term::Float)
            }
        }
    }
}

fn integer_at_start(text: &str) -> Option<i128> {
    let body = text.strip_prefix(['-', '+']).unwrap_or(text);
    let prefixed = |prefix: &str, radix: u32| {
        body.strip_prefix(prefix).filter(|rest| rest.starts_with(|c: char| c.is_digit(radix))).map(|rest| (rest, radix))
    };
    let (digits, radix) = prefixed("0x", 16).or_else(|| prefixed("0b", 2)).unwrap_or((body, 10));
    let end = digits.find(|c: char| !c.is_digit(radix)).unwrap_or(digits.len());
    let size = i128::from_str_radix(&digits[..end], radix).ok()?;
    Some(if text.starts_with('-') { -size } else { size })
}

fn spell(value: Value, store: &Store) -> Result<String, Fault> {
    match store.term(value) {
        Term::Int(number) => Ok(number.to_string()),
        Term::Unsigned(number) => Ok(number.to_string()),
        Term::Float(number) if number.is_nan() => Ok(if number.is_sign_negative() { "-nan" } else { "nan" }.into()),
        Term::Float(number) => Ok(format!("{number:.6}")),
        _ => Err(Fault::Needs("a number", value)),
    }
}

fn ordinal(value: Value, store: &Store) -> i64 {
    match store.term(value) {
        Term::Int(number) => number,
        Term::Unsigned(number) => number as i64,
        Term::Float(number) => number.to_bits() as i64,
        Term::Nil => 0,
        _ => value.index().unwrap_or_default() as i64,
    }
}

#[cfg(test)]
mod tests {
    use super::{Conversion::*, Scalar::*, *};

    fn convert(conversion: Conversion, term: Term<'_>) -> Option<String> {
        let mut store = Store::default();
        let value = store.intern(term);
        let result = conversion.apply(value, &mut Access::Exclusive(&mut store)).ok()?;
        Some(store.describe(result))
    }

    #[test]
    fn a_number_is_read_from_the_start_of_a_text() {
        for (scalar, text, expected) in [
            (Signed, " -12 apples", Some("-12")),
            (Signed, "-0x1F", Some("-31")),
            (Signed, "0b102", Some("2")),
            (Signed, "0xylophone", Some("0")),
            (Signed, "9223372036854775808", None),
            (Signed, "apples", None),
            (Unsigned, "18446744073709551615", Some("18446744073709551615")),
            (Unsigned, "-1", None),
            (Float, "2.5e1e", Some("25.0")),
            (Float, "", None),
        ] {
            assert_eq!(convert(ParseStart(scalar), Term::Symbol(text)).as_deref(), expected, "{text}");
        }
    }

    #[test]
    fn floats_round_toward_zero_within_64_bits() {
        assert_eq!(convert(Round(Signed), Term::Float(-3.9)).as_deref(), Some("-3"));
        assert_eq!(convert(Round(Unsigned), Term::Float(1e19)).as_deref(), Some("10000000000000000000"));
        assert_eq!(convert(Round(Signed), Term::Float(1e19)), None);
        assert_eq!(convert(Round(Signed), Term::Float(f64::NAN)), None);
    }

    #[test]
    fn an_ordinal_converts_back_only_to_its_own_kind() {
        let mut store = Store::default();
        let symbol = store.symbol("oak");
        let mut access = Access::Exclusive(&mut store);
        let ordinal = Ordinal.apply(symbol, &mut access).unwrap();
        assert_eq!(Symbol.apply(ordinal, &mut access), Ok(symbol));
        assert!(Record.apply(ordinal, &mut access).is_err());
        assert_eq!(convert(Record, Term::Int(0)).as_deref(), Some("nil"));
        assert_eq!(convert(Symbol, Term::Int(0)), None);
        assert_eq!(convert(Symbol, Term::Int(1000)), None);
    }
}
