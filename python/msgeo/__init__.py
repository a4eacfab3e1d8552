"""Describe, path-trace, measure, export and fit procedural microstructures.

    import msgeo

    gyroid = msgeo.Tpms("gyroid", cell=5, density=0.3)
    cube = msgeo.Object(msgeo.Box(size=20), fill=msgeo.Fill(gyroid, msgeo.Diffuse()))
    scene = msgeo.Scene(objects=[cube])
    scene.render_to("gyroid.png")

A field is negative inside. Volumes are indexed (z, y, x), and pictures (row, column) from the top.
"""

import atexit

from msgeo import _native, formula, tables
from msgeo._errors import Error, InputError, ResultWarning
from msgeo._fit import Fit, fit_image, fit_samples, fit_scan, fit_targets
from msgeo._listen import Progress
from msgeo._native import Formula
from msgeo._scene import Picture, Scene
from msgeo._tools import (
    benchmark,
    doctor,
    examples,
    lavapipe_environment,
    measure,
    merge,
    new,
    simulate,
)
from msgeo.formula import x, y, z
from msgeo.tables import *  # noqa: F403

__version__ = _native.VERSION
__all__ = [
    "Error",
    "Fit",
    "Formula",
    "InputError",
    "Picture",
    "Progress",
    "ResultWarning",
    "Scene",
    "benchmark",
    "doctor",
    "examples",
    "fit_image",
    "fit_samples",
    "fit_scan",
    "fit_targets",
    "formula",
    "lavapipe_environment",
    "measure",
    "merge",
    "new",
    "simulate",
    "x",
    "y",
    "z",
]
__all__ += tables.__all__

atexit.register(_native.wait)
