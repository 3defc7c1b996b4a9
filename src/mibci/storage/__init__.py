"""Writing files safely and naming things by their content."""
