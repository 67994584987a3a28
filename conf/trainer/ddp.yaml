# Fine-tuning in several processes.
devices: null  # every GPU, or two CPU processes
