//! The thirteen graph families of Liu, Idogun, Stoller and Tong (arXiv:2504.21291). Vertices start at 1.
//!
//! ```
//! use tercet_lab::{Family, Graph, Variant};
//!
//! let graph = Graph::new(Family::Path, 4, None)?;
//! assert_eq!(graph.edges()?.iter().collect::<Vec<_>>(), [(1, 2), (2, 3), (3, 4)]);
//! assert_eq!(graph.counts().map(|counts| counts.combinations(Variant::Double)), Some(4));
//! # Ok::<(), tercet_lab::BadGraph>(())
//! ```

mod counts;
mod edges;
mod family;

pub use counts::{Counts, Variant};
pub use edges::Edges;
pub(crate) use edges::mix;
pub use family::Family;

use std::fmt;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadGraph {
    #[error("there is no graph family `{0}`; the families are {names}", names = Family::ALL.map(Family::name).join(", "))]
    Unknown(String),
    #[error("`{}` takes one size, and no K", .0.name())]
    NoSecondSize(Family),
    #[error("`{0}` has a size of zero; sizes start at 1")]
    Zero(Graph),
    #[error("`{0}` is refused: {1}")]
    Shape(Graph, &'static str),
    #[error("`{0}` is too large: its counts do not fit in 128 bits")]
    TooLargeToCount(Graph),
    #[error("`{0}` is too large to make: the limit is {1}")]
    TooLargeToMake(Graph, &'static str),
}

/// One graph of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Graph {
    family: Family,
    n: u64,
    /// 1 in a family that has one size.
    k: u64,
    seed: u64,
}

impl Graph {
    /// The graph of these sizes, if the closed forms hold for them. `k` defaults to [`Family::usual_k`].
    pub fn new(family: Family, n: u64, k: Option<u64>) -> Result<Graph, BadGraph> {
        if k.is_some() && family.usual_k().is_none() {
            return Err(BadGraph::NoSecondSize(family));
        }
        let k = k.or(family.usual_k()).unwrap_or(1);
        let graph = Graph { family, n, k, seed: 1 };
        let shape = |cause| Err(BadGraph::Shape(graph, cause));
        match family {
            _ if n == 0 || k == 0 => Err(BadGraph::Zero(graph)),
            Family::CycExtra if n / 2 <= k => shape("N must be at least 2(K+1), or edges coincide"),
            Family::W if k > n => shape("K must be at most N, or edges coincide"),
            Family::Ba if n <= k => shape("N must be more than M, since it starts as a star of M+1 vertices"),
            Family::Ba => Ok(graph),
            _ => graph.counts().map(|_| graph).ok_or(BadGraph::TooLargeToCount(graph)),
        }
    }

    /// The same graph under another seed, which only `ba` depends on.
    pub fn seeded(self, seed: u64) -> Graph {
        Graph { seed, ..self }
    }

    pub fn family(&self) -> Family {
        self.family
    }

    pub fn n(&self) -> u64 {
        self.n
    }

    pub fn k(&self) -> Option<u64> {
        self.family.usual_k().map(|_| self.k)
    }

    /// The closed forms' values. `ba`, being random, has none.
    pub fn counts(&self) -> Option<Counts> {
        counts::closed_forms(self.family, self.n, self.k)
    }

    pub fn edges(&self) -> Result<Edges, BadGraph> {
        Edges::of(*self)
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.family.name(), self.n)?;
        self.k().map_or(Ok(()), |k| write!(out, " {k}"))
    }
}
