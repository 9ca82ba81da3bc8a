from ranvier.signal._filtering import filtfilt, lfilter, sosfilt, sosfiltfilt
from ranvier.signal._resampling import decimate, resample_poly

__all__ = ["decimate", "filtfilt", "lfilter", "resample_poly", "sosfilt", "sosfiltfilt"]
