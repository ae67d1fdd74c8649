//! The short cut for facts whose arguments are integers and simple atoms, which needs no tokens and no tree.

use tercet_model::{Store, Value};

fn word_end(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_') {
        at += 1;
    }
    at
}

/// Reads such a fact at `start` into `row`, and gives its name and its end. Anything else is left to the reader.
#[inline]
pub fn simple_fact<'a>(
    text: &'a str,
    start: usize,
    row: &mut Vec<Value>,
    store: &mut Store,
) -> Option<(&'a str, usize)> {
    let bytes = text.as_bytes();
    let name_end = word_end(bytes, start);
    if !bytes.get(start)?.is_ascii_lowercase() || *bytes.get(name_end)? != b'(' {
        return None;
    }
    row.clear();
    let mut at = name_end;
    while bytes[at] != b')' {
        at += 1 + usize::from(*bytes.get(at + 1)? == b' ');
        let first = at;
        row.push(match *bytes.get(at)? {
            b'a'..=b'z' => {
                at = word_end(bytes, at);
                store.symbol(&text[first..at])
            }
            b'\'' => {
                at += 2 + memchr::memchr2(b'\'', b'\\', &bytes[at + 1..])?;
                (bytes[at - 1] == b'\'').then(|| store.symbol(&text[first + 1..at - 1]))?
            }
            sign => {
                at += usize::from(sign == b'-');
                let (digits, mut size) = (at, 0_i64);
                while let digit @ b'0'..=b'9' = *bytes.get(at)? {
                    size = size.checked_mul(10)?.checked_add(i64::from(digit - b'0'))?;
                    at += 1;
                }
                (at > digits).then(|| store.int(if sign == b'-' { -size } else { size }))?
            }
        });
        if !matches!(*bytes.get(at)?, b',' | b')') {
            return None;
        }
    }
    let ends = *bytes.get(at + 1)? == b'.' && bytes.get(at + 2).is_none_or(u8::is_ascii_whitespace);
    ends.then(|| (&text[start..name_end], at + 2))
}
