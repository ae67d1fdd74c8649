//! Numeric constants. One that is written as a plain integer takes the type that its place calls for.

use std::fmt;
use std::rc::Rc;
use tercet_model::ops::Scalar;
use tercet_model::{Diagnostic, Span, Term};

#[derive(Clone, Debug)]
pub struct Numeral {
    pub negative: bool,
    /// As it is written, without the sign.
    text: Rc<str>,
    /// The one type that its spelling allows, if there is one.
    pub fixed: Option<Scalar>,
}

impl Numeral {
    /// Reads a decimal, `0x` or `0b` integer with or without `u`, a float, or an IPv4 address.
    pub fn parse(text: &Rc<str>) -> Option<Numeral> {
        let plain = |fixed| Numeral { negative: false, text: text.clone(), fixed };
        match text.bytes().filter(|&byte| byte == b'.').count() {
            0 => {
                let numeral = plain(text.ends_with('u').then_some(Scalar::Unsigned));
                let (digits, radix) = numeral.digits();
                (!digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix))).then_some(numeral)
            }
            1 if text.bytes().all(|byte| byte == b'.' || byte.is_ascii_digit()) => Some(plain(Some(Scalar::Float))),
            3 => {
                let address =
                    text.split('.').try_fold(0, |all, part| Some(all << 8 | i32::from(part.parse::<u8>().ok()?)))?;
                Some(Numeral { negative: address < 0, text: address.unsigned_abs().to_string().into(), fixed: None })
            }
            _ => None,
        }
    }

    pub fn negated(self) -> Numeral {
        Numeral { negative: !self.negative, ..self }
    }

    fn digits(&self) -> (&str, u32) {
        let text = self.text.strip_suffix('u').unwrap_or(&self.text);
        match text.as_bytes() {
            [b'0', b'x', ..] => (&text[2..], 16),
            [b'0', b'b', ..] => (&text[2..], 2),
            _ => (text, 10),
        }
    }

    /// Its value as a number of this type, if it is one.
    pub fn term(&self, scalar: Scalar) -> Option<Term<'static>> {
        let (digits, radix) = self.digits();
        let sign: i8 = if self.negative { -1 } else { 1 };
        let integer = || i128::from_str_radix(digits, radix).ok().map(|size| size * i128::from(sign));
        match scalar {
            _ if self.fixed.is_some_and(|fixed| fixed != scalar) => None,
            Scalar::Signed => i64::try_from(integer()?).ok().map(Term::Int),
            Scalar::Unsigned => u64::try_from(integer()?).ok().map(Term::Unsigned),
            Scalar::Float if radix != 10 => Some(Term::Float(integer()? as f64)),
            Scalar::Float => {
                let size = digits.parse::<f64>().ok().filter(|size| size.is_finite())?;
                Some(Term::Float(size * f64::from(sign)))
            }
        }
    }

    pub fn does_not_fit(&self, scalar: Scalar, span: Span) -> Diagnostic {
        let (name, range) = match scalar {
            Scalar::Signed => ("a number", format!("an integer from {} to {}", i64::MIN, i64::MAX)),
            Scalar::Unsigned => ("an unsigned", format!("an integer from 0 to {}", u64::MAX)),
            Scalar::Float => ("a float", format!("at most {:e} in size", f64::MAX)),
        };
        Diagnostic::fault(format!("`{self}` does not fit in {name}")).at(span).help(format!("{name} is {range}"))
    }
}

impl fmt::Display for Numeral {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", if self.negative { "-" } else { "" }, self.text)
    }
}
