"""What the threshold search and importance sampling save, in blocks at equal precision."""

import statistics
from typing import Any

import linksim
from linksim.analysis.intervals import bler_variance

# With the plain mean, 4 repetitions level off above 1e-5.
_RARE_CASES = ((4, "lmmse", 1e-5), (4, "average", 5e-5), (32, "average", 1e-5), (256, "average", 1e-5))


def threshold_search(seeds: int = 400) -> list[dict[str, Any]]:
    """Coverage of a far more precise answer, and blocks against a 0.5 dB grid from -16 dB."""
    rows = []
    for link, target in (({"tbs": 144, "repetitions": 4}, 0.1), ({"tbs": 504, "repetitions": 24}, 0.1)):

        def search(seed: int, precision_db: float, link: dict = link, target: float = target) -> dict[str, Any]:
            config = {"link": link, "sweep": {"seed": seed}}
            return linksim.threshold(config, target_bler=target, precision_db=precision_db, engine="cpu")[0]

        true_db = search(0, 0.005)["required_snr_db"]
        found = [search(seed, 0.1) for seed in range(1, seeds + 1)]
        blocks = statistics.fmean(row["blocks"] for row in found)
        grids = {floor: _grid_blocks(link, target, floor) for floor in (target / 10, target / 2)}
        rows.append(
            link
            | {
                "seeds": seeds,
                "coverage": statistics.fmean(
                    r["required_snr_low_db"] <= true_db <= r["required_snr_high_db"] for r in found
                ),
                "blocks": round(blocks),
                **{f"saving_over_grid_to_{floor:g}": round(count / blocks, 1) for floor, count in grids.items()},
            }
        )
    return rows


def _grid_blocks(link: dict[str, int], target: float, floor: float) -> float:
    """Scaled to the errors per point at which the interpolated SNR scatters by 0.1 dB at 95 %."""
    answers, blocks = [], []
    for seed in range(100):
        sweep = {
            "snr_db": {"start": -16, "stop": 12, "step": 0.5},
            "min_errors": 500,
            "bler_floor": floor,
            "seed": seed,
        }
        results = linksim.sweep({"link": link, "sweep": sweep}, engine="cpu")
        answers.append(linksim.lut(results, target)[0]["required_snr_db"])
        blocks.append(sum(row["blocks"] for row in results.rows()))
    return statistics.fmean(blocks) * (1.96 * statistics.stdev(answers) / 0.1) ** 2


def importance_sampling() -> list[dict[str, Any]]:
    """The variance of plain sampling over ours, for 144 bits at the SNR that gives the target."""
    rows = []
    for repetitions, estimator, target in _RARE_CASES:
        config = {"link": {"tbs": 144, "repetitions": repetitions}, "receiver": {"estimator": estimator}}
        sweep: dict[str, Any] = {"method": "importance"}
        found = linksim.threshold(config | {"sweep": sweep}, target_bler=target, precision_db=0.2, engine="cpu")[0]
        sweep |= {"snr_db": round(found["required_snr_db"], 1), "min_errors": 5000, "max_blocks": 10**6}
        point = linksim.sweep(config | {"sweep": sweep}, engine="cpu").curves[0].points[0]
        gain = point.bler * (1 - point.bler) / point.blocks / bler_variance(point.counts)
        case = {"repetitions": repetitions, "estimator": estimator, "snr_db": point.snr_db}
        rows.append(case | {"bler": point.bler, "gain": round(gain)})
    return rows
