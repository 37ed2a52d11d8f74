"""The checks. One that fails can offer a remedy."""
