//! An eBPF array that is mapped into this process's memory.

use std::ops::Deref;
use std::os::fd::{AsFd, AsRawFd};
use std::ptr::{self, NonNull};
use std::{io, slice};

use aya::Ebpf;
use aya::maps::Map;

/// A structure that the kernel may write to at any time.
///
/// # Safety
/// It consists of atomic integers alone, and its size is a multiple of eight.
pub unsafe trait Atomics: Sync {}

pub struct Mapping<T: Atomics> {
    first: NonNull<T>,
    len: usize,
}

// SAFETY: the memory belongs to no thread, and `T` is `Sync`.
unsafe impl<T: Atomics> Send for Mapping<T> {}
// SAFETY: it hands out shared references alone.
unsafe impl<T: Atomics> Sync for Mapping<T> {}

impl<T: Atomics> Mapping<T> {
    /// The array `name` must have the flag `BPF_F_MMAPABLE`.
    pub fn new(object: &mut Ebpf, name: &str) -> io::Result<Self> {
        let unfit = || io::Error::other(format!("the eBPF object has no fitting array {name}"));
        let Some(Map::Array(array)) = object.take_map(name) else {
            return Err(unfit());
        };
        let info = array.info().map_err(super::explain)?;
        if info.value_size() as usize != size_of::<T>() {
            return Err(unfit());
        }
        let (len, fd) = (info.max_entries() as usize, array.fd().as_fd().as_raw_fd());
        let (size, access) = (len * size_of::<T>(), libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: a new mapping at an address of the kernel's choice touches no other memory.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, access, libc::MAP_SHARED, fd, 0) };
        match NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED) {
            Some(first) => Ok(Self { first, len }),
            None => Err(io::Error::last_os_error()),
        }
    }
}

impl<T: Atomics> Deref for Mapping<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the mapping holds `len` elements until it is dropped, and any bytes are a `T`.
        unsafe { slice::from_raw_parts(self.first.as_ptr(), self.len) }
    }
}

impl<T: Atomics> Drop for Mapping<T> {
    fn drop(&mut self) {
        // SAFETY: this is the range that `new` mapped, and no borrow of it is left.
        unsafe { libc::munmap(self.first.as_ptr().cast(), self.len * size_of::<T>()) };
    }
}
