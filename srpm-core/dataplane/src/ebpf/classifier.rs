//! A tc program, and the interfaces that it is attached to: by TCX where possible, or else as a
//! filter.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};
use std::{io, mem};

use aya::Ebpf;
use aya::programs::SchedClassifier;

use super::filter::{Filter, Survey};
use super::linker::Linker;
use super::place::{Hook, Order, Place};
use super::watch::TcChanges;
use super::{explain, is_gone, qdisc, tcx};
use crate::IfIndex;
use crate::netlink::links;

/// How long to wait before restoring a deleted qdisc. The tool that deleted it may be about to add
/// its own, and must find the slot free.
const YIELD_FOR: Duration = Duration::from_secs(3);

/// Why a program that must see every packet may have missed some.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapCause {
    /// It was deleted, detached or replaced, or its qdisc was.
    Removed,
    /// Another tool's filter or program ran before it.
    Shadowed,
}

/// How another tool keeps the program from its place.
#[derive(Debug, thiserror::Error)]
enum Obstacle {
    #[error("another tool has just deleted the qdisc or our filter")]
    JustDeleted,
    #[error("another tc filter has the first priority, and may hide packets; give it a later one")]
    FirstPriorityTaken,
    #[error("another tc filter has the last priority; give it an earlier one")]
    LastPriorityTaken,
}

enum Attachment {
    Linking,
    /// TCX has finished, or the link is out of place. [`Classifier::attach`] has yet to look at it.
    Linked(io::Result<tcx::Link>),
    Link(tcx::Link),
    Filter,
    /// Another tool's qdisc has no place for the filter.
    ShutOut,
    /// Another tool deleted the filter or the qdisc at that time.
    Yielding(Instant),
}

/// Dropping it detaches the program.
pub struct Classifier {
    name: &'static str,
    place: Place,
    program: Arc<OwnedFd>,
    program_id: u32,
    has_tcx: bool,
    linker: Linker,
    attachments: BTreeMap<IfIndex, Attachment>,
    gaps: BTreeMap<IfIndex, GapCause>,
}

impl Classifier {
    pub fn load(object: &mut Ebpf, name: &'static str, place: Place) -> io::Result<Self> {
        let missing = || io::Error::other(format!("the eBPF object has no program {name}"));
        let program = object.program_mut(name).ok_or_else(missing)?;
        let program: &mut SchedClassifier = program.try_into().map_err(explain)?;
        program.load().map_err(explain)?;
        let fd = Arc::new(
            program
                .fd()
                .map_err(explain)?
                .as_fd()
                .try_clone_to_owned()?,
        );
        Ok(Self {
            name,
            place,
            linker: Linker::new(fd.clone(), place),
            program: fd,
            program_id: program.info().map_err(explain)?.id(),
            has_tcx: tcx::is_supported(),
            attachments: BTreeMap::new(),
            gaps: BTreeMap::new(),
        })
    }

    pub fn has_tcx(&self) -> bool {
        self.has_tcx
    }

    /// Puts the program in its place, unless it is there. After an error it may still be attached.
    /// While it is pending, call [`Self::advance`] and ask again.
    pub fn attach(&mut self, interface: IfIndex) -> Poll<io::Result<()>> {
        if matches!(self.attachments.get(&interface), Some(Attachment::Linking)) {
            return Poll::Pending;
        }
        if self.has_tcx && self.place.order == Order::First {
            return self.link(interface);
        }
        let survey = self.filter(interface).survey()?;
        // TCX runs before every filter, so to run after another tool's filter we must be one too.
        match self.has_tcx && survey.competing.is_empty() {
            true => self.link(interface),
            false => Poll::Ready(self.install(interface, &survey)),
        }
    }

    /// Advances the pending TCX attachments and detachments. True if none is left.
    pub fn advance(&mut self, timeout: Duration) -> bool {
        for (interface, outcome) in self.linker.advance(timeout) {
            match (self.attachments.get_mut(&interface), outcome) {
                (Some(it @ Attachment::Linking), outcome) => *it = Attachment::Linked(outcome),
                (_, Ok(unwanted)) => self.linker.close(unwanted),
                (_, Err(_)) => {}
            }
        }
        self.linker.is_idle()
    }

    /// Takes note of the TCX programs that a hook was seen to have. A listing may come late, and
    /// says nothing of a link that was made since it was asked for.
    pub fn inspected(&mut self, interface: IfIndex, asked_at: Instant, programs: &[u32]) {
        if let Some(Attachment::Link(link)) = self.attachments.get(&interface)
            && link.made_at < asked_at
            && !self.is_in_place(programs)
            && let Some(Attachment::Link(link)) = self.attachments.remove(&interface)
        {
            self.note_gap(interface, programs.contains(&self.program_id));
            (self.attachments).insert(interface, Attachment::Linked(Ok(link)));
        }
    }

    /// The interfaces on which the program may have missed packets since the last call.
    pub fn take_gaps(&mut self) -> BTreeMap<IfIndex, GapCause> {
        mem::take(&mut self.gaps)
    }

    /// Whether [`Self::attach`] may have something to do or to report.
    pub fn is_stale(&self, interface: IfIndex, changes: &TcChanges) -> bool {
        match self.attachments.get(&interface) {
            Some(Attachment::Linking) => false,
            Some(Attachment::Linked(_)) => true,
            Some(Attachment::Link(_)) if self.place.order == Order::First => false,
            // The kernel sends no event for a new TCX program, so the order has to be polled.
            Some(Attachment::Link(_)) => changes.concern(interface) || !self.is_linked(interface),
            Some(Attachment::Yielding(since)) => since.elapsed() >= YIELD_FOR,
            Some(Attachment::Filter | Attachment::ShutOut) | None => changes.concern(interface),
        }
    }

    /// Call [`Self::advance`] afterwards.
    pub fn detach(&mut self, interface: IfIndex) {
        match self.attachments.remove(&interface) {
            Some(Attachment::Link(link) | Attachment::Linked(Ok(link))) => self.linker.close(link),
            Some(Attachment::Filter | Attachment::Yielding(_)) => self.remove_filter(interface),
            Some(Attachment::Linking | Attachment::Linked(Err(_)) | Attachment::ShutOut) | None => {
            }
        }
    }

    /// Removes the filters and qdiscs that a killed process has left.
    pub fn sweep(&self) -> io::Result<()> {
        for interface in links::all()? {
            if !matches!(self.attachments.get(&interface), Some(Attachment::Filter)) {
                self.remove_filter(interface);
            }
        }
        Ok(())
    }

    fn link(&mut self, interface: IfIndex) -> Poll<io::Result<()>> {
        match self.attachments.remove(&interface) {
            Some(Attachment::Linked(Err(error))) => return Poll::Ready(Err(error)),
            Some(Attachment::Link(link) | Attachment::Linked(Ok(link))) => {
                if let Ok(programs) = tcx::programs(interface, self.place.hook) {
                    if self.is_in_place(&programs) {
                        self.attachments.insert(interface, Attachment::Link(link));
                        return Poll::Ready(Ok(()));
                    }
                    self.note_gap(interface, programs.contains(&self.program_id));
                }
                self.linker.close(link);
            }
            Some(Attachment::Filter | Attachment::Yielding(_)) => self.remove_filter(interface),
            Some(Attachment::Linking | Attachment::ShutOut) | None => {}
        }
        self.attachments.insert(interface, Attachment::Linking);
        self.linker.make(interface);
        Poll::Pending
    }

    fn is_linked(&self, interface: IfIndex) -> bool {
        tcx::programs(interface, self.place.hook).is_ok_and(|it| self.is_in_place(&it))
    }

    fn is_in_place(&self, programs: &[u32]) -> bool {
        match self.place.order {
            Order::First => programs.first() == Some(&self.program_id),
            Order::Last => programs.last() == Some(&self.program_id),
        }
    }

    fn note_gap(&mut self, interface: IfIndex, is_present: bool) {
        let cause = match is_present {
            true => GapCause::Shadowed,
            false => GapCause::Removed,
        };
        if self.place.order == Order::First {
            self.gaps.insert(interface, cause);
        }
    }

    fn install(&mut self, interface: IfIndex, survey: &Survey) -> io::Result<()> {
        let order = self.place.order;
        if matches!(self.attachments.get(&interface), Some(Attachment::Filter)) {
            let ours = (survey.ours).filter(|it| it.program_id == Some(self.program_id));
            if !ours.is_some_and(|it| survey.is_in_order(it.priority, order)) {
                self.note_gap(interface, ours.is_some());
            }
        }
        if self.yields(interface, survey) {
            return Err(io::Error::other(Obstacle::JustDeleted));
        }
        let in_order = survey.priority_in_order(order);
        let priority = in_order.or_else(|| survey.any_priority().filter(|_| order == Order::First));
        if let Some(Attachment::Link(link) | Attachment::Linked(Ok(link))) =
            self.attachments.insert(interface, Attachment::Filter)
        {
            self.linker.close(link);
        }
        let placed = priority.map(|priority| self.put(interface, priority, survey));
        if !matches!(placed, Some(Ok(()))) {
            self.detach(interface);
            if qdisc::exists(interface) {
                self.attachments.insert(interface, Attachment::ShutOut);
            }
        }
        placed.transpose()?;
        if in_order.is_none() {
            self.note_gap(interface, true);
        }
        in_order.map(drop).ok_or_else(|| {
            io::Error::other(match order {
                Order::First => Obstacle::FirstPriorityTaken,
                Order::Last => Obstacle::LastPriorityTaken,
            })
        })
    }

    fn yields(&mut self, interface: IfIndex, survey: &Survey) -> bool {
        let Some(attachment) = self.attachments.get_mut(&interface) else {
            return false;
        };
        let is_deleted = match attachment {
            Attachment::Filter => survey.ours.is_none(),
            Attachment::ShutOut => !qdisc::exists(interface),
            _ => false,
        };
        if is_deleted {
            *attachment = Attachment::Yielding(Instant::now());
        }
        matches!(attachment, Attachment::Yielding(since) if since.elapsed() < YIELD_FOR)
    }

    fn put(&self, interface: IfIndex, priority: u16, survey: &Survey) -> io::Result<()> {
        let filter = self.filter(interface);
        let put = || filter.put(priority, self.program.as_fd());
        match survey.ours {
            None => qdisc::provide(interface, self.place.hook).and_then(|()| put()),
            // The order is such that a packet passing during the move may count as a surplus, but
            // never as lost.
            Some(old) if old.priority != priority => match self.place.hook {
                Hook::Ingress => put().and_then(|()| filter.delete(old.priority)),
                Hook::Egress => filter.delete(old.priority).and_then(|()| put()),
            },
            Some(old) if old.program_id != Some(self.program_id) => put(),
            Some(_) => Ok(()),
        }
    }

    fn remove_filter(&self, interface: IfIndex) {
        match self.filter(interface).remove() {
            Err(error) if !is_gone(&error) => {
                let name = self.name;
                tracing::warn!("cannot detach {name} from interface {interface}: {error}");
            }
            _ => {}
        }
    }

    fn filter(&self, interface: IfIndex) -> Filter {
        Filter {
            name: self.name,
            place: self.place,
            interface,
        }
    }
}

impl Drop for Classifier {
    fn drop(&mut self) {
        while let Some(&interface) = self.attachments.keys().next() {
            self.detach(interface);
        }
        while !self.advance(Duration::MAX) {}
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    const LOOPBACK: IfIndex = IfIndex(1);
    static PROGRAM: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/reflector.o"));

    fn tc(words: &str) -> String {
        let output = Command::new("tc").args(words.split(' ')).output().unwrap();
        assert!(output.status.success(), "tc {words}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn reflector() -> Classifier {
        let mut object = crate::ebpf::load(PROGRAM).unwrap();
        Classifier::load(&mut object, "srpm_reflect", Place::LAST_ON_INGRESS).unwrap()
    }

    fn attach(program: &mut Classifier) {
        while program.attach(LOOPBACK).map(Result::unwrap).is_pending() {
            program.advance(Duration::MAX);
        }
        while !program.advance(Duration::MAX) {}
    }

    fn by_tcx() -> Vec<u32> {
        tcx::programs(LOOPBACK, Hook::Ingress).unwrap_or_default()
    }

    fn enter_new_namespace() {
        // SAFETY: the call takes no pointers, and moves only this thread.
        let status = unsafe { libc::unshare(libc::CLONE_NEWNET) };
        assert_eq!(status, 0, "needs root: {}", io::Error::last_os_error());
    }

    #[test]
    fn a_listing_from_before_a_link_was_made_does_not_show_it_removed() {
        enter_new_namespace();
        let (mut ours, before) = (reflector(), Instant::now());
        attach(&mut ours);
        ours.inspected(LOOPBACK, before, &[]);
        assert!(!ours.is_stale(LOOPBACK, &TcChanges::default()));
        ours.inspected(LOOPBACK, Instant::now(), &[]);
        assert_eq!(ours.is_stale(LOOPBACK, &TcChanges::default()), ours.has_tcx);
    }

    #[test]
    fn a_program_that_takes_packets_gets_behind_every_other() {
        enter_new_namespace();
        let mut ours = reflector();
        attach(&mut ours);

        if ours.has_tcx {
            let mut other = reflector();
            attach(&mut other);
            assert!(ours.is_stale(LOOPBACK, &TcChanges::default()));
            attach(&mut ours);
            assert_eq!(by_tcx(), [other.program_id, ours.program_id]);
        }

        tc("qdisc replace dev lo clsact");
        tc("filter add dev lo ingress prio 65200 protocol ip u32 match u32 0 0 flowid :1");
        attach(&mut ours);
        assert_eq!(by_tcx(), []);
        let shown = tc("filter show dev lo ingress");
        assert!(
            shown
                .trim()
                .lines()
                .last()
                .unwrap()
                .contains("srpm_reflect")
        );

        // As after a crash.
        ours.attachments.clear();
        reflector().sweep().unwrap();
        let shown = tc("filter show dev lo ingress");
        assert!(shown.contains("u32") && !shown.contains("srpm"), "{shown}");
    }
}
