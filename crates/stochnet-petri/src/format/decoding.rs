//! From the bytes of a file to its text. A wrong guess can garble a name, but not a number.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, or else the name of the encoding in which the bytes start and do not go on.
pub(super) fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => declared_encoding(bytes).unwrap_or(UTF_8),
    };
    if encoding == UTF_8 {
        // A byte that is no UTF-8 was most likely typed on Windows, as all may have been.
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
        return Ok(text);
    }
    match encoding.decode(bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(encoding.name()),
    }
}

/// Tools often declare a code page, and write UTF-8 all the same.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut letters, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    strays <= letters
}

/// The legacy encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let (_, after_key) = std::str::from_utf8(declaration)
        .ok()?
        .split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}
