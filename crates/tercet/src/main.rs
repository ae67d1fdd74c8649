//! The `tercet` command.

mod allocator;
mod cli;
mod datalog;
mod explain;
mod job;
mod limits;
mod load;
mod request;
mod resolution;
mod results;
mod search;
mod stats;
mod why;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

fn main() -> std::process::ExitCode {
    cli::main(std::env::args_os().collect()).into()
}
