//! The bridge between FRR's pathd and the engine.
//!
//! This is a static library with no Rust interface. The C++ in `frr-glue/pathd` links it into
//! `pathd_srpm.so`, and calls it through the `cxx` bridge below. The program `srpm-glue-sources`
//! prints the bridge's header.
//!
//! Calls go one way, from FRR's thread into Rust, and no panic comes back. When the engine has
//! log lines or new steering, it makes a descriptor readable, which FRR's event loop watches. Text
//! from the operator crosses as bytes, since nothing guarantees that it is UTF-8.
//!
//! pathd's module drives it in this order:
//!
//! ```cpp
//! auto plugin = srpm::new_plugin();                    // As the module loads, before the fork.
//! rust::String refusal = plugin->configure(line);      // For each line; empty if it is accepted.
//! plugin->start(console, grpc, modules, state_file);   // After the fork: starts the threads.
//!
//! plugin->set_policies(policies, candidates, labels);  // On a timer.
//! auto steering = plugin->take_steering();             // When steering_fd() is readable.
//! auto lists = plugin->computed_lists();               // Then too, and on the timer.
//! auto lines = plugin->take_log();                     // When log_fd() is readable.
//!
//! plugin->stop();                                      // As pathd ends.
//! ```

mod constraints;
mod log;
mod notify;
mod plugin;
mod policies;

use plugin::{Plugin, new_plugin};

#[cxx::bridge(namespace = "srpm")]
mod ffi {
    struct LogLine {
        /// As in syslog.
        priority: i32,
        text: String,
    }

    #[derive(Clone, Copy, PartialEq)]
    struct PolicyId {
        color: u32,
        ipv6: bool,
        /// An IPv4 address takes the first four bytes, and leaves the rest zero.
        endpoint: [u8; 16],
    }

    /// Owns the next `candidate_count` candidate rows.
    #[derive(Clone, PartialEq)]
    struct PolicyRow {
        id: PolicyId,
        /// Padded with zeros.
        name: [u8; 64],
        /// A value that is too large for a label means that there is none.
        binding_sid: u32,
        candidate_count: usize,
    }

    #[derive(Clone, Copy, Default, PartialEq)]
    struct MetricRow {
        is_defined: bool,
        is_bound: bool,
        is_required: bool,
        value: f32,
    }

    #[derive(Clone, Copy, Default, PartialEq)]
    struct ConstraintRow {
        /// By PCEP's metric type, from 1.
        metrics: [MetricRow; 21],
        /// PCEP's code, or 0.
        objective_function: u8,
        is_objective_function_required: bool,
        exclude_any: u32,
        include_any: u32,
        include_all: u32,
        bandwidth: f32,
    }

    /// Owns the next `label_count` labels. An unresolved path has none.
    #[derive(Clone, PartialEq)]
    struct CandidateRow {
        preference: u32,
        /// Padded with zeros.
        name: [u8; 64],
        best: bool,
        /// As RFC 9857 §8.4 numbers it; 0 for a configured path.
        protocol_origin: u8,
        /// pathd's text, padded with zeros: `ADDRESS:PORT` for a PCE.
        originator: [u8; 64],
        discriminator: u32,
        label_count: usize,
        /// It is dynamic, and no PCE holds it. Only then do the constraints count.
        is_ours_to_compute: bool,
        constraints: ConstraintRow,
    }

    struct ListRow {
        id: PolicyId,
        preference: u32,
        labels: Vec<u32>,
    }

    struct SteeringRow {
        id: PolicyId,
        /// The labels of pathd's best path. zebra is to have `stack` in their place.
        labels: Vec<u32>,
        stack: Vec<u32>,
        /// True if `stack` is another path, and false if it is the same path with a PSID.
        is_detour: bool,
    }

    extern "Rust" {
        type Plugin;

        /// Starts no thread, so it may come before the daemon's fork. Call it once.
        fn new_plugin() -> Result<Box<Plugin>>;

        /// Starts the engine's threads, which inherit the caller's capabilities and signal mask.
        /// Returns why that failed, or nothing.
        fn start(
            &mut self,
            console_socket: &[u8],
            grpc_socket: &[u8],
            module_socket: &[u8],
            state_file: &[u8],
        ) -> String;
        /// Ends the engine, and waits for its thread.
        fn stop(&mut self);

        /// Returns why the line was refused, or nothing.
        fn configure(&mut self, line: &[u8]) -> String;
        /// What the operator should hear of the line that was last accepted, or nothing.
        fn take_note(&mut self) -> String;
        fn running_config(&self) -> String;

        /// Takes all of pathd's policies, and tells the engine if they have changed.
        fn set_policies(
            &mut self,
            policies: &[PolicyRow],
            candidates: &[CandidateRow],
            labels: &[u32],
        );
        /// Readable while `take_steering` or `computed_lists` has changes. It is -1 once
        /// `take_steering` has found the engine gone.
        fn steering_fd(&self) -> i32;
        /// All the PSIDs and detours that data is to take: none without a running engine.
        fn take_steering(&mut self) -> Vec<SteeringRow>;

        /// All the lists that dynamic candidates are to have.
        fn computed_lists(&self) -> Vec<ListRow>;

        /// Readable while `take_log` has lines.
        fn log_fd(&self) -> i32;
        fn take_log(&self) -> Vec<LogLine>;
    }
}
