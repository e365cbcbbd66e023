//! Where on an interface a program runs.

use rtnetlink::packet_route::tc::TcHeader;

use crate::IfIndex;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    Ingress,
    Egress,
}

/// Our position among other tools' programs and filters, any of which may stop a packet from
/// reaching the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// For a program that must see every packet, and consumes none.
    First,
    /// For a program that consumes packets.
    Last,
}

#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub hook: Hook,
    pub order: Order,
}

impl Place {
    pub const FIRST_ON_INGRESS: Self = Self {
        hook: Hook::Ingress,
        order: Order::First,
    };
    pub const FIRST_ON_EGRESS: Self = Self {
        hook: Hook::Egress,
        order: Order::First,
    };
    pub const LAST_ON_INGRESS: Self = Self {
        hook: Hook::Ingress,
        order: Order::Last,
    };
}

impl Hook {
    /// The header of a request about this hook's filters. An `ingress` qdisc treats both hooks as
    /// its single one.
    pub fn header(self, interface: IfIndex) -> TcHeader {
        // From `linux/pkt_sched.h`.
        let parent: u32 = match self {
            Self::Ingress => 0xFFFF_FFF2,
            Self::Egress => 0xFFFF_FFF3,
        };
        TcHeader {
            index: interface.0 as i32,
            parent: parent.into(),
            ..TcHeader::default()
        }
    }
}
