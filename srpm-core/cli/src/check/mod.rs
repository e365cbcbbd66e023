//! `srpm check`: what stands between this host and a working measurement, and the fix.

mod daemons_file;
mod engine;
mod findings;
mod frr;
mod host;

use srpm_engine::console::Status;

use crate::socket::Location;
use crate::{Failure, print, print_json};
use engine::Engine;
use findings::Findings;

pub fn run(location: &Location, json: bool) -> Result<Status, Failure> {
    let mut findings = Findings::default();
    let engine = reach(location, &mut findings)?;
    let modules = engine.as_ref().map(|it| it.summary.modules.as_ref());
    match modules {
        Some(Some(modules)) => frr::check_running(location, modules, &mut findings),
        None if frr::is_installed() => frr::check_stopped(location, &mut findings),
        _ => {}
    }
    host::mpls(
        engine.as_ref().is_some_and(Engine::uses_labels),
        &mut findings,
    );
    host::clock(&mut findings);
    match &engine {
        Some(engine) => engine.check(&mut findings),
        None => host::kernel_version(&mut findings),
    }
    match json {
        true => print_json(&findings)?,
        false => print(findings.to_string().as_bytes())?,
    }
    Ok(match findings.passed() {
        true => Status::Success,
        false => Status::Failure,
    })
}

fn reach(location: &Location, findings: &mut Findings) -> Result<Option<Engine>, Failure> {
    let Err(unreachable) = location.connect() else {
        return Engine::ask(location).map(|engine| {
            engine.introduce(findings);
            Some(engine)
        });
    };
    // Without permission to look, the other checks would give misleading results.
    if unreachable.is_forbidden() {
        return Err(unreachable.into());
    }
    let paths = unreachable.attempts.iter();
    let paths = Vec::from_iter(paths.map(|(path, _)| path.display().to_string()));
    let fix = match frr::is_installed() {
        true => {
            "mend what follows, then `systemctl restart frr`; if pathd does not start, its log \
             says why. Without FRR, `srpm run FILE`"
        }
        false => "start FRR with srpm's modules, or `srpm run FILE`",
    };
    let detail = format!("none listens at {}", paths.join(" or "));
    findings.failed("engine", detail, fix);
    Ok(None)
}
