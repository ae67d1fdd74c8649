//! The messages that several stages give.

use super::ast::Name;
use tercet_model::bounds;
use tercet_model::{Diagnostic, Span, nearest};

/// "1 column", "2 columns".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn too_deep(span: Span) -> Diagnostic {
    bounds::NESTING.passed().at(span)
}

/// A use of a relation, type or the like that is not declared. `cure` is for when no declared name is near.
pub fn unknown<'a>(what: &str, name: &Name, known: impl IntoIterator<Item = &'a str>, cure: &str) -> Diagnostic {
    let error = Diagnostic::fault(format!("the {what} `{name}` is not declared")).at(name.span);
    match nearest(&name.text, known) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help(cure),
    }
}

pub fn twice(what: &str, name: &str, second: Span, first: Span) -> Diagnostic {
    let error = Diagnostic::fault(format!("the {what} `{name}` is declared twice")).at(second);
    if first == second {
        error.help("it is included, inherited or instantiated twice")
    } else {
        error.labelled(first, "first here")
    }
}

/// Fails if two of `names` are the same.
pub fn distinct<'a>(what: &str, names: impl IntoIterator<Item = &'a Name>) -> Result<(), Diagnostic> {
    let mut seen = foldhash::HashMap::default();
    for name in names {
        if let Some(first) = seen.insert(&name.text, name.span) {
            return Err(twice(what, &name.text, name.span, first));
        }
    }
    Ok(())
}

/// `name`, which has `wanted` columns or fields, is used with `given` arguments.
pub fn wrong_count(name: &str, wanted: usize, noun: &str, given: usize, span: Span) -> Diagnostic {
    let (wanted, given) = (counted(wanted, noun), counted(given, "argument"));
    Diagnostic::fault(format!("`{name}` has {wanted}, but is used with {given}")).at(span)
}

pub fn unsupported(feature: &str, span: Span) -> Diagnostic {
    Diagnostic::fault(format!("{feature} is not supported")).at(span)
}
