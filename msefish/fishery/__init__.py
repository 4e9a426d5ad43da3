"""Fleets, gears, discards, schedules of fishing, and implementation error."""
