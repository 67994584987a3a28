"""What files of formats 1 and 2 need, and nothing else does. These classes forecast, and never fit.

They keep the names that those files give their attributes.
"""
