//! The settings that messages refer to. Each front end has its own names for them.

/// Something that the caller can set. See [`Request::setting_names`](crate::Request::setting_names).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Request::outputs`](crate::Request::outputs).
    Outputs,
    /// [`Request::parameters`](crate::Request::parameters).
    Parameters,
    /// [`Request::values`](crate::Request::values).
    Values,
    /// [`Request::period`](crate::Request::period).
    Period,
    /// [`Request::dialect`](crate::Request::dialect).
    Dialect,
    /// [`Request::lib_path`](crate::Request::lib_path).
    LibPath,
    /// [`Request::forward`](crate::Request::forward).
    Forward,
    /// [`Request::method`](crate::Request::method).
    Method,
    /// [`Request::jacobians`](crate::Request::jacobians).
    Jacobians,
    /// [`Request::harmonics`](crate::Request::harmonics).
    Harmonics,
    /// [`Request::tol`](crate::Request::tol).
    Tol,
    /// [`Request::samples`](crate::Request::samples).
    Samples,
    /// [`Request::spectrum`](crate::Request::spectrum).
    Spectrum,
    /// [`Request::tolerances`](crate::Request::tolerances).
    Tolerances,
    /// [`Request::requirements`](crate::Request::requirements).
    Requirements,
    /// [`OptimizeOptions::vary`](crate::OptimizeOptions::vary).
    Vary,
    /// [`OptimizeOptions::goal`](crate::OptimizeOptions::goal).
    Goal,
    /// [`OptimizeOptions::corners`](crate::OptimizeOptions::corners).
    Corners,
    /// [`OptimizeOptions::max_evaluations`](crate::OptimizeOptions::max_evaluations).
    Evaluations,
    /// [`OptimizeOptions::write_deck`](crate::OptimizeOptions::write_deck).
    WriteDeck,
    /// [`SweepOptions::over`](crate::SweepOptions::over).
    Over,
    /// [`MonteCarloOptions::samples`](crate::MonteCarloOptions::samples).
    MonteCarlo,
    /// [`Request::timeout`](crate::Request::timeout).
    Timeout,
    /// [`Simulator::xyce`](crate::Simulator::xyce).
    Xyce,
    /// [`Simulator::keep`](crate::Simulator::keep).
    Keep,
    /// [`Simulator::launcher`](crate::Simulator::launcher).
    Launcher,
    /// [`CheckOptions::reference`](crate::CheckOptions::reference).
    Reference,
}

impl Setting {
    /// Its name in this library, such as `Request::tol`.
    pub fn field(self) -> &'static str {
        match self {
            Self::Outputs => "Request::outputs",
            Self::Parameters => "Request::parameters",
            Self::Values => "Request::values",
            Self::Period => "Request::period",
            Self::Dialect => "Request::dialect",
            Self::LibPath => "Request::lib_path",
            Self::Forward => "Request::forward",
            Self::Method => "Request::method",
            Self::Jacobians => "Request::jacobians",
            Self::Harmonics => "Request::harmonics",
            Self::Tol => "Request::tol",
            Self::Samples => "Request::samples",
            Self::Spectrum => "Request::spectrum",
            Self::Tolerances => "Request::tolerances",
            Self::Requirements => "Request::requirements",
            Self::Vary => "OptimizeOptions::vary",
            Self::Goal => "OptimizeOptions::goal",
            Self::Corners => "OptimizeOptions::corners",
            Self::Evaluations => "OptimizeOptions::max_evaluations",
            Self::WriteDeck => "OptimizeOptions::write_deck",
            Self::Over => "SweepOptions::over",
            Self::MonteCarlo => "MonteCarloOptions::samples",
            Self::Timeout => "Request::timeout",
            Self::Xyce => "Simulator::xyce",
            Self::Keep => "Simulator::keep",
            Self::Launcher => "Simulator::launcher",
            Self::Reference => "CheckOptions::reference",
        }
    }
}
