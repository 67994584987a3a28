# The CPU.
accelerator: cpu
