"""The downlink and the ACKs as a textbook writes them: `phy`'s grid, noise on every element, and no plan."""

import numpy as np
from scipy.special import j0

from linksim.config import Settings
from linksim.config.channels.elements import ElementChannel, Elements
from linksim.config.receiver_choices import frequency_range_hz
from linksim.phy.numerology import SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, TICKS_PER_S
from linksim.plan.elements.layout import make_units
from linksim.plan.estimator import drifted_responses, windows
from linksim.reference.propagation import Propagation, complex_normal
from linksim.reference.receiver import demap
from linksim.reference.timing import sums_by_window, turn_back


class LiteralLink:
    """The literal chain for one transmission, without `cfo_correction`.

    In shapes, B is blocks, A antennas, J streams, U units and E their elements.
    """

    def __init__(self, settings: Settings) -> None:
        assert isinstance(settings.physical, ElementChannel)
        self.settings = settings
        self.channel = settings.physical
        self.elements: Elements = self.channel.elements(settings)
        self.units = make_units(settings, self.elements)
        self.symbol = self.units.first_symbols[:, None] + self.elements.symbol  # (U, E)

    def transmit(self, payloads: np.ndarray) -> np.ndarray:
        """Return the grid that carries each payload, shape (B, J, S, M)."""
        by_unit = np.array([self.channel.grid(self.settings, payload, 0, 0) for payload in payloads], np.complex64)
        blocks, _, streams, _, subcarriers = by_unit.shape
        grid = np.zeros((blocks, streams, len(self.units.is_sent), subcarriers), np.complex64)
        grid[:, :, self.units.layout.data] = by_unit.swapaxes(1, 2).reshape(blocks, streams, -1, subcarriers)
        grid[:, :, ~self.units.is_sent] = 0
        return grid

    def responses(self, blocks: int, seed: int) -> np.ndarray:
        """Draw the channel of each stream, shape (B, A, J, S, M)."""
        settings = self.settings
        streams = len(self.elements.pilots)
        as_antennas = settings.model_copy(update={"antennas": settings.branches})
        paths = Propagation(as_antennas, self.units.layout, blocks, seed).responses()
        ports = paths.reshape(blocks, settings.antennas, -1, *paths.shape[2:])
        beams = self.channel.beams(settings)
        if beams is None:
            return ports if ports.shape[2] == streams else ports.repeat(streams, axis=2)
        signs = 1 - 2 * beams  # (U, J, PRBs)
        signs = signs.repeat(self.units.symbols, axis=0).repeat(SUBCARRIERS_PER_PRB, axis=2)
        signs = signs.swapaxes(0, 1)  # (J, S, M)
        return (ports[:, :, :1] + signs.astype(np.float32) * ports[:, :, 1:]) / np.float32(2**0.5)

    def simulate(self, grid: np.ndarray, noise_power: float, rng: np.random.Generator) -> np.ndarray:
        """Send the grids that `transmit` gives, and return the input of the decoder or the detector, (B, N)."""
        responses = self.responses(len(grid), int(rng.integers(2**63)))
        signal = (responses * grid[:, None]).sum(axis=2)
        received = signal + noise_power**0.5 * complex_normal(rng, *signal.shape)
        if self.channel.role != "ack":
            return self.soft_bits(received, noise_power, responses)
        silence = noise_power**0.5 * complex_normal(rng, *signal.shape)
        return np.column_stack([self.ack_statistic(each, noise_power, responses) for each in (received, silence)])

    def soft_bits(self, received: np.ndarray, noise_power: float, responses: np.ndarray | None = None) -> np.ndarray:
        """Return the soft bits of the received grid (B, A, S, M).

        Units that carry the same symbols are added before they are demapped.
        """
        settings = self.settings
        channel = self.channel
        combined, power = self._combine(received, noise_power, responses)
        contents = channel.contents(settings, 0, 0)
        length = channel.repetition_bits(settings)
        order = length // channel.pieces(settings) // len(self.elements.symbol)
        size = settings.tbs + channel.crc_bits
        coded_bits = 3 * size + 12 if channel.code == "turbo" else 4 * size
        soft = np.zeros((len(received), coded_bits))
        for rv, seed, piece in np.unique(contents, axis=0).tolist():
            alike = (contents == (rv, seed, piece)).all(axis=1)
            total = combined[:, alike].sum(axis=1)
            weight = power[:, alike].sum(axis=1)
            llrs = demap(total / weight, weight / noise_power, order).reshape(len(received), -1)
            part = slice(piece * llrs.shape[1], (piece + 1) * llrs.shape[1])
            llrs *= 1.0 - 2 * channel.scrambling(seed, length)[part]
            np.add.at(soft.T, channel.codeword_positions(settings, length, rv)[part], llrs.T)
        return soft

    def ack_statistic(
        self, received: np.ndarray, noise_power: float, responses: np.ndarray | None = None
    ) -> np.ndarray:
        """Return each block's correlation with an ACK, in standard deviations of the noise."""
        combined, power = self._combine(received, noise_power, responses)
        ack = self.transmit(np.ones((1, 1), int))[0, 0, self.symbol, self.elements.subcarrier]
        matched = (combined * ack.conj()).real.sum(axis=(1, 2))
        return matched / np.sqrt((power * np.abs(ack) ** 2).sum(axis=(1, 2)) * noise_power / 2)

    def _combine(
        self, received: np.ndarray, noise_power: float, responses: np.ndarray | None
    ) -> tuple[np.ndarray, ...]:
        """Return the combiner's output and its nominal gain, each (B, U, E)."""
        at = self.symbol, self.elements.subcarrier
        if self.settings.timing_correction:
            received = received * self._timing_undone(received)[:, None, None]
        if responses is not None and self.settings.estimator == "ideal":
            estimate = responses
        else:
            estimate = self._estimate(received, noise_power)
        values = received[:, :, *at]
        if not self.elements.is_paired:
            own = estimate[:, :, self.elements.stream, *at]
            return (own.conj() * values).sum(axis=1), (np.abs(own) ** 2).sum(axis=1)
        at_elements = estimate[:, :, :, *at]
        first, second = np.moveaxis(at_elements[..., ::2] + at_elements[..., 1::2], 2, 0) / 2 / 2**0.5
        y, next_y = values[..., ::2], values[..., 1::2]
        pairs = [first.conj() * y + second * next_y.conj(), first.conj() * next_y - second * y.conj()]
        power = (np.abs(first) ** 2 + np.abs(second) ** 2).repeat(2, axis=-1)
        return np.stack(pairs, axis=-1).reshape(values.shape).sum(axis=1), power.sum(axis=1)

    def _timing_undone(self, received: np.ndarray) -> np.ndarray:
        """Search the pilots of every stream for the timing error. Return the factors (B, M) that take it out."""
        layout = self.units.layout
        sent = self.transmit(np.zeros((1, self.settings.tbs), int))[0]
        slots = np.flatnonzero(self.units.is_observed)
        shape = (*received.shape[:2], len(self.elements.pilots), len(layout.pilots), self.settings.subcarriers)
        least_squares = np.zeros(shape, np.complex64)
        for stream, pilots in enumerate(self.elements.pilots):
            for symbol, subcarrier in pilots:
                at = SYMBOLS_PER_SLOT * slots + symbol, subcarrier
                least_squares[:, :, stream, slots, subcarrier] += received[:, :, *at] / sent[stream, *at]
        prb = np.arange(self.settings.subcarriers) // SUBCARRIERS_PER_PRB
        window_pilots = int(windows(self.settings, layout)[1].max())
        by_path = least_squares.reshape(len(received), -1, *shape[3:])
        sums = sums_by_window(by_path, layout.run[layout.pilots], window_pilots, prb)
        return turn_back(self.settings, sums, layout.subcarrier_hz)

    def _estimate(self, received: np.ndarray, noise_power: float) -> np.ndarray:
        """Estimate the channel from every pilot of each unit's window, shape (B, A, J, S, M)."""
        settings = self.settings
        units = self.units
        streams = len(self.elements.pilots)
        sent = self.transmit(np.zeros((1, settings.tbs), int))[0]
        estimate = np.zeros((*received.shape[:2], streams, *received.shape[2:]), np.complex64)
        is_by_prb = settings.estimator == "average" or self.elements.is_precoded
        prb = np.arange(settings.subcarriers) // SUBCARRIERS_PER_PRB
        group = prb if is_by_prb else np.zeros_like(prb)
        first_slots, lengths = windows(settings, units.layout)
        for start, first_slot, length in zip(
            units.first_symbols, first_slots[:: units.symbols], lengths[:: units.symbols]
        ):
            slots = first_slot + np.flatnonzero(units.is_observed[first_slot : first_slot + length])
            symbols = start + np.arange(units.symbols)
            for stream, number in np.ndindex(streams, group[-1] + 1):
                pilots = self.elements.pilots[stream]
                own = pilots[group[pilots[:, 1]] == number]
                slot = slots.repeat(len(own))
                in_slot, subcarrier = np.tile(own, (len(slots), 1)).T
                at = (SYMBOLS_PER_SLOT * slot + in_slot, subcarrier)
                wanted = np.flatnonzero(group == number)
                weights = self._weights(units.pilot_tick[slot], subcarrier, symbols, wanted, noise_power)
                least_squares = received[:, :, *at] / sent[stream, *at]
                estimate[:, :, stream, symbols[:, None], wanted] = np.tensordot(least_squares, weights, (2, 2))
        return estimate

    def _weights(
        self, tick: np.ndarray, subcarrier: np.ndarray, symbols: np.ndarray, wanted: np.ndarray, noise_power: float
    ) -> np.ndarray:
        """Return the weight of each pilot, shape (symbols, wanted subcarriers, pilots)."""
        settings = self.settings
        if settings.estimator != "lmmse":
            return np.full((len(symbols), len(wanted), len(tick)), 1 / max(1, len(tick)))
        root = drifted_responses(settings, self.units.layout)
        in_frequency = root @ root[subcarrier].conj().T

        def in_time(ticks: np.ndarray) -> np.ndarray:
            lag_s = (ticks[:, None] - tick) / TICKS_PER_S
            offset_hz = frequency_range_hz(settings)
            return j0(2 * np.pi * settings.fading_doppler_hz * lag_s) * np.sinc(2 * offset_hz * lag_s)

        among_pilots = in_time(tick) * in_frequency[subcarrier] + noise_power * np.eye(len(tick))
        return in_time(self.units.layout.tick[symbols])[:, None] * in_frequency[wanted] @ np.linalg.inv(among_pilots)
