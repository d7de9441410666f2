//! A sweep in which each state has its own frequencies, brought to one grid.
//!
//! A *scan* is one sweep of the laser in one state. Each scan is [interpolated](interpolation) to the frequencies of a
//! central one, and the measurement that results is analyzed as any other.

mod interpolation;

use std::collections::HashMap;
use std::f64::consts::TAU;

use ndarray::Array1;
use num_complex::Complex64;
use stokes_core::message::Remedy;

use super::Measurement;
use super::carriers::{Carrier, WIDEST_GAP};
use super::columns::{Columns, Sigma, select};
use crate::arrays::{median, span};
use crate::observable::Observable;
use crate::solver::groups::unknowns;
use crate::uncertainty::{FALSE_ALARMS, InterpolationError, MEDIAN_SQUARE};
use crate::{Error, Result, Warning, WarningKind};
use interpolation::{FEWEST_SAMPLES, Interpolated, Samples};

/// No wavemeter's jitter spreads one carrier over more than this fraction of its frequency.
const WIDEST_JITTER: f64 = 1e-5;
/// Jitter is new in each reading. Offsets are the scans' own if each scan's mean has this share of their square.
const PERSISTENT: f64 = 0.9;

/// What an interpolation leaves to be allowed for, beyond each reading's σ. The default is none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Regridding {
    /// For each row, the nearest row of the measurement as it was given.
    pub origins: Option<Vec<usize>>,
    of_delays: InterpolationError,
    of_powers: InterpolationError,
    /// The factor by which the correlation of neighboring carriers may raise the variance of a sum over them, less 1.
    pub correlation: f64,
    pub warning: Option<Warning>,
}

impl Regridding {
    pub fn error(&self, observable: Observable) -> InterpolationError {
        if observable == Observable::Delay { self.of_delays } else { self.of_powers }
    }
}

impl Measurement {
    /// Its readings on one grid, unless its states share these `carriers`.
    pub(super) fn on_one_grid(&self, carriers: &[Carrier]) -> Result<Option<Self>> {
        let Some(frequencies) = self.columns.frequencies.as_deref().filter(|_| self.carrier_tolerance_thz.is_none())
        else {
            return Ok(None);
        };
        let needed = unknowns(&self.group_sizes());
        let is_too_wide =
            carriers.iter().any(|carrier| width(frequencies, carrier) > WIDEST_JITTER * frequencies[0].abs());
        if !is_too_wide && !self.has_scattered_states(carriers, needed) {
            if !self.has_true_offsets(frequencies, carriers) {
                return Ok(None);
            }
            if carriers.iter().all(|carrier| self.is_one_frequency(&carrier.rows, width(frequencies, carrier))) {
                return Ok(self.less_dispersion(frequencies, carriers));
            }
        }
        let scans = self.scans(frequencies);
        match self.common_grid(frequencies, &scans, needed) {
            grid if !grid.is_empty() => match self.regridded(frequencies, &scans, &grid) {
                own if own.hides_turns(frequencies, &grid) => Err(Error::Columns {
                    problem: "each state has its own frequencies, and the phases move by over half a turn from one to the next",
                    remedy: Some(Remedy::new("take a finer step, or a slower modulation")),
                }),
                own => Ok(Some(own)),
            },
            _ if is_too_wide => Err(Error::columns(
                "each state has its own frequencies, and they are too few or too far apart to be brought to one grid",
            )),
            _ => Ok(None),
        }
    }

    /// Whether its interpolated phases agree far better with whole turns more in each step, as much dispersion makes them.
    fn hides_turns(&self, given: &[f64], grid: &[f64]) -> bool {
        /// As 200 km of standard fiber give in 100 GHz, under a modulation of 10 GHz.
        const MOST_TURNS: i32 = 27;
        let (Some(phases), Some(frequencies), Some(origins), &[.., before, middle]) = (
            self.timing_column().filter(|_| self.modulation_thz.is_some()),
            &self.columns.frequencies,
            &self.regridding.origins,
            &grid[..=grid.len() / 2],
        ) else {
            return false;
        };
        let rows = Vec::from_iter((0..phases.len()).filter(|&row| frequencies[row] == middle && !phases[row].is_nan()));
        let clusters = self.clusters_of(&rows);
        let scatter = |turns: i32| {
            let mut sums = HashMap::<_, Complex64>::new();
            for (&row, cluster) in rows.iter().zip(&clusters) {
                let added = TAU * f64::from(turns) * (middle - given[origins[row]]) / (middle - before);
                *sums.entry(cluster).or_default() += Complex64::cis(phases[row] + added);
            }
            1.0 - sums.values().map(|sum| sum.norm()).sum::<f64>() / rows.len() as f64
        };
        // What a regression on one column leaves of a scatter, at the least, by chance.
        let freedom =
            (self.distinct_states(rows.iter().copied()) as f64 - 1.0 - self.group_sizes().len() as f64).max(1.0);
        let least = scatter(0) * FALSE_ALARMS.powf(2.0 / freedom).min(0.5) - f64::EPSILON * rows.len() as f64;
        (-MOST_TURNS..=MOST_TURNS).any(|turns| scatter(turns) < least)
    }

    /// Whether most carriers have too few states, or share under half of theirs with the next one.
    fn has_scattered_states(&self, carriers: &[Carrier], needed: usize) -> bool {
        let counts = Vec::from_iter(carriers.iter().map(|carrier| self.distinct_states(carrier.rows.iter().copied())));
        let differ = |&next: &usize| {
            let together =
                self.distinct_states(carriers[next - 1..=next].iter().flat_map(|own| own.rows.iter().copied()));
            2 * (counts[next - 1] + counts[next] - together) < counts[next - 1].min(counts[next])
        };
        2 * counts.iter().filter(|&&count| count < needed).sum::<usize>() > counts.iter().sum()
            || 2 * (1..carriers.len()).filter(differ).count() > carriers.len()
    }

    /// Whether a carrier's frequencies differ by more than a wavemeter's jitter: each scan keeps its offset from
    /// carrier to carrier. A state's k-th reading at each carrier is taken to be of one scan.
    fn has_true_offsets(&self, frequencies: &[f64], carriers: &[Carrier]) -> bool {
        if carriers.iter().all(|carrier| width(frequencies, carrier) == 0.0) {
            return false;
        }
        let states = &self.columns.states;
        let mut sums = HashMap::<_, (f64, f64)>::new();
        let mut squares = 0.0;
        for carrier in carriers {
            for (rank, &row) in
                carrier.rows.chunk_by(|&a, &b| states[a] == states[b]).flat_map(|rows| rows.iter().enumerate())
            {
                let offset = frequencies[row] - carrier.frequency_thz.unwrap_or(0.0);
                let (sum, count) = sums.entry((states[row], rank)).or_default();
                (*sum, *count, squares) = (*sum + offset, *count + 1.0, squares + offset * offset);
            }
        }
        let (within_scans, count) =
            (squares - sums.values().map(|(sum, count)| sum * sum / count).sum::<f64>(), frequencies.len());
        let tolerated = (1.0 - PERSISTENT) * squares / count as f64;
        let is_persistent = count > sums.len() && within_scans < tolerated * (count - sums.len()) as f64;
        // Scans that are offset by half a step may be joined to either neighbor, but each still has even steps. Jitter has not.
        let has_even_steps = || {
            let bend = |three: &[usize]| {
                let [a, b, c] = [0, 1, 2].map(|at| frequencies[three[at]]);
                (a + c - 2.0 * b).powi(2) / 6.0 / tolerated.min((1.0 - PERSISTENT) * (0.5 * (c - a)).powi(2))
            };
            let all = Vec::from_iter(self.scans(frequencies).iter().flat_map(|rows| rows.windows(3).map(bend)));
            !all.is_empty() && median(all) < MEDIAN_SQUARE
        };
        is_persistent || has_even_steps()
    }

    /// With each delay as it would be at its carrier, for offsets that move the mean delay alone. `None` without delays.
    fn less_dispersion(&self, frequencies: &[f64], carriers: &[Carrier]) -> Option<Self> {
        let timings = self.timing_column()?;
        let mean_delay = |carrier: &Carrier| self.delays_of(&read_rows(&carrier.rows, timings))?.mean();
        let slope = |pair: &[Carrier]| {
            Some((mean_delay(&pair[1])? - mean_delay(&pair[0])?) / (pair[1].frequency_thz? - pair[0].frequency_thz?))
        };
        let (slope, mut own) = (median(carriers.windows(2).filter_map(slope).collect()), self.clone());
        let (column, per_ps) = match self.modulation_thz {
            Some(modulation) => (own.columns.phases.as_mut()?, -TAU * modulation),
            None => (own.columns.delays.as_mut()?, 1.0),
        };
        for carrier in carriers {
            let center = carrier.frequency_thz?;
            carrier.rows.iter().for_each(|&row| column[row] -= per_ps * slope * (frequencies[row] - center));
        }
        Some(own)
    }

    /// The rows of each scan, by ascending frequency. A row continues its state's latest scan that it can.
    fn scans(&self, frequencies: &[f64]) -> Vec<Vec<usize>> {
        let mut scans: Vec<Vec<usize>> = Vec::new();
        let mut of_states = vec![Vec::<usize>::new(); self.set.shots()];
        let mut order = Vec::from_iter(0..frequencies.len());
        if let Some(times) = &self.columns.times {
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]).then(frequencies[a].total_cmp(&frequencies[b])));
        }
        for row in order {
            let state = self.columns.states[row];
            let goes_on = |&&scan: &&usize| {
                let rows: &[usize] = &scans[scan];
                let [first, last] = [rows[0], rows[rows.len() - 1]].map(|row| frequencies[row]);
                self.columns.run_of(row) == self.columns.run_of(rows[0])
                    && frequencies[row] != last
                    && (frequencies[row] - last) * (last - first) >= 0.0
            };
            match of_states[state].iter().rev().find(goes_on) {
                Some(&scan) => scans[scan].push(row),
                None => {
                    of_states[state].push(scans.len());
                    scans.push(vec![row]);
                }
            }
        }
        scans.iter_mut().for_each(|rows| rows.sort_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b])));
        scans
    }

    /// The frequencies of the middle one of the longest scans, as far as `needed` states' scans span them.
    fn common_grid(&self, frequencies: &[f64], scans: &[Vec<usize>], needed: usize) -> Vec<f64> {
        let longest = scans.iter().map(Vec::len).max().unwrap_or(0).max(FEWEST_SAMPLES);
        let mut longest: Vec<&Vec<usize>> = scans.iter().filter(|rows| rows.len() == longest).collect();
        longest.sort_by(|a, b| frequencies[a[0]].total_cmp(&frequencies[b[0]]));
        let mut grid = longest.get(longest.len() / 2).map(|rows| select(frequencies, rows)).unwrap_or_default();
        grid.retain(|frequency| {
            let spans =
                |rows: &&Vec<usize>| (frequencies[rows[0]]..=frequencies[rows[rows.len() - 1]]).contains(frequency);
            self.distinct_states(scans.iter().filter(spans).map(|rows| rows[0])) >= needed
        });
        grid
    }

    fn regridded(&self, frequencies: &[f64], scans: &[Vec<usize>], grid: &[f64]) -> Self {
        let columns = &self.columns;
        let reach = WIDEST_GAP * grid[0].abs();
        let mut counts = vec![0.0; self.set.shots()];
        scans.iter().for_each(|rows| counts[columns.states[rows[0]]] += 1.0);
        let passes = median(counts).max(1.0);
        let interpolated = |values_of: &dyn Fn(&[usize]) -> Samples| {
            Interpolated::new(&Vec::from_iter(scans.iter().map(|rows| values_of(rows))), passes, grid, reach)
        };
        let delays = self.timing_column().map(|_| interpolated(&|rows| self.delay_samples(frequencies, rows)));
        let launched = columns
            .launched
            .as_ref()
            .map(|all| Array1::from_iter(all.iter().copied().filter(|power| power.is_finite())).mean());
        let powers = columns
            .powers
            .as_ref()
            .map(|_| interpolated(&|rows| self.power_samples(frequencies, rows, launched.flatten())));

        // One row for each scan and each frequency that it gives a value at.
        let both = || delays.iter().chain(&powers);
        let mut places: Vec<(usize, usize)> =
            (0..scans.len()).flat_map(|scan| (0..grid.len()).map(move |carrier| (scan, carrier))).collect();
        places.retain(|&place| both().any(|own| !own.values[place].is_nan()));
        let origin = |&(scan, carrier): &(usize, usize)| {
            let rows = &scans[scan];
            let above = rows.partition_point(|&row| frequencies[row] < grid[carrier]).min(rows.len() - 1);
            let distance = |row: &usize| (frequencies[*row] - grid[carrier]).abs();
            std::cmp::min_by(rows[above.saturating_sub(1)], rows[above], |a, b| distance(a).total_cmp(&distance(b)))
        };
        let origins: Vec<usize> = places.iter().map(origin).collect();
        let column =
            |own: &Interpolated, of: fn(f64) -> f64| Vec::from_iter(places.iter().map(|&place| of(own.values[place])));
        let sigma = |own: &Option<Interpolated>| {
            Some(Sigma::Each(
                places.iter().map(|&place| Some(own.as_ref()?.sigmas.as_ref()?[place])).collect::<Option<_>>()?,
            ))
        };
        let timings = delays.as_ref().map(|own| column(own, |delay| delay));
        let (own_delays, phases) = match self.modulation_thz {
            Some(modulation) => (None, timings.map(|all| all.iter().map(|delay| -TAU * modulation * delay).collect())),
            None => (timings, columns.phases.as_ref().map(|phases| select(phases, &origins))),
        };
        let mut is_used = vec![false; scans.len()];
        places.iter().for_each(|&(scan, _)| is_used[scan] = true);
        let unused_rows = scans.iter().zip(is_used).filter(|(_, is_used)| !is_used).map(|(rows, _)| rows.len()).sum();
        let error = |own: &Option<Interpolated>| own.as_ref().map(|own| own.error).unwrap_or_default();
        let is_coarse = both().any(|own| own.error.share_of_variance > 0.5);
        Self {
            columns: Columns {
                states: select(&columns.states, &origins),
                frequencies: Some(places.iter().map(|&(_, carrier)| grid[carrier]).collect()),
                times: columns.times.as_ref().map(|times| select(times, &origins)),
                lines: columns.lines.as_ref().map(|lines| select(lines, &origins)),
                runs: if columns.runs.is_empty() { Vec::new() } else { select(&columns.runs, &origins) },
                // A polynomial may dip below a power of zero. A blank stays one.
                powers: powers.as_ref().map(|own| column(own, |power| if power < 0.0 { 0.0 } else { power })),
                delay_sigma: sigma(&delays),
                power_sigma: sigma(&powers),
                launched: None,
                shapes: columns.shapes.each_ref().map(|own| Some(select(own.as_ref()?, &origins))),
                delays: own_delays,
                phases,
            },
            carrier_tolerance_thz: Some(0.0),
            regridding: Regridding {
                origins: Some(origins),
                of_delays: error(&delays),
                of_powers: error(&powers),
                correlation: both().map(|own| own.correlation - 1.0).fold(0.0, f64::max),
                warning: Some(WarningKind::Interpolated { carriers: grid.len(), unused_rows, is_coarse }.everywhere()),
            },
            ..self.clone()
        }
    }

    /// Phases are unwrapped along the scan.
    fn delay_samples(&self, frequencies: &[f64], rows: &[usize]) -> Samples {
        let timings = self.timing_column().unwrap_or_default();
        let rows = read_rows(rows, timings);
        let mut values = select(timings, &rows);
        if let Some(modulation) = self.modulation_thz {
            (1..values.len()).for_each(|next| values[next] -= TAU * ((values[next] - values[next - 1]) / TAU).round());
            values.iter_mut().for_each(|phase| *phase /= -TAU * modulation);
        }
        let sigmas = self.columns.delay_sigma.as_ref().map(|sigma| sigma.of_rows(&rows, &values));
        Samples { frequencies: select(frequencies, &rows), values, sigmas }
    }

    /// As they would be at the mean `launched` power.
    fn power_samples(&self, frequencies: &[f64], rows: &[usize], launched: Option<f64>) -> Samples {
        let powers = self.columns.powers.as_deref().unwrap_or_default();
        let rows = read_rows(rows, powers);
        let mut values = select(powers, &rows);
        let mut sigmas = self.columns.power_sigma.as_ref().map(|sigma| sigma.of_rows(&rows, &values));
        if let Some((each, mean)) = self.columns.launched.as_ref().zip(launched) {
            for column in sigmas.iter_mut().chain([&mut values]) {
                column.iter_mut().zip(&rows).for_each(|(value, &row)| *value *= mean / each[row]);
            }
        }
        Samples { frequencies: select(frequencies, &rows), values, sigmas }
    }
}

fn read_rows(rows: &[usize], column: &[f64]) -> Vec<usize> {
    rows.iter().copied().filter(|&row| !column[row].is_nan()).collect()
}

fn width(frequencies: &[f64], carrier: &Carrier) -> f64 {
    span(carrier.rows.iter().map(|&row| frequencies[row]))
}
