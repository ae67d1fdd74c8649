//! Estimates of how a relation's tuples spread over the values of some columns, from a small sample.

use crate::{Keys, Relation, Tuple};
use tercet_model::{Rows, Value};

const SAMPLED: u64 = 512;
/// Picking from a larger set would mean listing it, so an early value stands in for the one drawn.
const LISTED: usize = 1 << 14;

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// How many different keys there are.
    pub distinct: f64,
    /// How many tuples share the key of a tuple drawn at random. Skew makes this larger than the mean over keys.
    pub crowding: f64,
}

#[derive(Clone, Debug)]
pub struct Sample {
    tuples: Rows,
    population: u64,
}

impl Sample {
    /// The same relation always gives the same sample.
    pub fn of(relation: &Relation) -> Sample {
        let (population, mut tuples) = (relation.len(), Rows::new(relation.arity()));
        if population <= SAMPLED {
            relation.each(|tuple| tuples.push(tuple));
            return Sample { tuples, population };
        }
        let mut state = 0x9E37_79B9_7F4A_7C15_u64;
        let mut draw = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            ((u128::from(state) * u128::from(population)) >> 64) as u64
        };
        let mut draws: Vec<u64> = (0..SAMPLED).map(|_| draw()).collect();
        draws.sort_unstable();
        draws.dedup();
        let (mut draws, mut passed, mut values) = (draws.into_iter().peekable(), 0, Vec::new());
        for (key, set) in relation.primary().iter() {
            let end = passed + set.len() as u64;
            values.clear();
            while let Some(drawn) = draws.next_if(|&drawn| drawn < end) {
                if values.is_empty() {
                    let _ = set.try_each(|value: Value| {
                        values.push(value);
                        if values.len() < LISTED { Ok(()) } else { Err(()) }
                    });
                }
                let mut tuple = Tuple::from_slice(key);
                tuple.insert(relation.set_column(), values[(drawn - passed) as usize % values.len()]);
                tuples.push(&tuple);
            }
            passed = end;
        }
        Sample { tuples, population }
    }

    /// The size of the relation when it was sampled.
    pub fn population(&self) -> u64 {
        self.population
    }

    pub fn spread(&self, columns: &[usize]) -> Spread {
        let (population, sampled) = (self.population.max(1) as f64, self.tuples.len().max(1) as f64);
        if columns.len() == self.tuples.arity() {
            return Spread { distinct: population, crowding: 1.0 };
        }
        let (mut keys, mut counts) = (Keys::new(columns.len()), Vec::<f64>::new());
        for tuple in self.tuples.iter() {
            let (number, _) = keys.intern(&columns.iter().map(|&column| tuple[column]).collect::<Tuple>());
            counts.resize(keys.len(), 0.0);
            counts[number as usize] += 1.0;
        }
        let seen = |times: f64| counts.iter().filter(|&&count| count == times).count() as f64;
        let collisions: f64 = counts.iter().map(|count| count * (count - 1.0)).sum();
        // Chao's estimator of the unseen keys, for sampling without replacement.
        let (once, share) = (seen(1.0), sampled / population);
        let divisor = 2.0 * seen(2.0) + once * share / (1.0 - share);
        let unseen = if share < 1.0 && once > 0.0 { once * once / divisor } else { 0.0 };
        Spread {
            distinct: (counts.len() as f64 + unseen).clamp(1.0, population),
            crowding: 1.0 + (population - 1.0) * collisions / (sampled * (sampled - 1.0)).max(1.0),
        }
    }
}
