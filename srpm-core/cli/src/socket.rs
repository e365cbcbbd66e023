//! Where the console's socket is.

use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use crate::Failure;

const FRR_FOLDER: &str = "/var/run/frr";
const FRR_CONFIGURATION: &str = "/etc/frr";
const OWN_FOLDER: &str = "/run/srpm";
const FILE_NAME: &str = "srpm.sock";

#[derive(Clone, clap::Args)]
#[command(next_display_order = 100)]
pub struct Location {
    /// The instance to use, as with FRR's -N
    #[arg(short = 'N', long, global = true, value_parser = pathspace)]
    pathspace: Option<String>,
    /// The console's socket [default: /var/run/frr/[PATHSPACE/]srpm.sock for FRR,
    /// /run/srpm/[PATHSPACE/]srpm.sock for "srpm run"]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
}

/// No console took the connection.
#[derive(Debug)]
pub struct Unreachable {
    pub attempts: Vec<(PathBuf, io::Error)>,
}

impl Unreachable {
    pub fn is_forbidden(&self) -> bool {
        let mut errors = self.attempts.iter().map(|(_, error)| error.kind());
        errors.any(|kind| kind == io::ErrorKind::PermissionDenied)
    }
}

impl fmt::Display for Unreachable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "cannot reach the engine")?;
        for (path, error) in &self.attempts {
            writeln!(f, "  {}: {error}", path.display())?;
        }
        f.write_str(match self.is_forbidden() {
            true => "Run this as root, or as a member of the group frrvty.",
            false => "\"srpm check\" finds the cause; -N or --socket picks another instance.",
        })
    }
}

impl std::error::Error for Unreachable {}

/// `srpm-grpc.sock` for `srpm.sock`.
pub fn grpc_beside(console: &Path) -> PathBuf {
    let mut name = console.file_stem().unwrap_or_default().to_owned();
    name.push("-grpc.sock");
    console.with_file_name(name)
}

/// Checks a pathspace's name by FRR's own rule.
fn pathspace(name: &str) -> Result<String, &'static str> {
    if name.contains(['/', '.']) {
        return Err("a pathspace has no slashes or dots");
    }
    Ok(name.to_owned())
}

impl Location {
    /// The path for `srpm run` to listen on. The default one's folder is made.
    pub fn prepare(&self) -> Result<PathBuf, Failure> {
        if let Some(path) = &self.socket {
            return Ok(path.clone());
        }
        let folder = self.folder(OWN_FOLDER);
        fs::create_dir_all(&folder).map_err(|error| {
            let folder = folder.display();
            format!("cannot make {folder}: {error}; choose another place with --socket")
        })?;
        Ok(folder.join(FILE_NAME))
    }

    pub fn connect(&self) -> Result<UnixStream, Unreachable> {
        let mut attempts = Vec::new();
        for path in self.candidates() {
            match UnixStream::connect(&path) {
                Ok(console) => return Ok(console),
                Err(error) => attempts.push((path, error)),
            }
        }
        Err(Unreachable { attempts })
    }

    /// Where the sockets of FRR's daemons are.
    pub fn frr_folder(&self) -> PathBuf {
        let beside = self.socket.as_deref().and_then(Path::parent);
        beside.map_or_else(|| self.folder(FRR_FOLDER), Path::to_owned)
    }

    pub fn daemons_file(&self) -> PathBuf {
        self.folder(FRR_CONFIGURATION).join("daemons")
    }

    fn candidates(&self) -> Vec<PathBuf> {
        match &self.socket {
            Some(path) => vec![path.clone()],
            None => [FRR_FOLDER, OWN_FOLDER]
                .map(|top| self.folder(top).join(FILE_NAME))
                .into(),
        }
    }

    fn folder(&self, top: &str) -> PathBuf {
        Path::new(top).join(self.pathspace.as_deref().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_tries_frr_before_srpm_run() {
        let candidates = |name: Option<&str>| {
            let pathspace = name.map(str::to_owned);
            Location {
                pathspace,
                socket: None,
            }
            .candidates()
        };
        let plain = ["/var/run/frr/srpm.sock", "/run/srpm/srpm.sock"];
        assert_eq!(candidates(None), plain.map(Path::new));
        let named = ["/var/run/frr/r1/srpm.sock", "/run/srpm/r1/srpm.sock"];
        assert_eq!(candidates(Some("r1")), named.map(Path::new));
    }
}
