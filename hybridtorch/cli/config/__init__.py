"""From the words of a command line to the typed values that a command takes.

`arguments` sorts the words, `composing` has Hydra merge them with the defaults, and `keys.typed`
checks the result, once. Nothing here imports torch or pandas until a value is put to use.
"""
