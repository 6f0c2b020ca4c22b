"""How well a strategy did."""
