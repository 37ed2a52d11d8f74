"""The limits of detection of a calibration."""
