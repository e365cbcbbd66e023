use std::fs;
use std::os::unix::net::UnixListener;

use serde_json::Value;

use super::file::{Unusable, decode, encode, read};
use super::{SavedFigure, SavedState, Writer, load};

/// Users have files of this format, so the sample must never be edited.
const FORMAT_1: &str = include_str!("format-1.json");
const SAVED_AT: i64 = 1_798_160_000;

fn sample() -> SavedState {
    decode(FORMAT_1.as_bytes(), SAVED_AT).unwrap()
}

fn refusal(text: &str, now: i64) -> String {
    decode(text.as_bytes(), now).unwrap_err().to_string()
}

/// Times that are before this host started, or after now, do not survive being read.
fn without_times(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|key, _| key != "since" && key != "at");
            fields.values_mut().for_each(without_times);
        }
        Value::Array(items) => items.iter_mut().for_each(without_times),
        _ => {}
    }
}

#[test]
fn format_1_opens_whole() {
    let state = sample();
    let (policy, link) = (&state.policies[0], &state.links[0]);
    assert_eq!(policy.best.labels, [16002, 16003]);
    assert_eq!(policy.detour.as_ref().unwrap().preference, 100);
    assert!(state.policies[1].suspended[0].for_anomaly);
    let min_max = SavedFigure {
        value: 9400.0,
        max: Some(9730.5),
        anomalous: true,
    };
    assert_eq!(link.min_max, Some(min_max));

    let [written, read] = [&encode(&state, SAVED_AT).unwrap(), FORMAT_1.as_bytes()].map(|bytes| {
        let mut value = serde_json::from_slice(bytes).unwrap();
        without_times(&mut value);
        value
    });
    assert_eq!(written, read);
}

#[test]
fn a_file_that_is_cut_anywhere_is_called_cut_short() {
    for length in 0..FORMAT_1.trim_end().len() {
        assert_eq!(refusal(&FORMAT_1[..length], SAVED_AT), "it is cut short");
    }
}

#[test]
fn state_is_trusted_for_five_minutes() {
    assert!(decode(FORMAT_1.as_bytes(), SAVED_AT + 300).is_ok());
    assert!(refusal(FORMAT_1, SAVED_AT + 301).starts_with("it is 301 s old"));
    assert!(refusal(FORMAT_1, SAVED_AT - 301).contains("301 s in the future"));
}

#[test]
fn another_format_or_damage_is_named() {
    for (text, why) in [
        ("hostname r1\n".to_owned(), "not a state file"),
        ("{}".to_owned(), "not a state file"),
        (FORMAT_1.replace("0.5,", "0.5,,"), "damaged"),
        (FORMAT_1.replace("srpm-state", "other"), "not a state file"),
        (
            FORMAT_1.replace("\"version\": 1", "\"version\": 2"),
            "format 2",
        ),
        (
            FORMAT_1.replace("[16003]", "[1048576]"),
            "1048576 is no label",
        ),
        (FORMAT_1.replace("192.0.2.3\",\n", "r3\",\n"), "damaged"),
    ] {
        let refusal = refusal(&text, SAVED_AT);
        assert!(refusal.contains(why), "{refusal}");
    }
}

#[test]
fn a_file_that_an_editor_has_saved_opens() {
    let text = format!("\u{feff}{}", FORMAT_1.replace('\n', "\r\n"));
    assert_eq!(
        decode(text.as_bytes(), SAVED_AT).unwrap().links,
        sample().links
    );
}

#[test]
fn a_foreign_file_is_kept_and_what_is_no_file_is_not_opened() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("srpm.state");
    fs::write(&path, "somebody's notes").unwrap();
    assert_eq!(load(&path), SavedState::default());
    let kept = fs::read_to_string(folder.path().join("srpm.state.rejected"));
    assert_eq!(kept.unwrap(), "somebody's notes");

    assert!(matches!(read(&path), Err(Unusable::Missing)));
    let _socket = UnixListener::bind(&path).unwrap();
    assert!(matches!(read(&path), Err(Unusable::NotAFile)));
}

#[test]
fn the_last_state_is_there_after_a_stop_and_an_empty_one_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("srpm.state");
    fs::write(folder.path().join("srpm.state.new"), "left by a crash").unwrap();
    let run = |states: [SavedState; 2]| {
        let mut writer = Writer::start(path.clone()).unwrap();
        states.into_iter().for_each(|state| writer.save(state));
    };
    run([SavedState::default(), sample()]);
    assert_eq!(load(&path).links, sample().links);
    run([sample(), SavedState::default()]);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
