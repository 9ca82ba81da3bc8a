"""Filter design, offline and streaming filters, decimation, referencing and scaling."""

from ranvier.filters._design import butter, firls, iirnotch, notch, sosfilt_zi
from ranvier.filters._offline import decimate, firfilt, sosfilt, sosfiltfilt
from ranvier.filters._scaling import common_average, minmax, standardize
from ranvier.filters._streaming import StreamFilter, StreamFir, StreamResampler

__all__ = [
    "StreamFilter",
    "StreamFir",
    "StreamResampler",
    "butter",
    "common_average",
    "decimate",
    "firfilt",
    "firls",
    "iirnotch",
    "minmax",
    "notch",
    "sosfilt",
    "sosfilt_zi",
    "sosfiltfilt",
    "standardize",
]
