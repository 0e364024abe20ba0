"""The most that pfail takes in. Each limit is well above real use, and docs/limits.md states it."""

MB = 2**20

# A study's text, and any request's body but a bundle's. Aliases count as what they stand for.
MAX_STUDY_BYTES = 2 * MB
MAX_FIELDS = 100_000
MAX_NESTING = 20
MAX_KEY_LENGTH = 100
MAX_ALIASES = 10_000

# What a study holds.
MAX_VARIABLES = 5_000
MAX_DIMENSION = 100_000
MAX_CORRELATED = 5_000
MAX_JOINED = 100
MAX_COPULA_NAMES = 1_000
MAX_DEFINES = 2_000
MAX_FORMULA_LENGTH = 200_000
MAX_TOTAL_FORMULA_LENGTH = 500_000
MAX_FORMULA_DEPTH = 50
MAX_MODES = 100_000
MAX_FAULTS = 30
"""Reported at once. Finding the nearest name for each takes time."""

# A model's files.
MAX_BUNDLE_BYTES = 256 * MB
MAX_ARCHIVE_BYTES = MAX_BUNDLE_BYTES + 16 * MB  # with room for the archive's own headers
MAX_BUNDLE_FILES = 10_000
MAX_PATH_LENGTH = 300

# The defaults of two settings.
REQUESTS_PER_MINUTE = 12_000
FAILED_SIGN_INS_PER_MINUTE = 600
