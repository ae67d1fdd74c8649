//! Incremental and distributed evaluation, on differential dataflow. This crate is internal to Tercet, and knows
//! neither dialects nor tables.
//!
//! Rules become a `circuit`, which is plain data. Each `worker` renders it as operators over one type of row and one
//! type of time, so the build does not grow with the programs. The `engine` feeds the workers, for [`evaluate`] once
//! and for [`Live`] commit after commit. A [`Cluster`] joins the workers of several processes.

mod action;
mod circuit;
mod cluster;
mod engine;
mod live;
mod once;
mod progress;
mod row;
mod wire;
mod worker;

pub use circuit::check;
pub use cluster::{Cluster, Hosts};
pub use live::{Change, Edit, Live};
pub use once::{Evaluation, Wanted, evaluate};

use tercet_model::Stop;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// How many threads may work.
    pub jobs: usize,
    pub stop: Stop,
    /// Give tuples in the order of values. Otherwise their order is only the same at any number of threads.
    pub sorted: bool,
}
