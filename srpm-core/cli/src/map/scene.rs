//! What the map shows, and where.

use std::collections::{BTreeMap, BTreeSet};

use srpm_view::topology::{Health, Link, Network, PolicyPath, Router};

use super::geometry::{Curve, Point, Rectangle};
use super::layout;

/// Between the frames of two routers: enough for the widest label, and some line on each side.
const LEAST_GAP: f64 = 124.0;
const NAME_PADDING: f64 = 18.0;
/// Between the middles of two parallel links.
const PARALLEL_GAP: f64 = 30.0;
/// A longer name is cut short, and is whole in the router's tooltip.
const MAX_NAME_LETTERS: usize = 20;
pub const NAME_SIZE: f64 = 14.0;
pub const LABEL_SIZE: f64 = 12.0;
pub const LINE_HEIGHT: f64 = 14.0;
/// Of a wide sans-serif font, as a share of its size.
const LETTER_WIDTH: f64 = 0.66;
/// Where along its link a label may go, the best first.
const LABEL_PLACES: [f64; 7] = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74];

pub struct Scene<'a> {
    pub routers: Vec<RouterBox<'a>>,
    /// The worst last, so that it is drawn on top.
    pub lines: Vec<Line<'a>>,
    pub policy: Option<&'a PolicyPath>,
}

pub struct RouterBox<'a> {
    pub router: &'a Router,
    pub caption: String,
    pub frame: Rectangle,
}

/// A link, in both directions.
pub struct Line<'a> {
    pub directions: Vec<&'a Link>,
    pub health: Health,
    pub curve: Curve,
    /// Whether the policy's path takes it from the curve's start, and from its end.
    pub on_path: [bool; 2],
    pub label: Vec<String>,
    pub label_frame: Rectangle,
}

impl<'a> Scene<'a> {
    pub fn new(network: &'a Network, policy: Option<&'a PolicyPath>) -> Self {
        let links = pair_directions(network);
        let places = layout::place(network.routers.len(), links.keys().copied());
        let captions = Vec::from_iter(network.routers.iter().map(|it| caption(&it.name)));
        let widest = captions
            .iter()
            .map(|it| width(it, NAME_SIZE))
            .fold(0.0, f64::max);
        let length = (widest + NAME_PADDING + LEAST_GAP) / layout::CLEARANCE;
        let routers =
            (network.routers.iter().zip(captions).zip(places)).map(|((router, caption), place)| {
                let size = Point::new(width(&caption, NAME_SIZE) + NAME_PADDING, 28.0);
                let frame = Rectangle {
                    centre: place * length,
                    size,
                };
                RouterBox {
                    router,
                    caption,
                    frame,
                }
            });
        let routers = Vec::from_iter(routers);

        let path = policy.iter().flat_map(|it| &it.links);
        let path = BTreeSet::from_iter(path.map(identity));
        let mut lines = Vec::new();
        for ((a, b), parallel) in links {
            let middle = (parallel.len() - 1) as f64 / 2.0;
            for (nth, both) in parallel.into_iter().enumerate() {
                let bulge = (nth as f64 - middle) * PARALLEL_GAP;
                let curve = Curve::new(routers[a].frame.centre, routers[b].frame.centre, bulge);
                let on_path = both.map(|it| it.is_some_and(|it| path.contains(&identity(it))));
                lines.push(Line::new(
                    both.into_iter().flatten().collect(),
                    curve,
                    on_path,
                ));
            }
        }
        lines.sort_by_key(|line| line.health);
        place_labels(&mut lines, &routers);
        Self {
            routers,
            lines,
            policy,
        }
    }
}

impl<'a> Line<'a> {
    /// The label has the worse direction's values.
    fn new(directions: Vec<&'a Link>, curve: Curve, on_path: [bool; 2]) -> Self {
        let all = directions.iter();
        let health = all
            .clone()
            .map(|it| it.health())
            .max()
            .unwrap_or(Health::Unmeasured);
        let delay = all.clone().filter_map(|it| it.typical_delay_us()).max();
        let cost = all.clone().filter_map(|it| it.igp_cost).max();
        let loss = all.filter_map(|it| it.loss_percent).reduce(f64::max);
        let label = [
            delay
                .map(milliseconds)
                .or(cost.map(|cost| format!("cost {cost}"))),
            (loss.filter(|&it| health > Health::Healthy && it > 0.0))
                .map(|it| format!("{it:.1} % loss")),
            (health == Health::Anomalous).then(|| "anomalous".to_owned()),
        ];
        let label = Vec::from_iter(label.into_iter().flatten());
        let widest = label
            .iter()
            .map(|it| width(it, LABEL_SIZE))
            .fold(0.0, f64::max);
        let label_frame = Rectangle {
            centre: curve.at(0.5),
            size: Point::new(
                widest + if health > Health::Healthy { 12.0 } else { 2.0 },
                label.len() as f64 * LINE_HEIGHT + 4.0,
            ),
        };
        Self {
            directions,
            health,
            curve,
            on_path,
            label,
            label_frame,
        }
    }
}

fn identity(link: &Link) -> impl Ord {
    (
        &link.from,
        &link.to,
        link.local_address,
        &link.adjacency_sids,
    )
}

/// By the places of the two routers: each link from the first, with the link back.
fn pair_directions(network: &Network) -> BTreeMap<(usize, usize), Vec<[Option<&Link>; 2]>> {
    let places = BTreeMap::from_iter(network.routers.iter().map(|it| &it.name).zip(0..));
    let mut links = BTreeMap::<_, Vec<[Option<&Link>; 2]>>::new();
    for link in &network.links {
        let Some((&from, &to)) = places.get(&link.from).zip(places.get(&link.to)) else {
            continue;
        };
        let (parallel, side) = (
            links.entry((from.min(to), from.max(to))).or_default(),
            usize::from(from > to),
        );
        let is_back = |other: &Link| {
            link.remote_address
                .zip(other.local_address)
                .is_none_or(|(a, b)| a == b)
        };
        match parallel
            .iter_mut()
            .find(|it| it[side].is_none() && it[1 - side].is_some_and(is_back))
        {
            Some(both) => both[side] = Some(link),
            None => parallel.push([0, 1].map(|it| (it == side).then_some(link))),
        }
    }
    links
}

/// Slides each label along its link to where it covers least. The worst links choose first.
fn place_labels(lines: &mut [Line<'_>], routers: &[RouterBox<'_>]) {
    let mut taken = Vec::from_iter(routers.iter().map(|it| it.frame));
    let curves = Vec::from_iter(lines.iter().map(|it| it.curve));
    for (nth, line) in lines.iter_mut().enumerate().rev() {
        let size = line.label_frame.size;
        let frames = LABEL_PLACES.map(|share| Rectangle {
            centre: line.curve.at(share),
            size,
        });
        let covered = |frame: Rectangle| {
            let boxes: f64 = taken.iter().map(|&it| it.overlap(frame)).sum();
            // A label where two links cross could be either's.
            let others = curves.iter().enumerate().filter(|it| it.0 != nth);
            boxes + 40.0 * others.filter(|it| passes(*it.1, frame)).count() as f64
        };
        let ranked = frames.into_iter().map(|frame| (covered(frame), frame));
        if let Some((_, frame)) = ranked.min_by(|a, b| a.0.total_cmp(&b.0)) {
            line.label_frame = frame;
            taken.push(frame);
        }
    }
}

/// Whether the straight line between the curve's ends goes through the frame.
fn passes(curve: Curve, frame: Rectangle) -> bool {
    let (along, to_frame) = (curve.end - curve.start, frame.centre - curve.start);
    let share =
        (along.x * to_frame.x + along.y * to_frame.y) / (along.x * along.x + along.y * along.y);
    let miss = to_frame - along * share.clamp(0.0, 1.0);
    miss.x.abs() < frame.size.x / 2.0 && miss.y.abs() < frame.size.y / 2.0
}

fn caption(name: &str) -> String {
    match name.chars().nth(MAX_NAME_LETTERS) {
        Some(_) => name
            .chars()
            .take(MAX_NAME_LETTERS - 1)
            .chain(['…'])
            .collect(),
        None => name.to_owned(),
    }
}

/// An estimate, since the viewer chooses the font. East Asian letters are square.
pub fn width(text: &str, size: f64) -> f64 {
    let share = |letter| {
        if letter < '\u{2e80}' {
            LETTER_WIDTH
        } else {
            1.0
        }
    };
    text.chars().map(share).sum::<f64>() * size
}

fn milliseconds(micros: u32) -> String {
    let decimals = match micros {
        ..995 => 2,
        995..9950 => 1,
        _ => 0,
    };
    format!("{:.decimals$} ms", f64::from(micros) / 1e3)
}
