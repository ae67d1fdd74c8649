//! `same-generation.dl` and `alias.dl` in Ascent: `ascent-workloads WORKLOAD FACT_DIR THREADS`.
//!
//! One thread takes Ascent's serial form, and more take its parallel form. Sizes are printed as by `.printsize`.

use ascent::{ascent_run, ascent_run_par};
use std::error::Error;
use std::path::Path;

type Pairs = Vec<(i32, i32)>;

/// The distinct rows of a table of two integer columns.
fn read(folder: &str, name: &str) -> Result<Pairs, Box<dyn Error>> {
    let path = Path::new(folder).join(name).with_extension("facts");
    let text = std::fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    let pair = |line: &str| line.split_once('\t').and_then(|(a, b)| Some((a.parse().ok()?, b.parse().ok()?)));
    let pairs: Option<Pairs> = text.lines().map(pair).collect();
    let mut pairs = pairs.ok_or_else(|| format!("{}: a row is not two integers", path.display()))?;
    pairs.sort_unstable();
    pairs.dedup();
    Ok(pairs)
}

/// Runs rules in the form that suits `$threads`, and prints the sizes of the listed relations.
macro_rules! evaluate {
    ($threads:expr, [$($label:literal = $relation:ident),*], $($rules:tt)*) => {
        if $threads == 1 {
            let result = ascent_run! { $($rules)* };
            $(println!("{}\t{}", $label, result.$relation.len());)*
        } else {
            let result = ascent_run_par! { $($rules)* };
            $(println!("{}\t{}", $label, result.$relation.len());)*
        }
    };
}

fn same_generation(edges: Pairs, threads: usize) {
    evaluate! {
        threads,
        ["peer" = peer],
        relation edge(i32, i32) = edges.into_iter().collect();
        relation peer(i32, i32);

        peer(a, b) <-- edge(p, a), edge(p, b), if a != b;
        peer(a, b) <-- edge(p, a), peer(p, q), edge(q, b);
    }
}

fn alias(assignments: Pairs, dereferences: Pairs, threads: usize) {
    evaluate! {
        threads,
        ["ValueFlow" = value_flow, "ValueAlias" = value_alias, "MemoryAlias" = memory_alias],
        relation assign(i32, i32) = assignments.into_iter().collect();
        relation dereference(i32, i32) = dereferences.into_iter().collect();
        relation value_flow(i32, i32);
        relation value_alias(i32, i32);
        relation memory_alias(i32, i32);

        value_flow(a, b), value_flow(a, a), value_flow(b, b), memory_alias(a, a), memory_alias(b, b) <-- assign(a, b);
        value_flow(a, c) <-- value_flow(a, b), value_flow(b, c);
        value_flow(a, c) <-- assign(a, b), memory_alias(b, c);
        value_alias(a, b) <-- value_flow(s, a), value_flow(s, b);
        value_alias(a, b) <-- value_flow(s, a), memory_alias(s, t), value_flow(t, b);
        memory_alias(a, b) <-- dereference(p, a), value_alias(p, q), dereference(q, b);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "usage: ascent-workloads same-generation|alias FACT_DIR THREADS";
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [workload, folder, threads] = &arguments[..] else { return Err(USAGE.into()) };
    let threads = threads.parse()?;
    ascent::rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    match workload.as_str() {
        "same-generation" => same_generation(read(folder, "edge")?, threads),
        "alias" => alias(read(folder, "Assign")?, read(folder, "Dereference")?, threads),
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
