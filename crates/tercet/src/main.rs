//! The `tercet` command.

#[global_allocator]
static ALLOCATOR: tercet::cli::Allocator = tercet::cli::Allocator;

fn main() -> std::process::ExitCode {
    tercet::cli::main(std::env::args_os().collect()).into()
}
