"""Reliability methods: generators that ask for points and are told their values."""
