//! The right answer on any graph, by a plain search from each vertex that shares no code with an engine.

use crate::graph::mix;
use crate::{Counts, Edges};

/// A set of pairs, by its size and a digest that does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    pub pairs: u64,
    pub digest: u64,
}

impl Answer {
    #[inline]
    pub fn add(&mut self, source: u64, target: u64) {
        self.pairs += 1;
        self.digest = self.digest.wrapping_add(mix(source.rotate_left(32) ^ target));
    }
}

/// Which ends of a path are given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Goal {
    pub from: Option<u32>,
    pub to: Option<u32>,
}

/// Counts the whole closure of `edges`, and digests the paths that match `goal`.
pub fn search(edges: &Edges, goal: Goal) -> (Counts, Answer) {
    let vertices = edges.vertices() as usize;
    let targets: Vec<Vec<u32>> = (1..=edges.vertices()).map(|source| edges.targets(source).collect()).collect();
    let [mut edges_in, mut paths_in, mut paths_out] = [(); 3].map(|()| vec![0_u32; vertices + 1]);
    targets.iter().flatten().for_each(|&target| edges_in[target as usize] += 1);
    let (mut reached_from, mut reached) = (vec![0; vertices + 1], Vec::new());
    let mut answer = Answer::default();
    for source in 1..=edges.vertices() {
        reached.clear();
        let (mut next, mut expanded) = (Some(source), 0);
        while let Some(vertex) = next.filter(|_| reached.len() < vertices) {
            for &target in &targets[vertex as usize - 1] {
                if reached_from[target as usize] != source {
                    reached_from[target as usize] = source;
                    reached.push(target);
                }
            }
            next = reached.get(expanded).copied();
            expanded += 1;
        }
        paths_out[source as usize] = reached.len() as u32;
        for &target in &reached {
            paths_in[target as usize] += 1;
            if goal.from.is_none_or(|from| from == source) && goal.to.is_none_or(|to| to == target) {
                answer.add(source.into(), target.into());
            }
        }
    }
    let mut counts = Counts { vertices: vertices as u128, ..Counts::default() };
    for vertex in 1..=vertices {
        let [edges_in, paths_in, paths_out] = [&edges_in, &paths_in, &paths_out].map(|of| u128::from(of[vertex]));
        counts.edges += edges_in;
        counts.paths += paths_in;
        counts.left += paths_in * targets[vertex - 1].len() as u128;
        counts.right += edges_in * paths_out;
        counts.double += paths_in * paths_out;
    }
    (counts, answer)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BadGraph, Family, Graph};
    use std::collections::BTreeSet;

    #[test]
    fn closed_forms_agree_with_the_search() {
        for family in Family::ALL.into_iter().filter(|&family| family != Family::Ba) {
            let sizes = (1..=9).flat_map(|n| [None, Some(1), Some(2), Some(3), Some(n)].map(|k| (n, k)));
            let graphs: Vec<_> = sizes.filter_map(|(n, k)| Graph::new(family, n, k).ok()).collect();
            assert!(graphs.len() >= 9, "{family:?}");
            for graph in graphs {
                let edges = graph.edges().unwrap();
                assert_eq!(edges.iter().collect::<BTreeSet<_>>().len(), edges.iter().count(), "{graph}");
                assert_eq!(graph.counts(), Some(search(&edges, Goal::default()).0), "{graph}");
            }
        }
    }

    #[test]
    fn left_and_right_differ_in_general() {
        let edges = Edges::listed(3, vec![(1, 2), (2, 1), (1, 3), (2, 3), (1, 2)]);
        let (counts, answer) = search(&edges, Goal { from: None, to: Some(3) });
        assert_eq!(counts, Counts { vertices: 3, edges: 4, paths: 6, left: 8, right: 6, double: 12 });
        assert_eq!(answer.pairs, 2);
    }

    #[test]
    fn small_graphs_have_the_defined_edges() {
        let edges = |family, n, k| Graph::new(family, n, k).unwrap().edges().unwrap().iter().collect::<Vec<_>>();
        assert_eq!(edges(Family::Grid, 2, None), [(1, 2), (1, 3), (2, 4), (3, 4)]);
        assert_eq!(edges(Family::BinTreeRev, 2, None), [(2, 1), (3, 1)]);
        assert_eq!(edges(Family::PathDisj, 2, Some(2)), [(1, 3), (2, 4)]);
        assert_eq!(edges(Family::X, 2, Some(2)), [(1, 3), (2, 3), (3, 4), (3, 5)]);
        assert_eq!(edges(Family::Y, 2, Some(3)), [(1, 3), (2, 3), (3, 4), (4, 5)]);
        assert_eq!(edges(Family::W, 3, Some(2)), [(1, 5), (1, 6), (2, 6), (2, 4), (3, 4), (3, 5)]);
        assert_eq!(edges(Family::CycExtra, 7, Some(2))[18..], [(7, 1), (7, 2), (7, 4)]);
    }

    #[test]
    fn ba_is_seeded_and_prefers_high_degrees() {
        let graph = Graph::new(Family::Ba, 2000, Some(3)).unwrap();
        let drawn = |seed| graph.seeded(seed).edges().unwrap().iter().collect::<Vec<_>>();
        let edges = drawn(7);
        assert!(edges == drawn(7) && edges != drawn(8));
        assert_eq!(edges.len(), 1997 * 3);
        assert!(edges.iter().all(|(source, target)| source < target));
        // Uniform attachment would give the first four about 4 × 3 × ln(500) = 75 edges.
        assert!(edges.iter().filter(|&&(source, _)| source <= 4).count() > 150);
    }

    #[test]
    fn bad_sizes_are_refused() {
        let refusal = |family, n, k| Graph::new(family, n, k).and_then(|graph| graph.edges()).err();
        assert!(matches!(refusal(Family::CycExtra, 21, None), Some(BadGraph::Shape(..))));
        assert!(matches!(refusal(Family::W, 3, Some(4)), Some(BadGraph::Shape(..))));
        assert!(matches!(refusal(Family::Ba, 2, None), Some(BadGraph::Shape(..))));
        assert!(matches!(refusal(Family::Path, 0, None), Some(BadGraph::Zero(_))));
        assert!(matches!(refusal(Family::Path, 3, Some(1)), Some(BadGraph::NoSecondSize(_))));
        assert!(matches!(refusal(Family::Cmpl, u64::MAX, None), Some(BadGraph::TooLargeToCount(_))));
        assert!(matches!(refusal(Family::BinTree, 100, None), Some(BadGraph::TooLargeToMake(..))));
        assert_eq!(Graph::new(Family::Cyc, 10_u64.pow(12), None).unwrap().counts().unwrap().double, 10_u128.pow(36));
    }
}
