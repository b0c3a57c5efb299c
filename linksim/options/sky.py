"""The options of a link budget."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from linksim.options.declaration import Option

Direction = Literal["uplink", "downlink"]
Environment = Literal["dense-urban", "urban", "suburban", "rural"]
Payload = Literal["transparent", "regenerative"]
Satellite = Literal[
    "set1-geo",
    "set1-leo1200",
    "set1-leo600",
    "set2-geo",
    "set2-leo1200",
    "set2-leo600",
    "set3-geo",
    "set3-leo1200",
    "set3-leo600",
    "set4-leo600",
    "set5-meo",
]
AltitudeKm = Annotated[float | None, Option("The orbit's height. By default the satellite's.", "km")]
ElevationDeg = Annotated[float | None, Option("Of the terminal's link. By default the satellite's, or 30.", "degrees")]


class PlaceOptions(TypedDict, total=False):
    """Geometry and link budget."""

    altitude_km: AltitudeKm
    elevation_deg: ElevationDeg


class RadioOptions(TypedDict, total=False):
    """Geometry and link budget."""

    satellite: Annotated[Satellite | None, Option("A 3GPP preset. By default set 2 at the nearest of its orbits.")]
    direction: Annotated[Direction | None, Option("By default that of the curves, or uplink.")]
    payload: Annotated[Payload, Option("Whether the satellite relays, or is the base station.", default="transparent")]
    feeder_elevation_deg: Annotated[float, Option("Of the gateway's link.", "degrees", default=10.0)]
    carrier_ghz: Annotated[float | None, Option("By default that of the curves, or 2.", "GHz")]
    eirp_dbm: Annotated[float | None, Option("Of the transmitter. By default 23, or the satellite's.", "dBm")]
    g_over_t_db_per_k: Annotated[
        float | None, Option("Of the receiver. By default the satellite's or the terminal's.", "dB/K")
    ]
    noise_figure_db: Annotated[float, Option("Of the terminal.", "dB", default=7.0)]
    atmospheric_db: Annotated[
        float | None, Option("Its loss. By default 0.07; with a preset 0.1; above low orbits 0.2.", "dB")
    ]
    shadow_db: Annotated[float, Option("The margin for shadowing.", "dB", default=3.0)]
    environment: Annotated[
        Environment | None, Option("Take the margin for shadowing from TR 38.811, for these surroundings.")
    ]
    availability: Annotated[
        float | None,
        Option(
            "The share of terminals which that margin covers. By default 0.9; alone, it takes the curves' "
            "environment, or suburban.",
            form="FRACTION",
        ),
    ]
    scintillation_db: Annotated[float, Option("Its loss.", "dB", default=2.2)]
    latitude_deg: Annotated[float | None, Option("Take scintillation from TR 38.811, at this latitude.", "degrees")]
    polarisation_db: Annotated[float | None, Option("Its loss. By default 0, or 3 in the IoT conditions.", "dB")]
    beam_edge_db: Annotated[
        float | None,
        Option("The satellite's gain below its peak. By default 0, or 3 in the uplink of the IoT conditions.", "dB"),
    ]
    iot_conditions: Annotated[
        bool,
        Option(
            "3GPP's for IoT: 3 dB for polarisation, 3 dB for the beam's edge in the uplink, and a GEO beam's edge.",
            default=False,
            flag="--iot-conditions/--no-iot-conditions",
        ),
    ]


class BudgetOptions(RadioOptions, total=False):
    """Geometry and link budget."""

    bandwidth_hz: Annotated[float, Option("That of the allocation.", "Hz", default=180e3)]
