//! Regular expressions as C++ reads them by default: ECMAScript's, with named classes and without loose braces.

use crate::{Access, Fault, Value};
use regress::Regex;

/// The patterns that a store's texts were compiled to. `None` stands for a text that is no valid pattern.
pub(crate) type Patterns = foldhash::HashMap<Value, Option<Regex>>;

const CLASSES: [(&str, &str); 15] = [
    ("alnum", "0-9A-Za-z"),
    ("alpha", "A-Za-z"),
    ("blank", r" \t"),
    ("cntrl", r"\x00-\x1f\x7f"),
    ("d", "0-9"),
    ("digit", "0-9"),
    ("graph", "!-~"),
    ("lower", "a-z"),
    ("print", " -~"),
    ("punct", r"!-/:-@\[-`{-~"),
    ("s", r" \t-\r"),
    ("space", r" \t-\r"),
    ("upper", "A-Z"),
    ("w", "0-9A-Za-z_"),
    ("xdigit", "0-9A-Fa-f"),
];

/// Whether `pattern` matches the whole of `subject`, or `None` if it is no valid pattern.
pub(super) fn matches(pattern: Value, subject: Value, access: &mut Access<'_>) -> Result<Option<bool>, Fault> {
    if !access.store().patterns.contains_key(&pattern) {
        let Access::Exclusive(store) = access else { return Err(Fault::SharedStore) };
        let compiled = compile(super::text::text(pattern, store)?);
        store.patterns.insert(pattern, compiled);
    }
    let subject = super::text::text(subject, access.store())?;
    Ok(access.store().patterns[&pattern].as_ref().map(|regex| regex.find(subject).is_some()))
}

fn compile(pattern: &str) -> Option<Regex> {
    let plain = plain_ecmascript(pattern)?;
    // Alone first, because the group around it would make `a)(b` valid.
    Regex::new(&plain).and_then(|_| Regex::new(&format!("^(?:{plain})$"))).ok()
}

/// Spells out classes such as `[:digit:]`, and refuses a brace that starts no repetition.
fn plain_ecmascript(pattern: &str) -> Option<String> {
    let (mut plain, mut rest, mut in_brackets) = (String::new(), pattern.chars(), false);
    while let Some(next) = rest.next() {
        match next {
            '\\' => {
                plain.extend([next, rest.next()?]);
                continue;
            }
            '[' if in_brackets && rest.as_str().starts_with(':') => {
                let (name, after) = rest.as_str()[1..].split_once(":]")?;
                plain.push_str(CLASSES.iter().find(|(known, _)| *known == name)?.1);
                rest = after.chars();
                continue;
            }
            '[' | ']' => in_brackets = next == '[',
            '{' if !in_brackets => {
                let (bounds, _) = rest.as_str().split_once('}')?;
                let (least, most) = bounds.split_once(',').unwrap_or((bounds, ""));
                if least.is_empty() || !least.bytes().chain(most.bytes()).all(|byte| byte.is_ascii_digit()) {
                    return None;
                }
            }
            _ => {}
        }
        plain.push(next);
    }
    Some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Store;

    #[test]
    fn a_pattern_matches_whole_texts() {
        let mut store = Store::default();
        for (pattern, subject, expected) in [
            ("a|ab", "ab", Some(true)),
            ("b", "abc", Some(false)),
            (r"\<[[:alpha:]_][[:digit:]]{2,}\>", "<_42>", Some(true)),
            ("[[:punct:]]+", "[`\\]", Some(true)),
            (r"(?!get)(.)\1.*", "llama", Some(true)),
            ("a{b}", "a{b}", None),
            ("[[:vowel:]]", "a", None),
            ("a)(b", "ab", None),
        ] {
            let (compiled, subject) = (store.symbol(pattern), store.symbol(subject));
            assert_eq!(matches(compiled, subject, &mut Access::Shared(&store)), Err(Fault::SharedStore));
            assert_eq!(matches(compiled, subject, &mut Access::Exclusive(&mut store)), Ok(expected), "{pattern}");
            assert_eq!(matches(compiled, subject, &mut Access::Shared(&store)), Ok(expected));
        }
        assert_eq!(store.invalid_patterns().len(), 3);
    }
}
