//! Python objects as values, and back. Terms may be as deep as a list is long, so nothing here recurses.

use bumpalo::Bump;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};
use std::cell::RefCell;
use tercet::{Compound, Dialect, Fact, Value};

const CELL: &str = ".";
const EMPTY_LIST: &str = "[]";
/// Only a list that holds itself is deeper than this.
const DEEPEST: usize = 1 << 22;

fn term_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "tercet._values", "Term")
}

fn quoted_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "tercet._values", "Quoted")
}

/// A tuple or a list of values, or one value alone. The first object that is no value leaves its error in `failure`.
pub struct PyFact<'a, 'py> {
    pub row: Bound<'py, PyAny>,
    pub dialect: Dialect,
    pub failure: &'a RefCell<Option<PyErr>>,
}

impl Fact for PyFact<'_, '_> {
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        let mut each = |object: Bound<'_, PyAny>| match scalar(&object)? {
            Some(value) => {
                visit(value);
                Ok(())
            }
            None => nested(object, self.dialect, &Bump::new()).map(&mut *visit),
        };
        let outcome = match (self.row.cast::<PyTuple>(), self.row.cast::<PyList>()) {
            (Ok(tuple), _) => tuple.iter().try_for_each(each),
            (_, Ok(list)) => list.iter().try_for_each(each),
            _ if is_array(&self.row) => {
                self.row.try_iter().and_then(|mut items| items.try_for_each(|item| each(item?)))
            }
            _ => each(self.row.clone()),
        };
        if let Err(error) = outcome {
            self.failure.borrow_mut().get_or_insert(error);
        }
    }
}

/// Whether it is one row of a NumPy array.
fn is_array(object: &Bound<'_, PyAny>) -> bool {
    let is_named = || object.get_type().name().is_ok_and(|name| name == "ndarray");
    !object.is_instance_of::<PyInt>() && !object.is_instance_of::<PyString>() && is_named()
}

/// `None` for a tuple, a list or a term.
fn scalar<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Option<Value<'a>>> {
    let py = object.py();
    Ok(Some(if let Ok(text) = object.cast::<PyString>() {
        let is_quoted = !text.is_exact_instance_of::<PyString>() && text.is_instance(quoted_class(py)?)?;
        if is_quoted { Value::Quoted(text.to_str()?) } else { Value::Text(text.to_str()?) }
    } else if let Ok(number) = object.cast::<PyFloat>() {
        Value::Float(number.value())
    } else if object.is_none() {
        Value::Nil
    } else if object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>() {
        return Ok(None);
    } else if !object.is_instance_of::<PyBool>()
        && let Ok(number) = object.extract().map(Value::Int).or_else(|_| object.extract().map(Value::Unsigned))
    {
        number
    } else if object.is_instance(term_class(py)?)? {
        return Ok(None);
    } else if object.get_type().name()?.to_str()? == "float32" {
        Value::Float(object.extract()?)
    } else {
        let kinds = "integers of 64 bits, floats, text, tuples, lists and tercet.Term";
        return Err(PyTypeError::new_err(format!("{} is not a value; values are {kinds}", object.repr()?)));
    }))
}

/// A term whose arguments are being converted. Without a name it is a Prolog list.
struct Open<'a, Item, Done> {
    name: Option<&'a str>,
    /// Last first.
    pending: Vec<Item>,
    done: Vec<Done>,
}

fn nested<'a>(mut object: Bound<'_, PyAny>, dialect: Dialect, arena: &'a Bump) -> PyResult<Value<'a>> {
    let (py, mut open) = (object.py(), Vec::new());
    let term = |name, arguments: &[Value<'a>]| Value::Compound(Compound::new(name, arena.alloc_slice_copy(arguments)));
    loop {
        let mut value = scalar(&object)?.map(|value| match value {
            Value::Text(text) => Value::Text(arena.alloc_str(text)),
            Value::Quoted(text) => Value::Quoted(arena.alloc_str(text)),
            Value::Int(number) => Value::Int(number),
            Value::Unsigned(number) => Value::Unsigned(number),
            Value::Float(number) => Value::Float(number),
            _ => Value::Nil,
        });
        if value.is_none() {
            let is_list = object.is_instance_of::<PyList>();
            let (name, arguments) = if is_list || object.is_instance_of::<PyTuple>() {
                ((!is_list || dialect != Dialect::Xsb).then_some(""), object.clone())
            } else {
                let name = arena.alloc_str(&object.getattr(intern!(py, "name"))?.extract::<String>()?);
                (Some(&*name), object.getattr(intern!(py, "arguments"))?)
            };
            let mut pending = arguments.try_iter()?.collect::<PyResult<Vec<_>>>()?;
            pending.reverse();
            open.push(Open { name, pending, done: Vec::new() });
        }
        if open.len() > DEEPEST {
            return Err(PyTypeError::new_err("a list that holds itself is not a value"));
        }
        object = loop {
            let Some(mut top) = open.pop() else { return Ok(value.unwrap_or(Value::Nil)) };
            top.done.extend(value.take());
            if let Some(next) = top.pending.pop() {
                open.push(top);
                break next;
            }
            value = Some(match (top.name, &top.done[..]) {
                (Some("#inf"), []) => Value::Least,
                (Some("#sup"), []) => Value::Greatest,
                (Some(name), arguments) => term(name, arguments),
                (None, items) => items.iter().rfold(Value::Text(EMPTY_LIST), |tail, &head| term(CELL, &[head, tail])),
            });
        };
    }
}

/// The object for any value but a compound one.
fn scalar_object<'py>(py: Python<'py>, value: Value<'_>, dialect: Dialect) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Unsigned(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Text(EMPTY_LIST) if dialect == Dialect::Xsb => Ok(PyList::empty(py).into_any()),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Quoted(text) => quoted_class(py)?.call1((text,)),
        Value::Nil => Ok(py.None().into_bound(py)),
        _ => term_class(py)?.call1((value.to_string(),)),
    }
}

/// The items of the list cells that start at `value`, and then what ends them.
fn cells(mut value: Value<'_>) -> Vec<Value<'_>> {
    let mut items = Vec::new();
    while let Value::Compound(cell) = value
        && cell.name() == CELL
        && cell.arguments().len() == 2
    {
        items.extend(cell.arguments());
        value = items.pop().unwrap_or(Value::Nil);
    }
    items.push(value);
    items
}

pub fn object<'py>(py: Python<'py>, mut value: Value<'_>, dialect: Dialect) -> PyResult<Bound<'py, PyAny>> {
    let (names, mut open) = (Bump::new(), Vec::new());
    let term =
        |name: &str, arguments: Vec<Bound<'py, PyAny>>| term_class(py)?.call1((name, PyTuple::new(py, arguments)?));
    loop {
        let mut made = None;
        match value {
            Value::Compound(compound) => {
                // A term that shares its parts may be far larger here than it is in the store.
                py.check_signals()?;
                let is_list = dialect == Dialect::Xsb && compound.name() == CELL && compound.arguments().len() == 2;
                let mut pending = if is_list { cells(value) } else { compound.arguments().collect() };
                pending.reverse();
                open.push(Open {
                    name: (!is_list).then(|| &*names.alloc_str(&compound.name())),
                    pending,
                    done: Vec::new(),
                });
            }
            _ => made = Some(scalar_object(py, value, dialect)?),
        }
        value = loop {
            let Some(mut top) = open.pop() else { return made.map_or_else(|| scalar_object(py, value, dialect), Ok) };
            top.done.extend(made.take());
            if let Some(next) = top.pending.pop() {
                open.push(top);
                break next;
            }
            made = Some(match top.name {
                Some("") => PyTuple::new(py, top.done)?.into_any(),
                Some(name) => term(name, top.done)?,
                None => match top.done.pop() {
                    Some(end) if !end.is_instance_of::<PyList>() => {
                        top.done.into_iter().try_rfold(end, |tail, head| term(CELL, vec![head, tail]))?
                    }
                    _ => PyList::new(py, top.done)?.into_any(),
                },
            });
        };
    }
}
