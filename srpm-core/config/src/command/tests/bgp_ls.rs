//! BGP-LS neighbours.

use super::*;

const NEIGHBOR: &str = "PM bgp-ls local-as 1 neighbor 192.0.2.9 remote-as 2";

#[test]
fn a_neighbor_is_known_by_its_address_alone() {
    let second = "PM bgp-ls local-as 4200000000 neighbor 192.0.2.9 remote-as 2";
    let with_defaults = format!("{second} hold-time 90 port 179");
    assert_eq!(running([NEIGHBOR, &with_defaults]), format!("{second}\n"));
    assert_eq!(
        running([second, &format!("no {NEIGHBOR}")]),
        format!("{second}\n")
    );
}

#[test]
fn an_instance_id_has_64_bits() {
    let config = configured(["PM bgp-ls instance-id 18446744073709551615"]);
    assert_eq!(config.bgp_ls.instance, u64::MAX);
}

#[test]
fn a_refusal_names_its_cause_and_no_password() {
    for (line, cause) in [
        (
            format!("{NEIGHBOR} password {}", "z".repeat(81)),
            "80 bytes",
        ),
        (format!("{NEIGHBOR} pass two zz"), "word 11 of the line"),
        (format!("{NEIGHBOR} port 1 password zzé"), "only ASCII"),
        (format!("{NEIGHBOR} source ::1"), "both be IPv4"),
        (format!("{NEIGHBOR} hold-time 2"), "3 to 65535"),
        ("PM bgp-ls router-id 0.0.0.0".into(), "router ID"),
        ("PM bgp-ls instance-id 18446744073709551616".into(), "0 to"),
    ] {
        let error = enter(&mut Config::default(), &line)
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{line}: {error}");
        assert!(!error.contains("zz"), "{line}: {error}");
    }
}
