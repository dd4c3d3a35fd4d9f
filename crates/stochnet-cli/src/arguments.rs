//! The grammar of the command line.

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use stochnet::solve::{Direction, Plan, Stopping};
use stochnet::{Bytes, Elimination, Engine, Method};

use crate::values::{assignment, definition, duration, number, precision, property, size, times};

const ENGINES: &[(&str, Engine)] = &[
    ("auto", Engine::Auto),
    ("matrix-diagram", Engine::MatrixDiagram),
    ("mtbdd", Engine::Mtbdd),
    ("zdd", Engine::Zdd),
    ("sparse", Engine::Sparse),
];
const ELIMINATIONS: &[(&str, Elimination)] = &[
    ("auto", Elimination::Auto),
    ("after", Elimination::After),
    ("during", Elimination::During),
    ("structural", Elimination::Structural),
];
pub const METHODS: &[(&str, Method)] = &[
    ("auto", Method::Auto),
    ("power", Method::Power),
    ("jacobi", Method::Jacobi),
    ("jor", Method::Jor),
    ("gauss-seidel", Method::GaussSeidel),
    ("sor", Method::Sor),
    ("pseudo-gauss-seidel", Method::PseudoGaussSeidel),
    ("direct", Method::Direct),
    ("multilevel", Method::Multilevel),
];
const DIRECTIONS: &[(&str, Direction)] = &[
    ("auto", Direction::Auto),
    ("forward", Direction::Forward),
    ("backward", Direction::Backward),
];
const STOPPING: &[(&str, Stopping)] = &[
    ("error-estimate", Stopping::ErrorEstimate),
    ("every-state", Stopping::EveryState),
    ("relative-change", Stopping::RelativeChange),
];

pub const PLANS: &[(&str, Plan)] = &[
    ("auto", Plan::Auto),
    ("accelerated", Plan::Accelerated),
    ("lean", Plan::Lean),
    ("disk", Plan::OnDisk),
];

/// Exact performance and reliability measures of generalised stochastic Petri nets
#[derive(Parser)]
#[command(name = "stochnet", version)]
#[command(
    after_help = "Exit status: 0 done, 2 bad usage or a bad model, 3 a limit was reached, 4 no \
        convergence, 130 interrupted."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Count the reachable markings
    States(States),
    /// Compute the long-run mean and variance of each measure
    Steady(Steady),
    /// Compute each measure at given times, and accumulated up to them
    Transient(Transient),
    /// Answer properties: times to failure, deadlines, quantiles, CSL and CTL
    Check(Check),
    /// Write the net without its immediate transitions
    Reduce(Reduce),
    /// Write the net as .gspn, .pnml, .PNPRO or .prism, or draw it as .dot
    Convert(Output),
    /// Write the chain as .mtx (Matrix Market) or .tra (PRISM), or draw the reachability graph as
    /// .dot
    Export(Output),
}

impl Command {
    pub fn model(&self) -> &Model {
        match self {
            Self::States(States { model, .. })
            | Self::Steady(Steady { model, .. })
            | Self::Check(Check { model, .. })
            | Self::Transient(Transient { model, .. }) => model,
            Self::Reduce(Reduce { target, .. }) | Self::Convert(target) | Self::Export(target) => {
                &target.model
            }
        }
    }

    pub fn results(&self) -> Option<&Results> {
        match self {
            Self::States(States { results, .. })
            | Self::Steady(Steady { results, .. })
            | Self::Check(Check { results, .. })
            | Self::Transient(Transient { results, .. }) => Some(results),
            _ => None,
        }
    }

    pub fn solving(&self) -> Option<&Solving> {
        match self {
            Self::Steady(Steady { solving, .. })
            | Self::Check(Check { solving, .. })
            | Self::Transient(Transient { solving, .. }) => Some(solving),
            _ => None,
        }
    }

    pub fn checkpoints(&self) -> Option<&Checkpoints> {
        match self {
            Self::Steady(Steady { checkpoints, .. })
            | Self::Transient(Transient { checkpoints, .. }) => Some(checkpoints),
            _ => None,
        }
    }
}

/// What every command takes.
#[derive(Args)]
pub struct Model {
    /// The model: .gspn, PRISM, JANI, PNML, or a net of another tool
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// The page of a GreatSPN project [default: its first net]
    #[arg(long, value_name = "NAME")]
    pub page: Option<String>,
    /// Set a parameter of the net, or sweep it over values such as 0.5,1,2 or 1..6 or 0..1:0.25
    /// or 1e-6..1:x10
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    pub params: Vec<(String, Vec<f64>)>,
    /// Add a measure
    #[arg(long = "measure", value_name = "NAME=EXPR", value_parser = assignment)]
    pub measures: Vec<(String, String)>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// How the chain is generated and stored
    #[arg(long, default_value = "auto", value_parser = one_of(ENGINES))]
    pub engine: Engine,
    /// How vanishing markings are removed
    #[arg(long, default_value = "auto", value_parser = one_of(ELIMINATIONS))]
    pub eliminate: Elimination,
    /// Give up when a place passes this many tokens [default: when it keeps growing far beyond the
    /// net's numbers]
    #[arg(long, value_name = "N")]
    pub token_limit: Option<u32>,
    /// The memory budget, such as 64M or 8G [default: most of what is available]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<Bytes>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// What the commands take that can fill a table.
#[derive(Args)]
pub struct Results {
    /// Print CSV, with a row for each run or time
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Draw the results over time, or over the first parameter that is swept
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct States {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub results: Results,
    /// Add deadlocks, firings, token bounds and the transitions that never fire
    #[arg(long)]
    pub details: bool,
    /// Find a shortest firing sequence to `deadlock`, or to a marking that meets a condition such
    /// as '#queue > 5'
    #[arg(long, value_name = "TARGET")]
    pub trace: Option<String>,
}

#[derive(Args)]
pub struct Steady {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub results: Results,
    /// The numerical method
    #[arg(long, default_value = "auto", value_parser = one_of(METHODS))]
    pub method: Method,
    /// The order in which a sweep updates the states
    #[arg(long, default_value = "auto", value_parser = one_of(DIRECTIONS))]
    pub direction: Direction,
    /// The relaxation of jor or sor [default: 0.9]
    #[arg(long, value_name = "FACTOR", value_parser = number)]
    pub relaxation: Option<f64>,
    /// The share of the state's bits that selects a block, from 0 to 1 [default: chosen for the
    /// chain]
    #[arg(long, value_name = "SHARE", value_parser = number)]
    pub block_level: Option<f64>,
    /// The share of the state's bits that a sparse leaf may span, from 0 to 1 [default: chosen for
    /// the chain]
    #[arg(long, value_name = "SHARE", value_parser = number)]
    pub sparse_level: Option<f64>,
    /// When an iteration ends [default: error-estimate, or every-state with --save and
    /// --distribution]
    #[arg(long, value_parser = one_of(STOPPING))]
    pub stopping: Option<Stopping>,
    /// Write the solved distribution to a file
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Take the measures from a saved distribution, without solving
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["save", "scratch", "distributed", "method", "stopping", "plan"])]
    pub load: Option<PathBuf>,
    /// Add the derivative of each mean by these parameters
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    #[arg(conflicts_with_all = ["load", "stopping"])]
    pub sensitivity: Vec<String>,
    /// Write the probability of every marking as CSV
    #[arg(long, value_name = "OUT.csv")]
    pub distribution: Option<PathBuf>,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub checkpoints: Checkpoints,
}

/// What the solvers take that can be interrupted and resumed.
#[derive(Args)]
pub struct Checkpoints {
    /// Carry on from the checkpoint in the scratch folder, if there is one
    #[arg(long, requires = "scratch")]
    pub resume: bool,
    /// The least time between checkpoints [default: so that they take a twentieth of the run]
    #[arg(long, value_name = "SECONDS", requires = "scratch", value_parser = duration)]
    pub checkpoint_every: Option<Duration>,
}

/// What all solvers take.
#[derive(Args)]
pub struct Solving {
    /// The relative error aimed at in each measure
    #[arg(long, default_value = "1e-6", value_parser = precision, allow_hyphen_values = true)]
    pub precision: f64,
    /// The folder for vectors on disk and for checkpoints [default: the temporary folder, and no
    /// checkpoints]
    #[arg(long, value_name = "DIR")]
    pub scratch: Option<PathBuf>,
    /// Where the vectors are kept
    #[arg(long, default_value = "auto", value_parser = one_of(PLANS))]
    pub plan: Plan,
    /// Sweep a vector on disk, or a rank's share, in about this many segments
    #[arg(long, value_name = "N")]
    pub segments: Option<NonZero<usize>>,
    /// Under mpirun: share one solution among the ranks
    #[arg(long)]
    pub distributed: bool,
}

#[derive(Args)]
pub struct Transient {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub results: Results,
    /// The times, such as 1,10,100 or 0..20:0.5 or 1..1e6:x10
    #[arg(long = "time", value_name = "T,…", required = true, value_parser = times)]
    #[arg(action = clap::ArgAction::Set, allow_hyphen_values = true)]
    // The full path keeps clap from taking each value for an argument.
    pub times: ::std::vec::Vec<f64>,
    /// Write the probability of every marking at the only time as CSV
    #[arg(long, value_name = "OUT.csv")]
    pub distribution: Option<PathBuf>,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub checkpoints: Checkpoints,
}

#[derive(Args)]
#[command(mut_arg("scratch", |scratch| {
    scratch.help("The folder for vectors on disk [default: the temporary folder]")
}))]
pub struct Check {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub results: Results,
    /// Add a property, such as 'mttf=T=? [ F #up == 0 ]'; without a name it goes by its number
    #[arg(long = "property", value_name = "NAME=PROPERTY")]
    #[arg(value_parser = property, allow_hyphen_values = true)]
    pub properties: Vec<(String, String)>,
    /// Add a file of properties: PRISM's .props or .csl, or the Model Checking Contest's XML
    #[arg(long = "properties", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Report this property, and none that is not named so
    #[arg(long, value_name = "NAME")]
    pub only: Vec<String>,
    /// Add the derivative of each number by these parameters
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    pub sensitivity: Vec<String>,
    /// Search for witnesses and counterexamples however long it takes
    #[arg(long)]
    pub witness: bool,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Output {
    #[command(flatten)]
    pub model: Model,
    /// The file to write; its extension says in which format
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct Reduce {
    #[command(flatten)]
    pub target: Output,
    /// The most replicas of one timed transition; a subnet that needs more is left as it is
    #[arg(long, value_name = "N", default_value = "1000")]
    pub replica_limit: usize,
    /// Also draw the enabling graph of the original's immediate transitions
    #[arg(long, value_name = "OUT.dot")]
    pub enabling_graph: Option<PathBuf>,
}

fn one_of<T: Copy + Default + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).map(|chosen| {
        choices
            .iter()
            .find(|&&(name, _)| name == chosen)
            .map_or_else(T::default, |&(_, value)| value)
    })
}

pub fn name_of<T: PartialEq>(choices: &[(&'static str, T)], value: T) -> &'static str {
    choices
        .iter()
        .find(|(_, known)| *known == value)
        .map_or("", |&(name, _)| name)
}
