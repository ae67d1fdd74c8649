//! Delivers the solutions of goals, some of which may be undefined.

use crate::api::relation::Held;
use crate::job::Job;
use crate::results::{Destination, Target, print};
use tercet_model::{Diagnostic, RelationId, Rows, Store};
use tercet_syntax::prolog;
use tercet_tabling::Solutions;

/// How much text is gathered before it is printed.
const CHUNK_BYTES: usize = 1 << 16;

pub fn deliver(job: &mut Job<'_>, target: &Target, solutions: &Solutions) -> Result<(), Diagnostic> {
    let Solutions { rows, undefined } = solutions;
    if matches!(target.destination, Destination::Size) && undefined.is_empty() {
        return job.deliver_size(target, rows.len() as u64);
    }
    let as_facts = matches!(target.destination, Destination::Facts);
    let own_notation = as_facts && (!undefined.is_empty() || super::choice::has_own_operators(&job.program));
    if undefined.is_empty() && !job.request.output.sort && !own_notation {
        return job.deliver(target, rows);
    }
    let order = order(rows, job.request.output.sort.then_some(&job.context.store));
    if own_notation {
        return print_marked(job, target, solutions, &order);
    }
    if !undefined.is_empty() {
        warn_of_undefined(job, target.relation, undefined.len(), "--query prints them, marked `% undefined`");
    }
    let mut kept = Rows::new(rows.arity());
    order.into_iter().filter(|row| undefined.binary_search(row).is_err()).for_each(|row| kept.push(rows.row(row)));
    job.deliver(target, &kept)
}

fn warn_of_undefined(job: &mut Job<'_>, relation: RelationId, count: usize, cure: &str) {
    let message = format!("`{}` also has undefined answers, which are left out: {count}", job.program[relation].name);
    job.context.warnings.push(Diagnostic::warning(message).help(cure));
}

/// Solutions for the caller to keep, with the undefined ones apart.
pub fn held(job: &mut Job<'_>, relation: RelationId, Solutions { rows, undefined }: Solutions) -> Held {
    if undefined.is_empty() {
        return Held::Listed { rows, undefined: None };
    }
    warn_of_undefined(job, relation, undefined.len(), "the relation's `undefined` has them");
    let mut parts = [Rows::new(rows.arity()), Rows::new(rows.arity())];
    rows.iter()
        .enumerate()
        .for_each(|(place, row)| parts[usize::from(undefined.binary_search(&place).is_ok())].push(row));
    let [rows, undefined] = parts;
    Held::Listed { rows, undefined: Some(undefined) }
}

/// The places of the rows: in value order if a store is given, and else as they are.
fn order(rows: &Rows, store: Option<&Store>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    if let Some(store) = store {
        order.sort_by(|&a, &b| {
            let difference = rows.row(a).iter().zip(rows.row(b)).find(|(a, b)| a != b);
            difference.map_or(std::cmp::Ordering::Equal, |(&a, &b)| store.compare(a, b))
        });
    }
    order
}

/// Prints facts with the program's operators, and marks those that are undefined.
fn print_marked(job: &Job<'_>, target: &Target, solutions: &Solutions, order: &[usize]) -> Result<(), Diagnostic> {
    let (notation, mut text) = (job.dialect.notation(), Vec::new());
    for (done, &place) in order.iter().enumerate() {
        notation.write_name(&job.program[target.relation].name, &mut text);
        let row = solutions.rows.row(place);
        for (column, &value) in row.iter().enumerate() {
            text.push(if column == 0 { b'(' } else { b',' });
            prolog::write_argument(value, &job.program.clauses.operators, &job.context.store, &mut text);
        }
        text.extend(row.first().map(|_| b')'));
        text.extend_from_slice(if solutions.undefined.binary_search(&place).is_ok() {
            b". % undefined\n"
        } else {
            b".\n"
        });
        if text.len() > CHUNK_BYTES || done + 1 == order.len() {
            print(&String::from_utf8_lossy(&text))?;
            text.clear();
        }
    }
    Ok(())
}
