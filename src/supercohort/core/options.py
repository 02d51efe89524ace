"""A chain's settings as plain values, so that its job need not import the config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChainOptions:
    imputer: str
    iterations: int
    ties: str
    fit_on: str
    scales: dict[str, str]  # the variables that set `impute_scale`
    matched: tuple[str, ...]  # imputed by predictive mean matching
    bias_correction: bool
    covariate_model: str = "normal"

    @property
    def is_compatible(self) -> bool:
        """Whether the draws are compatible with the Cox model, as in SMC-FCS and unlike in MICE."""
        return self.imputer == "smcfcs"
