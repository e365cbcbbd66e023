//! Holds today's code against what each release recorded. See docs/development/compatibility.md.

#![cfg(test)]

mod commands;
mod json;
mod metrics;
mod program;
mod proto;
mod records;
mod rust_items;
mod scrape;
mod shapes;
mod words;
