"""Train a small Keras channel estimator, and plot its BLER beside that of `average` and `lmmse`.

python examples/keras_estimator.py      # writes estimators.h5 and estimators.png, in about a minute
"""

from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

import linksim

# A fast terminal in a selective channel, where a plain mean over five subframes does badly.
LINK = {"tbs": 144, "repetitions": 4}
CHANNEL = {"profile": "etu", "speed_kmh": 60}
SWEEP = {"snr_db": {"start": -8, "stop": 2, "step": 2}, "min_errors": 200, "max_blocks": 6000}
TRAINING_SNRS_DB = (-6, -3, 0)


def as_real(grid: tf.Tensor) -> tf.Tensor:
    """(blocks, antennas, symbols, subcarriers) -> (2 x blocks x antennas, symbols, subcarriers)."""
    return tf.reshape(tf.stack([tf.math.real(grid), tf.math.imag(grid)]), [-1, *grid.shape[2:]])


def train(blocks: int) -> keras.Model:
    """Fit one filter across subcarriers, and one from pilots to data symbols.

    The model sees the real and the imaginary part of each antenna's signal separately.
    """
    settings = linksim.make_settings(**LINK, **CHANNEL)
    sets = [linksim.training_data(settings, snr_db, blocks) for snr_db in TRAINING_SNRS_DB]
    pilots = np.concatenate([as_real(data.pilots) for data in sets])
    channel = np.concatenate([as_real(data.channel) for data in sets])
    keras.utils.set_random_seed(1)
    model = keras.Sequential(
        [
            keras.Input(pilots.shape[1:]),
            keras.layers.Dense(channel.shape[2], use_bias=False),
            keras.layers.Permute((2, 1)),
            keras.layers.Dense(channel.shape[1], use_bias=False),
            keras.layers.Permute((2, 1)),
        ]
    )
    model.compile(keras.optimizers.Adam(0.01), "mse")
    model.fit(pilots, channel, batch_size=128, epochs=5, verbose=0)
    return model


def main(blocks: int = 1000) -> linksim.Results:
    model = train(blocks)

    def estimate(pilots: tf.Tensor) -> tf.Tensor:
        real, imaginary = tf.unstack(tf.reshape(model(as_real(pilots)), [2, *pilots.shape[:2], -1, pilots.shape[3]]))
        return tf.complex(real, imaginary)

    config, output = {"link": LINK, "channel": CHANNEL, "sweep": SWEEP}, Path("estimators.h5")
    output.unlink(missing_ok=True)  # a model trained anew is another estimator
    linksim.sweep(config | {"receiver": {"estimator": ["average", "lmmse"]}}, output)
    results = linksim.sweep(config, output, estimator=linksim.CustomEstimator("keras", estimate))
    linksim.plot(results, "estimators.png")
    for row in linksim.lut(results, 0.1):
        print(f"{row['estimator']:<14}{row['required_snr_db']:6.1f} dB for 10 % BLER")
    return results


if __name__ == "__main__":
    main()
