"""Reading BLER tables from other simulators and from measurements, in whatever form people save them."""
