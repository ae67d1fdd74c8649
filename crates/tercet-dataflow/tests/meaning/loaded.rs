//! A program whose visible relations are all wanted, and the ways to evaluate it.

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::time::Duration;
use tercet_dataflow::{Cluster, Edit, Hosts, Live, Settings, Wanted};
use tercet_model::{Diagnostic, Program, RelationId, Rows, Stop, Store};
use tercet_syntax::{Context, Dialect};

pub type Facts = BTreeSet<String>;

#[derive(Clone)]
pub struct Loaded {
    pub program: Program,
    store: Store,
    wanted: Vec<RelationId>,
    pub stop: Stop,
}

impl Loaded {
    pub fn new(dialect: Dialect, text: &str) -> Loaded {
        Loaded::in_context(dialect, text, Context::default())
    }

    fn in_context(dialect: Dialect, text: &str, mut context: Context) -> Loaded {
        let file = context.sources.add("rules", text);
        let program = dialect.load(&[file], &Default::default(), &mut context);
        let program = program.unwrap_or_else(|error| panic!("{}", error.render(&context.sources, false)));
        assert!(program.relations.iter().all(|relation| relation.beyond_datalog.is_none()), "{text}");
        assert!(program.rules.iter().all(tercet_plan::is_safe), "{text}");
        let wanted = program.relation_ids().filter(|&id| !program[id].auxiliary).collect();
        Loaded { program, store: context.store, wanted, stop: Stop::default() }
    }

    pub fn relation(&self, name: &str) -> RelationId {
        self.program.named(name).next().unwrap()
    }

    pub fn with(&self, edits: &[Edit]) -> Loaded {
        let mut edited = self.clone();
        for Edit { relation, values, present } in edits {
            let old = edited.program[*relation].take_facts();
            let kept = old.iter().filter(|row| row != values).chain(present.then_some(&values[..]));
            kept.for_each(|row| edited.program[*relation].facts.push(row));
        }
        edited
    }

    fn facts(&self, relations: impl IntoIterator<Item = Rows>) -> Facts {
        let mut facts = Facts::new();
        for (rows, &relation) in relations.into_iter().zip(&self.wanted) {
            for row in rows.iter() {
                let values: Vec<_> = row.iter().map(|&value| self.store.describe(value)).collect();
                // Terms are described only to some depth.
                let fact = format!("{}({})", self.program[relation].name, values.join(","));
                assert!(facts.insert(fact.clone()) || fact.contains("..."), "{fact} comes twice");
            }
        }
        facts
    }

    pub fn fact_driven(&self) -> Result<Facts, Diagnostic> {
        let mut this = self.clone();
        let settings = tercet_bottomup::Settings { method: tercet_bottomup::Method::SemiNaive, ..Default::default() };
        let evaluation = tercet_bottomup::evaluate(&mut this.program, &this.wanted, &mut this.store, &settings)?;
        Ok(this.facts(this.wanted.iter().map(|&relation| evaluation.rows(relation).unwrap())))
    }

    pub fn dataflow(&self, jobs: usize, cluster: Option<&Cluster>) -> Result<Facts, Diagnostic> {
        let (mut this, settings) = (self.clone(), Settings { jobs, stop: self.stop.clone(), sorted: false });
        let wanted: Vec<_> = self.wanted.iter().map(|&relation| Wanted { relation, listed: true }).collect();
        tercet_dataflow::check(&self.program, &self.wanted, cluster.is_some())?;
        let evaluation = tercet_dataflow::evaluate(&mut this.program, &wanted, &mut this.store, &settings, cluster)?;
        Ok(this.facts(evaluation.rows))
    }

    pub fn live(&self, jobs: usize) -> Watched {
        let (mut loaded, settings) = (self.clone(), Settings { jobs, ..Settings::default() });
        let live = Live::start(&mut loaded.program, &loaded.wanted, &mut loaded.store, &settings).unwrap();
        Watched { loaded, live }
    }
}

pub struct Watched {
    pub loaded: Loaded,
    live: Live,
}

impl Watched {
    /// Returns what is gained and what is lost.
    pub fn commit(&mut self, edits: &[Edit]) -> Result<(Facts, Facts), Diagnostic> {
        let changes = self.live.commit(edits, &mut self.loaded.store, &self.loaded.stop)?;
        let (gained, lost): (Vec<_>, Vec<_>) = changes.into_iter().map(|change| (change.gained, change.lost)).unzip();
        Ok((self.loaded.facts(gained), self.loaded.facts(lost)))
    }

    pub fn facts(&self) -> Facts {
        self.loaded.facts((0..self.loaded.wanted.len()).map(|output| self.live.rows(output, &self.loaded.store)))
    }
}

/// Evaluates over loopback, with a thread in the place of each process. Each numbers its values differently.
pub fn on_processes(dialect: Dialect, text: &str, processes: usize) -> Result<Facts, Diagnostic> {
    let ports: Vec<_> = (0..processes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    let hosts: String = ports.into_iter().map(|port| format!("{}\n", port.local_addr().unwrap())).collect();
    let run = |process: usize| {
        let mut context = Context::default();
        (0..process).for_each(|number| _ = context.store.symbol(&format!("unused {number}")));
        let loaded = Loaded::in_context(dialect, text, context);
        let hosts = Hosts::parse("hosts", &hosts, process, Duration::from_secs(60)).unwrap();
        let cluster = Cluster::join(hosts, &loaded.stop).unwrap();
        let part = loaded.dataflow(2, Some(&cluster)).and_then(|part| cluster.barrier(&loaded.stop).map(|()| part));
        part.inspect_err(|error| cluster.give_up(error.message(), false))
    };
    let parts: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..processes).map(|process| scope.spawn(move || run(process))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert!(parts.iter().all(|part| part.is_ok() == parts[0].is_ok()), "{parts:?}");
    parts.into_iter().try_fold(Facts::new(), |all, part| {
        let part = part?;
        assert!(all.intersection(&part).all(|fact| fact.contains("...")), "two processes have the same fact");
        Ok(&all | &part)
    })
}
