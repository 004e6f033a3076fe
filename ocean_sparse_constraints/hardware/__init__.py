"""What lies below the composite: the chip, the child stack, embedding and a simulated QPU."""
