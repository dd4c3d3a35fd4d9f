//! What the tests of the readers share.

use stochnet_petri::Net;

/// `expected` is the same net in `.gspn`.
pub fn assert_same(found: &Net, expected: &str) {
    let expected: Net = expected.parse().unwrap();
    assert_eq!(
        (found.places(), found.transitions()),
        (expected.places(), expected.transitions()),
        "{found}"
    );
}
