//! FRR's side: the modules, the file that loads them, and vtysh.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{fs, iter};

use srpm_engine::command::KEYWORD;
use srpm_view::summary::Modules;

use super::daemons_file::DaemonsFile;
use super::findings::{Findings, Verdict};
use crate::file;
use crate::socket::Location;

const DAEMONS: [&str; 5] = ["pathd", "zebra", "isisd", "ospfd", "ospf6d"];
const INSTALL: &str = "install srpm's package for this FRR, or `make install` from its source";

/// How the vtysh extension says that it has no build for the installed FRR.
const IDLE_IN_VTYSH: &str = "srpm: idle in vtysh: ";

pub fn is_installed() -> bool {
    Path::new("/usr/lib/frr/zebra").exists()
}

pub fn check_running(location: &Location, modules: &Modules, findings: &mut Findings) {
    let folder = location.frr_folder();
    let mut loaded = vec!["pathd"];
    for (daemon, is_connected) in [
        ("zebra", modules.zebra),
        ("isisd", modules.isisd),
        ("ospfd", modules.ospfd),
        ("ospf6d", modules.ospf6d),
    ] {
        if is_connected {
            loaded.push(daemon);
        } else if UnixStream::connect(folder.join(format!("{daemon}.vty"))).is_ok() {
            let detail = format!("{daemon} runs without srpm's module");
            findings.failed("modules", detail, &load_modules(location));
        } else if daemon == "zebra" {
            findings.failed("modules", "zebra does not run", "`systemctl restart frr`");
        }
    }
    findings.otherwise_ok("modules", format!("loaded in {}", loaded.join(", ")));
    // FRR can be started without this file, and only its next start depends on it.
    if let Ok(bytes) = read_daemons_file(location) {
        let file = DaemonsFile::parse(&bytes);
        daemons(location, &file, Verdict::Warning, findings);
    }
    vtysh(findings);
}

pub fn check_stopped(location: &Location, findings: &mut Findings) {
    let path = location.daemons_file();
    let bytes = read_daemons_file(location);
    let file = DaemonsFile::parse(bytes.as_deref().unwrap_or_default());
    match bytes {
        Ok(_) => daemons(location, &file, Verdict::Failed, findings),
        Err(error) => {
            let fix = match error.kind() {
                ErrorKind::PermissionDenied => "run this as root",
                _ => "restore it from FRR's package, or pick another instance with -N",
            };
            let detail = format!("cannot read {}: {error}", path.display());
            findings.failed("daemons", detail, fix);
        }
    }
    let is_there = |daemon: &&str| {
        let name = format!("{daemon}_srpm.so");
        let mut folders = module_folders(&file, daemon).into_iter();
        folders.any(|folder| folder.join(&name).exists())
    };
    let missing = Vec::from_iter(DAEMONS.into_iter().filter(|daemon| !is_there(daemon)));
    if !missing.is_empty() {
        let detail = format!("not installed for {}", missing.join(", "));
        findings.failed("modules", detail, INSTALL);
    }
    findings.otherwise_ok("modules", "installed");
    vtysh(findings);
}

/// With the lines that srpm's container image adds to it.
fn read_daemons_file(location: &Location) -> io::Result<Vec<u8>> {
    let own = file::read(&location.daemons_file())?;
    Ok(match file::read(Path::new("/usr/lib/srpm/daemons")) {
        Ok(added) => [own, added].join(&b'\n'),
        Err(_) => own,
    })
}

fn module_folders(file: &DaemonsFile, daemon: &str) -> Vec<PathBuf> {
    if let Some(folder) = file.module_folder(daemon) {
        return vec![folder.into()];
    }
    let architectures = fs::read_dir("/usr/lib").into_iter().flatten().flatten();
    let tops = iter::once("/usr/lib".into()).chain(architectures.map(|entry| entry.path()));
    tops.map(|top: PathBuf| top.join("frr/modules")).collect()
}

fn daemons(location: &Location, file: &DaemonsFile, verdict: Verdict, findings: &mut Findings) {
    let path = location.daemons_file();
    let path = path.display();
    if let Some((line, cause)) = file.misreading {
        let detail = format!("{path}:{line}: the line {cause}, so FRR's scripts misread it");
        let fix = "save it as UTF-8 with LF line ends, and without a byte-order mark";
        findings.add("daemons", verdict, detail, Some(fix));
    }
    if !file.starts("pathd") {
        let fix = format!("set `pathd=yes` in {path}, then `systemctl restart frr`");
        let detail = format!("{path} does not start pathd");
        findings.add("daemons", verdict, detail, Some(&fix));
    }
    let lacks =
        |daemon: &&str| (*daemon == "pathd" || file.starts(daemon)) && !file.loads_srpm(daemon);
    let lacking = Vec::from_iter(DAEMONS.into_iter().filter(lacks));
    if !lacking.is_empty() {
        let detail = format!("{path} does not load srpm into {}", lacking.join(", "));
        findings.add("daemons", verdict, detail, Some(&load_modules(location)));
    }
    findings.otherwise_ok("daemons", format!("{path} starts pathd and loads srpm"));
}

fn load_modules(location: &Location) -> String {
    let path = location.daemons_file();
    let path = path.display();
    format!("set `frr_global_options=\"-M srpm\"` in {path}, then `systemctl restart frr`")
}

fn vtysh(findings: &mut Findings) {
    match dry_run(&format!("{KEYWORD} responder stamp\n")) {
        Ok(output) if output.status.success() => {
            let said = String::from_utf8_lossy(&output.stderr);
            let idle = (said.lines()).find_map(|line| line.strip_prefix(IDLE_IN_VTYSH));
            if let Some((cause, fix)) = idle.and_then(|it| it.rsplit_once(": ")) {
                findings.failed("version", format!("srpm is idle: {cause}"), fix);
            } else {
                findings.otherwise_ok("vtysh", "knows srpm's commands");
            }
        }
        Ok(output) => {
            let said = [output.stdout, output.stderr].concat();
            let said = String::from_utf8_lossy(&said);
            match said.contains("Unknown command") {
                true => {
                    let detail = "does not know srpm's commands, so saving would drop its lines";
                    findings.failed("vtysh", detail, INSTALL);
                }
                false => findings.warning(
                    "vtysh",
                    said.trim(),
                    "if it lacks a permission, run this as root",
                ),
            }
        }
        Err(error) => {
            let detail = format!("cannot be run: {error}");
            findings.failed("vtysh", detail, "put FRR's vtysh on the PATH");
        }
    }
}

/// Makes vtysh parse a line without sending it to any daemon.
fn dry_run(line: &str) -> io::Result<Output> {
    let (input, mut feed) = io::pipe()?;
    feed.write_all(line.as_bytes())?;
    drop(feed);
    Command::new("vtysh")
        .args(["--dryrun", "--inputfile", "/proc/self/fd/0"])
        .stdin(Stdio::from(input))
        .output()
}
