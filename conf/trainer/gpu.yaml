# One CUDA device.
accelerator: gpu
