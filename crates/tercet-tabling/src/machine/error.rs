//! Error terms, and the messages for those that no `catch` takes.

use super::Machine;
use crate::database::PredicateId;
use crate::heap::{Cell, Cyclic, Tag};
use tercet_model::clause::{Indicator, Style, is_reserved};
use tercet_model::{Diagnostic, Span, Store, nearest};

/// Why the machine leaves its ordinary course.
#[derive(Debug)]
pub enum Signal {
    Throw(Cell),
    /// What no program can catch.
    Fault(Diagnostic),
    Halt(u8),
}

pub type Flow<T> = Result<T, Box<Signal>>;

impl From<Diagnostic> for Box<Signal> {
    fn from(fault: Diagnostic) -> Self {
        Box::new(Signal::Fault(fault))
    }
}

impl From<Cyclic> for Box<Signal> {
    fn from(_: Cyclic) -> Self {
        let fault = Diagnostic::fault("a cyclic term cannot be tabled, asserted, evaluated or written");
        fault.help("`unify_with_occurs_check/2` never makes one").into()
    }
}

/// The longest quotation of a term in a message, in characters.
const QUOTE_LIMIT: usize = 200;

impl Machine<'_> {
    /// Throws `error(Kind(Words..., Culprit), Context)`.
    #[cold]
    pub fn error(&mut self, kind: &str, words: &[&str], culprit: Option<Cell>, context: Option<&str>) -> Box<Signal> {
        let arguments: Vec<Cell> = words.iter().map(|word| self.heap.atom(word)).chain(culprit).collect();
        let formal = self.heap.term(kind, &arguments);
        let context = match context {
            Some(text) => self.heap.atom(text),
            None => self.heap.variable(),
        };
        Box::new(Signal::Throw(self.heap.term("error", &[formal, context])))
    }

    pub fn instantiation_error(&mut self) -> Box<Signal> {
        self.error("instantiation_error", &[], None, None)
    }

    /// A type error, or an instantiation error if the culprit is a variable.
    pub fn type_error(&mut self, expected: &str, culprit: Cell) -> Box<Signal> {
        if self.heap.deref(culprit).is(Tag::Ref) {
            return self.instantiation_error();
        }
        self.error("type_error", &[expected], Some(culprit), None)
    }

    pub fn domain_error(&mut self, domain: &str, culprit: Cell) -> Box<Signal> {
        self.error("domain_error", &[domain], Some(culprit), None)
    }

    /// An error that ISO has no term for. Lines of `message` after the first are advice.
    pub fn miscellaneous_error(&mut self, message: &str) -> Box<Signal> {
        self.error("misc_error", &[], None, Some(message))
    }

    pub fn indicator_term(&mut self, indicator: Indicator) -> Cell {
        self.heap.term("/", &[Cell::atom(indicator.name), Cell::count(indicator.arity)])
    }

    pub fn is_reserved(&self, indicator: Indicator) -> bool {
        is_reserved(self.heap.store.text(indicator.name).unwrap_or_default(), indicator.arity)
    }

    pub fn static_predicate(&mut self, action: &str, id: PredicateId) -> Box<Signal> {
        let (name, indicator) = (self.describe(id), self.database[id].indicator);
        let message = match self.is_reserved(indicator) {
            true => format!("cannot {action} the clauses of the built-in `{name}`"),
            false => format!("cannot {action} the static predicate `{name}`\ndeclare it with `:- dynamic {name}.`"),
        };
        let culprit = self.indicator_term(indicator);
        self.error("permission_error", &[action, "static"], Some(culprit), Some(&message))
    }

    #[cold]
    pub(super) fn unknown_predicate(&mut self, id: PredicateId) -> Box<Signal> {
        let (store, indicator) = (&*self.heap.store, self.database[id].indicator);
        let name = store.text(indicator.name).unwrap_or_default();
        let own: Vec<Indicator> = self.database.of_user().filter(|it| it.is_defined()).map(|it| it.indicator).collect();
        let mut similar = similar_names(name, &own, store);
        if similar.is_empty() {
            similar = similar_names(name, &self.database.of_library().collect::<Vec<_>>(), store);
        }
        let described = self.describe(id);
        let advice = match name {
            "shell" | "system" | "spawn_process" | "process_create" | "popen" | "socket" | "tcp_socket" => {
                "rules cannot start processes or open sockets".to_owned()
            }
            _ if similar.is_empty() => {
                format!("give it clauses or facts, or declare it with `:- dynamic {described}.`")
            }
            _ => format!("did you mean {}?", similar.join(" or ")),
        };
        let (module, culprit) = (self.heap.atom("usermod"), self.indicator_term(indicator));
        let culprit = self.heap.term(":", &[module, culprit]);
        let message = format!("unknown predicate `{described}`\n{advice}");
        self.error("existence_error", &["predicate"], Some(culprit), Some(&message))
    }

    /// A term as a message quotes it.
    pub fn quote(&mut self, term: Cell) -> String {
        let Ok(text) = self.written(term, Style { quoted: true, exact: true, ..Style::default() }) else {
            return "a cyclic term".to_owned();
        };
        match text.char_indices().nth(QUOTE_LIMIT) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }

    pub(super) fn uncaught(&mut self, ball: Cell, span: Option<Span>) -> Diagnostic {
        let ball = self.heap.deref(ball);
        let explained = (self.heap.spelling(ball) == Some(("error", 2))).then(|| self.explain(ball)).flatten();
        let text = explained.unwrap_or_else(|| format!("nothing catches the exception `{}`", self.quote(ball)));
        let mut lines = text.lines();
        let fault = Diagnostic::fault(lines.next().unwrap_or_default());
        lines.fold(span.into_iter().fold(fault, Diagnostic::at), Diagnostic::help)
    }

    fn explain(&mut self, error: Cell) -> Option<String> {
        let [formal, context] = [0, 1].map(|place| self.heap.argument(error, place));
        let (kind, arity) = self.heap.spelling(formal).map(|(kind, arity)| (kind.to_owned(), arity))?;
        if let Some((message, 0)) = self.heap.spelling(context).filter(|context| context.0.contains(' ')) {
            return Some(message.to_owned());
        }
        let words: Vec<String> = (0..arity).map(|place| self.quote(self.heap.argument(formal, place))).collect();
        let spaced = |word: &str| word.replace('_', " ");
        Some(match (kind.as_str(), &words[..]) {
            ("instantiation_error", []) => "this goal needs a value where it has an unbound variable".to_owned(),
            ("type_error", [kind, culprit]) if kind == "evaluable" => {
                format!("`{culprit}` is neither a number nor an arithmetic function")
            }
            ("type_error", [kind, culprit]) => format!("type error: expected {}, found `{culprit}`", spaced(kind)),
            ("domain_error", [kind, culprit]) => format!("domain error: expected {}, found `{culprit}`", spaced(kind)),
            ("existence_error", [kind, culprit]) => format!("there is no {} `{culprit}`", spaced(kind)),
            ("permission_error", [action, kind, culprit]) => format!("cannot {action} {} `{culprit}`", spaced(kind)),
            _ => return None,
        })
    }
}

/// Those of `known` that have this name or the nearest to it, as a message gives them.
fn similar_names(name: &str, known: &[Indicator], store: &Store) -> Vec<String> {
    let spelled = known.iter().filter_map(|known| Some((store.text(known.name)?, known.arity)));
    let spelled = spelled.filter(|known| !known.0.starts_with('$'));
    let near = nearest(name, spelled.clone().map(|known| known.0));
    let mut similar: Vec<_> = spelled.filter(|known| known.0 == name || Some(known.0) == near).collect();
    similar.sort_by_key(|known| (known.0 != name, known.1));
    similar.iter().map(|(name, arity)| format!("`{name}/{arity}`")).collect()
}
