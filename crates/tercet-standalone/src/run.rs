//! One run of a compiled program: read, evaluate, deliver.

use crate::compiled::Compiled;
use crate::description::{self, Output, Program};
use crate::files::{Destination, print, print_size, schema};
use crate::guard::watch_memory;
use crate::load::Loaded;
use crate::options::{HELP, Options};
use crate::process::{check_store, fail, pattern_warnings, show, thread_pool};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;
use tercet_model::{Diagnostic, Groups, Location, RelationId};
use tercet_runtime::{Database, Fixpoint, Listing, Settings};
use tercet_tables::{Drafts, Layout, Transfer};

impl Program {
    pub fn main(&'static self) -> ExitCode {
        let mut loaded = Loaded::new(self);
        let options = Options::from_environment().map_err(|error| Diagnostic::usage(error).help("try --help"));
        let outcome = options.and_then(|options| match options.help {
            true => print(HELP),
            false => thread_pool(options.jobs)?.install(|| loaded.run(&options)),
        });
        let code = outcome.map_or_else(|error| fail(&error, &loaded.sources), |()| 0);
        // The process is about to end, which frees the values at once.
        std::mem::forget(loaded);
        code.into()
    }
}

impl Output {
    fn relation(&self) -> RelationId {
        let (Output::Table(description::Table { relation, .. })
        | Output::Size(relation)
        | Output::Shown { relation, .. }) = self;
        *relation
    }
}

impl Loaded {
    fn run(&mut self, options: &Options) -> Result<(), Diagnostic> {
        let mut since = Instant::now();
        let mut lap = || std::mem::replace(&mut since, Instant::now()).elapsed().as_secs_f64();
        let settings = Settings::default();
        watch_memory(settings.stop.clone());
        self.read_tables(options)?;
        let read = lap();
        let mut database = self.evaluate(&settings)?;
        let query = lap();
        let drafts = Drafts::default();
        drafts.publish_after(self.deliver(&mut database, options, &drafts))?;
        std::mem::forget(database);
        let Some(path) = &options.stats_json else { return Ok(()) };
        let phases = format!(r#""read_data": {read}, "query": {query}, "write_results": {}"#, lap());
        let text = format!("{{\"version\": 1, \"method\": \"compiled\", \"phases\": {{{phases}}}}}\n");
        if path == Path::new("-") {
            return print(&text);
        }
        std::fs::write(path, text)
            .map_err(|error| Diagnostic::fault(format!("cannot write {}: {error}", path.display())))
    }

    fn evaluate(&mut self, settings: &Settings) -> Result<Database, Diagnostic> {
        let schedule = self.schedule().ok_or_else(|| Diagnostic::fault("no rules were compiled for these facts"))?;
        let closures = schedule.closures.iter().map(|it| it.definition()).collect();
        let mut database = Database::new(&mut self.program, closures, settings.stop.clone());
        let compiled = |rule: &'static description::Rule| Compiled { rule, span: self.files.span(rule.place) };
        for (number, stratum) in (1..).zip(schedule.strata) {
            let relations: Vec<RelationId> = stratum.relations.iter().map(|&(relation, _)| relation).collect();
            database.compute(&relations, (number, schedule.strata.len()), stratum.expired, |database| {
                stratum.relations.iter().for_each(|&(relation, column)| database[relation].lay_out(column));
                let rules = stratum.rules.iter().map(compiled).enumerate();
                let subsumptions = stratum.subsumptions.iter().map(compiled);
                let fixpoint = Fixpoint::new(&relations, rules, subsumptions, database, &mut self.store, settings);
                fixpoint.run(Fixpoint::by_rounds).map(drop)
            })?;
        }
        check_store(&self.store)?;
        pattern_warnings(&self.store).iter().for_each(|warning| show(warning, &self.sources));
        Ok(database)
    }

    fn deliver(&self, database: &mut Database, options: &Options, drafts: &Drafts) -> Result<(), Diagnostic> {
        let (program, outputs) = (&self.program, self.own.outputs);
        let directory = options.output_directory.as_deref().unwrap_or(Path::new(self.own.output_directory));
        let shows = directory.as_os_str().is_empty() || directory == Path::new("-");
        if self.own.prints_model && shows && !options.count {
            return self.print_model(database, options);
        }
        for (place, output) in outputs.iter().enumerate() {
            let relation = output.relation();
            let is_hidden = program[relation].auxiliary;
            let destination = match output {
                _ if options.count && (is_hidden || outputs[..place].iter().any(|it| it.relation() == relation)) => {
                    continue;
                }
                Output::Table(table) if !options.count => Destination::declared(&self.files.table(table), directory),
                Output::Shown { .. } if shows && !options.count => Destination::Facts,
                Output::Shown { file, .. } if !options.count => {
                    Destination::Table(Location::File(directory.join(file)), Layout::tsv())
                }
                _ => {
                    let size = database.size(relation).unwrap_or(0);
                    print_size(program, relation, outputs.iter().map(Output::relation), size)?;
                    continue;
                }
            };
            let listing = Listing::new(database, relation, options.sort.then_some(&self.store));
            self.write(relation, &listing, &destination, directory, Some(drafts))?;
        }
        Ok(())
    }

    fn write(
        &self,
        relation: RelationId,
        tuples: &dyn Groups,
        to: &Destination,
        directory: &Path,
        drafts: Option<&Drafts>,
    ) -> Result<(), Diagnostic> {
        let (schema, mut transfer) = (schema(&self.program, relation, self.own.notation), Transfer::default());
        transfer.drafts = drafts.cloned();
        to.deliver(schema, directory, |location, layout| {
            transfer.write_table(location, layout, schema, tuples, &self.store)
        })?;
        transfer.notes.iter().for_each(|note| show(note, &self.sources));
        Ok(())
    }

    fn print_model(&self, database: &mut Database, options: &Options) -> Result<(), Diagnostic> {
        print("Answer: 1\n")?;
        let mut separator = "";
        for output in self.own.outputs {
            let listing = Listing::new(database, output.relation(), options.sort.then_some(&self.store));
            if listing.group_count() == 0 {
                continue;
            }
            print(std::mem::replace(&mut separator, " "))?;
            if let Output::Shown { bare: true, .. } = output {
                let mut text = Vec::new();
                for &term in listing.to_rows().values() {
                    text.push(b' ');
                    self.own.notation.write_term(term, &self.store, &mut text);
                }
                print(&String::from_utf8_lossy(&text[1..]))?;
            } else {
                self.write(output.relation(), &listing, &Destination::Model, Path::new(""), None)?;
            }
        }
        print("\nSATISFIABLE\n")
    }
}
