//! `srpm map`, of topologies that were saved to a file.

#![cfg(test)]

use std::process::Command;

use serde_json::{Value, json};

fn map(input: &[u8]) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    let mut srpm = Command::new(env!("CARGO_BIN_EXE_srpm"));
    let output = srpm
        .args(["map", "--input"])
        .arg(file.path())
        .output()
        .unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn draw(names: &[impl AsRef<str>], links: &[Value]) -> String {
    let routers = Vec::from_iter(names.iter().map(|name| json!({"name": name.as_ref()})));
    map(json!({"routers": routers, "links": links})
        .to_string()
        .as_bytes())
    .unwrap()
}

fn attribute(element: &str, name: &str) -> f64 {
    let value = element.split(&format!(" {name}=\"")).nth(1).unwrap();
    value.split('"').next().unwrap().parse().unwrap()
}

#[test]
fn a_link_is_one_line_with_its_worse_direction_in_words() {
    let svg = draw(
        &["a", "b", "c", "d"],
        &[
            json!({"from": "a", "to": "b", "delayUs": 4000, "lossPercent": 0.0}),
            json!({"from": "b", "to": "a", "delayUs": 4200, "lossPercent": 2.5}),
            json!({"from": "b", "to": "c", "delayUs": 40000, "anomalous": true}),
            json!({"from": "c", "to": "d", "igpCost": 7}),
            json!({"from": "d", "to": "a", "delayUs": 120}),
            json!({"from": "d", "to": "gone"}),
        ],
    );
    for class in ["healthy", "lossy", "anomalous", "not-measured"] {
        assert_eq!(
            svg.matches(&format!("class=\"link {class}\"")).count(),
            1,
            "{svg}"
        );
    }
    for label in ["4.2 ms", "2.5 % loss", "40 ms", "cost 7", "0.12 ms"] {
        assert!(
            svg.contains(&format!(">{label}</text>")),
            "{label} in {svg}"
        );
    }
}

#[test]
fn a_name_stays_text() {
    let name = "</text><script>&\u{1b}";
    let svg = draw(&[name, "b"], &[json!({"from": name, "to": "b"})]);
    assert!(
        svg.contains("&lt;/text&gt;&lt;script&gt;&amp;\u{fffd}"),
        "{svg}"
    );
    assert!(!svg.contains("<script") && !svg.contains('\u{1b}'));
}

#[test]
fn no_router_covers_another_in_a_star_a_full_mesh_or_without_links() {
    let names = Vec::from_iter((0..30).map(|it| format!("router-{it}")));
    let pairs = (0..30).flat_map(|a| (0..a).map(move |b| (a, b)));
    for hubs in [1, 30, 0] {
        let links = pairs.clone().filter(|&(_, b)| b < hubs);
        let svg = draw(
            &names,
            &Vec::from_iter(links.map(|(a, b)| json!({"from": names[a], "to": names[b]}))),
        );
        let boxes = svg.lines().filter(|line| line.contains("class=\"router\""));
        let boxes = Vec::from_iter(
            boxes.map(|it| ["x", "y", "width", "height"].map(|name| attribute(it, name))),
        );
        for (a, b) in pairs.clone().map(|(a, b)| (boxes[a], boxes[b])) {
            let is_apart = |i: usize| a[i] + a[i + 2] < b[i] || b[i] + b[i + 2] < a[i];
            assert!(is_apart(0) || is_apart(1), "{hubs} hubs: {a:?} and {b:?}");
        }
    }
}

#[test]
fn a_file_that_is_no_topology_is_refused() {
    assert!(
        map(b"{\"routers\": 3}")
            .unwrap_err()
            .contains("cannot read")
    );
    assert!(map(b"{}").unwrap_err().contains("no router to draw"));
}
