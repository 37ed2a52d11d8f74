"""The groups' results as the data of the next fit."""
