# A GPU if there is one, otherwise the CPU.
accelerator: auto
devices: 1
logger: null      # or csv, tensorboard
