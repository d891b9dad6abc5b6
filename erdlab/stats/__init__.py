"""Statistics for tables with one row for each observation."""

from .anova import marginal_means, rm_anova, simple_effects
from .controls import explain_controls, summarize_controls
from .intervals import mean_interval
from .mixed import mixed_contrasts
from .paired import paired_tests
from .training import carry_over_test, change_anova, group_contrasts

__all__ = [
    "carry_over_test",
    "change_anova",
    "explain_controls",
    "group_contrasts",
    "marginal_means",
    "mean_interval",
    "mixed_contrasts",
    "paired_tests",
    "rm_anova",
    "simple_effects",
    "summarize_controls",
]
