//! Turns a tree into cells, with the widths and signs of IEEE 1364-2005, sections 5.4 and 5.5.
//!
//! Going up, each operator finds its own width and sign. Going down, it is told those of its context,
//! which its operands are extended to. An operand that no context reaches is made into cells at once.

use cranelift_entity::EntityRef;

use super::{Arithmetic, Binary, Circuit, Expression, Kind, Layout, Names, Node, Shift, Unary, Value};
use crate::error::{Error, Result};
use crate::limits;
use crate::netlist::{Bitwise, Bus, Cell, Gate, NetId, Op, Origin};
use crate::reference::{self, Contents};
use crate::text::count;

impl Names<'_> {
    /// The logic of `expression`, whose names are looked up from `scope`.
    pub fn bind(&self, expression: &Expression, scope: &str) -> Result<Circuit> {
        self.bind_root(expression, scope, false)
    }

    /// The same, for a value that is only shown. That may be an array whose words are signals of their own.
    pub fn bind_shown(&self, expression: &Expression, scope: &str) -> Result<Circuit> {
        self.bind_root(expression, scope, true)
    }

    fn bind_root(&self, expression: &Expression, scope: &str, joins_words: bool) -> Result<Circuit> {
        let Node { kind: Kind::Path, operands, .. } = &expression.root else {
            return self.bind_at_least(expression, scope, 0);
        };
        let mut binder = Binder::new(self, scope);
        let selected = binder.path(operands, joins_words)?;
        let (layout, value) = (selected.layout(self), selected.value);
        Ok(Circuit { name: selected.name, origin: value.origin, layout, ..binder.finish(value.bits, value.is_signed) })
    }

    /// Its logic as a number, for assigning to something that is `width` bits wide.
    pub(super) fn bind_at_least(&self, expression: &Expression, scope: &str, width: usize) -> Result<Circuit> {
        let mut binder = Binder::new(self, scope);
        let typed = binder.typed(&expression.root)?;
        let (width, is_signed) = (typed.width.max(width), typed.is_signed);
        let output = binder.emit(typed, width, is_signed)?;
        Ok(binder.finish(output, is_signed))
    }

    /// The logic of one bit, which is 1 while `expression` is not 0.
    pub fn bind_condition(&self, expression: &Expression, scope: &str) -> Result<Circuit> {
        let mut binder = Binder::new(self, scope);
        let holds = binder.truth(&expression.root)?;
        Ok(binder.finish(vec![holds], false))
    }
}

pub(super) struct Binder<'a> {
    pub names: &'a Names<'a>,
    pub scope: &'a str,
    cells: Vec<Cell>,
    next_net: usize,
    /// The bits that have been handled so far.
    size: usize,
}

/// An operator that waits to be told its context.
struct Typed {
    width: usize,
    is_signed: bool,
    form: Form,
}

enum Form {
    Bits(Bus),
    Fill(bool),
    Negate(Box<Typed>),
    Complement(Box<Typed>),
    Arithmetic(Arithmetic, Box<[Typed; 2]>),
    Shift(Shift, Box<Typed>, Bus),
    Choice(NetId, Box<[Typed; 2]>),
}

impl Typed {
    fn of(bits: Bus, is_signed: bool) -> Self {
        Self { width: bits.len(), is_signed, form: Form::Bits(bits) }
    }

    fn around(self, form: impl FnOnce(Box<Self>) -> Form) -> Self {
        Self { width: self.width, is_signed: self.is_signed, form: form(Box::new(self)) }
    }

    /// The width and sign that two operands share.
    fn common([a, b]: &[Self; 2]) -> (usize, bool) {
        (a.width.max(b.width), a.is_signed && b.is_signed)
    }

    fn around_both(both: [Self; 2], form: impl FnOnce(Box<[Self; 2]>) -> Form) -> Self {
        let (width, is_signed) = Self::common(&both);
        Self { width, is_signed, form: form(Box::new(both)) }
    }
}

pub(super) fn extended(mut bits: Bus, width: usize, is_signed: bool) -> Bus {
    let top = bits.last().copied().filter(|_| is_signed);
    bits.resize(width, top.unwrap_or(NetId::ZERO));
    bits
}

/// The number on `bits`, if they are constants. One beyond 64 bits saturates.
pub(super) fn constant(bits: &[NetId], is_signed: bool) -> Option<i64> {
    let value = Value { bits: bits.iter().map(|net| net.as_constant()).collect::<Option<_>>()?, is_signed }.integer();
    Some(i64::try_from(&value).unwrap_or(if value < 0.into() { i64::MIN } else { i64::MAX }))
}

pub(super) fn check_width(width: usize) -> Result<()> {
    if (1..=limits::WIDTH).contains(&width) {
        return Ok(());
    }
    Err(Error::new(format!("a value has from 1 to {}", count(limits::WIDTH as u64, "bit"))))
}

impl<'a> Binder<'a> {
    pub fn new(names: &'a Names<'a>, scope: &'a str) -> Self {
        Self { names, scope, cells: Vec::new(), next_net: names.netlist.net_count(), size: 0 }
    }

    fn finish(self, output: Bus, is_signed: bool) -> Circuit {
        let (first_net, layout) = (self.names.netlist.net_count(), Layout::Number { is_signed });
        Circuit { first_net, cells: self.cells, output, is_signed, name: None, origin: Origin::default(), layout }
    }

    fn spend(&mut self, bits: usize) -> Result<()> {
        self.size += bits;
        if self.size <= limits::EXPRESSION_BITS {
            return Ok(());
        }
        let limit = count(limits::EXPRESSION_BITS as u64, "bit");
        Err(Error::new(format!("the expression's operands have more than the limit of {limit}")))
    }

    /// Adds a cell, unless its result is a constant.
    pub fn cell(&mut self, op: Op, operands: &[&[NetId]], width: usize) -> Result<Bus> {
        let inputs = operands.concat();
        self.spend(inputs.len() + width)?;
        let known: Option<Vec<bool>> = inputs.iter().map(|net| net.as_constant()).collect();
        if let Some(known) = known.filter(|_| !matches!(op, Op::Read(_))) {
            let bits = reference::evaluate(op, &known, width, &Contents::new(self.names.netlist, None));
            return Ok(bits.into_iter().map(NetId::constant).collect());
        }
        let outputs: Bus = (self.next_net..self.next_net + width).map(NetId::new).collect();
        self.next_net += width;
        self.cells.push(Cell { op, inputs: inputs.into(), outputs: outputs[..].into(), origin: Origin::default() });
        Ok(outputs)
    }

    fn gate(&mut self, gate: Gate, inputs: &[NetId]) -> Result<NetId> {
        Ok(self.cell(Op::Gate(gate), &[inputs], 1)?[0])
    }

    /// An operand that no context reaches, and whether it is signed.
    pub fn alone(&mut self, node: &Node) -> Result<(Bus, bool)> {
        let typed = self.typed(node)?;
        let (width, is_signed) = (typed.width, typed.is_signed);
        Ok((self.emit(typed, width, is_signed)?, is_signed))
    }

    /// An operand that must be known before anything runs. `what` says what it is.
    pub fn fixed(&mut self, node: &Node, what: &str) -> Result<i64> {
        let (bits, is_signed) = self.alone(node)?;
        constant(&bits, is_signed).ok_or_else(|| Error::new(format!("{what} must be constant")))
    }

    fn truth(&mut self, node: &Node) -> Result<NetId> {
        let (bits, _) = self.alone(node)?;
        self.gate(Gate::Or, &bits)
    }

    fn both(&mut self, nodes: &[Node]) -> Result<[Typed; 2]> {
        Ok([self.typed(&nodes[0])?, self.typed(&nodes[1])?])
    }

    fn typed(&mut self, Node { kind, operands, .. }: &Node) -> Result<Typed> {
        let (bits, is_signed) = match *kind {
            Kind::Unary(op) => return self.unary(op, &operands[0]),
            Kind::Binary(op) => return self.binary(op, operands),
            Kind::Choice => return self.choice(operands),
            Kind::Fill(level) => return Ok(Typed { width: 1, is_signed: false, form: Form::Fill(level) }),
            Kind::Number { ref bits, is_signed } => (bits.iter().copied().map(NetId::constant).collect(), is_signed),
            Kind::Cast { is_signed } => (self.alone(&operands[0])?.0, is_signed),
            Kind::Join => (self.join(operands)?, false),
            Kind::Repeat => (self.repeat(operands)?, false),
            Kind::Path => self.path(operands, false).map(|it| (it.value.bits, it.value.is_signed))?,
            Kind::Name(_) | Kind::Index | Kind::Range | Kind::Slice { .. } => unreachable!("these are parts of paths"),
        };
        self.spend(bits.len()).map(|()| Typed::of(bits, is_signed))
    }

    fn unary(&mut self, op: Unary, operand: &Node) -> Result<Typed> {
        match op {
            Unary::Plus => self.typed(operand),
            Unary::Minus => Ok(self.typed(operand)?.around(Form::Negate)),
            Unary::Complement => Ok(self.typed(operand)?.around(Form::Complement)),
            Unary::Reduce(gate) => {
                let (bits, _) = self.alone(operand)?;
                Ok(Typed::of(vec![self.gate(gate, &bits)?], false))
            }
        }
    }

    fn binary(&mut self, op: Binary, operands: &[Node]) -> Result<Typed> {
        let bit = match op {
            Binary::Arithmetic(op) => {
                return Ok(Typed::around_both(self.both(operands)?, |it| Form::Arithmetic(op, it)));
            }
            Binary::Shift(op) => {
                let (value, (amount, _)) = (self.typed(&operands[0])?, self.alone(&operands[1])?);
                return Ok(value.around(|value| Form::Shift(op, value, amount)));
            }
            Binary::Logical(gate) => {
                let truths = [self.truth(&operands[0])?, self.truth(&operands[1])?];
                self.gate(gate, &truths)?
            }
            Binary::Compare { is_less, swaps, negates } => {
                let both = self.both(operands)?;
                let (width, signed) = Typed::common(&both);
                let [a, b] = self.emit_both(both, width, signed)?;
                let op = if is_less { Op::Less { signed } } else { Op::Eq };
                let holds = self.cell(op, &if swaps { [&b[..], &a] } else { [&a[..], &b] }, 1)?;
                if negates { self.gate(Gate::Nand, &holds)? } else { holds[0] }
            }
        };
        Ok(Typed::of(vec![bit], false))
    }

    fn choice(&mut self, operands: &[Node]) -> Result<Typed> {
        let condition = self.truth(&operands[0])?;
        Ok(Typed::around_both(self.both(&operands[1..])?, |both| Form::Choice(condition, both)))
    }

    fn join(&mut self, operands: &[Node]) -> Result<Bus> {
        let mut bits = Bus::new();
        for operand in operands.iter().rev() {
            bits.extend(self.alone(operand)?.0);
            check_width(bits.len())?;
        }
        Ok(bits)
    }

    fn repeat(&mut self, operands: &[Node]) -> Result<Bus> {
        let times = usize::try_from(self.fixed(&operands[0], "a number of repetitions")?).unwrap_or(0);
        let (bits, _) = self.alone(&operands[1])?;
        check_width(bits.len().saturating_mul(times)).map(|()| bits.repeat(times))
    }

    fn emit_both(&mut self, [a, b]: [Typed; 2], width: usize, is_signed: bool) -> Result<[Bus; 2]> {
        Ok([self.emit(a, width, is_signed)?, self.emit(b, width, is_signed)?])
    }

    fn emit(&mut self, typed: Typed, width: usize, signed: bool) -> Result<Bus> {
        let (op, inputs) = match typed.form {
            Form::Bits(bits) => return Ok(extended(bits, width, signed)),
            Form::Fill(level) => return Ok(vec![NetId::constant(level); width]),
            Form::Negate(value) => (Op::Sub, [vec![NetId::ZERO; width], self.emit(*value, width, signed)?]),
            Form::Complement(value) => (Op::Not, [self.emit(*value, width, signed)?, Bus::new()]),
            Form::Shift(op, value, amount) => (op.cell(signed), [self.emit(*value, width, signed)?, amount]),
            Form::Choice(condition, both) => (
                Op::Mux,
                [vec![condition], self.emit_both(*both, width, signed)?.into_iter().rev().flatten().collect()],
            ),
            Form::Arithmetic(op, both) => {
                let [a, b] = self.emit_both(*both, width, signed)?;
                let b = if matches!(op, Arithmetic::Xnor) { self.cell(Op::Not, &[&b], width)? } else { b };
                (op.cell(signed), [a, b])
            }
        };
        self.cell(op, &[&inputs[0], &inputs[1]], width)
    }
}

impl Arithmetic {
    fn cell(self, signed: bool) -> Op {
        match self {
            Self::Add => Op::Add,
            Self::Sub => Op::Sub,
            Self::Mul => Op::Mul,
            Self::Div => Op::Div { signed },
            Self::Rem => Op::Rem { signed },
            Self::Bitwise(op) => Op::Bitwise(op),
            Self::Xnor => Op::Bitwise(Bitwise::Xor),
        }
    }
}

impl Shift {
    fn cell(self, signed: bool) -> Op {
        match self {
            Self::Left => Op::ShiftLeft,
            Self::Right => Op::ShiftRight { signed: false },
            Self::Arithmetic => Op::ShiftRight { signed },
        }
    }
}
