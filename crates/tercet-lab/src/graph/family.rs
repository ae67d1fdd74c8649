//! The families' names and descriptions.

use super::BadGraph;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Cmpl,
    MaxAcyc,
    Cyc,
    CycExtra,
    Path,
    PathDisj,
    Grid,
    BinTree,
    BinTreeRev,
    X,
    Y,
    W,
    Ba,
}

use Family::*;

impl Family {
    pub const ALL: [Family; 13] =
        [Cmpl, MaxAcyc, Cyc, CycExtra, Path, PathDisj, Grid, BinTree, BinTreeRev, X, Y, W, Ba];

    /// The name and the sizes, as on the command line, and the shape in words.
    pub fn description(self) -> (&'static str, &'static str) {
        match self {
            Cmpl => ("cmpl N", "every pair, loops included"),
            MaxAcyc => ("max-acyc N", "every pair in rising order"),
            Cyc => ("cyc N", "a cycle"),
            CycExtra => ("cyc-extra N K", "a cycle with K evenly spread chords out of each vertex; N ≥ 2(K+1)"),
            Path => ("path N", "a chain"),
            PathDisj => ("path-disj N K", "K separate chains"),
            Grid => ("grid N", "a square, with edges to the right and down"),
            BinTree => ("bin-tree H", "a full binary tree of H levels, with edges away from the root"),
            BinTreeRev => ("bin-tree-rev H", "a full binary tree of H levels, with edges toward the root"),
            X => ("x N K", "N edges into a hub and K out of it"),
            Y => ("y N K", "N edges into the start of a chain of K vertices"),
            W => ("w N K", "two rows of N vertices, with K edges from each of the first to the second; K ≤ N"),
            Ba => ("ba N M", "Barabási–Albert: each new vertex gets edges from M earlier ones, drawn by degree; N > M"),
        }
    }

    pub fn name(self) -> &'static str {
        let (usage, _) = self.description();
        usage.split_once(' ').map_or(usage, |(name, _)| name)
    }

    /// The second size that the paper uses, in a family that has one.
    pub fn usual_k(self) -> Option<u64> {
        match self {
            CycExtra | PathDisj | X | Y | W => Some(10),
            Ba => Some(2),
            _ => None,
        }
    }

    /// The closed forms as text: vertices, edges, paths, combinations of left and right, and of double recursion.
    pub fn formulas(self) -> Option<[&'static str; 5]> {
        Some(match self {
            Cmpl => ["n", "n²", "n²", "n³", "n³"],
            MaxAcyc => ["n", "n(n−1)/2", "n(n−1)/2", "n(n−1)(n−2)/6", "n(n−1)(n−2)/6"],
            Cyc => ["n", "n", "n²", "n²", "n³"],
            CycExtra => ["n", "n+nk", "n²", "n²+n²k", "n³"],
            Path => ["n", "n−1", "n(n−1)/2", "(n−1)(n−2)/2", "n(n−1)(n−2)/6"],
            PathDisj => ["nk", "(n−1)k", "n(n−1)k/2", "(n−1)(n−2)k/2", "n(n−1)(n−2)k/6"],
            Grid => ["n²", "2n(n−1)", "n²(n+3)(n−1)/4", "n(n³−5n+4)/2", "(n³+7n²+2n−22)n²(n−1)/36"],
            BinTree | BinTreeRev => ["2^h−1", "2^h−2", "2^h(h−2)+2", "2^h(h−3)+4", "2^(h−1)(h²−5h+8)−4"],
            X => ["n+k+1", "n+k", "n+k+nk", "nk", "nk"],
            Y => ["n+k", "n+k−1", "(2n+k−1)k/2", "(2n+k−2)(k−1)/2", "(3n+k−2)k(k−1)/6"],
            W => ["2n", "nk", "nk", "0", "0"],
            Ba => return None,
        })
    }
}

impl FromStr for Family {
    type Err = BadGraph;

    fn from_str(name: &str) -> Result<Family, BadGraph> {
        Family::ALL.into_iter().find(|family| family.name() == name).ok_or_else(|| BadGraph::Unknown(name.to_owned()))
    }
}
