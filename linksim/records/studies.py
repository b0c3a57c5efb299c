"""The keys of what the simulations return."""

from typing import NotRequired

from typing_extensions import TypedDict

from linksim.records.containers import Table
from linksim.records.curves import CurveSettings, Facts, Family, LutRow
from linksim.records.scheduling import BudgetItems, Rates, RoundTrip


class PlannedCurve(CurveSettings, Facts):
    expected_blocks: int


class SweepEstimate(TypedDict):
    """How much work a sweep would be."""

    engine: str
    workers: int
    points: int
    snr_db: list[float]
    estimated_seconds: float
    at_most_seconds: float
    fast_seconds: NotRequired[float]  # what the fast method would take instead, if that is less
    curves: Table[PlannedCurve]


class ThresholdRow(Family):
    """The SNR at which one curve reaches the target BLER."""

    tbs: int
    repetitions: int
    target_bler: float
    required_snr_db: float | None
    required_snr_low_db: float | None
    required_snr_high_db: float | None
    blocks: int
    status: str
    basis: str  # the HARQ transmissions after which the BLER is counted


class ValidationRow(TypedDict):
    """One of 3GPP's requirements, and whether the receiver meets it."""

    source: str
    table: str
    channel: str
    case: str
    throughput_percent: int
    limit_db: float
    required_snr_db: float | None
    margin_db: float | None
    verdict: str
    assumed: str


class WaveformRow(TypedDict):
    case: str
    snr_db: float
    blocks: int
    grid_bler: float
    time_domain_bler: float
    loss_db: float
    loss_margin_db: float


class Machine(TypedDict):
    """The hardware and the software that linksim finds."""

    default_engine: str
    processor: str
    cores: int
    simd_bits: int
    cuda_driver: str | None
    gpus: list[str]
    gpu_check: list[str]
    model_version: int
    format_version: int
    bundled_configs: list[str]
    versions: dict[str, str | None]


class PaperFigure(TypedDict):
    """A figure that the paper publishes, beside ours."""

    figure: str
    paper: str
    linksim: float | None


class PaperPoint(TypedDict):
    """The BLER at an orbit's SNR, with the chosen repetitions and with the next fewer."""

    altitude_km: int
    snr_db: float
    tones: int | None
    bler: float | None
    bler_low: float | None
    bler_high: float | None
    margin_db: float | None
    fewer_repetitions: int | None
    fewer_bler: float | None
    fewer_bler_low: float | None
    fewer_bler_high: float | None
    fewer_blocks: int | None
    fewer_margin_db: float | None
    blocks: int | None


class PaperChoice(PaperPoint):
    tbs: int
    repetitions: int | None


class PaperRates(Rates):
    altitude_km: int
    printed_gain_percent: float


class NpuschRates(PaperPoint, Rates):
    standard_variable_kbps: float


class PaperRoundTrip(RoundTrip):
    paper_min_rtt_ms: int
    paper_max_rtt_ms: int


class RemainingGain(TypedDict):
    """The gain of variable delays over one of the standard's schemes."""

    system: str
    altitude_km: int
    over: str  # which baseline it stands for
    baseline: str
    gain_percent: float  # on the timeline, with the paper's count of blocks
    best_gain_percent: float  # with the best count
    shared_fade_baseline: str
    shared_fade_gain_percent: float  # in goodput, with the paper's count
    shared_fade_margin_percent: float  # half its 95 % interval
    baseline_residual_loss: float  # in the shared fade


class NetworkGain(TypedDict):
    """The gain of the paper's scheme in the uplink, over the standard's best in a network with some features."""

    system: str
    altitude_km: int
    features: str
    standard_kbps: float
    paper_kbps: float  # as the paper evaluates it: a grant for each block, and in NB-IoT 4 processes
    gain_percent: float
    equal_terms_gain_percent: float | None  # with the network's own processes and grants; None without feedback


class PeriodGain(TypedDict):
    """The gain of the paper's scheme in the uplink, where grants wait for a search space."""

    system: str
    altitude_km: int
    grant_period: int | None  # in ms; None if a grant may start in any subframe
    fixed_kbps: float
    variable_kbps: float
    gain_percent: float  # with the paper's count of blocks in a cycle
    best_gain_percent: float | None  # with the best count
    standard_kbps: float  # the standard's fastest scheme with feedback
    equal_terms_gain_percent: float | None  # over that scheme


class DownlinkGain(TypedDict):
    """The gain of variable delays in the downlink, where grant, data and ACK each have their own repetitions."""

    system: str
    altitude_km: int
    snr_db: float
    ack_snr_db: float
    repetitions: int
    bler: float
    grant_repetitions: int | None
    grant_loss: float
    ack_repetitions: int | None
    ack_loss: float
    blocks_per_cycle: int
    fixed_kbps: float
    variable_kbps: float
    gain_percent: float
    unrepeated_control_gain_percent: float  # if grants and ACKs were sent once
    baseline: str  # the standard's fastest with feedback
    gain_over_baseline_percent: float
    equal_terms_gain_percent: float | None  # the gain over that baseline, with its own processes and grants


class PaperSummary(TypedDict):
    """The result of `reproduce`."""

    comparison: Table[PaperFigure]
    choices: Table[PaperChoice]
    throughput: Table[PaperRates]
    gains_by_network: Table[NetworkGain]
    gains_by_period: Table[PeriodGain]
    remaining_gains: Table[RemainingGain]
    downlink: Table[DownlinkGain]
    real_nb_iot: Table[NpuschRates]
    round_trips: Table[PaperRoundTrip]
    budgets: Table[BudgetItems]
    lookup_table: Table[LutRow]
