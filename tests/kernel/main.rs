//! Tests against the running kernel, on devices that they make for themselves or that a guest is
//! given. They need root, so they are skipped unless `cargo xtask kernel-tests` runs them.

mod capture;
mod counts;
mod disks;
mod fixtures;
mod guards;
mod lifecycle;
mod load;
mod refusals;
mod replay;
mod zram;

use libtest_mimic::{Arguments, Completion, Trial};

/// A test's name, and the function that panics if it fails.
type Test = (&'static str, fn());

macro_rules! tests {
    ($($test:ident),* $(,)?) => {
        pub(crate) const TESTS: &[crate::Test] = &[
            $((concat!(module_path!(), "::", stringify!($test)), $test)),*
        ];
    };
}
use tests;

fn main() -> std::process::ExitCode {
    let mut arguments = Arguments::from_args();
    // One test saturates the machine, and others watch the clock.
    arguments.test_threads.get_or_insert(1);
    let wanted = arguments.include_ignored;
    let all = [
        counts::TESTS,
        load::TESTS,
        lifecycle::TESTS,
        refusals::TESTS,
        guards::TESTS,
        replay::TESTS,
        zram::TESTS,
        disks::TESTS,
    ]
    .concat();
    let trials = all.into_iter().map(|(name, test)| {
        Trial::ignorable_test(name.trim_start_matches("kernel::"), move || {
            if !wanted {
                return Ok(Completion::ignored_with(
                    "needs root: cargo xtask kernel-tests",
                ));
            }
            if name.contains("::zram::")
                && let Some(refusal) = fixtures::Zram::refusal()
            {
                return Ok(Completion::ignored_with(refusal));
            }
            if name.contains("::disks::")
                && let Some(refusal) = disks::refusal()
            {
                return Ok(Completion::ignored_with(refusal));
            }
            test();
            Ok(Completion::Completed)
        })
    });
    libtest_mimic::run(&arguments, trials.collect()).exit_code()
}
