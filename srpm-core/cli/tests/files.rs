//! `srpm run --check` on files as people save them, and at its limits.

#![cfg(test)]

use std::path::Path;
use std::process::Command;
use std::{fs, thread};

/// 512 MiB, and seconds of processor time.
const CAPS: [&str; 2] = ["--as=536870912", "--cpu=60"];
const MAX_FILE_SIZE: usize = 64 << 20;

const CLEAN: &str = "\
performance-measurement profile fast interval 3.3
performance-measurement interface eth0 profile fast
performance-measurement session far destination 2001:db8::1
";

fn check_path(path: &Path) -> Result<String, String> {
    let mut srpm = Command::new("prlimit");
    srpm.args(CAPS)
        .args([env!("CARGO_BIN_EXE_srpm"), "run", "--check"]);
    let output = srpm.arg(path).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn check(bytes: impl AsRef<[u8]>) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.conf");
    fs::write(&path, bytes).unwrap();
    check_path(&path)
}

#[test]
fn layout_and_comments_change_nothing() {
    for text in [
        CLEAN.to_owned(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(' ', "\t"),
        CLEAN.replace('\n', " \n\n! one\n  # two\n\t"),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}\u{feff}{CLEAN}"),
    ] {
        assert_eq!(check(&text).as_deref(), Ok(CLEAN), "{text:?}");
    }
}

#[test]
fn utf16_is_read_in_either_order_with_or_without_a_mark() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes = Vec::from_iter(text.encode_utf16().flat_map(order));
            assert_eq!(check(bytes).as_deref(), Ok(CLEAN));
        }
    }
}

#[test]
fn a_legacy_code_page_passes_in_a_comment_and_not_in_a_name() {
    assert_eq!(
        check([b"! Z\xfcrich\n", CLEAN.as_bytes()].concat()).as_deref(),
        Ok(CLEAN)
    );
    let error = check(b"!\nperformance-measurement interface z\xfcrich\n").unwrap_err();
    assert!(error.contains("a.conf:2: interface"), "{error}");
}

#[test]
fn frr_lines_are_skipped() {
    let frr = "\
Building configuration...

Current configuration:
!
frr version 8.4.4
hostname r1
no ipv6 forwarding
!
interface eth0 vrf red
 description performance-measurement is on here
 link-params
  enable
 exit-link-params
exit
router isis core
 net 49.0000.0000.0001.00
bfd
 peer 192.0.2.1
 profile fast
";
    assert_eq!(
        check(format!("{frr}{CLEAN}line vty\nend\n")).as_deref(),
        Ok(CLEAN)
    );
    let indented = String::from_iter(CLEAN.lines().map(|line| format!(" {line}\n")));
    assert_eq!(check(format!("{frr}{indented}")).as_deref(), Ok(CLEAN));
}

#[test]
fn frr_lines_need_no_indentation() {
    let frr = "\
interface eth0
ip address 10.0.0.1/30
description the performance-measurement link
exit
router bgp 65001
 neighbor 192.0.2.2 remote-as 65001
address-family ipv4 unicast
network 192.0.2.1/32
exit-address-family
timers bgp 3 9
segment-routing
traffic-eng
segment-list direct
index 10 mpls label 16002
exit
policy color 1 endpoint 192.0.2.2
candidate-path preference 100 name a explicit segment-list direct
bfd
profile fast
receive-interval 50
";
    assert_eq!(check(format!("{frr}{CLEAN}")).as_deref(), Ok(CLEAN));
    for line in [
        "performance-measurment interface eth0",
        "profile fast interval 3.3",
        "policy color 1 endpoint 192.0.2.2",
        "responder stmap",
        "no responder stamp",
    ] {
        let error = check(format!("{frr}{line}\n")).unwrap_err();
        assert!(error.contains("a.conf:21: "), "{line}: {error}");
    }
    for text in ["description x\n", "interface eth0\nend\ndescription x\n"] {
        assert!(check(text).is_err(), "{text}");
    }
}

#[test]
fn a_line_of_ours_without_its_first_word_is_refused_in_any_block_of_frrs() {
    let frr = "\
router ospf6
 interface eth0 area 0.0.0.0
mpls ldp
session holdtime 15
segment-routing
 traffic-eng
  policy color 1 endpoint 192.0.2.2
";
    assert_eq!(check(format!("{frr}{CLEAN}")).as_deref(), Ok(CLEAN));
    for line in [
        "policy all",
        "policy color 1 endpoint 192.0.2.2 profile fast",
        " responder stamp",
        " interface eth0 peer 192.0.2.1",
    ] {
        let error = check(format!("{frr}{line}\n")).unwrap_err();
        assert!(error.contains("a.conf:8: "), "{line}: {error}");
    }
}

#[test]
fn a_misspelt_line_is_refused_with_its_number() {
    for line in [
        "performance-measurment interface eth0",
        " preformance-measurement interface eth0",
        " Performance-Measurement interface eth0",
        " PM interface eth0",
        "interface eth0 peer 192.0.2.1",
        "session far destination 192.0.2.1",
        "performance-measurement profile fast window 0",
        "show performance-measurement",
    ] {
        let error =
            check(format!("hostname r1\r\n\r\nrouter isis core\r\n{line}\r\n")).unwrap_err();
        assert!(error.contains("a.conf:4: "), "{line}: {error}");
    }
}

#[test]
fn what_is_no_file_is_refused_by_name() {
    let endless = check_path(Path::new("/dev/zero")).unwrap_err();
    assert_eq!(endless, "srpm: /dev/zero: the file is larger than 64 MiB\n");
    let missing = check_path(Path::new("no-such.conf")).unwrap_err();
    assert!(
        missing.starts_with("srpm: no-such.conf: No such file"),
        "{missing}"
    );
    let folder = check_path(Path::new("/")).unwrap_err();
    assert!(folder.starts_with("srpm: /: Is a directory"), "{folder}");
}

#[test]
fn a_pipe_is_read_to_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pipe");
    assert!(
        Command::new("mkfifo")
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    let pipe = path.clone();
    thread::spawn(|| fs::write(pipe, CLEAN));
    assert_eq!(check_path(&path).as_deref(), Ok(CLEAN));
}

#[test]
fn the_largest_file_is_read_within_the_cap_and_a_larger_one_is_refused() {
    let mut bytes = [CLEAN.as_bytes(), b"! \xfc"].concat();
    bytes.resize(MAX_FILE_SIZE, b'x');
    assert_eq!(check(&bytes).as_deref(), Ok(CLEAN));
    bytes.push(b'x');
    assert!(check(&bytes).unwrap_err().ends_with("larger than 64 MiB\n"));
}

#[test]
fn each_length_is_taken_at_its_limit_and_refused_past_it() {
    let tls = "grpc listen ::1 port 1 certificate /a private-key /b client-ca /";
    let named =
        |start: &'static str, used| move |n: usize| format!("{start}{}", "n".repeat(n - used));
    let stack = |n| format!("tree t labels {}", vec!["16"; n].join("/"));
    let padded = |n: usize| {
        format!(
            "{:1$}",
            "responder stamp",
            n - "performance-measurement ".len()
        )
    };
    let cases: [(&dyn Fn(usize) -> String, usize); 7] = [
        (&named("profile ", 0), 64),
        (&named("interface ", 0), 15),
        (&named("key-chain k key 1 secret ", 0), 128),
        (
            &named("bgp-ls local-as 1 neighbor ::1 remote-as 1 password ", 0),
            80,
        ),
        (&named(tls, 1), 255),
        (&stack, 16),
        (&padded, 4096),
    ];
    for (words, limit) in cases {
        let line = |length| format!("performance-measurement {}", words(length));
        assert_eq!(
            check(line(limit)).unwrap().trim_end(),
            line(limit).trim_end()
        );
        let error = check(line(limit + 1)).unwrap_err();
        let (_, cause) = error.split_once("a.conf:1: ").unwrap();
        let names_it = [format!("most {limit}"), format!("than {limit} ")];
        assert!(names_it.iter().any(|it| cause.contains(it)), "{error}");
    }
}
