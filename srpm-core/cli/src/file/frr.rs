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
/// One more than the longest shape has, so that a longer line matches none.
const MAX_WORDS_COMPARED: usize = 6;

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
        let words = line.split_whitespace().skip_while(|&word| word == "no");
        let words = Vec::from_iter(words.take(MAX_WORDS_COMPARED));
        let first = words.first().copied().unwrap_or_default();
        // "interface eth0 peer ..." is a line of ours that lacks its first word.
        if matches!(words[..], ["int" | "interface", _, third, ..] if !matches!(third, "vrf" | "area"))
        {
            return false;
        }
        if let Some((block, _)) = self.block.filter(|&(_, outer)| indentation > outer) {
            return self.may_be_in(block, &words);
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
        (self.block).is_some_and(|(block, _)| self.may_be_in(block, &words))
    }

    /// A few of FRR's lines start with a word of ours, and are known by their shape.
    fn may_be_in(&self, block: &str, words: &[&str]) -> bool {
        match (block, words) {
            ("bfd", ["profile"] | ["profile", _])
            | ("segment-routing", ["policy", "color", _, "endpoint", _])
            | (_, [] | ["interface", ..] | ["session", "holdtime", _]) => true,
            (_, [first, ..]) => !resembles_keyword(first) && !self.own_words.contains(*first),
        }
    }
}

fn resembles_keyword(word: &str) -> bool {
    let word = String::from_iter(word.chars().take(2 * KEYWORD.len())).to_lowercase();
    word == "pm"
        || word.starts_with("per") && KEYWORD.starts_with(&word)
        || word.starts_with("perf")
        || strsim::levenshtein(&word, KEYWORD) <= MISSPELLING_DISTANCE
}
