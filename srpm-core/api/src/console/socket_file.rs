//! A listening socket's entry in the file system.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::{UnixListener, UnixSocket};

const BACKLOG: u32 = 128;

/// Removes the socket's file when dropped, unless another socket has replaced it.
pub(crate) struct SocketFile {
    path: PathBuf,
    inode: u64,
}

pub(crate) fn bind(path: &Path) -> io::Result<(UnixListener, SocketFile)> {
    bind_afresh(path).map_err(|error| {
        let cause = format!("cannot listen on {}: {error}", path.display());
        io::Error::new(error.kind(), cause)
    })
}

fn bind_afresh(path: &Path) -> io::Result<(UnixListener, SocketFile)> {
    remove_stale(path)?;
    let socket = UnixSocket::new_stream()?;
    socket.bind(path)?;
    let file = SocketFile {
        path: path.to_owned(),
        inode: fs::symlink_metadata(path)?.ino(),
    };
    // No one can connect before `listen`, so the umask's mode is never in force.
    fs::set_permissions(path, Permissions::from_mode(0o770))?;
    Ok((socket.listen(BACKLOG)?, file))
}

fn remove_stale(path: &Path) -> io::Result<()> {
    let found = match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        other => other?,
    };
    if !found.file_type().is_socket() {
        let cause = "something that is not a socket is in the way";
        return Err(io::Error::new(ErrorKind::AlreadyExists, cause));
    }
    // A blocking connect would hang on a stopped process whose backlog is full.
    let probe = Socket::new(Domain::UNIX, Type::STREAM.nonblocking(), None)?;
    match probe.connect(&SockAddr::unix(path)?) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::new(
            ErrorKind::AddrInUse,
            "another process is listening there; stop it or choose another path",
        )),
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|found| found.ino() == self.inode) {
            // One that stays is replaced as stale at the next start.
            let _ = fs::remove_file(&self.path);
        }
    }
}
