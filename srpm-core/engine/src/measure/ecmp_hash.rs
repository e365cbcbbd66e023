//! Predicts the hash by which Linux chooses among a label's next hops (`net/mpls/af_mpls.c`).
//!
//! It is Bob Jenkins's lookup3, with no secret: over the top four labels and, if the stack ends
//! among those, over the addresses and the protocol of the IP header.

use std::net::{IpAddr, Ipv6Addr};

use srpm_protocol::mpls::Label;

const HASHED_LABELS: usize = 4;
const IPV4_PROTOCOL: usize = 9;
const IPV6_NEXT_HEADER: usize = 6;

/// The hash of a packet, but for its destination.
pub(super) struct EcmpHash {
    of_labels: u32,
    /// The source and the protocol. `None` if the labels alone decide.
    ip: Option<(IpAddr, u32)>,
}

impl EcmpHash {
    /// `None` if it is not known how that `release` of Linux hashes the packet.
    pub(super) fn new(
        stack: &[Label],
        source: IpAddr,
        ip_packet: &[u8],
        release: &str,
    ) -> Option<Self> {
        let (mut of_labels, mut is_entropy) = (0, false);
        let mut reaches_ip = stack.len() <= HASHED_LABELS;
        for &label in stack.iter().take(HASHED_LABELS) {
            is_entropy |= label == Label::ENTROPY_INDICATOR;
            if label >= Label::FIRST_UNRESERVED {
                of_labels = lookup3(&[label.get()], of_labels);
                if is_entropy {
                    reaches_ip = false;
                    break;
                }
            }
        }
        // In IPv6 the protocol is that of the first header, so Router Alert changes it.
        let protocol = match source {
            _ if !reaches_ip => None,
            IpAddr::V4(_) => Some(*ip_packet.get(IPV4_PROTOCOL)?),
            IpAddr::V6(_) if !hashes_whole_ipv6_addresses(release) => return None,
            IpAddr::V6(_) => Some(*ip_packet.get(IPV6_NEXT_HEADER)?),
        };
        let ip = protocol.map(|protocol| (source, protocol.into()));
        Some(Self { of_labels, ip })
    }

    /// `None` for a destination of the other family.
    pub(super) fn to(&self, destination: IpAddr) -> Option<u32> {
        match (self.ip, destination) {
            (None, _) => Some(self.of_labels),
            (Some((IpAddr::V4(from), protocol)), IpAddr::V4(to)) => {
                Some(lookup3(&[from.into(), to.into(), protocol], self.of_labels))
            }
            (Some((IpAddr::V6(from), protocol)), IpAddr::V6(to)) => {
                let of_source = lookup3(&words(from), self.of_labels);
                Some(lookup3(&[protocol], lookup3(&words(to), of_source)))
            }
            _ => None,
        }
    }
}

/// Linux 6.5 and 6.1.43 changed the hash of an IPv6 address. Other releases may or may not have
/// been given that change.
fn hashes_whole_ipv6_addresses(release: &str) -> bool {
    let mut numbers = release.split(|it: char| !it.is_ascii_digit());
    let version: [u32; 3] = [(); 3].map(|()| numbers.next().unwrap_or("").parse().unwrap_or(0));
    version >= [6, 5, 0] || ([6, 1, 43]..[6, 2, 0]).contains(&version)
}

/// Linux reads them in the processor's byte order.
fn words(address: Ipv6Addr) -> [u32; 4] {
    let octets = address.octets();
    let (words, _) = octets.as_chunks();
    std::array::from_fn(|nth| u32::from_ne_bytes(words[nth]))
}

fn lookup3(key: &[u32], seed: u32) -> u32 {
    let start = 0xDEAD_BEEF_u32.wrapping_add(4 * key.len() as u32);
    let mut state = [start.wrapping_add(seed); 3];
    for (nth, block) in key.chunks(3).enumerate() {
        if nth > 0 {
            for (step, bits) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [this, next, last] = [step % 3, (step + 1) % 3, (step + 2) % 3];
                state[this] = state[this].wrapping_sub(state[last]) ^ state[last].rotate_left(bits);
                state[last] = state[last].wrapping_add(state[next]);
            }
        }
        for (sum, word) in state.iter_mut().zip(block) {
            *sum = sum.wrapping_add(*word);
        }
    }
    for (step, bits) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (this, other) = ((step + 2) % 3, state[(step + 1) % 3]);
        state[this] = (state[this] ^ other).wrapping_sub(other.rotate_left(bits));
    }
    state[2]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hash(stack: &[u32], source: &str, destination: &str, release: &str) -> Option<u32> {
        let stack = Vec::from_iter(stack.iter().filter_map(|&it| Label::new(it)));
        let hash = EcmpHash::new(&stack, source.parse().unwrap(), &[17; 40], release)?;
        hash.to(destination.parse().unwrap())
    }

    #[test]
    fn the_address_counts_only_under_at_most_four_labels_without_entropy() {
        let counts = |stack: &[u32]| {
            let to = |destination| hash(stack, "192.0.2.1", destination, "").unwrap();
            to("127.0.0.1") != to("127.0.0.2")
        };
        assert!(counts(&[16]) && counts(&[16, 17, 18, 19]) && counts(&[16, 0]));
        assert!(!counts(&[16, 17, 18, 19, 20]) && !counts(&[16, 7, 999]));
    }

    #[test]
    fn ipv6_is_predicted_only_on_a_release_whose_hash_is_known() {
        let is_known = |release| hash(&[16], "2001:db8::1", "::ffff:127.0.0.1", release).is_some();
        for release in [
            "6.1.43",
            "6.1.176",
            "6.5.0-9-generic",
            "6.12.38+deb13-amd64",
            "7.3.0",
        ] {
            assert!(is_known(release), "{release}");
        }
        for release in ["", "5.15.0", "6.1.42", "6.1.0-37-amd64", "6.4.16"] {
            assert!(!is_known(release), "{release}");
        }
        assert_eq!(hash(&[16], "2001:db8::1", "127.0.0.1", "7.3.0"), None);
    }
}
