# A GPU if there is one, otherwise the CPU.
accelerator: auto # or cpu, gpu
devices: 1        # processes for fine-tuning
logger: null      # or csv, tensorboard
