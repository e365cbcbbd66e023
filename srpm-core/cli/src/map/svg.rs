//! Writes a scene as SVG. A link's health shows in its width, its dashes and its label, as well as in
//! its colour.

use std::fmt::{self, Display, Formatter};

use srpm_view::topology::{Health, Link};

use super::geometry::{Curve, Point, Rectangle};
use super::scene::{LABEL_SIZE, LINE_HEIGHT, Line, NAME_SIZE, RouterBox, Scene, width};

const MARGIN: f64 = 28.0;
const LEGEND_ROW: f64 = 26.0;
const SAMPLE_LENGTH: f64 = 44.0;
const INK: &str = "#1b1f24";
const PATH_BAND: &str = r##"stroke="#b9d9f5" stroke-width="18" stroke-linecap="round""##;
const PATH_ARROW: &str = "#0b5cad";

/// The colours are Okabe and Ito's, which stay apart for colour-blind readers.
const STYLES: [(Health, &str, &str); 4] = [
    (
        Health::Healthy,
        "healthy",
        r##"stroke="#009e73" stroke-width="2""##,
    ),
    (
        Health::Lossy,
        "lossy",
        r##"stroke="#e69f00" stroke-width="4" stroke-dasharray="9 5""##,
    ),
    (
        Health::Anomalous,
        "anomalous",
        r##"stroke="#d55e00" stroke-width="7""##,
    ),
    (
        Health::Unmeasured,
        "not measured",
        r##"stroke="#8a9099" stroke-width="1.5" stroke-dasharray="2 4""##,
    ),
];

pub fn draw(scene: &Scene<'_>) -> String {
    Drawing(scene).to_string()
}

struct Drawing<'a>(&'a Scene<'a>);

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Scene { routers, lines, .. } = self.0;
        let frames = routers.iter().map(|it| it.frame);
        let content = Rectangle::around(frames.chain(lines.iter().map(|it| it.label_frame)));
        let legend = self.legend();
        let row_width = |row: &Vec<Key>| row.iter().map(Key::width).sum::<f64>();
        let inner_width = legend.iter().map(row_width).fold(content.size.x, f64::max);
        let legend_top = content.size.y + 2.0 * MARGIN;
        let (page_width, page_height) = (
            inner_width + 2.0 * MARGIN,
            legend_top + legend.len() as f64 * LEGEND_ROW + MARGIN / 2.0,
        );
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{page_width:.0}" height="{page_height:.0}" viewBox="0 0 {page_width:.0} {page_height:.0}" font-family="sans-serif" font-size="{LABEL_SIZE}" fill="{INK}">"#
        )?;
        writeln!(
            f,
            "<title>The network: {} routers, {} links</title>",
            routers.len(),
            lines.len()
        )?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;

        let Point { x, y } =
            Point::new(page_width / 2.0, MARGIN + content.size.y / 2.0) - content.centre;
        writeln!(
            f,
            r#"<g transform="translate({x:.1} {y:.1})" text-anchor="middle">"#
        )?;
        for line in lines.iter().filter(|it| it.on_path.contains(&true)) {
            writeln!(f, r#"<path class="policy" {} {PATH_BAND}/>"#, line.curve)?;
        }
        lines.iter().try_for_each(|line| write_line(f, line))?;
        lines.iter().try_for_each(|line| write_label(f, line))?;
        routers
            .iter()
            .try_for_each(|router| write_router(f, router))?;
        writeln!(f, "</g>")?;

        for (nth, row) in legend.iter().enumerate() {
            let mut at = Point::new(MARGIN, legend_top + (nth as f64 + 0.5) * LEGEND_ROW);
            for key in row {
                key.write(f, at)?;
                at.x += key.width();
            }
        }
        writeln!(f, "</svg>")
    }
}

impl Drawing<'_> {
    fn legend(&self) -> Vec<Vec<Key>> {
        let key = |stroke, text: &str| Key {
            stroke,
            text: text.to_owned(),
        };
        let mut rows = vec![
            STYLES
                .iter()
                .map(|&(_, text, stroke)| key(Some(stroke), text))
                .collect(),
        ];
        if let Some(path) = self.0.policy {
            let (color, endpoint) = (path.color, path.endpoint);
            rows.push(vec![key(
                Some(PATH_BAND),
                &format!("policy color {color} endpoint {endpoint}"),
            )]);
            rows.extend(path.notes.iter().map(|note| vec![key(None, note)]));
        }
        rows.push(vec![key(
            None,
            "Delays are one-way, and of a link's worse direction.",
        )]);
        rows
    }
}

/// An entry of the legend.
struct Key {
    stroke: Option<&'static str>,
    text: String,
}

impl Key {
    fn indent(&self) -> f64 {
        self.stroke.map_or(0.0, |_| SAMPLE_LENGTH + 14.0)
    }

    fn width(&self) -> f64 {
        self.indent() + width(&self.text, LABEL_SIZE) + 12.0
    }

    fn write(&self, f: &mut Formatter<'_>, at: Point) -> fmt::Result {
        if let Some(stroke) = self.stroke {
            let sample = Curve::new(at, at + Point::new(SAMPLE_LENGTH, 0.0), 0.0);
            write!(f, "<path {sample} {stroke}/>")?;
        }
        write_text(f, at + Point::new(self.indent(), 0.0), "", &self.text)
    }
}

fn write_line(f: &mut Formatter<'_>, line: &Line<'_>) -> fmt::Result {
    for (_, class, stroke) in STYLES.iter().filter(|style| style.0 == line.health) {
        let tooltip = Vec::from_iter(line.directions.iter().map(|it| describe(it))).join("\n");
        let class = class.replace(' ', "-");
        writeln!(
            f,
            r#"<path class="link {class}" {} {stroke}><title>{}</title></path>"#,
            line.curve,
            Text(&tooltip)
        )?;
    }
    let (curve, label) = (line.curve, line.label_frame.centre);
    for (is_taken, from, to) in [(line.on_path[0], 0.0, 1.0), (line.on_path[1], 1.0, 0.0)] {
        // On the side that the label leaves more of.
        let side = if (label - curve.start).length() > (label - curve.end).length() {
            0.25
        } else {
            0.75
        };
        let (Point { x, y }, heading) = (curve.at(side), curve.at(to) - curve.at(from));
        let angle = heading.y.atan2(heading.x).to_degrees();
        if is_taken {
            writeln!(
                f,
                r#"<path d="M-6 -7L7 0L-6 7Z" fill="{PATH_ARROW}" transform="translate({x:.1} {y:.1}) rotate({angle:.0})"/>"#
            )?;
        }
    }
    Ok(())
}

fn describe(link: &Link) -> String {
    let parts = [
        link.local_address.map(|address| address.to_string()),
        link.igp_cost.map(|cost| format!("cost {cost}")),
        link.typical_delay_us()
            .map(|delay| format!("delay {delay} us")),
        link.loss_percent.map(|loss| format!("loss {loss:.2} %")),
        link.anomalous.then(|| "anomalous".to_owned()),
    ];
    let parts = Vec::from_iter(parts.into_iter().flatten()).join(", ");
    format!("{} to {}: {parts}", link.from, link.to)
}

fn write_label(f: &mut Formatter<'_>, line: &Line<'_>) -> fmt::Result {
    let (frame, is_bad) = (line.label_frame, line.health > Health::Healthy);
    let border = if is_bad { INK } else { "none" };
    write!(
        f,
        r#"<rect {frame} rx="3" fill="white" stroke="{border}"/>"#
    )?;
    let first = frame.centre.y - (line.label.len() as f64 - 1.0) * LINE_HEIGHT / 2.0;
    for (nth, text) in line.label.iter().enumerate() {
        let at = Point::new(frame.centre.x, first + nth as f64 * LINE_HEIGHT);
        write_text(
            f,
            at,
            if is_bad { r#" font-weight="bold""# } else { "" },
            text,
        )?;
    }
    Ok(())
}

/// This router is the dark one.
fn write_router(f: &mut Formatter<'_>, it: &RouterBox<'_>) -> fmt::Result {
    let (fill, ink) = if it.router.local {
        (INK, "white")
    } else {
        ("#f1f3f5", INK)
    };
    let id = it.router.router_id.map(|id| format!(" ({id})"));
    let tooltip = it.router.name.clone() + &id.unwrap_or_default();
    write!(f, r#"<g class="router"><title>{}</title>"#, Text(&tooltip))?;
    write!(
        f,
        r#"<rect {} rx="8" fill="{fill}" stroke="{INK}" stroke-width="1.5"/>"#,
        it.frame
    )?;
    let style = format!(r#" font-size="{NAME_SIZE}" font-weight="bold" fill="{ink}""#);
    write_text(f, it.frame.centre, &style, &it.caption)?;
    writeln!(f, "</g>")
}

/// `at` is halfway up the letters.
fn write_text(f: &mut Formatter<'_>, at: Point, style: &str, text: &str) -> fmt::Result {
    let Point { x, y } = at;
    writeln!(
        f,
        r#"<text x="{x:.1}" y="{y:.1}" dy="0.35em"{style}>{}</text>"#,
        Text(text)
    )
}

/// Stays text, whatever it holds.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '\n' => f.write_str("\n"),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => f.write_str("\u{fffd}"),
            _ => write!(f, "{letter}"),
        })
    }
}

/// The attributes of a `path`.
impl Display for Curve {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [start, control, end] =
            [self.start, self.control, self.end].map(|it| format!("{:.1} {:.1}", it.x, it.y));
        write!(f, r#"d="M{start}Q{control} {end}" fill="none""#)
    }
}

/// The attributes of a `rect`.
impl Display for Rectangle {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (Point { x, y }, size) = (self.top_left(), self.size);
        write!(
            f,
            r#"x="{x:.1}" y="{y:.1}" width="{:.1}" height="{:.1}""#,
            size.x, size.y
        )
    }
}
