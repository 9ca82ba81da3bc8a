"""The annotations that mean more than an event in the EDF+ and BDF+ files that Ranvier writes.

Recordings that users keep depend on these: never change them.
"""

# Over samples that were filled in, for lost signal or to complete the last record. MNE's name.
FILLED = "BAD_ACQ_SKIP"

# Followed by `Recording.info["speller"]` as JSON.
SPELLER = "speller layout "
