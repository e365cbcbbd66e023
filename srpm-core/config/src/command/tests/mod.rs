mod advertising;
mod bgp_ls;
mod configuring;
mod every_row;
mod keys;
mod parsing;
mod ping;
mod policies;
mod stamp;

use super::{Command, CommandError, KEYWORD, parse};
use crate::settings::Config;

fn spelt_out(line: &str) -> String {
    line.replace("PM", KEYWORD)
}

fn enter(config: &mut Config, line: &str) -> Result<(), CommandError> {
    match parse(&spelt_out(line))? {
        Command::Configure(change) => config.apply(&change),
        Command::Query(query) => panic!("{line} is {query:?}"),
    }
}

fn configured<T: AsRef<str>>(lines: impl IntoIterator<Item = T>) -> Config {
    let mut config = Config::default();
    for line in lines {
        let line = line.as_ref();
        enter(&mut config, line).unwrap_or_else(|error| panic!("{line}: {error}"));
    }
    config
}

fn running<const N: usize>(lines: [&str; N]) -> String {
    configured(lines).render().replace(KEYWORD, "PM")
}
