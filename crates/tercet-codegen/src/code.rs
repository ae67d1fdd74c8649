//! Rust source text. All that comes from the rules enters it through [`quoted`], [`Code::comment`] or [`Names`], so
//! none of it is ever taken for code.

use std::collections::HashSet;
use std::fmt::{Display, Write};

/// Rust's keywords, and the lower-case names that generated code uses itself.
const TAKEN: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield \
    aggregate auxiliary delta fault found full indexes int numbers outcome product relation rows rows_among stored task term \
    values within";
const LONGEST_NAME: usize = 48;
const LINE_WIDTH: usize = 100;

#[derive(Default)]
pub(crate) struct Code {
    pub text: String,
    depth: usize,
}

impl Code {
    pub fn line(&mut self, line: impl Display) {
        let _ = writeln!(self.text, "{:indent$}{line}", "", indent = 4 * self.depth);
    }

    pub fn gap(&mut self) {
        self.text.push('\n');
    }

    /// A line after which lines are indented further.
    pub fn open(&mut self, line: impl Display) {
        self.line(line);
        self.depth += 1;
    }

    pub fn close(&mut self, line: impl Display) {
        self.depth -= 1;
        self.line(line);
    }

    pub fn append(&mut self, other: &Code) {
        other.text.lines().for_each(|line| if line.is_empty() { self.gap() } else { self.line(line) });
    }

    /// A plain comment, in which characters that do not show are spelled out.
    pub fn comment(&mut self, text: &str) {
        for line in text.lines() {
            let spell = |c: char| match c {
                '\t' => "    ".to_owned(),
                '"' | '\'' | '\\' => c.to_string(),
                _ => c.escape_debug().to_string(),
            };
            self.line(format!("// {}", line.chars().map(spell).collect::<String>()).trim_end());
        }
    }

    /// A field whose value is a slice: on one line if that is short, and else with a line for each item.
    pub fn field(&mut self, name: &str, items: impl IntoIterator<Item = impl Display>) {
        let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
        if items.iter().map(|item| item.len() + 2).sum::<usize>() + name.len() <= LINE_WIDTH {
            return self.line(format_args!("{name}: {},", slice(items)));
        }
        self.open(format_args!("{name}: &["));
        items.iter().for_each(|item| self.line(format_args!("{item},")));
        self.close("],");
    }

    /// As [`Code::field`], with as many items on a line as fit.
    pub fn dense_field(&mut self, name: &str, items: impl IntoIterator<Item = String>) {
        let mut lines: Vec<String> = Vec::new();
        for item in items {
            match lines.last_mut().filter(|line| line.len() + item.len() < LINE_WIDTH) {
                Some(line) => _ = write!(line, ", {item}"),
                None => lines.push(item),
            }
        }
        self.field(name, lines);
    }
}

pub(crate) fn quoted(text: &str) -> String {
    format!("{text:?}")
}

pub(crate) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub(crate) fn slice(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("&[{}]", list(items))
}

pub(crate) fn optional(item: Option<impl Display>) -> String {
    item.map_or_else(|| "None".to_owned(), |item| format!("Some({item})"))
}

/// The identifiers of one scope.
#[derive(Default)]
pub(crate) struct Names {
    given: HashSet<String>,
}

impl Names {
    /// An unused identifier in snake case that is as like `wish` as can be, or else like `fallback`.
    pub fn lower(&mut self, wish: &str, fallback: &str) -> String {
        self.unused(snake_case(wish, fallback))
    }

    pub fn upper(&mut self, wish: &str, fallback: &str) -> String {
        self.unused(snake_case(wish, fallback).to_ascii_uppercase())
    }

    fn unused(&mut self, stem: String) -> String {
        let is_free = |name: &String| !self.given.contains(name) && !TAKEN.split(' ').any(|taken| taken == name);
        // Many terms can have one stem, so the search for a number does not always start from the least.
        let numbers = (2..100).chain(self.given.len().max(100)..);
        let numbered = numbers.map(|number| format!("{stem}_{number}"));
        let name = std::iter::once(stem.clone()).chain(numbered).find(is_free).unwrap_or_default();
        self.given.insert(name.clone());
        name
    }
}

pub(crate) fn snake_case(wish: &str, fallback: &str) -> String {
    let (mut name, mut previous) = (String::new(), ' ');
    for c in wish.chars() {
        if c.is_ascii_alphanumeric() && name.len() < LONGEST_NAME {
            let starts_word = !previous.is_ascii_alphanumeric() || (previous.is_lowercase() && c.is_uppercase());
            name.extend((starts_word && !name.is_empty()).then_some('_'));
            name.push(c.to_ascii_lowercase());
        }
        previous = c;
    }
    match name.chars().next() {
        None => fallback.to_owned(),
        Some('0'..='9') => format!("{fallback}_{name}"),
        Some(_) => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_gives_a_fresh_identifier() {
        let mut names = Names::default();
        let wishes = ["VarPointsTo", "?x", "X", "fn", "task", "9 lives", "", "é", "a */ b(); //"];
        let expected = ["var_points_to", "x", "x_2", "fn_2", "task_2", "v_9_lives", "v", "v_2", "a_b"];
        assert_eq!(wishes.map(|wish| names.lower(wish, "v")), expected);
    }

    #[test]
    fn a_comment_never_ends_early() {
        let mut code = Code::default();
        code.comment("/ a \"b\"\n! c\rd\u{202e}é\u{2028}");
        assert_eq!(code.text, "// / a \"b\"\n// ! c\\rd\\u{202e}é\\u{2028}\n");
    }
}
