"""Colors as integer keys, in the order that morphology compares them."""
