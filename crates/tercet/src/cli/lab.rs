//! `tercet gen`, `tercet bench` and `tercet report`.

#[derive(clap::Subcommand)]
pub enum Command {}

/// Returns the exit code.
pub fn main(command: Command) -> u8 {
    match command {}
}
