//! What people call columns.

/// Words that are hardly ever values.
const USUAL: &str = "child col column dest destination dst edge from head id index key label name node parent \
    pred predicate predecessor sink source src subject object succ successor tail target tgt to value vertex weight";
/// Words that often name columns, but that a table may be about.
const LIKELY: &str = "address age amount ancestor author boss callee caller capacity category city cited citing class \
    code cost count country date dependency descendant description dist distance email employee end follower followee \
    friend group item kind left length manager member number origin owner package person price product quantity rank \
    relation right role score size start status time timestamp title type user var variable year";
/// What stands where a value is missing.
const MISSING: &str = "missing na n/a nan nil none null undefined unknown";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word))
}

/// The words and numbers of `FromNodeId`, `from_node` or `Node 1`.
fn words(name: &str) -> Vec<&str> {
    let (mut words, mut start, mut before) = (Vec::new(), 0, ' ');
    for (at, next) in name.char_indices() {
        let turns = before.is_numeric() != next.is_numeric() || (before.is_lowercase() && next.is_uppercase());
        if turns || !next.is_alphanumeric() || !before.is_alphanumeric() {
            words.push(&name[start..at]);
            start = at;
        }
        before = next;
    }
    words.push(&name[start..]);
    words.retain(|word| word.starts_with(char::is_alphanumeric));
    words
}

/// Whether `word` only counts, as in `node2` and `nodeB`.
fn counts(word: &str) -> bool {
    word.len() == 1 || word.starts_with(char::is_numeric)
}

/// Whether `text` could be the name of a column.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.len() <= 80
        && !text.contains(['@', '\n', '"', '\\'])
        && !text.contains("://")
}

fn is_made_of(text: &str, known: impl Fn(&str) -> bool) -> bool {
    match &words(text)[..] {
        _ if !is_name(text) => false,
        [_, .., last] if last.eq_ignore_ascii_case("id") => true,
        [first, rest @ ..] => known(first) && rest.iter().all(|word| known(word) || counts(word)),
        [] => false,
    }
}

pub fn is_usual(text: &str) -> bool {
    is_made_of(text, |word| lists(USUAL, word))
}

pub fn is_likely(text: &str) -> bool {
    is_made_of(text, |word| lists(USUAL, word) || lists(LIKELY, word))
}

pub fn is_missing(text: &str) -> bool {
    lists(MISSING, text)
}

/// Whether two names are the same but for case and what stands between their words.
pub fn same(left: &str, right: &str) -> bool {
    let letters = |name: &str| name.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase();
    !left.is_empty() && (left == right || (letters(left) == letters(right) && !letters(left).is_empty()))
}

/// Whether `text` is one of a series such as `n1`, `n2` that `other` belongs to as well.
pub fn is_in_series(text: &str, other: &str) -> bool {
    let stem = |text| {
        let mut words = words(text);
        words.pop().filter(|last| counts(last) && !words.is_empty()).map(|_| words)
    };
    stem(text).is_some_and(|words| Some(words) == stem(other))
}

/// The names of an edge's end and of its start, if `header` has them in that order.
pub fn reversed<'a>(header: &[&'a str]) -> Option<(&'a str, &'a str)> {
    let has = |text, list| words(text).iter().any(|word| lists(list, word));
    let place = |list| header.iter().position(|&name| has(name, list));
    let (end, start) = (place("target to dst dest destination tgt")?, place("source from src origin")?);
    (end < start).then(|| (header[end], header[start]))
}
