model_file: null  # the model.safetensors that train wrote, or its folder
out: null         # NAME.pt for TorchScript, NAME.pt2 for torch.export; null is model.pt beside it
level: null       # for .pt2, the bands to return as well, such as [80,95]
series: null      # export only this series of a panel
