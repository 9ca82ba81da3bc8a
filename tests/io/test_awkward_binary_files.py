"""The shared samples of awkward binary files, against their listed values."""

import warnings

import numpy as np
import pytest

import ranvier as rv


@pytest.mark.parametrize(
    ("name", "fs", "shape", "n_events", "peak"),
    [
        ("gdf1_micro_sign.gdf", 256, (2, 512), 2, 50),
        ("gdf1_missing_between_runs.gdf", 256, (2, 412), 4, 50),
        ("gdf1_no_event_table.gdf", 256, (2, 512), 0, 50),
        ("bv_no_position.vhdr", 1000, (2, 500), 1, 50),
        ("xdf_int_markers_with_rate.xdf", 250, (2, 2500), 3, None),
        ("xdf_zeros_after_crash.xdf", 250, (2, 2500), 3, None),
        ("xdf_rate_zero.xdf", 250, (2, 2500), 3, None),
        ("bnci_one_struct.mat", 250, (3, 1000), 2, None),
        ("bnci_cell_of_runs.mat", 250, (3, 2000), 4, None),
        ("bciiv1_layout.mat", 100, (3, 1000), 2, None),
        ("rate_named_fs_Hz.mat", 250, (4, 500), 0, None),
        ("ninapro_db5_layout.mat", 200, (16, 1200), 6, None),
        ("matlab_v73.mat", 250, (4, 500), 0, None),
        ("eeglab.set", 250, (3, 1000), 2, None),
        ("mne_raw.fif", 250, (3, 1000), 2, None),
        ("wfdb_emg.hea", 2048, (2, 1000), 0, None),
    ],
)
def test_each_gives_its_right_value(recordings, name, fs, shape, n_events, peak):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        recording = rv.read(recordings / "awkward_files" / name)
    assert (recording.fs, recording.data.shape, len(recording.events)) == (fs, shape, n_events)
    assert peak is None or np.allclose(np.abs(recording.data).max(axis=1), peak, rtol=0.01)
