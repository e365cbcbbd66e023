//! Completes a plan: adapts its path to the profile's protocol and mode, or says why they do not
//! go together.

use std::net::IpAddr;
use std::sync::Arc;

use srpm_config::{Ecmp, Mode, Profile, Protocol, Service};
use srpm_protocol::mpls::Labels;

use super::{Ends, Path, Plan, Shortfall, Subject, ignored};
use crate::address::is_link_local;
use crate::{Facts, Hop, Idle, Uncounted, labels};

fn fit_icmp(path: &mut Path, profile: &Profile) -> Result<(), Idle> {
    let ends = &path.ends;
    let beyond = [
        (ends.link.is_none() && !path.hops.is_empty(), "labels"),
        (profile.mode != Mode::TwoWay, "this `mode`"),
        (profile.stamp.authentication.is_some(), "`authentication`"),
        (ends.return_labels.is_some(), "`return-labels`"),
        (ends.return_address.is_some(), "`return-address`"),
    ];
    path.counter = Err(Uncounted::Icmp);
    match beyond.iter().find(|(applies, _)| *applies) {
        Some((_, what)) => Err(Idle::BeyondIcmp(what)),
        None => Ok(()),
    }
}

impl Facts<'_> {
    pub(super) fn fit(self, mut path: Path, profile: &Profile) -> Result<Path, Idle> {
        match profile.protocol {
            Protocol::Rfc6374 => self.fit_rfc6374(&mut path, profile)?,
            Protocol::Stamp => self.fit_stamp(&mut path, profile)?,
            Protocol::Icmp => fit_icmp(&mut path, profile)?,
        }
        let is_looped_stamp = profile.protocol == Protocol::Stamp && profile.mode.is_looped();
        if !is_looped_stamp || path.ends.return_labels.is_none() {
            path.ends_mut().return_psid = None;
        }
        if profile.mode.is_looped() {
            path.counter = Err(Uncounted::Looped);
            path.ends_mut().shortfall = self.shortfall(&path);
            // The far end only forwards, so a PSID would sit in the middle of the stack.
            let ends = path.ends_mut();
            ends.psid.take_if(|_| ends.return_labels.is_some());
        }
        Ok(path)
    }

    /// A looped probe turns back where its labels end, while data goes on to the endpoint by IP. With
    /// PHP, the endpoint's Prefix SID takes it the rest of the way (draft-ietf-spring-stamp-srpm-mpls
    /// §6.2).
    fn shortfall(self, path: &Path) -> Option<Shortfall> {
        let (sids, &last) = (self.prefix_sids, path.labels.last()?);
        // A service's label belongs to the router at which the labels end.
        let destination = (path.ends.destination).filter(|_| path.ends.service.is_none())?;
        let (ends_at, closing_sid) = (sids.owner(last)?, sids.of(destination)?);
        let is_elsewhere = ends_at != destination
            && ends_at.is_ipv4() == destination.is_ipv4()
            && !self.topology.is_local(ends_at);
        let has_room =
            |hop: &Hop| Labels::new(hop.labels.iter().copied().chain([closing_sid])).is_ok();
        is_elsewhere.then(|| Shortfall {
            ends_at,
            closing_sid: Some(closing_sid)
                .filter(|_| sids.has_php(last) && path.hops.iter().all(has_room)),
        })
    }

    fn fit_rfc6374(self, path: &mut Path, profile: &Profile) -> Result<(), Idle> {
        let Ends {
            vrf,
            service,
            return_address,
            link,
            ..
        } = *path.ends;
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
            return Err(Idle::NeedsStamp(what));
        }
        if path.hops.is_empty() {
            return Err(Idle::RoutedRfc6374);
        }
        if profile.mode == Mode::Loopback && path.ends.return_labels.is_none() {
            let own_sid = self
                .prefix_sids
                .own_addresses()
                .find_map(|own| self.prefix_sids.of(own));
            let own_sid = own_sid.ok_or(Idle::NoWayBack)?;
            path.ends_mut().return_labels = Some(Box::new(own_sid.into()));
        }
        Ok(())
    }

    fn fit_stamp(self, path: &mut Path, profile: &Profile) -> Result<(), Idle> {
        let (ends, options) = (Arc::make_mut(&mut path.ends), &profile.stamp);
        if let Some(wanted) = &options.authentication {
            let chain = self.config.key_chains.get(&wanted.key_chain);
            if chain.and_then(|chain| chain.sending()).is_none() {
                return Err(Idle::NoSendingKey(wanted.key_chain.clone()));
            }
        }
        let asks_for_return = ends.return_labels.is_some() || ends.return_address.is_some();
        if options.twamp_light
            && profile.mode == Mode::TwoWay
            && (asks_for_return || options.authentication.is_some())
        {
            return Err(Idle::BeyondTwampLight);
        }
        if ends.return_address.is_some() && profile.mode != Mode::TwoWay {
            return Err(Idle::ReturnAddressWithoutReply);
        }
        let returns_by_ip = profile.mode == Mode::TwoWay && !asks_for_return;
        let is_global = ends.link.is_none() && ends.vrf.is_none() && ends.service.is_none();
        if matches!(profile.ecmp, Some(Ecmp::DestinationSweep(_))) && returns_by_ip && is_global {
            ends.sweep_return_sid = ends.source.and_then(|it| self.prefix_sids.of(it));
        }
        if !profile.mode.is_looped() {
            return Ok(());
        }
        if path.hops.is_empty() {
            return Err(Idle::RoutedLoopback);
        }
        // draft-ietf-spring-stamp-srpm-mpls §6.4.2.
        if matches!(ends.service, Some(Service::L2(_))) && ends.return_labels.is_none() {
            return Err(Idle::LoopedL2Service);
        }
        if ends.source.is_some_and(is_link_local) {
            return Err(Idle::LoopedLinkLocal);
        }
        if profile.mode == Mode::TimestampAndForward {
            let action = self.config.timestamp_and_forward;
            ends.action = Some(action.ok_or(Idle::NoOpcode)?);
        }
        Ok(())
    }

    pub(super) fn plan(
        self,
        subject: Subject,
        profile: &Option<String>,
        path: Result<Path, Idle>,
    ) -> Plan {
        let profile_name = profile.as_deref().unwrap_or(srpm_config::DEFAULT_PROFILE);
        let profile = self.config.profile(Some(profile_name));
        self.plan_with(subject, (profile_name, profile), path)
    }

    pub(super) fn plan_with(
        self,
        subject: Subject,
        (profile_name, profile): (&str, Option<&Arc<Profile>>),
        path: Result<Path, Idle>,
    ) -> Plan {
        let path = match profile {
            Some(_) if subject == Subject::Tree => path,
            Some(profile) => path.and_then(|path| self.fit(path, profile)),
            None => Err(Idle::NoProfile(profile_name.to_owned())),
        };
        let mut profile = profile.cloned().unwrap_or_default();
        let (clues, ignored) = path.as_ref().map_or(Default::default(), |path| {
            let ignored = ignored::settings(&subject, (profile_name, &profile), &path.ends);
            (self.clues(path), ignored.into())
        });
        if matches!(subject, Subject::Link { .. }) {
            Arc::make_mut(&mut profile).shorten_window_for_metrics();
        }
        if subject == Subject::Tree {
            // A tree can be measured in no other way (draft-ietf-mpls-rfc6374-sr-04 §8).
            let profile = Arc::make_mut(&mut profile);
            (profile.protocol, profile.mode) = (Protocol::Rfc6374, Mode::OneWay);
        }
        Plan {
            subject,
            profile_name: profile_name.into(),
            profile,
            path,
            clues,
            ignored,
        }
    }

    /// The address by which others know this router, in the family of `like` if that is given.
    pub(super) fn router_address(self, like: Option<IpAddr>, hops: &[Hop]) -> Result<IpAddr, Idle> {
        let is_egress = |index| hops.iter().any(|hop| hop.next_hop.interface == index);
        labels::router_address(self.topology, self.prefix_sids, like, is_egress)
            .ok_or(Idle::NoRouterAddress)
    }
}
