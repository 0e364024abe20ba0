"""From a file, text or a dict to a study, or to faults that name the field, the line and the fix."""

from pfail_schemas.reading.source import StudySource

__all__ = ["StudySource"]
