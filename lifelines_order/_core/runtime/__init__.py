"""Compiling, threads, seeds and progress: how the kernels are run."""
