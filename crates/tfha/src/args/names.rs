//! What the library's messages call each setting here.

use tfha_core::Setting;

pub fn option_of(setting: Setting) -> &'static str {
    match setting {
        Setting::Outputs => "-o",
        Setting::Parameters => "-p",
        Setting::Values => "--set",
        Setting::Period => "--period",
        Setting::Dialect => "--dialect",
        Setting::LibPath => "--lib-path",
        Setting::Forward => "--forward",
        Setting::Method => "--method",
        Setting::Jacobians => "--jacobians",
        Setting::Harmonics => "--harmonics",
        Setting::Tol => "--tol",
        Setting::Samples => "--samples",
        Setting::Spectrum => "--spectrum",
        Setting::Tolerances => "--tolerance",
        Setting::Requirements => "--require",
        Setting::Vary => "--vary",
        Setting::Goal => "--minimize or --maximize",
        Setting::Corners => "--corner",
        Setting::Evaluations => "--max-evaluations",
        Setting::WriteDeck => "--out",
        Setting::Over => "--over",
        Setting::MonteCarlo => "--monte-carlo",
        Setting::Timeout => "--timeout",
        Setting::Xyce => "--xyce",
        Setting::Keep => "--keep",
        Setting::Launcher => "--launcher",
        Setting::Reference => "--reference",
        other => other.field(),
    }
}
