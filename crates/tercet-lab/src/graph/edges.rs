//! A graph's edges, by source vertex. Those of the twelve regular families are computed when asked for, so writing
//! one takes no memory.

use super::{BadGraph, Family, Graph};
use tercet_model::{Column, Diagnostic, Groups, Location, Notation, Store, Term, Type, Value};
use tercet_tables::{Layout, Schema, Transfer};

/// Every vertex is a value that needs no store.
const MOST_VERTICES: u64 = 1_000_000_000;
/// `ba` is held in memory while it is drawn.
const MOST_DRAWN_EDGES: u64 = 100_000_000;

/// The edges of a graph over the vertices `1..=vertices`. None comes twice.
pub struct Edges {
    vertices: u32,
    form: Form,
}

enum Form {
    Computed(Graph),
    /// The targets of vertex `v` are `targets[starts[v - 1]..starts[v]]`.
    Listed {
        starts: Vec<usize>,
        targets: Vec<u32>,
    },
}

/// Edge lists hold only numbers and names.
struct Plain;

impl Notation for Plain {
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        out.extend_from_slice(store.describe(value).as_bytes());
    }

    fn read_quoted<'a>(&self, text: &'a str, _: u8) -> Option<Term<'a>> {
        Some(Term::Symbol(text))
    }
}

impl Edges {
    pub(super) fn of(graph: Graph) -> Result<Edges, BadGraph> {
        let vertices = graph.counts().map_or(graph.n.into(), |counts| counts.vertices);
        if vertices > MOST_VERTICES.into() {
            Err(BadGraph::TooLargeToMake(graph, "10⁹ vertices"))
        } else if graph.family != Family::Ba {
            Ok(Edges { vertices: vertices as u32, form: Form::Computed(graph) })
        } else if (graph.n - graph.k) * graph.k > MOST_DRAWN_EDGES {
            Err(BadGraph::TooLargeToMake(graph, "10⁸ edges"))
        } else {
            Ok(Edges::listed(vertices as u32, attach_by_degree(graph.n as u32, graph.k as u32, graph.seed)))
        }
    }

    /// The graph of these pairs over `1..=vertices`.
    pub fn listed(vertices: u32, mut pairs: Vec<(u32, u32)>) -> Edges {
        pairs.sort_unstable();
        pairs.dedup();
        let starts = (0..=vertices).map(|vertex| pairs.partition_point(|&(source, _)| source <= vertex)).collect();
        Edges { vertices, form: Form::Listed { starts, targets: pairs.iter().map(|&(_, target)| target).collect() } }
    }

    /// Reads an edge file and numbers its vertices in the order of their values. Also gives each one's name.
    pub fn read(location: &Location) -> Result<(Edges, Vec<String>), Diagnostic> {
        let mut store = Store::default();
        let columns = ["source", "target"].map(|name| Column { name: name.to_owned(), kind: Type::Any });
        let schema = Schema { name: "edge", columns: Some(&columns), types: &[], notation: &Plain };
        let mut transfer = Transfer::default();
        let rows = transfer.read_table(location, &Layout::of(location), schema, &mut store)?;
        transfer.notes.iter().for_each(|note| eprintln!("{}", note.render(&Default::default(), false)));
        let mut values = rows.values().to_vec();
        values.sort_unstable();
        values.dedup();
        let number = |value| values.partition_point(|&other| other <= value) as u32;
        let pairs = rows.iter().map(|row| (number(row[0]), number(row[1]))).collect();
        Ok((Edges::listed(values.len() as u32, pairs), values.iter().map(|&value| store.describe(value)).collect()))
    }

    /// Writes them as the relation `edge`.
    pub fn write(&self, location: &Location, layout: &Layout) -> Result<(), Diagnostic> {
        let schema = Schema { name: "edge", columns: None, types: &[], notation: &Plain };
        Transfer::default().write_table(location, layout, schema, self, &Store::default())
    }

    pub fn vertices(&self) -> u32 {
        self.vertices
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, u32)> {
        (1..=self.vertices).flat_map(|source| self.targets(source).map(move |target| (source, target)))
    }

    pub fn targets(&self, source: u32) -> impl ExactSizeIterator<Item = u32> {
        let places = match &self.form {
            Form::Computed(graph) => 0..degree(graph, source.into()) as usize,
            Form::Listed { starts, .. } => starts[source as usize - 1]..starts[source as usize],
        };
        places.map(move |place| match &self.form {
            Form::Computed(graph) => target(graph, source.into(), place as u64) as u32,
            Form::Listed { targets, .. } => targets[place],
        })
    }
}

impl Groups for Edges {
    fn arity(&self) -> usize {
        2
    }

    fn group_count(&self) -> usize {
        self.vertices as usize
    }

    fn group_len(&self, group: usize) -> usize {
        self.targets(group as u32 + 1).len()
    }

    fn read_group(&self, group: usize, prefix: &mut Vec<Value>, last: &mut Vec<Value>) {
        prefix.clear();
        prefix.extend(Value::small(group as i64 + 1));
        last.clear();
        last.extend(self.targets(group as u32 + 1).filter_map(|target| Value::small(target.into())));
    }
}

/// How many edges leave vertex `v`.
fn degree(&Graph { family, n, k, .. }: &Graph, v: u64) -> u64 {
    match family {
        Family::Cmpl => n,
        Family::MaxAcyc => n - v,
        Family::Cyc => 1,
        Family::CycExtra => 1 + k,
        Family::Path | Family::PathDisj => (v <= (n - 1) * k).into(),
        Family::Grid => u64::from(!v.is_multiple_of(n)) + u64::from(v <= n * (n - 1)),
        Family::BinTree => 2 * u64::from(v < 1 << (n - 1)),
        Family::BinTreeRev => (v > 1).into(),
        Family::X if v == n + 1 => k,
        Family::X => (v <= n).into(),
        Family::Y => (v < n + k).into(),
        Family::W => k * u64::from(v <= n),
        Family::Ba => unreachable!("`ba` is listed"),
    }
}

/// Where edge number `j`, from 0, of vertex `v` leads.
fn target(&Graph { family, n, k, .. }: &Graph, v: u64, j: u64) -> u64 {
    match family {
        Family::Cmpl => j + 1,
        Family::MaxAcyc => v + j + 1,
        Family::CycExtra if j > 0 => (v - 1 + j * n / (k + 1)) % n + 1,
        Family::Cyc | Family::CycExtra => v % n + 1,
        Family::Path | Family::PathDisj => v + k,
        Family::Grid if j == 0 && !v.is_multiple_of(n) => v + 1,
        Family::Grid => v + n,
        Family::BinTree => 2 * v + j,
        Family::BinTreeRev => v / 2,
        Family::X | Family::Y => v.max(n) + j + 1,
        Family::W => n + 1 + (v + j) % n,
        Family::Ba => unreachable!("`ba` is listed"),
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood). It is spelled out so that a seed's graph and an answer's
/// digest never change with a dependency's version.
pub fn mix(mut word: u64) -> u64 {
    word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// Barabási–Albert. An end of a uniformly drawn edge is a vertex drawn in proportion to its degree.
fn attach_by_degree(n: u32, m: u32, mut state: u64) -> Vec<(u32, u32)> {
    let mut pairs: Vec<_> = (2..=m + 1).map(|leaf| (1, leaf)).collect();
    let mut last_target = vec![0; n as usize + 1];
    for vertex in m + 2..=n {
        let earlier = pairs.len();
        while pairs.len() < earlier + m as usize {
            state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let end = ((u128::from(mix(state)) * (2 * earlier as u128)) >> 64) as usize;
            let source = <[u32; 2]>::from(pairs[end / 2])[end % 2];
            if std::mem::replace(&mut last_target[source as usize], vertex) != vertex {
                pairs.push((source, vertex));
            }
        }
    }
    pairs
}
