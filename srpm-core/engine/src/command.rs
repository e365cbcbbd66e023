//! The operator's commands, as vtysh's grammar and as a reference manual.

pub use srpm_config::CommandError;
pub use srpm_config::command::{
    Definition, KEYWORD, Kind, LSP_KEYWORD, definitions, reference, saved_text,
};
