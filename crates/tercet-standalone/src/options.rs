//! The command line of a compiled program.

use lexopt::Arg::{Long, Short};
use lexopt::ValueExt;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;
use tercet_model::Location;
use tercet_tables::{Choices, Pick, delimiter_named};

pub(crate) const HELP: &str = "\
Evaluate the rules that this program was compiled from

Options:
  -F, --fact-dir DIR     Where the input tables are
  -D, --output-dir DIR   Where the output tables go; `-` prints
  -j, --jobs N           Threads [default: all cores]
  -i, --input REL=FILE   Take an input's facts from this table; `-` is standard input
      --header           The first row of each --input table names its columns
      --no-header        That row is data
      --delimiter TEXT   What stands between their cells: any text, or tab, comma, semicolon or space
      --columns LIST     Their columns to read, by number from 1 or by name, as in 3,1 or from,to
      --count            Print the size of each output, and write no tuples
      --sort             Write tuples in the order of their values
      --stats-json FILE  Write the time of each phase as JSON
  -h, --help             Print this help
";

#[derive(Default)]
pub(crate) struct Options {
    pub fact_directory: Option<PathBuf>,
    pub output_directory: Option<PathBuf>,
    pub jobs: Option<NonZeroUsize>,
    pub inputs: Vec<(String, Location)>,
    /// How the tables of `inputs` are read.
    pub choices: Choices,
    pub count: bool,
    pub sort: bool,
    pub stats_json: Option<PathBuf>,
    pub help: bool,
}

impl Options {
    /// The programs that Soufflé makes have `--facts` and `--output`, and take `auto` for a number of threads.
    pub fn from_environment() -> Result<Options, lexopt::Error> {
        let (mut parser, mut options) = (lexopt::Parser::from_env(), Options::default());
        while let Some(argument) = parser.next()? {
            match argument {
                Short('F') | Long("fact-dir" | "facts") => options.fact_directory = Some(parser.value()?.into()),
                Short('D') | Long("output-dir" | "output") => options.output_directory = Some(parser.value()?.into()),
                Short('j') | Long("jobs") => options.jobs = parser.value()?.parse_with(jobs)?,
                Short('i') | Long("input") => options.inputs.push(parser.value()?.parse_with(table)?),
                Long("header") => options.choices.header = Some(true),
                Long("no-header") => options.choices.header = Some(false),
                Long("delimiter") => {
                    options.choices.delimiter = Some(delimiter_named(&parser.value()?.string()?).into())
                }
                Long("columns") => {
                    options.choices.columns =
                        Some(parser.value()?.string()?.split(',').map(|it| Pick::of(it.trim())).collect())
                }
                Long("count") => options.count = true,
                Long("sort") => options.sort = true,
                Long("stats-json") => options.stats_json = Some(parser.value()?.into()),
                Short('h') | Long("help") => options.help = true,
                _ => return Err(argument.unexpected()),
            }
        }
        if options.inputs.is_empty() && options.choices != Choices::default() {
            return Err("--header, --no-header, --delimiter and --columns need --input".into());
        }
        Ok(options)
    }
}

fn jobs(text: &str) -> Result<Option<NonZeroUsize>, &'static str> {
    let number = || text.parse::<NonZeroU16>().map_err(|_| "--jobs takes `auto` or a number from 1");
    Ok(if text == "auto" { None } else { Some(number()?.into()) })
}

fn table(text: &str) -> Result<(String, Location), &'static str> {
    match text.split_once('=') {
        Some((name, "-")) => Ok((name.to_owned(), Location::Standard)),
        Some((name, file)) if !file.is_empty() => Ok((name.to_owned(), Location::File(file.into()))),
        _ => Err("--input takes REL=FILE"),
    }
}
