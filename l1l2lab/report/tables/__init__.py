"""Tables that several features and pages use."""
