//! A program in the core language.

use fenceline_analysis::core::{self, Mode, text};

use super::{Language, Needs, name_of, symbol, update_name};
use crate::ast::*;
use crate::routines::{CORE_LEADER, CORE_OBSERVE};

pub fn to_core(program: &Program) -> String {
    let text = Core::default().program(program);
    let secrets =
        program.secret.map(|key| format!("global key: i32 = {key}; global shown: i32;\n"));
    secrets.unwrap_or_default() + &text
}

pub fn parse(program: &Program) -> core::Program {
    text::parse("generated.core", &to_core(program)).unwrap_or_else(|error| panic!("{error}"))
}

#[derive(Default)]
struct Core(Needs);

impl Core {
    fn global(&mut self, name: &'static str) -> &'static str {
        if !["key", "shown"].contains(&name) {
            self.0.item(&format!("global {name}: i32;"));
        }
        self.0.globals.insert(name);
        name
    }

    fn place(&mut self, place: &Place) -> String {
        match *place {
            Place::Global(name) => format!("i32[{}]", self.global(name)),
            Place::Indexed(name, index) => {
                let index = self.0.local(index);
                format!("i32[offset({}, ({index} ^ {index}) as word)]", self.global(name))
            }
            Place::ThreadLocal => {
                self.0.item("thread_local global own: i32;");
                "i32[own]".into()
            }
            Place::Argument(offset) => format!("i32[argument + {offset}]"),
        }
    }

    fn access(&mut self, place: &Place, mode: Mode) -> String {
        match mode {
            Mode::Na => self.place(place),
            _ => format!("{}_{}", self.place(place), mode.short_name()),
        }
    }

    /// An `i32`, whatever its context.
    fn value(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => format!("({value} as i32)"),
            &Expr::Local(byte @ Local::Byte(_)) => format!("({} as i32)", self.0.local(byte)),
            &Expr::Local(local) => self.0.local(local),
            Expr::Load(place, mode) => self.access(place, *mode),
            Expr::Update(place, op, operand, mode) => {
                let (place, operand) = (self.place(place), self.operand(operand));
                format!("{}({place}, {operand}, {})", update_name(*op), mode.short_name())
            }
            Expr::Binary(op, ..) if op.compares() => format!("(({}) as i32)", self.condition(expr)),
            Expr::Binary(..) => format!("({})", self.condition(expr)),
            Expr::Call(routine, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(|it| self.value(it)).collect();
                self.0.call(&routine.core, &arguments)
            }
        }
    }

    /// For a context that gives a literal its width.
    fn operand(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            _ => self.value(expr),
        }
    }

    fn argument(&mut self, argument: Argument, handle: usize) -> [String; 2] {
        let block = format!("block{handle}");
        let fresh = format!("let {block} = alloc(16); fill({block}, 0, 16); ");
        match argument {
            Argument::Common => {
                self.0.item("global common[16] align 8;");
                [String::new(), "common".into()]
            }
            Argument::Fresh(value) => [format!("{fresh}i32[{block}] = {value}; "), block],
            Argument::Kept => {
                self.0.item(CORE_LEADER);
                [format!("{fresh}[leader] = {block}; "), block]
            }
            Argument::Stack => [String::new(), "argument".into()],
        }
    }
}

impl Language for Core {
    const LOOP: &str = "loop";

    fn needs(&mut self) -> &mut Needs {
        &mut self.0
    }

    fn condition(&mut self, condition: &Expr) -> String {
        match condition {
            Expr::Binary(op, left, right) => {
                format!("{} {} {}", self.value(left), symbol(*op), self.operand(right))
            }
            _ => self.value(condition),
        }
    }

    fn simple(&mut self, statement: &Statement) -> String {
        match statement {
            &Statement::Assign(byte @ Local::Byte(_), ref value) => {
                format!("{} = {} as i8;", self.0.local(byte), self.value(value))
            }
            Statement::Assign(local, value) => {
                format!("{} = {};", self.0.local(*local), self.operand(value))
            }
            Statement::Do(expr) => format!("{};", self.value(expr)),
            Statement::Store(place, value, mode) => {
                format!("{} = {};", self.access(place, *mode), self.operand(value))
            }
            Statement::Cas(cas) => {
                let (place, new) = (self.place(&cas.place), self.operand(&cas.new));
                let [expected, won] = [cas.expected, cas.won].map(|it| self.0.local(it));
                let [success, failure] = [cas.success, cas.failure].map(Mode::short_name);
                let name = if cas.weak { "cas_weak" } else { "cas" };
                format!(
                    "let (old, won) = {name}({place}, {expected}, {new}, {success}, {failure}); \
                     {expected} = old; {won} = won as i32;"
                )
            }
            Statement::Fence(mode) => format!("fence({});", mode.short_name()),
            Statement::Break => "break;".into(),
            Statement::Return => "return 0;".into(),
            &Statement::Spawn { handle, function, argument } => {
                let [before, argument] = self.argument(argument, handle);
                format!("{before}let thread{handle} = spawn f{function}({argument});")
            }
            &Statement::Join(handle) => {
                self.0.item(CORE_OBSERVE);
                format!("fenceline.observe({}, join(thread{handle}));", JOINED + handle as u32)
            }
            Statement::If(..) | Statement::Loop(_) => unreachable!("`block` writes these"),
        }
    }

    fn declare(local: Local) -> String {
        let width = if matches!(local, Local::Byte(_)) { 8 } else { 32 };
        format!("var {}: i{width} = 0;", name_of(local))
    }

    fn frame(function: Option<usize>) -> [String; 2] {
        let head = match function {
            Some(number) => format!("fn f{number}(argument) -> word {{"),
            None => "fn main() -> word { let argument = stack(16); fill(argument, 0, 16);".into(),
        };
        [head, "result as word".into()]
    }
}
