"""Plans a catalogue: forecasts its demand, proves the plan on the past, and says what to order."""
