//! The one place where the bytes of rule files and tables become UTF-8.
//!
//! A file without a mark is UTF-8 or Windows-1252, and its first byte outside ASCII decides which. Whatever then
//! contradicts that becomes a byte that is not UTF-8, for the reader to report at its line. So a file that mixes the
//! two is an error wherever the odd byte stands.

use crate::Diagnostic;

const NOT_UTF8: u8 = 0xff;
/// The characters of Windows-1252 from 0x80 to 0x9f, with `?` where it has none. The rest are Unicode's own.
const WINDOWS_1252: [char; 32] = [
    '€', '?', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '?', 'Ž', '?', '?', '‘', '’', '“', '”', '•', '–',
    '—', '˜', '™', 'š', '›', 'œ', '?', 'ž', 'Ÿ',
];
/// So many accented letters and signs in a row are a word in the code page of another script.
const FOREIGN_RUN: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Unseen,
    Ascii,
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    Windows1252,
}

/// Decodes one file, piece by piece.
#[derive(Debug, Default)]
pub struct Decoder {
    encoding: Encoding,
    /// The end of the last piece, which may be the start of a character.
    held: Vec<u8>,
    /// How many letters and signs outside ASCII have come in a row, in Windows-1252.
    run: usize,
    /// The first character that was read as Windows-1252.
    guessed: Option<char>,
}

impl Decoder {
    /// What to say of a byte that is not UTF-8 after decoding.
    pub const FAULT: &str = "this line is not in the encoding of the rest, or not in UTF-8, UTF-16 or Windows-1252";
    pub const CURE: &str = "save the file as UTF-8";

    /// Decodes the file's next piece, `text[start..]`, in place. UTF-8 is not copied.
    pub fn decode(&mut self, text: &mut Vec<u8>, start: usize, last: bool) {
        text.splice(start..start, self.held.drain(..));
        if self.encoding == Encoding::Unseen {
            if text.len() - start < 4 && !last {
                return self.held.extend(text.drain(start..));
            }
            let (encoding, mark) = match text[start..] {
                [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
                [0xff, 0xfe, ..] => (Encoding::Utf16 { big_endian: false }, 2),
                [0xfe, 0xff, ..] => (Encoding::Utf16 { big_endian: true }, 2),
                [1..0x80, 0, 1..0x80, 0, ..] => (Encoding::Utf16 { big_endian: false }, 0),
                [0, 1..0x80, 0, 1..0x80, ..] => (Encoding::Utf16 { big_endian: true }, 0),
                _ => (Encoding::Ascii, 0),
            };
            self.encoding = encoding;
            text.drain(start..start + mark);
        }
        if self.encoding == Encoding::Ascii && !text[start..].is_ascii() {
            let at = start + text[start..].iter().take_while(|byte| byte.is_ascii()).count();
            if text.len() - at < 4 && !last {
                return self.held.extend(text.drain(at..));
            }
            self.encoding = if starts_as_utf8(&text[at..]) { Encoding::Utf8 } else { Encoding::Windows1252 };
        }
        match self.encoding {
            Encoding::Utf16 { big_endian } => self.utf16(&text.split_off(start), big_endian, last, text),
            Encoding::Windows1252 => self.windows_1252(&text.split_off(start), last, text),
            _ => {}
        }
    }

    /// Says that the encoding of `file` was a guess, if it was.
    pub fn note(&self, file: &str) -> Option<Diagnostic> {
        let message = format!("{file} is not UTF-8, and is read as Windows-1252, with `{}` in it", self.guessed?);
        Some(Diagnostic::note(message).help("if that is the wrong character, save the file as UTF-8"))
    }

    fn utf16(&mut self, bytes: &[u8], big_endian: bool, last: bool, text: &mut Vec<u8>) {
        let unit = |&pair: &[u8; 2]| if big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) };
        let (mut units, odd) = bytes.as_chunks();
        if !last {
            if units.last().is_some_and(|pair| (0xd800..0xdc00).contains(&unit(pair))) {
                units = &units[..units.len() - 1];
            }
            self.held.extend_from_slice(&bytes[2 * units.len()..]);
        }
        for character in char::decode_utf16(units.iter().map(unit)) {
            push(character.ok(), text);
        }
        text.extend((last && !odd.is_empty()).then_some(NOT_UTF8));
    }

    fn windows_1252(&mut self, bytes: &[u8], last: bool, text: &mut Vec<u8>) {
        let end = if last { bytes.len() } else { bytes.len().saturating_sub(3) };
        self.held.extend_from_slice(&bytes[end..]);
        for (at, &byte) in bytes[..end].iter().enumerate() {
            self.run = if byte <= 0xa0 { 0 } else { self.run + 1 };
            if byte.is_ascii() {
                text.push(byte);
                continue;
            }
            let character = WINDOWS_1252.get(usize::from(byte - 0x80)).copied().unwrap_or(char::from(byte));
            let sound = character != '?' && self.run < FOREIGN_RUN && !starts_as_utf8(&bytes[at..]);
            self.guessed.get_or_insert(character);
            push(sound.then_some(character), text);
        }
    }
}

fn starts_as_utf8(bytes: &[u8]) -> bool {
    bytes[..bytes.len().min(4)].utf8_chunks().next().is_some_and(|chunk| !chunk.valid().is_empty())
}

#[inline]
fn push(character: Option<char>, text: &mut Vec<u8>) {
    match character {
        Some(character) if character.is_ascii() => text.push(character as u8),
        Some(character) => text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        None => text.push(NOT_UTF8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text, which must not depend on the size of the pieces.
    fn decoded(bytes: &[u8]) -> Option<String> {
        let in_pieces = |size| {
            let (mut decoder, mut text) = (Decoder::default(), Vec::new());
            for piece in bytes.chunks(size).chain([&[][..]]) {
                let start = text.len();
                text.extend_from_slice(piece);
                decoder.decode(&mut text, start, piece.is_empty());
            }
            String::from_utf8(text).ok()
        };
        assert!((1..8).all(|size| in_pieces(size) == in_pieces(100)));
        in_pieces(100)
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "ab Zoë €𝄞";
        for mark in ["", "\u{feff}"] {
            let marked = format!("{mark}{text}");
            assert_eq!(decoded(marked.as_bytes()).unwrap(), text);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decoded(&marked.encode_utf16().flat_map(unit).collect::<Vec<_>>()).unwrap(), text);
            }
        }
        assert_eq!(decoded(b"ab Zo\xeb \x80\x9f\xff").unwrap(), "ab Zoë €Ÿÿ");
    }

    #[test]
    fn mixed_and_foreign_bytes_are_never_text() {
        let cases: [&[u8]; 8] = [
            b"Zo\xeb, Zo\xc3\xab",
            b"Zo\xc3\xab, Zo\xeb",
            b"\xef\xbb\xbfZo\xeb",
            b"a\x81",
            b"\xbd\xbb\xb9\xa4\xb1\xf1",
            b"\xcc\xee\xf1\xea\xe2\xe0",
            b"\xff\xfea\0b",
            b"\xff\xfea\0\0\xd8",
        ];
        cases.iter().for_each(|bytes| assert_eq!(decoded(bytes), None, "{}", bytes.escape_ascii()));
    }
}
