//! `printf`'s conversions.

use crate::core::eval::sign_extend;
use crate::core::{FloatFormat, FloatOp, eval};
use crate::explore::vm::stop::{Outcome, Stop};

/// No field is padded beyond this.
const WIDEST_FIELD: usize = 1 << 16;

pub trait Arguments {
    fn word_bytes(&self) -> u64;
    /// Whether a `long double` has 80 bits.
    fn has_x87(&self) -> bool;
    fn next(&mut self, size: u64) -> Outcome<u128>;
    /// The C string at `address`, cut at `most` bytes.
    fn string(&mut self, address: u64, most: usize) -> Outcome<Vec<u8>>;
    /// The text for the thread's `errno`.
    fn error_text(&mut self) -> Outcome<&'static [u8]>;
}

#[derive(Default)]
struct Spec<'t> {
    flags: &'t [u8],
    left: bool,
    width: usize,
    precision: Option<usize>,
    length: &'t [u8],
}

fn take<'t>(rest: &mut &'t [u8], set: &[u8]) -> &'t [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
    taken
}

fn number(rest: &mut &[u8], args: &mut impl Arguments) -> Outcome<i64> {
    if take(rest, b"*").is_empty() {
        Ok(take(rest, b"0123456789")
            .iter()
            .fold(0, |n: i64, digit| n.saturating_mul(10).saturating_add((digit - b'0').into())))
    } else {
        Ok((args.next(4)? as i32).into())
    }
}

pub fn render(mut template: &[u8], args: &mut impl Arguments) -> Outcome<Vec<u8>> {
    let mut text = Vec::new();
    while let Some((&byte, mut rest)) = template.split_first() {
        if byte == b'%' {
            let flags = take(&mut rest, b"-+ #0'");
            let width = number(&mut rest, args)?;
            let precision =
                if take(&mut rest, b".").is_empty() { -1 } else { number(&mut rest, args)? };
            let (left, length) = (width < 0 || flags.contains(&b'-'), take(&mut rest, b"hlLqjzt"));
            let spec = Spec {
                flags,
                left,
                width: width.unsigned_abs() as usize,
                precision: precision.try_into().ok(),
                length,
            };
            let conversion = rest.split_off_first().copied().unwrap_or(b'%');
            text.extend(spec.convert(conversion, args)?);
        } else {
            text.push(byte);
        }
        template = rest;
    }
    Ok(text)
}

impl Spec<'_> {
    fn convert(&self, conversion: u8, args: &mut impl Arguments) -> Outcome<Vec<u8>> {
        let word = args.word_bytes();
        let too_long =
            self.width > WIDEST_FIELD || conversion != b's' && self.precision > Some(WIDEST_FIELD);
        Ok(match conversion {
            b'%' => vec![b'%'],
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' if !too_long => {
                self.integer(conversion, args)?
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' if !too_long => self.float(conversion, args)?,
            b'c' if !too_long => self.pad("", &[args.next(4)? as u8], false),
            b's' if !too_long && self.length.is_empty() => match args.next(word)? as u64 {
                0 => self.pad("", b"(null)", false),
                address => self.pad(
                    "",
                    &args.string(address, self.precision.unwrap_or(usize::MAX))?,
                    false,
                ),
            },
            b'p' if !too_long => match args.next(word)? {
                0 => self.pad("", b"(nil)", false),
                address => self.pad("0x", format!("{address:x}").as_bytes(), false),
            },
            b'm' if !too_long => self.pad("", args.error_text()?, false),
            _ => {
                let reason =
                    format!("no model of this use of printf's `%{}`", conversion.escape_ascii());
                return Err(Stop::unknown(
                    reason,
                    "leave the call out of the build that is checked",
                ));
            }
        })
    }

    fn pad(&self, prefix: &str, body: &[u8], may_use_zeros: bool) -> Vec<u8> {
        let (prefix, room) =
            (prefix.as_bytes(), self.width.saturating_sub(prefix.len() + body.len()));
        if self.left {
            [prefix, body, &vec![b' '; room]].concat()
        } else if may_use_zeros && self.flags.contains(&b'0') {
            [prefix, &vec![b'0'; room], body].concat()
        } else {
            [&vec![b' '; room], prefix, body].concat()
        }
    }

    fn sign(&self, negative: bool) -> &'static str {
        [(negative, "-"), (self.flags.contains(&b'+'), "+"), (self.flags.contains(&b' '), " ")]
            .into_iter()
            .find_map(|(applies, sign)| applies.then_some(sign))
            .unwrap_or_default()
    }

    fn integer(&self, conversion: u8, args: &mut impl Arguments) -> Outcome<Vec<u8>> {
        let size = match self.length {
            b"hh" => 1,
            b"h" => 2,
            b"" => 4,
            b"l" | b"z" | b"t" => args.word_bytes(),
            _ => 8,
        };
        let width = 8 * size as u32;
        let value = args.next(size.max(4))? as u64 & eval::mask(width);
        let (signed, marked) =
            (sign_extend(value, width), self.flags.contains(&b'#') && value != 0);
        let (prefix, digits) = match conversion {
            b'u' => ("", value.to_string()),
            b'x' => (if marked { "0x" } else { "" }, format!("{value:x}")),
            b'X' => (if marked { "0X" } else { "" }, format!("{value:X}")),
            b'o' => ("", format!("{}{value:o}", if marked { "0" } else { "" })),
            _ => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
        };
        let digits = digits.trim_start_matches(|_| value == 0);
        let zeros = "0".repeat(self.precision.unwrap_or(1).saturating_sub(digits.len()));
        Ok(self.pad(prefix, (zeros + digits).as_bytes(), self.precision.is_none()))
    }

    fn float(&self, conversion: u8, args: &mut impl Arguments) -> Outcome<Vec<u8>> {
        let format = match self.length {
            b"L" if args.has_x87() => FloatFormat::X87,
            b"L" if args.word_bytes() == 8 => FloatFormat::Quad,
            _ => FloatFormat::Double,
        };
        let bits = args.next((format.width() / 8).into())?;
        let value =
            f64::from_bits(
                eval::float(FloatOp::Convert(FloatFormat::Double), format, &[bits], 64) as u64
            );
        let (magnitude, precision) = (value.abs(), self.precision.unwrap_or(6).min(2000));
        let mut body = match conversion.to_ascii_lowercase() {
            _ if !value.is_finite() => if value.is_nan() { "nan" } else { "inf" }.into(),
            b'f' => format!("{magnitude:.precision$}"),
            b'e' => with_exponent(scientific(magnitude, precision)),
            _ => shortest(magnitude, precision.max(1), self.flags.contains(&b'#')),
        };
        if conversion.is_ascii_uppercase() {
            body.make_ascii_uppercase();
        }
        Ok(self.pad(self.sign(value.is_sign_negative()), body.as_bytes(), value.is_finite()))
    }
}

fn scientific(value: f64, precision: usize) -> (String, i32) {
    let text = format!("{value:.precision$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.into(), exponent.parse().unwrap_or(0))
}

fn with_exponent((digits, exponent): (String, i32)) -> String {
    format!("{digits}e{exponent:+03}")
}

/// `%g`
fn shortest(value: f64, significant: usize, keep_zeros: bool) -> String {
    let trim = |digits: String| match keep_zeros || !digits.contains('.') {
        true => digits,
        false => digits.trim_end_matches('0').trim_end_matches('.').into(),
    };
    let (digits, exponent) = scientific(value, significant - 1);
    match usize::try_from(significant as i32 - 1 - exponent) {
        Ok(decimals) if exponent >= -4 => trim(format!("{value:.decimals$}")),
        _ => with_exponent((trim(digits), exponent)),
    }
}
