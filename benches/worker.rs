//! Our side of `benches/compare.sh`: `worker JOB MODES REPEATS FILE.npz`.
//!
//! The file gets the job's inputs, its answers as `our_NAME`, and the `seconds` of each repeat.

mod workloads;

use std::time::Instant;

use figures::Result;
use launch_opt::sic::Search;
use ndarray::{Array1, Axis};
use stokes_core::Complex64;
use workloads::Arrays;

/// One search for each seed.
fn sic_searches(modes: usize, seeds: u64) -> Result<(Vec<f64>, Arrays)> {
    let (mut seconds, mut found) = (Vec::new(), Vec::new());
    for seed in 0..seeds {
        let began = Instant::now();
        found.push(Search::new(modes).seed(seed).run()?);
        seconds.push(began.elapsed().as_secs_f64());
    }
    let fiducials: Vec<_> = found.iter().map(|found| found.fiducial()).collect();
    Ok((seconds, vec![("fiducials", ndarray::stack(Axis(0), &fiducials)?.into_dyn())]))
}

fn main() -> Result {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, modes, repeats, path] = &arguments[..] else {
        println!("To compare with NumPy, SciPy, pymanopt and pandas, run benches/compare.sh.");
        return Ok(());
    };
    let (mut inputs, mut seconds, mut answers) = (Vec::new(), Vec::new(), Vec::new());
    if job == "sic" {
        (seconds, answers) = sic_searches(modes.parse()?, repeats.parse()?)?;
    } else {
        let mut run;
        (inputs, run) = workloads::prepare(job, modes.parse()?)?;
        run()?;
        for _ in 0..repeats.parse()? {
            let time;
            (time, answers) = run()?;
            seconds.push(time.as_secs_f64());
        }
    }
    inputs.push(("seconds", Array1::from(seconds).mapv(Complex64::from).into_dyn()));
    let keys: Vec<String> = answers.iter().map(|(key, _)| format!("our_{key}")).collect();
    let answers = keys.iter().zip(&answers).map(|(key, answer)| (key.as_str(), answer.1.view()));
    let arrays = inputs.iter().map(|(key, array)| (*key, array.view())).chain(answers);
    Ok(mdsd_io::write_atomically(path.as_ref(), |file| mdsd_io::ArrayWriter::new().npz(file, arrays))?)
}
