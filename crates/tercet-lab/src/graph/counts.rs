//! The sizes of a graph's closure, and their closed forms.

use super::Family;
use serde::{Deserialize, Serialize};
use std::ops::{Add, Div, Mul, Sub};
use std::str::FromStr;

/// The form of the recursive rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Variant {
    #[default]
    Left,
    Right,
    Double,
}

impl Variant {
    pub const ALL: [Variant; 3] = [Variant::Left, Variant::Right, Variant::Double];

    pub fn name(self) -> &'static str {
        ["left", "right", "double"][self as usize]
    }

    /// The body of `path(X,Y) :- ...`, which reads the same in all three dialects.
    pub fn body(self) -> &'static str {
        ["path(X,Z), edge(Z,Y)", "edge(X,Z), path(Z,Y)", "path(X,Z), path(Z,Y)"][self as usize]
    }
}

impl FromStr for Variant {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Variant, Self::Err> {
        Variant::ALL.into_iter().find(|variant| variant.name() == name).ok_or("the variants are left, right and double")
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub vertices: u128,
    pub edges: u128,
    pub paths: u128,
    /// The combinations of the recursive rule: the ways to make its body true. The base rule has one for each edge.
    pub left: u128,
    pub right: u128,
    pub double: u128,
}

impl Counts {
    pub fn combinations(&self, variant: Variant) -> u128 {
        [self.left, self.right, self.double][variant as usize]
    }
}

/// An integer, or `None` after an overflow.
#[derive(Clone, Copy)]
struct Exact(Option<i128>);

impl From<i128> for Exact {
    fn from(number: i128) -> Exact {
        Exact(Some(number))
    }
}

macro_rules! checked {
    ($($trait:ident $method:ident $checked:ident),*) => {$(
        impl<T: Into<Exact>> $trait<T> for Exact {
            type Output = Exact;

            fn $method(self, other: T) -> Exact {
                Exact(self.0.zip(other.into().0).and_then(|(left, right)| left.$checked(right)))
            }
        }
    )*};
}

checked!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul, Div div checked_div);

pub fn closed_forms(family: Family, n: u64, k: u64) -> Option<Counts> {
    let power = Exact(u32::try_from(n).ok().and_then(|height| 2_i128.checked_pow(height)));
    let (n, k) = (Exact::from(i128::from(n)), Exact::from(i128::from(k)));
    let (pairs, triples) = (n * (n - 1) / 2, n * (n - 1) * (n - 2) / 6);
    let chain = [n, n - 1, pairs, (n - 1) * (n - 2) / 2, triples];
    let forms = match family {
        Family::Cmpl => [n, n * n, n * n, n * n * n, n * n * n],
        Family::MaxAcyc => [n, pairs, pairs, triples, triples],
        Family::Cyc => [n, n, n * n, n * n, n * n * n],
        Family::CycExtra => [n, n + n * k, n * n, n * n + n * n * k, n * n * n],
        Family::Path => chain,
        Family::PathDisj => chain.map(|one| one * k),
        Family::Grid => [
            n * n,
            n * (n - 1) * 2,
            n * n * (n + 3) * (n - 1) / 4,
            n * (n * n * n - n * 5 + 4) / 2,
            (n * n * n + n * n * 7 + n * 2 - 22) * n * n * (n - 1) / 36,
        ],
        Family::BinTree | Family::BinTreeRev => {
            [power - 1, power - 2, power * (n - 2) + 2, power * (n - 3) + 4, power / 2 * (n * n - n * 5 + 8) - 4]
        }
        Family::X => [n + k + 1, n + k, n + k + n * k, n * k, n * k],
        Family::Y => [
            n + k,
            n + k - 1,
            (n * 2 + k - 1) * k / 2,
            (n * 2 + k - 2) * (k - 1) / 2,
            (n * 3 + k - 2) * k * (k - 1) / 6,
        ],
        Family::W => [n * 2, n * k, n * k, 0.into(), 0.into()],
        Family::Ba => return None,
    };
    let [vertices, edges, paths, linear, double] = forms.map(|form| u128::try_from(form.0?).ok());
    Some(Counts { vertices: vertices?, edges: edges?, paths: paths?, left: linear?, right: linear?, double: double? })
}
