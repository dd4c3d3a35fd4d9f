//! The choices of a steady-state solution.

use crate::blocks::{BlockForm, Layout};
use crate::kernel::Update;

/// The relaxation of JOR and SOR unless another is given. Below 1, both converge on every
/// irreducible chain.
const RELAXATION: f64 = 0.9;

/// A method for the steady state. One that is chosen by name and does not converge gives an error,
/// not a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Elimination, accelerated Gauss-Seidel sweeps or multilevel cycles, whichever turns out to
    /// suit the chain.
    #[default]
    Auto,
    /// Steps of the uniformised chain.
    Power,
    /// Every state is updated from the old values of the others.
    Jacobi,
    /// Jacobi with relaxation.
    Jor,
    /// Every state is updated from the newest values of the others.
    GaussSeidel,
    /// Gauss-Seidel with relaxation.
    Sor,
    /// Gauss-Seidel between blocks and Jacobi inside them (Parker, 2002). The sparse engine has a
    /// single block.
    PseudoGaussSeidel,
    /// Gaussian elimination without subtraction. Every probability is accurate, but the cost grows
    /// fast.
    Direct,
    /// Multilevel aggregation (Horton and Leutenegger, 1994), for chains that mix slowly or have
    /// several regimes.
    Multilevel,
}

/// When an iteration ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stopping {
    /// When the remaining error of every measure is estimated to be within the precision.
    #[default]
    ErrorEstimate,
    /// When that of every single probability is. This takes more sweeps, and holds for any measure
    /// that is asked for later, unless its values cancel.
    EveryState,
    /// When a sweep changes no probability by more than the precision, relatively. This is the rule
    /// of the literature, for comparing sweep counts with it. It says nothing about the error, and
    /// needs a method chosen by name.
    RelativeChange,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choices {
    pub method: Method,
    pub layout: Layout,
    pub stopping: Stopping,
    pub relaxation: Option<f64>,
}

impl Choices {
    pub fn check(&self) -> Result<(), String> {
        for level in [self.layout.block_level, self.layout.sparse_level]
            .into_iter()
            .flatten()
        {
            if !(0.0..=1.0).contains(&level) {
                return Err(format!(
                    "a block level or sparse level must be from 0 to 1, not {level}"
                ));
            }
        }
        match (self.method, self.relaxation, self.stopping) {
            (Method::Jor | Method::Sor, Some(factor), _) if !(factor > 0.0 && factor < 2.0) => Err(
                format!("the relaxation must lie between 0 and 2, not {factor}"),
            ),
            (Method::Jor | Method::Sor, ..) => Ok(()),
            (_, Some(_), _) => Err("only the methods jor and sor take a relaxation".into()),
            (Method::Auto | Method::Direct | Method::Multilevel, _, Stopping::RelativeChange) => {
                Err(
                    "stopping on the relative change needs an iterative method chosen by name, \
                    and a classical one"
                        .into(),
                )
            }
            _ => Ok(()),
        }
    }

    pub fn update(&self, matrix: &BlockForm) -> Update {
        let relaxation = self.relaxation.unwrap_or(RELAXATION);
        match self.method {
            Method::Power => Update::uniformised(matrix.uniform_rate()),
            Method::Jacobi => Update::Jacobi { relaxation: 1.0 },
            Method::Jor => Update::Jacobi { relaxation },
            Method::Sor => Update::GaussSeidel { relaxation },
            Method::PseudoGaussSeidel => Update::PseudoGaussSeidel,
            Method::Auto | Method::GaussSeidel | Method::Direct | Method::Multilevel => {
                Update::GAUSS_SEIDEL
            }
        }
    }
}
