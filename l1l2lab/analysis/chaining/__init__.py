"""The results of many groups as the data of the next fit: traces give rates, and rates give Km."""
