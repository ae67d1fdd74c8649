//! The warning for a variable that occurs only once, which is how a misspelt one shows.

use super::ast::{Clause, Expr, Item, Reach};
use foldhash::HashMap;
use tercet_model::{Diagnostic, nearest};

/// How many are shown. More would hide the results.
const SHOWN: usize = 5;

pub fn warn(items: &[Item], warnings: &mut Vec<Diagnostic>) {
    let silencers = ["no-warn", "suppress-warnings", "wno"];
    if items.iter().any(|item| matches!(item, Item::Pragma(key, _) if silencers.contains(&&*key.text))) {
        return;
    }
    let mut found = Vec::new();
    collect(items, &mut found);
    let more = found.len().saturating_sub(SHOWN);
    warnings.extend(found.into_iter().take(SHOWN));
    if more > 0 {
        warnings.push(Diagnostic::warning(format!("variables that occur only once, and are not shown: {more}")));
    }
}

fn collect(items: &[Item], found: &mut Vec<Diagnostic>) {
    for item in items {
        if let Item::Component(component) = item {
            collect(&component.items, found);
        }
        let Item::Clause(clause @ Clause { body: Some(body), .. }) = item else { continue };
        let mut uses: HashMap<&str, usize> = HashMap::default();
        let mut count = |expr| Expr::variable(expr).into_iter().for_each(|name| *uses.entry(name).or_default() += 1);
        clause.heads.iter().flat_map(|head| &head.arguments).for_each(|each| each.walk(Reach::Everywhere, &mut count));
        clause.dominant.iter().chain([body]).for_each(|formula| formula.walk(Reach::Everywhere, &mut count));
        // Inside an aggregate, a name can tell matches apart where `_` would not.
        body.walk(Reach::Outside, &mut |expr| {
            let Some(name) = expr.variable().filter(|name| uses[name] == 1 && !name.starts_with('_')) else { return };
            let warning = Diagnostic::warning(format!("the variable `{name}` occurs only once")).at(expr.span);
            let shown = found.len() < SHOWN && name.len() > 2;
            found.push(match shown.then(|| nearest(name, uses.keys().copied())).flatten() {
                Some(near) => warning.help(format!("did you mean `{near}`? If not, write `_`")),
                None => warning.help("if its value does not matter, write `_`"),
            });
        });
    }
}
