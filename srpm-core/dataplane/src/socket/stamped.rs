//! What every kind of port shares: transmit timestamps, and readiness of their two queues.

use std::cell::{Cell, RefCell};
use std::io::{self, ErrorKind, IoSlice};
use std::task::{Context, Poll, ready};

use libc::{SOL_SOCKET, c_int};
use socket2::{MsgHdr, SockAddr, Socket};
use srpm_protocol::time::{Departure, NicTime};
use tokio::io::{Interest, unix::AsyncFd};
use tokio::task::coop;

use super::batch::{Batch, Parts};
use super::control::Control;
use super::outbox::{Envelope, Outbox};
use super::tx_matcher::{self, TxMatcher};
use crate::socket_option;
use crate::{IfIndex, readiness};

/// Bounds one drain, so that a flood of ICMP errors cannot hold the caller.
const BATCHES_PER_DRAIN: usize = 1024;
/// How often a send is repeated for errors that may be an earlier packet's.
pub const RETRIES: usize = 3;

pub struct StampedSocket {
    fd: AsyncFd<Socket>,
    /// The level and type of this protocol's extended errors.
    error_message: (c_int, c_int),
    receives: bool,
    matcher: RefCell<TxMatcher>,
    outbox: RefCell<Outbox>,
    returned: RefCell<Batch>,
    // One edge-triggered event stands for both queues, so each remembers it until found empty.
    packets_wait: Cell<bool>,
    departures_wait: Cell<bool>,
    dropped: Cell<u64>,
}

impl StampedSocket {
    pub fn new(socket: Socket, error_message: (c_int, c_int), receives: bool) -> io::Result<Self> {
        let mut flags = libc::SOF_TIMESTAMPING_SOFTWARE
            | libc::SOF_TIMESTAMPING_TX_SOFTWARE
            | libc::SOF_TIMESTAMPING_OPT_ID
            | libc::SOF_TIMESTAMPING_RAW_HARDWARE
            | libc::SOF_TIMESTAMPING_OPT_TX_SWHW;
        if receives {
            flags |= libc::SOF_TIMESTAMPING_RX_SOFTWARE
                | libc::SOF_TIMESTAMPING_RX_HARDWARE
                | libc::SOF_TIMESTAMPING_OPT_PKTINFO;
        }
        socket.set_nonblocking(true)?;
        socket_option::enlarge_buffers(&socket)?;
        socket_option::set(&socket, SOL_SOCKET, libc::SO_TIMESTAMPING, flags as c_int)?;
        // Raises the error queue as a priority event, which tokio counts as readable.
        socket_option::set(&socket, SOL_SOCKET, libc::SO_SELECT_ERR_QUEUE, 1)?;
        Ok(Self {
            fd: readiness::watch(socket, Interest::READABLE | Interest::PRIORITY)?,
            error_message,
            receives,
            matcher: RefCell::new(TxMatcher::new()),
            outbox: RefCell::new(Outbox::new()),
            returned: RefCell::new(Batch::with_payloads_of(tx_matcher::SEARCHED_LEN)),
            packets_wait: Cell::new(false),
            departures_wait: Cell::new(false),
            dropped: Cell::new(0),
        })
    }

    /// For a socket that never sends, and so has no errors. Wait with [`Self::poll_packets`].
    pub fn receiver(socket: Socket) -> io::Result<Self> {
        Self::new(socket, (0, 0), true)
    }

    pub fn socket(&self) -> &Socket {
        self.fd.get_ref()
    }

    pub fn send(
        &self,
        payload: &[u8],
        to: &SockAddr,
        control: Control,
        token: Option<u64>,
    ) -> io::Result<()> {
        self.send_known_by(payload, payload, to, control, token, None)
    }

    /// For a payload that is modified on its way out, and so is recognised by its `unchanged` part.
    /// If there is a `nic`, that stamps the packet too.
    pub fn send_known_by(
        &self,
        unchanged: &[u8],
        payload: &[u8],
        to: &SockAddr,
        mut control: Control,
        token: Option<u64>,
        nic: Option<IfIndex>,
    ) -> io::Result<()> {
        match token {
            Some(_) => ask_nic_for_departure(&mut control, nic),
            None => ask_for_stamps(&mut control, 0),
        }
        let buffers = [IoSlice::new(payload)];
        let message = MsgHdr::new().with_addr(to).with_buffers(&buffers);
        let result = self
            .socket()
            .sendmsg(&message.with_control(control.as_bytes()), 0);
        match (token, &result) {
            (Some(token), Ok(_)) => self.note_sent(unchanged, token, nic),
            (Some(_), Err(error)) => self.note_failed(unchanged, error),
            (None, _) => {}
        }
        result.map(drop)
    }

    /// Keeps a packet for [`Self::flush`]. False if there is no room.
    pub fn queue(&self, mut envelope: Envelope, payload: &[u8]) -> bool {
        let mut outbox = self.outbox.borrow_mut();
        let has_room = outbox.has_room_for(payload);
        if has_room {
            ask_nic_for_departure(&mut envelope.control, envelope.nic);
            outbox.push(envelope, payload);
        }
        has_room
    }

    pub fn flush(&self, mut failed: impl FnMut(u64, io::Error)) {
        let mut outbox = self.outbox.borrow_mut();
        let (mut next, mut retries) = (0, 0);
        while let Some((first, payload)) = outbox.get(next) {
            match outbox.send_from(next, self.socket()) {
                Ok(count) => {
                    for (sent, payload) in (next..next + count).map_while(|nth| outbox.get(nth)) {
                        self.note_sent(payload, sent.token, sent.nic);
                    }
                    (next, retries) = (next + count, 0);
                    // Whichever failed is tried again, which sends it or tells why not.
                    if let Some((_, payload)) = outbox.get(next) {
                        self.matcher.borrow_mut().failed(payload);
                    }
                }
                Err(error) => {
                    self.note_failed(payload, &error);
                    if may_come_from_icmp(&error) && retries < RETRIES {
                        retries += 1;
                    } else {
                        failed(first.token, error);
                        (next, retries) = (next + 1, 0);
                    }
                }
            }
        }
        outbox.clear();
    }

    fn note_sent(&self, unchanged: &[u8], token: u64, nic: Option<IfIndex>) {
        let mut matcher = self.matcher.borrow_mut();
        matcher.sent(unchanged, token);
        nic.into_iter().for_each(|nic| matcher.await_nic(nic));
    }

    fn note_failed(&self, unchanged: &[u8], error: &io::Error) {
        match may_come_from_icmp(error) {
            true => self.matcher.borrow_mut().refused(),
            false => self.matcher.borrow_mut().failed(unchanged),
        }
    }

    pub fn receive(&self, batch: &mut Batch) -> usize {
        let result = batch.fill(self.socket(), 0, Parts::All);
        // Only this proves the queue empty: a pending ICMP error fails a call or cuts it short.
        let empty = matches!(&result, Err(error) if error.kind() == ErrorKind::WouldBlock);
        self.packets_wait.set(!empty);
        result.unwrap_or(0)
    }

    pub fn drain_departures(&self, mut departed: impl FnMut(u64, Departure)) {
        let mut returned = self.returned.borrow_mut();
        for _ in 0..BATCHES_PER_DRAIN {
            let parts = match self.matcher.borrow().needs_packets() {
                true => Parts::All,
                false => Parts::OnlyControl,
            };
            let count = returned
                .fill(self.socket(), libc::MSG_ERRQUEUE, parts)
                .unwrap_or(0);
            for slot in returned.slots() {
                if let Some((token, time)) = self.departure(&slot.control, slot.payload()) {
                    departed(token, time);
                }
            }
            self.departures_wait.set(count == Batch::CAPACITY);
            if !self.departures_wait.get() {
                return;
            }
        }
    }

    fn departure(&self, control: &Control, packet: &[u8]) -> Option<(u64, Departure)> {
        let (level, kind) = self.error_message;
        let report: libc::sock_extended_err = control.get(level, kind)?;
        if report.ee_origin != libc::SO_EE_ORIGIN_TIMESTAMPING {
            return None;
        }
        if let Some(nanos) = control.nic_nanos() {
            let (token, IfIndex(interface)) = self
                .matcher
                .borrow_mut()
                .claim_for_nic(report.ee_data, packet)?;
            return Some((token, Departure::Nic(NicTime { interface, nanos })));
        }
        let time = Departure::Driver(control.timestamp()?);
        let token = self.matcher.borrow_mut().claim(report.ee_data, packet)?;
        Some((token, time))
    }

    pub fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        if self.packets_wait.get() || self.departures_wait.get() {
            // Under a flood the socket is always ready, so yield to let other tasks run.
            ready!(coop::poll_proceed(cx)).made_progress();
            return Poll::Ready(());
        }
        let Ok(mut event) = ready!(self.fd.poll_read_ready(cx)) else {
            // The runtime is shutting down.
            return Poll::Pending;
        };
        event.clear_ready();
        self.packets_wait.set(self.receives);
        self.departures_wait.set(true);
        Poll::Ready(())
    }

    pub fn poll_packets(&self, cx: &mut Context<'_>) -> Poll<()> {
        let ready = self.poll_ready(cx);
        self.departures_wait.set(false);
        ready
    }

    /// The kernel's count of drops, extended so that it does not wrap.
    pub fn dropped(&self) -> u64 {
        if let Some(count) = socket_option::drops(self.socket()) {
            let known = self.dropped.get();
            self.dropped
                .set(known + u64::from(count.wrapping_sub(known as u32)));
        }
        self.dropped.get()
    }
}

/// The socket itself asks for the driver's stamp, so most packets need no control message for it.
fn ask_nic_for_departure(control: &mut Control, nic: Option<IfIndex>) {
    if nic.is_some() {
        let both = libc::SOF_TIMESTAMPING_TX_SOFTWARE | libc::SOF_TIMESTAMPING_TX_HARDWARE;
        ask_for_stamps(control, both);
    }
}

fn ask_for_stamps(control: &mut Control, flags: libc::c_uint) {
    control.push(SOL_SOCKET, libc::SO_TIMESTAMPING, flags as c_int);
}

/// An ICMP error fails the socket's next send, wherever that goes, before anything is sent.
pub fn may_come_from_icmp(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(
            libc::ECONNREFUSED
                | libc::EHOSTUNREACH
                | libc::ENETUNREACH
                | libc::EHOSTDOWN
                | libc::ENONET
                | libc::ENOPROTOOPT
                | libc::EMSGSIZE
                | libc::EOPNOTSUPP
                | libc::EPROTO
                | libc::EACCES
        )
    )
}
