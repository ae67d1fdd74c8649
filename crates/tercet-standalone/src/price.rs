//! What a compiled join is expected to cost on the data at hand, from an outline of its loops and look-ups.

use tercet_model::RelationId;
use tercet_store::statistics::{FINAL_STEP, GENERATED, PROBE, SET_MEMBER};
use tercet_store::{Shape, Source, Statistics};

/// The cost of a value that is tested in an intersection.
const INTERSECTED: f64 = 0.3;
/// What samples do not show, as the planner usually assumes it.
const SKEW: f64 = 0.75;
const TRUST: f64 = 0.8;
const SCAN_RISK: f64 = 4.0;
/// Keeps the price of a very long body finite.
const MOST_TIMES: f64 = 1e100;

/// Where a value comes from.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Fixed,
    /// An index, and a column of its relation.
    In(usize, usize),
    /// A set.
    Of(usize),
}

/// Indexes and sets are given by their numbers in the join. A set that a stage makes comes last.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    /// One column of the next probe's key.
    Key(Origin),
    /// Looks a set up in an index, and goes on only if there is one.
    Probe(usize, usize),
    /// The same, but it always goes on.
    Fetch(usize, usize),
    /// A loop over the rows of an index: all, or those in a set.
    Rows(usize, Option<usize>, usize),
    Each(usize),
    Member(usize, Origin),
    Meet(usize, usize, usize),
    Minus(usize, usize),
    /// Something that holds with this chance.
    Test(f64),
    Generate,
    /// Starts what the next of the following three ends.
    Begin,
    Exists,
    Aggregate,
    Gather(usize),
    /// Hands on a value, or the whole set that it is from.
    Collect(Origin, bool),
    Derive(Option<usize>),
}

/// The expected size of a set that is not empty, and how many values it can draw on.
#[derive(Clone, Copy)]
struct Extent {
    size: f64,
    domain: f64,
}

struct Estimate<'a> {
    indexes: &'a [(Source, Shape)],
    statistics: &'a dyn Statistics,
    sets: Vec<Extent>,
    /// How often the next stage is reached, and the work so far.
    times: f64,
    work: f64,
    /// How much dearer work is taken to be, for being inside scans.
    risk: f64,
    /// Those three at each open [`Stage::Begin`].
    outside: Vec<(f64, f64, f64)>,
    /// How many different keys the next probe can have.
    keys: f64,
    collected: Extent,
}

/// The price of one run, with its share of building the missing indexes. `delta` is the relation that drives it.
pub fn price(
    stages: &[Stage],
    indexes: &[(Source, Shape)],
    delta: Option<RelationId>,
    statistics: &dyn Statistics,
) -> f64 {
    let (sets, outside, collected) = (Vec::new(), Vec::new(), Extent { size: 1.0, domain: 1.0 });
    let mut estimate =
        Estimate { indexes, statistics, sets, times: 1.0, work: 1.0, risk: 1.0, outside, keys: 1.0, collected };
    stages.iter().for_each(|&stage| estimate.pass(stage));
    let missing = indexes.iter().filter(|(source, shape)| !statistics.has_index(*source, shape));
    estimate.work + missing.map(|&(source, _)| statistics.indexing(source, delta)).sum::<f64>()
}

impl Estimate<'_> {
    fn distinct(&self, source: Source, columns: &[usize]) -> f64 {
        self.statistics.spread_over(source, columns).distinct
    }

    fn domain(&self, origin: Origin) -> f64 {
        match origin {
            Origin::Fixed => 1.0,
            Origin::In(index, column) => self.distinct(self.indexes[index].0, &[column]),
            Origin::Of(set) => self.sets[set].domain,
        }
    }

    /// The set that an index has for a key, which is drawn with this `skew`.
    fn extent(&self, index: usize, skew: f64) -> Extent {
        let (source, shape) = &self.indexes[index];
        let (longer, column) = match *shape {
            Shape::Values { ref key, column } => {
                let mut longer = key.clone();
                longer.insert(key.partition_point(|&other| other < column), column);
                (longer, column)
            }
            Shape::Rows { column, .. } => {
                let is_whole = |other: &&(Source, Shape)| {
                    other.0 == *source && matches!(other.1, Shape::Values { column: last, .. } if last == column)
                };
                let keys = self.indexes.iter().filter(is_whole).map(|(_, shape)| shape.key());
                (keys.max_by_key(|key| key.len()).unwrap_or_default().to_vec(), column)
            }
        };
        Extent {
            size: self.statistics.fanout(*source, shape.key(), &longer, skew),
            domain: self.distinct(*source, &[column]),
        }
    }

    fn set(&mut self, set: usize, extent: Extent) {
        self.sets.resize(self.sets.len().max(set + 1), extent);
        self.sets[set] = extent;
    }

    /// A stage that costs `work` each time, and after which there are `out` times as many.
    fn step(&mut self, work: f64, out: f64) {
        self.work += self.times * work * self.risk;
        self.times = (self.times * out).min(MOST_TIMES);
    }

    /// The chance that `set` has a value that is drawn from so many.
    fn chance(set: Extent, domain: f64) -> f64 {
        (set.size / domain.max(set.domain)).clamp(0.05, 1.0).powf(TRUST)
    }

    /// Ends what was begun. Returns how often its end was reached for each time that it was.
    fn end(&mut self, work_share: impl Fn(f64) -> f64) -> f64 {
        let (times, work, risk) = self.outside.pop().unwrap_or((self.times, self.work, self.risk));
        let out = self.times / times.max(f64::MIN_POSITIVE);
        (self.times, self.work, self.risk) = (times, work + (self.work - work) * work_share(out), risk);
        out
    }

    fn pass(&mut self, stage: Stage) {
        match stage {
            Stage::Key(origin) => self.keys *= self.domain(origin),
            Stage::Probe(index, set) => {
                let (source, shape) = &self.indexes[index];
                let possible = std::mem::replace(&mut self.keys, 1.0);
                self.step(PROBE, self.statistics.presence(*source, shape.key(), possible).powf(TRUST));
                self.set(set, self.extent(index, SKEW));
            }
            Stage::Fetch(index, set) => {
                self.step(PROBE, 1.0);
                self.set(set, self.extent(index, SKEW));
            }
            Stage::Rows(index, among, set) => {
                let (source, shape) = &self.indexes[index];
                let rows = among.map_or_else(|| self.distinct(*source, shape.key()), |rows| self.sets[rows].size);
                // A scan inside a loop costs the same however little the loop has in hand.
                if among.is_none() && self.times > 1.0 {
                    self.risk = SCAN_RISK;
                }
                self.step(rows, rows);
                self.set(set, self.extent(index, 0.0));
            }
            Stage::Each(set) => self.step(self.sets[set].size, self.sets[set].size),
            Stage::Member(set, origin) => self.step(1.0, Self::chance(self.sets[set], self.domain(origin))),
            Stage::Meet(first, second, set) => {
                let (first, second) = (self.sets[first], self.sets[second]);
                let (small, large) = if first.size < second.size { (first, second) } else { (second, first) };
                let size = small.size * Self::chance(large, small.domain);
                self.step(1.0 + INTERSECTED * small.size, size.min(1.0));
                self.set(set, Extent { size: size.max(1.0), domain: small.domain.min(large.domain) });
            }
            Stage::Minus(from, set) => {
                self.step(1.0 + SET_MEMBER * self.sets[from].size, 0.9);
                self.set(set, self.sets[from]);
            }
            Stage::Test(chance) => self.step(1.0, chance),
            Stage::Generate => self.step(GENERATED, GENERATED),
            Stage::Begin => self.outside.push((self.times, self.work, self.risk)),
            Stage::Exists => {
                let out = self.end(|out| 1.0 / out.max(1.0).sqrt());
                self.step(0.0, out.min(1.0));
            }
            Stage::Aggregate => _ = self.end(|_| 1.0),
            Stage::Gather(set) => {
                let (out, Extent { size, domain }) = (self.end(|_| 1.0), self.collected);
                self.step(FINAL_STEP, out.min(1.0));
                self.set(set, Extent { size: (out.max(1.0).sqrt() * size).min(domain.max(size)), domain });
            }
            Stage::Collect(origin, whole) => {
                self.collected = match origin {
                    Origin::Of(set) if whole => self.sets[set],
                    _ => Extent { size: 1.0, domain: self.domain(origin) },
                };
                self.step(1.0 + SET_MEMBER * self.collected.size, 1.0);
            }
            Stage::Derive(set) => self.step(FINAL_STEP + SET_MEMBER * set.map_or(1.0, |set| self.sets[set].size), 1.0),
        }
    }
}
