//! `tercet convert`

use tercet_model::{Diagnostic, Sources};

/// Print rules in another dialect, or in a cheaper form
#[derive(clap::Args)]
pub struct Arguments {}

impl Arguments {
    pub fn run(self) -> u8 {
        super::fail(&Diagnostic::usage("`tercet convert` is not supported yet"), &Sources::default())
    }
}
