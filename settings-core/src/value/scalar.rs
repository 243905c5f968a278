//! Reads booleans and numbers from raw text.

use std::cmp::Ordering;
use std::str::FromStr;

use super::tree::{Data, Style, Value};

pub(crate) fn boolean(text: &str) -> Option<bool> {
    let text = text.trim();
    let is_one_of = |words: [&str; 6]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_one_of(["true", "1", "yes", "on", "y", "t"]) {
        Some(true)
    } else {
        is_one_of(["false", "0", "no", "off", "n", "f"]).then_some(false)
    }
}

/// Any value of any of Rust's integer types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Integer {
    negative: bool,
    magnitude: u128,
}

pub(crate) enum NumberError {
    Invalid,
    /// A YAML number with a leading zero: octal in YAML 1.1, decimal in YAML 1.2.
    OctalOrDecimal,
}

impl Integer {
    pub fn parse(text: &str) -> Option<Self> {
        // Most are a few plain digits, which need no 128-bit arithmetic.
        if let Ok(plain) = text.parse::<u64>() {
            return Some(u128::from(plain).into());
        }
        let text = text.trim();
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (radix, digits) = match unsigned.as_bytes() {
            [b'0', b'x' | b'X', digits @ ..] => (16, digits),
            [b'0', b'o' | b'O', digits @ ..] => (8, digits),
            [b'0', b'b' | b'B', digits @ ..] => (2, digits),
            digits => (10, digits),
        };
        let mut magnitude: u128 = 0;
        for group in digits.split(|&byte| byte == b'_') {
            if group.is_empty() {
                return None;
            }
            for &byte in group {
                let digit = char::from(byte).to_digit(radix)?;
                magnitude = magnitude.checked_mul(radix.into())?.checked_add(digit.into())?;
            }
        }
        Some(Self { negative: negative && magnitude != 0, magnitude })
    }

    /// A whole number in a float's spelling, as Helm renders `1e+06`.
    pub fn parse_float(text: &str) -> Option<Self> {
        let plain = without_exponent(text);
        let (whole, fraction) = plain.as_deref().unwrap_or(text.trim()).split_once('.')?;
        let is_decimal =
            whole.ends_with(|c: char| c.is_ascii_digit()) && !whole.contains(char::is_alphabetic);
        Self::parse(whole).filter(|_| is_decimal && fraction.bytes().all(|it| it == b'0'))
    }

    pub fn to<T: TryFrom<u128> + TryFrom<i128>>(self) -> Option<T> {
        if self.negative {
            T::try_from(0_i128.checked_sub_unsigned(self.magnitude)?).ok()
        } else {
            T::try_from(self.magnitude).ok()
        }
    }

    pub fn approximate(self) -> f64 {
        if self.negative { -(self.magnitude as f64) } else { self.magnitude as f64 }
    }

    pub fn compare(self, other: Self) -> Ordering {
        match (self.negative, other.negative) {
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            _ => other.negative.cmp(&self.negative),
        }
    }
}

impl std::fmt::Display for Integer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.negative { "-" } else { "" }, self.magnitude)
    }
}

impl From<u128> for Integer {
    fn from(magnitude: u128) -> Self {
        Self { negative: false, magnitude }
    }
}

/// Reads an `f32` or `f64`. A finite number that is too large for the type is refused.
pub(crate) fn float<F: FromStr + Into<f64> + Copy>(text: &str) -> Option<F> {
    let text = text.trim();
    let sign = if text.starts_with('-') { "-" } else { "" };
    let parsed: F = text.parse().ok().or_else(|| {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let plain = if let Some(integer) = Integer::parse(text) {
            integer.magnitude.to_string()
        } else if [".inf", ".nan"].iter().any(|word| unsigned.eq_ignore_ascii_case(word)) {
            unsigned[1..].to_owned()
        } else {
            without_digit_separators(unsigned).filter(|plain| !plain.starts_with(['-', '+']))?
        };
        format!("{sign}{plain}").parse().ok()
    })?;
    let overflowed = parsed.into().is_infinite() && text.bytes().any(|byte| byte.is_ascii_digit());
    (!overflowed).then_some(parsed)
}

/// `text` without its underscores, each of which must stand between two digits.
pub(crate) fn without_digit_separators(text: &str) -> Option<String> {
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let mut separators = text.match_indices('_');
    separators
        .all(|(at, _)| is_digit(at.wrapping_sub(1)) && is_digit(at + 1))
        .then(|| text.replace('_', ""))
}

/// A decimal number such as `1.5e+06` without its exponent, exactly.
pub(crate) fn without_exponent(text: &str) -> Option<String> {
    /// Further than any integer's digits.
    const MAX_SHIFT: u16 = 400;
    let (number, exponent) = text.trim().split_once(['e', 'E'])?;
    let shift: i16 = exponent.parse().ok().filter(|it: &i16| it.unsigned_abs() <= MAX_SHIFT)?;
    let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|it| it.is_ascii_digit()) {
        return None;
    }
    let zeros = "0".repeat(shift.unsigned_abs().into());
    let padded = format!("0{zeros}{digits}{zeros}");
    let (whole, fraction) =
        padded.split_at((1 + zeros.len() + whole.len()).checked_add_signed(shift.into())?);
    Some(format!("{}{whole}.{fraction}", if number.starts_with('-') { "-" } else { "" }))
}

/// A decimal number times `unit`, rounded down, and whether that was exact. No floating point is
/// involved, so `0.1` of a billion is a hundred million.
pub(crate) fn scaled(number: &str, unit: u128) -> Result<(u128, bool), ScaleError> {
    let number = without_digit_separators(number).ok_or(ScaleError::Invalid)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    let mut digits = whole.bytes().chain(fraction.bytes());
    if whole.len() + fraction.len() == 0 || !digits.all(|byte| byte.is_ascii_digit()) {
        return Err(ScaleError::Invalid);
    }
    let mut exact = true;
    let part = fraction.bytes().rev().fold(0, |carry, byte| {
        let sum = carry + u128::from(byte - b'0') * unit;
        exact &= sum.is_multiple_of(10);
        sum / 10
    });
    let whole = if whole.is_empty() { Some(0) } else { whole.parse::<u128>().ok() };
    let total = whole.and_then(|whole| whole.checked_mul(unit)?.checked_add(part));
    Ok((total.ok_or(ScaleError::Overflow)?, exact))
}

pub(crate) enum ScaleError {
    Invalid,
    Overflow,
}

/// Whether `text` is a different number in octal than in decimal, and could be either.
fn is_octal_or_decimal(text: &str) -> bool {
    let digits = text.trim_start_matches(['-', '+']);
    digits.starts_with('0')
        && digits.bytes().all(|byte| matches!(byte, b'0'..=b'7' | b'_'))
        && digits.trim_start_matches(['0', '_']).len() > 1
}

/// Whether `text` has a zero that it would lose as a number, as `007` has.
pub(crate) fn has_leading_zero(text: &str) -> bool {
    matches!(text.trim().as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// A scalar's text, and what its source said that it is.
#[derive(Clone, Copy)]
pub(crate) struct Scalar<'a>(pub &'a str, pub Style);

impl Value {
    pub(crate) fn as_scalar(&self) -> Option<Scalar<'_>> {
        let Data::Scalar(text, style) = &self.data else { return None };
        Some(Scalar(text, *style))
    }

    pub(crate) fn integer(&self) -> Option<Integer> {
        self.as_scalar()?.integer().ok()
    }

    pub(crate) fn natural(&self) -> Option<Natural<'_>> {
        self.as_scalar().map(Scalar::natural)
    }
}

impl<'a> Scalar<'a> {
    /// The text, if it may be read as a number.
    pub fn numeral(self) -> Result<&'a str, NumberError> {
        match self {
            Self(text, Style::Integer) if is_octal_or_decimal(text) => {
                Err(NumberError::OctalOrDecimal)
            }
            Self(text, _) => Ok(text),
        }
    }

    pub fn integer(self) -> Result<Integer, NumberError> {
        Integer::parse(self.numeral()?).ok_or(NumberError::Invalid)
    }

    /// For a type that wants an integer, and so may take one that is spelt as a float.
    pub fn whole_number(self) -> Result<Integer, NumberError> {
        self.integer().or_else(|error| Integer::parse_float(self.0).ok_or(error))
    }

    pub fn float<F: FromStr + Into<f64> + Copy>(self) -> Result<F, NumberError> {
        float(self.numeral()?).ok_or(NumberError::Invalid)
    }

    /// What this is to a consumer that states no type: the type that its format gave it.
    pub fn natural(self) -> Natural<'a> {
        let Self(text, style) = self;
        let typed = match style {
            Style::Bool => boolean(text).map(Natural::Bool),
            Style::Integer => self.integer().ok().and_then(|integer| {
                let unsigned = integer.to().map(Natural::Unsigned);
                unsigned.or_else(|| integer.to().map(Natural::Signed))
            }),
            Style::Float => float(text).map(Natural::Float),
            Style::Text | Style::String | Style::Bytes => None,
        };
        typed.unwrap_or(Natural::Text(text))
    }
}

/// The bytes of a scalar whose style is [`Style::Bytes`].
pub(crate) fn bytes(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

/// What stands inside one pair of quotes that enclose all of `text`. JSON may have more of them.
pub(crate) fn in_quotes(text: &str) -> Option<&str> {
    let quote = text.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let inside = text[1..].strip_suffix(quote)?;
    (!inside.contains(quote) || inside.starts_with(['[', '{'])).then_some(inside)
}

/// Whether this is an address as Kubernetes puts it in a service's `NAME_PORT` variable.
pub(crate) fn is_service_address(text: &str) -> bool {
    matches!(text.split_once("://"), Some(("tcp" | "udp" | "sctp", address)) if address.parse::<std::net::SocketAddr>().is_ok())
}

pub(crate) enum Natural<'a> {
    Bool(bool),
    Unsigned(u128),
    Signed(i128),
    Float(f64),
    Text(&'a str),
}

/// One spelling for all paths that are equal, which they are if their components are.
pub(crate) fn plain_path(text: &str) -> Option<String> {
    let path = std::path::PathBuf::from_iter(std::path::Path::new(text).components());
    path.into_os_string().into_string().ok()
}
