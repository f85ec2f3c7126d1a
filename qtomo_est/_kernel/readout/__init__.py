"""What a calibration's noise does to any scores of the true outcomes."""
