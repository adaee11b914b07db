"""The parts of the fitting panel. Each follows the state, and changes it when it is used."""
