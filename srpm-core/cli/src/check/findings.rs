//! What `check` found, as JSON and as text.

use std::fmt;

use serde::Serialize;

use crate::text::wrap;

const WIDTH: usize = 80;
/// The width of the verdict and the subject, which come before the text.
const INDENT: usize = 21;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Verdict {
    Ok,
    /// Measuring works, but with limitations.
    Warning,
    Failed,
}

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    verdict: Verdict,
    detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Findings {
    failures: usize,
    warnings: usize,
    findings: Vec<Finding>,
}

impl Findings {
    pub fn passed(&self) -> bool {
        self.failures == 0
    }

    pub fn warning(&mut self, check: &'static str, detail: impl Into<String>, fix: &str) {
        self.add(check, Verdict::Warning, detail.into(), Some(fix));
    }

    pub fn failed(&mut self, check: &'static str, detail: impl Into<String>, fix: &str) {
        self.add(check, Verdict::Failed, detail.into(), Some(fix));
    }

    /// Says that all is well, unless that check has found something.
    pub fn otherwise_ok(&mut self, check: &'static str, detail: impl Into<String>) {
        if self.findings.iter().all(|found| found.check != check) {
            self.add(check, Verdict::Ok, detail.into(), None);
        }
    }

    pub fn add(
        &mut self,
        check: &'static str,
        verdict: Verdict,
        detail: String,
        fix: Option<&str>,
    ) {
        self.failures += usize::from(verdict == Verdict::Failed);
        self.warnings += usize::from(verdict == Verdict::Warning);
        self.findings.push(Finding {
            check,
            verdict,
            detail,
            fix: fix.map(str::to_owned),
        });
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for found in &self.findings {
            let verdict = match found.verdict {
                Verdict::Ok => "ok",
                Verdict::Warning => "warning",
                Verdict::Failed => "FAILED",
            };
            let mut margin = format!("{verdict:8} {}", found.check);
            let fix = found.fix.as_ref().map(|fix| format!("Fix: {fix}"));
            let paragraphs = [&found.detail].into_iter().chain(&fix);
            for line in paragraphs.flat_map(|text| wrap(text, WIDTH - INDENT)) {
                writeln!(f, "{:INDENT$}{line}", std::mem::take(&mut margin))?;
            }
        }
        writeln!(
            f,
            "\nFailures: {}, warnings: {}",
            self.failures, self.warnings
        )
    }
}
