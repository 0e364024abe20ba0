"""Multilevel splitting: a population of particles driven, level by level, into the failure domain."""
