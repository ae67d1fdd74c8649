//! Puts clauses and declarations into the database.

use super::{CONTROLS, Machine};
use crate::builtin;
use crate::compile::code::Address;
use crate::compile::{Origin, Target};
use crate::database::{Body, Kind, PredicateId};
use crate::heap::Cell;
use foldhash::HashSet;
use tercet_model::clause::{Indicator, Item, NodeId, Operators, Tree, reserved};
use tercet_model::{Diagnostic, Rows, Span};

const LIBRARY: [(&str, &str); 3] = [
    ("library/control.P", include_str!("../../library/control.P")),
    ("library/lists.P", include_str!("../../library/lists.P")),
    ("library/text.P", include_str!("../../library/text.P")),
];

/// How the items of a file enter the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loading {
    Library,
    /// As the program itself, all of whose files add to their predicates.
    Program,
    /// In place of the clauses that their predicates had.
    Consult,
    /// As with `Consult`, and their predicates become dynamic.
    Dynamic,
}

impl Machine<'_> {
    pub fn load_library(&mut self) -> Result<(), Diagnostic> {
        let builtins = builtin::all().map(|&(name, arity, function)| (name, arity, Kind::Builtin(function)));
        let controls = CONTROLS.iter().flat_map(|&(name, arities, control)| {
            arities.iter().map(move |&arity| (name, arity, Kind::Control(control)))
        });
        for (name, arity, kind) in builtins.chain(controls) {
            let id = self.library_predicate(name, arity);
            self.database[id].kind = kind;
        }
        // No text may define a reserved predicate, so the library defines it with a `$` before its name.
        for (name, arity) in reserved() {
            let id = self.library_predicate(name, arity);
            if let Kind::Unknown = self.database[id].kind {
                self.database[id].kind = Kind::Alias(self.library_predicate(&format!("${name}"), arity));
            }
        }
        let mut operators = Operators::standard();
        for (name, text) in LIBRARY {
            let items = self.host.read_text(name, text, &mut operators, self.heap.store)?;
            self.load_items(&items, Loading::Library)?;
        }
        debug_assert_eq!(self.database.missing_from_library().next().map(|it| self.heap.store.describe(it.name)), None);
        Ok(())
    }

    fn library_predicate(&mut self, name: &str, arity: usize) -> PredicateId {
        self.database.library(Indicator { name: self.heap.store.symbol(name), arity })
    }

    /// Loads `items`, and gives their goals, each as a predicate without arguments and with its place.
    pub fn load_items(&mut self, items: &[Item], loading: Loading) -> Result<Vec<(PredicateId, Span)>, Diagnostic> {
        let origin = if loading == Loading::Library { Origin::Library } else { Origin::Source };
        for item in items {
            match item {
                Item::Table(indicator, tabling, span) => {
                    let id = self.definable(*indicator, *span, loading)?;
                    (self.database[id].kind, self.database[id].tabling) = (Kind::Tabled, tabling.clone());
                }
                Item::Dynamic(indicator, span) => {
                    let id = self.definable(*indicator, *span, loading)?;
                    self.database[id].dynamic = true;
                }
                Item::Multifile(indicator) => {
                    let id = self.database.user(*indicator);
                    self.database[id].multifile = true;
                }
                Item::Clause(_) | Item::Facts(..) | Item::Goal(_) => {}
            }
        }
        let (mut goals, mut begun) = (Vec::new(), HashSet::default());
        for item in items {
            match item {
                Item::Facts(name, rows, span) => {
                    let id =
                        self.receiver(Indicator { name: *name, arity: rows.arity() }, *span, loading, &mut begun)?;
                    self.add_facts(id, rows, 0);
                }
                Item::Clause(tree) => {
                    let (head, _) = tree.head_and_body(self.heap.store);
                    if let Some(indicator) = tree.indicator(head) {
                        let id = self.receiver(indicator, tree.span(head), loading, &mut begun)?;
                        self.add_clause(id, tree, origin, false)?;
                    }
                }
                Item::Goal(tree) => goals.push((self.compile_goal(tree)?, tree.span(tree.root))),
                Item::Table(..) | Item::Dynamic(..) | Item::Multifile(_) => {}
            }
        }
        Ok(goals)
    }

    /// The predicate of this name, which is made the program's own unless it is reserved.
    pub fn definable(&mut self, indicator: Indicator, span: Span, loading: Loading) -> Result<PredicateId, Diagnostic> {
        let id =
            if loading == Loading::Library { self.database.library(indicator) } else { self.database.user(indicator) };
        if !self.database[id].is_defined() && self.is_reserved(indicator) {
            return Err(
                Diagnostic::fault(format!("`{}` is built in and cannot be defined", self.describe(id))).at(span)
            );
        }
        self.database[id].define();
        Ok(id)
    }

    /// The predicate that a clause is added to. `begun` holds those that these items have added to already.
    fn receiver(
        &mut self,
        indicator: Indicator,
        span: Span,
        loading: Loading,
        begun: &mut HashSet<PredicateId>,
    ) -> Result<PredicateId, Diagnostic> {
        let id = self.definable(indicator, span, loading)?;
        let replaces = matches!(loading, Loading::Consult | Loading::Dynamic) && !self.database[id].multifile;
        if begun.insert(id) && replaces && self.database[id].clauses.alive() > 0 {
            if self.database[id].file.is_none_or(|file| !self.host.same_file(file, span.file)) {
                let message = format!("this file replaces the clauses that `{}` had", self.describe(id));
                self.host.warn(Diagnostic::warning(message).at(span).help("declare it `multifile` to keep both"));
            }
            self.database[id].clauses.erase_all();
            self.drop_erased(id);
        }
        self.database[id].dynamic |= loading == Loading::Dynamic;
        self.database[id].file = Some(span.file);
        Ok(id)
    }

    /// Adds the facts of `rows` from number `first` on.
    pub fn add_facts(&mut self, id: PredicateId, rows: &Rows, first: usize) {
        self.reserve_registers(rows.arity() + 1);
        self.database[id].clauses.add_facts(rows, first, &mut self.heap);
    }

    pub fn add_clause(
        &mut self,
        id: PredicateId,
        tree: &Tree,
        origin: Origin,
        at_front: bool,
    ) -> Result<(), Diagnostic> {
        let (head, body) = tree.head_and_body(self.heap.store);
        let counted = origin == Origin::Source && matches!(self.database[id].kind, Kind::Tabled);
        let rule = counted.then(|| {
            self.rule_spans.push(tree.span(tree.root));
            self.combinations.push(0);
            self.rule_spans.len() as u32 - 1
        });
        let code = self.compile(tree, (tree.arguments(head), body), origin, rule)?;
        let (body, mut row) = (body.filter(|_| origin != Origin::Library), Vec::new());
        let interned = self.heap.tentatively(|heap| {
            let cells = heap.build(tree);
            let terms: Vec<Cell> = tree.arguments(head).iter().chain(&body).map(|id| cells[id.index()]).collect();
            heap.intern_row(&terms, &mut row)
        });
        debug_assert!(interned.is_ok(), "a tree has no cycle");
        let term = body.and_then(|_| row.pop());
        self.database[id].clauses.add(&row, Body { code, term }, at_front, &mut self.heap);
        Ok(())
    }

    /// A hidden predicate without arguments that runs the goal in `tree`.
    pub fn compile_goal(&mut self, tree: &Tree) -> Result<PredicateId, Diagnostic> {
        let code = self.compile(tree, (&[], Some(tree.root)), Origin::Source, None)?;
        let name = self.heap.store.symbol(&format!("$goal {code}"));
        let id = self.database.user(Indicator { name, arity: 0 });
        self.database[id].define();
        self.database[id].clauses.add(&[], Body { code, term: None }, false, &mut self.heap);
        Ok(id)
    }

    fn compile(
        &mut self,
        tree: &Tree,
        clause: (&[NodeId], Option<NodeId>),
        origin: Origin,
        rule: Option<u32>,
    ) -> Result<Address, Diagnostic> {
        let Machine { heap, code, database, functions, .. } = self;
        let (address, registers) = Target { heap, code, database, functions }.clause(tree, clause, origin, rule)?;
        self.reserve_registers(registers + 1);
        Ok(address)
    }
}
