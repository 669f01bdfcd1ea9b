"""Anyone's controller, beside ours and the optimum."""
