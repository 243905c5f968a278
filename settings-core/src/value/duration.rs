//! Reads and writes durations.

use std::time::Duration;

use super::scalar::{ScaleError, scaled, without_exponent};

pub(crate) const EXPECTED: &str = "a duration such as 250ms, 1h 30m or PT5M";

/// The usual spellings of what [`parse`] reads, for JSON Schema.
pub(crate) const PATTERN: &str = concat!(
    r"^([0-9_.]+|[Pp][0-9_.WDTHMSwdthms]+|([0-9_.]+ *(nanos|nsec|ns|usec|us|µs|millis|msec|ms|",
    r"s(ec(ond)?s?)?|m(in(ute)?s?)?|h((ou)?rs?)?|d(ays?)?|w((ee)?ks?)?|months?|y((ea)?rs?)?) *)+)$",
);

const SECOND: u128 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DurationError {
    Invalid,
    Overflow,
    MinutesOrMonths,
    HoursOrMinutes,
}

impl DurationError {
    /// `text` is the duration, if it may be shown.
    pub fn hint(self, text: Option<&str>) -> Option<String> {
        let fields = text.filter(|it| it.len() < 12).and_then(|it| it.trim().split_once(':'));
        let short = |it: &str| it.parse::<u32>().map_or(it.to_owned(), |it| it.to_string());
        Some(match (self, fields.map(|(a, b)| (short(a), short(b)))) {
            (Self::Invalid, _) => return None,
            (Self::Overflow, _) => "it is too long to hold".to_owned(),
            (Self::MinutesOrMonths, _) => {
                "`M` is ambiguous: write `m` for minutes, or `month` for months".to_owned()
            }
            (Self::HoursOrMinutes, Some((a, b))) => format!(
                "it is ambiguous: write {a}h {b}m for hours and minutes, or {a}m {b}s for minutes and seconds"
            ),
            (Self::HoursOrMinutes, None) => {
                "it is ambiguous: write hours, minutes and seconds".to_owned()
            }
        })
    }
}

impl From<ScaleError> for DurationError {
    fn from(error: ScaleError) -> Self {
        match error {
            ScaleError::Invalid => Self::Invalid,
            ScaleError::Overflow => Self::Overflow,
        }
    }
}

pub(crate) fn parse(text: &str) -> Result<Duration, DurationError> {
    let text = text.trim();
    let nanos = if let Some(designators) = text.strip_prefix(['P', 'p']) {
        iso_8601(&designators.to_ascii_uppercase())?
    } else if let Some(plain) = without_exponent(text) {
        scaled(&plain, SECOND)?.0
    } else if text.contains(':') {
        clock(text)?
    } else if text.contains(char::is_alphabetic) {
        with_units(text)?
    } else {
        scaled(text, SECOND)?.0
    };
    let seconds = u64::try_from(nanos / SECOND).map_err(|_| DurationError::Overflow)?;
    Ok(Duration::new(seconds, (nanos % SECOND) as u32))
}

/// Reads `01:30:00.5`, with any days before it as .NET's `2.` or Python's `2 days, `.
fn clock(text: &str) -> Result<u128, DurationError> {
    let is_digits = |it: &str| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit());
    let is_sixtieths = |it: &str| {
        matches!(
            it.as_bytes(),
            [b'0'..=b'5', b'0'..=b'9'] | [b'0'..=b'5', b'0'..=b'9', b'.', _, ..]
        )
    };
    let (hours, minutes, seconds) = match Vec::from_iter(text.splitn(4, ':'))[..] {
        [first, second] if is_digits(first) && is_sixtieths(second) => {
            return Err(DurationError::HoursOrMinutes);
        }
        [hours, minutes, seconds]
            if minutes.len() == 2 && is_sixtieths(minutes) && is_sixtieths(seconds) =>
        {
            (hours, minutes, seconds)
        }
        _ => return Err(DurationError::Invalid),
    };
    let (days, hours) = [".", " days, ", " day, "]
        .iter()
        .find_map(|it| hours.split_once(it))
        .unwrap_or(("0", hours));
    if !is_digits(days) || !is_digits(hours) {
        return Err(DurationError::Invalid);
    }
    let fields = [(days, 86_400), (hours, 3600), (minutes, 60), (seconds, 1)];
    fields.into_iter().try_fold(0_u128, |total, (number, unit)| {
        total.checked_add(scaled(number, unit * SECOND)?.0).ok_or(DurationError::Overflow)
    })
}

/// Reads `1h 30m`. humantime knows the units; the sum is ours, in a type that cannot overflow.
fn with_units(mut rest: &str) -> Result<u128, DurationError> {
    let mut total: u128 = 0;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let end = after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len());
        let (unit, after) = after.split_at(end);
        if unit == "M" {
            return Err(DurationError::MinutesOrMonths);
        }
        let unit = humantime::parse_duration(&format!("1{}", unit.to_lowercase()))
            .map_err(|_| DurationError::Invalid)?;
        let (nanos, _) = scaled(number.trim(), unit.as_nanos())?;
        total = total.checked_add(nanos).ok_or(DurationError::Overflow)?;
        rest = after;
    }
    Ok(total)
}

/// Reads what follows the `P` of `P1DT2H`. Years and months have no fixed length, and are refused.
fn iso_8601(text: &str) -> Result<u128, DurationError> {
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    if text.is_empty() || text.ends_with('T') {
        return Err(DurationError::Invalid);
    }
    let date_units: &[(char, u128)] = &[('W', 604_800), ('D', 86_400)];
    let time_units: &[(char, u128)] = &[('H', 3600), ('M', 60), ('S', 1)];
    let mut total: u128 = 0;
    for (mut rest, units) in [(date, date_units), (time, time_units)] {
        for &(designator, seconds) in units {
            if let Some((number, after)) = rest.split_once(designator) {
                let (nanos, _) = scaled(number, seconds * SECOND)?;
                total = total.checked_add(nanos).ok_or(DurationError::Overflow)?;
                rest = after;
            }
        }
        if !rest.is_empty() {
            return Err(DurationError::Invalid);
        }
    }
    Ok(total)
}

/// Text that [`parse`] reads back exactly. It stops at days, since months and years vary.
pub(crate) fn format(duration: Duration) -> String {
    let units: [(&str, u128); 7] = [
        ("d", 86_400 * SECOND),
        ("h", 3600 * SECOND),
        ("m", 60 * SECOND),
        ("s", SECOND),
        ("ms", 1_000_000),
        ("us", 1000),
        ("ns", 1),
    ];
    let mut rest = duration.as_nanos();
    let mut parts = Vec::new();
    for (name, unit) in units {
        if rest >= unit {
            parts.push(format!("{}{name}", rest / unit));
            rest %= unit;
        }
    }
    if parts.is_empty() { "0s".to_owned() } else { parts.join(" ") }
}
