//! Tells FRR's lines in an frr.conf from ours, and from misspellings of ours.

use std::collections::BTreeSet;

use srpm_engine::command::{Definition, KEYWORD, definitions};

/// First words of FRR's top-level commands that open a block.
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

pub struct Recognizer {
    /// The first word and the indentation of the line that opened the present block. A block lasts
    /// until the next one or `end`, since `exit` may close only an inner block.
    block: Option<(&'static str, usize)>,
    /// The words that a line of ours starts with if it lacks `KEYWORD`, or is no configuration.
    own_words: BTreeSet<String>,
}

impl Recognizer {
    pub fn new() -> Self {
        let own_word = |definition: Definition| {
            let words = definition.syntax.split(' ');
            let mut words = words.skip_while(|&word| word == "no" || word == KEYWORD);
            words.next().map(str::to_owned)
        };
        Self {
            block: None,
            own_words: definitions().into_iter().filter_map(own_word).collect(),
        }
    }

    /// Takes each line that is not blank or a comment, in order.
    pub fn owns(&mut self, line: &str) -> bool {
        let indentation = line.chars().take_while(|c| c.is_whitespace()).count();
        let mut words = line.split_whitespace().skip_while(|&word| word == "no");
        let (first, third) = (words.next().unwrap_or_default(), words.nth(1));
        if self.block.is_some_and(|(_, outer)| indentation > outer) {
            return !resembles_keyword(first);
        }
        // "interface eth0 peer ..." is a line of ours that lacks its first word.
        if matches!(first, "int" | "interface") && third.is_some_and(|word| word != "vrf") {
            return false;
        }
        let find = |list: &'static str| list.split(' ').find(|&word| word == first);
        if let Some(word) = find(BLOCKS) {
            self.block = Some((word, indentation));
            return true;
        }
        self.block.take_if(|_| first == "end");
        if find(SINGLE_LINES).is_some() || HEADINGS.contains(&line.trim()) {
            return true;
        }
        // FRR ignores indentation, so a block's lines may stand at the margin too.
        self.block.is_some_and(|(block, _)| match (block, first) {
            ("bfd", "profile") => third.is_none(),
            ("segment-routing", "policy") => true,
            _ => !resembles_keyword(first) && !self.own_words.contains(first),
        })
    }
}

fn resembles_keyword(word: &str) -> bool {
    let word = String::from_iter(word.chars().take(2 * KEYWORD.len())).to_lowercase();
    word == "pm"
        || word.starts_with("per") && KEYWORD.starts_with(&word)
        || word.starts_with("perf")
        || strsim::levenshtein(&word, KEYWORD) <= MISSPELLING_DISTANCE
}
