"""Reading BLER tables of other simulators and of measurements, however people save them."""
