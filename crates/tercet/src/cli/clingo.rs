//! `tercet clingo`, and the binary linked as `clingo`.

use std::ffi::OsString;
use tercet_model::{Diagnostic, Sources};

/// Takes the arguments after the command's name, and returns the exit code.
pub fn main(_: &[OsString]) -> u8 {
    super::fail(
        &Diagnostic::usage("`tercet clingo` is not supported yet").help("use `tercet run`"),
        &Sources::default(),
    )
}
