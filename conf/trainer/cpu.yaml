# The CPU.
accelerator: cpu
devices: 1
logger: null      # or csv, tensorboard
