//! Bytes to text: the one step that all formats share.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

pub(crate) struct DecodeError {
    pub message: &'static str,
    /// The text before the diagnostic, which gives its line and column.
    pub before: String,
}

const NOT_UNICODE: &str = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";

/// The text as it is in the file, line ends and any byte-order mark included.
pub(crate) fn decode_exactly(bytes: Vec<u8>) -> Result<(String, Encoding), DecodeError> {
    let failure = |message, before| DecodeError { message, before: normalise(before) };
    if matches!(
        bytes[..],
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..]
    ) {
        return Err(failure("this looks like UTF-32 text; save the file as UTF-8", String::new()));
    }
    let encoding = detect(&bytes);
    let mut text = match encoding {
        Encoding::Utf8 => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            String::from_utf8_lossy(valid).into_owned()
        }),
        Encoding::Utf16Le => utf16(&bytes, u16::from_le_bytes),
        Encoding::Utf16Be => utf16(&bytes, u16::from_be_bytes),
    }
    .map_err(|before| failure(NOT_UNICODE, before))?;
    if let Some(nul) = text.find('\0') {
        text.truncate(nul);
        return Err(failure(
            "this holds a NUL byte, so it is not text; save the file as UTF-8",
            text,
        ));
    }
    Ok((text, encoding))
}

/// The text with no byte-order mark, and with `\n` line ends.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, DecodeError> {
    decode_exactly(bytes).map(|(text, _)| normalise(text))
}

fn detect(bytes: &[u8]) -> Encoding {
    match bytes {
        [0xFF, 0xFE, ..] => return Encoding::Utf16Le,
        [0xFE, 0xFF, ..] => return Encoding::Utf16Be,
        _ => {}
    }
    // With no mark, UTF-16 shows in its ASCII characters: each has a zero on the same side.
    let start = &bytes[..bytes.len().min(512)];
    if !start.contains(&0) || !bytes.len().is_multiple_of(2) {
        return Encoding::Utf8;
    }
    let zeros = |side: usize| start.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if even.max(odd) * 8 < start.len() => Encoding::Utf8,
        (even, odd) if odd > even => Encoding::Utf16Le,
        _ => Encoding::Utf16Be,
    }
}

/// The error is the text up to the diagnostic.
fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        match decoded {
            Ok(c) => text.push(c),
            Err(_) => return Err(text),
        }
    }
    if odd.is_empty() { Ok(text) } else { Err(text) }
}

/// Drops byte-order marks and makes all line ends `\n`. A lone `\r` counts as one only in a file
/// that has no other kind; elsewhere it is the format's to judge.
pub(crate) fn normalise(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{FEFF}').len();
    text.drain(..marks);
    if !text.contains('\r') {
        text
    } else if text.contains('\n') {
        text.replace("\r\n", "\n")
    } else {
        text.replace('\r', "\n")
    }
}
