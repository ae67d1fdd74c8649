//! `#const` and `--const`.

use super::scope::{Position, Scope};
use super::{Lowered, Lowering};
use crate::clingo::ast::{Definition, Term};
use foldhash::HashMap;
use tercet_model::search::Conjunction;
use tercet_model::{Diagnostic, Expr, Graph, Value};

impl Lowering<'_> {
    /// Gives each constant its value. `settings` come from outside the program, and override its defaults.
    pub(super) fn define_constants(&mut self, written: Vec<Definition>, settings: Vec<Definition>) -> Lowered<()> {
        let settings = settings.into_iter().map(|setting| Definition { overrides: true, ..setting });
        let (mut chosen, mut places) = (Vec::<Definition>::new(), HashMap::<Value, usize>::default());
        for definition in settings.chain(written) {
            let place = *places.entry(definition.name).or_insert(chosen.len());
            match chosen.get_mut(place) {
                None => chosen.push(definition),
                Some(earlier) if earlier.overrides == definition.overrides => {
                    let error = Diagnostic::fault(format!("`{}` is defined twice", self.text(definition.name)));
                    let error = error.at(definition.span).labelled(earlier.span, "first defined here");
                    return Err(error.help("remove one, or write `[override]` after the full stop of one"));
                }
                Some(earlier) if definition.overrides => *earlier = definition,
                Some(_) => {}
            }
        }
        let mut uses = Vec::new();
        for (place, definition) in chosen.iter().enumerate() {
            definition.term.any(&mut |term| {
                if let Term::Value(value) = term {
                    uses.extend(places.get(value).map(|&used| (place as u32, used as u32)));
                }
                false
            });
        }
        let component = Graph::new(chosen.len(), &uses).components();
        if let Some(&(place, _)) = uses.iter().find(|&&(from, to)| component[from as usize] == component[to as usize]) {
            let Definition { name, span, .. } = chosen[place as usize];
            return Err(Diagnostic::fault(format!("`{}` is defined in terms of itself", self.text(name))).at(span));
        }
        chosen.sort_by_key(|definition| component[places[&definition.name]]);
        chosen.iter().try_for_each(|definition| self.define(definition))
    }

    fn define(&mut self, Definition { name, term, span, .. }: &Definition) -> Lowered<()> {
        let single = !term.any(&mut |part| matches!(part, Term::Pool(_)));
        let mut scope = Scope::new(self, [].into_iter(), *span);
        let Some(Expr::Const(value)) =
            single.then(|| scope.term(term, Position::Computed, &mut Conjunction::default()))
        else {
            let error = Diagnostic::fault(format!("`{}` is not given one value", self.text(*name))).at(*span);
            return Err(error.help("a constant has no variable, pool, interval or undefined operation"));
        };
        self.constants.insert(*name, value);
        self.program.search.constants.push((*name, value));
        Ok(())
    }
}
