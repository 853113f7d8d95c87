"""The file of bomb-calorimeter runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hrsg_monitor.config.fields import Number, Reader, Section
from hrsg_monitor.errors import InputError
from hrsg_monitor.textfiles import read_toml
from hrsg_monitor.thermo.fuel import calorimetry
from hrsg_monitor.thermo.fuel.calorimetry import Measured, Run, Thermogram

_CALORIE = 4.184  # J
# Litwinienko's figures: benzoic acid and cotton in J/g, 0.1 M nitric acid in J/mL.
_BENZOIC_ACID, _COTTON, _NITRIC_ACID = 6324 * _CALORIE, 4200 * _CALORIE, 1.43 * _CALORIE

_Positive = Annotated[Number, Field(gt=0, lt=1e9)]
_Amount = Annotated[Number, Field(ge=0, lt=1e9)]
_Temperatures = Annotated[
    tuple[Annotated[Number, Field(gt=-50, lt=400)], ...], Field(min_length=2, max_length=1000)
]


class _RunSection(Section):
    mass: _Positive
    """The mass that was burnt, in g."""
    mass_error: _Amount = 0.0001
    """The error of `mass`, in g."""
    rise: _Positive | None = None
    """The corrected rise of the temperature, in K."""
    rise_error: _Amount = 0.0012
    """The error of `rise`, in K."""
    initial: _Temperatures | None = None
    """In place of `rise`: evenly spaced temperatures before the firing, in °C."""
    main: _Temperatures | None = None
    """The temperatures while the bath warms."""
    final: _Temperatures | None = None
    """The temperatures after that."""
    thread_mass: _Amount = 0.0
    """The mass of the cotton thread, in g."""
    thread_heat: _Amount = 0.0
    """The heat of the thread, in place of its mass."""
    wire_heat: _Amount = 0.0
    """The heat of a wire that burns."""
    naoh_ml: _Amount = 0.0
    """The mL of 0.1 M NaOH that the nitric acid takes up."""
    corrections_error: _Amount | None = None
    """The error of the heats of thread, wire and acid together. By default it is 1.2 J."""

    @model_validator(mode="after")
    def _rise_or_temperatures(self) -> Self:
        periods = sum(period is not None for period in (self.initial, self.main, self.final))
        if periods != (3 if self.rise is None else 0):
            raise InputError("give either rise, or the temperatures initial, main and final.")
        if self.thread_mass and self.thread_heat:
            raise InputError("give thread_mass or thread_heat, not both.")
        return self


class _FileSection(Section):
    energy_unit: Literal["J", "cal"] = "J"
    """The unit of every heat in the file."""
    standard_heat: _Positive | None = None
    """The heat of a g of the standard. By default this is benzoic acid."""
    standard_heat_error: _Amount | None = None
    """The error of `standard_heat`. By default it is 1 cal."""
    constant: _Positive | None = None
    """The calorimeter's heat for each K, in place of calibration runs."""
    constant_error: _Amount = 0.0
    """The error of `constant`."""
    thermometer_error: _Amount = 0.0001
    """The error of one reading of the temperature, in K."""
    calibration: tuple[_RunSection, ...] = ()
    """The runs with the standard."""
    sample: tuple[_RunSection, ...] = ()
    """The runs with the fuel."""

    @model_validator(mode="after")
    def _calibrated(self) -> Self:
        if (self.constant is None) == (not self.calibration):
            raise InputError("give either [[calibration]] runs, or the calorimeter's constant.")
        return self

    def joules(self, stated: float | None, otherwise: float = 0.0) -> float:
        return (
            otherwise if stated is None else stated * (_CALORIE if self.energy_unit == "cal" else 1)
        )

    def run(self, section: _RunSection, published: bool) -> Run:
        rise = Measured(section.rise or 0.0, section.rise_error)
        if section.initial and section.main and section.final:
            record = Thermogram(
                section.initial, section.main, section.final, self.thermometer_error
            )
            rise = (calorimetry.published_rise if published else calorimetry.corrected_rise)(record)
        if not rise.value > 0:
            raise InputError("the temperature does not rise.")
        side = self.joules(section.thread_heat + section.wire_heat)
        side += section.thread_mass * _COTTON + section.naoh_ml * _NITRIC_ACID
        side_error = self.joules(section.corrections_error, otherwise=1.2 if side else 0.0)
        return Run(Measured(section.mass, section.mass_error), rise, Measured(side, side_error))


@dataclass(frozen=True)
class Evaluated:
    rise: Measured
    result: Measured  # J/K of a calibration, J/g of a sample


@dataclass(frozen=True)
class Runs:
    calibrations: list[Evaluated]
    constant: Measured
    samples: list[Evaluated]


def load_runs(path: Path, published: bool) -> Runs:
    reader = Reader(path)
    file = reader.require(_FileSection, read_toml(path))

    def evaluate(kind: str, known: Measured) -> list[Evaluated]:
        formula = (
            calorimetry.heat_of_combustion if kind == "sample" else calorimetry.calorimeter_constant
        )
        found = []
        for index, section in enumerate(getattr(file, kind)):
            try:
                run = file.run(section, published)
                found.append(Evaluated(run.rise, formula(run, known)))
            except InputError as error:
                reader.complain((kind, index), str(error))
        reader.raise_if_any()
        return found

    standard = Measured(
        file.joules(file.standard_heat, _BENZOIC_ACID),
        file.joules(file.standard_heat_error, _CALORIE),
    )
    calibrations = evaluate("calibration", standard)
    constant = Measured(file.joules(file.constant), file.joules(file.constant_error))
    if calibrations:
        constant = calorimetry.mean_of([run.result for run in calibrations])
    return Runs(calibrations, constant, evaluate("sample", constant))
