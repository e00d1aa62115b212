"""The parts of `python -m svmc.lab.endurance`."""
