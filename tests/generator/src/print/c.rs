//! A program in C. It includes next to nothing, since headers would take most of clang's time.

use fenceline_analysis::core::Mode;

use super::{Language, Needs, name_of, symbol, update_name};
use crate::ast::*;
use crate::routines::{C_CALLOC, C_LEADER, C_OBSERVE};

pub const THREADS: &str = "int pthread_create(unsigned long *, void *, void *(*)(void *), void *);
int pthread_join(unsigned long, void **);";

pub fn to_c(program: &Program) -> String {
    let text = C::default().program(program);
    program.secret.map(|key| format!("unsigned key = {key}u;\n")).unwrap_or_default() + &text
}

#[derive(Default)]
struct C(Needs);

fn ordering(mode: Mode) -> &'static str {
    match mode {
        Mode::Rlx => "__ATOMIC_RELAXED",
        Mode::Acq => "__ATOMIC_ACQUIRE",
        Mode::Rel => "__ATOMIC_RELEASE",
        Mode::AcqRel => "__ATOMIC_ACQ_REL",
        Mode::Sc => "__ATOMIC_SEQ_CST",
        Mode::Na => unreachable!("a plain access has no ordering"),
    }
}

impl C {
    fn global(&mut self, name: &'static str) -> &'static str {
        self.0.item(&format!("unsigned {name};"));
        self.0.globals.insert(name);
        name
    }

    fn place(&mut self, place: &Place) -> String {
        match *place {
            Place::Global(name) => self.global(name).into(),
            Place::Indexed(name, index) => {
                let index = self.0.local(index);
                format!("(&{})[{index} ^ {index}]", self.global(name))
            }
            Place::ThreadLocal => {
                self.0.item("_Thread_local unsigned own;");
                "own".into()
            }
            Place::Argument(offset) => format!("*(unsigned *)(argument + {offset})"),
        }
    }

    /// An `unsigned`, or an `int` that is 0 or 1.
    fn value(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => format!("{value}u"),
            &Expr::Local(byte @ Local::Byte(_)) => format!("(unsigned){}", self.0.local(byte)),
            &Expr::Local(local) => self.0.local(local),
            Expr::Load(place, Mode::Na) => self.place(place),
            Expr::Load(place, mode) => {
                format!("__atomic_load_n(&{}, {})", self.place(place), ordering(*mode))
            }
            Expr::Update(place, op, operand, mode) => {
                let (place, operand) = (self.place(place), self.value(operand));
                let name = update_name(*op) + if op.is_none() { "_n" } else { "" };
                format!("__atomic_{name}(&{place}, {operand}, {})", ordering(*mode))
            }
            Expr::Binary(..) => format!("({})", self.condition(expr)),
            Expr::Call(routine, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(|it| self.value(it)).collect();
                self.0.call(&routine.c, &arguments)
            }
        }
    }

    fn argument(&mut self, argument: Argument, handle: usize) -> [String; 2] {
        let block = format!("block{handle}");
        let fresh = format!("char *{block} = calloc(1, 16); ");
        self.0.item(C_CALLOC);
        match argument {
            Argument::Common => {
                self.0.item("long common[2];");
                [String::new(), "common".into()]
            }
            Argument::Fresh(value) => [format!("{fresh}*(unsigned *){block} = {value}; "), block],
            Argument::Kept => {
                self.0.item(C_LEADER);
                [format!("{fresh}leader = {block}; "), block]
            }
            Argument::Stack => [String::new(), "argument".into()],
        }
    }
}

impl Language for C {
    const LOOP: &str = "for (;;)";

    fn needs(&mut self) -> &mut Needs {
        &mut self.0
    }

    fn condition(&mut self, condition: &Expr) -> String {
        match condition {
            // The optimiser would take a division by zero to be unreachable.
            Expr::Binary(Operator::Div, left, right) if !matches!(**right, Expr::Constant(1..)) => {
                self.0.item("_Noreturn void abort(void);");
                self.0.item(
                    "static unsigned divide(unsigned a, unsigned b) { if (!b) abort(); return a / b; }",
                );
                format!("divide({}, {})", self.value(left), self.value(right))
            }
            Expr::Binary(op, left, right) => {
                format!("{} {} {}", self.value(left), symbol(*op), self.value(right))
            }
            _ => self.value(condition),
        }
    }

    fn simple(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Assign(local, value) => {
                format!("{} = {};", self.0.local(*local), self.value(value))
            }
            Statement::Do(expr) => format!("{};", self.value(expr)),
            Statement::Store(place, value, Mode::Na) => {
                format!("{} = {};", self.place(place), self.value(value))
            }
            Statement::Store(place, value, mode) => {
                let (place, value) = (self.place(place), self.value(value));
                format!("__atomic_store_n(&{place}, {value}, {});", ordering(*mode))
            }
            Statement::Cas(cas) => {
                let (place, new) = (self.place(&cas.place), self.value(&cas.new));
                let [expected, won] = [cas.expected, cas.won].map(|it| self.0.local(it));
                let [success, failure] = [cas.success, cas.failure].map(ordering);
                let weak = u8::from(cas.weak);
                format!(
                    "{won} = __atomic_compare_exchange_n(&{place}, &{expected}, {new}, {weak}, \
                     {success}, {failure});"
                )
            }
            Statement::Fence(mode) => format!("__atomic_thread_fence({});", ordering(*mode)),
            Statement::Break => "break;".into(),
            Statement::Return => "return 0;".into(),
            &Statement::Spawn { handle, function, argument } => {
                self.0.item(THREADS);
                let [before, argument] = self.argument(argument, handle);
                format!(
                    "{before}unsigned long thread{handle}; \
                     pthread_create(&thread{handle}, 0, f{function}, {argument});"
                )
            }
            &Statement::Join(handle) => {
                self.0.item(C_OBSERVE);
                format!(
                    "void *result{handle}; pthread_join(thread{handle}, &result{handle}); \
                     observe({}, (unsigned long)result{handle});",
                    JOINED + handle as u32
                )
            }
            Statement::If(..) | Statement::Loop(_) => unreachable!("`block` writes these"),
        }
    }

    fn declare(local: Local) -> String {
        let width = if matches!(local, Local::Byte(_)) { " char" } else { "" };
        format!("unsigned{width} {} = 0;", name_of(local))
    }

    fn frame(function: Option<usize>) -> [String; 2] {
        match function {
            Some(number) => [
                format!("void *f{number}(void *given) {{ char *argument = given;"),
                "return (void *)(unsigned long)result;".into(),
            ],
            None => {
                ["int main(void) { _Alignas(8) char argument[16] = {0};".into(), "return 0;".into()]
            }
        }
    }
}
