//! Stored files know their net by its fingerprint. These values are those of version 1 of the
//! files, and must never change.

use stochnet_petri::Net;

const QUEUE: &str = "
    param K = 3;
    place free = K, queue;
    timed arrive: free -> queue rate 0.5;
    timed serve: queue -> free rate 2;
    measure length = #queue;";

const CLAUSES: &str = r#"
    place a = 2, "two words", "rate", b[1][-2], "c[01]", café, "say \"so\\";
    timed t: 2 * a + café -> (#a + 1) * "two words" rate 1e-7 servers 3 unless 2 * "rate";
    timed u: -> b[1][-2] rate 1e15 servers inf when #"c[01]" < 3;
    immediate v: #a / 2 * a -> weight 0.0001 priority 4;
    immediate w: "say \"so\\" -> a;"#;

const OPERATORS: &str = "
    place a, b;
    timed t: a -> b rate #a - (#b - 1) * #a / (2 % #b) + pow(#a, -1) + -(#a + #b);
    timed u: b -> a rate min(#a, #b, 2) + max(1, max(#a, #b)) when (#a < 1) == (#b >= 2);
    measure m = if(#a != 1 && (#b <= 2 || !#a), floor(#a / 3), ceil(#b / 3)) + rate(t);
    measure n = abs(exp(#a) - ln(#b)) > 0.1 + 0.2;";

#[test]
fn nets_keep_their_fingerprints() {
    let pinned: [(&str, u128, u128); 3] = [
        (
            QUEUE,
            0xce901c0f241377a0dab0517b93a0de23,
            0xe247993143c98fcef6f0b176978c35a9,
        ),
        (
            CLAUSES,
            0xaf6b4f9bfc9e2874e34d2e92d97b29b4,
            0x99aa06d3014798d86001c324468d497f,
        ),
        (
            OPERATORS,
            0xda16c9e616d1de8498f56f2196a0a7b2,
            0xa93838253748a27245864002223223a8,
        ),
    ];
    for (text, of_net, of_measures) in pinned {
        let net: Net = text.parse().unwrap();
        assert_eq!(net.fingerprint(), of_net, "{text}");
        assert_eq!(net.measure_fingerprint(), of_measures, "{text}");
    }
}

#[test]
fn parameters_count_and_measures_count_apart() {
    let net: Net = QUEUE.parse().unwrap();
    assert_ne!(
        net.with_param("K", 4).unwrap().fingerprint(),
        net.fingerprint()
    );
    let measured = net.with_measure("idle", "#free").unwrap();
    assert_eq!(measured.fingerprint(), net.fingerprint());
    assert_ne!(measured.measure_fingerprint(), net.measure_fingerprint());
}
