//! The graphs to measure: each series is one family at rising sizes, or a user's edge file.

use super::options::{K, Query};
use crate::closure::Goal;
use crate::{Edges, Family, Graph, LabError};
use std::path::{Path, PathBuf};
use tercet_model::Location;

#[derive(Clone, Debug, PartialEq)]
pub enum Instance {
    Made(Graph),
    File(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Series {
    /// The family, or the file.
    pub graph: String,
    pub label: String,
    pub instances: Vec<Instance>,
}

/// The sizes that a family's name stands for.
pub struct Scale {
    pub sizes: Vec<u64>,
    pub ba_scale: u64,
    pub ks: Vec<K>,
}

fn follows_n(family: Family) -> bool {
    matches!(family, Family::X | Family::Y | Family::W)
}

/// The series of `names`: `all`, families, single graphs such as `w-100-10`, and files.
pub fn select(names: &[String], scale: &Scale) -> Result<Vec<Series>, LabError> {
    let mut all: Vec<Series> = Vec::new();
    for name in names {
        let families = if name == "all" { Family::ALL.to_vec() } else { name.parse().into_iter().collect() };
        let mut found = Vec::new();
        for family in families {
            for k in scale.ks_of(family) {
                found.push(scale.series(family, k)?);
            }
        }
        if found.is_empty() {
            found.push(single(name)?);
        }
        for series in found {
            match all.iter_mut().find(|other| other.label == series.label) {
                Some(other) => other.instances.extend(series.instances),
                None => all.push(series),
            }
        }
    }
    for series in &mut all {
        series.instances.sort_by_key(|instance| if let Instance::Made(graph) = instance { graph.n() } else { 0 });
        series.instances.dedup();
    }
    Ok(all)
}

fn series_of(family: Family, k: Option<K>, instances: Vec<Instance>) -> Series {
    let label = match k {
        None => family.name().to_owned(),
        Some(K::N) => format!("{}, k=n", family.name()),
        Some(K::Fixed(m)) if family == Family::Ba => format!("ba, m={m}"),
        Some(K::Fixed(k)) => format!("{}, k={k}", family.name()),
    };
    Series { graph: family.name().to_owned(), label, instances }
}

fn single(name: &str) -> Result<Series, LabError> {
    if Path::new(name).exists() {
        return Ok(Series { graph: name.into(), label: name.into(), instances: vec![Instance::File(name.into())] });
    }
    for family in Family::ALL {
        let sizes = name.strip_prefix(family.name()).and_then(|rest| rest.strip_prefix('-'));
        let sizes =
            sizes.and_then(|sizes| sizes.split('-').map(|size| size.parse().ok()).collect::<Option<Vec<u64>>>());
        if let Some(&[n, ref k @ ..]) = sizes.as_deref().filter(|sizes| sizes.len() <= 2) {
            let graph = Graph::new(family, n, k.first().copied())?;
            let k = graph.k().map(|k| if k == n && follows_n(family) { K::N } else { K::Fixed(k) });
            return Ok(series_of(family, k, vec![Instance::Made(graph)]));
        }
    }
    Err(LabError::UnknownGraph(name.to_owned()))
}

impl Scale {
    /// As in the paper, `n` is a choice only for `x`, `y` and `w`, and `ba` keeps its own M.
    fn ks_of(&self, family: Family) -> Vec<Option<K>> {
        let takes = |k: &&K| family.usual_k().is_some() && family != Family::Ba && (**k != K::N || follows_n(family));
        let ks: Vec<_> = self.ks.iter().filter(takes).map(|&k| Some(k)).collect();
        if ks.is_empty() { vec![family.usual_k().map(K::Fixed)] } else { ks }
    }

    /// Leaves out the sizes that the family refuses, unless that is all of them.
    fn series(&self, family: Family, k: Option<K>) -> Result<Series, LabError> {
        let graph = |&size: &u64| {
            let n = match family {
                Family::Grid => size.isqrt(),
                Family::BinTree | Family::BinTreeRev => size.saturating_add(1).ilog2().into(),
                Family::Ba => size.saturating_mul(self.ba_scale),
                _ => size,
            };
            Graph::new(family, n, k.map(|k| if let K::Fixed(k) = k { k } else { n }))
        };
        let series = series_of(family, k, self.sizes.iter().flat_map(graph).map(Instance::Made).collect());
        match self.sizes.last().map(graph) {
            Some(Err(cause)) if series.instances.is_empty() => Err(LabError::NoSize { series: series.label, cause }),
            _ => Ok(series),
        }
    }
}

impl Instance {
    pub fn name(&self) -> String {
        match self {
            Instance::Made(graph) => graph.to_string().replace(' ', "-"),
            Instance::File(path) => path.display().to_string(),
        }
    }

    /// What growth is measured against.
    pub fn size(&self, edges: &Edges) -> u64 {
        match self {
            Instance::Made(graph) if !matches!(graph.family(), Family::Grid | Family::BinTree | Family::BinTreeRev) => {
                graph.n()
            }
            _ => edges.vertices().into(),
        }
    }

    /// The edges, and `query` in the numbers of their vertices.
    pub fn load(&self, query: Option<&Query>) -> Result<(Edges, Goal), LabError> {
        let (edges, names) = match self {
            Instance::Made(graph) => (graph.edges()?, None),
            Instance::File(path) => Edges::read(&Location::File(path.clone())).map(|(e, names)| (e, Some(names)))?,
        };
        let number = |vertex: &String| {
            let named = match &names {
                Some(names) => (1..).zip(names).find(|(_, name)| *name == vertex).map(|(number, _)| number),
                None => vertex.parse().ok(),
            };
            let number = named.or((vertex == "first").then_some(1)).or((vertex == "last").then_some(edges.vertices()));
            let missing = || LabError::NoVertex { graph: self.name(), vertex: vertex.clone() };
            number.filter(|number| (1..=edges.vertices()).contains(number)).ok_or_else(missing)
        };
        let end = |end: usize| query.and_then(|query| query.0[end].as_ref()).map(number).transpose();
        let goal = Goal { from: end(0)?, to: end(1)? };
        Ok((edges, goal))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_sizes_become_series() {
        let scale = Scale { sizes: vec![20, 100, 120], ba_scale: 10, ks: vec![K::N] };
        let names = ["grid", "bin-tree", "cyc-extra", "ba", "w", "w-5-5", "path-disj-7-2"].map(String::from);
        let describe = |series: &Series| {
            format!("{}: {}", series.label, series.instances.iter().map(Instance::name).collect::<Vec<_>>().join(" "))
        };
        let expected = [
            "grid: grid-4 grid-10",
            "bin-tree: bin-tree-4 bin-tree-6",
            "cyc-extra, k=10: cyc-extra-100-10 cyc-extra-120-10",
            "ba, m=2: ba-200-2 ba-1000-2 ba-1200-2",
            "w, k=n: w-5-5 w-20-20 w-100-100 w-120-120",
            "path-disj, k=2: path-disj-7-2",
        ];
        assert_eq!(select(&names, &scale).unwrap().iter().map(describe).collect::<Vec<_>>(), expected);
        assert!(matches!(select(&["path-x".into()], &scale), Err(LabError::UnknownGraph(_))));
        let too_wide = Scale { ks: vec![K::Fixed(500)], ..scale };
        assert!(matches!(select(&["w".into()], &too_wide), Err(LabError::NoSize { .. })));
    }
}
