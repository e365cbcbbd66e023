//! `srpm map`: the topology as a drawing.

mod geometry;
mod layout;
mod scene;
mod svg;

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use srpm_view::policies::Policies;
use srpm_view::topology::{Network, PolicyPath};

use crate::Failure;
use crate::ask::view;
use crate::socket::Location;
use scene::Scene;

/// The layout's time and memory grow with the square of the routers.
const MAX_ROUTERS: usize = 2000;

#[derive(clap::Args)]
pub struct Map {
    /// Mark the active path of the policy with this color
    #[arg(long, visible_alias = "policy")]
    color: Option<u32>,
    /// The policy's endpoint, if several policies have the color
    #[arg(long, requires = "color")]
    endpoint: Option<IpAddr>,
    /// Draw a file saved from "srpm show topology --json", and ask no engine
    #[arg(long, value_name = "FILE", conflicts_with = "color")]
    input: Option<PathBuf>,
}

impl Map {
    pub fn run(self, location: &Location) -> Result<String, Failure> {
        let network: Network = match &self.input {
            Some(file) => {
                read(file).map_err(|error| format!("cannot read {}: {error}", file.display()))?
            }
            None => view(location, "topology")?,
        };
        match network.routers.len() {
            0 => {
                return Err(
                    "there is no router to draw; the topology needs isisd or ospfd, with -M srpm"
                        .into(),
                );
            }
            count if count > MAX_ROUTERS => {
                return Err(format!(
                    "a map has at most {MAX_ROUTERS} routers, and the network has {count}"
                )
                .into());
            }
            _ => {}
        }
        let policy = self.color.map(|color| self.policy(color, location));
        Ok(svg::draw(&Scene::new(
            &network,
            policy.transpose()?.as_ref(),
        )))
    }

    fn policy(&self, color: u32, location: &Location) -> Result<PolicyPath, Failure> {
        let endpoint = match self.endpoint {
            Some(endpoint) => endpoint,
            None => only_endpoint(color, &view(location, "policies")?)?,
        };
        Ok(view(
            location,
            &format!("topology policy color {color} endpoint {endpoint}"),
        )?)
    }
}

fn read(file: &Path) -> Result<Network, Failure> {
    let text = std::fs::read_to_string(file)?;
    Ok(serde_json::from_str(text.trim_start_matches('\u{feff}'))?)
}

fn only_endpoint(color: u32, all: &Policies) -> Result<IpAddr, Failure> {
    let of_color = all.policies.iter().filter(|policy| policy.color == color);
    match Vec::from_iter(of_color.map(|policy| policy.endpoint))[..] {
        [endpoint] => Ok(endpoint),
        [] => {
            Err(format!("pathd has no policy with color {color}; see `show sr-te policy`").into())
        }
        _ => Err(format!("several policies have color {color}; choose one with --endpoint").into()),
    }
}
