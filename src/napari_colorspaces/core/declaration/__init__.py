"""How an operator is declared, and what a call of one does."""
