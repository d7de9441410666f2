//! Criterion benchmarks of the libraries: `cargo bench --bench kernels`.

mod workloads;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use launch_opt::sic::Search;
use mdsd_estimator::pulse::Analyzer;
use mdsd_io::TraceReader;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1)).configure_from_args();
    for (job, sizes) in workloads::JOBS {
        let mut group = criterion.benchmark_group(job);
        for &modes in sizes {
            let mut prepared = None;
            group.sampling_mode(SamplingMode::Flat).bench_function(BenchmarkId::from_parameter(modes), |bencher| {
                let run = prepared.get_or_insert_with(|| workloads::prepare(job, modes).unwrap().1);
                bencher.iter_custom(|count| (0..count).map(|_| run().unwrap().0).sum());
            });
        }
    }
    criterion
        .bench_function("sic-search/72/200-starts", |bencher| bencher.iter(|| Search::new(72).starts(0..200).run()));
    criterion.bench_function("trace/1e6-samples", |bencher| {
        let currents: Vec<f64> = (0..1_000_000).map(|k| (-(f64::from(k - 500_000) / 5e4).powi(2)).exp()).collect();
        let mut file = Vec::new();
        mdsd_io::write_trace(&mut file, 0.0, 2e-10, &currents).unwrap();
        bencher.iter(|| {
            let recording = TraceReader::new().read(&file[..]).unwrap();
            let trace = &recording.segments()[0];
            Analyzer::new().analyze(trace.samples(), trace.start_s(), trace.interval_s()).unwrap()
        });
    });
    criterion.final_summary();
}
