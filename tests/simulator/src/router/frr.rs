//! What a router's FRR tells its engine.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use srpm_dataplane::IfIndex;
use srpm_engine::driver::CostOrder;
use srpm_engine::policies;
use srpm_plan::Reports;
use srpm_plan::reports::{LabelHolder, ZebraReport};
use srpm_topology::{Database, Directory, Graph};

use super::{Effect, Router};
use crate::igp::Routes;
use crate::pathd::Policy;

impl Router {
    pub(crate) fn set_routes(&mut self, routes: Routes) {
        self.routes = routes;
        self.install_frr_routes();
        self.report();
    }

    /// The engine gets the graph when it runs, so that a router without one costs nothing.
    pub(crate) fn set_database(&mut self, database: Database) {
        self.database = Some(database);
        self.report_database();
    }

    pub(super) fn report_database(&mut self) {
        let Some(engine) = &mut self.engine else {
            return;
        };
        let graph = Arc::new(Graph::new(&self.database));
        self.directory = Arc::new(Directory::new(&graph));
        engine.node.set_graph(graph);
        self.report();
    }

    /// The neighbours to which the IGP sends traffic for this address.
    pub(crate) fn next_hops(&self, to: IpAddr) -> Vec<u8> {
        let routes = self
            .routes
            .ip
            .iter()
            .filter(|(prefix, _)| prefix.contains(&to));
        routes
            .flat_map(|(_, ways)| ways)
            .map(|end| end.neighbour)
            .collect()
    }

    pub(super) fn follow_costs(&mut self, orders: &[CostOrder]) {
        let costs = BTreeMap::from_iter(orders.iter().map(|order| {
            let index = IfIndex(order.index);
            let held = self.costs.get(&index).filter(|_| order.provisional);
            (index, *held.unwrap_or(&order.cost))
        }));
        if costs != self.costs {
            self.costs = costs;
            self.effects.push(Effect::Flood);
        }
    }

    /// Call it after editing `policies`.
    pub(crate) fn policies_changed(&mut self) {
        (self.policies.values_mut()).for_each(|it| it.take_lists(&self.computed));
        self.install_frr_routes();
        let policies = self.policies_for_engine();
        if let Some(engine) = &mut self.engine {
            engine.node.set_policies(policies);
        }
    }

    pub(super) fn policies_for_engine(&self) -> Arc<Vec<policies::Policy>> {
        Arc::new(self.policies.values().map(Policy::for_engine).collect())
    }

    /// zebra reserves every PSID that it is asked to.
    pub(super) fn report(&mut self) {
        let mut reserved_psids =
            (self.orders.last()).map_or_else(Vec::new, |(_, it)| it.psids.clone());
        reserved_psids.sort_unstable();
        let block = |first, last, name| LabelHolder {
            first,
            last,
            holder: format!("inside the {name} that isisd holds ({first}-{last})"),
        };
        let zebra = ZebraReport {
            reserved_psids,
            label_holders: vec![block(15_000, 15_999, "SRLB"), block(16_000, 23_999, "SRGB")],
            ..ZebraReport::default()
        };
        let reports = Reports {
            zebra: Some(zebra),
            isis: Some(self.routes.report.clone()),
            directory: self.directory.clone(),
            ..Reports::default()
        };
        if *self.reports != reports {
            self.reports = Arc::new(reports);
            if let Some(engine) = &mut self.engine {
                engine.node.set_reports(self.reports.clone());
            }
        }
    }
}
