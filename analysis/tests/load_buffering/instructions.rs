//! A generated ring as lists of instructions, which the oracle reads, and their text in the core
//! language. That has one to a line, so that an edit names an instruction.

use std::collections::BTreeMap;
use std::fmt;

use fenceline_analysis::core::Mode;
use fenceline_generator::RING_VALUES;
use fenceline_generator::ast::{Expr, Local, Operator, Place, Program, SHARED, Statement};

/// Every value is below this.
pub const VALUES: u8 = RING_VALUES as u8;
pub const LOCATIONS: usize = 4;
/// The line of the first instruction, counted from 1.
const FIRST_LINE: u32 = 3;

/// Instruction `n` of a thread leaves what it reads in register `n`.
pub type Register = usize;

#[derive(Clone, Copy)]
pub enum Value {
    Constant(u8),
    Register(Register),
}

#[derive(Clone, Copy)]
pub enum Action {
    Load,
    Store(Value),
    Exchange(Value),
    FetchAnd(Value),
    Cas { expected: u8, new: Value, failure: Mode },
    Fence,
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub action: Action,
    pub location: usize,
    pub mode: Mode,
    /// It runs only if the register has this value.
    pub guard: Option<(Register, u8)>,
    /// Its address is computed from this.
    pub index: Option<Register>,
    /// Whether a false dependency follows it.
    pub branches: bool,
}

impl Instruction {
    pub fn reads(&self) -> bool {
        !matches!(self.action, Action::Store(_) | Action::Fence)
    }
}

pub struct Test {
    pub threads: Vec<Vec<Instruction>>,
}

/// Turns a thread's statements into instructions.
#[derive(Default)]
struct Reader {
    body: Vec<Instruction>,
    /// What each local last got: a constant, or what an instruction read.
    locals: BTreeMap<Local, Value>,
}

impl Reader {
    fn value(&self, expr: &Expr) -> Option<Value> {
        match *expr {
            Expr::Constant(value) => Some(Value::Constant(value as u8)),
            Expr::Local(local) => self.locals.get(&local).copied(),
            _ => None,
        }
    }

    fn register(&self, expr: &Expr) -> Option<Register> {
        if let Value::Register(register) = self.value(expr)? { Some(register) } else { None }
    }

    fn constant(&self, expr: &Expr) -> Option<u8> {
        if let Value::Constant(value) = self.value(expr)? { Some(value) } else { None }
    }

    fn read(&mut self, statement: &Statement, guard: Option<(Register, u8)>) -> Option<()> {
        let (action, place, mode, result) = match statement {
            Statement::If(Expr::Binary(Operator::Eq, tested, value), then, _) => {
                let guard = Some((self.register(tested)?, self.constant(value)?));
                return then.iter().try_for_each(|statement| self.read(statement, guard));
            }
            Statement::Do(Expr::Call(_, depended_on)) => {
                let register = self.register(&depended_on[0])?;
                self.body[register].branches = true;
                return Some(());
            }
            &Statement::Assign(local, Expr::Constant(value)) => {
                self.locals.insert(local, Value::Constant(value as u8));
                return Some(());
            }
            Statement::Assign(local, Expr::Load(place, mode)) => {
                (Action::Load, place, mode, Some(local))
            }
            Statement::Assign(local, Expr::Update(place, None, value, mode)) => {
                (Action::Exchange(self.value(value)?), place, mode, Some(local))
            }
            Statement::Assign(local, Expr::Update(place, Some(Operator::And), value, mode)) => {
                (Action::FetchAnd(self.value(value)?), place, mode, Some(local))
            }
            Statement::Cas(cas) => {
                let (expected, new) = (self.constant(&cas.expected.into())?, self.value(&cas.new)?);
                let action = Action::Cas { expected, new, failure: cas.failure };
                (action, &cas.place, &cas.success, Some(&cas.expected))
            }
            Statement::Store(place, value, mode) => {
                (Action::Store(self.value(value)?), place, mode, None)
            }
            Statement::Fence(mode) => (Action::Fence, &Place::Global(SHARED[0]), mode, None),
            _ => return None,
        };
        let (name, index) = match *place {
            Place::Global(name) => (name, None),
            Place::Indexed(name, index) => (name, Some(self.register(&index.into())?)),
            _ => return None,
        };
        let location = SHARED.iter().position(|&it| it == name)?;
        self.locals.extend(result.map(|&local| (local, Value::Register(self.body.len()))));
        self.body.push(Instruction {
            action,
            location,
            mode: *mode,
            guard,
            index,
            branches: false,
        });
        Some(())
    }
}

impl Test {
    /// Shrinking can leave a program that has no such form.
    pub fn of(program: &Program) -> Option<Self> {
        let thread = |function: usize| {
            let mut reader = Reader::default();
            program.functions[function].iter().try_for_each(|it| reader.read(it, None))?;
            Some(reader.body).filter(|body| !body.is_empty())
        };
        Some(Self { threads: program.threads().into_iter().map(thread).collect::<Option<_>>()? })
    }

    /// Puts a false dependency after the instructions on these lines.
    pub fn branch_after(&mut self, lines: &[u32]) {
        for (instruction, line) in self.threads.iter_mut().flatten().zip(FIRST_LINE..) {
            instruction.branches |= lines.contains(&line);
        }
    }
}

/// One instruction to a line.
impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "global x0; global x1; global x2; global x3; global spill0; global spill1; global spill2;"
        )?;
        let calls: Vec<_> = (0..self.threads.len()).map(|thread| format!("t{thread}()")).collect();
        writeln!(f, "fn main() {{ ({}); }}", calls.join(" ||| "))?;
        for (thread, body) in self.threads.iter().enumerate() {
            write!(f, "fn t{thread}() {{ ")?;
            for (own, it) in body.iter().enumerate() {
                write!(f, "var r{own} = 0; ")?;
                let place = match it.index {
                    Some(index) => format!("[offset(x{}, r{index} ^ r{index})]", it.location),
                    None => format!("[x{}]", it.location),
                };
                // In memory that the simplifier leaves alone.
                let value = |value: Value| match value {
                    Value::Constant(constant) => (String::new(), constant.to_string()),
                    Value::Register(from) => {
                        (format!("[spill{thread}] = r{from}; "), format!("[spill{thread}]"))
                    }
                };
                let mode = it.mode.short_name();
                let mut text = match it.action {
                    Action::Load => format!("r{own} = {place}_{mode};"),
                    Action::Store(new) => {
                        let (spill, new) = value(new);
                        format!("{spill}{place}_{mode} = {new};")
                    }
                    Action::Exchange(new) => {
                        let (spill, new) = value(new);
                        format!("{spill}r{own} = exchange({place}, {new}, {mode});")
                    }
                    Action::FetchAnd(operand) => {
                        let (spill, operand) = value(operand);
                        format!("{spill}r{own} = fetch_and({place}, {operand}, {mode});")
                    }
                    Action::Cas { expected, new, failure } => {
                        let ((spill, new), failure) = (value(new), failure.short_name());
                        format!(
                            "{spill}let (old, wrote) = cas({place}, {expected}, {new}, {mode}, {failure}); r{own} = old;"
                        )
                    }
                    Action::Fence => format!("fence({mode});"),
                };
                if it.branches {
                    text += &format!(" depend(r{own});");
                }
                if let Some((register, value)) = it.guard {
                    text = format!("if r{register} == {value} {{ {text} }}");
                }
                writeln!(f, "{text}{}", if own + 1 == body.len() { " }" } else { "" })?;
            }
        }
        Ok(())
    }
}
