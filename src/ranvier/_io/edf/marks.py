"""The annotation that holds more than an event in the EDF+ and BDF+ files that Ranvier writes.

Recordings that users keep depend on it: never change it.
"""

# Followed by `Recording.info["speller"]` as JSON.
SPELLER = "speller layout "
