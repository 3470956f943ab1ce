"""Read channels from files, and save and load results. Nothing here unpickles.

book/files.md#channels has the rules of the readers, and book/files.md#designs the saved format.
"""

from .channels import load_channel
from .designs import load_design, save_design

__all__ = ["load_channel", "load_design", "save_design"]
