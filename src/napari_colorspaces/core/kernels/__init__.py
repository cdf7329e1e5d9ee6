"""How Python becomes machine code here, and the arithmetic and filters that kernels share."""
