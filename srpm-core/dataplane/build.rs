//! Compiles the eBPF programs.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=bpf");
    println!("cargo::rerun-if-env-changed=CLANG");
    compile("programs")?;
    compile("reflector")
}

fn compile(name: &str) -> Result<(), Box<dyn std::error::Error>> {
    let source = format!("bpf/{name}.c");
    let clang = env::var("CLANG").unwrap_or_else(|_| "clang".into());
    let target = match env::var("CARGO_CFG_TARGET_ENDIAN")?.as_str() {
        "big" => "bpfeb",
        _ => "bpfel",
    };
    let mut command = Command::new(&clang);
    command
        .args(["-target", target, "-mcpu=v3", "-O2", "-ffreestanding"])
        .args(["-Wall", "-Wextra", "-Werror", "-fno-stack-protector"])
        .args(["-c", &source, "-o"])
        .arg(Path::new(&env::var("OUT_DIR")?).join(format!("{name}.o")));
    // Debian keeps <asm/types.h> in a folder that clang does not search for this target.
    if let Ok(multiarch) = Command::new("cc").arg("-print-multiarch").output() {
        let folder = String::from_utf8(multiarch.stdout)?;
        command.arg(format!("-idirafter/usr/include/{}", folder.trim()));
    }
    let status = command
        .status()
        .map_err(|error| format!("cannot run {clang}: {error}; install clang, or set CLANG"))?;
    if !status.success() {
        return Err(format!("{clang} did not compile {source}").into());
    }
    Ok(())
}
