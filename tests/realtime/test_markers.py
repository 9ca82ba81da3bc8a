from pathlib import Path

from support.namespace import run_isolated


def test_lsl_markers_as_events_and_as_flashes(tmp_path):
    run_isolated(Path(__file__).with_name("markers_in_namespace.py"), tmp_path)
