"""What a job asks a scheduler for. Each retry asks for twice as much."""

from math import ceil

_MEGABYTE = 1_000_000
# Snakemake, the worker and their libraries, before any event is read.
_BASE_MEGABYTES = 1_000
# 16-bit values double as float32, and a step holds its input, its output and working copies.
_COPIES = 8
_MEGABYTES_A_MINUTE = 50
_MEGABYTES_COUNTED_A_MINUTE = 250
# Schedulers add up a group's times, which leaves a first job room to compile the kernels.
_BASE_MINUTES = 1
_MEGABYTES_A_THREAD = 100
_MOST_THREADS = 4
_SMALL_MEGABYTES, _MEDIUM_MEGABYTES = 20, 200


def sample_memory(size: int, attempt: int) -> int:
    return _grown(_BASE_MEGABYTES + _COPIES * size / _MEGABYTE, attempt)


def sample_minutes(size: int, attempt: int) -> int:
    return _grown(_BASE_MINUTES + size / _MEGABYTE // _MEGABYTES_A_MINUTE, attempt)


def sample_threads(size: int) -> int:
    """Samples side by side use cores best, so only a large one gets several."""
    return min(_MOST_THREADS, 1 + size // (_MEGABYTES_A_THREAD * _MEGABYTE))


def is_small(size: int) -> bool:
    return size < _SMALL_MEGABYTES * _MEGABYTE


def sample_group(size: int) -> str:
    if is_small(size):
        return "small_samples"
    return "medium_samples" if size < _MEDIUM_MEGABYTES * _MEGABYTE else "large_sample"


def count_minutes(size: int, attempt: int) -> int:
    return _grown(1 + size / _MEGABYTE // _MEGABYTES_COUNTED_A_MINUTE, attempt)


def cohort_memory(samples: int, attempt: int) -> int:
    return _grown(2 * _BASE_MEGABYTES + samples / 4, attempt)


def cohort_minutes(samples: int, attempt: int) -> int:
    return _grown(10 + samples / 100, attempt)


def _grown(amount: float, attempt: int) -> int:
    return ceil(amount) * 2 ** (attempt - 1)
