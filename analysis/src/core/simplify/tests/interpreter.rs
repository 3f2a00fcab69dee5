//! A plain interpreter that tracks uninitialised bits, and records all that another thread or an
//! external function could see. Values have at most 128 bits.

use std::sync::Arc;

use crate::core::eval::wide;
use crate::core::*;

/// Bits under `unknown` are zero in `bits`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Value {
    bits: u128,
    unknown: u128,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// One for each byte of a mutable global.
    Access {
        writes: bool,
        address: u128,
        byte: Value,
        mode: Mode,
    },
    External(FunctionId, Vec<Value>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    Unwinding(u128),
    Error(&'static str),
    EnoughCalls,
}

struct Object {
    bytes: Vec<Value>,
    freed: bool,
    in_scope: bool,
}

/// An address is an object's index plus one, above a 32-bit offset. The globals come first.
pub struct Interpreter<'a> {
    program: &'a Program,
    bodies: &'a dyn Fn(FunctionId) -> Option<Arc<Body>>,
    objects: Vec<Object>,
    /// What each external call returns; a zero makes it throw.
    answers: std::slice::Iter<'a, u8>,
    pub events: Vec<Event>,
}

fn mask(width: Width) -> u128 {
    u128::MAX >> (128 - width)
}

impl Value {
    pub fn of(bits: u128) -> Self {
        Self { bits, unknown: 0 }
    }

    fn undefined(width: Width) -> Self {
        Self { bits: 0, unknown: mask(width) }
    }

    fn map(self, function: impl Fn(u128) -> u128) -> Self {
        Self { bits: function(self.bits), unknown: function(self.unknown) }
    }

    fn known(self) -> Result<u128, Stop> {
        if self.unknown == 0 { Ok(self.bits) } else { Err(Stop::Error("uninitialised")) }
    }
}

fn binary(op: BinaryOp, width: Width, a: Value, b: Value) -> Result<Value, Stop> {
    let apply = |x: u128, y: u128| {
        wide::binary(op, width, &x.into(), &y.into()).map(|r| r.try_into().unwrap())
    };
    let either = a.unknown | b.unknown;
    let unknown = match op {
        BinaryOp::And => either & (a.bits | a.unknown) & (b.bits | b.unknown),
        BinaryOp::Or => either & !(a.bits | b.bits),
        BinaryOp::Xor => either,
        BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr if b.unknown == 0 => {
            apply(a.unknown, b.bits).unwrap()
        }
        _ if either == 0 => 0,
        _ => mask(width),
    };
    let bits: u128 = apply(a.bits, b.bits).ok_or(Stop::Error("division by zero"))?;
    Ok(Value { bits: bits & !unknown, unknown })
}

fn operand(vars: &[Value], atom: Atom, width: Width) -> Value {
    match atom {
        Atom::Var(var) => vars[var.index()],
        Atom::Int(value) => Value::of(value.into()),
        Atom::Global(id, offset) => Value::of((u128::from(id.0 + 1) << 32) + offset as u128),
        Atom::Function(id) => Value::of(id.0.into()),
        Atom::Undef => Value::undefined(width),
    }
}

impl<'a> Interpreter<'a> {
    pub fn new(
        program: &'a Program,
        bodies: &'a dyn Fn(FunctionId) -> Option<Arc<Body>>,
        answers: &'a [u8],
    ) -> Self {
        let objects = program.globals.iter().map(|global| {
            let bytes = global.initial.iter().flat_map(|initial| &initial.bytes);
            Object {
                bytes: bytes.map(|&byte| Value::of(byte.into())).collect(),
                freed: false,
                in_scope: true,
            }
        });
        Self {
            program,
            bodies,
            objects: objects.collect(),
            answers: answers.iter(),
            events: Vec::new(),
        }
    }

    pub fn call(&mut self, id: FunctionId, args: Vec<Value>) -> Result<Vec<Value>, Stop> {
        let Some(body) = (self.bodies)(id) else { return self.external(id, args) };
        let mut slots = Vec::new();
        let result = self.run(&body, args, &mut slots);
        slots.into_iter().for_each(|slot| self.objects[slot].freed = true);
        result
    }

    /// Takes a pointer and a value. It reads the first byte there, and writes the next.
    fn external(&mut self, id: FunctionId, args: Vec<Value>) -> Result<Vec<Value>, Stop> {
        let answer = *self.answers.next().ok_or(Stop::EnoughCalls)?;
        let seen = self.access(args[0].known()?, None, Mode::Na)?;
        self.access(args[0].known()? + 1, Some(Value::of(answer.into())), Mode::Na)?;
        self.events.push(Event::External(id, vec![seen, args[1]]));
        if answer == 0 {
            return Err(Stop::Unwinding(1 + self.answers.len() as u128 % 3));
        }
        Ok(vec![Value::of(answer.into())])
    }

    fn access(&mut self, address: u128, write: Option<Value>, mode: Mode) -> Result<Value, Stop> {
        let index = (address >> 32) as usize - 1;
        let object = &mut self.objects[index];
        if object.freed || !object.in_scope {
            return Err(Stop::Error("dead slot"));
        }
        let byte =
            object.bytes.get_mut(address as u32 as usize).ok_or(Stop::Error("out of bounds"))?;
        *byte = write.unwrap_or(*byte);
        if self.program.globals.get(index).is_some_and(|global| !global.constant) {
            self.events.push(Event::Access { writes: write.is_some(), address, byte: *byte, mode });
        }
        Ok(*byte)
    }

    fn read(&mut self, address: Value, length: u128, mode: Mode) -> Result<Vec<Value>, Stop> {
        (0..length).map(|at| self.access(address.known()? + at, None, mode)).collect()
    }

    fn write(&mut self, address: Value, bytes: Vec<Value>, mode: Mode) -> Result<Vec<Value>, Stop> {
        for (byte, at) in bytes.into_iter().zip(0..) {
            self.access(address.known()? + at, Some(byte), mode)?;
        }
        Ok(Vec::new())
    }

    fn invoke(&mut self, vars: &[Value], call: &Call) -> Result<Vec<Value>, Stop> {
        let args = call.args.iter().map(|&(arg, width)| operand(vars, arg, width)).collect();
        self.call(FunctionId(operand(vars, call.callee, 64).known()? as u32), args)
    }

    fn run(
        &mut self,
        body: &Body,
        mut args: Vec<Value>,
        slots: &mut Vec<usize>,
    ) -> Result<Vec<Value>, Stop> {
        let mut vars = vec![Value::default(); body.widths.len()];
        let (mut block, mut landed) = (body.block(Body::ENTRY), Vec::new());
        loop {
            block.params.iter().zip(&args).for_each(|(param, &arg)| vars[param.index()] = arg);
            for Statement { results, op, .. } in &block.statements {
                let values = match op {
                    Op::Landing { .. } => landed.clone(),
                    _ => self.execute(
                        &vars,
                        op,
                        results.first().map_or(0, |&var| body.width(var)),
                        slots,
                    )?,
                };
                results.iter().zip(values).for_each(|(result, value)| vars[result.index()] = value);
            }
            let known = |atom| operand(&vars, atom, 1).known();
            let jump = match &block.exit {
                Exit::Jump(jump) => jump,
                Exit::Branch { condition, then, otherwise } => {
                    [otherwise, then][known(*condition)? as usize]
                }
                Exit::Switch { value, cases, otherwise, .. } => {
                    let value = known(*value)? as u64;
                    cases.iter().find(|case| case.0 == value).map_or(otherwise, |case| &case.1)
                }
                Exit::Return(values) => {
                    return Ok(values
                        .iter()
                        .map(|&(atom, width)| operand(&vars, atom, width))
                        .collect());
                }
                Exit::Invoke { call, normal, unwind } => match self.invoke(&vars, call) {
                    Ok(results) => {
                        (block, args) = (body.block(*normal), results);
                        continue;
                    }
                    // An exception is its own type descriptor, and so is its selector.
                    Err(Stop::Unwinding(exception)) => {
                        let Op::Landing { cleanup, clauses } =
                            &body.block(unwind.to).statements[0].op
                        else {
                            unreachable!()
                        };
                        let caught = clauses.contains(&Clause::Catch(Atom::Int(exception as u64)));
                        if !caught && !cleanup {
                            return Err(Stop::Unwinding(exception));
                        }
                        landed = vec![
                            Value::of(exception),
                            Value::of(if caught { exception } else { 0 }),
                        ];
                        unwind
                    }
                    stop => return stop,
                },
                Exit::Resume(exception) => return Err(Stop::Unwinding(known(*exception)?)),
                Exit::Unreachable | Exit::Trap | Exit::Unsupported(_) => {
                    return Err(Stop::Error("trap"));
                }
            };
            block = body.block(jump.to);
            args = jump
                .args
                .iter()
                .zip(&block.params)
                .map(|(&arg, &param)| operand(&vars, arg, body.width(param)))
                .collect();
        }
    }

    fn execute(
        &mut self,
        vars: &[Value],
        op: &Op,
        result: Width,
        slots: &mut Vec<usize>,
    ) -> Result<Vec<Value>, Stop> {
        let get = |atom, width| operand(vars, atom, width);
        let object = |address| (get(address, 64).bits >> 32) as usize - 1;
        let value = match *op {
            Op::Unary { op: UnaryOp::Freeze, width, value } => Value::of(get(value, width).bits),
            Op::Unary { op, width, value } => get(value, width)
                .map(|bits| wide::unary(op, width, result, &bits.into()).try_into().unwrap()),
            Op::Binary { op, left, right } => {
                binary(op, result, get(left, result), get(right, result))?
            }
            Op::Compare { op, width, left, right } => {
                match (get(left, width).known(), get(right, width).known()) {
                    (Ok(a), Ok(b)) => {
                        Value::of(wide::compare(op, width, &a.into(), &b.into()).into())
                    }
                    _ => Value::undefined(1),
                }
            }
            Op::Select { condition, then, otherwise } => match get(condition, 1).known() {
                Ok(bit) => get([otherwise, then][bit as usize], result),
                Err(_) => Value::undefined(result),
            },
            Op::Offset { base, index, scale, offset } => {
                let distance = get(index, 64).bits as i64 * scale + offset;
                binary(BinaryOp::Add, 64, get(base, 64), Value::of((distance as u64).into()))?
            }
            Op::TypeId(descriptor) => get(descriptor, 64),
            Op::Require(Rule::Initialised, value) => Value::of(get(value, 64).known()?),
            Op::Load { address, mode, kind } => {
                let bytes = self.read(get(address, 64), result.div_ceil(8).into(), mode)?;
                let whole = bytes.iter().rfold(Value::default(), |high, low| Value {
                    bits: high.bits << 8 | low.bits,
                    unknown: high.unknown << 8 | low.unknown,
                });
                let value = whole.map(|bits| bits & mask(result));
                if kind == LoadKind::Initialised { Value::of(value.known()?) } else { value }
            }
            Op::Store { address, value, width, mode } => {
                let bytes = (0..width.div_ceil(8))
                    .map(|at| get(value, width).map(|bits| bits >> (8 * at) & 0xff));
                return self.write(get(address, 64), bytes.collect(), mode);
            }
            Op::Copy { to, from, length, may_overlap } => {
                let distance = get(to, 64).bits.abs_diff(get(from, 64).bits);
                if !may_overlap && (1..get(length, 64).bits).contains(&distance) {
                    return Err(Stop::Error("overlap"));
                }
                let bytes = self.read(get(from, 64), get(length, 64).bits, Mode::Na)?;
                return self.write(get(to, 64), bytes, Mode::Na);
            }
            Op::Fill { to, byte, length } => {
                return self.write(
                    get(to, 64),
                    vec![get(byte, 8); get(length, 64).bits as usize],
                    Mode::Na,
                );
            }
            Op::Alloc { size, .. } => {
                slots.push(self.objects.len());
                let bytes = vec![Value::undefined(8); get(size, 64).bits as usize];
                self.objects.push(Object { bytes, freed: false, in_scope: true });
                Value::of((self.objects.len() as u128) << 32)
            }
            Op::Free { address, .. } => {
                let first = slots
                    .iter()
                    .position(|&slot| slot == object(address))
                    .ok_or(Stop::Error("double free"))?;
                slots.drain(first..).for_each(|slot| self.objects[slot].freed = true);
                Value::default()
            }
            Op::Scope { address, live } => {
                let object = &mut self.objects[object(address)];
                object.in_scope = live;
                object.bytes.fill(Value::undefined(8));
                Value::default()
            }
            Op::Call(ref call) => return self.invoke(vars, call),
            _ => unreachable!("the generator makes no {op:?}"),
        };
        Ok(vec![value])
    }
}
