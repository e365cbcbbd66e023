//! /etc/frr/daemons, a shell script of plain assignments.

use std::collections::HashMap;
use std::iter;
use std::str::Chars;

use srpm_engine::command::saved_text;

#[derive(Default)]
pub struct DaemonsFile {
    variables: HashMap<String, String>,
    /// The first line that the shell will not read as it was meant, and why.
    pub misreading: Option<(usize, Misreading)>,
}

/// Each text completes a sentence whose subject is the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Misreading {
    #[error("is in UTF-16")]
    Utf16,
    #[error("starts with a byte-order mark")]
    ByteOrderMark,
    #[error("has a carriage return")]
    CarriageReturn,
}

impl DaemonsFile {
    /// Reads what was meant, however the file was saved.
    pub fn parse(bytes: &[u8]) -> Self {
        let mut file = Self {
            misreading: misreading(bytes),
            ..Self::default()
        };
        let text = saved_text::decode(bytes);
        let text = String::from_iter(saved_text::lines(&text).flat_map(|(_, it)| [it, "\n"]));
        let mut rest = text.chars();
        while !rest.as_str().is_empty() {
            file.command(&mut rest);
        }
        file
    }

    /// Parses one assignment, or else skips a line.
    fn command(&mut self, rest: &mut Chars<'_>) {
        *rest = rest.as_str().trim_start().chars();
        let name = take_name(rest);
        if name == "export" {
            return;
        }
        let earlier = match (name, rest.as_str().as_bytes()) {
            ("", _) => None,
            (_, [b'=', ..]) => Some(""),
            (_, [b'+', b'=', ..]) => Some(self.value(name)),
            _ => None,
        };
        rest.find(|&it| it == earlier.map_or('\n', |_| '='));
        if let Some(earlier) = earlier {
            let value = earlier.to_owned() + &self.word(rest);
            self.variables.insert(name.to_owned(), value);
        }
    }

    /// Parses one word, without its quotes and with its variables filled in.
    fn word(&self, rest: &mut Chars<'_>) -> String {
        let (mut word, mut quote) = (String::new(), None);
        while let Some(character) = rest.next() {
            match (character, quote) {
                (' ' | '\t' | '\n' | ';', None) => break,
                ('"' | '\'', None) => quote = Some(character),
                _ if quote == Some(character) => quote = None,
                ('\\', None | Some('"')) => word.extend(rest.next().filter(|&it| it != '\n')),
                ('$', None | Some('"')) => {
                    let is_braced = rest.as_str().starts_with('{') && rest.next().is_some();
                    word += self.value(take_name(rest));
                    if is_braced {
                        rest.find(|&it| it == '}');
                    }
                }
                _ => word.push(character),
            }
        }
        word
    }

    pub fn starts(&self, daemon: &str) -> bool {
        daemon == "zebra" || !matches!(self.value(daemon), "" | "no" | "0")
    }

    pub fn loads_srpm(&self, daemon: &str) -> bool {
        let modules = [
            self.arguments(daemon, "-M"),
            self.arguments(daemon, "--module"),
        ];
        modules
            .concat()
            .iter()
            .any(|module| module.contains("srpm"))
    }

    pub fn module_folder(&self, daemon: &str) -> Option<&str> {
        self.arguments(daemon, "--moduledir").pop()
    }

    /// What follows each `option` on the daemon's command line.
    fn arguments(&self, daemon: &str, option: &str) -> Vec<&str> {
        let lists = ["frr_global_options", &format!("{daemon}_options")].map(|it| self.value(it));
        let mut words = lists.into_iter().flat_map(str::split_whitespace);
        let mut found = Vec::new();
        while let Some(word) = words.next() {
            found.extend(match word.strip_prefix(option) {
                Some("") => words.next(),
                Some(attached) if option.starts_with("--") => attached.strip_prefix('='),
                attached => attached,
            });
        }
        found
    }

    fn value(&self, name: &str) -> &str {
        self.variables.get(name).map_or("", String::as_str)
    }
}

fn take_name<'a>(rest: &mut Chars<'a>) -> &'a str {
    let text = rest.as_str();
    let after = text.trim_start_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
    *rest = after.chars();
    &text[..text.len() - after.len()]
}

/// The first line that the shell would misread, since it does not decode the file as we do.
fn misreading(bytes: &[u8]) -> Option<(usize, Misreading)> {
    let mut lines = iter::zip(1.., bytes.split(|&byte| byte == b'\n'));
    lines.find_map(|(number, line)| {
        // A comment is harmless, unless the file's lines end in bare CRs, which hide more lines in
        // it.
        let is_hidden = line.trim_ascii_end().contains(&b'\r');
        let mut words = line.split(|&byte| byte == b'#');
        let code = words.next().filter(|_| !is_hidden).unwrap_or(line);
        let cause = match code {
            _ if line.contains(&0) => Misreading::Utf16,
            _ if !code.contains(&b'=') => return None,
            [0xef, 0xbb, 0xbf, ..] => Misreading::ByteOrderMark,
            _ if code.contains(&b'\r') => Misreading::CarriageReturn,
            _ => return None,
        };
        Some((number, cause))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_module_is_found_however_it_is_written() {
        for text in [
            "frr_global_options=\"-M srpm\" # for all",
            "pathd_options='  -A 127.0.0.1 -M pcep -Msrpm'",
            "export pathd_options=--module=srpm\r\n",
            "pathd_options=\"-M srpm\"\npathd_options=\"$pathd_options -A ::1\"",
            "pathd_options=\"-M\"\npathd_options+=\" srpm\"",
            "# it's ours\nours='-M srpm'; pathd_options=\"-A ::1 ${ours}\"",
            "pathd_options=\"-A ::1 \\\n  -M srpm\"",
        ] {
            assert!(
                DaemonsFile::parse(text.as_bytes()).loads_srpm("pathd"),
                "{text}"
            );
        }
    }

    #[test]
    fn a_comment_another_daemon_or_an_overwritten_line_does_not_count() {
        for text in [
            "#frr_global_options=\"-M srpm\"",
            "pathd_options= -Msrpm",
            "zebra_options=\"-M srpm\"",
            "pathd_options=\"-M srpm\"\npathd_options=\"\"",
            "pathd_options=\"--moduledir /opt/srpm\" # -M srpm",
        ] {
            assert!(
                !DaemonsFile::parse(text.as_bytes()).loads_srpm("pathd"),
                "{text}"
            );
        }
    }

    #[test]
    fn what_the_shell_would_misread_is_understood_and_named_by_its_line() {
        let clean = "# Daemons\npathd=yes # on\n\nfrr_global_options=\"-M srpm\"\n";
        let utf16 = Vec::from_iter(clean.encode_utf16().flat_map(u16::to_le_bytes));
        let marked = |text: &str| format!("\u{feff}{text}").into_bytes();
        for (bytes, misreading) in [
            (clean.trim_end().into(), None),
            (clean.replace('\n', "\t\n\t").into(), None),
            ([b"# Z\xfcrich\r\n", clean.as_bytes()].concat(), None),
            (marked(clean), None),
            (marked(&clean[10..]), Some((1, Misreading::ByteOrderMark))),
            (
                clean.replace('\n', "\r\n").into(),
                Some((4, Misreading::CarriageReturn)),
            ),
            (
                clean.replace('\n', "\r").into(),
                Some((1, Misreading::CarriageReturn)),
            ),
            (utf16, Some((1, Misreading::Utf16))),
        ] {
            let (file, text) = (DaemonsFile::parse(&bytes), bytes.escape_ascii());
            assert!(file.starts("pathd") && file.loads_srpm("pathd"), "{text}");
            assert_eq!(file.misreading, misreading, "{text}");
        }
    }
}
