//! Parses the top level of a file.

use super::expression::Parser;
use super::lexer::{Kind, Reader, Token};
use super::names::{Spelled, Type};
use super::syntax::*;
use super::{FORMAT_VERSION, Parsed};
use crate::core::{Architecture, SourceFile, Target};

pub fn parse_file<'s>(tokens: &'s [Token<'s>]) -> Parsed<File<'s>> {
    let mut parser = Parser::new(tokens);
    let mut file = File::default();
    if parser.cursor.eat("core") {
        let at = parser.cursor.at();
        let version: u64 = parser.cursor.number()?;
        if !(1..=FORMAT_VERSION).contains(&version) {
            return at.fail(format!(
                "this file is in format `core {version}`; this fenceline reads `core {FORMAT_VERSION}`"
            ));
        }
    }
    while parser.cursor.peek().kind != Kind::End {
        if !parser.cursor.eat(";") {
            parser.item(&mut file)?;
        }
    }
    Ok(file)
}

impl<'s> Parser<'s> {
    /// Whether an item opens here, which ends a function written as an equation.
    pub fn sees_item(&self) -> bool {
        match self.cursor.peek().text {
            "fn" | "def" | "extern" | "const" | "global" | "thread_local" => true,
            "constant" | "constructor" | "destructor" | "target" | "scope" => {
                matches!(self.cursor.ahead(1).kind, Kind::Word | Kind::Symbol | Kind::Number)
                    && !matches!(self.cursor.ahead(1).text, "as" | "in" | "then" | "else" | "end")
            }
            _ => false,
        }
    }

    fn item(&mut self, file: &mut File<'s>) -> Parsed<()> {
        let at = self.cursor.at();
        if self.cursor.eat("target") {
            if file.target.replace((at, self.target()?)).is_some() {
                return at.fail("the target is given twice");
            }
        } else if self.cursor.eat("const") {
            let name = self.name()?;
            self.cursor.expect("=")?;
            file.constants.push((name, self.expression()?));
        } else if self.cursor.eat("constructor") {
            file.constructors.push(self.name()?);
        } else if self.cursor.eat("destructor") {
            file.destructors.push(self.name()?);
        } else if self.cursor.eat("scope") {
            file.scopes.push(self.scope()?);
        } else if self.cursor.eat("def") {
            file.functions.push(self.plain_function()?);
        } else {
            let qualifiers = Qualifiers {
                external: self.cursor.eat("extern"),
                weak: self.cursor.eat("weak"),
                thread_local: self.cursor.eat("thread_local"),
                constant: self.cursor.eat("constant"),
            };
            if self.cursor.eat("global") {
                file.globals.push(self.global(qualifiers)?);
            } else if qualifiers.thread_local || qualifiers.constant {
                return self.cursor.expected("`global`");
            } else if self.cursor.eat("fn") {
                file.functions.push(self.function(qualifiers)?);
            } else {
                return self.cursor.expected("`fn`, `def`, `global` or `const`");
            }
        }
        Ok(())
    }

    fn name(&mut self) -> Parsed<Name<'s>> {
        Ok(Name { at: self.cursor.at(), text: self.cursor.symbol()? })
    }

    fn names(&mut self) -> Parsed<Vec<Name<'s>>> {
        let mut names = vec![self.name()?];
        while self.cursor.eat(",") {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn target(&mut self) -> Parsed<Target> {
        let architecture = self.cursor.one_of("an architecture", Architecture::spelled)?;
        let pointer_width = self.cursor.one_of("a pointer width of 32 or 64", |text| {
            text.parse().ok().filter(|width| matches!(width, 32 | 64))
        })?;
        Ok(Target { architecture, pointer_width })
    }

    fn scope(&mut self) -> Parsed<ScopeItem> {
        let cursor = &mut self.cursor;
        let (at, number, function) = (cursor.at(), cursor.number()?, cursor.string()?);
        cursor.expect("in")?;
        let path = cursor.string()?;
        let directory = if cursor.eat("directory") { cursor.string()? } else { String::new() };
        let file =
            SourceFile { path, directory, is_library: cursor.eat("library"), checksum: None };
        Ok(ScopeItem { at, number, function, file })
    }

    fn global(&mut self, qualifiers: Qualifiers) -> Parsed<GlobalItem<'s>> {
        let name = self.name()?;
        let size = self.after("[", Self::expression)?;
        if size.is_some() {
            self.cursor.expect("]")?;
        }
        let element = self.after(":", Self::ty)?.unwrap_or(Type::Word);
        let align = self.after("align", Self::operation)?;
        let mut data = Vec::new();
        while self.cursor.eat(if data.is_empty() { "=" } else { "," }) {
            let is_raw = self.cursor.ahead(1).kind == Kind::String && self.cursor.eat("bytes");
            data.push(match is_raw {
                true => Datum::Bytes(self.cursor.bytes()?),
                false => Datum::Value(self.operation()?),
            });
        }
        let mut relocations = Vec::new();
        while self.cursor.eat("relocate") {
            relocations.push(RelocationItem {
                offset: self.cursor.number()?,
                ty: self.ty()?,
                target: self.operation()?,
                base: self.after("from", Self::operation)?,
            });
        }
        if qualifiers.external && !(data.is_empty() && relocations.is_empty()) {
            return name.at.fail("an `extern` global has no contents");
        }
        Ok(GlobalItem { name, qualifiers, size, element, align, data, relocations })
    }

    fn plain_function(&mut self) -> Parsed<FunctionItem<'s>> {
        let names = self.names()?;
        let body = FunctionBody::Plain(self.cursor);
        while !self.cursor.eat("}") {
            if self.cursor.advance().kind == Kind::End {
                return self.cursor.expected("`}`");
            }
        }
        Ok(FunctionItem { names, weak: false, signature: None, body })
    }

    fn function(&mut self, qualifiers: Qualifiers) -> Parsed<FunctionItem<'s>> {
        let (names, weak) = (self.names()?, qualifiers.weak);
        if qualifiers.external && !self.cursor.sees("(") {
            return Ok(FunctionItem { names, weak, signature: None, body: FunctionBody::External });
        }
        let params = self.list(|parser| {
            let mutable = parser.cursor.eat("var");
            parser.binding(mutable)
        })?;
        let mut results = self.after("->", Self::result_types)?.unwrap_or_default();
        let body = if qualifiers.external {
            FunctionBody::External
        } else if results.is_empty() && self.cursor.eat("=") {
            results.push(Type::Word);
            FunctionBody::Equation(self.sequence()?)
        } else {
            FunctionBody::Block(self.block()?)
        };
        Ok(FunctionItem { names, weak, signature: Some(Signature { params, results }), body })
    }
}
