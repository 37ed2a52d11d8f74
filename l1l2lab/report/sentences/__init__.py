"""Sentences that several features and pages use."""
