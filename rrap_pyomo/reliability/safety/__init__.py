"""Low-demand safety functions by IEC 61508: a device, the equations of a vote, and the barriers beside the PFD."""
