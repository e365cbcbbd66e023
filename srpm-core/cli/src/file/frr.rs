//! Tells FRR's lines in an frr.conf from ours, and from misspellings of ours.

use srpm_engine::command::KEYWORD;

/// First words of FRR's top-level commands that indented lines may follow.
const BLOCKS: &str = "bfd int interface key l2vpn line mgmt mpls nexthop-group pbr-map pseudowire \
    route-map router rpki segment-routing vrf";

/// First words of its other top-level commands, and of those that end a block.
const SINGLE_LINES: &str = "access-list affinity-map agentx allow-external-route-update \
    allow-reserved-ranges banner bgp debug domainname dump enable end evpn exit exit-address-family \
    exit-vrf fpm frr hostname ip ipv6 log mac nhrp password pbr ptm-enable quit router-id service \
    terminal username vni vrrp zebra";

/// What vtysh prints before a running configuration.
const HEADINGS: [&str; 2] = ["Building configuration...", "Current configuration:"];

/// No word of FRR's is within this many edits of `KEYWORD`.
const MISSPELLING_DISTANCE: usize = 8;

#[derive(Default)]
pub struct Recognizer {
    /// The indentation of the line that opened the present block.
    block: Option<usize>,
}

impl Recognizer {
    /// Takes each line that is not blank or a comment, in order.
    pub fn owns(&mut self, line: &str) -> bool {
        let indentation = line.chars().take_while(|c| c.is_whitespace()).count();
        let mut words = line.split_whitespace().skip_while(|&word| word == "no");
        let first = words.next().unwrap_or_default();
        if self.block.is_some_and(|block| indentation > block) {
            return !resembles_keyword(first);
        }
        let listed = |list: &str| list.split(' ').any(|word| word == first);
        // "interface eth0 peer ..." is a line of ours that lacks its first word.
        let lacks_keyword =
            matches!(first, "int" | "interface") && words.nth(1).is_some_and(|word| word != "vrf");
        self.block = (listed(BLOCKS) && !lacks_keyword).then_some(indentation);
        self.block.is_some() || listed(SINGLE_LINES) || HEADINGS.contains(&line.trim())
    }
}

fn resembles_keyword(word: &str) -> bool {
    let word = String::from_iter(word.chars().take(2 * KEYWORD.len())).to_lowercase();
    word == "pm"
        || word.starts_with("per") && KEYWORD.starts_with(&word)
        || word.starts_with("perf")
        || strsim::levenshtein(&word, KEYWORD) <= MISSPELLING_DISTANCE
}
