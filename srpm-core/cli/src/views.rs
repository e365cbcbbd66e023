//! The parts of the engine's JSON that `watch` and `check` read.

use serde::Deserialize;

#[derive(Deserialize)]
pub struct Sessions<T = Session> {
    pub sessions: Vec<T>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Session {
    pub name: String,
    pub r#type: String,
    pub state: String,
    pub reason: Option<String>,
    pub notes: Vec<String>,
    pub timestamps: Option<String>,
    pub delay: Directions<Delay>,
    pub loss: Directions<Loss>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Directions<T> {
    #[serde(alias = "roundTrip")]
    pub two_way: Option<T>,
    pub forward: Option<T>,
}

impl<T> Directions<T> {
    pub fn main(&self) -> Option<&T> {
        self.two_way.as_ref().or(self.forward.as_ref())
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Delay {
    pub min_us: f64,
    pub avg_us: f64,
    pub max_us: f64,
    pub variation_us: f64,
}

#[derive(Default, Deserialize)]
pub struct Loss {
    pub percent: Option<f64>,
}

#[derive(Deserialize)]
pub struct History {
    pub windows: Vec<Window>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Window {
    pub avg_us: Option<f64>,
    pub loss_percent: Option<f64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub version: String,
    /// Absent without FRR.
    pub modules: Option<Modules>,
    pub responder_ports: Vec<u16>,
    pub responder_rfc6374: bool,
    pub ebpf_error: Option<String>,
    pub listeners: Vec<Listener>,
    pub engine_restarts: u64,
}

#[derive(Deserialize)]
pub struct Modules {
    pub zebra: bool,
    pub isisd: bool,
    pub ospfd: bool,
}

#[derive(Deserialize)]
pub struct Listener {
    pub service: String,
    pub address: String,
    pub error: Option<String>,
}

#[derive(Deserialize)]
pub struct Interfaces {
    pub interfaces: Vec<Interface>,
}

#[derive(Deserialize)]
pub struct Interface {
    pub interface: String,
    #[serde(default)]
    pub notes: Vec<String>,
}

#[derive(Deserialize)]
pub struct Psids {
    pub psids: Vec<Psid>,
}

#[derive(Deserialize)]
pub struct Psid {
    pub psid: u32,
    pub state: String,
    pub reason: Option<String>,
    #[serde(default)]
    pub notes: Vec<String>,
}

#[derive(Deserialize)]
pub struct Responding {
    pub responder: Responder,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Responder {
    pub errors: Vec<String>,
    pub notes: Vec<String>,
    pub lsp_ping: Switch,
    pub timestamp_and_forward: Option<NetworkAction>,
}

#[derive(Deserialize)]
pub struct Switch {
    pub enabled: bool,
}

#[derive(Deserialize)]
pub struct NetworkAction {
    pub errors: Vec<String>,
}
