//! The gRPC interface: names, numbers and types in the .proto file.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use prost_types::{DescriptorProto, EnumDescriptorProto};

use crate::records::assert_kept;

const FILE: &str = "srpm.proto";

#[test]
fn the_proto_file_declares_all_that_was_released() {
    let now = declarations(&todays_folder());
    assert_kept(|release| {
        let released = declarations(release);
        assert!(!released.is_empty());
        let missing = released.difference(&now);
        missing.map(|it| format!("missing: {it}")).collect()
    });
}

fn todays_folder() -> PathBuf {
    let crates = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../srpm-core")).unwrap();
    let folders = crates.map(|entry| entry.unwrap().path().join("proto/srpm/v1"));
    let found = Vec::from_iter(folders.filter(|folder| folder.join(FILE).exists()));
    let [folder] = found.try_into().expect("one crate holds the .proto file");
    folder
}

/// A line for each thing that a client relies on, on the wire or in generated code.
fn declarations(folder: &Path) -> BTreeSet<String> {
    // Imports come first.
    let file = protox::compile([FILE], [folder])
        .unwrap()
        .file
        .pop()
        .unwrap();
    let package = file.package();
    let mut lines = BTreeSet::from([format!("syntax {}", file.syntax())]);
    for service in &file.service {
        for it in &service.method {
            let stream = |is_stream| if is_stream { "stream " } else { "" };
            let input = [stream(it.client_streaming()), it.input_type()].concat();
            let output = [stream(it.server_streaming()), it.output_type()].concat();
            let name = [package, service.name(), it.name()].join(".");
            lines.insert(format!("rpc {name}({input}) returns ({output})"));
        }
    }
    add_types(package, &file.message_type, &file.enum_type, &mut lines);
    lines
}

fn add_types(
    scope: &str,
    messages: &[DescriptorProto],
    enums: &[EnumDescriptorProto],
    lines: &mut BTreeSet<String>,
) {
    for enumeration in enums {
        for it in &enumeration.value {
            let name = [scope, enumeration.name(), it.name()].join(".");
            lines.insert(format!("value {name} = {}", it.number()));
        }
    }
    for message in messages {
        let scope = [scope, message.name()].join(".");
        lines.insert(format!("message {scope}"));
        for it in &message.field {
            let (name, number, json) = (it.name(), it.number(), it.json_name());
            let kind = format!("{:?} {:?}{}", it.label(), it.r#type(), it.type_name());
            // An `optional` field is alone in a oneof of its own.
            let oneof = (it.oneof_index).map(|at| message.oneof_decl[at as usize].name());
            lines.insert(format!(
                "field {scope}.{name} = {number}: {kind}, JSON name {json}, oneof {oneof:?}"
            ));
        }
        add_types(&scope, &message.nested_type, &message.enum_type, lines);
    }
}
