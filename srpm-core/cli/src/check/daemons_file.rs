//! /etc/frr/daemons, a shell script of plain assignments.

use std::collections::HashMap;

pub struct DaemonsFile {
    variables: HashMap<String, String>,
}

impl DaemonsFile {
    pub fn parse(text: &str) -> Self {
        let mut file = Self {
            variables: HashMap::new(),
        };
        for line in text.lines() {
            let line = line.trim().trim_start_matches("export ");
            let Some((name, rest)) = line.split_once('=') else {
                continue;
            };
            let value = match rest.chars().next() {
                Some(quote @ ('"' | '\'')) => rest.split(quote).nth(1),
                _ => rest.split_whitespace().next(),
            };
            let (value, earlier) = (value.unwrap_or_default(), file.value(name).to_owned());
            let (name, value) = match name.strip_suffix('+') {
                Some(name) => (name, format!("{}{value}", file.value(name))),
                None => {
                    let value = value.replace(&format!("${{{name}}}"), &earlier);
                    (name, value.replace(&format!("${name}"), &earlier))
                }
            };
            file.variables.insert(name.to_owned(), value);
        }
        file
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
        ] {
            assert!(DaemonsFile::parse(text).loads_srpm("pathd"), "{text}");
        }
    }

    #[test]
    fn a_comment_another_daemon_or_an_overwritten_line_does_not_count() {
        for text in [
            "#frr_global_options=\"-M srpm\"",
            "zebra_options=\"-M srpm\"",
            "pathd_options=\"-M srpm\"\npathd_options=\"\"",
            "pathd_options=\"--moduledir /opt/srpm\" # -M srpm",
        ] {
            assert!(!DaemonsFile::parse(text).loads_srpm("pathd"), "{text}");
        }
    }
}
