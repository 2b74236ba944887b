"""Measures of what a filter did to an image.

The image under test comes first and the clean reference second. The last two axes are Y and X.
NaN and infinite pixels are left out; where nothing is left to measure, the result is NaN.
"""

from napari_aniso.measure._errors import mae, mse, object_snr, psnr, snr_db, staircasing
from napari_aniso.measure._motion import SpeedHistogram, speed_histogram
from napari_aniso.measure._peaks import Peak, PeakFit, fit_peak, fit_same_peak, fwhm
from napari_aniso.measure._profiles import Profile, kymograph, profile, trace
from napari_aniso.measure._residual import ResidualStructure, residual_structure
from napari_aniso.measure._similarity import Quality, quality_index, quality_maps, ssim
from napari_aniso.measure._traces import Traces, traces

__all__ = [
    "Peak",
    "PeakFit",
    "Profile",
    "Quality",
    "ResidualStructure",
    "SpeedHistogram",
    "Traces",
    "fit_peak",
    "fit_same_peak",
    "fwhm",
    "kymograph",
    "mae",
    "mse",
    "object_snr",
    "profile",
    "psnr",
    "quality_index",
    "quality_maps",
    "residual_structure",
    "snr_db",
    "speed_histogram",
    "ssim",
    "staircasing",
    "trace",
    "traces",
]
