"""The channels of Bob and Eve, the noise that they receive, and the GSVD of the two channels.

`wiretap.py` holds the model of book/information.ipynb#equation-model.
"""
