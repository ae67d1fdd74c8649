//! An index on some arguments of a predicate: for each key, the chain of clauses that can match it, in their order.
//!
//! Chains only grow at their ends, so a call that holds a link keeps its place while clauses come and go.

use hashbrown::HashTable;

pub const END: u32 = u32::MAX;

/// The arguments of an index, as bit sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    /// Those keyed by their constant or functor.
    pub principal: u64,
    /// Those keyed by their whole ground term.
    pub whole: u64,
}

/// Adds one argument to a key. Equal arguments give equal keys, and a key of one argument is unique.
#[inline(always)]
pub fn extend_key(key: u64, argument: u64) -> u64 {
    let mixed = (key ^ argument).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mixed ^ (mixed >> 32)
}

#[derive(Clone, Copy)]
pub struct Link {
    pub clause: u32,
    pub next: u32,
}

#[derive(Clone, Copy)]
struct Chain {
    key: u64,
    first: u32,
    last: u32,
}

impl Chain {
    fn new(key: u64) -> Chain {
        Chain { key, first: END, last: END }
    }

    #[inline]
    fn add(&mut self, clause: u32, at_front: bool, links: &mut Vec<Link>) {
        let link = links.len() as u32;
        links.push(Link { clause, next: if at_front { self.first } else { END } });
        if self.first == END {
            (self.first, self.last) = (link, link);
        } else if at_front {
            self.first = link;
        } else {
            links[std::mem::replace(&mut self.last, link) as usize].next = link;
        }
    }
}

pub struct Index {
    pub columns: Columns,
    pub links: Vec<Link>,
    chains: HashTable<Chain>,
    /// The clauses that match any key. They are in every other chain too.
    wild: Chain,
}

impl Index {
    pub fn new(columns: Columns, capacity: usize) -> Index {
        Index { columns, links: Vec::with_capacity(capacity), chains: HashTable::new(), wild: Chain::new(0) }
    }

    /// Adds a clause under `key`, or under every key if it has none.
    #[inline]
    pub fn add(&mut self, clause: u32, key: Option<u64>, at_front: bool) {
        let Index { links, chains, wild, .. } = self;
        let Some(key) = key else {
            return chains.iter_mut().chain([wild]).for_each(|chain| chain.add(clause, at_front, links));
        };
        let start = || {
            let (mut chain, mut link) = (Chain::new(key), wild.first);
            while link != END {
                chain.add(links[link as usize].clause, false, links);
                link = links[link as usize].next;
            }
            chain
        };
        let entry = chains.entry(key, |chain| chain.key == key, |chain| chain.key);
        entry.or_insert_with(start).get_mut().add(clause, at_front, links);
    }

    /// The first link for `key`. Erased clauses before it leave the chain for good.
    #[inline]
    pub fn first(&mut self, key: u64, is_erased: impl Fn(u32) -> bool) -> u32 {
        let chain = self.chains.find_mut(key, |chain| chain.key == key).unwrap_or(&mut self.wild);
        while let Some(link) = self.links.get(chain.first as usize).filter(|link| is_erased(link.clause)) {
            chain.first = link.next;
        }
        chain.first
    }
}
