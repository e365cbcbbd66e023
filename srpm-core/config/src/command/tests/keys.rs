//! Key chains, and keeping their secrets.

use super::*;

fn sending(config: &Config) -> Option<(u8, &[u8])> {
    let (id, secret) = config.key_chains["k"].sending()?;
    Some((id, secret.expose()))
}

#[test]
fn the_lowest_key_signs_unless_another_is_named() {
    let mut config = configured([
        "PM key-chain k key 10 hex 00fF1a",
        "PM key-chain k key 9 secret 00ff",
    ]);
    assert_eq!(sending(&config), Some((9, &b"00ff"[..])));
    enter(&mut config, "PM key-chain k send-key 10").unwrap();
    assert_eq!(sending(&config), Some((10, &[0, 0xff, 0x1a][..])));
    enter(&mut config, "no PM key-chain k key 10").unwrap();
    assert_eq!(sending(&config), None);
}

#[test]
fn the_running_configuration_holds_a_key_in_the_form_it_was_given() {
    assert_eq!(
        running(["PM key-chain k key 1 h 0A0b", "PM key-chain k key 2 s 0A0b"]),
        "PM key-chain k key 1 hex 0a0b\nPM key-chain k key 2 secret 0A0b\n"
    );
}

#[test]
fn debug_output_holds_no_secret() {
    let line = "PM key-chain k key 1 secret zzz";
    let text = format!("{:?} {:?}", parse(&spelt_out(line)), configured([line]));
    assert!(
        !text.contains("zzz") && !text.contains("122, 122"),
        "{text}"
    );
}

#[test]
fn a_refusal_repeats_no_secret() {
    let too_long = format!("PM key-chain k key 1 secret {}", "z".repeat(129));
    for (line, cause) in [
        (too_long.as_str(), "longer than 128 bytes"),
        ("PM key-chain k key 1 secret zzé", "may hold only ASCII"),
        ("PM key-chain k key 1 hex zz", "not pairs of hexadecimal"),
        ("PM key-chain k key 1 hex abc", "not pairs of hexadecimal"),
        ("PM key-chain k key 1 s two zz", "(word 8 of the line)"),
        ("no PM key-chain k key 1 s two zz", "(word 9 of the line)"),
        ("PM key-chain k key 1 zz", "expected hex or secret"),
        ("PM key-chain k key zz", "not a number from 1 to 255"),
        ("PM key-chain k zz", "expected key or send-key"),
        ("PM key-chain secret zz", "expected key or send-key"),
        ("PM profile secret zz", "unknown word"),
        ("PM interface hex profile zzé", "not a valid NAME"),
        (
            "PM responder stamp auth key-chain k zz",
            "expected tlvs-only",
        ),
    ] {
        let error = enter(&mut Config::default(), line).unwrap_err().to_string();
        assert!(error.contains(cause), "{line}: {error}");
        let leaks = ["zz", "é", "abc"].iter().any(|part| error.contains(part));
        assert!(!leaks, "{line}: {error}");
    }
}
