//! Ties a transmit timestamp to the packet that it belongs to.

/// Whose packet a transmit timestamp belongs to.
#[derive(Clone, Copy, Debug)]
pub enum Token {
    Probe {
        session: u32,
        sequence: u32,
        /// The probe may be queued until the next flush. The flag is lost when the token comes
        /// back.
        may_wait: bool,
    },
    /// The reflector's own token, of 63 bits at most.
    Reply(u64),
}

impl Token {
    pub(super) fn may_wait(self) -> bool {
        matches!(self, Self::Probe { may_wait: true, .. })
    }
}

const REPLY_BIT: u64 = 1 << 63;

impl From<Token> for u64 {
    fn from(token: Token) -> Self {
        match token {
            Token::Probe {
                session, sequence, ..
            } => Self::from(session) << 32 | Self::from(sequence),
            Token::Reply(token) => token | REPLY_BIT,
        }
    }
}

impl From<u64> for Token {
    fn from(bits: u64) -> Self {
        match bits & REPLY_BIT {
            0 => Self::Probe {
                session: (bits >> 32) as u32,
                sequence: bits as u32,
                may_wait: false,
            },
            _ => Self::Reply(bits & !REPLY_BIT),
        }
    }
}
