//! `tercet._native`, on which the Python package is built. It is internal, and uses only Tercet's public Rust API.

mod arrow_in;
mod arrow_out;
mod facts;
mod live;
mod models;
mod program;
mod relation;
mod values;
mod work;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: tercet::cli::Allocator = tercet::cli::Allocator;

/// Runs the command line, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| tercet::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arrow_out::Numbers>()?;
    module.add_class::<arrow_out::Texts>()?;
    module.add_class::<facts::Facts>()?;
    module.add_class::<live::Live>()?;
    module.add_class::<models::Models>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<relation::Relation>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
