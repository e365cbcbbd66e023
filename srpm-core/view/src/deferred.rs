//! An answer that takes too long for the engine's thread, and is worked out on the client's.

use std::fmt;

pub struct Deferred<T>(Box<dyn FnOnce() -> T + Send>);

impl<T> Deferred<T> {
    pub fn new(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(Box::new(work))
    }

    pub fn work_out(self) -> T {
        self.0()
    }
}

impl<T> fmt::Debug for Deferred<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Deferred")
    }
}
