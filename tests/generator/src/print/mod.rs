//! Writes a program as text. This file has what the core language and C have in common.

mod c;
mod core;
mod litmus;

use std::collections::BTreeSet;

use fenceline_analysis::core::Mode;

pub use self::c::{THREADS as C_THREADS, to_c};
pub use self::core::{parse, to_core};
pub use self::litmus::to_litmus;
use crate::ast::*;
use crate::routines::{OBSERVE, Text};

/// The keys of a function's registers begin at a multiple of this.
const KEYS_OF_A_FUNCTION: u32 = 100;

/// What the text so far needs to have declared.
#[derive(Default)]
struct Needs {
    items: Vec<String>,
    globals: BTreeSet<&'static str>,
    /// Of the function that is being written.
    locals: BTreeSet<Local>,
}

impl Needs {
    fn item(&mut self, item: &str) {
        if !self.items.iter().any(|it| it == item) {
            self.items.push(item.into());
        }
    }

    fn local(&mut self, local: Local) -> String {
        self.locals.insert(local);
        name_of(local)
    }

    fn call(&mut self, text: &Text, arguments: &[String]) -> String {
        text.items.iter().for_each(|item| self.item(item));
        let fill = |call: String, (index, argument): (usize, &String)| {
            call.replace(&format!("${index}"), argument)
        };
        arguments.iter().enumerate().fold(text.call.into(), fill)
    }
}

trait Language {
    const LOOP: &str;

    fn needs(&mut self) -> &mut Needs;
    fn condition(&mut self, condition: &Expr) -> String;
    /// A statement with no block in it.
    fn simple(&mut self, statement: &Statement) -> String;
    fn declare(local: Local) -> String;
    /// What comes before a function's locals, and after its statements. `None` is `main`.
    fn frame(function: Option<usize>) -> [String; 2];

    fn block(&mut self, block: &[Statement], depth: usize) -> String {
        let indent = "    ".repeat(depth);
        let mut text = String::new();
        for statement in block {
            let line = match statement {
                Statement::If(condition, then, otherwise) => {
                    let (condition, then) = (self.condition(condition), self.braced(then, depth));
                    match otherwise.is_empty() {
                        true => format!("if ({condition}) {then}"),
                        false => {
                            format!(
                                "if ({condition}) {then} else {}",
                                self.braced(otherwise, depth)
                            )
                        }
                    }
                }
                Statement::Loop(body) => format!("{} {}", Self::LOOP, self.braced(body, depth)),
                _ => self.simple(statement),
            };
            text += &format!("{indent}{line}\n");
        }
        text
    }

    fn braced(&mut self, block: &[Statement], depth: usize) -> String {
        let text = self.block(block, depth + 1);
        match text.lines().count() {
            0 | 1 => format!("{{ {} }}", text.trim()),
            _ => format!("{{\n{text}{}}}", "    ".repeat(depth)),
        }
    }

    fn function(&mut self, program: &Program, function: Option<usize>) -> String {
        let mut body = self.block(function.map_or(&program.main, |it| &program.functions[it]), 1);
        let ending = ending(program, function, self.needs());
        body += &self.block(&ending, 1);
        let mut locals = std::mem::take(&mut self.needs().locals);
        locals.insert(Local::Result);
        let locals: Vec<String> = locals.into_iter().map(Self::declare).collect();
        let [head, tail] = Self::frame(function);
        format!("\n{head}\n    {}\n{body}    {tail}\n}}\n", locals.join(" "))
    }

    fn program(&mut self, program: &Program) -> String {
        let started: BTreeSet<usize> = program.threads().into_iter().collect();
        let functions = started.into_iter().map(Some).chain([None]);
        let functions: String = functions.map(|it| self.function(program, it)).collect();
        self.needs().items.join("\n") + "\n" + &functions
    }
}

/// The observations with which a function ends.
fn ending(program: &Program, function: Option<usize>, needs: &Needs) -> Block {
    let registers = needs.locals.iter().filter_map(|&local| match local {
        Local::Register(number) => Some((1 + number as u32, Expr::from(local))),
        _ => None,
    });
    let mut values: Vec<(u32, Expr)> = registers.collect();
    // Like threads have the same keys, so only a digest shows which values went together.
    let threads = program.threads().into_iter().filter(|&it| Some(it) == function);
    if threads.count() > 1 && values.len() > 1 {
        let mix = |digest, value| Operator::Add.of(Operator::Mul.of(digest, 31), value);
        values.extend(values.iter().map(|it| it.1.clone()).reduce(mix).map(|it| (0, it)));
    }
    let first = KEYS_OF_A_FUNCTION * function.map_or(0, |it| it as u32 + 1);
    values.iter_mut().for_each(|(key, _)| *key += first);
    if function.is_none() {
        let used = (FINAL..).zip(SHARED).filter(|(_, name)| needs.globals.contains(name));
        values.extend(used.map(|(key, name)| (key, Place::Global(name).load(Mode::Rlx))));
    }
    values.into_iter().map(|(key, value)| OBSERVE.run([key.into(), value])).collect()
}

fn name_of(local: Local) -> String {
    match local {
        Local::Register(number) => format!("r{number}"),
        Local::Temporary(number) => format!("t{number}"),
        Local::Byte(number) => format!("byte{number}"),
        Local::Result => "result".into(),
    }
}

fn symbol(op: Operator) -> &'static str {
    ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "==", "!=", "<", ">", ">="][op as usize]
}

fn update_name(op: Option<Operator>) -> String {
    op.map_or("exchange".into(), |op| format!("fetch_{op:?}").to_lowercase())
}
