//! The states that reach the fiber, by mode group.
//!
//! Each group's block comes from that group's own states: section V of the paper. Check states, which span groups, get a
//! residual and have no weight.

use std::sync::{Arc, Mutex};

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg};

use super::block::{Average, Block};
use super::groups::{Group, Partition};
use super::inversion::{Conversion, EXACT_DEVIATION, Inversion};
use super::plan::{Plan, Weighted};
use super::{Method, Operator, Solver};
use crate::error::Range;
use crate::{Error, Result};

/// A carrier takes a plan for its powers and one for its delays, and each again with later states. This is for each thread.
const PLANS_KEPT: usize = 4;
/// A weight under this share of the largest is raised to it, so that no product of two vanishes.
const LEAST_WEIGHT: f64 = 1e-100;

pub(crate) struct Design {
    pub set: LaunchSet,
    /// How many of the first states were not chosen from the readings of others. The rest are the *later* states.
    pub independent: usize,
    pub partition: Partition,
    pub method: Method,
    solver: Solver,
    /// The power that the mode converter delivers for each state.
    pub launched_powers: Array1<f64>,
    /// The weights that count the nominal states alike, which keeps their structure. A check state's is zero.
    pub even: Array1<f64>,
    /// `None` for a group of one mode.
    blocks: Vec<Option<Block>>,
    /// If there are check states, their components in each group.
    pub(super) check_parts: Vec<Array2<Complex64>>,
    /// The latest first. Carriers with the same weights share their solvers.
    plans: Mutex<Vec<Arc<Weighted>>>,
}

impl Design {
    /// The fiber receives A s for each state s of `nominal`, if there is a `converter` A.
    pub fn new(
        nominal: &LaunchSet,
        independent: usize,
        sizes: Vec<usize>,
        converter: Option<&Array2<Complex64>>,
        (method, solver): (Method, Solver),
    ) -> Result<Arc<Self>> {
        let set = converter.map_or_else(|| Ok(nominal.clone()), |matrix| nominal.transformed(matrix))?;
        let launched_powers =
            converter.map_or_else(|| Array1::ones(set.shots()), |matrix| delivered_powers(matrix, nominal, &set));
        Range::Positive.check_all("power that the converter delivers", &launched_powers)?;
        let partition = Partition::new(&set, sizes)?;
        if method != Method::LeastSquares && !partition.is_whole() {
            return Err(Error::Groups { problem: "the two-step estimator takes one mean for all the modes" });
        }
        // A converter that mixes the groups is the cause of any group's lack of states, so it comes first.
        for (group, matrix) in partition.groups.iter().zip(converter.iter().cycle()) {
            group.own_block(matrix)?;
        }
        let mut even = (&launched_powers / launched_powers.mean().unwrap_or(1.0)).pow2();
        partition.checks.iter().for_each(|&state| even[state] = 0.0);

        let conversion = converter.map(|matrix| Conversion {
            nominal: nominal.clone(),
            matrix: matrix.clone(),
            powers: launched_powers.clone(),
        });
        let mut blocks = Vec::new();
        for (index, group) in partition.groups.iter().enumerate() {
            let block =
                (group.modes.len() > 1).then(|| Block::new(group, &set, independent, conversion.as_ref(), &even));
            blocks.push(block.transpose().map_err(|cause| in_group(&partition, index, cause))?);
        }
        let checks = set.all_states().select(Axis(0), &partition.checks);
        let of_group = |group: &Group| checks.slice(s![.., group.modes.clone()]).as_standard_layout().into_owned();
        let check_parts = partition.groups.iter().filter(|_| !checks.is_empty()).map(of_group).collect();
        let plans = Mutex::default();
        Ok(Arc::new(Self {
            set,
            independent,
            partition,
            method,
            solver,
            launched_powers,
            even,
            blocks,
            check_parts,
            plans,
        }))
    }

    pub fn states(&self) -> usize {
        self.set.shots()
    }

    /// The plan for one weight for each state, at any common scale. A weight of zero leaves a state out.
    pub fn plan(self: &Arc<Self>, weights: &Array1<f64>, method: Method) -> Result<Plan> {
        let weights = self.normalized(weights);
        let lock = || self.plans.lock().expect("no holder panics");
        let known = lock().iter().find(|plan| plan.method == method && plan.weights == weights).cloned();
        let weighted = match known {
            Some(known) => known,
            None => Arc::new(Weighted::new(self.inversions(&weights, method)?, weights, method)),
        };
        let mut plans = lock();
        plans.retain(|plan| !Arc::ptr_eq(plan, &weighted));
        plans.truncate(PLANS_KEPT * rayon::current_num_threads());
        plans.insert(0, weighted.clone());
        Ok(Plan::new(self.clone(), weighted))
    }

    /// Weights that give the same fit come out equal, so that they share a plan.
    fn normalized(&self, weights: &Array1<f64>) -> Array1<f64> {
        let mut ratios = Zip::from(weights)
            .and(&self.even)
            .map_collect(|weight, &even| if even > 0.0 { weight / even } else { 0.0 });
        let largest =
            ratios.slice(s![..self.independent]).fold(f64::MIN_POSITIVE, |largest, &ratio| largest.max(ratio));
        ratios.mapv_inplace(|ratio| match ratio / largest {
            share if (share - 1.0).abs() < EXACT_DEVIATION => 1.0,
            share => {
                if ratio > 0.0 {
                    share.max(LEAST_WEIGHT)
                } else {
                    0.0
                }
            }
        });
        for group in &self.partition.groups {
            // With no spare state, any weights give the same fit.
            if group.states.iter().filter(|&&state| ratios[state] > 0.0).count() <= group.modes.len().pow(2) {
                group.states.iter().for_each(|&state| ratios[state] = f64::from(ratios[state] > 0.0));
            }
        }
        ratios * &self.even
    }

    fn inversions(&self, weights: &Array1<f64>, method: Method) -> Result<Vec<(Arc<dyn Inversion>, usize)>> {
        let inversion = |(index, block): (usize, &Option<Block>)| {
            let states = &self.partition.groups[index].states;
            let weights = weights.select(Axis(0), states);
            match block {
                Some(block) => block.inversion(weights, method, self.solver),
                None => Average::new(weights).map(|average| (Arc::new(average) as _, states.len())),
            }
            .map_err(|cause| in_group(&self.partition, index, cause))
        };
        self.blocks.iter().enumerate().map(inversion).collect()
    }

    /// ⟨s|T|s⟩ for each state, where T is Hermitian.
    pub fn readings_of(&self, operator: &Operator) -> Result<Array1<f64>> {
        let mut readings = Array1::zeros(self.states());
        for ((group, block), matrix) in self.partition.groups.iter().zip(&self.blocks).zip(&operator.blocks) {
            let own = match block {
                Some(block) => block.readings_of(matrix)?,
                None => Array1::from_elem(group.states.len(), matrix[[0, 0]].re),
            };
            group.states.iter().zip(own).for_each(|(&state, reading)| readings[state] = reading);
        }
        self.partition
            .checks
            .iter()
            .zip(self.check_readings(operator)?)
            .for_each(|(&state, own)| readings[state] = own);
        Ok(readings)
    }

    /// The same for the check states alone.
    pub(super) fn check_readings(&self, operator: &Operator) -> Result<Array1<f64>> {
        let mut readings = Array1::zeros(self.partition.checks.len());
        for (parts, matrix) in self.check_parts.iter().zip(&operator.blocks) {
            let images = linalg::complex_product(parts, matrix.t())?;
            let [images, own] =
                [&images, parts].map(|all| all.as_slice().expect("standard layout").chunks(matrix.nrows()));
            for ((reading, image), part) in readings.iter_mut().zip(images).zip(own) {
                *reading += image.iter().zip(part).map(|(a, b)| a.re * b.re + a.im * b.im).sum::<f64>();
            }
        }
        Ok(readings)
    }

    /// Σ weight |s⟩⟨s| over the states of one group.
    pub fn projectors(&self, group: usize, weights: ArrayView1<'_, f64>) -> Result<Array2<Complex64>> {
        let of_one_mode = || Ok(Array2::from_elem((1, 1), weights.sum().into()));
        self.blocks[group].as_ref().map_or_else(of_one_mode, |block| block.projectors(weights))
    }
}

fn in_group(partition: &Partition, index: usize, cause: Error) -> Error {
    if partition.is_whole() { cause } else { Error::InGroup { index, cause: Box::new(cause) } }
}

/// ‖A s‖² for each nominal state s, whose direction A s/‖A s‖ is in `launched`.
fn delivered_powers(converter: &Array2<Complex64>, nominal: &LaunchSet, launched: &LaunchSet) -> Array1<f64> {
    Zip::from(nominal.all_states().rows()).and(launched.all_states().rows()).map_collect(|state, direction| {
        // One component of A s gives the factor between the two, and a unit vector has one this large.
        let least_power = 0.5 / direction.len() as f64;
        let mode = direction.iter().position(|z| z.norm_sqr() >= least_power).unwrap_or(0);
        converter.row(mode).dot(&state).norm_sqr() / direction[mode].norm_sqr()
    })
}
