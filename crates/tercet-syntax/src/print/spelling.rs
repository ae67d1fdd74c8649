//! How each dialect writes the operations that it has.

use crate::Dialect;
use tercet_model::ops::{Arithmetic, Conversion, Domain, Scalar, TextOp};
use tercet_model::{Comparison, Expr, Literal, Op, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    /// Sums have level 1 and products level 2. The dialects rank the others differently, so these have level 0.
    Infix(&'static str, u8),
    Prefix(&'static str),
    /// What stands before and after the arguments.
    Around(&'static str, &'static str),
}

use Spelling::{Around, Infix, Prefix};

pub fn spelling(op: Op, dialect: Dialect) -> Option<Spelling> {
    match (op, dialect) {
        (Op::Arithmetic(Arithmetic::Add, _), _) => Some(Infix("+", 1)),
        (Op::Arithmetic(Arithmetic::Subtract, _), _) => Some(Infix("-", 1)),
        (Op::Arithmetic(Arithmetic::Multiply, _), _) => Some(Infix("*", 2)),
        (Op::Arithmetic(Arithmetic::Negate, _) | Op::Complement, _) => Some(Prefix("-")),
        (_, Dialect::Souffle) => in_souffle(op),
        (Op::Arithmetic(operation, _), Dialect::Clingo) => in_clingo(operation),
        (Op::Arithmetic(operation, domain), Dialect::Xsb) => in_xsb(operation, domain),
        _ => None,
    }
}

fn call(opening: &'static str) -> Spelling {
    Around(opening, ")")
}

fn in_souffle(op: Op) -> Option<Spelling> {
    use Arithmetic::*;
    Some(match op {
        Op::Arithmetic(Min, _) | Op::Text(TextOp::Min) => call("min("),
        Op::Arithmetic(Max, _) | Op::Text(TextOp::Max) => call("max("),
        Op::Arithmetic(operation, _) => match operation {
            Divide => Infix("/", 2),
            Remainder => Infix("%", 2),
            Power => Infix("^", 0),
            BitAnd => Infix("band", 0),
            BitOr => Infix("bor", 0),
            BitXor => Infix("bxor", 0),
            ShiftLeft => Infix("bshl", 0),
            ShiftRight => Infix("bshr", 0),
            ShiftRightUnsigned => Infix("bshru", 0),
            And => Infix("land", 0),
            Or => Infix("lor", 0),
            Xor => Infix("lxor", 0),
            BitNot => Prefix("bnot "),
            Not => Prefix("lnot "),
            _ => return None,
        },
        Op::Text(TextOp::Concatenate) => call("cat("),
        Op::Text(TextOp::Length) => call("strlen("),
        Op::Text(TextOp::Substring) => call("substr("),
        Op::Text(TextOp::Contains) => call("contains("),
        Op::Text(TextOp::Matches) => call("match("),
        Op::Convert(Conversion::Cast(Scalar::Float)) => Around("as(", ", float)"),
        Op::Convert(Conversion::Cast(to) | Conversion::ParseStart(to) | Conversion::Round(to)) => match to {
            Scalar::Signed => call("to_number("),
            Scalar::Unsigned => call("to_unsigned("),
            Scalar::Float => call("to_float("),
        },
        Op::Convert(Conversion::Spell) => call("to_string("),
        Op::Convert(Conversion::Symbol) => Around("as(", ", symbol)"),
        Op::Convert(Conversion::Ordinal) | Op::Position => call("ord("),
        Op::Counter => call("autoinc("),
        _ => return None,
    })
}

fn in_clingo(operation: Arithmetic) -> Option<Spelling> {
    Some(match operation {
        Arithmetic::Divide => Infix("/", 2),
        Arithmetic::Remainder => Infix("\\", 2),
        Arithmetic::Power => Infix("**", 0),
        Arithmetic::BitAnd => Infix("&", 0),
        Arithmetic::BitOr => Infix("?", 0),
        Arithmetic::BitXor => Infix("^", 0),
        Arithmetic::BitNot => Prefix("~"),
        Arithmetic::Absolute => Around("|", "|"),
        _ => return None,
    })
}

fn in_xsb(operation: Arithmetic, domain: Domain) -> Option<Spelling> {
    Some(match operation {
        Arithmetic::Divide if domain == Domain::Float => Infix("/", 2),
        Arithmetic::Power if domain == Domain::Float => Infix("**", 0),
        Arithmetic::Divide => Infix("//", 2),
        Arithmetic::Power => Infix("^", 0),
        Arithmetic::Remainder => Infix("rem", 2),
        Arithmetic::FloorDivide => Infix("div", 2),
        Arithmetic::Modulo => Infix("mod", 2),
        Arithmetic::BitAnd => Infix("/\\", 0),
        Arithmetic::BitOr => Infix("\\/", 0),
        Arithmetic::BitXor => call("xor("),
        Arithmetic::ShiftLeft => Infix("<<", 0),
        Arithmetic::ShiftRight => Infix(">>", 0),
        Arithmetic::BitNot => call("\\("),
        Arithmetic::Min => call("min("),
        Arithmetic::Max => call("max("),
        Arithmetic::Absolute => call("abs("),
        Arithmetic::Identity => Around("", ""),
        _ => return None,
    })
}

/// The signs of Soufflé and clingo, in the order of [`Comparison`].
pub const SIGNS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];

/// The comparison and its sides, if the literal compares two numbers by size.
pub fn numeric_test(literal: &Literal) -> Option<(Comparison, &Expr, &Expr)> {
    let Literal::Compare(outcome, Expr::Apply(Op::CompareNumbers(comparison), sides), Expr::Const(truth)) = literal
    else {
        return None;
    };
    let holds = (*outcome == Comparison::Equal) == (*truth == Value::ONE);
    Some((if holds { *comparison } else { comparison.negated() }, sides.first()?, sides.get(1)?))
}

pub fn small(expr: &Expr) -> Option<i64> {
    if let Expr::Const(value) = expr { value.as_small() } else { None }
}

/// The divisor of a division of integers, unless it is known not to be zero.
pub fn risky_divisor(expr: &Expr) -> Option<&Expr> {
    use Arithmetic::*;
    let Expr::Apply(Op::Arithmetic(Divide | Remainder | FloorDivide | Modulo, domain), sides) = expr else {
        return None;
    };
    sides.get(1).filter(|divisor| *domain != Domain::Float && small(divisor).is_none_or(|number| number == 0))
}
