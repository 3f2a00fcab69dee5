//! Rewrites what older compilers print and LLVM's parser no longer reads. Its bitcode reader makes
//! the same upgrades by itself. Every line keeps its number.

/// Constant expressions that have been removed from the language.
const REMOVED: [&str; 27] = [
    "and", "or", "mul", "shl", "lshr", "ashr", "udiv", "sdiv", "urem", "srem", "icmp", "fcmp",
    "select", "zext", "sext", "fneg", "fadd", "fsub", "fmul", "fdiv", "frem", "fptrunc", "fpext",
    "fptoui", "fptosi", "uitofp", "sitofp",
];

/// Those that remain, and must follow when one of their operands becomes an instruction.
const KEPT: [&str; 9] = [
    "add",
    "sub",
    "xor",
    "trunc",
    "ptrtoint",
    "inttoptr",
    "bitcast",
    "addrspacecast",
    "getelementptr",
];

/// Gives `None` if there is nothing to upgrade.
pub fn upgraded(bytes: &[u8]) -> Option<Vec<u8>> {
    let text = str::from_utf8(bytes).ok()?;
    let mut lines: Vec<String> = Vec::new();
    // The line of the first instruction of the function in hand.
    let (mut in_function, mut first, mut hoisted) = (false, None, Hoisted::default());
    for line in text.split('\n') {
        let mut line = without_old_inrange(line);
        if line.starts_with('}') {
            if let Some(first) = first.take() {
                String::insert_str(&mut lines[first], 0, &std::mem::take(&mut hoisted).text);
            }
            in_function = false;
        } else if in_function && line.starts_with([' ', '\t']) {
            first.get_or_insert(lines.len());
            line = hoisted.rewrite(&line);
        }
        in_function |= line.starts_with("define ");
        lines.push(line);
    }
    Some(lines.join("\n").into_bytes()).filter(|upgraded| upgraded != bytes)
}

/// Drops the hint from the index of a virtual table.
fn without_old_inrange(line: &str) -> String {
    let is_code = |(index, _): &(usize, &str)| index % 2 == 0;
    let parts = line.split('"').enumerate();
    let upgrade =
        |part| if is_code(&part) { part.1.replace(", inrange i", ", i") } else { part.1.into() };
    parts.map(upgrade).collect::<Vec<_>>().join("\"")
}

/// The brackets and commas outside strings, each with its place and the depth around it.
fn punctuation(text: &str) -> impl Iterator<Item = (usize, char, isize)> {
    let (mut depth, mut in_string) = (0, false);
    text.char_indices().filter_map(move |(place, c)| {
        in_string ^= c == '"';
        let (opens, closes) = ("([{<".contains(c), ")]}>".contains(c));
        if in_string || !(opens || closes || c == ',') {
            return None;
        }
        depth += isize::from(opens) - isize::from(closes);
        Some((place, c, depth - isize::from(opens)))
    })
}

/// Where the operator starts, if this text ends in one and its flags.
fn operator_start(text: &str) -> Option<usize> {
    let mut rest = text.strip_suffix(' ')?;
    for _ in 0..3 {
        let word = rest.rsplit([' ', '(']).next()?;
        let start = rest.len() - word.len();
        if REMOVED.contains(&word) || KEPT.contains(&word) {
            return Some(start);
        }
        let is_flag = matches!(word, "nuw" | "nsw" | "nusw" | "exact" | "inbounds");
        rest = rest[..start].strip_suffix(' ').filter(|rest| is_flag || rest.ends_with("cmp"))?;
    }
    None
}

/// Instructions that compute constants, to open a function with.
#[derive(Default)]
struct Hoisted {
    text: String,
    count: usize,
}

impl Hoisted {
    fn add(&mut self, instruction: &str) -> String {
        self.count += 1;
        let name = format!("%upgraded.constant.{}", self.count);
        self.text.push_str(&format!("  {name} = {instruction}"));
        name
    }

    /// Replaces each removed expression by the name of an instruction.
    fn rewrite(&mut self, text: &str) -> String {
        let (mut output, mut done) = (String::new(), 0);
        let mut marks = punctuation(text);
        while let Some((open, _, depth)) = marks.find(|&(_, c, _)| c == '(') {
            let Some((close, ')', _)) = marks.find(|&(_, _, inner)| inner <= depth) else { break };
            let (before, operands) = (&text[done..open], &text[open + 1..close]);
            let rewritten = self.rewrite(operands);
            let must_go = |&start: &usize| {
                rewritten != operands
                    || before[start..].split(' ').any(|word| REMOVED.contains(&word))
            };
            output += &match operator_start(before).filter(must_go) {
                Some(start) => format!(
                    "{}{}",
                    &before[..start],
                    self.instruction(&before[start..], &rewritten)
                ),
                None => format!("{before}({rewritten})"),
            };
            done = close + 1;
        }
        output + &text[done..]
    }

    fn instruction(&mut self, operator: &str, operands: &str) -> String {
        let mut commas = punctuation(operands).filter(|&(_, c, depth)| c == ',' && depth == 0);
        match (commas.next(), commas.next()) {
            // A binary instruction takes its second operand with no type. Naming that operand
            // saves finding where its type ends.
            (Some((comma, ..)), None) if !operator.starts_with("getelementptr") => {
                let second = self.add(&format!("freeze{}", &operands[comma + 1..]));
                self.add(&format!("{operator}{}, {second}", &operands[..comma]))
            }
            _ => self.add(&format!("{operator}{operands}")),
        }
    }
}
