"""The section of a config that says how people travel."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .files import FileSection
from .section import Source

Mode = Literal["drive", "walk", "cycle"]
MatrixUnit = Literal["seconds", "minutes", "hours", "metres", "kilometres", "miles"]
Factor = Annotated[float, Field(ge=0.1, le=20)]

# The same everywhere. Chosen among a few round figures to suit both the taxi trips of Porto and
# Manhattan, and OSRM's long trips in Liechtenstein (benchmarks/routing.py).
TYPICAL_WAITS = {"junction_seconds": 4.5, "signal_seconds": 15.0}
CALIBRATED = ("fast_factor", "main_factor", "street_factor", *TYPICAL_WAITS, "hour_factors")


class TravelSection(FileSection):
    """How people travel."""

    mode: Mode = Field(default="drive", description="Decides which roads are open, and how fast.")
    measure: Literal["distance", "time"] = Field(
        default="distance", description="Measure journeys in metres or in seconds."
    )
    traffic: Literal["typical", "none", "calibrated"] = Field(
        default="typical",
        description="For driving times: typical adds waits at junctions and signals, and none "
        "leaves them out. calibrated takes the settings that `evenreach calibrate` gives.",
    )
    speeds: dict[str, Annotated[float, Field(ge=0, le=300)]] = Field(
        default_factory=dict,
        description="km/h by highway class, such as {track = 15}. A new class opens; 0 closes one.",
    )
    ferries: bool = Field(default=True, description="Whether journeys may take ferries.")
    buffer: float = Field(
        default=5000,
        ge=0,
        le=200_000,
        description="Roads count up to so many metres outside the area.",
    )
    closed: Source | None = Field(
        default=None,
        description="A vector file of areas and lines where nobody can pass, such as a flood.",
    )
    graph: Source | None = Field(
        default=None,
        description="A GraphML file from osmnx to use in place of the extract's roads.",
    )
    matrix: Source | None = Field(
        default=None,
        description="Your own journeys in place of those by road: a table with a row per pair or "
        "a column per site, or the JSON of OSRM, Valhalla or openrouteservice. A pair that it "
        "lacks has no way.",
    )
    matrix_unit: MatrixUnit | None = Field(
        default=None,
        description="The unit of its values; default: by the column's name, else by measure.",
    )
    leave_unreached: bool = Field(
        default=False,
        description="Leave out, and report, the people for whom matrix has no journey at all, "
        "or whom closed or barriers cut off.",
    )

    trip_seconds: float = Field(
        default=0,
        ge=0,
        le=7200,
        description="A fixed time that every trip takes, such as for turning out or parking.",
    )
    fast_factor: Factor = Field(
        default=1, description="Calibrated: multiplies the time on motorways and trunk roads."
    )
    main_factor: Factor = Field(
        default=1, description="Calibrated: multiplies the time on primary and secondary roads."
    )
    street_factor: Factor = Field(
        default=1, description="Calibrated: multiplies the time on all other roads."
    )
    junction_seconds: float = Field(
        default=TYPICAL_WAITS["junction_seconds"],
        ge=0,
        le=600,
        description="Calibrated: a driver's wait at a junction without signals.",
    )
    signal_seconds: float = Field(
        default=TYPICAL_WAITS["signal_seconds"],
        ge=0,
        le=600,
        description="Calibrated: a driver's wait at a crossing with signals.",
    )
    hour_factors: tuple[Factor, ...] = Field(
        default=(),
        description="Calibrated: for each hour from 0 to 23, a factor for the time on the roads.",
    )
    hour: Annotated[int, Field(ge=0, le=23)] | Literal["all"] = Field(
        default="all", description="Plan for one hour of hour_factors, from 0 to 23."
    )

    @model_validator(mode="before")
    @classmethod
    def _imply_time(cls, given: Any) -> Any:
        if isinstance(given, dict) and (
            given.get("traffic") == "calibrated" or given.get("trip_seconds")
        ):
            return {"measure": "time"} | given
        return given

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        fields = type(self).model_fields
        fitted = [key for key in CALIBRATED if getattr(self, key) != fields[key].default]
        calibrated = self.traffic == "calibrated"
        if fitted and not calibrated:
            raise ValueError(f'{fitted[0]} needs traffic = "calibrated"')
        if (calibrated or self.trip_seconds) and self.measure != "time":
            key = 'traffic = "calibrated"' if calibrated else "trip_seconds"
            raise ValueError(f'{key} needs measure = "time"')
        if calibrated and self.matrix:
            raise ValueError('traffic = "calibrated" is for roads; remove it, or remove matrix')
        if len(self.hour_factors) not in (0, 24):
            raise ValueError(f"hour_factors has {len(self.hour_factors)} numbers; give 24")
        if self.hour != "all" and not self.hour_factors:
            raise ValueError("hour needs hour_factors; calibrate on trips with their start times")
        return self

    def setting(self, key: str) -> float:
        """A factor or a wait, as it applies to this mode and traffic."""
        waits = self.mode == "drive" and self.traffic != "none"
        return 0.0 if key in TYPICAL_WAITS and not waits else float(getattr(self, key))

    @property
    def hour_factor(self) -> float:
        return 1.0 if self.hour == "all" else self.hour_factors[self.hour]

    @property
    def times(self) -> str:
        """What journeys rest on, as `instance.Travel` names it."""
        if self.matrix:
            return "own"
        if self.measure != "time":
            return ""
        if self.traffic == "calibrated" or (self.traffic, self.mode) == ("typical", "drive"):
            return self.traffic
        return "free-flow"
