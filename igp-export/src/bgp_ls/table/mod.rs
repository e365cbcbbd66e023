//! From the IGPs' databases and this router's values to the table that is exported.

mod own_links;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use srpm_topology::{Area, Databases, Scope};

use super::attributes;
use super::nlri::{Descriptors, Nlri, Table};
pub use own_links::OwnLink;

/// What one database gives to the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub scope: Scope,
    /// False if the database gives only this router and its links.
    pub is_whole_area: bool,
    pub is_truncated: bool,
    pub nodes: usize,
    pub links: usize,
}

pub fn build_table(databases: &Databases, own_links: &[OwnLink]) -> (Table, Vec<Source>) {
    let own_links = BTreeMap::from_iter(own_links.iter().map(|link| (link.index, link)));
    let (mut table, mut sources) = (Table::new(), Vec::new());
    for database in databases.isis.iter().chain(databases.ospf.iter()) {
        let area = match database.traffic_engineering {
            true => own_links::updated(Area::in_use(database), database, &own_links),
            false => own_links::alone(Area::read(database), database, &own_links),
        };
        let (scope, before) = (database.scope, table.len());
        let nodes = area.nodes.iter();
        table.extend(
            nodes.map(|(&id, node)| (Nlri::Node(scope, id), attributes::of_node(node).into())),
        );
        let with_nodes = table.len();
        export_links(&area, scope, &mut table);
        sources.push(Source {
            scope,
            is_whole_area: database.traffic_engineering,
            is_truncated: database.truncated,
            nodes: with_nodes - before,
            links: table.len() - with_nodes,
        });
    }
    (table, sources)
}

fn export_links(area: &Area, scope: Scope, table: &mut Table) {
    for (&from, links) in &area.links {
        for link in links {
            let nlri = Nlri::Link {
                scope,
                from,
                to: link.to,
                descriptors: Descriptors::of(link),
            };
            let ends = [from, link.to].map(|id| area.nodes.get(&id));
            let encode = || attributes::of_link(link, ends, scope).into();
            table.entry(nlri).or_insert_with(encode);
        }
    }
}
