//! Puts a fence or a false dependency beside an access. It becomes a statement of its own where
//! nothing that matters comes between the two, and goes into the expression otherwise.

use fenceline_analysis::core::Mode;
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Operand, Side};

use super::Obstacle;
use super::access::Access;
use super::call::{Atomic, Family};
use super::code::{Code, Span, Splice, spliced};
use super::quiet::{Placement, is_dereference, is_quiet};
use super::statement::{Kind, Statement, joined};
use super::style::Style;
use crate::input::Language;

const OPERANDS: [&str; 4] = ["operand", "second_operand", "third_operand", "fourth_operand"];

pub fn fence(
    code: &Code,
    access: &Access,
    operand: Operand,
    side: Side,
    mode: Mode,
    placement: Placement,
) -> Vec<Splice> {
    let style = Style::near(code, access.span().start, access.atomic());
    let (fence, import) = style.fence(code, mode);
    let place = Place::of(code, access, operand, placement);
    let splices = match side {
        Side::Before => place.fence_before(&fence),
        Side::After => place.fence_after(&fence),
    };
    style.include(code).into_iter().chain(import).chain(splices).collect()
}

pub fn dependency(
    code: &Code,
    access: &Access,
    operand: Operand,
    processor: Option<Processor>,
) -> Result<Vec<Splice>, Obstacle> {
    let processor = processor.ok_or_else(|| {
        Obstacle::new("it is inline assembly, and the module is for another processor")
    })?;
    let name = access.atomic().map(|atomic| code.word(atomic.call.name));
    let has_no_value = matches!(operand, Operand::Call | Operand::CasSuccess | Operand::CasFailure)
        || matches!(name, Some("__atomic_load" | "__atomic_exchange"))
        || access.atomic().is_some_and(|atomic| atomic.family == Family::RustUpdate);
    if has_no_value {
        return Err(Obstacle::new("the call does not return the value that it reads"));
    }
    let branch = |value: &str| branch(processor, code.language, value);
    let place = Place::of(code, access, operand, Placement::Tight);
    Ok(match place.assigned() {
        Some((statement, name)) => statement.append(code, &branch(name)),
        None => place.with_value(branch),
    })
}

/// The assembly that `fix` puts into a module, and that leaves other processors alone.
fn branch(processor: Processor, language: Language, value: &str) -> Vec<String> {
    if language == Language::Rust {
        let architecture = match processor {
            Processor::Aarch64 => r#"target_arch = "aarch64""#,
            Processor::Arm => r#"target_arch = "arm""#,
            Processor::Power => r#"any(target_arch = "powerpc", target_arch = "powerpc64")"#,
        };
        let text = processor.false_dependency("{0}", "{0:w}", 2).join(r#"", ""#);
        // `asm!` takes `cc` to be overwritten in any case, and has no name for it.
        let flags = processor.flags_of_dependency().filter(|&flags| flags != "cc");
        let clobber = flags.map(|flags| format!(r#", out("{flags}") _"#)).unwrap_or_default();
        let operands = format!("in(reg) {value} as usize{clobber}, options(nostack)");
        return vec![
            format!("#[cfg({architecture})]"),
            format!(r#"unsafe {{ core::arch::asm!("{text}", "2:", {operands}) }};"#),
        ];
    }
    let condition = match processor {
        Processor::Aarch64 => "__aarch64__",
        Processor::Arm => "__arm__",
        Processor::Power => "__powerpc__",
    };
    let text = processor.false_dependency("%0", "%w0", 1).join(r"\n");
    let clobber =
        processor.flags_of_dependency().map(|it| format!(r#""{it}", "#)).unwrap_or_default();
    vec![
        format!("#ifdef {condition}"),
        format!(r#"__asm__ volatile("{text}\n1:" : : "r"({value}) : {clobber}"memory");"#),
        "#endif".into(),
    ]
}

struct Place<'a> {
    code: &'a Code<'a>,
    access: Span,
    atomic: Option<&'a Atomic>,
    operand: Operand,
    placement: Placement,
    statement: Option<Statement>,
}

impl<'a> Place<'a> {
    fn of(code: &'a Code<'a>, access: &'a Access, operand: Operand, placement: Placement) -> Self {
        let (atomic, access) = (access.atomic(), access.span());
        Self {
            code,
            statement: Statement::around(code, &access),
            access,
            atomic,
            operand,
            placement,
        }
    }

    fn is_quiet(&self, span: Span) -> bool {
        is_quiet(self.code, span, self.placement)
    }

    /// Whether the loop only repeats one access to one place, so that one fence outside it will do.
    fn only_spins(&self, statement: &Statement) -> bool {
        let (code, Some(Atomic { call, .. })) = (self.code, self.atomic) else { return false };
        let place = call.receiver(code).or(call.arguments.first().cloned()).unwrap_or_default();
        let names: Vec<&str> =
            place.clone().filter(|&it| code.is_name(it)).map(|it| code.word(it)).collect();
        self.is_otherwise_quiet(statement)
            && self.loud_operands().is_empty()
            && !code.has(statement.span.start..place.start, &names)
            && !code.has(place.end..statement.span.end, &names)
    }

    fn lead(&self, statement: &Statement) -> Span {
        statement.span.start..self.access.start
    }

    fn is_otherwise_quiet(&self, statement: &Statement) -> bool {
        let is_call = |open: usize| open > statement.span.start && self.code.is_name(open - 1);
        let trail = self.access.end..statement.span.end;
        self.is_quiet(self.lead(statement))
            && self.is_quiet(trail.clone())
            && !self.code.has(trail, &["return"])
            && !self.code.enclosing(self.access.start).any(is_call)
    }

    /// The statement, if it makes the access once and before anything else.
    fn starting_statement(&self) -> Option<&Statement> {
        self.statement.as_ref().filter(|statement| {
            let lead = self.lead(statement);
            let is_unordered = ["&&", "||", ",", "++", "--", "|", "static", "&"];
            statement.kind != Kind::Loop
                && statement.admits_declaration(self.code)
                && self.is_quiet(lead.clone())
                && !self.code.has(lead, &is_unordered)
        })
    }

    /// The statement and the variable, if this is `variable = access;`.
    fn assigned(&self) -> Option<(&Statement, &str)> {
        let (code, start) = (self.code, self.access.start);
        let statement = self.statement.as_ref().filter(|it| it.kind == Kind::Simple)?;
        let is_plain = code.before(start) == "="
            && code.is_name(start - 2)
            && code.word(start - 2) != "_"
            && !code.has(self.lead(statement), &[":"])
            && self.access.end + 1 == statement.span.end;
        (is_plain && self.is_otherwise_quiet(statement)).then(|| (statement, code.word(start - 2)))
    }

    fn fence_after(&self, fence: &str) -> Vec<Splice> {
        let (code, lines) = (self.code, [format!("{fence};")]);
        let has_value = !matches!(self.operand, Operand::Store | Operand::Fence);
        let is_discarded =
            code.word(self.access.end) == ";" && code.before(self.access.start) == ":";
        match &self.statement {
            Some(it) if it.kind == Kind::Simple && self.is_otherwise_quiet(it) => {
                it.append(code, &lines)
            }
            Some(it) if it.kind == Kind::Loop && self.only_spins(it) => it.append(code, &lines),
            Some(it) if code.is_rust() && !has_value && it.is_only(&self.access) => {
                let semicolon = Splice::insert(code.end(self.access.end - 1), ";");
                [semicolon].into_iter().chain(it.append(code, &lines)).collect()
            }
            _ if has_value && !(is_discarded && self.operand == Operand::Call) => {
                self.with_value(|_| lines.to_vec())
            }
            _ => self.sequence(code.source(&self.access), fence),
        }
    }

    /// Keeps the value of the access in a variable, and runs some lines before it is used.
    fn with_value(&self, lines: impl Fn(&str) -> Vec<String>) -> Vec<Splice> {
        let (code, name) = (self.code, self.code.fresh_name("seen"));
        let mut all = vec![declaration(code, &name, code.source(&self.access))];
        all.extend(lines(&name));
        match self.starting_statement() {
            Some(statement)
                if statement.kind == Kind::Simple && statement.is_only(&self.access) =>
            {
                let first = code.replace(&statement.span, all.remove(0));
                [first].into_iter().chain(statement.append(code, &all)).collect()
            }
            Some(statement) => {
                let mut splices = statement.prepend(code, &all);
                splices.push(code.replace(&self.access, name));
                splices
            }
            None => self.block(&all, &name),
        }
    }

    fn fence_before(&self, fence: &str) -> Vec<Splice> {
        let (code, start) = (self.code, self.code.start(self.access.start));
        let (mut lines, mut operands) = (Vec::new(), Vec::new());
        // What the operands read has to be read before the fence.
        for ((span, prefix), name) in self.loud_operands().into_iter().zip(OPERANDS) {
            let name = code.fresh_name(name);
            lines.push(match (code.language, prefix) {
                (Language::Cpp, "&") => declaration(code, &format!("&&{name}"), code.source(&span)),
                _ => declaration(code, &name, &format!("{prefix}{}", code.source(&span))),
            });
            let bytes = code.bytes(&span);
            operands.push(Splice { bytes: bytes.start - start..bytes.end - start, text: name });
        }
        let is_bare = lines.is_empty();
        lines.push(format!("{fence};"));
        let access = spliced(code.source(&self.access), operands);
        let statement = match &self.statement {
            _ if !is_bare => self.starting_statement(),
            Some(it) if it.kind == Kind::Loop => self.only_spins(it).then_some(it),
            Some(it) => self.is_quiet(self.lead(it)).then_some(it),
            None => None,
        };
        match statement {
            Some(statement) => {
                let mut splices = statement.prepend(code, &lines);
                splices.push(code.replace(&self.access, access));
                splices
            }
            None if is_bare => self.sequence(fence, &access),
            None => self.block(&lines, &access),
        }
    }

    /// The operands that may read shared memory, and the operator by which each is kept.
    fn loud_operands(&self) -> Vec<(Span, &'static str)> {
        let (code, Some(atomic)) = (self.code, self.atomic) else { return Vec::new() };
        let reads_pointer = |span: &Span| {
            let follows = |&it: &usize| code.word(it) == "->" || is_dereference(code, it);
            let is_tight = self.placement == Placement::Tight;
            span.clone().filter(follows).count() > usize::from(!is_tight)
                || is_tight && code.has(span.clone(), &["[", "("])
                || Atomic::all_in(code, span.clone()).next().is_some()
        };
        let receiver = atomic.call.receiver(code);
        let is_arrow = code.before(atomic.call.name) == "->";
        let is_read =
            |it: &Span| self.placement == Placement::Tight || code.has(it.clone(), &["->"]);
        let receiver = receiver.filter(|it| reads_pointer(it) || is_arrow && is_read(it));
        let is_loud = |&(index, span): &(usize, &Span)| match code.word(span.start) {
            _ if atomic.orderings.contains(span) => false,
            // C++ takes the expected value by reference.
            _ if index == 0
                && atomic.family == Family::Member
                && atomic.makes(Operand::CasSuccess) =>
            {
                false
            }
            "{" | "|" | "move" => false,
            "&" => reads_pointer(span),
            _ => !self.is_quiet(span.clone()),
        };
        let arguments = atomic.call.arguments.iter().enumerate().filter(is_loud);
        let arguments = arguments.map(|(_, span)| (span.clone(), ""));
        // A reference to a pointer would leave the pointer to be read after the fence.
        receiver
            .map(|span| (span, if is_arrow { "&*" } else { "&" }))
            .into_iter()
            .chain(arguments)
            .collect()
    }

    /// In place of the access, one expression and then another.
    fn sequence(&self, first: &str, second: &str) -> Vec<Splice> {
        match self.code.is_rust() {
            true => self.block(&[format!("{first};")], second),
            false => vec![self.code.replace(&self.access, format!("({first}, {second})"))],
        }
    }

    fn block(&self, lines: &[String], value: &str) -> Vec<Splice> {
        vec![block(self.code, &self.access, lines, value)]
    }
}

pub fn declaration(code: &Code, name: &str, value: &str) -> String {
    let keyword = match code.language {
        Language::C => "__auto_type",
        Language::Cpp => "auto",
        Language::Rust => "let",
    };
    format!("{keyword} {name} = {value};")
}

/// In place of the access, an expression that runs the lines and then gives `value`.
pub fn block(code: &Code, access: &Span, lines: &[String], value: &str) -> Splice {
    let lines = joined(lines, " ", code.newline(code.start(access.start)));
    // At the start of a statement a Rust block ends the expression.
    let needs_parentheses = matches!(code.before(access.start), ";" | "{" | "}" | "=>")
        && !matches!(code.word(access.end), ";" | "," | "}")
        || code.word(access.end) == "else";
    let text = match code.language {
        Language::C => format!("({{ {lines}{value}; }})"),
        // Two square brackets would open an attribute.
        Language::Cpp if code.before(access.start) == "[" => {
            format!("([&] {{ {lines}return {value}; }}())")
        }
        Language::Cpp => format!("[&] {{ {lines}return {value}; }}()"),
        Language::Rust if needs_parentheses => format!("({{ {lines}{value} }})"),
        Language::Rust => format!("{{ {lines}{value} }}"),
    };
    code.replace(access, text)
}
