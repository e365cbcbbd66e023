//! The profiles, with what uses each.

use std::collections::BTreeMap;
use std::fmt::Arguments;

use srpm_config::{DEFAULT_PROFILE, NamedProfile, PolicyKey};
use srpm_view::profiles::{Profile, Profiles};
use srpm_view::{Deferred, Remark};

use super::Snapshot;

const MAX_NAMED_USERS: usize = 20;
/// A name within so many edits of another may be a slip of the fingers.
const MAX_EDITS: usize = 2;

#[derive(Default)]
struct Users {
    count: usize,
    first: Vec<String>,
}

impl Users {
    fn add(&mut self, line: Arguments<'_>) {
        self.count += 1;
        if self.first.len() < MAX_NAMED_USERS {
            self.first.push(line.to_string());
        }
    }
}

impl Snapshot<'_> {
    pub(crate) fn profiles(&self) -> Deferred<Profiles> {
        let mut profiles = self.config.profiles.clone();
        profiles.entry(DEFAULT_PROFILE.to_owned()).or_default();
        let users = self.users().into_iter();
        let mut users = BTreeMap::from_iter(users.map(|(name, it)| (name.to_owned(), it)));
        Deferred::new(move || {
            let missing = users.keys().filter(|it| !profiles.contains_key(*it));
            let meant = Vec::from_iter(missing.cloned().chain([DEFAULT_PROFILE.to_owned()]));
            let view = |(name, profile): (String, NamedProfile)| {
                let users = users.remove(&name).unwrap_or_default();
                view(name, &profile, users, &meant)
            };
            let profiles = profiles.into_iter().map(view).collect();
            Profiles { profiles }
        })
    }

    /// By the name that they give, whether or not there is such a profile.
    fn users<'a>(&'a self) -> BTreeMap<&'a str, Users> {
        let (config, mut all) = (self.config, BTreeMap::<&str, Users>::new());
        let mut add = |profile: &'a Option<String>, line: Arguments<'_>| {
            let name = profile.as_deref().unwrap_or(DEFAULT_PROFILE);
            all.entry(name).or_default().add(line);
        };
        for (name, it) in &config.interfaces {
            add(&it.profile, format_args!("interface {name}"));
        }
        for (pattern, it) in &config.interface_groups {
            match pattern {
                Some(pattern) => add(
                    &it.profile,
                    format_args!("interface all matching {pattern}"),
                ),
                None => add(&it.profile, format_args!("interface all")),
            }
        }
        for (key, it) in &config.endpoints {
            add(&it.profile, format_args!("endpoint {}", key.address));
        }
        for (PolicyKey { color, endpoint }, it) in &config.policies {
            add(
                &it.profile,
                format_args!("policy color {color} endpoint {endpoint}"),
            );
        }
        for (name, it) in &config.trees {
            add(&it.profile, format_args!("tree {name}"));
        }
        for name in &config.sessions_of_services {
            (config.sessions.get(name.as_str()))
                .inspect(|it| add(&it.profile, format_args!("session {name}")));
        }
        let responder = &config.responder;
        let receives = responder.one_way_port.is_some() || responder.one_way_profile.is_some();
        // Without a profile of its own, `compute` takes that of `policy all`.
        let compute = config.compute.as_ref().map(|it| &it.profile);
        let singles = [
            (
                config.all_endpoints.as_ref().map(|it| &it.profile),
                "endpoint all",
            ),
            (
                config.all_policies.as_ref().map(|it| &it.profile),
                "policy all",
            ),
            (
                compute.filter(|it| it.is_some() || config.all_policies.is_none()),
                "compute",
            ),
            (
                receives.then_some(&responder.one_way_profile),
                "responder stamp one-way",
            ),
        ];
        for (profile, line) in singles {
            profile.inspect(|it| add(it, format_args!("{line}")));
        }
        for (profile, mut names) in self.session_lines.by_profile() {
            let users = all.entry(profile).or_default();
            for name in names.by_ref().take(MAX_NAMED_USERS) {
                users.add(format_args!("session {name}"));
            }
            users.count += names.len();
        }
        all
    }
}

/// `meant` has the names that an unused profile may have been meant to have.
fn view(name: String, profile: &NamedProfile, users: Users, meant: &[String]) -> Profile {
    let settings = profile.settings_in_effect();
    let configured = settings.iter().filter(|it| it.is_configured);
    let configured = Vec::from_iter(configured.map(|it| it.name.clone()));
    let is_unused = users.count == 0 && (name != DEFAULT_PROFILE || !configured.is_empty());
    Profile {
        remarks: Vec::from_iter(is_unused.then(|| unused(&name, meant))),
        name,
        settings: (settings.into_iter().map(|it| (it.name, it.value))).collect(),
        configured,
        users: users.count,
        used_by: users.first,
    }
}

fn unused(name: &str, meant: &[String]) -> Remark {
    let remark = Remark::warning("no line uses this profile, so its settings do nothing");
    let is_near = |it: &&String| strsim::damerau_levenshtein(&name.to_lowercase(), it) <= MAX_EDITS;
    remark.with_fix(match meant.iter().find(is_near) {
        _ if name == DEFAULT_PROFILE => "add what it is to measure, such as `interface all`".into(),
        Some(near) => format!(
            "if you meant `{near}`, enter its lines under that name, and then `no profile {name}`"
        ),
        None => {
            format!("add `profile {name}` to the line that should use it, or `no profile {name}`")
        }
    })
}
