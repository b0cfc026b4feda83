"""What every part shares: the space of variables, evaluated points, their order, and stopping."""
