//! Works out expressions, with Verilog's widths and signs (IEEE 1800, clauses 11.6 and 11.8).

use super::expression::Expression;
use super::{Entry, Outcome, Rehearsal};
use crate::limits;

/// The value of anything wider is not worked out.
pub const WIDEST: u64 = 120;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type {
    pub width: u64,
    pub signed: bool,
}

impl Type {
    pub const BIT: Self = Self { width: 1, signed: false };
    pub const INTEGER: Self = Self { width: 32, signed: true };

    /// What a variable of this type holds once it is given `value`.
    pub fn wrap(self, value: i128) -> Option<i128> {
        let spare = (1..=WIDEST).contains(&self.width).then(|| 128 - self.width)?;
        Some(if self.signed { value << spare >> spare } else { ((value << spare) as u128 >> spare) as i128 })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    Known(i128),
    /// It depends on a signal, so Yosys builds all that it chooses between.
    Varying,
    /// It may be a constant to Yosys, so nothing that it governs is sure to be built.
    Unknown,
}

use Value::{Known, Unknown, Varying};

impl Value {
    /// As an operand of type `own` in an operation of type `context`.
    fn fit(self, own: Option<Type>, context: Option<Type>) -> Self {
        let Known(value) = self else { return self };
        let extended = || context?.wrap(Type { signed: context?.signed, ..own? }.wrap(value)?);
        extended().map_or(Unknown, Known)
    }
}

impl<'a> Rehearsal<'a> {
    /// The value of `expression` at its own width.
    pub(super) fn own_value(&mut self, expression: &'a Expression<'a>) -> Outcome<Value> {
        let own = self.type_of(expression)?;
        self.value(expression, own)
    }

    /// What a variable of type `target` holds once it is given `expression`.
    pub(super) fn assigned(&mut self, expression: &'a Expression<'a>, target: Option<Type>) -> Outcome<Value> {
        let widen = |(own, target): (Type, Type)| Type { width: own.width.max(target.width), ..own };
        let context = self.type_of(expression)?.zip(target).map(widen);
        Ok(self.value(expression, context)?.fit(target, target))
    }

    /// A bound or a count, of which Yosys takes 32 bits.
    pub(super) fn integer(&mut self, expression: &'a Expression<'a>) -> Outcome<Option<i32>> {
        Ok(if let Known(value) = self.own_value(expression)? { Some(value as i32) } else { None })
    }

    pub(super) fn type_of(&mut self, expression: &'a Expression<'a>) -> Outcome<Option<Type>> {
        Ok(match expression {
            Expression::Number(_, own) => Some(*own),
            Expression::Name(name) => self.variable(*name).0,
            Expression::Unary("+" | "-" | "~", operand) => self.type_of(operand)?,
            Expression::Unary(name @ ("$signed" | "$unsigned"), operand) => {
                self.type_of(operand)?.map(|own| Type { signed: *name == "$signed", ..own })
            }
            Expression::Unary("$clog2" | "$bits", _) => Some(Type::INTEGER),
            Expression::Unary("!" | "&" | "|" | "^", _) => Some(Type::BIT),
            Expression::Binary(operator, operands) if is_shift(operator) => self.type_of(&operands[0])?,
            Expression::Binary(operator, _) if is_comparison(operator) || matches!(*operator, "&&" | "||") => {
                Some(Type::BIT)
            }
            Expression::Binary(_, operands) => self.common_type(&operands[0], &operands[1])?,
            Expression::Conditional(parts) => self.common_type(&parts[1], &parts[2])?,
            Expression::Call(call) => match self.find_subroutine(call.name) {
                Some(Entry::Subroutine(it, home)) => self.within(home, |this| this.declared_type(&it.result))?,
                _ => None,
            },
            _ => None,
        })
    }

    fn common_type(&mut self, left: &'a Expression<'a>, right: &'a Expression<'a>) -> Outcome<Option<Type>> {
        let both = self.type_of(left)?.zip(self.type_of(right)?);
        Ok(both.map(|(a, b)| Type { width: a.width.max(b.width), signed: a.signed && b.signed }))
    }

    fn value(&mut self, expression: &'a Expression<'a>, context: Option<Type>) -> Outcome<Value> {
        let (own, value) = self.nested(|this| {
            Ok(match expression {
                Expression::Unknown => (None, Unknown),
                Expression::Number(value, own) => (Some(*own), Known(*value)),
                Expression::Name(name) => this.variable(*name),
                Expression::Select(name) => (None, this.variable(*name).1),
                Expression::Unary(operator, operand) => this.unary(operator, operand, context)?,
                Expression::Binary(operator, operands) => (context, this.binary(operator, operands, context)?),
                Expression::Conditional(parts) => match this.own_value(&parts[0])? {
                    Known(condition) => (context, this.value(&parts[if condition != 0 { 1 } else { 2 }], context)?),
                    Varying => (None, this.visit(&parts[1..]).map(|()| Varying)?),
                    Unknown => (None, Unknown),
                },
                Expression::Call(call) => this.call(call)?.unwrap_or((None, Unknown)),
                Expression::Concatenation(parts) => (None, this.visit(parts).map(|()| Unknown)?),
                Expression::Replication(at, parts) => (None, this.replicate(*at, parts).map(|()| Unknown)?),
            })
        })?;
        Ok(value.fit(own, context))
    }

    /// Works out `expressions` only for what they call and build.
    pub(super) fn visit(&mut self, expressions: &'a [Expression<'a>]) -> Outcome<()> {
        expressions.iter().try_for_each(|it| self.value(it, None).map(drop))
    }

    fn replicate(&mut self, at: usize, [count, repeated]: &'a [Expression<'a>; 2]) -> Outcome<()> {
        match self.integer(count)? {
            Some(count) if count > limits::YOSYS_WIDTH as i32 => {
                let cause = format!("this makes {count} copies, over the limit of {} bits", limits::YOSYS_WIDTH);
                Err(self.refusal(at, cause, "check the parameters that lead here"))
            }
            Some(1..) => self.own_value(repeated).map(drop),
            _ => Ok(()),
        }
    }

    fn unary(
        &mut self,
        operator: &str,
        operand: &'a Expression<'a>,
        context: Option<Type>,
    ) -> Outcome<(Option<Type>, Value)> {
        let own = if matches!(operator, "+" | "-" | "~") { context } else { self.type_of(operand)? };
        let value = match operator {
            "$bits" => return Ok((Some(Type::INTEGER), own.map_or(Unknown, |own| Known(own.width.into())))),
            "$clog2" | "$signed" | "$unsigned" => self.value(operand, own)?,
            _ if operator.starts_with('$') => Unknown,
            _ => self.value(operand, own)?,
        };
        let (Known(value), Some(kind)) = (value, own) else { return Ok((None, value)) };
        let (result, value) = match operator {
            "+" => (kind, value),
            "-" => (kind, -value),
            "~" => (kind, !value),
            "!" => (Type::BIT, (value == 0).into()),
            "|" => (Type::BIT, (value != 0).into()),
            "$signed" | "$unsigned" => (Type { signed: operator == "$signed", ..kind }, value),
            "$clog2" if value >= 0 => (Type::INTEGER, (value as u128).next_power_of_two().ilog2().into()),
            _ => return Ok((None, Unknown)),
        };
        Ok((Some(result), Known(value)))
    }

    fn binary(&mut self, operator: &str, operands: &'a [Expression<'a>; 2], context: Option<Type>) -> Outcome<Value> {
        let [left, right] = operands;
        if matches!(operator, "&&" | "||") {
            let decides = operator == "||";
            let mut result = Known((!decides).into());
            for operand in operands {
                match self.own_value(operand)? {
                    Known(value) if (value != 0) == decides => return Ok(Known(decides.into())),
                    Known(_) => {}
                    Varying => result = Varying,
                    Unknown => return Ok(Unknown),
                }
            }
            return Ok(result);
        }
        let context = if is_comparison(operator) { self.common_type(left, right)? } else { context };
        let left = self.value(left, context)?;
        let right = if is_shift(operator) { self.own_value(right)? } else { self.value(right, context)? };
        Ok(match (left, right, context) {
            (Known(left), Known(right), Some(context)) => apply(operator, left, right, context).map_or(Unknown, Known),
            (Varying, Varying, _) => Varying,
            // With the other operators, a constant may decide the result.
            (Varying, ..) | (_, Varying, _) if is_comparison(operator) || matches!(operator, "+" | "-") => Varying,
            _ => Unknown,
        })
    }
}

/// Whether the right operand has no say in the width.
fn is_shift(operator: &str) -> bool {
    matches!(operator, "<<" | ">>" | "<<<" | ">>>" | "**")
}

fn is_comparison(operator: &str) -> bool {
    matches!(operator, "<" | ">" | "<=" | ">=" | "==" | "!=" | "===" | "!==")
}

/// The result, before it is cut to the width of `context`.
fn apply(operator: &str, left: i128, right: i128, context: Type) -> Option<i128> {
    let distance = || u32::try_from(right).ok().map(|it| it.min(127));
    Some(match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left.wrapping_mul(right),
        "/" => left.checked_div(right)?,
        "%" => left.checked_rem(right)?,
        "**" => left.wrapping_pow(right.try_into().ok()?),
        "&" => left & right,
        "|" => left | right,
        "^" => left ^ right,
        "~^" | "^~" => !(left ^ right),
        "<<" | "<<<" => left << distance()?,
        ">>" => Type { signed: false, ..context }.wrap(left)? >> distance()?,
        ">>>" => left >> distance()?,
        "<" => (left < right).into(),
        ">" => (left > right).into(),
        "<=" => (left <= right).into(),
        ">=" => (left >= right).into(),
        "==" | "===" => (left == right).into(),
        _ => (left != right).into(),
    })
}
