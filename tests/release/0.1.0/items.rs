// Recorded from commit df7b921. Do not edit.
// It compiles while every item is as released. checks/rust_items.rs has the macros.

mod srpm_dataplane {
use srpm_dataplane::{Action, Activity, Address, Audience, Batch, Change, Channel, Count, Counters, Datagram, Exchange, Exchanged, Family, Frame, FrameCounter, FramePort, HardwareAddress, IfIndex, Interface, KernelReflector, LabelHop, LabelPort, LabelRoute, MAX_TCP_KEY_LENGTH, MemberPort, Membership, Neighbour, NeighbourState, Netlink, Outcomes, Passage, Received, ReceivedFrame, Route, RouteProtocol, Rules, Scope, SentStack, Service, Shortcut, ShortcutKey, Timer, Topology, TxField, UdpOptions, UdpPort, clock, privilege, routing_socket, scheduling, sysctl};
fn Action_has(it: Action) {
    fields!(it { opcode: u8, offset: u16, format: srpm_protocol::time::TimestampFormat, tai_offset: i32 });
    fn traits_0(it: Action) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Activity_has(it: Activity) {
    fields!(it { answered: u64, last_seen: srpm_protocol::time::Monotonic });
    fn traits_0(it: Activity) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Address_has(it: Address) {
    fields!(it { local: ipnet::IpNet, peer: Option<std::net::IpAddr> });
    fn traits_0(it: Address) -> impl Clone + Copy + Eq + From<ipnet::IpNet> + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Audience_has(it: Audience) {
    variants!(it: Audience { Neighbours, Others });
    fn traits_0(it: Audience) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Batch_has(it: Batch) {
    fn traits_0(it: Batch) -> impl Default + Send + Sync { it }
    const _: usize = Batch::CAPACITY;
    const _: usize = Batch::MAX_PAYLOAD;
    fn new() -> Batch { Batch::new() }
    fn iter_mut<'s>(a: &'s mut Batch) -> impl Iterator<Item = Received<'s>> { Batch::iter_mut(a) }
    fn frames<'s>(a: &'s Batch) -> impl Iterator<Item = ReceivedFrame<'s>> { Batch::frames(a) } }
fn Change_has(it: Change) {
    fields!(it { interfaces: bool, neighbours: bool, gateways: bool, labels: bool });
    fn traits_0(it: Change) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Channel_has(it: Channel) {
    fn traits_0(it: Channel) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    fn traits_1(it: FrameCounter) -> impl From<Channel> { it } }
fn Count_has(it: Count) {
    fields!(it { packets: u64, bytes: u64 });
    fn traits_0(it: Count) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Counters_has(it: Counters) {
    fn traits_0(it: Counters) -> impl Send + Sync { it }
    fn load() -> std::io::Result<Counters> { Counters::load() }
    fn allocate(a: &mut Counters) -> Option<Channel> { Counters::allocate(a) }
    fn release(a: &mut Counters, b: Channel) { Counters::release(a, b) }
    fn read(a: &Counters, b: Channel, c: Scope) -> std::io::Result<Count> { Counters::read(a, b, c) }
    fn set_colour(a: &mut Counters, b: Channel, c: Option<bool>) -> std::io::Result<()> { Counters::set_colour(a, b, c) }
    fn apply(a: &mut Counters, b: &Rules) -> std::io::Result<()> { Counters::apply(a, b) }
    fn attach(a: &mut Counters, b: impl IntoIterator<Item = IfIndex>) { Counters::attach(a, b) }
    fn is_attached(a: &Counters, b: IfIndex) -> bool { Counters::is_attached(a, b) }
    fn attach_error<'s>(a: &'s Counters, b: IfIndex) -> Option<&'s str> { Counters::attach_error(a, b) }
    fn take_snapshot(a: &mut Counters, b: Passage, c: &[u8]) -> Option<(Channel, u64)> { Counters::take_snapshot(a, b, c) }
    fn set_timestamp_and_forward(a: &mut Counters, b: Option<Action>, c: impl IntoIterator<Item = IfIndex>) -> std::collections::BTreeMap<IfIndex, String> { Counters::set_timestamp_and_forward(a, b, c) }
    fn timestamped(a: &Counters) -> u64 { Counters::timestamped(a) } }
fn Datagram_has<'a>(it: Datagram<'a>) {
    fields!(it { payload: &'a [u8], from: Option<std::net::IpAddr>, to: std::net::SocketAddr, interface: Option<IfIndex>, dscp: u8, flow_label: Option<u32> });
    fn traits_0<'a>(it: Datagram<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Exchange_has<'a>(it: Exchange<'a>) {
    fields!(it { interface: IfIndex, stack: Option<srpm_protocol::mpls::Stack<'a>>, request: &'a [u8], reply: &'a [u8], protocol: Exchanged, format: srpm_protocol::time::TimestampFormat, audience: Audience, out: IfIndex, to: HardwareAddress, labels: srpm_protocol::mpls::Encapsulation<'a> });
    fn traits_0<'a>(it: Exchange<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Exchanged_has(it: Exchanged) {
    variants!(it: Exchanged { Stamp { request: srpm_protocol::udp::UdpHeaders, ecn: u8, ttl: u8, reply: srpm_protocol::udp::UdpHeaders, repetition: srpm_protocol::stamp::Repetition }, Rfc6374Delay });
    fn traits_0(it: Exchanged) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Family_has(it: Family) {
    variants!(it: Family { V4, V6 });
    fn traits_0(it: Family) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    const fn of(a: std::net::IpAddr) -> Family { Family::of(a) } }
fn Frame_has<'a>(it: Frame<'a>) {
    fields!(it { interface: IfIndex, to: HardwareAddress, ether_type: u16, payload: &'a [u8], counter: Option<FrameCounter> });
    fn traits_0<'a>(it: Frame<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn FrameCounter_has(it: FrameCounter) {
    fields!(it { channel: Channel, field: Option<TxField> });
    fn traits_0(it: FrameCounter) -> impl Clone + Copy + Eq + From<Channel> + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn FramePort_has(it: FramePort) {
    fn traits_0(it: FramePort) -> impl Send { it }
    fn open() -> std::io::Result<FramePort> { FramePort::open() }
    fn use_nic_clocks(a: &mut FramePort, b: &std::collections::BTreeSet<IfIndex>) { FramePort::use_nic_clocks(a, b) }
    fn uses_nic_clock(a: &FramePort, b: IfIndex) -> bool { FramePort::uses_nic_clock(a, b) }
    fn send(a: &FramePort, b: &Frame<'_>, c: Option<u64>) -> std::io::Result<()> { FramePort::send(a, b, c) }
    fn queue(a: &FramePort, b: &Frame<'_>, c: u64) -> std::io::Result<()> { FramePort::queue(a, b, c) }
    fn flush(a: &FramePort, b: impl FnMut(u64, std::io::Error)) { FramePort::flush(a, b) }
    fn drain_departures(a: &FramePort, b: impl FnMut(u64, srpm_protocol::time::Departure)) { FramePort::drain_departures(a, b) }
    fn poll_ready(a: &FramePort, b: &mut std::task::Context<'_>) -> std::task::Poll<()> { FramePort::poll_ready(a, b) } }
fn HardwareAddress_has(it: HardwareAddress) {
    fn traits_0(it: HardwareAddress) -> impl Clone + Copy + Eq + From<[u8; 6]> + PartialEq + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    const _: HardwareAddress = HardwareAddress::EMPTY;
    fn new(a: &[u8]) -> Option<HardwareAddress> { HardwareAddress::new(a) }
    fn as_bytes<'s>(a: &'s HardwareAddress) -> &'s [u8] { HardwareAddress::as_bytes(a) } }
fn IfIndex_has(it: IfIndex) {
    fields!(it { 0: u32 });
    fn traits_0(it: IfIndex) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display + std::hash::Hash { it } }
fn Interface_has(it: Interface) {
    fields!(it { index: IfIndex, name: String, up: bool, loopback: bool, point_to_point: bool, no_arp: bool, mtu: u32, is_vrf: bool, vrf: Option<IfIndex>, membership: Option<Membership>, addresses: Vec<Address> });
    fn traits_0(it: Interface) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: IfIndex, b: impl Into<String>) -> Interface { Interface::new(a, b) }
    fn with_address(a: Interface, b: impl Into<Address>) -> Interface { Interface::with_address(a, b) } }
fn KernelReflector_has(it: KernelReflector) {
    fn traits_0(it: KernelReflector) -> impl Send { it }
    fn load() -> std::io::Result<KernelReflector> { KernelReflector::load() }
    fn sweep(a: &KernelReflector) { KernelReflector::sweep(a) }
    fn renew(a: &KernelReflector, b: srpm_protocol::time::Monotonic, c: &srpm_protocol::time::ClockState) { KernelReflector::renew(a, b, c) }
    fn set_rate_limit(a: &KernelReflector, b: srpm_protocol::rate_limit::RateLimit) { KernelReflector::set_rate_limit(a, b) }
    fn admits(a: &KernelReflector, b: Audience, c: srpm_protocol::rate_limit::RateLimit, d: srpm_protocol::time::Monotonic) -> bool { KernelReflector::admits(a, b, c, d) }
    fn set_overflows(a: &KernelReflector, b: u32) { KernelReflector::set_overflows(a, b) }
    fn take_outcomes(a: &KernelReflector) -> [Outcomes; 2] { KernelReflector::take_outcomes(a) }
    fn insert(a: &mut KernelReflector, b: ShortcutKey, c: &Exchange<'_>, d: &srpm_protocol::time::ClockState, e: impl FnOnce() -> bool) -> Option<Shortcut> { KernelReflector::insert(a, b, c, d, e) }
    fn update(a: &mut KernelReflector, b: &mut Shortcut, c: &Exchange<'_>, d: &srpm_protocol::time::ClockState, e: impl FnOnce() -> bool) -> Option<()> { KernelReflector::update(a, b, c, d, e) }
    fn arm(a: &KernelReflector, b: &Shortcut, c: srpm_protocol::stamp::Numbering) { KernelReflector::arm(a, b, c) }
    fn disarm(a: &KernelReflector, b: &Shortcut) -> srpm_protocol::stamp::Numbering { KernelReflector::disarm(a, b) }
    fn replied(a: &KernelReflector, b: &Shortcut, c: (u32, srpm_protocol::time::WallTime)) { KernelReflector::replied(a, b, c) }
    fn take_activity(a: &KernelReflector, b: &Shortcut) -> Option<Activity> { KernelReflector::take_activity(a, b) }
    fn remove(a: &mut KernelReflector, b: Shortcut) { KernelReflector::remove(a, b) }
    fn forget_links(a: &mut KernelReflector) { KernelReflector::forget_links(a) }
    fn detach_all(a: &mut KernelReflector) { KernelReflector::detach_all(a) }
    fn attach_errors<'s>(a: &'s KernelReflector) -> impl Iterator<Item = (IfIndex, &'s str)> { KernelReflector::attach_errors(a) } }
fn LabelHop_has(it: LabelHop) {
    fields!(it { interface: IfIndex, via: Option<std::net::IpAddr>, labels: srpm_protocol::mpls::Labels });
    fn traits_0(it: LabelHop) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn LabelPort_has(it: LabelPort) {
    fn traits_0(it: LabelPort) -> impl Send { it }
    const _: usize = LabelPort::MOST_UDP_PORTS;
    fn open() -> std::io::Result<LabelPort> { LabelPort::open() }
    fn open_for(a: Family) -> std::io::Result<LabelPort> { LabelPort::open_for(a) }
    fn set_udp_ports(a: &LabelPort, b: &[u16]) -> std::io::Result<()> { LabelPort::set_udp_ports(a, b) }
    fn receive(a: &LabelPort, b: &mut Batch) -> usize { LabelPort::receive(a, b) }
    fn poll_ready(a: &LabelPort, b: &mut std::task::Context<'_>) -> std::task::Poll<()> { LabelPort::poll_ready(a, b) }
    fn dropped(a: &LabelPort) -> u64 { LabelPort::dropped(a) } }
fn LabelRoute_has(it: LabelRoute) {
    fields!(it { protocol: RouteProtocol, ours: bool, next_hops: Vec<LabelHop> });
    fn traits_0(it: LabelRoute) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: RouteProtocol, b: Vec<LabelHop>) -> LabelRoute { LabelRoute::new(a, b) } }
const _: usize = MAX_TCP_KEY_LENGTH;
fn MemberPort_has(it: MemberPort) {
    fn traits_0(it: MemberPort) -> impl Send { it }
    fn open(a: IfIndex, b: Option<[u8; 6]>) -> std::io::Result<MemberPort> { MemberPort::open(a, b) }
    fn set_udp_ports(a: &MemberPort, b: &[u16]) -> std::io::Result<()> { MemberPort::set_udp_ports(a, b) }
    fn send(a: &MemberPort, b: &Frame<'_>, c: Option<u64>) -> std::io::Result<()> { MemberPort::send(a, b, c) }
    fn receive(a: &MemberPort, b: &mut Batch) -> usize { MemberPort::receive(a, b) }
    fn unwrapped<'a>(a: &ReceivedFrame<'a>) -> Option<(u16, ReceivedFrame<'a>)> { MemberPort::unwrapped(a) }
    fn drain_departures(a: &MemberPort, b: impl FnMut(u64, srpm_protocol::time::Departure)) { MemberPort::drain_departures(a, b) }
    fn poll_ready(a: &MemberPort, b: &mut std::task::Context<'_>) -> std::task::Poll<()> { MemberPort::poll_ready(a, b) }
    fn dropped(a: &MemberPort) -> u64 { MemberPort::dropped(a) } }
fn Membership_has(it: Membership) {
    fields!(it { bundle: IfIndex, standby: bool });
    fn traits_0(it: Membership) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Neighbour_has(it: Neighbour) {
    fields!(it { interface: IfIndex, address: std::net::IpAddr, hardware: HardwareAddress, state: NeighbourState, router: bool });
    fn traits_0(it: Neighbour) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: IfIndex, b: std::net::IpAddr, c: HardwareAddress) -> Neighbour { Neighbour::new(a, b, c) } }
fn NeighbourState_has(it: NeighbourState) {
    variants!(it: NeighbourState { Usable, Confirmed });
    fn traits_0(it: NeighbourState) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Netlink_has(it: Netlink) {
    fn traits_0(it: Netlink) -> impl Send + Sync { it }
    fn open() -> std::io::Result<Netlink> { Netlink::open() }
    fn topology<'s>(a: &'s Netlink) -> &'s Topology { Netlink::topology(a) }
    async fn changed(a: &mut Netlink) -> Change { Netlink::changed(a).await }
    fn resolve(a: &Netlink, b: IfIndex, c: std::net::IpAddr) { Netlink::resolve(a, b, c) }
    fn solicit_link_local(a: &Netlink, b: IfIndex) { Netlink::solicit_link_local(a, b) }
    fn find_gateways(a: &Netlink, b: impl IntoIterator<Item = IfIndex>) { Netlink::find_gateways(a, b) }
    fn install_pop_route(a: &Netlink, b: srpm_protocol::mpls::Label) { Netlink::install_pop_route(a, b) }
    fn remove_pop_route(a: &Netlink, b: srpm_protocol::mpls::Label) { Netlink::remove_pop_route(a, b) } }
fn Outcomes_has(it: Outcomes) {
    fields!(it { replied: u64, rate_limited: u64 });
    fn traits_0(it: Outcomes) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Passage_has(it: Passage) {
    variants!(it: Passage { Received, Sent });
    fn traits_0(it: Passage) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Received_has<'a>(it: Received<'a>) {
    fields!(it { payload: &'a mut [u8], truncated: bool, source: std::net::SocketAddr, destination: std::net::IpAddr, multicast: bool, interface: IfIndex, ttl: u8, tos: u8, flow_label: Option<u32>, timestamp: srpm_protocol::time::Timestamp });
    fn traits_0<'a>(it: Received<'a>) -> impl Send + Sync + std::fmt::Debug { it } }
fn ReceivedFrame_has<'a>(it: ReceivedFrame<'a>) {
    fields!(it { packet: &'a [u8], truncated: bool, interface: IfIndex, from: HardwareAddress, timestamp: srpm_protocol::time::Timestamp });
    fn traits_0<'a>(it: ReceivedFrame<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Route_has(it: Route) {
    fields!(it { interface: IfIndex, next_hop: std::net::IpAddr, labels: srpm_protocol::mpls::Labels, source: std::net::IpAddr });
    fn traits_0(it: Route) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn find(a: std::net::IpAddr, b: std::net::IpAddr) -> Option<Route> { Route::find(a, b) } }
fn RouteProtocol_has(it: RouteProtocol) {
    fields!(it { 0: u8 });
    fn traits_0(it: RouteProtocol) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    const _: RouteProtocol = RouteProtocol::SRPM;
    const _: RouteProtocol = RouteProtocol::ISIS;
    const _: RouteProtocol = RouteProtocol::OSPF;
    const _: RouteProtocol = RouteProtocol::PATHD; }
fn Rules_has(it: Rules) {
    fields!(it { links_sent: std::collections::BTreeMap<IfIndex, Channel>, links_received: std::collections::BTreeMap<IfIndex, Channel>, psids_received: std::collections::BTreeMap<srpm_protocol::mpls::Label, Channel>, local_labels: std::collections::BTreeSet<srpm_protocol::mpls::Label>, stacks_sent: std::collections::HashMap<SentStack, Channel>, oam_ports: std::collections::BTreeSet<u16>, stamp_ports: std::collections::BTreeSet<u16>, services: std::collections::BTreeMap<Channel, Service> });
    fn traits_0(it: Rules) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Scope_has(it: Scope) {
    fields!(it { class: Option<u8>, colour: Option<bool> });
    fn traits_0(it: Scope) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn SentStack_has(it: SentStack) {
    fields!(it { labels: srpm_protocol::mpls::Labels, interface: Option<IfIndex>, next_hop: Option<HardwareAddress> });
    fn traits_0(it: SentStack) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::hash::Hash { it } }
fn Service_has(it: Service) {
    variants!(it: Service { L3, L2 });
    fn traits_0(it: Service) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Shortcut_has(it: Shortcut) {
    fn traits_0(it: Shortcut) -> impl Send + Sync { it }
    fn to(a: &Shortcut) -> HardwareAddress { Shortcut::to(a) } }
fn ShortcutKey_has(it: ShortcutKey) {
    fn traits_0(it: ShortcutKey) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    fn stamp(a: &srpm_protocol::stamp::SessionKey) -> ShortcutKey { ShortcutKey::stamp(a) }
    fn rfc6374(a: IfIndex, b: HardwareAddress, c: &[u8]) -> Option<ShortcutKey> { ShortcutKey::rfc6374(a, b, c) } }
fn Timer_is_one_type(it: Timer) -> srpm_dataplane::clock::Timer { it }
fn Topology_has(it: Topology) {
    fn traits_0(it: Topology) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn interfaces<'s>(a: &'s Topology) -> impl Iterator<Item = &'s Interface> { Topology::interfaces(a) }
    fn interface<'s>(a: &'s Topology, b: IfIndex) -> Option<&'s Interface> { Topology::interface(a, b) }
    fn interface_named<'s>(a: &'s Topology, b: &str) -> Option<&'s Interface> { Topology::interface_named(a, b) }
    fn members<'s>(a: &'s Topology, b: IfIndex) -> impl Iterator<Item = &'s Interface> { Topology::members(a, b) }
    fn is_local(a: &Topology, b: std::net::IpAddr) -> bool { Topology::is_local(a, b) }
    fn is_local_in(a: &Topology, b: std::net::IpAddr, c: Option<IfIndex>) -> bool { Topology::is_local_in(a, b, c) }
    fn neighbour<'s>(a: &'s Topology, b: IfIndex, c: std::net::IpAddr) -> Option<&'s Neighbour> { Topology::neighbour(a, b, c) }
    fn neighbours<'s>(a: &'s Topology, b: IfIndex) -> impl Iterator<Item = &'s Neighbour> { Topology::neighbours(a, b) }
    fn gateways<'s>(a: &'s Topology, b: IfIndex) -> &'s [std::net::IpAddr] { Topology::gateways(a, b) }
    fn label_route<'s>(a: &'s Topology, b: srpm_protocol::mpls::Label) -> Option<&'s LabelRoute> { Topology::label_route(a, b) }
    fn label_routes<'s>(a: &'s Topology) -> impl Iterator<Item = (srpm_protocol::mpls::Label, &'s LabelRoute)> { Topology::label_routes(a) }
    fn drops_labelled_packets(a: &Topology, b: IfIndex) -> bool { Topology::drops_labelled_packets(a, b) }
    fn pop_route_failure<'s>(a: &'s Topology, b: srpm_protocol::mpls::Label) -> Option<&'s str> { Topology::pop_route_failure(a, b) }
    fn insert_interface(a: &mut Topology, b: Interface) -> bool { Topology::insert_interface(a, b) }
    fn remove_interface(a: &mut Topology, b: IfIndex) -> bool { Topology::remove_interface(a, b) }
    fn insert_neighbour(a: &mut Topology, b: Neighbour) -> bool { Topology::insert_neighbour(a, b) }
    fn remove_neighbour(a: &mut Topology, b: IfIndex, c: std::net::IpAddr) -> bool { Topology::remove_neighbour(a, b, c) }
    fn set_gateways(a: &mut Topology, b: IfIndex, c: Vec<std::net::IpAddr>) -> bool { Topology::set_gateways(a, b, c) }
    fn insert_label_route(a: &mut Topology, b: srpm_protocol::mpls::Label, c: LabelRoute) -> bool { Topology::insert_label_route(a, b, c) }
    fn remove_label_route(a: &mut Topology, b: srpm_protocol::mpls::Label) -> bool { Topology::remove_label_route(a, b) } }
fn TxField_has(it: TxField) {
    variants!(it: TxField { Sender, Reflector });
    fn traits_0(it: TxField) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn UdpOptions_has(it: UdpOptions) {
    fields!(it { vrf: Option<IfIndex>, zero_checksum: bool });
    fn traits_0(it: UdpOptions) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it } }
fn UdpPort_has(it: UdpPort) {
    fn traits_0(it: UdpPort) -> impl Send { it }
    fn open(a: Family, b: u16, c: &UdpOptions) -> std::io::Result<UdpPort> { UdpPort::open(a, b, c) }
    fn local_port(a: &UdpPort) -> u16 { UdpPort::local_port(a) }
    fn send(a: &UdpPort, b: &Datagram<'_>, c: Option<u64>) -> std::io::Result<()> { UdpPort::send(a, b, c) }
    fn queue(a: &UdpPort, b: &Datagram<'_>, c: u64) -> std::io::Result<()> { UdpPort::queue(a, b, c) }
    fn flush(a: &UdpPort, b: impl FnMut(u64, std::io::Error)) { UdpPort::flush(a, b) }
    fn receive(a: &UdpPort, b: &mut Batch) -> usize { UdpPort::receive(a, b) }
    fn drain_departures(a: &UdpPort, b: impl FnMut(u64, srpm_protocol::time::Departure)) { UdpPort::drain_departures(a, b) }
    fn poll_ready(a: &UdpPort, b: &mut std::task::Context<'_>) -> std::task::Poll<()> { UdpPort::poll_ready(a, b) }
    fn dropped(a: &UdpPort) -> u64 { UdpPort::dropped(a) } }
fn calls_routing_socket(a: std::net::IpAddr, b: Option<std::net::IpAddr>, c: Option<&[u8]>) -> std::io::Result<tokio::net::TcpSocket> { routing_socket(a, b, c) }
}

mod srpm_dataplane_clock {
use srpm_dataplane::clock::{Timer, monotonic, state, wall};
fn Timer_has(it: Timer) {
    fn traits_0(it: Timer) -> impl Send + Sync + std::fmt::Debug { it }
    fn new() -> std::io::Result<Timer> { Timer::new() }
    fn set(a: &mut Timer, b: Option<srpm_protocol::time::Monotonic>) { Timer::set(a, b) }
    async fn expired(a: &mut Timer) { Timer::expired(a).await } }
fn calls_monotonic() -> srpm_protocol::time::Monotonic { monotonic() }
fn calls_state() -> srpm_protocol::time::ClockState { state() }
fn calls_wall() -> srpm_protocol::time::WallTime { wall() }
}

mod srpm_dataplane_privilege {
use srpm_dataplane::privilege::{Duty, keep_only_for};
fn Duty_has(it: Duty) {
    variants!(it: Duty { Measuring, Serving, Waiting });
    fn traits_0(it: Duty) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn calls_keep_only_for(a: Duty) { keep_only_for(a) }
}

mod srpm_dataplane_scheduling {
use srpm_dataplane::scheduling::{ask_to_run_promptly, permit_priority};
fn calls_ask_to_run_promptly() -> std::io::Result<()> { ask_to_run_promptly() }
fn calls_permit_priority() -> std::io::Result<()> { permit_priority() }
}

mod srpm_dataplane_sysctl {
use srpm_dataplane::sysctl::{loopback_filters_strictly};
fn calls_loopback_filters_strictly() -> bool { loopback_filters_strictly() }
}

mod srpm_engine {
use srpm_engine::{Engine, Options, clock, command, console, policies, privilege, probe};
fn Engine_has(it: Engine) {
    fn traits_0(it: Engine) -> impl Default + Send { it }
    fn new() -> Engine { Engine::new() }
    fn configure(a: &mut Engine, b: &str) -> Result<(), srpm_engine::command::CommandError> { Engine::configure(a, b) }
    fn running_config(a: &Engine) -> String { Engine::running_config(a) }
    fn set_policies(a: &Engine, b: Vec<srpm_engine::policies::Policy>) { Engine::set_policies(a, b) }
    fn steering(a: &Engine) -> Vec<srpm_engine::policies::Steering> { Engine::steering(a) }
    fn start(a: &mut Engine, b: Options) -> std::io::Result<()> { Engine::start(a, b) } }
fn Options_has(it: Options) {
    fields!(it { console_socket: Option<std::path::PathBuf>, grpc_socket: Option<std::path::PathBuf>, module_socket: Option<std::path::PathBuf>, steering_changed: Option<std::sync::Arc<dyn Fn() + Send + Sync>> });
    fn traits_0(it: Options) -> impl Clone + Default + Send + Sync { it } }
}

mod srpm_engine_clock {
use srpm_engine::clock::{Timer, monotonic, state, wall};
fn Timer_is_one_type(it: Timer) -> srpm_dataplane::clock::Timer { it }
fn calls_monotonic() -> srpm_protocol::time::Monotonic { monotonic() }
fn calls_state() -> srpm_protocol::time::ClockState { state() }
fn calls_wall() -> srpm_protocol::time::WallTime { wall() }
}

mod srpm_engine_command {
use srpm_engine::command::{CommandError, Definition, KEYWORD, Kind, LSP_KEYWORD, definitions, reference, saved_text};
fn CommandError_has(it: CommandError) {
    fn traits_0(it: CommandError) -> impl Clone + Eq + PartialEq + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { it } }
fn Definition_has(it: Definition) {
    fields!(it { syntax: String, help: String, kind: Kind });
    fn traits_0(it: Definition) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
const _: &str = KEYWORD;
fn Kind_has(it: Kind) {
    variants!(it: Kind { Config, Exec });
    fn traits_0(it: Kind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
const _: &str = LSP_KEYWORD;
fn calls_definitions() -> Vec<Definition> { definitions() }
fn calls_reference() -> String { reference() }
}

mod srpm_engine_command_saved_text {
use srpm_engine::command::saved_text::{decode, lines};
fn calls_decode(a: &[u8]) -> std::borrow::Cow<'_, str> { decode(a) }
fn calls_lines(a: &str) -> impl Iterator<Item = (usize, &str)> { lines(a) }
}

mod srpm_engine_console {
use srpm_engine::console::{Status, ask, follow};
fn Status_has(it: Status) {
    variants!(it: Status { Success, Failure });
    fn traits_0(it: Status) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn calls_ask(a: std::os::unix::net::UnixStream, b: &str, c: &mut impl std::io::Write) -> std::io::Result<Status> { ask(a, b, c) }
fn calls_follow(a: std::os::unix::net::UnixStream, b: &str, c: &mut impl std::io::Write) -> std::io::Result<Status> { follow(a, b, c) }
}

mod srpm_engine_policies {
use srpm_engine::policies::{CandidatePath, Origin, Policy, PolicyKey, Steering};
fn CandidatePath_has(it: CandidatePath) {
    fields!(it { preference: u32, name: String, best: bool, labels: Option<Vec<u32>>, origin: Option<Origin> });
    fn traits_0(it: CandidatePath) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Origin_has(it: Origin) {
    fields!(it { protocol: u8, originator_address: Option<std::net::IpAddr>, discriminator: u32 });
    fn traits_0(it: Origin) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Policy_has(it: Policy) {
    fields!(it { key: PolicyKey, name: String, binding_sid: Option<u32>, candidates: Vec<CandidatePath> });
    fn traits_0(it: Policy) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: PolicyKey) -> Policy { Policy::new(a) } }
fn PolicyKey_has(it: PolicyKey) {
    fields!(it { color: u32, endpoint: std::net::IpAddr });
    fn traits_0(it: PolicyKey) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it } }
fn Steering_has(it: Steering) {
    fields!(it { policy: PolicyKey, labels: Vec<u32>, detour: Option<Vec<u32>>, psid: Option<u32> });
    fn traits_0(it: Steering) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn stack(a: &Steering) -> Vec<u32> { Steering::stack(a) } }
}

mod srpm_engine_privilege {
use srpm_engine::privilege::{Duty, keep_only_for};
fn Duty_is_one_type(it: Duty) -> srpm_dataplane::privilege::Duty { it }
fn calls_keep_only_for(a: Duty) { keep_only_for(a) }
}

mod srpm_engine_probe {
use srpm_engine::probe::{Fate, Settings, run};
fn Fate_has(it: Fate) {
    variants!(it: Fate { Answered { round_trip_us: f64, two_way_us: Option<f64> }, Lost });
    fn traits_0(it: Fate) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Settings_has(it: Settings) {
    fields!(it { to: std::net::SocketAddr, from: Option<std::net::IpAddr>, count: u32, interval: std::time::Duration, timeout: std::time::Duration, size: u16, dscp: u8, twamp_light: bool });
    fn traits_0(it: Settings) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn new(a: std::net::SocketAddr) -> Settings { Settings::new(a) } }
async fn calls_run(a: &Settings, b: impl std::future::Future, c: impl FnMut(u32, Fate)) -> std::io::Result<()> { run(a, b, c).await }
}

mod srpm_igp_export {
use srpm_igp_export::{Advertisement, Advertiser, Bound, Cause, Delays, Flagged, LinkLoss, LinkMetrics, Metric, MetricPolicy, MinMax, Observation, OnFailure, Packets, PerMetric, Policy, Threshold, bgp_ls};
fn Advertisement_has(it: Advertisement) {
    fields!(it { at: srpm_protocol::time::Monotonic, cause: Cause });
    fn traits_0(it: Advertisement) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Advertiser_has(it: Advertiser) {
    fn traits_0(it: Advertiser) -> impl Send + Sync + std::fmt::Debug { it }
    fn new(a: Policy) -> Advertiser { Advertiser::new(a) }
    fn set_policy(a: &mut Advertiser, b: Policy, c: srpm_protocol::time::Monotonic) { Advertiser::set_policy(a, b, c) }
    fn measured(a: &mut Advertiser, b: Observation, c: srpm_protocol::time::Monotonic) { Advertiser::measured(a, b, c) }
    fn session_down(a: &mut Advertiser) { Advertiser::session_down(a) }
    fn no_longer_measured(a: &mut Advertiser) { Advertiser::no_longer_measured(a) }
    fn advance(a: &mut Advertiser, b: srpm_protocol::time::Monotonic) -> bool { Advertiser::advance(a, b) }
    fn deadline(a: &Advertiser) -> Option<srpm_protocol::time::Monotonic> { Advertiser::deadline(a) }
    fn advertised(a: &Advertiser) -> LinkMetrics { Advertiser::advertised(a) }
    fn last_advertisement(a: &Advertiser, b: Metric) -> Option<Advertisement> { Advertiser::last_advertisement(a, b) } }
fn Bound_has(it: Bound) {
    variants!(it: Bound { Upper(f64), Lower(f64) });
    fn traits_0(it: Bound) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Cause_has(it: Cause) {
    variants!(it: Cause { FirstResult, Threshold, Accelerated, AnomalyRaised, AnomalyCleared, Alongside, Configured, NoLongerMeasured, SessionDown });
    fn traits_0(it: Cause) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it } }
fn Delays_has(it: Delays) {
    fields!(it { samples: u64, min: f64, average: f64, max: f64 });
    fn traits_0(it: Delays) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn one_way(a: &srpm_protocol::measure::DelaySummary) -> Delays { Delays::one_way(a) }
    fn half_of(a: &srpm_protocol::measure::DelaySummary) -> Delays { Delays::half_of(a) } }
fn Flagged_has<T>(it: Flagged<T>) {
    fields!(it { value: T, anomalous: bool });
    fn traits_0<T: Send>(it: Flagged<T>) -> impl Send { it }
    fn traits_1<T: Sync>(it: Flagged<T>) -> impl Sync { it }
    fn traits_2<T: Clone>(it: Flagged<T>) -> impl Clone { it }
    fn traits_3<T: Copy>(it: Flagged<T>) -> impl Copy { it }
    fn traits_4<T: std::fmt::Debug>(it: Flagged<T>) -> impl std::fmt::Debug { it }
    fn traits_5<T: PartialEq>(it: Flagged<T>) -> impl PartialEq { it }
    fn traits_6<T: Eq>(it: Flagged<T>) -> impl Eq { it }
    fn traits_7<T>(it: Flagged<T>) -> impl From<T> { it } }
fn LinkLoss_has(it: LinkLoss) {
    fn traits_0(it: LinkLoss) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn from_percent(a: f64) -> LinkLoss { LinkLoss::from_percent(a) }
    fn from_units(a: u32) -> LinkLoss { LinkLoss::from_units(a) }
    fn percent(a: LinkLoss) -> f64 { LinkLoss::percent(a) }
    const fn units(a: LinkLoss) -> u32 { LinkLoss::units(a) } }
fn LinkMetrics_has(it: LinkMetrics) {
    fields!(it { delay: Option<Flagged<u32>>, min_max: Option<Flagged<MinMax>>, variation: Option<u32>, loss: Option<Flagged<LinkLoss>>, te_metric: Option<u32> });
    fn traits_0(it: LinkMetrics) -> impl Clone + Copy + Default + Eq + From<Observation> + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    fn is_anomalous(a: &LinkMetrics, b: Metric) -> bool { LinkMetrics::is_anomalous(a, b) } }
fn Metric_has(it: Metric) {
    variants!(it: Metric { Delay, MinMax, Variation, Loss });
    fn traits_0(it: Metric) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    fn traits_1<T>(it: PerMetric<T>) -> impl std::ops::Index<Metric, Output = T> + std::ops::IndexMut<Metric> { it }
    const _: [Metric; 4] = Metric::ALL; }
fn MetricPolicy_has(it: MetricPolicy) {
    fields!(it { enabled: bool, windows: u32, minimum_samples: u64, interval: std::time::Duration, threshold: Threshold, accelerated: Option<Threshold>, bound: Option<Bound>, anomaly: Option<srpm_protocol::measure::Bounds<f64>>, peak_anomaly: Option<srpm_protocol::measure::Bounds<f64>>, fixed: Option<(f64, f64)> });
    fn traits_0(it: MetricPolicy) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn MinMax_has(it: MinMax) {
    fields!(it { min: u32, max: u32 });
    fn traits_0(it: MinMax) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Observation_has(it: Observation) {
    fields!(it { delays: Option<Delays>, packets: Option<Packets> });
    fn traits_0(it: Observation) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn traits_1(it: LinkMetrics) -> impl From<Observation> { it }
    fn pooled(a: Observation, b: Observation) -> Observation { Observation::pooled(a, b) } }
fn OnFailure_has(it: OnFailure) {
    variants!(it: OnFailure { Withdraw, Hold });
    fn traits_0(it: OnFailure) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Packets_has(it: Packets) {
    fields!(it { sent: u64, lost: u64 });
    fn traits_0(it: Packets) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn of_probes(a: &srpm_protocol::measure::Losses) -> Option<Packets> { Packets::of_probes(a) }
    fn of_data(a: srpm_protocol::measure::DataLoss) -> Packets { Packets::of_data(a) }
    fn percent_lost(a: Packets) -> Option<f64> { Packets::percent_lost(a) } }
fn PerMetric_has<T>(it: PerMetric<T>) {
    fields!(it { 0: [T; 4] });
    fn traits_0<T: Send>(it: PerMetric<T>) -> impl Send { it }
    fn traits_1<T: Sync>(it: PerMetric<T>) -> impl Sync { it }
    fn traits_2<T: Clone>(it: PerMetric<T>) -> impl Clone { it }
    fn traits_3<T: Copy>(it: PerMetric<T>) -> impl Copy { it }
    fn traits_4<T: std::fmt::Debug>(it: PerMetric<T>) -> impl std::fmt::Debug { it }
    fn traits_5<T: Default>(it: PerMetric<T>) -> impl Default { it }
    fn traits_6<T: PartialEq>(it: PerMetric<T>) -> impl PartialEq { it }
    fn traits_7<T>(it: PerMetric<T>) -> impl std::ops::Index<Metric, Output = T> + std::ops::IndexMut<Metric> { it }
    fn from_fn<T>(a: impl FnMut(Metric) -> T) -> PerMetric<T> { <PerMetric<T>>::from_fn(a) } }
fn Policy_has(it: Policy) {
    fields!(it { metrics: PerMetric<MetricPolicy>, offset: f64, step: f64, on_failure: OnFailure, sets_te_metric: bool });
    fn traits_0(it: Policy) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Threshold_has(it: Threshold) {
    fields!(it { percent: f64, minimum_change: f64 });
    fn traits_0(it: Threshold) -> impl Clone + Copy + PartialEq + Send + Sync + std::fmt::Debug { it } }
}

mod srpm_igp_export_bgp_ls {
use srpm_igp_export::bgp_ls::{Counters, Database, Databases, Neighbor, OpenSocket, OwnLink, Scope, Session, Source, Speaker, State, Status, Table, build_table};
fn Counters_has(it: Counters) {
    fields!(it { connection_attempts: u64, times_established: u64, messages_sent: u64, messages_received: u64, announcements: u64, withdrawals: u64 });
    fn traits_0(it: Counters) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + serde::Serialize + std::fmt::Debug { it } }
fn Database_has(it: Database) {
    fn traits_0(it: Database) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn traits_1<'de>(it: Database) -> impl serde::Deserialize<'de> { it } }
fn Databases_has(it: Databases) {
    fields!(it { isis: std::sync::Arc<Vec<Database>>, ospf: std::sync::Arc<Vec<Database>> });
    fn traits_0(it: Databases) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Neighbor_has(it: Neighbor) {
    fields!(it { address: std::net::SocketAddr, source: Option<std::net::IpAddr>, local_as: u32, remote_as: u32, router_id: Option<std::net::Ipv4Addr>, instance: u64, hold_seconds: u16, password: Option<zeroize::Zeroizing<Vec<u8>>> });
    fn traits_0(it: Neighbor) -> impl Clone + Eq + PartialEq + Send + Sync { it } }
fn OpenSocket_is(it: OpenSocket) { let _: fn(std::net::IpAddr, Option<std::net::IpAddr>, Option<&[u8]>) -> std::io::Result<tokio::net::TcpSocket> = it; }
fn OwnLink_has(it: OwnLink) {
    fields!(it { index: u32, metrics: srpm_igp_export::LinkMetrics, members: Vec<(u32, srpm_igp_export::LinkMetrics)> });
    fn traits_0(it: OwnLink) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Scope_has(it: Scope) {
    variants!(it: Scope { IsisLevel1, IsisLevel2, OspfArea(std::net::Ipv4Addr) });
    fn traits_0(it: Scope) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    fn traits_1<'de>(it: Scope) -> impl serde::Deserialize<'de> { it } }
fn Session_has(it: Session) {
    fields!(it { state: State, ended_by: Option<String>, established_at: Option<std::time::Instant>, hold_time: std::time::Duration, counters: Counters });
    fn traits_0(it: Session) -> impl Send + Sync { it }
    fn new(a: &Neighbor, b: std::net::Ipv4Addr, c: std::net::IpAddr, d: std::time::Instant) -> Session { Session::new(a, b, c, d) }
    fn want(a: &mut Session, b: std::sync::Arc<Table>) { Session::want(a, b) }
    fn output<'s>(a: &'s Session) -> &'s [u8] { Session::output(a) }
    fn wrote(a: &mut Session, b: usize, c: std::time::Instant) { Session::wrote(a, b, c) }
    fn receive(a: &mut Session, b: &[u8], c: std::time::Instant) { Session::receive(a, b, c) }
    fn deadline(a: &Session) -> Option<std::time::Instant> { Session::deadline(a) }
    fn advance(a: &mut Session, b: std::time::Instant) { Session::advance(a, b) } }
fn Source_has(it: Source) {
    fields!(it { scope: Scope, is_whole_area: bool, is_truncated: bool, nodes: usize, links: usize });
    fn traits_0(it: Source) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Speaker_has(it: Speaker) {
    fn traits_0(it: Speaker) -> impl Send + Sync { it }
    fn new(a: tokio::sync::watch::Receiver<Databases>, b: OpenSocket) -> Speaker { Speaker::new(a, b) }
    fn set_neighbors(a: &mut Speaker, b: impl Iterator<Item = Neighbor>) { Speaker::set_neighbors(a, b) }
    fn set_own_links(a: &Speaker, b: Vec<OwnLink>) { Speaker::set_own_links(a, b) }
    fn status(a: &Speaker, b: std::net::IpAddr) -> Option<Status> { Speaker::status(a, b) }
    fn sources(a: &Speaker) -> Vec<Source> { Speaker::sources(a) }
    fn clear_counters(a: &Speaker) { Speaker::clear_counters(a) } }
fn State_has(it: State) {
    variants!(it: State { Idle, Connect, OpenSent, OpenConfirm, Established });
    fn traits_0(it: State) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + serde::Serialize + std::fmt::Debug { it } }
fn Status_has(it: Status) {
    fields!(it { state: State, established: Option<(std::time::Instant, std::time::Duration)>, retry_at: Option<std::time::Instant>, last_error: Option<String>, advertised: usize, counters: Counters });
    fn traits_0(it: Status) -> impl Clone + Default + Send + Sync + std::fmt::Debug { it } }
fn Table_is(it: Table) { let _: std::collections::BTreeMap<_, std::sync::Arc<[u8]>> = it; }
fn calls_build_table(a: &Databases, b: &[OwnLink]) -> (Table, Vec<Source>) { build_table(a, b) }
}

mod srpm_protocol {
use srpm_protocol::{idle, lsp_ping, measure, mpls, rate_limit, rfc6374, stamp, time, udp};
}

mod srpm_protocol_idle {
use srpm_protocol::idle::{IdleTimeout, shrink_if_sparse};
fn IdleTimeout_has(it: IdleTimeout) {
    fields!(it { 0: std::time::Duration });
    fn traits_0(it: IdleTimeout) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn shortest(a: IdleTimeout) -> std::time::Duration { IdleTimeout::shortest(a) } }
fn calls_shrink_if_sparse<K: Eq + std::hash::Hash, V>(a: &mut std::collections::HashMap<K, V>) { shrink_if_sparse(a) }
}

mod srpm_protocol_lsp_ping {
use srpm_protocol::lsp_ping::{Adjacency, Arrival, CandidatePath, Code, Downstream, DownstreamLabel, Failure, Fec, FecChange, Igp, IgpNode, Interface, Link, Malformed, Mismatch, NextHop, NoQuery, NodeId, Operation, Originator, PORT, PrefixSid, PsidFec, Query, Reply, ReplyMode, ReplyPathCode, Request, Router, Step, Trace, Verdict, WayBack, check_reverse_path};
fn Adjacency_has(it: Adjacency) {
    fields!(it { link: Link, advertising: NodeId, receiving: NodeId });
    fn traits_0(it: Adjacency) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Arrival_has(it: Arrival) {
    fn traits_0(it: Arrival) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn new(a: impl IntoIterator<Item = srpm_protocol::mpls::Entry>, b: &impl Router) -> Option<Arrival> { Arrival::new(a, b) }
    fn bottom_label(a: &Arrival) -> Option<srpm_protocol::mpls::Label> { Arrival::bottom_label(a) }
    fn labels<'s>(a: &'s Arrival) -> &'s [srpm_protocol::mpls::Label] { Arrival::labels(a) } }
fn CandidatePath_has(it: CandidatePath) {
    fields!(it { protocol_origin: u8, originator: Originator, discriminator: u32, segment_list_id: Option<u32> });
    fn traits_0(it: CandidatePath) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Code_has(it: Code) {
    fields!(it { 0: u8 });
    fn traits_0(it: Code) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    const _: Code = Code::MALFORMED;
    const _: Code = Code::TLV_NOT_UNDERSTOOD;
    const _: Code = Code::EGRESS;
    const _: Code = Code::NO_MAPPING;
    const _: Code = Code::DOWNSTREAM_MISMATCH;
    const _: Code = Code::UPSTREAM_UNKNOWN;
    const _: Code = Code::SWITCHED;
    const _: Code = Code::NOT_FORWARDED;
    const _: Code = Code::WRONG_LABEL;
    const _: Code = Code::NO_LABEL_ENTRY;
    const _: Code = Code::SEE_DOWNSTREAM;
    const _: Code = Code::SWITCHED_WITH_FEC_CHANGE;
    const _: Code = Code::WRONG_INTERFACE;
    fn is_transit(a: Code) -> bool { Code::is_transit(a) } }
fn Downstream_has(it: Downstream) {
    fields!(it { mtu: u16, interface: Interface, flags: u8, code: Code, subcode: u8, labels: Vec<DownstreamLabel>, changes: Vec<FecChange> });
    fn traits_0(it: Downstream) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn DownstreamLabel_has(it: DownstreamLabel) {
    fields!(it { label: srpm_protocol::mpls::Label, protocol: u8 });
    fn traits_0(it: DownstreamLabel) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Failure_has(it: Failure) {
    fields!(it { mismatch: Mismatch, fec: Option<Fec> });
    fn traits_0(it: Failure) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn traits_1(it: Verdict) -> impl From<Failure> { it } }
fn Fec_has(it: Fec) {
    variants!(it: Fec { Psid(PsidFec), Prefix { prefix: ipnet::IpNet, igp: Igp }, Adjacency(Adjacency), Nil(srpm_protocol::mpls::Label), Other { kind: u16, value: Vec<u8> } });
    fn traits_0(it: Fec) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    fn psid<'s>(a: &'s Fec) -> Option<&'s PsidFec> { Fec::psid(a) } }
fn FecChange_has(it: FecChange) {
    variants!(it: FecChange { Push(Fec), Pop(Option<Fec>) });
    fn traits_0(it: FecChange) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Igp_has(it: Igp) {
    variants!(it: Igp { Any, Ospf, Isis });
    fn traits_0(it: Igp) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn IgpNode_has(it: IgpNode) {
    fields!(it { id: NodeId, neighbors: Vec<(NodeId, bool)> });
    fn traits_0(it: IgpNode) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Interface_has(it: Interface) {
    variants!(it: Interface { Numbered { router: std::net::IpAddr, address: std::net::IpAddr }, Unnumbered { router: std::net::IpAddr, index: u32 } });
    fn traits_0(it: Interface) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn at(a: std::net::IpAddr) -> Interface { Interface::at(a) }
    fn address(a: Interface) -> std::net::IpAddr { Interface::address(a) } }
fn Link_has(it: Link) {
    variants!(it: Link { Unnumbered { local: u32, remote: u32 }, Parallel, Numbered { local: std::net::IpAddr, remote: std::net::IpAddr } });
    fn traits_0(it: Link) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Malformed_has(it: Malformed) {
    fn traits_0(it: Malformed) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { it } }
fn Mismatch_has(it: Mismatch) {
    variants!(it: Mismatch { NotProvisioned, Headend, Color, Endpoint, Level, Originator, Discriminator, SegmentListId, ProtocolOrigin, UnknownFec, Igp, Label, PrefixOwner, Popped, ReceivingNode, RemoteInterface, AdvertisingNode, UnknownLabel, NoNextHop, DownstreamInterface, DownstreamLabels });
    fn traits_0(it: Mismatch) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { it }
    fn code(a: Mismatch) -> Code { Mismatch::code(a) } }
fn NextHop_has(it: NextHop) {
    fields!(it { address: Option<std::net::IpAddr>, mtu: u16, labels: Vec<srpm_protocol::mpls::Label> });
    fn traits_0(it: NextHop) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn NoQuery_has(it: NoQuery) {
    variants!(it: NoQuery { TooShort, NotARequest });
    fn traits_0(it: NoQuery) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn NodeId_has(it: NodeId) {
    variants!(it: NodeId { Any, Ospf(std::net::Ipv4Addr), Isis([u8; 6]) });
    fn traits_0(it: NodeId) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn igp(a: NodeId) -> Igp { NodeId::igp(a) } }
fn Operation_has(it: Operation) {
    variants!(it: Operation { Pop, Switch(Vec<NextHop>) });
    fn traits_0(it: Operation) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Originator_has(it: Originator) {
    fields!(it { asn: u32, address: std::net::Ipv6Addr });
    fn traits_0(it: Originator) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: u32, b: std::net::IpAddr) -> Originator { Originator::new(a, b) } }
const _: u16 = PORT;
fn PrefixSid_has(it: PrefixSid) {
    fields!(it { igp: Igp, label: srpm_protocol::mpls::Label, is_own: bool, no_php: bool });
    fn traits_0(it: PrefixSid) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn PsidFec_has(it: PsidFec) {
    fields!(it { headend: std::net::IpAddr, color: u32, endpoint: std::net::IpAddr, candidate: Option<CandidatePath> });
    fn traits_0(it: PsidFec) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    fn compare(a: &PsidFec, b: &PsidFec) -> Result<(), Mismatch> { PsidFec::compare(a, b) }
    fn kind(a: &PsidFec) -> u16 { PsidFec::kind(a) } }
fn Query_has<'a>(it: Query<'a>) {
    fn traits_0<'a>(it: Query<'a>) -> impl Send + Sync + std::fmt::Debug { it }
    fn parse<'a>(a: &'a [u8]) -> Result<Query<'a>, NoQuery> { <Query<'a>>::parse(a) }
    fn is_meant_for<'a>(a: &Query<'a>, b: &Arrival) -> bool { <Query<'a>>::is_meant_for(a, b) }
    fn examine<'a>(a: &Query<'a>, b: &Arrival, c: &impl Router) -> Verdict { <Query<'a>>::examine(a, b, c) }
    fn way_back<'a, 's>(a: &'s Query<'a>) -> WayBack<'s> { <Query<'a>>::way_back(a) }
    fn reply_tos<'a>(a: &Query<'a>) -> Option<u8> { <Query<'a>>::reply_tos(a) }
    fn reply_traffic_class<'a>(a: &Query<'a>) -> Option<u8> { <Query<'a>>::reply_traffic_class(a) }
    fn write_reply<'a>(a: &Query<'a>, b: &Verdict, c: (&Arrival, srpm_protocol::time::WireTime), d: &[Fec], e: &mut Vec<u8>) { <Query<'a>>::write_reply(a, b, c, d, e) } }
fn Reply_has(it: Reply) {
    fields!(it { handle: u32, sequence: u32, code: Code, subcode: u8, downstreams: Vec<Downstream>, reverse_fecs: Vec<Fec>, reply_path_code: Option<ReplyPathCode> });
    fn traits_0(it: Reply) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn parse(a: &[u8]) -> Result<Reply, Malformed> { Reply::parse(a) } }
fn ReplyMode_has(it: ReplyMode) {
    variants!(it: ReplyMode { NoReply, Udp, UdpWithRouterAlert, SpecifiedPath });
    fn traits_0(it: ReplyMode) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn ReplyPathCode_has(it: ReplyPathCode) {
    fields!(it { 0: u16 });
    fn traits_0(it: ReplyPathCode) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it }
    const _: ReplyPathCode = ReplyPathCode::MALFORMED;
    const _: ReplyPathCode = ReplyPathCode::NOT_UNDERSTOOD;
    const _: ReplyPathCode = ReplyPathCode::FOLLOWED;
    const _: ReplyPathCode = ReplyPathCode::SENT_OVER_IP; }
fn Request_has<'a>(it: Request<'a>) {
    fields!(it { handle: u32, sequence: u32, sent: srpm_protocol::time::WireTime, reply_mode: ReplyMode, validate: bool, validate_reverse: bool, reply_path: &'a [Fec], fecs: &'a [Fec], downstream: Option<&'a Downstream>, size: usize, reply_tos: Option<u8> });
    fn traits_0<'a>(it: Request<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn new<'a>(a: u32, b: u32, c: srpm_protocol::time::WireTime, d: &'a [Fec]) -> Request<'a> { <Request<'a>>::new(a, b, c, d) }
    fn write<'a>(a: &Request<'a>, b: &mut Vec<u8>) { <Request<'a>>::write(a, b) } }
struct SomeRouter;
impl Router for SomeRouter {
    fn operation(self: &Self, _: srpm_protocol::mpls::Label) -> Option<Operation> { unreachable!() }
    fn psids(self: &Self, _: srpm_protocol::mpls::Label) -> Vec<PsidFec> { unreachable!() }
    fn prefix_sids(self: &Self, _: ipnet::IpNet) -> Vec<PrefixSid> { unreachable!() }
    fn igp_nodes(self: &Self) -> Vec<IgpNode> { unreachable!() }
    fn interface(self: &Self) -> Interface { unreachable!() }
    fn is_interface_address(self: &Self, _: std::net::IpAddr) -> bool { unreachable!() }
    fn interface_index(self: &Self) -> u32 { unreachable!() }
}
fn Step_has(it: Step) {
    variants!(it: Step { Again, Next, Arrived, Stopped });
    fn traits_0(it: Step) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Trace_has(it: Trace) {
    fn traits_0(it: Trace) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn new(a: Vec<Fec>, b: &[srpm_protocol::mpls::Label], c: std::net::IpAddr, d: u16) -> Trace { Trace::new(a, b, c, d) }
    fn hop(a: &Trace) -> u8 { Trace::hop(a) }
    fn ttls<'s>(a: &'s Trace) -> &'s [u8] { Trace::ttls(a) }
    fn request<'s>(a: &'s Trace, b: u32, c: u32, d: srpm_protocol::time::WireTime) -> Request<'s> { Trace::request(a, b, c, d) }
    fn answered(a: &mut Trace, b: &Reply) -> Step { Trace::answered(a, b) }
    fn timed_out(a: &mut Trace) -> Step { Trace::timed_out(a) } }
fn Verdict_has(it: Verdict) {
    fields!(it { code: Code, subcode: u8, failure: Option<Failure> });
    fn traits_0(it: Verdict) -> impl Clone + Default + Eq + From<Failure> + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn WayBack_has<'a>(it: WayBack<'a>) {
    variants!(it: WayBack { NoReply, Ip, Reverse, Named(&'a [Fec]) });
    fn traits_0<'a>(it: WayBack<'a>) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn calls_check_reverse_path(a: &[Fec], b: &Arrival, c: &impl Router) -> Result<(), Mismatch> { check_reverse_path(a, b, c) }
}

mod srpm_protocol_measure {
use srpm_protocol::measure::{Anomaly, Answer, Arrival, Bounds, Crossing, DataLoss, DelaySummary, DirectLoss, Discard, FarEnd, FollowUp, Histogram, Liveness, Losses, Marker, Meter, MeterSettings, Reading, Receiver, Totals, Width, WindowResult};
fn Anomaly_has(it: Anomaly) {
    fn traits_0(it: Anomaly) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    const fn is_raised(a: Anomaly) -> bool { Anomaly::is_raised(a) }
    fn update<T: PartialOrd>(a: &mut Anomaly, b: T, c: Bounds<T>) -> Option<Crossing> { Anomaly::update(a, b, c) } }
fn Answer_has(it: Answer) {
    fields!(it { sequence: u32, echo: srpm_protocol::time::WireTime, arrived: srpm_protocol::time::Timestamp, far_end: FarEnd, responder_sequence: Option<u32>, stateful: bool, synchronised: bool, follow_up: FollowUp });
    fn traits_0(it: Answer) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn two_way(a: &Answer, b: srpm_protocol::time::WallTime) -> Result<Option<srpm_protocol::time::Nanos>, Discard> { Answer::two_way(a, b) } }
fn Arrival_has(it: Arrival) {
    fields!(it { sequence: u32, sent: Option<srpm_protocol::time::WallTime>, arrived: srpm_protocol::time::Timestamp, synchronised: bool });
    fn traits_0(it: Arrival) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Bounds_has<T>(it: Bounds<T>) {
    fields!(it { upper: T, lower: T });
    fn traits_0<T: Send>(it: Bounds<T>) -> impl Send { it }
    fn traits_1<T: Sync>(it: Bounds<T>) -> impl Sync { it }
    fn traits_2<T: Clone>(it: Bounds<T>) -> impl Clone { it }
    fn traits_3<T: Copy>(it: Bounds<T>) -> impl Copy { it }
    fn traits_4<T: std::fmt::Debug>(it: Bounds<T>) -> impl std::fmt::Debug { it }
    fn traits_5<T: PartialEq>(it: Bounds<T>) -> impl PartialEq { it }
    fn traits_6<T: Eq>(it: Bounds<T>) -> impl Eq { it } }
fn Crossing_has(it: Crossing) {
    variants!(it: Crossing { Raised, Cleared });
    fn traits_0(it: Crossing) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn DataLoss_has(it: DataLoss) {
    fields!(it { sent: u64, received: u64, lost: u64 });
    fn traits_0(it: DataLoss) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn percent(a: &DataLoss) -> Option<f64> { DataLoss::percent(a) } }
fn DelaySummary_has(it: DelaySummary) {
    fields!(it { samples: u64, min: srpm_protocol::time::Nanos, average: srpm_protocol::time::Nanos, max: srpm_protocol::time::Nanos, median: srpm_protocol::time::Nanos, p99: srpm_protocol::time::Nanos });
    fn traits_0(it: DelaySummary) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn variation(a: &DelaySummary) -> srpm_protocol::time::Nanos { DelaySummary::variation(a) } }
fn DirectLoss_has(it: DirectLoss) {
    fn traits_0(it: DirectLoss) -> impl Clone + Default + Send + Sync + std::fmt::Debug { it }
    fn add(a: &mut DirectLoss, b: u32, c: Reading) { DirectLoss::add(a, b, c) }
    fn totals(a: &DirectLoss) -> Option<DataLoss> { DirectLoss::totals(a) }
    fn take_window(a: &mut DirectLoss) -> Option<DataLoss> { DirectLoss::take_window(a) }
    fn restart_window(a: &mut DirectLoss) { DirectLoss::restart_window(a) }
    fn rebase(a: &mut DirectLoss) { DirectLoss::rebase(a) }
    fn clear(a: &mut DirectLoss) { DirectLoss::clear(a) } }
fn Discard_has(it: Discard) {
    variants!(it: Discard { Unmatched, Late, Duplicate, UnreadableTimestamps, ImpossibleTimestamps, ClockStep });
    fn traits_0(it: Discard) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { it } }
fn FarEnd_has(it: FarEnd) {
    variants!(it: FarEnd { Reflected { received: srpm_protocol::time::WallTime, sent: srpm_protocol::time::WallTime }, Received(srpm_protocol::time::WallTime), Looped, LoopedVia(srpm_protocol::time::WallTime), Absent, Unreadable });
    fn traits_0(it: FarEnd) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn FollowUp_has(it: FollowUp) {
    variants!(it: FollowUp { Never, NotYet, Departure { responder_sequence: u32, sent: srpm_protocol::time::WallTime } });
    fn traits_0(it: FollowUp) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Histogram_has(it: Histogram) {
    fields!(it { is_one_way: bool });
    fn traits_0(it: Histogram) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    const _: [u32; 17] = Histogram::BOUNDS_US;
    fn buckets(a: &Histogram) -> impl Iterator<Item = (Option<u32>, u64)> { Histogram::buckets(a) }
    fn count(a: &Histogram) -> u64 { Histogram::count(a) }
    fn sum_seconds(a: &Histogram) -> f64 { Histogram::sum_seconds(a) } }
fn Liveness_has(it: Liveness) {
    variants!(it: Liveness { Starting, Active, Failed { since: srpm_protocol::time::Monotonic } });
    fn traits_0(it: Liveness) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn is_outage(a: Liveness, b: srpm_protocol::time::Monotonic) -> bool { Liveness::is_outage(a, b) } }
fn Losses_has(it: Losses) {
    fields!(it { probes: u64, round_trip: u64, forward: u64, backward: u64, stateful: bool, one_way: bool });
    fn traits_0(it: Losses) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn round_trip_percent(a: &Losses) -> Option<f64> { Losses::round_trip_percent(a) }
    fn forward_percent(a: &Losses) -> Option<f64> { Losses::forward_percent(a) }
    fn backward_percent(a: &Losses) -> Option<f64> { Losses::backward_percent(a) } }
fn Marker_has(it: Marker) {
    fn traits_0(it: Marker) -> impl Clone + Copy + Default + Send + Sync + std::fmt::Debug { it }
    fn colour(a: &Marker) -> u8 { Marker::colour(a) }
    fn previous_block(a: &Marker) -> u8 { Marker::previous_block(a) }
    fn advance(a: &mut Marker, b: srpm_protocol::time::Monotonic, c: std::time::Duration) -> bool { Marker::advance(a, b, c) }
    fn follow(a: &mut Marker, b: u8, c: srpm_protocol::time::Monotonic) -> bool { Marker::follow(a, b, c) }
    fn is_settled(a: &Marker, b: srpm_protocol::time::Monotonic) -> bool { Marker::is_settled(a, b) } }
fn Meter_has(it: Meter) {
    fn traits_0(it: Meter) -> impl Send + Sync + std::fmt::Debug { it }
    fn new(a: MeterSettings, b: srpm_protocol::time::Monotonic) -> Meter { Meter::new(a, b) }
    fn liveness(a: &Meter) -> Liveness { Meter::liveness(a) }
    fn has_been_active(a: &Meter) -> bool { Meter::has_been_active(a) }
    fn totals<'s>(a: &'s Meter) -> &'s Totals { Meter::totals(a) }
    fn last_window<'s>(a: &'s Meter) -> Option<&'s WindowResult> { Meter::last_window(a) }
    fn clear_totals(a: &mut Meter, b: srpm_protocol::time::Monotonic) { Meter::clear_totals(a, b) }
    fn next_sequence(a: &Meter) -> u32 { Meter::next_sequence(a) }
    fn sent(a: &mut Meter, b: srpm_protocol::time::Now, c: srpm_protocol::time::WireTime) { Meter::sent(a, b, c) }
    fn may_batch(a: &Meter) -> bool { Meter::may_batch(a) }
    fn batched(a: &mut Meter, b: srpm_protocol::time::Now, c: srpm_protocol::time::WireTime) { Meter::batched(a, b, c) }
    fn withdraw(a: &mut Meter, b: u32) { Meter::withdraw(a, b) }
    fn sent_one_way(a: &mut Meter) { Meter::sent_one_way(a) }
    fn not_sent(a: &mut Meter, b: srpm_protocol::time::Monotonic) { Meter::not_sent(a, b) }
    fn departed(a: &mut Meter, b: u32, c: srpm_protocol::time::Departure) { Meter::departed(a, b, c) }
    fn sequence_of(a: &Meter, b: srpm_protocol::time::WireTime) -> Option<u32> { Meter::sequence_of(a, b) }
    fn path_changed(a: &mut Meter, b: srpm_protocol::time::Monotonic) { Meter::path_changed(a, b) }
    fn silent_probes(a: &Meter) -> u32 { Meter::silent_probes(a) }
    fn excuse_unanswered(a: &mut Meter) { Meter::excuse_unanswered(a) }
    fn declined(a: &mut Meter, b: u32) { Meter::declined(a, b) }
    fn fail(a: &mut Meter, b: srpm_protocol::time::Monotonic) { Meter::fail(a, b) }
    fn answered(a: &mut Meter, b: srpm_protocol::time::Now, c: Answer) -> Result<(), Discard> { Meter::answered(a, b, c) }
    fn advance(a: &mut Meter, b: srpm_protocol::time::Monotonic, c: impl FnMut(&WindowResult)) { Meter::advance(a, b, c) }
    fn deadline(a: &Meter, b: srpm_protocol::time::Monotonic) -> Option<srpm_protocol::time::Monotonic> { Meter::deadline(a, b) } }
fn MeterSettings_has(it: MeterSettings) {
    fields!(it { interval: std::time::Duration, window: std::time::Duration, timeout: std::time::Duration, multiplier: u32 });
    fn traits_0(it: MeterSettings) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Reading_has(it: Reading) {
    fields!(it { sent: u64, received: u64, width: Width, block: Option<u8> });
    fn traits_0(it: Reading) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Receiver_has(it: Receiver) {
    fn traits_0(it: Receiver) -> impl Send + Sync + std::fmt::Debug { it }
    fn new(a: MeterSettings, b: srpm_protocol::time::Monotonic) -> Receiver { Receiver::new(a, b) }
    fn meter<'s>(a: &'s Receiver) -> &'s Meter { Receiver::meter(a) }
    fn liveness(a: &Receiver) -> Liveness { Receiver::liveness(a) }
    fn clear_totals(a: &mut Receiver, b: srpm_protocol::time::Monotonic) { Receiver::clear_totals(a, b) }
    fn interval(a: &Receiver) -> Option<std::time::Duration> { Receiver::interval(a) }
    fn excuse(a: &mut Receiver, b: srpm_protocol::time::Now) { Receiver::excuse(a, b) }
    fn received(a: &mut Receiver, b: srpm_protocol::time::Now, c: Arrival) -> Result<(), Discard> { Receiver::received(a, b, c) }
    fn advance(a: &mut Receiver, b: srpm_protocol::time::Monotonic, c: impl FnMut(&WindowResult)) { Receiver::advance(a, b, c) }
    fn deadline(a: &Receiver, b: srpm_protocol::time::Monotonic) -> Option<srpm_protocol::time::Monotonic> { Receiver::deadline(a, b) } }
fn Totals_has(it: Totals) {
    fields!(it { sent: u64, received: u64, losses: Losses, longest_loss_run: u64, reordered: u64, local_drops: u64, discarded: std::collections::BTreeMap<Discard, u64>, delays: Histogram });
    fn traits_0(it: Totals) -> impl Clone + Default + Send + Sync + std::fmt::Debug { it } }
fn Width_has(it: Width) {
    variants!(it: Width { Bits32, Bits64 });
    fn traits_0(it: Width) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { it } }
fn WindowResult_has(it: WindowResult) {
    fields!(it { end: srpm_protocol::time::Monotonic, two_way: Option<DelaySummary>, forward: Option<DelaySummary>, backward: Option<DelaySummary>, responder_synchronised: bool, timestamps: Option<srpm_protocol::time::TimestampSource>, losses: Losses });
    fn traits_0(it: WindowResult) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
}

mod srpm_protocol_mpls {
use srpm_protocol::mpls::{BadLabels, ENTRY_LENGTH, ETHER_TYPE, Encapsulation, Entry, Label, Labels, MOST_ENTRIES, MOST_LABELS, Service, Stack};
fn BadLabels_has(it: BadLabels) {
    variants!(it: BadLabels { NotALabel, TooMany });
    fn traits_0(it: BadLabels) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { it } }
const _: usize = ENTRY_LENGTH;
const _: u16 = ETHER_TYPE;
fn Encapsulation_has<'a>(it: Encapsulation<'a>) {
    fields!(it { path: &'a [Label], network_action: Option<u8>, return_path: &'a [Label], entropy: Option<Label>, psid: Option<Label>, service: Option<Service>, gal: bool, traffic_class: u8, ttls: &'a [u8] });
    fn traits_0<'a>(it: Encapsulation<'a>) -> impl Clone + Copy + Default + Send + Sync + std::fmt::Debug { it }
    fn write<'it>(a: &Encapsulation<'it>, b: &mut Vec<u8>) -> bool { <Encapsulation<'it>>::write(a, b) } }
fn Entry_has(it: Entry) {
    fields!(it { label: Label, traffic_class: u8, bottom: bool, ttl: u8 });
    fn traits_0(it: Entry) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn from_bytes(a: [u8; 4]) -> Entry { Entry::from_bytes(a) }
    fn to_bytes(a: Entry) -> [u8; 4] { Entry::to_bytes(a) } }
fn Label_has(it: Label) {
    fn traits_0(it: Label) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display + std::hash::Hash { it }
    fn traits_1(it: Labels) -> impl From<Label> { it }
    const _: Label = Label::IPV4_EXPLICIT_NULL;
    const _: Label = Label::ROUTER_ALERT;
    const _: Label = Label::IPV6_EXPLICIT_NULL;
    const _: Label = Label::IMPLICIT_NULL;
    const _: Label = Label::NETWORK_ACTIONS;
    const _: Label = Label::ENTROPY_INDICATOR;
    const _: Label = Label::GAL;
    const _: Label = Label::FIRST_UNRESERVED;
    const _: Label = Label::LARGEST;
    const fn new(a: u32) -> Option<Label> { Label::new(a) }
    const fn get(a: Label) -> u32 { Label::get(a) }
    const fn is_explicit_null(a: Label) -> bool { Label::is_explicit_null(a) } }
fn Labels_has(it: Labels) {
    fn traits_0(it: Labels) -> impl Clone + Default + Eq + From<Label> + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::ops::Deref<Target = [Label]> + std::str::FromStr<Err = BadLabels> { it }
    fn new(a: impl IntoIterator<Item = Label>) -> Result<Labels, BadLabels> { Labels::new(a) } }
const _: usize = MOST_ENTRIES;
const _: usize = MOST_LABELS;
fn Service_has(it: Service) {
    fields!(it { label: Label, expires_at_far_end: bool });
    fn traits_0(it: Service) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Stack_has<'a>(it: Stack<'a>) {
    fn traits_0<'a>(it: Stack<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn split<'a>(a: &'a [u8]) -> Option<(Stack<'a>, &'a [u8])> { <Stack<'a>>::split(a) }
    fn entries<'a>(a: Stack<'a>) -> impl Iterator<Item = Entry> + 'a { <Stack<'a>>::entries(a) } }
}

mod srpm_protocol_rate_limit {
use srpm_protocol::rate_limit::{BURST, RateLimit};
const _: std::time::Duration = BURST;
fn RateLimit_has(it: RateLimit) {
    fn traits_0(it: RateLimit) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn per_second(a: u32) -> RateLimit { RateLimit::per_second(a) }
    fn admits(a: &mut RateLimit, b: srpm_protocol::time::Monotonic) -> bool { RateLimit::admits(a, b) }
    fn step(a: &RateLimit, b: srpm_protocol::time::Monotonic, c: srpm_protocol::time::Monotonic) -> Option<srpm_protocol::time::Monotonic> { RateLimit::step(a, b, c) }
    fn spacing(a: &RateLimit) -> std::time::Duration { RateLimit::spacing(a) } }
}

mod srpm_protocol_rfc6374 {
use srpm_protocol::rfc6374::{BlockCount, Code, Count, Facts, Kind, Measurement, Querier, QuerierSettings, Query, Refusal, Reply, ReplyPath, Report, Responder, ResponderSession, Response, Return, Scope, SessionId, SessionKey, is_direct};
fn BlockCount_has(it: BlockCount) {
    fields!(it { number: u8, sent: u64 });
    fn traits_0(it: BlockCount) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Code_has(it: Code) {
    fields!(it { 0: u8 });
    fn traits_0(it: Code) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display + std::hash::Hash { it }
    const _: Code = Code::SUCCESS;
    const _: Code = Code::DATA_FORMAT_INVALID;
    const _: Code = Code::INITIALIZING;
    const _: Code = Code::DATA_RESET;
    const _: Code = Code::TEMPORARILY_UNAVAILABLE;
    const _: Code = Code::UNSPECIFIED_ERROR;
    const _: Code = Code::UNSUPPORTED_VERSION;
    const _: Code = Code::UNSUPPORTED_CONTROL_CODE;
    const _: Code = Code::UNSUPPORTED_DATA_FORMAT;
    const _: Code = Code::AUTHENTICATION_FAILURE;
    const _: Code = Code::INVALID_DESTINATION;
    const _: Code = Code::CONNECTION_MISMATCH;
    const _: Code = Code::UNSUPPORTED_MANDATORY_TLV;
    const _: Code = Code::UNSUPPORTED_INTERVAL;
    const _: Code = Code::ADMINISTRATIVE_BLOCK;
    const _: Code = Code::RESOURCE_UNAVAILABLE;
    const _: Code = Code::RESOURCE_RELEASED;
    const _: Code = Code::INVALID_MESSAGE;
    const _: Code = Code::PROTOCOL_ERROR;
    const fn is_error(a: Code) -> bool { Code::is_error(a) } }
fn Count_has(it: Count) {
    variants!(it: Count { Inferred { sent_before: u32 }, Direct, Block { number: u8, sent: u64 } });
    fn traits_0(it: Count) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Facts_has(it: Facts) {
    fields!(it { arrived: srpm_protocol::time::WallTime, channel: u64, destination_is_ours: bool, source: Option<std::net::IpAddr>, is_leaf: bool, code: Option<Code>, block_received: Option<u64>, reverse_block: Option<BlockCount>, minimum_interval: std::time::Duration });
    fn traits_0(it: Facts) -> impl Clone + Copy + Default + Send + Sync + std::fmt::Debug { it } }
fn Kind_has(it: Kind) {
    variants!(it: Kind { Delay, Loss, Combined });
    fn traits_0(it: Kind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Measurement_has(it: Measurement) {
    fields!(it { forward: Option<srpm_protocol::measure::Reading>, backward: Option<srpm_protocol::measure::Reading> });
    fn traits_0(it: Measurement) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn answer(a: &Measurement, b: u32) -> srpm_protocol::measure::Answer { Measurement::answer(a, b) } }
fn Querier_has(it: Querier) {
    fn traits_0(it: Querier) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn new(a: QuerierSettings) -> Querier { Querier::new(a) }
    fn settings<'s>(a: &'s Querier) -> &'s QuerierSettings { Querier::settings(a) }
    fn interval(a: &Querier) -> std::time::Duration { Querier::interval(a) }
    fn query(a: &mut Querier, b: Count, c: srpm_protocol::time::WallTime, d: &srpm_protocol::time::ClockState, e: &mut Vec<u8>) -> srpm_protocol::time::WireTime { Querier::query(a, b, c, d, e) }
    fn read(a: &mut Querier, b: &Response<'_>, c: srpm_protocol::time::Timestamp, d: &srpm_protocol::time::ClockState, e: impl FnOnce(srpm_protocol::time::WireTime) -> bool) -> Option<Report> { Querier::read(a, b, c, d, e) } }
fn QuerierSettings_has(it: QuerierSettings) {
    fields!(it { session: SessionId, kind: Kind, return_by: Return, source: Option<std::net::IpAddr>, destination: Option<std::net::IpAddr>, format: srpm_protocol::time::TimestampFormat, dscp: u8, width: srpm_protocol::measure::Width, octets: bool, by_class: bool, size: u16, interval: std::time::Duration });
    fn traits_0(it: QuerierSettings) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn new(a: SessionId, b: Kind, c: std::time::Duration) -> QuerierSettings { QuerierSettings::new(a, b, c) } }
fn Query_has<'a>(it: Query<'a>) {
    fn traits_0<'a>(it: Query<'a>) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn parse<'a>(a: &'a [u8]) -> Result<Query<'a>, Refusal> { <Query<'a>>::parse(a) }
    fn session<'a>(a: &Query<'a>) -> SessionId { <Query<'a>>::session(a) }
    fn source<'a>(a: &Query<'a>) -> Option<std::net::IpAddr> { <Query<'a>>::source(a) }
    fn destination<'a>(a: &Query<'a>) -> Option<std::net::IpAddr> { <Query<'a>>::destination(a) }
    fn reply_path<'a, 's>(a: &'s Query<'a>) -> ReplyPath<'s> { <Query<'a>>::reply_path(a) }
    fn udp_returns<'a>(a: &Query<'a>) -> impl Iterator<Item = std::net::SocketAddr> + use<'a> { <Query<'a>>::udp_returns(a) }
    fn direct<'a>(a: &Query<'a>) -> Option<Scope> { <Query<'a>>::direct(a) }
    fn block<'a>(a: &Query<'a>) -> Option<u8> { <Query<'a>>::block(a) }
    fn fault<'a>(a: &Query<'a>) -> Option<Code> { <Query<'a>>::fault(a) } }
fn Refusal_has(it: Refusal) {
    variants!(it: Refusal { OtherChannel, TooShort, IsResponse, AlreadyReturned });
    fn traits_0(it: Refusal) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Reply_has(it: Reply) {
    fields!(it { code: Code, wants_transmit_counter: bool });
    fn traits_0(it: Reply) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn repetition(a: &Reply, b: &Query<'_>) -> Option<srpm_protocol::time::TimestampFormat> { Reply::repetition(a, b) }
    fn finish(a: &Reply, b: srpm_protocol::time::WallTime, c: &srpm_protocol::time::ClockState, d: &mut [u8]) { Reply::finish(a, b, c, d) } }
fn ReplyPath_has<'a>(it: ReplyPath<'a>) {
    variants!(it: ReplyPath { InBand, Labels(&'a srpm_protocol::mpls::Labels), Udp(std::net::SocketAddr), NoReply });
    fn traits_0<'a>(it: ReplyPath<'a>) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Report_has(it: Report) {
    fields!(it { echo: srpm_protocol::time::WireTime, source: Option<std::net::IpAddr>, outcome: Result<Measurement, Code> });
    fn traits_0(it: Report) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it } }
fn Responder_has(it: Responder) {
    fn traits_0(it: Responder) -> impl Default + Send + Sync + std::fmt::Debug { it }
    fn respond(a: &mut Responder, b: &Query<'_>, c: &Facts, d: srpm_protocol::time::Monotonic, e: &srpm_protocol::time::ClockState, f: &mut Vec<u8>) -> Result<Reply, Refusal> { Responder::respond(a, b, c, d, e, f) }
    fn skip(a: &mut Responder, b: &Query<'_>, c: u64) { Responder::skip(a, b, c) }
    fn dropped_queries(a: &mut Responder) { Responder::dropped_queries(a) }
    fn set_idle_timeout(a: &mut Responder, b: srpm_protocol::idle::IdleTimeout) { Responder::set_idle_timeout(a, b) }
    fn expire(a: &mut Responder, b: srpm_protocol::time::Monotonic) { Responder::expire(a, b) }
    fn session_mut<'s>(a: &'s mut Responder, b: &SessionKey) -> Option<&'s mut ResponderSession> { Responder::session_mut(a, b) }
    fn sessions<'s>(a: &'s Responder) -> impl Iterator<Item = &'s ResponderSession> { Responder::sessions(a) } }
fn ResponderSession_has(it: ResponderSession) {
    fields!(it { key: SessionKey, received: u64, last_seen: srpm_protocol::time::Monotonic });
    fn traits_0(it: ResponderSession) -> impl Clone + Send + Sync + std::fmt::Debug { it } }
fn Response_has<'a>(it: Response<'a>) {
    fn traits_0<'a>(it: Response<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn parse<'a>(a: &'a [u8]) -> Option<Response<'a>> { <Response<'a>>::parse(a) }
    fn parse_udp<'a>(a: &'a [u8]) -> Option<Response<'a>> { <Response<'a>>::parse_udp(a) }
    fn session<'a>(a: &Response<'a>) -> SessionId { <Response<'a>>::session(a) } }
fn Return_has(it: Return) {
    variants!(it: Return { InBand(srpm_protocol::mpls::Labels), Udp(std::net::SocketAddr), Loopback });
    fn traits_0(it: Return) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Scope_has(it: Scope) {
    fields!(it { width: srpm_protocol::measure::Width, octets: bool, dscp: Option<u8> });
    fn traits_0(it: Scope) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn SessionId_has(it: SessionId) {
    fn traits_0(it: SessionId) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    const _: SessionId = SessionId::LARGEST;
    const fn truncating(a: u32) -> SessionId { SessionId::truncating(a) }
    const fn get(a: SessionId) -> u32 { SessionId::get(a) } }
fn SessionKey_has(it: SessionKey) {
    fields!(it { channel: u64, source: Option<std::net::IpAddr>, session: SessionId, dscp: u8 });
    fn traits_0(it: SessionKey) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    fn of(a: &Query<'_>, b: u64) -> SessionKey { SessionKey::of(a, b) } }
fn calls_is_direct(a: &[u8]) -> bool { is_direct(a) }
}

mod srpm_protocol_stamp {
use srpm_protocol::stamp::{AccessNetwork, AccessReport, AccessReporter, AccessState, BadReply, ClassOfService, DirectCounters, Host, Key, Keys, Location, MicroSession, Mode, Numbering, PORT, Padding, Policy, Probe, Reflected, Reflection, Reflector, ReflectorSession, Refusal, Repetition, Reply, ReplyPath, Request, Security, Sender, SessionKey, Ssids, Stamping, SyncSource, TimestampInformation, TimestampMethod, Told};
fn AccessNetwork_has(it: AccessNetwork) {
    variants!(it: AccessNetwork { ThreeGpp, NonThreeGpp });
    fn traits_0(it: AccessNetwork) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn AccessReport_has(it: AccessReport) {
    fields!(it { network: AccessNetwork, available: bool });
    fn traits_0(it: AccessReport) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn AccessReporter_has(it: AccessReporter) {
    fn traits_0(it: AccessReporter) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn new(a: AccessReport, b: std::time::Duration, c: u8) -> AccessReporter { AccessReporter::new(a, b, c) }
    fn state(a: &AccessReporter) -> AccessState { AccessReporter::state(a) } }
fn AccessState_has(it: AccessState) {
    variants!(it: AccessState { Pending, Acknowledged, Abandoned });
    fn traits_0(it: AccessState) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn BadReply_has(it: BadReply) {
    variants!(it: BadReply { TooShort, Unauthenticated });
    fn traits_0(it: BadReply) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn ClassOfService_has(it: ClassOfService) {
    fields!(it { requested_dscp: u8, received_dscp: u8, received_ecn: u8, refused: bool });
    fn traits_0(it: ClassOfService) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn DirectCounters_has(it: DirectCounters) {
    fields!(it { sender_sent: u32, reflector_received: u32, reflector_sent: u32 });
    fn traits_0(it: DirectCounters) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
struct SomeHost;
impl Host for SomeHost {
    fn owns(self: &mut Self, _: std::net::IpAddr) -> bool { unreachable!() }
    fn may_return(self: &mut Self, _: Option<std::net::IpAddr>, _: &srpm_protocol::mpls::Labels) -> bool { unreachable!() }
    fn counters(self: &mut Self, _: DirectCounters) -> Option<(u32, u32)> { unreachable!() }
}
fn Key_has(it: Key) {
    fn traits_0(it: Key) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn new(a: &[u8]) -> Option<Key> { Key::new(a) } }
fn Keys_has<'a>(it: Keys<'a>) {
    fn traits_0<'a>(it: Keys<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn new<'a>(a: &'a [Key], b: usize) -> Option<Keys<'a>> { <Keys<'a>>::new(a, b) } }
fn Location_has(it: Location) {
    fields!(it { source: Option<std::net::IpAddr>, source_port: Option<std::num::NonZeroU16>, destination: Option<std::net::IpAddr>, destination_port: Option<std::num::NonZeroU16>, source_mac: Option<[u8; 6]>, source_eui_64: Option<[u8; 8]> });
    fn traits_0(it: Location) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn MicroSession_has(it: MicroSession) {
    fields!(it { sender: u16, reflector: Option<std::num::NonZeroU16> });
    fn traits_0(it: MicroSession) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn is_in(a: &[u8]) -> bool { MicroSession::is_in(a) }
    fn confirm(a: &mut MicroSession, b: MicroSession) -> bool { MicroSession::confirm(a, b) } }
fn Mode_has(it: Mode) {
    variants!(it: Mode { Stamp, TwampLight, Loopback(Option<Stamping>) });
    fn traits_0(it: Mode) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Numbering_has(it: Numbering) {
    fields!(it { next_sequence: u32, sender_sequence: u32, overflows: u32, last_reply: Option<(u32, srpm_protocol::time::WallTime)> });
    fn traits_0(it: Numbering) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
const _: u16 = PORT;
fn Padding_has(it: Padding) {
    variants!(it: Padding { Zeros, PseudoRandom });
    fn traits_0(it: Padding) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Policy_has(it: Policy) {
    fields!(it { stateless: bool, hide_location: bool, refuse_dscp: bool });
    fn traits_0(it: Policy) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Probe_has(it: Probe) {
    fields!(it { key: SessionKey, sequence: u32, sent: Option<srpm_protocol::time::WallTime>, synchronised: bool, counters: Option<DirectCounters>, destination_node: Option<std::net::IpAddr>, integrity_failed: bool });
    fn traits_0(it: Probe) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn read(a: &Request<'_>, b: &srpm_protocol::time::ClockState, c: Security<'_>) -> Result<Probe, Refusal> { Probe::read(a, b, c) }
    fn arrival(a: &Probe, b: srpm_protocol::time::WallTime, c: srpm_protocol::time::TimestampSource) -> srpm_protocol::measure::Arrival { Probe::arrival(a, b, c) } }
fn Reflected_has(it: Reflected) {
    variants!(it: Reflected { Reply(Reflection), OneWay(Probe) });
    fn traits_0(it: Reflected) -> impl Clone + Send + Sync + std::fmt::Debug { it } }
fn Reflection_has(it: Reflection) {
    fields!(it { path: ReplyPath, source: Option<std::net::IpAddr>, dscp: u8, direct_measurement: Option<usize>, integrity_failed: bool, format: srpm_protocol::time::TimestampFormat });
    fn traits_0(it: Reflection) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn token(a: &Reflection) -> Option<u64> { Reflection::token(a) }
    fn is_signed(a: &Reflection) -> bool { Reflection::is_signed(a) }
    fn repetition(a: &Reflection, b: &[u8]) -> Option<Repetition> { Reflection::repetition(a, b) } }
fn Reflector_has(it: Reflector) {
    fields!(it { policy: Policy });
    fn traits_0(it: Reflector) -> impl Default + Send + Sync + std::fmt::Debug { it }
    fn reflect(a: &mut Reflector, b: &Request<'_>, c: srpm_protocol::time::Monotonic, d: &srpm_protocol::time::ClockState, e: Security<'_>, f: &mut impl Host, g: &mut Vec<u8>) -> Result<Reflected, Refusal> { Reflector::reflect(a, b, c, d, e, f, g) }
    fn finish(a: &mut Reflector, b: &Reflection, c: srpm_protocol::time::WallTime, d: &srpm_protocol::time::ClockState, e: Security<'_>, f: &mut [u8]) { Reflector::finish(a, b, c, d, e, f) }
    fn arrived_at_nic(a: &mut Reflector, b: &Reflection, c: srpm_protocol::time::WallTime, d: srpm_protocol::time::NicTime) -> bool { Reflector::arrived_at_nic(a, b, c, d) }
    fn departed<'s>(a: &'s mut Reflector, b: u64, c: srpm_protocol::time::Departure) -> Option<&'s ReflectorSession> { Reflector::departed(a, b, c) }
    fn skip(a: &mut Reflector, b: &Request<'_>, c: Security<'_>) { Reflector::skip(a, b, c) }
    fn dropped_requests(a: &mut Reflector) { Reflector::dropped_requests(a) }
    fn overflows(a: &Reflector) -> u32 { Reflector::overflows(a) }
    fn session_mut<'s>(a: &'s mut Reflector, b: &SessionKey) -> Option<&'s mut ReflectorSession> { Reflector::session_mut(a, b) }
    fn set_idle_timeout(a: &mut Reflector, b: srpm_protocol::idle::IdleTimeout) { Reflector::set_idle_timeout(a, b) }
    fn expire(a: &mut Reflector, b: srpm_protocol::time::Monotonic) { Reflector::expire(a, b) }
    fn sessions<'s>(a: &'s Reflector) -> impl Iterator<Item = &'s ReflectorSession> { Reflector::sessions(a) } }
fn ReflectorSession_has(it: ReflectorSession) {
    fields!(it { key: SessionKey, received: u64, last_seen: srpm_protocol::time::Monotonic, numbering: Numbering });
    fn traits_0(it: ReflectorSession) -> impl Clone + Send + Sync + std::fmt::Debug { it } }
fn Refusal_has(it: Refusal) {
    variants!(it: Refusal { TooShort, IsReply, Unauthenticated, WrongMember });
    fn traits_0(it: Refusal) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Repetition_has(it: Repetition) {
    fields!(it { examined: usize, follow_up: Option<usize>, is_stateful: bool });
    fn traits_0(it: Repetition) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Reply_has(it: Reply) {
    fields!(it { answer: srpm_protocol::measure::Answer, counters: Option<DirectCounters>, return_path_obeyed: Option<bool>, destination_obeyed: Option<bool>, micro_session: Option<MicroSession>, told: Told });
    fn traits_0(it: Reply) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn echoed_probe(a: &[u8]) -> Option<(u32, srpm_protocol::time::WireTime)> { Reply::echoed_probe(a) } }
fn ReplyPath_has(it: ReplyPath) {
    variants!(it: ReplyPath { Routed, SameLink, NoReply, Via { address: Option<std::net::IpAddr>, labels: srpm_protocol::mpls::Labels } });
    fn traits_0(it: ReplyPath) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Request_has<'a>(it: Request<'a>) {
    fields!(it { payload: &'a [u8], source: std::net::SocketAddr, destination: std::net::SocketAddr, ttl: u8, tos: u8, source_mac: Option<[u8; 6]>, adjacent: bool, member: Option<std::num::NonZeroU16>, arrived: srpm_protocol::time::WallTime });
    fn traits_0<'a>(it: Request<'a>) -> impl Clone + Copy + Send + Sync + std::fmt::Debug { it }
    fn session<'a>(a: &Request<'a>) -> SessionKey { <Request<'a>>::session(a) } }
fn Security_has<'a>(it: Security<'a>) {
    variants!(it: Security { Open, Tlvs(Keys<'a>), Authenticated(Keys<'a>) });
    fn traits_0<'a>(it: Security<'a>) -> impl Clone + Copy + Default + Send + Sync + std::fmt::Debug { it } }
fn Sender_has(it: Sender) {
    fields!(it { ssid: std::num::NonZeroU16, format: srpm_protocol::time::TimestampFormat, mode: Mode, return_path: ReplyPath, return_traffic_class: u8, destination_node: Option<std::net::IpAddr>, micro_session: Option<MicroSession>, size: u16, padding: Padding, location: bool, timestamp_information: bool, class_of_service: Option<u8>, access_report: Option<AccessReporter>, follow_up: bool });
    fn traits_0(it: Sender) -> impl Clone + Send + Sync + std::fmt::Debug { it }
    fn read(a: &mut Sender, b: &[u8], c: srpm_protocol::time::Timestamp, d: &srpm_protocol::time::ClockState, e: Security<'_>) -> Result<Reply, BadReply> { Sender::read(a, b, c, d, e) }
    fn new(a: std::num::NonZeroU16) -> Sender { Sender::new(a) }
    fn probe(a: &mut Sender, b: u32, c: srpm_protocol::time::Now, d: &srpm_protocol::time::ClockState, e: Security<'_>, f: Option<u32>, g: &mut Vec<u8>) -> srpm_protocol::time::WireTime { Sender::probe(a, b, c, d, e, f, g) } }
fn SessionKey_has(it: SessionKey) {
    fields!(it { source: std::net::SocketAddr, destination: std::net::SocketAddr, ssid: u16, member: Option<std::num::NonZeroU16> });
    fn traits_0(it: SessionKey) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::hash::Hash { it } }
fn Ssids_has(it: Ssids) {
    fields!(it { open: Option<std::num::NonZeroU16>, authenticated: Option<std::num::NonZeroU16> });
    fn traits_0(it: Ssids) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn of(a: &[u8]) -> Ssids { Ssids::of(a) } }
fn Stamping_has(it: Stamping) {
    fields!(it { offset: u16, format: srpm_protocol::time::TimestampFormat });
    fn traits_0(it: Stamping) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn fits(a: Stamping, b: Security<'_>) -> bool { Stamping::fits(a, b) } }
fn SyncSource_has(it: SyncSource) {
    fields!(it { 0: u8 });
    fn traits_0(it: SyncSource) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it } }
fn TimestampInformation_has(it: TimestampInformation) {
    fields!(it { sync_in: SyncSource, method_in: TimestampMethod, sync_out: SyncSource, method_out: TimestampMethod });
    fn traits_0(it: TimestampInformation) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn TimestampMethod_has(it: TimestampMethod) {
    fields!(it { 0: u8 });
    fn traits_0(it: TimestampMethod) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { it } }
fn Told_has(it: Told) {
    fields!(it { location: Option<Location>, timestamp_information: Option<TimestampInformation>, class_of_service: Option<ClassOfService>, access_report_acknowledged: bool, sender_ttl: Option<u8>, integrity_failed: bool });
    fn traits_0(it: Told) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
}

mod srpm_protocol_time {
use srpm_protocol::time::{ClockState, Departure, Monotonic, Nanos, NicTime, Now, Timestamp, TimestampFormat, TimestampSource, WallTime, WireTime};
fn ClockState_has(it: ClockState) {
    fields!(it { synchronised: bool, error: std::time::Duration, tai_offset: i32 });
    fn traits_0(it: ClockState) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    const fn tai_ahead_of_utc(a: &ClockState) -> Nanos { ClockState::tai_ahead_of_utc(a) } }
fn Departure_has(it: Departure) {
    variants!(it: Departure { Driver(WallTime), Nic(NicTime) });
    fn traits_0(it: Departure) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Monotonic_has(it: Monotonic) {
    fn traits_0(it: Monotonic) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::ops::Add<std::time::Duration, Output = Monotonic> { it }
    const fn from_nanos(a: u64) -> Monotonic { Monotonic::from_nanos(a) }
    const fn as_nanos(a: Monotonic) -> u64 { Monotonic::as_nanos(a) }
    const fn since(a: Monotonic, b: Monotonic) -> std::time::Duration { Monotonic::since(a, b) } }
fn Nanos_has(it: Nanos) {
    fields!(it { 0: i64 });
    fn traits_0(it: Nanos) -> impl Clone + Copy + Default + Eq + From<std::time::Duration> + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::ops::Add<Output = Nanos> + std::ops::Neg<Output = Nanos> + std::ops::Sub<Output = Nanos> { it }
    fn traits_1(it: WallTime) -> impl std::ops::Add<Nanos, Output = WallTime> { it }
    const _: Nanos = Nanos::ZERO;
    const fn from_micros(a: i64) -> Nanos { Nanos::from_micros(a) }
    const fn from_millis(a: i64) -> Nanos { Nanos::from_millis(a) }
    const fn from_seconds(a: i64) -> Nanos { Nanos::from_seconds(a) }
    fn as_micros(a: Nanos) -> f64 { Nanos::as_micros(a) }
    const fn abs(a: Nanos) -> Nanos { Nanos::abs(a) } }
fn NicTime_has(it: NicTime) {
    fields!(it { interface: u32, nanos: i64 });
    fn traits_0(it: NicTime) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn since(a: NicTime, b: NicTime) -> Option<Nanos> { NicTime::since(a, b) } }
fn Now_has(it: Now) {
    fields!(it { monotonic: Monotonic, wall: WallTime });
    fn traits_0(it: Now) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn Timestamp_has(it: Timestamp) {
    fields!(it { time: WallTime, source: TimestampSource, nic: Option<NicTime> });
    fn traits_0(it: Timestamp) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn TimestampFormat_has(it: TimestampFormat) {
    variants!(it: TimestampFormat { Ntp, Ptp });
    fn traits_0(it: TimestampFormat) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { it } }
fn TimestampSource_has(it: TimestampSource) {
    variants!(it: TimestampSource { UserSpace, Kernel, Hardware });
    fn traits_0(it: TimestampSource) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { it } }
fn WallTime_has(it: WallTime) {
    fn traits_0(it: WallTime) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::ops::Add<Nanos, Output = WallTime> + std::ops::Sub<Output = Nanos> { it }
    const fn from_unix_nanos(a: i64) -> WallTime { WallTime::from_unix_nanos(a) }
    const fn as_unix_nanos(a: WallTime) -> i64 { WallTime::as_unix_nanos(a) } }
fn WireTime_has(it: WireTime) {
    fields!(it { 0: u64 });
    fn traits_0(it: WireTime) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::hash::Hash { it }
    fn encode(a: WallTime, b: TimestampFormat, c: &ClockState) -> WireTime { WireTime::encode(a, b, c) }
    fn decode(a: WireTime, b: TimestampFormat, c: &ClockState, d: WallTime) -> Option<WallTime> { WireTime::decode(a, b, c, d) } }
}

mod srpm_protocol_udp {
use srpm_protocol::udp::{UdpHeaders, Unsendable, ether_type};
fn UdpHeaders_has(it: UdpHeaders) {
    fields!(it { source: std::net::SocketAddr, destination: std::net::SocketAddr, dscp: u8, flow_label: u32, zero_checksum: bool });
    fn traits_0(it: UdpHeaders) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { it }
    fn ether_type(a: &UdpHeaders) -> u16 { UdpHeaders::ether_type(a) }
    fn parse(a: &[u8]) -> Option<(UdpHeaders, u8, &[u8])> { UdpHeaders::parse(a) }
    fn ecn(a: &[u8]) -> u8 { UdpHeaders::ecn(a) }
    fn write(a: &UdpHeaders, b: &[u8], c: &mut Vec<u8>) -> Result<(), Unsendable> { UdpHeaders::write(a, b, c) }
    fn write_with_ttl(a: &UdpHeaders, b: u8, c: &[u8], d: &mut Vec<u8>) -> Result<(), Unsendable> { UdpHeaders::write_with_ttl(a, b, c, d) } }
fn Unsendable_has(it: Unsendable) {
    variants!(it: Unsendable { MixedFamilies, TooLong });
    fn traits_0(it: Unsendable) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { it } }
}

mod srpm_protocol_udp_ether_type {
use srpm_protocol::udp::ether_type::{IPV4, IPV6};
const _: u16 = IPV4;
const _: u16 = IPV6;
}
