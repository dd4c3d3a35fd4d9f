//! From a net to its rate matrix, by each way of eliminating the vanishing markings.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use stochnet::{Elimination, Generator};

const METHODS: [(&str, Elimination); 4] = [
    ("after", Elimination::After),
    ("during", Elimination::During),
    ("structural", Elimination::Structural),
    ("auto", Elimination::Auto),
];

fn main() -> stochnet::Result<()> {
    let quick = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    for (name, n) in [
        ("kanban-immediate", 8),
        ("fms", 8),
        ("courier", 4),
        ("philosophers", 16),
    ] {
        let net = stochnet_benches::model(name, n)?;
        let mut group = criterion.benchmark_group(format!("{name} {n}"));
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        for (method, elimination) in METHODS {
            let generator = Generator::new().elimination(elimination);
            generator.chain(&net)?;
            group.bench_function(method, |bencher| bencher.iter(|| generator.chain(&net)));
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
