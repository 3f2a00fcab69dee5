//! The few pieces of inline assembly whose meaning is known: barriers, hints and fences.

use fenceline_analysis::core::{Atom, BinaryOp, Mode, Op, RmwOp, Width};
use llvm_sys::LLVMOpcode::{LLVMAlloca, LLVMStore};

use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported};
use crate::ir::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    Nothing,
    Pause,
    Fence,
    /// x86's `sfence`.
    StoreFence,
    /// A branch to the next instruction, on the operand of this number.
    Depend(usize),
    /// x86's `lock not` on its one operand, which is there to be a fence.
    LockedNot(Width),
}

const BRANCHES: [&str; 8] = ["bne", "bne-", "bne+", "b.ne", "beq", "beq-", "beq+", "b.eq"];

pub fn refusal(callee: Value) -> Unsupported {
    if callee.is_function() {
        return super::intrinsic::refusal(callee);
    }
    let text = callee.assembly().0;
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    Unsupported::Described(format!("the inline assembly `{}`", lines.join("; ").replace("$$", "$")))
}

/// Each instruction or label as its words, in lower case and without comments.
fn statements(text: &str) -> Vec<Vec<String>> {
    let mut text = text.to_lowercase();
    while let Some(start) = text.find("/*")
        && let Some(length) = text[start..].find("*/")
    {
        text.replace_range(start..start + length + 2, " ");
    }
    let code = |line: &str| {
        let line = line.split("//").next().unwrap_or_default().trim();
        // After an instruction, `#` may start an ARM immediate.
        let line = if line.starts_with(['#', '@']) { "" } else { line };
        line.split("# ").next().unwrap_or_default().to_owned()
    };
    let words = |statement: &str| -> Vec<String> {
        let words = statement.split(|c: char| c.is_whitespace() || c == ',');
        words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
    };
    let text = text.lines().map(code).collect::<Vec<_>>().join(";");
    // A label ends a statement; the colon in `${0:w}` does not.
    let mut is_in_operand = false;
    let mut separated = String::new();
    for c in text.chars() {
        is_in_operand = c == '{' || is_in_operand && c != '}';
        separated.push(c);
        separated.extend((c == ':' && !is_in_operand).then_some(';'));
    }
    separated.split(';').map(words).filter(|words| !words.is_empty()).collect()
}

/// The number of the operand in `$0`, `${0}` or `${0:w}`.
fn operand_number(word: &str) -> Option<usize> {
    word.strip_prefix('$')?.trim_matches(['{', '}']).split(':').next()?.parse().ok()
}

fn meaning(text: &str) -> Option<Meaning> {
    let statements = statements(text);
    let statements: Vec<Vec<&str>> =
        statements.iter().map(|words| words.iter().map(String::as_str).collect()).collect();
    let mut rest = &statements.iter().map(Vec::as_slice).collect::<Vec<_>>()[..];
    let falls_to = |target: &str, label: &str| {
        label
            .strip_suffix(':')
            .is_some_and(|label| target == label || target.strip_suffix('f') == Some(label))
    };
    // What a named register holds is not known.
    let branch_on = |word: &str| operand_number(word).map_or(Meaning::Nothing, Meaning::Depend);
    let mut total = Meaning::Nothing;
    while !rest.is_empty() {
        let (next, length) = match rest {
            [["rep"], ["nop"], ..] => (Meaning::Pause, 2),
            [["pause" | "yield" | "isb" | "nop"] | ["rep", "nop"] | ["isb", "sy"], ..]
            | [["or", "27", "27", "27"] | ["or", "1", "1", "1"] | ["or", "2", "2", "2"], ..] => {
                (Meaning::Pause, 1)
            }
            [["mfence" | "sync" | "hwsync" | "dmb"] | ["dmb" | "dsb", "ish" | "sy"], ..] => {
                (Meaning::Fence, 1)
            }
            [["sfence"], ..] => (Meaning::StoreFence, 1),
            [["lock"], words, ..] => (locked(words)?, 2),
            [["lock", words @ ..], ..] => (locked(words)?, 1),
            // The false dependencies that order a load before a later store.
            [["cbnz" | "cbz", value, target], [label], ..] if falls_to(target, label) => {
                (branch_on(value), 2)
            }
            [["cmp" | "cmpw" | "cmpd", a, b], [branch, target], [label], ..]
                if a == b && BRANCHES.contains(branch) && falls_to(target, label) =>
            {
                (branch_on(a), 3)
            }
            _ => return None,
        };
        total = match (total, next) {
            (Meaning::Nothing, only) | (only, Meaning::Nothing) => only,
            (Meaning::LockedNot(_) | Meaning::StoreFence, _)
            | (_, Meaning::LockedNot(_) | Meaning::StoreFence) => return None,
            (Meaning::Pause, Meaning::Pause) => Meaning::Pause,
            (Meaning::Depend(_), Meaning::Depend(_)) => return None,
            (depend @ Meaning::Depend(_), Meaning::Pause)
            | (Meaning::Pause, depend @ Meaning::Depend(_)) => depend,
            _ => Meaning::Fence,
        };
        rest = &rest[length..];
    }
    Some(total)
}

/// Rust's `__cpuid`, which is under `is_x86_feature_detected!`. A bare `cpuid` may be there to
/// serialise.
fn is_feature_query(text: &str) -> bool {
    statements(text) == statements("mov ${0:q}, rbx; cpuid; xchg ${0:q}, rbx")
}

/// An instruction after x86's `lock` prefix, in either dialect.
fn locked(words: &[&str]) -> Option<Meaning> {
    let is_zero = |word: &str| matches!(word.trim_start_matches('$'), "0" | "0x0");
    let is_first_operand = |word: &str| {
        matches!(word.trim_matches(['(', ')', '[', ']']), "$0" | "${0}" | "${0:q}" | "${0:k}")
    };
    let width = |size: &str| match size {
        "b" | "byte" => Some(8),
        "w" | "word" => Some(16),
        "l" | "dword" => Some(32),
        "q" | "qword" => Some(64),
        _ => None,
    };
    let changes_nothing = |mnemonic: &str| {
        let suffix = mnemonic.strip_prefix("add").or(mnemonic.strip_prefix("or"));
        suffix.is_some_and(|suffix| suffix.is_empty() || width(suffix).is_some())
    };
    match *words {
        // `$0` is an operand, and `$$0` the number.
        [mnemonic, zero, _]
            if changes_nothing(mnemonic) && zero.starts_with("$$") && is_zero(zero) =>
        {
            Some(Meaning::Fence)
        }
        [mnemonic, _, "ptr", .., zero]
            if changes_nothing(mnemonic) && zero != "$0" && is_zero(zero) =>
        {
            Some(Meaning::Fence)
        }
        ["not", size, "ptr", place] if is_first_operand(place) => {
            width(size).map(Meaning::LockedNot)
        }
        [mnemonic, place] if is_first_operand(place) => {
            width(mnemonic.strip_prefix("not")?).map(Meaning::LockedNot)
        }
        _ => None,
    }
}

/// Whether this is a stack slot that nothing but `call` reads.
fn is_dummy(slot: Value, call: Value) -> bool {
    let is_marker =
        |user: Value| user.is_call() && user.callee().name().starts_with("llvm.lifetime.");
    let only_writes = |user: Value| user.is(LLVMStore) && user.operand(0) != slot;
    slot.is(LLVMAlloca)
        && slot.users().all(|user| user == call || is_marker(user) || only_writes(user))
}

/// The constraint of each operand.
fn operands(constraints: &str) -> impl Iterator<Item = &str> {
    constraints.split(',').filter(|c| !c.is_empty() && !c.starts_with(['~', '!']))
}

fn is_result(constraint: &str) -> bool {
    constraint.starts_with('=') && !constraint.contains('*')
}

/// The argument that is operand `number`, or is tied to it.
fn input_of(constraints: &str, args: &[Value], number: usize) -> Option<Value> {
    let mut inputs = operands(constraints).enumerate().filter(|(_, c)| !is_result(c)).zip(args);
    let found =
        inputs.find(|((own, constraint), _)| *own == number || constraint.parse() == Ok(number));
    found.map(|(_, &input)| input)
}

impl Lowering<'_> {
    pub(super) fn assembly(&mut self, call: Value, args: &[Value]) -> Lowered {
        let (text, constraints) = call.callee().assembly();
        if is_feature_query(&text) {
            // A processor with no optional features, so that a program takes its portable path.
            return Ok(call.ty().fields().map(|_| Atom::Int(0)).collect());
        }
        let meaning = meaning(&text).or_unsupported()?;
        let results = self.untouched_outputs(call, &constraints, args)?;
        match meaning {
            Meaning::Nothing => {}
            Meaning::Pause => drop(self.effect(Op::Pause)),
            Meaning::Fence => drop(self.effect(Op::Fence(Mode::Sc))),
            Meaning::StoreFence => drop(self.store_fence()),
            Meaning::Depend(number) => {
                if let Some(input) = input_of(&constraints, args, number) {
                    for atom in self.operand(input)? {
                        self.effect(Op::Depend(atom));
                    }
                }
            }
            Meaning::LockedNot(width) => {
                let place = *args.first().or_unsupported()?;
                if !is_dummy(place, call) {
                    let (address, operand) = (self.word(place)?, self.signed(-1, width));
                    let op = RmwOp::Binary(BinaryOp::Xor);
                    self.effect(Op::Fence(Mode::Sc));
                    self.emit(Op::Rmw { op, address, operand, mode: Mode::Rlx }, width);
                }
                self.effect(Op::Fence(Mode::Sc));
            }
        }
        Ok(results)
    }

    /// The results of assembly that writes no register: an output holds the input that shares
    /// its register, if there is one.
    fn untouched_outputs(&mut self, call: Value, constraints: &str, args: &[Value]) -> Lowered {
        let operands = || operands(constraints);
        let inputs: Vec<_> = operands().filter(|c| !is_result(c)).zip(args).collect();
        let outputs: Vec<_> = operands().enumerate().filter(|(_, c)| is_result(c)).collect();
        let types = match outputs.len() {
            0 => Vec::new(),
            1 => vec![call.ty()],
            _ => call.ty().fields().collect(),
        };
        let mut results = Atoms::new();
        for ((number, output), ty) in outputs.into_iter().zip(types) {
            let (number, register) = (number.to_string(), output.trim_start_matches(['=', '&']));
            let shares = |input: &str| {
                input.split('|').any(|choice| choice == number)
                    || input == register && input.starts_with('{')
            };
            let to = self.shape(ty)?;
            let Some(&(_, &input)) = inputs.iter().find(|(input, _)| shares(input)) else {
                results.extend(to.widths.iter().map(|_| Atom::Undef));
                continue;
            };
            let (atoms, from) = (self.operand(input)?, self.shape(input.ty())?);
            match (&from.widths[..], &to.widths[..]) {
                (&[from], &[to]) => results.push(self.resize(atoms[0], from, to)),
                (from, to) => results.extend(self.regroup(&atoms, from, to)),
            }
        }
        Ok(results)
    }
}

#[cfg(test)]
mod tests {
    use super::{Meaning, meaning};

    #[test]
    fn knows_barriers_hints_and_fences() {
        let known: [(Meaning, &[&str]); 7] = [
            (Meaning::Nothing, &["", " \n", "/* ${0:q} */", "# barrier", "cbnz w3, 1f; 1:"]),
            (Meaning::Depend(0), &["cmpw $0, $0; bne- 1f; 1:", "cmp $0,$0\n\tbne 1f\n1:"]),
            (Meaning::Depend(0), &["cbnz ${0:w}, 1f\n1:", "cmpd $0,$0; bne- 7f; 7: nop"]),
            (Meaning::Depend(1), &["cbnz ${1:x}, .Lon${:uid}; .Lon${:uid}:", "cbz $1, 2f;2:"]),
            (Meaning::Pause, &["pause", "rep; nop", "rep nop", "PAUSE\n", "isb sy", "or 27,27,27"]),
            (
                Meaning::Fence,
                &["mfence", "lock; addl $$0,0(%rsp)", "lock orq $$0, (%rsp)", "dmb ish"],
            ),
            (Meaning::Fence, &["lock or dword ptr [rsp - 8], 0", "hwsync", "sync"]),
        ];
        for (expected, texts) in known {
            texts.iter().for_each(|text| assert_eq!(meaning(text), Some(expected), "{text}"));
        }
        assert_eq!(meaning("sfence"), Some(Meaning::StoreFence));
        assert_eq!(meaning("lock; notb $0"), Some(Meaning::LockedNot(8)));
        assert_eq!(meaning("lock not qword ptr [${0:q}]"), Some(Meaning::LockedNot(64)));
    }

    #[test]
    fn refuses_whatever_does_more_or_less() {
        for text in [
            "cpuid",
            "dmb ishld",
            "lwsync",
            "lock; addl $$1,(%rsp)",
            "lock; addl $0,$1",
            "lock; xaddl $0,$1",
            "pause; incl $0",
            "cbnz $0, 2f; 1:",
            "cmp $0, $1; bne 1f; 1:",
        ] {
            assert_eq!(meaning(text), None, "{text}");
        }
    }
}
