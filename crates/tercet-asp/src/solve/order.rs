//! The order of decisions: the variable that took part in most recent conflicts comes first (VSIDS).
//!
//! The heap holds every open variable, and perhaps some assigned ones.

use crate::Atom;

const ABSENT: u32 = u32::MAX;
const CEILING: f64 = 1e100;

#[derive(Debug)]
pub struct Order {
    heap: Vec<(f64, Atom)>,
    places: Vec<u32>,
    activities: Vec<f64>,
    increment: f64,
}

impl Order {
    /// `activities` are below 1, so that the first conflict outweighs them.
    pub fn new(activities: Vec<f64>) -> Order {
        let variables = activities.len();
        let mut order = Order { heap: Vec::new(), places: vec![ABSENT; variables], activities, increment: 1.0 };
        (1..variables as u32).for_each(|var| order.insert(Atom(var)));
        order
    }

    #[inline]
    pub fn insert(&mut self, var: Atom) {
        if self.places[var.index()] == ABSENT {
            self.heap.push((0.0, var));
            self.rise(self.heap.len() - 1, (self.activities[var.index()], var));
        }
    }

    #[inline]
    pub fn bump(&mut self, var: Atom) {
        self.activities[var.index()] += self.increment;
        if self.places[var.index()] != ABSENT {
            self.rise(self.places[var.index()] as usize, (self.activities[var.index()], var));
        }
    }

    /// Makes past bumps count for `factor` of what they did.
    pub fn decay(&mut self, factor: f64) {
        self.increment /= factor;
        if self.increment > CEILING {
            let all = self.activities.iter_mut().chain(self.heap.iter_mut().map(|(activity, _)| activity));
            all.chain([&mut self.increment]).for_each(|activity| *activity /= CEILING);
        }
    }

    pub fn pop(&mut self) -> Option<Atom> {
        let &(_, top) = self.heap.first()?;
        let (last, mut place) = (self.heap.pop()?, 0);
        while 2 * place + 1 < self.heap.len() {
            let left = 2 * place + 1;
            let child = left + usize::from(self.heap.get(left + 1).is_some_and(|right| right.0 > self.heap[left].0));
            if self.heap[child].0 <= last.0 {
                break;
            }
            self.put(place, self.heap[child]);
            place = child;
        }
        if !self.heap.is_empty() {
            self.put(place, last);
        }
        self.places[top.index()] = ABSENT;
        Some(top)
    }

    #[inline]
    fn put(&mut self, place: usize, entry: (f64, Atom)) {
        self.heap[place] = entry;
        self.places[entry.1.index()] = place as u32;
    }

    #[inline]
    fn rise(&mut self, mut place: usize, entry: (f64, Atom)) {
        while place > 0 && self.heap[(place - 1) / 2].0 < entry.0 {
            self.put(place, self.heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.put(place, entry);
    }
}
