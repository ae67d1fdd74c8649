//! `tercet completions` and `tercet man`

use crate::results::print;
use clap::CommandFactory;
use std::path::PathBuf;
use tercet_model::Diagnostic;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Print completions for a shell
    #[command(after_help = "Example:\n  tercet completions bash > ~/.local/share/bash-completion/completions/tercet")]
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command
    #[command(after_help = "Examples:\n  tercet man | man -l -\n  tercet man -D ~/.local/share/man/man1")]
    Man {
        /// Write tercet.1, tercet-run.1 and so on here
        #[arg(short = 'D', long, value_name = "DIR")]
        output_dir: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self) -> Result<(), Diagnostic> {
        let (mut command, mut text) = (super::Command::command(), Vec::new());
        match self {
            Command::Completions { shell } => clap_complete::generate(shell, &mut command, "tercet", &mut text),
            Command::Man { output_dir: None } => {
                clap_mangen::Man::new(for_man(command)).render(&mut text).map_err(Diagnostic::fault)?;
            }
            Command::Man { output_dir: Some(directory) } => std::fs::create_dir_all(&directory)
                .and_then(|()| clap_mangen::generate_to(for_man(command), &directory))
                .map_err(|error| Diagnostic::fault(format!("cannot write to {}: {error}", directory.display())))?,
        }
        print(&String::from_utf8_lossy(&text))
    }
}

/// The two commands that parse their own flags get those into their pages.
fn for_man(command: clap::Command) -> clap::Command {
    let command = command.mut_subcommand("souffle", |_| super::souffle::command());
    command.mut_subcommand("clingo", |_| super::clingo::command()).disable_help_subcommand(true)
}
