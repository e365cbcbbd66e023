//! Generates the gRPC service from its .proto file, without `protoc`.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_imports(true).include_source_info(true);
    compiler.open_file("srpm/v1/srpm.proto")?;
    let for_reflection = Path::new(&env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(for_reflection, compiler.encode_file_descriptor_set())?;
    let generator = tonic_prost_build::configure().build_client(false);
    Ok(generator.compile_fds(compiler.file_descriptor_set())?)
}
