"""Shows how an optimum moves with its inputs, for any model. Start reading at `analysis`."""
