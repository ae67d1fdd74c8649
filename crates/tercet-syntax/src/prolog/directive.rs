//! The arguments of declarations: predicate indicators, table modes and options.

use tercet_model::clause::{CONS, Indicator, Item, Mode, NIL, Node, NodeId, Operators, Tabling, Tree};
use tercet_model::{Diagnostic, Store, Value};

/// Far above real use, and low enough that a mistyped arity cannot exhaust memory.
use tercet_model::bounds;

/// The elements of a proper list.
pub fn elements(tree: &Tree, mut id: NodeId, store: &Store) -> Option<Vec<NodeId>> {
    let mut found = Vec::new();
    loop {
        match tree.parts(id, store)? {
            (NIL, []) => return Some(found),
            (CONS, &[head, tail]) => {
                found.push(head);
                id = tail;
            }
            _ => return None,
        }
    }
}

pub struct Declaration<'a> {
    pub tree: &'a Tree,
    pub store: &'a Store,
}

impl Declaration<'_> {
    fn error(&self, id: NodeId, message: impl ToString) -> Diagnostic {
        Diagnostic::fault(message).at(self.tree.span(id))
    }

    /// The members of a list or of a sequence with commas.
    pub fn members(&self, id: NodeId) -> Vec<NodeId> {
        elements(self.tree, id, self.store).unwrap_or_else(|| self.tree.flatten(id, ",", self.store))
    }

    pub fn indicator(&self, id: NodeId) -> Result<Indicator, Diagnostic> {
        if let Some((slash @ ("/" | "//"), &[name, arity])) = self.tree.parts(id, self.store)
            && let (Node::Atom(name), Node::Int(arity @ 0..)) = (self.tree.node(name), self.tree.node(arity))
        {
            bounds::ARITY.check(arity as usize).map_err(|error| error.at(self.tree.span(id)))?;
            return Ok(Indicator { name, arity: arity as usize + if slash == "//" { 2 } else { 0 } });
        }
        Err(self.error(id, "expected a predicate's name and arity, such as `path/2`"))
    }

    /// The predicates that `id` names, each with the options after `as`.
    fn with_options(&self, id: NodeId) -> Vec<(NodeId, Vec<NodeId>)> {
        let mut named = Vec::new();
        for member in self.members(id) {
            match self.tree.parts(member, self.store) {
                Some(("as", &[predicates, options])) => {
                    named.extend(self.members(predicates).into_iter().map(|id| (id, self.members(options))));
                }
                _ => named.push((member, Vec::new())),
            }
        }
        named
    }

    /// Applies `options` to `tabling`, and says whether they ask for a table and for a dynamic predicate.
    fn options(&self, options: &[NodeId], tabling: &mut Tabling) -> Result<(bool, bool), Diagnostic> {
        let (mut tabled, mut dynamic) = (false, false);
        for &option in options {
            match self.tree.parts(option, self.store) {
                Some((kind @ ("subsumptive" | "variant" | "tabled"), [])) => {
                    tabled = true;
                    tabling.subsumptive |= kind == "subsumptive";
                }
                Some(("dynamic" | "dyn", [])) => dynamic = true,
                Some(("private" | "shared" | "intern" | "opaque", [])) => {}
                other => {
                    let name = other.map_or("", |parts| parts.0);
                    let error = self.error(option, format!("the option `{name}` is not supported"));
                    return Err(error.help("the options are `variant`, `subsumptive`, `dynamic` and `tabled`"));
                }
            }
        }
        Ok((tabled, dynamic))
    }

    /// Adds the items for a directive `kind(id)` that declares tabled or dynamic predicates.
    pub fn predicates(&self, kind: &str, id: NodeId, items: &mut Vec<Item>) -> Result<(), Diagnostic> {
        for (id, options) in self.with_options(id) {
            let mut tabling = Tabling { subsumptive: kind == "use_subsumptive_tabling", modes: Vec::new() };
            let (tabled, dynamic) = self.options(&options, &mut tabling)?;
            let predicate = match (self.tree.indicator(id), self.tree.parts(id, self.store)) {
                (Some(predicate), Some((name, [_, ..]))) if kind == "table" && !matches!(name, "/" | "//") => {
                    tabling.modes = self.modes(id)?;
                    predicate
                }
                _ => self.indicator(id)?,
            };
            if tabling.subsumptive && !tabling.modes.is_empty() {
                return Err(self.error(id, "a table with answer modes cannot be subsumptive"));
            }
            if dynamic || kind == "dynamic" {
                items.push(Item::Dynamic(predicate, self.tree.span(id)));
            }
            if tabled || kind != "dynamic" {
                items.push(Item::Table(predicate, tabling, self.tree.span(id)));
            }
        }
        Ok(())
    }

    fn modes(&self, id: NodeId) -> Result<Vec<Mode>, Diagnostic> {
        let modes = self.tree.arguments(id).iter().map(|&id| self.mode(id)).collect::<Result<Vec<_>, _>>()?;
        let aggregated = modes.iter().filter(|&&mode| mode != Mode::Key).count();
        if aggregated > 1 && modes.iter().any(|mode| matches!(mode, Mode::Order(_))) {
            return Err(self.error(id, "a table with a `po` argument can have no other answer mode"));
        }
        Ok(if aggregated == 0 { Vec::new() } else { modes })
    }

    fn mode(&self, id: NodeId) -> Result<Mode, Diagnostic> {
        Ok(match self.tree.parts(id, self.store) {
            None if matches!(self.tree.node(id), Node::Var(_)) => Mode::Key,
            Some(("index" | "+", [])) => Mode::Key,
            Some(("min", [])) => Mode::Min,
            Some(("max", [])) => Mode::Max,
            Some(("first" | "-", [])) => Mode::First,
            Some(("last", [])) => Mode::Last,
            Some(("lattice", &[join])) => Mode::Lattice(self.helper(join, 3)?),
            Some(("po", &[order])) => Mode::Order(self.helper(order, 2)?),
            _ => {
                let help = "the modes are `_`, `min`, `max`, `first`, `last`, `lattice(Name/3)` and `po(Name/2)`";
                return Err(self.error(id, "this answer mode is not supported").help(help));
            }
        })
    }

    /// The name of the predicate that a mode calls, written as `Name`, `Name/Arity` or `Name(_,...)`.
    fn helper(&self, id: NodeId, arity: usize) -> Result<Value, Diagnostic> {
        let open = self.tree.arguments(id).iter().all(|&id| matches!(self.tree.node(id), Node::Var(_)));
        match self.indicator(id).ok().or(self.tree.indicator(id).filter(|_| open)) {
            Some(found) if found.arity == arity || self.tree.arguments(id).is_empty() => Ok(found.name),
            _ => Err(self.error(id, format!("this mode needs a predicate of {arity} arguments, as in `name/{arity}`"))),
        }
    }

    /// Carries out the directive `op/3` at `id`.
    pub fn operator(&self, id: NodeId, operators: &mut Operators) -> Result<(), Diagnostic> {
        let malformed = || self.error(id, "`op` takes a priority, a type, and an atom or a list of atoms");
        let &[priority, specifier, names] = self.tree.arguments(id) else { return Err(malformed()) };
        let atom = |id| self.tree.parts(id, self.store).filter(|parts| parts.1.is_empty()).ok_or_else(malformed);
        let Node::Int(priority) = self.tree.node(priority) else { return Err(malformed()) };
        for name in self.members(names) {
            operators.define(priority, atom(specifier)?.0, atom(name)?.0).map_err(|error| self.error(id, error))?;
        }
        Ok(())
    }
}
