"""Estimate which regions overlap from the events that each of them accepted."""
