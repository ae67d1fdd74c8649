//! Dependency graphs and their strong components.

use crate::prefetch;
use std::convert::Infallible;

/// Lists of items, one list for each node, in one array. With nodes as items it is a directed graph.
#[derive(Clone, Debug)]
pub struct Graph<T = u32> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Graph<T> {
    /// Each node's items keep the order that they have in `pairs`.
    pub fn new(nodes: usize, pairs: &[(u32, T)]) -> Graph<T> {
        let mut starts = vec![0; nodes + 2];
        pairs.iter().for_each(|&(node, _)| starts[node as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        for &(node, item) in pairs {
            let next = &mut starts[node as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Graph { starts, items }
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[T] {
        &self.items[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

impl Graph {
    /// Each node's strong component. No edge leads to a component with a higher number.
    pub fn components(&self) -> Vec<u32> {
        let (mut component, mut count) = (vec![0; self.starts.len() - 1], 0);
        let mut components = Components::of(self);
        for root in 0..component.len() as u32 {
            let Ok(()) = components.search::<Infallible>(root, |members| {
                members.iter().for_each(|&member| component[member as usize] = count);
                count += 1;
                Ok(())
            });
        }
        component
    }
}

/// A search for strong components, by Tarjan's method.
pub struct Components<'a> {
    graph: &'a Graph,
    /// For each open node, the lowest place in `open` that it is known to reach.
    low: Vec<u32>,
    open: Vec<u32>,
    /// The nodes above the current one, each with its place in `open` and the place of its next edge.
    path: Vec<(u32, u32, u32)>,
}

const NEW: u32 = u32::MAX;
const CLOSED: u32 = u32::MAX - 1;

impl<'a> Components<'a> {
    pub fn of(graph: &'a Graph) -> Components<'a> {
        Components { graph, low: vec![NEW; graph.starts.len() - 1], open: Vec::new(), path: Vec::new() }
    }

    /// Whether no search has come to the node yet.
    #[inline]
    pub fn is_new(&self, node: u32) -> bool {
        self.low[node as usize] == NEW
    }

    /// Starts to fetch what a search reads first at the node.
    #[inline]
    pub fn prefetch(&self, node: u32) {
        prefetch(&self.low, node as usize);
        prefetch(&self.graph.starts, node as usize);
    }

    #[inline]
    fn enter(&mut self, node: u32) -> (u32, u32, u32) {
        let place = self.open.len() as u32;
        self.low[node as usize] = place;
        self.open.push(node);
        (node, place, self.graph.starts[node as usize])
    }

    /// Hands `found` the members of each new component that `root` reaches, after those that it leads to.
    #[inline]
    pub fn search<E>(&mut self, root: u32, mut found: impl FnMut(&mut [u32]) -> Result<(), E>) -> Result<(), E> {
        if !self.is_new(root) {
            return Ok(());
        }
        let (mut node, mut place, mut edge) = self.enter(root);
        loop {
            let at = node as usize;
            if edge < self.graph.starts[at + 1] {
                let target = self.graph.items[edge as usize];
                if self.is_new(target) {
                    self.path.push((node, place, edge));
                    (node, place, edge) = self.enter(target);
                } else {
                    self.low[at] = self.low[at].min(self.low[target as usize]);
                    edge += 1;
                }
                continue;
            }
            if self.low[at] == place {
                let members = &mut self.open[place as usize..];
                members.iter().for_each(|&member| self.low[member as usize] = CLOSED);
                found(members)?;
                self.open.truncate(place as usize);
            }
            let Some(above) = self.path.pop() else { return Ok(()) };
            (node, place, edge) = above;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_follow_their_dependencies() {
        let graph = Graph::new(6, &[(0, 1), (1, 2), (2, 1), (2, 3), (4, 0), (4, 5), (5, 4), (5, 3)]);
        assert_eq!(graph.of(2), [1, 3]);
        assert_eq!(graph.components(), [2, 1, 1, 0, 3, 3]);
    }
}
