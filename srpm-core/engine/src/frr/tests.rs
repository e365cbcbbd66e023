use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use srpm_plan::Reports;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::watch;
use tokio::time::timeout;

use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

fn socket_path() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("modules.sock");
    (folder, path)
}

type OrdersSender = watch::Sender<Option<Arc<Orders>>>;

fn listen(
    path: &std::path::Path,
    databases: watch::Sender<srpm_igp_export::bgp_ls::Databases>,
) -> (OrdersSender, watch::Receiver<Arc<Reports>>) {
    let (orders, (reports, receiver)) = (OrdersSender::default(), watch::channel(Arc::default()));
    let channels = server::Channels {
        orders: orders.subscribe(),
        reports,
        databases,
        graph: watch::Sender::default(),
    };
    server::listen(path, channels).unwrap();
    (orders, receiver)
}

async fn until(
    reports: &mut watch::Receiver<Arc<Reports>>,
    holds: fn(&Reports) -> bool,
) -> Reports {
    let found = timeout(PATIENCE, reports.wait_for(|all| holds(all))).await;
    Reports::clone(&found.unwrap().unwrap())
}

#[tokio::test]
async fn a_module_gets_the_orders_on_connecting_and_after_a_change() {
    let (_folder, path) = socket_path();
    let (orders, _reports) = listen(&path, Default::default());
    orders.send_replace(Some(Arc::default()));
    let mut lines = BufReader::new(UnixStream::connect(&path).await.unwrap()).lines();
    let first = lines.next_line().await.unwrap().unwrap();
    assert_eq!(first, r#"{"links":[],"psids":[],"pushedPsids":[]}"#);

    let link = LinkOrder {
        index: 2,
        values: Values {
            delay_us: Some(4000),
            delay_anomalous: true,
            ..Values::default()
        },
        ..LinkOrder::default()
    };
    orders.send_replace(Some(Arc::new(Orders {
        links: vec![link],
        psids: vec![14001],
        ..Orders::default()
    })));
    assert_eq!(
        lines.next_line().await.unwrap().unwrap(),
        r#"{"links":[{"index":2,"delayUs":4000,"minDelayUs":null,"maxDelayUs":null,"variationUs":null,"loss":null,"delayAnomalous":true,"minMaxAnomalous":false,"lossAnomalous":false,"teMetric":null,"members":[]}],"psids":[14001],"pushedPsids":[]}"#
    );
}

#[tokio::test]
async fn a_module_that_connects_before_the_first_decision_is_not_told_to_release_its_labels() {
    let (_folder, path) = socket_path();
    let (orders, mut reports) = listen(&path, Default::default());
    let mut module = UnixStream::connect(&path).await.unwrap();
    module.write_all(b"{\"zebra\":{}}\n").await.unwrap();
    until(&mut reports, |all| all.zebra.is_some()).await;
    orders.send_replace(Some(Arc::new(Orders {
        psids: vec![14001],
        ..Orders::default()
    })));
    let first = BufReader::new(module).lines().next_line().await;
    assert_eq!(
        first.unwrap().unwrap(),
        r#"{"links":[],"psids":[14001],"pushedPsids":[]}"#
    );
}

/// The thread that started the server only sleeps, as the probing thread is busy with other things.
#[test]
fn reports_are_parsed_and_compared_without_the_thread_that_started_the_server() {
    let (_folder, path) = socket_path();
    let (mut frr, _speaker) = FrrThread::start(Some(&path)).unwrap();
    let records = vec![format!("\"{}\"", "ab".repeat(1000)); 1500].join(",");
    let database = format!(
        r#"{{"scope":{{"ospfArea":"0.0.0.0"}},"router":"c0000201","trafficEngineering":true,"truncated":false,"records":[{records}],"circuits":[]}}"#
    );
    let mut module = std::os::unix::net::UnixStream::connect(&path).unwrap();
    module.set_write_timeout(Some(PATIENCE)).unwrap();
    writeln!(
        module,
        r#"{{"ospf":{{"hasFlexAlgo":true,"databases":[{database}]}}}}"#
    )
    .unwrap();

    let began = std::time::Instant::now();
    let reports = loop {
        match frr.news().now_or_never().map(Option::unwrap) {
            Some(News::Reports(reports)) => break reports,
            _ => std::thread::sleep(Duration::from_millis(5)),
        }
        assert!(began.elapsed() < PATIENCE);
    };
    assert!(reports.ospf.as_ref().unwrap().has_flex_algo);
}

#[tokio::test]
async fn a_report_lasts_as_long_as_its_connection() {
    let (_folder, path) = socket_path();
    let (_orders, mut reports) = listen(&path, Default::default());
    let mut module = UnixStream::connect(&path).await.unwrap();
    let line = r#"{"isis":{"interfaces":[{"index":3,"neighbors":[{"addresses":["fe80::1"]}],"obstacles":[]}]}}"#;
    module.write_all(line.as_bytes()).await.unwrap();
    module.write_all(b"\n").await.unwrap();

    let isis = until(&mut reports, |all| all.isis.is_some()).await.isis;
    let address = isis.unwrap().interfaces[0].neighbors[0].addresses[0];
    assert_eq!(address.to_string(), "fe80::1");

    drop(module);
    until(&mut reports, |all| all.isis.is_none()).await;
}

#[tokio::test]
async fn a_name_that_is_not_utf_8_does_not_cost_the_report() {
    let (_folder, path) = socket_path();
    let (_orders, mut reports) = listen(&path, Default::default());
    let mut module = UnixStream::connect(&path).await.unwrap();
    let start = br#"{"isis":{"interfaces":[{"index":3,"neighbors":[],"obstacles":["eth"#;
    let line = [&start[..], b"\xE9\"]}]}}\n"].concat();
    module.write_all(&line).await.unwrap();
    let isis = until(&mut reports, |all| all.isis.is_some()).await.isis;
    let text = srpm_plan::reports::Obstacle::Unclassified("eth\u{FFFD}".into());
    assert_eq!(isis.unwrap().interfaces[0].obstacles, [text]);
}

#[tokio::test]
async fn a_garbled_or_endless_line_ends_the_connection() {
    let (_folder, path) = socket_path();
    let (_orders, reports) = listen(&path, Default::default());
    for line in [b"{]\n".to_vec(), vec![b' '; server::MAX_LINE as usize]] {
        let mut module = UnixStream::connect(&path).await.unwrap();
        module.write_all(&line).await.unwrap();
        let closed = timeout(PATIENCE, module.read_to_end(&mut Vec::new())).await;
        assert!(closed.is_ok());
        assert_eq!(**reports.borrow(), Reports::default());
    }
}

#[tokio::test]
async fn a_stale_socket_is_replaced_by_one_that_only_its_owner_can_open() {
    let (_folder, path) = socket_path();
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    let _server = listen(&path, Default::default());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[tokio::test]
async fn a_change_in_a_database_alone_is_no_new_report() {
    let (_folder, path) = socket_path();
    let (sender, mut databases) = watch::channel(Default::default());
    let (_orders, mut reports) = listen(&path, sender);
    let mut module = UnixStream::connect(&path).await.unwrap();
    module.write_all(b"{\"ospf\":{}}\n").await.unwrap();
    until(&mut reports, |all| all.ospf.is_some()).await;

    let line = r#"{"ospf":{"databases":[{"scope":{"ospfArea":"0.0.0.0"},"router":"c0000201","trafficEngineering":true,"truncated":false,"records":[],"circuits":[]}]}}"#;
    module.write_all(line.as_bytes()).await.unwrap();
    module.write_all(b"\n").await.unwrap();
    let arrived = databases.wait_for(|all| all.ospf.len() == 1);
    timeout(PATIENCE, arrived).await.unwrap().unwrap();
    assert!(!reports.has_changed().unwrap());
}

#[tokio::test]
async fn the_graph_follows_the_records_that_change_and_go() {
    let (_folder, path) = socket_path();
    let (mut frr, _speaker) = FrrThread::start(Some(&path)).unwrap();
    let mut module = UnixStream::connect(&path).await.unwrap();
    let lsp = |own: u8, other: u8, cost: u8| {
        format!(r#""0000000000{own:02x}0000160b0000000000{other:02x}000000{cost:02x}00""#)
    };
    for (records, removed, expected) in [
        (
            format!("{},{}", lsp(1, 2, 10), lsp(2, 1, 20)),
            "",
            &[10, 20][..],
        ),
        (lsp(2, 1, 30), "", &[10, 30]),
        (String::new(), r#""0000000000020000""#, &[]),
    ] {
        let line = format!(
            r#"{{"isisDatabases":[{{"scope":"isisLevel2","router":"00000000000100","trafficEngineering":false,"truncated":false,"circuits":[],"records":[{records}],"removed":[{removed}]}}]}}"#
        );
        module.write_all((line + "\n").as_bytes()).await.unwrap();
        let graph = loop {
            if let News::Graph(graph) = timeout(PATIENCE, frr.news()).await.unwrap().unwrap() {
                break graph;
            }
        };
        let costs = Vec::from_iter(graph.links().filter_map(|link| graph[link].cost()));
        assert_eq!(costs, expected);
    }
}

#[tokio::test]
async fn an_old_connection_neither_overwrites_nor_withdraws_its_successors_report() {
    let (_folder, path) = socket_path();
    let (_orders, mut reports) = listen(&path, Default::default());
    let mut old = UnixStream::connect(&path).await.unwrap();
    old.write_all(b"{\"isis\":{}}\n").await.unwrap();
    until(&mut reports, |all| all.isis.is_some()).await;
    let mut new = UnixStream::connect(&path).await.unwrap();
    new.write_all(b"{\"isis\":{\"hasFlexAlgo\":true}}\n")
        .await
        .unwrap();
    let latest = until(&mut reports, |all| {
        all.isis.iter().any(|it| it.has_flex_algo)
    })
    .await;

    old.write_all(b"{\"isis\":{}}\n").await.unwrap();
    old.shutdown().await.unwrap();
    old.read_to_end(&mut Vec::new()).await.unwrap();
    assert_eq!(**reports.borrow(), latest);
    drop(new);
    until(&mut reports, |all| all.isis.is_none()).await;
}
