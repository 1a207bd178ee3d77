"""Labels and masks from what Python holds: sets, arrays, frames and graphs."""
