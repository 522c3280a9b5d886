"""Sampling, with PyMC and nutpie. Nothing else in the package imports them."""

import logging
import warnings

from bayesfatigue.collector import collector_paused, spare_young_scans

# On import, ArviZ announces its next release and PyTensor misses its compiler. Neither matters.
logging.getLogger("pytensor.configdefaults").addFilter(
    lambda record: record.levelno > logging.WARNING
)
with collector_paused(), warnings.catch_warnings(action="ignore"):
    from bayesfatigue.inference.fitting import fit, pymc_model, update

    spare_young_scans()

__all__ = ["fit", "pymc_model", "update"]
