//! An equivalence relation as classes. All the elements of a class share one set, so no pair is ever stored.

use tercet_model::Value;
use tercet_store::{FamilyBuilder, Index, Keys};

/// A union-find forest. The root of each tree lists its class.
#[derive(Debug)]
pub(crate) struct Classes {
    elements: Keys,
    parent: Vec<u32>,
    members: Vec<Vec<Value>>,
}

impl Default for Classes {
    fn default() -> Classes {
        Classes { elements: Keys::new(1), parent: Vec::new(), members: Vec::new() }
    }
}

impl Classes {
    fn root(&mut self, mut element: u32) -> u32 {
        while self.parent[element as usize] != element {
            self.parent[element as usize] = self.parent[self.parent[element as usize] as usize];
            element = self.parent[element as usize];
        }
        element
    }

    /// The root of a value's class. A value that is new is noted in `touched`.
    fn class_of(&mut self, value: Value, touched: &mut Vec<u32>) -> u32 {
        let (element, new) = self.elements.intern(&[value]);
        if new {
            self.parent.push(element);
            self.members.push(vec![value]);
            touched.push(element);
        }
        self.root(element)
    }

    /// Adds `pairs`. For each element whose class changed, returns its class and the part of that which it gained.
    pub fn unite(&mut self, pairs: &Index) -> (Index, Index) {
        let (known, mut touched) = (self.parent.len() as u32, Vec::new());
        for (key, set) in pairs.iter() {
            set.each(|value| {
                let (a, b) = (self.class_of(key[0], &mut touched), self.class_of(value, &mut touched));
                if a != b {
                    self.parent[a.max(b) as usize] = a.min(b);
                    touched.extend([a, b]);
                }
            });
        }
        let mut parts: Vec<(u32, u32)> = touched.into_iter().map(|part| (self.root(part), part)).collect();
        parts.sort_unstable();
        parts.dedup();

        let (mut builder, mut rows) = (FamilyBuilder::default(), Vec::new());
        for class in parts.chunk_by(|a, b| a.0 == b.0) {
            let lists: Vec<_> =
                class.iter().map(|&(_, part)| std::mem::take(&mut self.members[part as usize])).collect();
            let before = running_unions(&mut builder, lists.iter());
            let mut after = running_unions(&mut builder, lists.iter().rev());
            after.reverse();
            for (place, (&(_, part), list)) in class.iter().zip(&lists).enumerate() {
                builder.add_member(before[place]);
                builder.add_member(after[place + usize::from(part < known)]);
                let gained = builder.finish_member();
                rows.extend(list.iter().map(|&value| (value, after[0], gained)));
            }
            self.members[class[0].0 as usize] = lists.concat();
        }
        let (family, mut keys) = (builder.finish(), Keys::new(1));
        rows.iter().for_each(|&(value, ..)| _ = keys.push(&[value]));
        let (whole, gained) =
            rows.iter().map(|&(_, whole, gained)| (family.member(whole), family.member(gained))).unzip();
        (Index::of_rows(keys.clone(), whole), Index::of_rows(keys, gained))
    }
}

/// The unions of the first 0, 1, 2, ... lists.
fn running_unions<'a>(builder: &mut FamilyBuilder, lists: impl Iterator<Item = &'a Vec<Value>>) -> Vec<u32> {
    let mut unions = vec![builder.finish_member()];
    for list in lists {
        builder.add_member(unions[unions.len() - 1]);
        list.iter().for_each(|&value| builder.add_value(value));
        unions.push(builder.finish_member());
    }
    unions
}
