"""What every room needs and no model decides: limits, threads, kernels, whole numbers, HiGHS."""
