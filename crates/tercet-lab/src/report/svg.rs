//! Panels of bars and of curves, as SVG. Colours are those of Okabe and Ito, which colour-blind readers can tell
//! apart, and each curve also has a marker of its own.

use std::fmt::Write;

pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000"];
pub const GREY: &str = "#c4c4c4";
/// Outlines about the origin.
const MARKERS: [&str; 7] = [
    "m-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0z",
    "m-3.4-3.4h6.8v6.8h-6.8z",
    "m0-4.6l4.4 8h-8.8z",
    "m0-4.8l4.8 4.8l-4.8 4.8l-4.8-4.8z",
    "m0 4.6l4.4-8h-8.8z",
    "m-1.6-4.8h3.2v3.2h3.2v3.2h-3.2v3.2h-3.2v-3.2h-3.2v-3.2h3.2z",
    "m4.8 0l-8 4.4v-8.8z",
];
const WIDTH: f64 = 380.0;
const ROW: f64 = 16.0;
/// About how wide a character is.
const LETTER: f64 = 6.8;
const FONT: &str = r##"font-family="system-ui,Helvetica,Arial,sans-serif" font-size="12" fill="#222""##;

/// `text`, safe in HTML and XML, as content or as an attribute.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => drop(write!(safe, "&#{};", u32::from(character))),
            _ if character.is_control() => safe.push(' '),
            _ => safe.push(character),
        }
    }
    safe
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(content))
}

fn heading(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<g font-weight="600">{}</g>"#, text(x, y, anchor, content))
}

fn rule(from: (f64, f64), to: (f64, f64)) -> String {
    format!(r##"<path d="M{:.1} {:.1}L{:.1} {:.1}" stroke="#e2e2e2"/>"##, from.0, from.1, to.0, to.1)
}

/// The marker of system number `style`. When the colours come round again, they take other shapes.
pub fn marker(style: usize, x: f64, y: f64) -> String {
    let (shape, colour) = (MARKERS[(style + style / COLOURS.len()) % MARKERS.len()], COLOURS[style % COLOURS.len()]);
    format!(r##"<path d="M{x:.1} {y:.1}{shape}" fill="{colour}" stroke="#fff" stroke-width=".6"/>"##)
}

/// One entry of a legend. Its glyph fills a square of 14.
pub struct Key {
    pub label: String,
    pub glyph: String,
}

impl Key {
    pub fn swatch(label: &str, colour: &str) -> Key {
        Key { label: label.to_owned(), glyph: format!(r#"<rect x="1" y="1" width="12" height="12" fill="{colour}"/>"#) }
    }
}

pub struct Panel {
    title: String,
    height: f64,
    body: String,
}

/// Maps values from 0, or on a logarithmic axis from a power of ten, onto 0..1.
#[derive(Clone)]
pub struct Axis {
    title: &'static str,
    logarithmic: bool,
    /// The first and the last are its ends.
    ticks: Vec<f64>,
}

impl Axis {
    pub fn linear(title: &'static str, most: f64) -> Axis {
        let most = most.max(1e-6);
        let decade = 10_f64.powf((most / 4.0).log10().floor());
        let step = [1.0, 2.0, 5.0].map(|by| by * decade).into_iter().find(|step| step * 4.0 >= most);
        let step = step.unwrap_or(10.0 * decade);
        Axis {
            title,
            logarithmic: false,
            ticks: (0..=(most / step).ceil() as u32).map(|i| f64::from(i) * step).collect(),
        }
    }

    pub fn logarithmic(title: &'static str, values: impl Iterator<Item = f64> + Clone) -> Axis {
        let low = values.clone().reduce(f64::min).unwrap_or(1.0).log10().floor() as i32;
        let high = values.reduce(f64::max).unwrap_or(1.0).log10().ceil() as i32;
        Axis { title, logarithmic: true, ticks: (low..=high.max(low + 1)).map(|power| 10_f64.powi(power)).collect() }
    }

    fn place(&self, value: f64) -> f64 {
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        if self.logarithmic { (value / low).ln() / (high / low).ln() } else { value / high }
    }

    /// Each tick's place and label.
    fn labels(&self) -> impl Iterator<Item = (f64, String)> {
        let as_powers = self.logarithmic && self.ticks.iter().any(|tick| !(0.00099..=1e4).contains(tick));
        let raised = |digit: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10).unwrap_or(10) as usize).unwrap_or('⁻');
        self.ticks.iter().map(move |&tick| {
            let power: String = (tick.log10().round() as i32).to_string().chars().map(raised).collect();
            (self.place(tick), if as_powers { format!("10{power}") } else { ((tick * 1e7).round() / 1e7).to_string() })
        })
    }

    /// Grid lines from `top` to `bottom`, with labels and the title below them.
    fn draw_across(&self, left: f64, right: f64, top: f64, bottom: f64) -> String {
        let x = |place| left + place * (right - left);
        let tick = |(at, label): (f64, String)| {
            rule((x(at), top), (x(at), bottom)) + &text(x(at), bottom + 15.0, "middle", &label)
        };
        self.labels().map(tick).collect::<String>() + &text(x(0.5), bottom + 32.0, "middle", self.title)
    }
}

pub enum Row {
    Heading(String),
    /// A label, stacked lengths with their colours, and a note after them.
    Bar(String, Vec<(f64, &'static str)>, String),
    /// A label, a value with its marker's style, and a note after it.
    Dot(String, f64, usize, String),
}

pub fn rows(title: &str, axis: &Axis, rows: &[Row]) -> Panel {
    const MOST_LETTERS: usize = 19;
    let letters =
        |row: &Row| if let Row::Bar(label, ..) | Row::Dot(label, ..) = row { label.chars().count() } else { 0 };
    let left = 14.0 + LETTER * rows.iter().map(letters).max().unwrap_or(0).clamp(6, MOST_LETTERS + 2) as f64;
    let (right, top) = (WIDTH - 62.0, 26.0);
    let bottom = top + ROW * rows.len() as f64 + 4.0;
    let x = |value: f64| left + axis.place(value) * (right - left);
    let mut body = axis.draw_across(left, right, top, bottom);
    for (index, row) in rows.iter().enumerate() {
        let y = top + ROW * index as f64 + 2.0;
        let (label, end, note) = match row {
            Row::Heading(name) => {
                body += &heading(2.0, y + 12.0, "start", name);
                continue;
            }
            Row::Dot(label, value, style, note) => {
                body += &(rule((left, y + 8.0), (x(*value), y + 8.0)) + &marker(*style, x(*value), y + 8.0));
                (label, x(*value) + 4.0, note)
            }
            Row::Bar(label, parts, note) => {
                let mut sum = 0.0;
                for &(length, colour) in parts.iter().filter(|(length, _)| x(*length) - left >= 0.05) {
                    let (from, width, y) = (x(sum), x(length) - left, y + 2.0);
                    let _ =
                        write!(body, r#"<rect x="{from:.1}" y="{y}" width="{width:.1}" height="12" fill="{colour}"/>"#);
                    sum += length;
                }
                (label, x(sum), note)
            }
        };
        let mut shown: String = label.chars().take(MOST_LETTERS).collect();
        shown.extend((shown != *label).then_some('…'));
        body += &(text(left - 8.0, y + 12.0, "end", &shown) + &text(end + 4.0, y + 12.0, "start", note));
    }
    Panel { title: title.to_owned(), height: bottom + 40.0, body }
}

/// Curves, each with its style and points.
pub fn curves(title: &str, across: &Axis, up: &Axis, curves: &[(usize, Vec<(f64, f64)>)]) -> Panel {
    let (left, right, top, bottom) = (60.0, WIDTH - 20.0, 30.0, 250.0);
    let y = |place: f64| bottom - place * (bottom - top);
    let mut body = across.draw_across(left, right, top, bottom);
    for (place, label) in up.labels() {
        body += &(rule((left, y(place)), (right, y(place))) + &text(left - 6.0, y(place) + 4.0, "end", &label));
    }
    let _ = write!(body, r#"<g transform="rotate(-90)">{}</g>"#, text(-y(0.5), 13.0, "middle", up.title));
    for (style, points) in curves.iter().filter(|(_, points)| !points.is_empty()) {
        let placed = || points.iter().map(|&(a, b)| (left + across.place(a) * (right - left), y(up.place(b))));
        let line: String = placed().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        let colour = COLOURS[style % COLOURS.len()];
        let _ = write!(body, r#"<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#);
        body.extend(placed().map(|(x, y)| marker(*style, x, y)));
    }
    Panel { title: title.to_owned(), height: bottom + 40.0, body }
}

/// Panels that share their axes and a legend.
pub struct Figure {
    /// The name of its file, without the ending.
    pub name: String,
    pub title: String,
    pub legend: Vec<Key>,
    pub panels: Vec<Panel>,
}

impl Panel {
    fn content(&self) -> String {
        heading(WIDTH / 2.0, 16.0, "middle", &self.title) + &self.body
    }
}

impl Figure {
    /// For a page, where the panels wrap to fit its width.
    pub fn html(&self) -> String {
        let title = escape(&self.title);
        let key = |key: &Key| format!(r#"<li><svg viewBox="0 0 14 14">{}</svg>{}</li>"#, key.glyph, escape(&key.label));
        let panel = |panel: &Panel| {
            let (height, name, content) = (panel.height, escape(&panel.title), panel.content());
            format!(
                r#"<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{title}: {name}" {FONT}>{content}</svg>"#
            )
        };
        let keys: String = self.legend.iter().map(key).collect();
        let panels: String = self.panels.iter().map(panel).collect();
        format!(r#"<figure><figcaption>{title}</figcaption><ul>{keys}</ul><div class="panels">{panels}</div></figure>"#)
    }

    /// As a file of its own, with the panels side by side.
    pub fn file(&self) -> String {
        let width = (WIDTH * self.panels.len() as f64).max(LETTER * 1.1 * self.title.chars().count() as f64) + 16.0;
        let mut body = heading(8.0, 20.0, "start", &self.title);
        let (mut x, mut y) = (8.0, 30.0);
        for key in &self.legend {
            let length = 30.0 + LETTER * key.label.chars().count() as f64;
            if x + length > width {
                (x, y) = (8.0, y + 18.0);
            }
            let label = text(18.0, 11.0, "start", &key.label);
            let _ = write!(body, r#"<g transform="translate({x:.1} {y})">{}{label}</g>"#, key.glyph);
            x += length;
        }
        y += if self.legend.is_empty() { 0.0 } else { 20.0 };
        for (index, panel) in self.panels.iter().enumerate() {
            let _ =
                write!(body, r#"<g transform="translate({} {y})">{}</g>"#, 8.0 + WIDTH * index as f64, panel.content());
        }
        let height = y + self.panels.iter().map(|panel| panel.height).fold(0.0, f64::max);
        let frame = format!(r#"width="{width:.0}" height="{height}" viewBox="0 0 {width:.0} {height}" {FONT}"#);
        let background = r##"<rect width="100%" height="100%" fill="#fff"/>"##;
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {frame}>{background}{body}</svg>\n")
    }
}
