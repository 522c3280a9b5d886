"""Ince and Glinka's generalised strain energy and amplitude, and Yu's forms of them.

None has a constant to fit. All but Ince's uniaxial form are a shear term plus a normal term, on the
plane of largest DP.
"""

from typing import Any

from bayesfatigue import ops
from bayesfatigue.constants import Values
from bayesfatigue.criteria import strain_life
from bayesfatigue.criteria.base import CRITERIA, TINY, Criterion, plus
from bayesfatigue.criteria.uniaxial import tensile_peak
from bayesfatigue.mechanics.material import Material
from bayesfatigue.mechanics.planes import PlaneValues
from bayesfatigue.ops import Array


def _split(planes: PlaneValues, material: Material) -> tuple[Array, Array, Array, Array]:
    """The elastic and plastic amplitudes of shear strain, then of normal strain."""
    shear = ops.minimum(planes.shear_stress_amplitude / material.G, planes.shear_strain_amplitude)
    normal = ops.minimum(planes.elastic_normal_strain_amplitude, planes.normal_strain_amplitude)
    return (
        shear,
        planes.shear_strain_amplitude - shear,
        normal,
        planes.normal_strain_amplitude - normal,
    )


def gse(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """τmax Δγe/2 + Δτ/2 Δγp/2 + σn,max Δεe/2 + Δσn/2 Δεp/2, in MPa."""
    shear, plastic_shear, normal, plastic_normal = _split(planes, material)
    plastic = planes.shear_stress_amplitude * plastic_shear
    plastic = plastic + planes.normal_stress_amplitude * plastic_normal
    rest = planes.shear_stress_max * shear + plastic
    return plus(rest, planes.normal_stress_max * normal)


def gsa(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """τmax/τf′ Δγe/2 + Δγp/2 + σn,max/σf′ Δεe/2 + Δεp/2."""
    shear, plastic_shear, normal, plastic_normal = _split(planes, material)
    sliding = planes.shear_stress_max / material.shear_fatigue_strength_coefficient * shear
    opening = planes.normal_stress_max / material.fatigue_strength_coefficient * normal
    return plus(sliding + plastic_shear + plastic_normal, opening)


def ince(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """σn,max/σf′ Δεe/2 + Δεp/2: the uniaxial form of `gsa`."""
    elastic = ops.minimum(planes.elastic_normal_strain_amplitude, planes.normal_strain_amplitude)
    opening = tensile_peak(planes) / material.fatigue_strength_coefficient
    return opening * (elastic + TINY) + (planes.normal_strain_amplitude - elastic)


def _ince_curve(material: Material) -> dict[str, Any]:
    """σf′/E (2N)^2b + εf′ (2N)^c."""
    E, strength, b, ductility, c = (material.need(name) for name in strain_life.AXIAL)
    return strain_life.from_reversals(strength / E, 2.0 * b, ductility, c)


def _weighted(planes: PlaneValues, shear_strength: Array, strength: Array) -> Array:
    return plus(
        planes.shear_stress_max / shear_strength * planes.shear_strain_amplitude,
        planes.normal_stress_max / strength * planes.normal_strain_amplitude,
    )


def mgse(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """τmax Δγ/2 + σn,max Δεn/2, in MPa."""
    return _weighted(planes, 1.0, 1.0)


def mgsa(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """τmax/τf′ Δγ/2 + σn,max/σf′ Δεn/2."""
    return _weighted(
        planes, material.shear_fatigue_strength_coefficient, material.fatigue_strength_coefficient
    )


def yu(planes: PlaneValues, material: Material, constants: Values) -> Array:
    """τmax/τf′ Δγ/2 + 2 σn,max/(σy′ + σf′) Δεn/2, with the cyclic yield strength."""
    cyclic_yield: Array = material.cyclic_yield_strength
    strength = cyclic_yield + material.fatigue_strength_coefficient
    return _weighted(planes, material.shear_fatigue_strength_coefficient, strength / 2.0)


_INCE, _YU = "Ince and Glinka, as given by Yu et al. (2017), Eq.", "Yu et al. (2017), Eq."
_ENERGY, _STRAIN = strain_life.shear_energy, strain_life.weighted_shear_strain
for _formula, _unit, _equation, _citation, _curve in (
    (gse, "MPa", "τmax Δγe/2 + Δτ/2 Δγp/2 + σn,max Δεe/2 + Δσn/2 Δεp/2", f"{_INCE} 3", None),
    (gsa, "", "τmax/τf′ Δγe/2 + Δγp/2 + σn,max/σf′ Δεe/2 + Δεp/2", f"{_INCE} 4", None),
    (mgse, "MPa", "τmax Δγ/2 + σn,max Δεn/2", f"{_YU} 11", _ENERGY),
    (mgsa, "", "τmax/τf′ Δγ/2 + σn,max/σf′ Δεn/2", f"{_YU} 10", _STRAIN),
    (yu, "", "τmax/τf′ Δγ/2 + 2 σn,max/(σy′ + σf′) Δεn/2", f"{_YU} 12", _STRAIN),
):
    CRITERIA.add(
        Criterion(
            name=_formula.__name__,
            formula=_formula,
            unit=_unit,
            equation=_equation,
            citation=_citation,
            strain_life=_curve,
            strain_life_needs=strain_life.SHEAR if _curve else (),
        )
    )
CRITERIA.add(
    Criterion(
        name="ince",
        formula=ince,
        plane="normal-strain",
        equation="σn,max/σf′ Δεe/2 + Δεp/2",
        citation="Ince, as given by Yu et al. (2017), Eq. 6",
        strain_life=_ince_curve,
        strain_life_needs=strain_life.AXIAL,
    )
)
