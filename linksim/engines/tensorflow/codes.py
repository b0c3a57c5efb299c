"""Encoding and deciding, for whichever code a plan has. The choice is made while a program is traced."""

from typing import NamedTuple

import tensorflow as tf

from linksim.engines.tensorflow.decoder import CodeTables, make_code_tables, turbo_decode
from linksim.engines.tensorflow.tables import upload
from linksim.engines.tensorflow.transmitter import attach_crc, turbo_encode
from linksim.engines.tensorflow.viterbi import (
    TailBitingTables,
    make_tail_biting_tables,
    tail_biting_encode,
    viterbi_decode,
)
from linksim.plan.code import AnyCode, Code, Detector


class DetectorTables(NamedTuple):
    threshold: tf.Tensor


AnyCodeTables = CodeTables | TailBitingTables | DetectorTables


def tables_of(code: AnyCode) -> AnyCodeTables:
    """Upload the tables of a plan's code."""
    if isinstance(code, Detector):
        return DetectorTables(upload(code.threshold))
    return make_code_tables(code) if isinstance(code, Code) else make_tail_biting_tables(code)


def payload_bits(code: AnyCodeTables) -> int:
    """Return the number of a block's bits, without its CRC."""
    if isinstance(code, DetectorTables):
        return 1
    crc_bits, block_bits = code.checks.shape
    return block_bits - crc_bits


def encode(code: AnyCodeTables, payloads: tf.Tensor) -> tf.Tensor:
    """Turn payloads (TBS, B) into codewords (N, B)."""
    if isinstance(code, DetectorTables):
        return tf.concat([tf.ones_like(payloads), tf.zeros_like(payloads)], axis=0)
    if isinstance(code, TailBitingTables):
        return tail_biting_encode(code, payloads)
    return turbo_encode(attach_crc(payloads), code.interleaver)


def decide(code: AnyCodeTables, soft: tf.Tensor, sent: tf.Tensor, iterations: int, unroll: int) -> tf.Tensor:
    """Decode or detect each block, and compare it with what was sent.

    The result is (3, B), in the order of the fields of `Outcomes`.
    """
    if isinstance(code, DetectorTables):
        statistic, on_noise = tf.unstack(soft)
        verdicts = [statistic < code.threshold, tf.abs(statistic) >= code.threshold, on_noise >= code.threshold]
        return tf.cast(tf.stack(verdicts), tf.float32)
    if isinstance(code, TailBitingTables):
        bits, passed = viterbi_decode(code, soft, unroll)
    else:
        bits, passed = turbo_decode(code, soft, iterations, unroll)
    wrong = tf.abs(bits - sent[: bits.shape[0]])
    in_payload = tf.reduce_sum(wrong[: payload_bits(code)], axis=0)
    return tf.stack([tf.reduce_max(wrong, axis=0), tf.cast(passed, tf.float32), in_payload])
