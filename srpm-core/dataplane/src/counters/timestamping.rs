//! Timestamp and forward (draft-ietf-spring-stamp-srpm-mpls §7.1), by an XDP program.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

use aya::Ebpf;
use aya::maps::{Array, MapData};
use aya::programs::xdp::XdpLink;
use aya::programs::{ProgramError, Xdp, XdpMode};
use srpm_protocol::time::{ClockState, Nanos, TimestampFormat, WallTime, WireTime};

use super::attachments::describe;
use super::layout::ActionSettings;
use crate::IfIndex;
use crate::ebpf::{self, explain, is_gone};

const PROGRAM: &str = "srpm_timestamp";

/// What this router does for the network action MNA.TSF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Action {
    /// From 3 to 126: RFC 9994 §6 has taken the others.
    pub opcode: u8,
    /// The offset of the timestamp in the UDP payload.
    pub offset: u16,
    pub format: TimestampFormat,
    /// [`ClockState::tai_offset`], zero included. Set the action again when it changes.
    pub tai_offset: i32,
}

/// Why the action cannot be performed on any interface.
#[derive(Clone, Debug, thiserror::Error)]
enum ActionError {
    #[error("{0} is not an opcode for timestamp and forward; use 111 to 126")]
    BadOpcode(u8),
    #[error("the kernel refused the XDP program, which needs Linux 6.1: {0}")]
    ProgramRefused(Arc<io::Error>),
    #[error("cannot set the network action: {0}")]
    NotSet(Arc<io::Error>),
}

impl Action {
    fn settings(self) -> Result<ActionSettings, ActionError> {
        let opcode = self.opcode;
        if !(3..=126).contains(&opcode) {
            return Err(ActionError::BadOpcode(opcode));
        }
        let clock = ClockState {
            tai_offset: self.tai_offset,
            ..ClockState::default()
        };
        let tai_epoch = WallTime::default() + -Nanos::from_seconds(self.tai_offset.into());
        let WireTime(epoch) = WireTime::encode(tai_epoch, self.format, &clock);
        Ok(ActionSettings {
            epoch_seconds: (epoch >> 32) as u32,
            offset: self.offset,
            opcode,
            is_ntp: (self.format == TimestampFormat::Ntp).into(),
        })
    }
}

pub struct Timestamping {
    /// The kernel detaches the program when a link is closed, so also when the process is killed.
    links: BTreeMap<IfIndex, XdpLink>,
    object: Ebpf,
    /// A kernel that refuses this program can still count.
    program_id: Result<u32, ActionError>,
    action: Array<MapData, ActionSettings>,
    count: Array<MapData, u64>,
}

impl Timestamping {
    pub fn load(mut object: Ebpf) -> io::Result<Self> {
        let loaded = program(&mut object).and_then(|program| {
            program.load().map_err(explain)?;
            Ok(program.info().map_err(explain)?.id())
        });
        Ok(Self {
            links: BTreeMap::new(),
            program_id: loaded.map_err(|error| ActionError::ProgramRefused(error.into())),
            action: ebpf::take(&mut object, "action")?,
            count: ebpf::take(&mut object, "timestamped")?,
            object,
        })
    }

    pub fn count(&self) -> u64 {
        // An array always has its entries.
        self.count.get(&0, 0).unwrap_or(0)
    }

    pub fn reconcile(
        &mut self,
        action: Option<Action>,
        wanted: &BTreeSet<IfIndex>,
    ) -> BTreeMap<IfIndex, String> {
        let prepared = action.map(|action| self.prepare(action));
        let is_ready = matches!(prepared, Some(Ok(_)));
        (self.links).retain(|interface, _| is_ready && wanted.contains(interface));
        let Some(prepared) = prepared else {
            return BTreeMap::new();
        };
        let failure = |&interface: &IfIndex| match &prepared {
            Err(reason) => Some((interface, reason.to_string())),
            Ok(program_id) => {
                let error = self.attach(interface, *program_id).err()?;
                (!is_gone(&error)).then(|| (interface, error.to_string()))
            }
        };
        wanted.iter().filter_map(failure).collect()
    }

    fn prepare(&mut self, action: Action) -> Result<u32, ActionError> {
        (self.action.set(0, action.settings()?, 0))
            .map_err(|error| ActionError::NotSet(explain(error).into()))?;
        self.program_id.clone()
    }

    fn attach(&mut self, interface: IfIndex, program_id: u32) -> io::Result<()> {
        let held = self.links.remove(&interface);
        // A port's packets reach the program on its bond or bridge, if they are for this router.
        let Some(found) = describe(interface)?.filter(|found| found.device.counts_psids != 0)
        else {
            return Ok(());
        };
        if found.device.ethernet_length == 0 {
            return Err(io::Error::other("timestamp and forward needs Ethernet"));
        }
        // The link is dead if its interface was deleted, and another has taken the index.
        let link = match held.filter(|_| found.xdp_program == Some(program_id)) {
            Some(link) => link,
            None => {
                let program = program(&mut self.object)?;
                // Generic mode, because a driver's native mode may reset the link or limit its MTU.
                let id = program.attach_to_if_index(interface.0, XdpMode::Skb);
                id.and_then(|id| program.take_link(id)).map_err(refusal)?
            }
        };
        self.links.insert(interface, link);
        Ok(())
    }
}

fn program(object: &mut Ebpf) -> io::Result<&mut Xdp> {
    let missing = || io::Error::other(format!("the eBPF object has no program {PROGRAM}"));
    let program = object.program_mut(PROGRAM).ok_or_else(missing)?;
    program.try_into().map_err(explain)
}

fn refusal(error: ProgramError) -> io::Error {
    let code = match &error {
        ProgramError::SyscallError(error) => error.io_error.raw_os_error(),
        _ => None,
    };
    io::Error::other(match code {
        Some(libc::EBUSY | libc::EEXIST) => {
            "the interface has another XDP program; remove it to timestamp and forward".into()
        }
        _ => format!("cannot attach the XDP program: {}", explain(error)),
    })
}
