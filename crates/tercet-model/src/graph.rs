//! Dependency graphs and their strong components.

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
    /// Each node's strong component, by Tarjan's method. No edge leads to a component with a higher number.
    pub fn components(&self) -> Vec<u32> {
        const NONE: u32 = u32::MAX;
        let nodes = self.starts.len() - 1;
        let (mut component, mut low) = (vec![NONE; nodes], vec![NONE; nodes]);
        let (mut open, mut path, mut count) = (Vec::new(), Vec::new(), 0);
        for root in 0..nodes as u32 {
            if low[root as usize] == NONE {
                path.push((root, 0, 0));
            }
            while let Some((node, place, next)) = path.last_mut() {
                let at = *node as usize;
                if low[at] == NONE {
                    *place = open.len() as u32;
                    low[at] = *place;
                    open.push(*node);
                }
                match self.of(*node).get(*next) {
                    Some(&target) if low[target as usize] == NONE => path.push((target, 0, 0)),
                    Some(&target) => {
                        *next += 1;
                        if component[target as usize] == NONE {
                            low[at] = low[at].min(low[target as usize]);
                        }
                    }
                    None => {
                        if low[at] == *place {
                            open.drain(*place as usize..).for_each(|member| component[member as usize] = count);
                            count += 1;
                        }
                        path.pop();
                    }
                }
            }
        }
        component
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
