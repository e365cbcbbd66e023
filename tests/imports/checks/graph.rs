//! Which modules import from which of their siblings, and the circles among them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::{Modules, Path, joined};

/// Ends the search through glob imports that lead back to each other.
const MAX_REEXPORTS: usize = 8;

/// An edge joins two siblings, each with all that is below it. Its value is one import behind it.
pub struct Graph(pub BTreeMap<(Path, Path), String>);

impl Graph {
    pub fn of(modules: &Modules) -> Self {
        let mut edges = BTreeMap::new();
        for (user, module) in modules {
            for path in &module.used {
                let Some(owner) = resolve(modules, user, path, 0).map(Found::module) else {
                    continue;
                };
                // Where one contains the other, the paths never differ, and there is no edge.
                if let Some(depth) = user.iter().zip(&owner).position(|(a, b)| a != b) {
                    let edge = (user[..=depth].to_vec(), owner[..=depth].to_vec());
                    let example = format!("{} uses {}", user.join("::"), path.join("::"));
                    edges.entry(edge).or_insert(example);
                }
            }
        }
        Self(edges)
    }

    /// The shortest circle through each edge that lies on one, as the imports that close it.
    pub fn circles(&self) -> BTreeSet<String> {
        let circles = self.0.iter().filter_map(|((from, to), example)| {
            let mut imports = self.shortest_route(to, from)?;
            imports.push(example);
            imports.sort_unstable();
            Some(imports.join("; "))
        });
        circles.collect()
    }

    fn shortest_route(&self, start: &Path, goal: &Path) -> Option<Vec<&str>> {
        let (mut seen, mut queue) = (BTreeSet::new(), VecDeque::from([(start, Vec::new())]));
        while let Some((at, route)) = queue.pop_front() {
            if at == goal {
                return Some(route);
            }
            for ((from, to), example) in &self.0 {
                if from == at && seen.insert(to) {
                    queue.push_back((to, [&route[..], &[example.as_str()]].concat()));
                }
            }
        }
        None
    }
}

enum Found {
    Module(Path),
    ItemIn(Path),
}

impl Found {
    fn module(self) -> Path {
        let (Self::Module(path) | Self::ItemIn(path)) = self;
        path
    }
}

/// Follows `path`, as written in `user`, to its definition. `None` if that is in another crate.
fn resolve(modules: &Modules, user: &Path, path: &Path, depth: usize) -> Option<Found> {
    let mut at = user.clone();
    for name in path {
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ => match look_up(modules, &at, name, depth)? {
                Found::Module(module) => at = module,
                item => return Some(item),
            },
        }
    }
    Some(Found::Module(at))
}

fn look_up(modules: &Modules, at: &Path, name: &str, depth: usize) -> Option<Found> {
    let (module, child) = (&modules[at], joined(at, name));
    if modules.contains_key(&child) {
        return Some(Found::Module(child));
    }
    if module.defined.contains(name) {
        return Some(Found::ItemIn(at.clone()));
    }
    if depth == MAX_REEXPORTS {
        return None;
    }
    if let Some(path) = module.imported.get(name) {
        return resolve(modules, at, path, depth + 1);
    }
    (module.globs.iter()).find_map(|glob| resolve(modules, at, &joined(glob, name), depth + 1))
}
