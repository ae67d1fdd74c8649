//! The problem that every closure comes down to: given a graph with some values at each node, find for each node the
//! values that it can reach.
//!
//! The nodes of a strong component share one answer, and components are solved sinks first, each as the union of its
//! successors' answers (Purdom). Values are numbered in the order of a depth-first search, which makes most answers a
//! few runs of numbers (Agrawal, Borgida and Jagadish).

use std::ops::Range;
use std::sync::Arc;
use tercet_model::{Components, Graph, Stop, Value, prefetch};
use tercet_store::{Family, FamilyBuilder, Index, Keys};

/// From this many nodes on, a graph outgrows the cache, and the order in which memory is read matters most.
const LARGE: usize = 1 << 18;
/// Searches start from so many sources in turn, after at most so many nodes below them have been fetched. The pages
/// of more would not stay in the processor's table of addresses.
const SOURCES_AT_ONCE: usize = 16;
const FETCHED_AT_ONCE: usize = 384;

const UNSOLVED: u32 = u32::MAX;
const FETCHED: u32 = u32::MAX - 1;

/// The values at each node.
pub(crate) trait Own {
    fn add(&self, node: u32, builder: &mut FamilyBuilder);

    /// Starts to fetch what [`Own::add`] reads.
    fn prefetch(&self, node: u32);

    /// One of the node's values, if that is quickly had.
    fn first(&self, node: u32) -> Option<Value>;
}

struct Solver<'a, O> {
    graph: &'a Graph,
    own: &'a O,
    builder: FamilyBuilder,
    /// For each node, its member of the family.
    answers: Vec<u32>,
    /// For each member, the first node of the last component that it was added to.
    added_to: Vec<u32>,
    /// The nodes, as they were solved.
    solved: Vec<u32>,
}

/// The index in which each of `keys` has the values that its node reaches. Key `i` belongs to node `first + i`, and
/// those are the last nodes. `None` means that a stop was requested.
pub(crate) fn reach(keys: &Keys, first: usize, edges: Vec<(u32, u32)>, own: &impl Own, stop: &Stop) -> Option<Index> {
    let (nodes, wanted) = (first + keys.len(), first as u32..(first + keys.len()) as u32);
    let mut is_source = vec![true; nodes];
    edges.iter().for_each(|&(_, to)| is_source[to as usize] = false);
    let graph = Graph::new(nodes, &edges);
    drop(edges);

    let builder = FamilyBuilder::ready_for(if keys.width() == 1 { keys.values() } else { &[] });
    let (answers, solved) = (vec![UNSOLVED; nodes], Vec::with_capacity(nodes));
    let mut solver = Solver { graph: &graph, own, builder, answers, added_to: Vec::new(), solved };
    let (mut components, mut below) = (Components::of(&graph), Vec::new());
    // Starting from the sources keeps the search's subtrees whole.
    let sources: Vec<u32> = wanted.clone().filter(|&node| is_source[node as usize]).collect();
    for sources in sources.chunks(SOURCES_AT_ONCE) {
        if nodes >= LARGE {
            solver.fetch_below(sources, &components, &mut below);
        }
        for &source in sources {
            components.search(source, |members| stop.check().map(|()| solver.solve(members))).ok()?;
        }
    }
    for node in wanted.clone() {
        components.search(node, |members| stop.check().map(|()| solver.solve(members))).ok()?;
    }
    let Solver { builder, answers, solved, .. } = solver;
    Some(index(keys, wanted, &builder.finish(), &answers, solved))
}

impl<O: Own> Solver<'_, O> {
    #[inline]
    fn solve(&mut self, members: &mut [u32]) {
        members.sort_unstable();
        for &node in &*members {
            for &next in self.graph.of(node) {
                // The other nodes of this component have no answer yet.
                let answer = self.answers[next as usize];
                if let Some(last) = self.added_to.get_mut(answer as usize)
                    && std::mem::replace(last, members[0]) != members[0]
                {
                    self.builder.add_member(answer);
                }
            }
            self.own.add(node, &mut self.builder);
        }
        let answer = self.builder.finish_member();
        if answer as usize == self.added_to.len() {
            self.added_to.push(UNSOLVED);
        }
        for &node in &*members {
            self.answers[node as usize] = answer;
            self.solved.push(node);
        }
    }

    /// A depth-first search waits for each node's memory in turn. Going breadth first lets those waits overlap, and
    /// leaves the nodes in the cache.
    fn fetch_below(&mut self, sources: &[u32], components: &Components<'_>, below: &mut Vec<u32>) {
        below.clear();
        below.extend_from_slice(sources);
        let mut level = 0..below.len();
        while !level.is_empty() && below.len() < FETCHED_AT_ONCE {
            below[level.clone()].iter().for_each(|&node| prefetch(self.graph.of(node), 0));
            for place in level.clone() {
                for &next in self.graph.of(below[place]).iter().take(FETCHED_AT_ONCE.saturating_sub(below.len())) {
                    prefetch(&self.answers, next as usize);
                    components.prefetch(next);
                    self.own.prefetch(next);
                    below.push(next);
                }
            }
            let mut kept = level.end;
            for place in level.end..below.len() {
                let (node, answer) = (below[place], &mut self.answers[below[place] as usize]);
                if *answer == UNSOLVED && components.is_new(node) {
                    (*answer, below[kept]) = (FETCHED, node);
                    kept += 1;
                }
            }
            below.truncate(kept);
            level = level.end..kept;
        }
        below.iter().filter_map(|&node| self.own.first(node)).for_each(|value| self.builder.prefetch(value));
    }
}

/// The rows of a large index come in the order in which their sets lie in memory.
fn index(keys: &Keys, wanted: Range<u32>, family: &Arc<Family>, answers: &[u32], mut solved: Vec<u32>) -> Index {
    let set = |node: u32| family.member(answers[node as usize]);
    if keys.len() < LARGE {
        return Index::of_rows(keys.clone(), wanted.map(set).collect());
    }
    solved.retain(|node| wanted.contains(node));
    solved.reverse();
    // Two short loops let many reads overlap, where the counting of references would make each wait.
    let members: Vec<u32> = solved.iter().map(|&node| answers[node as usize]).collect();
    let keys = keys.rearranged(solved.iter().map(|node| node - wanted.start));
    Index::of_rows(keys, members.into_iter().map(|member| family.member(member)).collect())
}
