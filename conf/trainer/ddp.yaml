# Fine-tuning in several processes.
accelerator: auto
devices: null     # every GPU, or two CPU processes
logger: null      # or csv, tensorboard
