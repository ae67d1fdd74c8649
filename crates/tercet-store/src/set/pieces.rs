//! A large, sparse set: sorted arrays of bounded length, so that adding one value never moves many.

use tercet_model::Value;

/// The most values in one sorted array.
pub(crate) const PIECE: usize = 512;

/// Pieces are in ascending order and none is empty.
#[derive(Clone, Debug)]
pub struct Pieces {
    firsts: Vec<Value>,
    pub(crate) pieces: Vec<Vec<Value>>,
    pub(crate) len: usize,
}

impl Pieces {
    pub(crate) fn of_sorted(values: &[Value]) -> Pieces {
        let pieces: Vec<_> = values.chunks(PIECE * 3 / 4).map(<[Value]>::to_vec).collect();
        Pieces { firsts: pieces.iter().map(|piece| piece[0]).collect(), pieces, len: values.len() }
    }

    /// The piece where `value` is or belongs.
    #[inline]
    pub(crate) fn place(&self, value: Value) -> usize {
        self.firsts.partition_point(|&first| first <= value).saturating_sub(1)
    }

    pub(crate) fn bounds(&self) -> Option<(Value, Value)> {
        Some((*self.firsts.first()?, *self.pieces.last()?.last()?))
    }

    #[inline]
    pub(crate) fn contains(&self, value: Value) -> bool {
        self.pieces.get(self.place(value)).is_some_and(|piece| piece.binary_search(&value).is_ok())
    }

    pub(crate) fn insert(&mut self, value: Value) -> bool {
        let place = self.place(value);
        let Some(piece) = self.pieces.get_mut(place) else {
            *self = Pieces::of_sorted(&[value]);
            return true;
        };
        let Err(at) = piece.binary_search(&value) else { return false };
        piece.insert(at, value);
        self.firsts[place] = piece[0];
        self.len += 1;
        if piece.len() >= PIECE {
            let upper = piece.split_off(if at + 1 == piece.len() { at } else { PIECE / 2 });
            self.firsts.insert(place + 1, upper[0]);
            self.pieces.insert(place + 1, upper);
        }
        true
    }

    pub(crate) fn remove(&mut self, value: Value) -> bool {
        let place = self.place(value);
        let Some(Ok(at)) = self.pieces.get(place).map(|piece| piece.binary_search(&value)) else { return false };
        self.pieces[place].remove(at);
        self.len -= 1;
        if let Some(&first) = self.pieces[place].first() {
            self.firsts[place] = first;
        } else {
            self.pieces.remove(place);
            self.firsts.remove(place);
        }
        true
    }
}
