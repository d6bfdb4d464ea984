"""The parts that models are made of. A module here lists, in `PARTS`, the kinds that a model file may name."""
