//! The rule model's own operations, as the clauses made from Datalog rules call them.

use super::Entry;
use crate::heap::Cell;
use crate::machine::{Flow, Machine};
use tercet_model::ops::Number;
use tercet_model::{Access, Comparison, Diagnostic, Fault, Fold, Generator, OnFault, Op, Term, Value};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// Gives the result.
    Apply(Op, OnFault),
    /// Gives nothing, and fails unless the comparison holds.
    Compare(Comparison),
    /// Gives the list of results.
    Generate(Generator, OnFault),
    /// Takes distinct tuples, and gives the fold of their first columns or the value for no tuples.
    Fold(Fold, Option<Value>, OnFault),
}

pub const ALL: &[Entry] = &[("$operation", 3, operation)];

/// `'$operation'(Number, Arguments, Result)`, whose arguments are a ground list.
fn operation(m: &mut Machine<'_>, a: &[Cell]) -> Flow<bool> {
    let number = m.natural(a[0])?;
    let Some(&operation) = m.operations.get(number) else { return Err(m.domain_error("operation", a[0])) };
    let mut arguments = m.list(a[1])?;
    if let Operation::Fold(..) = operation {
        arguments.iter_mut().for_each(|tuple| *tuple = m.heap.argument(*tuple, 0));
    }
    m.heap.intern_row(&arguments, &mut m.row)?;
    let (access, mut results) = (&mut Access::Exclusive(m.heap.store), Vec::new());
    let (outcome, on_fault) = match operation {
        Operation::Compare(comparison) => return Ok(comparison.holds(access.store().compare(m.row[0], m.row[1]))),
        Operation::Apply(op, on_fault) => (op.apply(&m.row, access).map(Some), on_fault),
        Operation::Fold(kind, empty, on_fault) => (fold(kind, &m.row, access).map(|value| value.or(empty)), on_fault),
        Operation::Generate(generator, on_fault) => {
            let outcome = generator.values(&m.row, access, m.stop, &mut results);
            m.check_limits()?;
            (outcome.and(Ok(None)), on_fault)
        }
    };
    match outcome {
        Ok(_) if matches!(operation, Operation::Generate(..)) => {
            let cells: Vec<Cell> = results.into_iter().map(|value| m.heap.image(value)).collect();
            m.unify_list(a[2], &cells)
        }
        Ok(value) => Ok(value.is_some_and(|value| m.heap.unify_row(&a[2..], &[value]))),
        Err(fault) if on_fault == OnFault::Drop && fault != Fault::Overflow => Ok(false),
        Err(fault @ Fault::Needs(_, found)) => {
            Err(Diagnostic::fault(format!("{fault}, not `{}`", m.heap.store.describe(found))).into())
        }
        Err(fault) => Err(Diagnostic::fault(fault).into()),
    }
}

fn fold(kind: Fold, values: &[Value], access: &mut Access<'_>) -> Result<Option<Value>, Fault> {
    let Some((&first, rest)) = values.split_first() else { return Ok(None) };
    let order = |a: &Value, b: &Value| access.store().compare(*a, *b);
    match kind {
        Fold::Min => Ok(values.iter().copied().min_by(order)),
        Fold::Max => Ok(values.iter().copied().max_by(order)),
        Fold::Count => access.int(values.len() as i64).map(Some),
        Fold::Sum(add) => rest.iter().try_fold(first, |sum, &value| add.apply(&[sum, value], access)).map(Some),
        Fold::Mean => {
            let numbers = values.iter().map(|&value| Number::of(value, access.store()).map(Number::to_float));
            let sum = numbers.sum::<Result<f64, Fault>>()?;
            access.intern(Term::Float(sum / values.len() as f64)).map(Some)
        }
    }
}
