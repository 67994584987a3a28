# One CUDA device.
accelerator: gpu
devices: 1
logger: null      # or csv, tensorboard
