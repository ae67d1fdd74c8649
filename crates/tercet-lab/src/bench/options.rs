//! The small languages of `tercet bench`'s options, and its presets.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

/// More sizes than this in one range are taken for a slip.
const MOST_SIZES: u64 = 10_000;

/// `100..1000:100`, or one size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sizes(pub Vec<u64>);

impl FromStr for Sizes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Sizes, Self::Err> {
        const FORM: &str = "write a size, or FIRST..LAST:STEP such as 100..1000:100, with numbers from 1 up";
        let number = |text: &str| text.trim().parse::<u64>().ok().filter(|&number| number > 0).ok_or(FORM);
        let Some((first, rest)) = text.split_once("..") else { return Ok(Sizes(vec![number(text)?])) };
        let (last, step) = rest.split_once(':').unwrap_or((rest, first));
        match (number(first)?, number(last)?, number(step)?) {
            (first, last, _) if first > last => Err("the first size is above the last"),
            (first, last, step) if (last - first) / step >= MOST_SIZES => Err("a range has at most 10000 sizes"),
            (first, last, step) => Ok(Sizes((first..=last).step_by(step as usize).collect())),
        }
    }
}

/// A family's second size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum K {
    Fixed(u64),
    N,
}

impl FromStr for K {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<K, Self::Err> {
        if text == "n" { Ok(K::N) } else { text.parse().map(K::Fixed).map_err(|_| "write a number or `n`") }
    }
}

/// `10` for every system, or `xsb=30` for one.
#[derive(Clone, Debug, PartialEq)]
pub struct Seconds {
    pub system: Option<String>,
    pub seconds: f64,
}

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Seconds, Self::Err> {
        let (system, seconds) = text.rsplit_once('=').map_or((None, text), |(name, rest)| (Some(name.into()), rest));
        let seconds = seconds.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
        Ok(Seconds { system, seconds: seconds.ok_or("write SECONDS or SYSTEM=SECONDS")? })
    }
}

/// A time for each system.
#[derive(Clone, Debug, Default)]
pub struct PerSystem(BTreeMap<Option<String>, f64>);

impl PerSystem {
    /// A later setting replaces an earlier one, and a system's own comes before the general one.
    pub fn new(settings: impl IntoIterator<Item = Seconds>) -> PerSystem {
        PerSystem(settings.into_iter().map(|setting| (setting.system, setting.seconds)).collect())
    }

    pub fn of(&self, system: &str) -> f64 {
        self.0.get(&Some(system.to_owned())).or(self.0.get(&None)).copied().unwrap_or_default()
    }
}

/// `path(1,Y)`: for each end, the vertex's name if it is given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query(pub [Option<String>; 2]);

impl FromStr for Query {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Query, Self::Err> {
        const FORM: &str = "write `path(1,Y)`, `path(X,last)` or `path(1,100)`, with at least one end given";
        let ends = text.trim().trim_end_matches('.').strip_prefix("path(").and_then(|rest| rest.strip_suffix(')'));
        let ends: [&str; 2] = ends.and_then(|ends| ends.split_once(',')).ok_or(FORM)?.into();
        let is_variable = |end: &str| end.is_empty() || end.starts_with(|c: char| c.is_uppercase() || c == '_');
        match ends.map(str::trim).map(|end| (!is_variable(end)).then(|| end.trim_matches(['"', '\'']).to_owned())) {
            [None, None] => Err(FORM),
            ends => Ok(Query(ends)),
        }
    }
}

impl fmt::Display for Query {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "path({},{})", self.0[0].as_deref().unwrap_or("X"), self.0[1].as_deref().unwrap_or("Y"))
    }
}

/// The values of the options that are not given, spelled as the options are.
#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub name: &'static str,
    /// Those that are not installed are left out.
    pub systems: &'static str,
    pub graphs: &'static str,
    pub sizes: &'static str,
    /// `ba` is sparse, so its sizes are this many times the others.
    pub ba_scale: u64,
    pub k: &'static str,
    pub runs: usize,
    pub timeout: &'static str,
    pub min_time: &'static str,
}

const PRESETS: [Preset; 3] = [
    Preset {
        name: "quick",
        systems: "auto,tabling,ground,increment,semi-naive",
        graphs: "all",
        sizes: "100,200,400",
        ba_scale: 10,
        k: "n",
        runs: 3,
        timeout: "120",
        min_time: "0",
    },
    Preset {
        name: "paper",
        systems: "xsb,clingo,souffle,auto,tabling,ground,increment,semi-naive",
        graphs: "all",
        sizes: "100..1000:100",
        ba_scale: 100,
        k: "10,n",
        runs: 5,
        timeout: "300",
        min_time: "0",
    },
    Preset {
        name: "grid",
        systems: "auto,auto-1,semi-naive,increment,tabling,ground,souffle,xsb,clingo",
        graphs: "cmpl-1000,max-acyc-1000,cyc-1000,cyc-extra-1000-10,path-1000,path-disj-1000-10,grid-31,\
                 bin-tree-16,bin-tree-rev-16,x-1000-1000,y-1000-1000,w-1000-1000,ba-100000-2",
        sizes: "1000",
        ba_scale: 100,
        k: "n",
        runs: 1,
        timeout: "10",
        min_time: "0.1,auto=0.5,auto-1=0.5",
    },
];

impl FromStr for Preset {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Preset, Self::Err> {
        PRESETS.into_iter().find(|preset| preset.name == name).ok_or("the presets are quick, paper and grid")
    }
}

/// The items of one of a preset's lists.
pub fn items<T: FromStr>(list: &str) -> Vec<T> {
    list.split(',').filter_map(|item| item.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_parse_or_say_their_form() {
        assert_eq!("200..800:300".parse(), Ok(Sizes(vec![200, 500, 800])));
        for bad in ["0", "5..1:1", "1..9:0", "1..", "1..99999999:1"] {
            assert!(bad.parse::<Sizes>().is_err(), "{bad}");
        }
        assert_eq!("path(X, \"Dog\").".parse(), Ok(Query([None, Some("Dog".into())])));
        assert!("path(X,_)".parse::<Query>().is_err() && "nan".parse::<Seconds>().is_err());
        let times = PerSystem::new(items("xsb=30,10,5"));
        assert_eq!((times.of("xsb"), times.of("clingo")), (30.0, 5.0));
    }

    #[test]
    fn every_item_of_a_preset_parses() {
        fn whole<T: FromStr>(list: &str) -> bool {
            items::<T>(list).len() == list.split(',').count()
        }
        for preset in PRESETS {
            assert!(whole::<Sizes>(preset.sizes) && whole::<K>(preset.k), "{}", preset.name);
            assert!(whole::<Seconds>(preset.timeout) && whole::<Seconds>(preset.min_time), "{}", preset.name);
        }
    }
}
