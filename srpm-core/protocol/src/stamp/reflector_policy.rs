//! What the operator lets a reflector do.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Policy {
    /// Copy the sender's sequence number, and remember no one.
    pub stateless: bool,
    /// Answer a Location TLV with zeros.
    pub hide_location: bool,
    /// Reply with the request's DSCP, whatever a Class of Service TLV asks.
    pub refuse_dscp: bool,
}
