//! Reads files into clauses and directives.

use super::directive::Declaration;
use super::lexer::Lexer;
use super::reader::{DoubleQuotes, Reader};
use super::{calls, facts, grammar};
use crate::Context;
use crate::budget::{Budget, Inclusions, identity};
use std::path::{Path, PathBuf};
use tercet_model::clause::{Indicator, Item, NodeId, Operators, Tabling, Tree, is_reserved};
use tercet_model::{Diagnostic, FileId, Rows, Span, Value};

/// The files that are read together, and what they have said so far.
pub struct Unit<'a> {
    context: &'a mut Context,
    operators: &'a mut Operators,
    include_directories: &'a [PathBuf],
    quotes: DoubleQuotes,
    items: Vec<Item>,
    initializations: Vec<Item>,
    auto_table: Option<Span>,
    pub imports: Vec<(Indicator, Span)>,
    /// The files that have been read, so that a module is read once.
    read: Vec<PathBuf>,
    budget: Budget,
    inclusions: Inclusions,
    depth: usize,
}

impl<'a> Unit<'a> {
    pub fn new(context: &'a mut Context, operators: &'a mut Operators, include_directories: &'a [PathBuf]) -> Self {
        Unit {
            budget: Budget::new(&context.sources),
            context,
            operators,
            include_directories,
            quotes: DoubleQuotes::default(),
            items: Vec::new(),
            initializations: Vec::new(),
            auto_table: None,
            imports: Vec::new(),
            read: Vec::new(),
            inclusions: Inclusions::default(),
            depth: 0,
        }
    }

    pub fn items(&mut self, files: &[FileId]) -> Result<Vec<Item>, Diagnostic> {
        let paths = files.iter().filter_map(|&file| Path::new(self.context.sources.name(file)).canonicalize().ok());
        self.read = paths.collect();
        files.iter().try_for_each(|&file| self.file(file))?;
        if let Some(span) = self.auto_table {
            for predicate in calls::recursive(&self.items, &self.context.store) {
                if !self.items.iter().any(|item| matches!(item, Item::Table(tabled, ..) if *tabled == predicate)) {
                    self.items.push(Item::Table(predicate, Tabling::default(), span));
                }
            }
        }
        self.items.append(&mut self.initializations);
        Ok(std::mem::take(&mut self.items))
    }

    fn file(&mut self, file: FileId) -> Result<(), Diagnostic> {
        let text = self.context.sources.text(file);
        let mut lexer = Lexer { text: &text, file, at: 0 };
        let (mut row, mut last) = (Vec::new(), ("", Value::NIL));
        loop {
            lexer.skip_layout()?;
            while let Some((name, end)) = facts::simple_fact(&text, lexer.at, &mut row, &mut self.context.store) {
                if name != last.0 {
                    last = (name, self.context.store.symbol(name));
                }
                self.fact(last.1, &row, Span::new(file, lexer.at..end))?;
                lexer.at = text.len().min(end + 1);
            }
            let reader = Reader::new(&mut lexer, self.operators, self.quotes, &mut self.context.store);
            let Some(mut tree) = reader.term(true)? else { return Ok(()) };
            match tree.parts(tree.root, &self.context.store) {
                Some(("end_of_file", [])) => return Ok(()),
                Some((":-" | "?-", &[directive])) => self.directive(tree, directive)?,
                Some(("-->", &[head, body])) => {
                    grammar::translate(&mut tree, head, body, &mut self.context.store)?;
                    self.clause(tree)?;
                }
                _ => self.clause(tree)?,
            }
        }
    }

    #[inline]
    fn fact(&mut self, name: Value, row: &[Value], span: Span) -> Result<(), Diagnostic> {
        match self.items.last_mut() {
            Some(Item::Facts(last, rows, _)) if *last == name && rows.arity() == row.len() => rows.push(row),
            _ => {
                self.check_head(name, row.len(), span)?;
                let mut rows = Rows::new(row.len());
                rows.push(row);
                self.items.push(Item::Facts(name, rows, span));
            }
        }
        Ok(())
    }

    fn check_head(&self, name: Value, arity: usize, span: Span) -> Result<(), Diagnostic> {
        let name = self.context.store.text(name).unwrap_or_default();
        let help = match name {
            _ if !is_reserved(name, arity) => return Ok(()),
            "," => "end each fact with a full stop, and put `:-` between a rule's head and its body",
            ":" => "leave out the module: all predicates share one name space",
            _ => "give your predicate another name",
        };
        Err(Diagnostic::fault(format!("`{name}/{arity}` is built in and cannot be defined")).at(span).help(help))
    }

    fn clause(&mut self, tree: Tree) -> Result<(), Diagnostic> {
        let store = &mut self.context.store;
        let (head, body) = tree.head_and_body(store);
        let span = tree.span(head);
        let not_callable = || Diagnostic::fault("a clause's head must be an atom or a compound term").at(span);
        let predicate = tree.indicator(head).ok_or_else(not_callable)?;
        if body.is_none() && tree.variables.is_empty() {
            let row: Vec<Value> = tree.arguments(head).iter().filter_map(|&id| tree.value(id, store)).collect();
            return self.fact(predicate.name, &row, span);
        }
        self.check_head(predicate.name, predicate.arity, span)?;
        self.items.push(Item::Clause(tree));
        Ok(())
    }

    fn directive(&mut self, mut tree: Tree, id: NodeId) -> Result<(), Diagnostic> {
        let mut goals = Vec::new();
        for part in tree.flatten(id, ",", &self.context.store) {
            if !self.declaration(&tree, part)? {
                goals.push(part);
            }
        }
        let (comma, span) = (self.context.store.symbol(","), tree.span(id));
        if let Some(goal) = goals.into_iter().rev().reduce(|rest, goal| tree.compound(comma, &[goal, rest], span)) {
            tree.root = goal;
            self.items.push(Item::Goal(tree));
        }
        Ok(())
    }

    /// Takes in the directive at `id` if it declares something, and says whether it does.
    fn declaration(&mut self, tree: &Tree, id: NodeId) -> Result<bool, Diagnostic> {
        let store = &self.context.store;
        let (declaration, span) = (Declaration { tree, store }, tree.span(id));
        let atom = |id| tree.parts(id, store).filter(|parts| parts.1.is_empty()).map(|parts| parts.0.to_owned());
        match tree.parts(id, store) {
            Some((kind @ ("table" | "dynamic" | "use_subsumptive_tabling" | "use_variant_tabling"), &[predicates])) => {
                declaration.predicates(kind, predicates, &mut self.items)?;
            }
            Some(("multifile", &[predicates])) => {
                for id in declaration.members(predicates) {
                    self.items.push(Item::Multifile(declaration.indicator(id)?));
                }
            }
            Some(("auto_table", [])) => self.auto_table = Some(span),
            Some(("op", [_, _, _])) if tree.variables.is_empty() => declaration.operator(id, self.operators)?,
            Some(("initialization", &[goal])) => {
                self.budget.spend(tree.nodes().len(), span)?;
                let mut tree = tree.clone();
                tree.root = goal;
                self.initializations.push(Item::Goal(tree));
            }
            Some(("initialization", &[goal, when])) if atom(when).as_deref() == Some("main") => {
                self.budget.spend(tree.nodes().len(), span)?;
                let (mut tree, store) = (tree.clone(), &mut self.context.store);
                let halt = tree.compound(store.symbol("halt"), &[], span);
                tree.compound(store.symbol(","), &[goal, halt], span);
                self.initializations.push(Item::Goal(tree));
            }
            Some(("set_prolog_flag", &[flag, value])) if atom(flag).as_deref() == Some("double_quotes") => {
                self.quotes = match atom(value).as_deref() {
                    Some("codes") => DoubleQuotes::Codes,
                    Some("chars") => DoubleQuotes::Characters,
                    Some("atom") => DoubleQuotes::Atom,
                    _ => return Err(Diagnostic::fault("`double_quotes` is `codes`, `chars` or `atom`").at(span)),
                };
            }
            Some(("include", &[name])) => {
                let path = atom(name).and_then(|name| self.locate(&name, span));
                self.include(&path.ok_or_else(|| Diagnostic::fault("cannot find this file").at(span))?, span)?;
            }
            Some(("import", &[imported])) => {
                let Some(("from", &[predicates, module])) = tree.parts(imported, store) else {
                    let error = Diagnostic::fault("only `import Name/Arity, ... from Module` is supported");
                    return Err(error.at(span));
                };
                for id in declaration.members(predicates) {
                    self.imports.push((declaration.indicator(id)?, tree.span(id)));
                }
                self.module(atom(module), span)?;
            }
            Some(("use_module", &[module] | &[module, _])) => self.module(atom(module), span)?,
            Some(("module", &[_, exports])) => {
                let exports = declaration.members(exports).into_iter();
                let mut operators = exports.filter(|&id| matches!(tree.parts(id, store), Some(("op", _))));
                operators.try_for_each(|id| declaration.operator(id, self.operators))?;
            }
            Some(("ensure_loaded", &[file])) if matches!(tree.parts(file, store), Some(("library", [_]))) => {}
            // Hints to a compiler or a module system, which change no answer.
            Some(("export" | "local" | "mode" | "discontiguous" | "meta_predicate", [_]))
            | Some(("compiler_options" | "style_check", [_]) | ("index", [_, ..])) => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Reads the module `name` if it is a file of the user's. Any other is taken to be a part of the library.
    fn module(&mut self, name: Option<String>, span: Span) -> Result<(), Diagnostic> {
        let Some(path) = name.and_then(|name| self.locate(&name, span)) else { return Ok(()) };
        let canonical = identity(&path);
        if self.read.contains(&canonical) {
            return Ok(());
        }
        self.read.push(canonical);
        self.include(&path, span)
    }

    fn locate(&self, name: &str, span: Span) -> Option<PathBuf> {
        let beside = Path::new(self.context.sources.name(span.file)).parent();
        let mut directories = beside.into_iter().chain(self.include_directories.iter().map(PathBuf::as_path));
        directories.find_map(|directory| super::source_file(&directory.join(name)))
    }

    fn include(&mut self, path: &Path, span: Span) -> Result<(), Diagnostic> {
        self.inclusions.enter(path, self.depth, span)?;
        let file = self.context.read(path).map_err(|error| error.at(span))?;
        self.depth += 1;
        self.file(file)?;
        self.depth -= 1;
        Ok(())
    }
}
