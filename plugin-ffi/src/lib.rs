//! The bridge between FRR's pathd and the engine.
//!
//! Calls go one way, from FRR's thread into Rust, and no panic comes back. Text from the operator
//! crosses as bytes, since nothing makes it UTF-8.

mod log;
mod plugin;

use plugin::{Plugin, new_plugin};

#[cxx::bridge(namespace = "srpm")]
mod ffi {
    struct LogLine {
        /// As in syslog.
        priority: i32,
        text: String,
    }

    extern "Rust" {
        type Plugin;

        /// Starts no thread, so it may come before the daemon's fork. Call it once.
        fn new_plugin() -> Result<Box<Plugin>>;

        /// Starts the engine's thread, which inherits the caller's capabilities and signal mask.
        /// Returns why that failed, or nothing.
        fn start(&mut self, console_socket: &[u8], module_socket: &[u8]) -> String;
        /// Ends the engine, and waits for its thread.
        fn stop(&mut self);

        /// Returns why the line was refused, or nothing.
        fn configure(&mut self, line: &[u8]) -> String;
        fn running_config(&self) -> String;

        /// Readable while `take_log` has lines.
        fn log_fd(&self) -> i32;
        fn take_log(&self) -> Vec<LogLine>;
    }
}
