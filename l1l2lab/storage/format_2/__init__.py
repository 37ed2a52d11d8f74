"""The rules by which format 2 chose each group's remedies, frozen so that its files reopen."""
