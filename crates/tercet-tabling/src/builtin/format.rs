//! `format`, and XSB's `fmt_write`, which takes C's conversions.

use super::Entry;
use super::stream::{Direction, PLAIN, QUOTED, column_after};
use super::text::Unit;
use crate::heap::Cell;
use crate::machine::{Flow, Machine, Signal};
use std::iter::Peekable;
use std::str::Chars;

/// The largest width, precision or repeat count.
const COUNT_LIMIT: usize = 1 << 16;

pub const ALL: &[Entry] =
    &[("format", 3, |m, a| emit(m, a, Layout::format)), ("$convert", 3, |m, a| emit(m, a, Layout::convert))];

struct Layout {
    out: Vec<u8>,
    arguments: std::vec::IntoIter<Cell>,
    /// The column at which the output starts.
    start: usize,
    /// Where in `out` the last column stop is.
    stop: usize,
    /// The places since then that take padding, each with its character.
    fills: Vec<(usize, char)>,
}

type Interpreter = fn(&mut Layout, &mut Machine<'_>, &mut Peekable<Chars<'_>>) -> Flow<()>;

/// Writes to a stream, or to `atom(Atom)`, `codes(Codes)` or `chars(Characters)`.
fn emit(m: &mut Machine<'_>, a: &[Cell], interpret: Interpreter) -> Flow<bool> {
    let capture = m.heap.spelling(a[0]).filter(|sink| matches!(sink, ("atom" | "codes" | "chars", 1)));
    let capture = capture.map(|sink| sink.0.to_owned());
    let stream = if capture.is_none() { Some(m.stream(a[0], Direction::Output)?) } else { None };
    let (template, arguments) = (m.any_text(a[1])?, m.list(a[2]).unwrap_or_else(|_| vec![a[2]]).into_iter());
    let start = stream.map_or(0, |stream| m.streams.column(stream));
    let mut layout = Layout { out: Vec::new(), arguments, start, stop: 0, fills: Vec::new() };
    interpret(&mut layout, m, &mut template.chars().peekable())?;
    if layout.arguments.next().is_some() {
        return Err(format_error(m, "too many arguments"));
    }
    let text = String::from_utf8_lossy(&layout.out);
    let captured = match (stream, capture.as_deref()) {
        (Some(stream), _) => return m.put(stream, &layout.out),
        (_, Some("codes")) => m.units(&text, Unit::Code),
        (_, Some("chars")) => m.units(&text, Unit::Character),
        _ => m.heap.atom(&text),
    };
    Ok(m.heap.unify(m.heap.argument(m.heap.deref(a[0]), 0), captured))
}

fn format_error(m: &mut Machine<'_>, message: &str) -> Box<Signal> {
    m.error("format", &[message], None, Some(&format!("the format has {message}")))
}

fn digits(characters: &mut Peekable<Chars<'_>>) -> Option<usize> {
    let found = std::iter::from_fn(|| characters.next_if(char::is_ascii_digit)?.to_digit(10));
    found.map(|digit| digit as usize).reduce(|count, digit| count.saturating_mul(10).saturating_add(digit))
}

fn bounded(m: &mut Machine<'_>, count: Option<usize>) -> Flow<Option<usize>> {
    match count {
        Some(COUNT_LIMIT..) => Err(format_error(m, &format!("a count of {COUNT_LIMIT} or more"))),
        _ => Ok(count),
    }
}

/// A float as C's `%e`, `%f` or `%g` writes it.
fn float(number: f64, conversion: char, precision: usize) -> String {
    let scientific = |precision: usize| {
        let text = format!("{number:.precision$e}");
        text.split_once('e').map(|(mantissa, exponent)| (mantissa.to_owned(), exponent.parse::<i32>().unwrap_or(0)))
    };
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    let significant = precision.max(1) as i32;
    match (conversion, scientific(if conversion == 'g' { precision.saturating_sub(1) } else { precision })) {
        ('e', Some((mantissa, exponent))) => format!("{mantissa}e{exponent:+03}"),
        ('g', Some((_, exponent))) if (-4..significant).contains(&exponent) => {
            trimmed(&format!("{number:.*}", ((significant - 1 - exponent) as usize).min(COUNT_LIMIT - 1)))
        }
        ('g', Some((mantissa, exponent))) => format!("{}e{exponent:+03}", trimmed(&mantissa)),
        _ => format!("{number:.precision$}"),
    }
}

/// An integer with its last `decimals` digits after a point, and with commas between thousands if `grouped`.
fn decimal(number: i64, decimals: usize, grouped: bool) -> String {
    let size = number.unsigned_abs().to_string();
    let mut text = "0".repeat((decimals + 1).saturating_sub(size.len())) + &size;
    let whole = text.len() - decimals;
    if decimals > 0 {
        text.insert(whole, '.');
    }
    (3..whole).step_by(3).filter(|_| grouped).for_each(|from_end| text.insert(whole - from_end, ','));
    if number < 0 { format!("-{text}") } else { text }
}

fn in_radix(number: i64, radix: u32) -> String {
    let sizes =
        std::iter::successors(Some(number.unsigned_abs()), |size| Some(size / u64::from(radix)).filter(|&n| n > 0));
    let digits: Vec<char> =
        sizes.filter_map(|size| char::from_digit((size % u64::from(radix)) as u32, radix)).collect();
    (number < 0).then_some('-').into_iter().chain(digits.into_iter().rev()).collect()
}

impl Layout {
    fn argument(&mut self, m: &mut Machine<'_>) -> Flow<Cell> {
        self.arguments.next().ok_or_else(|| format_error(m, "too few arguments"))
    }

    fn format(&mut self, m: &mut Machine<'_>, characters: &mut Peekable<Chars<'_>>) -> Flow<()> {
        while let Some(character) = characters.next() {
            if character != '~' {
                self.out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                continue;
            }
            let count = match characters.next_if(|&next| next == '*' || next == '`') {
                Some('*') => Some(self.argument(m).and_then(|count| m.natural(count))?),
                Some(_) => characters.next().map(|fill| fill as usize),
                None => digits(characters),
            };
            let count = bounded(m, count)?;
            let text = self.directive(m, characters.next().unwrap_or(' '), count)?;
            self.out.extend_from_slice(text.as_bytes());
        }
        Ok(())
    }

    fn directive(&mut self, m: &mut Machine<'_>, directive: char, count: Option<usize>) -> Flow<String> {
        let column = |end: usize| column_after(self.start, &self.out[..end]);
        let line = self.out.iter().rposition(|&byte| byte == b'\n').map(|at| at + 1).filter(|&line| line > self.stop);
        match directive {
            '~' => return Ok("~".to_owned()),
            'n' => return Ok("\n".repeat(count.unwrap_or(1))),
            'N' => return Ok("\n".repeat(column(self.out.len()).min(1))),
            't' => self.fills.push((self.out.len(), count.and_then(|code| char::from_u32(code as u32)).unwrap_or(' '))),
            '|' => self.pad(count.unwrap_or(0), line),
            '+' => self.pad(column(line.unwrap_or(self.stop)) + count.unwrap_or(8), line),
            'w' | 'p' | 'q' | 'a' | 'd' | 'D' | 'f' | 'e' | 'g' | 's' | 'c' | 'r' | 'R' | 'i' => {
                let argument = self.argument(m)?;
                return Ok(match directive {
                    'w' => m.written(argument, PLAIN)?,
                    'p' | 'q' => m.written(argument, QUOTED)?,
                    'a' => m.text(argument)?,
                    'd' | 'D' => decimal(m.integer(argument)?, count.unwrap_or(0), directive == 'D'),
                    's' => m.any_text(argument)?,
                    'c' => m.character(argument)?.to_string().repeat(count.unwrap_or(1)),
                    'r' | 'R' => {
                        let radix = count.filter(|radix| (2..=36).contains(radix));
                        let radix = radix.ok_or_else(|| format_error(m, "no radix from 2 to 36"))?;
                        let text = in_radix(m.integer(argument)?, radix as u32);
                        if directive == 'R' { text.to_uppercase() } else { text }
                    }
                    'i' => String::new(),
                    _ => float(m.evaluate(argument)?.to_float(), directive, count.unwrap_or(6)),
                });
            }
            _ => return Err(format_error(m, &format!("the unknown directive `~{directive}`"))),
        }
        Ok(String::new())
    }

    /// Sets a column stop at `column`, sharing the padding among the fill points on the line that starts at `line`.
    fn pad(&mut self, column: usize, line: Option<usize>) {
        let mut missing = column.saturating_sub(column_after(self.start, &self.out));
        self.fills.retain(|&(at, _)| line.is_none_or(|line| at >= line));
        if self.fills.is_empty() {
            self.fills.push((self.out.len(), ' '));
        }
        while let Some((at, fill)) = self.fills.pop() {
            let share = missing.div_ceil(self.fills.len() + 1);
            self.out.splice(at..at, fill.to_string().repeat(share).into_bytes());
            missing -= share;
        }
        self.stop = self.out.len();
    }

    fn convert(&mut self, m: &mut Machine<'_>, characters: &mut Peekable<Chars<'_>>) -> Flow<()> {
        while let Some(character) = characters.next() {
            if character != '%' || characters.next_if_eq(&'%').is_some() {
                self.out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                continue;
            }
            let flags: String = std::iter::from_fn(|| characters.next_if(|flag| "-0".contains(*flag))).collect();
            let width = bounded(m, digits(characters))?.unwrap_or(0);
            let precision = bounded(m, characters.next_if_eq(&'.').map(|_| digits(characters).unwrap_or(0)))?;
            let (conversion, argument) = (characters.find(|&next| next != 'l').unwrap_or(' '), self.argument(m)?);
            let text = match conversion {
                'd' | 'i' => m.integer(argument)?.to_string(),
                'x' => in_radix(m.integer(argument)?, 16),
                'c' => m.character(argument)?.to_string(),
                'e' | 'f' | 'g' => float(m.evaluate(argument)?.to_float(), conversion, precision.unwrap_or(6)),
                's' => m.any_text(argument)?.chars().take(precision.unwrap_or(usize::MAX)).collect(),
                'S' => m.written(argument, PLAIN)?,
                _ => return Err(format_error(m, &format!("the unknown conversion `%{conversion}`"))),
            };
            let padded = match text.strip_prefix('-') {
                _ if flags.contains('-') => format!("{text:<width$}"),
                _ if flags.is_empty() => format!("{text:>width$}"),
                Some(size) => format!("-{size:0>0$}", width.saturating_sub(1)),
                None => format!("{text:0>width$}"),
            };
            self.out.extend_from_slice(padded.as_bytes());
        }
        Ok(())
    }
}
