//! The nets that come with the program.

macro_rules! bundled {
    ($($file:literal),* $(,)?) => {
        [$(($file, include_str!(concat!("../examples/", $file)))),*]
    };
}

/// Each file starts with a comment line that says what it is.
pub(crate) const ALL: &[(&str, &str)] = &bundled![
    "scheduler.net",
    "conveyor.net",
    "cell.net",
    "robot-line.net",
    "inversion.net",
    "choice.net",
    "closed-loop.net",
    "fork-join.net",
    "two-stages.net",
    "retry.net",
    "producer-consumer.net",
    "mutex.net",
    "philosophers.net",
    "queue.net",
    "contact.net",
    "ecu.csv",
    "shop.toml",
    "steering.toml",
    "repair.toml",
    "job-shop.toml",
    "trap-backward.net",
    "trap-correlation.net",
    "trap-dead-branch.net",
    "trap-offset.net",
    "trap-optional.net",
    "trap-overrun.net",
    "trap-pipeline.net",
    "trap-startup.net",
    "trap-timeout.net",
];

/// What the first line of an example says.
pub(crate) fn summary(text: &str) -> &str {
    text.lines().next().unwrap_or_default().trim_start_matches("# ")
}
