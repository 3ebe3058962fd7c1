"""These modules turn the currents on the dish and its rim into far fields."""
