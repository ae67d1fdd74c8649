//! Builds the `run` command as a stranger would have to, with nothing but the public API.
#![allow(dead_code, reason = "the options that only supervision reads")]

#[path = "../src/cli/layout.rs"]
mod layout;
#[path = "../src/cli/run.rs"]
mod run;
#[path = "../src/cli/search.rs"]
mod search;
#[path = "../src/cli/source.rs"]
mod source;

/// Stands in for the process's handling of signals and of the terminal.
mod supervise {
    #[derive(Default)]
    pub struct Supervision {
        pub limits: tercet::Limits,
        pub stats: bool,
        pub stats_json: Option<std::path::PathBuf>,
        pub small: bool,
    }

    impl Supervision {
        pub fn of(source: &super::source::Source) -> Supervision {
            Supervision { limits: source.limits(), ..Supervision::default() }
        }

        pub fn execute(self, work: impl FnOnce(&tercet::Monitor) -> Result<u8, tercet::Error>) -> u8 {
            work(&tercet::Monitor::new(self.limits)).unwrap()
        }
    }
}

#[test]
fn the_command_works_on_the_public_api_alone() {
    use clap::{Args, FromArgMatches};
    let folder = tempfile::tempdir().unwrap();
    let (rules, table) = (folder.path().join("p.lp"), folder.path().join("p.csv"));
    std::fs::write(&rules, "p(X,X*X) :- X = 1..n.").unwrap();
    let line = ["run", rules.to_str().unwrap(), "-c", "n=2", "--sort", "-o", &format!("p={}", table.display())];
    let matches = run::Arguments::augment_args(clap::Command::new("run")).get_matches_from(line);
    assert_eq!(run::Arguments::from_arg_matches(&matches).unwrap().run(), 0);
    assert_eq!(std::fs::read_to_string(table).unwrap(), "1,1\n2,4\n");
}
