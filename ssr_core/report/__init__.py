"""Tables for the reader: the paper's claims, checked, and its calibration. Private."""
