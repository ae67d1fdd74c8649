//! The report's figures. Only a run with the right answer is drawn as a time.

use super::ranking::rank;
use super::study::{Cell, Curve, Study, distinct, duration};
use super::svg::{self, Axis, COLOURS, Figure, GREY, Key, Row};
use crate::Variant;
use crate::results::Outcome;

/// The phases in the order of a bar, with their labels and colours.
const PHASES: [(&str, &str, &str); 6] = [
    ("load_rules", "load rules", COLOURS[6]),
    ("read_data", "read data", COLOURS[5]),
    ("query", "query", COLOURS[1]),
    ("ground", "ground", COLOURS[0]),
    ("solve", "solve", COLOURS[4]),
    ("write_results", "write results", COLOURS[2]),
];

fn panel_title(variant: Variant) -> String {
    format!("{} recursion", variant.name())
}

fn style_of(study: &Study, system: &str) -> usize {
    study.systems.iter().position(|other| other == system).unwrap_or_default()
}

pub fn ranking(study: &Study) -> Figure {
    let ranks: Vec<_> = study.variants.iter().map(|&variant| (variant, rank(study, Some(variant)))).collect();
    let slowdowns = ranks.iter().flat_map(|(_, ranks)| ranks).map(|rank| rank.slowdown);
    let axis = Axis::logarithmic("time ÷ the fastest system's", slowdowns.chain([1.0]));
    let panel = |(variant, ranks): &(Variant, Vec<super::Rank>)| {
        let dot = |rank: &super::Rank| {
            Row::Dot(rank.system.clone(), rank.slowdown, style_of(study, &rank.system), rank.factor())
        };
        svg::rows(&panel_title(*variant), &axis, &ranks.iter().map(dot).collect::<Vec<_>>())
    };
    let title = "Whole-process time, geometric mean over graphs and sizes (≥: some runs were stopped)".to_owned();
    Figure { name: "ranking".to_owned(), title, legend: Vec::new(), panels: ranks.iter().map(panel).collect() }
}

/// The curves of one series.
pub struct Sheet<'a> {
    study: &'a Study,
    series: &'a str,
    /// What its files' names start with.
    stem: String,
    pub curves: Vec<&'a Curve>,
}

impl<'a> Sheet<'a> {
    pub fn all(study: &'a Study) -> Vec<Sheet<'a>> {
        let mut sheets: Vec<Sheet<'a>> = Vec::new();
        for series in &study.series {
            let words = series.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            let mut stem: String = words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(100).collect();
            while stem.is_empty() || sheets.iter().any(|sheet| sheet.stem == stem) {
                stem.push('_');
            }
            let curves = study.curves.iter().filter(|curve| curve.head().series == *series).collect();
            sheets.push(Sheet { study, series, stem, curves });
        }
        sheets
    }

    pub fn series(&self) -> &str {
        self.series
    }

    pub fn figures(&self) -> [Figure; 3] {
        let combinations =
            |cell: &Cell| Some((cell.run.edges as f64 + cell.run.combinations as f64, cell.inference()?));
        let memory = |cell: &Cell| Some((cell.run.paths as f64, cell.run.peak_memory_bytes as f64 / 1e6));
        [
            self.phases(),
            self.plot("time", "inference time", ["combinations of both rules", "seconds"], combinations),
            self.plot("memory", "peak memory", ["paths", "megabytes"], memory),
        ]
    }

    fn cells(&self) -> impl Iterator<Item = &'a Cell> {
        self.curves.iter().flat_map(|curve| &curve.cells)
    }

    /// A panel for each variant that the series has.
    fn panels(&self, draw: impl Fn(&str, Vec<&Curve>) -> svg::Panel) -> Vec<svg::Panel> {
        let of =
            |variant| self.curves.iter().copied().filter(|curve| curve.head().variant == variant).collect::<Vec<_>>();
        let variants = Variant::ALL.into_iter().filter(|&variant| !of(variant).is_empty());
        variants.map(|variant| draw(&panel_title(variant), of(variant))).collect()
    }

    fn phases(&self) -> Figure {
        let longest = self.cells().filter(|cell| cell.is_ok()).map(|cell| cell.run.wall).fold(0.0, f64::max);
        let axis = Axis::linear("seconds", longest);
        let mut sizes = distinct(self.cells().map(|cell| (cell.run.size, &cell.run.instance)));
        sizes.sort();
        let panels = self.panels(|title, curves| {
            let mut rows = Vec::new();
            for &(size, instance) in &sizes {
                rows.extend((instance != self.series).then(|| Row::Heading(instance.clone())));
                rows.extend(curves.iter().filter_map(|curve| curve.at(size)).map(bar));
            }
            svg::rows(title, &axis, &rows)
        });
        let used = PHASES.iter().filter(|(phase, ..)| self.cells().any(|cell| cell.phases(&[phase]).is_some()));
        let keys = used.map(|(_, label, colour)| Key::swatch(label, colour));
        let legend = keys.chain([Key::swatch("start, exit and other", GREY)]).collect();
        Figure {
            name: format!("{}-phases", self.stem),
            title: format!("{}: time by phase", self.series),
            legend,
            panels,
        }
    }

    fn plot(&self, name: &str, what: &str, axes: [&'static str; 2], point: fn(&Cell) -> Option<(f64, f64)>) -> Figure {
        let points = |curve: &Curve| -> Vec<_> {
            curve
                .cells
                .iter()
                .filter(|cell| cell.is_ok())
                .filter_map(point)
                .filter(|&(x, y)| x > 0.0 && y > 0.0)
                .collect()
        };
        let all: Vec<_> = self.curves.iter().flat_map(|curve| points(curve)).collect();
        let across = Axis::logarithmic(axes[0], all.iter().map(|&(x, _)| x));
        let up = Axis::logarithmic(axes[1], all.iter().map(|&(_, y)| y));
        let panels = self.panels(|title, curves| {
            let line = |curve: &&Curve| (style_of(self.study, &curve.head().system), points(curve));
            svg::curves(title, &across, &up, &curves.iter().map(line).collect::<Vec<_>>())
        });
        let key =
            |system: &String| Key { label: system.clone(), glyph: svg::marker(style_of(self.study, system), 7.0, 7.0) };
        let legend = distinct(self.cells().map(|cell| &cell.run.system)).into_iter().map(key).collect();
        Figure { name: format!("{}-{name}", self.stem), title: format!("{}: {what}", self.series), legend, panels }
    }
}

fn bar(cell: &Cell) -> Row {
    let run = &cell.run;
    let mut parts: Vec<_> =
        PHASES.iter().filter_map(|&(phase, _, colour)| Some((cell.phases(&[phase])?, colour))).collect();
    let note = match run.outcome {
        Outcome::Ok => {
            parts.push((run.wall - parts.iter().map(|(seconds, _)| seconds).sum::<f64>(), GREY));
            duration(run.wall)
        }
        Outcome::Timeout => format!("stopped at {} s", run.timeout),
        Outcome::Skipped => "skipped".to_owned(),
        Outcome::Wrong => "wrong answer".to_owned(),
        Outcome::Crash => "crashed".to_owned(),
    };
    Row::Bar(run.system.clone(), parts, note)
}
