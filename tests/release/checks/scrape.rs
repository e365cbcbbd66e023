//! Scrapes today's API, with an engine behind it that has every value of a release's JSON.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use srpm_api::{Api, Settings};
use srpm_config::Listeners;
use srpm_protocol::measure::{Answer, FarEnd, FineHistogram, FollowUp, Meter, MeterSettings};
use srpm_protocol::time::{Monotonic, Now, Timestamp, TimestampSource, WallTime, WireTime};
use srpm_view::interfaces::Advertised;
use srpm_view::sessions::SessionView;
use srpm_view::{Page, Request};
use tokio::sync::{mpsc, watch};

use crate::shapes::{Pick, STEPS, Shapes};

const PATIENCE: Duration = Duration::from_secs(30);

pub fn scrape(shapes: Shapes) -> String {
    let (requests, mut inbox) = mpsc::channel(1);
    thread::spawn(move || {
        while let Some(request) = inbox.blocking_recv() {
            answer(request, &shapes);
        }
    });
    let free_port = TcpListener::bind("127.0.0.1:0").and_then(|it| it.local_addr());
    let address = free_port.unwrap();
    let (_wanted, listeners) = watch::channel(Listeners {
        prometheus: Some(address),
        ..Listeners::default()
    });
    let settings = Settings {
        console_socket: None,
        grpc_socket: None,
        listeners,
        requests,
        on_ready: || (),
    };
    let _api = Api::start(settings).unwrap();

    let (mut stream, mut response) = (connect(address), String::new());
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    assert!(head.contains("200 OK"), "{response}");
    body.to_owned()
}

/// The port opens a little after the API has started.
fn connect(address: SocketAddr) -> TcpStream {
    let began = Instant::now();
    loop {
        match TcpStream::connect(address) {
            Ok(stream) => return stream,
            Err(error) => assert!(began.elapsed() < PATIENCE, "{error}"),
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn answer(request: Request, shapes: &Shapes) {
    let is_sent = match request {
        Request::CatchUp(reply) => reply.send(()).is_ok(),
        Request::Summary(reply) => reply.send(part(shapes, "show summary", "", 0)).is_ok(),
        Request::Sessions(_, reply) => {
            let sessions = (0..STEPS).map(|choice| session(shapes, choice));
            reply.send(page(sessions)).is_ok()
        }
        Request::Advertised(_, reply) => {
            let interface = "eth0".to_owned();
            let metrics = part(shapes, "show interfaces", "/interfaces/0/advertised", 0);
            let link = Advertised {
                interface,
                metrics,
                cost: None,
            };
            reply.send(page([link])).is_ok()
        }
        Request::Policies(_, reply) => {
            let policy = part(shapes, "show policies", "/policies/0", 0);
            reply.send(page([policy])).is_ok()
        }
        Request::Tallies(reply) => {
            let tally = || part(shapes, "show responder", "/responder/stamp", 0);
            reply
                .send(std::array::from_fn(|_| ("any", tally())))
                .is_ok()
        }
        // Only gRPC wants events.
        Request::Subscribe(_, reply) => reply.send(()).is_ok(),
        other => panic!("answer {other:?} here"),
    };
    assert!(is_sent);
}

fn part<T: DeserializeOwned>(shapes: &Shapes, output: &str, place: &str, choice: usize) -> T {
    let document = shapes.document(
        output,
        Pick {
            choice,
            bare_level: None,
        },
    );
    T::deserialize(document.pointer(place).unwrap()).unwrap()
}

fn page<K, T>(items: impl IntoIterator<Item = T>) -> Page<K, T> {
    let items = items.into_iter().collect();
    Page { items, next: None }
}

fn session(shapes: &Shapes, choice: usize) -> SessionView {
    let mut session: SessionView = part(shapes, "show sessions", "/sessions/0", choice);
    session.results.fine_histogram = histogram();
    session.results.fine_histogram.is_one_way = choice % 2 == 1;
    session
}

/// The JSON of a session has no histogram, and only a meter can fill one.
fn histogram() -> FineHistogram {
    let (wall, monotonic) = (WallTime::from_unix_nanos(1), Monotonic::from_nanos(1));
    let settings = MeterSettings {
        interval: PATIENCE,
        window: PATIENCE,
        timeout: PATIENCE,
        multiplier: 3,
    };
    let (mut meter, now) = (Meter::new(settings, monotonic), Now { monotonic, wall });
    let answer = Answer {
        sequence: meter.next_sequence(),
        echo: WireTime(1),
        arrived: Timestamp {
            time: wall,
            source: TimestampSource::Kernel,
            nic: None,
        },
        far_end: FarEnd::Reflected {
            received: wall,
            sent: wall,
        },
        responder_sequence: None,
        stateful: false,
        synchronised: false,
        follow_up: FollowUp::Never,
    };
    meter.sent(now, answer.echo);
    meter.answered(now, answer).unwrap();
    meter.advance(monotonic + PATIENCE * 3, |_| ());
    meter.totals().fine_delays.clone()
}
