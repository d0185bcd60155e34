"""Turn PyTensor formulas into machine code, with no C compiler, and keep it on disk."""
