//! Evaluation of arithmetic. The operations that rules have too are the model's, so all methods agree on them.

use crate::heap::{Cell, Cyclic, Tag, View};
use crate::machine::{Flow, Machine, Signal};
use foldhash::HashMap;
use std::cmp::Ordering;
use std::f64::consts;
use tercet_model::ops::Arithmetic::{self, *};
use tercet_model::ops::Number;
use tercet_model::{Comparison, Fault, Store};

#[derive(Clone, Copy)]
enum Function {
    /// On integers, or on floats if an argument is one.
    Mixed(Arithmetic),
    Integer(Arithmetic),
    Real(fn(f64, f64) -> f64),
    /// From a float to an integer.
    Rounding(fn(f64) -> f64),
    Constant(i64),
    Gcd,
    Msb,
    Random,
    CpuTime,
}

use Function::{Integer, Mixed, Real, Rounding};

static FUNCTIONS: [(&str, usize, Function); 59] = [
    ("+", 1, Mixed(Identity)),
    ("+", 2, Mixed(Add)),
    ("-", 2, Mixed(Subtract)),
    ("*", 2, Mixed(Multiply)),
    ("-", 1, Mixed(Negate)),
    ("^", 2, Mixed(Power)),
    ("min", 2, Mixed(Min)),
    ("max", 2, Mixed(Max)),
    ("abs", 1, Mixed(Absolute)),
    ("sign", 1, Mixed(Sign)),
    ("//", 2, Integer(Divide)),
    ("rem", 2, Integer(Remainder)),
    ("div", 2, Integer(FloorDivide)),
    ("mod", 2, Integer(Modulo)),
    ("/\\", 2, Integer(BitAnd)),
    ("\\/", 2, Integer(BitOr)),
    ("xor", 2, Integer(BitXor)),
    ("><", 2, Integer(BitXor)),
    ("<<", 2, Integer(ShiftLeft)),
    (">>", 2, Integer(ShiftRight)),
    ("\\", 1, Integer(BitNot)),
    ("/", 2, Real(|a, b| a / b)),
    ("**", 2, Real(f64::powf)),
    ("float", 1, Real(|a, _| a)),
    ("float_integer_part", 1, Real(|a, _| a.trunc())),
    ("float_fractional_part", 1, Real(|a, _| a.fract())),
    ("sqrt", 1, Real(|a, _| a.sqrt())),
    ("exp", 1, Real(|a, _| a.exp())),
    ("log", 1, Real(|a, _| a.ln())),
    ("log", 2, Real(|base, a| a.log(base))),
    ("log2", 1, Real(|a, _| a.log2())),
    ("log10", 1, Real(|a, _| a.log10())),
    ("sin", 1, Real(|a, _| a.sin())),
    ("cos", 1, Real(|a, _| a.cos())),
    ("tan", 1, Real(|a, _| a.tan())),
    ("asin", 1, Real(|a, _| a.asin())),
    ("acos", 1, Real(|a, _| a.acos())),
    ("atan", 1, Real(|a, _| a.atan())),
    ("atan", 2, Real(f64::atan2)),
    ("atan2", 2, Real(f64::atan2)),
    ("sinh", 1, Real(|a, _| a.sinh())),
    ("cosh", 1, Real(|a, _| a.cosh())),
    ("tanh", 1, Real(|a, _| a.tanh())),
    ("pi", 0, Real(|_, _| consts::PI)),
    ("e", 0, Real(|_, _| consts::E)),
    ("inf", 0, Real(|_, _| f64::INFINITY)),
    ("nan", 0, Real(|_, _| f64::NAN)),
    ("epsilon", 0, Real(|_, _| f64::EPSILON)),
    ("max_integer", 0, Function::Constant(i64::MAX)),
    ("min_integer", 0, Function::Constant(i64::MIN)),
    ("truncate", 1, Rounding(f64::trunc)),
    ("integer", 1, Rounding(f64::round)),
    ("round", 1, Rounding(f64::round)),
    ("floor", 1, Rounding(f64::floor)),
    ("ceiling", 1, Rounding(f64::ceil)),
    ("gcd", 2, Function::Gcd),
    ("msb", 1, Function::Msb),
    ("random", 1, Function::Random),
    ("cputime", 0, Function::CpuTime),
];

#[derive(Clone, Copy, Debug)]
pub struct FunctionId(u8);

impl FunctionId {
    pub const IDENTITY: FunctionId = FunctionId(0);

    #[inline(always)]
    fn function(self) -> Function {
        FUNCTIONS[usize::from(self.0)].2
    }
}

pub struct Functions {
    by_functor: HashMap<Cell, FunctionId>,
    /// The state of `random/1`, which starts the same in every run.
    random: u64,
}

impl Functions {
    pub fn new(store: &mut Store) -> Functions {
        let functors = FUNCTIONS.iter().map(|&(name, arity, _)| Cell::functor(store.symbol(name), arity));
        Functions { by_functor: functors.zip((0..).map(FunctionId)).collect(), random: 0 }
    }

    pub fn find(&self, functor: Cell) -> Option<FunctionId> {
        self.by_functor.get(&functor).copied()
    }

    /// A number below `bound`, by SplitMix64.
    fn random_below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((u128::from(mixed ^ mixed >> 31) * u128::from(bound)) >> 64) as u64
    }
}

impl Machine<'_> {
    /// Applies a function to two dereferenced formulas. One of one argument gets that twice.
    #[inline(always)]
    pub fn compute(&mut self, function: FunctionId, left: Cell, right: Cell) -> Flow<Cell> {
        if left.is(Tag::Int)
            && right.is(Tag::Int)
            && let Mixed(operation) | Integer(operation) = function.function()
        {
            let (a, b) = (left.number(), right.number());
            let result = match operation {
                Add => Ok(a + b),
                Subtract => Ok(a - b),
                _ => operation.checked(a, b),
            };
            if let Some(cell) = result.ok().and_then(Cell::int) {
                return Ok(cell);
            }
        }
        self.compute_any(function, left, right)
    }

    #[inline(never)]
    fn compute_any(&mut self, function: FunctionId, left: Cell, right: Cell) -> Flow<Cell> {
        let first = self.evaluate(left)?;
        let second = if FUNCTIONS[usize::from(function.0)].1 == 1 { first } else { self.evaluate(right)? };
        let result = self.apply(function, first, second)?;
        Ok(self.heap.number(result))
    }

    #[inline(always)]
    pub fn compare_numbers(&mut self, comparison: Comparison, left: Cell, right: Cell) -> Flow<bool> {
        if left.is(Tag::Int) && right.is(Tag::Int) {
            return Ok(comparison.holds(left.number().cmp(&right.number())));
        }
        let ordering = self.evaluate(left)?.compare(self.evaluate(right)?);
        Ok(ordering.map_or(comparison == Comparison::NotEqual, |ordering| comparison.holds(ordering)))
    }

    pub fn evaluate(&mut self, formula: Cell) -> Flow<Number> {
        if let View::Number(number) = self.heap.view(formula) {
            return Ok(number);
        }
        let (mut pending, mut values) = (vec![(formula, None::<(FunctionId, usize)>)], Vec::new());
        while let Some((term, ready)) = pending.pop() {
            if let Some((function, arity)) = ready {
                let start = values.len() - arity;
                let [first, last] = [values.get(start), values.last()].map(|v| v.copied().unwrap_or(Number::Int(0)));
                values.truncate(start);
                values.push(self.apply(function, first, last)?);
                continue;
            }
            let (name, arity) = match self.heap.view(term) {
                View::Number(number) => {
                    values.push(number);
                    continue;
                }
                View::Var => return Err(self.instantiation_error()),
                View::Atom(name) => (name, 0),
                View::Compound(name, arity) => (name, arity),
            };
            let Some(function) = self.functions.find(Cell::functor(name, arity)) else {
                return Err(self.type_error("evaluable", term));
            };
            if pending.len() > 2 * self.heap.size() {
                return Err(Cyclic.into());
            }
            pending.push((term, Some((function, arity))));
            pending.extend((0..arity).rev().map(|place| (self.heap.argument(self.heap.deref(term), place), None)));
        }
        Ok(values[0])
    }

    fn apply(&mut self, function: FunctionId, left: Number, right: Number) -> Flow<Number> {
        use Number::{Float, Int};
        let result = match (function.function(), left, right) {
            (Mixed(operation @ (Min | Max)), ..) => {
                Ok(if (left.compare(right) == Some(Ordering::Less)) == (operation == Min) { left } else { right })
            }
            (Mixed(operation) | Integer(operation), Int(a), Int(b)) => operation.checked(a, b).map(Int),
            (Mixed(operation), ..) => operation.float(left.to_float(), right.to_float()).map(Float),
            (Real(real), ..) => Ok(Float(real(left.to_float(), right.to_float()))),
            (Function::Constant(number), ..) => Ok(Int(number)),
            (Function::CpuTime, ..) => Ok(Float(self.cpu_seconds())),
            (Rounding(_), Int(_), _) => Ok(left),
            (Rounding(round), Float(number), _) => match round(number) {
                whole if whole >= i64::MIN as f64 && whole < i64::MAX as f64 => Ok(Int(whole as i64)),
                whole => Err(if whole.is_nan() { Fault::Undefined } else { Fault::Overflow }),
            },
            (Function::Gcd, Int(mut a), Int(mut b)) => {
                while b != 0 {
                    (a, b) = (b, a.wrapping_rem(b));
                }
                a.checked_abs().map(Int).ok_or(Fault::Overflow)
            }
            (Function::Msb, Int(a), _) => a.checked_ilog2().map(|bit| Int(bit.into())).ok_or(Fault::Undefined),
            (Function::Random, Int(bound @ 1..), _) => Ok(Int(self.functions.random_below(bound as u64) as i64)),
            (_, Float(number), _) | (_, _, Float(number)) => {
                let culprit = self.heap.number(Float(number));
                return Err(self.type_error("integer", culprit));
            }
            _ => Err(Fault::Undefined),
        };
        result.map_err(|fault| self.evaluation_error(fault))
    }

    fn evaluation_error(&mut self, fault: Fault) -> Box<Signal> {
        let kind = match fault {
            Fault::DivisionByZero => "zero_divisor",
            Fault::Overflow => "int_overflow",
            _ => "undefined",
        };
        self.error("evaluation_error", &[kind], None, Some(&fault.to_string()))
    }
}
