//! The settings that a session runs without, because they cannot work on its kind of path, or with
//! its protocol or mode. Those that keep it from running are in `fit`.

use srpm_config::{
    Advertising, Clocks, CounterUnit, DEFAULT_PROFILE, Loss, Message, Mode, Padding, Profile,
    Protocol, ZeroSsid,
};

use super::{Ends, Subject};
use crate::{Ignored, Unfit};

/// Whether a line is set, and its words.
type Setting = (bool, &'static str);

#[derive(Default)]
struct List(Vec<Ignored>);

impl List {
    /// Each setting is listed once, under the first reason that applies.
    fn add(&mut self, applies: bool, why: Unfit, settings: &[&[Setting]]) {
        let is_new = |words: &&str| !self.0.iter().any(|it| it.settings.contains(words));
        let set = settings.iter().copied().flatten();
        let set = set.filter(|(is_set, _)| applies && *is_set);
        let settings = Vec::from_iter(set.map(|&(_, words)| words).filter(is_new));
        if !settings.is_empty() {
            self.0.push(Ignored { settings, why });
        }
    }
}

/// `profile` is as the operator set it.
pub(super) fn settings(
    subject: &Subject,
    (name, profile): (&str, &Profile),
    ends: &Ends,
) -> Vec<Ignored> {
    let mut list = List::default();
    add_for_method(&mut list, subject, profile, ends);
    add_for_results(&mut list, subject, profile);
    // The default profile serves every kind of session, so it is no mistake that it has these.
    if name != DEFAULT_PROFILE {
        let is_policy = matches!(subject, Subject::Policy { .. });
        list.add(!is_policy, Unfit::NoPolicy, &[&failover(profile)]);
        // `advertise one-way` also says whether any session's one-way delay may be judged.
        let unset = Advertising {
            one_way: profile.advertising.one_way,
            peak_anomaly: profile.advertising.peak_anomaly,
            ..Advertising::BUILT_IN
        };
        let advertising = [
            (profile.advertising != unset, "advertise"),
            (unset.peak_anomaly.is_some(), "anomaly min-max"),
        ];
        list.add(ends.link.is_none(), Unfit::NoLink, &[&advertising]);
        list.add(
            ends.link.is_none(),
            Unfit::CostWithoutLink,
            &[&[(profile.sets_cost, "cost")]],
        );
    }
    list.0
}

/// The settings that shape the probes.
fn add_for_method(list: &mut List, subject: &Subject, profile: &Profile, ends: &Ends) {
    let (stamp, rfc6374, unset) = (&profile.stamp, &profile.rfc6374, &Profile::BUILT_IN);
    let is_tree = *subject == Subject::Tree;
    let is_stamp = profile.protocol == Protocol::Stamp && !is_tree;
    let (is_looped, is_one_way) = (profile.mode.is_looped(), profile.mode == Mode::OneWay);

    let of_replies = [
        (stamp.zero_ssid == ZeroSsid::Stop, "stamp zero-ssid stop"),
        (stamp.location, "stamp location"),
        (stamp.timestamp_information, "stamp timestamp-information"),
        (stamp.class_of_service.is_some(), "stamp class-of-service"),
        (stamp.access_report.is_some(), "stamp access-report"),
    ];
    let of_reflector = [
        (profile.port != unset.port, "port"),
        (stamp.twamp_light, "stamp twamp-light"),
    ];
    let flow_label = (stamp.flow_label.is_some(), "flow-label");
    let padding = (stamp.padding == Padding::Random, "padding random");
    let of_packets = [
        (stamp.authentication.is_some(), "authentication"),
        (stamp.source_port.is_some(), "source-port"),
        (stamp.zero_checksum, "zero-checksum"),
        flow_label,
        padding,
    ];
    let of_stamp: [&[Setting]; 3] = [&of_packets, &of_reflector, &of_replies];
    let octets = rfc6374.counter_unit == CounterUnit::Octets;
    let of_data = [
        (octets, "rfc6374 counter-unit octets"),
        (rfc6374.traffic_class_only, "rfc6374 traffic-class-only"),
    ];
    let size = rfc6374.counter_size != unset.rfc6374.counter_size;
    let of_messages = [
        (rfc6374.message != Message::Combined, "rfc6374 message"),
        (size, "rfc6374 counter-size"),
    ];
    let way_back = [(ends.return_labels.is_some(), "return-labels")];

    list.add(is_tree, Unfit::Tree, &[&[(is_looped, "mode")]]);
    list.add(is_tree, Unfit::Tree, &of_stamp);
    let is_icmp = profile.protocol == Protocol::Icmp && !is_tree;
    list.add(is_icmp, Unfit::Icmp, &of_stamp);
    list.add(is_icmp, Unfit::Icmp, &[&of_messages, &of_data]);
    list.add(!is_stamp, Unfit::Rfc6374, &of_stamp);
    list.add(is_stamp, Unfit::Stamp, &[&of_messages, &of_data]);
    list.add(is_looped, Unfit::Looped, &[&of_reflector, &of_replies]);
    list.add(is_one_way && !is_stamp, Unfit::OverUdp, &[&way_back]);
    list.add(is_one_way, Unfit::NoReplies, &[&way_back, &of_replies]);
    list.add(stamp.twamp_light, Unfit::TwampLight, &[&of_replies]);
    list.add(profile.loss == Loss::Inferred, Unfit::NoData, &[&of_data]);
    list.add(profile.packet_size.is_none(), Unfit::NoSize, &[&[padding]]);
    let is_ipv4 = (ends.source.or(ends.destination)).is_some_and(|it| it.is_ipv4());
    list.add(is_ipv4, Unfit::Ipv4, &[&[flow_label]]);
}

/// The settings that act on the results.
fn add_for_results(list: &mut List, subject: &Subject, profile: &Profile) {
    let is_stamp = profile.protocol == Protocol::Stamp && *subject != Subject::Tree;
    let is_one_way = profile.mode == Mode::OneWay;
    let delay_bound = (profile.delay_anomaly.is_some(), "anomaly delay");
    let bounds = [
        delay_bound,
        (profile.loss_anomaly.is_some(), "anomaly loss"),
    ];
    list.add(is_stamp && is_one_way, Unfit::NoReplies, &[&bounds]);
    let has_no_delay =
        !is_stamp && profile.protocol != Protocol::Icmp && profile.rfc6374.message == Message::Loss;
    list.add(has_no_delay, Unfit::NoDelay, &[&[delay_bound]]);
    match subject {
        Subject::Link { .. } => {
            let (cost, unset) = (profile.cost, Profile::BUILT_IN.cost);
            let of_cost = [
                (cost.loss_penalty != unset.loss_penalty, "cost loss-penalty"),
                (cost.unmeasured.is_some(), "cost unmeasured"),
            ];
            list.add(!profile.sets_cost, Unfit::NoCost, &[&of_cost]);
            list.add(
                has_no_delay,
                Unfit::NoDelay,
                &[&[(profile.sets_cost, "cost")]],
            );
            let mode = [(is_one_way, "mode one-way")];
            let is_trusted = profile.advertising.one_way == Some(Clocks::Trusted);
            list.add(is_stamp, Unfit::ResultsElsewhere, &[&mode]);
            list.add(
                !is_trusted && !has_no_delay,
                Unfit::UntrustedClocks,
                &[&mode],
            );
        }
        Subject::Policy { .. } => {
            let failover @ [_, on_anomaly, to_fastest] = failover(profile);
            list.add(is_stamp && is_one_way, Unfit::NoReplies, &[&failover]);
            list.add(has_no_delay, Unfit::NoDelay, &[&[to_fastest]]);
            let has_bound = bounds.iter().any(|(is_set, _)| *is_set);
            list.add(!has_bound, Unfit::NoBound, &[&[on_anomaly]]);
        }
        _ => {}
    }
}

fn failover(profile: &Profile) -> [Setting; 3] {
    [
        (profile.failover.on_failure, "failover"),
        (profile.failover.on_anomaly, "failover on-anomaly"),
        (profile.failover.to_fastest.is_some(), "failover to-fastest"),
    ]
}
