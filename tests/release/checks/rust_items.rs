//! The public Rust items. The check is that each release's `items.rs` compiles.

// The records are never run. They keep old names, which may be deprecated, and name each function
// after what it uses.
#![allow(deprecated, unused, non_snake_case, mismatched_lifetime_syntaxes)]
#![allow(clippy::all)]

use crate::records::{releases, version};

/// A raw pointer, since a reference would coerce to another type.
macro_rules! fields {
    ($it:ident { $($name:tt: $type:ty),+ }) => {
        $(let _: *const $type = &raw const $it.$name;)+
    };
}

macro_rules! variants {
    ($it:ident: $enum:ident { $($name:ident $(($($tuple:tt)*))? $({$($named:tt)*})?),* }) => {
        $(variants!($it, $enum::$name $(($($tuple)*))? $({$($named)*})?);)*
    };
    ($it:ident, $enum:ident::$name:ident) => {
        let _ = [&$it, &$enum::$name];
    };
    ($it:ident, $enum:ident::$name:ident($($type:ty),*)) => {
        let make: fn($($type),*) -> _ = $enum::$name;
    };
    ($it:ident, $enum:ident::$name:ident { $($field:ident: $type:ty),* }) => {
        if let $enum::$name { $($field,)* .. } = &$it {
            $(let _: *const $type = $field;)*
        }
    };
}

macro_rules! compiled {
    ($($module:ident = $version:literal),+ $(,)?) => {
        const COMPILED: &[&str] = &[$($version),+];
        $(mod $module { include!(concat!("../", $version, "/items.rs")); })+
    };
}

compiled!(v0_1_0 = "0.1.0");

#[test]
fn the_items_of_every_release_are_compiled() {
    for release in releases() {
        let version = version(&release);
        assert!(COMPILED.contains(&version), "add {version} to `compiled!`");
    }
}
