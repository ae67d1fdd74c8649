//! What the targets share. An input may be refused, but never with a panic, a hang or a message that cannot be shown.

use tercet_model::{Diagnostic, FileId, Program, Query, Sources};
use tercet_syntax::{Context, Options};

type Load = fn(&[FileId], &Options, &mut Context) -> Result<Program, Diagnostic>;
type ReadQuery = fn(FileId, &mut Program, &mut Context) -> Result<Query, Diagnostic>;

/// Renders the warnings, and the error if there is one.
pub fn show<T>(result: Result<T, Diagnostic>, warnings: &[Diagnostic], sources: &Sources) {
    for diagnostic in warnings.iter().take(3).chain(result.as_ref().err()) {
        assert!(!diagnostic.message().is_empty() && !diagnostic.render(sources, false).is_empty());
    }
}

/// Loads `input` as rules. What follows a form feed is a query.
pub fn rules(load: Load, query: ReadQuery, input: &[u8]) {
    let (mut context, mut parts) = (Context::default(), input.splitn(2, |&byte| byte == 0x0c));
    let result = context.add("rules", parts.next().unwrap_or_default()).and_then(|file| {
        let mut program = load(&[file], &Options::default(), &mut context)?;
        let Some(goal) = parts.next() else { return Ok(()) };
        let goal = context.add("query", goal)?;
        query(goal, &mut program, &mut context).map(drop)
    });
    show(result, &context.warnings, &context.sources);
}
