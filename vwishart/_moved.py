"""Where an earlier release defined public names. Those modules are private, but imports from them keep working."""

import sys
from types import ModuleType

DEFINED_IN_MODELS = {
    "assets": ["AssetPaths"],
    "covariance": ["CovarianceModel"],
    "credit": ["Spread"],
    "short_rate": ["PrincipalComponents", "QuadraticShortRate", "RatePaths", "autocorrelation"],
    "stein_stein": ["SteinStein"],
}


def restore_modules() -> None:
    """Call this once `vwishart` has its public names."""
    package, models = sys.modules["vwishart"], sys.modules["vwishart.models"]
    for name, defined in DEFINED_IN_MODELS.items():
        module = ModuleType(f"vwishart.models.{name}")
        vars(module).update({public: getattr(package, public) for public in defined})
        sys.modules[module.__name__] = module
        setattr(models, name, module)
