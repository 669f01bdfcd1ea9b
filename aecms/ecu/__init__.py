"""The pure tick, and the node that holds its state."""
