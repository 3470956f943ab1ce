"""Bob, Eve, the noise that they hear, and the GSVD of their channels.

`wiretap.py` holds the model of book/information.ipynb#equation-model.
"""
