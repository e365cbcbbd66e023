//! Suits a path to its profile's protocol and mode, or says why it cannot be.

use srpm_config::{Mode, Profile, Protocol, Service};
use srpm_protocol::mpls::Labels;

use super::{Ends, Facts, Path};

impl Facts<'_> {
    pub(super) fn fit(self, mut path: Path, profile: &Profile) -> Result<Path, String> {
        match profile.protocol {
            Protocol::Rfc6374 => self.fit_rfc6374(&mut path, profile)?,
            Protocol::Stamp => self.fit_stamp(&mut path, profile)?,
        }
        if profile.mode.is_looped() {
            path.counter = Err("a loopback mode has no responder to count data");
            // The far end only forwards, so a PSID would sit in the middle of the stack.
            path.ends
                .psid
                .take_if(|_| path.ends.return_labels.is_some());
        }
        Ok(path)
    }

    fn fit_rfc6374(self, path: &mut Path, profile: &Profile) -> Result<(), String> {
        let Ends {
            vrf,
            service,
            return_address,
            link,
            ..
        } = path.ends;
        let needs_stamp = [
            (
                profile.mode == Mode::TimestampAndForward,
                "`mode timestamp-and-forward`",
            ),
            (profile.stamp.authentication.is_some(), "`authentication`"),
            (
                service.is_some() || (vrf.is_some() && link.is_none()),
                "a service or a VRF",
            ),
            (return_address.is_some(), "`return-address`"),
        ];
        if let Some((_, what)) = needs_stamp.iter().find(|(applies, _)| *applies) {
            return Err(format!("{what} needs `protocol stamp`"));
        }
        if path.hops.is_empty() {
            return Err("RFC 6374 needs a link or `labels`".to_owned());
        }
        if profile.mode == Mode::Loopback && path.ends.return_labels.is_none() {
            let own_sid = self
                .prefix_sids
                .own_addresses()
                .find_map(|own| self.prefix_sids.of(own));
            let own_sid = own_sid
                .ok_or("loopback mode needs `return-labels`, or a Prefix SID on this router")?;
            path.ends.return_labels = Some(Labels::from(own_sid));
        }
        Ok(())
    }

    fn fit_stamp(self, path: &mut Path, profile: &Profile) -> Result<(), String> {
        let (ends, options) = (&mut path.ends, &profile.stamp);
        if let Some(wanted) = &options.authentication {
            let chain = self.config.key_chains.get(&wanted.key_chain);
            if chain.and_then(|chain| chain.sending()).is_none() {
                return Err(format!(
                    "key chain {} has no key to send with",
                    wanted.key_chain
                ));
            }
        }
        let asks_for_return = ends.return_labels.is_some() || ends.return_address.is_some();
        if options.twamp_light
            && profile.mode == Mode::TwoWay
            && (asks_for_return || options.authentication.is_some())
        {
            return Err("TWAMP Light has no return path and no authentication".to_owned());
        }
        if ends.return_address.is_some() && profile.mode != Mode::TwoWay {
            return Err("`return-address` needs `mode two-way`".to_owned());
        }
        if !profile.mode.is_looped() {
            return Ok(());
        }
        if path.hops.is_empty() {
            return Err("a loopback mode needs a link or `labels`".to_owned());
        }
        // draft-ietf-spring-stamp-srpm-mpls §6.4.2.
        if matches!(ends.service, Some(Service::L2(_))) && ends.return_labels.is_none() {
            return Err("an L2 service in a loopback mode needs `return-labels`".to_owned());
        }
        if ends.source.is_some_and(super::is_link_local) {
            return Err(
                "a link-local address cannot be forwarded back; use `mode two-way`".to_owned(),
            );
        }
        if profile.mode == Mode::TimestampAndForward {
            let action = self.config.timestamp_and_forward;
            ends.action =
                Some(action.ok_or(
                    "this mode needs `performance-measurement timestamp-and-forward opcode`",
                )?);
        }
        Ok(())
    }
}
